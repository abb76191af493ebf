//! The steps of a queue, and the dependencies that they stand for.

use crate::vocabulary::named_enum;
use crate::{Layout, PassId, Range, ResourceId, Scope, Stages};

/// An event's number, unique in its plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EventId(pub u32);

/// A fence's number, unique in its plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FenceId(pub u32);

/// One thing that a queue does.
///
/// Scopes are Vulkan's: an update, signal or barrier covers all earlier work of its queue in its
/// stages, earlier frames included, and a wait or barrier holds back all later work in its stages.
///
/// Between two passes, the steps that belong to the earlier one come first (updates, a barrier that
/// releases, signals), and then those of the later one (waits for events, waits for fences, a barrier).
/// A backend may make one call of a run of `WaitFence` and `Barrier` steps, so those do not chain with each other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// Runs a pass.
    #[non_exhaustive]
    Pass {
        /// The pass.
        pass: PassId,
    },
    /// Dependencies that have no producer on this queue in this frame: first uses, ownership
    /// transfers, layout changes after an event, and final states.
    #[non_exhaustive]
    Barrier {
        /// What the barrier does.
        dependencies: Vec<Dependency>,
    },
    /// Marks the point that the next wait for this fence waits for. Each update has exactly one wait.
    #[non_exhaustive]
    UpdateFence {
        /// The fence.
        fence: FenceId,
        /// The stages of earlier work that it covers: the source stages of its wait's dependencies.
        stages: Stages,
    },
    /// Waits for this queue's latest update of the fence. A layout change may run anywhere between the two.
    #[non_exhaustive]
    WaitFence {
        /// The fence.
        fence: FenceId,
        /// What the wait does.
        dependencies: Vec<Dependency>,
    },
    /// Raises an event to this frame's value, and makes every earlier write available.
    #[non_exhaustive]
    SignalEvent {
        /// The event, which no other step signals.
        event: EventId,
        /// The stages of earlier work that it covers.
        stages: Stages,
    },
    /// Waits for another queue's event, and makes every available write visible to `stages`.
    #[non_exhaustive]
    WaitEvent {
        /// The event.
        event: EventId,
        /// 0 for this frame's signal, 1 for the previous frame's, and 2 for the one before.
        /// The wait is left out where that frame did not run this plan.
        frames_back: u8,
        /// The stages of later work that it holds back.
        stages: Stages,
        /// Why it waits. These are for people; a backend does nothing for them.
        reasons: Vec<Dependency>,
    },
    /// Waits for a shared event.
    #[non_exhaustive]
    WaitShared {
        /// Which event and value, as an index into [`Graph::event_uses`](crate::Graph::event_uses).
        event_use: u32,
        /// The stages of later work that it holds back.
        stages: Stages,
    },
    /// Signals a shared event once all earlier work of the queue is done.
    #[non_exhaustive]
    SignalShared {
        /// Which event and value, as an index into [`Graph::event_uses`](crate::Graph::event_uses).
        event_use: u32,
    },
    /// Acquires a swapchain image, and waits until the presentation engine is done with it.
    #[non_exhaustive]
    AcquireImage {
        /// The image.
        resource: ResourceId,
        /// The stages of later work that it holds back.
        stages: Stages,
    },
    /// Presents a swapchain image once all earlier work of the queue is done.
    #[non_exhaustive]
    Present {
        /// The image.
        resource: ResourceId,
    },
    /// Copies a whole readback image to memory that the host can read, and makes the copy visible to
    /// the host. It is a transfer read in `layout`. A readback buffer needs no such step.
    #[non_exhaustive]
    ReadBack {
        /// The image.
        resource: ResourceId,
        /// The layout that it is in.
        layout: Layout,
    },
}

