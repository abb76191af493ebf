//! What must be ordered, before it is settled which steps do it.

use super::timeline::Time;
use crate::{Dependency, Queue, Stages, Step};

/// How a barrier may be placed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// A fence, updated after its source and waited for at the stop before its position.
    Fence,
    /// A plain barrier at the stop before its position.
    Before,
    /// A plain barrier straight after its position, ahead of any signal.
    After,
}

/// A dependency within one queue.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub dependency: Dependency,
    pub queue: Queue,
    pub form: Form,
    pub position: Time,
    /// The time of the last work on this queue that it waits for.
    pub source: Time,
}

/// A dependency between two queues.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub reason: Dependency,
    pub queue: Queue,
    pub position: Time,
    pub stages: Stages,
    pub source_queue: Queue,
    pub source: Time,
}

/// A wait for something outside the graph. It stays straight before its position, since it may be long.
pub(super) struct OutsideWait {
    pub queue: Queue,
    pub position: Time,
    pub step: Step,
}

#[derive(Default)]
pub(super) struct Demands {
    pub locals: Vec<Local>,
    pub crossings: Vec<Crossing>,
    pub outside_waits: Vec<OutsideWait>,
}
