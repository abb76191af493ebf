//! Shared events: timeline semaphores that the host, other devices and other processes also use.

mod export;
mod listen;

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ash::vk;

use self::listen::Listeners;
use crate::error::{Called, Result};
use crate::timeline::{Timelines, Values, create_timeline, wait_for};
use crate::{Device, RunError, lock};

/// A number that starts at 0 and only grows, which passes and the host can wait for and signal.
///
/// Clones share it, and each frame that uses it holds it until that frame is done.
#[derive(Clone)]
pub struct SharedEvent(Arc<Handle>);

/// Apart from [`Core`], so that the listeners' thread does not keep itself alive.
struct Handle {
    core: Arc<Core>,
    listeners: Mutex<Option<Listeners>>,
}

pub(crate) struct Core {
    device: Device,
    name: Box<str>,
    semaphore: vk::Semaphore,
    owned: bool,
    exportable: bool,
    /// The values that submitted passes will signal, ascending, with those passes' names.
    promised: Mutex<VecDeque<(u64, Label)>>,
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

impl fmt::Debug for SharedEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SharedEvent").field(&self.name()).finish()
    }
}

impl PartialEq for SharedEvent {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for SharedEvent {}

impl SharedEvent {
    /// An event at 0.
    pub fn new(device: &Device, name: &str) -> Result<Self> {
        let semaphore = create_timeline(device, name, Default::default())?;
        Ok(Self::from_parts(device, name, semaphore, true, false))
    }

    /// Wraps the engine's own timeline semaphore.
    ///
    /// # Safety
    /// - `semaphore` is a timeline semaphore of `device`, is wrapped only once, and outlives this event.
    /// - The engine's own signals keep Vulkan's rule that values grow, counting those made through
    ///   this event. Those include the ones by which a dropped [`Executor`](crate::Executor) frees its frames.
    pub unsafe fn wrap(device: &Device, name: &str, semaphore: vk::Semaphore) -> Self {
        Self::from_parts(device, name, semaphore, false, false)
    }

    fn from_parts(
        device: &Device,
        name: &str,
        semaphore: vk::Semaphore,
        owned: bool,
        exportable: bool,
    ) -> Self {
        let (device, name, promised) = (device.clone(), name.into(), Mutex::default());
        let core = Arc::new(Core { device, name, semaphore, owned, exportable, promised });
        Self(Arc::new(Handle { core, listeners: Mutex::default() }))
    }

    /// The timeline semaphore.
    pub fn raw(&self) -> vk::Semaphore {
        self.0.core.semaphore
    }

    /// The event's name.
    pub fn name(&self) -> &str {
        &self.0.core.name
    }

    /// The device that it belongs to.
    pub fn device(&self) -> &Device {
        &self.0.core.device
    }

    /// The value now.
    pub fn value(&self) -> Result<u64> {
        self.0.core.value()
    }

    /// Raises the event to `value` from the host. Signalling the value that it has does nothing.
    ///
    /// # Errors
    /// [`RunError::Misuse`] if the event is past `value`, or a submitted pass has yet to signal a value
    /// that is not above it: either would make the event go down.
    pub fn signal(&self, value: u64) -> Result<()> {
        self.0.core.signal(value)
    }

    /// Blocks until the event has reached `value`.
    ///
    /// # Errors
    /// [`RunError::Timeout`], with the value that the event has and who is to signal it.
    pub fn wait(&self, value: u64, timeout: Duration) -> Result<()> {
        self.0.core.wait(value, timeout)
    }

    /// Calls `listener` with the event's value once that has reached `value`, which may be at once.
    ///
    /// An event's listeners run one by one on a thread of its own, lowest value first. One whose value
    /// is not reached when the event is dropped, or the device is lost, is dropped uncalled.
    pub fn listen(&self, value: u64, listener: impl FnOnce(u64) + Send + 'static) -> Result<()> {
        self.0.core.check_step(self.value()?, value)?;
        let mut listeners = lock(&self.0.listeners);
        let listeners = match &mut *listeners {
            Some(listeners) => listeners,
            none => none.insert(Listeners::start(&self.0.core)?),
        };
        listeners.add(value, Box::new(listener))
    }

    /// Raises `other` to `value` once this event has reached it. This orders work between two devices
    /// through the host, where the driver cannot [export](Self::exportable) an event.
    pub fn forward(&self, value: u64, other: &SharedEvent) -> Result<()> {
        let other = other.0.core.clone();
        self.listen(value, move |_| other.raise_or_log(value))
    }

    pub(crate) fn core(&self) -> &Arc<Core> {
        &self.0.core
    }