impl Step {
    /// The step's name in a printed plan.
    pub fn op(&self) -> &'static str {
        match self {
            Step::Pass { .. } => "pass",
            Step::Barrier { .. } => "barrier",
            Step::UpdateFence { .. } => "update_fence",
            Step::WaitFence { .. } => "wait_fence",
            Step::SignalEvent { .. } => "signal_event",
            Step::WaitEvent { .. } => "wait_event",
            Step::WaitShared { .. } => "wait_shared",
            Step::SignalShared { .. } => "signal_shared",
            Step::AcquireImage { .. } => "acquire_image",
            Step::Present { .. } => "present",
            Step::ReadBack { .. } => "read_back",
        }
    }

    /// What a barrier or a fence wait does, or why an event is waited for.
    pub fn dependencies(&self) -> &[Dependency] {
        match self {
            Step::Barrier { dependencies } | Step::WaitFence { dependencies, .. } => dependencies,
            Step::WaitEvent { reasons, .. } => reasons,
            _ => &[],
        }
    }

    /// Whether the queue stops here: a wait or a barrier.
    pub fn stops(&self) -> bool {
        matches!(
            self,
            Step::Barrier { .. }
                | Step::WaitFence { .. }
                | Step::WaitEvent { .. }
                | Step::WaitShared { .. }
                | Step::AcquireImage { .. }
        )
    }
}

named_enum! {
    /// Why there is a dependency.
    Hazard {
        /// A read must see an earlier write.
        ReadAfterWrite = "read_after_write",
        /// A write must not disturb an earlier read.
        WriteAfterRead = "write_after_read",
        /// A write must land after an earlier write.
        WriteAfterWrite = "write_after_write",
        /// A read needs another layout, owner or visibility than the read before it.
        ReadAfterRead = "read_after_read",
        /// The resource has no contents yet, and needs its first layout.
        FirstUse = "first_use",
        /// The resource takes over memory that another had.
        Aliasing = "aliasing",
        /// The resource's last writes must land before another takes over its memory.
        Retire = "retire",
        /// The host, the presentation engine or the engine uses the resource after the frame.
        FinalState = "final_state",
        /// An explicit edge, or the full barrier of [`Schedule::Serial`](crate::Schedule::Serial).
        Explicit = "explicit",
    }
}

/// A move of a range from one queue family to another. The release, on a queue of `from`, and the
/// acquire, on a queue of `to`, have the same range and layouts. Both are always in one frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Transfer {
    /// The queue whose family gives the range up.
    pub from: crate::Queue,
    /// The queue whose family takes it.
    pub to: crate::Queue,
}

/// One barrier on one range, and why it is there.
///
/// One that changes neither layout nor owner may be folded into a global barrier.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dependency {
    /// The part of the resource.
    pub range: Range,
    /// The earlier work to wait for, and its writes to make available.
    pub src: Scope,
    /// The later work to hold back, and its accesses to make those writes visible to.
    pub dst: Scope,
    /// The resource. `None` for an explicit edge.
    pub resource: Option<ResourceId>,
    /// For people: the last pass before, if there is one.
    pub from: Option<PassId>,
    /// For people: the first pass after, if there is one.
    pub to: Option<PassId>,
    /// For people: why it is needed.
    pub hazard: Hazard,
    /// For people: how many frames earlier `from` ran.
    pub frames_back: u8,
    /// Whether it is about last frame's half of a history resource.
    pub previous: bool,
    /// Whether the accesses cover all memory, and not only `range`.
    pub global: bool,
    /// The layout before. [`Layout::Undefined`] drops the contents.
    pub old_layout: Layout,
    /// The layout after.
    pub new_layout: Layout,
    /// The change of owner.
    pub transfer: Option<Transfer>,
}

impl Dependency {
    /// A dependency on all memory.
    pub fn global(hazard: Hazard, src: Scope, dst: Scope) -> Self {
        Self {
            range: Range::EMPTY,
            src,
            dst,
            resource: None,
            from: None,
            to: None,
            hazard,
            frames_back: 0,
            previous: false,
            global: true,
            old_layout: Layout::Undefined,
            new_layout: Layout::Undefined,
            transfer: None,
        }
    }

    /// Whether it changes the layout.
    #[inline]
    pub fn changes_layout(&self) -> bool {
        self.old_layout != self.new_layout
    }
}
