//! Which passes run, and which write each must see.

use super::*;
use crate::Order;

/// These passes, with a full barrier before each.
fn in_order(graph: &Graph, passes: &[u32]) -> Plan {
    plan(graph, [passes.iter().flat_map(|&number| [full(), pass(number)]).collect()])
}

#[test]
fn a_read_sees_the_write_declared_before_it() {
    let (mut graph, data) = write_then_read(Queue::Graphics);
    graph.compute("write again").overwrite(data);
    graph.compute("read again").read(data).keep();
    accepts(&graph, &in_order(&graph, &[0, 1, 2, 3]));
    accepts(&graph, &in_order(&graph, &[2, 3, 0, 1]));
    assert_eq!(
        rejects(&graph, &in_order(&graph, &[0, 2, 1, 3]), Kind::Contents),
        r#"buffer "data", bytes 0..256: pass "read" must find the write of pass "write", but finds the write of pass "write again" (graphics queue, step 5)"#
    );
}

#[test]
fn only_what_nothing_needs_is_culled() {
    let (mut graph, data) = write_then_read(Queue::Graphics);
    let result = buffer(&mut graph, "result", Life::Readback);
    graph.compute("dead").modify(data);
    accepts(&graph, &in_order(&graph, &[0, 1]));
    accepts(&graph, &in_order(&graph, &[0, 1, 2]));
    rejects(&graph, &in_order(&graph, &[1]), Kind::Contents);
    rejects(&graph, &in_order(&graph, &[0]), Kind::Culling);
    rejects(&graph, &in_order(&graph, &[0, 1, 1]), Kind::Culling);
    rejects(&graph, &edited(&in_order(&graph, &[0, 1]), |plan| plan.culled.clear()), Kind::Culling);
    graph.compute("lasting").overwrite(result);
    rejects(&graph, &in_order(&graph, &[0, 1]), Kind::Culling);
}

#[test]
fn any_order_goes_discard_then_modifiers_then_readers() {
    let mut graph = Graph::new();
    graph.set_order(Order::Any);
    let data = buffer(&mut graph, "data", Life::Transient);
    graph.compute("read").read(data).keep();
    let first = graph.compute("first modifier").modify(data).handle();
    graph.compute("second modifier").modify(data);
    let third = graph.compute("third modifier").modify(data).handle();
    graph.compute("discard").overwrite(data);
    accepts(&graph, &in_order(&graph, &[4, 1, 2, 3, 0]));
    rejects(&graph, &in_order(&graph, &[4, 2, 3, 1, 0]), Kind::Contents);
    rejects(&graph, &in_order(&graph, &[4, 1, 2, 0, 3]), Kind::Contents);

    let link = graph.compute("link").keep().after(third).handle();
    graph.add_edge(link, first);
    accepts(&graph, &in_order(&graph, &[4, 2, 3, 5, 1, 0]));
    rejects(&graph, &in_order(&graph, &[4, 3, 5, 1, 2, 0]), Kind::Contents);

    graph.compute("second discard").overwrite(data);
    rejects(&graph, &in_order(&graph, &[4, 2, 3, 5, 1, 0]), Kind::BadGraph);
}

#[test]
fn an_explicit_edge_is_a_global_memory_dependency() {
    let mut graph = Graph::new();
    let earlier = graph.compute("earlier").keep().handle();
    graph.transfer("later").keep().after(earlier);
    let any = Scope::new(S::TRANSFER, A::MEMORY_READ | A::MEMORY_WRITE);
    let with = |src, dst| plan(&graph, [vec![pass(0), barrier(&[global(src, dst)]), pass(1)]]);
    accepts(&graph, &with(COMPUTE_WRITE, any));
    rejects(&graph, &with(COMPUTE, any), Kind::Unavailable);
    rejects(&graph, &with(COMPUTE_WRITE, COPY_READ), Kind::Invisible);
    rejects(&graph, &in_order(&graph, &[1, 0]), Kind::Unordered);
}
