//! Takes queue families out of what the driver sees, since it has only family 0.

use super::DEVICES;
use crate::chain::{array, hook, lock};
use ash::vk;

pub fn find(name: &str) -> vk::PFN_vkVoidFunction {
    match name {
        "vkCreateCommandPool" => hook!(create_command_pool),
        "vkAllocateCommandBuffers" => hook!(allocate_command_buffers),
        "vkCreateBuffer" => hook!(create_buffer),
        "vkCreateImage" => hook!(create_image),
        "vkCreateSwapchain" => hook!(create_swapchain),
        "vkCmdPipelineBarrier" => hook!(pipeline_barrier),
        "vkCmdPipelineBarrier2" => hook!(pipeline_barrier2),
        _ => None,
    }
}

unsafe extern "system" fn create_command_pool(
    handle: vk::Device,
    info: &vk::CommandPoolCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    pool: *mut vk::CommandPool,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        let next = device.next.commands.fp_v1_0().create_command_pool;
        let result = next(handle, &info.queue_family_index(0), allocator, pool);
        if result == vk::Result::SUCCESS {
            lock(&device.pool_families).insert(*pool, info.queue_family_index);
        }
        result
    }
}

unsafe extern "system" fn allocate_command_buffers(
    handle: vk::Device,
    info: &vk::CommandBufferAllocateInfo,
    buffers: *mut vk::CommandBuffer,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        let result =
            (device.next.commands.fp_v1_0().allocate_command_buffers)(handle, info, buffers);
        if result == vk::Result::SUCCESS {
            let family = lock(&device.pool_families)[&info.command_pool];
            let made = array(buffers, info.command_buffer_count);
            lock(&device.command_families).extend(made.iter().map(|&buffer| (buffer, family)));
        }
        result
    }
}

/// Defines a hook that makes a resource exclusive: concurrent sharing needs two families.
macro_rules! exclusive {
    ($hook:ident, $name:literal, $command:ty, $info:ty, $handle:ty, $sharing:ident) => {
        unsafe extern "system" fn $hook(
            device: vk::Device,
            info: &$info,
            allocator: *const vk::AllocationCallbacks,
            made: *mut $handle,
        ) -> vk::Result {
            let info = info.$sharing(vk::SharingMode::EXCLUSIVE).queue_family_indices(&[]);
            // SAFETY: the command's contract.
            unsafe {
                DEVICES.get(device).next.command::<$command>($name)(device, &info, allocator, made)
            }
        }
    };
}

exclusive! {
    create_buffer, c"vkCreateBuffer", vk::PFN_vkCreateBuffer,
    vk::BufferCreateInfo, vk::Buffer, sharing_mode
}
exclusive! {
    create_image, c"vkCreateImage", vk::PFN_vkCreateImage,
    vk::ImageCreateInfo, vk::Image, sharing_mode
}
exclusive! {
    create_swapchain, c"vkCreateSwapchainKHR", vk::PFN_vkCreateSwapchainKHR,
    vk::SwapchainCreateInfoKHR, vk::SwapchainKHR, image_sharing_mode
}

/// Rewrites a barrier's families, and says whether it was the acquire of a transfer between two of
/// this layer's. The release has changed the layout by then, and it must not change twice.
fn localize(source: &mut u32, destination: &mut u32, recorded_for: u32) -> bool {
    let is_own = |family: u32| family < vk::QUEUE_FAMILY_FOREIGN_EXT;
    let acquires = is_own(*source) && *source != *destination && *destination == recorded_for;
    for family in [source, destination] {
        if is_own(*family) {
            *family = 0;
        }
    }
    acquires
}

/// Copies a command's buffer and image barriers, of either version, with [`localize`] applied.
macro_rules! localized {
    ($buffers:expr, $images:expr, $family:expr) => {{
        let (mut buffers, mut images, family) = ($buffers.to_vec(), $images.to_vec(), $family);
        for each in &mut buffers {
            localize(&mut each.src_queue_family_index, &mut each.dst_queue_family_index, family);
        }
        for each in &mut images {
            if localize(&mut each.src_queue_family_index, &mut each.dst_queue_family_index, family)
            {
                each.old_layout = each.new_layout;
            }
        }
        (buffers, images)
    }};
}

unsafe extern "system" fn pipeline_barrier(
    commands: vk::CommandBuffer,
    source: vk::PipelineStageFlags,
    destination: vk::PipelineStageFlags,
    flags: vk::DependencyFlags,
    global_count: u32,
    globals: *const vk::MemoryBarrier,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier,
) {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(commands);
        let family = lock(&device.command_families)[&commands];
        let (buffers, images) =
            localized!(array(buffers, buffer_count), array(images, image_count), family);
        let globals = array(globals, global_count);
        let next = &device.next.commands;
        next.cmd_pipeline_barrier(commands, source, destination, flags, globals, &buffers, &images);
    }
}

unsafe extern "system" fn pipeline_barrier2(
    commands: vk::CommandBuffer,
    info: &vk::DependencyInfo,
) {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(commands);
        let family = lock(&device.command_families)[&commands];
        let (buffers, images) = localized!(
            array(info.p_buffer_memory_barriers, info.buffer_memory_barrier_count),
            array(info.p_image_memory_barriers, info.image_memory_barrier_count),
            family
        );
        let info = info.buffer_memory_barriers(&buffers).image_memory_barriers(&images);
        device.next.commands.cmd_pipeline_barrier2(commands, &info);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_acquiring_half_of_an_inner_transfer_keeps_its_layout() {
        let localized = |mut source, mut destination, family| {
            (localize(&mut source, &mut destination, family), source, destination)
        };
        let (ignored, external) = (vk::QUEUE_FAMILY_IGNORED, vk::QUEUE_FAMILY_EXTERNAL);
        assert_eq!(localized(2, 1, 2), (false, 0, 0));
        assert_eq!(localized(2, 1, 1), (true, 0, 0));
        assert_eq!(localized(1, 1, 1), (false, 0, 0));
        assert_eq!(localized(ignored, ignored, 1), (false, ignored, ignored));
        assert_eq!(localized(external, 1, 1), (false, external, 0));
    }
}
