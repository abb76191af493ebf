//! The barriers of the Khronos Vulkan Guide's synchronization examples.

use crate::support::*;
use {AccessMask as A, Layout as L, Stages as S};

const COMPUTE_WRITE: Scope = Scope::new(S::COMPUTE, A::STORAGE_WRITE);
const COLOR_WRITE: Scope = Scope::new(S::COLOR_OUTPUT, A::COLOR_WRITE);
const DEPTH_WRITE: Scope = Scope::new(S::DEPTH_TESTS, A::DEPTH_WRITE);
const COPY_WRITE: Scope = Scope::new(S::TRANSFER, A::TRANSFER_WRITE);
const FRAGMENT_SAMPLE: Scope = Scope::new(S::FRAGMENT, A::SAMPLED_READ);
const NO_LAYOUT: (Layout, Layout) = (L::Undefined, L::Undefined);

#[track_caller]
fn assert_barrier(dependency: Dependency, src: Scope, dst: Scope, layouts: (Layout, Layout)) {
    assert_eq!(
        (dependency.src, dependency.dst, (dependency.old_layout, dependency.new_layout)),
        (src, dst, layouts)
    );
}

/// The barrier between a producer and a consumer of one resource.
fn barrier(
    desc: Option<ImageDesc>,
    producer: (PassKind, Access),
    consumer: (PassKind, Access, Option<Stages>),
) -> Dependency {
    let mut graph = Graph::new();
    let resource: Resource = match desc {
        Some(desc) => graph.image("x", desc).into(),
        None => graph.buffer("x", 1024).into(),
    };
    let from =
        graph.pass("producer", producer.0).uses(Use::new(resource, producer.1).discard()).handle();
    let read = Use::new(resource, consumer.1);
    let to = graph
        .pass("consumer", consumer.0)
        .uses(consumer.2.map_or(read, |stages| read.in_stages(stages)))
        .keep()
        .handle();
    between(&compile(&graph, &ONE), resource, from, to)
}

const STORE: (PassKind, Access) = (PassKind::Compute, Access::StorageWrite);
const COPY: (PassKind, Access) = (PassKind::Transfer, Access::CopyDst);
const SAMPLE: (PassKind, Access, Option<Stages>) =
    (PassKind::Graphics, Access::Sampled, Some(S::FRAGMENT));

#[test]
fn compute_write_to_compute_read() {
    let (read, scope) =
        ((PassKind::Compute, Access::StorageRead, None), Scope::new(S::COMPUTE, A::STORAGE_READ));
    assert_barrier(barrier(None, STORE, read), COMPUTE_WRITE, scope, NO_LAYOUT);
    assert_barrier(
        barrier(Some(RGBA), STORE, read),
        COMPUTE_WRITE,
        scope,
        (L::General, L::General),
    );
}

#[test]
fn compute_read_to_compute_write() {
    let mut graph = Graph::new();
    let buffer = graph.buffer("b", IMPORTED);
    let read = graph.compute("read").read(buffer).keep().handle();
    let write = graph.compute("write").write(buffer).handle();
    let only_order = Scope::new(S::COMPUTE, A::NONE);
    assert_barrier(
        between(&compile(&graph, &ONE), buffer, read, write),
        only_order,
        only_order,
        NO_LAYOUT,
    );
}

#[test]
fn compute_write_to_index_buffer_and_indirect_draw() {
    let indices = barrier(None, STORE, (PassKind::Graphics, Access::Index, None));
    assert_barrier(indices, COMPUTE_WRITE, Scope::new(S::INDEX_INPUT, A::INDEX_READ), NO_LAYOUT);
    let indirect = barrier(None, STORE, (PassKind::Graphics, Access::Indirect, None));
    assert_barrier(indirect, COMPUTE_WRITE, Scope::new(S::INDIRECT, A::INDIRECT_READ), NO_LAYOUT);
}

#[test]
fn compute_write_to_index_buffer_then_uniform() {
    let mut graph = Graph::new();
    let buffer = graph.buffer("b", 1024);
    let write = graph.compute("write").overwrite(buffer).handle();
    let draw = graph.graphics("draw").indices(buffer).keep().handle();
    graph.compute("dispatch").uniform(buffer).keep();
    let plan = compile(&graph, &ONE);
    let both = Scope::new(S::INDEX_INPUT | S::COMPUTE, A::INDEX_READ | A::UNIFORM_READ);
    assert_barrier(between(&plan, buffer, write, draw), COMPUTE_WRITE, both, NO_LAYOUT);
    assert_eq!(count(&plan, "wait_fence"), 1);
}

#[test]
fn storage_image_to_fragment_sample() {
    assert_barrier(
        barrier(Some(RGBA), STORE, SAMPLE),
        COMPUTE_WRITE,
        FRAGMENT_SAMPLE,
        (L::General, L::ReadOnly),
    );
}

