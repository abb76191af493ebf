//! A plan in a few figures.

use std::fmt;

use super::labels::Labels;
use super::phrases::{bytes, count, time};
use super::{culled, links};
use crate::{Graph, Plan, Queue, Step};

/// The figures of a plan. It prints as about ten lines.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The passes that run.
    pub passes: usize,
    /// The passes that do not.
    pub culled: usize,
    /// The [stops](crate::QueuePlan::stops) of all queues.
    pub stops: usize,
    /// The waits for an event of the same frame.
    pub event_waits: usize,
    /// The waits for an event of an earlier frame.
    pub earlier_frame_waits: usize,
    /// The waits for a fence.
    pub fence_waits: usize,
    /// The plain barrier steps.
    pub barriers: usize,
    /// The ranges that change layout. One that also changes owner counts once.
    pub layout_changes: usize,
    /// The ranges that move to another queue family.
    pub ownership_transfers: usize,
    /// The [estimated](crate::Estimate) frame time in microseconds.
    pub estimated_frame_time: f64,
    /// Each queue, with its passes and its stops.
    queues: Vec<(Queue, usize, usize)>,
    events: usize,
    fences: usize,
    memory: String,
    pub(super) critical_path: Vec<String>,
    pub(super) culled_lines: Vec<String>,
}

impl Plan {
    /// The figures of this plan of `graph`.
    pub fn summary(&self, graph: &Graph) -> Summary {
        Summary::new(self, graph, &Labels::new(graph))
    }
}

impl Summary {
    pub(super) fn new(plan: &Plan, graph: &Graph, labels: &Labels) -> Self {
        let (estimate, memory) = (plan.estimate(graph), &plan.memory);
        let culled = culled::reasons(plan, graph, labels);
        let mut summary = Self {
            culled: plan.culled.len(),
            stops: plan.stops(),
            estimated_frame_time: estimate.frame_time,
            queues: plan
                .queues
                .iter()
                .map(|queue| (queue.kind, queue.passes().count(), queue.stops()))
                .collect(),
            events: plan.events as usize,
            fences: plan.fences as usize,
            memory: match memory.heaps.len() {
                0 => "no transients".to_owned(),
                heaps => format!(
                    "{} in {} ({} unaliased, {} live at the peak)",
                    bytes(memory.bytes),
                    count(heaps, "heap"),
                    bytes(memory.unaliased_bytes),
                    bytes(memory.peak_live_bytes),
                ),
            },
            critical_path: estimate
                .critical_path
                .iter()
                .map(|&pass| labels.pass(pass).to_owned())
                .collect(),
            culled_lines: culled
                .iter()
                .map(|(pass, why)| format!("{}: {why}", labels.pass(*pass)))
                .collect(),
            ..Self::default()
        };
        for (spot, step) in links::steps(plan) {
            match step {
                Step::Pass { .. } => summary.passes += 1,
                Step::WaitEvent { frames_back: 0, .. } => summary.event_waits += 1,
                Step::WaitEvent { .. } => summary.earlier_frame_waits += 1,
                Step::WaitFence { .. } => summary.fence_waits += 1,
                Step::Barrier { .. } => summary.barriers += 1,
                _ => {}
            }
            if let Step::Barrier { dependencies } | Step::WaitFence { dependencies, .. } = step {
                let queue = plan.queues[spot.queue].kind;
                for done in dependencies
                    .iter()
                    .filter(|done| done.transfer.is_none_or(|moved| moved.to == queue))
                {
                    summary.layout_changes += usize::from(done.changes_layout());
                    summary.ownership_transfers += usize::from(done.transfer.is_some());
                }
            }
        }
        summary
    }

    /// The lines that do not grow with the plan, each as a heading and its text.
    pub(super) fn figures(&self) -> [(&'static str, String); 6] {
        let by_queue = |figure: fn(&(Queue, usize, usize)) -> usize| {
            let parts: Vec<_> =
                self.queues.iter().map(|queue| format!("{} {}", queue.0, figure(queue))).collect();
            if parts.len() > 1 { format!(" ({})", parts.join(", ")) } else { String::new() }
        };
        let waits = format!(
            "{} on {}, {} on {} ({} for earlier frames)",
            self.fence_waits,
            count(self.fences, "fence"),
            self.event_waits + self.earlier_frame_waits,
            count(self.events, "event"),
            self.earlier_frame_waits,
        );
        let changes = [
            count(self.barriers, "plain barrier"),
            count(self.layout_changes, "layout change"),
            count(self.ownership_transfers, "ownership transfer"),
        ];
        [
            (
                "passes",
                format!("{}{}, {} culled", self.passes, by_queue(|queue| queue.1), self.culled),
            ),
            ("stops", format!("{}{}", self.stops, by_queue(|queue| queue.2))),
            ("waits", waits),
            ("barriers", changes.join(", ")),
            ("memory", self.memory.clone()),
            (
                "estimate",
                format!("{} for a frame, from the passes' costs", time(self.estimated_frame_time)),
            ),
        ]
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CULLED_SHOWN: usize = 5;
        for (heading, text) in self.figures() {
            writeln!(f, "{heading:<9} {text}")?;
        }
        let path = match &self.critical_path[..] {
            [a, b, c, between @ .., y, z] if between.len() > 1 => {
                format!("{a} -> {b} -> {c} -> ({} more) -> {y} -> {z}", between.len())
            }
            [] => "no pass".to_owned(),
            all => all.join(" -> "),
        };
        write!(f, "estimate  critical path: {path}")?;
        for line in self.culled_lines.iter().take(CULLED_SHOWN) {
            write!(f, "\nculled    {line}")?;
        }
        if self.culled_lines.len() > CULLED_SHOWN {
            write!(f, "\nculled    and {} more", self.culled_lines.len() - CULLED_SHOWN)?;
        }
        Ok(())
    }
}
