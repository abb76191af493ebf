//! Turns the dependencies within each queue into fences and barriers, stop by stop.

use super::Job;
use super::demands::{Demands, Form, Local};
use super::events::Signals;
use super::grouping::group_by_key;
use super::steps::{Phase, Steps};
use super::stop_builder::StopBuilder;
use super::stops::Stops;
use super::timeline::{NEVER, Timeline};
use crate::{AccessMask, Dependency, Hazard, Queue, Schedule, Scope, Stages};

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
    let mut builder = StopBuilder::new(&locals);
    for &queue in Queue::ALL {
        let own = timeline.bounds(queue).map(|slot| starts[2 * slot] as usize);
        if own[0] == own[1] {
            continue;
        }
        builder.start_queue(&members[own[0]..own[1]], timeline, stops);
        for position in 0..=timeline.end(queue) {
            let slot = timeline.slot(queue, position);
            let [stop, after, end] = [0, 1, 2].map(|at| starts[2 * slot + at] as usize);
            if stop < after {
                builder.place(&members[stop..after], slot, position - 1, Phase::Barrier, steps);
            }
            if after < end {
                builder.place(&members[after..end], slot, position, Phase::Release, steps);
            }
        }
    }
    builder.seat_riders(steps);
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
