//! Packs transients into heaps.
//!
//! Items that can share a memory type are packed into one address space, which is cut into heaps at
//! multiples of the largest allocation. Two items may overlap only if one ends before the other starts.

mod neighbours;
mod succession;
mod sweep;

use super::QUEUES;
use super::timeline::{Clock, Time};
use crate::{Heap, MemoryNeeds, Placement};

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub needs: MemoryNeeds,
    /// What is done before its first use.
    pub known: Clock,
    /// What must be done before another item may have its memory.
    pub free: Clock,
    /// The place of its first pass among those of all queues.
    pub start: u32,
    /// Its place among the transients.
    pub index: u32,
}

impl Item {
    #[inline]
    fn is_free_by(&self, known: &Clock) -> bool {
        (0..QUEUES).fold(true, |free, queue| free & (self.free[queue] <= known[queue]))
    }

    /// The lowest address from `address` on that is aligned, and leaves the item within one heap.
    #[inline]
    fn fit(&self, address: u64, heap_size: u64) -> u64 {
        let heap = if address < heap_size { 0 } else { address / heap_size * heap_size };
        let offset = match self.needs.alignment {
            power if power.is_power_of_two() => (address - heap + power - 1) & !(power - 1),
            other => (address - heap).next_multiple_of(other.max(1)),
        };
        heap + if offset + self.needs.size <= heap_size { offset } else { heap_size }
    }
}

/// Indices of a later and an earlier item in the same memory, and whether a frame lies between them.
pub(super) type Pair = (u32, u32, bool);

/// Fills in each item's placement. Returns the heaps, and the pairs in ascending order.
pub(super) fn pack(
    mut items: Vec<Item>,
    heap_size: u64,
    aliasing: bool,
    placements: &mut [Placement],
) -> (Vec<Heap>, Vec<Pair>) {
    let (mut heaps, mut pairs) = (Vec::new(), Vec::with_capacity(2 * items.len()));
    let mut order = classify(&items);
    order.sort_unstable();
    items = order.iter().map(|&(.., index)| items[index as usize]).collect();
    let mut rest = items.as_mut_slice();
    for class in order.chunk_by(|a, b| a.0 == b.0) {
        let items;
        (items, rest) = rest.split_at_mut(class.len());
        // Padding to whole pages need not fit where no other item can follow.
        items.iter_mut().for_each(|item| item.needs.size = item.needs.size.min(heap_size));
        let addresses = addresses(items, heap_size, aliasing);
        let first_heap = heaps.len();
        for (item, &address) in items.iter().zip(&addresses) {
            let (heap, offset) = if address < heap_size {
                (0, address)
            } else {
                (address / heap_size, address % heap_size)
            };
            let (index, MemoryNeeds { size, alignment, memory_types, dedicated }) =
                (first_heap + heap as usize, item.needs);
            if heaps.len() <= index {
                heaps.resize(
                    index + 1,
                    Heap { size: 0, alignment: 1, memory_types: u32::MAX, dedicated },
                );
            }
            let heap = &mut heaps[index];
            (heap.size, heap.alignment) =
                (heap.size.max(offset + size), heap.alignment.max(alignment));
            heap.memory_types &= memory_types;
            let placement = &mut placements[item.index as usize];
            (placement.heap, placement.offset) = (index as u32, offset);
        }
        succession::find(items, &addresses, &mut pairs);
    }
    pairs.sort_unstable();
    (heaps, pairs)
}

/// Each item's class, start and index. The items of a class have a memory type in common.
fn classify(items: &[Item]) -> Vec<(u32, u32, u32)> {
    // The classes' types are disjoint when each is made, and only shrink, so there are few.
    let mut classes: Vec<u32> = Vec::new();
    let class = |item: &Item| {
        if item.needs.dedicated {
            return (u32::BITS + item.index, item.start, item.index);
        }
        let class = classes
            .iter()
            .position(|types| types & item.needs.memory_types != 0)
            .unwrap_or_else(|| {
                classes.push(u32::MAX);
                classes.len() - 1
            });
        classes[class] &= item.needs.memory_types;
        (class as u32, item.start, item.index)
    };
    items.iter().map(class).collect()
}

/// The items are in the order in which they start.
fn addresses(items: &[Item], heap_size: u64, aliasing: bool) -> Vec<u64> {
    /// Fitting each item between its neighbours packs best, but costs time for each two items that may be alive together.
    /// Where there are very many, gaps matter little, and a sweep through time fills them well enough.
    const PAIRS: usize = 4096;
    const PAIRS_FOR_EACH_ITEM: usize = 32;
    if !aliasing {
        return sweep::place(items, &vec![items.len(); items.len()], heap_size);
    }
    // What is done before each item and all later ones start.
    let mut known = vec![[Time::MAX; QUEUES]; items.len() + 1];
    for (at, item) in items.iter().enumerate().rev() {
        known[at] = std::array::from_fn(|queue| known[at + 1][queue].min(item.known[queue]));
    }
    // The first item from which all may have each one's memory.
    let end = |(at, item): (usize, &Item)| {
        at + 1 + known[at + 1..].partition_point(|known| !item.is_free_by(known))
    };
    let ends: Vec<usize> = items.iter().enumerate().map(end).collect();
    let pairs = ends.iter().enumerate().map(|(at, end)| end - at - 1).sum();
    if pairs <= PAIRS + PAIRS_FOR_EACH_ITEM * items.len() {
        neighbours::place(items, &ends, pairs, heap_size)
    } else {
        sweep::place(items, &ends, heap_size)
    }
}
