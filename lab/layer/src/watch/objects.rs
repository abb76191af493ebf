//! The commands that make and destroy objects, and the count of those that live.

use super::faults::{MEMORY, PROGRESS, Timeline};
use super::{DEVICES, census};
use crate::batch::is_timeline;
use crate::chain::{array, base_name, code, hook, lock};
use ash::vk::{self, Handle};
use std::collections::{BTreeMap, HashMap};
use std::ffi::{CStr, c_void};

/// A type of object and the commands that make and destroy it.
struct Kind {
    name: &'static str,
    create: &'static CStr,
    destroy: &'static CStr,
}

/// Lists the kinds, each with its index, and hooks their commands.
macro_rules! kinds {
    ($($index:literal $name:literal $create:literal $destroy:literal)*) => {
        const KINDS: &[Kind] = &[$(Kind { name: $name, create: $create, destroy: $destroy }),*];

        fn find_by_kind(name: &str) -> vk::PFN_vkVoidFunction {
            $(
                if name == base_name($create) {
                    return hook!(create::<$index>);
                }
                if name == base_name($destroy) {
                    return hook!(destroy::<$index>);
                }
            )*
            None
        }
    };
}

kinds! {
    0 "VkDeviceMemory" c"vkAllocateMemory" c"vkFreeMemory"
    1 "VkSemaphore" c"vkCreateSemaphore" c"vkDestroySemaphore"
    2 "VkCommandPool" c"vkCreateCommandPool" c"vkDestroyCommandPool"
    3 "VkSwapchainKHR" c"vkCreateSwapchainKHR" c"vkDestroySwapchainKHR"
    4 "VkBuffer" c"vkCreateBuffer" c"vkDestroyBuffer"
    5 "VkBufferView" c"vkCreateBufferView" c"vkDestroyBufferView"
    6 "VkImage" c"vkCreateImage" c"vkDestroyImage"
    7 "VkImageView" c"vkCreateImageView" c"vkDestroyImageView"
    8 "VkEvent" c"vkCreateEvent" c"vkDestroyEvent"
    9 "VkFence" c"vkCreateFence" c"vkDestroyFence"
    10 "VkQueryPool" c"vkCreateQueryPool" c"vkDestroyQueryPool"
    11 "VkSampler" c"vkCreateSampler" c"vkDestroySampler"
    12 "VkShaderModule" c"vkCreateShaderModule" c"vkDestroyShaderModule"
    13 "VkPipelineLayout" c"vkCreatePipelineLayout" c"vkDestroyPipelineLayout"
    14 "VkPipelineCache" c"vkCreatePipelineCache" c"vkDestroyPipelineCache"
    15 "VkDescriptorSetLayout" c"vkCreateDescriptorSetLayout" c"vkDestroyDescriptorSetLayout"
    16 "VkDescriptorPool" c"vkCreateDescriptorPool" c"vkDestroyDescriptorPool"
    17 "VkRenderPass" c"vkCreateRenderPass" c"vkDestroyRenderPass"
    18 "VkFramebuffer" c"vkCreateFramebuffer" c"vkDestroyFramebuffer"
    19 "VkAccelerationStructureKHR"
        c"vkCreateAccelerationStructureKHR" c"vkDestroyAccelerationStructureKHR"
}

const DEVICE_MEMORY: usize = 0;
const SEMAPHORE: usize = 1;
const COMMAND_POOL: usize = 2;
const SWAPCHAIN: usize = 3;
const PIPELINE: &str = "VkPipeline";
const COMMAND_BUFFER: &str = "VkCommandBuffer";

pub fn find(name: &str) -> vk::PFN_vkVoidFunction {
    match name {
        "vkCreateGraphicsPipelines" => hook!(create_pipelines::<true>),
        "vkCreateComputePipelines" => hook!(create_pipelines::<false>),
        "vkDestroyPipeline" => hook!(destroy_pipeline),
        "vkAllocateCommandBuffers" => hook!(allocate_command_buffers),
        "vkFreeCommandBuffers" => hook!(free_command_buffers),
        _ => find_by_kind(name),
    }
}

