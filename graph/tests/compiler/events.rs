//! Events between queues, and shared events.

use crate::support::*;

#[test]
fn one_signal_serves_every_consumer() {
    let mut graph = Graph::new();
    let x = graph.buffer("x", 64);
    graph.transfer("produce").on(Queue::Transfer).copy_over(x);
    for queue in [Queue::Graphics, Queue::Compute, Queue::Graphics, Queue::Compute] {
        graph.compute("consume").on(queue).read(x).keep();
    }
    let plan = compile(&graph, &THREE);
    assert_eq!(
        ops(&graph, &plan, Queue::Transfer).iter().filter(|&&op| op == "signal_event").count(),
        1
    );
    assert_eq!(event_waits(&plan), 2);
}

#[test]
fn an_implied_wait_leaves_its_stages_to_the_one_that_stays() {
    let mut graph = Graph::new();
    let (vertices, colours) = (graph.buffer("vertices", 64), graph.buffer("colours", 64));
    graph.transfer("upload").on(Queue::Transfer).copy_over(vertices);
    graph.compute("shade").on(Queue::Compute).read(vertices).overwrite(colours);
    graph
        .graphics("draw")
        .vertices(vertices)
        .uses(Use::new(colours, Access::Uniform).in_stages(Stages::FRAGMENT))
        .keep();
    let plan = compile(&graph, &THREE);
    assert_eq!(event_waits(&plan), 2);
    let Step::WaitEvent { stages, .. } = plan.steps(Queue::Graphics)[0] else { panic!() };
    assert_eq!(stages, Stages::VERTEX_INPUT | Stages::FRAGMENT);
}

#[test]
fn a_producer_waits_for_last_frames_consumer_unless_that_is_implied() {
    let earlier_waits = |round_trip: bool| {
        let mut graph = Graph::new();
        let (x, y) = (graph.buffer("x", 64), graph.buffer("y", 64));
        graph.compute("produce").overwrite(x);
        graph.compute("consume").on(Queue::Compute).read(x).overwrite(y).keep();
        if round_trip {
            graph.compute("return").read(y).keep();
        }
        let plan = compile(&graph, &THREE);
        count(&plan, "wait_event") - event_waits(&plan)
    };
    assert_eq!((earlier_waits(false), earlier_waits(true)), (1, 0));
}

#[test]
fn history_that_is_not_read_back_waits_two_frames_back() {
    let mut graph = Graph::new();
    let history = graph.buffer("history", BufferDesc::new(64).life(Life::History));
    graph.compute("write").on(Queue::Compute).overwrite(history);
    graph.compute("read").read(history).keep();
    assert!(matches!(
        compile(&graph, &THREE).steps(Queue::Compute)[0],
        Step::WaitEvent { frames_back: 2, .. }
    ));
}

#[test]
fn a_shared_wait_never_overtakes_an_earlier_signal() {
    let mut graph = Graph::new();
    let (to_host, from_host) = (graph.shared_event("to host"), graph.shared_event("from host"));
    let (x, y) = (graph.buffer("x", 64), graph.buffer("y", 64));
    graph.compute("signal").signal(to_host, 1);
    // The longer chain would otherwise go first.
    graph.compute("wait").wait(from_host, 1).overwrite(x);
    graph.compute("second").read(x).overwrite(y);
    graph.compute("third").read(y).keep();
    let plan = compile(&graph, &ONE);
    let ops = ops(&graph, &plan, Queue::Graphics);
    let at = |op| ops.iter().position(|&found| found == op).unwrap();
    assert!(
        at("signal") < at("signal_shared")
            && at("signal_shared") < at("wait_shared")
            && at("wait_shared") < at("wait")
    );
}

#[test]
fn signals_of_one_shared_event_keep_their_order() {
    let mut graph = Graph::new();
    graph.set_order(Order::Any);
    let (gate, progress) = (graph.shared_event("gate"), graph.shared_event("progress"));
    graph.compute("first").wait(gate, 1).signal(progress, 1);
    graph.compute("second").signal(progress, 2);
    assert_eq!(pass_names(&graph, &compile(&graph, &ONE), Queue::Graphics), ["first", "second"]);
}

#[test]
fn an_export_to_the_host_gets_a_barrier_whoever_wrote_it() {
    let host = Scope::new(Stages::HOST, AccessMask::HOST_READ);
    for (queue, &schedule) in [Queue::Graphics, Queue::Compute]
        .into_iter()
        .flat_map(|queue| Schedule::ALL.iter().map(move |schedule| (queue, schedule)))
    {
        let mut graph = Graph::new();
        let buffer = graph.buffer("b", IMPORTED.concurrent());
        graph.leaves(buffer, State::custom(host, Layout::Undefined, Queue::Graphics));
        graph.compute("write").on(queue).modify(buffer);
        graph.compute("read").on(queue).read(buffer).keep();
        let plan = compile_with(&graph, &THREE, Options::new().schedule(schedule));
        assert_eq!(barriers(&plan, buffer).iter().filter(|found| found.dst == host).count(), 1);
    }
}
