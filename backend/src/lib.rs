//! Runs Fenceline's plans on Vulkan 1.3.
//!
//! A [`Device`] is the Vulkan device, made here or by the engine. A [`Frame`] is a graph with its pass
//! bodies and imports. An [`Executor`] finds or compiles the frame's plan, records it and submits it.
//!
//! ```no_run
//! use fenceline_graph::{Format, ImageDesc, Life};
//! use fenceline_vulkan::{Device, Executor, RunError};
//!
//! let mut executor = Executor::new(&Device::new()?)?;
//! let mut frame = executor.frame();
//! let desc = ImageDesc::new(Format::R8G8B8A8_UNORM, [4, 4]).life(Life::Readback);
//! let picture = frame.image("picture", desc);
//! frame.graphics("clear").clear_color(picture, [1.0, 0.0, 0.0, 1.0]);
//! let submission = executor.submit(frame)?;
//! assert_eq!(executor.read(submission, picture)?[..4], [255, 0, 0, 255]);
//! # Ok::<(), RunError>(())
//! ```

mod convert;
mod device;
mod error;
mod event;
mod executor;
mod frame;
mod program;
mod resource;
mod swapchain;
mod timeline;
mod workers;

pub use ash;
pub use gpu_allocator;

pub use convert::vulkan_layout;
pub use device::Device;
pub use device::builder::DeviceBuilder;
pub use device::features::Features;
pub use device::raw::{DeviceQueue, RawDevice};
pub use error::{PassResult, RunError};
pub use event::SharedEvent;
pub use executor::settings::{FencePolicy, Settings};
pub use executor::timing::Timings;
pub use executor::{Executor, Statistics, Submission};
pub use frame::Frame;
pub use frame::bodies::Recorder;
pub use frame::context::{Attachments, PassContext};
pub use resource::import::{DeviceBuffer, DeviceImage, DeviceStructure, Import};
pub use swapchain::{Swapchain, SwapchainDesc};
pub use workers::{Threads, Workers};

/// Locks a mutex, poisoned or not: no lock here guards a state that a user's panic can leave half made.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// A number above zero that no other call returns.
fn unique_id() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
}

/// Implements `Debug` as the type's name, for types that hold function tables or closures.
macro_rules! opaque_debug {
    ($($name:ident $(<$($life:lifetime),+>)?),+) => {$(
        impl std::fmt::Debug for $name $(<$($life),+>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )+};
}
use opaque_debug;
