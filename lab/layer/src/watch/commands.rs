//! The commands that are only counted, or only counted and made to fail.

use super::faults::{MEMORY, PROGRESS};
use super::{DEVICES, census};
use crate::chain::{array, base_name, hook};
use ash::vk::{self, CommandBuffer, Device, Queue};
use std::ffi::{CStr, c_void};

/// Any pointer that a hook passes on without looking.
type Pointer = *const c_void;

/// Hooks commands that return a result. Each line has the faults that the command can give.
macro_rules! fallible {
    ($($name:literal $faults:ident ($first:ident: $owner:ty $(, $rest:ident: $type:ty)*);)*) => {
        fn find_fallible(name: &str) -> vk::PFN_vkVoidFunction {
            $(if name == base_name($name) {
                unsafe extern "system" fn own($first: $owner $(, $rest: $type)*) -> vk::Result {
                    type Next = unsafe extern "system" fn($owner $(, $type)*) -> vk::Result;
                    // SAFETY: the command's contract.
                    unsafe {
                        let device = DEVICES.get($first);
                        match device.enter($name, $faults) {
                            Ok(()) => device.next.command::<Next>($name)($first $(, $rest)*),
                            Err(fault) => fault,
                        }
                    }
                }
                return hook!(own);
            })*
            None
        }
    };
}

fallible! {
    c"vkBindBufferMemory" MEMORY (device: Device, buffer: u64, memory: u64, offset: u64);
    c"vkBindImageMemory" MEMORY (device: Device, image: u64, memory: u64, offset: u64);
    c"vkBindBufferMemory2" MEMORY (device: Device, count: u32, infos: Pointer);
    c"vkBindImageMemory2" MEMORY (device: Device, count: u32, infos: Pointer);
    c"vkMapMemory" MEMORY
        (device: Device, memory: u64, offset: u64, size: u64, flags: u32, data: Pointer);
    c"vkFlushMappedMemoryRanges" MEMORY (device: Device, count: u32, ranges: Pointer);
    c"vkInvalidateMappedMemoryRanges" MEMORY (device: Device, count: u32, ranges: Pointer);
    c"vkAllocateDescriptorSets" MEMORY (device: Device, info: Pointer, sets: Pointer);
    c"vkResetCommandPool" MEMORY (device: Device, pool: u64, flags: u32);
    c"vkResetCommandBuffer" MEMORY (commands: CommandBuffer, flags: u32);
    c"vkBeginCommandBuffer" MEMORY (commands: CommandBuffer, info: Pointer);
    c"vkEndCommandBuffer" MEMORY (commands: CommandBuffer);
    c"vkResetFences" MEMORY (device: Device, count: u32, fences: Pointer);
    c"vkSetEvent" MEMORY (device: Device, event: u64);
    c"vkResetEvent" MEMORY (device: Device, event: u64);
    c"vkGetSwapchainImagesKHR" MEMORY
        (device: Device, swapchain: u64, count: Pointer, images: Pointer);
    c"vkWaitSemaphores" PROGRESS (device: Device, info: Pointer, timeout: u64);
    c"vkGetSemaphoreCounterValue" PROGRESS (device: Device, semaphore: u64, value: Pointer);
    c"vkWaitForFences" PROGRESS
        (device: Device, count: u32, fences: Pointer, all: u32, timeout: u64);
    c"vkGetFenceStatus" PROGRESS (device: Device, fence: u64);
    c"vkGetQueryPoolResults" PROGRESS (
        device: Device, pool: u64, first: u32, count: u32,
        size: usize, data: Pointer, stride: u64, flags: u32
    );
    c"vkQueueWaitIdle" PROGRESS (queue: Queue);
    c"vkDeviceWaitIdle" PROGRESS (device: Device);
}

/// Hooks recording commands. A block after `=>` counts more than the call.
macro_rules! counted {
    ($($name:literal ($($argument:ident: $type:ty),*) $(=> $more:block)?;)*) => {
        fn find_counted(name: &str) -> vk::PFN_vkVoidFunction {
            $(if name == base_name($name) {
                unsafe extern "system" fn own(commands: CommandBuffer $(, $argument: $type)*) {
                    type Next = unsafe extern "system" fn(CommandBuffer $(, $type)*);
                    const NAME: &CStr = $name;
                    census::call(NAME);
                    // SAFETY: the command's contract.
                    unsafe {
                        $($more)?
                        DEVICES.get(commands).next.command::<Next>(NAME)(commands $(, $argument)*)
                    }
                }
                return hook!(own);
            })*
            None
        }
    };
}

counted! {
    c"vkCmdPipelineBarrier2" (info: *const vk::DependencyInfo) => { count_barriers(&*info) };
    c"vkCmdWaitEvents2" (count: u32, events: Pointer, infos: *const vk::DependencyInfo) => {
        array(infos, count).iter().for_each(|info| count_barriers(info))
    };
    c"vkCmdSetEvent2" (event: u64, info: Pointer);
    c"vkCmdResetEvent2" (event: u64, stages: u64);
    c"vkCmdPipelineBarrier" (
        source: u32, destination: u32, flags: u32, global_count: u32, globals: Pointer,
        buffer_count: u32, buffers: Pointer, image_count: u32, images: Pointer
    );
    c"vkCmdBeginRendering" (info: Pointer);
    c"vkCmdWriteTimestamp2" (stage: u64, pool: u64, query: u32);
    c"vkCmdBeginDebugUtilsLabelEXT" (label: Pointer);
    c"vkCmdDispatch" (x: u32, y: u32, z: u32);
    c"vkCmdDispatchIndirect" (buffer: u64, offset: u64);
    c"vkCmdDraw" (vertices: u32, instances: u32, first_vertex: u32, first_instance: u32);
    c"vkCmdDrawIndexed"
        (indices: u32, instances: u32, first_index: u32, offset: i32, first_instance: u32);
    c"vkCmdDrawIndirect" (buffer: u64, offset: u64, count: u32, stride: u32);
    c"vkCmdDrawIndexedIndirect" (buffer: u64, offset: u64, count: u32, stride: u32);
}

pub fn find(name: &str) -> vk::PFN_vkVoidFunction {
    find_fallible(name).or_else(|| find_counted(name))
}

/// # Safety
///
/// The structure's pointers are valid.
unsafe fn count_barriers(info: &vk::DependencyInfo) {
    // SAFETY: the caller's promise.
    let (buffers, images) = unsafe {
        (
            array(info.p_buffer_memory_barriers, info.buffer_memory_barrier_count),
            array(info.p_image_memory_barriers, info.image_memory_barrier_count),
        )
    };
    let families =
        (buffers.iter().map(|at| (at.src_queue_family_index, at.dst_queue_family_index)))
            .chain(images.iter().map(|at| (at.src_queue_family_index, at.dst_queue_family_index)));
    let layout_changes = images.iter().filter(|image| image.old_layout != image.new_layout);
    census::add("global_barriers", info.memory_barrier_count.into());
    census::add("buffer_barriers", buffers.len() as i64);
    census::add("image_barriers", images.len() as i64);
    census::add("layout_changes", layout_changes.count() as i64);
    census::add("ownership_barriers", families.filter(|(from, to)| from != to).count() as i64);
}
