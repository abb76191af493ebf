use fenceline_graph::{Format, ImageDesc};
use fenceline_passes::{Curve, ToneMap, tone_map};

use crate::gpu::{Gpu, HALF, SINGLE, upload, with_gpu};
use crate::plane::{Plane, SIZES, Texel, decode_srgb, encode_srgb};

fn run(
    gpu: &mut Gpu,
    scene: &Plane,
    format: Format,
    settings: ToneMap,
    measured: Option<f32>,
) -> Plane {
    gpu.plane(|frame, kit| {
        let measured = measured.map(|exposure| frame.upload("exposure", &exposure.to_ne_bytes()));
        let settings = measured.map_or(settings, |buffer| settings.measured(buffer));
        let target = frame.image("target", ImageDesc::new(format, scene.size));
        let scene = upload(frame, kit, scene, SINGLE);
        tone_map(frame, kit, scene, target, settings).unwrap()
    })
}

fn each_color(change: impl Fn(f32) -> f32) -> impl Fn(Texel) -> Texel {
    move |[red, green, blue, _]| [change(red), change(green), change(blue), 1.0]
}

#[test]
fn each_curve_matches_its_formula_after_both_exposures() {
    with_gpu(|gpu| {
        let filmic: fn(f32) -> f32 =
            |x| (2.51 * x * x + 0.03 * x) / (2.43 * x * x + 0.59 * x + 0.14);
        let curves =
            [(Curve::Filmic, filmic), (Curve::Reinhard, |x| x / (1.0 + x)), (Curve::Clamp, |x| x)];
        for (index, size) in SIZES.into_iter().rev().enumerate() {
            let scene = Plane::noise(size, 1).map(each_color(|value| (14.0 * value - 10.0).exp2()));
            let ((curve, formula), measured) = (curves[index % 3], (index % 2 == 0).then_some(0.4));
            let found = run(gpu, &scene, HALF, ToneMap::new().curve(curve).exposure(1.5), measured);
            let exposure = 1.5 * measured.unwrap_or(1.0);
            found.assert_near(
                &scene.map(each_color(|value| formula(value * exposure).min(1.0))),
                2e-3,
            );
        }
    });
}

#[test]
fn srgb_is_encoded_once_whatever_the_target() {
    with_gpu(|gpu| {
        let scene = Plane::noise([31, 9], 2).map(each_color(|value| value.powi(3)));
        let encoded = scene.map(each_color(encode_srgb));
        let plain = ToneMap::new().curve(Curve::Clamp).dither(false);
        for format in [Format::R8G8B8A8_UNORM, Format::B8G8R8A8_UNORM] {
            run(gpu, &scene, format, plain, None).assert_near(&encoded, 0.6 / 255.0);
        }
        let found = run(gpu, &scene, Format::R8G8B8A8_SRGB, plain, None);
        found.map(each_color(encode_srgb)).assert_near(&encoded, 1.1 / 255.0);
    });
}

#[test]
fn dither_shows_a_value_between_two_codes() {
    with_gpu(|gpu| {
        let scene = Plane::gray([8, 8], |_, _| decode_srgb(100.25 / 255.0));
        let found =
            run(gpu, &scene, Format::R8G8B8A8_UNORM, ToneMap::new().curve(Curve::Clamp), None);
        assert!((found.mean()[0] * 255.0 - 100.25).abs() < 0.07, "{:?}", found.mean());
    });
}
