//! One pass of a plan: what it waits for, and why.

use std::collections::HashSet;

use super::links::{Spot, steps};
use super::phrases::{few, stages, time};
use super::text::section;
use super::{View, culled, put};
use crate::{Graph, Layout, Life, PassId, Plan, Step};

impl Plan {
    /// Says where a pass of `graph` runs or why it is culled, what it uses, what it waits for and
    /// why, and what waits for it.
    ///
    /// # Panics
    /// If `graph` has no such pass.
    pub fn explain(&self, graph: &Graph, pass: PassId) -> String {
        let view = View::new(self, graph);
        let mut out = String::new();
        put!(out, "pass {} ({})", view.labels.pass(pass), graph.passes[pass.index()].kind);
        let spot =
            steps(self).find(|(_, step)| **step == Step::Pass { pass }).map(|(spot, _)| spot);
        match spot {
            Some(spot) => view.write_place(&mut out, pass, spot),
            None => {
                let reasons = culled::reasons(self, graph, &view.labels);
                let reason = reasons.iter().find(|(culled, _)| *culled == pass);
                put!(
                    out,
                    "  is culled: {}",
                    reason.map_or("the plan does not say why", |found| &found.1)
                );
                put!(out, "  to run it, read what it writes in a pass that runs, or mark it keep");
            }
        }
        let uses = graph.passes[pass.index()].use_indices();
        section(
            &mut out,
            "uses",
            uses.map(|index| {
                format!("{}: {}", view.used_part(index), view.manner(index, spot.is_some()))
            }),
        );
        if let Some(spot) = spot {
            view.write_waits(&mut out, pass, spot);
        }
        out
    }
}

impl View<'_> {
    pub(super) fn used_part(&self, index: usize) -> String {
        let used = &self.graph.uses[index];
        self.part(used.resource, used.range, used.previous)
    }

    /// How a use is made: its access and stages, and for a pass that runs, its layout and ops.
    pub(super) fn manner(&self, index: usize, runs: bool) -> String {
        let used = &self.graph.uses[index];
        let mut text = format!("{} in {}", used.access, stages(used.scope.stages));
        if used.discard {
            text += if used.clear { ", clears" } else { ", discards" };
        }
        if let Some(planned) = self.plan.uses.get(index).filter(|_| runs) {
            if planned.layout != Layout::Undefined {
                text += &format!(" | layout {}", planned.layout);
            }
            if used.access.is_attachment() && used.access != crate::Access::Resolve {
                text += &format!(" | {}/{}", planned.load, planned.store);
            }
        }
        text
    }

    fn write_place(&self, out: &mut String, pass: PassId, spot: Spot) {
        let (info, queue) = (&self.graph.passes[pass.index()], &self.plan.queues[spot.queue]);
        let number = queue.passes().take_while(|&other| other != pass).count() + 1;
        let asked = match info.queue {
            Some(wanted) if self.plan.target.family(wanted).is_none() => {
                format!(" (the target has no {wanted} queue)")
            }
            Some(wanted) if wanted != queue.kind => format!(" (it asked for the {wanted} queue)"),
            _ => String::new(),
        };
        put!(
            out,
            "  runs on the {} queue{asked}, as pass {number} of {}",
            queue.kind,
            queue.passes().count()
        );
        let estimate = self.plan.estimate(self.graph);
        if let Some(start) = estimate.starts[pass.index()] {
            let on = if estimate.critical_path.contains(&pass) { "on" } else { "off" };
            let cost = time(info.cost_or_default().into());
            put!(
                out,
                "  estimate: starts at {}, takes {cost}, is {on} the critical path",
                time(start)
            );
        }
        let outliving = self.graph.uses_of(pass).iter().filter(|used| {
            used.access.is_write()
                && self.graph.resources[used.resource.index()].desc.life() != Life::Transient
        });
        let outliving = few(outliving.map(|used| self.labels.resource(used.resource)));
        if info.keep {
            put!(out, "  is not culled because it is marked keep");
        } else if !outliving.is_empty() {
            put!(out, "  is not culled because what it writes outlives the frame: {outliving}");
        } else if self.graph.event_uses.iter().any(|used| used.signal && used.pass == Some(pass)) {
            put!(out, "  is not culled because it signals a shared event");
        } else {
            put!(out, "  is not culled because a pass that runs needs what it writes");
        }
    }

    /// Whether a step in the gap before a pass is that pass's, and not the earlier one's.
    pub(super) fn leads_in(&self, spot: Spot) -> bool {
        let queue = self.plan.queues[spot.queue].kind;
        match self.step(spot) {
            Step::Barrier { dependencies } => dependencies.iter().any(|one| {
                one.transfer.is_none_or(|moved| moved.to == queue)
                    && one.to.is_some()
                    && one.to == self.links.at(spot).after
            }),
            step => step.stops(),
        }
    }

    fn write_waits(&self, out: &mut String, pass: PassId, at: Spot) {
        let used: HashSet<_> =
            self.graph.uses_of(pass).iter().map(|used| (used.resource, used.previous)).collect();
        let [mut own, mut earlier, mut waiters] = [const { String::new() }; 3];
        // The latest step before the pass on its queue that is about each resource.
        let mut explained = HashSet::new();
        let mut shared = Vec::new();
        for (spot, step) in
            steps(self.plan).rev().filter(|(spot, _)| spot.queue == at.queue && spot.step < at.step)
        {
            let is_own = self.links.at(spot).after == Some(pass) && self.leads_in(spot);
            let about = step
                .dependencies()
                .iter()
                .filter_map(|one| Some(((one.resource?, one.previous), one)));
            let about: Vec<_> = about
                .filter(|(key, one)| {
                    used.contains(key) && (!explained.contains(key) || one.to == Some(pass))
                })
                .collect();
            explained.extend(about.iter().map(|(key, _)| *key));
            if !is_own && !about.is_empty() {
                shared.push((spot, about));
            }
        }
        for (spot, about) in shared.into_iter().rev() {
            let before = self.links.at(spot).after.map_or("", |pass| self.labels.pass(pass));
            put!(earlier, "    {} (stands before {before})", self.heading(spot));
            for (_, dependency) in about {
                put!(earlier, "      {}", self.dependency(spot, dependency));
            }
        }
        for (spot, step) in steps(self.plan) {
            let link = self.links.at(spot);
            if link.after == Some(pass) && self.leads_in(spot) {
                self.write_step(&mut own, spot);
                continue;
            }
            let mut caused =
                step.dependencies().iter().filter(|one| one.from == Some(pass)).peekable();
            let signals = matches!(step, Step::SignalShared { .. }) && link.before == Some(pass);
            if caused.peek().is_some() || signals {
                put!(
                    waiters,
                    "    {} (on {})",
                    self.heading(spot),
                    self.plan.queues[spot.queue].kind
                );
                caused.for_each(|dependency| {
                    put!(waiters, "      {}", self.dependency(spot, dependency))
                });
            }
        }
        let nothing = "    nothing: the queue does not stop before it\n";
        *out += &format!("\nwaits for\n{}", if own.is_empty() { nothing } else { &own });
        for (heading, lines) in
            [("earlier steps about what it uses", earlier), ("is waited for by", waiters)]
        {
            if !lines.is_empty() {
                *out += &format!("\n{heading}\n{lines}");
            }
        }
    }
}
