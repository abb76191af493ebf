//! Choices about how a graph is compiled.

use crate::vocabulary::named_enum;

named_enum! {
    /// What the order of passes is chosen for.
    #[derive(Default)]
    Schedule {
        /// Reorders passes so that each queue stops as seldom as it can.
        #[default]
        FewestStops = "fewest_stops",
        /// Keeps the declared order.
        Declared = "declared",
        /// Reorders passes, and adds stops, to need less memory.
        LeastMemory = "least_memory",
        /// For bisecting a glitch: one queue, the declared order, a full barrier between passes and no aliasing.
        Serial = "serial",
    }
}

/// Choices about how a graph is compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Options {
    /// What the order of passes is chosen for.
    pub schedule: Schedule,
    /// Whether transients may share memory. On by default.
    pub aliasing: bool,
    /// Whether to move passes between queues where the [estimated](crate::Estimate) frame gets shorter.
    /// A pass that asks for the graphics queue, or uses a shared event, stays where it is.
    pub auto_async: bool,
    /// Whether to verify each plan. On by default in debug builds.
    pub verify: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            schedule: Schedule::FewestStops,
            aliasing: true,
            auto_async: false,
            verify: cfg!(debug_assertions),
        }
    }

    /// Sets what the order of passes is chosen for.
    #[must_use]
    pub const fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule, ..self }
    }

    /// Sets whether transients may share memory.
    #[must_use]
    pub const fn aliasing(self, aliasing: bool) -> Self {
        Self { aliasing, ..self }
    }

    /// Sets whether passes move to other queues by their costs.
    #[must_use]
    pub const fn auto_async(self, auto_async: bool) -> Self {
        Self { auto_async, ..self }
    }

    /// Sets whether each plan is verified.
    #[must_use]
    pub const fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }
}
