//! The thread that calls an event's listeners.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::Core;
use crate::error::Result;
use crate::{Device, RunError, lock};

type Listener = Box<dyn FnOnce(u64) + Send>;

/// The longest that the thread waits for the lowest value before it looks for a lower one. Waiting for
/// any of two semaphores would need no limit, but some drivers spin on that.
const SLICE: Duration = Duration::from_millis(2);

pub(super) struct Listeners {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    event: Arc<Core>,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// By value, and then in the order in which they came.
    waiting: VecDeque<(u64, Listener)>,
    stop: bool,
}

impl Listeners {
    pub fn start(event: &Arc<Core>) -> Result<Self> {
        let shared = Arc::new(Shared {
            event: event.clone(),
            state: Mutex::default(),
            changed: Condvar::new(),
        });
        let served = shared.clone();
        let thread = std::thread::Builder::new()
            .name("fenceline listeners".to_owned())
            .spawn(move || served.serve())
            .map_err(|error| RunError::OutOfMemory(format!("a listeners' thread: {error}")))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    pub fn add(&self, value: u64, listener: Listener) {
        let mut state = lock(&self.shared.state);
        if !state.stop {
            let place = state.waiting.partition_point(|other| other.0 <= value);
            state.waiting.insert(place, (value, listener));
            self.shared.changed.notify_one();
        }
    }
}

impl Shared {
    fn serve(&self) {
        loop {
            match self.step() {
                Ok(true) => {}
                Ok(false) | Err(RunError::DeviceLost) => break,
                Err(_) if lock(&self.state).stop => break,
                Err(_) => std::thread::sleep(SLICE),
            }
        }
        let uncalled =
            std::mem::replace(&mut *lock(&self.state), State { stop: true, ..State::default() });
        drop(uncalled);
    }

    /// Calls one listener, or waits a while. `false` once there is no more to do.
    fn step(&self) -> Result<bool> {
        let idle = |state: &mut State| state.waiting.is_empty() && !state.stop;
        let mut state = self
            .changed
            .wait_while(lock(&self.state), idle)
            .unwrap_or_else(PoisonError::into_inner);
        let Some(&(lowest, _)) = state.waiting.front() else { return Ok(false) };
        let now = self.event.value()?;
        match state.waiting.pop_front_if(|_| lowest <= now) {
            Some((_, listener)) => {
                drop(state);
                let listening = &self.event.device.0.listening;
                listening.fetch_add(1, Ordering::SeqCst);
                let outcome = catch_unwind(AssertUnwindSafe(|| listener(now)));
                listening.fetch_sub(1, Ordering::SeqCst);
                if outcome.is_err() {
                    tracing::error!(event = &*self.event.name, "a listener panicked");
                }
                Ok(true)
            }
            None if state.stop => Ok(false),
            None => {
                drop(state);
                self.event.reaches(lowest, SLICE).map(|_| true)
            }
        }
    }
}

/// Gives the listeners that are being called a second to return.
///
/// One that has just let the last frame go on still holds its clone of the event. Were that the last,
/// its thread would destroy the semaphore, and perhaps the device, while the program exits.
pub(crate) fn outlast_listeners(device: &Device) {
    let start = Instant::now();
    while device.0.listening.load(Ordering::SeqCst) > 0 && start.elapsed() < Duration::from_secs(1)
    {
        std::thread::sleep(SLICE);
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        lock(&self.shared.state).stop = true;
        self.shared.changed.notify_one();
        // A listener may hold the event's last clone, and a thread cannot wait for itself.
        let current = std::thread::current().id();
        if let Some(thread) = self.thread.take().filter(|thread| thread.thread().id() != current) {
            let _ = thread.join();
        }
    }
}
