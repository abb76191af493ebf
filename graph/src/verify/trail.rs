//! The accesses to one cell that a later access must be ordered after.

use smallvec::SmallVec;

use super::clock::{Gate, Point, Position, Timeline};
use super::touch::{self, STAGELESS, Touches, lanes};
use crate::{PassId, Queue, Stages};

/// What made an access.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Actor {
    Pass(PassId),
    /// A barrier, with the next pass on its queue.
    LayoutChange(Option<PassId>),
    Release(Option<PassId>),
    Acquire(Option<PassId>),
    EngineBefore,
    EngineAfter,
    PresentationEngine,
    ReadBack,
    Host,
}

impl Actor {
    pub fn pass(self) -> Option<PassId> {
        match self {
            Actor::Pass(pass) => Some(pass),
            Actor::LayoutChange(next) | Actor::Release(next) | Actor::Acquire(next) => next,
            _ => None,
        }
    }
}

/// Who made an access, and when.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    pub actor: Actor,
    pub queue: Queue,
    pub frame: u8,
    pub position: Position,
}

/// A barrier's or a wait's effect on the last write.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Flush {
    pub gate: Gate,
    /// The write's touches that are available at the gate.
    pub available: Touches,
    /// What they are visible to on the gate's queue.
    pub visible: Touches,
    /// A semaphore wait makes them visible to all that it is chained to.
    pub semaphore: bool,
}

/// The first access scope of a barrier on a range.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub queue: Queue,
    pub position: Position,
    pub writes: Touches,
}

/// What an access lacks, and after which earlier one.
#[derive(Clone, Copy)]
pub(super) enum Lack {
    /// An execution dependency from these stages, which are empty for a write in no stage.
    Order(Stamp, Stages),
    Availability(Stamp, Touches),
    Visibility(Stamp, Touches),
}

#[derive(Clone, Default)]
pub(super) struct Trail {
    pub write: Option<(Stamp, Touches)>,
    pub flushes: SmallVec<[Flush; 1]>,
    /// For each queue and stage, the last read since the write.
    pub reads: SmallVec<[(Stamp, Stages); 1]>,
    /// Whether a later step has read the write. Whatever follows that read finds the write available.
    pub was_read: bool,
}

impl Trail {
    /// Records a write. Other uses of the same pass stay.
    pub fn record_write(&mut self, stamp: Stamp, touches: Touches) {
        match &mut self.write {
            Some((last, all)) if *last == stamp && touches != STAGELESS => *all |= touches,
            write => *write = Some((stamp, touches)),
        }
        self.flushes.clear();
        self.reads.retain(|read| read.0 == stamp);
        self.was_read = false;
    }

    pub fn record_read(&mut self, stamp: Stamp, mut stages: Stages) {
        for (other, known) in self.reads.iter_mut().filter(|read| read.0.queue == stamp.queue) {
            if other.position <= stamp.position {
                *known = known.without(stages);
            } else {
                stages = stages.without(*known);
            }
        }
        self.reads.retain(|read| !read.1.is_empty());
        if !stages.is_empty() {
            self.reads.push((stamp, stages));
        }
    }

    /// Records a flush, unless an earlier one does all that it does.
    pub fn record_flush(&mut self, flush: Flush) {
        let is_covered = self.flushes.iter().any(|known| {
            known.gate.queue == flush.gate.queue
                && known.gate.stages.contains(flush.gate.stages)
                && flush.available & !known.available == 0
                && flush.visible & !known.visible == 0
                && known.semaphore >= flush.semaphore
        });
        if !is_covered && flush.available != 0 {
            self.flushes.push(flush);
        }
    }

    /// The write's touches that are in a barrier's first access scope.
    pub fn in_source(&self, source: Source) -> Touches {
        match self.write {
            Some((at, touches)) if at.queue == source.queue && at.position < source.position => {
                touches & source.writes
            }
            _ => 0,
        }
    }

    /// The write's touches that are available at `point`, given that those in `known` are.
    pub fn available(&self, point: Point<'_>, mut known: Touches) -> Touches {
        let Some((at, touches)) = self.write else { return 0 };
        for flush in &self.flushes {
            if flush.available & !known != 0 && point.follows(flush.gate) {
                known |= flush.available;
            }
        }
        if touches & !known != 0 {
            known |= point.flushed_writes(at.queue, at.position, touches & !known);
            known |= point.signalled_writes(at.queue, at.position, touches & !known);
        }
        known & touches
    }

