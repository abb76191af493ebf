//! The plans that an executor remembers, and the heaps that they share.
//!
//! The transients of every plan lie in the same heaps, so switching between plans creates nothing. A frame
//! starts after the frames of other plans that used those heaps.

use std::sync::Arc;

use ash::vk;
use fenceline_graph::{Graph, Heap};
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::AllocationScheme;

use super::compiled::Compiled;
use super::slot::Kept;
use crate::error::Result;
use crate::program::place;
use crate::resource::memory::{Block, Contents};
use crate::{Device, Settings};

/// The most plans that are remembered.
const PLANS: usize = 16;
/// A plan that has not run for this many frames gives up its objects.
const IDLE_FRAMES: u64 = 32;
/// A heap is made anew once it is over twice what any plan needs, and this much more.
const SLACK: u64 = 1 << 20;

#[derive(Default)]
pub(crate) struct Cache {
    /// The most recently used first.
    #[expect(clippy::vec_box, reason = "they are reordered at each switch, and are large")]
    pub plans: Vec<Box<Compiled>>,
}

impl Cache {
    pub fn find(&self, graph: &Graph, known: Option<u64>, settings: &Settings) -> Option<usize> {
        self.plans.iter().position(|compiled| {
            (compiled.options, compiled.fences) == (settings.options, settings.fences)
                && (known == Some(compiled.id) || compiled.serves(graph))
        })
    }

    pub fn get(&self, id: u64) -> Option<&Compiled> {
        self.plans.iter().find(|compiled| compiled.id == id).map(|compiled| &**compiled)
    }

    /// Adds a plan, as the last.
    pub fn push(&mut self, compiled: Compiled, garbage: &mut Vec<Kept>) -> usize {
        if self.plans.len() == PLANS {
            garbage.extend(self.plans.pop().map(|old| Arc::<Compiled>::from(old) as Kept));
        }
        self.plans.push(Box::new(compiled));
        self.plans.len() - 1
    }

    pub fn move_to_front(&mut self, index: usize, garbage: &mut Vec<Kept>) {
        if index > 0 {
            self.plans[0].unbind_shared(garbage);
            self.plans[..=index].rotate_right(1);
        }
    }

    /// Each use of a heap, with the bytes that it needs.
    fn heaps(&self) -> impl Iterator<Item = &(Arc<Block>, u64)> + Clone {
        self.plans.iter().flat_map(|compiled| compiled.heaps.iter().flatten())
    }

    pub fn heap_bytes(&self) -> u64 {
        let mut heaps: Vec<_> =
            self.heaps().map(|(heap, _)| (Arc::as_ptr(heap), heap.allocation.size())).collect();
        heaps.sort_unstable();
        heaps.dedup();
        heaps.iter().map(|heap| heap.1).sum()
    }

    fn release_heap(&mut self, heap: *const Block, garbage: &mut Vec<Kept>) {
        for compiled in &mut self.plans {
            if compiled.heaps.iter().flatten().any(|used| Arc::as_ptr(&used.0) == heap) {
                compiled.release(garbage);
            }
        }
    }

    /// Frees what has not been needed lately.
    pub fn trim(&mut self, frame: u64, garbage: &mut Vec<Kept>) {
        for compiled in &mut self.plans {
            if compiled.heaps.is_some() && compiled.last_frame + IDLE_FRAMES <= frame {
                compiled.release(garbage);
            }
        }
        let oversized = self.heaps().map(|used| &used.0).find(|heap| {
            let needs = self.heaps().filter(|used| Arc::ptr_eq(&used.0, heap)).map(|used| used.1);
            heap.allocation.size() > 2 * needs.max().unwrap_or(0) + SLACK
        });
        if let Some(heap) = oversized.map(Arc::as_ptr) {
            self.release_heap(heap, garbage);
        }
    }

    /// The smallest heap that will do and is not `taken`, or else a new one in place of one that is too small.
    fn heap_for(
        &mut self,
        device: &Device,
        wanted: &Heap,
        taken: &[Option<Arc<Block>>],
        garbage: &mut Vec<Kept>,
    ) -> Result<Arc<Block>> {
        // One type, so that it is known which type a heap has.
        let memory_type_bits = wanted.memory_types & wanted.memory_types.wrapping_neg();
        let free = self.heaps().map(|used| &used.0).filter(|heap| {
            heap.memory_types == memory_type_bits
                && !heap.allocation.is_dedicated()
                && !taken.iter().flatten().any(|taken| Arc::ptr_eq(taken, heap))
        });
        let alignment = wanted.alignment.max(1);
        let fits = |heap: &&Arc<Block>| {
            heap.allocation.size() >= wanted.size
                && heap.allocation.offset().is_multiple_of(alignment)
        };
        if let Some(heap) = free.clone().filter(fits).min_by_key(|heap| heap.allocation.size()) {
            return Ok(heap.clone());
        }
        if let Some(heap) = free.max_by_key(|heap| heap.allocation.size()).map(Arc::as_ptr) {
            self.release_heap(heap, garbage);
        }
        let requirements =
            vk::MemoryRequirements { size: wanted.size, alignment, memory_type_bits };
        let (location, scheme) = (MemoryLocation::Unknown, AllocationScheme::GpuAllocatorManaged);
        Block::new(device, "transients", requirements, location, scheme, Contents::Mixed)
            .map(Arc::new)
    }

    /// Creates the first plan's transients.
    #[cold]
    pub fn create_transients(&mut self, device: &Device, garbage: &mut Vec<Kept>) -> Result<()> {
        let _span = tracing::debug_span!("create transients").entered();
        let wanted = self.plans[0].plan.memory.heaps.clone();
        let mut order: Vec<usize> = (0..wanted.len()).filter(|&at| !wanted[at].dedicated).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(wanted[index].size));
        let mut heaps = vec![None; wanted.len()];
        for index in order {
            heaps[index] = Some(self.heap_for(device, &wanted[index], &heaps, garbage)?);
        }
        let compiled = &mut *self.plans[0];
        for index in 0..compiled.plan.memory.placements.len() {
            let placement = compiled.plan.memory.placements[index];
            let recipe = compiled.recipe(placement.resource);
            let object = match &heaps[placement.heap as usize] {
                // SAFETY: the compiler placed it by the needs of this same recipe.
                Some(heap) => unsafe { recipe.create_in(device, heap, placement.offset) }?,
                None => recipe.create(device)?,
            };
            compiled.bind(place(placement.resource, false), &object)?;
        }
        let heaps = heaps.into_iter().zip(wanted);
        compiled.heaps =
            Some(heaps.filter_map(|(heap, wanted)| Some((heap?, wanted.size))).collect());
        Ok(())
    }
}

impl Compiled {
    /// History is known by name, so those names count here, though the plan does not depend on them.
    fn serves(&self, graph: &Graph) -> bool {
        self.graph.same_structure(graph)
            && self.histories.iter().all(|history| {
                self.graph.resource_name(history.resource) == graph.resource_name(history.resource)
            })
    }
}
