//! Transients that share memory.

use super::*;
use crate::{MemoryNeeds, verify_for_device};

/// A compute pass writes a buffer, and a transfer pass an image, both at offset 0.
fn buffer_then_image(between: impl Fn(&Graph, Image) -> Vec<Step>) -> (Graph, Plan) {
    let mut graph = Graph::new();
    let (data, image) =
        (buffer(&mut graph, "data", Life::Transient), color(&mut graph, "image", Life::Transient));
    graph.compute("first").overwrite(data).keep();
    graph.transfer("second").copy_over(image).keep();
    graph.compute("between").keep();
    let steps = [vec![full(), pass(0)], between(&graph, image), vec![pass(1)]].concat();
    let plan = edited(&plan(&graph, [steps]), |plan| plan.memory.placements[1].offset = 0);
    (graph, plan)
}

fn first_use(graph: &Graph, image: Image, src: Scope) -> Dependency {
    change(on(graph, image, src, COPY_WRITE), Layout::Undefined, Layout::TransferDst)
}

#[test]
fn the_last_tenants_write_is_available_before_the_next_ones_layout_change() {
    let retire = global(COMPUTE_WRITE, COMPUTE);
    let (graph, plan) = buffer_then_image(|graph, image| {
        vec![barrier(&[retire]), pass(2), barrier(&[first_use(graph, image, COMPUTE)])]
    });
    accepts(&graph, &plan);
    let (graph, plan) = buffer_then_image(|graph, image| {
        vec![pass(2), barrier(&[first_use(graph, image, COMPUTE_WRITE)])]
    });
    accepts(&graph, &plan);
    let (graph, plan) = buffer_then_image(|graph, image| {
        vec![pass(2), barrier(&[retire, first_use(graph, image, COMPUTE)])]
    });
    let message = rejects(&graph, &plan, Kind::Aliasing);
    assert!(
        message.contains(r#"shares memory with buffer "data""#)
            && message.contains(r#"pass "first""#),
        "{message}"
    );
}

#[test]
fn the_last_tenant_of_a_frame_comes_before_the_first_of_the_next() {
    let (graph, right) = buffer_then_image(|graph, image| {
        vec![pass(2), barrier(&[first_use(graph, image, COMPUTE_WRITE)])]
    });
    let message = rejects(&graph, &without(&right, Queue::Graphics, 0), Kind::Aliasing);
    assert!(message.contains("of the frame before"), "{message}");
}

#[test]
fn a_buffer_and_an_image_conflict_by_page() {
    let (graph, plan) =
        buffer_then_image(|graph, image| vec![pass(2), barrier(&[first_use(graph, image, COPY)])]);
    let with = |offset, page| {
        edited(&plan, |plan| {
            (plan.memory.placements[0].size, plan.memory.placements[1].offset) = (256, offset);
            plan.target.buffer_image_granularity = page;
        })
    };
    accepts(&graph, &with(256, 256));
    accepts(&graph, &with(1024, 1024));
    rejects(&graph, &with(255, 1), Kind::Aliasing);
    rejects(&graph, &with(768, 1024), Kind::Aliasing);
    rejects(&graph, &with(2 * SLOT, 2 * SLOT), Kind::Placement);
}

#[test]
fn barriers_do_not_help_resources_that_are_alive_together() {
    let (mut graph, data) = write_then_read(Queue::Graphics);
    let other = buffer(&mut graph, "other", Life::Transient);
    graph.compute("other").overwrite(other).keep();
    graph.compute("both").overwrite(data).overwrite(other);
    let in_order = |passes: &[u32]| {
        let steps = passes.iter().flat_map(|&number| [full(), pass(number)]).collect();
        edited(&plan(&graph, [steps]), |plan| plan.memory.placements[1].offset = 0)
    };
    accepts(&graph, &in_order(&[0, 1, 2]));
    rejects(&graph, &in_order(&[0, 2, 1]), Kind::Aliasing);
    rejects(&graph, &in_order(&[0, 1, 3, 2]), Kind::Aliasing);
}

#[test]
fn a_read_of_unwritten_bytes_follows_but_need_not_see_an_earlier_tenancy() {
    let mut graph = Graph::new();
    let [data, other] = ["data", "other"].map(|name| buffer(&mut graph, name, Life::Transient));
    graph.compute("write half").overwrite(data.bytes(0, 128));
    graph.compute("read all").read(data).keep();
    graph.transfer("write all").copy_over(data).keep();
    graph.compute("other").overwrite(other).keep();
    let steps = vec![
        barrier(&[global(COMPUTE_WRITE, COMPUTE)]),
        pass(0),
        barrier(&[on(&graph, data.bytes(0, 128), COMPUTE_WRITE, COMPUTE_READ)]),
        pass(1),
        barrier(&[global(COMPUTE, COPY)]),
        pass(2),
        barrier(&[global(COPY_WRITE, COMPUTE_WRITE)]),
        pass(3),
    ];
    let apart = plan(&graph, [steps]);
    rejects(&graph, &apart, Kind::Invisible);
    accepts(&graph, &edited(&apart, |plan| plan.memory.placements[1].offset = 128));
}

#[test]
fn a_placement_fits_its_heap_and_the_devices_needs() {
    let (graph, _) = write_then_read(Queue::Graphics);
    let right = plan(&graph, [vec![full(), pass(0), full(), pass(1)]]);
    let edits: [fn(&mut Plan); 6] = [
        |plan| plan.memory.placements.clear(),
        |plan| plan.memory.placements.push(plan.memory.placements[0]),
        |plan| plan.memory.placements[0].offset = u64::MAX,
        |plan| plan.memory.placements[0].size = 255,
        |plan| plan.memory.heaps[0].size = SLOT - 1,
        |plan| plan.target.max_allocation = SLOT,
    ];
    edits.into_iter().for_each(|edit| _ = rejects(&graph, &edited(&right, edit), Kind::Placement));

    let moved = edited(&right, |plan| plan.memory.placements[0].offset = 512);
    let suits = |needs: MemoryNeeds| verify_for_device(&graph, &moved, &mut |_| needs).is_ok();
    assert!(suits(MemoryNeeds::new(SLOT, 512, 0b11)));
    assert!(!suits(MemoryNeeds::new(SLOT + 1, 512, 0b11)));
    assert!(!suits(MemoryNeeds::new(SLOT, 1024, 0b11)));
    assert!(!suits(MemoryNeeds::new(SLOT, 512, 0b10)));
    assert!(!suits(MemoryNeeds::new(SLOT, 512, 0b11).dedicated()));
}
