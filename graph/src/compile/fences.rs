//! Turns the dependencies within each queue into fences and barriers.
//!
//! An update covers all earlier work in its stages. So at each stop, a dependency joins the fence of a
//! later producer if that waits for the same stages anyway, and has a fence of its own otherwise.

use smallvec::SmallVec;

use super::Job;
use super::demands::{Demands, Form, Local};
use super::stage_order::{with_earlier, with_later};
use super::steps::{Phase, Steps, group_by_key};
use super::stops::Stops;
use super::timeline::{NEVER, Time, Timeline};
use crate::{AccessMask, Dependency, Hazard, Queue, Schedule, Scope, Stages, Step};

pub(super) fn place(
    job: Job<'_>,
    timeline: &Timeline,
    stops: &Stops,
    demands: Demands,
    steps: &mut Steps,
) {
    let _span = tracing::trace_span!("fences").entered();
    let mut locals = demands.locals;
    if job.options.schedule == Schedule::Serial {
        serialize(timeline, &mut locals);
    }
    // Two groups for each slot: the stop before its pass, and the barrier after it.
    let group = |local: &Local| match (local.form, timeline.slot(local.queue, local.position)) {
        (Form::After, slot) => 2 * slot + 1,
        (_, slot) => 2 * timeline.slot(local.queue, stops.before[slot]),
    };
    let (starts, mut members) = group_by_key(locals.iter().map(group), 2 * timeline.slots());
    for &queue in Queue::ALL {
        let mut ordered = Ordered::default();
        for position in 0..=timeline.end(queue) {
            let slot = timeline.slot(queue, position);
            let [stop, after, end] = [0, 1, 2].map(|at| starts[2 * slot + at] as usize);
            if stop < after {
                place_stop(&locals, &mut members[stop..after], slot, position, &mut ordered, steps);
            }
            if after < end {
                let dependencies: Vec<_> = members[after..end]
                    .iter()
                    .map(|&index| locals[index as usize].dependency)
                    .collect();
                dependencies.iter().for_each(|dependency| ordered.add(dependency, position));
                steps.push(slot, Phase::Release, Step::Barrier { dependencies });
            }
        }
    }
}

struct Fence {
    source: Time,
    stages: Stages,
    dependencies: Vec<Dependency>,
}

fn place_stop(
    locals: &[Local],
    members: &mut [u32],
    slot: usize,
    position: Time,
    ordered: &mut Ordered,
    steps: &mut Steps,
) {
    // Those that only order execution come last, when it is known whether the others have done that.
    members.sort_unstable_by_key(|&index| {
        let local = &locals[index as usize];
        (only_orders(&local.dependency), std::cmp::Reverse(local.source), index)
    });
    let mut fences: SmallVec<[Fence; 4]> = SmallVec::new();
    let mut barrier = Vec::new();
    for &index in &*members {
        let Local { dependency, form, source, .. } = &locals[index as usize];
        let stages = dependency.src.stages;
        if only_orders(dependency) && ordered.implies(dependency, *source) {
            continue;
        }
        if *form != Form::Fence {
            barrier.push(*dependency);
            ordered.add(dependency, position - 1);
            continue;
        }
        let serves = |fence: &Fence| {
            fence.source == *source
                || (fence.source > *source && with_earlier(fence.stages).contains(stages))
        };
        let at = fences.iter().position(serves).unwrap_or_else(|| {
            fences.push(Fence { source: *source, stages: Stages::NONE, dependencies: Vec::new() });
            fences.len() - 1
        });
        fences[at].stages |= stages;
        fences[at].dependencies.push(*dependency);
        ordered.add(dependency, fences[at].source);
    }
    for Fence { source, stages, dependencies } in fences {
        steps.push_fence(slot - (position - source) as usize, stages, slot, dependencies);
    }
    if !barrier.is_empty() {
        steps.push(slot, Phase::Barrier, Step::Barrier { dependencies: barrier });
    }
}

#[inline]
fn only_orders(dependency: &Dependency) -> bool {
    (dependency.src.access | dependency.dst.access).is_empty()
        && !dependency.changes_layout()
        && dependency.transfer.is_none()
}

/// Which stages of a queue's earlier work are already ordered before which stages of its later work.
#[derive(Default)]
struct Ordered {
    /// Source stages, destination stages, and the time up to which that holds.
    entries: SmallVec<[(Stages, Stages, Time); 16]>,
}

impl Ordered {
    /// Forgetting an entry can only cost a needless barrier.
    const MOST: usize = 48;

    #[inline]
    fn add(&mut self, dependency: &Dependency, time: Time) {
        // The stages of an acquire's source and a release's destination mean nothing.
        if dependency.transfer.is_some() {
            return;
        }
        let (src, dst) = (dependency.src.stages, dependency.dst.stages);
        if let Some(entry) = self.entries.iter_mut().find(|entry| (entry.0, entry.1) == (src, dst))
        {
            entry.2 = entry.2.max(time);
        } else if self.entries.len() < Self::MOST {
            self.entries.push((src, dst, time));
        } else if let Some(oldest) = self.entries.iter_mut().min_by_key(|entry| entry.2) {
            *oldest = (src, dst, time);
        }
    }

    fn implies(&self, dependency: &Dependency, source: Time) -> bool {
        let covering = self.entries.iter().filter(|entry| {
            entry.2 >= source && with_earlier(entry.0).contains(dependency.src.stages)
        });
        covering
            .fold(Stages::NONE, |held, entry| held | with_later(entry.1))
            .contains(dependency.dst.stages)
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
