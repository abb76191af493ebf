//! A shared event's semaphore, and the signals that are on their way to it.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ash::vk;

use crate::error::{Called, Result};
use crate::timeline::{Timelines, Values, wait_for};
use crate::{Device, RunError, lock};

pub(crate) struct Core {
    pub(super) device: Device,
    pub(super) name: Box<str>,
    pub(super) semaphore: vk::Semaphore,
    pub(super) owned: bool,
    pub(super) exportable: bool,
    /// The highest value that it is known to have reached.
    pub(super) seen: AtomicU64,
    /// By value, ascending.
    pub(super) promised: Mutex<VecDeque<Promised>>,
}

/// A value that a pass is to signal.
pub(super) struct Promised {
    value: u64,
    pass: Label,
    /// The queue that it is submitted to, once it is.
    queue: Option<usize>,
}

/// The start of a name, kept without an allocation.
#[derive(Clone, Copy)]
pub(crate) struct Label([u8; 63], u8);

impl Label {
    pub fn new(name: &str) -> Self {
        let mut bytes = [0; 63];
        let length = name.floor_char_boundary(bytes.len());
        bytes[..length].copy_from_slice(&name.as_bytes()[..length]);
        Self(bytes, length as u8)
    }
}

impl fmt::Debug for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        String::from_utf8_lossy(&self.0[..self.1.into()]).fmt(f)
    }
}

impl Core {
    pub fn value(&self) -> Result<u64> {
        // SAFETY: the semaphore is a timeline of the device.
        let value = unsafe { self.device.raw().get_semaphore_counter_value(self.semaphore) };
        let value = self.device.note(value.called("vkGetSemaphoreCounterValue"))?;
        self.seen.fetch_max(value, Ordering::Relaxed);
        Ok(value)
    }

    /// Notes a promised value whose frame is done.
    pub fn note_reached(&self, value: u64) {
        let mut promised = lock(&self.promised);
        self.seen.fetch_max(value, Ordering::Relaxed);
        while promised.pop_front_if(|promise| promise.value <= value).is_some() {}
    }

    pub(super) fn misuse(&self, text: fmt::Arguments<'_>) -> RunError {
        RunError::Misuse(format!("shared event {:?}: {text}", self.name))
    }

    /// VUID-VkSemaphoreSignalInfo-value-03260, and its like for submits.
    pub fn check_step(&self, value: u64) -> Result<()> {
        let most = self.device.0.max_timeline_step;
        let too_far = |now| value.saturating_sub(now) > most;
        if too_far(self.seen.load(Ordering::Relaxed))
            && let now = self.value()?
            && too_far(now)
        {
            return Err(self.misuse(format_args!(
                "{value} is too far ahead of its value {now}; this device allows steps of {most}"
            )));
        }
        Ok(())
    }

    /// The value now, with the promises that it has kept taken out of `promised`.
    fn catch_up(&self, promised: &mut VecDeque<Promised>) -> Result<u64> {
        let now = self.value()?;
        while promised.pop_front_if(|promise| promise.value <= now).is_some() {}
        Ok(now)
    }

    pub(super) fn signal(&self, value: u64) -> Result<()> {
        self.signal_locked(&mut lock(&self.promised), value)
    }

