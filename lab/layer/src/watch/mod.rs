//! The layer that counts, reports and injects faults.

mod census;
mod commands;
mod faults;
mod journal;
mod objects;
mod submit;

use crate::chain::{Negotiation, NextDevice, NextInstance, Registry, array, base_name, hook, lock};
use crate::protocol::{Reply, record, request};
use ash::vk::{self, Handle};
use std::collections::HashMap;
use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr;
use std::sync::{Arc, Mutex};

static INSTANCES: Registry<Instance> = Registry::new();
static DEVICES: Registry<Device> = Registry::new();

struct Instance {
    next: NextInstance,
    messenger: vk::DebugUtilsMessengerEXT,
}

struct Device {
    next: NextDevice,
    families: Mutex<HashMap<vk::Queue, u32>>,
    objects: Mutex<objects::Live>,
    loss: faults::Loss,
}

/// The entry point that the manifest names.
#[unsafe(no_mangle)]
extern "system" fn fenceline_lab_watch(negotiation: &mut Negotiation) -> vk::Result {
    negotiation.accept(instance_lookup, device_lookup)
}

/// See [`crate::protocol::Control`].
#[unsafe(no_mangle)]
unsafe extern "C" fn fenceline_lab_control(
    text: *const c_char,
    reply: Reply,
    context: *mut c_void,
) {
    // SAFETY: the protocol passes a C string.
    let answer = match &*unsafe { CStr::from_ptr(text) }.to_string_lossy() {
        request::CENSUS => census::text(),
        request::DISARM => faults::arm(None),
        injection => faults::arm(injection.parse().ok()),
    };
    let answer = CString::new(answer).unwrap_or_default();
    // SAFETY: the caller's function gets the caller's context.
    unsafe { reply(answer.as_ptr(), context) }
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
        other => device_hook(other),
    };
    // SAFETY: the command's contract.
    unsafe { INSTANCES.get(instance) }.next.find(name).map(|next| own.unwrap_or(next))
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
        _ => objects::find(name).or_else(|| submit::find(name)).or_else(|| commands::find(name)),
    }
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    instance: *mut vk::Instance,
) -> vk::Result {
    let messenger_info = vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
        .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
        .pfn_user_callback(Some(journal::validation_message));
    // In the chain, it hears of faults in making and destroying the instance itself.
    let chained = vk::DebugUtilsMessengerCreateInfoEXT { p_next: info.p_next, ..messenger_info };
    // SAFETY: the command's contract; the added extension is one that the loader itself provides.
    unsafe {
        let mut extensions =
            array(info.pp_enabled_extension_names, info.enabled_extension_count).to_vec();
        if !extensions.iter().any(|&name| CStr::from_ptr(name) == ash::ext::debug_utils::NAME) {
            extensions.push(ash::ext::debug_utils::NAME.as_ptr());
        }
        let mut info = info.enabled_extension_names(&extensions);
        info.p_next = ptr::from_ref(&chained).cast();
        let next = match NextInstance::create(&info, allocator, instance) {
            Ok(next) => next,
            Err(error) => return error,
        };
        let create = next.debug_utils.create_debug_utils_messenger_ext;
        let mut messenger = vk::DebugUtilsMessengerEXT::null();
        if let Err(error) = create(*instance, &messenger_info, ptr::null(), &mut messenger).result()
        {
            journal::write(record::ERROR, &format!("cannot listen to validation: {error}"));
        }
        INSTANCES.insert(*instance, Arc::new(Instance { next, messenger }));
    }
    journal::write(record::CREATED, "VkInstance");
    vk::Result::SUCCESS
}

unsafe extern "system" fn destroy_instance(
    handle: vk::Instance,
    allocator: Option<&vk::AllocationCallbacks>,
) {
    // SAFETY: the command's contract; the messenger is this layer's own.
    unsafe {
        let Some(instance) = INSTANCES.remove(handle) else { return };
        let destroy = instance.next.debug_utils.destroy_debug_utils_messenger_ext;
        destroy(handle, instance.messenger, ptr::null());
        instance.next.commands.destroy_instance(allocator);
    }
    journal::write(record::DESTROYED, "VkInstance");
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    handle: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let instance = INSTANCES.get(physical);
        let next = match instance.next.create_device(physical, info, allocator, handle) {
            Ok(next) => next,
            Err(error) => return error,
        };
        if is_validated(&instance.next, physical) {
            journal::write(record::VALIDATED, "");
        }
        let (families, objects, loss) = Default::default();
        DEVICES.insert(*handle, Arc::new(Device { next, families, objects, loss }));
    }
    journal::write(record::CREATED, "VkDevice");
    vk::Result::SUCCESS
}

/// Whether the validation layer is below: the loader passes over a layer that it cannot load.
///
/// # Safety
///
/// `physical` is a device of the instance.
unsafe fn is_validated(next: &NextInstance, physical: vk::PhysicalDevice) -> bool {
    let mut tools = [vk::PhysicalDeviceToolProperties::default(); 16];
    let mut count = tools.len() as u32;
    // The extension's command, since the core one is an error in a program for Vulkan 1.2.
    let list = next.tools.get_physical_device_tool_properties_ext;
    // SAFETY: the caller's promise, and `tools` has room for `count`.
    let _ = unsafe { list(physical, &mut count, tools.as_mut_ptr()) };
    tools.iter().any(|tool| tool.purposes.contains(vk::ToolPurposeFlags::VALIDATION))
}

unsafe extern "system" fn destroy_device(
    handle: vk::Device,
    allocator: Option<&vk::AllocationCallbacks>,
) {
    // SAFETY: the command's contract.
    let Some(device) = (unsafe { DEVICES.remove(handle) }) else { return };
    for leak in lock(&device.objects).leaks() {
        journal::write(record::LEAKED, &leak);
    }
    // SAFETY: the command's contract.
    unsafe { device.next.commands.destroy_device(allocator) };
    journal::write(record::CENSUS, &format!("{} {}", std::process::id(), census::text()));
    journal::write(record::DESTROYED, "VkDevice");
}
