//! Making an instance and a device, for programs that have none.

use std::ffi::{CStr, CString, c_char};

use ash::{ext, khr, vk};

use super::QUEUES;
use super::supported::{Supported, unchained};
use crate::error::{Called, Result};
use crate::{Device, DeviceQueue, Features, RawDevice, RunError};

/// Choices for a new [`Device`].
///
/// The device gets every feature of Vulkan 1.0 to 1.3 that it has, but for those that cost time or
/// serve tools: robust access, protected memory and capture replay.
#[derive(Clone, Debug)]
#[must_use]
pub struct DeviceBuilder {
    entry: Option<Loader>,
    queues: usize,
    debug_utils: bool,
    required: Features,
    preferred: Option<String>,
    layers: Vec<CString>,
    instance_extensions: Vec<CString>,
    device_extensions: Vec<CString>,
}

#[derive(Clone)]
struct Loader(ash::Entry);

crate::opaque_debug!(Loader);

/// Destroys what the builder made.
pub(super) struct Owner {
    device: Option<ash::Device>,
    instance: ash::Instance,
    _entry: ash::Entry,
}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: every object of ours holds the device, so none is left.
        unsafe {
            if let Some(device) = &self.device {
                device.destroy_device(None);
            }
            self.instance.destroy_instance(None);
        }
    }
}

impl Default for DeviceBuilder {
    fn default() -> Self {
        Self {
            entry: None,
            queues: 3,
            debug_utils: cfg!(debug_assertions),
            required: Features::REQUIRED,
            preferred: None,
            layers: Vec::new(),
            instance_extensions: Vec::new(),
            device_extensions: Vec::new(),
        }
    }
}

const SURFACE_EXTENSIONS: [&CStr; 8] = [
    khr::surface::NAME,
    khr::xlib_surface::NAME,
    khr::xcb_surface::NAME,
    khr::wayland_surface::NAME,
    khr::win32_surface::NAME,
    khr::android_surface::NAME,
    ext::metal_surface::NAME,
    ext::headless_surface::NAME,
];

fn lists(available: &[vk::ExtensionProperties], name: &CStr) -> bool {
    available.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

fn pointers<'a>(names: impl IntoIterator<Item = &'a CStr>) -> Vec<*const c_char> {
    let mut names: Vec<&CStr> = names.into_iter().collect();
    names.sort_unstable();
    names.dedup();
    names.into_iter().map(CStr::as_ptr).collect()
}

impl DeviceBuilder {
    /// Uses this loader, and not the system's.
    pub fn entry(self, entry: &ash::Entry) -> Self {
        Self { entry: Some(Loader(entry.clone())), ..self }
    }

    /// Uses at most `count` queues: 1 is graphics, 2 adds compute, and 3, the default, adds transfer.
    pub fn queues(self, count: usize) -> Self {
        Self { queues: count.clamp(1, 3), ..self }
    }

    /// Sets whether objects and passes are named, where the instance can. On by default in debug builds.
    pub fn debug_utils(self, debug_utils: bool) -> Self {
        Self { debug_utils, ..self }
    }

    /// Enables swapchains, and every kind of surface that the instance has.
    pub fn presentation(self) -> Self {
        self.require(Features::SWAPCHAIN)
    }

    /// Accepts only a device with these features. Ray tracing and mesh shaders are enabled only this way.
    pub fn require(self, features: Features) -> Self {
        Self { required: self.required | features, ..self }
    }

    /// Tries the devices whose names hold this text first.
    pub fn prefer(self, name: &str) -> Self {
        Self { preferred: Some(name.to_lowercase()), ..self }
    }

    /// Enables an instance layer.
    pub fn layer(mut self, name: &CStr) -> Self {
        self.layers.push(name.to_owned());
        self
    }

    /// Enables an instance extension.
    ///
    /// # Safety
    /// Each extension that it depends on is enabled too.
    pub unsafe fn instance_extension(mut self, name: &CStr) -> Self {
        self.instance_extensions.push(name.to_owned());
        self
    }

    /// Enables a device extension.
    ///
    /// # Safety
    /// Each extension that it depends on is enabled too, and it conflicts with no other and with no feature.
    pub unsafe fn device_extension(mut self, name: &CStr) -> Self {
        self.device_extensions.push(name.to_owned());
        self
    }

    /// Makes the device.
    pub fn build(self) -> Result<Device> {
        // SAFETY: nothing is added.
        unsafe { self.build_with(&mut []) }
    }

