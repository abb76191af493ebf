//! A swapchain's part in one frame: acquiring, the semaphores, and presenting.

use std::sync::atomic::Ordering;
use std::sync::{Arc, MutexGuard};
use std::time::Duration;

use ash::vk;
use fenceline_graph::{ImageDesc, ResourceDesc};

use super::{Held, Moment, Presenter, State, Turn};
use crate::error::{Called, Result};
use crate::executor::slot::Kept;
use crate::resource::create::Recipe;
use crate::resource::{Object, same_shape};
use crate::swapchain::chain::create_binary;
use crate::timeline::{Timelines, point};
use crate::{Device, RunError, SharedEvent, lock};

impl Presenter {
    /// Why a frame that wants such an image cannot use this swapchain.
    pub fn check(&self, device: &Device, wanted: &Recipe<'_>) -> Result<(), String> {
        let state = lock(&self.state);
        let missing = wanted.usage.without(state.choice.usage);
        let shared = state.choice.concurrent || device.0.sharing.len() == 1;
        Err(if state.closed || self.surface.device != *device {
            "its swapchain was dropped, or is another device's; bind a live one of this device"
                .to_owned()
        } else if !same_shape(&wanted.desc, &ResourceDesc::Image(state.image)) {
            let ImageDesc { format, size: [width, height, _], .. } = state.image;
            format!("its swapchain is now {width}x{height} {format}; declare the frame again")
        } else if !missing.is_empty() {
            format!(
                "its swapchain was not made for {missing}; ask for that with `SwapchainDesc::usage`"
            )
        } else if wanted.concurrent && !shared {
            "its swapchain belongs to one queue family at a time; do not declare it concurrent"
                .to_owned()
        } else {
            return Ok(());
        })
    }

    /// The image that the frame draws to. Without a time-out, it asks the presentation engine for nothing.
    pub fn acquire(
        &self,
        executor: u64,
        wanted: &Recipe<'_>,
        timeout: Option<Duration>,
        garbage: &mut Vec<Kept>,
    ) -> Result<Arc<Object>> {
        let mut state = lock(&self.state);
        if *state.user.get_or_insert(executor) != executor {
            let text = "two frames draw to one swapchain at once; run them one after the other";
            return Err(RunError::Misuse(text.to_owned()));
        }
        let fits = |state: &State| {
            !state.closed
                && !state.minimized
                && same_shape(&wanted.desc, &ResourceDesc::Image(state.image))
        };
        if let Some(timeout) = timeout.filter(|_| !state.closed) {
            state = self.present_held(state, timeout)?;
            // The second try is for a swapchain that was out of date, and has the same size anew.
            for _ in 0..2 {
                if state.held.is_none() && state.stale {
                    self.recreate(&mut state)?;
                }
                if state.held.is_none() && fits(&state) {
                    self.acquire_next(&mut state, timeout)?;
                }
            }
        }
        // The frame may wait for the last one's timelines.
        garbage.extend(state.last_frame.as_ref().map(|moment| moment.0.clone() as Kept));
        let held = state.held.as_ref().filter(|held| !held.drawn && fits(&state));
        let image = held
            .zip(state.chain.as_ref())
            .map(|(held, chain)| chain.images[held.index as usize].clone());
        state.standing_in = image.is_none();
        let reusable =
            |stand_in: &Arc<Object>| image.is_none() && same_shape(&stand_in.desc, &wanted.desc);
        garbage.extend(state.stand_in.take_if(|it| !reusable(it)).map(|it| it as Kept));
        if let Some(image) = image.or(state.stand_in.clone()) {
            return Ok(image);
        }
        let recipe =
            Recipe { usage: state.choice.usage, concurrent: state.choice.concurrent, ..*wanted };
        Ok(state.stand_in.insert(recipe.create(&self.surface.device)?).clone())
    }

