//! A frame that waits for and signals the engine's own timeline semaphore.

use fenceline::ash::vk;
use fenceline::{BufferDesc, Device, Executor, Life, Queue, SharedEvent};

use crate::common::Result;
use crate::ensure;
use crate::mailbox::Mailbox;

pub fn run(device: &Device, frames: u64) -> Result<()> {
    let mut kind =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    // SAFETY: the device has timeline semaphores, and the frames are done when `take_turns` returns.
    unsafe {
        let semaphore = device.raw().create_semaphore(&info, None)?;
        let outcome = take_turns(device, semaphore, frames);
        device.raw().destroy_semaphore(semaphore, None);
        outcome
    }
}

/// The engine signals the odd values in raw Vulkan, and a pass answers with the even ones.
///
/// # Safety
/// `semaphore` is a timeline of the device, at 0, that nothing else uses.
unsafe fn take_turns(device: &Device, semaphore: vk::Semaphore, frames: u64) -> Result<()> {
    // SAFETY: the caller's promise, and each side signals only after the other.
    let turn = unsafe { SharedEvent::wrap(device, "engine's timeline", semaphore) };
    let (mailbox, mut executor) = (Mailbox::new(device, 1)?, Executor::new(device)?);
    for odd in (0..frames).map(|index| 2 * index + 1) {
        let mut frame = executor.frame();
        let (event, inbox) = (frame.event(&turn), mailbox.import(&mut frame));
        let echo = frame.buffer("echo", BufferDesc::new(4).life(Life::Readback));
        let pass =
            frame.transfer("echo").on(Queue::Transfer).wait(event, odd).signal(event, odd + 1);
        pass.copy_from(inbox.handle).copy_over(echo).record(move |pass| inbox.collect(pass, echo));
        let done = executor.submit(frame)?;

        let (semaphores, even) = ([semaphore], [odd + 1]);
        let signal = vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(odd);
        let answer = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&even);
        // SAFETY: the last pass is done and this one waits, for a value below the one that it signals.
        unsafe {
            // The word is written after the submit, so only a pass that waits can find it.
            mailbox.open(|words| words[0] = odd as u32);
            device.raw().signal_semaphore(&signal)?;
            device.raw().wait_semaphores(&answer, u64::MAX)?;
        }
        let found = executor.read(done, echo)?;
        ensure(found == (odd as u32).to_ne_bytes(), "a pass ran before the engine's signal")?;
    }
    Ok(())
}
