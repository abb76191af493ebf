//! The bridge from whatever came before to a frame.
//!
//! A plan is made to follow itself. Where an import or a history resource was last used by anything
//! else, the frame must wait for that use, and the resource may need another layout or owner first.
//! All of it happens on the device: releases in one batch for each queue, then acquires in another.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use ash::vk;
use fenceline_graph::{AccessMask, Layout, Range, Resting, Scope, Stages};
use smallvec::SmallVec;

use super::Executor;
use super::compiled::{Compiled, Role, agrees};
use super::slot::{Kept, Lane};
use crate::error::{Called, Result, describe};
use crate::event::{Label, SharedWait};
use crate::program::place;
use crate::resource::Object;
use crate::resource::tracked::User;
use crate::timeline::{Timelines, point};
use crate::{Device, RunError, convert, lock, unique_id};

/// Reused from frame to frame.
#[derive(Default)]
pub(super) struct Bridge {
    moves: Vec<Move>,
    /// Waits for other executors and for shared events.
    waits: Vec<vk::SemaphoreSubmitInfo<'static>>,
    /// A bit for each queue whose work so far, the engine's included, must be waited for.
    outside: u8,
    /// Whether the frame must wait for all of this executor's earlier frames.
    join: bool,
    images: Vec<vk::ImageMemoryBarrier2<'static>>,
    buffers: Vec<vk::BufferMemoryBarrier2<'static>>,
}

/// A change of one range's layout or owner.
struct Move {
    place: usize,
    range: Range,
    old_layout: Layout,
    /// The queue that releases it, if the family changes.
    from: Option<usize>,
    to: Resting,
}

impl Compiled {
    /// The resources whose state is tracked. Imports can be left out, when nothing about them has changed.
    fn roles(&self, imports: bool) -> impl Iterator<Item = &Role> {
        let histories = self.histories.iter().filter_map(|used| used.role.as_ref());
        self.imports[..if imports { self.imports.len() } else { 0 }].iter().chain(histories)
    }

    /// The objects of a role, each with whether it is the previous half.
    fn halves(&self, role: &Role) -> impl Iterator<Item = (bool, &Arc<Object>)> {
        let resource = role.resource;
        let half =
            move |previous| Some((previous, self.objects[place(resource, previous)].as_ref()?));
        [false, true].into_iter().filter_map(half)
    }

    /// Notes the states that a frame leaves: the plan's, or none if it stopped among their changes.
    pub(super) fn note_exits(&self, imports: bool, finished: bool) {
        for role in self.roles(imports) {
            let info = &self.graph.resources()[role.resource.index()];
            for (previous, object) in self.halves(role) {
                let mut tracked = lock(&object.tracked);
                if let Some(state) = info.arrives.filter(|_| object.is_exposed()) {
                    tracked.parts.fill(object.resting(state));
                }
                let intact = finished || !self.program.names(place(role.resource, previous));
                let boundaries = self.plan.boundaries[role.boundaries.clone()].iter();
                for boundary in boundaries.filter(|boundary| boundary.previous == previous) {
                    tracked.parts.set(
                        &object.desc,
                        boundary.range,
                        intact.then_some(boundary.exit),
                    );
                }
                if let Some(state) = info.leaves {
                    tracked.outside |= 1 << self.plan.target.resolve(state.queue) as u8;
                }
            }
        }
    }
}

impl Bridge {
    /// Works out what the frame needs. `false` if another executor is half-way through a frame with one of its objects.
    fn survey(
        &mut self,
        compiled: &Compiled,
        imports: bool,
        own: &Arc<Timelines>,
        slot: &mut super::slot::Slot,
    ) -> Result<bool> {
        self.moves.clear();
        self.waits.clear();
        (self.outside, self.join) = (0, false);
        let walk = unique_id();
        for role in compiled.roles(imports) {
            let resource = role.resource;
            for (previous, object) in compiled.halves(role) {
                let mut tracked = lock(&object.tracked);
                if let (true, other) = (tracked.seen.0 == walk, tracked.seen.1) {
                    let other = describe(&compiled.graph, fenceline_graph::ResourceId(other));
                    let text = format!(
                        "it is the same object as {other}; import it once, and share the handle"
                    );
                    return Err(RunError::about(&compiled.graph, resource, text));
                }
                tracked.seen = (walk, resource.0);
                let mut follows_itself = false;
                match &tracked.user {
                    Some(user) if Arc::ptr_eq(&user.timelines, own) => {
                        follows_itself = user.role == Some((compiled.id, resource));
                        self.join |= !follows_itself;
                    }
                    Some(user) if user.timelines.mid_frame.load(Ordering::Acquire) => {
                        return Ok(false);
                    }
                    Some(user) => self.wait_for_executor(&user.timelines, &mut slot.kept),
                    None => {}
                }
                if !follows_itself {
                    self.outside |= tracked.outside;
                }
                if let Some((event, value)) = tracked.after.clone() {
                    if event.device() != &own.device {
                        let text =
                            "it waits for another device's shared event; use one of this device";
                        return Err(RunError::about(&compiled.graph, resource, text));
                    }
                    self.waits.push(point(event.raw(), value));
                    slot.waits.push(SharedWait::new(event, value, Label::new(&object.name)));
                }
                if compiled.graph.resources()[resource.index()].arrives.is_some() {
                    if object.is_exposed() {
                        continue;
                    }
                    // The engine never had the handle, so it falls to the bridge to make the statement true.
                    self.join = true;
                }
                let moves = self.moves.len();
                for boundary in &compiled.plan.boundaries[role.boundaries.clone()] {
                    let Some(entry) = boundary.entry.filter(|_| boundary.previous == previous)
                    else {
                        continue;
                    };
                    tracked.parts.each(&object.desc, boundary.range, |range, found| {
                        self.add_move(object, place(resource, previous), range, found, entry);
                    });
                }
                if self.moves.len() > moves {
                    self.outside |= tracked.outside;
                }
            }
        }
        Ok(true)
    }

