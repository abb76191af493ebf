//! What it takes for one epoch of a range to follow another: the rules for barriers, layout changes and
//! ownership transfers.

use smallvec::SmallVec;

use super::Job;
use super::demands::{Crossing, Demands, Form, Local, OutsideWait};
use super::dependencies::{Epoch, Lane};
use super::sharing::Sharing;
use super::timeline::{FRAME, NEVER, Time, Timeline, frame_of, frames_back, position_of};
use crate::{
    AccessMask, Dependency, Hazard, Layout, Life, Queue, Range, ResourceId, Scope, Stages, Step,
    Transfer,
};

/// Why one epoch follows another.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    /// They use the same contents within a frame.
    Contents,
    /// The later one is the first in its frame.
    NewFrame,
    /// The earlier one stands for other resources in the same memory.
    Aliasing {
        /// Whether any of those ended with a write.
        after_write: bool,
    },
}

/// Links the epochs of one resource at a time.
pub(super) struct Linker<'a> {
    job: Job<'a>,
    sharing: &'a Sharing,
    timeline: &'a Timeline,
    demands: &'a mut Demands,
    resource: ResourceId,
    life: Life,
    /// Links of a resource with several cells wait here, so that neighbours which are alike become one.
    pending: Vec<(Epoch, Epoch, Cause, Range)>,
    ranges: Vec<Range>,
    several_cells: bool,
    /// How many outside waits there were before this resource.
    outside_waits: usize,
}

impl<'a> Linker<'a> {
    pub fn new(
        job: Job<'a>,
        sharing: &'a Sharing,
        timeline: &'a Timeline,
        demands: &'a mut Demands,
    ) -> Self {
        let (resource, life) = (ResourceId(0), Life::Transient);
        Self {
            job,
            sharing,
            timeline,
            demands,
            resource,
            life,
            pending: Vec::new(),
            ranges: Vec::new(),
            several_cells: false,
            outside_waits: 0,
        }
    }

    /// Runs `links`, which calls [`link`](Self::link) for the cells of `resource` in their order.
    #[inline]
    pub fn resource(&mut self, resource: ResourceId, links: impl FnOnce(&mut Self)) {
        let grid = &self.job.cells.grids[resource.index()];
        (self.resource, self.life, self.several_cells) = (resource, grid.life, grid.count > 1);
        self.outside_waits = self.demands.outside_waits.len();
        if grid.is_image && self.several_cells {
            self.pending.reserve(2 * grid.count as usize);
        }
        links(self);
        if !self.pending.is_empty() {
            self.flush(None);
        }
    }

    #[inline]
    pub fn link(&mut self, earlier: &Epoch, later: &Epoch, cause: Cause, range: Range) {
        if self.several_cells {
            // Bytes before this cell can join nothing further, so a buffer's links need not all wait.
            const ENOUGH: usize = 256;
            if let (Range::Bytes { offset, .. }, Some(last)) =
                (range, self.pending.get(ENOUGH..).and_then(<[_]>::last))
                && last.3 != range
            {
                self.flush(Some(offset));
            }
            // Only the end of the one and the start of the other matter.
            self.pending.push((
                earlier.at(|lane| lane.last),
                later.at(|lane| lane.first),
                cause,
                range,
            ))
        } else {
            self.emit(earlier, later, cause, &range)
        }
    }

    /// Ranges are joined before they become barriers, so that a release and its acquire always match.
    /// Those that end at the byte `open_end` go on waiting.
    fn flush(&mut self, open_end: Option<u64>) {
        let mut pending = std::mem::take(&mut self.pending);
        let key = |(index, (_, later, ..)): (usize, &(Epoch, Epoch, Cause, Range))| {
            let first = later.lanes().next().map_or(0, |(queue, lane)| {
                self.timeline.slot(queue, lane.first) as u64 * 4 + (lane.first / FRAME) as u64
            });
            first << 32 | index as u64
        };
        let mut order: SmallVec<[u64; 32]> = pending.iter().enumerate().map(key).collect();
        order.sort_unstable();
        let link = |key: &u64| &pending[*key as u32 as usize];
        let alike = |a: &u64, b: &u64| {
            a >> 32 == b >> 32
                && (&link(a).0, &link(a).1, link(a).2) == (&link(b).0, &link(b).1, link(b).2)
        };
        let mut ranges = std::mem::take(&mut self.ranges);
        for run in order.chunk_by(alike) {
            run.iter().for_each(|key| push_joined(&mut ranges, link(key).3, Range::joined));
            let (earlier, later, cause, _) = link(&run[0]);
            for range in ranges.drain(..) {
                match range {
                    Range::Bytes { offset, size } if Some(offset + size) == open_end => {
                        self.pending.push((*earlier, *later, *cause, range))
                    }
                    _ => self.emit(earlier, later, *cause, &range),
                }
            }
        }
        self.ranges = ranges;
        pending.clear();
        pending.append(&mut self.pending);
        self.pending = pending;
    }

