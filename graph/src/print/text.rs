//! A plan as text. Nothing is aligned in columns, so a change to one step changes only its lines.

use super::labels::quoted;
use super::links::Spot;
use super::phrases::{bytes, is_by_the_way};
use super::{Summary, View, put};
use crate::{Graph, Plan, Resting, Step};

impl Plan {
    /// This plan of `graph` as text, for review and for snapshot tests: a summary, the steps of each
    /// queue with the passes and resources that they are for, and then the memory.
    pub fn text(&self, graph: &Graph) -> String {
        let view = View::new(self, graph);
        let summary = Summary::new(self, graph, &view.labels);
        let mut out = String::new();
        match graph.name() {
            "" => put!(out, "plan"),
            name => put!(out, "plan {}", quoted(name)),
        }
        for (heading, text) in summary.figures() {
            put!(out, "  {heading:<9} {text}");
        }
        for (queue, of_queue) in
            self.queues.iter().enumerate().filter(|(_, queue)| !queue.steps.is_empty())
        {
            let family =
                self.target.family(of_queue.kind).map(|family| format!(" (family {family})"));
            put!(out, "\n{} queue{}", of_queue.kind, family.unwrap_or_default());
            for step in 0..of_queue.steps.len() {
                view.write_step(&mut out, Spot { queue, step });
            }
        }
        section(&mut out, "culled", summary.culled_lines.into_iter());
        section(&mut out, "between frames", view.boundaries());
        let concurrent = self.resources.iter().zip(0..).filter(|(planned, _)| planned.concurrent);
        section(
            &mut out,
            "concurrent",
            concurrent.map(|(_, id)| view.labels.resource(crate::ResourceId(id))),
        );
        view.write_memory(&mut out);
        section(&mut out, "estimated critical path", wrapped(&summary.critical_path).into_iter());
        out
    }
}

pub(super) fn section(
    out: &mut String,
    heading: &str,
    lines: impl Iterator<Item = impl std::fmt::Display>,
) {
    for (index, line) in lines.enumerate() {
        if index == 0 {
            put!(out, "\n{heading}");
        }
        put!(out, "  {line}");
    }
}

/// A chain of passes, on as many lines as it takes.
fn wrapped(path: &[String]) -> Vec<String> {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for pass in path {
        match lines.last_mut() {
            Some(line) if line.len() + pass.len() < WIDTH => *line += &format!(" -> {pass}"),
            Some(_) => lines.push(format!("-> {pass}")),
            None => lines.push(pass.clone()),
        }
    }
    lines
}

impl View<'_> {
    /// Passes stand out to the left of the steps between them.
    pub(super) fn write_step(&self, out: &mut String, spot: Spot) {
        let (step, heading) = (self.step(spot), self.heading(spot));
        match step {
            Step::Pass { pass } => match self.attachments(*pass).join(", ") {
                attachments if attachments.is_empty() => put!(out, "  {heading}"),
                attachments => put!(out, "  {heading}: {attachments}"),
            },
            _ => put!(out, "    {heading}"),
        }
        let has_direct = step.dependencies().iter().any(|one| !is_by_the_way(step, one));
        for dependency in step.dependencies() {
            let also = if has_direct && is_by_the_way(step, dependency) { "also " } else { "" };
            put!(out, "      {also}{}", self.dependency(spot, dependency));
        }
    }

    fn boundaries(&self) -> impl Iterator<Item = String> {
        self.plan.boundaries.iter().map(|boundary| {
            let state = |resting: Resting| match boundary.range {
                crate::Range::Image { .. } => format!("{} on {}", resting.layout, resting.queue),
                crate::Range::Bytes { .. } => format!("on {}", resting.queue),
            };
            let part = self.part(boundary.resource, boundary.range, boundary.previous);
            match boundary.entry {
                Some(entry) if entry == boundary.exit => {
                    format!("{part}: enters and leaves {}", state(entry))
                }
                Some(entry) => {
                    format!("{part}: enters {}, leaves {}", state(entry), state(boundary.exit))
                }
                None => format!("{part}: is discarded, leaves {}", state(boundary.exit)),
            }
        })
    }

    fn write_memory(&self, out: &mut String) {
        let mut placements: Vec<_> = self.plan.memory.placements.iter().collect();
        placements.sort_by_key(|placed| (placed.heap, placed.offset, placed.resource));
        for in_heap in placements.chunk_by(|a, b| a.heap == b.heap) {
            let number = in_heap[0].heap;
            let heap = self.plan.memory.heaps.get(number as usize).copied().unwrap_or_default();
            let dedicated = if heap.dedicated { ", dedicated" } else { "" };
            let lines = in_heap.iter().map(|placed| {
                format!(
                    "{}: {} at {:#x}",
                    self.labels.resource(placed.resource),
                    bytes(placed.size),
                    placed.offset
                )
            });
            section(out, &format!("heap {number} ({}{dedicated})", bytes(heap.size)), lines);
        }
    }
}
