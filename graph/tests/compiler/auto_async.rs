//! Moving passes between queues by their costs.

use crate::support::*;

/// Two compute passes of `cost` each, beside a long shadow pass.
fn frame(cost: f32, queue: Option<Queue>) -> Graph {
    let mut graph = Graph::new();
    let (depth, shadow) = (graph.image("depth", DEPTH), graph.image("shadow", DEPTH));
    let (raw, blurred) = (graph.image("raw", RGBA), graph.image("blurred", RGBA));
    graph.graphics("depth").cost(100.0).clear_depth(depth, 1.0);
    for (name, input, output) in [("ssao", depth, raw), ("blur", raw, blurred)] {
        let pass = graph.compute(name).cost(cost).sample(input).overwrite(output);
        queue.map(|queue| pass.on(queue));
    }
    graph.graphics("shadow").cost(1000.0).clear_depth(shadow, 1.0);
    graph.graphics("light").cost(100.0).sample(shadow).sample(blurred).keep();
    graph
}

fn automatic(graph: &Graph, target: &Target) -> Plan {
    compile_with(graph, target, Options::new().auto_async(true))
}

#[test]
fn work_moves_where_it_shortens_the_frame() {
    let graph = frame(300.0, None);
    assert_eq!(compile(&graph, &THREE).estimate(&graph).frame_time, 1800.0);
    let plan = automatic(&graph, &THREE);
    assert_eq!(pass_names(&graph, &plan, Queue::Compute), ["ssao", "blur"]);
    assert_eq!(plan.estimate(&graph).frame_time, 1205.0);
}

#[test]
fn work_cheaper_than_its_events_stays_even_if_it_asked_to_go() {
    let mut dear = THREE;
    dear.event_price = 2000.0;
    let graph = frame(300.0, Some(Queue::Compute));
    assert_eq!(automatic(&graph, &dear).estimate(&graph).frame_time, 1800.0);
}

#[test]
fn a_pass_that_asks_for_the_graphics_queue_stays() {
    let graph = frame(300.0, Some(Queue::Graphics));
    assert_eq!(automatic(&graph, &THREE).events, 0);
}
