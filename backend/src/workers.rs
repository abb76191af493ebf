//! Threads that record passes.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use crate::{RunError, lock};

/// A pool of threads that an [`Executor`](crate::Executor) can record on.
///
/// The passes are cut into runs, each with its own command buffers, and submitted in the plan's order.
pub trait Workers: Send + Sync {
    /// How many runs to cut a frame into. More runs than threads even out unequal passes.
    fn jobs(&self) -> usize;

    /// Calls `job` with each number below `count`, on any threads, and returns when all are done.
    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync));
}

/// A simple [`Workers`], for programs that have no pool of their own.
pub struct Threads {
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
    /// Lets one caller in at a time.
    turn: Mutex<()>,
}

crate::opaque_debug!(Threads);

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    work: Condvar,
    done: Condvar,
}

#[derive(Default)]
struct State {
    /// Valid while any of its numbers is waiting or running.
    job: Option<&'static (dyn Fn(usize) + Sync)>,
    waiting: std::ops::Range<usize>,
    running: usize,
    panics: Vec<Box<dyn std::any::Any + Send>>,
    stop: bool,
}

impl Shared {
    /// Runs jobs until none is waiting.
    fn help<'s>(&'s self, mut state: MutexGuard<'s, State>) -> MutexGuard<'s, State> {
        while let (Some(job), Some(number)) = (state.job, state.waiting.next()) {
            state.running += 1;
            drop(state);
            let panic = catch_unwind(AssertUnwindSafe(|| job(number))).err();
            state = lock(&self.state);
            state.running -= 1;
            // Dropping one here could panic again, and unwind out of `run` while jobs are running.
            state.panics.extend(panic);
        }
        state
    }

    fn serve(&self) {
        let mut state = lock(&self.state);
        while !state.stop {
            state = self.help(state);
            self.done.notify_one();
            state = self.work.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

impl Threads {
    /// A pool in which `count` threads record, the calling one among them.
    pub fn new(count: usize) -> Result<Self, RunError> {
        let mut this = Self { shared: Arc::default(), threads: Vec::new(), turn: Mutex::new(()) };
        for number in 1..count {
            let shared = this.shared.clone();
            let builder = std::thread::Builder::new().name(format!("fenceline recorder {number}"));
            let thread = builder.spawn(move || shared.serve());
            let failed = |error| RunError::OutOfMemory(format!("a recording thread: {error}"));
            this.threads.push(thread.map_err(failed)?);
        }
        Ok(this)
    }
}

impl Workers for Threads {
    fn jobs(&self) -> usize {
        1 + 3 * self.threads.len()
    }

    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        let _turn = lock(&self.turn);
        type Job<'a> = &'a (dyn Fn(usize) + Sync);
        // SAFETY: this function neither returns nor unwinds before every call of `job` has ended.
        let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
        let mut state = lock(&self.shared.state);
        (state.job, state.waiting) = (Some(job), 0..count);
        self.shared.work.notify_all();
        let state = self.shared.help(state);
        let finished = self.shared.done.wait_while(state, |state| state.running > 0);
        let mut state = finished.unwrap_or_else(PoisonError::into_inner);
        state.job = None;
        let panics = std::mem::take(&mut state.panics);
        drop(state);
        if let Some(panic) = panics.into_iter().next() {
            resume_unwind(panic);
        }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        lock(&self.shared.state).stop = true;
        self.shared.work.notify_all();
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
