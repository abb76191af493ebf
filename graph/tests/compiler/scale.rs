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
        buffers.iter().for_each(|&buffer| _ = graph.compute("write").read(state).overwrite(buffer));
        buffers
            .iter()
            .fold(graph.compute("gather").modify(state), |pass, &buffer| pass.read(buffer));
    }
    let memory = compile(&graph, &THREE).memory;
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
    (0..=limits::PASSES).for_each(|_| _ = graph.compute(""));
    assert_eq!(graph.compile(&ONE).unwrap_err().kind(), &ErrorKind::TooLarge);

    let mut graph = Graph::new();
    let buffer = graph.buffer("staircase", BufferDesc::new(5000).life(Life::Imported));
    (1..=5000).for_each(|size| _ = graph.compute("step").write(buffer.bytes(0, size)));
    let error = graph.compile(&ONE).unwrap_err();
    assert_eq!((error.kind(), error.resource()), (&ErrorKind::TooLarge, Some(buffer.id())));
}

#[test]
fn a_long_chain_of_mixed_sizes_packs_to_its_peak() {
    let mut graph = Graph::new();
    let mut last = graph.buffer("input", IMPORTED);
    for index in 0..3000u64 {
        let next = graph.buffer("link", 256 * (1 + index * index % 61));
        graph.compute("step").read(last).overwrite(next).keep();
        last = next;
    }
    let memory = compile(&graph, &THREE).memory;
    assert!(
        memory.bytes * 100 <= memory.peak_live_bytes * 105,
        "{} of {}",
        memory.bytes,
        memory.peak_live_bytes
    );
}

#[test]
fn a_crowd_of_transients_keeps_alignment_and_the_largest_allocation() {
    let mut graph = Graph::new();
    let state = graph.buffer("state", IMPORTED);
    let buffers: Vec<_> =
        (0..600u64).map(|index| graph.buffer("b", 1 + index * index % 997)).collect();
    for (index, &buffer) in buffers.iter().enumerate() {
        let pass = graph.compute("step").modify(state).overwrite(buffer);
        if index >= 200 {
            pass.read(buffers[index - 200 + index * 7 % 50]);
        }
    }
    let mut target = ONE;
    target.max_allocation = 20_000;
    let mut needs = |request: &MemoryRequest<'_>| {
        MemoryNeeds::new(request.desc.packed_bytes().unwrap(), 1 << (request.resource.0 % 7), 1)
    };
    let memory =
        graph.compile_for_device(&target, &Options::new().verify(true), &mut needs).unwrap().memory;
    assert!(
        memory.heaps.len() > 1 && memory.bytes * 2 < memory.unaliased_bytes,
        "{} of {}",
        memory.bytes,
        memory.unaliased_bytes
    );
    assert!(
        memory.placements.iter().all(|placed| placed.offset % (1 << (placed.resource.0 % 7)) == 0)
    );
}

#[test]
fn thousands_of_byte_ranges_that_are_alike_share_one_barrier() {
    let mut graph = Graph::new();
    let buffer = graph.buffer("slices", 16 * 2000);
    let write = graph.transfer("fill").copy_over(buffer).handle();
    let read = graph.compute("read").read(buffer).keep().handle();
    for slice in 0..2000 {
        graph.compute("one").write(buffer.bytes(16 * slice, 16)).keep();
    }
    assert_eq!(
        between(&compile(&graph, &ONE), buffer, write, read).range,
        Range::Bytes { offset: 0, size: 16 * 2000 }
    );
}