    fn wait_for_executor(&mut self, other: &Arc<Timelines>, kept: &mut Vec<Kept>) {
        for (queue, value) in other.submitted().into_iter().enumerate() {
            let semaphore = other.semaphores[queue];
            if !other.has_seen(queue, value)
                && self.waits.iter().all(|it| it.semaphore != semaphore)
            {
                self.waits.push(point(semaphore, value));
                kept.push(other.clone());
            }
        }
    }

    fn add_move(
        &mut self,
        object: &Object,
        place: usize,
        range: Range,
        found: Option<Resting>,
        to: Resting,
    ) {
        let (device, is_image) = (&object.device, object.desc.as_image().is_some());
        // What has no contents needs no transfer.
        let found = found.filter(|found| !is_image || found.layout != Layout::Undefined);
        let found = found.unwrap_or(Resting { layout: Layout::Undefined, ..to });
        if agrees(device, object.concurrent, found, to)
            || (is_image && to.layout == Layout::Undefined)
        {
            return;
        }
        let same_owner =
            agrees(device, object.concurrent, Resting { layout: to.layout, ..found }, to);
        let from = (!same_owner).then_some(found.queue as usize);
        self.moves.push(Move { place, range, old_layout: found.layout, from, to });
    }

    /// Records one queue's releases, or its acquires and layout changes.
    fn record(
        &mut self,
        device: &Device,
        compiled: &Compiled,
        lane: &mut Lane,
        (release, queue): (bool, usize),
    ) -> Result<Option<vk::CommandBuffer>> {
        self.images.clear();
        self.buffers.clear();
        let on_queue = |it: &&Move| {
            if release { it.from == Some(queue) } else { it.to.queue as usize == queue }
        };
        let all = |access| Scope::new(Stages::ALL_COMMANDS, access);
        for moved in self.moves.iter().filter(on_queue) {
            let object = compiled.objects[moved.place].as_ref().expect("it was surveyed");
            let acquire = !release && moved.from.is_some();
            let src = all(if acquire { AccessMask::NONE } else { AccessMask::MEMORY_WRITE });
            let dst = if release {
                Scope::NONE
            } else {
                all(AccessMask::MEMORY_READ | AccessMask::MEMORY_WRITE)
            };
            let scopes = convert::memory_barrier(src, dst, device.features());
            let [from, to] = moved.from.map_or([vk::QUEUE_FAMILY_IGNORED; 2], |from| {
                [crate::device::QUEUES[from], moved.to.queue]
                    .map(|queue| device.queue(queue).family)
            });
            match (moved.range, object.desc.as_image()) {
                (Range::Bytes { offset, size }, _) => {
                    let barrier = convert::buffer_barrier(&scopes).buffer(object.raw.buffer);
                    let barrier = barrier.offset(offset).size(size);
                    self.buffers
                        .push(barrier.src_queue_family_index(from).dst_queue_family_index(to));
                }
                (range, Some(image)) => self.images.push(
                    convert::image_barrier(&scopes)
                        .image(object.raw.image)
                        .subresource_range(convert::barrier_subresources(range, image))
                        .old_layout(convert::vulkan_layout(moved.old_layout, image.format))
                        .new_layout(convert::vulkan_layout(moved.to.layout, image.format))
                        .src_queue_family_index(from)
                        .dst_queue_family_index(to),
                ),
                (_, None) => {}
            }
        }
        if self.images.is_empty() && self.buffers.is_empty() {
            return Ok(None);
        }
        let commands = lane.begin(queue)?;
        let info = vk::DependencyInfo::default()
            .image_memory_barriers(&self.images)
            .buffer_memory_barriers(&self.buffers);
        // SAFETY: the command buffer is recording, and the barriers start from the tracked states.
        unsafe {
            device.raw().cmd_pipeline_barrier2(commands, &info);
            device.raw().end_command_buffer(commands).called("vkEndCommandBuffer")?;
        }
        Ok(Some(commands))
    }

