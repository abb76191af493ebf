//! Events, shared events and ownership.

use super::*;
use crate::Transfer;

fn concurrent(plan: Plan) -> Plan {
    edited(&plan, |plan| plan.resources.iter_mut().for_each(|resource| resource.concurrent = true))
}

fn across() -> (Graph, Plan) {
    let (graph, _) = write_then_read(Queue::Compute);
    let steps = [
        vec![wait(1, 1, S::COMPUTE), pass(0), signal(0)],
        vec![wait(0, 0, S::COMPUTE), pass(1), signal(1)],
    ];
    let plan = concurrent(plan(&graph, steps));
    (graph, plan)
}

#[test]
fn an_event_orders_and_flushes_within_its_stages() {
    let (graph, right) = across();
    accepts(&graph, &right);
    accepts(&graph, &replaced(&right, Queue::Compute, 0, wait(0, 0, S::INDIRECT)));
    rejects(&graph, &replaced(&right, Queue::Compute, 0, wait(0, 0, S::TRANSFER)), Kind::Unordered);
    let narrow = Step::SignalEvent { event: EventId(0), stages: S::FRAGMENT };
    rejects(&graph, &replaced(&right, Queue::Graphics, 2, narrow), Kind::Unordered);
}

#[test]
fn the_next_frame_must_wait_for_the_other_queue() {
    let (graph, right) = across();
    let message = rejects(&graph, &without(&right, Queue::Graphics, 0), Kind::Unordered);
    assert!(message.contains(r#"after pass "read" of the frame before"#), "{message}");
    rejects(&graph, &replaced(&right, Queue::Graphics, 0, wait(1, 2, S::COMPUTE)), Kind::Unordered);
}

#[test]
fn an_event_has_one_producer_and_no_wait_deadlocks() {
    let (graph, right) = across();
    rejects(&graph, &replaced(&right, Queue::Compute, 2, signal(0)), Kind::Event);
    rejects(&graph, &without(&right, Queue::Graphics, 2), Kind::Event);
    rejects(&graph, &replaced(&right, Queue::Graphics, 0, wait(1, 0, S::COMPUTE)), Kind::Deadlock);
}

#[test]
fn fences_stages_and_passes_stay_on_queues_that_can_have_them() {
    let (graph, right) = across();
    let fenced = edited(&right, |plan| {
        plan.queues[0].steps.push(update(0, S::COMPUTE));
        plan.queues[0].steps.push(wait_fence(0, &[]));
        plan.queues[1].steps[0] = wait_fence(0, &[global(COMPUTE_WRITE, COMPUTE_READ)]);
    });
    assert!(rejects(&graph, &fenced, Kind::Fence).contains("two queues"));
    let fragment = replaced(&right, Queue::Compute, 0, wait(0, 0, S::COMPUTE | S::FRAGMENT));
    rejects(&graph, &fragment, Kind::Illegal);
    accepts(&graph, &edited(&fragment, |plan| plan.target.compute_family = Some(0)));
    let no_stage = barrier(&[global(Scope::new(S::COMPUTE, A::COLOR_WRITE), NOTHING)]);
    rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.push(no_stage)), Kind::Illegal);
    rejects(&graph, &plan(&graph, [vec![pass(0)], vec![], vec![pass(1)]]), Kind::Illegal);
}

#[test]
fn a_wait_is_implied_only_if_the_middle_queue_chains() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "data", Life::Transient);
    graph.transfer("write").copy_over(data);
    graph.compute("read").read(data).keep();
    let with = |stages| {
        concurrent(plan(
            &graph,
            [
                vec![wait(0, 0, S::FRAGMENT), Step::SignalEvent { event: EventId(1), stages }],
                vec![wait(1, 0, S::COMPUTE), pass(1), signal(2)],
                vec![wait(2, 1, S::TRANSFER), pass(0), signal(0)],
            ],
        ))
    };
    accepts(&graph, &with(S::COLOR_OUTPUT));
    rejects(&graph, &with(S::COMPUTE), Kind::Unordered);
}

#[test]
fn an_exclusive_buffer_loses_its_contents_to_another_family() {
    let (graph, right) = across();
    let exclusive = edited(&right, |plan| plan.resources[0].concurrent = false);
    rejects(&graph, &exclusive, Kind::Ownership);
    accepts(&graph, &edited(&exclusive, |plan| plan.target.compute_family = Some(0)));
}