    fn emit(&mut self, earlier: &Epoch, later: &Epoch, cause: Cause, range: &Range) {
        let owners = if self.sharing.moves(self.resource) {
            self.change_of_owner(earlier, later)
        } else {
            None
        };
        // Dropping contents that are not needed spares the device a conversion, or a transfer.
        let drops = later.discards
            && (cause != Cause::Contents || earlier.layout != later.layout || owners.is_some());
        let (resource, old_layout) =
            (Some(self.resource), if drops { Layout::Undefined } else { earlier.layout });
        // Made anew on each path, so that the usual one keeps it in registers.
        let base = || Dependency {
            resource,
            range: *range,
            global: false,
            old_layout,
            new_layout: later.layout,
            ..Dependency::global(hazard(earlier, later, cause), Scope::NONE, Scope::NONE)
        };
        match owners {
            Some(transfer) if !drops && self.has_contents(earlier) => {
                self.transfer(earlier, later, transfer, base())
            }
            _ if old_layout != later.layout && later.on_several_queues() => {
                self.change_for_several_queues(earlier, later, base())
            }
            _ => {
                for (queue, lane) in later.lanes() {
                    self.order_lane(earlier, later, queue, lane, cause, base);
                }
            }
        }
    }

    fn change_of_owner(&self, earlier: &Epoch, later: &Epoch) -> Option<Transfer> {
        let (from, to) = (earlier.lanes().next()?.0, later.lanes().next()?.0);
        (self.job.target.family(from) != self.job.target.family(to))
            .then_some(Transfer { from, to })
    }

    fn has_contents(&self, earlier: &Epoch) -> bool {
        match self.job.graph.resources[self.resource.index()] {
            info if info.desc.as_image().is_some() => earlier.layout != Layout::Undefined,
            info => !earlier.arrival || info.arrival() != Some(crate::State::undefined()),
        }
    }

    /// Fills in who the dependency is between, as seen from the frame that `at` lies in.
    #[inline(always)]
    fn describe(
        &self,
        dependency: &mut Dependency,
        from: Option<(Queue, Time)>,
        to: (Queue, Time),
        at: Time,
    ) {
        if let Some((queue, time)) = from {
            dependency.from = self.timeline.pass(queue, time);
            dependency.frames_back = frames_back(time - frame_of(at));
        }
        dependency.to = self.timeline.pass(to.0, to.1);
        // The epochs of a history resource's previous half lie one frame after those of its current half.
        dependency.previous = self.life == Life::History && at & FRAME != 0;
        if dependency.to.is_none() {
            dependency.hazard = Hazard::FinalState;
        }
    }

    /// Makes `stages` at `to` wait for another queue.
    fn cross(
        &mut self,
        from: (Queue, Time),
        to: (Queue, Time),
        stages: Stages,
        reason: Dependency,
    ) {
        let (position, source) = (position_of(to.1), from.1 - frame_of(to.1));
        let crossing = Crossing {
            reason,
            queue: to.0,
            position,
            stages: or_all_commands(stages),
            source_queue: from.0,
            source,
        };
        self.demands.crossings.push(crossing);
    }

    /// Makes `stages` at `at` wait for the engine or the presentation engine, if `earlier` is their use.
    #[inline(never)]
    fn wait_outside(&mut self, earlier: &Epoch, at: (Queue, Time), stages: Stages) -> bool {
        let (resource, stages) = (self.resource, or_all_commands(stages));
        let step = if self.life == Life::Swapchain && earlier.queues == 0 {
            Step::AcquireImage { resource, stages }
        } else if let Some(event_use) =
            self.job.graph.resources[resource.index()].arrives_after.filter(|_| earlier.arrival)
        {
            Step::WaitShared { event_use, stages }
        } else {
            return false;
        };
        let (queue, position) = at;
        match self.demands.outside_waits[self.outside_waits..]
            .iter_mut()
            .find(|wait| wait.queue == queue)
        {
            Some(OutsideWait {
                position: known,
                step: Step::WaitShared { stages: known_stages, .. },
                ..
            }) => {
                *known = position.min(*known);
                *known_stages |= stages;
            }
            _ => self.demands.outside_waits.push(OutsideWait { queue, position, step }),
        }
        true
    }

