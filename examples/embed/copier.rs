//! The engine's own submits, outside any graph: it streams textures in and takes screenshots.

use fenceline::ash::vk;

use crate::common::Result;
use crate::memory::EngineBuffer;
use crate::scene::EDGE;
use crate::vulkan::{EngineQueue, Vulkan};

/// Copies between images and the host on one queue, two copies at a time. Copy `n` raises its
/// timeline to `n + 1`.
pub struct Copier<'v> {
    vulkan: &'v Vulkan,
    queue: EngineQueue,
    pub timeline: vk::Semaphore,
    pool: vk::CommandPool,
    commands: Vec<vk::CommandBuffer>,
    staging: [EngineBuffer<'v>; 2],
    submitted: u64,
}

const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;

fn whole_image() -> [vk::BufferImageCopy; 1] {
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(COLOR).layer_count(1);
    let extent = vk::Extent3D { width: EDGE, height: EDGE, depth: 1 };
    [vk::BufferImageCopy::default().image_subresource(layers).image_extent(extent)]
}

impl<'v> Copier<'v> {
    pub fn new(vulkan: &'v Vulkan, queue: EngineQueue) -> Result<Self> {
        let bytes = (4 * EDGE * EDGE) as usize;
        let staging = [vulkan.buffer(bytes)?, vulkan.buffer(bytes)?];
        let (timeline, pool, commands) = Default::default();
        let mut this = Self { vulkan, queue, timeline, pool, commands, staging, submitted: 0 };
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let semaphore = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        let pool = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER)
            .queue_family_index(queue.family);
        // SAFETY: the device has timeline semaphores and this family.
        unsafe {
            this.timeline = vulkan.device().create_semaphore(&semaphore, None)?;
            this.pool = vulkan.device().create_command_pool(&pool, None)?;
            let info = vk::CommandBufferAllocateInfo::default().command_pool(this.pool);
            this.commands =
                vulkan.device().allocate_command_buffers(&info.command_buffer_count(2))?;
        }
        Ok(this)
    }

    fn wait(&self, value: u64) -> Result<()> {
        let (semaphores, values) = ([self.timeline], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is a timeline.
        Ok(unsafe { self.vulkan.device().wait_semaphores(&info, u64::MAX) }?)
    }

    /// Records the next copy with its staging buffer, once the last use of that is done, and submits it.
    fn submit(
        &mut self,
        record: impl FnOnce(vk::CommandBuffer, &mut EngineBuffer<'v>),
    ) -> Result<()> {
        self.wait(self.submitted.saturating_sub(1))?;
        let (device, turn) = (self.vulkan.device(), self.submitted as usize % 2);
        let commands = [vk::CommandBufferSubmitInfo::default().command_buffer(self.commands[turn])];
        let signals = [vk::SemaphoreSubmitInfo::default()
            .semaphore(self.timeline)
            .value(self.submitted + 1)
            .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)];
        let batch = vk::SubmitInfo2::default()
            .command_buffer_infos(&commands)
            .signal_semaphore_infos(&signals);
        // SAFETY: the command buffer's last run is done, and the queue is locked.
        unsafe {
            device.begin_command_buffer(self.commands[turn], &Default::default())?;
            record(self.commands[turn], &mut self.staging[turn]);
            device.end_command_buffer(self.commands[turn])?;
            let submit = || device.queue_submit2(self.queue.raw, &[batch], vk::Fence::null());
            self.vulkan.locks.with(self.queue.raw, submit)?;
        }
        self.submitted += 1;
        Ok(())
    }

    /// Overwrites `image`, and leaves it as the target of a copy on this queue.
    ///
    /// # Safety
    /// The image is [`EDGE`] texels of four bytes a side, and its last use is done.
    pub unsafe fn upload(&mut self, image: vk::Image, texels: &[u32]) -> Result<()> {
        let (device, layout) = (self.vulkan.device(), vk::ImageLayout::TRANSFER_DST_OPTIMAL);
        let range = vk::ImageSubresourceRange::default().aspect_mask(COLOR);
        let barriers = [vk::ImageMemoryBarrier2::default()
            .dst_stage_mask(vk::PipelineStageFlags2::COPY)
            .dst_access_mask(vk::AccessFlags2::TRANSFER_WRITE)
            .new_layout(layout)
            .image(image)
            .subresource_range(range.level_count(1).layer_count(1))];
        let barrier = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        // SAFETY: the caller's promise, and the staging buffer is free.
        self.submit(|commands, staging| unsafe {
            staging.bytes().copy_from_slice(bytemuck::cast_slice(texels));
            device.cmd_pipeline_barrier2(commands, &barrier);
            device.cmd_copy_buffer_to_image(commands, staging.raw, image, layout, &whole_image());
        })
    }

    /// Starts to copy `image` to the host.
    ///
    /// # Safety
    /// The image is [`EDGE`] texels of four bytes a side, and is ready to be copied from on this queue.
    pub unsafe fn download(&mut self, image: vk::Image) -> Result<()> {
        let (device, layout) = (self.vulkan.device(), vk::ImageLayout::TRANSFER_SRC_OPTIMAL);
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(vk::PipelineStageFlags2::COPY)
            .src_access_mask(vk::AccessFlags2::TRANSFER_WRITE)
            .dst_stage_mask(vk::PipelineStageFlags2::HOST)
            .dst_access_mask(vk::AccessFlags2::HOST_READ)];
        let barrier = vk::DependencyInfo::default().memory_barriers(&barriers);
        // SAFETY: the caller's promise, and the staging buffer is free.
        self.submit(|commands, staging| unsafe {
            device.cmd_copy_image_to_buffer(commands, image, layout, staging.raw, &whole_image());
            device.cmd_pipeline_barrier2(commands, &barrier);
        })
    }

    /// Waits for one of the last two downloads, and returns its texels.
    pub fn downloaded(&mut self, copy: u64) -> Result<&[u8]> {
        assert!((copy + 1..=copy + 2).contains(&self.submitted));
        self.wait(copy + 1)?;
        // SAFETY: the last copy with this buffer is done.
        Ok(unsafe { self.staging[copy as usize % 2].bytes() })
    }
}

impl Drop for Copier<'_> {
    fn drop(&mut self) {
        if self.submitted > 0 {
            // If this fails, the device is lost and runs nothing.
            let _ = self.wait(self.submitted);
        }
        // SAFETY: the copies are done, and so are the frames that waited for them.
        unsafe {
            self.vulkan.device().destroy_command_pool(self.pool, None);
            self.vulkan.device().destroy_semaphore(self.timeline, None);
        }
    }
}