    fn signal_locked(&self, promised: &mut VecDeque<Promised>, value: u64) -> Result<()> {
        let now = self.catch_up(promised)?;
        if value < now {
            return Err(self.misuse(format_args!(
                "it is at {now} and never goes down, so it cannot be signalled with {value}"
            )));
        }
        if let Some(Promised { value: next, pass, .. }) =
            promised.front().filter(|next| next.value <= value)
        {
            return Err(self.misuse(format_args!(
                "pass {pass:?} has yet to signal {next}, so the host cannot signal {value}; \
                 wait for {next} first"
            )));
        }
        self.check_step(value)?;
        if value == now {
            return Ok(());
        }
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.semaphore).value(value);
        // SAFETY: the value lies above the event's and below every pending signal, and the lock keeps it so.
        let signalled = unsafe { self.device.raw().signal_semaphore(&info) };
        self.device.note(signalled.called("vkSignalSemaphore"))?;
        self.seen.fetch_max(value, Ordering::Relaxed);
        Ok(())
    }

    /// Signals where no caller can hear of a failure, and so tries twice.
    fn insist(&self, promised: &mut VecDeque<Promised>, value: u64) {
        let signalled = self.signal_locked(promised, value);
        if let Err(error) = signalled.or_else(|_| self.signal_locked(promised, value))
            && !self.value().is_ok_and(|now| now >= value)
        {
            tracing::error!(%error, event = &*self.name, value, "could not signal");
        }
    }

    /// Makes the event at least `value`.
    pub(super) fn raise(&self, value: u64) {
        self.insist(&mut lock(&self.promised), value);
    }

    /// Signals a promised value from the host, in its pass's place.
    pub(super) fn fulfil(&self, value: u64) {
        let mut promised = lock(&self.promised);
        promised.retain(|promise| promise.value != value);
        self.insist(&mut promised, value);
    }

    pub fn wait(&self, value: u64, timeout: Duration) -> Result<()> {
        if self.reaches(value, timeout)? {
            return Ok(());
        }
        Err(RunError::Timeout(format!("waited {timeout:?} for {}", self.explain(value))))
    }

    pub(super) fn reaches(&self, value: u64, timeout: Duration) -> Result<bool> {
        let (semaphores, values) = ([self.semaphore], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is a timeline of the device.
        unsafe { wait_for(&self.device, &info, timeout) }
    }

    /// `shared event "x" to reach 3; it is at 1, and ...`
    pub fn explain(&self, value: u64) -> String {
        let now = self.value().map_or("an unknown value".to_owned(), |now| now.to_string());
        let producer = match lock(&self.promised).iter().find(|promise| promise.value >= value) {
            Some(Promised { value, pass, .. }) => {
                format!("pass {pass:?} is submitted to signal {value}")
            }
            None => "no submitted pass signals it, so the host or another device must".to_owned(),
        };
        format!("shared event {:?} to reach {value}; it is at {now}, and {producer}", self.name)
    }

    /// Notes that `pass` is about to be submitted with a signal of `value`. The promise stands unless
    /// the error is a misuse.
    pub fn promise(&self, value: u64, pass: &str) -> Result<()> {
        let mut promised = lock(&self.promised);
        // Only an event that others signal can be past all that is known here.
        let asked = match self.owned && !self.exportable {
            true => Ok(()),
            false => self.catch_up(&mut promised).map(drop),
        };
        let highest =
            promised.back().map_or(0, |last| last.value).max(self.seen.load(Ordering::Relaxed));
        if value <= highest {
            return Err(self.misuse(format_args!(
                "pass {pass:?} signals {value}, but the event is or will be at {highest} and never \
                 goes down; signal a higher value"
            )));
        }
        let checked = asked.and_then(|()| self.check_step(value));
        if matches!(checked, Err(RunError::Misuse(_))) {
            return checked;
        }
        promised.push_back(Promised { value, pass: Label::new(pass), queue: None });
        checked
    }

    pub fn note_submitted(&self, value: u64, queue: usize) {
        if let Some(promise) = lock(&self.promised).iter_mut().rfind(|it| it.value == value) {
            promise.queue = Some(queue);
        }
    }

    /// The promised value just below `value`, unless `queue` is known to signal it.
    pub fn signal_before(&self, value: u64, queue: usize) -> Option<u64> {
        let promised = lock(&self.promised);
        let before = promised.iter().rfind(|promise| promise.value < value)?;
        (before.queue != Some(queue)).then_some(before.value)
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        if self.owned {
            // SAFETY: each frame that uses the semaphore holds it until that frame is done.
            unsafe { self.device.raw().destroy_semaphore(self.semaphore, None) };
        }
    }
}

/// Signals a value that a frame waits for. A signal that is refused is behind another, and is tried again later.
fn release(event: &Core, value: u64) {
    if event.value().is_ok_and(|now| now < value) && event.signal(value).is_ok() {
        tracing::warn!(event = &*event.name, value, "signalled to free a frame");
    }
}

/// Waits until `timelines` reach `values`, before their work's objects are destroyed. Where that takes
/// more than a moment, it signals the `waits` that hold the work back. Other executors' waits may still
/// get their signal, so it leaves those until the time-out. `false` if the work may still run.
pub(crate) fn outlast<'a>(
    timelines: &Timelines,
    values: Values,
    waits: impl Iterator<Item = (&'a Core, u64)> + Clone,
    timeout: Duration,
) -> bool {
    const GRACE: Duration = Duration::from_secs(1);
    const RETRY: Duration = Duration::from_millis(10);
    let start = Instant::now();
    let mut patience = GRACE;
    loop {
        match timelines.wait(values, patience) {
            Ok(true) | Err(RunError::DeviceLost) => return true,
            Err(_) => std::thread::sleep(RETRY),
            Ok(false) => {
                waits.clone().for_each(|(event, value)| release(event, value));
                if start.elapsed() > timeout.saturating_add(GRACE) {
                    timelines.device.0.waits.each_unmet(|event, value, _| release(event, value));
                }
                patience = RETRY;
            }
        }
        if start.elapsed() > timeout.saturating_add(3 * GRACE) {
            return false;
        }
    }
}
