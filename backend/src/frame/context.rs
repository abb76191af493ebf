//! What a pass body records through.

use std::any::Any;
use std::sync::Arc;

use ash::vk;
use fenceline_graph::{
    AccelerationStructure, Access, AccessMask, Buffer, Format, Graph, Image, ImageDesc, Life,
    PassId, Queue, Range, Resource, Scope, Stages, Usage,
};
use smallvec::SmallVec;

use crate::error::{Result, describe};
use crate::program::place;
use crate::program::record::Recording;
use crate::resource::Object;
use crate::resource::view::ViewKey;
use crate::{Device, Features, RunError, convert};

/// The formats and size of a pass's attachments: what its pipelines must be made for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attachments {
    pub(crate) colors: SmallVec<[vk::Format; 8]>,
    pub(crate) depth: vk::Format,
    pub(crate) stencil: vk::Format,
    pub(crate) samples: vk::SampleCountFlags,
    pub(crate) extent: vk::Extent2D,
    pub(crate) layers: u32,
}

impl Attachments {
    /// The colour attachments' formats, in declared order.
    pub fn colors(&self) -> &[vk::Format] {
        &self.colors
    }

    /// The depth attachment's format, or `UNDEFINED`.
    pub fn depth(&self) -> vk::Format {
        self.depth
    }

    /// The stencil attachment's format, or `UNDEFINED`.
    pub fn stencil(&self) -> vk::Format {
        self.stencil
    }

    /// The samples in each texel.
    pub fn samples(&self) -> vk::SampleCountFlags {
        self.samples
    }

    /// The render area.
    pub fn extent(&self) -> vk::Extent2D {
        self.extent
    }

    /// The number of layers that are drawn to.
    pub fn layers(&self) -> u32 {
        self.layers
    }
}

/// A pass while it is recorded. If it has attachments, rendering has begun.
///
/// Each lookup takes a handle that the pass declared, or a part of one. Any other is an error.
/// What a lookup returns may be used by this frame's commands only.
pub struct PassContext<'c> {
    pub(crate) recording: &'c Recording<'c>,
    pub(crate) commands: vk::CommandBuffer,
    pub(crate) queue: Queue,
    pub(crate) pass: PassId,
    pub(crate) attachments: Option<&'c Attachments>,
    pub(crate) retained: &'c mut Vec<Arc<dyn Any + Send + Sync>>,
}

crate::opaque_debug!(PassContext<'_>);

/// A handle that the pass declared.
struct Found<'c> {
    object: &'c Object,
    range: Range,
    use_index: usize,
}

fn is_empty(range: Range) -> bool {
    match range {
        Range::Image { mips, layers, .. } => mips.count == 0 || layers.count == 0,
        Range::Bytes { size, .. } => size == 0,
    }
}

impl Found<'_> {
    fn desc(&self) -> &ImageDesc {
        self.object.desc.as_image().expect("an image handle is bound to an image")
    }
}

