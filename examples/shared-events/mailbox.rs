//! A buffer that passes and the host hand to each other in the middle of a frame.
//!
//! A readback or an upload would not do: the host has those only after or before the whole frame.

use std::sync::{Arc, Mutex};

use fenceline::ash::vk;
use fenceline::gpu_allocator::MemoryLocation;
use fenceline::gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use fenceline::{
    AccessMask, Buffer, BufferDesc, Device, DeviceBuffer, Frame, PassContext, PassResult, Scope,
    Stages, State, Usage,
};

use crate::common::Result;

/// Clones share it. Each frame that copies to or from it holds it until that frame is done.
#[derive(Clone)]
pub struct Mailbox {
    buffer: DeviceBuffer,
    owner: Arc<Owner>,
}

struct Owner {
    device: Device,
    raw: vk::Buffer,
    memory: Mutex<Allocation>,
}

/// A mailbox in one frame.
#[derive(Clone)]
pub struct Imported {
    pub handle: Buffer,
    owner: Arc<Owner>,
}

impl Mailbox {
    pub fn new(device: &Device, words: usize) -> Result<Self> {
        let size = 4 * words as u64;
        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);
        // SAFETY: the buffer is new, gets the memory that it asks for, and is as `desc` says. Frames
        // retain its owner.
        unsafe {
            let raw = device.raw().create_buffer(&info, None)?;
            let owner = Owner { device: device.clone(), raw, memory: Mutex::default() };
            let wanted = AllocationCreateDesc {
                name: "mailbox",
                requirements: device.raw().get_buffer_memory_requirements(raw),
                // gpu-allocator gives this coherent memory, which needs no flush.
                location: MemoryLocation::GpuToCpu,
                linear: true,
                allocation_scheme: AllocationScheme::GpuAllocatorManaged,
            };
            let memory = device.with_allocator(|allocator| allocator.allocate(&wanted))?;
            let (block, offset) = (memory.memory(), memory.offset());
            *owner.memory.lock().expect("it is new") = memory;
            device.raw().bind_buffer_memory(raw, block, offset)?;
            let desc = BufferDesc::new(size).usage(Usage::COPY_SRC | Usage::COPY_DST);
            let buffer = device.wrap_buffer("mailbox", raw, desc, State::undefined())?;
            Ok(Self { buffer, owner: Arc::new(owner) })
        }
    }

    pub fn import(&self, frame: &mut Frame<'_>) -> Imported {
        Imported { handle: frame.import(&self.buffer), owner: self.owner.clone() }
    }

    /// Lends the words out.
    ///
    /// # Safety
    /// Meanwhile, shared events keep every pass away from them.
    pub unsafe fn open<T>(&self, work: impl FnOnce(&mut [u32]) -> T) -> T {
        let mut memory = self.owner.memory.lock().expect("no user panics");
        let bytes = memory.mapped_slice_mut().expect("the memory is the host's");
        work(bytemuck::cast_slice_mut(&mut bytes[..self.buffer.desc().size as usize]))
    }
}

impl Imported {
    /// Copies `from` here. A signal alone does not make a write visible to the host; the barrier does.
    pub fn post(&self, pass: &mut PassContext<'_>, from: Buffer) -> PassResult {
        self.copy(pass, from, self.handle)?;
        let written = Scope::new(Stages::TRANSFER, AccessMask::TRANSFER_WRITE);
        Ok(pass.barrier(written, Scope::new(Stages::HOST, AccessMask::HOST_READ))?)
    }

    /// Copies this to `to`. A submit covers only the host's earlier writes; the barrier covers later ones.
    pub fn collect(&self, pass: &mut PassContext<'_>, to: Buffer) -> PassResult {
        let written = Scope::new(Stages::HOST, AccessMask::MEMORY_WRITE);
        pass.barrier(written, Scope::new(Stages::TRANSFER, AccessMask::TRANSFER_READ))?;
        self.copy(pass, self.handle, to)
    }

    fn copy(&self, pass: &mut PassContext<'_>, from: Buffer, to: Buffer) -> PassResult {
        pass.retain(self.owner.clone());
        let (from, to) = (pass.buffer(from)?, pass.buffer(to)?);
        let size = from.range.min(to.range);
        let regions = [vk::BufferCopy { src_offset: from.offset, dst_offset: to.offset, size }];
        // SAFETY: the lookups show that the pass declared both ranges.
        unsafe { pass.device().cmd_copy_buffer(pass.commands(), from.buffer, to.buffer, &regions) };
        Ok(())
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        let memory = std::mem::take(&mut *self.memory.lock().expect("no user panics"));
        // SAFETY: the frames that used the buffer are done, and the memory is this allocator's.
        unsafe {
            self.device.raw().destroy_buffer(self.raw, None);
            self.device.with_allocator(|allocator| allocator.free(memory)).expect("it is ours");
        }
    }
}
