//! Passes that are made of copy and clear commands.
//!
//! Each copies whole mips, which every transfer queue can do whatever its granularity.

pub(crate) mod clear;
pub(crate) mod copy;
pub(crate) mod host;

use ash::vk;
use fenceline_graph::Image;
use fenceline_vulkan::{PassContext, RunError};

/// The first mip of a handle, as copies name it.
fn first_mip(pass: &PassContext<'_>, image: Image) -> Result<vk::ImageSubresourceLayers, RunError> {
    let range = pass.subresources(image)?;
    Ok(vk::ImageSubresourceLayers {
        aspect_mask: range.aspect_mask,
        mip_level: range.base_mip_level,
        base_array_layer: range.base_array_layer,
        layer_count: range.layer_count,
    })
}
