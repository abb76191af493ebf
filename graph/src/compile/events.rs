//! Turns the dependencies between queues into signals and waits, with none that others imply.
//!
//! Each queue carries a clock of what it knows to be done on the others. Every signal covers all
//! commands, so a wait passes on all that the signalling queue knew. A dependency that the clock
//! already covers adds its stages to the wait that brought that knowledge.

use super::demands::{Crossing, Demands};
use super::steps::{Phase, Steps};
use super::stops::Stops;
use super::timeline::{Clock, FRAME, NEVER, Time, Timeline, frame_of, frames_back, position_of};
use super::{NONE, QUEUES};
use crate::{Dependency, EventId, Queue, Stages, Step};

struct Wait {
    queue: Queue,
    position: Time,
    source_queue: Queue,
    source: Time,
    stages: Stages,
    reasons: Vec<Dependency>,
}

/// What one queue knows, and for each other queue the wait that told it.
#[derive(Clone, Copy)]
struct Knowledge {
    clock: Clock,
    told_by: [u32; QUEUES],
}

impl Knowledge {
    fn learn(&mut self, news: Clock, wait: usize) {
        for (queue, time) in news.into_iter().enumerate() {
            if time > self.clock[queue] {
                (self.clock[queue], self.told_by[queue]) = (time, wait as u32);
            }
        }
    }
}

struct Walker<'a> {
    timeline: &'a Timeline,
    waits: Vec<Wait>,
    /// By slot: what a signal there passes on, as far as this walk has come, and as the last walk left it.
    clocks: Vec<Clock>,
    earlier_clocks: Vec<Clock>,
    /// By slot.
    waits_at: Vec<smallvec::SmallVec<[u32; 4]>>,
    knowledge: [Knowledge; QUEUES],
}

/// Where each event is signalled, ascending.
pub(super) struct Signals(pub Vec<(Queue, Time)>);

impl Signals {
    /// The position of the queue's first signal from `position` on.
    pub fn next(&self, queue: Queue, position: Time) -> Option<Time> {
        let next = self.0.get(self.0.partition_point(|&signal| signal < (queue, position)))?;
        (next.0 == queue).then_some(next.1)
    }
}

pub(super) fn place(
    timeline: &Timeline,
    stops: &Stops,
    demands: &Demands,
    steps: &mut Steps,
) -> Signals {
    let _span = tracing::trace_span!("events").entered();
    if demands.crossings.is_empty() {
        return Signals(Vec::new());
    }
    let stop = |crossing: &Crossing| {
        timeline
            .slot(crossing.queue, stops.before[timeline.slot(crossing.queue, crossing.position)])
    };
    let mut crossings: Vec<&Crossing> = demands.crossings.iter().collect();
    crossings.sort_by_key(|crossing| (frames_back(crossing.source), stop(crossing)));
    let mut walker = Walker {
        timeline,
        waits: Vec::new(),
        clocks: vec![[NEVER; QUEUES]; timeline.slots()],
        earlier_clocks: Vec::new(),
        waits_at: vec![smallvec::SmallVec::new(); timeline.slots()],
        knowledge: [Knowledge { clock: [NEVER; QUEUES], told_by: [NONE; QUEUES] }; QUEUES],
    };
    // A wait for an earlier frame never implies one for a later frame, so the nearest are settled first.
    let mut rest = crossings.as_slice();
    for back in 0..=crossings.last().map_or(0, |crossing| frames_back(crossing.source)) {
        let now;
        (now, rest) =
            rest.split_at(rest.partition_point(|crossing| frames_back(crossing.source) == back));
        let mut by_slot: Vec<&[&Crossing]> = vec![&[]; timeline.slots()];
        now.chunk_by(|a, b| stop(a) == stop(b)).for_each(|run| by_slot[stop(run[0])] = run);
        walker.walk(&by_slot);
    }
    let mut producers: Vec<_> =
        walker.waits.iter().map(|wait| (wait.source_queue, position_of(wait.source))).collect();
    producers.sort_unstable();
    producers.dedup();
    for (event, &(queue, position)) in producers.iter().enumerate() {
        let step = Step::SignalEvent { event: EventId(event as u32), stages: Stages::ALL_COMMANDS };
        steps.push(timeline.slot(queue, position), Phase::Signal, step);
    }
    for Wait { queue, position, source_queue, source, stages, reasons } in walker.waits {
        let event = EventId(
            producers.partition_point(|&producer| producer < (source_queue, position_of(source)))
                as u32,
        );
        let stages =
            if stages.contains(Stages::ALL_COMMANDS) { Stages::ALL_COMMANDS } else { stages };
        let step = Step::WaitEvent { event, frames_back: frames_back(source), stages, reasons };
        steps.push(timeline.slot(queue, position), Phase::WaitEvent, step);
    }
    Signals(producers)
}

impl Walker<'_> {
    /// Walks one frame, which follows the frame of the last walk.
    fn walk(&mut self, crossings: &[&[&Crossing]]) {
        self.earlier_clocks.clone_from(&self.clocks);
        for knowledge in &mut self.knowledge {
            knowledge.clock = knowledge.clock.map(|time| time - FRAME);
        }
        for (queue, position) in self.timeline.walk() {
            let slot = self.timeline.slot(queue, position);
            let mut knowledge = self.knowledge[queue as usize];
            for &wait in &self.waits_at[slot] {
                let Wait { source_queue, source, .. } = self.waits[wait as usize];
                knowledge.learn(self.news(source_queue, source), wait as usize);
            }
            if !crossings[slot].is_empty() {
                self.stop(queue, position, crossings[slot], &mut knowledge);
            }
            knowledge.clock[queue as usize] = position;
            (self.knowledge[queue as usize], self.clocks[slot]) = (knowledge, knowledge.clock);
        }
    }

    /// What a wait for a signal at this time tells.
    fn news(&self, queue: Queue, time: Time) -> Clock {
        let clocks = if time < 0 { &self.earlier_clocks } else { &self.clocks };
        clocks[self.timeline.slot(queue, time)].map(|known| known + frame_of(time))
    }

    fn stop(
        &mut self,
        queue: Queue,
        position: Time,
        crossings: &[&Crossing],
        knowledge: &mut Knowledge,
    ) {
        let mut wanted = [None; QUEUES];
        for crossing in crossings
            .iter()
            .filter(|crossing| crossing.source > knowledge.clock[crossing.source_queue as usize])
        {
            let wanted = &mut wanted[crossing.source_queue as usize];
            *wanted = Some((crossing.source_queue, crossing.source)).max(*wanted);
        }
        for &(source_queue, source) in wanted.iter().flatten() {
            let implies = |&(other, time): &(Queue, Time)| {
                other != source_queue && self.news(other, time)[source_queue as usize] >= source
            };
            if !wanted.iter().flatten().any(implies) {
                knowledge.learn(self.news(source_queue, source), self.waits.len());
                self.waits_at[self.timeline.slot(queue, position)].push(self.waits.len() as u32);
                self.waits.push(Wait {
                    queue,
                    position,
                    source_queue,
                    source,
                    stages: Stages::NONE,
                    reasons: Vec::new(),
                });
            }
        }
        for crossing in crossings {
            let wait = &mut self.waits[knowledge.told_by[crossing.source_queue as usize] as usize];
            wait.stages |= crossing.stages;
            wait.reasons.push(crossing.reason);
        }
    }
}