    /// Notes the states after one of its batches. A range that is released and not yet acquired has no contents.
    fn note_batch(&self, compiled: &Compiled, (release, queue): (bool, usize)) {
        for moved in &self.moves {
            let state = match release {
                true if moved.from == Some(queue) => None,
                false if moved.to.queue as usize == queue => Some(moved.to),
                _ => continue,
            };
            let object = compiled.objects[moved.place].as_ref().expect("it was surveyed");
            lock(&object.tracked).parts.set(&object.desc, moved.range, state);
        }
    }
}

impl Executor {
    /// Takes the plan's imports and history over from their last users, and submits any bridge.
    /// Until `mid_frame` is cleared, no other executor takes them.
    ///
    /// `imports` says whether any import may differ from what the last frame left, and may be raised here.
    /// Returns whether the frame must wait for all of this executor's work so far.
    pub(super) fn claim(&mut self, imports: &mut bool) -> Result<bool> {
        let (timelines, slot) = (self.timelines.clone(), self.slot_index());
        let (waits, mut since) = (self.slots[slot].waits.len(), None);
        let mut epoch = loop {
            let epoch = timelines.device.epoch();
            *imports |= *epoch != self.epoch;
            let compiled = &self.cache.plans[0];
            if !*imports && compiled.histories.is_empty() {
                timelines.mid_frame.store(true, Ordering::Release);
                return Ok(false);
            }
            if self.bridge.survey(compiled, *imports, &timelines, &mut self.slots[slot])? {
                break epoch;
            }
            drop(epoch);
            self.slots[slot].waits.truncate(waits);
            if since.get_or_insert_with(Instant::now).elapsed() > self.settings.timeout {
                return Err(RunError::Timeout(format!(
                    "waited {:?} for another executor to finish submitting a frame that has one of \
                     this frame's imports; do not run this frame from a pass body of that one",
                    self.settings.timeout
                )));
            }
            std::thread::sleep(Duration::from_micros(100));
        };
        let before = timelines.submitted();
        let outcome = self.submit_bridge();
        let bridged = timelines.submitted() != before;
        if outcome.is_ok() || bridged {
            *epoch += u64::from(self.take_over(*imports, outcome.is_ok()));
            self.statistics.bridges += u64::from(bridged);
        }
        outcome?;
        self.epoch = *epoch;
        timelines.mid_frame.store(true, Ordering::Release);
        Ok(bridged || self.bridge.join)
    }

    /// Becomes each object's last user, and says whether that concerns another executor.
    fn take_over(&self, imports: bool, complete: bool) -> bool {
        let (compiled, mut taken) = (&self.cache.plans[0], false);
        for role in compiled.roles(imports) {
            for (_, object) in compiled.halves(role) {
                let mut tracked = lock(&object.tracked);
                let role = complete.then_some((compiled.id, role.resource));
                match &mut tracked.user {
                    Some(user) if Arc::ptr_eq(&user.timelines, &self.timelines) => user.role = role,
                    user => {
                        taken |=
                            user.replace(User { timelines: self.timelines.clone(), role }).is_some()
                    }
                }
                if complete {
                    // The slot still holds the event.
                    (tracked.outside, tracked.after) = (0, None);
                }
            }
        }
        taken
    }

    fn submit_bridge(&mut self) -> Result<()> {
        let slot = self.slot_index();
        let bridge = &mut self.bridge;
        if bridge.moves.is_empty() && bridge.waits.is_empty() && bridge.outside == 0 {
            return Ok(());
        }
        let _span = tracing::debug_span!("bridge", moves = bridge.moves.len()).entered();
        let lane = Lane::of(&mut self.slots[slot].lanes[0]);
        let mut batches: SmallVec<[_; 6]> = SmallVec::new();
        for part @ (release, queue) in
            [true, false].into_iter().flat_map(|it| [(it, 0), (it, 1), (it, 2)])
        {
            let commands = bridge.record(&self.device, &self.cache.plans[0], lane, part)?;
            // A signal covers all that was submitted to its queue before, the engine's work too.
            if commands.is_some() || (release && bridge.outside & 1 << queue != 0) {
                batches.push((part, commands));
            }
        }
        if batches.is_empty() {
            batches.push(((true, 0), None));
        }
        for (index, (part, commands)) in batches.into_iter().enumerate() {
            // SAFETY: the slot holds what is waited for, and the plan holds the objects.
            let submit = || unsafe { self.submit_alone(part.1, &self.bridge.waits, commands) };
            // Giving up between a release and its acquire loses the contents, so that gets a second try.
            submit().or_else(|error| if index > 0 { submit() } else { Err(error) })?;
            self.bridge.note_batch(&self.cache.plans[0], part);
        }
        Ok(())
    }
}