impl<'c> PassContext<'c> {
    /// The Vulkan device.
    #[inline]
    pub fn device(&self) -> &'c ash::Device {
        self.recording.device.raw()
    }

    /// The device that the frame runs on.
    #[inline]
    pub fn owner(&self) -> &'c Device {
        self.recording.device
    }

    /// The command buffer. It holds no bound state that the pass may count on.
    #[inline]
    pub fn commands(&self) -> vk::CommandBuffer {
        self.commands
    }

    /// The queue that the pass runs on.
    ///
    /// On a transfer queue, copy an image to or from a multiple of four bytes in a buffer. If the target
    /// has [coarse transfers](fenceline_graph::Target::coarse_transfers), also write only whole mips there.
    pub fn queue(&self) -> Queue {
        self.queue
    }

    /// The pass's number.
    pub fn id(&self) -> PassId {
        self.pass
    }

    /// The pass's name.
    pub fn name(&self) -> &'c str {
        self.recording.graph.pass_name(self.pass)
    }

    /// The frame's graph.
    pub fn graph(&self) -> &'c Graph {
        self.recording.graph
    }

    /// How many frames the executor began before this one.
    pub fn frame_index(&self) -> u64 {
        self.recording.frame_index
    }

    /// A number below [`frames_in_flight`](Self::frames_in_flight). The executor's last frame with the
    /// same slot is done, so whatever that frame used can be reused.
    pub fn slot(&self) -> usize {
        (self.frame_index() % self.frames_in_flight() as u64) as usize
    }

    /// How many slots there are.
    pub fn frames_in_flight(&self) -> usize {
        self.recording.frames_in_flight
    }

    /// Holds `object` until the device is done with this frame.
    pub fn retain(&mut self, object: Arc<dyn Any + Send + Sync>) {
        self.retained.push(object);
    }

    /// What was given to [`Executor::execute_with`](crate::Executor::execute_with).
    pub fn data<T: Any>(&self) -> Result<&'c T> {
        let data: &dyn Any = self.recording.data;
        data.downcast_ref().ok_or_else(|| {
            RunError::Misuse(format!(
                "the frame's data is not a `{}`; run it with `Executor::execute_with` and one of those",
                std::any::type_name::<T>()
            ))
        })
    }

    /// The attachments, if the pass has any.
    pub fn attachments(&self) -> Option<&'c Attachments> {
        self.attachments
    }

    /// Sets viewport and scissor 0 to the render area. Does nothing in a pass without attachments.
    pub fn set_full_viewport(&mut self) {
        let Some(&Attachments { extent, .. }) = self.attachments else { return };
        let (width, height) = (extent.width as f32, extent.height as f32);
        let viewport = vk::Viewport { width, height, max_depth: 1.0, ..Default::default() };
        // SAFETY: the command buffer is recording, for a graphics queue.
        unsafe {
            self.device().cmd_set_viewport(self.commands, 0, &[viewport]);
            self.device().cmd_set_scissor(self.commands, 0, &[extent.into()]);
        }
    }

    /// The use that `handle` is, or else the first that holds it. With `for_view`, one that goes
    /// through a view wins over a copy.
    fn find(&self, handle: Resource, for_view: bool) -> Result<Found<'c>> {
        let graph = self.recording.graph;
        let (id, previous) = (handle.id(), handle.is_previous());
        let indices = graph.passes()[self.pass.index()].use_indices();
        let matches = indices.filter_map(|use_index| {
            let used = &graph.uses()[use_index];
            if used.resource != id || used.previous != previous {
                return None;
            }
            let range = graph.range_as(handle, used.access)?;
            let copies = matches!(used.access, Access::CopySrc | Access::CopyDst);
            let other_format =
                matches!(handle, Resource::Image(it) if it.view_format() != used.format);
            let rank = (for_view && copies, other_format, used.range != range);
            (used.range.contains(&range) && !is_empty(range)).then_some((rank, range, use_index))
        });
        let found = matches.min_by_key(|found| found.0).and_then(|(_, range, use_index)| {
            let object = self.recording.objects[place(id, previous)].as_deref()?;
            Some(Found { object, range, use_index })
        });
        found.ok_or_else(|| self.undeclared(handle))
    }

    #[cold]
    fn undeclared(&self, handle: Resource) -> RunError {
        let (graph, pass) = (self.recording.graph, self.name());
        RunError::Misuse(match graph.range_as(handle, Access::Sampled) {
            Some(range) => format!(
                "{}{} ({range}) is not among the uses of pass {pass:?}; declare a use that covers it",
                if handle.is_previous() { "the previous half of " } else { "" },
                describe(graph, handle.id()),
            ),
            None => format!("pass {pass:?} got a handle from another frame; use one of this frame"),
        })
    }

    fn view_key(&self, image: Image) -> Result<(&'c Object, ViewKey)> {
        let found = self.find(image.into(), true)?;
        let used = &self.recording.graph.uses()[found.use_index];
        if image
            .view_format()
            .is_some_and(|format| used.format.unwrap_or(found.desc().format) != format)
        {
            let text =
                "the pass does not use it in that format; declare a use with the same `viewed_as`";
            return Err(RunError::about(self.recording.graph, image.id(), text));
        }
        Ok((found.object, ViewKey::new(found.desc(), found.range, used.format, used.access)))
    }

    /// A view of the handle's mips, layers and aspect.
    ///
    /// It is 3D for a volume, a cube or cube array where whole cubes are sampled, 2D for one layer, and
    /// else a 2D array. Outside attachments, a view of depth and stencil together shows depth.
    pub fn view(&self, image: Image) -> Result<vk::ImageView> {
        let (object, key) = self.view_key(image)?;
        object.view(key)
    }

    /// Like [`view`](Self::view), of a chosen type.
    pub fn view_as(&self, image: Image, kind: vk::ImageViewType) -> Result<vk::ImageView> {
        let (object, mut key) = self.view_key(image)?;
        key.kind = kind;
        object.view(key)
    }

    /// The image itself.
    pub fn image(&self, image: Image) -> Result<vk::Image> {
        Ok(self.find(image.into(), false)?.object.raw.image)
    }

    /// The layout that the handle's range is in during the pass.
    pub fn layout(&self, image: Image) -> Result<vk::ImageLayout> {
        let found = self.find(image.into(), false)?;
        let layout = self.recording.plan.uses[found.use_index].layout;
        Ok(convert::vulkan_layout(layout, found.desc().format))
    }

    /// The size of the handle's first mip.
    pub fn extent(&self, image: Image) -> Result<vk::Extent3D> {
        let found = self.find(image.into(), false)?;
        let mip = convert::subresources(found.range).base_mip_level;
        Ok(convert::extent(found.desc().mip_size(mip)))
    }

    /// The handle's aspects, mips and layers.
    pub fn subresources(&self, image: Image) -> Result<vk::ImageSubresourceRange> {
        Ok(convert::subresources(self.find(image.into(), false)?.range))
    }

    /// The format of the handle's view.
    pub fn format(&self, image: Image) -> Result<vk::Format> {
        let found = self.find(image.into(), true)?;
        let viewed: Option<Format> = self.recording.graph.uses()[found.use_index].format;
        Ok(convert::format(viewed.unwrap_or(found.desc().format)))
    }

    /// The buffer, with the handle's offset and size.
    pub fn buffer(&self, buffer: Buffer) -> Result<vk::DescriptorBufferInfo> {
        let found = self.find(buffer.into(), false)?;
        let Range::Bytes { offset, size } = found.range else { unreachable!("a buffer has bytes") };
        Ok(vk::DescriptorBufferInfo { buffer: found.object.raw.buffer, offset, range: size })
    }

    /// The device address of the handle's first byte.
    pub fn address(&self, buffer: Buffer) -> Result<vk::DeviceAddress> {
        let addressed = Usage::DEVICE_ADDRESS | Usage::BUILD_INPUT | Usage::BUILD_SCRATCH;
        let object = self.find(buffer.into(), false)?.object;
        if !object.usage.intersects(addressed) {
            let text = "it has no device address; declare it with `Usage::DEVICE_ADDRESS`";
            return Err(RunError::about(self.recording.graph, buffer.id(), text));
        }
        let subject = || describe(self.recording.graph, buffer.id());
        self.owner().features().require(Features::BUFFER_DEVICE_ADDRESS, subject)?;
        let info = vk::BufferDeviceAddressInfo::default().buffer(object.raw.buffer);
        // SAFETY: the feature is on, and the buffer was created for it.
        Ok(unsafe { self.device().get_buffer_device_address(&info) } + self.buffer(buffer)?.offset)
    }

    /// The acceleration structure.
    pub fn structure(&self, handle: AccelerationStructure) -> Result<vk::AccelerationStructureKHR> {
        Ok(self.find(handle.into(), false)?.object.raw.structure)
    }

    /// Whether the previous half of a history resource holds what a frame wrote. It does not at first,
    /// after a change of size or format, or after [`invalidate_history`](crate::Executor::invalidate_history).
    pub fn history_valid(&self, history: impl Into<Resource>) -> Result<bool> {
        let (graph, handle) = (self.recording.graph, history.into());
        if !graph.contains(handle) {
            return Err(self.undeclared(handle));
        }
        if graph.resources()[handle.id().index()].desc.life() != Life::History {
            let text = "it has no history; declare it with `Life::History`";
            return Err(RunError::about(graph, handle.id(), text));
        }
        Ok(self.recording.valid_history[handle.id().index()])
    }

    /// Escape hatch: a barrier on all memory between two commands of this pass, such as two dispatches.
    ///
    /// # Errors
    /// In a pass with attachments, and for a stage or access that the pass cannot have.
    pub fn barrier(&mut self, src: Scope, dst: Scope) -> Result<()> {
        let (pass, features) = (self.name(), self.owner().features());
        if self.attachments.is_some() {
            return Err(RunError::Misuse(format!(
                "pass {pass:?} has attachments, and rendering allows no barrier; make it two passes"
            )));
        }
        for Scope { stages, access } in [src, dst] {
            let performed = |one: AccessMask| {
                let any = stages.contains(Stages::ALL_COMMANDS) && one != AccessMask::HOST_READ;
                any || one.stages().intersects(stages)
            };
            if !self.queue.stages().contains(stages) || !access.iter().all(performed) {
                return Err(RunError::Misuse(format!(
                    "pass {pass:?}: a barrier on the {} queue cannot have {access} in {stages}; \
                     name the pass's own stages, and accesses that they perform",
                    self.queue
                )));
            }
        }
        let barriers = [convert::memory_barrier(src, dst, features)];
        let info = vk::DependencyInfo::default().memory_barriers(&barriers);
        // SAFETY: the command buffer is recording outside rendering, and its queue has the stages.
        unsafe { self.device().cmd_pipeline_barrier2(self.commands, &info) };
        Ok(())
    }
}
