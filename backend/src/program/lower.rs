//! Turning each queue's steps into commands and batches.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use fenceline_graph::{
    Dependency, EventId, Graph, Layout, PassId, Plan, Queue, ResourceId, Stages, Step, Usage,
};

use super::{Batch, HostCopy, Op, Program, Signal, Source, Wait, order};
use crate::error::{Result, describe};
use crate::resource::packing::Packing;
use crate::{Device, Features, FencePolicy, RunError, convert};

pub(super) struct Lowering<'a> {
    pub device: &'a Device,
    pub graph: &'a Graph,
    pub plan: &'a Plan,
    pub program: Program,
    pub queue: Queue,
    policy: FencePolicy,
    /// The queue's batches so far. The last one is open.
    batches: Vec<Batch>,
    /// Whether the open batch signals, so that nothing may follow in it.
    signalled: bool,
    /// The dependencies of the stop that is being gathered.
    stop: Vec<&'a Dependency>,
    /// The queue and number of the batch that signals each event.
    signals: HashMap<EventId, (usize, u64)>,
    /// Waits for events, by queue and batch, to be resolved once all signals are known.
    waits: Vec<(usize, usize, &'a Step)>,
}

impl Program {
    pub fn new(device: &Device, graph: &Graph, plan: &Plan, policy: FencePolicy) -> Result<Self> {
        let _span = tracing::debug_span!("lower").entered();
        let patches = vec![Vec::new(); 2 * graph.resources().len()];
        let mut this = Lowering {
            device,
            graph,
            plan,
            program: Program { patches, ..Program::default() },
            queue: Queue::Graphics,
            policy,
            batches: Vec::new(),
            signalled: false,
            stop: Vec::new(),
            signals: HashMap::new(),
            waits: Vec::new(),
        };
        let mut batches: [Vec<Batch>; 3] = Default::default();
        for queue in &plan.queues {
            batches[queue.kind as usize] = this.lower_queue(queue.kind, &queue.steps)?;
        }
        for &(queue, index, step) in &this.waits {
            if let Step::WaitEvent { event, frames_back, stages, .. } = *step {
                let (producer, number) = this.signals[&event];
                let source = Source::Batch { queue: producer, number, frames_back };
                batches[queue][index].waits.push(this.wait(source, stages));
            }
        }
        (this.program.batches, this.program.rounds) = order::for_submission(batches);
        Ok(this.program)
    }
}

impl<'a> Lowering<'a> {
    fn lower_queue(&mut self, queue: Queue, steps: &'a [Step]) -> Result<Vec<Batch>> {
        (self.queue, self.signalled) = (queue, false);
        let events = self.choose_events(steps);
        for (step, event) in steps.iter().zip(events) {
            if !matches!(step, Step::Barrier { .. } | Step::WaitFence { .. }) {
                self.end_stop();
            }
            match (step, event) {
                (&Step::Pass { pass, .. }, _) => self.pass(pass)?,
                (Step::UpdateFence { .. }, Some(event)) => self.push(Op::SetEvent(event)),
                (Step::UpdateFence { .. }, None) => {}
                (Step::WaitFence { .. }, Some(event)) => self.wait_for_event(event),
                (Step::WaitFence { .. } | Step::Barrier { .. }, _) => {
                    self.stop.extend(step.dependencies());
                }
                (&Step::ReadBack { resource, layout, .. }, _) => {
                    self.read_back(resource, layout)?
                }
                _ => self.between_batches(step)?,
            }
        }
        self.end_stop();
        if self.program.events[queue as usize] > 0 {
            // The last batch takes the resets even if it signals: they delay nothing that matters.
            self.signalled = false;
            self.push(Op::ResetEvents);
        }
        Ok(std::mem::take(&mut self.batches))
    }

