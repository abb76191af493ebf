//! A plan as one web page. This gathers what the page shows; `viewer/model.js` has its types.

use super::data::{Data, Record};
use super::labels::{Labels, shortened};
use super::links::{Spot, steps};
use super::phrases::{bytes, count, scope};
use super::{Summary, View, culled};
use crate::{Dependency, Dimension, Graph, PassId, Plan, ResourceDesc, ResourceId, Step};

const BEFORE_DATA: &str = concat!(
    include_str!("viewer/page.html"),
    "<style>\n",
    include_str!("viewer/style.css"),
    "</style>\n<script type=\"application/json\" id=\"plan\">\n",
);

const AFTER_DATA: &str = concat!(
    "</script>\n<script>\n\"use strict\";\n",
    include_str!("viewer/model.js"),
    include_str!("viewer/lanes.js"),
    include_str!("viewer/resources.js"),
    include_str!("viewer/inspector.js"),
    include_str!("viewer/controls.js"),
    "</script>\n",
);

impl Plan {
    /// This plan of `graph` as one HTML file that needs no network: a lane for each queue, the
    /// resources' lifetimes, a map of memory over time, and the reason for each step.
    ///
    /// Widths follow the costs that `graph` has now, so [`Graph::set_cost`] shows measured times.
    ///
    /// # Panics
    /// If this is the plan of another graph.
    pub fn html(&self, graph: &Graph) -> String {
        // Only `<` can end a script element or start a comment in one, and here it is always in a string.
        let data =
            View::new(self, graph).page_data(&Labels::bare(graph)).json().replace('<', "\\u003c");
        [BEFORE_DATA, &data, AFTER_DATA].concat()
    }
}

/// Keeps a sum of huge costs a JSON number.
fn finite(microseconds: f64) -> f32 {
    (microseconds as f32).clamp(0.0, f32::MAX)
}

fn describe(desc: &ResourceDesc) -> String {
    let Some(image) = desc.as_image() else { return bytes(desc.packed_bytes().unwrap_or(0)) };
    let [width, height, depth] = image.size;
    let mut text = match image.dimension {
        Dimension::D2 => format!("{}, {width} x {height}", image.format),
        Dimension::D3 => format!("{}, {width} x {height} x {depth}", image.format),
        Dimension::Cube => format!("{}, {width} x {height} cube", image.format),
    };
    for (number, noun) in [(image.mips, "mip"), (image.layers, "layer"), (image.samples, "sample")]
    {
        if number > 1 {
            text += &format!(", {}", count(number as usize, noun));
        }
    }
    text
}

