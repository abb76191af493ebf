//! What crosses the edge of a frame: history, imports, readbacks and the swapchain.

use super::*;
use crate::{Boundary, Resting, State, Usage};

fn boundary(
    graph: &Graph,
    part: impl Into<Resource>,
    entry: Option<Layout>,
    exit: Layout,
) -> Boundary {
    let part = part.into();
    let resting = |layout| Resting { layout, queue: Queue::Graphics };
    let range = graph.range_as(part, Access::Sampled).unwrap();
    Boundary {
        range,
        resource: part.id(),
        previous: part.is_previous(),
        entry: entry.map(resting),
        exit: resting(exit),
    }
}

#[test]
fn history_swaps_its_halves() {
    let mut graph = Graph::new();
    let image = color(&mut graph, "history", Life::History);
    graph.compute("blend").sample(image.previous()).overwrite(image);
    let write =
        change(on(&graph, image, COMPUTE, COMPUTE_WRITE), Layout::Undefined, Layout::General);
    let read = change(
        on(&graph, image.previous(), COMPUTE_WRITE, SAMPLE),
        Layout::General,
        Layout::ReadOnly,
    );
    let with = |write, read| {
        edited(&plan(&graph, [vec![barrier(&[write, read]), pass(0)]]), |plan| {
            plan.boundaries = vec![
                boundary(&graph, image, None, Layout::General),
                boundary(&graph, image.previous(), Some(Layout::General), Layout::ReadOnly),
            ];
        })
    };
    let right = with(write, read);
    accepts(&graph, &right);
    rejects(&graph, &with(Dependency { src: NOTHING, ..write }, read), Kind::Unordered);
    rejects(&graph, &with(write, Dependency { src: COMPUTE, ..read }), Kind::Unavailable);
    rejects(
        &graph,
        &edited(&right, |plan| plan.boundaries[0].exit.layout = Layout::ReadOnly),
        Kind::Boundary,
    );
    rejects(&graph, &edited(&right, |plan| _ = plan.boundaries.remove(0)), Kind::Boundary);
    rejects(
        &graph,
        &edited(&right, |plan| plan.boundaries[0].exit.queue = Queue::Compute),
        Kind::Malformed,
    );
}

#[test]
fn a_history_write_meets_the_one_two_frames_before() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "history", Life::History);
    graph.compute("write").overwrite(data);
    let steps = vec![barrier(&[on(&graph, data, COMPUTE_WRITE, COMPUTE_WRITE)]), pass(0)];
    let right = edited(&plan(&graph, [steps]), |plan| {
        plan.boundaries.push(boundary(&graph, data, None, Layout::Undefined))
    });
    accepts(&graph, &right);
    assert!(
        rejects(&graph, &without(&right, Queue::Graphics, 0), Kind::Unordered)
            .contains("two frames before")
    );
}

#[test]
fn an_import_arrives_and_leaves_as_stated() {
    for is_late in [false, true] {
        let mut graph = Graph::new();
        let image = color(&mut graph, "import", Life::Imported);
        let (arrival, event) =
            (State::new(Access::CopyDst, Queue::Graphics), graph.shared_event("ready"));
        if is_late {
            graph.arrives_after(image, arrival, event, 1)
        } else {
            graph.arrives(image, arrival)
        }
        graph.leaves(image, State::new(Access::CopySrc, Queue::Graphics));
        graph.compute("sample").sample(image).keep();
        let first = change(
            on(&graph, image, if is_late { COPY } else { COPY_WRITE }, SAMPLE),
            Layout::TransferDst,
            Layout::ReadOnly,
        );
        let last =
            change(on(&graph, image, COMPUTE, COPY_READ), Layout::ReadOnly, Layout::TransferSrc);
        let mut right = plan(&graph, [vec![barrier(&[first]), pass(0), barrier(&[last])]]);
        right.boundaries.push(boundary(
            &graph,
            image,
            Some(Layout::TransferDst),
            Layout::TransferSrc,
        ));
        let last_step = 2 + usize::from(is_late);
        if is_late {
            rejects(&graph, &right, Kind::Unordered);
            right.queues[0].steps.insert(0, Step::WaitShared { event_use: 0, stages: S::TRANSFER });
        } else {
            rejects(
                &graph,
                &replaced(
                    &right,
                    Queue::Graphics,
                    0,
                    barrier(&[Dependency { src: COPY, ..first }]),
                ),
                Kind::Unavailable,
            );
        }
        accepts(&graph, &right);
        rejects(
            &graph,
            &replaced(
                &right,
                Queue::Graphics,
                last_step,
                barrier(&[Dependency { dst: COPY, ..last }]),
            ),
            Kind::Invisible,
        );
        rejects(&graph, &without(&right, Queue::Graphics, last_step), Kind::Boundary);
    }
}

