//! The order of passes on a queue.

use crate::support::*;

/// Chains that are declared one after the other. Each makes a large buffer and reduces it to a small one.
fn branches(count: usize) -> Graph {
    let mut graph = Graph::new();
    for index in 0..count {
        let (large, small) = (graph.buffer("large", 1 << 20), graph.buffer("small", IMPORTED));
        graph.compute(&format!("make {index}")).overwrite(large);
        graph.compute(&format!("reduce {index}")).read(large).overwrite(small);
    }
    graph
}

fn scheduled(graph: &Graph, schedule: Schedule) -> Plan {
    compile_with(graph, &THREE, Options::new().schedule(schedule))
}

#[test]
fn independent_chains_share_their_stops() {
    let graph = branches(3);
    let plan = scheduled(&graph, Schedule::FewestStops);
    assert_eq!(
        pass_names(&graph, &plan, Queue::Graphics),
        ["make 0", "make 1", "make 2", "reduce 0", "reduce 1", "reduce 2"]
    );
    assert_eq!((plan.stops(), plan.memory.bytes), (2, 3 << 20));
}

#[test]
fn the_declared_order_can_be_kept() {
    let plan = scheduled(&branches(3), Schedule::Declared);
    assert!(plan.queues[0].passes().is_sorted());
    assert_eq!(plan.stops(), 4);
}

#[test]
fn favouring_memory_ends_one_branch_before_the_next() {
    let mut graph = Graph::new();
    let large: Vec<_> = (0..4).map(|_| graph.buffer("large", 1 << 20)).collect();
    large.iter().for_each(|&large| _ = graph.compute("make").overwrite(large));
    large.iter().for_each(|&large| _ = graph.compute("reduce").read(large).keep());
    assert_eq!(scheduled(&graph, Schedule::FewestStops).memory.bytes, 4 << 20);
    assert_eq!(scheduled(&graph, Schedule::LeastMemory).memory.bytes, 1 << 20);
}

#[test]
fn serial_has_one_queue_full_barriers_and_no_aliasing() {
    let mut graph = branches(2);
    graph.compute("async").on(Queue::Compute).keep();
    let plan = scheduled(&graph, Schedule::Serial);
    let expected = ["make 0", "reduce 0", "make 1", "reduce 1", "async"]
        .map(|name| ["barrier", name])
        .concat();
    assert_eq!(ops(&graph, &plan, Queue::Graphics), expected);
    assert!(
        steps(&plan)
            .flat_map(Step::dependencies)
            .all(|full| full.global && full.src.stages == Stages::ALL_COMMANDS)
    );
    assert_eq!(plan.memory.bytes, plan.memory.unaliased_bytes);
}

#[test]
fn a_producer_with_slack_runs_away_from_its_consumer() {
    let mut graph = Graph::new();
    let (state, constants) = (graph.buffer("state", IMPORTED), graph.buffer("constants", IMPORTED));
    graph.compute("a").modify(state);
    graph.compute("b").modify(state);
    graph.transfer("constants").copy_over(constants);
    graph.compute("c").modify(state).uniform(constants);
    let plan = compile(&graph, &ONE);
    assert_eq!(
        (pass_names(&graph, &plan, Queue::Graphics), plan.stops()),
        (vec!["a", "constants", "b", "c"], 3)
    );
}

#[test]
fn graphics_work_is_left_to_run_beside_the_compute_queue() {
    let mut graph = Graph::new();
    let (shadow, depth, occlusion) =
        (graph.image("shadow", DEPTH), graph.image("depth", DEPTH), graph.image("occlusion", RGBA));
    graph.graphics("shadow").cost(900.0).clear_depth(shadow, 1.0);
    graph.graphics("depth").cost(500.0).clear_depth(depth, 1.0);
    let ssao = graph
        .compute("ssao")
        .cost(800.0)
        .on(Queue::Compute)
        .sample(depth)
        .overwrite(occlusion)
        .handle();
    graph.graphics("light").cost(100.0).sample(shadow).sample(occlusion).keep();
    let plan = compile(&graph, &THREE);
    assert_eq!(pass_names(&graph, &plan, Queue::Graphics), ["depth", "shadow", "light"]);
    let estimate = plan.estimate(&graph);
    // One event and one transfer lie before the compute pass, and one transfer before the last pass.
    assert_eq!((estimate.starts[ssao.id().index()], estimate.frame_time), (Some(525.0), 1505.0));
    assert_eq!(estimate.critical_path, [PassId(1), PassId(0), PassId(3)]);
}
