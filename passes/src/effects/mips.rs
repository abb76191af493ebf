//! Mip chains: averages for textures, and extremes for depth.

use ash::vk;
use bytemuck::bytes_of;
use fenceline_graph::{Access, Format, Image, ImageDesc, PassKind, Stages, Use, limits};
use fenceline_vulkan::Frame;

use super::wgsl;
use crate::label::label;
use crate::part::ImagePart;
use crate::{Error, Kit, Program};

const WGSL: &str = wgsl!("reduce.wgsl");
const AVERAGE: Program = Program::compute(WGSL, "average");
const DRAW_AVERAGE: Program = Program::fullscreen(WGSL, "draw_average");
const EXTREME: Program = Program::compute(WGSL, "extreme").storing(Format::R32_SFLOAT);

/// Fills the later mips of `image` from its first, in every layer of the handle, and returns `image`.
///
/// Each texel is the mean of the area that it covers, so odd sizes neither shift nor lose anything.
/// sRGB is averaged as linear light. There is one compute pass for each mip and layer; a format that
/// cannot be a storage image, as sRGB cannot, is drawn on the graphics queue instead.
///
/// # Errors
/// `image` is 3D, multisampled or of integers, or the device can neither store nor draw its format.
pub fn generate_mips(frame: &mut Frame<'_>, kit: &Kit, image: Image) -> Result<Image, Error> {
    let part = ImagePart::planes(frame, "generate_mips", image)?;
    // Past this, declaring the passes would take longer than the compiler takes to refuse them.
    part.subject.require(
        u64::from(part.layers.count) * u64::from(part.mips.count) <= limits::PASSES as u64,
        format_args!(
            "{} layers need more passes than a graph holds; give fewer",
            part.layers.count
        ),
    )?;
    let (format, stored) = (part.format, kit.can_store(part.format));
    if !stored {
        let feature = vk::FormatFeatureFlags::COLOR_ATTACHMENT;
        part.require_feature(kit, format, feature, "store or draw colour in")?;
    }
    for layer in part.layers.first..part.layers.end() {
        for mip in part.mips.first + 1..part.mips.end() {
            let (from, to) = (image.layer(layer).mip(mip - 1), image.layer(layer).mip(mip));
            let level = ImagePart::new(frame, "generate_mips", to)?;
            let (name, size) = (label!("average {}", level.label()), level.size());
            let (owned, constants) = (kit.clone(), [size[0], size[1], 0]);
            if stored {
                let pass = kit.pass(frame, &name, PassKind::Compute);
                pass.sample(from).overwrite(to).record(move |pass| {
                    let (program, bindings) = (AVERAGE.storing(format), [from.into(), to.into()]);
                    // SAFETY: both are float planes, and the shader stays inside consecutive mips.
                    unsafe { owned.dispatch(pass, &program, &bindings, bytes_of(&constants), size) }
                });
            } else {
                let sampled = Use::new(from, Access::Sampled).in_stages(Stages::FRAGMENT);
                frame.graphics(&name).uses(sampled).overwrite_color(to).record(move |pass| {
                    // SAFETY: as above.
                    unsafe {
                        owned.draw(pass, &DRAW_AVERAGE, &[from.into()], bytes_of(&constants), 3)
                    }
                });
            }
        }
    }
    Ok(image)
}

/// Which depth a [`depth_pyramid`] keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    /// The least, which is the farthest with reversed depth.
    Least,
    /// The greatest, which is the farthest with ordinary depth.
    Greatest,
}

/// Builds an `R32_SFLOAT` image with every mip from the first channel of `depth`, for occlusion culling.
///
/// Mip 0 is a copy. Each later texel has the extreme of all that it overlaps in texture coordinates,
/// so a look-up is conservative at odd sizes too. Each mip is a compute pass, and those past the
/// last that is read are culled.
///
/// # Errors
/// `depth` is not [one plane](crate).
pub fn depth_pyramid(
    frame: &mut Frame<'_>,
    kit: &Kit,
    depth: Image,
    keep: Extreme,
) -> Result<Image, Error> {
    let depth = ImagePart::plane(frame, "depth_pyramid", depth)?;
    let name = label!("{} pyramid", depth.label());
    let desc = ImageDesc::new(Format::R32_SFLOAT, depth.size()).all_mips();
    let pyramid = frame.image(&name, desc);
    let sign: f32 = if keep == Extreme::Greatest { 1.0 } else { -1.0 };
    for mip in 0..desc.mips {
        let from = if mip == 0 { depth.handle } else { pyramid.mip(mip - 1) };
        let (to, [width, height, _]) = (pyramid.mip(mip), desc.mip_size(mip));
        let pass = kit.pass(frame, &label!("{name} mip {mip}"), PassKind::Compute);
        let (kit, constants) = (kit.clone(), [width, height, sign.to_bits()]);
        pass.sample(from).overwrite(to).record(move |pass| {
            let bindings = [from.into(), to.into()];
            // SAFETY: both are float planes, equal in size or consecutive mips, which the shader stays inside.
            unsafe {
                kit.dispatch(pass, &EXTREME, &bindings, bytes_of(&constants), [width, height])
            }
        });
    }
    Ok(pyramid)
}
