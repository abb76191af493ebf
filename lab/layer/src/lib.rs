//! Two Vulkan layers in one library, which go on either side of the Khronos validation layer.
//!
//! ```text
//! program -> watch -> validation -> queues -> driver
//! ```
//!
//! - `watch` counts calls and objects, collects validation's messages and injects faults. It is
//!   above validation so that validation never records a call that was made to fail.
//! - `queues` shows several queue families on a driver with one, and runs their batches in a chosen
//!   order. It is below validation so that validation checks the queues that the program sees.
//!
//! Tests use the `fenceline-lab` crate, which sets these layers up through [`protocol`].
//!
//! # Safety
//!
//! Each `unsafe extern` function here stands in for the Vulkan command of the same name and has that
//! command's contract. "The command's contract" in a comment means that.

mod batch;
mod chain;
pub mod protocol;
mod queues;
mod watch;
