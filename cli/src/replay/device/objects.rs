//! Vulkan objects that die together.

use std::sync::{Mutex, PoisonError};

use ash::vk;
use fenceline_graph::{Dimension, ImageDesc, Usage};
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use super::Gpu;
use crate::replay::error::Result;
use crate::replay::formats;

type Destroy = Box<dyn FnOnce(&Gpu) + Send>;

/// Owns Vulkan objects, and destroys them, last first, when it is dropped. The device must be done
/// with them by then.
pub struct Objects {
    pub gpu: Gpu,
    destroyers: Mutex<Vec<Destroy>>,
}

/// A buffer that every queue and the host can use.
pub struct HostBuffer {
    pub raw: vk::Buffer,
    size: usize,
    /// Coherent, like all mapped memory of gpu-allocator.
    memory: Allocation,
    gpu: Gpu,
}

impl HostBuffer {
    pub fn new(gpu: &Gpu, size: u64, usage: Usage) -> Result<Self> {
        let families = gpu.families();
        let mut info = buffer_info(size, usage);
        if families.len() > 1 {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        // SAFETY: `info` is complete, and the memory is chosen for this buffer.
        unsafe {
            let raw = gpu.raw().create_buffer(&info, None)?;
            let mut buffer =
                Self { raw, size: size as usize, memory: Allocation::default(), gpu: gpu.clone() };
            let needs = gpu.raw().get_buffer_memory_requirements(raw);
            buffer.memory = allocate(gpu, needs, MemoryLocation::GpuToCpu, true)?;
            gpu.raw().bind_buffer_memory(raw, buffer.memory.memory(), buffer.memory.offset())?;
            Ok(buffer)
        }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.memory.mapped_slice().expect("host memory is mapped")[..self.size]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.memory.mapped_slice_mut().expect("host memory is mapped")[..self.size]
    }
}

impl Drop for HostBuffer {
    fn drop(&mut self) {
        // SAFETY: its owner has waited for the device.
        unsafe { self.gpu.raw().destroy_buffer(self.raw, None) };
        free(&self.gpu, std::mem::take(&mut self.memory));
    }
}

fn allocate(
    gpu: &Gpu,
    requirements: vk::MemoryRequirements,
    location: MemoryLocation,
    linear: bool,
) -> Result<Allocation> {
    let allocation_scheme = AllocationScheme::GpuAllocatorManaged;
    let desc =
        AllocationCreateDesc { name: "replay", requirements, location, linear, allocation_scheme };
    // SAFETY: the allocator is only asked for memory, which is freed while `gpu` still lives.
    Ok(unsafe { gpu.device.with_allocator(|allocator| allocator.allocate(&desc)) }?)
}

fn free(gpu: &Gpu, memory: Allocation) {
    // SAFETY: the memory is this allocator's, so this cannot fail, and nothing uses it any more.
    let _ = unsafe { gpu.device.with_allocator(|allocator| allocator.free(memory)) };
}

fn buffer_info(size: u64, usage: Usage) -> vk::BufferCreateInfo<'static> {
    use vk::BufferUsageFlags as Flags;
    let table = [
        (Usage::SAMPLED, Flags::UNIFORM_TEXEL_BUFFER),
        (Usage::UNIFORM, Flags::UNIFORM_BUFFER),
        (Usage::VERTEX, Flags::VERTEX_BUFFER),
        (Usage::INDEX, Flags::INDEX_BUFFER),
        (Usage::INDIRECT, Flags::INDIRECT_BUFFER),
        (Usage::STORAGE, Flags::STORAGE_BUFFER),
        (Usage::COPY_SRC, Flags::TRANSFER_SRC),
        (Usage::COPY_DST, Flags::TRANSFER_DST),
    ];
    let wanted = table.into_iter().filter(|(known, _)| usage.contains(*known));
    vk::BufferCreateInfo::default()
        .size(size)
        .usage(wanted.fold(Flags::empty(), |all, (_, flag)| all | flag))
}

