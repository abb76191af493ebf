//! The thread that calls an event's listeners.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use ash::vk;

use super::{Core, SharedEvent};
use crate::error::Result;
use crate::timeline::wait_for;
use crate::{RunError, lock};

type Listener = Box<dyn FnOnce(u64) + Send>;

pub(super) struct Listeners {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    event: Arc<Core>,
    /// Raised to interrupt the thread's wait.
    wake: Arc<Core>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// By value, and then in the order in which they came.
    waiting: VecDeque<(u64, Listener)>,
    wakes: u64,
    stop: bool,
}

impl Listeners {
    pub fn start(event: &Arc<Core>) -> Result<Self> {
        let wake = SharedEvent::new(&event.device, "listeners' wake-up")?.core().clone();
        let shared = Arc::new(Shared { event: event.clone(), wake, state: Mutex::default() });
        let served = shared.clone();
        let thread = std::thread::Builder::new()
            .name("fenceline listeners".to_owned())
            .spawn(move || served.serve())
            .map_err(|error| RunError::OutOfMemory(format!("a listeners' thread: {error}")))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    pub fn add(&self, value: u64, listener: Listener) -> Result<()> {
        let mut state = lock(&self.shared.state);
        let place = state.waiting.partition_point(|other| other.0 <= value);
        if place == 0 {
            self.shared.wake(&mut state)?;
        }
        state.waiting.insert(place, (value, listener));
        Ok(())
    }
}

impl Shared {
    fn wake(&self, state: &mut State) -> Result<()> {
        self.wake.signal(state.wakes + 1)?;
        state.wakes += 1;
        Ok(())
    }

    fn serve(&self) {
        loop {
            match self.step() {
                Ok(true) => {}
                Ok(false) | Err(RunError::DeviceLost) => break,
                Err(_) if lock(&self.state).stop => break,
                Err(_) => std::thread::sleep(Duration::from_millis(1)),
            }
        }
        let uncalled = std::mem::take(&mut lock(&self.state).waiting);
        drop(uncalled);
    }

    /// Calls one listener, or waits for a change. `false` once there is no more to do.
    fn step(&self) -> Result<bool> {
        let mut state = lock(&self.state);
        let now = self.event.value()?;
        if let Some((_, listener)) = state.waiting.pop_front_if(|next| next.0 <= now) {
            drop(state);
            if catch_unwind(AssertUnwindSafe(|| listener(now))).is_err() {
                tracing::error!(event = &*self.event.name, "a listener panicked");
            }
            return Ok(true);
        }
        if state.stop {
            return Ok(false);
        }
        let next = state.waiting.front().map(|next| next.0);
        let semaphores = [self.wake.semaphore, self.event.semaphore];
        let values = [state.wakes + 1, next.unwrap_or(0)];
        drop(state);
        let count = 1 + usize::from(next.is_some());
        let info = vk::SemaphoreWaitInfo::default()
            .flags(vk::SemaphoreWaitFlags::ANY)
            .semaphores(&semaphores[..count])
            .values(&values[..count]);
        // The time-out ends the thread even if the call that was to wake it failed.
        // SAFETY: both are timelines of the device.
        unsafe { wait_for(&self.event.device, &info, Duration::from_millis(500)) }.map(|_| true)
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        let mut state = lock(&self.shared.state);
        state.stop = true;
        let _ = self.shared.wake(&mut state);
        drop(state);
        // A listener may hold the event's last clone, and a thread cannot wait for itself.
        let current = std::thread::current().id();
        if let Some(thread) = self.thread.take().filter(|thread| thread.thread().id() != current) {
            let _ = thread.join();
        }
    }
}
