//! Load and store ops, resolves, and depth and stencil aspects.

use crate::support::*;

const DEPTH_STENCIL: ImageDesc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, [64, 64]);

#[test]
fn only_what_is_used_later_is_stored() {
    let mut graph = Graph::new();
    let (multisampled, colour) =
        (graph.image("multisampled", RGBA.samples(4)), graph.image("colour", RGBA));
    let depth = graph.image("depth", DEPTH.samples(4));
    let draw = graph
        .graphics("draw")
        .color(multisampled)
        .clear_depth(depth, 1.0)
        .resolve(multisampled, colour)
        .handle();
    graph.compute("read").sample(colour).keep();
    let plan = compile(&graph, &ONE);
    let ops = [0, 1, 2]
        .map(|index| planned(&graph, &plan, draw, index))
        .map(|used| (used.load, used.store));
    assert_eq!(
        ops,
        [
            (LoadOp::DontCare, StoreOp::DontCare),
            (LoadOp::Clear, StoreOp::DontCare),
            (LoadOp::DontCare, StoreOp::Store)
        ]
    );
    let in_tile_memory: Vec<_> = plan
        .resources
        .iter()
        .map(|planned| planned.usage.contains(Usage::TRANSIENT_ATTACHMENT))
        .collect();
    assert_eq!(in_tile_memory, [true, false, true]);
}

#[test]
fn an_attachment_that_two_passes_share_is_not_transient() {
    let mut graph = Graph::new();
    let depth = graph.image("depth", DEPTH);
    let first = graph.graphics("first").clear_depth(depth, 1.0).handle();
    let second = graph.graphics("second").depth(depth).keep().handle();
    let plan = compile(&graph, &ONE);
    assert_eq!(
        [first, second].map(|pass| planned(&graph, &plan, pass, 0).store),
        [StoreOp::Store, StoreOp::DontCare]
    );
    assert_eq!(plan.resources[0].usage, Usage::ATTACHMENT);
}

#[test]
fn aspects_are_apart_only_where_the_device_keeps_them_apart() {
    let mut graph = Graph::new();
    let image = graph.image("depth and stencil", DEPTH_STENCIL);
    graph.graphics("depth").clear_depth(image.aspect(Aspects::DEPTH), 1.0).keep();
    graph.graphics("stencil").clear_depth(image.aspect(Aspects::STENCIL), 0.0).keep();
    assert_eq!(count(&compile(&graph, &ONE), "wait_fence"), 0);
    let mut joined = ONE;
    joined.separate_depth_stencil = false;
    assert_eq!(count(&compile(&graph, &joined), "wait_fence"), 1);
}

#[test]
fn a_pass_may_sample_depth_and_write_stencil() {
    let mut graph = Graph::new();
    let image = graph.image("depth and stencil", DEPTH_STENCIL);
    graph.graphics("both").clear_depth(image, 1.0);
    let pass = graph
        .graphics("decals")
        .sample(image.aspect(Aspects::DEPTH))
        .depth(image.aspect(Aspects::STENCIL))
        .keep()
        .handle();
    let layouts = |separate: bool| {
        let mut target = ONE;
        target.separate_depth_stencil = separate;
        let plan = compile(&graph, &target);
        [0, 1].map(|index| planned(&graph, &plan, pass, index).layout)
    };
    assert_eq!(
        (layouts(true), layouts(false)),
        ([Layout::ReadOnly, Layout::Attachment], [Layout::General; 2])
    );
}

#[test]
fn a_read_of_one_joined_aspect_does_not_stand_for_the_other() {
    let mut graph = Graph::new();
    let image = graph.image("depth and stencil", DEPTH_STENCIL.general());
    graph.transfer("fill").copy_over(image);
    let read = graph.compute("read").sample(image.aspect(Aspects::STENCIL)).keep().handle();
    let draw = graph.graphics("draw").depth(image.aspect(Aspects::DEPTH)).keep().handle();
    let mut joined = ONE;
    joined.separate_depth_stencil = false;
    assert_eq!(
        between(&compile(&graph, &joined), image, read, draw).dst.access,
        AccessMask::DEPTH_READ | AccessMask::DEPTH_WRITE
    );
}
