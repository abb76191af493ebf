//! The device, and the raw Vulkan objects that a replay makes on it.

mod objects;
mod pipelines;
mod support;

use ash::vk;
use fenceline_graph::Queue;
use fenceline_vulkan::Device;

pub use self::objects::{HostBuffer, Objects};
pub use self::pipelines::{Pipeline, Pipelines};
use super::error::Result;
use super::shape::Room;

/// A device, with what a replay asks of it.
#[derive(Clone)]
pub struct Gpu {
    pub device: Device,
    pub limits: vk::PhysicalDeviceLimits,
    /// Whether some queue can copy only whole subresources.
    pub coarse_transfers: bool,
}

impl Gpu {
    pub fn new(device: Device) -> Self {
        // SAFETY: the physical device is the instance's.
        let (properties, families) = unsafe {
            let (instance, physical) = (device.instance(), device.physical());
            (
                instance.get_physical_device_properties(physical),
                instance.get_physical_device_queue_family_properties(physical),
            )
        };
        // All of the device's families count, so that the bodies do not depend on the queues in use.
        let coarse_transfers = families.iter().any(|family| {
            let vk::Extent3D { width, height, depth } = family.min_image_transfer_granularity;
            family.queue_flags.contains(vk::QueueFlags::TRANSFER)
                && [width, height, depth] != [1; 3]
        });
        Self { device, limits: properties.limits, coarse_transfers }
    }

    pub fn raw(&self) -> &ash::Device {
        self.device.raw()
    }

    pub fn descriptor_room(&self) -> Room {
        Room::new(&self.limits)
    }

    /// The families of the queues in use, each once.
    fn families(&self) -> Vec<u32> {
        let target = self.device.target();
        let mut families: Vec<u32> =
            target.queues().filter_map(|queue| target.family(queue)).collect();
        families.sort_unstable();
        families.dedup();
        families
    }

    /// Runs commands on the graphics queue, between full barriers, and waits for them. The host can
    /// then read all that they and earlier finished work wrote.
    pub fn run_now(&self, record: impl FnOnce(vk::CommandBuffer) -> Result<()>) -> Result<()> {
        let (device, objects) = (self.raw(), Objects::new(self));
        let commands = objects.command_buffer()?;
        let once = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the command buffer is new.
        unsafe { device.begin_command_buffer(commands, &once) }?;
        self.full_barrier(commands, &[]);
        record(commands)?;
        self.full_barrier(commands, &[]);
        // SAFETY: the queue is locked, and `objects` outlives the wait.
        unsafe {
            device.end_command_buffer(commands)?;
            let commands = [commands];
            let batch = vk::SubmitInfo::default().command_buffers(&commands);
            self.device.with_queue(Queue::Graphics, |queue| {
                device.queue_submit(queue, &[batch], vk::Fence::null())?;
                device.queue_wait_idle(queue)
            })?;
        }
        Ok(())
    }

    /// Orders everything before everything, and brings `fresh` images into the general layout.
    pub fn full_barrier(
        &self,
        commands: vk::CommandBuffer,
        fresh: &[(vk::Image, vk::ImageAspectFlags)],
    ) {
        let stages = vk::PipelineStageFlags2::ALL_COMMANDS;
        let access = vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE;
        let memory = [vk::MemoryBarrier2::default()
            .src_stage_mask(stages)
            .src_access_mask(access)
            .dst_stage_mask(stages | vk::PipelineStageFlags2::HOST)
            .dst_access_mask(access | vk::AccessFlags2::HOST_READ)];
        let transition = |&(image, aspect_mask)| {
            vk::ImageMemoryBarrier2::default()
                .src_stage_mask(stages)
                .dst_stage_mask(stages)
                .dst_access_mask(access)
                .new_layout(vk::ImageLayout::GENERAL)
                .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .image(image)
                .subresource_range(vk::ImageSubresourceRange {
                    aspect_mask,
                    level_count: vk::REMAINING_MIP_LEVELS,
                    layer_count: vk::REMAINING_ARRAY_LAYERS,
                    ..Default::default()
                })
        };
        let images: Vec<_> = fresh.iter().map(transition).collect();
        let dependency =
            vk::DependencyInfo::default().memory_barriers(&memory).image_memory_barriers(&images);
        // SAFETY: the command buffer is recording, outside any rendering.
        unsafe { self.raw().cmd_pipeline_barrier2(commands, &dependency) };
    }
}
