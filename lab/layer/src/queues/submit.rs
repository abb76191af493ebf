//! The commands that feed the scheduler or wait for it.

use super::DEVICES;
use crate::batch::{Submit, is_timeline};
use crate::chain::{array, hook};
use ash::vk;

pub fn find(name: &str) -> vk::PFN_vkVoidFunction {
    match name {
        "vkQueueSubmit" => hook!(submit::<vk::SubmitInfo>),
        "vkQueueSubmit2" => hook!(submit::<vk::SubmitInfo2>),
        "vkQueuePresent" => hook!(present),
        "vkQueueWaitIdle" => hook!(queue_wait_idle),
        "vkDeviceWaitIdle" => hook!(device_wait_idle),
        "vkWaitSemaphores" => hook!(wait_semaphores),
        "vkWaitForFences" => hook!(wait_for_fences),
        "vkSignalSemaphore" => hook!(signal_semaphore),
        "vkCreateSemaphore" => hook!(create_semaphore),
        "vkDestroySemaphore" => hook!(destroy_semaphore),
        _ => None,
    }
}

unsafe extern "system" fn submit<S: Submit>(
    queue: vk::Queue,
    count: u32,
    infos: *const S,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(queue);
        let batches = array(infos, count).iter().map(|info| info.copy()).collect();
        device.scheduler.hold(device.lane(queue), batches, fence)
    }
}

/// A present returns the swapchain's state, so it cannot be held: it waits for its turn instead.
unsafe extern "system" fn present(queue: vk::Queue, info: &vk::PresentInfoKHR) -> vk::Result {
    // SAFETY: the command's contract, and the scheduler lends its queue under a lock.
    unsafe {
        let device = DEVICES.get(queue);
        let waits = array(info.p_wait_semaphores, info.wait_semaphore_count);
        let next: vk::PFN_vkQueuePresentKHR = device.next.command(c"vkQueuePresentKHR");
        match device.scheduler.drain(Some(device.lane(queue)), waits) {
            vk::Result::SUCCESS => next(*device.scheduler.real_queue(), info),
            error => error,
        }
    }
}

unsafe extern "system" fn queue_wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: the command's contract.
    let device = unsafe { DEVICES.get(queue) };
    device.scheduler.wait_idle(Some(device.lane(queue)))
}

unsafe extern "system" fn device_wait_idle(device: vk::Device) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe { DEVICES.get(device) }.scheduler.wait_idle(None)
}

unsafe extern "system" fn wait_semaphores(
    handle: vk::Device,
    info: *const vk::SemaphoreWaitInfo,
    timeout: u64,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        let next = device.next.commands.fp_v1_2().wait_semaphores;
        device.scheduler.host_wait(timeout, |timeout| next(handle, info, timeout))
    }
}

unsafe extern "system" fn wait_for_fences(
    handle: vk::Device,
    count: u32,
    fences: *const vk::Fence,
    all: vk::Bool32,
    timeout: u64,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        let next = device.next.commands.fp_v1_0().wait_for_fences;
        device.scheduler.host_wait(timeout, |timeout| next(handle, count, fences, all, timeout))
    }
}

unsafe extern "system" fn signal_semaphore(
    handle: vk::Device,
    info: *const vk::SemaphoreSignalInfo,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        let result = (device.next.commands.fp_v1_2().signal_semaphore)(handle, info);
        device.scheduler.wake();
        result
    }
}

unsafe extern "system" fn create_semaphore(
    handle: vk::Device,
    info: &vk::SemaphoreCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    semaphore: *mut vk::Semaphore,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        let next = device.next.commands.fp_v1_0().create_semaphore;
        let result = next(handle, info, allocator, semaphore);
        if result == vk::Result::SUCCESS && is_timeline(info) {
            device.scheduler.add_timeline(*semaphore);
        }
        result
    }
}

unsafe extern "system" fn destroy_semaphore(
    handle: vk::Device,
    semaphore: vk::Semaphore,
    allocator: Option<&vk::AllocationCallbacks>,
) {
    // SAFETY: the command's contract.
    let device = unsafe { DEVICES.get(handle) };
    device.scheduler.forget(semaphore);
    // The program may have seen a signal while the worker is still inside the submit that gave it.
    let _queue = device.scheduler.real_queue();
    // SAFETY: the command's contract.
    unsafe { device.next.commands.destroy_semaphore(semaphore, allocator) }
}
