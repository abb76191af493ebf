//! Recording and submitting the current plan, and finishing a frame that fails half-way.

use std::any::Any;
use std::ops::Range;
use std::sync::atomic::Ordering;

use ash::vk;
use fenceline_graph::ResourceId;
use smallvec::SmallVec;

use super::slot::Lane;
use super::{Executor, shared};
use crate::RunError;
use crate::error::Result;
use crate::event::SharedWait;
use crate::frame::{Binding, Parts};
use crate::program::record::Recording;
use crate::program::{Batch, Signal, Source, place};
use crate::swapchain::Presenter;
use crate::timeline::{Values, point};

type Point = vk::SemaphoreSubmitInfo<'static>;

/// The arrays of one `vkQueueSubmit2`, reused from frame to frame.
#[derive(Default)]
pub(super) struct Submits {
    waits: Vec<Point>,
    commands: Vec<vk::CommandBufferSubmitInfo<'static>>,
    signals: Vec<Point>,
    infos: Vec<vk::SubmitInfo2<'static>>,
}

/// A frame on its way to the device.
pub(super) struct Run<'r> {
    pub parts: &'r Parts,
    pub data: &'r (dyn Any + Sync),
    pub lanes: usize,
    /// Whether imports may differ from what the last frame left.
    pub imports: bool,
    /// The timelines' values before the frame's first batches. `None` until its imports are claimed.
    pub base: Option<Values>,
    /// What each queue's first batch waits for.
    pub after: Values,
    /// How many rounds have their swapchain images.
    pub acquired: usize,
    /// How many batches are submitted.
    pub submitted: usize,
    /// Whether the frame has failed, and the rest of it runs without its passes.
    pub draining: bool,
}

impl Run<'_> {
    fn presenter(&self, resource: ResourceId) -> Option<&std::sync::Arc<Presenter>> {
        match self.parts.binding(resource) {
            Binding::Swapchain(presenter) => Some(presenter),
            _ => None,
        }
    }
}

impl Executor {
    /// Runs the current plan. If it fails once a batch is submitted, the remaining barriers and signals
    /// still run, so that every layout, owner and event ends as the plan says.
    pub(super) fn run_plan(&mut self, run: &mut Run<'_>) -> Result<()> {
        let outcome = self.run_rounds(run);
        let outcome = self.device.note(outcome);
        let mut finished = outcome.is_ok();
        if !finished && run.submitted > 0 && !self.device.is_lost() {
            run.draining = true;
            finished = self.run_rounds(run).is_ok();
        }
        if finished || run.submitted > 0 {
            self.cache.plans[0].note_exits(run.imports || !finished, finished);
            let slot = self.slot_index();
            self.slots[slot].events_spoilt = !finished;
            if !finished {
                self.invalidate_history();
            }
        }
        self.timelines.mid_frame.store(false, Ordering::Release);
        outcome
    }

    fn run_rounds(&mut self, run: &mut Run<'_>) -> Result<()> {
        for round in 0..self.cache.plans[0].program.rounds.len() {
            if round == run.acquired {
                self.acquire(run, round)?;
                run.acquired += 1;
            }
            let batches = self.cache.plans[0].program.rounds[round].batches.clone();
            let batches = batches.start.max(run.submitted)..batches.end;
            if batches.is_empty() {
                continue;
            }
            self.record(run, batches.clone())?;
            if run.base.is_none() {
                let joins = self.claim(&mut run.imports)?;
                let base = *run.base.insert(self.timelines.submitted());
                run.after = if joins { base } else { run.after };
            }
            while run.submitted < batches.end {
                self.submit_next(run, batches.end)?;
            }
        }
        Ok(())
    }

    fn acquire(&mut self, run: &Run<'_>, round: usize) -> Result<()> {
        let compiled = &mut *self.cache.plans[0];
        for resource in compiled.program.rounds[round].acquires.clone() {
            let Some(presenter) = run.presenter(resource) else { continue };
            let timeout = (!run.draining).then_some(self.settings.timeout);
            let image = presenter.acquire(
                self.id,
                &compiled.recipe(resource),
                timeout,
                &mut self.garbage,
            )?;
            compiled.unbind(place(resource, false), &mut self.garbage);
            compiled.bind(place(resource, false), &image)?;
        }
        Ok(())
    }

