//! Small graphs, and questions about their plans.

pub use fenceline_graph::*;

pub const ONE: Target = Target::one_queue();
pub const THREE: Target = Target::three_queues();
pub const RGBA: ImageDesc = ImageDesc::new(Format::R8G8B8A8_UNORM, [64, 64]);
pub const DEPTH: ImageDesc = ImageDesc::new(Format::D32_SFLOAT, [64, 64]);
pub const IMPORTED: BufferDesc = BufferDesc::new(1024).life(Life::Imported);

/// Compiles and verifies.
#[track_caller]
pub fn compile(graph: &Graph, target: &Target) -> Plan {
    compile_with(graph, target, Options::new())
}

#[track_caller]
pub fn compile_with(graph: &Graph, target: &Target, options: Options) -> Plan {
    match graph.compile_with(target, &options.verify(true)) {
        Ok(plan) => plan,
        Err(error) => panic!("{error}"),
    }
}

pub fn steps(plan: &Plan) -> impl Iterator<Item = &Step> {
    plan.queues.iter().flat_map(|queue| &queue.steps)
}

pub fn count(plan: &Plan, op: &str) -> usize {
    steps(plan).filter(|step| step.op() == op).count()
}

/// Waits for events of the same frame.
pub fn event_waits(plan: &Plan) -> usize {
    steps(plan).filter(|step| matches!(step, Step::WaitEvent { frames_back: 0, .. })).count()
}

/// A queue's steps, with each pass's name in place of its op.
pub fn ops<'a>(graph: &'a Graph, plan: &Plan, queue: Queue) -> Vec<&'a str> {
    let name = |step: &Step| {
        if let Step::Pass { pass, .. } = step { graph.pass_name(*pass) } else { step.op() }
    };
    plan.steps(queue).iter().map(name).collect()
}

pub fn pass_names<'a>(graph: &'a Graph, plan: &Plan, queue: Queue) -> Vec<&'a str> {
    let passes = plan.queues.iter().filter(|plan| plan.kind == queue).flat_map(QueuePlan::passes);
    passes.map(|pass| graph.pass_name(pass)).collect()
}

/// What the barriers and fence waits do to a resource.
pub fn barriers(plan: &Plan, resource: impl Into<Resource>) -> Vec<Dependency> {
    let id = resource.into().id();
    let steps = steps(plan).filter(|step| !matches!(step, Step::WaitEvent { .. }));
    steps
        .flat_map(Step::dependencies)
        .filter(|dependency| dependency.resource == Some(id))
        .copied()
        .collect()
}

/// The one barrier on a resource between two passes of a frame.
#[track_caller]
pub fn between(plan: &Plan, resource: impl Into<Resource>, from: Pass, to: Pass) -> Dependency {
    let mut found = barriers(plan, resource);
    found.retain(|dependency| {
        (dependency.from, dependency.to, dependency.frames_back)
            == (Some(from.id()), Some(to.id()), 0)
    });
    assert_eq!(found.len(), 1, "{found:#?}");
    found[0]
}

/// What was decided for a pass's use.
pub fn planned(graph: &Graph, plan: &Plan, pass: Pass, index: usize) -> PlannedUse {
    plan.uses[graph.passes()[pass.id().index()].use_indices()][index]
}

pub fn sampled_in(image: Image, stages: Stages) -> Use {
    Use::new(image, Access::Sampled).in_stages(stages)
}

pub fn share_memory(plan: &Plan, a: impl Into<Resource>, b: impl Into<Resource>) -> bool {
    let find =
        |id| plan.memory.placements.iter().find(|placement| placement.resource == id).unwrap();
    let (a, b) = (find(a.into().id()), find(b.into().id()));
    a.heap == b.heap && a.offset < b.offset + b.size && b.offset < a.offset + a.size
}

/// Passes that each read the last one's buffer and write a new one.
pub fn chain(passes: usize) -> Graph {
    let mut graph = Graph::new();
    let mut last = graph.buffer("input", IMPORTED);
    for index in 0..passes {
        let next = graph.buffer(&format!("link {index}"), 1024);
        let pass = graph.compute(&format!("step {index}")).read(last).overwrite(next);
        if index + 1 == passes {
            pass.keep();
        }
        last = next;
    }
    graph
}
