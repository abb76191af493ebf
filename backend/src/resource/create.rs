//! Creating images, buffers and acceleration structures, and asking what memory they need.

use std::sync::Arc;

use ash::vk;
use fenceline_graph::{Dimension, FormatClass, ImageDesc, Life, MemoryNeeds, ResourceDesc, Usage};
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::AllocationScheme;

use super::memory::{Block, Contents, device_types};
use super::{Object, Raw};
use crate::error::{Called, Result};
use crate::{Device, Features, RunError, convert};

/// All that decides how an object is created.
#[derive(Clone, Copy)]
pub(crate) struct Recipe<'a> {
    pub name: &'a str,
    pub desc: ResourceDesc,
    pub usage: Usage,
    pub concurrent: bool,
}

/// The most that any device asks of build scratch, and what a structure's offset needs.
const STRUCTURE_ALIGNMENT: u64 = 256;

impl Recipe<'_> {
    fn subject(&self) -> String {
        format!("{} {:?}", self.desc.noun(), self.name)
    }

    fn families<'d>(&self, device: &'d Device) -> (vk::SharingMode, &'d [u32]) {
        match self.concurrent && device.0.sharing.len() > 1 {
            true => (vk::SharingMode::CONCURRENT, &device.0.sharing),
            false => (vk::SharingMode::EXCLUSIVE, &[]),
        }
    }

    fn image_info<'d>(
        &self,
        device: &'d Device,
        desc: &ImageDesc,
    ) -> Result<vk::ImageCreateInfo<'d>> {
        use vk::ImageCreateFlags as F;
        let volume = desc.dimension == Dimension::D3;
        let other_format = self.usage.contains(Usage::OTHER_FORMAT);
        let compressed = desc.format.class() == FormatClass::Compressed;
        let flags = [
            (F::CUBE_COMPATIBLE, desc.dimension == Dimension::Cube),
            (F::TYPE_2D_ARRAY_COMPATIBLE, volume && self.usage.contains(Usage::ATTACHMENT)),
            (F::MUTABLE_FORMAT | F::EXTENDED_USAGE, other_format),
            (F::BLOCK_TEXEL_VIEW_COMPATIBLE, other_format && compressed),
        ];
        if desc.samples > 1 && self.usage.contains(Usage::STORAGE) {
            device.features().require(Features::STORAGE_IMAGE_MULTISAMPLE, || self.subject())?;
        }
        // VUID-VkImageCreateInfo-usage-00963
        let stored = Usage::SAMPLED | Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        if self.usage.contains(Usage::TRANSIENT_ATTACHMENT) && self.usage.intersects(stored) {
            return Err(RunError::Misuse(format!(
                "{}: a transient attachment cannot also be for {}; leave that usage to the compiler",
                self.subject(),
                self.usage & stored
            )));
        }
        let (sharing, families) = self.families(device);
        let info = vk::ImageCreateInfo::default()
            .flags(flags.iter().filter(|flag| flag.1).fold(F::empty(), |all, flag| all | flag.0))
            .image_type(if volume { vk::ImageType::TYPE_3D } else { vk::ImageType::TYPE_2D })
            .format(convert::format(desc.format))
            .extent(convert::extent(desc.size))
            .mip_levels(desc.mips)
            .array_layers(desc.layers)
            .samples(vk::SampleCountFlags::from_raw(desc.samples))
            .usage(convert::image_usage(self.usage, desc.format))
            .sharing_mode(sharing)
            .queue_family_indices(families);
        self.check_support(device, desc, &info)?;
        Ok(info)
    }

    fn check_support(
        &self,
        device: &Device,
        desc: &ImageDesc,
        info: &vk::ImageCreateInfo<'_>,
    ) -> Result<()> {
        // SAFETY: the physical device is valid, and the usage is not empty.
        let found = unsafe {
            device.instance().get_physical_device_image_format_properties(
                device.physical(),
                info.format,
                info.image_type,
                info.tiling,
                info.usage,
                info.flags,
            )
        };
        let refuse = |problem: String| {
            Err(RunError::Unsupported(format!("{}: {} {problem}", self.subject(), device.name())))
        };
        let (format, usage) = (desc.format, self.usage);
        if found.is_err_and(|result| result == vk::Result::ERROR_FORMAT_NOT_SUPPORTED) {
            let shape = desc.dimension;
            return refuse(format!(
                "has no {shape} {format} image for {usage}; use another format"
            ));
        }
        let most = found.called("vkGetPhysicalDeviceImageFormatProperties")?;
        let size = [most.max_extent.width, most.max_extent.height, most.max_extent.depth];
        if desc.size.iter().zip(size).any(|(&wanted, most)| wanted > most)
            || desc.mips > most.max_mip_levels
            || desc.layers > most.max_array_layers
        {
            return refuse(format!(
                "allows a size of {size:?}, {} mips and {} layers at most; make the image smaller",
                most.max_mip_levels, most.max_array_layers
            ));
        }
        if !most.sample_counts.contains(info.samples) {
            let counts = (0..7).map(|bit| 1 << bit);
            let counts: Vec<u32> =
                counts.filter(|n| most.sample_counts.as_raw() & n != 0).collect();
            return refuse(format!(
                "has no {format} image with {} samples for {usage}; use one of {counts:?}",
                desc.samples
            ));
        }
        Ok(())
    }

    fn buffer_usage(&self) -> Usage {
        match self.desc {
            ResourceDesc::AccelerationStructure(_) => self.usage | Usage::STRUCTURE,
            _ => self.usage,
        }
    }

    fn buffer_info<'d>(&self, device: &'d Device) -> Result<vk::BufferCreateInfo<'d>> {
        let size = self.desc.packed_bytes().unwrap_or(u64::MAX);
        let usage = convert::buffer_usage(self.buffer_usage());
        if usage.contains(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS) {
            if self.buffer_usage().intersects(Usage::STRUCTURE | Usage::BUILD_INPUT) {
                device.features().require(Features::ACCELERATION_STRUCTURE, || self.subject())?;
            }
            device.features().require(Features::BUFFER_DEVICE_ADDRESS, || self.subject())?;
        }
        if size > device.0.max_buffer_size {
            return Err(RunError::Unsupported(format!(
                "{}: {} allows {} bytes at most; split it",
                self.subject(),
                device.name(),
                device.0.max_buffer_size
            )));
        }
        let (sharing, families) = self.families(device);
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);
        Ok(info.sharing_mode(sharing).queue_family_indices(families))
    }

    /// What the object needs of its memory, and whether the driver would like that to be its own.
    fn requirements(&self, device: &Device) -> Result<(MemoryNeeds, bool)> {
        let mut dedicated = vk::MemoryDedicatedRequirements::default();
        let mut out = vk::MemoryRequirements2::default().push_next(&mut dedicated);
        if let Some(desc) = self.desc.as_image() {
            let info = self.image_info(device, desc)?;
            let query = vk::DeviceImageMemoryRequirements::default().create_info(&info);
            // SAFETY: the device supports such an image.
            unsafe { device.raw().get_device_image_memory_requirements(&query, &mut out) };
        } else {
            let info = self.buffer_info(device)?;
            let query = vk::DeviceBufferMemoryRequirements::default().create_info(&info);
            // SAFETY: the device supports such a buffer.
            unsafe { device.raw().get_device_buffer_memory_requirements(&query, &mut out) };
        }
        let found = out.memory_requirements;
        let least = match self.buffer_usage().intersects(Usage::STRUCTURE | Usage::BUILD_SCRATCH) {
            true => STRUCTURE_ALIGNMENT,
            // Mapped bytes can be cast to any scalar or vector, and build inputs need as much.
            false => 16,
        };
        let mut needs =
            MemoryNeeds::new(found.size.max(1), found.alignment.max(least), found.memory_type_bits);
        needs.dedicated = dedicated.requires_dedicated_allocation == vk::TRUE;
        Ok((needs, dedicated.prefers_dedicated_allocation == vk::TRUE))
    }

    pub fn is_supported(&self, device: &Device) -> bool {
        let info = self.desc.as_image().map(|desc| self.image_info(device, desc));
        !matches!(info, Some(Err(RunError::Unsupported(_))))
    }

    /// What the compiler must know to place a transient.
    pub fn needs(&self, device: &Device) -> Result<MemoryNeeds> {
        let (mut needs, _) = self.requirements(device)?;
        let lazy = self.usage.contains(Usage::TRANSIENT_ATTACHMENT);
        needs.memory_types = device_types(device, needs.memory_types, lazy);
        Ok(needs)
    }

    fn create_unbound(&self, device: &Device) -> Result<Object> {
        let mut raw = Raw::default();
        // SAFETY: the device supports what the infos describe, and nothing else has the new object.
        unsafe {
            if let Some(desc) = self.desc.as_image() {
                let info = self.image_info(device, desc)?;
                raw.image = device.raw().create_image(&info, None).called("vkCreateImage")?;
                device.set_name(raw.image, self.name);
            } else {
                let info = self.buffer_info(device)?;
                raw.buffer = device.raw().create_buffer(&info, None).called("vkCreateBuffer")?;
                device.set_name(raw.buffer, self.name);
            }
        }
        Ok(Object::new(device, self, raw, true))
    }

    /// Creates the object with an allocation to itself. The host can reach a buffer that is an upload or a readback.
    pub fn create(&self, device: &Device) -> Result<Arc<Object>> {
        let (needs, prefers_dedicated) = self.requirements(device)?;
        let object = self.create_unbound(device)?;
        let dedicated = needs.dedicated || prefers_dedicated;
        let (contents, own) = match self.desc {
            ResourceDesc::Image(_) => {
                (Contents::Image, AllocationScheme::DedicatedImage(object.raw.image))
            }
            _ => (Contents::Buffer, AllocationScheme::DedicatedBuffer(object.raw.buffer)),
        };
        let (location, memory_type_bits) = match (contents, self.desc.life()) {
            (Contents::Buffer, Life::Upload) => (MemoryLocation::CpuToGpu, needs.memory_types),
            (Contents::Buffer, Life::Readback) => (MemoryLocation::GpuToCpu, needs.memory_types),
            _ => {
                let lazy = self.usage.contains(Usage::TRANSIENT_ATTACHMENT);
                (MemoryLocation::Unknown, device_types(device, needs.memory_types, lazy))
            }
        };
        let requirements = vk::MemoryRequirements {
            size: needs.size,
            alignment: needs.alignment,
            memory_type_bits,
        };
        let scheme = if dedicated { own } else { AllocationScheme::GpuAllocatorManaged };
        let block = Block::new(device, self.name, requirements, location, scheme, contents)?;
        // SAFETY: the block was allocated for it.
        unsafe { bind(object, Arc::new(block), 0) }
    }

    /// Creates the object `offset` bytes into a heap.
    ///
    /// # Safety
    /// That place meets the recipe's [`needs`](Self::needs).
    pub unsafe fn create_in(
        &self,
        device: &Device,
        heap: &Arc<Block>,
        offset: u64,
    ) -> Result<Arc<Object>> {
        // SAFETY: the caller's promise.
        unsafe { bind(self.create_unbound(device)?, heap.clone(), offset) }
    }
}

