//! Decides which call fails, and plays a lost device.

use super::{Device, census, journal};
use crate::batch::Batch;
use crate::chain::lock;
use crate::protocol::{self, Fault, Injection, record, setting};
use ash::vk;
use std::collections::HashMap;
use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard};
use std::time::Duration;

/// The faults of a command that only allocates.
pub const MEMORY: &[Fault] = &[Fault::OutOfMemory];
/// The faults of a command that deals with the device's progress.
pub const PROGRESS: &[Fault] = &[Fault::OutOfMemory, Fault::DeviceLost];
/// The faults of an acquire or a present.
pub const SWAPCHAIN: &[Fault] =
    &[Fault::OutOfMemory, Fault::DeviceLost, Fault::OutOfDate, Fault::Suboptimal];

struct Trigger {
    armed: Option<Injection>,
    failed: String,
}

static TRIGGER: LazyLock<Mutex<Trigger>> = LazyLock::new(|| {
    Mutex::new(Trigger { armed: setting(protocol::INJECTION), failed: String::new() })
});

/// Replaces the injection, and returns the command that the last one failed, or nothing.
pub fn arm(armed: Option<Injection>) -> String {
    std::mem::replace(&mut *lock(&TRIGGER), Trigger { armed, failed: String::new() }).failed
}

fn due(command: &str, possible: &[Fault]) -> Option<Fault> {
    let mut trigger = lock(&TRIGGER);
    let injection = trigger.armed.as_mut()?;
    if !possible.contains(&injection.fault) || !command.starts_with(&injection.command) {
        return None;
    }
    if injection.skip > 0 {
        injection.skip -= 1;
        return None;
    }
    journal::write(record::INJECTED, command);
    trigger.failed = command.to_owned();
    trigger.armed.take().map(|injection| injection.fault)
}

/// What it takes to lose a device.
#[derive(Default)]
pub struct Loss {
    lost: AtomicBool,
    /// Held during submits and host signals, so that none slips in while the device is drained.
    timelines: Mutex<HashMap<vk::Semaphore, Timeline>>,
}

/// The highest values that submitted batches wait for and signal.
#[derive(Default)]
pub struct Timeline {
    awaited: u64,
    promised: u64,
}

impl Loss {
    pub fn is_lost(&self) -> bool {
        self.lost.load(Ordering::SeqCst)
    }

    pub fn timelines(&self) -> MutexGuard<'_, HashMap<vk::Semaphore, Timeline>> {
        lock(&self.timelines)
    }
}

/// Notes the timeline values of a batch that was submitted.
pub fn note(timelines: &mut HashMap<vk::Semaphore, Timeline>, batch: &Batch) {
    for (semaphore, value) in &batch.waits {
        timelines.entry(*semaphore).and_modify(|known| known.awaited = known.awaited.max(*value));
    }
    for (semaphore, value) in &batch.signals {
        timelines.entry(*semaphore).and_modify(|known| known.promised = known.promised.max(*value));
    }
}

impl Device {
    /// Counts a call, and gives the result to return in its place if it is to fail.
    pub(super) fn enter(&self, command: &CStr, possible: &[Fault]) -> Result<(), vk::Result> {
        census::call(command);
        if self.loss.is_lost() && possible.contains(&Fault::DeviceLost) {
            // Taking the lock waits for another thread to finish draining.
            drop(self.loss.timelines());
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        match due(&command.to_string_lossy(), possible) {
            None => Ok(()),
            Some(Fault::OutOfMemory) => Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
            Some(Fault::OutOfDate) => Err(vk::Result::ERROR_OUT_OF_DATE_KHR),
            Some(Fault::Suboptimal) => Err(vk::Result::SUBOPTIMAL_KHR),
            Some(Fault::DeviceLost) => {
                self.lose();
                Err(vk::Result::ERROR_DEVICE_LOST)
            }
        }
    }

    /// A program may destroy anything on a lost device. The driver and validation below know of no
    /// loss, so all work must really end first, even work that waits for a value nobody signals.
    fn lose(&self) {
        let timelines = self.loss.timelines();
        if self.loss.lost.swap(true, Ordering::SeqCst) {
            return;
        }
        let device = &self.next.commands;
        let mut unmet: Vec<_> =
            timelines.iter().filter(|(_, values)| values.awaited > values.promised).collect();
        while !unmet.is_empty() {
            // SAFETY: the lock keeps the semaphores alive. Each is signalled only once it has no
            // signal pending (VUID-VkSemaphoreSignalInfo-value-03259).
            unmet.retain(|&(&semaphore, values)| unsafe {
                let reached = device.get_semaphore_counter_value(semaphore).unwrap_or(u64::MAX);
                if (values.promised..values.awaited).contains(&reached) {
                    let info = vk::SemaphoreSignalInfo::default().semaphore(semaphore);
                    let _ = device.signal_semaphore(&info.value(values.awaited));
                }
                reached < values.promised
            });
            std::thread::sleep(Duration::from_millis(1));
        }
        // SAFETY: the lock keeps submits out. An error means that the device is lost in earnest.
        let _ = unsafe { device.device_wait_idle() };
    }
}
