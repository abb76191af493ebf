//! Separable Gaussian blur.

use bytemuck::bytes_of;
use fenceline_graph::{Format, Image, ImageDesc, PassKind};
use fenceline_vulkan::Frame;

use super::{HDR, wgsl};
use crate::error::check_setting;
use crate::label::label;
use crate::part::ImagePart;
use crate::{Error, Kit, Program};

const BLUR: Program = Program::compute(wgsl!("blur.wgsl"), "blur");

/// Blurs `source` with a Gaussian of `sigma` texels, cut off at three sigmas, in two compute passes.
/// The edge texels repeat outside the image.
///
/// The result has the source's format where the device can store that. If not, it is
/// `R32_SFLOAT` for depth and `R16G16B16A16_SFLOAT` for colour, which holds an sRGB source's linear values.
///
/// # Errors
/// `source` is not [one plane](crate), or `sigma` is outside 0 to 100. For more, blur a smaller mip.
pub fn blur(frame: &mut Frame<'_>, kit: &Kit, source: Image, sigma: f32) -> Result<Image, Error> {
    let source = ImagePart::plane(frame, "blur", source)?;
    check_setting("blur", "sigma", sigma, 0.0..=100.0)?;
    let format = match source.format {
        format if kit.can_store(format) => format,
        format if format.is_depth_or_stencil() => Format::R32_SFLOAT,
        _ => HDR,
    };
    let (name, size, radius) = (source.label(), source.size(), (3.0 * sigma).ceil() as u32);
    let mut blur_along = |axis: &str, [x, y]: [u32; 2], from: Image| {
        let to = frame.image(&label!("{name} blurred {axis}"), ImageDesc::new(format, size));
        let pass = kit.pass(frame, &label!("blur {name} {axis}"), PassKind::Compute);
        let (kit, constants) = (kit.clone(), [x, y, radius, sigma.to_bits()]);
        pass.sample(from).overwrite(to).record(move |pass| {
            let bindings = [from.into(), to.into()];
            // SAFETY: both are float planes of one size, which the shader stays inside.
            unsafe {
                kit.dispatch(pass, &BLUR.storing(format), &bindings, bytes_of(&constants), size)
            }
        });
        to
    };
    let across = blur_along("across", [1, 0], source.handle);
    Ok(blur_along("down", [0, 1], across))
}
