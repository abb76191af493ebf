//! Rendering, resolves, views and the packing of images.

use crate::common::*;

fn floats(bytes: &[u8]) -> Vec<f32> {
    words(bytes).into_iter().map(f32::from_bits).collect()
}

/// Clears the left half of colour attachment 0.
fn draw_left_half(pass: &PassContext<'_>, word: u32) -> PassResult {
    let attachment = vk::ClearAttachment {
        aspect_mask: vk::ImageAspectFlags::COLOR,
        color_attachment: 0,
        clear_value: vk::ClearValue { color: vk::ClearColorValue { uint32: [word; 4] } },
    };
    let rect = vk::Extent2D { width: SIZE[0] / 2, height: SIZE[1] }.into();
    let rects = [vk::ClearRect { rect, base_array_layer: 0, layer_count: 1 }];
    // SAFETY: the pass is rendering to such an attachment.
    unsafe { pass.device().cmd_clear_attachments(pass.commands(), &[attachment], &rects) };
    Ok(())
}

#[test]
fn drawing_over_an_import_keeps_the_rest() {
    test(|| {
        let mut executor = executor();
        let canvas = executor
            .device()
            .create_image("canvas", image_desc().usage(Usage::ATTACHMENT))
            .unwrap();
        for value in 1..4 {
            let mut frame = executor.frame();
            let image = frame.import(&canvas);
            clear(&mut frame, image, value);
            frame.graphics("over").color(image).record(move |pass| draw_left_half(pass, 9));
            executor.submit(frame).unwrap();
        }
        assert_eq!(words(&executor.download(&canvas).unwrap()), [9, 9, 3, 3].repeat(4));
        assert_eq!(executor.statistics().compiles, 1);
    });
}

#[test]
fn colour_and_depth_resolve() {
    test(|| {
        let mut executor = executor();
        for value in [0.25, 0.75] {
            let mut frame = executor.frame();
            let [color, depth] = [Format::R32_SFLOAT, Format::D32_SFLOAT].map(|format| {
                let desc = ImageDesc::new(format, SIZE);
                (
                    frame.image("many", desc.samples(4)),
                    frame.image("one", desc.life(Life::Readback)),
                )
            });
            let pass = frame
                .graphics("draw")
                .clear_color(color.0, [value; 4])
                .clear_depth(depth.0, value / 2.0);
            pass.resolve(color.0, color.1).resolve(depth.0, depth.1).record(|pass| {
                let attachments = pass.attachments().unwrap();
                assert_eq!(attachments.colors(), [vk::Format::R32_SFLOAT]);
                assert_eq!(
                    (attachments.depth(), attachments.stencil()),
                    (vk::Format::D32_SFLOAT, vk::Format::UNDEFINED)
                );
                assert_eq!(attachments.samples(), vk::SampleCountFlags::TYPE_4);
                pass.set_full_viewport();
                Ok(())
            });
            let submission = executor.submit(frame).unwrap();
            assert_eq!(floats(executor.read(submission, color.1).unwrap()), [value; 16]);
            assert_eq!(floats(executor.read(submission, depth.1).unwrap()), [value / 2.0; 16]);
            let usage = executor.plan().unwrap().1.resources[color.0.id().index()].usage;
            assert!(usage.contains(Usage::TRANSIENT_ATTACHMENT));
        }
    });
}

#[test]
fn depth_and_stencil_survive_a_read_only_pass() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let depth = frame
            .image("depth", ImageDesc::new(Format::D32_SFLOAT_S8_UINT, SIZE).life(Life::Readback));
        frame
            .graphics("write")
            .uses(Use::new(depth, Access::Depth).clear(ClearValue::DepthStencil(0.5, 7)));
        frame.graphics("test").keep().depth_read(depth).sample(depth).record(move |pass| {
            assert_eq!(pass.layout(depth)?, vk::ImageLayout::READ_ONLY_OPTIMAL);
            assert_ne!(pass.view(depth.aspect(Aspects::STENCIL))?, vk::ImageView::null());
            Ok(())
        });
        let submission = executor.submit(frame).unwrap();
        let (depths, stencils) = executor.read(submission, depth).unwrap().split_at(64);
        assert_eq!((floats(depths), stencils), (vec![0.5; 16], &[7; 16][..]));
    });
}

