//! One form for the batches of `vkQueueSubmit` and `vkQueueSubmit2`.

use crate::chain::{array, extension};
use ash::vk;

/// A copy of a submitted batch. A binary semaphore's value means nothing.
#[derive(Default)]
pub struct Batch {
    pub waits: Vec<(vk::Semaphore, u64)>,
    pub commands: Vec<vk::CommandBuffer>,
    pub signals: Vec<(vk::Semaphore, u64)>,
}

/// `VkSubmitInfo` or `VkSubmitInfo2`.
pub trait Submit {
    /// The command that takes this structure.
    const COMMAND: &std::ffi::CStr;

    /// # Safety
    ///
    /// The structure's pointers are valid.
    unsafe fn copy(&self) -> Batch;
}

impl Submit for vk::SubmitInfo<'_> {
    const COMMAND: &'static std::ffi::CStr = c"vkQueueSubmit";

    unsafe fn copy(&self) -> Batch {
        let paired = |semaphores: &[vk::Semaphore], values: &[u64]| {
            let values = values.iter().copied().chain(std::iter::repeat(0));
            semaphores.iter().copied().zip(values).collect()
        };
        // SAFETY: the caller's promise.
        unsafe {
            let values = extension::<vk::TimelineSemaphoreSubmitInfo>(self.p_next);
            let values = values.copied().unwrap_or_default();
            Batch {
                waits: paired(
                    array(self.p_wait_semaphores, self.wait_semaphore_count),
                    array(values.p_wait_semaphore_values, values.wait_semaphore_value_count),
                ),
                commands: array(self.p_command_buffers, self.command_buffer_count).to_vec(),
                signals: paired(
                    array(self.p_signal_semaphores, self.signal_semaphore_count),
                    array(values.p_signal_semaphore_values, values.signal_semaphore_value_count),
                ),
            }
        }
    }
}

impl Submit for vk::SubmitInfo2<'_> {
    const COMMAND: &'static std::ffi::CStr = c"vkQueueSubmit2";

    unsafe fn copy(&self) -> Batch {
        let paired = |infos: &[vk::SemaphoreSubmitInfo]| {
            infos.iter().map(|info| (info.semaphore, info.value)).collect()
        };
        // SAFETY: the caller's promise.
        unsafe {
            let commands = array(self.p_command_buffer_infos, self.command_buffer_info_count);
            Batch {
                waits: paired(array(self.p_wait_semaphore_infos, self.wait_semaphore_info_count)),
                commands: commands.iter().map(|info| info.command_buffer).collect(),
                signals: paired(array(
                    self.p_signal_semaphore_infos,
                    self.signal_semaphore_info_count,
                )),
            }
        }
    }
}

/// Whether `info` makes a timeline semaphore.
///
/// # Safety
///
/// Its chain is valid.
pub unsafe fn is_timeline(info: &vk::SemaphoreCreateInfo) -> bool {
    // SAFETY: the caller's promise.
    unsafe { extension::<vk::SemaphoreTypeCreateInfo>(info.p_next) }
        .is_some_and(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE)
}
