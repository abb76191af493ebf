//! Waiting for frames on the host, and freeing what they held.

use std::fmt::Write;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::{Executor, Submission};
use crate::RunError;
use crate::device::QUEUES;
use crate::error::Result;
use crate::event::{outlast, outlast_listeners};
use crate::timeline::Values;

impl Executor {
    /// Whether a frame is done, with all frames before it. It never blocks.
    pub fn is_done(&self, submission: Submission) -> Result<bool> {
        self.check_own(submission)?;
        self.timelines.wait(submission.ends, Duration::ZERO)
    }

    /// Blocks until a frame is done, with all frames before it.
    ///
    /// # Errors
    /// [`RunError::Timeout`] after the [time-out](crate::Settings::timeout), with what holds the frame up.
    pub fn wait(&mut self, submission: Submission) -> Result<()> {
        self.check_own(submission)?;
        self.wait_until(submission.ends)?;
        for slot in 0..self.slots.len() {
            if self.slots[slot].frame <= submission.frame {
                self.release_slot(slot);
            }
        }
        Ok(())
    }

    /// Blocks until all of this executor's work is done, and frees all that waited for that, its hold on
    /// imports included. The rest of the device may stay busy.
    pub fn wait_idle(&mut self) -> Result<()> {
        self.wait_until(self.timelines.submitted())?;
        if let Some(compiled) = self.cache.plans.first_mut() {
            compiled.unbind_shared(&mut self.garbage);
            self.last_plan = None;
        }
        self.collect();
        self.helper.iter_mut().try_for_each(|helper| helper.wait_idle())
    }

    pub(super) fn check_own(&self, submission: Submission) -> Result<()> {
        if submission.executor == self.id {
            return Ok(());
        }
        Err(RunError::Misuse(
            "that frame was submitted by another executor; ask that one".to_owned(),
        ))
    }

    pub(super) fn wait_until(&self, values: Values) -> Result<()> {
        if self.device.is_lost() {
            return Err(RunError::DeviceLost);
        }
        match self.timelines.wait(values, self.settings.timeout)? {
            true => Ok(()),
            false => Err(RunError::Timeout(self.explain(values))),
        }
    }

    /// What a wait for `values` is held up by.
    #[cold]
    fn explain(&self, values: Values) -> String {
        let mut text = format!("waited {:?} for a frame", self.settings.timeout);
        for (queue, value) in values.into_iter().enumerate() {
            let Some(now) = self.timelines.value(queue).ok().filter(|&now| now < value) else {
                continue;
            };
            let kind = QUEUES[queue];
            let _ = write!(text, "; the {kind} queue's event is at {now} and must reach {value}");
            let producer = self.slots.iter().find_map(|slot| {
                let (id, base) = slot.plan?;
                let compiled = self.cache.get(id)?;
                let mut batches = compiled.program.batches.iter();
                let next =
                    batches.find(|it| it.queue == queue && base[queue] + it.number == now + 1)?;
                Some((compiled.graph.pass_name(next.producer?), slot.frame))
            });
            if let Some((pass, frame)) = producer {
                let _ =
                    write!(text, ", and its next signal follows pass {pass:?} of frame {frame}");
            }
        }
        self.device.0.waits.each_unmet(|event, value, waiter| {
            let _ = write!(text, "; {waiter:?} waits for {}", event.explain(value));
        });
        text
    }

    /// The slot's frame must be done.
    fn release_slot(&mut self, slot: usize) {
        if std::mem::take(&mut self.slots[slot].timed) {
            self.read_timestamps(slot);
        }
        self.slots[slot].release();
    }

    /// Waits for the last frame of the next frame's slot.
    pub(super) fn reuse_slot(&mut self) -> Result<()> {
        let slot = self.slot_index();
        self.wait_until(self.slots[slot].ends)?;
        self.release_slot(slot);
        self.slots[slot].plan = None;
        if std::mem::take(&mut self.starved) {
            // What the last frame gave up would otherwise be held until its own slot is reused.
            self.collect();
        }
        if self.helper_busy {
            self.helper_busy = self.helper.as_mut().is_some_and(|helper| !helper.collect());
        }
        Ok(())
    }

    /// Frees what frames that are done held, without blocking. Says whether all are done.
    pub(super) fn collect(&mut self) -> bool {
        let is_done =
            |this: &Self, ends| this.timelines.wait(ends, Duration::ZERO).unwrap_or(false);
        let idle = is_done(self, self.timelines.submitted());
        for slot in 0..self.slots.len() {
            if idle || is_done(self, self.slots[slot].ends) {
                self.release_slot(slot);
            }
        }
        if idle {
            self.garbage.clear();
        }
        idle
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        self.timelines.mid_frame.store(false, Ordering::Release);
        let slots = self.slots.iter().chain(self.helper.iter().flat_map(|helper| &helper.slots));
        let waits =
            slots.flat_map(|slot| &slot.waits).map(|wait| (&**wait.event.core(), wait.value));
        if !outlast(&self.timelines, self.timelines.submitted(), waits, self.settings.timeout) {
            // Destroying what the device may still use is undefined, and leaking it is not.
            tracing::error!("{}; leaking the executor", self.explain(self.timelines.submitted()));
            std::mem::forget((
                std::mem::take(&mut self.slots),
                std::mem::take(&mut self.cache),
                std::mem::take(&mut self.results),
                std::mem::take(&mut self.garbage),
                self.timelines.clone(),
            ));
        }
        outlast_listeners(&self.device);
    }
}
