//! Bloom.

use bytemuck::bytes_of;
use fenceline_graph::{Image, ImageDesc, PassKind};
use fenceline_vulkan::Frame;

use super::{HDR, wgsl};
use crate::error::check_setting;
use crate::label::label;
use crate::part::ImagePart;
use crate::{Error, Kit, Program, Sampler};

const WGSL: &str = wgsl!("color.wgsl", "bloom.wgsl");
const SHRINK: Program = Program::compute(WGSL, "shrink");
const GROW: Program = Program::compute(WGSL, "grow");

/// The settings of [`bloom`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bloom {
    strength: f32,
    scatter: f32,
    levels: u32,
}

impl Bloom {
    /// A strength of 0.08, a scatter of 0.7 and 6 levels.
    pub const fn new() -> Self {
        Self { strength: 0.08, scatter: 0.7, levels: 6 }
    }

    /// Sets the share of all light that is spread, from 0 to 1.
    #[must_use]
    pub const fn strength(self, strength: f32) -> Self {
        Self { strength, ..self }
    }

    /// Sets the share of each level's light that goes on to the next wider one, from 0 to 1.
    #[must_use]
    pub const fn scatter(self, scatter: f32) -> Self {
        Self { scatter, ..self }
    }

    /// Sets how often the image is halved, from 1 to 16. A small image gets fewer levels.
    #[must_use]
    pub const fn levels(self, levels: u32) -> Self {
        Self { levels, ..self }
    }
}

impl Default for Bloom {
    fn default() -> Self {
        Self::new()
    }
}

/// Spreads a share of the light in `scene` widely, as a lens does, in two compute passes for each level.
///
/// There is no threshold, and no light is added. The result is `R16G16B16A16_SFLOAT`, with the scene's alpha.
///
/// # Errors
/// `scene` is not [one plane](crate), or a setting is out of range.
pub fn bloom(
    frame: &mut Frame<'_>,
    kit: &Kit,
    scene: Image,
    settings: Bloom,
) -> Result<Image, Error> {
    let Bloom { strength, scatter, levels } = settings;
    let scene = ImagePart::plane(frame, "bloom", scene)?;
    check_setting("bloom", "the strength", strength, 0.0..=1.0)?;
    check_setting("bloom", "the scatter", scatter, 0.0..=1.0)?;
    check_setting("bloom", "the number of levels", levels, 1..=16)?;

    let whole = ImageDesc::new(HDR, scene.size());
    let levels = levels.min(whole.max_mips() - 1).max(1);
    let size_of = |level: u32| scene.size().map(|edge| (edge >> level).max(1));
    let shrunk = frame.image("bloom shrunk", ImageDesc::new(HDR, size_of(1)).mips(levels));
    let level_of = |level: u32| if level == 0 { scene.handle } else { shrunk.mip(level - 1) };
    for level in 1..=levels {
        let (from, to, size) = (level_of(level - 1), level_of(level), size_of(level));
        let pass = kit.pass(frame, &label!("bloom shrink {level}"), PassKind::Compute);
        let kit = kit.clone();
        pass.sample(from).overwrite(to).record(move |pass| {
            let bindings = [from.into(), to.into()];
            // SAFETY: both are float planes, which the shader stays inside.
            unsafe { kit.dispatch(pass, &SHRINK, &bindings, &[], size) }
        });
    }
    let mut glow = level_of(levels);
    for level in (0..levels).rev() {
        let (own, smaller, size) = (level_of(level), glow, size_of(level));
        let share = if level == 0 { strength } else { scatter };
        let to = frame.image(&label!("bloom {level}"), ImageDesc::new(HDR, size));
        let pass = kit.pass(frame, &label!("bloom grow {level}"), PassKind::Compute);
        let kit = kit.clone();
        pass.sample(own).sample(smaller).overwrite(to).record(move |pass| {
            let bindings = [own.into(), to.into(), Sampler::Linear.into(), smaller.into()];
            // SAFETY: `own` and the target are float planes of one size, which the shader stays inside.
            unsafe { kit.dispatch(pass, &GROW, &bindings, bytes_of(&share), size) }
        });
        glow = to;
    }
    Ok(glow)
}