    fn record(&mut self, run: &Run<'_>, batches: Range<usize>) -> Result<()> {
        let (index, frames_in_flight) = (self.slot_index(), self.slots.len());
        let (compiled, slot) = (&*self.cache.plans[0], &mut self.slots[index]);
        let recording = Recording {
            device: &self.device,
            graph: &run.parts.graph,
            plan: &compiled.plan,
            program: &compiled.program,
            objects: &compiled.objects,
            valid_history: &compiled.valid_history,
            bodies: (!run.draining).then_some(&run.parts.arena.bodies),
            data: run.data,
            events: &slot.events,
            timestamps: self.settings.timing.then_some(slot.timestamps),
            frame_index: self.frame,
            frames_in_flight,
        };
        // SAFETY: the plan's objects are bound, `execute` has the frame exclusively, and the slot has begun.
        unsafe { recording.record(batches, &mut slot.lanes[..run.lanes], self.workers.as_deref()) }
    }

    /// Submits the next batches that are on one queue, in one call.
    fn submit_next(&mut self, run: &mut Run<'_>, end: usize) -> Result<()> {
        let slot = self.slot_index();
        let base = run.base.expect("the frame has claimed its imports");
        let all = &self.cache.plans[0].program.batches;
        let queue = all[run.submitted].queue;
        let count = all[run.submitted..end].iter().take_while(|batch| batch.queue == queue).count();
        let batches = &all[run.submitted..][..count];

        let mut submits = std::mem::take(&mut self.submits);
        submits.clear();
        for (index, batch) in (run.submitted..).zip(batches) {
            let starts = [submits.waits.len(), submits.commands.len(), submits.signals.len()];
            self.add_waits(run, batch, base, &mut submits.waits);
            self.add_signals(run, batch, base, &mut submits.signals);
            for lane in &mut self.slots[slot].lanes[..run.lanes] {
                if let Some((_, commands)) =
                    Lane::of(lane).recorded.pop_front_if(|it| it.0 == index)
                {
                    submits
                        .commands
                        .push(vk::CommandBufferSubmitInfo::default().command_buffer(commands));
                }
            }
            submits.end_batch(starts);
        }
        // SAFETY: the arrays are not touched until the call returns, and the slot holds all that they name.
        let outcome = unsafe { self.device.submit(queue, submits.finish()) };
        self.submits = submits;
        outcome?;

        self.timelines.set_submitted(queue, base[queue] + batches[count - 1].number);
        let submitted = run.submitted..run.submitted + count;
        run.submitted = submitted.end;
        if !run.parts.graph.event_uses().is_empty() || !self.cache.plans[0].swapchains.is_empty() {
            submitted.for_each(|batch| self.note_outside(run, batch));
        }
        Ok(())
    }

    #[inline]
    fn add_waits(&self, run: &Run<'_>, batch: &Batch, base: Values, waits: &mut Vec<Point>) {
        if batch.number == 1 {
            waits.extend(self.timelines.unseen(run.after));
        }
        // Nothing else orders the signals that two queues make of one shared event.
        for signal in &batch.signals {
            if let Signal::Shared { event_use } = *signal
                && let used = run.parts.graph.event_uses()[event_use]
                && let Some(event) = run.parts.event(used.event)
                && let Some(before) = event.core().signal_before(used.value, batch.queue)
            {
                waits.push(point(event.raw(), before));
            }
        }
        for wait in &batch.waits {
            match wait.source {
                Source::Batch { queue, number, frames_back } => {
                    let base = match usize::from(frames_back).checked_sub(1) {
                        None => Some(base),
                        Some(back) => self.cache.plans[0].earlier.get(back).copied().flatten(),
                    };
                    let semaphore = self.timelines.semaphores[queue];
                    waits.extend(base.map(|base| {
                        point(semaphore, base[queue] + number).stage_mask(wait.stages)
                    }));
                }
                Source::Shared { event_use } => {
                    let used = run.parts.graph.event_uses()[event_use];
                    let event = run.parts.event(used.event);
                    waits.extend(
                        event.map(|it| point(it.raw(), used.value).stage_mask(wait.stages)),
                    );
                }
                Source::Swapchain(resource) => {
                    run.presenter(resource).inspect(|it| it.add_waits(wait.stages, waits));
                }
            }
        }
    }

    #[inline]
    fn add_signals(&self, run: &Run<'_>, batch: &Batch, base: Values, signals: &mut Vec<Point>) {
        signals
            .push(point(self.timelines.semaphores[batch.queue], base[batch.queue] + batch.number));
        for signal in &batch.signals {
            signals.extend(match *signal {
                Signal::Shared { event_use } => {
                    let used = run.parts.graph.event_uses()[event_use];
                    run.parts.event(used.event).map(|event| point(event.raw(), used.value))
                }
                Signal::Present(_) if run.draining => None,
                Signal::Present(resource) => run.presenter(resource).and_then(|it| it.signal()),
            });
        }
    }

