//! Imports across frames, graphs and executors.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::common::*;

fn write_on(executor: &mut Executor, queue: Queue, target: &impl Import, value: u32) {
    let mut frame = executor.frame();
    let (handle, bytes) = (frame.import(target), frame.upload("bytes", &repeated(value)));
    copy(&mut frame, queue, bytes, handle);
    executor.submit(frame).unwrap();
}

fn read_on(executor: &mut Executor, queue: Queue, source: &impl Import) -> (Submission, Buffer) {
    let mut frame = executor.frame();
    let handle = frame.import(source);
    let result = read_back(&mut frame, queue, handle);
    (executor.submit(frame).unwrap(), result)
}

#[test]
fn state_carries_between_graphs_and_executors() {
    fn check(object: &impl Import, executors: &mut [Executor]) {
        let last = executors.len() - 1;
        for (value, (writer, reader)) in
            (1..).zip(QUEUES.iter().flat_map(|&it| QUEUES.map(|other| (it, other))))
        {
            write_on(&mut executors[0], writer, object, value);
            let (submission, result) = read_on(&mut executors[last], reader, object);
            write_on(&mut executors[0], writer, object, 0);
            assert_eq!(word(executors[last].read(submission, result).unwrap()), value);
        }
    }
    for order in [QueueOrder::Forward, QueueOrder::Reverse] {
        let report = Lab::new().order(order).test(|| {
            let device = Device::new().unwrap();
            let mut executors = [(); 2].map(|()| Executor::new(&device).unwrap());
            for count in [1, 2] {
                check(
                    &device.create_image("image", image_desc()).unwrap(),
                    &mut executors[..count],
                );
                check(&device.create_buffer("buffer", BYTES).unwrap(), &mut executors[..count]);
            }
        });
        // A release and an acquire for each of six pairs of families, in each of four checks.
        assert_eq!(report.census().get("ownership_barriers"), 2 * 6 * 4);
    }
}

#[test]
fn two_threads_share_an_import() {
    test(|| {
        let device = Device::new().unwrap();
        let image = device.create_image("shared", image_desc()).unwrap();
        Executor::new(&device).unwrap().write(&image, &repeated(4)).unwrap();
        std::thread::scope(|scope| {
            for queue in [Queue::Graphics, Queue::Transfer] {
                let (mut executor, image) = (Executor::new(&device).unwrap(), &image);
                scope.spawn(move || {
                    for _ in 0..20 {
                        write_on(&mut executor, queue, image, 4);
                        let (submission, result) = read_on(&mut executor, queue, image);
                        assert_eq!(word(executor.read(submission, result).unwrap()), 4);
                    }
                });
            }
        });
    });
}

#[test]
fn parts_of_an_image_rest_in_their_own_states() {
    test(|| {
        let mut executor = executor();
        let desc = image_desc().layers(3).usage(Usage::ATTACHMENT);
        let layers = executor.device().create_image("layers", desc).unwrap();
        for (layer, queue) in (0..).zip(QUEUES) {
            let mut frame = executor.frame();
            let (image, bytes) =
                (frame.import(&layers), frame.upload("bytes", &repeated(layer + 1)));
            match queue {
                Queue::Graphics => clear(&mut frame, image.layer(layer), 1),
                _ => copy(&mut frame, queue, bytes, image.layer(layer)),
            };
            executor.submit(frame).unwrap();
        }
        let bytes = executor.download(&layers).unwrap();
        assert_eq!(bytes.chunks(BYTES as usize).map(word).collect::<Vec<_>>(), [1, 2, 3]);
    });
}

