//! Small models of faults that other render graphs shipped. Those that need a device are with the executor's tests.

use crate::support::*;
use {AccessMask as A, Layout as L, Stages as S};

/// wgpu 8853
#[test]
fn drawing_twice_needs_a_memory_dependency() {
    for (desc, access, write) in
        [(RGBA, Access::Color, A::COLOR_WRITE), (DEPTH, Access::Depth, A::DEPTH_WRITE)]
    {
        let mut graph = Graph::new();
        let target = graph.image("t", desc);
        let first = graph.graphics("first").uses(Use::new(target, access)).handle();
        let second = graph.graphics("second").uses(Use::new(target, access)).keep().handle();
        let found = between(&compile(&graph, &ONE), target, first, second);
        assert!(
            !found.changes_layout()
                && found.src.access == write
                && found.dst.access.contains(write)
        );
    }
}

/// wgpu 272
#[test]
fn an_unchanged_usage_still_needs_a_dependency() {
    let mut graph = Graph::new();
    let (stored, copied) = (graph.buffer("stored", 1024), graph.buffer("copied", IMPORTED));
    let write = graph.compute("write").write(stored).handle();
    let modify = graph.compute("modify").modify(stored).keep().handle();
    let first = graph.transfer("first").copy_into(copied.bytes(0, 600)).handle();
    let second = graph.transfer("second").copy_into(copied.bytes(400, 600)).handle();
    let plan = compile(&graph, &ONE);
    assert_eq!(
        between(&plan, stored, write, modify).dst.access,
        A::STORAGE_READ | A::STORAGE_WRITE
    );
    let overlap = between(&plan, copied, first, second);
    assert_eq!(
        (overlap.range, overlap.src.access),
        (Range::Bytes { offset: 400, size: 200 }, A::TRANSFER_WRITE)
    );
}

/// wgpu 2810
#[test]
fn an_indirect_dispatch_waits_in_the_indirect_stage() {
    let mut graph = Graph::new();
    let arguments = graph.buffer("arguments", 12);
    let write = graph.compute("write").overwrite(arguments).handle();
    let dispatch = graph.compute("dispatch").indirect(arguments).keep().handle();
    assert_eq!(
        between(&compile(&graph, &ONE), arguments, write, dispatch).dst,
        Scope::new(S::INDIRECT, A::INDIRECT_READ)
    );
}

/// wgpu 5231
#[test]
fn testing_and_sampling_depth_is_read_only() {
    let mut graph = Graph::new();
    let depth = graph.image("d", DEPTH);
    graph.graphics("write").clear_depth(depth, 1.0);
    let both = graph.graphics("both").depth_read(depth).sample(depth).keep().handle();
    let plan = compile(&graph, &ONE);
    let (test, sample) = (planned(&graph, &plan, both, 0), planned(&graph, &plan, both, 1));
    assert_eq!(
        (test.layout, sample.layout, test.load, test.store),
        (L::ReadOnly, L::ReadOnly, LoadOp::Load, StoreOp::None)
    );
}

/// Filament 6617
#[test]
fn depth_survives_a_read_only_test() {
    let mut graph = Graph::new();
    let depth = graph.image("d", DEPTH);
    let write = graph.graphics("write").clear_depth(depth, 1.0).handle();
    let test = graph.graphics("test").depth_read(depth).keep().handle();
    graph.compute("sample").sample(depth).keep();
    let plan = compile(&graph, &ONE);
    assert_eq!(
        (planned(&graph, &plan, write, 0).store, planned(&graph, &plan, test, 0).store),
        (StoreOp::Store, StoreOp::None)
    );
}

/// Filament 1133
#[test]
fn drawing_over_an_import_loads_and_stores() {
    let mut graph = Graph::new();
    let target = graph.image("t", RGBA.life(Life::Imported));
    let first = graph.graphics("first").clear_color(target, [0.0; 4]).handle();
    let second = graph.graphics("second").color(target).handle();
    let plan = compile(&graph, &ONE);
    let ops = [first, second]
        .map(|pass| planned(&graph, &plan, pass, 0))
        .map(|used| (used.load, used.store));
    assert_eq!(ops, [(LoadOp::Clear, StoreOp::Store), (LoadOp::Load, StoreOp::Store)]);
}

/// wgpu 9882
#[test]
fn a_swapchain_image_that_no_pass_uses_is_never_acquired() {
    let mut graph = Graph::new();
    graph.image("window", RGBA.life(Life::Swapchain));
    graph.compute("other").keep();
    assert_eq!(ops(&graph, &compile(&graph, &ONE), Queue::Graphics), ["other"]);
}

/// wgpu 6674
#[test]
fn two_writers_share_one_stop() {
    let mut graph = Graph::new();
    let (x, y) = (graph.image("x", RGBA), graph.image("y", RGBA));
    graph.compute("x").overwrite(x);
    graph.compute("y").overwrite(y);
    graph.compute("read").sample(x).sample(y).keep();
    assert_eq!(
        ops(&graph, &compile(&graph, &ONE), Queue::Graphics),
        ["barrier", "x", "y", "update_fence", "wait_fence", "read"]
    );
}

