//! Runs Vulkan tests and programs on three queue families under synchronization validation.
//!
//! The code under test makes its instance and device as it always does. It runs in a child process
//! whose environment adds the layers, so each test has its own settings and its own messages.
//!
//! ```no_run
//! use fenceline_lab::{Lab, Order};
//!
//! // In a `#[test]` function:
//! let report = Lab::new().order(Order::Forward).test(|| {
//!     // Make a device, submit work, check the results, destroy the device.
//! });
//! assert!(report.census().get("batches.2") > 0);
//!
//! // Or any program:
//! let mut command = std::process::Command::new(fenceline_lab::example("filter-chain"));
//! Lab::new().run(command.args(["--frames", "4"]));
//! ```
//!
//! A run fails if the program fails or times out, if validation reports an error, if an object is
//! leaked, or if no device was made under validation. Nothing is ever skipped.

mod census;
mod control;
mod display;
mod error;
mod example;
mod launch;
mod report;
mod rerun;
mod settings;
mod tools;

pub use census::Census;
pub use control::{census, disarm, inject};
pub use error::Error;
pub use example::example;
pub use fenceline_lab_layer::protocol::{Fault, Injection, Order};
pub use report::Report;
pub use settings::{Lab, Queues};
pub use tools::{Driver, Tools};

/// Runs `body` as [`Lab::test`] does, with the default settings.
#[track_caller]
pub fn test(body: impl FnOnce()) -> Report {
    Lab::new().test(body)
}
