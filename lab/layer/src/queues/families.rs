//! The queue families that the program sees.

use super::INSTANCES;
use crate::chain::hook;
use crate::protocol::{self, setting};
use ash::vk;

pub fn find(name: &str) -> vk::PFN_vkVoidFunction {
    match name {
        "vkGetPhysicalDeviceQueueFamilyProperties" => hook!(properties),
        "vkGetPhysicalDeviceQueueFamilyProperties2" => hook!(properties2),
        "vkGetPhysicalDeviceSurfaceSupport" => hook!(surface_support),
        _ => None,
    }
}

/// # Safety
///
/// `physical` is a live physical device.
unsafe fn families(physical: vk::PhysicalDevice) -> Vec<vk::QueueFamilyProperties> {
    // SAFETY: the caller's promise.
    let real = unsafe {
        INSTANCES.get(physical).commands.get_physical_device_queue_family_properties(physical)[0]
    };
    let family = |queues: &str| {
        let (kind, side) = match queues.chars().next() {
            Some('g') => (vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE, 1),
            Some('c') => (vk::QueueFlags::COMPUTE, 1),
            _ => (vk::QueueFlags::TRANSFER, setting(protocol::GRANULARITY).unwrap_or(1)),
        };
        vk::QueueFamilyProperties {
            queue_flags: kind | vk::QueueFlags::TRANSFER,
            queue_count: queues.len() as u32,
            timestamp_valid_bits: real.timestamp_valid_bits,
            min_image_transfer_granularity: vk::Extent3D { width: side, height: side, depth: side },
        }
    };
    let listed: Option<String> = setting(protocol::FAMILIES);
    listed.as_deref().unwrap_or("g,c,t").split(',').map(family).collect()
}

/// Answers either half of Vulkan's count-then-fill idiom.
///
/// # Safety
///
/// `physical` is a live physical device, and `output` is null or has room for `count` values.
unsafe fn enumerate<T>(
    physical: vk::PhysicalDevice,
    count: *mut u32,
    output: *mut T,
    store: impl Fn(*mut T, vk::QueueFamilyProperties),
) {
    // SAFETY: the caller's promise.
    unsafe {
        let mut families = families(physical);
        if !output.is_null() {
            families.truncate(*count as usize);
            for (index, family) in families.iter().enumerate() {
                store(output.add(index), *family);
            }
        }
        count.write(families.len() as u32);
    }
}

unsafe extern "system" fn properties(
    physical: vk::PhysicalDevice,
    count: *mut u32,
    output: *mut vk::QueueFamilyProperties,
) {
    // SAFETY: the command's contract.
    unsafe { enumerate(physical, count, output, |slot, family| slot.write(family)) }
}

unsafe extern "system" fn properties2(
    physical: vk::PhysicalDevice,
    count: *mut u32,
    output: *mut vk::QueueFamilyProperties2,
) {
    // SAFETY: the command's contract.
    unsafe {
        enumerate(physical, count, output, |slot, family| (*slot).queue_family_properties = family)
    }
}

unsafe extern "system" fn surface_support(
    physical: vk::PhysicalDevice,
    family: u32,
    surface: vk::SurfaceKHR,
    supported: *mut vk::Bool32,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        if family != setting(protocol::PRESENT_FAMILY).unwrap_or(0) {
            supported.write(vk::FALSE);
            return vk::Result::SUCCESS;
        }
        let next = INSTANCES.get(physical).surface.get_physical_device_surface_support_khr;
        next(physical, 0, surface, supported)
    }
}
