//! Copies between the host and the device.

use ash::vk;
use fenceline_graph::{Aspects, Buffer, BufferDesc, Format, Graph, Image, Life, PassKind};
use fenceline_vulkan::{Frame, PassContext, RunError};

use super::copy::declare_buffer_copy;
use super::first_mip;
use crate::label::label;
use crate::part::{BufferPart, ImagePart};
use crate::{Error, Kit};

/// Copies `bytes` over `target` through a staging buffer, and returns `target`.
///
/// # Errors
/// `target` has another size.
pub fn upload_buffer(
    frame: &mut Frame<'_>,
    kit: &Kit,
    bytes: &[u8],
    target: Buffer,
) -> Result<Buffer, Error> {
    let BufferPart { subject, size, .. } = BufferPart::new(frame, "upload_buffer", target)?;
    subject.require(
        size == bytes.len() as u64,
        format_args!("it has {size} bytes, but got {}; narrow it with `bytes`", bytes.len()),
    )?;
    let staging = frame.upload(&label!("{} staging", subject.name), bytes);
    declare_buffer_copy(frame, kit, &label!("upload {}", subject.name), staging, target);
    Ok(target)
}

/// Copies `texels` over every mip and layer of `target` through staging buffers, and returns `target`.
///
/// The texels are tightly packed, mip by mip, with all layers in each mip. A 24-bit depth takes four bytes.
///
/// # Errors
/// `target` has another size, is multisampled, or has both depth and stencil; or a floating-point
/// depth is outside 0 to 1.
pub fn upload_image(
    frame: &mut Frame<'_>,
    kit: &Kit,
    texels: &[u8],
    target: Image,
) -> Result<Image, Error> {
    let part = copyable(frame, "upload_image", target)?;
    let mips = part.mips.first..part.mips.end();
    let size: u64 = mips.clone().map(|mip| mip_bytes(&part, mip)).sum();
    part.subject.require(
        size == texels.len() as u64,
        format_args!(
            "its mips {} take {size} bytes, but got {}; pack them tightly, or narrow it with `mip`",
            part.mips,
            texels.len()
        ),
    )?;
    // VUID-vkCmdCopyBufferToImage-pRegions-07931
    if part.aspects == Aspects::DEPTH && part.desc.format.name().starts_with("D32_SFLOAT") {
        let mut depths = texels.as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes));
        part.subject.require(
            depths.all(|depth| (0.0..=1.0).contains(&depth)),
            format_args!("a depth is outside 0 to 1; clamp the depths"),
        )?;
    }
    // Each mip has its own buffer, since a transfer queue copies only from multiples of four bytes.
    let mut rest = texels;
    for mip in mips {
        let level = ImagePart::new(frame, "upload_image", target.mip(mip))?;
        let (bytes, later) = rest.split_at(mip_bytes(&part, mip) as usize);
        rest = later;
        let (name, image) = (level.label(), level.handle);
        let staging = frame.upload(&label!("{name} staging"), bytes);
        let pass = kit.pass(frame, &label!("upload {name}"), PassKind::Transfer);
        pass.copy_from(staging).copy_over(image).record(move |pass| {
            let (buffer, regions) = (pass.buffer(staging)?.buffer, [region(pass, staging, image)?]);
            let (image, layout) = (pass.image(image)?, pass.layout(image)?);
            // SAFETY: both are declared, and the buffer holds exactly the mip.
            unsafe {
                pass.device().cmd_copy_buffer_to_image(
                    pass.commands(),
                    buffer,
                    image,
                    layout,
                    &regions,
                )
            };
            Ok(())
        });
    }
    Ok(target)
}

/// Copies `source` to a new readback buffer, for [`Executor::read`](fenceline_vulkan::Executor::read).
///
/// # Errors
/// `source` is not a range of one of the frame's buffers.
pub fn read_back_buffer(frame: &mut Frame<'_>, kit: &Kit, source: Buffer) -> Result<Buffer, Error> {
    let BufferPart { subject, size, .. } = BufferPart::new(frame, "read_back_buffer", source)?;
    let target = readback(frame, &subject.name, size);
    declare_buffer_copy(frame, kit, &label!("read back {}", subject.name), source, target);
    Ok(target)
}

/// Copies the first mip of `source` to a new readback buffer, for
/// [`Executor::read`](fenceline_vulkan::Executor::read). Its layers are tightly packed.
///
/// # Errors
/// `source` is multisampled, or has both depth and stencil.
pub fn read_back_image(frame: &mut Frame<'_>, kit: &Kit, source: Image) -> Result<Buffer, Error> {
    let part = copyable(frame, "read_back_image", source)?.first_mip();
    let (name, source) = (part.label(), part.handle);
    let target = readback(frame, &name, mip_bytes(&part, part.mips.first));
    let pass = kit.pass(frame, &label!("read back {name}"), PassKind::Transfer);
    pass.copy_from(source).copy_over(target).record(move |pass| {
        let (buffer, regions) = (pass.buffer(target)?.buffer, [region(pass, target, source)?]);
        let (image, layout) = (pass.image(source)?, pass.layout(source)?);
        // SAFETY: both are declared, and the buffer holds exactly the mip.
        unsafe {
            pass.device().cmd_copy_image_to_buffer(pass.commands(), image, layout, buffer, &regions)
        };
        Ok(())
    });
    Ok(target)
}

fn readback(graph: &mut Graph, name: &str, size: u64) -> Buffer {
    graph.buffer(&label!("{name} readback"), BufferDesc::new(size).life(Life::Readback))
}

fn copyable(graph: &Graph, effect: &'static str, image: Image) -> Result<ImagePart, Error> {
    let part = ImagePart::new(graph, effect, image)?;
    part.require_one_sample()?;
    part.subject.require(
        part.aspects.iter().count() == 1,
        format_args!("it has both depth and stencil; choose one with `aspect`"),
    )?;
    Ok(part)
}

/// The bytes that one mip of the part's layers and aspect takes in a buffer.
fn mip_bytes(part: &ImagePart, mip: u32) -> u64 {
    let format = part.desc.format;
    let block_bytes = match (part.aspects, format) {
        (Aspects::STENCIL, _) => 1,
        (Aspects::DEPTH, Format::D16_UNORM | Format::D16_UNORM_S8_UINT) => 2,
        (Aspects::DEPTH, _) => 4,
        _ => format.block_bytes(),
    };
    let ([width, height, depth], [across, down]) = (part.desc.mip_size(mip), format.block_size());
    let factors =
        [width.div_ceil(across), height.div_ceil(down), depth, part.layers.count, block_bytes];
    factors.into_iter().map(u64::from).product()
}

fn region(
    pass: &PassContext<'_>,
    buffer: Buffer,
    image: Image,
) -> Result<vk::BufferImageCopy, RunError> {
    Ok(vk::BufferImageCopy::default()
        .buffer_offset(pass.buffer(buffer)?.offset)
        .image_subresource(first_mip(pass, image)?)
        .image_extent(pass.extent(image)?))
}
