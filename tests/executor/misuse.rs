//! Mistakes, and what their errors say.

use crate::common::*;

/// The error of a frame, after which the executor must still work.
fn error_of(executor: &mut Executor, declare: impl FnOnce(&mut Frame<'_>)) -> RunError {
    let mut frame = executor.frame();
    declare(&mut frame);
    let error = executor.submit(frame).unwrap_err();
    run_relays(executor, 1);
    error
}

#[test]
fn a_body_gets_only_what_its_pass_declared() {
    test(|| {
        let mut executor = executor();
        let foreign = Graph::new().image("foreign", image_desc());
        let mut frame = executor.frame();
        let (image, other) =
            (frame.image("chain", image_desc().mips(2)), frame.buffer("other", BYTES));
        let copied = frame.image("copied", image_desc());
        let pass = frame.compute("blur").on(Queue::Compute).keep().overwrite(image.mip(0));
        pass.overwrite(other.bytes(0, 16)).copy_over(copied).record(move |pass| {
            assert_eq!(pass.buffer(other.bytes(4, 8))?.offset, 4);
            assert_says(
                &pass.buffer(other).unwrap_err(),
                &["buffer \"other\"", "bytes 0..64", "pass \"blur\""],
            );
            assert_says(&pass.view(image.mip(1)).unwrap_err(), &["image \"chain\"", "mip 1"]);
            assert_says(&pass.view(image.mip(0).previous()).unwrap_err(), &["previous half"]);
            assert_says(
                &pass.view(image.mip(0).viewed_as(Format::R32_SINT)).unwrap_err(),
                &["format"],
            );
            assert_says(
                &pass.view_as(image.mip(0), vk::ImageViewType::CUBE).unwrap_err(),
                &["CUBE"],
            );
            assert_says(&pass.view(copied).unwrap_err(), &["copied", "for a copy"]);
            assert_says(&pass.image(foreign).unwrap_err(), &["another frame"]);
            assert_says(&pass.address(other.bytes(0, 4)).unwrap_err(), &["DEVICE_ADDRESS"]);
            assert_says(&pass.history_valid(image).unwrap_err(), &["Life::History"]);
            assert_says(&pass.data::<u32>().unwrap_err(), &["u32", "execute_with"]);
            let draw = Access::Color.scope(Stages::NONE);
            assert_says(&pass.barrier(draw, draw).unwrap_err(), &["compute queue", "color_output"]);
            Ok(())
        });
        executor.submit(frame).unwrap();
    });
}

#[test]
fn bad_bindings_are_named() {
    test(|| {
        let executor = &mut executor();
        let texture = executor.device().create_image("texture", image_desc()).unwrap();
        let elsewhere = Device::new().unwrap().create_image("elsewhere", image_desc()).unwrap();
        let mut bound = |desc: ImageDesc, object: Option<&DeviceImage>| {
            error_of(executor, |frame| {
                let image = frame.image("input", desc.life(Life::Imported));
                object.inspect(|&object| frame.bind(image.id(), object));
                frame.compute("read").keep().sample(image);
            })
        };
        assert_says(&bound(image_desc(), None), &["image \"input\"", "Frame::bind"]);
        assert_says(
            &bound(image_desc(), Some(&texture)),
            &["\"texture\"", "not created for sampled"],
        );
        assert_says(&bound(image_desc().mips(2), Some(&texture)), &["2 mips", "1 mips"]);
        assert_says(&bound(image_desc(), Some(&elsewhere)), &["another device"]);
        let twice = error_of(executor, |frame| {
            let images = [frame.import(&texture), frame.import(&texture)];
            frame.transfer("both").keep().copy_from(images[0]).copy_from(images[1]);
        });
        assert_says(&twice, &["same object", "import it once"]);
        let long = error_of(executor, |frame| {
            let bytes = frame.upload("lights", &[0; 8]);
            frame.set_upload(bytes, &[0; 12]);
            frame.compute("read").keep().uniform(bytes);
        });
        assert_says(&long, &["buffer \"lights\"", "8 bytes", "12"]);
        let unbound = error_of(executor, |frame| {
            let event = frame.shared_event("stream");
            frame.compute("wait").keep().wait(event, 1);
        });
        assert_says(&unbound, &["\"stream\"", "Frame::bind_event"]);
        let windowless = error_of(executor, |frame| {
            let image = frame.image("back", image_desc().life(Life::Swapchain));
            clear(frame, image, 0);
        });
        assert_says(&windowless, &["\"back\"", "Frame::swapchain"]);
        assert_says(
            &executor.write(&texture, &[0; 3]).unwrap_err(),
            &["\"texture\"", "64 bytes", "3"],
        );
    });
}

#[test]
fn what_the_device_lacks_is_named() {
    test(|| {
        let executor = &mut executor();
        let mut written = |desc| {
            error_of(executor, |frame| {
                let image = frame.image("odd", desc);
                frame.transfer("write").keep().copy_over(image);
            })
        };
        let huge = written(ImageDesc::new(Format::R8_UNORM, [1 << 20, 1]));
        assert!(matches!(huge, RunError::Unsupported(_)));
        assert_says(&huge, &["image \"odd\"", "smaller"]);
        assert_says(&written(image_desc().samples(64)), &["64 samples"]);
        assert_says(
            &written(ImageDesc::new(Format::D32_SFLOAT, SIZE).usage(Usage::STORAGE)),
            &["\"odd\""],
        );
        let viewed = error_of(executor, |frame| {
            let image = frame.image("packed", image_desc());
            frame
                .graphics("draw")
                .keep()
                .overwrite_color(image.viewed_as(Format::E5B9G9R9_UFLOAT_PACK32));
        });
        assert_says(&viewed, &["pass \"draw\", image \"packed\"", "E5B9G9R9", "attachment"]);
        let rays = error_of(executor, |frame| _ = frame.ray_tracing("rays").keep());
        assert_says(&rays, &["pass \"rays\"", "rayTracingPipeline"]);
        let device = executor.device();
        assert_says(
            &device.create_structure("scene", 256).unwrap_err(),
            &["\"scene\"", "accelerationStructure"],
        );
        assert!(matches!(device.create_buffer("empty", 0), Err(RunError::Graph(_))));
        assert_says(&device.create_buffer("vast", 1 << 44).unwrap_err(), &["\"vast\""]);
    });
}

#[test]
fn old_and_foreign_submissions_are_refused() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let [result, _] = relay(&mut frame, 0);
        let transient = frame.buffer("transient", BYTES);
        let submission = executor.submit(frame).unwrap();
        assert_says(&executor.read(submission, transient).unwrap_err(), &["Life::Readback"]);
        let other = Executor::new(executor.device()).unwrap();
        assert_says(&other.read(submission, result).unwrap_err(), &["another executor"]);
        run_relays(&mut executor, 3);
        assert_says(&executor.read(submission, result).unwrap_err(), &["frame 0 are gone"]);
    });
}

#[test]
fn any_name_is_a_label() {
    test(|| {
        let mut executor =
            Executor::new(&Device::builder().debug_utils(true).build().unwrap()).unwrap();
        for name in ["", "nul\0inside", "%s%n", &"é".repeat(300)] {
            let mut frame = executor.frame();
            let image = frame.image(name, image_desc().life(Life::Readback));
            frame.graphics(name).clear_color(image, ClearValue::Uint([1; 4]));
            assert_eq!(run(&mut executor, frame, image), 1);
            assert_eq!(executor.plan().unwrap().0.pass_name(PassId(0)), name);
            executor.trim();
        }
    });
}