    /// Orders the work of `later` on one queue after all of `earlier`.
    #[inline(always)]
    fn order_lane(
        &mut self,
        earlier: &Epoch,
        later: &Epoch,
        queue: Queue,
        lane: &Lane,
        cause: Cause,
        base: impl Fn() -> Dependency,
    ) {
        let to = (queue, lane.first);
        let mut dependency = Dependency { dst: lane.scope, ..base() };
        let mut own = earlier.lane(queue).filter(|source| is_device_work(source.scope));
        let (mut waited, mut from) = (false, None);
        if (earlier.arrival || earlier.queues == 0)
            && self.wait_outside(earlier, to, lane.scope.stages)
        {
            (waited, own) = (true, None);
        } else if earlier.queues & !(1 << queue as u8) != 0 {
            from =
                self.wait_for_other_queues(earlier, to, Dependency { dst: lane.scope, ..base() });
            waited = from.is_some();
        }
        if let Some(source) = own {
            (dependency.src, from) = (written(source.scope), Some((queue, source.last)));
        }
        let for_host = lane.scope.stages.contains(Stages::HOST);
        if dependency.changes_layout() || (for_host && waited) {
            if waited {
                // The barrier must chain with the wait (validation layers issue 7353).
                dependency.src.stages |= or_all_commands(lane.scope.stages);
            }
        } else {
            let Some(source) = own.filter(|_| !lane.scope.stages.is_empty()) else { return };
            // Reads of one aspect leave the other's last write to be overwritten unread.
            let joined = later.writes && self.job.cells.grids[self.resource.index()].joined_aspects;
            if !earlier.writes && !joined && cause != (Cause::Aliasing { after_write: true }) {
                // The last write is available already. It must only reach the reads that have not seen it.
                let reads = if later.writes && later.discards {
                    AccessMask::NONE
                } else {
                    lane.scope.access.reads()
                };
                let covered = source.scope.stages.contains(lane.scope.stages);
                let seen = covered
                    && source.scope.access.contains(reads)
                    && !matches!(cause, Cause::Aliasing { .. });
                // A read needs no order after a read, if what waits for it next also waits for that one.
                if seen && !later.writes && source.scope.stages == lane.scope.stages {
                    return;
                }
                dependency.dst.access = if seen || waited { AccessMask::NONE } else { reads };
            }
        }
        self.describe(&mut dependency, from, to, to.1);
        let source = own.map_or(NEVER, |source| source.last - frame_of(to.1));
        // A fence's layout change may start at its update, too early for another queue's work.
        let plain = source <= 0
            || dependency.to.is_none()
            || (waited && dependency.changes_layout())
            || for_host;
        let form = if plain { Form::Before } else { Form::Fence };
        self.demands.locals.push(Local {
            dependency,
            queue,
            form,
            position: position_of(to.1),
            source,
        });
    }

    /// Returns one of the lanes that `to` now waits for.
    #[inline(never)]
    fn wait_for_other_queues(
        &mut self,
        earlier: &Epoch,
        to: (Queue, Time),
        dependency: Dependency,
    ) -> Option<(Queue, Time)> {
        let mut waited = None;
        for (queue, source) in
            earlier.lanes().filter(|&(queue, source)| queue != to.0 && is_device_work(source.scope))
        {
            let mut reason = Dependency { src: written(source.scope), ..dependency };
            waited = Some((queue, source.last));
            self.describe(&mut reason, waited, to, to.1);
            self.cross((queue, source.last), to, dependency.dst.stages, reason);
        }
        waited
    }

