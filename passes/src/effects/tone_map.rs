//! Tone mapping.

use ash::vk;
use bytemuck::bytes_of;
use fenceline_graph::{Access, Buffer, Image, Stages, Use};
use fenceline_vulkan::Frame;

use super::wgsl;
use crate::error::check_setting;
use crate::part::{BufferPart, ImagePart};
use crate::{Error, Kit, Program};

const WGSL: &str = wgsl!("color.wgsl", "tone_map.wgsl");
const FIXED: Program = Program::fullscreen(WGSL, "fixed");
const MEASURED: Program = Program::fullscreen(WGSL, "measured");

/// How [`tone_map`] brings each channel into 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curve {
    /// An S-curve with soft highlights: Narkowicz's fit of ACES.
    #[default]
    Filmic = 0,
    /// `x / (1 + x)`.
    Reinhard = 1,
    /// Cuts off at 1.
    Clamp = 2,
}

/// The settings of [`tone_map`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToneMap {
    curve: Curve,
    exposure: f32,
    measured: Option<Buffer>,
    dither: bool,
}

impl ToneMap {
    /// The filmic curve at an exposure of 1, with dither.
    pub const fn new() -> Self {
        Self { curve: Curve::Filmic, exposure: 1.0, measured: None, dither: true }
    }

    /// Sets the curve.
    #[must_use]
    pub const fn curve(self, curve: Curve) -> Self {
        Self { curve, ..self }
    }

    /// Sets what the scene is multiplied by before the curve.
    #[must_use]
    pub const fn exposure(self, exposure: f32) -> Self {
        Self { exposure, ..self }
    }

    /// Also multiplies the scene by the `f32` in a buffer, such as [`auto_exposure`](crate::auto_exposure)'s.
    #[must_use]
    pub const fn measured(self, exposure: Buffer) -> Self {
        Self { measured: Some(exposure), ..self }
    }

    /// Sets whether an 8-bit target gets an ordered dither, which hides the bands in gradients.
    #[must_use]
    pub const fn dither(self, dither: bool) -> Self {
        Self { dither, ..self }
    }
}

impl Default for ToneMap {
    fn default() -> Self {
        Self::new()
    }
}

/// Draws the linear light of `scene` over `target` for a display, and returns `target`, which may be
/// a swapchain image.
///
/// An sRGB or normalized target ends up with sRGB-encoded values, and a floating-point one with
/// linear values. Alpha is 1.
///
/// # Errors
/// The images are not separate [planes](crate) of one size, the device cannot draw into the target's
/// format, or the exposure is negative.
pub fn tone_map(
    frame: &mut Frame<'_>,
    kit: &Kit,
    scene: Image,
    target: Image,
    settings: ToneMap,
) -> Result<Image, Error> {
    let from = ImagePart::plane(frame, "tone_map", scene)?;
    let to = ImagePart::plane(frame, "tone_map", target)?;
    to.require_size_of(&from)?;
    to.require_apart_from(&from)?;
    to.require_feature(kit, to.format, vk::FormatFeatureFlags::COLOR_ATTACHMENT, "draw colour in")?;
    check_setting("tone_map", "the exposure", settings.exposure, 0.0..=f32::MAX)?;
    if let Some(measured) = settings.measured {
        let BufferPart { subject, size, .. } = BufferPart::new(frame, "tone_map", measured)?;
        subject.require(size >= 4, format_args!("it has {size} bytes; give it one f32"))?;
    }
    let format = to.format.name();
    let encode = format.contains("NORM");
    let dither: f32 = if settings.dither && format.contains("R8") { 1.0 / 255.0 } else { 0.0 };
    let constants =
        [settings.exposure.to_bits(), settings.curve as u32, encode.into(), dither.to_bits()];

    let (kit, scene) = (kit.clone(), from.handle);
    let mut pass = frame.graphics("tone map").overwrite_color(to.handle);
    pass = pass.uses(Use::new(scene, Access::Sampled).in_stages(Stages::FRAGMENT));
    if let Some(measured) = settings.measured {
        pass = pass.uses(Use::new(measured, Access::StorageRead).in_stages(Stages::FRAGMENT));
    }
    pass.record(move |pass| {
        let (program, bindings) = match settings.measured {
            Some(measured) => (&MEASURED, &[scene.into(), measured.into()][..]),
            None => (&FIXED, &[scene.into()][..]),
        };
        // SAFETY: the scene and the target are float planes of one size.
        unsafe { kit.draw(pass, program, bindings, bytes_of(&constants), 3) }
    });
    Ok(target)
}
