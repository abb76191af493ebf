//! The Vulkan device, its queues and its allocator.

pub(crate) mod builder;
pub(crate) mod features;
pub(crate) mod raw;
mod supported;

use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use ash::{ext, khr, vk};
use fenceline_graph::{Queue, Target};
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use smallvec::SmallVec;

use crate::error::{Called, Result};
use crate::event::Waits;
use crate::{DeviceBuilder, DeviceQueue, Features, RawDevice, RunError, lock};

/// The kinds of queue, by index.
pub(crate) const QUEUES: [Queue; 3] = [Queue::Graphics, Queue::Compute, Queue::Transfer];

/// A Vulkan device with its queues and allocator. Clones are cheap, and share it.
#[derive(Clone)]
pub struct Device(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    raw: RawDevice,
    allocator: Arc<Mutex<Allocator>>,
    name: String,
    target: Target,
    limits: vk::PhysicalDeviceLimits,
    families: Vec<vk::QueueFamilyProperties>,
    /// The distinct families of all queues, which share a concurrent resource.
    pub sharing: SmallVec<[u32; 4]>,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    pub max_buffer_size: u64,
    pub max_timeline_step: u64,
    /// Whether one of depth and stencil can be resolved without the other.
    pub resolves_one_aspect: bool,
    pub debug: Option<ext::debug_utils::Device>,
    pub structures: Option<khr::acceleration_structure::Device>,
    queue_locks: [Mutex<()>; 4],
    /// Counts changes to tracked states. Whoever reads or changes one holds this.
    epoch: Mutex<u64>,
    lost: AtomicBool,
    /// How many listeners are being called.
    pub listening: AtomicUsize,
    pub waits: Waits,
    /// Whether it has ever had a shared event, without which no frame can hold a queue up.
    pub has_shared_events: AtomicBool,
    /// Last, so that it outlives the allocator.
    _owner: Option<builder::Owner>,
}

impl PartialEq for Device {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Device {}

impl std::fmt::Debug for Device {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Device").field(&self.0.name).finish()
    }
}

/// A driver that states no limit reports 0.
fn or_unlimited(limit: u64) -> u64 {
    if limit == 0 { u64::MAX } else { limit }
}

impl Device {
    /// Makes an instance, and a device with up to three queues on the best GPU.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Like [`new`](Self::new), with choices.
    pub fn builder() -> DeviceBuilder {
        DeviceBuilder::default()
    }

    /// Works on an engine's own device, and destroys none of it.
    ///
    /// # Safety
    /// - The handles are valid and belong together, the instance was made for Vulkan 1.3 or later, and
    ///   the stated features are enabled.
    /// - They outlive this device's clones and everything that is made from them.
    /// - While Fenceline may use a queue, the engine uses it only under its
    ///   [`queue_lock`](RawDevice::queue_lock) or in [`with_queue`](Self::with_queue). That lock does not panic.
    /// - A shared allocator is this device's, and has `buffer_device_address` on if the features do.
    pub unsafe fn from_raw(raw: RawDevice) -> Result<Self> {
        // SAFETY: the caller's promise.
        unsafe { Self::adopt(raw, None) }
    }

