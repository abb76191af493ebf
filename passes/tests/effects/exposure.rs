use fenceline_passes::{AutoExposure, auto_exposure, luminance_histogram};

use crate::gpu::{Gpu, SINGLE, upload, with_gpu};
use crate::plane::{Plane, SIZES, random};

fn histogram(gpu: &mut Gpu, scene: &Plane) -> Vec<u32> {
    let bytes = gpu.bytes(|frame, kit| {
        let scene = upload(frame, kit, scene, SINGLE);
        luminance_histogram(frame, kit, scene).unwrap()
    });
    bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)).collect()
}

/// In stops.
fn exposure(gpu: &mut Gpu, scene: &Plane, settings: AutoExposure) -> f32 {
    let bytes = gpu.bytes(|frame, kit| {
        let scene = upload(frame, kit, scene, SINGLE);
        let histogram = luminance_histogram(frame, kit, scene).unwrap();
        auto_exposure(frame, kit, "exposure", histogram, settings).unwrap()
    });
    f32::from_ne_bytes(bytes.try_into().unwrap()).log2()
}

/// The luminance in the middle of the first bin at or above 2^`stops`.
fn bin_middle(stops: f32) -> f32 {
    (stops + 1.0 / 16.0).exp2()
}

#[test]
fn the_histogram_counts_each_texel_once_in_its_bin() {
    with_gpu(|gpu| {
        for size in SIZES.into_iter().chain([[131, 67]]) {
            let bin_of = |x: i32, y: i32| 1 + (random((y * 256 + x) as u32) * 200.0) as usize;
            // One channel holds all of a texel's luminance, so that the weights are tested too.
            let scene = Plane::new(size, |x, y| {
                let (mut texel, channel) = ([0.0; 4], (x + y) as usize % 3);
                let luminance = bin_middle((bin_of(x, y) - 1) as f32 / 8.0 - 14.0);
                texel[channel] = luminance / [0.2126, 0.7152, 0.0722][channel];
                texel
            });
            let mut expected = vec![0; 256];
            crate::plane::positions(size).for_each(|(x, y)| expected[bin_of(x, y)] += 1);
            assert_eq!(histogram(gpu, &scene), expected, "{size:?}");
        }
    });
}

#[test]
fn values_outside_the_bins_go_to_the_ends() {
    with_gpu(|gpu| {
        let values = [0.0, 1e-9, -3.0, f32::NAN, 1e30, f32::INFINITY];
        let counts = histogram(gpu, &Plane::gray([6, 1], |x, _| values[x as usize]));
        assert_eq!((counts[0], counts[240], counts.iter().sum()), (4, 2, 6u32));
    });
}

#[test]
fn the_exposure_brings_the_middle_of_the_histogram_to_the_key() {
    with_gpu(|gpu| {
        // Of the texels that are not black, the darkest and the brightest tenth are outliers.
        let stops = [-12.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 5.0, 5.0, 14.0];
        let scene =
            Plane::gray([13, 3], |x, _| stops.get(x as usize).map_or(0.0, |&at| bin_middle(at)));
        let found = exposure(gpu, &scene, AutoExposure::new(0.0).key(0.25));
        assert!((found - (0.25 / bin_middle(2.0)).log2()).abs() < 1e-3, "{found}");
        let darkest = AutoExposure::new(0.0).half_life(0.0).key(1.0).between(0.0, 0.1);
        let found = exposure(gpu, &scene, darkest);
        assert!((found + bin_middle(-12.0).log2()).abs() < 1e-3, "{found}");
    });
}

#[test]
fn the_exposure_adapts_by_its_half_life_and_holds_through_black() {
    with_gpu(|gpu| {
        let lit = |stops: f32| Plane::gray([5, 3], |_, _| bin_middle(stops));
        let after = |seconds: f32| AutoExposure::new(seconds).half_life(2.0).key(bin_middle(0.0));
        let black = Plane::gray([5, 3], |_, _| 0.0);
        for (scene, seconds, expected) in
            [(lit(0.0), 0.0, 0.0), (lit(8.0), 2.0, -4.0), (black, 9.0, -4.0), (lit(8.0), 4.0, -7.0)]
        {
            let found = exposure(gpu, &scene, after(seconds));
            assert!((found - expected).abs() < 1e-3, "{found}, not {expected}");
        }
    });
}
