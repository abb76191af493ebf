//! Chains, access scopes, layouts, fences and attachments on one queue.

use super::*;
use crate::{Aspects, Range, Usage, Use};

#[test]
fn a_read_needs_order_availability_and_visibility() {
    let (graph, data) = write_then_read(Queue::Graphics);
    let with = |src, dst| {
        plan(&graph, [vec![full(), pass(0), barrier(&[on(&graph, data, src, dst)]), pass(1)]])
    };
    accepts(&graph, &with(COMPUTE_WRITE, COMPUTE_READ));
    accepts(&graph, &with(EVERYTHING, EVERYTHING));
    accepts(
        &graph,
        &with(Scope::new(S::COMPUTE, A::MEMORY_WRITE), Scope::new(S::COMPUTE, A::MEMORY_READ)),
    );
    assert_eq!(
        rejects(&graph, &with(COPY_WRITE, COMPUTE_READ), Kind::Unordered),
        r#"buffer "data", bytes 0..256: nothing orders pass "read" in compute after pass "write" in compute (graphics queue, step 3)"#
    );
    assert_eq!(
        rejects(&graph, &with(COMPUTE, COMPUTE_READ), Kind::Unavailable),
        r#"buffer "data", bytes 0..256: nothing makes storage_write in compute of pass "write" available before pass "read" (graphics queue, step 3)"#
    );
    assert_eq!(
        rejects(&graph, &with(COMPUTE_WRITE, SAMPLE), Kind::Invisible),
        r#"buffer "data", bytes 0..256: nothing makes the write of pass "write" visible to storage_read in compute of pass "read" (graphics queue, step 3)"#
    );
    // The indirect stage is logically earlier, but an access scope does not extend.
    rejects(&graph, &with(COMPUTE_WRITE, Scope::new(S::INDIRECT, A::MEMORY_READ)), Kind::Invisible);
}

#[test]
fn a_finding_has_both_passes_and_the_uncovered_range() {
    let (graph, data) = write_then_read(Queue::Graphics);
    let part = on(&graph, data.bytes(0, 100), COMPUTE_WRITE, COMPUTE_READ);
    let findings =
        verify(&graph, &plan(&graph, [vec![full(), pass(0), barrier(&[part]), pass(1)]]))
            .unwrap_err();
    let [finding] = findings.as_slice() else { panic!("{findings}") };
    assert_eq!((finding.earlier(), finding.later()), (Some(PassId(0)), Some(PassId(1))));
    assert_eq!((finding.resource(), finding.step()), (Some(data.id()), Some((Queue::Graphics, 3))));
    assert_eq!(finding.range(), Some(Range::Bytes { offset: 100, size: 156 }));
}

#[test]
fn a_write_after_a_read_needs_only_execution_order() {
    let (mut graph, data) = write_then_read(Queue::Graphics);
    graph.transfer("write again").copy_over(data).keep();
    let flush = barrier(&[on(&graph, data, COMPUTE_WRITE, COMPUTE_READ)]);
    let right = plan(
        &graph,
        [vec![full(), pass(0), flush, pass(1), barrier(&[global(COMPUTE, COPY)]), pass(2)]],
    );
    accepts(&graph, &right);
    rejects(&graph, &without(&right, Queue::Graphics, 4), Kind::Unordered);
}

#[test]
fn a_write_after_a_write_needs_a_memory_dependency() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "data", Life::Transient);
    graph.compute("first").overwrite(data).keep();
    graph.transfer("second").copy_over(data).keep();
    let with =
        |src, dst| plan(&graph, [vec![full(), pass(0), barrier(&[global(src, dst)]), pass(1)]]);
    accepts(&graph, &with(COMPUTE_WRITE, COPY_WRITE));
    rejects(&graph, &with(COMPUTE, COPY_WRITE), Kind::Unavailable);
    rejects(&graph, &with(COMPUTE_WRITE, COPY), Kind::Invisible);
}

#[test]
fn barriers_chain_by_logical_stage_order_but_not_within_a_run() {
    let (mut graph, data) = write_then_read(Queue::Graphics);
    graph.compute("between").keep();
    let stage = |stages| Scope::new(stages, A::NONE);
    for is_global in [[false, false], [false, true], [true, false], [true, true]] {
        let with = |to, from| {
            let first =
                Dependency { global: is_global[0], ..on(&graph, data, COMPUTE_WRITE, stage(to)) };
            let second =
                Dependency { global: is_global[1], ..on(&graph, data, stage(from), COMPUTE_READ) };
            plan(
                &graph,
                [vec![full(), pass(0), barrier(&[first]), pass(2), barrier(&[second]), pass(1)]],
            )
        };
        accepts(&graph, &with(S::VERTEX, S::FRAGMENT));
        accepts(&graph, &with(S::INDIRECT, S::RAY_TRACING));
        rejects(&graph, &with(S::FRAGMENT, S::VERTEX), Kind::Unordered);
        rejects(&graph, &with(S::VERTEX, S::MESH), Kind::Unordered);
        let one_run = edited(&with(S::VERTEX, S::FRAGMENT), |plan| plan.queues[0].steps.swap(3, 4));
        rejects(&graph, &one_run, Kind::Unordered);
    }
}