    /// # Safety
    /// As for [`from_raw`](Self::from_raw).
    unsafe fn adopt(mut raw: RawDevice, owner: Option<builder::Owner>) -> Result<Self> {
        let (instance, physical) = (&raw.instance, raw.physical);
        // SAFETY: the handles are valid.
        let (core, families, memory) = unsafe {
            (
                instance.get_physical_device_properties(physical),
                instance.get_physical_device_queue_family_properties(physical),
                instance.get_physical_device_memory_properties(physical),
            )
        };
        let name = core.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned();
        if core.api_version < vk::API_VERSION_1_3 {
            return Err(RunError::NoDevice(format!("{name} lacks Vulkan 1.3; update its driver")));
        }
        raw.features.require(Features::REQUIRED, || "Fenceline".to_owned())?;
        let mut properties11 = vk::PhysicalDeviceVulkan11Properties::default();
        let mut properties12 = vk::PhysicalDeviceVulkan12Properties::default();
        let mut properties13 = vk::PhysicalDeviceVulkan13Properties::default();
        let mut properties = vk::PhysicalDeviceProperties2::default()
            .push_next(&mut properties11)
            .push_next(&mut properties12)
            .push_next(&mut properties13);
        // SAFETY: the device has Vulkan 1.3.
        unsafe { instance.get_physical_device_properties2(physical, &mut properties) };

        let mut sharing = SmallVec::new();
        for index in 0..raw.queues.len() {
            if raw.queues[..index].contains(&raw.queues[index]) {
                raw.queues[index] = None;
            }
            if let Some(queue) = raw.queues[index].filter(|queue| !sharing.contains(&queue.family))
            {
                sharing.push(queue.family);
            }
        }
        let mut target = target_of(&raw.queues, &families)?;
        target.buffer_image_granularity = core.limits.buffer_image_granularity.max(1);
        target.max_allocation = or_unlimited(properties11.max_memory_allocation_size);

        let allocator = match raw.allocator.take() {
            Some(allocator) => allocator,
            None => Arc::new(Mutex::new(own_allocator(&raw)?)),
        };
        let has_structures = raw.features.contains(Features::ACCELERATION_STRUCTURE);
        Ok(Self(Arc::new(Shared {
            allocator,
            name,
            target,
            limits: core.limits,
            families,
            sharing,
            memory,
            max_buffer_size: or_unlimited(properties13.max_buffer_size),
            max_timeline_step: or_unlimited(properties12.max_timeline_semaphore_value_difference),
            resolves_one_aspect: properties12.independent_resolve_none == vk::TRUE,
            debug: raw.debug_utils.then(|| ext::debug_utils::Device::new(instance, &raw.device)),
            structures: has_structures
                .then(|| khr::acceleration_structure::Device::new(instance, &raw.device)),
            queue_locks: Default::default(),
            epoch: Mutex::new(0),
            lost: AtomicBool::new(false),
            listening: AtomicUsize::new(0),
            waits: Waits::default(),
            has_shared_events: AtomicBool::new(false),
            raw,
            _owner: owner,
        })))
    }

    /// The Vulkan device.
    #[inline]
    pub fn raw(&self) -> &ash::Device {
        &self.0.raw.device
    }

    /// The Vulkan instance.
    pub fn instance(&self) -> &ash::Instance {
        &self.0.raw.instance
    }

    /// The Vulkan loader.
    pub fn entry(&self) -> &ash::Entry {
        &self.0.raw.entry
    }

    /// The physical device.
    pub fn physical(&self) -> vk::PhysicalDevice {
        self.0.raw.physical
    }

    /// The driver's name for the device.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// What graphs are compiled for.
    pub fn target(&self) -> &Target {
        &self.0.target
    }

    /// The features that are known to be enabled.
    pub fn features(&self) -> Features {
        self.0.raw.features
    }

    /// The physical device's limits.
    pub fn limits(&self) -> &vk::PhysicalDeviceLimits {
        &self.0.limits
    }

    /// Lends out the allocator, locked.
    ///
    /// # Safety
    /// `work` neither replaces the allocator nor calls into Fenceline, and frees only what it allocated.
    pub unsafe fn with_allocator<T>(&self, work: impl FnOnce(&mut Allocator) -> T) -> T {
        work(&mut self.allocator())
    }