#[test]
fn each_mip_and_layer_is_drawn_and_packed_in_order() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let desc = ImageDesc::new(Format::R8_UINT, [5, 3]).mips(3).layers(3);
        let image = frame.image("chain", desc.life(Life::Readback));
        let mut expected = Vec::new();
        for (mip, texels) in [15, 2, 1].into_iter().enumerate() {
            for layer in 0..3 {
                clear(&mut frame, image.mip(mip as u32).layer(layer), 10 * mip as u32 + layer);
                expected.extend([10 * mip as u8 + layer as u8].repeat(texels));
            }
        }
        let submission = executor.submit(frame).unwrap();
        for _ in 0..2 {
            assert_eq!(executor.read(submission, image).unwrap(), expected);
        }
    });
}

#[test]
fn what_is_written_is_downloaded() {
    test(|| {
        let mut executor = executor();
        let descs = [
            ImageDesc::new(Format::R8_UNORM, [7, 3]).all_mips().layers(3),
            ImageDesc::volume(Format::R16_UINT, [3, 5, 3]).all_mips(),
            ImageDesc::cube(Format::R8G8B8A8_UNORM, 3).mips(2),
            ImageDesc::new(Format::BC1_RGBA_UNORM_BLOCK, [10, 6]).mips(3),
            ImageDesc::new(Format::D16_UNORM, [3, 3]),
        ];
        for desc in descs {
            let image =
                executor.device().create_image("texture", desc.usage(Usage::SAMPLED)).unwrap();
            let bytes: Vec<u8> =
                (0..desc.packed_bytes().unwrap()).map(|at| (at * 7) as u8).collect();
            executor
                .write_for(&image, &bytes, State::new(Access::Sampled, Queue::Compute))
                .unwrap();
            assert_eq!(image.view().unwrap(), image.view().unwrap());
            assert_eq!(executor.download(&image).unwrap(), bytes, "{desc:?}");
        }
    });
}

#[test]
fn an_image_is_drawn_in_another_format_and_kept_general() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let image = frame.image("bytes", ImageDesc::new(Format::R8G8B8A8_SRGB, SIZE).general());
        let viewed = image.viewed_as(Format::R32_UINT);
        clear(&mut frame, viewed, 0x0403_0201);
        frame.compute("look").keep().read(viewed).record(move |pass| {
            assert_eq!(
                (pass.layout(viewed)?, pass.format(viewed)?),
                (vk::ImageLayout::GENERAL, vk::Format::R32_UINT)
            );
            assert_ne!(pass.view(viewed)?, pass.view_as(viewed, vk::ImageViewType::TYPE_2D_ARRAY)?);
            Ok(())
        });
        let result = read_back(&mut frame, Queue::Graphics, image);
        assert_eq!(run(&mut executor, frame, result), 0x0403_0201);
    });
}

#[test]
fn resolving_one_of_two_attached_aspects_runs_or_is_refused() {
    test(|| {
        let mut executor = executor();
        let mut properties = vk::PhysicalDeviceVulkan12Properties::default();
        let (device, mut all) = (
            executor.device(),
            vk::PhysicalDeviceProperties2::default().push_next(&mut properties),
        );
        // SAFETY: the device has Vulkan 1.3.
        unsafe { device.instance().get_physical_device_properties2(device.physical(), &mut all) };
        let mut frame = executor.frame();
        let desc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, SIZE);
        let (many, one) = (frame.image("many", desc.samples(4)), frame.image("one", desc));
        let (depth, stencil) = (many.aspect(Aspects::DEPTH), many.aspect(Aspects::STENCIL));
        let pass = frame.graphics("draw").keep().clear_depth(stencil, 0.0).clear_depth(depth, 0.0);
        pass.resolve(stencil, one.aspect(Aspects::STENCIL));
        match executor.submit(frame) {
            Ok(_) => assert_eq!(properties.independent_resolve_none, vk::TRUE),
            Err(error) => assert_says(&error, &["pass \"draw\"", "independentResolveNone"]),
        }
    });
}
