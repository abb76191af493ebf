//! Device memory.

use ash::vk;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use gpu_allocator::{AllocationError, MemoryLocation};

use crate::error::Result;
use crate::{Device, RunError};

/// One allocation, which goes back to the allocator when it is dropped.
pub(crate) struct Block {
    device: Device,
    pub allocation: Allocation,
    /// The memory types that it was allowed to have.
    pub memory_types: u32,
}

impl Block {
    pub fn new(
        device: &Device,
        name: &str,
        mut requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        allocation_scheme: AllocationScheme,
        contents: Contents,
    ) -> Result<Self> {
        if contents == Contents::Mixed {
            // No neighbour may share a page with either kind.
            let page = device.target().buffer_image_granularity;
            requirements.alignment = requirements.alignment.max(page);
            requirements.size = requirements.size.next_multiple_of(page);
        }
        let purpose = || format!("{name:?}, which needs {} bytes", requirements.size);
        if requirements.size > device.target().max_allocation {
            return Err(RunError::OutOfMemory(purpose()));
        }
        requirements.alignment = requirements.alignment.max(1);
        let linear = contents == Contents::Buffer;
        let desc = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        let allocation = device.allocator().allocate(&desc).map_err(|error| match error {
            AllocationError::NoCompatibleMemoryTypeFound => {
                RunError::Unsupported(format!("no memory type suits {}", purpose()))
            }
            AllocationError::OutOfMemory => RunError::OutOfMemory(purpose()),
            other => RunError::OutOfMemory(format!("{}: {other}", purpose())),
        })?;
        Ok(Self { device: device.clone(), allocation, memory_types: requirements.memory_type_bits })
    }
}

/// What lies in a block, which decides who may be its neighbour (`bufferImageGranularity`).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contents {
    Buffer,
    Image,
    Mixed,
}

impl Drop for Block {
    fn drop(&mut self) {
        if let Err(error) = self.device.allocator().free(std::mem::take(&mut self.allocation)) {
            tracing::error!(%error, "could not free an allocation");
        }
    }
}

/// Narrows `allowed` to the types that are best for what only the device touches.
pub(crate) fn device_types(device: &Device, allowed: u32, lazy: bool) -> u32 {
    best_types(device.0.memory.memory_types_as_slice(), allowed, lazy)
}

fn best_types(types: &[vk::MemoryType], allowed: u32, lazy: bool) -> u32 {
    use vk::MemoryPropertyFlags as M;
    let special = M::LAZILY_ALLOCATED | M::PROTECTED | M::DEVICE_COHERENT_AMD;
    let having = |wanted: M, unwanted: M| {
        let suits = |flags: M| flags.contains(wanted) && !flags.intersects(unwanted);
        let bits = types.iter().enumerate().filter(|(_, kind)| suits(kind.property_flags));
        bits.fold(0, |all, (index, _)| all | 1 << index) & allowed
    };
    let choices = [
        if lazy { having(M::LAZILY_ALLOCATED, M::PROTECTED) } else { 0 },
        // Where the host sees only a window of device memory, that window is small.
        having(M::DEVICE_LOCAL, special | M::HOST_VISIBLE),
        having(M::DEVICE_LOCAL, special),
        having(M::empty(), special),
    ];
    choices.into_iter().find(|&bits| bits != 0).unwrap_or(allowed)
}

#[cfg(test)]
mod tests {
    use vk::MemoryPropertyFlags as M;

    use super::*;

    fn types<const N: usize>(flags: [M; N]) -> [vk::MemoryType; N] {
        flags.map(|property_flags| vk::MemoryType { property_flags, heap_index: 0 })
    }

    #[test]
    fn a_discrete_gpu_uses_its_own_memory() {
        let (local, host) = (M::DEVICE_LOCAL, M::HOST_VISIBLE | M::HOST_COHERENT);
        let types = types([M::empty(), local, host, local | host, local | M::DEVICE_COHERENT_AMD]);
        assert_eq!(best_types(&types, 0b11111, false), 0b00010);
        assert_eq!(best_types(&types, 0b11111, true), 0b00010);
        assert_eq!(best_types(&types, 0b11101, false), 0b01000);
        assert_eq!(best_types(&types, 0b00101, false), 0b00101);
    }

    #[test]
    fn a_tiled_gpu_keeps_lazy_memory_for_transient_attachments() {
        let local = M::DEVICE_LOCAL;
        let types =
            types([local | M::PROTECTED, local | M::LAZILY_ALLOCATED, local | M::HOST_VISIBLE]);
        assert_eq!(best_types(&types, 0b111, true), 0b010);
        assert_eq!(best_types(&types, 0b111, false), 0b100);
        assert_eq!(best_types(&types, 0b101, true), 0b100);
    }
}
