//! The Vulkan features and extensions that Fenceline cares about.

use std::ffi::CStr;
use std::fmt;

use ash::{khr, vk};

/// A set of Vulkan features and extensions that a device was created with.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Features(u32);

macro_rules! features {
    ($($(#[$doc:meta])* $feature:ident = $shift:literal, $name:literal;)*) => {
        impl Features {
            $(#[doc = concat!("`", $name, "`.")] $(#[$doc])* pub const $feature: Self = Self(1 << $shift);)*
            const NAMED: &'static [(Self, &'static str)] = &[$((Self::$feature, $name),)*];
        }
    };
}

features! {
    SYNCHRONIZATION2 = 0, "synchronization2";
    DYNAMIC_RENDERING = 1, "dynamicRendering";
    TIMELINE_SEMAPHORE = 2, "timelineSemaphore";
    SEPARATE_DEPTH_STENCIL_LAYOUTS = 3, "separateDepthStencilLayouts";
    /// Needed for timing.
    HOST_QUERY_RESET = 4, "hostQueryReset";
    BUFFER_DEVICE_ADDRESS = 5, "bufferDeviceAddress";
    IMAGE_CUBE_ARRAY = 6, "imageCubeArray";
    STORAGE_IMAGE_MULTISAMPLE = 7, "shaderStorageImageMultisample";
    GEOMETRY_SHADER = 8, "geometryShader";
    TESSELLATION_SHADER = 9, "tessellationShader";
    TASK_SHADER = 10, "taskShader";
    MESH_SHADER = 11, "meshShader";
    ACCELERATION_STRUCTURE = 12, "accelerationStructure";
    RAY_TRACING_PIPELINE = 13, "rayTracingPipeline";
    RAY_QUERY = 14, "rayQuery";
    SWAPCHAIN = 15, "VK_KHR_swapchain";
    EXTERNAL_SEMAPHORE_FD = 16, "VK_KHR_external_semaphore_fd";
    EXTERNAL_SEMAPHORE_WIN32 = 17, "VK_KHR_external_semaphore_win32";
    /// Every device has events, but for one with `VK_KHR_portability_subset` that says otherwise.
    /// Without them, each fence is a pipeline barrier.
    EVENTS = 18, "events";
}

impl Features {
    /// The empty set.
    pub const NONE: Self = Self(0);
    /// What every device must be created with. All of Vulkan 1.3's devices have these.
    pub const REQUIRED: Self = Self::SYNCHRONIZATION2
        .union(Self::DYNAMIC_RENDERING)
        .union(Self::TIMELINE_SEMAPHORE)
        .union(Self::SEPARATE_DEPTH_STENCIL_LAYOUTS);

    /// The members of either set.
    #[must_use]
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The members that are not in `other`.
    #[must_use]
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether every member of `other` is in this set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// What a device that is created with `info` has.
    ///
    /// # Safety
    /// Every pointer that `info` leads to is valid.
    pub unsafe fn from_create_info(info: &vk::DeviceCreateInfo<'_>) -> Self {
        let mut found = Self::NONE;
        let mut has_events = true;
        for index in 0..info.enabled_extension_count as usize {
            // SAFETY: the caller's promise.
            let name = unsafe { CStr::from_ptr(*info.pp_enabled_extension_names.add(index)) };
            found.add(Self::SWAPCHAIN, (name == khr::swapchain::NAME).into());
            found.add(
                Self::EXTERNAL_SEMAPHORE_FD,
                (name == khr::external_semaphore_fd::NAME).into(),
            );
            found.add(
                Self::EXTERNAL_SEMAPHORE_WIN32,
                (name == khr::external_semaphore_win32::NAME).into(),
            );
            has_events &= name != khr::portability_subset::NAME;
        }
        found.add(Self::EVENTS, has_events.into());
        // SAFETY: the caller's promise.
        if let Some(core) = unsafe { info.p_enabled_features.as_ref() } {
            found.add_core(core);
        }
        let mut next = info.p_next.cast::<vk::BaseInStructure<'_>>();
        while !next.is_null() {
            // SAFETY: the caller's promise.
            unsafe {
                found.add_chained(next);
                next = (*next).p_next;
            }
        }
        found
    }

    fn add(&mut self, feature: Self, enabled: vk::Bool32) {
        if enabled != vk::FALSE {
            self.0 |= feature.0;
        }
    }

    fn add_core(&mut self, core: &vk::PhysicalDeviceFeatures) {
        self.add(Self::IMAGE_CUBE_ARRAY, core.image_cube_array);
        self.add(Self::STORAGE_IMAGE_MULTISAMPLE, core.shader_storage_image_multisample);
        self.add(Self::GEOMETRY_SHADER, core.geometry_shader);
        self.add(Self::TESSELLATION_SHADER, core.tessellation_shader);
    }

    /// # Safety
    /// `next` points to a structure of the type that its tag names.
    unsafe fn add_chained(&mut self, next: *const vk::BaseInStructure<'_>) {
        /// # Safety
        /// As above.
        unsafe fn cast<'a, T: vk::TaggedStructure>(
            next: *const vk::BaseInStructure<'_>,
        ) -> Option<&'a T> {
            // SAFETY: the tag says that it is a `T`.
            unsafe { ((*next).s_type == T::STRUCTURE_TYPE).then(|| &*next.cast::<T>()) }
        }
        macro_rules! read {
            ($($type:ident { $($field:ident: $feature:ident),* })*) => {$(
                // SAFETY: the caller's promise.
                if let Some(found) = unsafe { cast::<vk::$type<'_>>(next) } {
                    $(self.add(Self::$feature, found.$field);)*
                }
            )*};
        }
        // SAFETY: the caller's promise.
        if let Some(found) = unsafe { cast::<vk::PhysicalDeviceFeatures2<'_>>(next) } {
            self.add_core(&found.features);
        }
        read! {
            PhysicalDeviceVulkan12Features {
                timeline_semaphore: TIMELINE_SEMAPHORE,
                separate_depth_stencil_layouts: SEPARATE_DEPTH_STENCIL_LAYOUTS,
                host_query_reset: HOST_QUERY_RESET,
                buffer_device_address: BUFFER_DEVICE_ADDRESS
            }
            PhysicalDeviceVulkan13Features {
                synchronization2: SYNCHRONIZATION2,
                dynamic_rendering: DYNAMIC_RENDERING
            }
            PhysicalDeviceSynchronization2Features { synchronization2: SYNCHRONIZATION2 }
            PhysicalDeviceDynamicRenderingFeatures { dynamic_rendering: DYNAMIC_RENDERING }
            PhysicalDeviceTimelineSemaphoreFeatures { timeline_semaphore: TIMELINE_SEMAPHORE }
            PhysicalDeviceSeparateDepthStencilLayoutsFeatures {
                separate_depth_stencil_layouts: SEPARATE_DEPTH_STENCIL_LAYOUTS
            }
            PhysicalDeviceHostQueryResetFeatures { host_query_reset: HOST_QUERY_RESET }
            PhysicalDeviceBufferDeviceAddressFeatures { buffer_device_address: BUFFER_DEVICE_ADDRESS }
            PhysicalDeviceMeshShaderFeaturesEXT { task_shader: TASK_SHADER, mesh_shader: MESH_SHADER }
            PhysicalDeviceAccelerationStructureFeaturesKHR { acceleration_structure: ACCELERATION_STRUCTURE }
            PhysicalDeviceRayTracingPipelineFeaturesKHR { ray_tracing_pipeline: RAY_TRACING_PIPELINE }
            PhysicalDeviceRayQueryFeaturesKHR { ray_query: RAY_QUERY }
            PhysicalDevicePortabilitySubsetFeaturesKHR { events: EVENTS }
        }
    }

    /// An error unless this set holds all of `needed`.
    pub(crate) fn require(
        self,
        needed: Self,
        needed_by: impl FnOnce() -> String,
    ) -> Result<(), crate::RunError> {
        match needed.without(self) {
            Self::NONE => Ok(()),
            missing => Err(crate::RunError::MissingFeature { missing, needed_by: needed_by() }),
        }
    }
}

impl std::ops::BitOr for Features {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.union(other)
    }
}

impl fmt::Display for Features {
    /// Vulkan's names, with commas between them.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = Self::NAMED.iter().filter(|(feature, _)| self.contains(*feature));
        let names: Vec<&str> = members.map(|(_, name)| *name).collect();
        f.write_str(&if names.is_empty() { "none".to_owned() } else { names.join(", ") })
    }
}

impl fmt::Debug for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
