use fenceline_passes::{Bloom, bloom};

use crate::gpu::{Gpu, HALF, upload, with_gpu};
use crate::plane::{Plane, SIZES, positions, weighted_mean};

fn run(gpu: &mut Gpu, scene: &Plane, settings: Bloom) -> Plane {
    gpu.plane(|frame, kit| {
        let scene = upload(frame, kit, scene, HALF);
        bloom(frame, kit, scene, settings).unwrap()
    })
}

fn shrunk(source: &Plane, size: [u32; 2]) -> Plane {
    let tent = |axis: usize, small: i32, large: i32| {
        let large = (large as f32 + 0.5) * size[axis] as f32 / source.size[axis] as f32;
        (1.0 - (large - small as f32 - 0.5).abs()).max(0.0)
    };
    Plane::new(size, |x, y| {
        let around = positions([9, 9]).map(|(right, down)| (2 * x + right - 3, 2 * y + down - 3));
        weighted_mean(
            around.map(|(column, row)| {
                (tent(0, x, column) * tent(1, y, row), source.at(column, row))
            }),
        )
    })
}

fn grown(source: &Plane, size: [u32; 2]) -> Plane {
    let along = |axis: usize, texel: i32, side: i32| {
        (texel as f32 + 0.5) / size[axis] as f32
            + (2 * side - 1) as f32 * 0.625 / source.size[axis] as f32
    };
    Plane::new(size, |x, y| {
        weighted_mean(
            positions([2, 2])
                .map(|(right, down)| (1.0, source.bilinear(along(0, x, right), along(1, y, down)))),
        )
    })
}

fn reference(scene: &Plane, share: f32, scatter: f32, levels: u32) -> Plane {
    let half = scene.size.map(|edge| (edge / 2).max(1));
    let mut smaller = shrunk(scene, half);
    if levels > 1 && half != [1, 1] {
        smaller = reference(&smaller, scatter, scatter, levels - 1);
    }
    let glow = grown(&smaller, scene.size);
    Plane::new(scene.size, |x, y| {
        let [red, green, blue, _] =
            weighted_mean([(1.0 - share, scene.at(x, y)), (share, glow.at(x, y))]);
        [red, green, blue, scene.at(x, y)[3]]
    })
}

#[test]
fn matches_the_same_pyramid_on_the_cpu() {
    with_gpu(|gpu| {
        for size in SIZES {
            let scene = Plane::noise(size, 1).map(|texel| texel.map(|value| 4.0 * value.powi(4)));
            let found = run(gpu, &scene, Bloom::new().strength(0.6).scatter(0.4).levels(3));
            found.assert_near(&reference(&scene, 0.6, 0.4, 3), 0.01);
        }
    });
}

#[test]
fn a_point_of_light_spreads_evenly() {
    with_gpu(|gpu| {
        let scene = Plane::gray([97, 65], |x, y| if (x, y) == (48, 32) { 5000.0 } else { 0.0 });
        let found = run(gpu, &scene, Bloom::new().strength(0.5).levels(3));
        found.assert_near(&Plane::new(found.size, |x, y| found.at(96 - x, 64 - y)), 0.03);
        let outwards: Vec<f32> = (48..64).map(|x| found.at(x, 32)[0]).collect();
        assert!(outwards.is_sorted_by(|near, far| near > far && *far > 0.0), "{outwards:?}");
    });
}

#[test]
fn a_point_of_light_keeps_its_energy_wherever_it_is() {
    with_gpu(|gpu| {
        for point in [(48, 32), (47, 31), (30, 33), (21, 20), (70, 45)] {
            let scene = Plane::gray([97, 65], |x, y| if (x, y) == point { 5000.0 } else { 0.0 });
            let gain =
                run(gpu, &scene, Bloom::new().strength(1.0).levels(3)).mean()[0] / scene.mean()[0];
            assert!((gain - 1.0).abs() < 0.03, "the light at {point:?} grew by {gain}");
        }
    });
}

#[test]
fn one_bad_texel_does_not_spoil_the_picture() {
    with_gpu(|gpu| {
        for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
            let scene = Plane::gray([15, 9], |x, y| if (x, y) == (7, 4) { bad } else { 1.0 });
            let found = run(gpu, &scene, Bloom::new());
            assert!(
                found.texels.as_flattened().iter().all(|value| value.is_finite() && *value >= 0.0)
            );
            assert!(found.at(0, 0)[0] > 0.9);
        }
    });
}
