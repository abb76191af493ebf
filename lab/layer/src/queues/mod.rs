//! The layer that shows several queues and runs them all on the first queue of the driver.

mod families;
mod ownership;
mod scheduler;
mod submit;

use crate::chain::{
    Negotiation, NextDevice, NextInstance, Registry, array, base_name, code, dispatch_key, hook,
    lock,
};
use ash::vk::{self, Handle};
use scheduler::Scheduler;
use std::collections::HashMap;
use std::ffi::{CStr, c_char};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

static INSTANCES: Registry<NextInstance> = Registry::new();
static DEVICES: Registry<Device> = Registry::new();

struct Device {
    next: NextDevice,
    /// The program's `VkQueue` handles point into this.
    queues: Box<[Queue]>,
    scheduler: Scheduler,
    worker: Mutex<Option<JoinHandle<()>>>,
    /// The family that each command pool and command buffer was made for.
    pool_families: Mutex<HashMap<vk::CommandPool, u32>>,
    command_families: Mutex<HashMap<vk::CommandBuffer, u32>>,
}

/// What a `VkQueue` of this layer points at.
#[repr(C)]
struct Queue {
    /// The loader's table, which it reads and writes through every dispatchable handle.
    dispatch: std::sync::atomic::AtomicUsize,
    family: u32,
    index: u32,
}

impl Queue {
    fn handle(&self) -> vk::Queue {
        vk::Queue::from_raw(std::ptr::from_ref(self) as u64)
    }
}

impl Device {
    /// The scheduler's number for a queue.
    fn lane(&self, queue: vk::Queue) -> usize {
        self.queues.iter().position(|own| own.handle() == queue).expect("a queue of this device")
    }
}

/// The entry point that the manifest names.
#[unsafe(no_mangle)]
extern "system" fn fenceline_lab_queues(negotiation: &mut Negotiation) -> vk::Result {
    negotiation.accept(instance_lookup, device_lookup)
}

unsafe extern "system" fn instance_lookup(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the command's contract.
    let name = unsafe { CStr::from_ptr(name) };
    let own = match base_name(name) {
        "vkGetInstanceProcAddr" => return hook!(instance_lookup),
        "vkCreateInstance" => return hook!(create_instance),
        "vkCreateDevice" => return hook!(create_device),
        _ if instance.is_null() => return None,
        "vkDestroyInstance" => hook!(destroy_instance),
        other => families::find(other).or_else(|| device_hook(other)),
    };
    // SAFETY: the command's contract.
    unsafe { INSTANCES.get(instance) }.find(name).map(|next| own.unwrap_or(next))
}

unsafe extern "system" fn device_lookup(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the command's contract.
    let (name, device) = unsafe { (CStr::from_ptr(name), DEVICES.get(device)) };
    device.next.find(name).map(|next| device_hook(base_name(name)).unwrap_or(next))
}

fn device_hook(name: &str) -> vk::PFN_vkVoidFunction {
    match name {
        "vkGetDeviceProcAddr" => hook!(device_lookup),
        "vkDestroyDevice" => hook!(destroy_device),
        "vkGetDeviceQueue" => hook!(get_queue),
        "vkGetDeviceQueue2" => hook!(get_queue2),
        // The driver must never see one of this layer's queues.
        "vkQueueBeginDebugUtilsLabelEXT" | "vkQueueInsertDebugUtilsLabelEXT" => hook!(begin_label),
        "vkQueueEndDebugUtilsLabelEXT" => hook!(end_label),
        "vkSetDebugUtilsObjectNameEXT" => hook!(set_name),
        _ => submit::find(name).or_else(|| ownership::find(name)),
    }
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    instance: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the command's contract.
    code(unsafe {
        NextInstance::create(info, allocator, instance)
            .map(|next| INSTANCES.insert(*instance, Arc::new(next)))
    })
}

unsafe extern "system" fn destroy_instance(
    instance: vk::Instance,
    allocator: Option<&vk::AllocationCallbacks>,
) {
    // SAFETY: the command's contract.
    unsafe {
        if let Some(next) = INSTANCES.remove(instance) {
            next.commands.destroy_instance(allocator);
        }
    }
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    handle: *mut vk::Device,
) -> vk::Result {
    let real = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: the command's contract; every device has a queue in family 0.
    unsafe {
        let instance = INSTANCES.get(physical);
        let one_queue = info.queue_create_infos(&real);
        let next = match instance.create_device(physical, &one_queue, allocator, handle) {
            Ok(next) => next,
            Err(error) => return error,
        };
        let dispatch = dispatch_key(*handle);
        let queues: Box<[Queue]> = array(info.p_queue_create_infos, info.queue_create_info_count)
            .iter()
            .flat_map(|asked| (0..asked.queue_count).map(|index| (asked.queue_family_index, index)))
            .map(|(family, index)| Queue { dispatch: dispatch.into(), family, index })
            .collect();
        let real_queue = next.commands.get_device_queue(0, 0);
        let device = Arc::new(Device {
            scheduler: Scheduler::new(next.commands.clone(), real_queue, queues.len()),
            next,
            queues,
            worker: Mutex::default(),
            pool_families: Mutex::default(),
            command_families: Mutex::default(),
        });
        let shared = device.clone();
        *lock(&device.worker) = Some(std::thread::spawn(move || shared.scheduler.work()));
        DEVICES.insert(*handle, device);
    }
    vk::Result::SUCCESS
}

unsafe extern "system" fn destroy_device(
    handle: vk::Device,
    allocator: Option<&vk::AllocationCallbacks>,
) {
    // SAFETY: the command's contract.
    let Some(device) = (unsafe { DEVICES.remove(handle) }) else { return };
    device.scheduler.stop();
    if let Some(worker) = lock(&device.worker).take() {
        worker.join().expect("the scheduler does not panic");
    }
    // SAFETY: the command's contract, and the worker has ended.
    unsafe { device.next.commands.destroy_device(allocator) }
}

unsafe extern "system" fn get_queue(
    device: vk::Device,
    family: u32,
    index: u32,
    queue: *mut vk::Queue,
) {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(device);
        let found = device.queues.iter().find(|own| (own.family, own.index) == (family, index));
        queue.write(found.map_or(vk::Queue::null(), Queue::handle));
    }
}

unsafe extern "system" fn get_queue2(
    device: vk::Device,
    info: &vk::DeviceQueueInfo2,
    queue: *mut vk::Queue,
) {
    // SAFETY: the command's contract.
    unsafe { get_queue(device, info.queue_family_index, info.queue_index, queue) }
}

extern "system" fn begin_label(_: vk::Queue, _: *const vk::DebugUtilsLabelEXT) {}

extern "system" fn end_label(_: vk::Queue) {}

unsafe extern "system" fn set_name(
    device: vk::Device,
    info: &vk::DebugUtilsObjectNameInfoEXT,
) -> vk::Result {
    if info.object_type == vk::ObjectType::QUEUE {
        return vk::Result::SUCCESS;
    }
    // SAFETY: the command's contract.
    unsafe {
        let next: vk::PFN_vkSetDebugUtilsObjectNameEXT =
            DEVICES.get(device).next.command(c"vkSetDebugUtilsObjectNameEXT");
        next(device, info)
    }
}
