//! The graph's vocabulary in Vulkan's terms.

use ash::vk;
use fenceline_graph::{
    AccessMask, Aspects, ClearValue, Dimension, Format, ImageDesc, Layout, Range, Scope, Stages,
    Usage,
};

use crate::Features;

/// The Vulkan layout that `layout` stands for in an image of `format`.
///
/// Depth and stencil formats have `ATTACHMENT_OPTIMAL` and `READ_ONLY_OPTIMAL`, which suit either
/// aspect and any usage.
pub fn vulkan_layout(layout: Layout, format: Format) -> vk::ImageLayout {
    use vk::ImageLayout as L;
    match (layout, format.is_depth_or_stencil()) {
        (Layout::Undefined, _) => L::UNDEFINED,
        (Layout::Attachment, false) => L::COLOR_ATTACHMENT_OPTIMAL,
        (Layout::Attachment, true) => L::ATTACHMENT_OPTIMAL,
        (Layout::ReadOnly, false) => L::SHADER_READ_ONLY_OPTIMAL,
        (Layout::ReadOnly, true) => L::READ_ONLY_OPTIMAL,
        (Layout::TransferSrc, _) => L::TRANSFER_SRC_OPTIMAL,
        (Layout::TransferDst, _) => L::TRANSFER_DST_OPTIMAL,
        (Layout::Present, _) => L::PRESENT_SRC_KHR,
        _ => L::GENERAL,
    }
}

pub(crate) fn format(format: Format) -> vk::Format {
    vk::Format::from_raw(format.as_raw())
}

/// A stage whose feature is off may not be named, so a wider one stands in for it.
pub(crate) fn stages(stages: Stages, features: Features) -> vk::PipelineStageFlags2 {
    use vk::PipelineStageFlags2 as S;
    let gated = |feature, stage, wider| if features.contains(feature) { stage } else { wider };
    let pre_raster = |feature, stage| gated(feature, stage, S::PRE_RASTERIZATION_SHADERS);
    let (whole, rest) = match stages.contains(Stages::PRE_RASTER) {
        true => (S::PRE_RASTERIZATION_SHADERS, stages.without(Stages::PRE_RASTER)),
        false => (S::NONE, stages),
    };
    let one = |stage| match stage {
        Stages::INDIRECT => S::DRAW_INDIRECT,
        Stages::INDEX_INPUT => S::INDEX_INPUT,
        Stages::VERTEX_INPUT => S::VERTEX_ATTRIBUTE_INPUT,
        Stages::VERTEX => S::VERTEX_SHADER,
        Stages::TESSELLATION_CONTROL => {
            pre_raster(Features::TESSELLATION_SHADER, S::TESSELLATION_CONTROL_SHADER)
        }
        Stages::TESSELLATION_EVALUATION => {
            pre_raster(Features::TESSELLATION_SHADER, S::TESSELLATION_EVALUATION_SHADER)
        }
        Stages::GEOMETRY => pre_raster(Features::GEOMETRY_SHADER, S::GEOMETRY_SHADER),
        Stages::TASK => pre_raster(Features::TASK_SHADER, S::TASK_SHADER_EXT),
        Stages::MESH => pre_raster(Features::MESH_SHADER, S::MESH_SHADER_EXT),
        Stages::EARLY_TESTS => S::EARLY_FRAGMENT_TESTS,
        Stages::FRAGMENT => S::FRAGMENT_SHADER,
        Stages::LATE_TESTS => S::LATE_FRAGMENT_TESTS,
        Stages::COLOR_OUTPUT => S::COLOR_ATTACHMENT_OUTPUT,
        Stages::COMPUTE => S::COMPUTE_SHADER,
        Stages::RAY_TRACING => {
            gated(Features::RAY_TRACING_PIPELINE, S::RAY_TRACING_SHADER_KHR, S::ALL_COMMANDS)
        }
        Stages::BUILD => gated(
            Features::ACCELERATION_STRUCTURE,
            S::ACCELERATION_STRUCTURE_BUILD_KHR,
            S::ALL_COMMANDS,
        ),
        Stages::TRANSFER => S::ALL_TRANSFER,
        Stages::HOST => S::HOST,
        _ => S::ALL_COMMANDS,
    };
    rest.iter().fold(whole, |all, stage| all | one(stage))
}

