//! The reference: one queue, every pass in sequence, a full barrier between passes, and no aliasing.
//! It uses neither a plan nor the executor, and keeps every image in the general layout.

use ash::vk;
use fenceline_graph::{
    Access, Aspects, ClearValue, Dimension, Graph, Life, PassId, Range, ResourceId, Usage,
};

use super::body::{Bound, Recorder, subresources};
use super::device::{Gpu, HostBuffer, Objects};
use super::error::Result;
use super::formats::{self, Scalar, copied_bytes};
use super::program::{Act, Program};
use super::rounds::{Readbacks, Runner, Take};

const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

pub struct Serial<'p> {
    program: &'p Program,
    objects: Objects,
    /// By resource: the half that a frame writes, and the one from the frame before.
    halves: Vec<[Bound; 2]>,
    /// The buffers that the host fills or reads.
    uploads: Vec<(ResourceId, HostBuffer)>,
    readbacks: Vec<HostBuffer>,
}

impl<'p> Serial<'p> {
    pub fn new(gpu: &Gpu, program: &'p Program) -> Result<Self> {
        let objects = Objects::new(gpu);
        let mut halves = vec![[Bound::default(); 2]; program.usage.len()];
        let (mut uploads, mut readbacks, mut fresh) = (Vec::new(), Vec::new(), Vec::new());
        for id in program.used() {
            let (desc, usage) = (program.desc(id), program.usage[id.index()]);
            let size = desc.packed_bytes().unwrap_or(u64::MAX);
            let mut create = || -> Result<Bound> {
                Ok(match desc.as_image() {
                    Some(image) => {
                        let raw = objects.image(image, usage)?;
                        fresh.push((raw, formats::raw_aspects(image.format.aspects())));
                        Bound::of_image(raw, LAYOUT)
                    }
                    None if desc.life() == Life::Upload => {
                        let buffer = HostBuffer::new(gpu, size, usage)?;
                        let bound = Bound::of_buffer(buffer.raw, 0);
                        uploads.push((id, buffer));
                        bound
                    }
                    None => Bound::of_buffer(objects.buffer(size, usage)?, 0),
                })
            };
            let first = create()?;
            halves[id.index()] =
                [first, if desc.life() == Life::History { create()? } else { first }];
        }
        for id in program.readbacks() {
            // Room for each mip of each aspect to start at a multiple of 4.
            let size = 2 * program.desc(id).packed_bytes().unwrap_or(0) + 256;
            readbacks.push(HostBuffer::new(gpu, size, Usage::COPY_DST)?);
        }
        gpu.run_now(|commands| {
            gpu.full_barrier(commands, &fresh);
            Ok(())
        })?;
        Ok(Self { program, objects, halves, uploads, readbacks })
    }

    fn run_take(&mut self, act: &Act, take: &Take, recorder: &Recorder<'_>) -> Result<Readbacks> {
        for (id, buffer) in &mut self.uploads {
            self.program.fill_upload(*id, take.number.unwrap_or(0), buffer.bytes_mut());
        }
        let (gpu, graph) = (&self.objects.gpu, &act.graph);
        let views = Objects::new(gpu);
        let mut runs = Vec::new();
        gpu.run_now(|commands| {
            for &pass in &act.sequence {
                let uses = graph.uses_of(pass).iter();
                let uses: Vec<Bound> = uses
                    .map(|used| self.halves[used.resource.index()][usize::from(used.previous)])
                    .collect();
                let renders = begin_rendering(&views, commands, graph, pass, &uses)?;
                // SAFETY: the graphics queue runs any pass, and the resources were made for every use.
                unsafe {
                    recorder.record(&take.bodies[pass.index()], commands, &uses)?;
                    if renders {
                        gpu.raw().cmd_end_rendering(commands);
                    }
                }
                gpu.full_barrier(commands, &[]);
            }
            let results = self.program.readbacks().filter(|_| take.number.is_some());
            for (id, buffer) in results.zip(&self.readbacks) {
                runs.push(self.read_back(commands, id, buffer.raw));
            }
            Ok(())
        })?;
        for halves in &mut self.halves {
            halves.reverse();
        }
        let packed = |(buffer, runs): (&HostBuffer, Vec<std::ops::Range<usize>>)| {
            runs.into_iter().map(|run| &buffer.bytes()[run]).collect::<Vec<_>>().concat()
        };
        Ok(self.readbacks.iter().zip(runs).map(packed).collect())
    }

    /// Copies a resource to `target`, and returns the runs of bytes that then hold it.
    fn read_back(
        &self,
        commands: vk::CommandBuffer,
        id: ResourceId,
        target: vk::Buffer,
    ) -> Vec<std::ops::Range<usize>> {
        let (device, source) = (self.objects.gpu.raw(), self.halves[id.index()][0]);
        let desc = self.program.desc(id);
        let mut runs = Vec::new();
        let Some(image) = desc.as_image() else {
            let size = desc.packed_bytes().unwrap_or(0);
            // SAFETY: the command buffer is recording, and the target is large enough.
            unsafe {
                device.cmd_copy_buffer(
                    commands,
                    source.buffer,
                    target,
                    &[vk::BufferCopy::default().size(size)],
                )
            };
            runs.push(0..size as usize);
            return runs;
        };
        let mut offset = 0;
        for aspect in image.format.aspects().iter() {
            for mip in 0..image.mips {
                let size @ [width, height, depth] = image.mip_size(mip);
                let layers =
                    vk::ImageSubresourceLayers::default().aspect_mask(formats::raw_aspects(aspect));
                let region = vk::BufferImageCopy::default()
                    .buffer_offset(offset)
                    .image_subresource(layers.mip_level(mip).layer_count(image.layers))
                    .image_extent(vk::Extent3D { width, height, depth });
                // SAFETY: as above.
                unsafe {
                    device.cmd_copy_image_to_buffer(
                        commands,
                        source.image,
                        LAYOUT,
                        target,
                        &[region],
                    )
                };
                let end =
                    offset + copied_bytes(image.format, aspect, size) * u64::from(image.layers);
                runs.push(offset as usize..end as usize);
                offset = if aspect == Aspects::COLOR { end } else { end.next_multiple_of(4) };
            }
        }
        runs
    }
}

