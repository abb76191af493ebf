//! The engine's own buffers and images, from the allocator that it shares with Fenceline.

use fenceline::ash::vk;
use fenceline::gpu_allocator::MemoryLocation;
use fenceline::gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use crate::common::Result;
use crate::vulkan::Vulkan;

/// A buffer that the host can read and write. gpu-allocator gives those coherent memory.
pub struct EngineBuffer<'v> {
    vulkan: &'v Vulkan,
    pub raw: vk::Buffer,
    size: usize,
    memory: Allocation,
}

/// A square image with one mip.
pub struct EngineImage<'v> {
    vulkan: &'v Vulkan,
    pub raw: vk::Image,
    memory: Allocation,
}

impl Vulkan {
    fn allocate(
        &self,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Allocation> {
        let (name, allocation_scheme) = ("engine", AllocationScheme::GpuAllocatorManaged);
        let desc = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        Ok(self.allocator.lock().expect("no allocation panics").allocate(&desc)?)
    }

    fn free(&self, memory: &mut Allocation) {
        let mut allocator = self.allocator.lock().expect("no allocation panics");
        allocator.free(std::mem::take(memory)).expect("the memory is this allocator's");
    }

    /// A buffer for copies.
    pub fn buffer(&self, size: usize) -> Result<EngineBuffer<'_>> {
        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default().size(size as u64).usage(usage);
        // SAFETY: the buffer is new, and gets the memory that it asks for.
        unsafe {
            let raw = self.device().create_buffer(&info, None)?;
            let mut this = EngineBuffer { vulkan: self, raw, size, memory: Allocation::default() };
            let needs = self.device().get_buffer_memory_requirements(raw);
            this.memory = self.allocate(needs, MemoryLocation::GpuToCpu, true)?;
            self.device().bind_buffer_memory(raw, this.memory.memory(), this.memory.offset())?;
            Ok(this)
        }
    }

    pub fn image(
        &self,
        format: vk::Format,
        edge: u32,
        usage: vk::ImageUsageFlags,
    ) -> Result<EngineImage<'_>> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(vk::Extent3D { width: edge, height: edge, depth: 1 })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        // SAFETY: the engine asks only for formats that every device has, and the image gets the
        // memory that it asks for.
        unsafe {
            let raw = self.device().create_image(&info, None)?;
            let mut this = EngineImage { vulkan: self, raw, memory: Allocation::default() };
            let needs = self.device().get_image_memory_requirements(raw);
            this.memory = self.allocate(needs, MemoryLocation::GpuOnly, false)?;
            self.device().bind_image_memory(raw, this.memory.memory(), this.memory.offset())?;
            Ok(this)
        }
    }
}

impl EngineBuffer<'_> {
    /// # Safety
    /// The device does not use the buffer meanwhile.
    pub unsafe fn bytes(&mut self) -> &mut [u8] {
        &mut self.memory.mapped_slice_mut().expect("the memory is the host's")[..self.size]
    }
}

impl Drop for EngineBuffer<'_> {
    fn drop(&mut self) {
        // SAFETY: the engine drops its objects after the executors and copiers, which wait for their work.
        unsafe { self.vulkan.device().destroy_buffer(self.raw, None) };
        self.vulkan.free(&mut self.memory);
    }
}

impl Drop for EngineImage<'_> {
    fn drop(&mut self) {
        // SAFETY: as for a buffer.
        unsafe { self.vulkan.device().destroy_image(self.raw, None) };
        self.vulkan.free(&mut self.memory);
    }
}