    /// Changes the layout once, on the queue that had the range, before the readers of any queue go on.
    #[inline(never)]
    fn change_for_several_queues(&mut self, earlier: &Epoch, later: &Epoch, base: Dependency) {
        let Some(to) = later
            .lanes()
            .map(|(queue, lane)| (queue, lane.first))
            .min_by_key(|&(_, first)| frame_of(first))
        else {
            return;
        };
        let Some((queue, source)) = earlier.lanes().max_by_key(|(_, lane)| lane.last) else {
            return;
        };
        let (from, at) = ((queue, source.last), (queue, source.last.max(frame_of(to.1))));
        let own = later.lane(queue);
        let mut dependency = Dependency {
            src: written(source.scope),
            dst: own.map_or(Scope::NONE, |lane| lane.scope),
            ..base
        };
        self.describe(
            &mut dependency,
            Some(from),
            own.map_or(to, |lane| (queue, lane.first)),
            at.1,
        );
        if self.wait_outside(earlier, at, Stages::ALL_COMMANDS) {
            dependency.src = Scope::new(Stages::ALL_COMMANDS, AccessMask::NONE);
        }
        for (other, lane) in earlier.lanes().filter(|&(other, _)| other != queue) {
            let mut reason = Dependency { src: written(lane.scope), ..dependency };
            self.describe(&mut reason, Some((other, lane.last)), to, at.1);
            self.cross((other, lane.last), at, source.scope.stages, reason);
        }
        self.after(at, dependency);
        for (other, lane) in later.lanes().filter(|&(other, _)| other != queue) {
            let mut reason = Dependency { dst: lane.scope, ..dependency };
            self.describe(&mut reason, Some(from), (other, lane.first), lane.first);
            self.cross(at, (other, lane.first), lane.scope.stages, reason);
        }
    }

    /// A range that was last used a frame ago is released at the start of this one. No frame then ends
    /// with a transfer half done, and any plan can follow any other.
    #[inline(never)]
    fn transfer(
        &mut self,
        earlier: &Epoch,
        later: &Epoch,
        transfer: Transfer,
        mut base: Dependency,
    ) {
        let (Some(source), Some(lane)) = (earlier.lane(transfer.from), later.lane(transfer.to))
        else {
            return;
        };
        let (at, to) =
            ((transfer.from, source.last.max(frame_of(lane.first))), (transfer.to, lane.first));
        base.transfer = Some(transfer);
        self.describe(&mut base, Some((transfer.from, source.last)), to, to.1);
        let waited = self.wait_outside(earlier, at, Stages::ALL_COMMANDS);
        let src = if waited {
            Scope::new(Stages::ALL_COMMANDS, AccessMask::NONE)
        } else {
            written(source.scope)
        };
        self.after(at, Dependency { src, ..base });
        // Without maintenance8, an acquire runs in no stage, and only ALL_COMMANDS holds it back.
        self.cross(at, to, Stages::ALL_COMMANDS, Dependency { src, dst: lane.scope, ..base });
        let src = Scope::new(or_all_commands(lane.scope.stages), AccessMask::NONE);
        let dependency = Dependency { src, dst: lane.scope, ..base };
        self.demands.locals.push(Local {
            dependency,
            queue: to.0,
            form: Form::Before,
            position: position_of(to.1),
            source: NEVER,
        });
    }

    fn after(&mut self, at: (Queue, Time), dependency: Dependency) {
        let position = position_of(at.1);
        self.demands.locals.push(Local {
            dependency,
            queue: at.0,
            form: Form::After,
            position,
            source: position,
        });
    }
}

/// Pushes `item`, and joins the last items for as long as they can be.
pub(super) fn push_joined<T>(items: &mut Vec<T>, mut item: T, join: impl Fn(&T, &T) -> Option<T>) {
    while let Some(joined) = items.last().and_then(|last| join(last, &item)) {
        items.pop();
        item = joined;
    }
    items.push(item);
}

/// The source scope for earlier work: only writes have anything to make available.
#[inline]
fn written(scope: Scope) -> Scope {
    Scope::new(scope.stages.without(Stages::HOST), scope.access.writes())
}

/// Whatever the host did before the frame was submitted is done.
#[inline]
fn is_device_work(scope: Scope) -> bool {
    !scope.stages.without(Stages::HOST).is_empty()
}

/// A wait in no stage would hold back nothing, and none can be in the host's (VUID-VkSemaphoreSubmitInfo).
#[inline]
fn or_all_commands(stages: Stages) -> Stages {
    if stages.is_empty() || stages.contains(Stages::HOST) { Stages::ALL_COMMANDS } else { stages }
}

#[inline]
fn hazard(earlier: &Epoch, later: &Epoch, cause: Cause) -> Hazard {
    match (earlier.writes, later.writes) {
        _ if matches!(cause, Cause::Aliasing { .. }) => Hazard::Aliasing,
        _ if earlier.queues == 0 => Hazard::FirstUse,
        (true, true) => Hazard::WriteAfterWrite,
        (true, false) => Hazard::ReadAfterWrite,
        (false, true) => Hazard::WriteAfterRead,
        (false, false) => Hazard::ReadAfterRead,
    }
}
