//! Turns the dependencies within each queue into fences and barriers.
//!
//! An update covers all earlier work in its stages. So at each stop, a dependency joins the fence of a
//! later producer if that waits for the same stages anyway, and has a fence of its own otherwise.

use std::cmp::Reverse;

use super::Job;
use super::demands::{Demands, Form, Local};
use super::events::Signals;
use super::grouping::group_by_key;
use super::stage_order::{with_earlier, with_later};
use super::steps::{Phase, Steps};
use super::stops::Stops;
use super::timeline::{FRAME, NEVER, Time, Timeline};
use crate::{AccessMask, Dependency, Hazard, Queue, Schedule, Scope, Stages, Step};

pub(super) fn place(
    job: Job<'_>,
    timeline: &Timeline,
    stops: &Stops,
    signals: &Signals,
    demands: Demands,
    steps: &mut Steps,
) {
    let _span = tracing::trace_span!("fences").entered();
    let mut locals = demands.locals;
    if job.options.schedule == Schedule::Serial {
        serialize(timeline, &mut locals);
    }
    // What only another queue needs waits for the next signal, where the queue drains anyway.
    if !signals.0.is_empty() {
        for local in locals
            .iter_mut()
            .filter(|local| local.form == Form::After && local.dependency.dst == Scope::NONE)
        {
            local.position = signals.next(local.queue, local.position).unwrap_or(local.position);
        }
    }
    // Two groups for each slot: the stop before its pass, and the barrier after it.
    let group = |local: &Local| match (local.form, timeline.slot(local.queue, local.position)) {
        (Form::After, slot) => 2 * slot + 1,
        (_, slot) => 2 * timeline.slot(local.queue, stops.before[slot]),
    };
    let (starts, members) = group_by_key(locals.iter().map(group), 2 * timeline.slots());
    for &queue in Queue::ALL {
        let own = [timeline.slot(queue, 0), timeline.slot(queue, timeline.end(queue)) + 1]
            .map(|slot| starts[2 * slot] as usize);
        if own[0] == own[1] {
            continue;
        }
        let own = members[own[0]..own[1]].iter().map(|&index| &locals[index as usize]);
        let mut stop_builder = StopBuilder {
            ordered: Ordered::by_last_frame(own, timeline, stops),
            ..StopBuilder::default()
        };
        for position in 0..=timeline.end(queue) {
            let slot = timeline.slot(queue, position);
            let [stop, after, end] = [0, 1, 2].map(|at| starts[2 * slot + at] as usize);
            if stop < after {
                stop_builder.place(&locals, &members[stop..after], slot, position, steps);
            }
            if after < end {
                let dependencies: Vec<_> = members[after..end]
                    .iter()
                    .map(|&index| locals[index as usize].dependency)
                    .collect();
                dependencies.iter().for_each(|dependency| {
                    stop_builder.ordered.add(&Class::of(dependency, Form::After), position)
                });
                steps.push(slot, Phase::Release, Step::Barrier { dependencies });
            }
        }
    }
}

/// What matters in choosing a dependency's step.
#[derive(Clone, Copy, PartialEq)]
struct Class {
    src: Stages,
    dst: Stages,
    form: Form,
    /// Whether it does nothing to memory, so that any barrier between the same stages does as well.
    only_orders: bool,
    transfers: bool,
}

impl Class {
    #[inline]
    fn of(dependency: &Dependency, form: Form) -> Self {
        let (src, dst, transfers) = (dependency.src, dependency.dst, dependency.transfer.is_some());
        let only_orders =
            (src.access | dst.access).is_empty() & !dependency.changes_layout() & !transfers;
        Self { src: src.stages, dst: dst.stages, form, only_orders, transfers }
    }
}

/// The dependencies of one class at one stop.
struct Batch {
    class: Class,
    /// The latest source, and the member that has it.
    source: Time,
    latest: u32,
    count: usize,
    /// An index into [`StopBuilder::targets`], unless other steps imply the batch.
    target: Option<usize>,
}

/// A fence, or with no source the stop's plain barrier.
struct Target {
    source: Option<Time>,
    stages: Stages,
    count: usize,
    dependencies: Vec<Dependency>,
}

/// Builds the stops of one queue, in order.
#[derive(Default)]
struct StopBuilder {
    ordered: Ordered,
    batches: Vec<Batch>,
    /// By member of the stop: an index into `batches`.
    batch_of: Vec<usize>,
    order: Vec<usize>,
    targets: Vec<Target>,
}

impl StopBuilder {
    /// Keeps the search for a class short at a stop with very many. A class may then have several batches.
    const BATCHES_SEARCHED: usize = 16;

    fn place(
        &mut self,
        locals: &[Local],
        members: &[u32],
        slot: usize,
        position: Time,
        steps: &mut Steps,
    ) {
        self.gather(locals, members);
        self.choose_targets(position);
        for target in &mut self.targets {
            target.dependencies = Vec::with_capacity(target.count);
        }
        for (&index, &batch) in members.iter().zip(&self.batch_of) {
            let batch = &self.batches[batch];
            // Of those that only order the same stages, the latest implies the rest.
            if let Some(target) =
                batch.target.filter(|_| !batch.class.only_orders || index == batch.latest)
            {
                self.targets[target].dependencies.push(locals[index as usize].dependency);
            }
        }
        for Target { source, stages, dependencies, .. } in self.targets.drain(..) {
            match source {
                Some(source) => steps.push_fence(
                    slot - (position - source) as usize,
                    stages,
                    slot,
                    dependencies,
                ),
                None => steps.push(slot, Phase::Barrier, Step::Barrier { dependencies }),
            }
        }
    }

