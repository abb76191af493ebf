//! Records bodies as Vulkan commands.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use ash::vk;
use fenceline_graph::Usage;

use super::attachments::{DRAWN_EDGE, Rendering};
use super::copies::{Operation, Place, Transfer};
use super::shaders::{Binding, Call, Launch, Window};
use super::{Body, Needs};
use crate::replay::cells::Subresource;
use crate::replay::device::{Gpu, HostBuffer, Objects, Pipeline, Pipelines};
use crate::replay::error::Result;
use crate::replay::formats;
use crate::replay::noise::Words;
use crate::replay::shape::{HELPER_BINDINGS, Kind, View};

/// What one use stands for while its pass is recorded.
#[derive(Clone, Copy, Default)]
pub struct Bound {
    pub buffer: vk::Buffer,
    /// Where the resource starts in `buffer`.
    pub base: u64,
    pub image: vk::Image,
    pub layout: vk::ImageLayout,
}

impl Bound {
    pub fn of_buffer(buffer: vk::Buffer, base: u64) -> Self {
        Self { buffer, base, ..Self::default() }
    }

    pub fn of_image(image: vk::Image, layout: vk::ImageLayout) -> Self {
        Self { image, layout, ..Self::default() }
    }
}

/// The helper resources of some bodies, each of which is recorded at most once.
pub struct Recorder<'p> {
    pipelines: &'p Pipelines,
    objects: Objects,
    scratch: HostBuffer,
    noise: BTreeMap<Words, HostBuffer>,
    queries: vk::QueryPool,
    twins: Vec<(vk::Image, vk::ImageAspectFlags)>,
}

impl Body {
    /// Makes the pipelines that it needs.
    pub fn prepare(&self, pipelines: &mut Pipelines) -> Result<()> {
        self.calls.iter().try_for_each(|call| pipelines.prepare(&call.shape))?;
        self.twins.iter().try_for_each(|twin| twin.reader.prepare(pipelines))
    }
}

