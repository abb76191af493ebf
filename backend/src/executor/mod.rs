//! Running frames.

mod bind;
mod bridge;
mod cache;
mod compiled;
mod history;
mod readback;
mod run;
pub(crate) mod settings;
mod shared;
pub(crate) mod slot;
mod submit;
pub(crate) mod timing;
mod transfer;
mod wait;

use std::any::Any;
use std::sync::{Arc, Mutex};

use fenceline_graph::{Graph, Plan};

use self::bridge::Bridge;
use self::cache::Cache;
use self::history::Histories;
use self::readback::Results;
use self::shared::Promise;
use self::slot::{Kept, Slot};
use self::submit::Submits;
use crate::error::Result;
use crate::frame::Parts;
use crate::timeline::{Timelines, Values};
use crate::{Device, Features, Frame, RunError, Settings, Timings, Workers, unique_id};

/// Compiles, records and submits frames, and owns the resources that their graphs declare.
///
/// Dropping it waits for its frames. If they are held up for a second by a shared event, it signals that event.
/// If it is another executor's frame that waits for the event, it does so only after the [time-out](Settings::timeout).
pub struct Executor {
    id: u64,
    device: Device,
    settings: Settings,
    workers: Option<Arc<dyn Workers>>,
    timelines: Arc<Timelines>,
    slots: Vec<Slot>,
    /// The index of the next frame.
    frame: u64,
    cache: Cache,
    histories: Histories,
    results: Vec<Results>,
    /// What frames that are already submitted may use, and no later one will.
    garbage: Vec<Kept>,
    /// The plan of the last frame, if that frame ran whole and the plan still has the same objects.
    last_plan: Option<u64>,
    /// The last plan that had transients in the shared heaps, and the timelines' values once it is done with them.
    heap_user: (u64, Values),
    /// The device's epoch when imports were last looked at.
    epoch: u64,
    /// Signals of shared events that the frame under way has not submitted yet.
    promises: Vec<Promise>,
    bridge: Bridge,
    submits: Submits,
    spare: Mutex<Option<Box<Parts>>>,
    helper: Option<Box<Executor>>,
    helper_busy: bool,
    /// Whether the last frame ran out of memory.
    starved: bool,
    timings: Timings,
    statistics: Statistics,
}

crate::opaque_debug!(Executor);

/// A frame that an [`Executor`] has submitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Submission {
    executor: u64,
    frame: u64,
    ends: Values,
    presented: bool,
}

impl Submission {
    /// How many frames the executor began before this one.
    pub fn frame_index(&self) -> u64 {
        self.frame
    }

    /// Whether each swapchain image that it uses goes to its window. One does not while the window is
    /// minimised or has just changed size; the frame then runs with an image that is not shown.
    pub fn presented(&self) -> bool {
        self.presented
    }
}

/// What an [`Executor`] holds, and what it has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// How many plans it has compiled. If this grows each frame, the graph's structure changes each frame.
    pub compiles: u64,
    /// How many frames needed batches of their own to take imports over from another user.
    pub bridges: u64,
    /// How many plans it remembers: 16 at most.
    pub cached_plans: usize,
    /// The bytes of the heaps that transients lie in.
    pub transient_bytes: u64,
    /// The bytes of all history.
    pub history_bytes: u64,
}

fn check(device: &Device, settings: &Settings) -> Result<()> {
    if !(1..=8).contains(&settings.frames_in_flight) {
        let count = settings.frames_in_flight;
        return Err(RunError::Misuse(format!(
            "{count} frames cannot be in flight; choose from 1 to 8"
        )));
    }
    let needed = if settings.timing { Features::HOST_QUERY_RESET } else { Features::NONE };
    device.features().require(needed, || "timing".to_owned())
}

impl Executor {
    /// An executor with the default settings.
    pub fn new(device: &Device) -> Result<Self> {
        Self::with_settings(device, Settings::new())
    }

