//! Aliasing, on targets modelled on discrete and tiled GPUs.

use crate::support::*;

fn on_device(
    graph: &Graph,
    target: &Target,
    mut needs: impl FnMut(&MemoryRequest<'_>) -> MemoryNeeds,
) -> Result<Plan, Error> {
    graph.compile_for_device(target, &Options::new().verify(true), &mut needs)
}

fn packed(request: &MemoryRequest<'_>) -> u64 {
    request.desc.packed_bytes().unwrap()
}

#[test]
fn a_chain_needs_two_buffers() {
    let graph = chain(50);
    let (plan, apart) =
        (compile(&graph, &ONE), compile_with(&graph, &ONE, Options::new().aliasing(false)));
    assert_eq!(
        (plan.memory.bytes, plan.memory.peak_live_bytes, plan.memory.unaliased_bytes),
        (2048, 2048, 50 * 1024)
    );
    assert_eq!(apart.memory.bytes, 50 * 1024);
    assert_eq!((count(&plan, "wait_fence"), count(&apart, "wait_fence")), (49, 49));
}

#[test]
fn a_write_that_nothing_reads_lands_a_stop_before_the_next_layout_change() {
    let mut graph = Graph::new();
    let (depth, later) = (graph.image("depth", DEPTH), graph.image("later", RGBA));
    let state = graph.image("state", RGBA.life(Life::Imported));
    graph.graphics("draw").clear_depth(depth, 1.0).color(state);
    graph.compute("between").modify(state);
    graph.compute("reuse").sample(state).overwrite(later);
    graph.compute("read").sample(later).keep();
    let plan = compile(&graph, &ONE);
    assert!(share_memory(&plan, depth, later));
    let gap_of = |hazard, image: Image| {
        let mut gaps = plan.queues[0].steps.split(|step| matches!(step, Step::Pass { .. }));
        gaps.position(|gap| {
            gap.iter()
                .flat_map(Step::dependencies)
                .any(|found| (found.hazard, found.resource) == (hazard, Some(image.id())))
        })
    };
    assert_eq!(
        (gap_of(Hazard::Retire, depth), gap_of(Hazard::Aliasing, later)),
        (Some(1), Some(2))
    );
}

/// Images and buffers that are all alive together.
fn mixed() -> Graph {
    let mut graph = Graph::new();
    let resources: Vec<Resource> = (1..=4)
        .flat_map(|size| {
            [
                graph.image("image", ImageDesc::new(Format::R8_UNORM, [size * 25, 100])).into(),
                graph.buffer("buffer", u64::from(size) * 2600).into(),
            ]
        })
        .collect();
    resources
        .iter()
        .fold(graph.compute("write"), |pass, &resource| pass.overwrite(resource))
        .keep();
    graph
}

#[test]
fn images_and_buffers_keep_off_each_others_pages() {
    let mut discrete = THREE;
    discrete.buffer_image_granularity = 1024;
    let graph = mixed();
    let plan =
        on_device(&graph, &discrete, |request| MemoryNeeds::new(packed(request), 16, 0b1)).unwrap();
    let pages = |placement: &Placement| {
        placement.offset / 1024..=(placement.offset + placement.size - 1) / 1024
    };
    for pair in plan.memory.placements.chunks(2) {
        for buffer in plan.memory.placements.iter().skip(1).step_by(2) {
            assert!(pages(&pair[0]).all(|page| !pages(buffer).contains(&page)));
        }
    }
    assert_eq!(plan.memory.heaps.len(), 1);
}

#[test]
fn memory_types_alignment_and_dedicated_allocations_are_kept() {
    let graph = mixed();
    let needs = |request: &MemoryRequest<'_>| match request.desc.as_image() {
        Some(image) if image.size[0] == 100 => {
            MemoryNeeds::new(packed(request), 65536, 0b010).dedicated()
        }
        Some(_) => MemoryNeeds::new(packed(request), 65536, 0b010),
        None => MemoryNeeds::new(packed(request), 256, 0b101),
    };
    let plan = on_device(&graph, &THREE, needs).unwrap();
    let mut heaps: Vec<_> = plan
        .memory
        .heaps
        .iter()
        .map(|heap| (heap.memory_types, heap.alignment, heap.dedicated))
        .collect();
    heaps.sort_unstable();
    assert_eq!(heaps, [(0b010, 65536, false), (0b010, 65536, true), (0b101, 256, false)]);
    assert!(
        plan.memory
            .placements
            .iter()
            .all(|placed| placed.offset % plan.memory.heaps[placed.heap as usize].alignment == 0)
    );
}

