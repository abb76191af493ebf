//! The plan cache, and memory as plans change.

use fenceline_lab::census;

use crate::common::*;

/// A chain of images of one size, whose length depends on `effects`, and a history that keeps its size.
fn declare(frame: &mut Frame<'_>, edge: u32, effects: u32, value: u32) -> Buffer {
    let desc = ImageDesc::new(Format::R32_UINT, [edge, edge]);
    let mut last = frame.image("scene", desc);
    clear(frame, last, value);
    for effect in (0..3).filter(|effect| effects >> effect & 1 == 1) {
        let next = frame.image("effect", desc);
        copy(frame, QUEUES[effect % 2], last, next);
        last = next;
    }
    let history = frame.image("corner", image_desc().life(Life::History));
    copy(frame, Queue::Graphics, last, history);
    read_back(frame, Queue::Compute, history.previous())
}

#[test]
fn memory_and_plans_stay_bounded_through_toggling_and_resizing() {
    let report = Lab::new().hold(std::time::Duration::ZERO).test(|| {
        let mut executor = executor();
        let (mut most_images, mut last) = (0, None);
        for index in 0..1000 {
            let mut frame = executor.frame();
            let edge = 16 + (index / 7 * 37) % 240;
            let result = declare(&mut frame, edge, index / 2 % 8, index + 1);
            let submission = executor.submit(frame).unwrap();
            if let Some((submission, result)) = last.replace((submission, result)) {
                assert_eq!(word(executor.read(submission, result).unwrap()), index - 1);
            }
            let statistics = executor.statistics();
            assert!(statistics.cached_plans <= 16);
            // Four images of the largest size, in one heap that all plans share.
            assert!(statistics.transient_bytes <= 4 * 4 * 256 * 256, "{statistics:?}");
            most_images = most_images.max(census().get("live.VkImage"));
        }
        assert!(executor.statistics().compiles > 400);
        assert!(most_images <= 4 * (16 + 3) + 4, "{most_images}");
    });
    assert_eq!(report.census().get("vkDeviceWaitIdle") + report.census().get("vkQueueWaitIdle"), 0);
}

#[test]
fn alternating_plans_create_nothing() {
    test(|| {
        let mut executor = executor();
        let mut created = Vec::new();
        for index in 0..48 {
            let mut frame = executor.frame();
            let result = declare(&mut frame, [32, 64][index as usize % 2], index % 2, index + 1);
            assert_eq!(run(&mut executor, frame, result), index);
            created.push(
                ["vkCreateImage", "vkCreateImageView", "vkCreateBuffer"]
                    .map(|call| census().get(call)),
            );
        }
        assert_eq!(created[9], created[47]);
        assert_eq!(executor.statistics().compiles, 2);
    });
}

#[test]
fn plans_that_share_a_heap_take_turns() {
    for order in [QueueOrder::Forward, QueueOrder::Reverse] {
        Lab::new().order(order).test(|| {
            let mut executor = executor_with(Settings::new().frames_in_flight(8));
            let frames = [[0, 1], [2, 2], [1, 0], [0, 1], [0, 1], [2, 2], [0, 0], [2, 1]];
            let submitted = (0..).zip(frames).map(|(value, [writer, reader])| {
                let mut frame = executor.frame();
                let buffer = frame.buffer("transient", BYTES);
                fill(&mut frame, QUEUES[writer], buffer, value);
                let result = read_back(&mut frame, QUEUES[reader], buffer);
                let submission = executor.submit(frame).unwrap();
                (submission, result, value)
            });
            for (submission, result, value) in submitted.collect::<Vec<_>>() {
                assert_eq!(word(executor.read(submission, result).unwrap()), value);
            }
            let page = executor.device().target().buffer_image_granularity;
            let one_heap = executor.plan().unwrap().1.memory.bytes.next_multiple_of(page);
            assert!(executor.statistics().transient_bytes < 2 * one_heap);
        });
    }
}

#[test]
fn a_heap_shrinks_once_nothing_needs_its_size() {
    test(|| {
        let mut executor = executor();
        let mut sizes = Vec::new();
        for index in 0..64 {
            let mut frame = executor.frame();
            let result = declare(&mut frame, if index == 0 { 1024 } else { 16 }, 1, index + 1);
            assert_eq!(run(&mut executor, frame, result), index);
            sizes.push(executor.statistics().transient_bytes);
        }
        assert!(sizes[0] >= 4 << 20);
        assert_eq!(sizes[1], sizes[0], "the smaller plan reuses the heap");
        assert!(sizes[63] < 1 << 20, "{sizes:?}");
    });
}

#[test]
fn transients_share_memory_by_the_devices_sizes() {
    Lab::new().one_queue().test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let result = declare(&mut frame, 64, 7, 1);
        let memory = executor.prepare(&frame).unwrap().memory.clone();
        assert_eq!((memory.heaps.len(), memory.placements.len()), (1, 4));
        assert!(memory.bytes < memory.unaliased_bytes);
        assert_eq!(census().get("vkCreateImage"), 0);
        assert_eq!(run(&mut executor, frame, result), 0);
        assert_eq!(
            executor.statistics().transient_bytes.next_multiple_of(1024),
            memory.bytes.next_multiple_of(1024)
        );
        assert_eq!(executor.statistics().compiles, 1);
    });
}