    fn acquire_next(&self, state: &mut State, timeout: Duration) -> Result<()> {
        let Some(chain) = &state.chain else { return Ok(()) };
        let free = state.semaphores.iter().position(|(_, turn)| match turn {
            Turn::Free => true,
            Turn::FreeAfter(moment) => moment.has_passed(),
            Turn::Signalled | Turn::Waited => false,
        });
        if free.is_none() {
            state.semaphores.push((create_binary(&self.surface.device)?, Turn::Free));
        }
        let free = free.unwrap_or(state.semaphores.len() - 1);
        let (semaphore, turn) = &mut state.semaphores[free];
        let nanoseconds = u64::try_from(timeout.as_nanos()).unwrap_or(u64::MAX);
        // SAFETY: the swapchain is not retired and has no image out, and nothing is pending on the semaphore.
        let acquired = unsafe {
            self.surface.swapchains.acquire_next_image(
                chain.raw,
                nanoseconds,
                *semaphore,
                vk::Fence::null(),
            )
        };
        match acquired {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => state.stale = true,
            Err(vk::Result::TIMEOUT | vk::Result::NOT_READY) => {
                let text = format!(
                    "waited {timeout:?} for the presentation engine to give a swapchain image back"
                );
                return Err(RunError::Timeout(text));
            }
            acquired => {
                let (index, suboptimal) = acquired.called("vkAcquireNextImageKHR")?;
                *turn = Turn::Signalled;
                state.held = Some(Held { index, semaphore: Some(free), drawn: false });
                state.stale |= suboptimal && !chain.turned;
            }
        }
        Ok(())
    }

    /// What the first use of the frame's image waits for: the acquire, or else the last frame that drew to it.
    pub fn add_waits(
        &self,
        stages: vk::PipelineStageFlags2,
        waits: &mut Vec<vk::SemaphoreSubmitInfo<'static>>,
    ) {
        let state = lock(&self.state);
        match state.held.as_ref().and_then(|held| held.semaphore).filter(|_| !state.standing_in) {
            Some(index) => waits.push(point(state.semaphores[index].0, 0).stage_mask(stages)),
            None => {
                waits.extend(state.last_frame.iter().flat_map(|moment| moment.0.unseen(moment.1)))
            }
        }
    }

    pub fn note_waited(&self) {
        let state = &mut *lock(&self.state);
        let held = state.held.as_mut().filter(|_| !state.standing_in);
        if let Some(index) = held.and_then(|held| held.semaphore.take()) {
            state.semaphores[index].1 = Turn::Waited;
        }
    }

    /// Has `submit` wait for an acquire that the executor's frame made and did not wait for. Nothing else
    /// shows when that semaphore can be reused or destroyed.
    pub fn finish_acquire(
        &self,
        executor: u64,
        submit: impl FnOnce(vk::SemaphoreSubmitInfo<'static>) -> Result<()>,
    ) -> Result<()> {
        let state = &mut *lock(&self.state);
        if let Some(held) = state.held.as_mut().filter(|_| state.user == Some(executor))
            && let Some(index) = held.semaphore
        {
            submit(point(state.semaphores[index].0, 0))?;
            (held.semaphore, state.semaphores[index].1) = (None, Turn::Waited);
        }
        Ok(())
    }

    /// What the frame's last batch signals for the present.
    pub fn signal(&self) -> Option<vk::SemaphoreSubmitInfo<'static>> {
        let state = lock(&self.state);
        let held = state.held.as_ref().filter(|_| !state.standing_in)?;
        Some(point(state.chain.as_ref()?.presents[held.index as usize], 0))
    }

    pub fn note_signalled(&self) {
        let state = &mut *lock(&self.state);
        state.held.iter_mut().for_each(|held| held.drawn |= !state.standing_in);
    }

