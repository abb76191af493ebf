use fenceline_graph::{Format, ImageDesc};
use fenceline_passes::{Extreme, depth_pyramid, generate_mips, upload_image};

use crate::gpu::{SINGLE, upload, with_gpu};
use crate::plane::{Plane, SIZES, Texel, positions, weighted_mean};

/// Each texel of `source` that lies under texel (x, y) of an image of `size`, with the area that does.
fn under(source: &Plane, size: [u32; 2], x: i32, y: i32) -> impl Iterator<Item = (f32, Texel)> {
    let overlap = move |axis: usize, small: i32, large: i32| {
        let (small_width, large_width) = (source.size[axis] as i32, size[axis] as i32);
        let end = ((small + 1) * small_width).min((large + 1) * large_width);
        (end - (small * small_width).max(large * large_width)).max(0) as f32
    };
    positions(source.size)
        .map(move |(column, row)| {
            (overlap(0, x, column) * overlap(1, y, row), source.at(column, row))
        })
        .filter(|&(area, _)| area > 0.0)
}

fn halved(source: &Plane, reduce: impl Fn(Vec<(f32, Texel)>) -> Texel) -> Plane {
    let size = source.size.map(|edge| (edge / 2).max(1));
    Plane::new(size, |x, y| reduce(under(source, size, x, y).collect()))
}

#[test]
fn each_mip_is_the_mean_of_the_area_that_it_covers() {
    with_gpu(|gpu| {
        // sRGB cannot be stored, so it takes the path that draws.
        for (format, tolerance) in [(SINGLE, 1e-5), (Format::R8G8B8A8_SRGB, 0.01)] {
            for size in SIZES {
                let source = Plane::noise(size, 1).rounded(format);
                let mips = gpu.planes(|frame, kit| {
                    let desc = ImageDesc::new(format, size).all_mips();
                    let image = frame.image("texture", desc);
                    upload_image(frame, kit, &source.pack(format), image.mip(0)).unwrap();
                    generate_mips(frame, kit, image).unwrap();
                    (0..desc.mips).map(|mip| (image, mip)).collect()
                });
                for pair in mips.windows(2) {
                    pair[1].assert_near(&halved(&pair[0], weighted_mean), tolerance);
                }
                let mean = Plane::new([1, 1], |_, _| source.mean());
                mips[mips.len() - 1].assert_near(&mean, 2.0 * tolerance);
            }
        }
    });
}

#[test]
fn a_view_in_another_format_is_averaged_in_that_format() {
    with_gpu(|gpu| {
        let (format, view) = (Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SRGB);
        let source = Plane::noise([7, 4], 1).rounded(view);
        let stored = gpu.planes(|frame, kit| {
            let image = frame.image("texture", ImageDesc::new(format, source.size).mips(2));
            upload_image(frame, kit, &source.pack(view), image.mip(0)).unwrap();
            generate_mips(frame, kit, image.viewed_as(view)).unwrap();
            vec![(image, 1)]
        });
        Plane::unpack(view, [3, 2], &stored[0].pack(format))
            .assert_near(&halved(&source, weighted_mean), 0.01);
    });
}

#[test]
fn each_face_of_a_cube_gets_its_own_mips() {
    with_gpu(|gpu| {
        let faces: Vec<_> = (0..6).map(|face| Plane::noise([5, 5], face)).collect();
        let mips = gpu.planes(|frame, kit| {
            let cube = frame.image("cube", ImageDesc::cube(SINGLE, 5).all_mips());
            let texels: Vec<_> = faces.iter().flat_map(|face| face.pack(SINGLE)).collect();
            upload_image(frame, kit, &texels, cube.mip(0)).unwrap();
            generate_mips(frame, kit, cube).unwrap();
            (0..6).map(|face| (cube.layer(face), 1)).collect()
        });
        for (mip, face) in mips.iter().zip(&faces) {
            mip.assert_near(&halved(face, weighted_mean), 1e-5);
        }
    });
}

#[test]
fn a_depth_pyramid_has_the_extreme_of_all_that_each_texel_overlaps() {
    with_gpu(|gpu| {
        let extremes =
            [(Extreme::Least, f32::min as fn(f32, f32) -> f32), (Extreme::Greatest, f32::max)];
        for (keep, choose) in extremes {
            for size in SIZES {
                let mut expected = Plane::noise(size, 2).rounded(Format::D32_SFLOAT);
                let mips = gpu.planes(|frame, kit| {
                    let depth = upload(frame, kit, &expected, Format::D32_SFLOAT);
                    let pyramid = depth_pyramid(frame, kit, depth, keep).unwrap();
                    (0..frame.image_desc(pyramid).unwrap().mips).map(|mip| (pyramid, mip)).collect()
                });
                assert_eq!(mips[mips.len() - 1].size, [1, 1]);
                for mip in mips {
                    assert_eq!(mip, expected);
                    expected = halved(&expected, |texels| {
                        let depths = texels.iter().map(|(_, texel)| texel[0]);
                        [depths.reduce(choose).unwrap(), 0.0, 0.0, 1.0]
                    });
                }
            }
        }
    });
}