/// Godot 87512
#[test]
fn a_write_is_visible_to_each_reading_stage() {
    let mut graph = Graph::new();
    let buffer = graph.buffer("b", 1024);
    let write = graph.transfer("write").copy_over(buffer).handle();
    let first = graph.compute("compute").read(buffer).keep().handle();
    graph
        .graphics("vertex")
        .uses(Use::new(buffer, Access::StorageRead).in_stages(S::VERTEX))
        .keep();
    assert_eq!(
        between(&compile(&graph, &ONE), buffer, write, first).dst,
        Scope::new(S::COMPUTE | S::VERTEX, A::STORAGE_READ)
    );
}

/// Godot 99073
#[test]
fn writers_of_two_halves_are_free_of_each_other() {
    let mut graph = Graph::new();
    let buffer = graph.buffer("b", 1024);
    let left = graph.compute("left").write(buffer.bytes(0, 512)).handle();
    let right = graph.compute("right").write(buffer.bytes(512, 512)).handle();
    let read = graph.compute("read").read(buffer).keep().handle();
    let plan = compile(&graph, &ONE);
    assert!(ops(&graph, &plan, Queue::Graphics).ends_with(&[
        "left",
        "right",
        "update_fence",
        "wait_fence",
        "read"
    ]));
    assert_eq!(between(&plan, buffer, left, read).range, Range::Bytes { offset: 0, size: 512 });
    assert_eq!(between(&plan, buffer, right, read).range, Range::Bytes { offset: 512, size: 512 });
}

/// Godot 98388
#[test]
fn a_read_precedes_the_next_frames_write() {
    let mut graph = Graph::new();
    let buffer = graph.buffer("b", 1024);
    let write = graph.transfer("write").copy_over(buffer).handle();
    let read = graph.compute("read").read(buffer).keep().handle();
    let first = barriers(&compile(&graph, &ONE), buffer)[0];
    assert_eq!((first.from, first.to, first.frames_back), (Some(read.id()), Some(write.id()), 1));
    assert_eq!((first.src.stages, first.dst.stages), (S::COMPUTE, S::TRANSFER));
}

