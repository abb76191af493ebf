//! Chooses the gaps in which each queue stops.
//!
//! A pass shares the stop before it unless it needs something that came after that stop. For a given
//! order this gives the fewest stops.

use super::demands::{Demands, Form};
use super::timeline::{Clock, NEVER, Time, Timeline, latest};
use super::{Job, QUEUES};
use crate::Schedule;

/// Everything is by slot.
pub(super) struct Stops {
    /// The position whose stop serves this one.
    pub before: Vec<Time>,
    /// What is known to be done, or can be waited for at no further cost, at that stop.
    pub known: Vec<Clock>,
}

pub(super) fn place(job: Job<'_>, timeline: &Timeline, demands: &Demands) -> Stops {
    let _span = tracing::trace_span!("stops").entered();
    // Each entry holds what its position needs, until the walk below reaches it.
    let mut known = vec![[NEVER; QUEUES]; timeline.slots()];
    let mut need = |queue, position, source_queue: crate::Queue, source: Time| {
        let need = &mut known[timeline.slot(queue, position)][source_queue as usize];
        *need = source.max(*need);
    };
    for local in demands.locals.iter().filter(|local| local.form != Form::After) {
        need(local.queue, local.position, local.queue, local.source);
    }
    for crossing in demands.crossings.iter().filter(|crossing| crossing.source >= 0) {
        need(crossing.queue, crossing.position, crossing.source_queue, crossing.source);
    }
    for wait in &demands.outside_waits {
        need(wait.queue, wait.position, wait.queue, wait.position);
    }
    let every_gap = matches!(job.options.schedule, Schedule::LeastMemory | Schedule::Serial);
    let mut before = vec![0; timeline.slots()];
    let mut clocks = [[NEVER; QUEUES]; QUEUES];
    for (queue, position) in timeline.walk() {
        let (slot, own) = (timeline.slot(queue, position), queue as usize);
        let (needs, clock) = (known[slot], &mut clocks[own]);
        if every_gap || position <= 1 || (0..QUEUES).any(|other| needs[other] > clock[other]) {
            for &other in crate::Queue::ALL {
                let time = needs[other as usize];
                if other != queue && time > clock[other as usize] {
                    *clock = latest(*clock, known[timeline.slot(other, time)]);
                    clock[other as usize] = time;
                }
            }
            clock[own] = position - 1;
        }
        (before[slot], known[slot]) = (clock[own] + 1, *clock);
    }
    Stops { before, known }
}
