//! The passes that read a G-buffer.

use fenceline::passes::{Binding, Extreme, Kit, Program, Sampler, blur, depth_pyramid};
use fenceline::{Access, Buffer, Format, Frame, Image, ImageDesc, Queue, Stages, Use};

use super::geometry::GBuffer;
use super::view::Camera;
use crate::common::Result;

/// view.wgsl, then these files.
macro_rules! wgsl {
    ($($file:literal),+) => {
        concat!(include_str!("shaders/view.wgsl"), $(include_str!(concat!("shaders/", $file))),+)
    };
}

const CULL: Program = Program::compute(wgsl!("light_tiles.wgsl"), "cull");
const MARCH: Program = Program::compute(wgsl!("shadows.wgsl", "shafts.wgsl"), "march");
const REPROJECT: Program = Program::compute(wgsl!("motion.wgsl"), "reproject");
const LIGHT: Program =
    Program::fullscreen(wgsl!("sky.wgsl", "shadows.wgsl", "lighting.wgsl"), "light");

const HDR: Format = Format::R16G16B16A16_SFLOAT;
/// The mip of the depth pyramid whose texels are the tiles: about 16 pixels a side.
const TILE_MIP: u32 = 4;

/// What one camera sees.
#[derive(Clone, Copy)]
pub struct Sight<'a> {
    pub kit: &'a Kit,
    pub camera: Camera,
    pub view: Buffer,
    pub g_buffer: GBuffer,
    pub lights: Buffer,
    pub shadow_maps: Image,
}

/// The results of the effects that lighting takes in.
#[derive(Clone, Copy)]
pub struct Effects {
    pub occlusion: Image,
    pub reflection: Image,
    pub shafts: Image,
}

impl<'a> Sight<'a> {
    /// Finds the lights of each tile, on the compute queue.
    fn light_tiles(self, frame: &mut Frame<'a>) -> Result<Image> {
        let Self { kit, camera, view, lights, .. } = self;
        let pyramid =
            depth_pyramid(frame, &kit.on(Queue::Compute), self.g_buffer.depth, Extreme::Least)?;
        let mip = TILE_MIP.min(ImageDesc::new(HDR, camera.size).max_mips() - 1);
        let (farthest, size) = (pyramid.mip(mip), camera.size.map(|edge| (edge >> mip).max(1)));
        let prefix = camera.prefix();
        let tiles = frame.image(
            &format!("{prefix}light tiles"),
            ImageDesc::new(Format::R32G32B32A32_UINT, size),
        );
        let pass = frame.compute(&format!("{prefix}light culling")).on(Queue::Compute);
        pass.uniform(view).read(lights).sample(farthest).overwrite(tiles).record(move |pass| {
            let bindings = [view.into(), lights.into(), farthest.into(), tiles.into()];
            // SAFETY: the view counts the lights, at most 128, and both images have one size.
            unsafe { kit.dispatch(pass, &CULL, &bindings, &[], size) }
        });
        Ok(tiles)
    }

    /// Marches through the mist at half size, and blurs the noise away.
    pub fn shafts(self, frame: &mut Frame<'a>) -> Result<Image> {
        let Self { kit, view, shadow_maps, g_buffer: GBuffer { depth, .. }, .. } = self;
        let size = self.camera.size.map(|edge| edge.div_ceil(2));
        let shafts = frame.image("shafts", ImageDesc::new(HDR, size));
        let pass = frame.compute("light shafts").uniform(view).sample(shadow_maps).sample(depth);
        pass.overwrite(shafts).record(move |pass| {
            let bindings = [
                view.into(),
                shadow_maps.into(),
                Sampler::Shadow.into(),
                depth.into(),
                shafts.into(),
            ];
            // SAFETY: the view has the depth's size, and the shader stays inside the target.
            unsafe { kit.dispatch(pass, &MARCH, &bindings, &[], size) }
        });
        Ok(blur(frame, kit, shafts, 1.0)?)
    }

    /// Where each texel was in the last frame.
    pub fn motion(self, frame: &mut Frame<'a>) -> Image {
        let Self {
            kit, view, camera: Camera { size, .. }, g_buffer: GBuffer { depth, .. }, ..
        } = self;
        let motion = frame.image("motion", ImageDesc::new(HDR, size));
        let pass = frame.compute("motion vectors").on(Queue::Compute);
        pass.uniform(view).sample(depth).overwrite(motion).record(move |pass| {
            // SAFETY: both images have one size, which the shader stays inside.
            unsafe {
                kit.dispatch(
                    pass,
                    &REPROJECT,
                    &[view.into(), depth.into(), motion.into()],
                    &[],
                    size,
                )
            }
        });
        motion
    }

    /// Lights the G-buffer.
    pub fn light(self, frame: &mut Frame<'a>, effects: Effects) -> Result<Image> {
        let Self { kit, camera, view, lights, shadow_maps, .. } = self;
        let GBuffer { albedo_metal, normal_roughness, emission_water, depth } = self.g_buffer;
        let Effects { occlusion, reflection, shafts } = effects;
        let tiles = self.light_tiles(frame)?;
        let prefix = camera.prefix();
        let lit = frame.image(&format!("{prefix}light"), ImageDesc::new(HDR, camera.size));
        let bindings: [Binding; 13] = [
            view.into(),
            shadow_maps.into(),
            Sampler::Shadow.into(),
            albedo_metal.into(),
            normal_roughness.into(),
            emission_water.into(),
            depth.into(),
            lights.into(),
            tiles.into(),
            occlusion.into(),
            reflection.into(),
            shafts.into(),
            Sampler::Linear.into(),
        ];
        let mut pass = frame
            .graphics(&format!("{prefix}lighting"))
            .uses(Use::new(view, Access::Uniform).in_stages(Stages::FRAGMENT))
            .uses(Use::new(lights, Access::StorageRead).in_stages(Stages::FRAGMENT));
        for binding in bindings {
            if let Binding::Image(image) = binding {
                pass = pass.uses(Use::new(image, Access::Sampled).in_stages(Stages::FRAGMENT));
            }
        }
        // SAFETY: the G-buffer has the target's size, the other images are read by their own sizes, and
        // the tiles name only lights that exist.
        pass.overwrite_color(lit)
            .record(move |pass| unsafe { kit.draw(pass, &LIGHT, &bindings, &[], 3) });
        Ok(lit)
    }
}
