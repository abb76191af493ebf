//! What the windows show, on the GPU and on the CPU.

use fenceline::passes::{Kit, Program, read_back_image};
use fenceline::{Buffer, Format, Frame, Swapchain};

use crate::common::picture::Picture;
use crate::common::{Result, size_of};

const PATTERN: Program = Program::fullscreen(include_str!("pattern.wgsl"), "pattern");

/// One window's image in one frame, on its way to the host.
pub struct Shot {
    pub texels: Buffer,
    /// The shader's constants.
    view: [u32; 4],
    format: Format,
}

/// Draws the swapchain's next image, and reads it back.
pub fn draw<'a>(
    frame: &mut Frame<'a>,
    kit: &'a Kit,
    swapchain: &Swapchain,
    index: u64,
    window: u32,
) -> Result<Shot> {
    // This only declares the image. It is acquired once all that does not need it has been submitted.
    let image = frame.swapchain(swapchain)?;
    let [width, height] = size_of(frame, image);
    let view = [width, height, (index % 64) as u32, window];
    frame.graphics("pattern").overwrite_color(image).record(move |pass| {
        // SAFETY: the shader uses no resource, and writes floats to a normalized attachment.
        unsafe { kit.draw(pass, &PATTERN, &[], bytemuck::bytes_of(&view), 3) }
    });
    Ok(Shot { texels: read_back_image(frame, kit, image)?, view, format: swapchain.format() })
}

impl Shot {
    /// The picture, if the texels are the ones that the shader must have drawn.
    pub fn check(&self, texels: &[u8]) -> Result<Picture> {
        let mut texels = texels.to_vec();
        match self.format {
            Format::B8G8R8A8_SRGB | Format::B8G8R8A8_UNORM => {
                texels.chunks_mut(4).for_each(|texel| texel.swap(0, 2));
            }
            Format::R8G8B8A8_SRGB | Format::R8G8B8A8_UNORM => {}
            other => return Err(format!("cannot check a window of {other}").into()),
        }
        let [width, height, slide, window] = self.view;
        let expected = (0..width * height).flat_map(|at| {
            let (x, y) = (at % width, at / width);
            let border = x.min(y) < 4 || x + 4 >= width || y + 4 >= height;
            let bits = if border { 7 } else { ((x + slide) / 32 + y / 32) % 2 * (3 + 3 * window) };
            [bits, bits >> 1, bits >> 2, 1].map(|bit| 255 * (bit & 1) as u8)
        });
        if !expected.eq(texels.iter().copied()) {
            return Err(format!("window {window} has the wrong picture at {width}x{height}").into());
        }
        Ok(Picture { size: [width, height], texels })
    }
}
