//! The executor on a device with three queue families, under synchronization validation.
//!
//! The passes only copy, fill and clear, so that every byte that is read back has one right value.

mod allocations;
mod attachments;
mod common;
mod events;
mod failures;
mod history;
mod imports;
mod misuse;
mod plans;
mod queues;
mod soundness;
mod structures;
mod threads;
