//! Holds submitted batches, then runs them one at a time in any order that their waits allow.
//!
//! Holding gives the scheduler a choice: a batch that ran as it came would always follow the batches
//! submitted before it, and a missing wait would never show.

use crate::batch::Batch;
use crate::chain::lock;
use crate::protocol::{self, Order, setting};
use ash::vk;
use std::collections::{HashSet, VecDeque};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

/// How often blocked batches are looked at, since another device or process can signal unseen.
const POLL: Duration = Duration::from_millis(1);

pub struct Scheduler {
    device: ash::Device,
    queue: Mutex<vk::Queue>,
    hold: Duration,
    state: Mutex<State>,
    changed: Condvar,
}

struct Held {
    /// Counts batches across all queues, as submitted.
    number: u64,
    batch: Batch,
    fence: vk::Fence,
}

struct State {
    /// The batches of each queue. One that is running stays at the front until it is done.
    lanes: Vec<VecDeque<Held>>,
    timelines: HashSet<vk::Semaphore>,
    submitted: u64,
    submitter: Option<ThreadId>,
    release_at: Instant,
    order: Order,
    /// The driver's first error, which every later call reports.
    status: vk::Result,
    stopping: bool,
}

impl Scheduler {
    pub fn new(device: ash::Device, queue: vk::Queue, lanes: usize) -> Self {
        let state = State {
            lanes: (0..lanes).map(|_| VecDeque::new()).collect(),
            timelines: HashSet::new(),
            submitted: 0,
            submitter: None,
            release_at: Instant::now(),
            order: setting(protocol::ORDER).unwrap_or_default(),
            status: vk::Result::SUCCESS,
            stopping: false,
        };
        let hold = Duration::from_millis(setting(protocol::HOLD).unwrap_or(5));
        Self { device, queue: queue.into(), hold, state: state.into(), changed: Condvar::new() }
    }

