//! A plan as JSON. A key whose value is false, zero frames or nothing is left out.

use super::culled;
use super::data::{Data, Record};
use super::labels::{Labels, shortened};
use crate::{Boundary, Dependency, Graph, Plan, Range, ResourceId, Resting, Stages, Step, Target};

const VERSION: u32 = 1;

impl Plan {
    /// This plan of `graph` as JSON. It holds the whole plan, so `Plan::parse` gives an equal one back.
    ///
    /// # Panics
    /// If the plan refers to a pass or resource that `graph` lacks.
    pub fn json(&self, graph: &Graph) -> String {
        let queues = self.queues.iter().map(|queue| {
            let steps = Data::lines(queue.steps.iter().map(|what| step(graph, what)));
            Record::new().with("kind", queue.kind.name()).with("steps", steps)
        });
        let reasons =
            culled::reasons(self, graph, &Labels::new(graph)).into_iter().map(|(pass, reason)| {
                Record::new()
                    .with("pass", pass.0)
                    .with("name", graph.pass_name(pass))
                    .with("reason", reason)
            });
        let resources = self.resources.iter().zip(0..).map(|(planned, id)| {
            Record::new()
                .with("name", graph.resource_name(ResourceId(id)))
                .with("usage", Data::list(planned.usage.names()))
                .with_flag("concurrent", planned.concurrent)
        });
        Record::new()
            .with("version", VERSION)
            .with("name", graph.name())
            .with("queues", Data::lines(queues))
            .with("culled", Data::list(self.culled.iter().map(|pass| pass.0)))
            .with("culled_reasons", Data::lines(reasons))
            .with("memory", self.memory_record(graph))
            .with("events", self.events)
            .with("fences", self.fences)
            .with("target", target(&self.target))
            .with("resources", Data::lines(resources))
            .with("passes", self.passes_data(graph))
            .with(
                "boundaries",
                Data::lines(self.boundaries.iter().map(|range| boundary(graph, range))),
            )
            .with("estimate", self.estimate_record(graph))
            .json()
    }

    fn memory_record<'g>(&self, graph: &'g Graph) -> Record<'g> {
        let memory = &self.memory;
        let heaps = memory.heaps.iter().map(|heap| {
            Record::new()
                .with("size", heap.size)
                .with("alignment", heap.alignment)
                .with("memory_types", heap.memory_types)
                .with_flag("dedicated", heap.dedicated)
        });
        let placements = memory.placements.iter().map(|placed| {
            Record::new()
                .with("resource", graph.resource_name(placed.resource))
                .with("resource_index", placed.resource.0)
                .with("heap", placed.heap)
                .with("offset", placed.offset)
                .with("size", placed.size)
        });
        Record::new()
            .with("bytes", memory.bytes)
            .with("unaliased_bytes", memory.unaliased_bytes)
            .with("peak_live_bytes", memory.peak_live_bytes)
            .with("heaps", Data::lines(heaps))
            .with("placements", Data::lines(placements))
    }

    /// Every declared pass, with what was decided for each of its uses.
    fn passes_data<'g>(&self, graph: &'g Graph) -> Data<'g> {
        Data::lines(graph.passes.iter().zip(0..).map(|(info, id)| {
            let uses = info.use_indices().filter_map(|index| {
                let (planned, attached) =
                    (self.uses.get(index)?, graph.uses[index].access.is_attachment());
                let record = Record::new()
                    .with_if(planned.layout != Default::default(), "layout", planned.layout.name())
                    .with_if(
                        attached || planned.load != Default::default(),
                        "load",
                        planned.load.name(),
                    )
                    .with_if(
                        attached || planned.store != Default::default(),
                        "store",
                        planned.store.name(),
                    );
                Some(record)
            });
            Record::new()
                .with("name", graph.pass_name(crate::PassId(id)))
                .with("uses", Data::list(uses))
        }))
    }

    fn estimate_record(&self, graph: &Graph) -> Record<'static> {
        let estimate = self.estimate(graph);
        Record::new()
            .with("frame_time", (estimate.frame_time as f32).min(f32::MAX))
            .with("critical_path", Data::list(estimate.critical_path.iter().map(|pass| pass.0)))
    }
}

fn target(target: &Target) -> Record<'static> {
    Record::new()
        .with("graphics_family", target.graphics_family)
        .with_some("compute_family", target.compute_family)
        .with_some("transfer_family", target.transfer_family)
        .with_flag("coarse_transfers", target.coarse_transfers)
        .with_flag("separate_depth_stencil", target.separate_depth_stencil)
        .with("buffer_image_granularity", target.buffer_image_granularity)
        .with_if(target.max_allocation != u64::MAX, "max_allocation", target.max_allocation)
        .with("event_price", target.event_price)
        .with("ownership_price", target.ownership_price)
}

