//! Whichever call fails, the error has its type, nothing waits for ever or leaks, and the next frame runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use fenceline_lab::{Fault, Injection, disarm, inject};

use crate::common::*;
use crate::scene::{LONG, Scene};
use crate::sweep::{lend, sweep};

fn one_frame(scene: &mut Scene) -> Result<(), RunError> {
    let pending = scene.submit()?;
    scene.check(&pending)
}

fn goes_on(scene: &mut Scene) {
    scene.expect_signals();
    scene.run(2);
}

/// A scene with as many frames submitted as it takes to use each of its objects.
fn busy(device: &Device) -> Scene {
    let mut scene = Scene::new(device).unwrap();
    (0..3).for_each(|_| _ = scene.submit().unwrap());
    scene
}

fn out_of_memory(calls: &[&str], prepare: impl Fn(&Device) -> Scene) {
    test(|| sweep(Fault::OutOfMemory, Device::builder(), calls, prepare, one_frame, goes_on));
}

#[test]
fn each_call_of_a_first_frame_fails() {
    let calls = [
        "vkAllocateCommandBuffers",
        "vkAllocateMemory",
        "vkBindImageMemory",
        "vkCreateBuffer",
        "vkCreateEvent",
        "vkCreateImage",
        "vkCreateImageView",
        "vkCreateQueryPool",
        "vkQueueSubmit2",
    ];
    out_of_memory(&calls, |device| {
        let mut scene = Scene::new(device).unwrap();
        scene.variant = 1;
        scene
    });
}

#[test]
fn each_call_of_a_steady_frame_fails() {
    let calls =
        ["vkBeginCommandBuffer", "vkEndCommandBuffer", "vkQueueSubmit2", "vkWaitSemaphores"];
    out_of_memory(&calls, busy);
}

#[test]
fn each_call_of_a_frame_with_a_changed_plan_fails_on_two_threads() {
    out_of_memory(&["vkAllocateMemory", "vkCreateCommandPool", "vkQueueSubmit2"], |device| {
        let mut scene = busy(device);
        scene.executor.set_workers(Some(Arc::new(Threads::new(2).unwrap())));
        scene.variant = 1;
        scene
    });
}

#[test]
fn each_call_of_setting_up_downloading_and_dropping_fails() {
    test(|| {
        let work = |device: &mut Device| {
            let mut scene = Scene::new(device)?;
            scene.event.listen(1, |_| {})?;
            assert_eq!(word(&scene.executor.download(&scene.texture)?), 0x7e);
            scene.executor.write(&scene.texture, &repeated(1))
        };
        let calls = ["vkCreateSemaphore", "vkMapMemory", "vkQueueSubmit2", "vkWaitSemaphores"];
        let recover = |device: &mut Device| work(device).unwrap();
        sweep(Fault::OutOfMemory, Device::builder(), &calls, Device::clone, work, recover);
    });
}

#[test]
fn the_device_is_lost_in_each_call_of_a_frame() {
    test(|| {
        let stays_lost = |scene: &mut Scene| {
            assert!(matches!(scene.submit(), Err(RunError::DeviceLost)));
            assert!(matches!(scene.executor.wait_idle(), Err(RunError::DeviceLost)));
            assert!(matches!(scene.executor.download(&scene.texture), Err(RunError::DeviceLost)));
            assert!(matches!(scene.event.wait(99, LONG), Err(RunError::DeviceLost)));
        };
        let calls = ["vkQueueSubmit2", "vkWaitSemaphores"];
        sweep(Fault::DeviceLost, Device::builder(), &calls, busy, one_frame, stays_lost);
    });
}

/// Memory that has run out stays so for a while, and then the submits that would finish the frame fail too.
#[test]
fn every_submit_fails_from_each_one_on() {
    test(|| {
        let (owner, allowed) = (Device::new().unwrap(), Arc::new(AtomicU64::new(u64::MAX)));
        let left = allowed.clone();
        let raw = lend(&owner).queue_lock(move |_, submit| {
            if left
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |it| it.checked_sub(1))
                .is_err()
            {
                inject(Injection::new(Fault::OutOfMemory, 0).only("vkQueueSubmit2"));
            }
            submit();
        });
        // SAFETY: the owner outlives it, and is not used meanwhile.
        let device = unsafe { Device::from_raw(raw) }.unwrap();
        for count in 0.. {
            let mut scene = busy(&device);
            allowed.store(count, Ordering::Relaxed);
            let outcomes = [scene.submit().map(drop), scene.submit().map(drop)];
            allowed.store(u64::MAX, Ordering::Relaxed);
            disarm();
            if outcomes[0].is_ok() {
                assert!(count > 4);
                break;
            }
            assert!(outcomes.iter().all(|it| matches!(it, Err(RunError::OutOfMemory(_)))));
            scene.expect_signals();
            // A frame that could not be finished loses its imports and history, so these are written anew.
            scene.executor.write(&scene.texture, &repeated(0x7e)).unwrap();
            scene.submit().unwrap();
            scene.run(2);
        }
    });
}