impl View<'_> {
    fn page_data<'v>(&'v self, names: &'v Labels) -> Record<'v> {
        let (plan, summary) = (self.plan, Summary::new(self.plan, self.graph, &self.labels));
        let figures =
            summary.figures().map(|(heading, text)| Data::list([heading.to_owned(), text]));
        let queues = plan.queues.iter().map(|queue| {
            Record::new()
                .with("kind", queue.kind.name())
                .with("stops", queue.stops())
                .with("passes", Data::list(queue.passes().map(|pass| pass.0)))
        });
        let shown = steps(plan).filter(|(_, step)| {
            !matches!(step, Step::Pass { .. } | Step::UpdateFence { .. } | Step::SignalEvent { .. })
        });
        Record::new()
            .with("name", shortened(self.graph.name()))
            .with("figures", Data::lines(figures))
            .with("frameTime", finite(summary.estimated_frame_time))
            .with("bytes", plan.memory.bytes)
            .with("unaliasedBytes", plan.memory.unaliased_bytes)
            .with("heaps", Data::list(plan.memory.heaps.iter().map(|heap| heap.size)))
            .with("queues", Data::lines(queues))
            .with("passes", Data::lines(self.page_passes(names)))
            .with("resources", Data::lines(self.page_resources(names)))
            .with("steps", Data::lines(shown.map(|(spot, step)| self.page_step(spot, step))))
    }

    fn page_passes<'v>(&'v self, names: &'v Labels) -> impl Iterator<Item = Record<'v>> {
        /// The cost that every pass has where widths are equal. An event's price is then a small gap.
        const EVEN_COST: f32 = 100.0;
        let (plan, graph) = (self.plan, self.graph);
        let estimate = plan.estimate(graph);
        let mut even = graph.clone();
        even.passes.iter_mut().for_each(|pass| pass.cost = Some(EVEN_COST));
        let even = plan.estimate(&even);
        let mut critical = vec![false; graph.passes.len()];
        estimate.critical_path.iter().for_each(|pass| critical[pass.index()] = true);
        let mut reasons = culled::reasons(plan, graph, &self.labels).into_iter().peekable();
        graph.passes.iter().enumerate().map(move |(index, info)| {
            let pass = PassId(index as u32);
            let reason = reasons.next_if(|(culled, _)| *culled == pass).map(|(_, reason)| reason);
            let uses = info.use_indices().map(|index| {
                let used = &graph.uses[index];
                Record::new()
                    .with("resource", used.resource.0)
                    .with("range", self.range(used.resource, used.range, used.previous))
                    .with("manner", self.manner(index, reason.is_none()))
                    .with_flag("writes", used.access.is_write())
            });
            Record::new()
                .with("name", names.pass(pass))
                .with("kind", info.kind.name())
                .with("cost", finite(info.cost_or_default().into()))
                .with_flag("defaultCost", info.cost.is_none())
                .with("start", finite(estimate.starts[index].unwrap_or(0.0)))
                .with("slot", finite(even.starts[index].unwrap_or(0.0)) / EVEN_COST)
                .with_flag("critical", critical[index])
                .with("uses", Data::list(uses))
                .with_some("culled", reason)
        })
    }

    fn page_resources<'v>(&'v self, names: &'v Labels) -> impl Iterator<Item = Record<'v>> {
        let mut placements = vec![None; self.graph.resources.len()];
        self.plan
            .memory
            .placements
            .iter()
            .for_each(|placed| placements[placed.resource.index()] = Some(placed));
        self.graph.resources.iter().zip(placements).zip(0..).map(|((info, placed), id)| {
            let planned = self.plan.resources[id as usize];
            let placed = placed.map(|placed| {
                Record::new()
                    .with("heap", placed.heap)
                    .with("offset", placed.offset)
                    .with("size", placed.size)
            });
            Record::new()
                .with("name", names.resource(ResourceId(id)))
                .with("noun", info.desc.noun())
                .with("life", info.desc.life().name())
                .with("description", describe(&info.desc))
                .with("usage", planned.usage.to_string())
                .with_flag("concurrent", planned.concurrent)
                .with_some("placement", placed)
        })
    }

    fn page_step(&self, spot: Spot, step: &Step) -> Record<'_> {
        let (link, number) = (self.links.at(spot), |pass: Option<PassId>| pass.map(|pass| pass.0));
        let source = link.source.map(|source| {
            Record::new()
                .with("queue", source.queue)
                .with_some("before", number(self.links.at(source).before))
                .with("heading", self.heading(source))
                .with_flag("reuses", self.links.at(source).reuses)
        });
        let record = Record::new()
            .with("op", step.op())
            .with("queue", spot.queue)
            .with("heading", self.heading(spot))
            .with_some("before", number(link.before))
            .with_some("after", number(link.after))
            .with_flag("leadsIn", link.after.is_some() && self.leads_in(spot))
            .with_some("source", source)
            .with(
                "dependencies",
                Data::list(step.dependencies().iter().map(|one| self.page_dependency(spot, one))),
            );
        match *step {
            Step::WaitFence { fence, .. } => record.with("number", fence.0),
            Step::WaitEvent { event, frames_back, .. } => {
                record.with("number", event.0).with("framesBack", frames_back)
            }
            Step::AcquireImage { resource, .. }
            | Step::Present { resource }
            | Step::ReadBack { resource, .. } => record.with("resource", resource.0),
            _ => record,
        }
    }

    fn page_dependency(&self, spot: Spot, dependency: &Dependency) -> Record<'_> {
        let layouts = || format!("{} \u{2192} {}", dependency.old_layout, dependency.new_layout);
        let has_scopes = !(dependency.src.stages | dependency.dst.stages).is_empty();
        Record::new()
            .with_some("resource", dependency.resource.map(|resource| resource.0))
            .with_some(
                "range",
                dependency.resource.map(|id| self.range(id, dependency.range, dependency.previous)),
            )
            .with("hazard", dependency.hazard.name())
            .with_some("from", dependency.from.map(|pass| pass.0))
            .with_some("to", dependency.to.map(|pass| pass.0))
            .with_if(dependency.frames_back > 0, "framesBack", dependency.frames_back)
            .with_if(has_scopes, "src", scope(dependency.src))
            .with_if(has_scopes, "dst", scope(dependency.dst))
            .with_some("layouts", dependency.changes_layout().then(layouts))
            .with_some("transfer", self.change_of_owner(spot, dependency))
    }
}
