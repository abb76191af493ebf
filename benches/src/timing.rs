//! Times jobs in turns, so that a machine whose speed drifts still gives steady ratios.

use crate::{Result, heap};
use std::hint::black_box;
use std::time::{Duration, Instant};

/// Runs that fill caches and pools before any is measured.
pub const WARM_UP: usize = 6;
/// How long one turn of a job lasts, unless a single run takes longer.
const TURN: Duration = Duration::from_millis(10);

/// One run of some work, which passes the part that counts to the stopwatch.
pub type Job = Box<dyn FnMut(&mut Stopwatch) -> Result>;

enum Reading {
    Nothing,
    Time(Duration),
    Heap(heap::Usage),
}

pub struct Stopwatch(Reading);

impl Stopwatch {
    pub fn new() -> Self {
        Self(Reading::Time(Duration::ZERO))
    }

    /// One that measures nothing, and whose work stays outside [`measured`].
    pub fn idle() -> Self {
        Self(Reading::Nothing)
    }

    /// Measures `work` on this thread. The caller drops its result, so freeing that does not count.
    ///
    /// A busy machine interrupts long runs more than short ones, which would bend their ratio. So a
    /// run counts as the thread's CPU time where that is less. That clock is too slow to read for
    /// short runs, which the wall clock inside it times.
    pub fn measure<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = thread_time();
        let result = self.measure_wall(work);
        if let Reading::Time(time) = &mut self.0 {
            // The thread's clock can stand still for a short run.
            let on_thread = thread_time() - start;
            if !on_thread.is_zero() {
                *time = on_thread.min(*time);
            }
        }
        result
    }

    /// Measures `work` that other threads help with.
    pub fn measure_wall<T>(&mut self, work: impl FnOnce() -> T) -> T {
        match &mut self.0 {
            Reading::Nothing => work(),
            Reading::Time(time) => {
                let start = Instant::now();
                let result = measured(work);
                *time = start.elapsed();
                result
            }
            Reading::Heap(usage) => {
                heap::start();
                let result = work();
                *usage = heap::stop();
                result
            }
        }
    }
}

fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it only writes `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// `cargo xtask bench --callgrind` counts what runs inside a function of this name.
#[inline(never)]
fn measured<T>(work: impl FnOnce() -> T) -> T {
    black_box(work())
}

/// What one job cost.
pub struct Cost {
    /// The median run of each turn, in microseconds.
    turns: Vec<f64>,
    pub heap: heap::Usage,
}

impl Cost {
    pub fn microseconds(&self) -> f64 {
        median(self.turns.clone())
    }

    /// The median, over the rounds, of this job's time divided by the other's in the same round.
    pub fn ratio(&self, other: &Cost) -> f64 {
        median(self.turns.iter().zip(&other.turns).map(|(own, other)| own / other).collect())
    }
}

/// Gives each job a turn in each round.
pub fn interleave<const N: usize>(mut jobs: [Job; N], rounds: u32) -> Result<[Cost; N]> {
    let mut costs = std::array::from_fn(|_| Cost { turns: Vec::new(), heap: Default::default() });
    for (job, cost) in jobs.iter_mut().zip(&mut costs) {
        (0..WARM_UP).try_for_each(|_| job(&mut Stopwatch::idle()))?;
        let mut stopwatch = Stopwatch(Reading::Heap(cost.heap));
        job(&mut stopwatch)?;
        if let Reading::Heap(usage) = stopwatch.0 {
            cost.heap = usage;
        }
    }
    for _ in 0..rounds {
        for (job, cost) in jobs.iter_mut().zip(&mut costs) {
            let (start, mut runs) = (Instant::now(), Vec::new());
            while runs.len() < 3 || start.elapsed() < TURN {
                runs.push(once(job)?.as_secs_f64() * 1e6);
            }
            cost.turns.push(median(runs));
        }
    }
    Ok(costs)
}

/// The time of one run.
pub fn once(job: &mut Job) -> Result<Duration> {
    let mut stopwatch = Stopwatch::new();
    job(&mut stopwatch)?;
    match stopwatch.0 {
        Reading::Time(time) if !time.is_zero() => Ok(time),
        _ => Err("a job measured nothing".into()),
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
