//! Whether the device can do all that a frame asks.

use std::ffi::CStr;

use ash::vk;
use fenceline_graph::{
    Access, Aspects, Format, FormatClass, Graph, ImageDesc, Life, PassId, PassKind, Range,
    ResourceDesc, Stages, Usage, UseInfo,
};

use super::Gpu;
use super::objects::image_info;
use crate::replay::error::{Error, Result};
use crate::replay::formats::{self, Scalar};
use crate::replay::program::Program;

const REMEDY: &str = "`fenceline check` proves the plan without a device";

impl Gpu {
    fn lacks(&self, what: impl std::fmt::Display) -> Error {
        Error(format!("the device ({}) lacks {what}; {REMEDY}", self.device.name()))
    }

    /// Refuses what no body is generated for, and says so if the device could not do it either.
    fn no_body(&self, what: &str, device_has_it: bool) -> Error {
        match device_has_it {
            true => Error(format!("replay has no stand-in body for {what}; {REMEDY}")),
            false => self.lacks(what),
        }
    }

    fn has_extension(&self, name: &CStr) -> bool {
        // SAFETY: the physical device is the instance's.
        let all = unsafe {
            self.device.instance().enumerate_device_extension_properties(self.device.physical())
        };
        all.is_ok_and(|all| all.iter().any(|found| found.extension_name_as_c_str() == Ok(name)))
    }

    fn format_features(&self, format: Format) -> vk::FormatFeatureFlags {
        let (instance, physical) = (self.device.instance(), self.device.physical());
        // SAFETY: the physical device is the instance's, and the format is a core one.
        unsafe { instance.get_physical_device_format_properties(physical, formats::raw(format)) }
            .optimal_tiling_features
    }

    /// Checks the passes and uses of the frame as it was declared.
    pub fn check_passes(&self, graph: &Graph) -> Result<()> {
        // SAFETY: the physical device is the instance's.
        let features =
            unsafe { self.device.instance().get_physical_device_features(self.device.physical()) };
        for (feature, name) in [
            (features.vertex_pipeline_stores_and_atomics, "vertexPipelineStoresAndAtomics"),
            (features.fragment_stores_and_atomics, "fragmentStoresAndAtomics"),
            (features.occlusion_query_precise, "occlusionQueryPrecise"),
            (features.draw_indirect_first_instance, "drawIndirectFirstInstance"),
            (features.shader_storage_image_extended_formats, "shaderStorageImageExtendedFormats"),
        ] {
            if feature == vk::FALSE {
                return Err(self.lacks(format_args!("{name}, which stand-in bodies need")));
            }
        }
        for (at, info) in graph.passes().iter().enumerate() {
            let id = PassId(at as u32);
            let pass = format_args!("pass {:?}", graph.pass_name(id));
            for used in graph.uses_of(id) {
                self.check_use(used, &graph.resources()[used.resource.index()].desc, &features)
                    .map_err(|error| {
                        let resource = graph.resource_name(used.resource);
                        error.about(format_args!("{pass} uses {resource:?} as {}", used.access))
                    })?;
            }
            if info.kind == PassKind::RayTracing {
                return Err(self.no_ray_tracing().about(pass));
            }
            let colors =
                graph.uses_of(id).iter().filter(|used| used.access == Access::Color).count();
            if colors > self.limits.max_color_attachments as usize {
                return Err(self
                    .lacks(format_args!("room for {colors} colour attachments"))
                    .about(pass));
            }
        }
        Ok(())
    }

