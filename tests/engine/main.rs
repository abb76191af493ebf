//! Fenceline inside an engine: the examples that show it, shared events, windows and failures.

#[path = "../executor/common.rs"]
#[allow(dead_code, reason = "the executor's tests use the rest")]
mod common;
mod events;
mod failures;
mod programs;
mod scene;
mod soak;
mod sweep;
#[cfg(target_os = "linux")]
mod xvfb;
