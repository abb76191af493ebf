//! Puts the steps of each queue in order, and numbers the fences.

use super::Job;
use super::demands::Demands;
use super::grouping::group_by_key;
use super::timeline::{Time, Timeline};
use super::touches::Touches;
use crate::{Dependency, FenceId, Life, Queue, QueuePlan, Stages, Step};

/// The order of the steps around one position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    WaitOutside,
    WaitEvent,
    WaitFence,
    Barrier,
    Pass,
    UpdateFence,
    Release,
    Signal,
    Outside,
}

const PHASES: usize = Phase::Outside as usize + 1;

pub(super) struct Steps {
    /// Each step's slot and phase.
    keys: Vec<u32>,
    steps: Vec<Step>,
    /// Until the steps are in order, each update and its wait have a number of their own.
    updates: u32,
}

impl Steps {
    pub fn new(timeline: &Timeline, demands: &Demands) -> Self {
        let capacity = 3 * timeline.slots();
        let mut steps = Self {
            keys: Vec::with_capacity(capacity),
            steps: Vec::with_capacity(capacity),
            updates: 0,
        };
        for wait in &demands.outside_waits {
            steps.push(
                timeline.slot(wait.queue, wait.position),
                Phase::WaitOutside,
                wait.step.clone(),
            );
        }
        steps
    }

    /// Returns the step's index.
    #[inline(always)]
    pub fn push(&mut self, slot: usize, phase: Phase, step: Step) -> u32 {
        self.keys.push((slot * PHASES + phase as usize) as u32);
        self.steps.push(step);
        self.steps.len() as u32 - 1
    }

    /// Returns the index of the wait, which follows the update's.
    #[inline(always)]
    pub fn push_fence(
        &mut self,
        update_slot: usize,
        stages: Stages,
        wait_slot: usize,
        dependencies: Vec<Dependency>,
    ) -> u32 {
        let fence = FenceId(self.updates);
        self.updates += 1;
        self.push(update_slot, Phase::UpdateFence, Step::UpdateFence { fence, stages });
        self.push(wait_slot, Phase::WaitFence, Step::WaitFence { fence, dependencies })
    }

    /// Adds a dependency to a barrier or fence wait.
    #[inline]
    pub fn add(&mut self, step: u32, dependency: &Dependency) {
        if let Step::Barrier { dependencies } | Step::WaitFence { dependencies, .. } =
            &mut self.steps[step as usize]
        {
            dependencies.push(*dependency);
        }
    }

    /// Adds a dependency to a barrier or fence wait, unless one of its latest does the same.
    pub fn add_rider(&mut self, step: u32, rider: Dependency) {
        let (earlier, rest) = self.steps.split_at_mut(step as usize);
        let (Step::Barrier { dependencies } | Step::WaitFence { dependencies, .. }) = &mut rest[0]
        else {
            return;
        };
        let does_the_same = |other: &Dependency| {
            (other.src, other.dst, other.hazard, other.transfer)
                == (rider.src, rider.dst, rider.hazard, None)
                && !other.changes_layout()
                && (other.global || rider.dst.access.is_empty())
        };
        if dependencies.iter().rev().take(8).any(does_the_same) {
            return;
        }
        dependencies.push(rider);
        if let (Step::WaitFence { .. }, Some(Step::UpdateFence { stages, .. })) =
            (&rest[0], earlier.last_mut())
        {
            *stages |= rider.src.stages;
        }
    }

    /// Returns the queues and the number of fences.
    pub fn finish(
        mut self,
        job: Job<'_>,
        timeline: &Timeline,
        touches: &Touches,
    ) -> (Vec<QueuePlan>, u32) {
        let _span = tracing::trace_span!("steps").entered();
        for (&(queue, position), &pass) in timeline.places.iter().zip(&job.live.passes) {
            self.push(timeline.slot(queue, position), Phase::Pass, Step::Pass { pass });
        }
        for (event_use, queue, position) in shared_event_uses(job, timeline, true) {
            self.push(
                timeline.slot(queue, position),
                Phase::Outside,
                Step::SignalShared { event_use },
            );
        }
        for life in [Life::Readback, Life::Swapchain] {
            for departure in touches
                .departures
                .iter()
                .filter(|departure| job.cells.grids[departure.resource.index()].life == life)
            {
                let (resource, queue, layout) =
                    (departure.resource, departure.state.queue, departure.state.layout);
                let step = if life == Life::Readback {
                    Step::ReadBack { resource, layout }
                } else {
                    Step::Present { resource }
                };
                self.push(timeline.slot(queue, timeline.end(queue)), Phase::Outside, step);
            }
        }
        let (starts, order) =
            group_by_key(self.keys.iter().map(|&key| key as usize), timeline.slots() * PHASES);
        let mut numbers = vec![FenceId(0); self.updates as usize];
        let mut fences = 0;
        let queues = job.target.queues().map(|kind| {
            let [first, end] = timeline.bounds(kind).map(|slot| starts[slot * PHASES] as usize);
            // A fence is free again once it has been waited for, and a pass waits before it updates.
            let mut free = Vec::new();
            let steps = order[first..end].iter().map(|&index| {
                let mut step = std::mem::replace(
                    &mut self.steps[index as usize],
                    Step::SignalShared { event_use: 0 },
                );
                match &mut step {
                    Step::UpdateFence { fence, .. } => {
                        let number = free.pop().unwrap_or_else(|| {
                            fences += 1;
                            FenceId(fences - 1)
                        });
                        (numbers[fence.0 as usize], *fence) = (number, number);
                    }
                    Step::WaitFence { fence, .. } => {
                        *fence = numbers[fence.0 as usize];
                        free.push(*fence);
                    }
                    _ => {}
                }
                step
            });
            QueuePlan { kind, steps: steps.collect() }
        });
        (queues.collect(), fences)
    }
}

/// The index and place of each signal of, or else each wait for, a shared event by a pass that runs.
pub(super) fn shared_event_uses(
    job: Job<'_>,
    timeline: &Timeline,
    signals: bool,
) -> Vec<(u32, Queue, Time)> {
    if job.graph.event_uses.is_empty() {
        return Vec::new();
    }
    let mut places = vec![None; job.graph.passes.len()];
    for (pass, &place) in job.live.passes.iter().zip(&timeline.places) {
        places[pass.index()] = Some(place);
    }
    let uses = job.graph.event_uses.iter().enumerate().filter(|(_, used)| used.signal == signals);
    uses.filter_map(|(index, used)| {
        places[used.pass?.index()].map(|(queue, position)| (index as u32, queue, position))
    })
    .collect()
}
