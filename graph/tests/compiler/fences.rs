//! Fences within a queue.

use crate::support::*;

#[test]
fn a_chain_of_a_thousand_passes_has_one_fence() {
    let plan = compile(&chain(1000), &THREE);
    assert_eq!(
        (plan.fences, count(&plan, "update_fence"), count(&plan, "wait_fence")),
        (1, 999, 999)
    );
}

#[test]
fn a_queue_has_as_many_fences_as_are_open_at_once() {
    let mut graph = Graph::new();
    let (x, y) = (graph.buffer("x", 64), graph.buffer("y", 64));
    for _ in 0..3 {
        graph.transfer("copy").copy_over(x);
        graph.compute("dispatch").overwrite(y);
        graph.graphics("draw").vertices(x).indices(y).keep();
    }
    assert_eq!(compile(&graph, &ONE).fences, 2);
}

#[test]
fn a_write_after_a_read_that_is_already_ordered_needs_no_step_of_its_own() {
    let mut graph = Graph::new();
    let (state, x) = (graph.buffer("state", IMPORTED), graph.buffer("x", 64));
    let read = graph.compute("read").read(state).overwrite(x).handle();
    let write = graph.compute("write").read(x).write(state).handle();
    let plan = compile(&graph, &ONE);
    assert!(ops(&graph, &plan, Queue::Graphics).ends_with(&[
        "read",
        "update_fence",
        "wait_fence",
        "write"
    ]));
    assert_eq!(between(&plan, state, read, write).hazard, Hazard::WriteAfterRead);
}

#[test]
fn an_explicit_edge_orders_all_memory_and_keeps_nothing_alive() {
    let mut graph = Graph::new();
    let dead = graph.compute("dead").handle();
    let first = graph.transfer("first").keep().handle();
    graph.compute("second").after(first).after(dead).keep();
    let plan = compile(&graph, &ONE);
    assert_eq!(
        ops(&graph, &plan, Queue::Graphics),
        ["first", "update_fence", "wait_fence", "second"]
    );
    let dependency = plan.queues[0].steps[2].dependencies()[0];
    assert!(
        dependency.global
            && dependency.src == Scope::new(Stages::TRANSFER, AccessMask::MEMORY_WRITE)
    );
}

#[test]
fn a_custom_scope_replaces_the_stages_and_accesses() {
    let mut graph = Graph::new();
    let buffer = graph.buffer("b", 64);
    let scope = Scope::new(Stages::BUILD, AccessMask::INDIRECT_READ);
    let write = graph.compute("write").overwrite(buffer).handle();
    let build = graph
        .compute("build")
        .uses(Use::new(buffer, Access::Indirect).custom(scope))
        .keep()
        .handle();
    assert_eq!(between(&compile(&graph, &ONE), buffer, write, build).dst, scope);
}

#[test]
fn an_import_that_is_only_read_needs_no_step() {
    let mut graph = Graph::new();
    let texture = graph.image("texture", RGBA.life(Life::Imported));
    graph.compute("a").sample(texture).keep();
    graph.graphics("b").sample(texture).keep();
    assert_eq!(ops(&graph, &compile(&graph, &THREE), Queue::Graphics), ["a", "b"]);
}

#[test]
fn overlapping_uses_in_one_pass_share_the_general_layout() {
    let mut graph = Graph::new();
    let (image, kept) = (graph.image("t", RGBA.mips(2)), graph.image("kept", RGBA.general()));
    graph.transfer("fill").copy_over(image).copy_over(kept);
    let pass = graph.compute("both").sample(image).write(image.mip(1)).sample(kept).keep().handle();
    let plan = compile(&graph, &ONE);
    assert_eq!(
        [0, 1, 2].map(|index| planned(&graph, &plan, pass, index).layout),
        [Layout::General; 3]
    );
    assert!(
        barriers(&plan, kept).iter().all(|dependency| dependency.new_layout == Layout::General)
    );
}

#[test]
fn what_last_frame_ordered_is_not_ordered_again() {
    let mut graph = Graph::new();
    let (a, b) = (graph.buffer("a", 64), graph.buffer("b", IMPORTED));
    graph.transfer("write a").copy_over(a);
    graph.compute("read a").read(a).overwrite(b);
    graph.transfer("read b").copy_from(b).keep();
    assert_eq!(ops(&graph, &compile(&graph, &ONE), Queue::Graphics)[0], "write a");
}
