//! Work on one device that waits for work on another.

use std::time::Duration;

use fenceline::{Device, Executor, Queue, RunError, SharedEvent};

use crate::common::Result;
use crate::ensure;
use crate::mailbox::Mailbox;

/// One event, as the producer's device and the consumer's know it.
pub struct Link {
    signalled: SharedEvent,
    awaited: SharedEvent,
    /// Whether they are two semaphores, so that the host must pass each value on.
    forwarded: bool,
}

impl Link {
    /// Works between any two devices.
    pub fn through_the_host([producer, consumer]: [&Device; 2]) -> Result<Self> {
        let (signalled, awaited) =
            (SharedEvent::new(producer, "link")?, SharedEvent::new(consumer, "link")?);
        Ok(Self { signalled, awaited, forwarded: true })
    }

    /// `None` where the driver cannot export timeline semaphores.
    ///
    /// # Safety
    /// Both devices are of one GPU and driver.
    pub unsafe fn by_handle([producer, consumer]: [&Device; 2]) -> Result<Option<Self>> {
        if !producer.can_export_events() || !consumer.can_export_events() {
            return Ok(None);
        }
        let signalled = SharedEvent::exportable(producer, "link")?;
        // SAFETY: the caller's promise, and only the producer signals.
        #[cfg(unix)]
        let awaited = unsafe { SharedEvent::import_fd(consumer, "link", signalled.export_fd()?) }?;
        // SAFETY: the caller's promise. The event is exported once, and only the producer signals.
        #[cfg(windows)]
        let awaited = unsafe {
            use std::os::windows::io::AsHandle;
            SharedEvent::import_handle(consumer, "link", signalled.export_handle()?.as_handle())
        }?;
        Ok(Some(Self { signalled, awaited, forwarded: false }))
    }

    /// Submits each of the consumer's frames first, and checks that it ends after the producer's write.
    pub fn run(&self, frames: u64) -> Result<()> {
        let mut producer = Executor::new(self.signalled.device())?;
        let mut consumer = Executor::new(self.awaited.device())?;
        let mailbox = Mailbox::new(producer.device(), 1)?;
        let consumed = SharedEvent::new(consumer.device(), "consumed")?;
        for value in 1..=frames {
            let mut frame = consumer.frame();
            let (link, done) = (frame.event(&self.awaited), frame.event(&consumed));
            frame.compute("consume").on(Queue::Compute).wait(link, value).signal(done, value);
            consumer.submit(frame)?;
            if self.forwarded {
                self.signalled.forward(value, &self.awaited)?;
            }
            let early = consumed.wait(value, Duration::from_millis(10));
            ensure(matches!(early, Err(RunError::Timeout(_))), "the consumer did not wait")?;

            let mut frame = producer.frame();
            let (link, outbox) = (frame.event(&self.signalled), mailbox.import(&mut frame));
            let word = frame.upload("word", &(value as u32).to_ne_bytes());
            let pass = frame.transfer("produce").copy_from(word).copy_over(outbox.handle);
            pass.signal(link, value).record(move |pass| outbox.post(pass, word));
            producer.submit(frame)?;

            consumed.wait(value, Duration::from_secs(60))?;
            // SAFETY: the consumer's pass came after the producer's.
            let found = unsafe { mailbox.open(|words| words[0]) };
            ensure(found == value as u32, "the consumer ended before the producer's write")?;
        }
        Ok(())
    }
}