impl Runner for Serial<'_> {
    fn run(
        &mut self,
        act: &Act,
        takes: &[Take],
        recorder: &Recorder<'_>,
    ) -> Result<Vec<Readbacks>> {
        takes.iter().map(|take| self.run_take(act, take, recorder)).collect()
    }
}

fn raw_clear(value: ClearValue) -> vk::ClearValue {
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

/// Begins rendering, if the pass has attachments. Each is loaded, unless it is cleared, and stored.
fn begin_rendering(
    views: &Objects,
    commands: vk::CommandBuffer,
    graph: &Graph,
    pass: PassId,
    uses: &[Bound],
) -> Result<bool> {
    let indices = graph.passes()[pass.index()].use_indices();
    let mut area = [u32::MAX; 3];
    let mut view = |index: usize| {
        let used = &graph.uses()[index];
        let (Range::Image { aspects, mips, layers }, Some(desc)) =
            (used.range, graph.resources()[used.resource.index()].desc.as_image())
        else {
            unreachable!("attachments are images")
        };
        let (format, [width, height, slices]) =
            (used.format.unwrap_or(desc.format), desc.mip_size(mips.first));
        let count = if desc.dimension == Dimension::D3 { slices } else { layers.count };
        area = [area[0].min(width), area[1].min(height), area[2].min(count)];
        let range =
            subresources(formats::raw_aspects(format.aspects()), mips.first, layers.first, count);
        let wanted = vk::ImageViewCreateInfo::default()
            .image(uses[index - indices.start].image)
            .view_type(vk::ImageViewType::TYPE_2D_ARRAY)
            .format(formats::raw(format))
            .subresource_range(range);
        let usage = match aspects {
            Aspects::COLOR => vk::ImageUsageFlags::COLOR_ATTACHMENT,
            _ => vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT,
        };
        // SAFETY: the image was made for this use.
        unsafe { views.view(wanted, usage) }.map(|view| (view, format, aspects))
    };

    let (mut colors, mut depth, mut stencil) = (Vec::new(), None, None);
    // Depth and stencil must be one view, and so must their resolves
    // (VUID-VkRenderingInfo-pDepthAttachment-06085 and -06086).
    let (mut depth_stencil_view, mut depth_stencil_target) = (None, None);
    for index in indices.clone() {
        let access = graph.uses()[index].access;
        if !matches!(access, Access::Color | Access::Depth | Access::DepthRead) {
            continue;
        }
        let (mut raw, format, aspects) = view(index)?;
        if aspects != Aspects::COLOR {
            raw = *depth_stencil_view.get_or_insert(raw);
        }
        let mut attachment =
            vk::RenderingAttachmentInfo::default().image_view(raw).image_layout(LAYOUT);
        if access == Access::DepthRead {
            attachment = attachment.store_op(vk::AttachmentStoreOp::NONE);
        }
        if let Some(value) = graph.clear_value(index) {
            attachment =
                attachment.load_op(vk::AttachmentLoadOp::CLEAR).clear_value(raw_clear(value));
        }
        let (mut resolving, mut resolved) = (attachment, Aspects::NONE);
        if let Some((target, _)) = graph.resolves(pass).find(|&(_, source)| source == Some(index)) {
            let averages =
                aspects == Aspects::COLOR && Scalar::of(format, aspects) == Scalar::Float;
            let mode = if averages {
                vk::ResolveModeFlags::AVERAGE
            } else {
                vk::ResolveModeFlags::SAMPLE_ZERO
            };
            let mut target_view;
            (target_view, _, resolved) = view(target)?;
            if aspects != Aspects::COLOR {
                target_view = *depth_stencil_target.get_or_insert(target_view);
            }
            resolving = attachment
                .resolve_mode(mode)
                .resolve_image_view(target_view)
                .resolve_image_layout(LAYOUT);
        }
        for aspect in aspects.iter() {
            let attachment = if resolved.contains(aspect) { resolving } else { attachment };
            match aspect {
                Aspects::DEPTH => depth = Some(attachment),
                Aspects::STENCIL => stencil = Some(attachment),
                _ => colors.push(attachment),
            }
        }
    }
    if colors.is_empty() && depth_stencil_view.is_none() {
        return Ok(false);
    }
    let [width, height, layers] = area;
    let mut info = vk::RenderingInfo::default()
        .render_area(vk::Extent2D { width, height }.into())
        .layer_count(layers)
        .color_attachments(&colors);
    if let Some(depth) = &depth {
        info = info.depth_attachment(depth);
    }
    if let Some(stencil) = &stencil {
        info = info.stencil_attachment(stencil);
    }
    // SAFETY: the command buffer is recording, and the area lies within every attachment.
    unsafe { views.gpu.raw().cmd_begin_rendering(commands, &info) };
    Ok(true)
}
