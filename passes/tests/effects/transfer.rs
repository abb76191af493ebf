use ash::vk;
use fenceline_graph::{Aspects, ClearValue, Format, ImageDesc, Queue};
use fenceline_lab::Lab;
use fenceline_passes::{
    blit, clear_image, copy_buffer, copy_image, fill_buffer, read_back_image, upload_buffer,
    upload_image,
};

use crate::gpu::{Gpu, HALF, SINGLE, upload, with_gpu};
use crate::plane::{Plane, random};

fn noise(size: u64) -> Vec<u8> {
    (0..size as u32).map(|index| (random(index) * 256.0) as u8).collect()
}

#[test]
fn buffers_are_uploaded_filled_and_copied_by_range() {
    with_gpu(|gpu| {
        for &queue in Queue::ALL {
            let mut expected = noise(61);
            let found = gpu.bytes(|frame, kit| {
                let (kit, buffer) = (kit.on(queue), frame.buffer("buffer", 61));
                upload_buffer(frame, &kit, &expected, buffer).unwrap();
                fill_buffer(frame, &kit, buffer.bytes(8, 12), u32::from_ne_bytes([1, 2, 3, 4]))
                    .unwrap();
                copy_buffer(frame, &kit, buffer.bytes(5, 17), buffer.bytes(22, 17)).unwrap();
                upload_buffer(frame, &kit, &[7, 8, 9], buffer.bytes(57, 3)).unwrap();
                buffer.bytes(1, 60)
            });
            expected[8..20].copy_from_slice(&[1, 2, 3, 4].repeat(3));
            expected.copy_within(5..22, 22);
            expected[57..60].copy_from_slice(&[7, 8, 9]);
            assert_eq!(found, expected[1..]);
        }
    });
}

#[test]
fn every_mip_and_layer_survives_a_round_trip_on_a_coarse_transfer_queue() {
    Lab::new().transfer_granularity(8).test(|| {
        let mut gpu = Gpu::new();
        for desc in [
            ImageDesc::new(Format::R8_UNORM, [13, 7]).layers(3).all_mips(),
            ImageDesc::volume(Format::R16G16_UINT, [5, 3, 7]).all_mips(),
            ImageDesc::new(Format::BC1_RGBA_UNORM_BLOCK, [18, 10]).mips(3),
            ImageDesc::new(Format::D16_UNORM, [9, 5]).mips(2),
        ] {
            let texels = noise(desc.packed_bytes().unwrap());
            let read_mip = |mip: u32| {
                gpu.read(|frame, kit| {
                    let kit = kit.on(Queue::Transfer);
                    let (first, second) = (frame.image("first", desc), frame.image("second", desc));
                    upload_image(frame, &kit, &texels, first).unwrap();
                    copy_image(frame, &kit, first, second).unwrap();
                    read_back_image(frame, &kit, second.mip(mip)).unwrap()
                })
            };
            assert_eq!(
                (0..desc.mips).flat_map(read_mip).collect::<Vec<_>>(),
                texels,
                "{}",
                desc.format
            );
        }
    });
}

#[test]
fn a_copy_reaches_the_mip_and_layer_that_it_names() {
    with_gpu(|gpu| {
        let source = Plane::noise([5, 3], 1);
        let found = gpu.planes(|frame, kit| {
            let atlas = frame.image("atlas", ImageDesc::new(SINGLE, [11, 7]).mips(2).layers(2));
            clear_image(frame, kit, atlas, [0.5; 4]).unwrap();
            let source = upload(frame, kit, &source, SINGLE);
            copy_image(frame, kit, source, atlas.mip(1).layer(1)).unwrap();
            vec![(atlas.layer(1), 1), (atlas.layer(0), 1), (atlas.layer(1), 0)]
        });
        let cleared = |size| Plane::new(size, |_, _| [0.5; 4]);
        assert_eq!(found, [source, cleared([5, 3]), cleared([11, 7])]);
    });
}

#[test]
fn clears_set_each_type_and_stay_off_the_transfer_queue() {
    with_gpu(|gpu| {
        let depth_stencil = ClearValue::DepthStencil(0.25, 9);
        for (format, aspect, value, texel) in [
            (
                Format::R8G8B8A8_UNORM,
                Aspects::COLOR,
                [1.0, 0.0, 0.2, 1.0].into(),
                &[255, 0, 51, 255][..],
            ),
            (Format::R8G8_UINT, Aspects::COLOR, ClearValue::Uint([7, 200, 0, 0]), &[7, 200]),
            (Format::R8_SINT, Aspects::COLOR, ClearValue::Sint([-2, 0, 0, 0]), &[254]),
            (Format::D32_SFLOAT_S8_UINT, Aspects::DEPTH, depth_stencil, &0.25f32.to_ne_bytes()),
            (Format::D32_SFLOAT_S8_UINT, Aspects::STENCIL, depth_stencil, &[9]),
        ] {
            let found = gpu.read(|frame, kit| {
                let (kit, image) =
                    (kit.on(Queue::Transfer), frame.image("image", ImageDesc::new(format, [7, 3])));
                clear_image(frame, &kit, image, value).unwrap();
                read_back_image(frame, &kit, image.aspect(aspect)).unwrap()
            });
            assert_eq!(found, texel.repeat(21), "{format}");
        }
    });
}

#[test]
fn a_blit_stretches_and_converts_and_stays_off_the_transfer_queue() {
    with_gpu(|gpu| {
        let source = Plane::noise([7, 5], 1).rounded(HALF);
        let mut stretch = |size: [u32; 2], filter: vk::Filter| {
            gpu.plane(|frame, kit| {
                let source = upload(frame, kit, &source, HALF);
                let target = frame.image("target", ImageDesc::new(SINGLE, size));
                blit(frame, &kit.on(Queue::Transfer), source, target, filter).unwrap()
            })
        };
        assert_eq!(
            stretch([21, 5], vk::Filter::NEAREST),
            Plane::new([21, 5], |x, y| source.at(x / 3, y))
        );
        let smooth = Plane::new([11, 3], |x, y| {
            source.bilinear((x as f32 + 0.5) / 11.0, (y as f32 + 0.5) / 3.0)
        });
        stretch([11, 3], vk::Filter::LINEAR).assert_near(&smooth, 0.01);
    });
}