/// Godot 88468
#[test]
fn a_pass_may_read_one_mip_and_draw_to_another() {
    for (written, compiles) in [(1, true), (0, false)] {
        let mut graph = Graph::new();
        let image = graph.image("pyramid", RGBA.mips(2).life(Life::Imported));
        let pass = graph.graphics("reduce").sample(image.mip(0)).color(image.mip(written)).handle();
        match graph.compile(&ONE) {
            Ok(plan) => assert!(compiles && count(&plan, "wait_fence") == 0),
            Err(error) => {
                assert!(!compiles);
                assert_eq!(
                    (error.kind(), error.pass(), error.resource()),
                    (&ErrorKind::LayoutConflict, Some(pass.id()), Some(image.id()))
                );
                assert!(
                    error.to_string().starts_with(r#"pass "reduce", image "pyramid""#),
                    "{error}"
                );
            }
        }
    }
}

/// vk-graph 86
#[test]
fn each_mip_leaves_its_own_layout() {
    let mut graph = Graph::new();
    let image = graph.image("t", RGBA.mips(3));
    graph.transfer("0").copy_over(image.mip(0));
    let one = graph.graphics("1").copy_from(image.mip(0)).copy_over(image.mip(1)).handle();
    let two = graph.graphics("2").copy_from(image.mip(1)).copy_over(image.mip(2)).handle();
    let all = graph.compute("all").sample(image).keep().handle();
    let mut found = barriers(&compile(&graph, &ONE), image);
    found.retain(|dependency| dependency.to == Some(all.id()));
    found.sort_by_key(|dependency| dependency.range.to_string());
    let found: Vec<_> =
        found.iter().map(|found| (found.from, found.old_layout, found.new_layout)).collect();
    let expected = [(one, L::TransferSrc), (two, L::TransferSrc), (two, L::TransferDst)];
    assert_eq!(found, expected.map(|(from, layout)| (Some(from.id()), layout, L::ReadOnly)));
}

/// O3DE 18111
#[test]
fn an_import_carries_its_queue_and_event() {
    let mut graph = Graph::new();
    let (buffer, uploaded) = (graph.buffer("b", IMPORTED), graph.shared_event("uploaded"));
    graph.arrives_after(buffer, State::new(Access::CopyDst, Queue::Transfer), uploaded, 7);
    graph.compute("read").on(Queue::Compute).read(buffer).keep();
    let plan = compile(&graph, &THREE);
    assert_eq!(ops(&graph, &plan, Queue::Transfer), ["wait_shared", "barrier", "signal_event"]);
    assert_eq!(ops(&graph, &plan, Queue::Compute), ["wait_event", "barrier", "read"]);
    let plan = compile(&graph, &ONE);
    assert_eq!(ops(&graph, &plan, Queue::Graphics), ["wait_shared", "read"]);
}

/// MoltenVK 1693, and Granite 38c4445d
#[test]
fn each_producer_on_another_queue_has_its_own_event() {
    let mut graph = Graph::new();
    let (x, y) = (graph.buffer("x", 64), graph.buffer("y", 64));
    graph.compute("x").on(Queue::Compute).overwrite(x);
    graph.transfer("y").on(Queue::Transfer).copy_over(y);
    graph.compute("read").read(x).read(y).keep();
    let plan = compile(&graph, &THREE);
    let waited =
        |step: &Step| if let Step::WaitEvent { event, .. } = step { Some(*event) } else { None };
    let events: Vec<_> = plan.steps(Queue::Graphics).iter().filter_map(waited).collect();
    assert!(events.len() == 2 && events[0] != events[1]);
    assert_eq!(plan.fences, 0);
}

/// Validation layers 7353
#[test]
fn a_layout_change_chains_with_the_wait() {
    let mut graph = Graph::new();
    let image = graph.image("t", RGBA);
    let write = graph.compute("write").on(Queue::Compute).overwrite(image).handle();
    let read = graph.graphics("read").uses(sampled_in(image, S::FRAGMENT)).keep().handle();
    let plan = compile(&graph, &ONE.with_queue(Queue::Compute, 0));
    assert!(matches!(plan.steps(Queue::Graphics)[0], Step::WaitEvent { stages: S::FRAGMENT, .. }));
    let change = between(&plan, image, write, read);
    assert_eq!(
        (change.src.stages, change.old_layout, change.new_layout, change.transfer),
        (S::FRAGMENT, L::General, L::ReadOnly, None)
    );
}

/// Validation layers 7873
#[test]
fn a_depth_resolve_is_a_colour_write() {
    let mut graph = Graph::new();
    let (multisampled, depth) =
        (graph.image("multisampled", DEPTH.samples(4)), graph.image("d", DEPTH));
    let draw =
        graph.graphics("draw").clear_depth(multisampled, 1.0).resolve(multisampled, depth).handle();
    let read = graph.compute("read").sample(depth).keep().handle();
    assert_eq!(
        between(&compile(&graph, &ONE), depth, draw, read).src,
        Scope::new(S::COLOR_OUTPUT, A::COLOR_WRITE)
    );
}

/// Granite 217fe547
#[test]
fn queues_share_memory_only_across_an_event() {
    for ordered in [false, true] {
        let mut graph = Graph::new();
        let (x, y, token) =
            (graph.image("x", RGBA), graph.image("y", RGBA), graph.buffer("token", 4));
        graph.compute("write x").overwrite(x);
        graph.compute("read x").sample(x).overwrite(token).keep();
        let write = graph.compute("write y").on(Queue::Compute).overwrite(y);
        if ordered {
            write.read(token);
        }
        graph.compute("read y").on(Queue::Compute).sample(y).keep();
        assert_eq!(share_memory(&compile(&graph, &THREE), x, y), ordered);
    }
}

/// slang-rhi 841
#[test]
fn no_step_touches_a_resource_outside_its_turn() {
    let mut graph = Graph::new();
    let (x, y, token) = (graph.image("x", RGBA), graph.image("y", RGBA), graph.buffer("token", 4));
    graph.compute("write x").overwrite(x);
    graph.compute("read x").sample(x).overwrite(token);
    graph.compute("write y").read(token).overwrite(y);
    graph.compute("read y").sample(y).keep();
    let plan = compile(&graph, &ONE);
    assert!(share_memory(&plan, x, y));
    let turn = ops(&graph, &plan, Queue::Graphics).iter().position(|&op| op == "read x").unwrap();
    let touches = |steps: &[Step], image: Image| {
        steps.iter().flat_map(Step::dependencies).any(|found| found.resource == Some(image.id()))
    };
    let (before, after) = plan.queues[0].steps.split_at(turn);
    assert_eq!(
        [touches(before, x), touches(before, y), touches(after, x), touches(after, y)],
        [true, false, false, true]
    );
}

/// Daxa ad714900
#[test]
fn an_unused_transient_takes_no_memory() {
    let mut graph = Graph::new();
    let unused = graph.image("unused", RGBA);
    let plan = compile(&graph, &THREE);
    assert_eq!((plan.memory.bytes, plan.memory.placements.len(), steps(&plan).count()), (0, 0, 0));
    assert_eq!(plan.resources[unused.id().index()].usage, Usage::NONE);
}

/// AMD Render Pipeline Shaders' known issues
#[test]
fn a_dead_reader_leaves_no_trace() {
    let plan = |dead: bool| {
        let mut graph = Graph::new();
        let (x, unread) = (graph.image("x", RGBA.mips(3)), graph.image("unread", RGBA));
        graph.compute("write").overwrite(x);
        let reader = graph.transfer("dead").on(Queue::Transfer);
        if dead {
            reader.copy_from(x.mip(1)).copy_over(unread);
        }
        graph.compute("read").sample(x).keep();
        compile(&graph, &THREE)
    };
    let (with, without) = (plan(true), plan(false));
    assert_eq!(with.culled, [PassId(1)]);
    assert_eq!(
        (with.queues, with.memory, with.resources),
        (without.queues, without.memory, without.resources)
    );
}
