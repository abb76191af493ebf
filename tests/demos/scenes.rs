//! What the pictures of `deferred` and `particles` show.

use fenceline::Executor;
use fenceline::passes::{Kit, read_back_buffer};

use crate::common::{Moment, render};
use crate::deferred::renderer::{Renderer, Switches};
use crate::galaxy::Galaxy;
use crate::with_gpu;

#[test]
fn each_effect_changes_the_light_the_way_that_it_should() {
    with_gpu(|executor, kit| {
        let mut draw = |switches: Switches| {
            render(executor, kit, &Renderer::new(switches), [131, 75], 1).unwrap().texels
        };
        let plain = Switches {
            no_taa: true,
            no_bloom: true,
            no_auto_exposure: true,
            ..Switches::default()
        };
        let with = draw(plain);
        // The percentages of the picture's channels that an effect darkens and brightens.
        let mut change = |switches: Switches| {
            let without = draw(switches);
            let share = |count: usize| 100.0 * count as f32 / with.len() as f32;
            let more = |a: &[u8], b: &[u8]| {
                a.iter().zip(b).filter(|(a, b)| a.saturating_sub(**b) > 1).count()
            };
            (share(more(&without, &with)), share(more(&with, &without)))
        };
        for darkening in
            [Switches { no_shadows: true, ..plain }, Switches { no_ssao: true, ..plain }]
        {
            let (darker, brighter) = change(darkening);
            assert!(darker > 0.5 && brighter == 0.0, "{darkening:?}: {darker} and {brighter}");
        }
        let (darker, brighter) = change(Switches { no_shafts: true, ..plain });
        assert!(darker == 0.0 && brighter > 10.0, "{darker} and {brighter}");
        let (darker, brighter) = change(Switches { no_reflections: true, ..plain });
        assert!(darker > 1.0 && brighter > 1.0, "{darker} and {brighter}");
    });
}

/// The centre and extent of each sprite that the indirect draw asks for.
fn sprites(executor: &mut Executor, kit: &Kit, size: [u32; 2], now: Moment) -> Vec<[f32; 4]> {
    let mut frame = executor.frame();
    let visible = Galaxy { stars: 3001 }.simulate_and_cull(&mut frame, kit, size, now);
    let sprites = read_back_buffer(&mut frame, kit, visible.sprites).unwrap();
    let arguments = read_back_buffer(&mut frame, kit, visible.arguments).unwrap();
    let done = executor.submit(frame).unwrap();
    let [vertices, rest @ ..]: [u32; 4] =
        bytemuck::pod_read_unaligned(executor.read(done, arguments).unwrap());
    assert_eq!((vertices % 6, rest), (0, [1, 0, 0]));
    let sprites = executor.read(done, sprites).unwrap().chunks(32).take(vertices as usize / 6);
    sprites.map(|sprite| bytemuck::pod_read_unaligned(&sprite[..16])).collect()
}

#[test]
fn culling_keeps_exactly_the_stars_in_view_in_their_order() {
    with_gpu(|executor, kit| {
        let still = Moment { elapsed: 0.0, ..Moment::steady(0) };
        let (wide, narrow) =
            (sprites(executor, kit, [800, 200], still), sprites(executor, kit, [100, 200], still));
        // The narrow view is the middle eighth of the wide one.
        let inside = wide.iter().filter(|[x, _, width, _]| x.abs() <= 0.125 + width);
        assert!(narrow.len() > 500 && narrow.len() < wide.len() - 500);
        assert_eq!(inside.clone().count(), narrow.len());
        assert!(
            inside
                .zip(&narrow)
                .all(|(a, b)| (a[0] * 8.0 - b[0]).abs() + (a[1] - b[1]).abs() < 1e-4)
        );
    });
}

#[test]
fn the_stars_orbit_and_the_galaxy_keeps_its_size() {
    with_gpu(|executor, kit| {
        let long_step = Moment { elapsed: 0.1, ..Moment::steady(0) };
        let steps: Vec<_> =
            (0..60).map(|_| sprites(executor, kit, [200, 200], long_step)).collect();
        let moved = |step: usize| {
            (steps[step][0][0] - steps[0][0][0]).hypot(steps[step][0][1] - steps[0][0][1])
        };
        assert!(
            moved(1) > 0.0 && (moved(4) / moved(1) - 4.0).abs() < 0.3,
            "{} {}",
            moved(1),
            moved(4)
        );
        let spread = |sprites: &[[f32; 4]]| {
            sprites.iter().map(|[x, y, ..]| x.hypot(*y)).sum::<f32>() / sprites.len() as f32
        };
        assert!((spread(&steps[59]) / spread(&steps[0]) - 1.0).abs() < 0.05);
    });
}
