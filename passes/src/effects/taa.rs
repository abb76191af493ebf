//! Temporal anti-aliasing.

use bytemuck::bytes_of;
use fenceline_graph::{Image, ImageDesc, Life, PassKind, Usage};
use fenceline_vulkan::Frame;

use super::{HDR, wgsl};
use crate::error::check_setting;
use crate::label::label;
use crate::part::ImagePart;
use crate::{Error, Kit, Program, Sampler};

const RESOLVE: Program = Program::compute(wgsl!("color.wgsl", "taa.wgsl"), "resolve");

/// The settings of [`taa`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Taa {
    blend: f32,
    reset: bool,
}

impl Taa {
    /// A blend of 0.1.
    pub const fn new() -> Self {
        Self { blend: 0.1, reset: false }
    }

    /// Sets the share of the newest frame in a settled picture, from 0.01 to 1.
    #[must_use]
    pub const fn blend(self, blend: f32) -> Self {
        Self { blend, ..self }
    }

    /// Sets whether this frame drops the history, as after a cut.
    #[must_use]
    pub const fn reset(self, reset: bool) -> Self {
        Self { reset, ..self }
    }

    /// How far to shift a frame's projection, from −0.5 to 0.5 texels: the first 16 Halton points of
    /// bases 2 and 3.
    pub fn jitter(frame: u64) -> [f32; 2] {
        [2, 3].map(|base| {
            let (mut digits, mut place, mut sum) = (frame % 16 + 1, 1.0, 0.0);
            while digits > 0 {
                place /= base as f32;
                sum += place * (digits % base) as f32;
                digits /= base;
            }
            sum - 0.5
        })
    }
}

impl Default for Taa {
    fn default() -> Self {
        Self::new()
    }
}

/// Blends a [jittered](Taa::jitter) `scene` with the frames before it, in one compute pass. History
/// that is unlike a texel's neighbours is clamped, so that moving things leave no trail.
///
/// `motion` has, for each texel, its texture coordinates in the last frame less those in this one,
/// both without jitter. The result is an `R16G16B16A16_SFLOAT` history image called `name`, so give
/// each view its own name. Its alpha counts frames, and its pass is never culled.
///
/// # Errors
/// The images are not [planes](crate) of one size, or the blend is out of range.
pub fn taa(
    frame: &mut Frame<'_>,
    kit: &Kit,
    name: &str,
    scene: Image,
    motion: Image,
    settings: Taa,
) -> Result<Image, Error> {
    let scene = ImagePart::plane(frame, "taa", scene)?;
    let motion = ImagePart::plane(frame, "taa", motion)?;
    motion.require_size_of(&scene)?;
    check_setting("taa", "the blend", settings.blend, 0.01..=1.0)?;
    let (size, scene, motion) = (scene.size(), scene.handle, motion.handle);
    // The history must outlast a frame that starts to copy from it, for a screenshot say.
    let desc = ImageDesc::new(HDR, size).life(Life::History).usage(Usage::COPY_SRC);
    let resolved = frame.image(name, desc);
    let pass = kit.pass(frame, &label!("resolve {name}"), PassKind::Compute);
    let (kit, history) = (kit.clone(), resolved.previous());
    pass.sample(scene).sample(motion).sample(history).overwrite(resolved).record(move |pass| {
        let has_history = pass.history_valid(resolved)? && !settings.reset;
        let constants = [settings.blend.to_bits(), has_history.into()];
        let bindings =
            [scene.into(), motion.into(), history.into(), Sampler::Linear.into(), resolved.into()];
        // SAFETY: all are float planes of one size, which the shader stays inside.
        unsafe { kit.dispatch(pass, &RESOLVE, &bindings, bytes_of(&constants), size) }
    });
    Ok(resolved)
}
