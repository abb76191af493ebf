//! vk-graph's jobs. Its resources, transients too, are made outside the timing and bound each frame.

use crate::Result;
use crate::script::{self, Script};
use crate::timing::Job;
use fenceline::ash::vk;
use fenceline::{Access, Aspects, Range, ResourceDesc, Stages};
use std::sync::Arc;
use vk_graph::Graph;
use vk_graph::driver::buffer::{Buffer, BufferInfo};
use vk_graph::driver::device::{Device, DeviceInfo};
use vk_graph::driver::image::{Image, ImageInfo};
use vk_graph::driver::sync::AccessType;
use vk_graph::node::{BufferNode, ImageNode};
use vk_graph::pool::hash::HashPool;
use vk_graph::stream::CommandStream;

pub fn frame(script: &Script) -> Result<Job> {
    let Prepared { images, buffers, commands, mut pool } = Prepared::new(script)?;
    let mut image_nodes: Vec<ImageNode> = Vec::with_capacity(images.len());
    let mut buffer_nodes: Vec<BufferNode> = Vec::with_capacity(buffers.len());
    Ok(Box::new(move |stopwatch| {
        image_nodes.clear();
        buffer_nodes.clear();
        let mut fence = stopwatch.measure(|| {
            let mut graph = Graph::new();
            image_nodes.extend(images.iter().map(|image| graph.bind_resource(image)));
            buffer_nodes.extend(buffers.iter().map(|buffer| graph.bind_resource(buffer)));
            for accesses in &commands {
                let mut command = graph.begin_cmd();
                for (part, access) in accesses {
                    match part.clone() {
                        Part::Image(at, range) => {
                            command.set_subresource_access(image_nodes[at], range, *access)
                        }
                        Part::Buffer(at, range) => {
                            command.set_subresource_access(buffer_nodes[at], range, *access)
                        }
                    }
                }
                command.record_cmd_mut(|_| {});
            }
            graph.finalize().queue_submit(&mut pool, 0, 0)
        })?;
        // This also frees the graph.
        fence.wait()?;
        Ok(())
    }))
}

/// Its way to compile once. A stream's commands take whole resources only.
pub fn stream(script: &Script) -> Result<Job> {
    let Prepared { images, buffers, commands, mut pool } = Prepared::new(script)?;
    let stream = CommandStream::prepare(&mut pool, |stream| {
        let images: Vec<_> = images.iter().map(|image| stream.bind_resource(image)).collect();
        let buffers: Vec<_> = buffers.iter().map(|buffer| stream.bind_resource(buffer)).collect();
        for accesses in &commands {
            let mut command = stream.begin_cmd();
            for (part, access) in accesses {
                match part {
                    Part::Image(at, _) => command.set_resource_access(images[*at], *access),
                    Part::Buffer(at, _) => command.set_resource_access(buffers[*at], *access),
                }
            }
            command.record_cmd_mut(|_| {});
        }
    })?;
    Ok(Box::new(move |stopwatch| {
        let mut fence = stopwatch.measure(|| {
            let mut graph = Graph::new();
            graph.insert_cmd_stream(&stream).finish();
            graph.finalize().queue_submit(&mut pool, 0, 0)
        })?;
        fence.wait()?;
        Ok(())
    }))
}

/// A range of one of the images or buffers.
#[derive(Clone)]
enum Part {
    Image(usize, vk::ImageSubresourceRange),
    Buffer(usize, std::ops::Range<u64>),
}

struct Prepared {
    images: Vec<Arc<Image>>,
    buffers: Vec<Arc<Buffer>>,
    commands: Vec<Vec<(Part, AccessType)>>,
    pool: HashPool,
}