#[test]
fn a_tiled_device_keeps_lone_attachments_in_lazy_memory() {
    const LAZY: u32 = 0b10;
    let mut graph = Graph::new();
    let (depth, colour) = (graph.image("depth", DEPTH), graph.image("colour", RGBA));
    graph.graphics("draw").clear_depth(depth, 1.0).clear_color(colour, [0.0; 4]);
    graph.compute("read").sample(colour).keep();
    let types = |request: &MemoryRequest<'_>| {
        if request.usage.contains(Usage::TRANSIENT_ATTACHMENT) { LAZY } else { 0b01 }
    };
    let plan =
        on_device(&graph, &ONE, |request| MemoryNeeds::new(packed(request), 4096, types(request)))
            .unwrap();
    let types: Vec<_> = plan
        .memory
        .placements
        .iter()
        .map(|placed| plan.memory.heaps[placed.heap as usize].memory_types)
        .collect();
    assert_eq!(types, [LAZY, 0b01]);
}

#[test]
fn no_heap_passes_the_largest_allocation() {
    let graph = mixed();
    let mut small = ONE;
    small.max_allocation = 16384;
    let plan = compile(&graph, &small);
    assert!(
        plan.memory.heaps.len() >= 4 && plan.memory.heaps.iter().all(|heap| heap.size <= 16384)
    );
    small.max_allocation = 8192;
    let error = graph.compile(&small).unwrap_err();
    assert_eq!((error.kind(), error.resource()), (&ErrorKind::NoMemory, Some(ResourceId(6))));
}

#[test]
fn aliasing_adds_no_stop_between_passes_and_no_wait_in_the_frame() {
    let mut graph = Graph::new();
    let mut last = graph.image("input", RGBA.life(Life::Imported));
    for queue in [Queue::Graphics, Queue::Compute].repeat(4) {
        let [left, right, joined] = ["left", "right", "joined"].map(|name| graph.image(name, RGBA));
        graph.compute("left").on(queue).sample(last).overwrite(left);
        graph.compute("right").on(queue).sample(last).overwrite(right);
        graph.compute("join").on(queue).sample(left).sample(right).overwrite(joined).keep();
        last = joined;
    }
    let costs = |plan: &Plan| {
        let stops = plan.queues.iter().map(|queue| {
            let gaps = queue.steps.split(|step| matches!(step, Step::Pass { .. }));
            gaps.take(queue.passes().count())
                .skip(1)
                .filter(|gap| gap.iter().any(Step::stops))
                .count()
        });
        (stops.sum::<usize>(), event_waits(plan))
    };
    for target in [ONE, THREE] {
        let (plan, apart) = (
            compile(&graph, &target),
            compile_with(&graph, &target, Options::new().aliasing(false)),
        );
        assert_eq!(costs(&plan), costs(&apart));
        assert!(plan.memory.bytes * 2 < apart.memory.bytes);
    }
}

#[test]
fn another_queue_takes_memory_over_straight_after_an_unread_write() {
    let mut graph = Graph::new();
    let (early, late, token) = (
        graph.buffer("early", 1024),
        graph.buffer("late", 1024),
        graph.buffer("token", IMPORTED.concurrent()),
    );
    graph.compute("open").modify(token);
    graph.compute("left").overwrite(early.bytes(0, 512)).modify(token);
    graph.compute("right").on(Queue::Compute).overwrite(early.bytes(512, 512)).modify(token);
    graph.compute("read").on(Queue::Compute).read(early).modify(token);
    graph.compute("last").on(Queue::Compute).overwrite(late).modify(token);
    let plan = compile(&graph, &THREE);
    assert!(share_memory(&plan, early, late));
    let signals = ops(&graph, &plan, Queue::Compute).into_iter().filter(|&op| op == "signal_event");
    assert_eq!(signals.count(), 1);
}
