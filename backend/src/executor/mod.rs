//! Running frames.

mod bind;
mod bridge;
mod cache;
mod compiled;
mod history;
mod readback;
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
use self::compiled::Compiled;
use self::history::Histories;
use self::readback::Results;
use self::shared::Promise;
use self::slot::{Kept, Slot};
use self::submit::{Run, Submits};
use crate::error::Result;
use crate::frame::Parts;
use crate::timeline::{Timelines, Values};
use crate::{Device, Features, Frame, RunError, Settings, Timings, Workers, unique_id};

/// Compiles, records and submits frames, and owns the resources that their graphs declare.
///
/// Dropping it waits for its frames. If they are held up for a second by a shared event, it signals that event.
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
    /// Where the timelines stood before each of the last two frames, if they ran `last_plan`.
    earlier: [Option<Values>; 2],
    /// The device's epoch when imports were last looked at.
    epoch: u64,
    /// Signals of shared events that the frame under way has not submitted yet.
    promises: Vec<Promise>,
    bridge: Bridge,
    submits: Submits,
    spare: Mutex<Option<Box<Parts>>>,
    helper: Option<Box<Executor>>,
    helper_busy: bool,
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

    /// Whether each of its swapchain images goes to its window. One does not while the window is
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

/// How many frames lie between two looks for memory to free.
const TRIM_FRAMES: u64 = 16;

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
            earlier: [None; 2],
            epoch: 0,
            promises: Vec::new(),
            bridge: Bridge::default(),
            submits: Submits::default(),
            spare: Mutex::new(None),
            helper: None,
            helper_busy: false,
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
    /// A frame that fails may have run some of its passes, so what it writes is undefined. What it only
    /// reads is kept, its history does not swap, and it signals its shared events all the same.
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

    /// Makes the graph's plan the first of the cache.
    fn select(&mut self, graph: &Graph, known: Option<u64>) -> Result<()> {
        let index = match self.cache.find(graph, known, &self.settings) {
            Some(index) => index,
            None => {
                let mut compiled = Compiled::new(&self.device, graph, &self.settings)?;
                self.histories.attach(&mut compiled);
                self.statistics.compiles += 1;
                self.cache.push(compiled, &mut self.garbage)
            }
        };
        self.cache.move_to_front(index, &mut self.garbage);
        let compiled = &mut self.cache.plans[0];
        if index > 0 {
            self.last_plan = None;
        }
        if known != Some(compiled.id) && !compiled.graph.same_names(graph) {
            compiled.graph.clone_from(graph);
        }
        Ok(())
    }

    fn run(&mut self, parts: &mut Parts, data: &(dyn Any + Sync)) -> Result<Submission> {
        let _span = tracing::trace_span!("frame", index = self.frame).entered();
        let promised =
            if parts.graph.event_uses().is_empty() { Ok(()) } else { self.promise(parts) };
        let began = self.reuse_slot();
        let has_slot = began.is_ok();
        let outcome = began.and(promised).and_then(|()| self.run_in_slot(parts, data));
        if let Err(error) = &outcome {
            self.last_plan = None;
            self.keep_promises();
            if matches!(error, RunError::OutOfMemory(_)) {
                self.trim();
            }
        }
        let (frame, ends) = (self.frame, self.timelines.submitted());
        if has_slot {
            let slot = self.slot_index();
            let slot = &mut self.slots[slot];
            (slot.frame, slot.ends) = (frame, ends);
            slot.kept.append(&mut self.garbage);
            self.frame += 1;
        }
        let presented = self.device.note(outcome)?;
        Ok(Submission { executor: self.id, frame, ends, presented })
    }

    /// Gives the frame's plan all of its objects. Says whether any import may have changed.
    fn ready(&mut self, parts: &mut Parts) -> Result<bool> {
        self.select(&parts.graph, parts.plan)?;
        let id = self.cache.plans[0].id;
        self.cache.plans[0].last_frame = self.frame;
        if self.frame.is_multiple_of(TRIM_FRAMES) {
            self.cache.trim(self.frame, &mut self.garbage);
        }
        if self.cache.plans[0].heaps.is_none() {
            self.last_plan = None;
            self.cache.create_transients(&self.device, &mut self.garbage)?;
        }
        let follows_itself = self.last_plan == Some(id);
        let settled =
            follows_itself && parts.plan == Some(id) && parts.settled == self.frame.checked_sub(1);
        let mut imports = !follows_itself || !self.cache.plans[0].periodic;
        if !settled {
            imports |= self.bind_imports(parts)?;
            self.cache.plans[0].program.patch_clear_values(&parts.graph);
        }
        (parts.plan, parts.settled) = (Some(id), Some(self.frame));
        if !follows_itself {
            self.earlier = [None; 2];
            self.create_history()?;
        }
        self.bind_history()?;
        self.bind_uploads(parts)?;
        self.bind_readbacks()?;
        self.check_outside(parts)?;
        Ok(imports)
    }

    fn run_in_slot(&mut self, parts: &mut Parts, data: &(dyn Any + Sync)) -> Result<bool> {
        let imports = self.ready(parts)?;
        let (slot, compiled) = (self.slot_index(), &*self.cache.plans[0]);
        let (id, passes) = (compiled.id, compiled.program.passes.len());
        let lanes = self.workers.as_ref().map_or(1, |workers| workers.jobs().min(passes).max(1));
        let timestamps = if self.settings.timing { 2 * passes as u32 } else { 0 };
        // SAFETY: `reuse_slot` waited for its last frame, and `check` saw the feature that timing needs.
        unsafe { self.slots[slot].begin(lanes, compiled.program.events, timestamps) }?;

        let join = self.last_plan != Some(id) || compiled.holds_history_still();
        let mut run = Run {
            parts,
            data,
            lanes,
            imports,
            base: None,
            join,
            acquired: 0,
            submitted: 0,
            draining: false,
        };
        let outcome = self.run_plan(&mut run);
        self.slots[slot].plan = run.base.map(|base| (id, base));
        let presented = self.present(&run);
        let presented = outcome.and(presented)?;

        self.cache.plans[0].swap_history();
        self.slots[slot].timed = self.settings.timing;
        let turn = (self.frame % self.results.len() as u64) as usize;
        self.results[turn].frame = Some(self.frame);
        (self.last_plan, self.earlier) = (Some(id), [run.base, self.earlier[0]]);
        Ok(presented)
    }
}
