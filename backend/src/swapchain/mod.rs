//! Showing frames in a window.

mod chain;
mod marks;
mod presenter;

use std::sync::Arc;

use ash::vk;
use fenceline_graph::{Format, ImageDesc, Queue, Usage};

pub(crate) use self::presenter::Presenter;
use crate::error::Result;
use crate::{Device, lock};

/// Choices for a [`Swapchain`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct SwapchainDesc {
    size: [u32; 2],
    formats: Vec<Format>,
    color_space: vk::ColorSpaceKHR,
    present_mode: vk::PresentModeKHR,
    usage: Usage,
    present_queue: Option<Queue>,
}

impl SwapchainDesc {
    /// An 8-bit sRGB swapchain that waits for the display, for a window of this size in pixels.
    pub fn new(size: [u32; 2]) -> Self {
        Self {
            size,
            formats: vec![Format::B8G8R8A8_SRGB, Format::R8G8B8A8_SRGB],
            color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
            present_mode: vk::PresentModeKHR::FIFO,
            usage: Usage::ATTACHMENT,
            present_queue: None,
        }
    }

    /// Takes the first of these formats that the surface has, or else one of the surface's own.
    pub fn formats(self, formats: &[Format]) -> Self {
        Self { formats: formats.to_vec(), ..self }
    }

    /// Sets the colour space.
    pub fn color_space(self, color_space: vk::ColorSpaceKHR) -> Self {
        Self { color_space, ..self }
    }

    /// Takes this mode if the surface has it, and else `FIFO`.
    pub fn present_mode(self, present_mode: vk::PresentModeKHR) -> Self {
        Self { present_mode, ..self }
    }

    /// Adds to what the images are for. They can always be drawn to, and copied where the surface allows.
    pub fn usage(self, usage: Usage) -> Self {
        Self { usage: self.usage | usage, ..self }
    }

    /// Presents on this queue. The default is the device's first queue that can.
    pub fn present_on(self, queue: Queue) -> Self {
        Self { present_queue: Some(queue), ..self }
    }
}

/// A window's images, for [`Frame::swapchain`](crate::Frame::swapchain).
///
/// It is made anew when it is out of date or suboptimal, without waiting for an idle device. Dropping it
/// waits for the frames that used it, as dropping an [`Executor`](crate::Executor) does.
pub struct Swapchain(Arc<Presenter>);

crate::opaque_debug!(Swapchain);

impl Swapchain {
    /// A swapchain for `surface`, which it destroys when it is dropped, or at once if this fails.
    ///
    /// # Safety
    /// `surface` is of the device's instance and has no swapchain, and its window outlives this one.
    pub unsafe fn new(
        device: &Device,
        surface: vk::SurfaceKHR,
        desc: SwapchainDesc,
    ) -> Result<Self> {
        // SAFETY: the caller's promise.
        let this = Self(Arc::new(unsafe { Presenter::new(device, surface, desc) }));
        this.0.choose()?;
        this.refresh()?;
        Ok(this)
    }

    /// Says that the window has a new size in pixels. A size of zero means that it is minimised.
    pub fn resize(&self, size: [u32; 2]) {
        let mut state = lock(&self.0.state);
        state.stale |= state.desc.size != size;
        state.desc.size = size;
    }

    /// Makes the swapchain anew if it must be, and describes its images. Those of a minimised window are
    /// one texel large. A frame that is executed many times must be declared again when this changes.
    pub fn refresh(&self) -> Result<ImageDesc> {
        self.0.refresh()
    }

    /// The images' format, which never changes.
    pub fn format(&self) -> Format {
        lock(&self.0.state).image.format
    }

    /// The images' size, as of the last [`refresh`](Self::refresh) or frame.
    pub fn size(&self) -> [u32; 2] {
        let [width, height, _] = lock(&self.0.state).image.size;
        [width, height]
    }

    /// Whether the window had no pixels at the last refresh. Frames still run then, and show nothing.
    pub fn is_minimized(&self) -> bool {
        lock(&self.0.state).minimized
    }

    pub(crate) fn presenter(&self) -> &Arc<Presenter> {
        &self.0
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        self.0.close();
    }
}
