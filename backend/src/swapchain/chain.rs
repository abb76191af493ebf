//! One `VkSwapchainKHR`, and the choices that it is made with.

use std::sync::Arc;

use ash::{khr, vk};
use fenceline_graph::{Format, ImageDesc, Life, ResourceDesc, Usage};

use super::SwapchainDesc;
use crate::error::{Called, Result};
use crate::resource::create::Recipe;
use crate::resource::import::COPIES;
use crate::resource::{Object, Raw};
use crate::{Device, Features, RunError, convert};

/// A surface, and the calls that go with it.
pub(super) struct Surface {
    pub device: Device,
    pub raw: vk::SurfaceKHR,
    pub calls: khr::surface::Instance,
    pub swapchains: khr::swapchain::Device,
}

/// What stays the same when a swapchain is made anew.
#[derive(Clone, Copy, Default)]
pub(super) struct Choice {
    /// The index of the queue that presents.
    pub queue: usize,
    pub usage: Usage,
    /// Whether that queue is in another family than graphics. The images are then shared, not transferred.
    pub concurrent: bool,
    mode: vk::PresentModeKHR,
}

pub(super) struct Chain {
    device: Device,
    calls: khr::swapchain::Device,
    pub raw: vk::SwapchainKHR,
    pub images: Vec<Arc<Object>>,
    /// One for each image: only acquiring an image again shows that its last present is done with its semaphore.
    pub presents: Vec<vk::Semaphore>,
    /// Whether the compositor turns its images to suit the display. Android then calls each present
    /// suboptimal, which a new swapchain would not change.
    pub turned: bool,
}

pub(super) fn create_binary(device: &Device) -> Result<vk::Semaphore> {
    // SAFETY: the device is valid.
    unsafe { device.raw().create_semaphore(&Default::default(), None) }.called("vkCreateSemaphore")
}

impl Surface {
    pub fn capabilities(&self) -> Result<vk::SurfaceCapabilitiesKHR> {
        // SAFETY: the surface is of this instance, and `choose` found a queue that presents to it.
        unsafe {
            self.calls.get_physical_device_surface_capabilities(self.device.physical(), self.raw)
        }
        .called("vkGetPhysicalDeviceSurfaceCapabilitiesKHR")
    }

    fn choose_queue(&self, desc: &SwapchainDesc) -> Result<usize> {
        let device = &self.device;
        let asked = desc.present_queue.map(|queue| device.target().resolve(queue) as usize);
        for index in (0..4).filter(|&index| asked.is_none_or(|asked| asked == index)) {
            let Some(queue) = device.queue_at(index) else { continue };
            // SAFETY: the surface is of this instance, and the family is the device's.
            let presents = unsafe {
                self.calls.get_physical_device_surface_support(
                    device.physical(),
                    queue.family,
                    self.raw,
                )
            };
            if presents.called("vkGetPhysicalDeviceSurfaceSupportKHR")? {
                return Ok(index);
            }
        }
        Err(RunError::Unsupported(format!(
            "no queue that was offered presents to this surface on {}; add one with `RawDevice::present_queue`",
            device.name()
        )))
    }

    pub fn choose(&self, desc: &SwapchainDesc) -> Result<(Choice, Format)> {
        let (device, physical) = (&self.device, self.device.physical());
        device.features().require(Features::SWAPCHAIN, || "a swapchain".to_owned())?;
        let queue = self.choose_queue(desc)?;
        // SAFETY: the device presents to the surface.
        let (offered, modes) = unsafe {
            (
                self.calls.get_physical_device_surface_formats(physical, self.raw),
                self.calls.get_physical_device_surface_present_modes(physical, self.raw),
            )
        };
        let offered: Vec<Format> = offered
            .called("vkGetPhysicalDeviceSurfaceFormatsKHR")?
            .into_iter()
            .filter(|offer| offer.color_space == desc.color_space)
            .filter_map(|offer| Format::from_raw(offer.format.as_raw()))
            .collect();
        let has_mode =
            modes.called("vkGetPhysicalDeviceSurfacePresentModesKHR")?.contains(&desc.present_mode);
        let supported = self.capabilities()?.supported_usage_flags;
        let size = [1, 1];
        let suits = |format, usage: Usage| {
            let desc = ResourceDesc::Image(ImageDesc::new(format, size));
            !usage.intersects(Usage::OTHER_FORMAT | Usage::TRANSIENT_ATTACHMENT)
                && supported.contains(convert::image_usage(usage, format))
                && Recipe { name: "swapchain", desc, usage, concurrent: false }.is_supported(device)
        };
        let preferred = desc.formats.iter().filter(|format| offered.contains(format));
        let Some(&format) = preferred.chain(&offered).find(|&&format| suits(format, desc.usage))
        else {
            return Err(RunError::Unsupported(format!(
                "this surface has no format in {:?} for {}; ask for less, or copy to it from another image",
                desc.color_space, desc.usage
            )));
        };
        let copies = COPIES.iter().filter(|&copy| suits(format, desc.usage | copy));
        let family = |index| device.queue_at(index).map(|queue| queue.family);
        let choice = Choice {
            queue,
            usage: copies.fold(desc.usage, Usage::union),
            concurrent: family(queue) != family(0),
            mode: if has_mode { desc.present_mode } else { vk::PresentModeKHR::FIFO },
        };
        Ok((choice, format))
    }
}