    pub(crate) fn allocator(&self) -> MutexGuard<'_, Allocator> {
        lock(&self.0.allocator)
    }

    /// The queue that serves `kind`: that one, or else the graphics queue.
    pub fn queue(&self, kind: Queue) -> DeviceQueue {
        self.queue_at(self.0.target.resolve(kind) as usize).expect("the target's queues exist")
    }

    /// Runs `work` while nothing else uses the queue that serves `kind`. It must not call into Fenceline.
    pub fn with_queue<T>(&self, kind: Queue, work: impl FnOnce(vk::Queue) -> T) -> T {
        self.with_queue_at(self.0.target.resolve(kind) as usize, work)
    }

    /// Names an object for RenderDoc and validation messages, if the instance has debug utils.
    ///
    /// # Safety
    /// `object` is this device's, and no other thread uses it.
    pub unsafe fn set_name(&self, object: impl vk::Handle, name: &str) {
        if let Some(debug) = &self.0.debug {
            with_c_name(name, |name| {
                let info = vk::DebugUtilsObjectNameInfoEXT::default()
                    .object_handle(object)
                    .object_name(name);
                // SAFETY: the caller's promise. A name that could not be set does no harm.
                let _ = unsafe { debug.set_debug_utils_object_name(&info) };
            });
        }
    }

    /// Indices 0 to 2 are the [`QUEUES`], and 3 is the one for presenting.
    pub(crate) fn queue_at(&self, index: usize) -> Option<DeviceQueue> {
        self.0.raw.queues[index]
    }

    pub(crate) fn with_queue_at<T>(&self, index: usize, work: impl FnOnce(vk::Queue) -> T) -> T {
        let queue = self.queue_at(index).expect("the queue exists").raw;
        let Some(engine_lock) = &self.0.raw.queue_lock else {
            let _guard = lock(&self.0.queue_locks[index]);
            return work(queue);
        };
        let (mut work, mut result) = (Some(work), None);
        engine_lock(queue, &mut || {
            let _guard = lock(&self.0.queue_locks[index]);
            if let Some(work) = work.take() {
                result = Some(work(queue));
            }
        });
        result.expect("the engine's queue lock must call the function that it is given")
    }

    pub(crate) fn family_properties(&self, kind: Queue) -> &vk::QueueFamilyProperties {
        &self.0.families[self.queue(kind).family as usize]
    }

    pub(crate) fn epoch(&self) -> MutexGuard<'_, u64> {
        lock(&self.0.epoch)
    }

    /// Remembers a lost device, so that later frames fail at once.
    pub(crate) fn note<T>(&self, result: Result<T>) -> Result<T> {
        if matches!(result, Err(RunError::DeviceLost)) {
            self.0.lost.store(true, Ordering::Relaxed);
        }
        result
    }

    pub(crate) fn is_lost(&self) -> bool {
        self.0.lost.load(Ordering::Relaxed)
    }

    /// # Safety
    /// The batches are valid for the queue.
    pub(crate) unsafe fn submit(
        &self,
        queue: usize,
        batches: &[vk::SubmitInfo2<'_>],
    ) -> Result<()> {
        // SAFETY: the caller's promise, and the queue is locked.
        let submit = |raw| unsafe { self.raw().queue_submit2(raw, batches, vk::Fence::null()) };
        self.note(self.with_queue_at(queue, submit).called("vkQueueSubmit2"))
    }
}

fn target_of(
    queues: &[Option<DeviceQueue>; 4],
    families: &[vk::QueueFamilyProperties],
) -> Result<Target> {
    use vk::QueueFlags as F;
    let mut target = Target::one_queue();
    // Drawing to one aspect may write the other, unless maintenance7 says that it does not.
    target.separate_depth_stencil = false;
    for (kind, queue) in QUEUES.into_iter().zip(queues) {
        let Some(queue) = queue else { continue };
        let suits = |family: &&vk::QueueFamilyProperties| match kind {
            Queue::Graphics => family.queue_flags.contains(F::GRAPHICS | F::COMPUTE),
            Queue::Compute => family.queue_flags.contains(F::COMPUTE),
            _ => family.queue_flags.intersects(F::GRAPHICS | F::COMPUTE | F::TRANSFER),
        };
        let Some(family) = families.get(queue.family as usize).filter(suits) else {
            return Err(RunError::Misuse(format!(
                "queue family {} cannot serve as the {kind} queue; choose one that can do that \
                 work (for graphics, compute too)",
                queue.family
            )));
        };
        target = target.with_queue(kind, queue.family);
        if kind == Queue::Transfer {
            target.coarse_transfers =
                family.min_image_transfer_granularity != crate::convert::extent([1; 3]);
        }
    }
    Ok(target)
}

fn own_allocator(raw: &RawDevice) -> Result<Allocator> {
    const MEBIBYTE: u64 = 1 << 20;
    let desc = AllocatorCreateDesc {
        instance: raw.instance.clone(),
        device: raw.device.clone(),
        physical_device: raw.physical,
        debug_settings: Default::default(),
        buffer_device_address: raw.features.contains(Features::BUFFER_DEVICE_ADDRESS),
        allocation_sizes: AllocationSizes::new(16 * MEBIBYTE, 8 * MEBIBYTE)
            .with_max_device_memblock_size(256 * MEBIBYTE)
            .with_max_host_memblock_size(64 * MEBIBYTE),
    };
    Allocator::new(&desc).map_err(|error| RunError::NoDevice(format!("no allocator: {error}")))
}

/// Lends out `name` as a C string, cut to a length that needs no allocation.
pub(crate) fn with_c_name<T>(name: &str, work: impl FnOnce(&CStr) -> T) -> T {
    let mut bytes = [0; 256];
    let name = &name[..name.floor_char_boundary(bytes.len() - 1)];
    for (to, from) in bytes.iter_mut().zip(name.bytes()) {
        *to = if from == 0 { b' ' } else { from };
    }
    work(CStr::from_bytes_until_nul(&bytes).unwrap_or_default())
}