    /// Makes the device, with the feature structures of further extensions.
    ///
    /// # Safety
    /// Each structure is valid in a `VkDeviceCreateInfo` that already has the features of Vulkan 1.0
    /// to 1.3 and those of [`require`](Self::require), and has no `p_next` of its own.
    pub unsafe fn build_with(
        self,
        features: &mut [&mut dyn vk::ExtendsDeviceCreateInfo],
    ) -> Result<Device> {
        let entry = match &self.entry {
            Some(loader) => loader.0.clone(),
            // SAFETY: the system's Vulkan loader is trusted, and `Owner` keeps it loaded.
            None => unsafe { ash::Entry::load() }.map_err(|error| {
                RunError::NoDevice(format!("no Vulkan loader ({error}); install a Vulkan driver"))
            })?,
        };
        let (instance, debug_utils) = self.create_instance(&entry)?;
        let mut owner = Owner { device: None, instance: instance.clone(), _entry: entry.clone() };
        let mut refusal =
            RunError::NoDevice("no device has Vulkan 1.3; install or update a driver".to_owned());
        for (rank, physical) in self.candidates(&instance)?.into_iter().enumerate() {
            match self.create_device(&entry, &instance, physical, features) {
                Ok(raw) => {
                    owner.device = Some(raw.device.clone());
                    // SAFETY: all of it was made here, and `owner` destroys it last.
                    return unsafe { Device::adopt(RawDevice { debug_utils, ..raw }, Some(owner)) };
                }
                Err(error) if rank == 0 => refusal = error,
                Err(_) => {}
            }
        }
        Err(refusal)
    }

    fn create_instance(&self, entry: &ash::Entry) -> Result<(ash::Instance, bool)> {
        // SAFETY: the loader is loaded.
        let available = unsafe { entry.enumerate_instance_extension_properties(None) }
            .called("vkEnumerateInstanceExtensionProperties")?;
        let mut names = vec![khr::portability_enumeration::NAME];
        names.extend(self.debug_utils.then_some(ext::debug_utils::NAME));
        // VK_KHR_swapchain depends on VK_KHR_surface.
        let presents = self.required.contains(Features::SWAPCHAIN);
        names.extend(SURFACE_EXTENSIONS.into_iter().filter(|_| presents));
        names.retain(|name| lists(&available, name));
        names.extend(self.instance_extensions.iter().map(CString::as_c_str));
        let flags = match names.contains(&khr::portability_enumeration::NAME) {
            true => vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR,
            false => vk::InstanceCreateFlags::empty(),
        };
        let debug_utils = names.contains(&ext::debug_utils::NAME);
        let extensions = pointers(names);
        let layers: Vec<_> = self.layers.iter().map(|name| name.as_ptr()).collect();
        let application = vk::ApplicationInfo::default()
            .engine_name(c"Fenceline")
            .api_version(vk::API_VERSION_1_3);
        let info = vk::InstanceCreateInfo::default()
            .flags(flags)
            .application_info(&application)
            .enabled_layer_names(&layers)
            .enabled_extension_names(&extensions);
        // SAFETY: `info` points only to locals.
        let instance = unsafe { entry.create_instance(&info, None) }.map_err(|result| {
            RunError::NoDevice(match result {
                vk::Result::ERROR_LAYER_NOT_PRESENT => {
                    format!("one of the Vulkan layers {:?} is not installed", self.layers)
                }
                vk::Result::ERROR_EXTENSION_NOT_PRESENT => {
                    format!("Vulkan lacks one of the extensions {:?}", self.instance_extensions)
                }
                _ => format!("vkCreateInstance failed with {result:?}; install a Vulkan driver"),
            })
        })?;
        Ok((instance, debug_utils))
    }

    /// The devices with Vulkan 1.3, best first.
    fn candidates(&self, instance: &ash::Instance) -> Result<Vec<vk::PhysicalDevice>> {
        use vk::PhysicalDeviceType as T;
        // SAFETY: the instance is valid.
        let mut devices = unsafe { instance.enumerate_physical_devices() }.map_err(|result| {
            RunError::NoDevice(format!("no Vulkan device ({result:?}); install a Vulkan driver"))
        })?;
        // SAFETY: the instance listed the device.
        let properties = |device| unsafe { instance.get_physical_device_properties(device) };
        devices.retain(|&device| properties(device).api_version >= vk::API_VERSION_1_3);
        devices.sort_by_key(|&device| {
            let properties = properties(device);
            let name = properties.device_name_as_c_str().unwrap_or_default().to_string_lossy();
            let preferred =
                self.preferred.as_ref().is_some_and(|text| name.to_lowercase().contains(text));
            let kinds = [T::DISCRETE_GPU, T::INTEGRATED_GPU, T::VIRTUAL_GPU];
            (!preferred, kinds.iter().take_while(|&&kind| kind != properties.device_type).count())
        });
        Ok(devices)
    }