/// An access whose feature is off may not be named either.
fn access(Scope { stages, access }: Scope, features: Features) -> vk::AccessFlags2 {
    use vk::AccessFlags2 as A;
    let structures = features.contains(Features::ACCELERATION_STRUCTURE);
    // VUID-VkMemoryBarrier2-srcAccessMask-06256
    let readable = features.contains(Features::RAY_QUERY)
        || !stages.intersects(Stages::SHADERS.without(Stages::RAY_TRACING));
    let one = |access| match access {
        AccessMask::INDIRECT_READ => A::INDIRECT_COMMAND_READ,
        AccessMask::INDEX_READ => A::INDEX_READ,
        AccessMask::VERTEX_READ => A::VERTEX_ATTRIBUTE_READ,
        AccessMask::UNIFORM_READ => A::UNIFORM_READ,
        AccessMask::SAMPLED_READ => A::SHADER_SAMPLED_READ,
        AccessMask::STORAGE_READ => A::SHADER_STORAGE_READ,
        AccessMask::STORAGE_WRITE => A::SHADER_STORAGE_WRITE,
        AccessMask::COLOR_READ => A::COLOR_ATTACHMENT_READ,
        AccessMask::COLOR_WRITE => A::COLOR_ATTACHMENT_WRITE,
        AccessMask::DEPTH_READ => A::DEPTH_STENCIL_ATTACHMENT_READ,
        AccessMask::DEPTH_WRITE => A::DEPTH_STENCIL_ATTACHMENT_WRITE,
        AccessMask::TRANSFER_READ => A::TRANSFER_READ,
        AccessMask::TRANSFER_WRITE => A::TRANSFER_WRITE,
        AccessMask::BUILD_INPUT_READ => A::SHADER_READ,
        AccessMask::STRUCTURE_READ if structures && readable => A::ACCELERATION_STRUCTURE_READ_KHR,
        AccessMask::STRUCTURE_WRITE if structures => A::ACCELERATION_STRUCTURE_WRITE_KHR,
        AccessMask::HOST_READ => A::HOST_READ,
        AccessMask::STRUCTURE_READ | AccessMask::MEMORY_READ => A::MEMORY_READ,
        _ => A::MEMORY_WRITE,
    };
    access.iter().fold(A::NONE, |all, access| all | one(access))
}

pub(crate) fn memory_barrier(
    src: Scope,
    dst: Scope,
    features: Features,
) -> vk::MemoryBarrier2<'static> {
    vk::MemoryBarrier2::default()
        .src_stage_mask(stages(src.stages, features))
        .src_access_mask(access(src, features))
        .dst_stage_mask(stages(dst.stages, features))
        .dst_access_mask(access(dst, features))
}