    /// Notes what a submitted batch did to shared events and swapchains.
    fn note_outside(&mut self, run: &Run<'_>, batch: usize) {
        let (slot, graph) = (self.slot_index(), &run.parts.graph);
        let (batch, slot) = (&self.cache.plans[0].program.batches[batch], &mut self.slots[slot]);
        for wait in &batch.waits {
            match wait.source {
                Source::Shared { event_use } => {
                    let (used, waiter) =
                        (graph.event_uses()[event_use], shared::user(graph, event_use));
                    let event = run.parts.event(used.event).cloned();
                    slot.waits
                        .extend(event.map(|event| SharedWait::new(event, used.value, waiter)));
                }
                Source::Swapchain(resource) => {
                    _ = run.presenter(resource).inspect(|it| it.note_waited())
                }
                Source::Batch { .. } => {}
            }
        }
        for signal in &batch.signals {
            match *signal {
                Signal::Shared { event_use } => {
                    let kept =
                        self.promises.extract_if(.., |promise| promise.event_use == event_use);
                    for promise in kept {
                        promise.event.core().note_submitted(promise.value, batch.queue);
                        slot.signalled.push((promise.event, promise.value));
                    }
                }
                Signal::Present(_) if run.draining => {}
                Signal::Present(resource) => {
                    _ = run.presenter(resource).inspect(|it| it.note_signalled())
                }
            }
        }
    }

    /// Hands each swapchain image back, whether or not the frame failed. Says whether all are shown.
    pub(super) fn present(&mut self, run: &Run<'_>) -> Result<bool> {
        let (mut shown, mut failure): (bool, Option<RunError>) = (true, None);
        for &resource in &self.cache.plans[0].swapchains {
            let Some(presenter) = run.presenter(resource) else { continue };
            // SAFETY: the acquire is submitted, and the swapchain keeps its semaphore until this frame is done.
            let submit = |wait| unsafe { self.submit_alone(0, &[wait], None) };
            failure = failure.or(presenter.finish_acquire(self.id, submit).err());
            let waits = self.slots.iter().flat_map(|slot| &slot.waits);
            let waits = waits.map(|wait| (wait.event.clone(), wait.value));
            match presenter.end_frame(self.id, &self.timelines, waits) {
                Ok(presented) => shown &= presented,
                Err(error) => _ = failure.get_or_insert(error),
            }
        }
        failure.map_or(Ok(shown), Err)
    }

    /// Submits one batch that is no part of a plan, after all of the executor's work so far.
    ///
    /// # Safety
    /// The waits and commands are valid on the queue, and their objects outlive the batch.
    pub(super) unsafe fn submit_alone(
        &self,
        queue: usize,
        waits: &[Point],
        commands: Option<vk::CommandBuffer>,
    ) -> Result<()> {
        let submitted = self.timelines.submitted();
        let waits: SmallVec<[Point; 8]> =
            self.timelines.unseen(submitted).chain(waits.iter().copied()).collect();
        let signals = [point(self.timelines.semaphores[queue], submitted[queue] + 1)];
        let commands = commands.map(|it| vk::CommandBufferSubmitInfo::default().command_buffer(it));
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&waits)
            .command_buffer_infos(commands.as_slice())
            .signal_semaphore_infos(&signals);
        // SAFETY: the caller's promise.
        unsafe { self.device.submit(queue, &[info]) }?;
        self.timelines.set_submitted(queue, submitted[queue] + 1);
        Ok(())
    }
}

impl Submits {
    fn clear(&mut self) {
        self.waits.clear();
        self.commands.clear();
        self.signals.clear();
        self.infos.clear();
    }

    /// Makes a batch of all that was added since the arrays had these lengths.
    fn end_batch(&mut self, [waits, commands, signals]: [usize; 3]) {
        self.infos.push(vk::SubmitInfo2 {
            wait_semaphore_info_count: (self.waits.len() - waits) as u32,
            command_buffer_info_count: (self.commands.len() - commands) as u32,
            signal_semaphore_info_count: (self.signals.len() - signals) as u32,
            ..Default::default()
        });
    }

    /// Points each batch into the arrays, now that they have stopped growing.
    fn finish(&mut self) -> &[vk::SubmitInfo2<'static>] {
        let (mut waits, mut commands, mut signals) =
            (self.waits.as_ptr(), self.commands.as_ptr(), self.signals.as_ptr());
        for info in &mut self.infos {
            info.p_wait_semaphore_infos = waits;
            info.p_command_buffer_infos = commands;
            info.p_signal_semaphore_infos = signals;
            waits = waits.wrapping_add(info.wait_semaphore_info_count as usize);
            commands = commands.wrapping_add(info.command_buffer_info_count as usize);
            signals = signals.wrapping_add(info.signal_semaphore_info_count as usize);
        }
        &self.infos
    }
}