#[test]
fn one_frame_runs_many_times_with_other_imports_and_data() {
    test(|| {
        let mut executor = executor();
        let pair = ["ping", "pong"]
            .map(|name| executor.device().create_image(name, image_desc()).unwrap());
        executor.write(&pair[0], &repeated(100)).unwrap();
        let mut frame = Frame::new();
        let (from, to) = (frame.import(&pair[0]), frame.import(&pair[1]));
        let bytes = frame.upload("bytes", &repeated(0));
        let last = read_back(&mut frame, Queue::Transfer, from);
        copy(&mut frame, Queue::Compute, bytes, to);
        let (given, cleared) =
            (readback(&mut frame), frame.image("cleared", image_desc().life(Life::Readback)));
        frame
            .transfer("data")
            .copy_over(given)
            .record(move |pass| record_fill(pass, given, *pass.data()?));
        let clear = clear(&mut frame, cleared, 0);
        let clear = frame.passes()[clear.id().index()].use_indices().start;
        for turn in 0..6u32 {
            frame.bind(from.id(), &pair[turn as usize % 2]);
            frame.bind(to.id(), &pair[1 - turn as usize % 2]);
            frame.set_upload(bytes, &repeated(101 + turn));
            frame.set_clear_value(clear, ClearValue::Uint([2 * turn; 4]));
            let submission = executor.execute_with(&mut frame, &turn).unwrap();
            let found = [last.into(), given.into(), Resource::from(cleared)];
            assert_eq!(
                found.map(|it| word(executor.read(submission, it).unwrap())),
                [100 + turn, turn, 2 * turn]
            );
        }
        assert_eq!(executor.statistics().compiles, 1);
    });
}

#[test]
fn a_frame_holds_what_it_uses_until_it_is_done() {
    test(|| {
        let mut executor = executor();
        let gate = SharedEvent::new(executor.device(), "gate").unwrap();
        let buffer = executor.device().create_buffer("brief", BYTES).unwrap();
        let [retained, retired] = [(); 2].map(Arc::new);
        let mut frame = executor.frame();
        let (brief, event) = (frame.import(&buffer), frame.event(&gate));
        frame.transfer("wait").wait(event, 1).copy_over(brief).record(|pass| {
            pass.retain(retained.clone());
            record_fill(pass, brief, 1)
        });
        executor.submit(frame).unwrap();
        executor.retire(retired.clone());
        drop(buffer);
        executor.submit(executor.frame()).unwrap();
        let held = || {
            (
                [&retained, &retired].map(Arc::strong_count),
                fenceline_lab::census().get("live.VkBuffer"),
            )
        };
        assert_eq!(held(), ([2, 2], 1));
        gate.signal(1).unwrap();
        executor.wait_idle().unwrap();
        assert_eq!(held(), ([1, 1], 0));
    });
}

#[test]
fn a_stated_arrival_is_made_true_for_an_image_that_the_engine_cannot_touch() {
    test(|| {
        let mut executor = executor();
        let texture =
            executor.device().create_image("texture", image_desc().usage(Usage::SAMPLED)).unwrap();
        executor.write(&texture, &repeated(3)).unwrap();
        let mut frame = Frame::new();
        let image = frame.import(&texture);
        frame.arrives(image, State::new(Access::Sampled, Queue::Compute));
        let result = read_back(&mut frame, Queue::Transfer, image);
        for submission in [(); 3].map(|()| executor.execute(&mut frame).unwrap()) {
            assert_eq!(word(executor.read(submission, result).unwrap()), 3);
        }
    });
}

#[test]
fn an_export_is_handed_over_in_the_state_asked_for() {
    test(|| {
        let mut executor = executor();
        let texture = executor.device().create_image("texture", image_desc()).unwrap();
        let mut frame = Frame::new();
        let (image, bytes) = (frame.import(&texture), frame.upload("bytes", &repeated(2)));
        copy(&mut frame, Queue::Transfer, bytes, image);
        frame.leaves(image, State::new(Access::CopySrc, Queue::Graphics));
        executor.execute(&mut frame).unwrap();

        // The engine's own commands, of which Fenceline knows nothing.
        let mut engine = Executor::new(executor.device()).unwrap();
        let mut own = engine.frame();
        let result = readback(&mut own);
        own.transfer("undeclared").copy_over(result).record(|pass| {
            let layers =
                vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR);
            let region = vk::BufferImageCopy::default()
                .image_subresource(layers.layer_count(1))
                .image_extent(vk::Extent3D { width: SIZE[0], height: SIZE[1], depth: 1 });
            let (layout, to) = (vk::ImageLayout::TRANSFER_SRC_OPTIMAL, pass.buffer(result)?.buffer);
            // SAFETY: the frame before left the image ready for this.
            unsafe {
                pass.device().cmd_copy_image_to_buffer(
                    pass.commands(),
                    texture.raw(),
                    layout,
                    to,
                    &[region],
                )
            };
            Ok(())
        });
        let submission = engine.submit(own).unwrap();
        // Another graph must not overwrite it before that copy is done.
        write_on(&mut executor, Queue::Compute, &texture, 9);
        assert_eq!(word(engine.read(submission, result).unwrap()), 2);
    });
}