/// A barrier with these scopes that changes no owner.
pub(crate) fn buffer_barrier(scopes: &vk::MemoryBarrier2<'_>) -> vk::BufferMemoryBarrier2<'static> {
    vk::BufferMemoryBarrier2::default()
        .src_stage_mask(scopes.src_stage_mask)
        .src_access_mask(scopes.src_access_mask)
        .dst_stage_mask(scopes.dst_stage_mask)
        .dst_access_mask(scopes.dst_access_mask)
        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
}

/// A barrier with these scopes that changes no owner.
pub(crate) fn image_barrier(scopes: &vk::MemoryBarrier2<'_>) -> vk::ImageMemoryBarrier2<'static> {
    vk::ImageMemoryBarrier2::default()
        .src_stage_mask(scopes.src_stage_mask)
        .src_access_mask(scopes.src_access_mask)
        .dst_stage_mask(scopes.dst_stage_mask)
        .dst_access_mask(scopes.dst_access_mask)
        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
}

pub(crate) fn aspects(aspects: Aspects) -> vk::ImageAspectFlags {
    let one = |aspect| match aspect {
        Aspects::DEPTH => vk::ImageAspectFlags::DEPTH,
        Aspects::STENCIL => vk::ImageAspectFlags::STENCIL,
        _ => vk::ImageAspectFlags::COLOR,
    };
    aspects.iter().fold(vk::ImageAspectFlags::empty(), |all, aspect| all | one(aspect))
}

/// Empty for a range of bytes.
pub(crate) fn subresources(range: Range) -> vk::ImageSubresourceRange {
    let Range::Image { aspects: parts, mips, layers } = range else { return Default::default() };
    vk::ImageSubresourceRange {
        aspect_mask: aspects(parts),
        base_mip_level: mips.first,
        level_count: mips.count,
        base_array_layer: layers.first,
        layer_count: layers.count,
    }
}

/// The range of a barrier. With `maintenance9`, one layer of a volume that can be drawn to is only its first slice.
pub(crate) fn barrier_subresources(range: Range, desc: &ImageDesc) -> vk::ImageSubresourceRange {
    match desc.dimension {
        Dimension::D3 => subresources(range).layer_count(vk::REMAINING_ARRAY_LAYERS),
        _ => subresources(range),
    }
}

pub(crate) fn extent([width, height, depth]: [u32; 3]) -> vk::Extent3D {
    vk::Extent3D { width, height, depth }
}

pub(crate) fn image_usage(usage: Usage, format: Format) -> vk::ImageUsageFlags {
    use vk::ImageUsageFlags as U;
    let attachment = match format.is_depth_or_stencil() {
        true => U::DEPTH_STENCIL_ATTACHMENT,
        false => U::COLOR_ATTACHMENT,
    };
    let one = |usage| match usage {
        Usage::SAMPLED => U::SAMPLED,
        Usage::STORAGE => U::STORAGE,
        Usage::COPY_SRC => U::TRANSFER_SRC,
        Usage::COPY_DST => U::TRANSFER_DST,
        Usage::ATTACHMENT => attachment,
        Usage::TRANSIENT_ATTACHMENT => attachment | U::TRANSIENT_ATTACHMENT,
        _ => U::empty(),
    };
    usage.iter().fold(U::empty(), |all, usage| all | one(usage))
}

pub(crate) fn buffer_usage(usage: Usage) -> vk::BufferUsageFlags {
    use vk::BufferUsageFlags as U;
    let one = |usage| match usage {
        Usage::SAMPLED => U::UNIFORM_TEXEL_BUFFER,
        Usage::STORAGE => U::STORAGE_BUFFER | U::STORAGE_TEXEL_BUFFER,
        Usage::COPY_SRC => U::TRANSFER_SRC,
        Usage::COPY_DST => U::TRANSFER_DST,
        Usage::UNIFORM => U::UNIFORM_BUFFER,
        Usage::VERTEX => U::VERTEX_BUFFER,
        Usage::INDEX => U::INDEX_BUFFER,
        Usage::INDIRECT => U::INDIRECT_BUFFER,
        Usage::BUILD_INPUT => {
            U::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR | U::SHADER_DEVICE_ADDRESS
        }
        Usage::BUILD_SCRATCH => U::STORAGE_BUFFER | U::SHADER_DEVICE_ADDRESS,
        Usage::STRUCTURE => U::ACCELERATION_STRUCTURE_STORAGE_KHR | U::SHADER_DEVICE_ADDRESS,
        Usage::DEVICE_ADDRESS => U::SHADER_DEVICE_ADDRESS,
        _ => U::empty(),
    };
    usage.iter().fold(U::empty(), |all, usage| all | one(usage))
}

pub(crate) fn is_integer(format: Format) -> bool {
    format.name().contains("INT")
}

pub(crate) fn clear_value(value: ClearValue) -> vk::ClearValue {
    match value {
        ClearValue::Float(float32) => vk::ClearValue { color: vk::ClearColorValue { float32 } },
        ClearValue::Uint(uint32) => vk::ClearValue { color: vk::ClearColorValue { uint32 } },
        ClearValue::Sint(int32) => vk::ClearValue { color: vk::ClearColorValue { int32 } },
        ClearValue::DepthStencil(depth, stencil) => {
            vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } }
        }
        _ => vk::ClearValue::default(),
    }
}

#[cfg(test)]
mod tests {
    use fenceline_graph::ResourceDesc;

    use super::*;

    #[test]
    fn a_barrier_covers_every_slice_of_a_volume() {
        let layers =
            |desc| barrier_subresources(ResourceDesc::Image(desc).whole(), &desc).layer_count;
        assert_eq!(layers(ImageDesc::volume(Format::R8_UNORM, [4; 3])), vk::REMAINING_ARRAY_LAYERS);
        assert_eq!(layers(ImageDesc::new(Format::R8_UNORM, [4; 2]).layers(3)), 3);
    }

    #[test]
    fn a_structure_access_is_named_only_with_its_features() {
        use vk::AccessFlags2 as A;
        let read =
            |stages, features| access(Scope::new(stages, AccessMask::STRUCTURE_READ), features);
        let (builds, named) =
            (Features::ACCELERATION_STRUCTURE, A::ACCELERATION_STRUCTURE_READ_KHR);
        assert_eq!(read(Stages::BUILD, Features::NONE), A::MEMORY_READ);
        assert_eq!(read(Stages::BUILD, builds), named);
        assert_eq!(read(Stages::COMPUTE, builds), A::MEMORY_READ);
        assert_eq!(read(Stages::COMPUTE, builds | Features::RAY_QUERY), named);
    }
}