    /// The driver's queue. No batch runs while the guard lives.
    pub fn real_queue(&self) -> MutexGuard<'_, vk::Queue> {
        lock(&self.queue)
    }

    pub fn add_timeline(&self, semaphore: vk::Semaphore) {
        lock(&self.state).timelines.insert(semaphore);
    }

    /// Drops a destroyed semaphore from held batches, so that a program which destroys one too soon
    /// lives to show validation's message.
    pub fn forget(&self, semaphore: vk::Semaphore) {
        let mut state = lock(&self.state);
        state.timelines.remove(&semaphore);
        for held in state.lanes.iter_mut().flatten() {
            held.batch.waits.retain(|&(other, _)| other != semaphore);
            held.batch.signals.retain(|&(other, _)| other != semaphore);
        }
    }

    pub fn wake(&self) {
        self.changed.notify_all();
    }

    pub fn stop(&self) {
        lock(&self.state).stopping = true;
        self.wake();
    }

    /// Queues the batches of one submit. `fence` is signalled after the last.
    pub fn hold(&self, lane: usize, mut batches: Vec<Batch>, fence: vk::Fence) -> vk::Result {
        if batches.is_empty() {
            batches.push(Batch::default());
        }
        let mut state = lock(&self.state);
        let last = state.submitted + batches.len() as u64;
        for batch in batches {
            state.submitted += 1;
            let number = state.submitted;
            let fence = if number == last { fence } else { vk::Fence::null() };
            state.lanes[lane].push_back(Held { number, batch, fence });
        }
        state.submitter = Some(thread::current().id());
        state.release_at = Instant::now() + self.hold;
        self.wake();
        state.status
    }

    /// Runs a host wait. If it blocks the thread that submits, no more is coming and the hold ends.
    pub fn host_wait(&self, timeout: u64, wait: impl Fn(u64) -> vk::Result) -> vk::Result {
        let first = wait(0);
        if first != vk::Result::TIMEOUT || timeout == 0 {
            return first;
        }
        let mut state = lock(&self.state);
        if state.submitter == Some(thread::current().id()) {
            state.release_at = Instant::now();
            self.wake();
        }
        drop(state);
        wait(timeout)
    }

    /// Waits until `lane` (or every lane) is empty and no held batch signals one of `semaphores`.
    pub fn drain(&self, lane: Option<usize>, semaphores: &[vk::Semaphore]) -> vk::Result {
        let mut state = lock(&self.state);
        state.release_at = Instant::now();
        self.wake();
        let busy = |state: &mut State| {
            let queued = |(index, held): (usize, &VecDeque<Held>)| {
                lane.is_none_or(|lane| lane == index) && !held.is_empty()
            };
            state.lanes.iter().enumerate().any(queued)
                || semaphores.iter().any(|&semaphore| state.owes(semaphore, u64::MAX))
        };
        self.changed.wait_while(state, busy).unwrap_or_else(PoisonError::into_inner).status
    }

    pub fn wait_idle(&self, lane: Option<usize>) -> vk::Result {
        match self.drain(lane, &[]) {
            // SAFETY: the queue is locked. Presents are all that can still be on it.
            vk::Result::SUCCESS => unsafe {
                (self.device.fp_v1_0().queue_wait_idle)(*self.real_queue())
            },
            error => error,
        }
    }

    /// The worker thread's loop, until [`Self::stop`].
    pub fn work(&self) {
        let mut state = lock(&self.state);
        while !state.stopping {
            let pause = state.release_at.saturating_duration_since(Instant::now());
            if state.lanes.iter().all(VecDeque::is_empty) {
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            } else if let Some(lane) = pause.is_zero().then(|| self.choose(&mut state)).flatten() {
                state = self.run(state, lane);
                self.wake();
            } else {
                let woken = self.changed.wait_timeout(state, pause.max(POLL));
                state = woken.unwrap_or_else(PoisonError::into_inner).0;
            }
        }
    }

    fn choose(&self, state: &mut State) -> Option<usize> {
        let fronts = state.lanes.iter().enumerate();
        let mut ready: Vec<(u64, usize)> = fronts
            .filter_map(|(lane, held)| Some((held.front()?, lane)))
            .filter(|(held, _)| self.is_ready(state, held))
            .map(|(held, lane)| (held.number, lane))
            .collect();
        ready.sort_unstable();
        let last = ready.len().checked_sub(1)?;
        let position = match &mut state.order {
            Order::Forward => 0,
            Order::Reverse => last,
            Order::Seed(seed) => (split_mix(seed) % ready.len() as u64) as usize,
        };
        Some(ready[position].1)
    }

    fn is_ready(&self, state: &State, held: &Held) -> bool {
        held.batch.waits.iter().all(|&(semaphore, value)| {
            if state.timelines.contains(&semaphore) {
                // SAFETY: a semaphore leaves `timelines` before it is destroyed.
                let reached = unsafe { self.device.get_semaphore_counter_value(semaphore) };
                !reached.is_ok_and(|reached| reached < value)
            } else {
                // A binary semaphore's signal is submitted before its wait
                // (VUID-vkQueueSubmit2-semaphore-03873).
                !state.owes(semaphore, held.number)
            }
        })
    }

    /// Runs the first batch of `lane` to its end, with the state unlocked meanwhile.
    fn run<'a>(&'a self, state: MutexGuard<'a, State>, lane: usize) -> MutexGuard<'a, State> {
        let Held { batch, fence, .. } = &state.lanes[lane][0];
        let (waits, wait_values): (Vec<_>, Vec<_>) = batch.waits.iter().copied().unzip();
        let (signals, signal_values): (Vec<_>, Vec<_>) = batch.signals.iter().copied().unzip();
        let (commands, fence) = (batch.commands.clone(), *fence);
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; waits.len()];
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let mut info = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&stages)
            .command_buffers(&commands)
            .signal_semaphores(&signals);
        if !state.timelines.is_empty() {
            info = info.push_next(&mut values);
        }
        let queue = self.real_queue();
        drop(state);
        // SAFETY: the queue is locked, and a program keeps a batch's objects until it completes.
        let result = unsafe {
            let submitted = self.device.queue_submit(*queue, &[info], fence);
            submitted.and_then(|()| self.device.queue_wait_idle(*queue))
        };
        drop(queue);
        let mut state = lock(&self.state);
        state.lanes[lane].pop_front();
        if let (Err(error), vk::Result::SUCCESS) = (result, state.status) {
            state.status = error;
        }
        state
    }
}

impl State {
    /// Whether a held batch from before number `before` signals `semaphore`.
    fn owes(&self, semaphore: vk::Semaphore, before: u64) -> bool {
        let earlier = self.lanes.iter().flatten().filter(|held| held.number < before);
        earlier.flat_map(|held| &held.batch.signals).any(|&(other, _)| other == semaphore)
    }
}

/// The SplitMix64 generator, which is sound for small seeds too.
fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}