    /// An executor with these settings.
    pub fn with_settings(device: &Device, settings: Settings) -> Result<Self> {
        check(device, &settings)?;
        Ok(Self {
            id: unique_id(),
            device: device.clone(),
            settings,
            workers: None,
            timelines: Arc::new(Timelines::new(device)?),
            slots: (0..settings.frames_in_flight).map(|_| Slot::new(device)).collect(),
            frame: 0,
            cache: Cache::default(),
            histories: Histories::default(),
            results: (0..=settings.frames_in_flight).map(|_| Results::default()).collect(),
            garbage: Vec::new(),
            last_plan: None,
            heap_user: (0, [0; 3]),
            epoch: 0,
            promises: Vec::new(),
            bridge: Bridge::default(),
            submits: Submits::default(),
            spare: Mutex::new(None),
            helper: None,
            helper_busy: false,
            starved: false,
            timings: Timings::default(),
            statistics: Statistics::default(),
        })
    }

    /// The device that it runs on.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Its settings.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Changes its settings from the next frame on. The number of frames in flight cannot change.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        check(&self.device, &settings)?;
        if settings.frames_in_flight != self.slots.len() {
            let text = "the number of frames in flight cannot change; make a new executor";
            return Err(RunError::Misuse(text.to_owned()));
        }
        self.settings = settings;
        Ok(())
    }

    /// Records passes on a pool of threads, or with `None`, on the calling one.
    pub fn set_workers(&mut self, workers: Option<Arc<dyn Workers>>) {
        self.workers = workers;
    }

    /// What it holds, and what it has done.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            cached_plans: self.cache.plans.len(),
            transient_bytes: self.cache.heap_bytes(),
            history_bytes: self.histories.bytes(),
            ..self.statistics
        }
    }

    /// An empty frame, in the memory of the last one that was submitted.
    pub fn frame<'a>(&self) -> Frame<'a> {
        Frame::from_parts(crate::lock(&self.spare).take().unwrap_or_default())
    }

    /// Runs a frame once, as [`execute`](Self::execute) does, and keeps its memory for the next [`frame`](Self::frame).
    pub fn submit(&mut self, mut frame: Frame<'_>) -> Result<Submission> {
        let outcome = self.execute(&mut frame);
        frame.clear();
        *crate::lock(&self.spare) = Some(frame.parts);
        outcome
    }

    /// Finds or compiles the frame's plan, calls its bodies and submits it. The frame can run again.
    ///
    /// It blocks only while too many frames are in flight, and to acquire a swapchain image.
    ///
    /// # Errors
    /// A frame that fails may have run some of its passes, so what it writes is undefined. Its history
    /// does not swap, and its shared events are signalled all the same. What it only reads is kept, unless
    /// the device also refuses the barriers that would have finished it.
    pub fn execute(&mut self, frame: &mut Frame<'_>) -> Result<Submission> {
        self.execute_with(frame, &())
    }

    /// Like [`execute`](Self::execute), with this run's [`data`](crate::PassContext::data) for the bodies.
    pub fn execute_with(
        &mut self,
        frame: &mut Frame<'_>,
        data: &(impl Any + Sync),
    ) -> Result<Submission> {
        self.run(&mut frame.parts, data)
    }

    /// Finds or compiles a graph's plan without running it, to print it or to have it ready.
    pub fn prepare(&mut self, graph: &Graph) -> Result<&Plan> {
        self.select(graph, None)?;
        Ok(&self.cache.plans[0].plan)
    }

    /// The graph and plan that last ran or were prepared. The plan has the device's real sizes.
    pub fn plan(&self) -> Option<(&Graph, &Plan)> {
        self.cache.plans.first().map(|compiled| (&compiled.graph, &compiled.plan))
    }

    /// Drops `value` once the frames submitted so far are done: a pipeline that was replaced, say.
    pub fn retire(&mut self, value: impl Send + 'static) {
        self.garbage.push(Arc::new(Mutex::new(value)));
    }

    /// Frees all transients, uploads and readbacks once the device is done with them. Plans and history stay.
    pub fn trim(&mut self) {
        self.cache.plans.iter_mut().for_each(|compiled| compiled.release(&mut self.garbage));
        self.last_plan = None;
    }

    fn slot_index(&self) -> usize {
        (self.frame % self.slots.len() as u64) as usize
    }
}