#[test]
fn each_stage_of_a_write_may_have_its_own_dependency() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "data", Life::Transient);
    graph
        .graphics("write")
        .uses(Use::new(data, Access::StorageWrite).in_stages(S::VERTEX | S::FRAGMENT));
    graph.compute("read").read(data).keep();
    let from = |stage| on(&graph, data, Scope::new(stage, A::STORAGE_WRITE), COMPUTE_READ);
    let with = |all: &[Dependency]| plan(&graph, [vec![full(), pass(0), barrier(all), pass(1)]]);
    accepts(&graph, &with(&[from(S::VERTEX), from(S::FRAGMENT)]));
    rejects(&graph, &with(&[from(S::FRAGMENT)]), Kind::Unavailable);
}

#[test]
fn a_fence_covers_what_is_before_its_update_and_may_be_waited_for_twice() {
    let (mut graph, data) = write_then_read(Queue::Graphics);
    graph.transfer("copy").copy_from(data).keep();
    let to = |dst| wait_fence(0, &[on(&graph, data, COMPUTE_WRITE, dst)]);
    let right = plan(
        &graph,
        [vec![
            full(),
            pass(0),
            update(0, S::COMPUTE),
            to(COMPUTE_READ),
            pass(1),
            to(COPY_READ),
            pass(2),
        ]],
    );
    accepts(&graph, &right);
    rejects(&graph, &replaced(&right, Queue::Graphics, 2, update(0, S::TRANSFER)), Kind::Fence);
    rejects(&graph, &without(&right, Queue::Graphics, 2), Kind::Fence);
    rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.swap(1, 2)), Kind::Unordered);
}

#[test]
fn a_pass_waits_first_and_updates_second() {
    let (graph, data) = write_then_read(Queue::Graphics);
    let flush = on(&graph, data, COMPUTE_WRITE, COMPUTE_READ);
    let steps = vec![
        full(),
        update(0, S::COMPUTE),
        wait_fence(0, &[flush]),
        pass(0),
        barrier(&[flush]),
        pass(1),
    ];
    assert!(rejects(&graph, &plan(&graph, [steps]), Kind::Fence).contains("can deadlock"));
}

/// Draws to an image, samples it twice, then copies from it.
fn draw_sample_copy() -> (Graph, Image, [Dependency; 3]) {
    let mut graph = Graph::new();
    let image = color(&mut graph, "image", Life::Transient);
    graph.graphics("draw").overwrite_color(image);
    graph.compute("sample").sample(image).keep();
    graph.compute("sample again").sample(image).keep();
    graph.transfer("copy").copy_from(image).keep();
    let changes = [
        change(on(&graph, image, COPY, DRAW), Layout::Undefined, Layout::Attachment),
        change(on(&graph, image, DRAW, SAMPLE), Layout::Attachment, Layout::ReadOnly),
        change(on(&graph, image, COMPUTE, COPY_READ), Layout::ReadOnly, Layout::TransferSrc),
    ];
    (graph, image, changes)
}

#[test]
fn a_split_layout_change_may_run_as_early_as_its_update() {
    let (graph, _, [first, second, third]) = draw_sample_copy();
    let steps = vec![
        barrier(&[first]),
        pass(0),
        barrier(&[second]),
        pass(1),
        pass(2),
        update(0, S::COMPUTE),
        wait_fence(0, &[third]),
        pass(3),
    ];
    let right = plan(&graph, [steps]);
    accepts(&graph, &right);
    let message =
        rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.swap(4, 5)), Kind::Unordered);
    assert!(
        message.contains(r#"the layout change before pass "copy" after pass "sample again""#),
        "{message}"
    );
}

