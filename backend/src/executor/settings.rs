//! Choices about how frames run.

use std::time::Duration;

use fenceline_graph::Options;

/// What a plan's fences become. On a queue or device without VkEvents, each is a pipeline barrier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FencePolicy {
    /// A VkEvent where a pass lies between the update and the wait, and else a pipeline barrier.
    #[default]
    Auto,
    /// A VkEvent wherever that is legal.
    Events,
    /// Always a pipeline barrier.
    Barriers,
}

/// Choices about how an [`Executor`](crate::Executor) runs frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Settings {
    /// How many frames may be submitted and not yet done. 2 by default.
    pub frames_in_flight: usize,
    /// What fences become.
    pub fences: FencePolicy,
    /// How graphs are compiled.
    pub options: Options,
    /// Whether each pass is [timed](crate::Executor::timings). Off by default.
    pub timing: bool,
    /// How long the host waits for a frame or a swapchain image. A minute by default.
    pub timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self::new()
    }
}

impl Settings {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            frames_in_flight: 2,
            fences: FencePolicy::Auto,
            options: Options::new(),
            timing: false,
            timeout: Duration::from_secs(60),
        }
    }

    /// Sets how many frames may be submitted and not yet done, from 1 to 8.
    pub const fn frames_in_flight(self, frames_in_flight: usize) -> Self {
        Self { frames_in_flight, ..self }
    }

    /// Sets what fences become.
    pub const fn fences(self, fences: FencePolicy) -> Self {
        Self { fences, ..self }
    }

    /// Sets how graphs are compiled.
    pub const fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets whether each pass is timed.
    pub const fn timing(self, timing: bool) -> Self {
        Self { timing, ..self }
    }

    /// Sets how long the host waits for a frame or a swapchain image.
    pub const fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }
}
