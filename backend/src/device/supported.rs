//! Asking a physical device for its features.

use std::ffi::CStr;

use ash::{ext, khr, vk};

/// Takes a structure out of the chain that it was last in.
pub(super) fn unchained(
    structure: &mut dyn vk::ExtendsDeviceCreateInfo,
) -> &mut dyn vk::ExtendsDeviceCreateInfo {
    let base = std::ptr::from_mut(structure).cast::<vk::BaseOutStructure<'_>>();
    // SAFETY: the trait promises that the structure starts as `BaseOutStructure` does.
    unsafe { (*base).p_next = std::ptr::null_mut() };
    structure
}

/// The features of a physical device that are worth enabling.
#[derive(Default)]
pub(super) struct Supported {
    pub core: vk::PhysicalDeviceFeatures,
    core11: vk::PhysicalDeviceVulkan11Features<'static>,
    core12: vk::PhysicalDeviceVulkan12Features<'static>,
    core13: vk::PhysicalDeviceVulkan13Features<'static>,
    portability: vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'static>,
    mesh: vk::PhysicalDeviceMeshShaderFeaturesEXT<'static>,
    structure: vk::PhysicalDeviceAccelerationStructureFeaturesKHR<'static>,
    pipeline: vk::PhysicalDeviceRayTracingPipelineFeaturesKHR<'static>,
    query: vk::PhysicalDeviceRayQueryFeaturesKHR<'static>,
}

impl Supported {
    pub fn query(
        instance: &ash::Instance,
        physical: vk::PhysicalDevice,
        extensions: &[&CStr],
    ) -> Self {
        let mut this = Self::default();
        let mut all = vk::PhysicalDeviceFeatures2::default();
        for structure in this.structures(extensions) {
            let base = std::ptr::from_mut(structure).cast::<vk::BaseOutStructure<'_>>();
            // SAFETY: each of these structures starts as `BaseOutStructure` does, and extends `all`.
            unsafe { (*base).p_next = std::mem::replace(&mut all.p_next, base.cast()).cast() };
        }
        // SAFETY: the device has Vulkan 1.3 and each structure's extension.
        unsafe { instance.get_physical_device_features2(physical, &mut all) };
        this.core = all.features.robust_buffer_access(false);
        // Vulkan 1.3 or their extension guarantees these, though a mock driver does not report them.
        this.core13 = this.core13.synchronization2(true).dynamic_rendering(true);
        this.core12 = this.core12.timeline_semaphore(true).separate_depth_stencil_layouts(true);
        this.core12 = this.core12.host_query_reset(true).buffer_device_address(true);
        this.structure.acceleration_structure = vk::TRUE;
        this.pipeline.ray_tracing_pipeline = vk::TRUE;
        this.query.ray_query = vk::TRUE;
        this.core11.protected_memory = vk::FALSE;
        this.core12.buffer_device_address_capture_replay = vk::FALSE;
        this.core12.buffer_device_address_multi_device = vk::FALSE;
        this.core13.robust_image_access = vk::FALSE;
        // These depend on features of other extensions (VUID-VkPhysicalDeviceMeshShaderFeaturesEXT-07033).
        this.mesh.primitive_fragment_shading_rate_mesh_shader = vk::FALSE;
        this.structure.acceleration_structure_capture_replay = vk::FALSE;
        this.pipeline.ray_tracing_pipeline_shader_group_handle_capture_replay = vk::FALSE;
        this.pipeline.ray_tracing_pipeline_shader_group_handle_capture_replay_mixed = vk::FALSE;
        this
    }

    pub fn structures(
        &mut self,
        extensions: &[&CStr],
    ) -> Vec<&mut dyn vk::ExtendsDeviceCreateInfo> {
        let all: [(Option<&CStr>, &mut dyn vk::ExtendsDeviceCreateInfo); 8] = [
            (None, &mut self.core11),
            (None, &mut self.core12),
            (None, &mut self.core13),
            (Some(khr::portability_subset::NAME), &mut self.portability),
            (Some(ext::mesh_shader::NAME), &mut self.mesh),
            (Some(khr::acceleration_structure::NAME), &mut self.structure),
            (Some(khr::ray_tracing_pipeline::NAME), &mut self.pipeline),
            (Some(khr::ray_query::NAME), &mut self.query),
        ];
        let enabled = |name: &Option<&CStr>| name.is_none_or(|name| extensions.contains(&name));
        all.into_iter().filter(|(name, _)| enabled(name)).map(|(_, it)| unchained(it)).collect()
    }
}