    /// Presents the frame's image, if it drew one. `waits` are those of all frames in flight.
    ///
    /// A present may not depend on a signal that is not yet submitted
    /// (VUID-vkQueuePresentKHR-pWaitSemaphores-03268), so behind a shared event a listener presents later.
    pub fn end_frame(
        self: &Arc<Self>,
        executor: u64,
        timelines: &Arc<Timelines>,
        waits: impl Iterator<Item = (SharedEvent, u64)>,
    ) -> Result<bool> {
        let mut guard = lock(&self.state);
        let state = &mut *guard;
        if state.user.take_if(|user| *user == executor).is_none() {
            return Ok(false);
        }
        let now = Moment(timelines.clone(), timelines.submitted());
        for (_, turn) in state.semaphores.iter_mut().filter(|it| matches!(it.1, Turn::Waited)) {
            *turn = Turn::FreeAfter(now.clone());
        }
        let drawn = !state.standing_in && state.held.as_ref().is_some_and(|held| held.drawn);
        for retired in state.retired.iter_mut().filter(|_| drawn) {
            retired.successor.get_or_insert_with(|| now.clone());
        }
        state.last_frame = Some(now);
        state.blockers.clear();
        let mut listening = Ok(());
        for (event, value) in
            waits.filter(|(event, value)| !event.value().is_ok_and(|now| now >= *value))
        {
            state.blockers.push((event.core().clone(), value));
            let this = Arc::downgrade(self);
            let present = move |_| {
                if let Some(Err(error)) =
                    this.upgrade().map(|this| this.present_if_free(&mut lock(&this.state)))
                {
                    tracing::error!(%error, "could not present");
                }
            };
            listening = listening.and(if drawn { event.listen(value, present) } else { Ok(()) });
        }
        if state.closed {
            drop(guard);
            self.close();
            return Ok(false);
        }
        let shown = self.present_if_free(state)?;
        self.destroy_retired(state)?;
        listening.map(|()| drawn && shown)
    }

    /// Presents a drawn image, unless a shared event holds it up. `false` if it was out of date.
    fn present_if_free(&self, state: &mut State) -> Result<bool> {
        state.blockers.retain(|(event, value)| !event.value().is_ok_and(|now| now >= *value));
        let free = state.blockers.is_empty();
        let (Some(held), Some(chain)) =
            (state.held.take_if(|held| held.drawn && free), &state.chain)
        else {
            return Ok(true);
        };
        let (waits, chains, indices) =
            ([chain.presents[held.index as usize]], [chain.raw], [held.index]);
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&waits)
            .swapchains(&chains)
            .image_indices(&indices);
        let device = &self.surface.device;
        // SAFETY: the image is acquired and in the present layout, and all that it waits for is submitted.
        let present = |queue| unsafe { self.surface.swapchains.queue_present(queue, &info) };
        let presented = device.with_queue_at(state.choice.queue, present);
        state.marks.behind = true;
        if device.0.has_shared_events.load(Ordering::Relaxed) {
            // A later mark could lie behind a frame that waits. If this one fails, a later one must do.
            let _ = state.marks.mark(device, state.choice.queue);
        }
        // After a failure the image may never come back, so a new swapchain takes over.
        state.stale |= !presented.is_ok_and(|suboptimal| !suboptimal || chain.turned);
        match presented {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => Ok(false),
            presented => device.note(presented.called("vkQueuePresentKHR")).map(|_| true),
        }
    }

    /// Waits for whatever holds the last present up, and makes it.
    pub(super) fn present_held<'s>(
        &'s self,
        mut state: MutexGuard<'s, State>,
        timeout: Duration,
    ) -> Result<MutexGuard<'s, State>> {
        while state.held.as_ref().is_some_and(|held| held.drawn) {
            if let Some((event, value)) = state.blockers.first().cloned() {
                // Listeners that lead to the signal may need the lock.
                drop(state);
                event.wait(value, timeout)?;
                state = lock(&self.state);
                state.blockers.retain(|other| !Arc::ptr_eq(&other.0, &event) || other.1 > value);
            }
            self.present_if_free(&mut state)?;
        }
        Ok(state)
    }
}
