//! Each fault has its kind, and a message that names the pass, the resource and the remedy.

use crate::support::*;

#[track_caller]
fn assert_fault(graph: &Graph, kind: ErrorKind, parts: &[&str]) {
    let error = graph.compile(&THREE).expect_err("the graph compiled");
    let message = error.to_string();
    assert_eq!(error.kind(), &kind, "{message}");
    assert!(parts.iter().all(|part| message.contains(part)) && message.contains("; "), "{message}");
}

#[test]
fn impossible_images() {
    use ErrorKind::{BadResource, BadSize};
    let plain = |size| ImageDesc::new(Format::R8_UNORM, size);
    let cases = [
        (plain([0, 4]), BadSize, "has a zero"),
        (plain([u32::MAX; 2]).layers(9), BadSize, "overflows"),
        (ImageDesc::volume(Format::R64G64B64A64_UINT, [u32::MAX; 3]), BadSize, "overflows"),
        (RGBA.mips(8), BadSize, "1 to 7"),
        (RGBA.mips(0), BadSize, "0 mips"),
        (RGBA.layers(0), BadSize, "0 layers"),
        (RGBA.samples(3), BadSize, "3 samples"),
        (RGBA.samples(4).mips(2), BadResource, "one mip"),
        (ImageDesc::volume(Format::R8_UNORM, [4; 3]).layers(2), BadResource, "layers"),
        (ImageDesc::cube(Format::R8_UNORM, 4).layers(8), BadResource, "six layers"),
        (RGBA.life(Life::Upload), BadResource, "`upload`"),
        (RGBA.mips(2).life(Life::Swapchain), BadResource, "swapchain"),
        (RGBA.samples(4).life(Life::Readback), BadResource, "resolve"),
    ];
    for (desc, kind, part) in cases {
        let mut graph = Graph::new();
        graph.image("bad", desc);
        assert_fault(&graph, kind, &[r#"image "bad""#, part]);
    }
}

#[test]
fn impossible_buffers_and_states() {
    let sampled = State::new(Access::Sampled, Queue::Graphics);
    let cases = [
        (BufferDesc::new(0), None, ErrorKind::BadSize, "zero"),
        (BufferDesc::new(u64::MAX), None, ErrorKind::BadSize, "overflows"),
        (BufferDesc::new(4).life(Life::Swapchain), None, ErrorKind::BadResource, "`swapchain`"),
        (BufferDesc::new(4), Some(sampled), ErrorKind::BadResource, "imported"),
        (
            IMPORTED,
            Some(State::new(Access::Vertex, Queue::Compute)),
            ErrorKind::BadResource,
            "compute queue lacks",
        ),
        (
            IMPORTED,
            Some(sampled.in_stages(Stages::TRANSFER)),
            ErrorKind::BadResource,
            "cannot perform",
        ),
    ];
    for (desc, state, kind, part) in cases {
        let mut graph = Graph::new();
        let buffer = graph.buffer("bad", desc);
        state.into_iter().for_each(|state| graph.leaves(buffer, state));
        assert_fault(&graph, kind, &[r#"buffer "bad""#, part]);
    }
}

#[test]
fn impossible_uses() {
    use ErrorKind::{BadRange, BadUse};
    use PassKind::{Compute, Graphics, Transfer};
    type Make = fn(Image, Buffer) -> Use;
    let cases: [(PassKind, Make, ErrorKind, &str); 18] = [
        (
            Graphics,
            |image, _| Use::new(image, Access::Vertex),
            BadUse,
            "no image can be used as `vertex`",
        ),
        (
            Graphics,
            |_, buffer| Use::new(buffer, Access::Color),
            BadUse,
            "no buffer can be used as `color`",
        ),
        (Graphics, |image, _| Use::new(image, Access::Depth), BadUse, "R8G8B8A8_UNORM"),
        (Compute, |image, _| Use::new(image, Access::Color), BadUse, "a compute pass cannot"),
        (Compute, |_, buffer| Use::new(buffer, Access::Index), BadUse, "a compute pass cannot"),
        (Transfer, |image, _| Use::new(image, Access::Sampled), BadUse, "a transfer pass cannot"),
        (
            Compute,
            |image, _| sampled_in(image, Stages::FRAGMENT),
            BadUse,
            "no shader stage `fragment`",
        ),
        (
            Compute,
            |image, _| Use::new(image, Access::CopySrc).in_stages(Stages::COMPUTE),
            BadUse,
            "no shader",
        ),
        (Compute, |image, _| Use::new(image, Access::Sampled).discard(), BadUse, "cannot discard"),
        (
            Compute,
            |image, _| Use::new(image, Access::StorageWrite).clear([0.0; 4]),
            BadUse,
            "cannot clear",
        ),
        (
            Compute,
            |image, _| Use::new(image.previous(), Access::StorageWrite),
            BadUse,
            "last frame's half",
        ),
        (
            Compute,
            |_, buffer| Use::new(buffer.previous(), Access::Uniform),
            BadUse,
            "only a history resource",
        ),
        (
            Compute,
            |image, _| Use::new(image.viewed_as(Format::R8_UNORM), Access::Sampled),
            BadUse,
            "viewed as",
        ),
        (Graphics, |image, _| Use::new(image.mips(0, 2), Access::Color), BadUse, "one mip"),
        (
            Compute,
            |image, _| Use::new(image.mips(1, u32::MAX), Access::Sampled),
            BadRange,
            "outside",
        ),
        (
            Compute,
            |image, _| Use::new(image.aspect(Aspects::STENCIL), Access::Sampled),
            BadRange,
            "no stencil aspect",
        ),
        (
            Compute,
            |_, buffer| Use::new(buffer.bytes(u64::MAX, 2), Access::Uniform),
            BadRange,
            "outside",
        ),
        (Compute, |_, buffer| Use::new(buffer.bytes(8, 0), Access::Uniform), BadRange, "empty"),
    ];
    for (pass, make, kind, part) in cases {
        let mut graph = Graph::new();
        let (image, buffer) =
            (graph.image("x", RGBA.mips(2).life(Life::History)), graph.buffer("x", IMPORTED));
        graph.pass("bad", pass).uses(make(image, buffer));
        assert_fault(&graph, kind, &[r#"pass "bad""#, r#" "x""#, part]);
    }
}

#[test]
fn attachments_that_do_not_go_together() {
    type Declare = fn(PassBuilder<'_>, [Image; 4]) -> PassBuilder<'_>;
    let cases: [(Declare, ErrorKind, &str); 5] = [
        (
            |pass, [colour, multisampled, ..]| pass.color(colour).color(multisampled),
            ErrorKind::BadAttachments,
            "4 samples",
        ),
        (
            |pass, [.., first, second]| pass.depth(first).depth_read(second),
            ErrorKind::BadAttachments,
            "already has",
        ),
        (
            |pass, [colour, ..]| pass.uses(Use::new(colour, Access::Resolve)),
            ErrorKind::BadAttachments,
            "no multisampled",
        ),
        (
            |pass, [colour, multisampled, ..]| {
                pass.color(multisampled).resolve(multisampled, colour.mip(1))
            },
            ErrorKind::BadAttachments,
            "size",
        ),
        (
            |pass, [colour, _, depth, _]| pass.color(colour).copy_over(depth),
            ErrorKind::BadUse,
            "pass of its own",
        ),
    ];
    for (declare, kind, part) in cases {
        let mut graph = Graph::new();
        let images =
            [RGBA.mips(2), RGBA.samples(4), DEPTH, DEPTH].map(|desc| graph.image("x", desc));
        declare(graph.graphics("bad"), images);
        assert_fault(&graph, kind, &[r#"pass "bad", image "x""#, part]);
    }
}

#[test]
fn impossible_queues_and_costs() {
    let mut graph = Graph::new();
    graph.graphics("draw").on(Queue::Compute);
    assert_fault(&graph, ErrorKind::BadQueue, &[r#""draw""#, "compute queue"]);
    graph.clear();
    graph.compute("slow").cost(f32::NAN);
    assert_fault(&graph, ErrorKind::BadCost, &[r#""slow""#]);
    graph.clear();
    let event = graph.shared_event("done");
    graph.compute("first").signal(event, 1);
    graph.compute("second").on(Queue::Compute).signal(event, 2);
    assert_fault(&graph, ErrorKind::BadQueue, &[r#""first""#, r#""second""#, r#""done""#]);
}

#[test]
fn a_handle_from_another_graph_or_from_before_a_clear() {
    let (mut graph, mut other) = (Graph::new(), Graph::new());
    let (own, foreign) = (graph.image("own", RGBA), other.image("foreign", RGBA));
    graph.compute("mixed up").overwrite(foreign);
    assert_fault(&graph, ErrorKind::ForeignHandle, &[r#""mixed up""#]);
    graph.clear();
    graph.image("own", RGBA);
    graph.compute("stale").overwrite(own);
    assert_fault(&graph, ErrorKind::ForeignHandle, &[r#""stale""#]);
}

#[test]
fn a_read_of_what_nothing_wrote() {
    let mut graph = Graph::new();
    let image = graph.image("x", RGBA.mips(2));
    graph.compute("other mip").overwrite(image.mip(0));
    graph.compute("early").sample(image.mip(1));
    assert_fault(
        &graph,
        ErrorKind::ReadOfUnwritten { later_writer: None },
        &[r#"pass "early", image "x""#, "mip 1"],
    );
    let late = graph.compute("late").overwrite(image).handle();
    assert_fault(
        &graph,
        ErrorKind::ReadOfUnwritten { later_writer: Some(late.id()) },
        &[r#""late""#, "Order::Any"],
    );
}

#[test]
fn two_discards_and_cycles() {
    let mut graph = Graph::new();
    graph.set_order(Order::Any);
    let [x, y, z] = ["x", "y", "z"].map(|name| graph.buffer(name, 4));
    graph.compute("bystander").read(x);
    graph.compute("a").read(z).overwrite(x);
    graph.compute("b").read(x).overwrite(y);
    graph.compute("c").read(y).overwrite(z);
    let passes = vec![PassId(1), PassId(2), PassId(3)];
    assert_fault(
        &graph,
        ErrorKind::Cycle { passes },
        &[r#""a" -> "b" (for "x") -> "c" (for "y") -> "a" (for "z")"#],
    );
    graph.compute("again").overwrite(y);
    assert_fault(
        &graph,
        ErrorKind::TwoDiscards { other: PassId(2) },
        &[r#"pass "again", buffer "y""#, r#""b""#],
    );

    let mut graph = Graph::new();
    let pass = graph.compute("self").handle();
    graph.add_edge(pass, pass);
    assert_fault(&graph, ErrorKind::Cycle { passes: vec![pass.id()] }, &["`after`"]);
}

#[test]
fn formats_are_found_by_name_and_number() {
    assert!(Format::all().all(|format| Format::from_raw(format.as_raw()) == Some(format)));
    assert!((1..=184).all(|core| Format::from_raw(core).is_some()));
    assert_eq!(
        Format::from_name("vk_format_astc_5x4_srgb_block"),
        Some(Format::ASTC_5X4_SRGB_BLOCK)
    );
    assert_eq!(Format::from_name("VK_FORMAé"), None);
    assert_eq!(
        ImageDesc::new(Format::BC1_RGB_UNORM_BLOCK, [5, 5]).all_mips().packed_bytes(),
        Some(8 * (4 + 1 + 1))
    );
}
