//! The commands that use queues, and signals from the host.

use super::faults::{self, MEMORY, PROGRESS, SWAPCHAIN};
use super::{DEVICES, census};
use crate::batch::Submit;
use crate::chain::{array, code, hook, lock};
use ash::vk;

pub fn find(name: &str) -> vk::PFN_vkVoidFunction {
    match name {
        "vkGetDeviceQueue" => hook!(get_queue),
        "vkGetDeviceQueue2" => hook!(get_queue2),
        "vkQueueSubmit" => hook!(submit::<vk::SubmitInfo>),
        "vkQueueSubmit2" => hook!(submit::<vk::SubmitInfo2>),
        "vkSignalSemaphore" => hook!(signal_semaphore),
        "vkAcquireNextImage" => hook!(acquire),
        "vkQueuePresent" => hook!(present),
        _ => None,
    }
}

unsafe extern "system" fn get_queue(
    handle: vk::Device,
    family: u32,
    index: u32,
    queue: *mut vk::Queue,
) {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        queue.write(device.next.commands.get_device_queue(family, index));
        lock(&device.families).insert(*queue, family);
    }
}

unsafe extern "system" fn get_queue2(
    handle: vk::Device,
    info: &vk::DeviceQueueInfo2,
    queue: *mut vk::Queue,
) {
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        queue.write(device.next.commands.get_device_queue2(info));
        lock(&device.families).insert(*queue, info.queue_family_index);
    }
}

unsafe extern "system" fn submit<S: Submit>(
    queue: vk::Queue,
    count: u32,
    infos: *const S,
    fence: vk::Fence,
) -> vk::Result {
    type Next<S> = unsafe extern "system" fn(vk::Queue, u32, *const S, vk::Fence) -> vk::Result;
    // SAFETY: the command's contract.
    let call = || unsafe {
        let device = DEVICES.get(queue);
        device.enter(S::COMMAND, PROGRESS)?;
        let mut timelines = device.loss.timelines();
        if device.loss.is_lost() {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        device.next.command::<Next<S>>(S::COMMAND)(queue, count, infos, fence).result()?;
        census::add(&format!("batches.{}", lock(&device.families)[&queue]), count.into());
        for info in array(infos, count) {
            let batch = info.copy();
            census::add("semaphore_waits", batch.waits.len() as i64);
            census::add("semaphore_signals", batch.signals.len() as i64);
            faults::note(&mut timelines, &batch);
        }
        Ok(())
    };
    code(call())
}

unsafe extern "system" fn signal_semaphore(
    handle: vk::Device,
    info: &vk::SemaphoreSignalInfo,
) -> vk::Result {
    // SAFETY: the command's contract.
    let call = || unsafe {
        let device = DEVICES.get(handle);
        device.enter(c"vkSignalSemaphore", MEMORY)?;
        let _timelines = device.loss.timelines();
        // Losing the device may have taken the semaphore past this value.
        if device.loss.is_lost() { Ok(()) } else { device.next.commands.signal_semaphore(info) }
    };
    code(call())
}

unsafe extern "system" fn acquire(
    handle: vk::Device,
    swapchain: vk::SwapchainKHR,
    timeout: u64,
    semaphore: vk::Semaphore,
    fence: vk::Fence,
    index: *mut u32,
) -> vk::Result {
    let name = c"vkAcquireNextImageKHR";
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(handle);
        let injected = code(device.enter(name, SWAPCHAIN));
        if injected.as_raw() < 0 {
            return injected;
        }
        let next: vk::PFN_vkAcquireNextImageKHR = device.next.command(name);
        match next(handle, swapchain, timeout, semaphore, fence, index) {
            vk::Result::SUCCESS => injected,
            real => real,
        }
    }
}

unsafe extern "system" fn present(queue: vk::Queue, info: &vk::PresentInfoKHR) -> vk::Result {
    let name = c"vkQueuePresentKHR";
    // SAFETY: the command's contract.
    unsafe {
        let device = DEVICES.get(queue);
        let injected = code(device.enter(name, SWAPCHAIN));
        // A present that finds its swapchain out of date still waits for its semaphores.
        if let vk::Result::SUCCESS
        | vk::Result::SUBOPTIMAL_KHR
        | vk::Result::ERROR_OUT_OF_DATE_KHR = injected
        {
            census::add(&format!("presents.{}", lock(&device.families)[&queue]), 1);
            let real = device.next.command::<vk::PFN_vkQueuePresentKHR>(name)(queue, info);
            if injected == vk::Result::SUCCESS {
                return real;
            }
        }
        if !info.p_results.is_null() {
            (0..info.swapchain_count as usize)
                .for_each(|at| info.p_results.add(at).write(injected));
        }
        injected
    }
}