/// Names need not be unique, so the number is there too. The name may stand very often, so a long one is cut.
fn with_resource<'g>(record: Record<'g>, graph: &'g Graph, resource: ResourceId) -> Record<'g> {
    record
        .with("resource", shortened(graph.resource_name(resource)))
        .with("resource_index", resource.0)
}

fn with_range(record: Record<'_>, range: Range) -> Record<'_> {
    match range {
        Range::EMPTY => record,
        Range::Image { aspects, mips, layers } => record
            .with("aspect", Data::list(aspects.names()))
            .with("mips", mips)
            .with("layers", layers),
        Range::Bytes { offset, size } => record.with("bytes", Data::list([offset, size])),
    }
}

fn with_frames_back(record: Record<'_>, frames_back: u8) -> Record<'_> {
    record.with_flag("previous_frame", frames_back > 0).with_if(
        frames_back > 1,
        "frames_back",
        frames_back,
    )
}

fn step<'g>(graph: &'g Graph, step: &Step) -> Record<'g> {
    let record = Record::new().with("op", step.op());
    let names = |stages: &Stages| Data::list(stages.names());
    let dependencies = || Data::lines(step.dependencies().iter().map(|one| dependency(graph, one)));
    let shared = |record: Record<'g>, index: u32| {
        let used = graph.event_uses[index as usize];
        record
            .with("shared_event", shortened(graph.shared_event_name(used.event)))
            .with("value", used.value)
            .with("event_use", index)
    };
    match step {
        Step::Pass { pass } => record.with("pass", pass.0).with("name", graph.pass_name(*pass)),
        Step::Barrier { .. } => record.with("dependencies", dependencies()),
        Step::UpdateFence { fence, stages } => {
            record.with("fence", fence.0).with("stages", names(stages))
        }
        Step::WaitFence { fence, .. } => {
            record.with("fence", fence.0).with("dependencies", dependencies())
        }
        Step::SignalEvent { event, stages } => {
            record.with("event", event.0).with("stages", names(stages))
        }
        Step::WaitEvent { event, frames_back, stages, .. } => {
            with_frames_back(record.with("event", event.0), *frames_back)
                .with("stages", names(stages))
                .with("reasons", dependencies())
        }
        Step::WaitShared { event_use, stages } => {
            shared(record, *event_use).with("stages", names(stages))
        }
        Step::SignalShared { event_use } => shared(record, *event_use),
        Step::AcquireImage { resource, stages } => {
            with_resource(record, graph, *resource).with("stages", names(stages))
        }
        Step::Present { resource } => with_resource(record, graph, *resource),
        Step::ReadBack { resource, layout } => {
            with_resource(record, graph, *resource).with("layout", layout.name())
        }
    }
}

fn dependency<'g>(graph: &'g Graph, dependency: &Dependency) -> Record<'g> {
    let record = match dependency.resource {
        Some(resource) => with_resource(Record::new(), graph, resource),
        None => Record::new(),
    };
    let record = with_range(record, dependency.range)
        .with_flag("previous", dependency.previous)
        .with("hazard", dependency.hazard.name())
        .with_some("from", dependency.from.map(|pass| pass.0))
        .with_some("to", dependency.to.map(|pass| pass.0));
    let has_layouts = (dependency.old_layout, dependency.new_layout) != Default::default();
    let transfer = dependency
        .transfer
        .map(|moved| Record::new().with("from", moved.from.name()).with("to", moved.to.name()));
    with_frames_back(record, dependency.frames_back)
        .with("src", dependency.src)
        .with("dst", dependency.dst)
        .with_flag("global", dependency.global)
        .with_if(has_layouts, "old_layout", dependency.old_layout.name())
        .with_if(has_layouts, "new_layout", dependency.new_layout.name())
        .with_some("transfer", transfer)
}

fn boundary<'g>(graph: &'g Graph, boundary: &Boundary) -> Record<'g> {
    let state = |resting: Resting| {
        Record::new().with("layout", resting.layout.name()).with("queue", resting.queue.name())
    };
    with_range(with_resource(Record::new(), graph, boundary.resource), boundary.range)
        .with_flag("previous", boundary.previous)
        .with_some("entry", boundary.entry.map(state))
        .with("exit", state(boundary.exit))
}
