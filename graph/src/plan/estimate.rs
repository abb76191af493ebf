//! How long a frame should take, by the passes' costs and the target's prices.

use crate::{Graph, PassId, Plan, Step};

/// An estimate of one frame that starts on an idle device. Nothing in it is measured.
///
/// A queue runs one pass at a time. A wait for an event ends [`event_price`](crate::Target::event_price)
/// after its signal, and each resource that is acquired costs [`ownership_price`](crate::Target::ownership_price).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Microseconds from the first step to the last.
    pub frame_time: f64,
    /// The passes, in order, of the chain that sets the frame time.
    pub critical_path: Vec<PassId>,
    /// When each pass starts, in microseconds, by [`PassId`]. `None` for a pass that does not run.
    pub starts: Vec<Option<f64>>,
}

/// A time, and the pass that it waited for last.
#[derive(Clone, Copy, Default)]
struct Moment {
    time: f64,
    after: Option<PassId>,
}

impl Plan {
    /// Estimates a frame of this plan, with the costs that `graph` has now.
    pub fn estimate(&self, graph: &Graph) -> Estimate {
        let mut starts = vec![None; graph.passes.len()];
        let mut held_by: Vec<Option<PassId>> = vec![None; graph.passes.len()];
        let steps: usize = self.queues.iter().map(|queue| queue.steps.len()).sum();
        let mut signals: Vec<Option<Moment>> = vec![None; steps.min(self.events as usize)];
        let mut cursors = vec![(0, Moment::default()); self.queues.len()];
        let mut progressed = true;
        while std::mem::take(&mut progressed) {
            for (queue, (next, now)) in self.queues.iter().zip(&mut cursors) {
                while let Some(step) = queue.steps.get(*next) {
                    match step {
                        Step::Pass { pass } if starts.get(pass.index()) == Some(&None) => {
                            (starts[pass.index()], held_by[pass.index()]) =
                                (Some(now.time), now.after);
                            let cost = f64::from(graph.passes[pass.index()].cost_or_default());
                            *now = Moment { time: now.time + cost, after: Some(*pass) };
                        }
                        Step::SignalEvent { event, .. } => {
                            if let Some(signal) = signals.get_mut(event.0 as usize) {
                                *signal = Some(*now);
                            }
                        }
                        Step::WaitEvent { event, frames_back: 0, .. } => {
                            let Some(&Some(signal)) = signals.get(event.0 as usize) else { break };
                            let time = signal.time + f64::from(self.target.event_price);
                            if time > now.time {
                                *now = Moment { time, ..signal };
                            }
                        }
                        Step::Barrier { dependencies } => {
                            let acquires = dependencies
                                .chunk_by(|a, b| a.resource == b.resource)
                                .filter(|ranges| {
                                    ranges.iter().any(|range| {
                                        range
                                            .transfer
                                            .is_some_and(|transfer| transfer.to == queue.kind)
                                    })
                                });
                            now.time +=
                                acquires.count() as f64 * f64::from(self.target.ownership_price);
                        }
                        _ => {}
                    }
                    *next += 1;
                    progressed = true;
                }
            }
        }
        let end = cursors
            .iter()
            .map(|cursor| cursor.1)
            .rev()
            .max_by(|a, b| a.time.total_cmp(&b.time))
            .unwrap_or_default();
        let mut critical_path: Vec<PassId> =
            std::iter::successors(end.after, |pass| held_by[pass.index()]).collect();
        critical_path.reverse();
        Estimate { frame_time: end.time, critical_path, starts }
    }
}
