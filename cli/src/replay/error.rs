//! Why a replay stopped.

use std::fmt;

use ash::vk;

/// A message for the user.
#[derive(Debug)]
pub struct Error(pub String);

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Says what was being worked on.
    pub fn about(self, subject: impl fmt::Display) -> Self {
        Self(format!("{subject}: {}", self.0))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        Self(format!("Vulkan failed with {result:?}"))
    }
}

impl From<fenceline_graph::Error> for Error {
    fn from(error: fenceline_graph::Error) -> Self {
        Self(error.to_string())
    }
}

impl From<gpu_allocator::AllocationError> for Error {
    fn from(error: gpu_allocator::AllocationError) -> Self {
        Self(format!("the device lacks the memory ({error}); make the frame's resources smaller"))
    }
}

impl From<fenceline_vulkan::RunError> for Error {
    fn from(error: fenceline_vulkan::RunError) -> Self {
        Self(error.to_string())
    }
}
