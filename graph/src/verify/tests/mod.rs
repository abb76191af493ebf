//! Plans written by hand. Each test shows a right plan, and the wrong ones next to it.

mod aliasing;
mod frames;
mod malformed;
mod meaning;
mod one_queue;
mod queues;

use super::{FindingKind as Kind, verify};
use crate::{
    Access, AccessMask as A, Buffer, BufferDesc, Dependency, EventId, FenceId, Format, Graph,
    Hazard, Heap, Image, ImageDesc, Layout, Life, LoadOp, Memory, PassId, Placement, Plan,
    PlannedResource, PlannedUse, Queue, QueuePlan, Resource, ResourceId, Scope, Stages as S, Step,
    StoreOp, Target,
};

const NOTHING: Scope = Scope::NONE;
const COMPUTE: Scope = Scope::new(S::COMPUTE, A::NONE);
const COMPUTE_READ: Scope = Scope::new(S::COMPUTE, A::STORAGE_READ);
const COMPUTE_WRITE: Scope = Scope::new(S::COMPUTE, A::STORAGE_WRITE);
const COPY: Scope = Scope::new(S::TRANSFER, A::NONE);
const COPY_READ: Scope = Scope::new(S::TRANSFER, A::TRANSFER_READ);
const COPY_WRITE: Scope = Scope::new(S::TRANSFER, A::TRANSFER_WRITE);
const DRAW: Scope = Scope::new(S::COLOR_OUTPUT, A::COLOR_WRITE);
const SAMPLE: Scope = Scope::new(S::COMPUTE, A::SAMPLED_READ);
const EVERYTHING: Scope = Scope::new(S::ALL_COMMANDS, A::MEMORY_READ.union(A::MEMORY_WRITE));

/// The bytes that [`plan`] gives each transient.
const SLOT: u64 = 4096;

fn color(graph: &mut Graph, name: &str, life: Life) -> Image {
    graph.image(name, ImageDesc::new(Format::R8G8B8A8_UNORM, [8, 8]).life(life))
}

fn buffer(graph: &mut Graph, name: &str, life: Life) -> Buffer {
    graph.buffer(name, BufferDesc::new(256).life(life))
}

/// A plan with these steps on one queue for each list, the best layouts, and no shared memory.
fn plan<const QUEUES: usize>(graph: &Graph, steps: [Vec<Step>; QUEUES]) -> Plan {
    let target = [Target::one_queue(), Target::two_queues(), Target::three_queues()][QUEUES - 1];
    let queues: Vec<_> =
        target.queues().zip(steps).map(|(kind, steps)| QueuePlan { kind, steps }).collect();
    let runs = |pass: &PassId| queues.iter().any(|queue| queue.passes().any(|own| own == *pass));
    let mut resources = vec![PlannedResource::default(); graph.resources().len()];
    for used in graph.uses() {
        resources[used.resource.index()].usage |= used.access.usage();
    }
    let uses = graph.uses().iter().map(|used| PlannedUse {
        layout: used.access.layout(),
        load: match (used.clear, used.discard) {
            (true, _) => LoadOp::Clear,
            (false, true) => LoadOp::DontCare,
            (false, false) => LoadOp::Load,
        },
        store: if used.access == Access::DepthRead { StoreOp::None } else { StoreOp::Store },
    });
    let transients =
        graph.resources().iter().zip(0..).filter(|(info, _)| info.desc.life() == Life::Transient);
    let placements = transients.map(|(_, id)| Placement {
        resource: ResourceId(id),
        heap: 0,
        offset: u64::from(id) * SLOT,
        size: SLOT,
    });
    let heap = Heap { size: 16 * SLOT, alignment: SLOT, memory_types: 1, dedicated: false };
    Plan {
        target,
        culled: (0..graph.passes().len() as u32).map(PassId).filter(|pass| !runs(pass)).collect(),
        queues,
        events: 4,
        fences: 4,
        uses: uses.collect(),
        resources,
        boundaries: Vec::new(),
        memory: Memory { heaps: vec![heap], placements: placements.collect(), ..Memory::default() },
    }
}

fn pass(pass: u32) -> Step {
    Step::Pass { pass: PassId(pass) }
}

fn global(src: Scope, dst: Scope) -> Dependency {
    Dependency::global(Hazard::Explicit, src, dst)
}

fn on(graph: &Graph, part: impl Into<Resource>, src: Scope, dst: Scope) -> Dependency {
    let part = part.into();
    let range = graph.range_as(part, Access::Sampled).unwrap();
    Dependency {
        range,
        resource: Some(part.id()),
        previous: part.is_previous(),
        global: false,
        ..global(src, dst)
    }
}

fn change(dependency: Dependency, old_layout: Layout, new_layout: Layout) -> Dependency {
    Dependency { old_layout, new_layout, ..dependency }
}

fn barrier(dependencies: &[Dependency]) -> Step {
    Step::Barrier { dependencies: dependencies.to_vec() }
}

/// Orders all that follows after all of the frame before.
fn full() -> Step {
    barrier(&[global(EVERYTHING, EVERYTHING)])
}

fn update(fence: u32, stages: S) -> Step {
    Step::UpdateFence { fence: FenceId(fence), stages }
}

fn wait_fence(fence: u32, dependencies: &[Dependency]) -> Step {
    Step::WaitFence { fence: FenceId(fence), dependencies: dependencies.to_vec() }
}

fn signal(event: u32) -> Step {
    Step::SignalEvent { event: EventId(event), stages: S::ALL_COMMANDS }
}

fn wait(event: u32, frames_back: u8, stages: S) -> Step {
    Step::WaitEvent { event: EventId(event), frames_back, stages, reasons: Vec::new() }
}

#[track_caller]
fn accepts(graph: &Graph, plan: &Plan) {
    if let Err(findings) = verify(graph, plan) {
        panic!("a right plan is rejected:\n{findings}");
    }
}

/// Returns the first finding's message.
#[track_caller]
fn rejects(graph: &Graph, plan: &Plan, kind: Kind) -> String {
    let findings = verify(graph, plan).expect_err("a wrong plan is accepted");
    assert_eq!(findings.as_slice()[0].kind(), kind, "{findings}");
    findings.as_slice()[0].to_string()
}

fn edited(plan: &Plan, edit: impl FnOnce(&mut Plan)) -> Plan {
    let mut plan = plan.clone();
    edit(&mut plan);
    plan
}

fn without(plan: &Plan, queue: Queue, step: usize) -> Plan {
    edited(plan, |plan| _ = plan.queues[queue as usize].steps.remove(step))
}

fn replaced(plan: &Plan, queue: Queue, index: usize, step: Step) -> Plan {
    edited(plan, |plan| plan.queues[queue as usize].steps[index] = step)
}

/// A compute pass writes a transient buffer, and one on `queue` reads it.
fn write_then_read(queue: Queue) -> (Graph, Buffer) {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "data", Life::Transient);
    graph.compute("write").overwrite(data);
    graph.compute("read").on(queue).read(data).keep();
    (graph, data)
}
