//! What can go wrong while a frame runs.

use std::error::Error;
use std::fmt;

use ash::vk;
use fenceline_graph::{Graph, ResourceId};

use crate::Features;

pub(crate) type Result<T, E = RunError> = std::result::Result<T, E>;

/// What a pass body returns.
pub type PassResult = Result<(), Box<dyn Error + Send + Sync>>;

/// A fault on the way from a graph to the device. After any but [`DeviceLost`](Self::DeviceLost),
/// the next frame can run.
#[derive(Debug)]
#[non_exhaustive]
pub enum RunError {
    /// The graph does not compile.
    Graph(fenceline_graph::Error),
    /// A pass body returned an error.
    #[non_exhaustive]
    Pass {
        /// The pass's name.
        pass: String,
        /// What it returned.
        source: Box<dyn Error + Send + Sync>,
    },
    /// A pass body panicked.
    #[non_exhaustive]
    Panic {
        /// The pass's name.
        pass: String,
        /// The panic's message.
        message: String,
    },
    /// Host or device memory ran out. The text says what it was for.
    OutOfMemory(String),
    /// The device is lost. Drop everything that was made from it, and make a new one.
    DeviceLost,
    /// Any other failure of a Vulkan call.
    #[non_exhaustive]
    Vulkan {
        /// The call.
        call: &'static str,
        /// Its result.
        result: vk::Result,
    },
    /// Features or extensions that are needed are not enabled.
    #[non_exhaustive]
    MissingFeature {
        /// The ones that are missing.
        missing: Features,
        /// What needs them.
        needed_by: String,
    },
    /// The device cannot do what was declared: a format, a size or a number of attachments.
    Unsupported(String),
    /// A call broke a rule of this API. The text says which, and what to do.
    Misuse(String),
    /// A wait on the host timed out. The text names the event, the value and the producer.
    Timeout(String),
    /// There is no Vulkan loader, or no device that will do.
    NoDevice(String),
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Graph(error) => error.fmt(f),
            Self::Pass { pass, source } => write!(f, "pass {pass:?} failed: {source}"),
            Self::Panic { pass, message } => write!(f, "pass {pass:?} panicked: {message}"),
            Self::OutOfMemory(purpose) => write!(f, "out of memory for {purpose}"),
            Self::DeviceLost => f.write_str("the Vulkan device is lost; make a new one"),
            Self::Vulkan { call, result } => write!(f, "{call} failed with {result:?}"),
            Self::MissingFeature { missing, needed_by } => write!(
                f,
                "{needed_by} needs {missing}, which this device lacks or was created without"
            ),
            Self::Unsupported(text)
            | Self::Misuse(text)
            | Self::Timeout(text)
            | Self::NoDevice(text) => f.write_str(text),
        }
    }
}

impl Error for RunError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        // The message already holds the text of the direct cause.
        match self {
            Self::Pass { source, .. } => source.source(),
            _ => None,
        }
    }
}

impl From<fenceline_graph::Error> for RunError {
    fn from(error: fenceline_graph::Error) -> Self {
        Self::Graph(error)
    }
}

impl RunError {
    /// The error for a Vulkan call that returned `result`.
    #[cold]
    pub fn from_vulkan(call: &'static str, result: vk::Result) -> Self {
        match result {
            vk::Result::ERROR_DEVICE_LOST => Self::DeviceLost,
            vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
                Self::OutOfMemory(call.to_owned())
            }
            _ => Self::Vulkan { call, result },
        }
    }

    /// A misuse of one of a graph's resources.
    #[cold]
    pub(crate) fn about(graph: &Graph, resource: ResourceId, text: impl fmt::Display) -> Self {
        Self::Misuse(format!("{}: {text}", describe(graph, resource)))
    }
}

/// `image "albedo"`.
pub(crate) fn describe(graph: &Graph, resource: ResourceId) -> String {
    let noun = graph.resources()[resource.index()].desc.noun();
    format!("{noun} {:?}", graph.resource_name(resource))
}

/// Names the Vulkan call that a result came from.
pub(crate) trait Called<T> {
    fn called(self, call: &'static str) -> Result<T>;
}

impl<T> Called<T> for ash::prelude::VkResult<T> {
    #[inline]
    fn called(self, call: &'static str) -> Result<T> {
        self.map_err(|result| RunError::from_vulkan(call, result))
    }
}