    fn resolves_aspects_apart(&self) -> bool {
        let mut version_12 = vk::PhysicalDeviceVulkan12Properties::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut version_12);
        // SAFETY: the device has Vulkan 1.3.
        unsafe {
            self.device
                .instance()
                .get_physical_device_properties2(self.device.physical(), &mut properties)
        };
        version_12.independent_resolve_none == vk::TRUE
    }

    fn no_ray_tracing(&self) -> Error {
        self.no_body("ray tracing", self.has_extension(ash::khr::acceleration_structure::NAME))
    }

    fn check_use(
        &self,
        used: &UseInfo,
        desc: &ResourceDesc,
        features: &vk::PhysicalDeviceFeatures,
    ) -> Result<()> {
        let builds =
            matches!(used.access, Access::BuildRead | Access::BuildWrite | Access::BuildScratch);
        if builds || matches!(desc, ResourceDesc::AccelerationStructure(_)) {
            return Err(self.no_ray_tracing());
        }
        let stages = used.scope.stages;
        if stages.intersects(Stages::TASK | Stages::MESH)
            && !stages.contains(Stages::PRE_RASTER)
            && !self.has_extension(ash::ext::mesh_shader::NAME)
        {
            return Err(self.lacks("task and mesh shaders"));
        }
        match desc.as_image() {
            Some(image) => self.check_image_use(used, image, features),
            None => Ok(()),
        }
    }

    fn check_image_use(
        &self,
        used: &UseInfo,
        desc: &ImageDesc,
        features: &vk::PhysicalDeviceFeatures,
    ) -> Result<()> {
        use vk::FormatFeatureFlags as Can;
        let format = used.format.unwrap_or(desc.format);
        let needed = match used.access.usage() {
            Usage::SAMPLED => Can::SAMPLED_IMAGE,
            Usage::STORAGE => Can::STORAGE_IMAGE,
            Usage::COPY_SRC => Can::TRANSFER_SRC,
            Usage::COPY_DST => Can::TRANSFER_DST,
            _ if format.is_depth_or_stencil() => Can::DEPTH_STENCIL_ATTACHMENT,
            _ => Can::COLOR_ATTACHMENT,
        };
        if !self.format_features(format).contains(needed) {
            return Err(self.lacks(format_args!("that use of {format}")));
        }
        // Without `independentResolveNone`, a driver may resolve the other aspect too, as lavapipe does.
        let is_partial =
            matches!(used.range, Range::Image { aspects, .. } if aspects != format.aspects());
        if used.access == Access::Resolve && is_partial && !self.resolves_aspects_apart() {
            return Err(self.lacks("resolves of only one of depth and stencil"));
        }
        if format.class() == FormatClass::Ycbcr {
            return Err(self.no_body("subsampled and multi-planar formats", true));
        }
        if format.block_size() != desc.format.block_size() {
            return Err(self.no_body("a view whose blocks have another size", true));
        }
        if format.name().starts_with("R64")
            && !matches!(needed, Can::TRANSFER_SRC | Can::TRANSFER_DST)
        {
            return Err(self.no_body("64-bit texels in shaders", true));
        }
        if needed == Can::STORAGE_IMAGE {
            if desc.samples > 1 && features.shader_storage_image_multisample == vk::FALSE {
                return Err(self.lacks("multisampled storage images"));
            }
            if formats::storage_name(format).is_none() {
                let (verb, has_it) = match used.access {
                    Access::StorageWrite => {
                        ("writes", features.shader_storage_image_write_without_format)
                    }
                    _ => ("reads", features.shader_storage_image_read_without_format),
                };
                if has_it == vk::FALSE
                    || verb == "reads"
                    || Scalar::of(format, Aspects::COLOR) != Scalar::Float
                {
                    return Err(
                        self.no_body(&format!("storage {verb} of {format}"), has_it == vk::TRUE)
                    );
                }
            }
        }
        if let Range::Image { mips, layers, .. } = used.range
            && used.access.is_attachment()
        {
            let ([width, height, _], limits) = (desc.mip_size(mips.first), &self.limits);
            if width > limits.max_framebuffer_width
                || height > limits.max_framebuffer_height
                || layers.count > limits.max_framebuffer_layers
            {
                return Err(self.lacks(format_args!(
                    "attachments of {width}x{height} with {} layers",
                    layers.count
                )));
            }
        }
        Ok(())
    }

    /// Checks each resource's size, with all that it will be created for.
    pub fn check_resources(&self, program: &Program) -> Result<()> {
        let (instance, physical) = (self.device.instance(), self.device.physical());
        let mut version_11 = vk::PhysicalDeviceVulkan11Properties::default();
        let mut version_13 = vk::PhysicalDeviceVulkan13Properties::default();
        let mut properties = vk::PhysicalDeviceProperties2::default()
            .push_next(&mut version_11)
            .push_next(&mut version_13);
        // SAFETY: the device has Vulkan 1.3.
        unsafe { instance.get_physical_device_properties2(physical, &mut properties) };
        // Some drivers leave a limit at zero.
        let limits = [version_11.max_memory_allocation_size, version_13.max_buffer_size];
        let largest = limits.into_iter().filter(|&limit| limit != 0).min().unwrap_or(u64::MAX);

        let mut total = 0u64;
        for id in program.used() {
            let desc = program.desc(id);
            let about =
                |error: Error| error.about(format_args!("{} {:?}", desc.noun(), program.name(id)));
            let bytes = desc.packed_bytes().unwrap_or(u64::MAX);
            if bytes > largest {
                return Err(about(self.lacks(format_args!(
                    "allocations of {bytes} bytes: its largest has {largest}"
                ))));
            }
            if let Some(image) = desc.as_image() {
                self.check_image(image, program.usage[id.index()]).map_err(about)?;
            }
            total =
                total.saturating_add(if desc.life() == Life::History { 2 * bytes } else { bytes });
        }
        // A software driver grants more than the machine has, and the process is then killed.
        // SAFETY: the physical device is the instance's.
        let memory = unsafe { instance.get_physical_device_memory_properties(physical) };
        let available: u64 = memory.memory_heaps_as_slice().iter().map(|heap| heap.size).sum();
        if total > available {
            return Err(self.lacks(format_args!(
                "memory for {total} bytes of unaliased resources: it has {available}"
            )));
        }
        Ok(())
    }

    fn check_image(&self, desc: &ImageDesc, mut usage: Usage) -> Result<()> {
        if desc.samples > 1 && usage.contains(Usage::COPY_SRC) {
            // What its twin is made for.
            usage |= Usage::COPY_DST | Usage::SAMPLED;
        }
        let (format, info) = (desc.format, image_info(desc, usage));
        // SAFETY: the physical device is the instance's, and the usage is not empty.
        let most = unsafe {
            self.device.instance().get_physical_device_image_format_properties(
                self.device.physical(),
                info.format,
                info.image_type,
                info.tiling,
                info.usage,
                info.flags,
            )
        };
        let most = most.map_err(|_| {
            self.lacks(format_args!("{} images of {format} for {usage}", desc.dimension))
        })?;
        let [width, height, depth] = desc.size;
        let vk::Extent3D { width: most_width, height: most_height, depth: most_depth } =
            most.max_extent;
        let problem = if width > most_width || height > most_height || depth > most_depth {
            format!(
                "a size of {width}x{height}x{depth}: its largest is {most_width}x{most_height}x{most_depth}"
            )
        } else if desc.layers > most.max_array_layers {
            format!("{} layers: it has at most {}", desc.layers, most.max_array_layers)
        } else if desc.mips > most.max_mip_levels {
            format!("{} mips: it has at most {}", desc.mips, most.max_mip_levels)
        } else if !most.sample_counts.contains(info.samples) {
            format!("{} samples", desc.samples)
        } else {
            return Ok(());
        };
        Err(self.lacks(format_args!("{format} images with {problem}")))
    }
}