    #[inline]
    fn gather(&mut self, locals: &[Local], members: &[u32]) {
        self.batches.clear();
        self.batch_of.clear();
        for &index in members {
            let Local { ref dependency, form, source, .. } = locals[index as usize];
            let class = Class::of(dependency, form);
            let mut searched = (0..self.batches.len()).rev().take(Self::BATCHES_SEARCHED);
            let Some(at) = searched.find(|&at| self.batches[at].class == class) else {
                self.batch_of.push(self.batches.len());
                self.batches.push(Batch { class, source, latest: index, count: 1, target: None });
                continue;
            };
            let batch = &mut self.batches[at];
            if source > batch.source {
                (batch.source, batch.latest) = (source, index);
            }
            batch.count += usize::from(!class.only_orders);
            self.batch_of.push(at);
        }
    }

    #[inline]
    fn choose_targets(&mut self, position: Time) {
        // Those that only order come last, when it is known whether the others have done that.
        self.order.clear();
        self.order.extend(0..self.batches.len());
        self.order.sort_unstable_by_key(|&at| {
            (self.batches[at].class.only_orders, Reverse(self.batches[at].source), at)
        });
        for &at in &self.order {
            let batch = &mut self.batches[at];
            if batch.class.only_orders && self.ordered.implies(&batch.class, batch.source) {
                continue;
            }
            let (source, stages) =
                (Some(batch.source).filter(|_| batch.class.form == Form::Fence), batch.class.src);
            let serves = |target: &Target| {
                target.source == source
                    || (source.is_some()
                        && target.source > source
                        && with_earlier(target.stages).contains(stages))
            };
            let at = self.targets.iter().position(serves).unwrap_or_else(|| {
                self.targets.push(Target { source, stages, count: 0, dependencies: Vec::new() });
                self.targets.len() - 1
            });
            let target = &mut self.targets[at];
            (target.stages, target.count, batch.target) =
                (target.stages | stages, target.count + batch.count, Some(at));
            self.ordered.add(&batch.class, target.source.unwrap_or(position - 1));
        }
    }
}

/// Which stages of a queue's earlier work are already ordered before which stages of its later work.
#[derive(Default)]
struct Ordered {
    /// Source stages, destination stages, and the time up to which that holds.
    entries: Vec<(Stages, Stages, Time)>,
}

impl Ordered {
    /// Forgetting an entry can only cost a needless barrier.
    const MOST: usize = 48;

    /// What the end of one frame hands to the next, given the queue's dependencies by stop.
    fn by_last_frame<'a>(
        locals: impl DoubleEndedIterator<Item = &'a Local>,
        timeline: &Timeline,
        stops: &Stops,
    ) -> Self {
        /// A dependency on last frame that earlier ones would cover is nearly always covered in this frame too.
        const LATEST: usize = 96;
        let mut ordered = Self::default();
        for local in locals.rev().take(LATEST) {
            let class = Class::of(&local.dependency, local.form);
            let time = match local.form {
                // This may be left out on the strength of what is found here.
                Form::Before if class.only_orders => continue,
                Form::Before => stops.before[timeline.slot(local.queue, local.position)] - 1,
                Form::Fence | Form::After => local.source,
            };
            ordered.add(&class, time - FRAME);
        }
        ordered
    }

    #[inline]
    fn add(&mut self, class: &Class, time: Time) {
        // The stages of an acquire's source and a release's destination mean nothing.
        if class.transfers {
            return;
        }
        let Class { src, dst, .. } = *class;
        if let Some(entry) = self.entries.iter_mut().find(|entry| (entry.0, entry.1) == (src, dst))
        {
            entry.2 = entry.2.max(time);
        } else if self.entries.len() < Self::MOST {
            self.entries.push((src, dst, time));
        } else if let Some(oldest) = self.entries.iter_mut().min_by_key(|entry| entry.2) {
            *oldest = (src, dst, time);
        }
    }

    #[inline]
    fn implies(&self, class: &Class, source: Time) -> bool {
        let mut held = Stages::NONE;
        self.entries.iter().filter(|entry| entry.2 >= source).any(|&(src, dst, _)| {
            if src.contains(class.src) || with_earlier(src).contains(class.src) {
                held |= with_later(dst);
            }
            held.contains(class.dst)
        })
    }
}

/// Puts a full barrier before each pass, in place of all that changes neither layout nor owner.
fn serialize(timeline: &Timeline, locals: &mut Vec<Local>) {
    let src = Scope::new(Stages::ALL_COMMANDS, AccessMask::MEMORY_WRITE);
    let dst = Scope::new(Stages::ALL_COMMANDS, AccessMask::MEMORY_READ | AccessMask::MEMORY_WRITE);
    locals.retain_mut(|Local { dependency, queue, form, .. }| {
        if *queue != Queue::Graphics
            || *form == Form::After
            || dependency.to.is_none()
            || dependency.transfer.is_some()
        {
            return true;
        }
        (*form, dependency.src, dependency.dst) = (Form::Before, src, dst);
        dependency.changes_layout()
    });
    let queue = Queue::Graphics;
    for position in 1..timeline.end(queue) {
        let (from, to) = (timeline.pass(queue, position - 1), timeline.pass(queue, position));
        let dependency = Dependency { from, to, ..Dependency::global(Hazard::Explicit, src, dst) };
        locals.push(Local { dependency, queue, form: Form::Before, position, source: NEVER });
    }
}
