//! Screen-space ambient occlusion.

use bytemuck::bytes_of;
use fenceline_graph::{Format, Image, ImageDesc, PassKind};
use fenceline_vulkan::Frame;

use super::wgsl;
use crate::error::check_setting;
use crate::part::ImagePart;
use crate::{Error, ErrorKind, Kit, Program};

const WGSL: &str = wgsl!("ssao.wgsl");
const OCCLUDE: Program = Program::compute(WGSL, "occlude");
const DENOISE: Program = Program::compute(WGSL, "denoise");

/// The settings of [`ssao`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ssao {
    projection: [[f32; 4]; 4],
    radius: f32,
    strength: f32,
    samples: u32,
    frame: u64,
}

impl Ssao {
    /// A radius of 0.5, a strength of 1 and 12 samples.
    ///
    /// `projection` is the columns of the perspective matrix that the depth was drawn with, from view
    /// space to Vulkan's clip space (y down). It may be of either hand, jittered, reversed or infinite.
    pub const fn new(projection: [[f32; 4]; 4]) -> Self {
        Self { projection, radius: 0.5, strength: 1.0, samples: 12, frame: 0 }
    }

    /// Sets how far a surface shades others, in the units of view space.
    #[must_use]
    pub const fn radius(self, radius: f32) -> Self {
        Self { radius, ..self }
    }

    /// Scales the occlusion, from 0 to 16.
    #[must_use]
    pub const fn strength(self, strength: f32) -> Self {
        Self { strength, ..self }
    }

    /// Sets the samples for each texel, from 1 to 256.
    #[must_use]
    pub const fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// Turns the samples by the frame's number, for [`taa`](crate::taa) to average.
    #[must_use]
    pub const fn frame(self, frame: u64) -> Self {
        Self { frame, ..self }
    }
}

/// Estimates how much ambient light reaches each texel, from 0 to 1, as `R32_SFLOAT`. One compute
/// pass samples the depth, and another removes the noise without crossing edges.
///
/// `normals` has view-space normals, stored as `normal * 0.5 + 0.5`.
///
/// # Errors
/// The images are not [planes](crate) of one size, the projection is not a perspective, or a setting
/// is out of range.
pub fn ssao(
    frame: &mut Frame<'_>,
    kit: &Kit,
    depth: Image,
    normals: Image,
    settings: Ssao,
) -> Result<Image, Error> {
    let Ssao { projection: [x, y, z, w], radius, strength, samples, frame: number } = settings;
    let depth = ImagePart::plane(frame, "ssao", depth)?;
    let normals = ImagePart::plane(frame, "ssao", normals)?;
    normals.require_size_of(&depth)?;
    check_setting("ssao", "the radius", radius, 1e-6..=1e9)?;
    check_setting("ssao", "the strength", strength, 0.0..=16.0)?;
    check_setting("ssao", "the number of samples", samples, 1..=256)?;
    let is_perspective = [x[0], y[1], z[3], w[2]].iter().all(|entry| entry.is_normal())
        && z.iter().all(|entry| entry.is_finite())
        && [x[1], x[2], x[3], y[0], y[2], y[3], w[0], w[1], w[3]] == [0.0; 9];
    if !is_perspective {
        let message = format_args!(
            "ssao: the projection is not a perspective; give its columns, without the view matrix"
        );
        return Err(Error::new(ErrorKind::BadSetting, message));
    }
    let turn = (number % 64) as f32 * 0.618_034;
    let mut constants =
        [x[0], y[1], z[0], z[1], z[2], w[2], z[3], radius, strength, 0.0, turn].map(f32::to_bits);
    constants[9] = samples;

    let (size, depth, normals) = (depth.size(), depth.handle, normals.handle);
    let desc = ImageDesc::new(Format::R32_SFLOAT, size);
    let (noisy, smooth) = (frame.image("noisy occlusion", desc), frame.image("occlusion", desc));
    let (pass, owned) = (kit.pass(frame, "ssao", PassKind::Compute), kit.clone());
    pass.sample(depth).sample(normals).overwrite(noisy).record(move |pass| {
        let bindings = [depth.into(), normals.into(), noisy.into()];
        // SAFETY: all are float planes of one size, which the shader stays inside.
        unsafe { owned.dispatch(pass, &OCCLUDE, &bindings, bytes_of(&constants), size) }
    });
    let (pass, owned) = (kit.pass(frame, "ssao denoise", PassKind::Compute), kit.clone());
    pass.sample(depth).sample(normals).sample(noisy).overwrite(smooth).record(move |pass| {
        let bindings = [depth.into(), normals.into(), smooth.into(), noisy.into()];
        // SAFETY: as above.
        unsafe { owned.dispatch(pass, &DENOISE, &bindings, bytes_of(&constants), size) }
    });
    Ok(smooth)
}
