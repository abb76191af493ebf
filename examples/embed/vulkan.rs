//! The engine's own Vulkan set-up, in raw ash. Nothing here knows of Fenceline.

use std::sync::{Arc, Mutex};

use fenceline::ash::{self, khr, vk};
use fenceline::gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};

use crate::common::Result;

#[derive(Clone, Copy)]
pub struct EngineQueue {
    pub raw: vk::Queue,
    pub family: u32,
}

/// A lock for each queue, since several of the engine's threads submit.
pub struct QueueLocks(Vec<(vk::Queue, Mutex<()>)>);

impl QueueLocks {
    pub fn with<T>(&self, queue: vk::Queue, work: impl FnOnce() -> T) -> T {
        let (_, lock) = self.0.iter().find(|(raw, _)| *raw == queue).expect("the queue is ours");
        let _guard = lock.lock().expect("no submit panics");
        work()
    }
}

pub struct Instance {
    pub raw: ash::Instance,
    pub entry: ash::Entry,
}

pub struct LogicalDevice(pub ash::Device);

/// The fields drop in this order, which is the one that Vulkan needs.
pub struct Vulkan {
    pub allocator: Arc<Mutex<Allocator>>,
    pub locks: Arc<QueueLocks>,
    pub graphics: EngineQueue,
    /// The graphics queue, where the device has no family for compute alone.
    pub compute: EngineQueue,
    /// The graphics queue, where the device has no family for copies alone.
    pub transfer: EngineQueue,
    /// Whether the device has `VkEvent`s.
    pub has_events: bool,
    pub physical: vk::PhysicalDevice,
    pub device: LogicalDevice,
    pub instance: Instance,
}

fn lists(extensions: &[vk::ExtensionProperties], name: &std::ffi::CStr) -> bool {
    extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

impl Instance {
    fn new() -> Result<Self> {
        // SAFETY: the system's loader is trusted, and the structures point only to locals.
        unsafe {
            let entry = ash::Entry::load()
                .map_err(|error| format!("no Vulkan loader ({error}); install a Vulkan driver"))?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let mut info = vk::InstanceCreateInfo::default().application_info(&application);
            let portability = [khr::portability_enumeration::NAME.as_ptr()];
            let extensions = entry.enumerate_instance_extension_properties(None)?;
            if lists(&extensions, khr::portability_enumeration::NAME) {
                info = info
                    .flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR)
                    .enabled_extension_names(&portability);
            }
            Ok(Self { raw: entry.create_instance(&info, None)?, entry })
        }
    }

    /// The first device with Vulkan 1.3, and its families for graphics, compute and transfer.
    fn choose(&self) -> Result<(vk::PhysicalDevice, [u32; 3])> {
        use vk::QueueFlags as F;
        // SAFETY: the instance is valid, and lists the devices.
        unsafe {
            let mut devices = self.raw.enumerate_physical_devices()?.into_iter();
            let version = |device| self.raw.get_physical_device_properties(device).api_version;
            let physical = devices.find(|&device| version(device) >= vk::API_VERSION_1_3);
            let physical = physical.ok_or("no device has Vulkan 1.3; update the driver")?;
            let families = self.raw.get_physical_device_queue_family_properties(physical);
            let find = |with, without| {
                let suits = |flags: F| flags.contains(with) && !flags.intersects(without);
                families.iter().position(|family| suits(family.queue_flags)).map(|at| at as u32)
            };
            let graphics = find(F::GRAPHICS | F::COMPUTE, F::empty()).ok_or("no graphics queue")?;
            let compute = find(F::COMPUTE, F::GRAPHICS).unwrap_or(graphics);
            let transfer = find(F::TRANSFER, F::GRAPHICS | F::COMPUTE).unwrap_or(graphics);
            Ok((physical, [graphics, compute, transfer]))
        }
    }
}

impl Vulkan {
    pub fn new() -> Result<Self> {
        let instance = Instance::new()?;
        let (physical, families) = instance.choose()?;
        let mut distinct = families.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let one_queue = vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0]);
        let queues: Vec<_> = distinct.iter().map(|&it| one_queue.queue_family_index(it)).collect();

        // These four are all that Fenceline needs.
        let mut features12 = vk::PhysicalDeviceVulkan12Features::default()
            .timeline_semaphore(true)
            .separate_depth_stencil_layouts(true);
        let mut features13 = vk::PhysicalDeviceVulkan13Features::default()
            .synchronization2(true)
            .dynamic_rendering(true);

        // SAFETY: the instance listed the device.
        let extensions = unsafe { instance.raw.enumerate_device_extension_properties(physical) }?;
        let is_subset = lists(&extensions, khr::portability_subset::NAME);
        let extensions = is_subset.then_some(khr::portability_subset::NAME.as_ptr());
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(extensions.as_slice())
            .push_next(&mut features12)
            .push_next(&mut features13);
        // SAFETY: every device with Vulkan 1.3 has these features.
        let device = LogicalDevice(unsafe { instance.raw.create_device(physical, &info, None) }?);

        // SAFETY: the device was created with a queue in each of the families.
        let queue = |family| unsafe { device.0.get_device_queue(family, 0) };
        let [graphics, compute, transfer] =
            families.map(|family| EngineQueue { raw: queue(family), family });
        let locks = distinct.iter().map(|&family| (queue(family), Mutex::new(()))).collect();
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: device.0.clone(),
            physical_device: physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: Default::default(),
        })?;
        Ok(Self {
            allocator: Arc::new(Mutex::new(allocator)),
            locks: Arc::new(QueueLocks(locks)),
            graphics,
            compute,
            transfer,
            has_events: !is_subset,
            physical,
            device,
            instance,
        })
    }

    pub fn device(&self) -> &ash::Device {
        &self.device.0
    }
}

impl Drop for LogicalDevice {
    fn drop(&mut self) {
        // SAFETY: all that is made from the device borrows `Vulkan`, and is gone.
        unsafe { self.0.destroy_device(None) };
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the device is gone.
        unsafe { self.raw.destroy_instance(None) };
    }
}