#[test]
fn an_import_that_arrives_read_is_visible_to_that_read_alone() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "import", Life::Imported);
    graph.arrives(data, State::new(Access::CopySrc, Queue::Graphics));
    graph.transfer("copy").copy_from(data).keep();
    graph.compute("read").read(data).keep();
    let mut right =
        plan(&graph, [vec![pass(0), barrier(&[on(&graph, data, COPY, COMPUTE_READ)]), pass(1)]]);
    right.boundaries.push(boundary(&graph, data, Some(Layout::Undefined), Layout::Undefined));
    accepts(&graph, &right);
    rejects(&graph, &without(&right, Queue::Graphics, 1), Kind::Unordered);
}

#[test]
fn only_a_barrier_to_the_host_delivers_a_buffer() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "result", Life::Readback);
    graph.compute("write").overwrite(data);
    let with =
        |dst| plan(&graph, [vec![pass(0), barrier(&[global(COMPUTE_WRITE, dst)]), signal(0)]]);
    accepts(&graph, &with(Scope::new(S::HOST, A::HOST_READ)));
    accepts(&graph, &with(Scope::new(S::HOST, A::MEMORY_READ)));
    rejects(&graph, &with(EVERYTHING), Kind::Host);
}

#[test]
fn a_readback_image_is_copied_after_its_last_write() {
    let mut graph = Graph::new();
    let image = color(&mut graph, "result", Life::Readback);
    graph.compute("write").overwrite(image);
    let steps = vec![
        barrier(&[change(
            on(&graph, image, NOTHING, EVERYTHING),
            Layout::Undefined,
            Layout::General,
        )]),
        pass(0),
        barrier(&[on(&graph, image, COMPUTE_WRITE, COPY_READ)]),
        Step::ReadBack { resource: image.id(), layout: Layout::General },
    ];
    let right = edited(&plan(&graph, [steps]), |plan| plan.resources[0].usage |= Usage::COPY_SRC);
    accepts(&graph, &right);
    rejects(&graph, &without(&right, Queue::Graphics, 2), Kind::Unordered);
    rejects(&graph, &without(&right, Queue::Graphics, 3), Kind::Host);
    rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.swap(1, 3)), Kind::Contents);
}

#[test]
fn a_swapchain_image_is_acquired_drawn_and_presented() {
    let mut graph = Graph::new();
    let image = color(&mut graph, "window", Life::Swapchain);
    graph.graphics("draw").overwrite_color(image);
    let acquire = |stages| Step::AcquireImage { resource: image.id(), stages };
    let steps = vec![
        acquire(S::COLOR_OUTPUT),
        barrier(&[change(
            on(&graph, image, Scope::new(S::COLOR_OUTPUT, A::NONE), DRAW),
            Layout::Undefined,
            Layout::Attachment,
        )]),
        pass(0),
        barrier(&[change(on(&graph, image, DRAW, NOTHING), Layout::Attachment, Layout::Present)]),
        Step::Present { resource: image.id() },
    ];
    let right = plan(&graph, [steps]);
    accepts(&graph, &right);
    rejects(&graph, &replaced(&right, Queue::Graphics, 0, acquire(S::TRANSFER)), Kind::Unordered);
    rejects(&graph, &without(&right, Queue::Graphics, 0), Kind::Unordered);
    rejects(&graph, &without(&right, Queue::Graphics, 3), Kind::Layout);
    rejects(&graph, &without(&right, Queue::Graphics, 4), Kind::Swapchain);
}