#[test]
fn attachment_to_sample() {
    for (kind, stage) in [
        (PassKind::Compute, S::COMPUTE),
        (PassKind::Graphics, S::VERTEX),
        (PassKind::Graphics, S::FRAGMENT),
    ] {
        for (desc, access, src) in
            [(RGBA, Access::Color, COLOR_WRITE), (DEPTH, Access::Depth, DEPTH_WRITE)]
        {
            let found = barrier(
                Some(desc),
                (PassKind::Graphics, access),
                (kind, Access::Sampled, Some(stage)),
            );
            assert_barrier(
                found,
                src,
                Scope::new(stage, A::SAMPLED_READ),
                (L::Attachment, L::ReadOnly),
            );
        }
    }
}

#[test]
fn fragment_sample_to_colour() {
    let only_order = Scope::new(S::FRAGMENT, A::NONE);
    for discard in [false, true] {
        let mut graph = Graph::new();
        let image = graph.image("t", RGBA.life(Life::Imported));
        let read = graph.graphics("read").uses(sampled_in(image, S::FRAGMENT)).keep().handle();
        let draw = graph.graphics("draw");
        let draw = if discard { draw.overwrite_color(image) } else { draw.color(image) }.handle();
        let found = between(&compile(&graph, &ONE), image, read, draw);
        match discard {
            true => assert_barrier(found, only_order, COLOR_WRITE, (L::Undefined, L::Attachment)),
            // Loading the attachment reads it.
            false => {
                let dst = Scope::new(S::COLOR_OUTPUT, A::COLOR_READ | A::COLOR_WRITE);
                assert_barrier(found, only_order, dst, (L::ReadOnly, L::Attachment));
            }
        }
    }
}

#[test]
fn depth_to_the_same_depth_cleared() {
    let mut graph = Graph::new();
    let depth = graph.image("d", DEPTH);
    let first = graph.graphics("first").clear_depth(depth, 1.0).keep().handle();
    let second = graph.graphics("second").clear_depth(depth, 1.0).keep().handle();
    let dst = Scope::new(S::DEPTH_TESTS, A::DEPTH_READ | A::DEPTH_WRITE);
    assert_barrier(
        between(&compile(&graph, &ONE), depth, first, second),
        DEPTH_WRITE,
        dst,
        (L::Attachment, L::Attachment),
    );
}

#[test]
fn copy_to_vertex_buffer_and_fragment_sample() {
    let vertices = barrier(None, COPY, (PassKind::Graphics, Access::Vertex, None));
    assert_barrier(vertices, COPY_WRITE, Scope::new(S::VERTEX_INPUT, A::VERTEX_READ), NO_LAYOUT);
    assert_barrier(
        barrier(Some(RGBA), COPY, SAMPLE),
        COPY_WRITE,
        FRAGMENT_SAMPLE,
        (L::TransferDst, L::ReadOnly),
    );
}

#[test]
fn copy_on_another_family_to_fragment_sample() {
    let mut graph = Graph::new();
    let image = graph.image("t", RGBA);
    graph.transfer("upload").on(Queue::Transfer).copy_over(image);
    graph.graphics("draw").uses(sampled_in(image, S::FRAGMENT)).keep();
    let mut halves = barriers(&compile(&graph, &THREE), image);
    halves.retain(|half| {
        half.transfer == Some(Transfer { from: Queue::Transfer, to: Queue::Graphics })
    });
    let [acquire, release] = halves[..] else { panic!("{halves:#?}") };
    assert_barrier(release, COPY_WRITE, Scope::NONE, (L::TransferDst, L::ReadOnly));
    assert_barrier(
        acquire,
        Scope::new(S::FRAGMENT, A::NONE),
        FRAGMENT_SAMPLE,
        (L::TransferDst, L::ReadOnly),
    );
}

#[test]
fn compute_write_to_host() {
    let mut graph = Graph::new();
    let result = graph.buffer("result", BufferDesc::new(16).life(Life::Readback));
    graph.compute("write").overwrite(result);
    let [found] = barriers(&compile(&graph, &ONE), result)[..] else { panic!() };
    assert_barrier(found, COMPUTE_WRITE, Scope::new(S::HOST, A::HOST_READ), NO_LAYOUT);
}

#[test]
fn acquire_to_colour_to_present() {
    let mut graph = Graph::new();
    let window = graph.image("window", RGBA.life(Life::Swapchain));
    graph.graphics("draw").clear_color(window, [0.0; 4]);
    let plan = compile(&graph, &ONE);
    assert_eq!(
        ops(&graph, &plan, Queue::Graphics),
        ["acquire_image", "barrier", "draw", "barrier", "present"]
    );
    assert!(matches!(plan.queues[0].steps[0], Step::AcquireImage { stages: S::COLOR_OUTPUT, .. }));
    let [first, last] = barriers(&plan, window)[..] else { panic!() };
    assert_barrier(
        first,
        Scope::new(S::COLOR_OUTPUT, A::NONE),
        COLOR_WRITE,
        (L::Undefined, L::Attachment),
    );
    assert_barrier(last, COLOR_WRITE, Scope::NONE, (L::Attachment, L::Present));
}
