use fenceline_graph::Format;
use fenceline_passes::blur;

use crate::gpu::{HALF, SINGLE, upload, with_gpu};
use crate::plane::{Plane, SIZES, positions, weighted_mean};

/// The whole 2D kernel, not two passes.
fn reference(source: &Plane, sigma: f32) -> Plane {
    let radius = (3.0 * sigma).ceil() as i32;
    Plane::new(source.size, |x, y| {
        weighted_mean(positions([2 * radius as u32 + 1; 2]).map(|(column, row)| {
            let (right, down) = (column - radius, row - radius);
            let squared = (right * right + down * down) as f32;
            ((-squared / (2.0 * sigma * sigma)).exp(), source.at(x + right, y + down))
        }))
    })
}

#[test]
fn matches_a_2d_gaussian() {
    with_gpu(|gpu| {
        for (size, sigma) in SIZES.into_iter().flat_map(|size| [(size, 0.6), (size, 2.5)]) {
            let source = Plane::noise(size, 1);
            let blurred = gpu.plane(|frame, kit| {
                let image = upload(frame, kit, &source, SINGLE);
                blur(frame, kit, image, sigma).unwrap()
            });
            blurred.assert_near(&reference(&source, sigma), 1e-4);
        }
    });
}

#[test]
fn a_sigma_of_zero_changes_nothing() {
    with_gpu(|gpu| {
        let source = Plane::noise([9, 5], 2);
        let blurred = gpu.plane(|frame, kit| {
            let image = upload(frame, kit, &source, SINGLE);
            blur(frame, kit, image, 0.0).unwrap()
        });
        assert_eq!(blurred, source);
    });
}

#[test]
fn keeps_a_format_that_can_be_stored_and_widens_the_others() {
    with_gpu(|gpu| {
        for (format, result, tolerance) in [
            (Format::R8G8B8A8_UNORM, Format::R8G8B8A8_UNORM, 1.1 / 255.0),
            (Format::R8G8B8A8_SRGB, HALF, 4e-3),
            (Format::D32_SFLOAT, Format::R32_SFLOAT, 1e-4),
        ] {
            let source = Plane::noise([13, 7], 3).rounded(format);
            let blurred = gpu.plane(|frame, kit| {
                let image = upload(frame, kit, &source, format);
                let blurred = blur(frame, kit, image, 1.0).unwrap();
                assert_eq!(frame.image_desc(blurred).unwrap().format, result);
                blurred
            });
            blurred.assert_near(&reference(&source, 1.0), tolerance);
        }
    });
}