#[test]
fn layouts_must_match_keep_contents_and_be_allowed_by_the_usage() {
    let (graph, image, [first, second, third]) = draw_sample_copy();
    let with = |second| {
        plan(
            &graph,
            [vec![
                barrier(&[first]),
                pass(0),
                barrier(&[second]),
                pass(1),
                pass(2),
                barrier(&[third]),
                pass(3),
            ]],
        )
    };
    accepts(&graph, &with(second));
    rejects(&graph, &with(change(second, Layout::General, Layout::ReadOnly)), Kind::Layout);
    rejects(&graph, &with(change(second, Layout::Attachment, Layout::General)), Kind::Layout);
    rejects(&graph, &with(change(second, Layout::Undefined, Layout::ReadOnly)), Kind::Contents);
    rejects(&graph, &with(change(second, Layout::Attachment, Layout::TransferDst)), Kind::Usage);
    // A layout change is a write, which the pass must see.
    rejects(&graph, &with(Dependency { dst: COMPUTE, ..second }), Kind::Invisible);
    let right = with(second);
    rejects(
        &graph,
        &edited(&right, |plan| plan.uses[1].layout = Layout::TransferSrc),
        Kind::Layout,
    );
    rejects(
        &graph,
        &edited(&right, |plan| plan.resources[image.id().index()].usage = Usage::ATTACHMENT),
        Kind::Usage,
    );
    rejects(&graph, &edited(&right, |plan| plan.uses[0].store = StoreOp::DontCare), Kind::Contents);
    rejects(&graph, &edited(&right, |plan| plan.uses[0].load = LoadOp::Clear), Kind::LoadOp);
    // Loading what is discarded does no harm, but it reads.
    let mut loads = edited(&right, |plan| plan.uses[0].load = LoadOp::Load);
    rejects(&graph, &loads, Kind::Invisible);
    loads.queues[0].steps[0] = barrier(&[Dependency { dst: EVERYTHING, ..first }]);
    accepts(&graph, &loads);
}

#[test]
fn a_cleared_depth_attachment_follows_the_store_op_with_its_load_op() {
    let mut graph = Graph::new();
    let depth = graph.image("depth", ImageDesc::new(Format::D32_SFLOAT, [8, 8]));
    graph.graphics("draw").clear_depth(depth, 1.0).keep();
    let with = |src, dst| {
        let [src, dst] = [src, dst].map(|stage| Scope::new(stage, A::DEPTH_WRITE));
        plan(
            &graph,
            [vec![
                barrier(&[change(
                    on(&graph, depth, src, dst),
                    Layout::Undefined,
                    Layout::Attachment,
                )]),
                pass(0),
            ]],
        )
    };
    accepts(&graph, &with(S::LATE_TESTS, S::EARLY_TESTS));
    rejects(&graph, &with(S::EARLY_TESTS, S::EARLY_TESTS), Kind::Unordered);
    rejects(&graph, &with(S::LATE_TESTS, S::LATE_TESTS), Kind::Unordered);
}

#[test]
fn drawing_to_one_aspect_may_touch_the_other() {
    let mut graph = Graph::new();
    let image = graph.image("both", ImageDesc::new(Format::D32_SFLOAT_S8_UINT, [8, 8]));
    graph.graphics("depth").clear_depth(image.aspect(Aspects::DEPTH), 1.0).keep();
    graph.graphics("stencil").clear_depth(image.aspect(Aspects::STENCIL), 1.0).keep();
    let first =
        change(on(&graph, image, EVERYTHING, EVERYTHING), Layout::Undefined, Layout::Attachment);
    let right = plan(&graph, [vec![barrier(&[first]), pass(0), pass(1)]]);
    accepts(&graph, &right);
    rejects(
        &graph,
        &edited(&right, |plan| plan.target.separate_depth_stencil = false),
        Kind::Unordered,
    );
}

#[test]
fn a_depth_resolve_writes_in_the_colour_stage() {
    let mut graph = Graph::new();
    let desc = ImageDesc::new(Format::D32_SFLOAT, [8, 8]);
    let (source, target) = (graph.image("source", desc.samples(4)), graph.image("target", desc));
    graph.graphics("draw").clear_depth(source, 1.0).resolve(source, target);
    graph.compute("sample").sample(target).keep();
    let first = [source, target].map(|image| {
        change(on(&graph, image, EVERYTHING, EVERYTHING), Layout::Undefined, Layout::Attachment)
    });
    let with = |src| {
        let second = change(on(&graph, target, src, SAMPLE), Layout::Attachment, Layout::ReadOnly);
        plan(&graph, [vec![barrier(&first), pass(0), barrier(&[second]), pass(1)]])
    };
    accepts(&graph, &with(DRAW));
    rejects(&graph, &with(Scope::new(S::DEPTH_TESTS, A::DEPTH_WRITE)), Kind::Unordered);
}

#[test]
fn every_repeat_of_a_wide_read_holds_back_the_next_write() {
    let mut graph = Graph::new();
    let data = buffer(&mut graph, "data", Life::Transient);
    (0..8).for_each(|slice| _ = graph.compute("slice").overwrite(data.bytes(32 * slice, 32)));
    graph.compute("read").read(data).keep();
    graph.compute("read again").read(data).keep();
    graph.compute("write").overwrite(data.bytes(64, 32)).keep();
    let mut steps: Vec<Step> = [full()].into_iter().chain((0..8).map(pass)).collect();
    steps.extend([full(), pass(8), pass(9), full(), pass(10)]);
    let right = plan(&graph, [steps]);
    accepts(&graph, &right);
    rejects(&graph, &edited(&right, |plan| plan.queues[0].steps.swap(11, 12)), Kind::Unordered);
}
