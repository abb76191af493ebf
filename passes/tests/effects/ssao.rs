use fenceline_graph::Format;
use fenceline_passes::{Ssao, ssao};

use crate::gpu::{Gpu, HALF, upload, with_gpu};
use crate::plane::{Plane, positions};

const SIZE: [u32; 2] = [75, 61];
type Matrix = [[f32; 4]; 4];

/// All have one view frustum. `hand` is the sign of z in front of the camera.
fn projection(hand: f32, z_scale: f32, z_offset: f32) -> Matrix {
    [
        [1.2, 0.0, 0.0, 0.0],
        [0.0, -1.5, 0.0, 0.0],
        [0.1 * hand, -0.2 * hand, z_scale * hand, hand],
        [0.0, 0.0, z_offset, 0.0],
    ]
}

fn reversed_infinite() -> Matrix {
    projection(-1.0, 0.0, 0.1)
}

/// The height of a texel's ray at a distance of 1.
fn slope(y: i32) -> f32 {
    (((y as f32 + 0.5) / SIZE[1] as f32 * 2.0 - 1.0) + 0.2) / -1.5
}

/// A surface's distance, and its normal with z towards the camera.
type Hit = (f32, [f32; 3]);

fn floor(y: i32) -> Hit {
    (if slope(y) < 0.0 { -1.0 / slope(y) } else { f32::INFINITY }, [0.0, 1.0, 0.0])
}

fn floor_and_wall(_: i32, y: i32) -> Hit {
    if floor(y).0 < 3.0 { floor(y) } else { (3.0, [0.0, 0.0, 1.0]) }
}

fn run(
    gpu: &mut Gpu,
    matrix: Matrix,
    settings: impl Fn(Ssao) -> Ssao,
    scene: impl Fn(i32, i32) -> Hit,
) -> Plane {
    let hand = matrix[2][3];
    let depth = Plane::gray(SIZE, |x, y| matrix[2][2] * hand + matrix[3][2] / scene(x, y).0);
    let normals = Plane::new(SIZE, |x, y| {
        let [right, up, back] = scene(x, y).1;
        [right, up, -hand * back, 1.0].map(|value| value * 0.5 + 0.5)
    });
    gpu.plane(|frame, kit| {
        let (depth, normals) =
            (upload(frame, kit, &depth, Format::D32_SFLOAT), upload(frame, kit, &normals, HALF));
        ssao(frame, kit, depth, normals, settings(Ssao::new(matrix))).unwrap()
    })
}

fn open() -> Plane {
    Plane::new(SIZE, |_, _| [1.0, 0.0, 0.0, 1.0])
}

#[test]
fn nothing_shades_a_flat_surface_or_the_sky() {
    with_gpu(|gpu| {
        run(gpu, reversed_infinite(), |settings| settings, |_, y| floor(y))
            .assert_near(&open(), 1e-4);
        // A wall that recedes to the right: z = 3 + 0.75 x.
        let across = |x: i32| ((x as f32 + 0.5) / SIZE[0] as f32 * 2.0 - 1.0 - 0.1) / 1.2;
        let wall = |x: i32, _| (3.0 / (1.0 - 0.75 * across(x)), [0.6, 0.0, 0.8]);
        run(gpu, reversed_infinite(), |settings| settings, wall).assert_near(&open(), 1e-4);
    });
}

#[test]
fn a_corner_darkens_within_the_radius_and_smoothly() {
    with_gpu(|gpu| {
        let found = run(gpu, reversed_infinite(), |settings| settings.radius(0.8), floor_and_wall);
        let corner = (0..).find(|&y| floor(y).0 < 3.0).unwrap();
        let row = |y: i32| (15..60).map(|x| found.at(x, y)[0]).sum::<f32>() / 45.0;
        assert!((0.3..0.85).contains(&row(corner - 2)) && row(corner + 1) < 0.9);
        assert!(row(corner - 2) < row(corner - 6) && row(corner - 6) < row(corner - 10));
        // At this distance the radius is 12 texels, and the denoiser reaches 2 more.
        assert!(positions([SIZE[0], corner as u32 - 15]).all(|(x, y)| found.at(x, y)[0] > 0.9999));
        let along: Vec<f32> = (15..60).map(|x| found.at(x, corner - 5)[0]).collect();
        assert!(along.iter().all(|open| (open - row(corner - 5)).abs() < 0.01), "{along:?}");

        let faint = run(
            gpu,
            reversed_infinite(),
            |settings| settings.radius(0.8).strength(0.5),
            floor_and_wall,
        );
        faint.assert_near(&found.map(|[open, ..]| [0.5 + 0.5 * open, 0.0, 0.0, 1.0]), 0.02);
    });
}

#[test]
fn something_far_in_front_casts_no_halo() {
    with_gpu(|gpu| {
        let card = |distance: f32| {
            move |x: i32, _| (if (30..45).contains(&x) { distance } else { 3.0 }, [0.0, 0.0, 1.0])
        };
        run(gpu, reversed_infinite(), |settings| settings, card(1.0)).assert_near(&open(), 1e-4);
        let close = run(gpu, reversed_infinite(), |settings| settings, card(2.8));
        assert!(close.at(28, 30)[0] < 0.9 && close.at(30, 30)[0] > 0.999);
    });
}

#[test]
fn another_frame_takes_other_samples_of_the_same_occlusion() {
    with_gpu(|gpu| {
        let [first, second] = [0, 1].map(|frame| {
            run(gpu, reversed_infinite(), |settings| settings.frame(frame), floor_and_wall)
        });
        assert!(first != second);
        first.assert_near(&second, 0.1);
    });
}

#[test]
fn every_kind_of_perspective_gives_the_same() {
    with_gpu(|gpu| {
        let expected = run(gpu, reversed_infinite(), |settings| settings, floor_and_wall);
        let (near, far) = (0.5, 20.0);
        for hand in [-1.0, 1.0] {
            let ordinary = projection(hand, far / (far - near), -near * far / (far - near));
            run(gpu, ordinary, |settings| settings, floor_and_wall).assert_near(&expected, 0.02);
        }
    });
}
