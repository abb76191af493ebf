//! The frame, from top to bottom.

use bytemuck::{bytes_of, cast_slice};
use fenceline::passes::{
    AutoExposure, Bloom, Kit, Ssao, Taa, ToneMap, auto_exposure, bloom, clear_image,
    luminance_histogram, ssao, taa, tone_map,
};
use fenceline::{Format, Frame, Image, ImageDesc, Queue};

use super::geometry::Geometry;
use super::lighting::{Effects, Sight};
use super::mesh::Meshes;
use super::scene::Scene;
use super::view::Camera;
use crate::common::{Demo, Moment, Result, size_of};

// An effect that is off is still declared. Nothing reads its result, so the compiler culls it.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Effects")]
pub struct Switches {
    /// Let the sun shine through everything
    #[arg(long)]
    pub no_shadows: bool,
    /// Leave out ambient occlusion
    #[arg(long)]
    pub no_ssao: bool,
    /// Let the lake mirror only the sky's colour
    #[arg(long)]
    pub no_reflections: bool,
    /// Leave out the sunlit mist
    #[arg(long)]
    pub no_shafts: bool,
    /// Leave out temporal anti-aliasing
    #[arg(long)]
    pub no_taa: bool,
    /// Leave out bloom
    #[arg(long)]
    pub no_bloom: bool,
    /// Keep the exposure fixed
    #[arg(long)]
    pub no_auto_exposure: bool,
}

pub struct Renderer {
    switches: Switches,
    meshes: Meshes,
}

impl Renderer {
    pub fn new(switches: Switches) -> Self {
        Self { switches, meshes: Meshes::new() }
    }

    /// Draws and lights the scene.
    fn light<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        kit: &'a Kit,
        camera: Camera,
    ) -> Result<(Sight<'a>, Image)> {
        let Switches { no_shadows, no_ssao, no_reflections, no_shafts, .. } = self.switches;
        let scene = Scene::at(camera.now.time);
        let geometry = Geometry::upload(frame, kit, &self.meshes, &scene)?;
        let lights = frame.upload("lights", cast_slice(&scene.lights));
        let view = frame.upload("view", bytes_of(&camera.view(scene.lights.len())));
        let (neutral, no_shadow_maps) = stand_ins(frame, kit)?;

        // The compute queue works on the G-buffer while the graphics queue draws the shadows.
        let g_buffer = geometry.g_buffer(frame, &camera, view);
        let settings = Ssao::new(camera.projection().to_cols_array_2d())
            .radius(0.7)
            .strength(1.5)
            .frame(camera.now.index);
        let occlusion = ssao(
            frame,
            &kit.on(Queue::Compute),
            g_buffer.depth,
            g_buffer.normal_roughness,
            settings,
        )?;
        let shadow_maps = geometry.shadow_maps(frame, view);
        let shadow_maps = if no_shadows { no_shadow_maps } else { shadow_maps };
        let sight = Sight { kit, camera, view, g_buffer, lights, shadow_maps };

        // What the lake shows is the same renderer again, upside down and at half size.
        let camera =
            Camera { mirrored: true, size: camera.size.map(|edge| edge.div_ceil(2)), ..camera };
        let view = frame.upload("mirrored view", bytes_of(&camera.view(scene.lights.len())));
        let g_buffer = geometry.g_buffer(frame, &camera, view);
        let reflection = Sight { camera, view, g_buffer, ..sight }.light(frame, neutral)?;

        let shafts = sight.shafts(frame)?;
        let effects = Effects {
            occlusion: if no_ssao { neutral.occlusion } else { occlusion },
            reflection: if no_reflections { neutral.reflection } else { reflection },
            shafts: if no_shafts { neutral.shafts } else { shafts },
        };
        Ok((sight, sight.light(frame, effects)?))
    }
}

impl Demo for Renderer {
    const NAME: &str = "deferred";
    const FRAMES: u64 = 6;

    fn declare<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        kit: &'a Kit,
        target: Image,
        now: Moment,
    ) -> Result<()> {
        let Switches { no_taa, no_bloom, no_auto_exposure, .. } = self.switches;
        let jitter = if no_taa { [0.0; 2] } else { Taa::jitter(now.index) };
        let camera = Camera { size: size_of(frame, target), now, jitter, mirrored: false };
        let (sight, lit) = self.light(frame, kit, camera)?;

        // A pass that writes history is never culled, so those two are left out. What feeds them is culled.
        let motion = sight.motion(frame);
        let smooth = if no_taa { lit } else { taa(frame, kit, "taa", lit, motion, Taa::new())? };
        let compute = kit.on(Queue::Compute);
        let histogram = luminance_histogram(frame, &compute, smooth)?;
        let mut display = ToneMap::new();
        if !no_auto_exposure {
            let settings = AutoExposure::new(now.elapsed).key(0.085);
            display =
                display.measured(auto_exposure(frame, &compute, "exposure", histogram, settings)?);
        }
        let glowing = bloom(frame, kit, smooth, Bloom::new().strength(0.12))?;
        tone_map(frame, kit, if no_bloom { smooth } else { glowing }, target, display)?;
        Ok(())
    }
}

/// Single texels that change nothing, for the effects and for the shadow maps.
fn stand_ins(frame: &mut Frame<'_>, kit: &Kit) -> Result<(Effects, Image)> {
    let texel = ImageDesc::new(Format::R8G8B8A8_UNORM, [1, 1]);
    let (white, black) = (frame.image("white", texel), frame.image("black", texel));
    let empty =
        frame.image("empty shadow maps", ImageDesc::new(Format::D16_UNORM, [1, 1]).layers(2));
    clear_image(frame, kit, white, [1.0; 4])?;
    clear_image(frame, kit, black, [0.0; 4])?;
    clear_image(frame, kit, empty, 1.0)?;
    Ok((Effects { occlusion: white, reflection: black, shafts: black }, empty))
}
