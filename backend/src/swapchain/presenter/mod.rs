//! The state of a swapchain from frame to frame: making it anew, and destroying it.

mod frame;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ash::{khr, vk};
use fenceline_graph::{Format, ImageDesc, Life};

use super::SwapchainDesc;
use super::chain::{Chain, Choice, Surface, current_size};
use super::marks::Marks;
use crate::error::Result;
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
    retired: Vec<Retired>,
    marks: Marks,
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

/// A chain that has been replaced.
struct Retired {
    _chain: Chain,
    /// The first frame that drew to a later chain.
    successor: Option<Moment>,
    /// A mark after its presents. On the graphics queue, the successor's end serves.
    mark: Option<u64>,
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
            marks: Marks::default(),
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
        let mark = (state.choice.queue == 0).then_some(0);
        let retire = |_chain| Retired { _chain, successor: None, mark };
        state.retired.extend(state.chain.take().map(retire));
        (state.chain, state.stale) = (Some(chain?), false);
        Ok(())
    }

    /// Destroys the older chains whose frames and presents are done. It never blocks.
    fn destroy_retired(&self, state: &mut State) -> Result<()> {
        let (device, marks) = (&self.surface.device, &mut state.marks);
        for retired in state.retired.iter_mut().filter(|retired| retired.mark.is_none()) {
            retired.mark = Some(marks.mark(device, state.choice.queue)?);
        }
        let reached = |mark| marks.reaches(device, mark, Duration::ZERO).unwrap_or(false);
        state.retired.retain(|Retired { successor, mark, .. }| {
            !(successor.as_ref().is_some_and(Moment::has_passed) && mark.is_some_and(reached))
        });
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
        let (marks, queue) = (std::mem::take(&mut state.marks), state.choice.queue);
        drop(state);
        let blockers = blockers.iter().map(|(event, value)| (&**event, *value));
        let timeout = Settings::new().timeout;
        let done = last_frame.is_none_or(|it| outlast(&it.0, it.1, blockers, timeout))
            && marks.finish(&self.surface.device, queue, timeout);
        let state = &mut *lock(&self.state);
        let chains =
            (state.chain.take(), std::mem::take(&mut state.retired), state.stand_in.take());
        if !done {
            tracing::error!("a swapchain's last frame never ended; leaking the swapchain");
            return std::mem::forget(chains);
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
