use fenceline_passes::{Taa, taa};

use crate::gpu::{Gpu, SINGLE, upload, with_gpu};
use crate::plane::{Plane, positions, random};

const SIZE: [u32; 2] = [21, 13];

/// Runs a frame in which everything has moved by `moved` texels.
fn step(gpu: &mut Gpu, scene: &Plane, moved: [f32; 2], settings: Taa) -> Plane {
    let [right, down] = [0, 1].map(|axis| moved[axis] / scene.size[axis] as f32);
    let motion = Plane::new(scene.size, |_, _| [-right, -down, 0.0, 0.0]);
    let resolved = gpu.plane(|frame, kit| {
        let (scene, motion) =
            (upload(frame, kit, scene, SINGLE), upload(frame, kit, &motion, SINGLE));
        taa(frame, kit, "taa", scene, motion, settings).unwrap()
    });
    resolved.map(|[red, green, blue, _]| [red, green, blue, 1.0])
}

/// Black and white squares of one texel, which no history is clamped by.
fn checkers(size: [u32; 2]) -> Plane {
    Plane::gray(size, |x, y| ((x + y) % 2) as f32)
}

/// Blends as the shader does, on compressed values.
fn blend(old: f32, new: f32, share: f32) -> f32 {
    let mixed = (1.0 - share) * old / (1.0 + old) + share * new / (1.0 + new);
    mixed / (1.0 - mixed)
}

#[test]
fn the_jitter_is_the_halton_sequence() {
    let expected = [[0.5, 1.0 / 3.0], [0.25, 2.0 / 3.0], [0.75, 1.0 / 9.0], [0.125, 4.0 / 9.0]];
    for (frame, [x, y]) in (16..).zip(expected) {
        let [right, down] = Taa::jitter(frame);
        assert!((right + 0.5 - x).abs() < 1e-6 && (down + 0.5 - y).abs() < 1e-6);
    }
}

#[test]
fn a_jittered_edge_converges_to_its_coverage() {
    with_gpu(|gpu| {
        let edge = |[right, down]: [f32; 2]| {
            Plane::gray(SIZE, |x, y| {
                if y as f32 + down > 0.37 * (x as f32 + right) + 2.0 { 0.02 } else { 0.0 }
            })
        };
        let offsets = positions([16, 16]).map(|(x, y)| [x, y].map(|at| (at as f32 - 7.5) / 16.0));
        let samples: Vec<Plane> = offsets.map(edge).collect();
        let coverage = Plane::gray(SIZE, |x, y| {
            samples.iter().map(|plane| plane.at(x, y)[0]).sum::<f32>() / 256.0
        });
        let settings = Taa::new().blend(0.05);
        let frames: Vec<_> =
            (0..16).map(|frame| step(gpu, &edge(Taa::jitter(frame)), [0.0; 2], settings)).collect();
        frames[0].assert_near(&edge(Taa::jitter(0)), 1e-4);
        frames[15].assert_near(&coverage, 0.15 * 0.02);
    });
}

#[test]
fn history_follows_the_motion_and_starts_anew_at_the_border() {
    with_gpu(|gpu| {
        let ramp = |x: f32, y: f32| 0.1 + 0.001 * x * x + 0.03 * y;
        let new = checkers(SIZE);
        for [right, down] in [[3.0, -2.0], [-1.25, 0.75]] {
            let old = Plane::gray(SIZE, |x, y| ramp(x as f32, y as f32));
            step(gpu, &old, [0.0; 2], Taa::new().reset(true));
            let found = step(gpu, &new, [right, down], Taa::new());
            for (x, y) in positions(SIZE) {
                let (from_x, from_y) = (x as f32 - right, y as f32 - down);
                let within = |margin: f32| {
                    (margin..=20.0 - margin).contains(&from_x)
                        && (margin..=12.0 - margin).contains(&from_y)
                };
                let expected = match (within(1.0), within(-0.5)) {
                    (true, _) => blend(ramp(from_x, from_y), new.at(x, y)[0], 0.5),
                    (_, false) => new.at(x, y)[0],
                    _ => continue,
                };
                assert!(
                    (found.at(x, y)[0] - expected).abs() < 2e-3,
                    "({x}, {y}): {:?}",
                    found.at(x, y)
                );
            }
        }
    });
}

#[test]
fn history_between_texels_is_a_catmull_rom_spline() {
    with_gpu(|gpu| {
        let stripe = |at: i32| 0.2 + 0.6 * random(at as u32);
        // The spline's weights a quarter of the way from the second texel to the third.
        let weights = [-9.0, 111.0, 29.0, -3.0].map(|weight| weight / 128.0);
        let spline =
            |at: i32| (at - 1..).zip(weights).map(|(at, weight)| weight * stripe(at)).sum();
        for (axis, moved) in [[-0.25, 0.0], [0.0, -0.25]].into_iter().enumerate() {
            step(
                gpu,
                &Plane::gray(SIZE, |x, y| stripe([x, y][axis])),
                [0.0; 2],
                Taa::new().reset(true),
            );
            let new = checkers(SIZE);
            let found = step(gpu, &new, moved, Taa::new());
            for (x, y) in positions([10, 10]).map(|(x, y)| (x + 1, y + 1)) {
                let expected = blend(spline([x, y][axis]), new.at(x, y)[0], 0.5);
                assert!((found.at(x, y)[0] - expected).abs() < 3e-3, "({x}, {y})");
            }
        }
    });
}

#[test]
fn a_settled_picture_takes_in_its_blend_of_each_frame() {
    with_gpu(|gpu| {
        let settings = Taa::new().blend(0.25);
        for _ in 0..6 {
            step(gpu, &Plane::gray(SIZE, |_, _| 0.5), [0.0; 2], settings);
        }
        let new = checkers(SIZE);
        let expected = Plane::gray(SIZE, |x, y| blend(0.5, new.at(x, y)[0], 0.25));
        step(gpu, &new, [0.0; 2], settings).assert_near(&expected, 2e-3);
    });
}

#[test]
fn what_has_gone_leaves_no_trail_and_a_resize_starts_anew() {
    with_gpu(|gpu| {
        step(
            gpu,
            &Plane::gray(SIZE, |x, _| if x == 9 { 50.0 } else { f32::NAN }),
            [0.0; 2],
            Taa::new(),
        );
        let empty = Plane::gray(SIZE, |_, _| 0.25);
        step(gpu, &empty, [0.0; 2], Taa::new()).assert_near(&empty, 1e-3);
        step(gpu, &checkers([7, 30]), [0.0; 2], Taa::new()).assert_near(&checkers([7, 30]), 1e-3);
    });
}
