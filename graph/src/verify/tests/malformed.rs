//! Plans that make no sense, as a file can hold them.

use super::*;
use crate::{Aspects, Boundary, Findings, Range, Resting, Span};

#[test]
fn a_plan_that_names_what_does_not_exist_is_malformed() {
    let (graph, data) = write_then_read(Queue::Graphics);
    let right = plan(&graph, [vec![full(), pass(0), full(), pass(1)]]);
    let (plain, far) = (on(&graph, data, NOTHING, NOTHING), ResourceId(u32::MAX));
    let texels = Range::Image {
        aspects: Aspects::COLOR,
        mips: Span::new(0, 1),
        layers: Span::new(u32::MAX, 2),
    };
    let steps = [
        pass(u32::MAX),
        signal(u32::MAX),
        wait(0, 3, S::COMPUTE),
        update(u32::MAX, S::COMPUTE),
        Step::WaitShared { event_use: 0, stages: S::COMPUTE },
        Step::SignalShared { event_use: 0 },
        Step::Present { resource: far },
        Step::ReadBack { resource: far, layout: Layout::General },
        barrier(&[Dependency { resource: Some(far), ..plain }]),
        barrier(&[Dependency { range: Range::EMPTY, ..plain }]),
        barrier(&[Dependency { range: Range::Bytes { offset: 1, size: u64::MAX }, ..plain }]),
        barrier(&[Dependency { range: texels, ..plain }]),
        barrier(&[Dependency { previous: true, ..plain }]),
        barrier(&[change(global(NOTHING, NOTHING), Layout::Undefined, Layout::General)]),
    ];
    for step in steps {
        rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.push(step)), Kind::Malformed);
    }
    let exit = Resting { layout: Layout::General, queue: Queue::Transfer };
    let boundary =
        Boundary { range: plain.range, resource: data.id(), previous: false, entry: None, exit };
    let edits: [&dyn Fn(&mut Plan); 7] = [
        &|plan| plan.queues.clear(),
        &|plan| plan.queues.push(plan.queues[0].clone()),
        &|plan| plan.uses.clear(),
        &|plan| plan.resources.clear(),
        &|plan| plan.memory.heaps.clear(),
        &|plan| plan.memory.placements[0].resource = far,
        &|plan| plan.boundaries.push(boundary),
    ];
    edits.into_iter().for_each(|edit| _ = rejects(&graph, &edited(&right, edit), Kind::Malformed));
    // No table is sized by a count that the plan only claims.
    accepts(&graph, &edited(&right, |plan| (plan.events, plan.fences) = (u32::MAX, u32::MAX)));
}

#[test]
fn a_graph_with_a_fault_has_no_right_plan() {
    let (mut graph, data) = write_then_read(Queue::Graphics);
    graph.compute("outside").read(data.bytes(200, 100));
    assert!(rejects(&graph, &plan(&graph, [vec![]]), Kind::BadGraph).contains("outside"));
}

#[test]
fn the_findings_are_limited() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "data", Life::Transient);
    (0..100).for_each(|_| _ = graph.compute("write").write(data).keep());
    let findings = verify(&graph, &plan(&graph, [(0..100).map(pass).collect()])).unwrap_err();
    assert_eq!(findings.to_string().lines().count(), Findings::LIMIT);
}

#[test]
fn a_plan_cannot_cut_resources_into_any_number_of_cells() {
    let mut graph = Graph::new();
    let desc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, [1 << 13, 1])
        .all_mips()
        .layers(1 << 16)
        .life(Life::History);
    let mut cuts = Vec::new();
    for _ in 0..3 {
        let image = graph.image("array", desc);
        let part = |layer| image.layer(2 * layer).mip(layer % desc.mips);
        cuts.extend((0..1 << 15).map(|layer| on(&graph, part(layer), NOTHING, NOTHING)));
    }
    rejects(&graph, &plan(&graph, [vec![barrier(&cuts)]]), Kind::TooLarge);
}
