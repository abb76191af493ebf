//! What safe code asks for and Vulkan forbids is refused, and never reaches the driver.

use std::sync::{Arc, Barrier, Mutex};
use std::time::Duration;

use crate::common::*;

#[test]
fn a_stated_layout_must_suit_the_image() {
    test(|| {
        let mut executor = executor();
        let image = executor.device().create_image("plain", image_desc()).unwrap();
        let cases = [
            (State::new(Access::Sampled, Queue::Graphics), "not created for sampled"),
            (State::new(Access::Color, Queue::Graphics), "not created for attachment"),
            (State::custom(Scope::NONE, Layout::Present, Queue::Graphics), "no swapchain's image"),
        ];
        for (state, says) in cases {
            let error = executor.write_for(&image, &repeated(1), state).unwrap_err();
            assert_says(&error, &["\"plain\"", says]);
            let mut frame = executor.frame();
            let handle = frame.import(&image);
            frame.arrives(handle, state);
            read_back(&mut frame, Queue::Graphics, handle);
            assert_says(&executor.submit(frame).unwrap_err(), &["\"plain\"", says]);
        }
    });
}

#[test]
fn a_depth_lies_between_zero_and_one() {
    test(|| {
        let (mut executor, desc) = (executor(), ImageDesc::new(Format::D32_SFLOAT, SIZE));
        let image = executor.device().create_image("depth", desc).unwrap();
        let mut frame = Frame::new();
        let depth = frame.image("depth", desc.life(Life::Readback));
        frame.graphics("prepass").clear_depth(depth, 1.0);
        for bad in [1.5, -0.5, f32::NAN] {
            frame.set_clear_value(0, bad);
            let error = executor.execute(&mut frame).unwrap_err();
            assert_says(&error, &["image \"depth\"", "pass \"prepass\"", "0 to 1"]);
            let error = executor.write(&image, &repeated(bad.to_bits())).unwrap_err();
            assert_says(&error, &["image \"depth\"", "0 to 1"]);
        }
        frame.set_clear_value(0, 1.0);
        assert_eq!(run(&mut executor, frame, depth), 1f32.to_bits());
        executor.write(&image, &repeated(1f32.to_bits())).unwrap();
        assert_eq!(word(&executor.download(&image).unwrap()), 1f32.to_bits());
    });
}

#[test]
fn a_transient_attachment_has_no_other_usage() {
    test(|| {
        let desc = image_desc().usage(Usage::TRANSIENT_ATTACHMENT);
        let error = Device::new().unwrap().create_image("lazy", desc).unwrap_err();
        assert_says(&error, &["image \"lazy\"", "transient attachment", "copy_src"]);
    });
}

#[test]
fn the_slices_of_a_volume_are_drawn_to_as_layers_only() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let volume =
            frame.image("fog", ImageDesc::volume(Format::R32_UINT, [4; 3]).life(Life::Readback));
        frame.graphics("clear").clear_color(volume, ClearValue::Uint([5; 4])).record(move |pass| {
            assert_says(&pass.view_as(volume, vk::ImageViewType::TYPE_3D).unwrap_err(), &["fog"]);
            Ok(())
        });
        assert_eq!(run(&mut executor, frame, volume), 5);
    });
}

#[test]
fn a_device_that_requires_swapchains_has_surfaces() {
    test(|| {
        let device = Device::builder().require(Features::SWAPCHAIN).build().unwrap();
        assert!(device.features().contains(Features::SWAPCHAIN));
    });
}

struct Broken;

impl Workers for Broken {
    fn jobs(&self) -> usize {
        2
    }

    fn run(&self, _: usize, job: &(dyn Fn(usize) + Sync)) {
        job(0);
        panic!("shut down");
    }
}

#[test]
fn a_pool_that_panics_fails_the_frame_in_order() {
    test(|| {
        let mut executor = executor();
        let event = SharedEvent::new(executor.device(), "done").unwrap();
        executor.set_workers(Some(Arc::new(Broken)));
        let mut frame = executor.frame();
        let done = frame.event(&event);
        relay(&mut frame, 0);
        frame.compute("signal").signal(done, 1);
        assert_says(&executor.submit(frame).unwrap_err(), &["pool of threads", "shut down"]);
        assert_eq!(event.value().unwrap(), 1);
        executor.set_workers(None);
        run_relays(&mut executor, 3);
    });
}

#[test]
fn waiting_for_another_executors_submit_times_out() {
    test(|| {
        let own = Device::new().unwrap();
        let meeting = Arc::new(Barrier::new(2));
        let first = Mutex::new(Some(meeting.clone()));
        let (entry, instance, graphics) = (own.entry(), own.instance(), own.queue(Queue::Graphics));
        let raw =
            RawDevice::new(entry, instance, own.physical(), own.raw(), graphics, own.features());
        let raw = raw.queue_lock(move |_, submit| {
            let meeting = first.lock().unwrap().take();
            meeting.inspect(|meeting| _ = [meeting.wait(), meeting.wait()]);
            submit();
        });
        // SAFETY: `own` outlives it, and submits nothing.
        let device = unsafe { Device::from_raw(raw) }.unwrap();
        let buffer = device.create_buffer("shared", BYTES).unwrap();
        let hasty = Settings::new().timeout(Duration::from_millis(20));
        let mut reader = Executor::with_settings(&device, hasty).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| Executor::new(&device).unwrap().write(&buffer, &repeated(6)).unwrap());
            meeting.wait();
            let outcome = reader.download(&buffer);
            meeting.wait();
            assert_says(&outcome.unwrap_err(), &["another executor"]);
        });
        reader.set_settings(Settings::new()).unwrap();
        assert_eq!(word(&reader.download(&buffer).unwrap()), 6);
    });
}

#[test]
fn a_body_does_not_run_in_a_graph_that_replaced_its_own() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let image = frame.image("target", image_desc());
        let mut other = Graph::clone(&frame);
        frame.compute("dispatch").overwrite(image).keep().record(|_| Err("it ran".into()));
        assert_says(&executor.execute(&mut frame).unwrap_err(), &["it ran"]);
        other.graphics("draw").overwrite_color(image).keep();
        *frame = other;
        executor.execute(&mut frame).unwrap();
    });
}
