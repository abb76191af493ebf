//! Describing a device that the engine made.

use std::sync::{Arc, Mutex};

use ash::vk;
use fenceline_graph::Queue;
use gpu_allocator::vulkan::Allocator;

use crate::Features;

pub(super) type QueueLock = Box<dyn Fn(vk::Queue, &mut dyn FnMut()) + Send + Sync>;

/// A Vulkan queue and its family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceQueue {
    /// The queue.
    pub raw: vk::Queue,
    /// Its family's index.
    pub family: u32,
}

impl DeviceQueue {
    /// A queue of `family`.
    pub fn new(raw: vk::Queue, family: u32) -> Self {
        Self { raw, family }
    }
}

/// An engine's own Vulkan objects, for [`Device::from_raw`](crate::Device::from_raw).
#[must_use]
pub struct RawDevice {
    pub(super) entry: ash::Entry,
    pub(super) instance: ash::Instance,
    pub(super) physical: vk::PhysicalDevice,
    pub(super) device: ash::Device,
    /// By [`Queue`], and then the one for presenting.
    pub(super) queues: [Option<DeviceQueue>; 4],
    pub(super) features: Features,
    pub(super) allocator: Option<Arc<Mutex<Allocator>>>,
    pub(super) debug_utils: bool,
    pub(super) queue_lock: Option<QueueLock>,
}

crate::opaque_debug!(RawDevice);

impl RawDevice {
    /// A device with a graphics queue, which was created with at least `features`.
    pub fn new(
        entry: &ash::Entry,
        instance: &ash::Instance,
        physical: vk::PhysicalDevice,
        device: &ash::Device,
        graphics: DeviceQueue,
        features: Features,
    ) -> Self {
        Self {
            entry: entry.clone(),
            instance: instance.clone(),
            physical,
            device: device.clone(),
            queues: [Some(graphics), None, None, None],
            features,
            allocator: None,
            debug_utils: false,
            queue_lock: None,
        }
    }

    /// Adds a queue. One that is already there under another kind is not used twice.
    pub fn queue(mut self, kind: Queue, queue: DeviceQueue) -> Self {
        self.queues[kind as usize] = Some(queue);
        self
    }

    /// Adds a queue that only presents, for surfaces that the graphics queue cannot present to.
    pub fn present_queue(mut self, queue: DeviceQueue) -> Self {
        self.queues[3] = Some(queue);
        self
    }

    /// Shares the engine's allocator. Without this, the device makes one of its own.
    ///
    /// Do not hold its lock while you call Fenceline or drop its objects.
    pub fn allocator(self, allocator: Arc<Mutex<Allocator>>) -> Self {
        Self { allocator: Some(allocator), ..self }
    }

    /// Says that the instance has `VK_EXT_debug_utils`, so that objects and passes get their names.
    pub fn debug_utils(self) -> Self {
        Self { debug_utils: true, ..self }
    }

    /// Lets the engine lock a queue around each use of it. `lock` must call its second argument once.
    ///
    /// Fenceline may hold locks of its own while it waits for this one. So do not hold it while you call
    /// Fenceline, even to [`assume`](crate::DeviceImage::assume) a state, or drop its objects.
    pub fn queue_lock(
        self,
        lock: impl Fn(vk::Queue, &mut dyn FnMut()) + Send + Sync + 'static,
    ) -> Self {
        Self { queue_lock: Some(Box::new(lock)), ..self }
    }
}