/// The size that images must have now. It has a zero while the window is minimised.
pub(super) fn current_size(
    capabilities: &vk::SurfaceCapabilitiesKHR,
    window: [u32; 2],
) -> [u32; 2] {
    let [now, least, most] =
        [capabilities.current_extent, capabilities.min_image_extent, capabilities.max_image_extent]
            .map(|extent| [extent.width, extent.height]);
    match now {
        _ if window.contains(&0) => window,
        // The surface takes its size from the swapchain.
        [u32::MAX, u32::MAX] => [0, 1].map(|axis| window[axis].max(least[axis]).min(most[axis])),
        _ => now,
    }
}

impl Chain {
    /// `old` is retired even if this fails.
    pub fn new(
        surface: &Surface,
        capabilities: &vk::SurfaceCapabilitiesKHR,
        (choice, color_space): (Choice, vk::ColorSpaceKHR),
        image: ImageDesc,
        old: vk::SwapchainKHR,
    ) -> Result<Self> {
        let device = &surface.device;
        let most = Some(capabilities.max_image_count).filter(|&most| most > 0).unwrap_or(u32::MAX);
        // The lowest bit is `OPAQUE`, where the surface has that.
        let alphas = capabilities.supported_composite_alpha.as_raw();
        let upright = vk::SurfaceTransformFlagsKHR::IDENTITY;
        let transform = match capabilities.supported_transforms.contains(upright) {
            true => upright,
            false => capabilities.current_transform,
        };
        let mut info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface.raw)
            .min_image_count((capabilities.min_image_count + 1).min(most))
            .image_format(convert::format(image.format))
            .image_color_space(color_space)
            .image_extent(vk::Extent2D { width: image.size[0], height: image.size[1] })
            .image_array_layers(1)
            .image_usage(convert::image_usage(choice.usage, image.format))
            .pre_transform(transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alphas & alphas.wrapping_neg()))
            .present_mode(choice.mode)
            .old_swapchain(old);
        if choice.concurrent {
            info = info
                .image_sharing_mode(vk::SharingMode::CONCURRENT)
                .queue_family_indices(&device.0.sharing);
        }
        let calls = surface.swapchains.clone();
        // SAFETY: each choice is one that the surface offers, and `old` is null or its swapchain.
        let raw = unsafe { calls.create_swapchain(&info, None) }.called("vkCreateSwapchainKHR")?;
        let turned = transform != capabilities.current_transform;
        let (images, presents) = (Vec::new(), Vec::new());
        let mut this = Self { device: device.clone(), calls, raw, images, presents, turned };
        let recipe = Recipe {
            name: "swapchain",
            desc: ResourceDesc::Image(image.life(Life::Swapchain)),
            usage: choice.usage,
            concurrent: choice.concurrent,
        };
        // SAFETY: the swapchain was just made.
        let images = unsafe { this.calls.get_swapchain_images(raw) };
        for image in images.called("vkGetSwapchainImagesKHR")? {
            // SAFETY: nothing else has the image yet.
            unsafe { device.set_name(image, recipe.name) };
            this.images.push(Arc::new(Object::new(
                device,
                &recipe,
                Raw { image, ..Raw::default() },
                false,
            )));
            this.presents.push(create_binary(device)?);
        }
        Ok(this)
    }
}

impl Drop for Chain {
    fn drop(&mut self) {
        // SAFETY: a presenter drops a chain only once its frames and presents are done. A plan may still
        // hold one of the images, but binds another before it runs again.
        unsafe {
            self.images.iter().for_each(|image| image.destroy_views());
            self.calls.destroy_swapchain(self.raw, None);
            for &semaphore in &self.presents {
                self.device.raw().destroy_semaphore(semaphore, None);
            }
        }
    }
}