    /// For each step, the VkEvent that it sets or waits for. Each update gets one of its own, since
    /// resetting an event and setting it again is a race.
    fn choose_events(&mut self, steps: &'a [Step]) -> Vec<Option<u32>> {
        let mut events = vec![None; steps.len()];
        let flags = self.device.family_properties(self.queue).queue_flags;
        if self.policy == FencePolicy::Barriers
            || !flags.intersects(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
            || !self.device.features().contains(Features::EVENTS)
        {
            return events;
        }
        let barrier_only = |dependency: &Dependency| {
            let stages = dependency.src.stages | dependency.dst.stages;
            dependency.transfer.is_some() || stages.contains(Stages::HOST)
        };
        let (mut updates, mut passes) = (HashMap::new(), 0);
        for (index, step) in steps.iter().enumerate() {
            match step {
                Step::Pass { .. } => passes += 1,
                Step::UpdateFence { fence, .. } => _ = updates.insert(*fence, (index, passes)),
                Step::WaitFence { fence, dependencies, .. } => {
                    let Some((update, passes_then)) = updates.remove(fence) else { continue };
                    let wanted = self.policy == FencePolicy::Events || passes > passes_then;
                    if wanted && !dependencies.iter().any(barrier_only) {
                        let barriers = self.barriers(dependencies);
                        let splits = &mut self.program.splits[self.queue as usize];
                        events[update] = Some(splits.len() as u32);
                        events[index] = events[update];
                        splits.push(barriers);
                        self.program.events[self.queue as usize] += 1;
                    }
                }
                _ => {}
            }
        }
        events
    }

    fn begin_batch(&mut self) {
        let at = self.program.ops.len();
        self.batches.push(Batch {
            queue: self.queue as usize,
            number: self.batches.len() as u64 + 1,
            producer: self.batches.last().and_then(|batch| batch.producer),
            ops: at..at,
            ..Batch::default()
        });
        self.signalled = false;
    }

    /// The open batch, or a new one if `closed` says that the open one will not do.
    fn batch(&mut self, closed: impl FnOnce(&Batch) -> bool) -> &mut Batch {
        if self.batches.last().is_none_or(closed) {
            self.begin_batch();
        }
        self.batches.last_mut().expect("a batch is open")
    }

    fn batch_for_commands(&mut self) -> &mut Batch {
        let signalled = self.signalled;
        self.batch(|_| signalled)
    }

    fn batch_for_wait(&mut self) -> &mut Batch {
        let signalled = self.signalled;
        self.batch(|batch| signalled || !batch.ops.is_empty())
    }

    fn push(&mut self, op: Op) {
        self.batch_for_commands().ops.end += 1;
        self.program.ops.push(op);
    }

    fn end_stop(&mut self) {
        if !self.stop.is_empty() {
            let dependencies = std::mem::take(&mut self.stop);
            let barriers = self.barriers(dependencies);
            self.push(Op::Barrier(barriers));
        }
    }

    /// Events are numbered in the order of their waits, so those of one stop are consecutive.
    fn wait_for_event(&mut self, event: u32) {
        let continues = !self.batch_for_commands().ops.is_empty();
        match self.program.ops.last_mut() {
            Some(Op::WaitEvents { count, .. }) if continues => *count += 1,
            _ => self.push(Op::WaitEvents { first: event, count: 1 }),
        }
    }

    fn pass(&mut self, pass: PassId) -> Result<()> {
        self.check_features(pass)?;
        self.check_views(pass)?;
        let rendering = self.rendering(pass)?;
        self.push(Op::Pass { pass, number: self.program.passes.len() as u32, rendering });
        self.program.passes.push((pass, self.queue as usize));
        self.batch_for_commands().producer = Some(pass);
        Ok(())
    }

    fn check_features(&self, pass: PassId) -> Result<()> {
        let stages = self.graph.stages_of(pass);
        let structures = || {
            self.graph.uses_of(pass).iter().filter(|used| used.access.usage() == Usage::STRUCTURE)
        };
        let queries = structures()
            .any(|used| used.scope.stages.intersects(Stages::SHADERS.without(Stages::RAY_TRACING)));
        let needs = [
            (Features::RAY_TRACING_PIPELINE, stages.contains(Stages::RAY_TRACING)),
            (
                Features::ACCELERATION_STRUCTURE,
                stages.contains(Stages::BUILD) || structures().count() > 0,
            ),
            (Features::RAY_QUERY, queries),
        ];
        let needed =
            needs.iter().filter(|need| need.1).fold(Features::NONE, |all, need| all | need.0);
        self.device.features().require(needed, || format!("pass {:?}", self.graph.pass_name(pass)))
    }

    /// An image with views in other formats is created whether or not each of those suits its use.
    fn check_views(&self, pass: PassId) -> Result<()> {
        for used in self.graph.uses_of(pass) {
            let Some(desc) = self.graph.resources()[used.resource.index()].desc.as_image() else {
                continue;
            };
            let format = used.format.unwrap_or(desc.format);
            let wanted =
                used.access.usage() & (Usage::SAMPLED | Usage::STORAGE | Usage::ATTACHMENT);
            if self.plan.resources[used.resource.index()].usage.contains(Usage::OTHER_FORMAT)
                && !self.device.view_usage(format).contains(wanted)
            {
                return Err(RunError::Unsupported(format!(
                    "pass {:?}, {}: {} has no {format} view for {wanted}; use another format",
                    self.graph.pass_name(pass),
                    describe(self.graph, used.resource),
                    self.device.name()
                )));
            }
        }
        Ok(())
    }

    fn read_back(&mut self, resource: ResourceId, layout: Layout) -> Result<()> {
        let desc = self.graph.resources()[resource.index()].desc.as_image();
        let desc = desc.expect("only an image has a read-back step");
        let packing = Arc::new(Packing::new(self.graph.resource_name(resource), desc)?);
        let layout = convert::vulkan_layout(layout, desc.format);
        self.push(Op::CopyToHost(self.program.copies.len() as u32));
        self.program.copies.push(HostCopy { resource, packing, layout });
        Ok(())
    }

    fn wait(&self, source: Source, stages: Stages) -> Wait {
        Wait { source, stages: convert::stages(stages, self.device.features()) }
    }

    /// Lowers a step that waits for or signals a semaphore.
    fn between_batches(&mut self, step: &'a Step) -> Result<()> {
        match *step {
            Step::WaitEvent { .. } => {
                let index = self.batch_for_wait().number as usize - 1;
                self.waits.push((self.queue as usize, index, step));
            }
            Step::WaitShared { event_use, stages, .. } => {
                let wait = self.wait(Source::Shared { event_use: event_use as usize }, stages);
                self.batch_for_wait().waits.push(wait);
            }
            Step::AcquireImage { resource, stages, .. } => {
                let wait = self.wait(Source::Swapchain(resource), stages);
                self.batch_for_wait().waits.push(wait);
            }
            Step::SignalEvent { event, .. } => {
                let number = self.batch(|_| false).number;
                self.signals.insert(event, (self.queue as usize, number));
                self.signalled = true;
            }
            Step::SignalShared { event_use, .. } => {
                // The signals of one batch are unordered, so one event cannot have two of them.
                let uses = self.graph.event_uses();
                let event_use = event_use as usize;
                let same_event = |signal: &Signal| matches!(*signal, Signal::Shared { event_use: other } if uses[other].event == uses[event_use].event);
                let batch = self.batch(|batch| batch.signals.iter().any(same_event));
                batch.signals.push(Signal::Shared { event_use });
                self.signalled = true;
            }
            Step::Present { resource, .. } => {
                self.batch(|_| false).signals.push(Signal::Present(resource));
                self.signalled = true;
            }
            _ => {
                let text =
                    format!("this backend has no {} step; update fenceline-vulkan", step.op());
                return Err(RunError::Unsupported(text));
            }
        }
        Ok(())
    }
}
