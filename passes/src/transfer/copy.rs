//! Copies and blits on the device.

use ash::vk;
use fenceline_graph::{Buffer, Dimension, Image, PassKind, Resource};
use fenceline_vulkan::Frame;

use super::first_mip;
use crate::error::check_setting;
use crate::label::label;
use crate::part::{BufferPart, ImagePart, Numeric};
use crate::{Error, Kit};

/// Copies `source` over `target`, and returns `target`.
///
/// # Errors
/// The two differ in size, or overlap.
pub fn copy_buffer(
    frame: &mut Frame<'_>,
    kit: &Kit,
    source: Buffer,
    target: Buffer,
) -> Result<Buffer, Error> {
    let from = BufferPart::new(frame, "copy_buffer", source)?;
    let to = BufferPart::new(frame, "copy_buffer", target)?;
    let (name, size) = (&*from.subject.name, from.size);
    to.subject.require(
        to.size == size,
        format_args!("it has {} bytes, but {name:?} has {size}; narrow one with `bytes`", to.size),
    )?;
    let half = |buffer: Buffer| (buffer.id(), Resource::from(buffer).is_previous());
    to.subject.require(
        half(source) != half(target) || from.offset.abs_diff(to.offset) >= size,
        format_args!("the source overlaps the target; copy through another buffer"),
    )?;
    declare_buffer_copy(frame, kit, &label!("copy {name} to {}", to.subject.name), source, target);
    Ok(target)
}

/// The two must be equal in size, and apart.
pub(super) fn declare_buffer_copy(
    frame: &mut Frame<'_>,
    kit: &Kit,
    name: &str,
    source: Buffer,
    target: Buffer,
) {
    kit.pass(frame, name, PassKind::Transfer).copy_from(source).copy_over(target).record(
        move |pass| {
            let (from, to) = (pass.buffer(source)?, pass.buffer(target)?);
            let region =
                vk::BufferCopy { src_offset: from.offset, dst_offset: to.offset, size: to.range };
            // SAFETY: both ranges are declared, equal in size and apart.
            unsafe {
                pass.device().cmd_copy_buffer(pass.commands(), from.buffer, to.buffer, &[region])
            };
            Ok(())
        },
    );
}

/// Copies the bits of every mip and layer of `source` over those of `target`, and returns `target`.
///
/// # Errors
/// The two overlap, or differ in size, mips, layers, samples, aspects or the size of a texel.
pub fn copy_image(
    frame: &mut Frame<'_>,
    kit: &Kit,
    source: Image,
    target: Image,
) -> Result<Image, Error> {
    let from = ImagePart::new(frame, "copy_image", source)?;
    let to = ImagePart::new(frame, "copy_image", target)?;
    to.require_size_of(&from)?;
    require_same_shape(&from, &to)?;
    let block = |part: &ImagePart| (part.desc.format.block_bytes(), part.desc.format.block_size());
    to.subject.require(
        block(&from) == block(&to),
        format_args!("{} and {} differ in size; use `blit`", from.desc.format, to.desc.format),
    )?;
    let (source_mip, target_mip, mips) = (from.mips.first, to.mips.first, from.mips.count);
    let name = label!("copy {} to {}", from.label(), to.label());
    kit.pass(frame, &name, PassKind::Transfer).copy_from(source).copy_over(target).record(
        move |pass| {
            for mip in 0..mips {
                let (from, to) = (source.mip(source_mip + mip), target.mip(target_mip + mip));
                let region = vk::ImageCopy::default()
                    .src_subresource(first_mip(pass, from)?)
                    .dst_subresource(first_mip(pass, to)?)
                    .extent(pass.extent(to)?);
                // SAFETY: both mips are declared, alike and apart.
                unsafe {
                    pass.device().cmd_copy_image(
                        pass.commands(),
                        pass.image(from)?,
                        pass.layout(from)?,
                        pass.image(to)?,
                        pass.layout(to)?,
                        &[region],
                    );
                }
            }
            Ok(())
        },
    );
    Ok(target)
}

/// Stretches the first mip of `source` over the first of `target`, converts its format, and returns
/// `target`. A blit always runs on the graphics queue.
///
/// # Errors
/// The two overlap, are multisampled, or differ in layers or in type (float, signed, unsigned or
/// depth); `filter` is not `NEAREST` or `LINEAR`; or the device cannot blit or filter these formats.
pub fn blit(
    frame: &mut Frame<'_>,
    kit: &Kit,
    source: Image,
    target: Image,
    filter: vk::Filter,
) -> Result<Image, Error> {
    use vk::FormatFeatureFlags as Feature;
    let from = ImagePart::new(frame, "blit", source)?.first_mip();
    let to = ImagePart::new(frame, "blit", target)?.first_mip();
    let (source_format, target_format) = (from.desc.format, to.desc.format);
    from.require_one_sample()?;
    require_same_shape(&from, &to)?;
    to.subject.require(
        Numeric::of(source_format) == Numeric::of(target_format),
        format_args!("a blit cannot convert {source_format} to {target_format}; use a shader"),
    )?;
    // VUID-vkCmdBlitImage-srcImage-00232
    let smoothest =
        if source_format.is_depth_or_stencil() { vk::Filter::NEAREST } else { vk::Filter::LINEAR };
    check_setting("blit", "the filter", filter, vk::Filter::NEAREST..=smoothest)?;
    from.require_feature(kit, source_format, Feature::BLIT_SRC, "blit from")?;
    to.require_feature(kit, target_format, Feature::BLIT_DST, "blit to")?;
    if filter == vk::Filter::LINEAR {
        from.require_feature(kit, source_format, Feature::SAMPLED_IMAGE_FILTER_LINEAR, "filter")?;
    }
    let corners = |part: &ImagePart| {
        let [x, y, z] = part.extent().map(|edge| edge as i32);
        [vk::Offset3D::default(), vk::Offset3D { x, y, z }]
    };
    let (source_corners, target_corners) = (corners(&from), corners(&to));
    let name = label!("blit {} to {}", from.label(), to.label());
    let (from, to) = (from.handle, to.handle);
    kit.pass(frame, &name, PassKind::Graphics).copy_from(from).copy_over(to).record(move |pass| {
        let region = vk::ImageBlit::default()
            .src_subresource(first_mip(pass, from)?)
            .src_offsets(source_corners)
            .dst_subresource(first_mip(pass, to)?)
            .dst_offsets(target_corners);
        // SAFETY: both mips are declared and apart, and the device can blit their formats this way.
        unsafe {
            pass.device().cmd_blit_image(
                pass.commands(),
                pass.image(from)?,
                pass.layout(from)?,
                pass.image(to)?,
                pass.layout(to)?,
                &[region],
                filter,
            );
        }
        Ok(())
    });
    Ok(target)
}

/// What copies and blits both ask of their two images.
fn require_same_shape(from: &ImagePart, to: &ImagePart) -> Result<(), Error> {
    let shape = |part: &ImagePart| {
        let ImagePart { desc, aspects, mips, layers, .. } = part;
        let depth_format = desc.format.is_depth_or_stencil().then_some(desc.format);
        (
            mips.count,
            layers.count,
            desc.samples,
            *aspects,
            depth_format,
            desc.dimension == Dimension::D3,
        )
    };
    to.subject.require(
        shape(from) == shape(to),
        format_args!(
            "it differs from {:?} in mips, layers, samples, aspects, depth format or dimension; \
             narrow the handles until they match",
            &*from.subject.name
        ),
    )?;
    to.require_apart_from(from)
}
