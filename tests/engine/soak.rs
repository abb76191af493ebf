//! A long run holds device objects, device memory and host memory flat.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::channel;
use std::time::Duration;

use fenceline_lab::census;

use crate::common::*;
use crate::scene::{LONG, Scene};

struct Counting;

static HOST_BYTES: AtomicUsize = AtomicUsize::new(0);

// SAFETY: it only counts, and leaves the rest to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HOST_BYTES.fetch_add(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HOST_BYTES.fetch_sub(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// 250 frames, with changes of plan, a failed frame, a listener, and an import that comes and goes.
fn round(scene: &mut Scene) {
    for variant in [0, 1, 2, 0] {
        scene.variant = variant;
        scene.run(62);
    }
    let failed = scene.submit_with(|frame| {
        frame.compute("fail").keep().record(|_| Err("on purpose".into()));
        Ok(())
    });
    assert!(failed.is_err());

    let (sender, receiver) = channel();
    scene.event.listen(u64::from(scene.value) + 1, move |_| sender.send(()).unwrap()).unwrap();
    let brief = scene.executor.device().create_buffer("brief", BYTES).unwrap();
    let pending = scene.submit_with(|frame| {
        let brief = frame.import(&brief);
        fill(frame, Queue::Transfer, brief, 1);
        Ok(())
    });
    scene.check(&pending.unwrap()).unwrap();
    receiver.recv_timeout(LONG).unwrap();
}

#[test]
fn ten_thousand_frames_hold_memory_and_objects_flat() {
    let lab =
        Lab::new().without_validation().hold(Duration::ZERO).timeout(Duration::from_secs(600));
    lab.test(|| {
        let mut scene = Scene::new(&Device::new().unwrap()).unwrap();
        // Each ring of objects has had every turn with every plan by then.
        (0..8).for_each(|_| round(&mut scene));
        let objects = census().live();
        let host_bytes = HOST_BYTES.load(Ordering::Relaxed);
        let (mut most, mut rises) = (host_bytes, 0);
        while scene.value < 10_000 {
            round(&mut scene);
            assert_eq!(census().live(), objects, "after frame {}", scene.value);
            let now = HOST_BYTES.load(Ordering::Relaxed);
            (most, rises) = (most.max(now), rises + u32::from(now > most));
        }
        // A table can double once, at a time that depends on its hashes or on the threads. A leak rises
        // in most of the 32 rounds, or by a word for each frame.
        let grown = most - host_bytes;
        assert!(
            rises <= 8 && grown < 32_000,
            "the host's memory rose {rises} times, by {grown} bytes"
        );
        assert_eq!(scene.executor.statistics().compiles, 5);
    });
}