/// A device's live objects by type, each with a detail: the size of memory, or the pool of a
/// command buffer.
#[derive(Default)]
pub struct Live(BTreeMap<&'static str, HashMap<u64, u64>>);

impl Live {
    fn add(&mut self, kind: &'static str, handle: u64, detail: u64) {
        if self.0.entry(kind).or_default().insert(handle, detail).is_none() {
            census::add(&format!("live.{kind}"), 1);
        }
    }

    /// Returns the object's detail, unless it is null or was made by a command without a hook.
    fn remove(&mut self, kind: &'static str, handle: u64) -> Option<u64> {
        let detail = self.0.get_mut(kind)?.remove(&handle)?;
        census::add(&format!("live.{kind}"), -1);
        Some(detail)
    }

    fn remove_commands_of(&mut self, pool: u64) {
        let buffers = self.0.entry(COMMAND_BUFFER).or_default();
        let freed = buffers.extract_if(|_, owner| *owner == pool).count();
        census::add(&format!("live.{COMMAND_BUFFER}"), -(freed as i64));
    }

    pub fn leaks(&self) -> impl Iterator<Item = String> {
        let left = self.0.iter().filter(|(_, handles)| !handles.is_empty());
        left.map(|(kind, handles)| format!("{} {kind}", handles.len()))
    }
}

type Create =
    unsafe extern "system" fn(vk::Device, *const c_void, *const c_void, *mut u64) -> vk::Result;
type Destroy = unsafe extern "system" fn(vk::Device, u64, *const c_void);

unsafe extern "system" fn create<const KIND: usize>(
    handle: vk::Device,
    info: *const c_void,
    allocator: *const c_void,
    made: *mut u64,
) -> vk::Result {
    let kind = &KINDS[KIND];
    // SAFETY: the command's contract; `KIND` says what `info` points at.
    let call = || unsafe {
        let device = DEVICES.get(handle);
        // A failed vkCreateSwapchainKHR still retires the old swapchain, which the layers below
        // would not learn. Programs then pass a null one, which those refuse.
        let retires = KIND == SWAPCHAIN
            && !(*info.cast::<vk::SwapchainCreateInfoKHR>()).old_swapchain.is_null();
        let faults = if KIND == SWAPCHAIN { PROGRESS } else { MEMORY };
        device.enter(kind.create, if retires { &[] } else { faults })?;
        device.next.command::<Create>(kind.create)(handle, info, allocator, made).result()?;
        let mut size = 0;
        if KIND == DEVICE_MEMORY {
            size = (*info.cast::<vk::MemoryAllocateInfo>()).allocation_size;
            census::raise("peak_bytes", census::add("live_bytes", size as i64));
        }
        if KIND == SEMAPHORE && is_timeline(&*info.cast()) {
            device.loss.timelines().insert(Handle::from_raw(*made), Timeline::default());
        }
        lock(&device.objects).add(kind.name, *made, size);
        Ok(())
    };
    code(call())
}

unsafe extern "system" fn destroy<const KIND: usize>(
    handle: vk::Device,
    object: u64,
    allocator: *const c_void,
) {
    let kind = &KINDS[KIND];
    census::call(kind.destroy);
    // SAFETY: the command's contract.
    let device = unsafe { DEVICES.get(handle) };
    let detail = lock(&device.objects).remove(kind.name, object);
    match KIND {
        DEVICE_MEMORY => _ = census::add("live_bytes", -(detail.unwrap_or(0) as i64)),
        SEMAPHORE => _ = device.loss.timelines().remove(&Handle::from_raw(object)),
        COMMAND_POOL => lock(&device.objects).remove_commands_of(object),
        _ => {}
    }
    // SAFETY: the command's contract.
    unsafe { device.next.command::<Destroy>(kind.destroy)(handle, object, allocator) }
}

unsafe extern "system" fn create_pipelines<const GRAPHICS: bool>(
    handle: vk::Device,
    cache: u64,
    count: u32,
    infos: *const c_void,
    allocator: *const c_void,
    made: *mut u64,
) -> vk::Result {
    type Next = unsafe extern "system" fn(
        vk::Device,
        u64,
        u32,
        *const c_void,
        *const c_void,
        *mut u64,
    ) -> vk::Result;
    let name = if GRAPHICS { c"vkCreateGraphicsPipelines" } else { c"vkCreateComputePipelines" };
    // SAFETY: the command's contract, by which pipelines that were not made are null.
    unsafe {
        let device = DEVICES.get(handle);
        made.write_bytes(0, count as usize);
        if let Err(fault) = device.enter(name, MEMORY) {
            return fault;
        }
        let result =
            device.next.command::<Next>(name)(handle, cache, count, infos, allocator, made);
        for &pipeline in array(made, count).iter().filter(|&&pipeline| pipeline != 0) {
            lock(&device.objects).add(PIPELINE, pipeline, 0);
        }
        result
    }
}

unsafe extern "system" fn destroy_pipeline(
    handle: vk::Device,
    pipeline: vk::Pipeline,
    allocator: Option<&vk::AllocationCallbacks>,
) {
    census::call(c"vkDestroyPipeline");
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        lock(&device.objects).remove(PIPELINE, pipeline.as_raw());
        device.next.commands.destroy_pipeline(pipeline, allocator);
    }
}

unsafe extern "system" fn allocate_command_buffers(
    handle: vk::Device,
    info: &vk::CommandBufferAllocateInfo,
    made: *mut vk::CommandBuffer,
) -> vk::Result {
    // SAFETY: the command's contract, by which all the buffers are null after a failure.
    let call = || unsafe {
        let device = DEVICES.get(handle);
        made.write_bytes(0, info.command_buffer_count as usize);
        device.enter(c"vkAllocateCommandBuffers", MEMORY)?;
        (device.next.commands.fp_v1_0().allocate_command_buffers)(handle, info, made).result()?;
        for buffer in array(made, info.command_buffer_count) {
            lock(&device.objects).add(COMMAND_BUFFER, buffer.as_raw(), info.command_pool.as_raw());
        }
        Ok(())
    };
    code(call())
}

unsafe extern "system" fn free_command_buffers(
    handle: vk::Device,
    pool: vk::CommandPool,
    count: u32,
    buffers: *const vk::CommandBuffer,
) {
    census::call(c"vkFreeCommandBuffers");
    // SAFETY: the command's contract.
    unsafe {
        let (device, buffers) = (DEVICES.get(handle), array(buffers, count));
        for buffer in buffers {
            lock(&device.objects).remove(COMMAND_BUFFER, buffer.as_raw());
        }
        device.next.commands.free_command_buffers(pool, buffers);
    }
}
