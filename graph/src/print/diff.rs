//! What changed between two plans. Passes and resources are matched by name, and waits by what they
//! are for, so that renumbered passes, fences and events are no change.

use std::collections::HashMap;

use super::links::steps;
use super::phrases::{bytes, time};
use super::text::section;
use super::{Summary, View, put};
use crate::{Graph, Plan, Step};

impl Plan {
    /// Says what changes from this plan of `graph` to the plan `new` of `new_graph`: the figures, and
    /// each pass, wait and transient that differs.
    pub fn diff(&self, graph: &Graph, new: &Plan, new_graph: &Graph) -> String {
        let views = [View::new(self, graph), View::new(new, new_graph)];
        let mut lists = String::new();
        section(&mut lists, "passes", changes(views.each_ref().map(View::pass_facts)));
        section(&mut lists, "order", moves(&views));
        section(&mut lists, "waits and barriers", changes(views.each_ref().map(View::wait_facts)));
        section(&mut lists, "transients", changes(views.each_ref().map(View::memory_facts)));
        let [old, new] = views.each_ref().map(View::figures);
        if lists.is_empty() && old == new {
            return "no difference in passes, stops, waits or memory\n".to_owned();
        }
        let mut out = String::new();
        put!(out, "{:<26}{:>12}{:>12}{:>13}", "", "old", "new", "change");
        for ((name, unit, old), (_, _, new)) in old.into_iter().zip(new) {
            let sign = if new > old { '+' } else { '-' };
            let change = if old == new {
                String::new()
            } else {
                format!("{sign}{}", unit.show(old.abs_diff(new)))
            };
            put!(
                out,
                "{}",
                format!("{name:<26}{:>12}{:>12}{change:>13}", unit.show(old), unit.show(new))
                    .trim_end()
            );
        }
        out + &lists
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Count,
    Bytes,
    Microseconds,
}

impl Unit {
    fn show(self, value: u64) -> String {
        match self {
            Unit::Count => value.to_string(),
            Unit::Bytes => bytes(value),
            Unit::Microseconds => time(value as f64),
        }
    }
}

/// What a line is about, and what the plan says of that.
type Fact = (String, String);

/// A line for each subject that is gone (`-`), that is new (`+`), or of which something else is said (`~`).
fn changes([old, new]: [Vec<Fact>; 2]) -> impl Iterator<Item = String> {
    let mut unmatched: HashMap<&str, Vec<usize>> = HashMap::new();
    for (index, (subject, _)) in old.iter().enumerate().rev() {
        unmatched.entry(subject).or_default().push(index);
    }
    let (mut gone, mut lines) = (vec![true; old.len()], Vec::new());
    for (subject, now) in &new {
        let Some(index) = unmatched.get_mut(&**subject).and_then(Vec::pop) else {
            lines.push(format!("+ {subject}: {now}"));
            continue;
        };
        gone[index] = false;
        match &old[index].1 {
            was if was == now => {}
            was if was.len() + now.len() < 80 => {
                lines.push(format!("~ {subject}: {now} (was {was})"))
            }
            was => lines.push(format!("~ {subject}\n      was {was}\n      now {now}")),
        }
    }
    let gone = old
        .iter()
        .zip(gone)
        .filter(|(_, gone)| *gone)
        .map(|((subject, was), _)| format!("- {subject}: {was}"));
    gone.chain(lines).collect::<Vec<_>>().into_iter()
}

/// The fewest passes whose moves turn each queue's old order into its new one.
fn moves([old, new]: &[View<'_>; 2]) -> impl Iterator<Item = String> {
    let mut lines = Vec::new();
    for queue in &new.plan.queues {
        let before = old
            .plan
            .queues
            .iter()
            .filter(|other| other.kind == queue.kind)
            .flat_map(|other| other.passes());
        let places: HashMap<&str, usize> =
            before.map(|pass| old.labels.pass(pass)).zip(0..).collect();
        let order: Vec<&str> = queue.passes().map(|pass| new.labels.pass(pass)).collect();
        let kept: Vec<(usize, usize)> = order
            .iter()
            .enumerate()
            .filter_map(|(now, label)| Some((now, *places.get(label)?)))
            .collect();
        // Those that stay are a longest run whose old places rise.
        let (mut ends, mut previous) = (Vec::<usize>::new(), Vec::new());
        for (index, &(_, place)) in kept.iter().enumerate() {
            let length = ends.partition_point(|&end| kept[end].1 < place);
            previous.push(length.checked_sub(1).map(|shorter| ends[shorter]));
            if length == ends.len() { ends.push(index) } else { ends[length] = index }
        }
        let mut moved = vec![true; kept.len()];
        std::iter::successors(ends.last().copied(), |&index| previous[index])
            .for_each(|index| moved[index] = false);
        lines.extend(kept.iter().zip(moved).filter(|(_, moved)| *moved).map(|(&(now, _), _)| {
            match now {
                0 => format!("~ {}: now first on {}", order[now], queue.kind),
                _ => format!("~ {}: now after {}", order[now], order[now - 1]),
            }
        }));
    }
    lines.into_iter()
}

impl View<'_> {
    fn figures(&self) -> [(&'static str, Unit, u64); 12] {
        let summary = Summary::new(self.plan, self.graph, &self.labels);
        let count = |name, count: usize| (name, Unit::Count, count as u64);
        [
            count("passes", summary.passes),
            count("culled passes", summary.culled),
            count("stops", summary.stops),
            count("fence waits", summary.fence_waits),
            count("event waits", summary.event_waits),
            count("waits for earlier frames", summary.earlier_frame_waits),
            count("plain barriers", summary.barriers),
            count("layout changes", summary.layout_changes),
            count("ownership transfers", summary.ownership_transfers),
            ("memory", Unit::Bytes, self.plan.memory.bytes),
            ("unaliased memory", Unit::Bytes, self.plan.memory.unaliased_bytes),
            (
                "estimated frame time",
                Unit::Microseconds,
                summary.estimated_frame_time.round() as u64,
            ),
        ]
    }

    fn pass_facts(&self) -> Vec<Fact> {
        let running = self.plan.queues.iter().flat_map(|queue| {
            queue.passes().map(|pass| {
                let cost = self.graph.passes.get(pass.index()).and_then(|info| info.cost);
                let mut facts = vec![format!("on {}", queue.kind)];
                facts.extend(
                    cost.map(|cost| time(cost.into())).into_iter().chain(self.attachments(pass)),
                );
                (pass, facts.join(", "))
            })
        });
        let culled = self.plan.culled.iter().map(|&pass| (pass, "culled".to_owned()));
        running
            .chain(culled)
            .map(|(pass, fact)| (self.labels.pass(pass).to_owned(), fact))
            .collect()
    }

    fn wait_facts(&self) -> Vec<Fact> {
        let mut facts = Vec::new();
        for (spot, step) in steps(self.plan) {
            let queue = self.plan.queues[spot.queue].kind;
            let kind = match step {
                Step::Pass { .. } | Step::UpdateFence { .. } | Step::SignalEvent { .. } => continue,
                Step::Barrier { .. } => "barrier",
                Step::WaitFence { .. } => "fence",
                Step::WaitEvent { .. } => "event",
                _ => {
                    facts.push((self.heading(spot), format!("on {queue}")));
                    continue;
                }
            };
            facts.extend(step.dependencies().iter().map(|dependency| {
                let subject = format!(
                    "{kind} on {queue} for {} ({})",
                    self.subject(dependency),
                    self.cause(dependency)
                );
                let effects = match step {
                    Step::WaitEvent { stages, .. } => {
                        format!("before {}", super::phrases::stages(*stages))
                    }
                    _ => self.effects(spot, dependency).join(" | "),
                };
                (subject, effects)
            }));
        }
        facts
    }

    fn memory_facts(&self) -> Vec<Fact> {
        let placements = self.plan.memory.placements.iter();
        placements
            .map(|placed| (self.labels.resource(placed.resource).to_owned(), bytes(placed.size)))
            .collect()
    }
}