pub fn image_info(desc: &ImageDesc, usage: Usage) -> vk::ImageCreateInfo<'static> {
    use vk::{ImageCreateFlags as Create, ImageUsageFlags as Flags};
    let attachment = if desc.format.is_depth_or_stencil() {
        Flags::DEPTH_STENCIL_ATTACHMENT
    } else {
        Flags::COLOR_ATTACHMENT
    };
    let table = [
        (Usage::SAMPLED, Flags::SAMPLED),
        (Usage::STORAGE, Flags::STORAGE),
        (Usage::ATTACHMENT, attachment),
        (Usage::COPY_SRC, Flags::TRANSFER_SRC),
        (Usage::COPY_DST, Flags::TRANSFER_DST),
    ];
    let wanted = table.into_iter().filter(|(known, _)| usage.contains(*known));
    let (image_type, mut flags) = match desc.dimension {
        Dimension::D3 if usage.contains(Usage::ATTACHMENT) => {
            (vk::ImageType::TYPE_3D, Create::TYPE_2D_ARRAY_COMPATIBLE)
        }
        Dimension::D3 => (vk::ImageType::TYPE_3D, Create::empty()),
        Dimension::Cube => (vk::ImageType::TYPE_2D, Create::CUBE_COMPATIBLE),
        _ => (vk::ImageType::TYPE_2D, Create::empty()),
    };
    if usage.contains(Usage::OTHER_FORMAT) {
        flags |= Create::MUTABLE_FORMAT | Create::EXTENDED_USAGE;
    }
    let [width, height, depth] = desc.size;
    vk::ImageCreateInfo::default()
        .flags(flags)
        .image_type(image_type)
        .format(formats::raw(desc.format))
        .extent(vk::Extent3D { width, height, depth })
        .mip_levels(desc.mips)
        .array_layers(desc.layers)
        .samples(vk::SampleCountFlags::from_raw(desc.samples))
        .usage(wanted.fold(Flags::empty(), |all, (_, flag)| all | flag))
}

impl Objects {
    pub fn new(gpu: &Gpu) -> Self {
        Self { gpu: gpu.clone(), destroyers: Mutex::default() }
    }

    fn on_drop(&self, destroy: impl FnOnce(&Gpu) + Send + 'static) {
        self.destroyers.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(destroy));
    }

    /// Takes ownership of an object.
    ///
    /// # Safety
    /// `destroy` must be the function that destroys `object`, which nothing else may own.
    pub unsafe fn own<T: Copy + Send + 'static>(
        &self,
        object: T,
        destroy: unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks<'_>>),
    ) -> T {
        // SAFETY: see above, and the type's own contract.
        self.on_drop(move |gpu| unsafe { destroy(gpu.raw(), object, None) });
        object
    }

    fn memory(
        &self,
        needs: vk::MemoryRequirements,
        linear: bool,
    ) -> Result<(vk::DeviceMemory, u64)> {
        let memory = allocate(&self.gpu, needs, MemoryLocation::GpuOnly, linear)?;
        // SAFETY: the handle is only bound to, while the allocation lives.
        let place = (unsafe { memory.memory() }, memory.offset());
        self.on_drop(move |gpu| free(gpu, memory));
        Ok(place)
    }

    /// A buffer for the graphics queue.
    pub fn buffer(&self, size: u64, usage: Usage) -> Result<vk::Buffer> {
        let device = self.gpu.raw();
        // SAFETY: the size was checked against the device's limits, and the memory is chosen for this buffer.
        unsafe {
            let buffer = self.own(
                device.create_buffer(&buffer_info(size, usage), None)?,
                ash::Device::destroy_buffer,
            );
            let (memory, offset) =
                self.memory(device.get_buffer_memory_requirements(buffer), true)?;
            device.bind_buffer_memory(buffer, memory, offset)?;
            Ok(buffer)
        }
    }

    /// An image for the graphics queue.
    pub fn image(&self, desc: &ImageDesc, usage: Usage) -> Result<vk::Image> {
        let (device, info) = (self.gpu.raw(), image_info(desc, usage));
        // SAFETY: the description was checked against the device, and the memory is chosen for this image.
        unsafe {
            let image = self.own(device.create_image(&info, None)?, ash::Device::destroy_image);
            let (memory, offset) =
                self.memory(device.get_image_memory_requirements(image), false)?;
            device.bind_image_memory(image, memory, offset)?;
            Ok(image)
        }
    }

    /// # Safety
    /// The view must be one that its image allows for `usage`.
    pub unsafe fn view(
        &self,
        info: vk::ImageViewCreateInfo<'_>,
        usage: vk::ImageUsageFlags,
    ) -> Result<vk::ImageView> {
        // A view's format need not support the image's other usages.
        let mut usage = vk::ImageViewUsageCreateInfo::default().usage(usage);
        // SAFETY: see above.
        unsafe {
            let view = self.gpu.raw().create_image_view(&info.push_next(&mut usage), None)?;
            Ok(self.own(view, ash::Device::destroy_image_view))
        }
    }

    /// A command buffer for the graphics queue.
    pub fn command_buffer(&self) -> Result<vk::CommandBuffer> {
        let device = self.gpu.raw();
        let info = vk::CommandPoolCreateInfo::default()
            .queue_family_index(self.gpu.device.target().graphics_family);
        // SAFETY: the device has a queue of that family.
        unsafe {
            let pool = self
                .own(device.create_command_pool(&info, None)?, ash::Device::destroy_command_pool);
            let info =
                vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            Ok(device.allocate_command_buffers(&info)?[0])
        }
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        let destroyers = self.destroyers.get_mut().unwrap_or_else(PoisonError::into_inner);
        for destroy in destroyers.drain(..).rev() {
            destroy(&self.gpu);
        }
    }
}