/// # Safety
/// The place meets the object's requirements.
unsafe fn bind(mut object: Object, block: Arc<Block>, offset: u64) -> Result<Arc<Object>> {
    let device = object.device.clone();
    let offset = block.allocation.offset() + offset;
    // SAFETY: the caller's promise; the object keeps the block from here on.
    unsafe {
        let memory = block.allocation.memory();
        object.block = Some(block);
        match object.desc {
            ResourceDesc::Image(_) => device
                .raw()
                .bind_image_memory(object.raw.image, memory, offset)
                .called("vkBindImageMemory")?,
            _ => device
                .raw()
                .bind_buffer_memory(object.raw.buffer, memory, offset)
                .called("vkBindBufferMemory")?,
        }
    }
    if let (ResourceDesc::AccelerationStructure(desc), Some(structures)) =
        (object.desc, &device.0.structures)
    {
        let info = vk::AccelerationStructureCreateInfoKHR::default()
            .buffer(object.raw.buffer)
            .size(desc.size)
            .ty(vk::AccelerationStructureTypeKHR::GENERIC);
        // SAFETY: the buffer is bound, has that size, and was created to hold a structure.
        unsafe {
            object.raw.structure = structures
                .create_acceleration_structure(&info, None)
                .called("vkCreateAccelerationStructureKHR")?;
            device.set_name(object.raw.structure, &object.name);
        }
    }
    Ok(Arc::new(object))
}
