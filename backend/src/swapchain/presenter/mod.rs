//! The state of a swapchain from frame to frame: making it anew, and destroying it.

mod frame;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ash::{khr, vk};
use fenceline_graph::{Format, ImageDesc, Life};

use super::SwapchainDesc;
use super::chain::{Chain, Choice, Surface, current_size};
use crate::error::{Called, Result};
use crate::event::{Core, outlast};
use crate::resource::Object;
use crate::timeline::{Timelines, Values};
use crate::{Device, Settings, lock};

pub(crate) struct Presenter {
    surface: Surface,
    pub(super) state: Mutex<State>,
}

/// The end of a frame.
#[derive(Clone)]
struct Moment(Arc<Timelines>, Values);

impl Moment {
    fn has_passed(&self) -> bool {
        self.0.unseen(self.1).next().is_none()
    }
}

pub(super) struct State {
    pub desc: SwapchainDesc,
    pub image: ImageDesc,
    pub stale: bool,
    pub minimized: bool,
    closed: bool,
    /// Whether the surface is gone.
    destroyed: bool,
    /// The executor whose frame is between its acquire and its end.
    user: Option<u64>,
    choice: Choice,
    chain: Option<Chain>,
    /// Older chains, each with the first frame that ended after it was replaced.
    retired: Vec<(Chain, Option<Moment>)>,
    /// The semaphores that acquires signal.
    semaphores: Vec<(vk::Semaphore, Turn)>,
    /// The image that is acquired. A frame that fails leaves it here for the next.
    held: Option<Held>,
    /// What a frame draws to when it gets no image.
    stand_in: Option<Arc<Object>>,
    /// Whether the frame under way draws to the stand-in.
    standing_in: bool,
    last_frame: Option<Moment>,
    /// Waits for shared events that frames up to the last may be held up by.
    blockers: Vec<(Arc<Core>, u64)>,
}

enum Turn {
    Free,
    /// An acquire has it, and no batch has waited for it.
    Signalled,
    /// The frame under way has waited for it.
    Waited,
    FreeAfter(Moment),
}

struct Held {
    index: u32,
    /// The semaphore that no batch has waited for yet.
    semaphore: Option<usize>,
    /// Whether the signal that its present waits for is submitted.
    drawn: bool,
}

impl Presenter {
    /// # Safety
    /// As for [`Swapchain::new`](super::Swapchain::new).
    pub(super) unsafe fn new(device: &Device, raw: vk::SurfaceKHR, desc: SwapchainDesc) -> Self {
        let calls = khr::surface::Instance::new(device.entry(), device.instance());
        let swapchains = khr::swapchain::Device::new(device.instance(), device.raw());
        let state = State {
            desc,
            image: ImageDesc::new(Format::B8G8R8A8_SRGB, [1, 1]).life(Life::Swapchain),
            stale: true,
            minimized: false,
            closed: false,
            destroyed: false,
            user: None,
            choice: Choice::default(),
            chain: None,
            retired: Vec::new(),
            semaphores: Vec::new(),
            held: None,
            stand_in: None,
            standing_in: false,
            last_frame: None,
            blockers: Vec::new(),
        };
        Self {
            surface: Surface { device: device.clone(), raw, calls, swapchains },
            state: Mutex::new(state),
        }
    }

    pub(super) fn choose(&self) -> Result<()> {
        let state = &mut *lock(&self.state);
        (state.choice, state.image.format) = self.surface.choose(&state.desc)?;
        Ok(())
    }

    pub(super) fn refresh(&self) -> Result<ImageDesc> {
        let mut state = lock(&self.state);
        if state.stale {
            state = self.present_held(state, Settings::new().timeout)?;
        }
        if state.stale && state.user.is_none() {
            self.recreate(&mut state)?;
        }
        Ok(state.image)
    }

    fn recreate(&self, state: &mut State) -> Result<()> {
        let capabilities = self.surface.capabilities()?;
        let size = current_size(&capabilities, state.desc.size);
        state.minimized = size.contains(&0);
        if state.minimized {
            state.image.size = [1; 3];
            return Ok(());
        }
        state.image.size = [size[0], size[1], 1];
        state.held = None;
        let old = state.chain.as_ref().map_or(vk::SwapchainKHR::null(), |chain| chain.raw);
        let choices = (state.choice, state.desc.color_space);
        let chain = Chain::new(&self.surface, &capabilities, choices, state.image, old);
        state.retired.extend(state.chain.take().map(|chain| (chain, None)));
        (state.chain, state.stale) = (Some(chain?), false);
        Ok(())
    }

    fn wait_for_presents(&self, state: &State) -> Result<()> {
        let device = &self.surface.device;
        // SAFETY: the queue is locked.
        let wait = |queue| unsafe { device.raw().queue_wait_idle(queue) };
        device.with_queue_at(state.choice.queue, wait).called("vkQueueWaitIdle")
    }

    /// Core Vulkan has no signal for the end of a present. On the graphics queue, a later frame's end shows
    /// that the present has run; another queue is waited for.
    fn destroy_retired(&self, state: &mut State) -> Result<()> {
        let passed =
            |retired: &(Chain, Option<Moment>)| retired.1.as_ref().is_some_and(Moment::has_passed);
        if !state.blockers.is_empty() {
            return Ok(());
        }
        if state.choice.queue != 0 && state.retired.iter().any(passed) {
            self.wait_for_presents(state)?;
        }
        state.retired.retain(|retired| !passed(retired));
        Ok(())
    }

    /// Destroys everything, the surface too. Frames may still hold the presenter, but cannot use it.
    pub(super) fn close(&self) {
        let mut state = lock(&self.state);
        state.closed = true;
        if state.user.is_some() {
            // That frame's end calls this again.
            return;
        }
        state.held = None;
        let (last_frame, blockers) = (state.last_frame.take(), std::mem::take(&mut state.blockers));
        drop(state);
        let blockers = blockers.iter().map(|(event, value)| (&**event, *value));
        let done = last_frame
            .as_ref()
            .is_none_or(|it| outlast(&it.0, it.1, blockers, Settings::new().timeout));
        // A later frame may hold the queue up for good. The present lies before that one, and is long over then.
        let queue_drains = done
            && last_frame.is_some_and(|it| {
                !matches!(it.0.wait(it.0.submitted(), Duration::from_secs(1)), Ok(false))
            });
        let state = &mut *lock(&self.state);
        let chains =
            (state.chain.take(), std::mem::take(&mut state.retired), state.stand_in.take());
        if !done {
            tracing::error!("a swapchain's last frame never ended; leaking the swapchain");
            return std::mem::forget(chains);
        }
        if queue_drains && let Err(error) = self.wait_for_presents(state) {
            tracing::warn!(%error, "could not wait for the last present");
        }
        drop(chains);
        // SAFETY: the frames and presents are done, and the swapchains are gone.
        unsafe {
            for (semaphore, _) in state.semaphores.drain(..) {
                self.surface.device.raw().destroy_semaphore(semaphore, None);
            }
            if !std::mem::replace(&mut state.destroyed, true) {
                self.surface.calls.destroy_surface(self.surface.raw, None);
            }
        }
    }
}
