//! A steady frame allocates nothing on the heap.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::common::*;

struct Counting;

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

// SAFETY: the system's allocator does the work. Growing goes through `alloc`, so it counts too.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations of the first frames, and then of 40 more. Each test has a process to itself.
fn allocations(mut frame: impl FnMut(u64)) -> [u64; 2] {
    [1..13, 13..53].map(|frames| {
        let before = ALLOCATIONS.load(Ordering::Relaxed);
        frames.for_each(&mut frame);
        ALLOCATIONS.load(Ordering::Relaxed) - before
    })
}

/// Every life, all three queues, attachments, views, a shared event and bodies that own data.
fn declare(frame: &mut Frame<'_>, texture: &DeviceImage, event: &SharedEvent, value: u64) {
    relay(frame, 0);
    let (texture, event) = (frame.import(texture), frame.event(event));
    let history = frame.image("history", image_desc().layers(2).life(Life::History));
    let picture = frame.image("picture", image_desc().life(Life::Readback));
    let bytes = frame.upload("bytes", &[1; BYTES as usize]);
    copy(frame, Queue::Transfer, bytes, texture);
    copy(frame, Queue::Compute, texture, history.layer(1));
    let (owned, previous) = ([value; 64], history.previous().layer(1));
    let pass =
        frame.graphics("draw").sample(previous).clear_color(picture, ClearValue::Uint([1; 4]));
    pass.wait(event, 0).signal(event, value).record(move |pass| {
        std::hint::black_box((&owned, pass.view(previous)?));
        Ok(())
    });
}

#[test]
fn a_steady_frame_allocates_nothing_in_either_habit() {
    Lab::new().without_validation().test(|| {
        let device = Device::builder().debug_utils(true).build().unwrap();
        let texture = device.create_image("texture", image_desc()).unwrap();
        let check =
            |[first, steady]: [u64; 2]| assert!(first > 0 && steady == 0, "{first}, then {steady}");
        for threads in [None, Some(2)] {
            let mut executor =
                Executor::with_settings(&device, Settings::new().timing(true)).unwrap();
            executor.set_workers(threads.map(|count| Arc::new(Threads::new(count).unwrap()) as _));

            let event = SharedEvent::new(&device, "declared").unwrap();
            check(allocations(|value| {
                let mut frame = executor.frame();
                declare(&mut frame, &texture, &event, value);
                executor.submit(frame).unwrap();
            }));

            let (mut frame, event) = (Frame::new(), SharedEvent::new(&device, "kept").unwrap());
            declare(&mut frame, &texture, &event, 0);
            check(allocations(|value| {
                frame.set_event_value(1, value);
                executor.execute(&mut frame).unwrap();
            }));

            // Two graphs in turn, which hand the texture to each other.
            let mut other = Frame::new();
            let image = other.import(&texture);
            read_back(&mut other, Queue::Graphics, image);
            check(allocations(|value| {
                frame.set_event_value(1, 100 + value);
                executor.execute(&mut frame).unwrap();
                executor.execute(&mut other).unwrap();
            }));
        }
    });
}
