//! The compiler, through the public API.

mod attachments;
mod auto_async;
mod barriers;
mod errors;
mod events;
mod fences;
mod memory;
mod order;
mod queues;
mod scale;
mod scheduling;
mod shipped_faults;
mod snapshots;
mod support;
