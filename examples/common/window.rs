//! Windows with swapchains, and the loop that draws into them.

use std::time::{Duration, Instant};

use fenceline::{Device, Swapchain, SwapchainDesc};
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::keyboard::NamedKey;
use winit::window::{Window, WindowId};

use super::{Moment, Result, surface};

/// A window and its swapchain.
pub struct Screen {
    // Fields drop in this order, and the window must outlive its surface.
    swapchain: Swapchain,
    window: Window,
}

impl Screen {
    fn open(
        events: &ActiveEventLoop,
        device: &Device,
        title: &str,
        [width, height]: [u32; 2],
    ) -> Result<Self> {
        let attributes = Window::default_attributes().with_title(title);
        let window =
            events.create_window(attributes.with_inner_size(PhysicalSize::new(width, height)))?;
        let desc = SwapchainDesc::new(window.inner_size().into());
        // SAFETY: the device was built for presentation, and the window outlives the swapchain.
        let swapchain = unsafe { Swapchain::new(device, surface::create(device, &window)?, desc) }?;
        Ok(Self { swapchain, window })
    }

    pub fn swapchain(&self) -> &Swapchain {
        &self.swapchain
    }

    pub fn window(&self) -> &Window {
        &self.window
    }
}

/// Opens a window for each title, and calls `draw` for each frame until one is closed, Escape is
/// pressed or `frames` are drawn. The device must have been built for presentation.
pub fn run(
    device: &Device,
    titles: &[&str],
    size: [u32; 2],
    frames: Option<u64>,
    draw: impl FnMut(&[Screen], Moment) -> Result<()>,
) -> Result<()> {
    let events = EventLoop::new()
        .map_err(|_| "cannot open a window; run this on a desktop with a display")?;
    let now = Moment { index: 0, time: 0.0, elapsed: 0.0 };
    let screens = Vec::new();
    let mut state =
        Loop { device, titles, size, frames, draw, screens, now, last_frame: None, result: Ok(()) };
    events.run_app(&mut state)?;
    state.result
}

struct Loop<'a, F> {
    device: &'a Device,
    titles: &'a [&'a str],
    size: [u32; 2],
    frames: Option<u64>,
    draw: F,
    screens: Vec<Screen>,
    now: Moment,
    last_frame: Option<Instant>,
    result: Result<()>,
}

impl<F: FnMut(&[Screen], Moment) -> Result<()>> ApplicationHandler for Loop<'_, F> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.screens.is_empty() {
            let open = |title: &&str| Screen::open(events, self.device, title, self.size);
            self.result =
                self.titles.iter().map(open).collect::<Result<_>>().map(|all| self.screens = all);
        }
        if self.result.is_err() {
            events.exit();
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        match event {
            WindowEvent::CloseRequested => events.exit(),
            WindowEvent::KeyboardInput { event, .. } if event.logical_key == NamedKey::Escape => {
                events.exit()
            }
            WindowEvent::Resized(size) => {
                let resized = self.screens.iter().filter(|screen| screen.window.id() == id);
                resized.for_each(|screen| screen.swapchain.resize(size.into()));
            }
            _ => {}
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if events.exiting() || self.screens.is_empty() {
            return;
        }
        let start = Instant::now();
        self.now.elapsed =
            self.last_frame.replace(start).map_or(0.0, |last| (start - last).as_secs_f32());
        self.now.time += self.now.elapsed;
        self.result = (self.draw)(&self.screens, self.now);
        self.now.index += 1;
        if self.result.is_err() || Some(self.now.index) == self.frames {
            events.exit();
        }
        // Presenting sets the pace. With nothing to present, a timer does.
        let hidden = self.screens.iter().all(|screen| screen.swapchain.is_minimized());
        let pause = ControlFlow::wait_duration(Duration::from_millis(100));
        events.set_control_flow(if hidden { pause } else { ControlFlow::Poll });
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surfaces go while the connection to the display is still open.
        self.screens.clear();
    }
}