    /// The family and index of each kind of queue: a family made for that work, or else a spare queue.
    fn choose_queues(&self, families: &[vk::QueueFamilyProperties]) -> [Option<(u32, u32)>; 3] {
        use vk::QueueFlags as F;
        let all = F::GRAPHICS | F::COMPUTE;
        let choices: [&[F]; 3] = [&[all], &[F::COMPUTE, all], &[F::empty(), F::COMPUTE, all]];
        let special = F::VIDEO_DECODE_KHR | F::VIDEO_ENCODE_KHR | F::OPTICAL_FLOW_NV;
        let mut taken = vec![0; families.len()];
        let mut chosen = [None; 3];
        for (queue, choices) in chosen.iter_mut().zip(choices).take(self.queues) {
            let family = choices.iter().find_map(|&wanted| {
                families.iter().zip(&taken).position(|(family, &taken)| {
                    let flags = family.queue_flags;
                    let copies = flags.contains(F::TRANSFER) && !flags.intersects(special);
                    flags & all == wanted
                        && (copies || !wanted.is_empty())
                        && taken < family.queue_count
                })
            });
            if let Some(family) = family {
                *queue = Some((family as u32, taken[family]));
                taken[family] += 1;
            }
        }
        chosen
    }

    fn device_extension_names(&self, available: &[vk::ExtensionProperties]) -> Result<Vec<&CStr>> {
        let wants = |feature| self.required.contains(feature);
        let (pipeline, query) = (wants(Features::RAY_TRACING_PIPELINE), wants(Features::RAY_QUERY));
        let structures = pipeline || query || wants(Features::ACCELERATION_STRUCTURE);
        let optional = [
            (khr::portability_subset::NAME, true),
            (khr::external_semaphore_fd::NAME, true),
            (khr::external_semaphore_win32::NAME, true),
            (khr::swapchain::NAME, wants(Features::SWAPCHAIN)),
            (ext::mesh_shader::NAME, wants(Features::MESH_SHADER) || wants(Features::TASK_SHADER)),
            (khr::acceleration_structure::NAME, structures),
            (khr::deferred_host_operations::NAME, structures),
            (khr::ray_tracing_pipeline::NAME, pipeline),
            (khr::ray_query::NAME, query),
        ];
        let asked = self.device_extensions.iter().map(CString::as_c_str);
        if let Some(name) = asked.clone().find(|name| !lists(available, name)) {
            return Err(RunError::NoDevice(format!("no device has the extension {name:?}")));
        }
        let found = optional.into_iter().filter(|&(name, wanted)| wanted && lists(available, name));
        Ok(found.map(|(name, _)| name).chain(asked).collect())
    }

    fn create_device(
        &self,
        entry: &ash::Entry,
        instance: &ash::Instance,
        physical: vk::PhysicalDevice,
        further: &mut [&mut dyn vk::ExtendsDeviceCreateInfo],
    ) -> Result<RawDevice> {
        // SAFETY: the instance listed the device.
        let (families, available) = unsafe {
            (
                instance.get_physical_device_queue_family_properties(physical),
                instance.enumerate_device_extension_properties(physical),
            )
        };
        let available = available.called("vkEnumerateDeviceExtensionProperties")?;
        let names = self.device_extension_names(&available)?;
        let chosen = self.choose_queues(&families);
        let Some(graphics) = chosen[0] else {
            return Err(RunError::NoDevice("no device has a graphics queue".to_owned()));
        };
        let priorities = [1.0; 3];
        let queues: Vec<_> = (0..families.len() as u32)
            .map(|family| (family, chosen.iter().flatten().filter(|at| at.0 == family).count()))
            .filter(|&(_, count)| count > 0)
            .map(|(family, count)| {
                vk::DeviceQueueCreateInfo::default()
                    .queue_family_index(family)
                    .queue_priorities(&priorities[..count])
            })
            .collect();

        let mut supported = Supported::query(instance, physical, &names);
        let extensions = pointers(names.iter().copied());
        let core = supported.core;
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&core);
        for structure in supported.structures(&names) {
            info = info.push_next(structure);
        }
        for structure in further {
            info = info.push_next(unchained(*structure));
        }
        // SAFETY: `info` points to locals and to the caller's structures.
        let features = unsafe { Features::from_create_info(&info) };
        features.require(self.required, || "this program".to_owned())?;
        // SAFETY: it asks only for what the device reported, and for what the caller vouches for.
        let device =
            unsafe { instance.create_device(physical, &info, None) }.called("vkCreateDevice")?;
        let queue = |(family, index)| {
            // SAFETY: the device was created with these queues.
            DeviceQueue::new(unsafe { device.get_device_queue(family, index) }, family)
        };
        let mut raw = RawDevice::new(entry, instance, physical, &device, queue(graphics), features);
        for (kind, place) in QUEUES.into_iter().zip(chosen) {
            raw.queues[kind as usize] = place.map(queue);
        }
        Ok(raw)
    }
}