impl<'p> Recorder<'p> {
    /// The device must be idle.
    pub fn new(gpu: &Gpu, pipelines: &'p Pipelines, needs: &Needs) -> Result<Self> {
        let objects = Objects::new(gpu);
        let mut scratch =
            HostBuffer::new(gpu, needs.scratch_bytes.max(4), Usage::STORAGE | Usage::COPY_DST)?;
        let bytes = scratch.bytes_mut();
        bytes.fill(0);
        for (offset, rows) in &needs.tables {
            let (places, _) = bytes[*offset as usize..].as_chunks_mut::<4>();
            for (place, word) in places.iter_mut().zip(rows.as_flattened()) {
                *place = word.to_ne_bytes();
            }
        }
        let mut noise = BTreeMap::new();
        for (&words, &size) in &needs.noise_bytes {
            let mut buffer = HostBuffer::new(gpu, size, Usage::COPY_SRC)?;
            words.fill(buffer.bytes_mut(), 0);
            noise.insert(words, buffer);
        }
        let mut twins = Vec::new();
        for desc in &needs.twins {
            let image = objects.image(desc, Usage::COPY_DST | Usage::SAMPLED)?;
            twins.push((image, formats::raw_aspects(desc.format.aspects())));
        }
        let count = needs.queries.max(1);
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::OCCLUSION)
            .query_count(count);
        // SAFETY: `info` is complete.
        let queries = unsafe {
            objects.own(gpu.raw().create_query_pool(&info, None)?, ash::Device::destroy_query_pool)
        };
        gpu.run_now(|commands| {
            // SAFETY: the command buffer is recording, and nothing uses the queries yet.
            unsafe { gpu.raw().cmd_reset_query_pool(commands, queries, 0, count) };
            gpu.full_barrier(commands, &twins);
            Ok(())
        })?;
        Ok(Self { pipelines, objects, scratch, noise, queries, twins })
    }

    fn device(&self) -> &ash::Device {
        self.objects.gpu.raw()
    }

    /// Reads the bodies' twins, and shows all evidence to the host. The device must be idle.
    pub fn collect<'b>(&self, bodies: impl Iterator<Item = &'b Body>) -> Result<()> {
        self.objects.gpu.run_now(|commands| {
            bodies.flat_map(|body| &body.twins).try_for_each(|twin| {
                let bound = self.place(Place::Twin(twin.image), &[]);
                // SAFETY: the reader's one use is its twin, which stays in the general layout.
                unsafe { self.record(&twin.reader, commands, &[bound]) }
            })
        })
    }

    /// The scratch buffer, which holds the evidence once it is [collected](Self::collect).
    pub fn scratch(&self) -> &[u8] {
        self.scratch.bytes()
    }

    /// How many samples passed in a query. Zero if its pass was culled.
    pub fn passed(&self, query: u32) -> Result<u64> {
        let mut count = [0u64];
        // SAFETY: the query was reset, and the device is idle.
        match unsafe {
            self.device().get_query_pool_results(
                self.queries,
                query,
                &mut count,
                vk::QueryResultFlags::TYPE_64,
            )
        } {
            Ok(()) | Err(vk::Result::NOT_READY) => Ok(count[0]),
            Err(error) => Err(error.into()),
        }
    }

    /// # Safety
    /// `commands` must be recording, on a queue that can run the pass, and rendering to the pass's
    /// attachments if it has any. `uses` must hold its resources, made for its uses and in those
    /// layouts. The body must be one of those that this recorder was made for.
    pub unsafe fn record(
        &self,
        body: &Body,
        commands: vk::CommandBuffer,
        uses: &[Bound],
    ) -> Result<()> {
        body.has_run.store(true, Ordering::Relaxed);
        // SAFETY: see above.
        unsafe {
            for transfer in &body.copies {
                self.copy(commands, transfer, uses);
            }
            if let Some(rendering) = &body.rendering {
                self.begin_drawing(body, rendering, commands);
            }
            let called = body.calls.iter().try_for_each(|call| self.call(commands, call, uses));
            if let Some(query) = body.query {
                self.device().cmd_end_query(commands, self.queries, query);
            }
            if body.rendering.as_ref().is_some_and(|rendering| rendering.is_own) {
                self.device().cmd_end_rendering(commands);
            }
            called
        }
    }

    fn place(&self, place: Place, uses: &[Bound]) -> Bound {
        match place {
            Place::Use(index) => uses[index],
            Place::Noise(words) => Bound::of_buffer(self.noise[&words].raw, 0),
            Place::Scratch => Bound::of_buffer(self.scratch.raw, 0),
            Place::Twin(index) => Bound::of_image(self.twins[index].0, vk::ImageLayout::GENERAL),
        }
    }

    /// # Safety
    /// As for [`record`](Self::record).
    unsafe fn copy(&self, commands: vk::CommandBuffer, transfer: &Transfer, uses: &[Bound]) {
        let (device, to) = (self.device(), self.place(transfer.target, uses));
        let range =
            |at: Subresource| [subresources(formats::raw_aspects(at.aspect), at.mip, at.layer, 1)];
        // SAFETY: see above. Regions lie within the cells that their uses cover.
        unsafe {
            match transfer.operation {
                Operation::Buffers(from, mut region) => {
                    let from = self.place(from, uses);
                    region.src_offset += from.base;
                    region.dst_offset += to.base;
                    device.cmd_copy_buffer(commands, from.buffer, to.buffer, &[region]);
                }
                Operation::BufferToImage(from, ref regions) => {
                    let from = self.place(from, uses);
                    let moved = |region: &vk::BufferImageCopy| {
                        region.buffer_offset(from.base + region.buffer_offset)
                    };
                    let regions: Vec<_> = regions.iter().map(moved).collect();
                    device.cmd_copy_buffer_to_image(
                        commands,
                        from.buffer,
                        to.image,
                        to.layout,
                        &regions,
                    );
                }
                Operation::ImageToBuffer(from, mut region) => {
                    let from = self.place(from, uses);
                    region.buffer_offset += to.base;
                    device.cmd_copy_image_to_buffer(
                        commands,
                        from.image,
                        from.layout,
                        to.buffer,
                        &[region],
                    );
                }
                Operation::Images(from, region) => {
                    let from = self.place(from, uses);
                    device.cmd_copy_image(
                        commands,
                        from.image,
                        from.layout,
                        to.image,
                        to.layout,
                        &[region],
                    );
                }
                Operation::ClearColor(at, color) => {
                    device.cmd_clear_color_image(commands, to.image, to.layout, &color, &range(at));
                }
                Operation::ClearDepthStencil(at, value) => {
                    device.cmd_clear_depth_stencil_image(
                        commands,
                        to.image,
                        to.layout,
                        &value,
                        &range(at),
                    );
                }
            }
        }
    }

    /// # Safety
    /// As for [`record`](Self::record).
    unsafe fn begin_drawing(
        &self,
        body: &Body,
        rendering: &Rendering,
        commands: vk::CommandBuffer,
    ) {
        let (device, area) = (self.device(), vk::Rect2D::from(rendering.drawn));
        // Half of this viewport covers the area. A triangle that needed clipping could be split, and
        // then the pixels on the seam of a multisampled attachment would run twice.
        let edge = (4 * DRAWN_EDGE) as f32;
        let viewport = vk::Viewport::default().width(edge).height(edge).max_depth(1.0);
        // SAFETY: see above.
        unsafe {
            if rendering.is_own {
                device.cmd_begin_rendering(
                    commands,
                    &vk::RenderingInfo::default().render_area(area).layer_count(1),
                );
            }
            for &(attachment, rect) in &rendering.clears {
                device.cmd_clear_attachments(commands, &[attachment], &[rect]);
            }
            device.cmd_set_viewport(commands, 0, &[viewport]);
            device.cmd_set_scissor(commands, 0, &[area]);
            device.cmd_set_stencil_reference(
                commands,
                vk::StencilFaceFlags::FRONT_AND_BACK,
                body.seed as u32 & 0xff,
            );
            if let Some(query) = body.query {
                device.cmd_begin_query(
                    commands,
                    self.queries,
                    query,
                    vk::QueryControlFlags::PRECISE,
                );
            }
        }
    }

    /// # Safety
    /// As for [`record`](Self::record).
    unsafe fn call(&self, commands: vk::CommandBuffer, call: &Call, uses: &[Bound]) -> Result<()> {
        let (device, pipeline) = (self.device(), self.pipelines.get(&call.shape));
        let draws = call.shape.attachments.is_some();
        let point =
            if draws { vk::PipelineBindPoint::GRAPHICS } else { vk::PipelineBindPoint::COMPUTE };
        let input = |(index, offset): (usize, u64)| (uses[index].buffer, uses[index].base + offset);
        // SAFETY: see above. Whatever a body writes to a buffer of indices or indirect arguments is small.
        unsafe {
            let set = self.descriptors(call, pipeline, uses)?;
            device.cmd_bind_pipeline(commands, point, pipeline.raw);
            device.cmd_bind_descriptor_sets(commands, point, pipeline.layout, 0, &[set], &[]);
            for (binding, (buffer, offset)) in (0..).zip(call.vertices.iter().copied().map(input)) {
                device.cmd_bind_vertex_buffers(commands, binding, &[buffer], &[offset]);
            }
            match call.launch {
                Launch::Direct(instances) if draws => device.cmd_draw(commands, 3, instances, 0, 0),
                Launch::Direct(groups) => device.cmd_dispatch(commands, groups, 1, 1),
                Launch::Indirect(arguments) => match input(arguments) {
                    (buffer, offset) if draws => {
                        device.cmd_draw_indirect(commands, buffer, offset, 1, 0)
                    }
                    (buffer, offset) => device.cmd_dispatch_indirect(commands, buffer, offset),
                },
                Launch::Indexed(indices, count) => {
                    let (buffer, offset) = input(indices);
                    device.cmd_bind_index_buffer(commands, buffer, offset, vk::IndexType::UINT32);
                    device.cmd_draw_indexed(commands, count, 1, 0, 0, 0);
                }
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for [`record`](Self::record).
    unsafe fn descriptors(
        &self,
        call: &Call,
        pipeline: Pipeline,
        uses: &[Bound],
    ) -> Result<vk::DescriptorSet> {
        let device = self.device();
        let kinds = [Kind::Storage; HELPER_BINDINGS as usize]
            .into_iter()
            .chain(call.bindings.iter().map(|it| it.slot.kind));
        let sizes: Vec<_> = kinds
            .map(|kind| vk::DescriptorPoolSize { ty: kind.raw(), descriptor_count: 1 })
            .collect();
        let layouts = [pipeline.set_layout];
        // SAFETY: see above. The pool is this call's own, so no other thread uses it.
        unsafe {
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let pool = self.objects.own(
                device.create_descriptor_pool(&info, None)?,
                ash::Device::destroy_descriptor_pool,
            );
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(pool)
                .set_layouts(&layouts);
            let set = device.allocate_descriptor_sets(&info)?[0];
            let write = |at: u32| {
                vk::WriteDescriptorSet::default()
                    .dst_set(set)
                    .dst_binding(at)
                    .descriptor_type(sizes[at as usize].ty)
            };
            for (at, (offset, range)) in (0..).zip([call.table, call.evidence]) {
                let info = [vk::DescriptorBufferInfo { buffer: self.scratch.raw, offset, range }];
                device.update_descriptor_sets(&[write(at).buffer_info(&info)], &[]);
            }
            for (at, binding) in (HELPER_BINDINGS..).zip(&call.bindings) {
                self.describe(write(at), binding, uses[binding.index])?;
            }
            Ok(set)
        }
    }

    /// # Safety
    /// `write` must name the binding's descriptor, and `bound` must be its use's resource.
    unsafe fn describe(
        &self,
        write: vk::WriteDescriptorSet<'_>,
        binding: &Binding,
        bound: Bound,
    ) -> Result<()> {
        let (device, buffer) = (self.device(), bound.buffer);
        // SAFETY: see above. Windows are aligned, and within their resources and the device's limits.
        unsafe {
            match binding.window {
                Window::Bytes { offset, size } if binding.slot.kind == Kind::TexelBuffer => {
                    let info = vk::BufferViewCreateInfo::default()
                        .buffer(buffer)
                        .format(vk::Format::R32_UINT)
                        .offset(bound.base + offset)
                        .range(size);
                    let view = [self.objects.own(
                        device.create_buffer_view(&info, None)?,
                        ash::Device::destroy_buffer_view,
                    )];
                    device.update_descriptor_sets(&[write.texel_buffer_view(&view)], &[]);
                }
                Window::Bytes { offset, size } => {
                    let info = [vk::DescriptorBufferInfo {
                        buffer,
                        offset: bound.base + offset,
                        range: size,
                    }];
                    device.update_descriptor_sets(&[write.buffer_info(&info)], &[]);
                }
                Window::View { view, format, aspect, mip, layers } => {
                    let info = vk::ImageViewCreateInfo::default()
                        .image(bound.image)
                        .format(formats::raw(format))
                        .subresource_range(subresources(
                            formats::raw_aspects(aspect),
                            mip,
                            layers.first,
                            layers.count,
                        ))
                        .view_type(match view {
                            View::Array => vk::ImageViewType::TYPE_2D_ARRAY,
                            View::Volume => vk::ImageViewType::TYPE_3D,
                            View::Multisampled => vk::ImageViewType::TYPE_2D,
                        });
                    let usage = match binding.slot.kind {
                        Kind::Sampled(..) => vk::ImageUsageFlags::SAMPLED,
                        _ => vk::ImageUsageFlags::STORAGE,
                    };
                    let view = self.objects.view(info, usage)?;
                    let info = [vk::DescriptorImageInfo::default()
                        .image_view(view)
                        .image_layout(bound.layout)];
                    device.update_descriptor_sets(&[write.image_info(&info)], &[]);
                }
            }
        }
        Ok(())
    }
}

/// Some layers of one mip.
pub fn subresources(
    aspect_mask: vk::ImageAspectFlags,
    mip: u32,
    first_layer: u32,
    layer_count: u32,
) -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange {
        aspect_mask,
        base_mip_level: mip,
        level_count: 1,
        base_array_layer: first_layer,
        layer_count,
    }
}