/// An engine's own view of `device`, whose queue lock counts its calls.
fn adopt(device: &Device, features: Features, locks: Arc<AtomicU32>) -> Result<Device, RunError> {
    let graphics = device.queue(Queue::Graphics);
    let raw = RawDevice::new(
        device.entry(),
        device.instance(),
        device.physical(),
        device.raw(),
        graphics,
        features,
    )
    .queue(Queue::Compute, device.queue(Queue::Compute))
    .queue(Queue::Transfer, device.queue(Queue::Transfer))
    .queue_lock(move |_, submit| {
        locks.fetch_add(1, Ordering::Relaxed);
        submit();
    });
    // SAFETY: `device` outlives it in each test, and only one thread submits.
    unsafe { Device::from_raw(raw) }
}

#[test]
fn an_engines_device_is_locked_around_each_submit() {
    test(|| {
        let (own, locks) = (Device::new().unwrap(), Arc::<AtomicU32>::default());
        let error =
            adopt(&own, Features::REQUIRED.without(Features::SYNCHRONIZATION2), locks.clone());
        assert_says(&error.unwrap_err(), &["synchronization2"]);
        let device = adopt(&own, Features::REQUIRED, locks.clone()).unwrap();
        let timed = Executor::with_settings(&device, Settings::new().timing(true));
        assert_says(&timed.unwrap_err(), &["timing", "hostQueryReset"]);
        run_relays(
            &mut Executor::with_settings(&device, Settings::new().fences(FencePolicy::Events))
                .unwrap(),
            3,
        );
        let census = fenceline_lab::census();
        assert_eq!(u64::from(locks.load(Ordering::Relaxed)), census.get("vkQueueSubmit2"));
        assert_eq!(census.get("vkCmdSetEvent2"), 0, "the device was said to have no events");
    });
}

#[test]
fn the_engines_upload_on_another_queue_is_waited_for() {
    for stated_in_graph in [false, true] {
        Lab::new().order(QueueOrder::Forward).test(|| {
            let own = Device::new().unwrap();
            let device = adopt(&own, Features::REQUIRED, Arc::default()).unwrap();
            let (mut engine, mut executor) =
                (Executor::new(&own).unwrap(), Executor::new(&device).unwrap());
            let (theirs, uploaded) = (
                own.create_buffer("mesh", BYTES).unwrap(),
                SharedEvent::new(&own, "uploaded").unwrap(),
            );
            let mut frame = engine.frame();
            let (mesh, event) = (frame.import(&theirs), frame.event(&uploaded));
            let pass =
                frame.transfer("upload").on(Queue::Transfer).copy_over(mesh).signal(event, 1);
            pass.record(move |pass| record_fill(pass, mesh, 8));
            engine.submit(frame).unwrap();

            let state = State::new(Access::CopyDst, Queue::Transfer);
            // SAFETY: the engine's objects outlive these, and it has used the buffer as `state`.
            let (ours, done) = unsafe {
                let ours =
                    device.wrap_buffer("mesh", theirs.raw(), theirs.desc(), State::undefined());
                (ours.unwrap(), SharedEvent::wrap(&device, "uploaded", uploaded.raw()))
            };
            let mut frame = executor.frame();
            let mesh = frame.import(&ours);
            if stated_in_graph {
                let event = frame.event(&done);
                frame.arrives_after(mesh, state, event, 1);
            } else {
                // SAFETY: as above.
                unsafe { ours.assume_after(state, &done, 1) };
            }
            let result = read_back(&mut frame, Queue::Compute, mesh);
            assert_eq!(run(&mut executor, frame, result), 8);
            assert_eq!(fenceline_lab::census().get("ownership_barriers"), 2);
            drop((executor, done));
        });
    }
}
