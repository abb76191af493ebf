//! An executor's timeline semaphores, one for each queue.
//!
//! Every batch raises its queue's timeline by one, so each event of a plan is one value of its
//! producer's queue in each frame. A queue signals in order, so no other producer can reach that value first.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use ash::vk;

use crate::Device;
use crate::device::QUEUES;
use crate::error::{Called, Result};

/// A value for each queue's timeline.
pub(crate) type Values = [u64; 3];

pub(crate) struct Timelines {
    pub device: Device,
    /// Null for a queue that the device lacks.
    pub semaphores: [vk::Semaphore; 3],
    submitted: [AtomicU64; 3],
    /// What the host has seen them reach.
    completed: [AtomicU64; 3],
    /// Whether a frame has claimed its imports and is not yet all submitted.
    pub mid_frame: AtomicBool,
}

pub(crate) fn create_timeline(
    device: &Device,
    name: &str,
    export: vk::ExternalSemaphoreHandleTypeFlags,
) -> Result<vk::Semaphore> {
    let mut kind =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let mut exported = vk::ExportSemaphoreCreateInfo::default().handle_types(export);
    let mut info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    if !export.is_empty() {
        info = info.push_next(&mut exported);
    }
    // SAFETY: the device has timeline semaphores, and nothing else has the new one yet.
    unsafe {
        let semaphore = device.raw().create_semaphore(&info, None).called("vkCreateSemaphore")?;
        device.set_name(semaphore, name);
        Ok(semaphore)
    }
}

/// Whether the wait ended before the time-out.
///
/// # Safety
/// The semaphores in `info` are timelines of `device`.
pub(crate) unsafe fn wait_for(
    device: &Device,
    info: &vk::SemaphoreWaitInfo<'_>,
    timeout: Duration,
) -> Result<bool> {
    let nanoseconds = u64::try_from(timeout.as_nanos()).unwrap_or(u64::MAX);
    // SAFETY: the caller's promise.
    match unsafe { device.raw().wait_semaphores(info, nanoseconds) } {
        Err(vk::Result::TIMEOUT) => Ok(false),
        result => device.note(result.called("vkWaitSemaphores")).map(|()| true),
    }
}

/// A wait or a signal that covers all commands.
pub(crate) fn point(semaphore: vk::Semaphore, value: u64) -> vk::SemaphoreSubmitInfo<'static> {
    vk::SemaphoreSubmitInfo::default()
        .semaphore(semaphore)
        .value(value)
        .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
}

impl Timelines {
    pub fn new(device: &Device) -> Result<Self> {
        let mut this = Self {
            device: device.clone(),
            semaphores: Default::default(),
            submitted: Default::default(),
            completed: Default::default(),
            mid_frame: AtomicBool::new(false),
        };
        for queue in device.target().queues() {
            let name = format!("{queue} queue's events");
            this.semaphores[queue as usize] = create_timeline(device, &name, Default::default())?;
        }
        Ok(this)
    }

    #[inline]
    pub fn submitted(&self) -> Values {
        self.submitted.each_ref().map(|value| value.load(Ordering::Acquire))
    }

    #[inline]
    pub fn set_submitted(&self, queue: usize, value: u64) {
        self.submitted[queue].store(value, Ordering::Release);
    }

    /// Whether the host has seen `queue` reach `value`.
    #[inline]
    pub fn has_seen(&self, queue: usize, value: u64) -> bool {
        self.completed[queue].load(Ordering::Acquire) >= value
    }

    /// A wait for each of `values` that the host has not seen reached.
    pub fn unseen(&self, values: Values) -> impl Iterator<Item = vk::SemaphoreSubmitInfo<'static>> {
        let queues = (0..3).filter(move |&queue| !self.has_seen(queue, values[queue]));
        queues.map(move |queue| point(self.semaphores[queue], values[queue]))
    }

    /// Whether every queue reached its value before the time-out.
    pub fn wait(&self, values: Values, timeout: Duration) -> Result<bool> {
        let (mut semaphores, mut wanted, mut count) = ([vk::Semaphore::null(); 3], [0; 3], 0);
        for (queue, value) in values.into_iter().enumerate() {
            if !self.has_seen(queue, value) {
                (semaphores[count], wanted[count]) = (self.semaphores[queue], value);
                count += 1;
            }
        }
        if count == 0 {
            return Ok(true);
        }
        let info = vk::SemaphoreWaitInfo::default()
            .semaphores(&semaphores[..count])
            .values(&wanted[..count]);
        // SAFETY: only a queue that exists has a value above 0.
        let reached = unsafe { wait_for(&self.device, &info, timeout) }?;
        for (completed, value) in self.completed.iter().zip(values) {
            // Two threads may race here, and the loser only makes a later wait ask the driver again.
            if reached && completed.load(Ordering::Relaxed) < value {
                completed.store(value, Ordering::Release);
            }
        }
        Ok(reached)
    }

    /// The value that a queue has reached by now.
    pub fn value(&self, queue: usize) -> Result<u64> {
        if self.device.target().family(QUEUES[queue]).is_none() {
            return Ok(0);
        }
        // SAFETY: the semaphore is a timeline of this device.
        unsafe { self.device.raw().get_semaphore_counter_value(self.semaphores[queue]) }
            .called("vkGetSemaphoreCounterValue")
    }
}

impl Drop for Timelines {
    fn drop(&mut self) {
        for semaphore in self.semaphores {
            // SAFETY: each executor that submitted a use of them holds them until that is done.
            unsafe { self.device.raw().destroy_semaphore(semaphore, None) };
        }
    }
}
