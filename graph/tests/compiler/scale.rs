//! Large graphs of hard shapes get small plans.

use crate::support::*;

/// Unverified, for speed.
fn plan(graph: &Graph) -> Plan {
    graph.compile_with(&THREE, &Options::new().verify(false)).unwrap()
}

fn dependencies(plan: &Plan) -> usize {
    steps(plan).map(|step| step.dependencies().len()).sum()
}

#[test]
fn a_hundred_thousand_passes_and_resources_compile() {
    let plan = plan(&chain(100_000));
    assert_eq!((plan.fences, plan.memory.bytes), (1, 2048));
}

#[test]
fn many_slices_and_many_readers_of_the_whole_stay_linear() {
    for order in [Order::Declared, Order::Any] {
        for slices in [200, 10_000] {
            let mut graph = Graph::new();
            graph.set_order(order);
            let buffer = graph.buffer("slices", slices * 16);
            for slice in 0..slices {
                graph.compute("write").overwrite(buffer.bytes(slice * 16, 16));
            }
            for _ in 0..slices {
                graph.compute("read").read(buffer).keep();
            }
            let plan = if slices == 200 { compile(&graph, &THREE) } else { plan(&graph) };
            assert_eq!(plan.stops(), 2);
            assert!(dependencies(&plan) <= 2 * slices as usize);
        }
    }
}

#[test]
fn cells_that_are_alike_share_one_barrier() {
    let mut graph = Graph::new();
    let image =
        graph.image("array", ImageDesc::new(Format::R8_UNORM, [2048, 2048]).mips(12).layers(2048));
    let write = graph.transfer("fill").copy_over(image).handle();
    let read = graph.compute("read").sample(image).keep().handle();
    for layer in 0..2048 {
        graph.compute("one").sample(image.layer(layer).mip(layer % 12)).after(read).keep();
    }
    assert_eq!(between(&plan(&graph), image, write, read).range, graph.resources()[0].desc.whole());
}

#[test]
fn thousands_of_transients_pass_their_memory_to_thousands_more() {
    let mut graph = Graph::new();
    let state = graph.buffer("state", IMPORTED);
    for _ in 0..2 {
        let buffers: Vec<_> =
            (0..3000).map(|index| graph.buffer("b", 256 * (1 + index % 7))).collect();
        buffers
            .iter()
            .for_each(|&buffer| drop(graph.compute("write").read(state).overwrite(buffer)));
        buffers
            .iter()
            .fold(graph.compute("gather").modify(state), |pass, &buffer| pass.read(buffer));
    }
    let memory = plan(&graph).memory;
    assert!(
        memory.bytes * 100 <= memory.peak_live_bytes * 105,
        "{} of {}",
        memory.bytes,
        memory.peak_live_bytes
    );
}

#[test]
fn graphs_past_the_limits_are_refused() {
    let mut graph = Graph::new();
    (0..=limits::PASSES).for_each(|_| drop(graph.compute("")));
    assert_eq!(graph.compile(&ONE).unwrap_err().kind(), &ErrorKind::TooLarge);

    let mut graph = Graph::new();
    let buffer = graph.buffer("staircase", BufferDesc::new(5000).life(Life::Imported));
    (1..=5000).for_each(|size| drop(graph.compute("step").write(buffer.bytes(0, size))));
    let error = graph.compile(&ONE).unwrap_err();
    assert_eq!((error.kind(), error.resource()), (&ErrorKind::TooLarge, Some(buffer.id())));
}