    /// What `point` lacks to be after the write in execution.
    pub fn order_after_write(&self, point: Point<'_>) -> Option<Lack> {
        let (at, touches) = self.write?;
        let stages = touch::stages_of(touches);
        let follows = match touches {
            STAGELESS => self.flushes.iter().any(|flush| point.follows(flush.gate)),
            _ => point.follows_work(at.queue, at.position, stages),
        };
        (!follows).then_some(Lack::Order(at, stages))
    }

    /// What `point` lacks to be after every read but those of `own`.
    pub fn order_after_reads(&self, point: Point<'_>, own: Stamp) -> Option<Lack> {
        let is_open = |&&(at, stages): &&(Stamp, Stages)| {
            at != own && !point.follows_work(at.queue, at.position, stages)
        };
        self.reads.iter().find(is_open).map(|&(at, stages)| Lack::Order(at, stages))
    }

    /// What `point` lacks for the write to be available, given that the touches in `known` are.
    pub fn availability(&self, point: Point<'_>, known: Touches) -> Option<Lack> {
        let (at, touches) = self.write.filter(|_| !self.was_read)?;
        let missing = touches & !self.available(point, known);
        (missing != 0)
            .then(|| self.order_after_write(point).unwrap_or(Lack::Availability(at, missing)))
    }

    /// Those of `wanted`, made now on `queue`, to which some of the write is not visible.
    pub fn hidden_from(&self, wanted: Touches, queue: Queue, timeline: &Timeline) -> Touches {
        let Some((_, touches)) = self.write else { return 0 };
        let hidden = self.part_hidden_from(touches, wanted, queue, timeline);
        if hidden == 0 || touches.is_power_of_two() {
            return hidden;
        }
        // Each of the write's stages may have a dependency of its own.
        lanes(touches)
            .fold(0, |all, lane| all | self.part_hidden_from(1 << lane, hidden, queue, timeline))
    }

    fn part_hidden_from(
        &self,
        part: Touches,
        mut hidden: Touches,
        queue: Queue,
        timeline: &Timeline,
    ) -> Touches {
        let flushes = || self.flushes.iter().filter(|flush| part & !flush.available == 0);
        for flush in flushes().filter(|flush| flush.gate.queue == queue) {
            hidden &= !flush.visible;
        }
        let Some((at, _)) = self.write.filter(|_| hidden != 0) else { return hidden };
        for (group, clock) in timeline.visible.groups() {
            if group & hidden != 0
                && part & !self.available(Point::of_barrier(queue, clock), 0) == 0
            {
                hidden &= !group;
            }
        }
        let unsignalled = timeline.before.failing(queue, touch::stages_of(hidden), |point| {
            point.signalled_writes(at.queue, at.position, part) == part
                || flushes().any(|flush| {
                    point.follows_by_semaphore(flush.gate)
                        || (flush.semaphore && point.follows(flush.gate))
                })
        });
        // No semaphore makes anything visible to the host.
        hidden & (touch::in_stages(unsignalled) | touch::HOST_READ)
    }

    /// Why the write is hidden from these touches.
    pub fn explain(&self, hidden: Touches, queue: Queue, timeline: &Timeline) -> Option<Lack> {
        let (at, touches) = self.write.filter(|_| hidden != 0)?;
        let unavailable = |point: Point<'_>| match touches & !self.available(point, 0) {
            0 => None,
            missing => self.order_after_write(point).or(Some(Lack::Availability(at, missing))),
        };
        first_lack(timeline, queue, touch::stages_of(hidden), unavailable)
            .map(|found| found.0)
            .or(Some(Lack::Visibility(at, hidden)))
    }

    /// Whether every point that finds this write available finds that of `other` available too.
    pub fn write_implies(&self, other: &Trail) -> bool {
        let (Some((at, touches)), Some((other_at, other_touches))) = (self.write, other.write)
        else {
            return false;
        };
        let has_match = |flush: &Flush| {
            other.flushes.iter().any(|earlier| {
                earlier.gate.position <= flush.gate.position
                    && Gate { position: flush.gate.position, ..earlier.gate } == flush.gate
                    && earlier.available == flush.available
            })
        };
        (at.queue, touches) == (other_at.queue, other_touches)
            && at.position >= other_at.position
            && self.flushes.iter().all(has_match)
    }
}

/// What work that starts now in `stages` lacks by `test`, and the stages that lack something.
pub(super) fn first_lack(
    timeline: &Timeline,
    queue: Queue,
    stages: Stages,
    test: impl Fn(Point<'_>) -> Option<Lack>,
) -> Option<(Lack, Stages)> {
    let failed = timeline.before.failing(queue, stages, |point| test(point).is_none());
    let stage = failed.iter().next()?;
    Some((test(Point { queue, clock: &timeline.before.held(stage), stages: stage })?, failed))
}
