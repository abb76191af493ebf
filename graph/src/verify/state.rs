//! What the walk knows of each cell and resource.

use std::ops;

use super::touch::Touches;
use super::trail::{Actor, Stamp, Trail};
use crate::{Dependency, Layout, PassId, Queue, Range, ResourceId, Stages};

/// What a cell holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Contents {
    /// Nothing that anyone may need.
    #[default]
    Nothing,
    /// What the frame found there.
    Initial,
    Written(PassId),
    Lost(Loss),
}

/// How contents were lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Loss {
    UndefinedLayout,
    StoreOp(PassId),
    /// This queue's family used the cell without a transfer.
    Taken(Queue),
    /// The plan's boundary says that any state will do.
    NoEntry,
}

#[derive(Clone, Default)]
pub(super) struct Cell {
    pub trail: Trail,
    pub contents: Contents,
    pub layout: Layout,
    /// A queue of the family that owns it. `None` if any family may take it.
    pub owner: Option<Queue>,
    /// The release that no acquire has matched yet.
    pub release: Option<Box<Dependency>>,
    /// Whether this frame has accessed it.
    pub is_touched: bool,
    /// Whether this frame has written it.
    pub is_written: bool,
}

/// A resource, or one half of a history resource, under its role in this frame.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub resource: ResourceId,
    pub previous: bool,
    /// Which of a history resource's two images or buffers it is in this frame.
    pub half: usize,
    /// From a cell of the grid to its state.
    pub shift: usize,
    pub is_image: bool,
    pub is_exclusive: bool,
}

/// One access to a range.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Visit {
    pub range: Range,
    pub stages: Stages,
    /// What earlier writes must be visible to.
    pub touches: Touches,
    /// The writes that later accesses must wait for.
    pub writes: Touches,
    /// `None` if the layout does not matter.
    pub layout: Option<Layout>,
}

/// A read of many cells that was found right. Until one of them is written an equal read is right
/// too, so that many readers of a finely cut resource cost no more than two.
pub(super) struct WideRead {
    pub visit: Visit,
    pub queue: Queue,
    /// The passes that expect the same contents.
    pub alike: ops::Range<u32>,
    /// The last equal read, which the cells' trails do not hold yet.
    pub latest: Option<Stamp>,
}

impl WideRead {
    /// Reads of fewer cells are not worth remembering.
    pub const LEAST_CELLS: usize = 4;
    /// How many are remembered for one resource.
    pub const KEPT: usize = 32;

    pub fn serves(&self, visit: &Visit, stamp: Stamp) -> bool {
        matches!(stamp.actor, Actor::Pass(pass) if self.alike.contains(&pass.0))
            && self.queue == stamp.queue
            && self.visit == *visit
    }
}

/// How far a swapchain or readback image has come in this frame.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Progress {
    #[default]
    Start,
    Acquired,
    /// Presented, or copied for the host.
    Delivered,
}