#[test]
fn an_image_moves_by_a_matching_release_and_acquire() {
    let mut graph = Graph::new();
    let image = color(&mut graph, "image", Life::Transient);
    graph.graphics("draw").overwrite_color(image);
    graph.compute("sample").on(Queue::Compute).sample(image).keep();
    let first = change(
        on(&graph, image, Scope::new(S::COLOR_OUTPUT, A::NONE), DRAW),
        Layout::Undefined,
        Layout::Attachment,
    );
    let half = |src, dst| Dependency {
        transfer: Some(Transfer { from: Queue::Graphics, to: Queue::Compute }),
        ..change(on(&graph, image, src, dst), Layout::Attachment, Layout::ReadOnly)
    };
    let (release, acquire) = (half(DRAW, NOTHING), half(COMPUTE, SAMPLE));
    let right = plan(
        &graph,
        [
            vec![
                wait(1, 1, S::COLOR_OUTPUT),
                barrier(&[first]),
                pass(0),
                barrier(&[release]),
                signal(0),
            ],
            vec![wait(0, 0, S::ALL_COMMANDS), barrier(&[acquire]), pass(1), signal(1)],
        ],
    );
    accepts(&graph, &right);
    rejects(&graph, &without(&right, Queue::Graphics, 3), Kind::Ownership);
    rejects(&graph, &without(&right, Queue::Compute, 1), Kind::Ownership);
    let other_layout = barrier(&[Dependency { old_layout: Layout::General, ..acquire }]);
    rejects(&graph, &replaced(&right, Queue::Compute, 1, other_layout), Kind::Ownership);
    rejects(&graph, &concurrent(right.clone()), Kind::Ownership);
    // Neither half runs in a stage, so the semaphore needs ALL_COMMANDS on both sides.
    rejects(&graph, &replaced(&right, Queue::Compute, 0, wait(0, 0, S::COMPUTE)), Kind::Unordered);
    let narrow = Step::SignalEvent { event: EventId(0), stages: S::COLOR_OUTPUT };
    rejects(&graph, &replaced(&right, Queue::Graphics, 4, narrow), Kind::Unordered);
    // A layout change must chain with the wait before it.
    let unchained = barrier(&[Dependency { src: NOTHING, ..first }]);
    rejects(&graph, &replaced(&right, Queue::Graphics, 1, unchained), Kind::Unordered);
}

#[test]
fn shared_events_are_waited_for_before_and_signalled_after_their_pass() {
    let mut graph = Graph::new();
    let (out, back) = (graph.shared_event("out"), graph.shared_event("back"));
    graph.compute("ask").signal(out, 1);
    graph.compute("answer").wait(back, 1).keep();
    let (signal, wait) =
        (Step::SignalShared { event_use: 0 }, |stages| Step::WaitShared { event_use: 1, stages });
    let right = plan(&graph, [vec![pass(0), signal.clone(), wait(S::INDIRECT), pass(1)]]);
    accepts(&graph, &right);
    rejects(&graph, &without(&right, Queue::Graphics, 1), Kind::Event);
    rejects(&graph, &without(&right, Queue::Graphics, 2), Kind::Event);
    rejects(&graph, &replaced(&right, Queue::Graphics, 2, wait(S::COMPUTE)), Kind::Event);
    rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.swap(0, 1)), Kind::Event);
    rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.swap(1, 2)), Kind::Deadlock);
}

#[test]
fn a_shared_events_values_grow() {
    let mut graph = Graph::new();
    let event = graph.shared_event("progress");
    graph.compute("first").signal(event, 1);
    graph.compute("second").signal(event, 2);
    let signal = |event_use| Step::SignalShared { event_use };
    accepts(&graph, &plan(&graph, [vec![pass(0), signal(0), pass(1), signal(1)]]));
    rejects(&graph, &plan(&graph, [vec![pass(1), signal(1), pass(0), signal(0)]]), Kind::Event);
    rejects(
        &graph,
        &plan(&graph, [vec![pass(0), signal(0)], vec![pass(1), signal(1)]]),
        Kind::Event,
    );
}