impl Prepared {
    fn new(script: &Script) -> Result<Self> {
        let device = Device::create(DeviceInfo::default())?;
        let (mut images, mut buffers, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for (desc, accesses) in script.halves() {
            places.push(if desc.as_image().is_some() { images.len() } else { buffers.len() });
            match desc {
                _ if accesses.is_empty() => {}
                ResourceDesc::Image(desc) => {
                    let format = vk::Format::from_raw(desc.format.as_raw());
                    let ([width, height, depth], usage) = (desc.size, vk::ImageUsageFlags::SAMPLED);
                    let mut info = match depth {
                        1 => ImageInfo::image_2d_array(width, height, desc.layers, format, usage),
                        _ => ImageInfo::image_3d(width, height, depth, format, usage),
                    };
                    info.mip_level_count = desc.mips;
                    images.push(Arc::new(Image::create(&device, info)?));
                }
                _ => {
                    let size = desc.packed_bytes().ok_or("a buffer is too large")?;
                    let info = BufferInfo::device_mem(size, vk::BufferUsageFlags::STORAGE_BUFFER);
                    buffers.push(Arc::new(Buffer::create(&device, info)?));
                }
            }
        }
        let access =
            |used: &script::Use| (part(places[used.half()], used.info.range), access(used));
        let commands = script.passes.iter().map(|pass| pass.uses.iter().map(access).collect());
        Ok(Self { images, buffers, commands: commands.collect(), pool: HashPool::new(&device) })
    }
}

fn part(place: usize, range: Range) -> Part {
    match range {
        Range::Bytes { offset, size } => Part::Buffer(place, offset..offset + size),
        Range::Image { aspects, mips, layers } => {
            let known = [
                (Aspects::COLOR, vk::ImageAspectFlags::COLOR),
                (Aspects::DEPTH, vk::ImageAspectFlags::DEPTH),
                (Aspects::STENCIL, vk::ImageAspectFlags::STENCIL),
            ];
            let named = known.into_iter().filter(|(own, _)| aspects.intersects(*own));
            let range = vk::ImageSubresourceRange {
                aspect_mask: named.fold(Default::default(), |all, (_, flag)| all | flag),
                base_mip_level: mips.first,
                level_count: mips.count,
                base_array_layer: layers.first,
                layer_count: layers.count,
            };
            Part::Image(place, range)
        }
    }
}

fn access(used: &script::Use) -> AccessType {
    use AccessType as T;
    let in_shaders = |[compute, fragment, any]: [AccessType; 3]| match used.info.scope.stages {
        Stages::COMPUTE => compute,
        Stages::FRAGMENT => fragment,
        _ => any,
    };
    match used.info.access {
        Access::Sampled => in_shaders([
            T::ComputeShaderReadSampledImageOrUniformTexelBuffer,
            T::FragmentShaderReadSampledImageOrUniformTexelBuffer,
            T::AnyShaderReadSampledImageOrUniformTexelBuffer,
        ]),
        Access::Uniform => in_shaders([
            T::ComputeShaderReadUniformBuffer,
            T::FragmentShaderReadUniformBuffer,
            T::AnyShaderReadUniformBuffer,
        ]),
        Access::Vertex => T::VertexBuffer,
        Access::Index => T::IndexBuffer,
        Access::Indirect => T::IndirectBuffer,
        Access::StorageReadWrite => in_shaders([T::ComputeShaderReadWrite, T::General, T::General]),
        Access::CopySrc => T::TransferRead,
        Access::CopyDst => T::TransferWrite,
        Access::Color if !used.info.discard => T::ColorAttachmentReadWrite,
        Access::Color | Access::Resolve => T::ColorAttachmentWrite,
        Access::Depth => T::DepthStencilAttachmentReadWrite,
        Access::DepthRead => T::DepthStencilAttachmentRead,
        access if access.is_write() => {
            in_shaders([T::ComputeShaderWrite, T::FragmentShaderWrite, T::AnyShaderWrite])
        }
        _ => in_shaders([
            T::ComputeShaderReadOther,
            T::FragmentShaderReadOther,
            T::AnyShaderReadOther,
        ]),
    }
}
