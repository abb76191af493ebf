//! The device that a graph is compiled for.

use crate::{Queue, ResourceDesc, ResourceId, Usage};

/// A device's queues, and the rules of its memory. Every target has a graphics queue.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Target {
    /// The graphics queue's family.
    pub graphics_family: u32,
    /// The family of a second queue for compute work, if there is one.
    pub compute_family: Option<u32>,
    /// The family of a further queue for copies, if there is one.
    pub transfer_family: Option<u32>,
    /// Whether the transfer queue copies images only in coarse blocks (`minImageTransferGranularity`).
    /// A pass then stays there only if it overwrites each image that it uses, since any other copy may be of a part.
    pub coarse_transfers: bool,
    /// Whether drawing to the depth aspect leaves the stencil aspect alone, and the reverse
    /// (`separateDepthStencilAttachmentAccess`). If not, the aspects of such an image are tracked as one.
    pub separate_depth_stencil: bool,
    /// Images and buffers that are alive together share no page of this size (`bufferImageGranularity`).
    pub buffer_image_granularity: u64,
    /// The largest allocation, and so the largest heap of transients.
    pub max_allocation: u64,
    /// The estimated microseconds from a signal to the start of the work that waits for it.
    pub event_price: f32,
    /// The estimated microseconds that one resource's ownership transfer takes.
    pub ownership_price: f32,
}

impl Target {
    /// A graphics queue alone.
    pub const fn one_queue() -> Self {
        Self {
            graphics_family: 0,
            compute_family: None,
            transfer_family: None,
            coarse_transfers: false,
            separate_depth_stencil: true,
            buffer_image_granularity: 1,
            max_allocation: u64::MAX,
            event_price: 20.0,
            ownership_price: 5.0,
        }
    }

    /// Graphics and compute queues in two families.
    pub const fn two_queues() -> Self {
        Self::one_queue().with_queue(Queue::Compute, 1)
    }

    /// Graphics, compute and transfer queues in three families.
    pub const fn three_queues() -> Self {
        Self::two_queues().with_queue(Queue::Transfer, 2)
    }

    /// Gives the target a queue in `family`. Several queues may share a family.
    #[must_use]
    pub const fn with_queue(mut self, queue: Queue, family: u32) -> Self {
        match queue {
            Queue::Graphics => self.graphics_family = family,
            Queue::Compute => self.compute_family = Some(family),
            Queue::Transfer => self.transfer_family = Some(family),
        }
        self
    }

    /// A queue's family, if the target has that queue.
    #[inline]
    pub const fn family(&self, queue: Queue) -> Option<u32> {
        match queue {
            Queue::Graphics => Some(self.graphics_family),
            Queue::Compute => self.compute_family,
            Queue::Transfer => self.transfer_family,
        }
    }

    /// The queue that serves a request for `queue`: that one, or else the graphics queue.
    #[inline]
    pub const fn resolve(&self, queue: Queue) -> Queue {
        if self.family(queue).is_some() { queue } else { Queue::Graphics }
    }

    /// The queues that the target has.
    pub fn queues(&self) -> impl Iterator<Item = Queue> + '_ {
        Queue::ALL.iter().copied().filter(|&queue| self.family(queue).is_some())
    }
}

/// A transient resource that the compiler is about to place.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MemoryRequest<'g> {
    /// The resource.
    pub resource: ResourceId,
    /// Its description.
    pub desc: &'g ResourceDesc,
    /// What it will be created for.
    pub usage: Usage,
    /// Whether it will be created concurrent.
    pub concurrent: bool,
}

impl MemoryRequest<'_> {
    /// What the resource needs where no device can be asked: its packed size rounded up to 256 bytes, in any memory.
    #[inline]
    pub fn estimate(&self) -> MemoryNeeds {
        const ALIGNMENT: u64 = 256;
        let size =
            self.desc.packed_bytes().and_then(|size| size.checked_next_multiple_of(ALIGNMENT));
        MemoryNeeds::new(size.unwrap_or(u64::MAX), ALIGNMENT, u32::MAX)
    }
}

/// What a device asks of the memory under a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryNeeds {
    /// The size in bytes.
    pub size: u64,
    /// What the offset must be a multiple of.
    pub alignment: u64,
    /// A bit for each memory type that may hold it. Resources share a heap only if they share a type.
    pub memory_types: u32,
    /// Whether it must have an allocation of its own.
    pub dedicated: bool,
}

impl MemoryNeeds {
    /// Needs that allow sharing.
    #[inline]
    pub const fn new(size: u64, alignment: u64, memory_types: u32) -> Self {
        Self { size, alignment, memory_types, dedicated: false }
    }

    /// Asks for an allocation of its own.
    #[must_use]
    pub const fn dedicated(self) -> Self {
        Self { dedicated: true, ..self }
    }
}
