//! Knowing that presents have run.
//!
//! Core Vulkan has no signal for the end of a present, so an empty batch after it on its queue stands
//! for one. Waiting for an idle queue would have no time-out, and would wait for later frames too.

use std::time::Duration;

use ash::vk;

use crate::error::Result;
use crate::timeline::{create_timeline, point, wait_for};
use crate::{Device, RunError};

#[derive(Default)]
pub(super) struct Marks {
    /// Null until the first mark.
    semaphore: vk::Semaphore,
    last: u64,
    /// Whether there has been a present since the last mark.
    pub behind: bool,
}

impl Marks {
    /// A mark after all presents so far on `queue`.
    pub fn mark(&mut self, device: &Device, queue: usize) -> Result<u64> {
        if self.behind {
            if self.semaphore == vk::Semaphore::null() {
                self.semaphore = create_timeline(device, "presents", Default::default())?;
            }
            let signals = [point(self.semaphore, self.last + 1)];
            let batch = vk::SubmitInfo2::default().signal_semaphore_infos(&signals);
            // SAFETY: only this queue signals the timeline, with growing values.
            unsafe { device.submit(queue, &[batch]) }?;
            (self.last, self.behind) = (self.last + 1, false);
        }
        Ok(self.last)
    }

    pub fn reaches(&self, device: &Device, mark: u64, timeout: Duration) -> Result<bool> {
        let (semaphores, values) = ([self.semaphore], [mark]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: a mark above 0 is of a timeline of the device.
        Ok(mark == 0 || unsafe { wait_for(device, &info, timeout) }?)
    }

    /// Waits for all presents, and ends the marks. `false` if one may still run.
    pub fn finish(mut self, device: &Device, queue: usize, timeout: Duration) -> bool {
        let mut wait = || {
            let mark = self.mark(device, queue)?;
            self.reaches(device, mark, timeout)
        };
        // No caller can hear of a failure, so it tries twice.
        let done = matches!(wait().or_else(|_| wait()), Ok(true) | Err(RunError::DeviceLost));
        if done {
            // SAFETY: its last signal has run.
            unsafe { device.raw().destroy_semaphore(self.semaphore, None) };
        }
        done
    }
}
