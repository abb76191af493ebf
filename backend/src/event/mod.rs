//! Shared events: timeline semaphores that the host, other devices and other processes also use.

mod counter;
mod export;
mod listen;
mod waits;

use std::fmt;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ash::vk;

pub(crate) use self::counter::{Core, Label, outlast};
use self::listen::Listeners;
pub(crate) use self::listen::outlast_listeners;
pub(crate) use self::waits::{SharedWait, Waits};
use crate::error::Result;
use crate::timeline::create_timeline;
use crate::{Device, lock};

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
        device.0.has_shared_events.store(true, Ordering::Relaxed);
        let (device, name, promised) = (device.clone(), name.into(), Mutex::default());
        let core =
            Arc::new(Core { device, name, semaphore, owned, exportable, seen: 0.into(), promised });
        Self(Arc::new(Handle { core, listeners: Mutex::default() }))
    }

    /// The timeline semaphore. Whoever signals it directly must keep its values growing, as for [`wrap`](Self::wrap).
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
    /// [`Misuse`](crate::RunError::Misuse) if the event is past `value`, or a submitted pass has yet to signal a value
    /// that is not above it: either would make the event go down.
    pub fn signal(&self, value: u64) -> Result<()> {
        self.0.core.signal(value)
    }

    /// Blocks until the event has reached `value`.
    ///
    /// # Errors
    /// [`Timeout`](crate::RunError::Timeout), with the value that the event has and who is to signal it.
    pub fn wait(&self, value: u64, timeout: Duration) -> Result<()> {
        self.0.core.wait(value, timeout)
    }

    /// Calls `listener` with the event's value once that has reached `value`, which may be at once.
    ///
    /// An event's listeners run one by one on a thread of its own, lowest value first. One whose value
    /// is not reached when the event is dropped, or the device is lost, is dropped uncalled.
    ///
    /// A listener that holds a clone of the event keeps the event and its device alive until it has
    /// returned. Dropping an [`Executor`](crate::Executor) waits up to a second for that.
    pub fn listen(&self, value: u64, listener: impl FnOnce(u64) + Send + 'static) -> Result<()> {
        let mut listeners = lock(&self.0.listeners);
        let listeners = match &mut *listeners {
            Some(listeners) => listeners,
            none => none.insert(Listeners::start(&self.0.core)?),
        };
        listeners.add(value, Box::new(listener));
        Ok(())
    }

    /// Raises `other` to `value` once this event has reached it. This orders work between two devices
    /// through the host, where the driver cannot [export](Self::exportable) an event.
    pub fn forward(&self, value: u64, other: &SharedEvent) -> Result<()> {
        let other = other.0.core.clone();
        self.listen(value, move |_| other.raise(value))
    }

    pub(crate) fn core(&self) -> &Arc<Core> {
        &self.0.core
    }

    /// Signals from the host a promised value that no queue will signal, after those promised before it.
    pub(crate) fn keep_promise(&self, value: u64) {
        let core = self.0.core.clone();
        let Some(before) = core.signal_before(value, usize::MAX) else { return core.fulfil(value) };
        if self.value().is_ok_and(|now| now >= before) {
            core.fulfil(value);
        } else if let Err(error) = self.listen(before, move |_| core.fulfil(value)) {
            tracing::error!(%error, event = self.name(), value, "could not signal");
        }
    }
}