/// W(x) on the compute queue; R(x), whose body fails; another frame; drop.
#[test]
fn a_body_fails_after_another_queues_write() {
    for order in [QueueOrder::Forward, QueueOrder::Reverse] {
        Lab::new().order(order).test(|| {
            let mut scene = busy(&Device::new().unwrap());
            for panics in [false, true, false] {
                scene.run(1);
                let failed = scene.submit_with(|frame| {
                    let x = frame.buffer("x", BYTES);
                    fill(frame, Queue::Compute, x, 1);
                    frame.transfer("read").copy_from(x).keep().record(move |_| match panics {
                        true => std::panic::resume_unwind(Box::new("on purpose")),
                        false => Err("on purpose".into()),
                    });
                    Ok(())
                });
                let error = failed.err().unwrap();
                assert_eq!(matches!(error, RunError::Panic { .. }), panics);
                assert_eq!(matches!(error, RunError::Pass { .. }), !panics);
                assert_says(&error, &["\"read\"", "on purpose"]);
                scene.expect_signals();
            }
        });
    }
}

#[test]
fn a_frame_that_finds_no_free_slot_times_out_and_the_next_runs() {
    test(|| {
        let mut scene = busy(&Device::new().unwrap());
        let gate = SharedEvent::new(scene.executor.device(), "streamed").unwrap();
        let gated = |frame: &mut Frame<'_>| {
            let gate = frame.event(&gate);
            frame.compute("use the mesh").on(Queue::Compute).wait(gate, 7).keep();
            Ok(())
        };
        let held = [(); 2].map(|()| scene.submit_with(gated).unwrap());
        let settings = scene.executor.settings();
        scene.executor.set_settings(settings.timeout(Duration::from_millis(30))).unwrap();
        for error in [scene.submit().err().unwrap(), scene.check(&held[0]).unwrap_err()] {
            assert!(matches!(error, RunError::Timeout(_)));
            assert_says(
                &error,
                &["\"use the mesh\"", "\"streamed\" to reach 7", "it is at 0", "the host"],
            );
        }
        scene.executor.set_settings(settings).unwrap();
        gate.signal(7).unwrap();
        held.iter().for_each(|pending| scene.check(pending).unwrap());
        goes_on(&mut scene);
    });
}

#[test]
fn an_executor_is_dropped_behind_an_import_that_never_arrives() {
    test(|| {
        let device = Device::new().unwrap();
        let (mut scene, never) = (busy(&device), SharedEvent::new(&device, "never").unwrap());
        let mesh = device.create_buffer("mesh", BYTES).unwrap();
        for value in [1, 2] {
            let arrive = |frame: &mut Frame<'_>| {
                let (mesh, never) = (frame.import(&mesh), frame.event(&never));
                frame.arrives_after(
                    mesh,
                    State::new(Access::CopyDst, Queue::Transfer),
                    never,
                    value,
                );
                read_back(frame, Queue::Transfer, mesh);
                Ok(())
            };
            scene.submit_with(arrive).unwrap();
        }
        drop((scene, never, mesh));
        assert_eq!(fenceline_lab::census().get("live.VkSemaphore"), 0);
        Scene::new(&device).unwrap().run(2);
    });
}

#[test]
fn an_executor_is_dropped_behind_another_that_is_held_up() {
    test(|| {
        let device = Device::new().unwrap();
        let never = SharedEvent::new(&device, "never").unwrap();
        let shared = device.create_buffer("shared", BYTES).unwrap();
        let [mut writer, mut reader] = [(); 2].map(|()| {
            Executor::with_settings(&device, Settings::new().timeout(Duration::from_secs(2)))
                .unwrap()
        });
        let mut frame = writer.frame();
        let (buffer, event) = (frame.import(&shared), frame.event(&never));
        frame.transfer("write").wait(event, 1).copy_over(buffer);
        writer.submit(frame).unwrap();
        let mut frame = reader.frame();
        let buffer = frame.import(&shared);
        read_back(&mut frame, Queue::Compute, buffer);
        let submission = reader.submit(frame).unwrap();
        reader.set_settings(Settings::new().timeout(Duration::from_millis(30))).unwrap();
        let error = reader.wait(submission).unwrap_err();
        drop(reader);
        drop(writer);
        assert_says(&error, &["\"never\" to reach 1"]);
    });
}