    /// Signals from the host a promised value that no queue will signal, after those promised before it.
    pub(crate) fn keep_promise(&self, value: u64) {
        let core = self.0.core.clone();
        let earlier = lock(&core.promised).iter().map(|it| it.0).filter(|&it| it < value).max();
        let signal = move |_| {
            core.withdraw(value);
            core.raise_or_log(value);
        };
        match earlier.filter(|&earlier| !self.value().is_ok_and(|now| now >= earlier)) {
            None => signal(0),
            Some(earlier) => {
                if let Err(error) = self.listen(earlier, signal) {
                    self.0.core.withdraw(value);
                    tracing::error!(%error, event = self.name(), value, "could not signal");
                }
            }
        }
    }
}

impl Core {
    pub fn value(&self) -> Result<u64> {
        // SAFETY: the semaphore is a timeline of the device.
        let value = unsafe { self.device.raw().get_semaphore_counter_value(self.semaphore) };
        self.device.note(value.called("vkGetSemaphoreCounterValue"))
    }

    fn misuse(&self, text: fmt::Arguments<'_>) -> RunError {
        RunError::Misuse(format!("shared event {:?}: {text}", self.name))
    }

    /// VUID-VkSemaphoreSignalInfo-value-03260, and its like for submits.
    pub fn check_step(&self, now: u64, value: u64) -> Result<()> {
        let most = self.device.0.max_timeline_step;
        if value.saturating_sub(now) > most {
            return Err(self.misuse(format_args!(
                "{value} is too far ahead of its value {now}; this device allows steps of {most}"
            )));
        }
        Ok(())
    }

    /// The value now, with the promises that it has kept taken out of `promised`.
    fn catch_up(&self, promised: &mut VecDeque<(u64, Label)>) -> Result<u64> {
        let now = self.value()?;
        while promised.pop_front_if(|promise| promise.0 <= now).is_some() {}
        Ok(now)
    }

    fn signal(&self, value: u64) -> Result<()> {
        let mut promised = lock(&self.promised);
        let now = self.catch_up(&mut promised)?;
        if value < now {
            return Err(self.misuse(format_args!(
                "it is at {now} and never goes down, so it cannot be signalled with {value}"
            )));
        }
        if let Some((next, pass)) = promised.front().filter(|next| next.0 <= value) {
            return Err(self.misuse(format_args!(
                "pass {pass:?} has yet to signal {next}, so the host cannot signal {value}; \
                 wait for {next} first"
            )));
        }
        self.check_step(now, value)?;
        if value == now {
            return Ok(());
        }
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.semaphore).value(value);
        // SAFETY: the value lies above the event's and below every pending signal, and the lock keeps it so.
        self.device
            .note(unsafe { self.device.raw().signal_semaphore(&info) }.called("vkSignalSemaphore"))
    }

    fn raise_or_log(&self, value: u64) {
        if let Err(error) = self.signal(value)
            && !self.value().is_ok_and(|now| now >= value)
        {
            tracing::error!(%error, event = &*self.name, value, "could not signal");
        }
    }

    pub fn wait(&self, value: u64, timeout: Duration) -> Result<()> {
        let (semaphores, values) = ([self.semaphore], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is a timeline of the device.
        match unsafe { wait_for(&self.device, &info, timeout) }? {
            true => Ok(()),
            false => {
                Err(RunError::Timeout(format!("waited {timeout:?} for {}", self.explain(value))))
            }
        }
    }

    /// `shared event "x" to reach 3; it is at 1, and ...`
    pub fn explain(&self, value: u64) -> String {
        let now = self.value().map_or("an unknown value".to_owned(), |now| now.to_string());
        let producer = match lock(&self.promised).iter().find(|promise| promise.0 >= value) {
            Some((value, pass)) => format!("pass {pass:?} is submitted to signal {value}"),
            None => "no submitted pass signals it, so the host or another device must".to_owned(),
        };
        format!("shared event {:?} to reach {value}; it is at {now}, and {producer}", self.name)
    }

    /// Notes that `pass` is about to be submitted with a signal of `value`.
    pub fn promise(&self, value: u64, pass: &str) -> Result<()> {
        let mut promised = lock(&self.promised);
        let now = self.catch_up(&mut promised)?;
        let highest = promised.back().map_or(now, |last| last.0);
        if value <= highest {
            return Err(self.misuse(format_args!(
                "pass {pass:?} signals {value}, but the event is or will be at {highest} and never \
                 goes down; signal a higher value"
            )));
        }
        self.check_step(now, value)?;
        promised.push_back((value, Label::new(pass)));
        Ok(())
    }

    pub fn withdraw(&self, value: u64) {
        lock(&self.promised).retain(|promise| promise.0 != value);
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

/// Waits until `timelines` reach `values`, before their work's objects are destroyed. Where that takes
/// more than a moment, it signals the `waits` that hold the work back. `false` if the work may still run.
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
                // A signal that is refused is behind another, which this round or the next sets free.
                for (event, value) in waits.clone() {
                    if event.value().is_ok_and(|now| now < value) && event.signal(value).is_ok() {
                        tracing::warn!(event = &*event.name, value, "signalled to free a frame");
                    }
                }
                patience = RETRY;
            }
        }
        if start.elapsed() > timeout.saturating_add(2 * GRACE) {
            return false;
        }
    }
}
