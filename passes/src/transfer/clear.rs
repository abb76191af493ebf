//! Setting images and buffers to one value.

use ash::vk;
use fenceline_graph::{Buffer, ClearValue, FormatClass, Image, PassKind};
use fenceline_vulkan::Frame;

use crate::error::check_setting;
use crate::label::label;
use crate::part::{BufferPart, ImagePart, Numeric};
use crate::{Error, Kit};

/// Sets every texel of `target` to `value`, and returns `target`.
///
/// A colour clear can run on the compute queue. A depth clear needs the graphics queue. An attachment
/// is cleared more cheaply by the pass that draws into it.
///
/// # Errors
/// The format is compressed, `value` is not of the format's type, or a depth is outside 0 to 1.
pub fn clear_image(
    frame: &mut Frame<'_>,
    kit: &Kit,
    target: Image,
    value: impl Into<ClearValue>,
) -> Result<Image, Error> {
    let part = ImagePart::new(frame, "clear_image", target)?;
    let (format, value) = (part.desc.format, value.into());
    let mut clear = vk::ClearValue::default();
    match (value, format.class(), Numeric::of(format)) {
        (ClearValue::Float(float32), FormatClass::Color, Numeric::Float) => {
            clear.color = vk::ClearColorValue { float32 };
        }
        (ClearValue::Uint(uint32), FormatClass::Color, Numeric::Uint) => {
            clear.color = vk::ClearColorValue { uint32 };
        }
        (ClearValue::Sint(int32), FormatClass::Color, Numeric::Sint) => {
            clear.color = vk::ClearColorValue { int32 };
        }
        (ClearValue::DepthStencil(depth, stencil), ..) if format.is_depth_or_stencil() => {
            check_setting("clear_image", "the depth", depth, 0.0..=1.0)?;
            clear.depth_stencil = vk::ClearDepthStencilValue { depth, stencil };
        }
        _ => part.subject.require(
            false,
            format_args!(
                "{format} cannot be cleared to {value:?}; give a value of an uncompressed format's type"
            ),
        )?,
    }
    // The kinds keep each command off the queues that lack it.
    let is_depth = format.is_depth_or_stencil();
    let kind = if is_depth { PassKind::Graphics } else { PassKind::Compute };
    kit.pass(frame, &label!("clear {}", part.label()), kind).copy_over(target).record(
        move |pass| {
            let (image, layout) = (pass.image(target)?, pass.layout(target)?);
            let (device, commands, ranges) =
                (pass.device(), pass.commands(), [pass.subresources(target)?]);
            // SAFETY: the range is declared, and the union's field is the one that was set for the format.
            unsafe {
                if is_depth {
                    device.cmd_clear_depth_stencil_image(
                        commands,
                        image,
                        layout,
                        &clear.depth_stencil,
                        &ranges,
                    );
                } else {
                    device.cmd_clear_color_image(commands, image, layout, &clear.color, &ranges);
                }
            }
            Ok(())
        },
    );
    Ok(target)
}

/// Sets every four bytes of `target` to `word`, and returns `target`.
///
/// # Errors
/// The offset or the size is not a multiple of four.
pub fn fill_buffer(
    frame: &mut Frame<'_>,
    kit: &Kit,
    target: Buffer,
    word: u32,
) -> Result<Buffer, Error> {
    let BufferPart { subject, offset, size } = BufferPart::new(frame, "fill_buffer", target)?;
    subject.require(
        offset.is_multiple_of(4) && size.is_multiple_of(4),
        format_args!("the handle has {size} bytes at offset {offset}; make both multiples of 4"),
    )?;
    let name = label!("fill {}", subject.name);
    kit.pass(frame, &name, PassKind::Transfer).copy_over(target).record(move |pass| {
        let vk::DescriptorBufferInfo { buffer, offset, range } = pass.buffer(target)?;
        // SAFETY: the range is declared and aligned.
        unsafe { pass.device().cmd_fill_buffer(pass.commands(), buffer, offset, range, word) };
        Ok(())
    });
    Ok(target)
}
