//! The filter's passes.

use fenceline::passes::{Binding, Kit, Program, Sampler, blur, generate_mips, upload_image};
use fenceline::{Access, Format, Frame, Image, ImageDesc, Queue, Stages, Use};

use crate::common::picture::Picture;
use crate::common::{Demo, Moment, Result, size_of};

const WGSL: &str = include_str!("filter.wgsl");
const LINEARIZE: Program = Program::compute(WGSL, "linearize");
const COMPOSITE: Program = Program::fullscreen(WGSL, "composite");

pub const LEVELS: u32 = 4;
/// The blur of each level, in its own texels.
pub const SIGMA: f32 = 1.5;

pub struct FilterChain {
    pub picture: Picture,
}

impl Demo for FilterChain {
    const NAME: &str = "filter-chain";
    const FRAMES: u64 = 1;

    fn size(&self) -> [u32; 2] {
        self.picture.size
    }

    fn declare<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        kit: &'a Kit,
        target: Image,
        _: Moment,
    ) -> Result<()> {
        let (size, compute) = (self.picture.size, kit.on(Queue::Compute));
        let source = frame.image("source", ImageDesc::new(Format::R8G8B8A8_SRGB, size));
        upload_image(frame, &kit.on(Queue::Transfer), &self.picture.texels, source)?;

        let desc = ImageDesc::new(Format::R16G16B16A16_SFLOAT, size);
        let mips = desc.max_mips().min(LEVELS);
        let chain = frame.image("chain", desc.mips(mips));
        let sharp = chain.mip(0);
        frame.compute("linearize").on(Queue::Compute).sample(source).overwrite(sharp).record(
            move |pass| {
                // SAFETY: the images have one size, which the shader stays inside, and the formats that it names.
                unsafe { kit.dispatch(pass, &LINEARIZE, &[source.into(), sharp.into()], &[], size) }
            },
        );
        generate_mips(frame, &compute, chain)?;

        // Each blur is a branch of its own. A tiny picture repeats its last mip.
        let mut levels = [sharp; LEVELS as usize + 1];
        for mip in 0..mips {
            levels[mip as usize + 1..].fill(blur(frame, &compute, chain.mip(mip), SIGMA)?);
        }

        let target_size = size_of(frame, target).map(|edge| edge as f32);
        let mut composite = frame.graphics("composite").overwrite_color(target);
        for level in levels {
            composite =
                composite.uses(Use::new(level, Access::Sampled).in_stages(Stages::FRAGMENT));
        }
        composite.record(move |pass| {
            let [sharp, first, second, third, fourth] = levels.map(Binding::from);
            let bindings = [Sampler::Linear.into(), sharp, first, second, third, fourth];
            // SAFETY: the shader only samples, and every device can filter this format.
            unsafe { kit.draw(pass, &COMPOSITE, &bindings, bytemuck::bytes_of(&target_size), 3) }
        });
        Ok(())
    }
}
