//! Which queue a pass gets, and how resources move between families.

use crate::support::*;

fn transfers(plan: &Plan, resource: impl Into<Resource>) -> usize {
    barriers(plan, resource).iter().filter(|dependency| dependency.transfer.is_some()).count() / 2
}

#[test]
fn a_request_falls_back_where_the_target_lacks_the_queue() {
    let mut graph = Graph::new();
    graph.transfer("copy").on(Queue::Transfer).keep();
    graph.compute("dispatch").on(Queue::Compute).keep();
    let on_graphics = |target| pass_names(&graph, &compile(&graph, &target), Queue::Graphics);
    assert_eq!(on_graphics(ONE), ["copy", "dispatch"]);
    assert_eq!(on_graphics(Target::two_queues()), ["copy"]);
    assert_eq!(on_graphics(THREE), [""; 0]);
}

#[test]
fn copies_that_a_transfer_queue_cannot_make_fall_back() {
    let mut graph = Graph::new();
    let (depth, atlas) = (
        graph.image("depth", DEPTH.life(Life::Imported)),
        graph.image("atlas", RGBA.life(Life::Imported)),
    );
    graph.transfer("depth").on(Queue::Transfer).copy_over(depth);
    graph.transfer("part").on(Queue::Transfer).copy_into(atlas);
    graph.transfer("read").on(Queue::Transfer).copy_from(atlas).keep();
    assert_eq!(pass_names(&graph, &compile(&graph, &THREE), Queue::Transfer), ["part", "read"]);
    let mut coarse = THREE;
    coarse.coarse_transfers = true;
    assert_eq!(pass_names(&graph, &compile(&graph, &coarse), Queue::Transfer), [""; 0]);
}

#[test]
fn two_families_read_a_transient_at_once_and_an_import_in_turn() {
    for (life, concurrent) in [(Life::Transient, true), (Life::Imported, false)] {
        let mut graph = Graph::new();
        let image = graph.image("t", RGBA.life(life));
        graph.graphics("draw").clear_color(image, [0.0; 4]);
        graph.compute("async").on(Queue::Compute).sample(image).keep();
        graph.compute("inline").sample(image).keep();
        let plan = compile(&graph, &THREE);
        assert_eq!(plan.resources[0].concurrent, concurrent);
        assert_eq!(
            (transfers(&plan, image), event_waits(&plan)),
            if concurrent { (0, 1) } else { (2, 2) }
        );
    }
}

#[test]
fn queues_of_one_family_need_events_and_no_transfers() {
    let mut graph = Graph::new();
    let image = graph.image("t", RGBA);
    graph.transfer("upload").on(Queue::Transfer).copy_over(image);
    graph.compute("read").on(Queue::Compute).sample(image).keep();
    let plan = compile(&graph, &ONE.with_queue(Queue::Compute, 1).with_queue(Queue::Transfer, 1));
    assert_eq!(
        (transfers(&plan, image), event_waits(&plan), plan.resources[0].concurrent),
        (0, 1, false)
    );
}

#[test]
fn an_export_ends_on_the_queue_and_in_the_layout_wanted() {
    let mut graph = Graph::new();
    let image = graph.image("t", RGBA.life(Life::Imported));
    graph.arrives(image, State::undefined());
    graph.leaves(image, State::new(Access::Sampled, Queue::Graphics));
    graph.transfer("upload").on(Queue::Transfer).copy_over(image);
    let plan = compile(&graph, &THREE);
    assert_eq!(ops(&graph, &plan, Queue::Graphics), ["wait_event", "barrier"]);
    assert_eq!(
        (plan.boundaries[0].entry, plan.boundaries[0].exit),
        (None, Resting { layout: Layout::ReadOnly, queue: Queue::Graphics })
    );
}

#[test]
fn releases_gather_before_the_signal() {
    let mut graph = Graph::new();
    let images = ["a", "b", "c"].map(|name| graph.image(name, RGBA));
    images
        .iter()
        .for_each(|&image| _ = graph.transfer("upload").on(Queue::Transfer).copy_over(image));
    images.iter().fold(graph.graphics("draw"), |pass, &image| pass.sample(image)).keep();
    let plan = compile(&graph, &THREE);
    assert!(ops(&graph, &plan, Queue::Transfer).ends_with(&[
        "upload",
        "upload",
        "upload",
        "barrier",
        "signal_event"
    ]));
}
