//! A luminance histogram, and the exposure that follows from it.

use bytemuck::bytes_of;
use fenceline_graph::{Buffer, BufferDesc, Image, Life, PassKind};
use fenceline_vulkan::Frame;

use super::wgsl;
use crate::error::check_setting;
use crate::label::label;
use crate::part::{BufferPart, ImagePart};
use crate::{Error, Kit, Program, fill_buffer};

const COUNT: Program =
    Program::compute(wgsl!("color.wgsl", "histogram.wgsl", "count.wgsl"), "count");
const ADAPT: Program = Program::compute(wgsl!("histogram.wgsl", "exposure.wgsl"), "adapt");

const HISTOGRAM_BYTES: u64 = 256 * 4;
/// The texels that one invocation of count.wgsl counts each way.
const BLOCK: u32 = 4;

/// Counts the texels of `scene` by their Rec. 709 luminance, into a buffer of 256 `u32`.
///
/// Bin 0 has those below 2⁻¹⁴, and bin `n` those from 2^((n − 1) / 8 − 14) up to the next bin.
/// A channel counts as at most 65,000, and as 0 if it is negative or not a number.
///
/// # Errors
/// `scene` is not [one plane](crate).
pub fn luminance_histogram(
    frame: &mut Frame<'_>,
    kit: &Kit,
    scene: Image,
) -> Result<Buffer, Error> {
    let part = ImagePart::plane(frame, "luminance_histogram", scene)?;
    let (scene, blocks) = (part.handle, part.size().map(|edge| edge.div_ceil(BLOCK)));
    let histogram = frame.buffer("histogram", HISTOGRAM_BYTES);
    fill_buffer(frame, kit, histogram, 0)?;
    let pass = kit.pass(frame, "count luminance", PassKind::Compute);
    let kit = kit.clone();
    pass.sample(scene).modify(histogram).record(move |pass| {
        // SAFETY: the shader stays inside the plane, and clamps each bin.
        unsafe { kit.dispatch(pass, &COUNT, &[scene.into(), histogram.into()], &[], blocks) }
    });
    Ok(histogram)
}

/// The settings of [`auto_exposure`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AutoExposure {
    elapsed: f32,
    half_life: f32,
    key: f32,
    low: f32,
    high: f32,
}

impl AutoExposure {
    /// For a frame `elapsed` seconds after the last: a half-life of 0.5 s, a key of 0.18, and the
    /// texels between the darkest and the brightest tenth.
    pub const fn new(elapsed: f32) -> Self {
        Self { elapsed, half_life: 0.5, key: 0.18, low: 0.1, high: 0.9 }
    }

    /// Sets the seconds in which the exposure goes half of the way, in stops. With 0 it goes at once.
    #[must_use]
    pub const fn half_life(self, half_life: f32) -> Self {
        Self { half_life, ..self }
    }

    /// Sets the luminance that the scene's geometric mean is brought to.
    #[must_use]
    pub const fn key(self, key: f32) -> Self {
        Self { key, ..self }
    }

    /// Sets which texels are measured, as shares from 0 (the darkest) to 1 (the brightest).
    #[must_use]
    pub const fn between(self, low: f32, high: f32) -> Self {
        Self { low, high, ..self }
    }
}

/// Moves an exposure towards the one that suits a [`luminance_histogram`]. Black texels do not count.
///
/// The result is one `f32` to multiply the scene by, for [`ToneMap::measured`](crate::ToneMap::measured).
/// It is a history buffer called `name`, so give each view its own name. Its pass is never culled.
/// With no valid history, the exposure starts at the right value.
///
/// # Errors
/// `histogram` does not have 256 bins, or a setting is out of range.
pub fn auto_exposure(
    frame: &mut Frame<'_>,
    kit: &Kit,
    name: &str,
    histogram: Buffer,
    settings: AutoExposure,
) -> Result<Buffer, Error> {
    const EFFECT: &str = "auto_exposure";
    let AutoExposure { elapsed, half_life, key, low, high } = settings;
    let BufferPart { subject, size, .. } = BufferPart::new(frame, EFFECT, histogram)?;
    subject.require(
        size == HISTOGRAM_BYTES,
        format_args!("it has {size} bytes; give the result of `luminance_histogram`"),
    )?;
    check_setting(EFFECT, "the elapsed time", elapsed, 0.0..=f32::MAX)?;
    check_setting(EFFECT, "the half-life", half_life, 0.0..=f32::MAX)?;
    check_setting(EFFECT, "the key", key, 1e-6..=1e6)?;
    check_setting(EFFECT, "the low share", low, 0.0..=0.999)?;
    check_setting(EFFECT, "the high share", high, low + 0.001..=1.0)?;
    let adaptation = if half_life == 0.0 { 1.0 } else { 1.0 - (-elapsed / half_life).exp2() };

    let exposure = frame.buffer(name, BufferDesc::new(4).life(Life::History));
    let pass = kit.pass(frame, &label!("adapt {name}"), PassKind::Compute);
    let (kit, previous) = (kit.clone(), exposure.previous());
    pass.read(histogram).read(previous).overwrite(exposure).record(move |pass| {
        let [key, low, high, adaptation] = [key, low, high, adaptation].map(f32::to_bits);
        let constants = [key, low, high, adaptation, pass.history_valid(exposure)?.into()];
        let bindings = [histogram.into(), previous.into(), exposure.into()];
        // SAFETY: each buffer has the size of its type in the shader.
        unsafe { kit.dispatch(pass, &ADAPT, &bindings, bytes_of(&constants), [1, 1]) }
    });
    Ok(exposure)
}
