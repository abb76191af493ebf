//! Packs transients into heaps: the largest first, each at the lowest offset that is free for all its life.
//!
//! A heap is a row of segments. Each holds its occupants in the order in which they happen, so a
//! newcomer need only fit between two neighbours. That holds across queues, where lives have no one order.

use smallvec::SmallVec;

use super::QUEUES;
use super::timeline::Clock;
use crate::{Heap, MemoryNeeds, Placement};

pub(super) struct Item {
    pub needs: MemoryNeeds,
    /// What is done before its first use.
    pub known: Clock,
    /// What must be done before another item may have its memory.
    pub free: Clock,
}

impl Item {
    #[inline]
    fn ends_before(&self, other: &Item) -> bool {
        (0..QUEUES).fold(true, |before, queue| before & (self.free[queue] <= other.known[queue]))
    }
}

#[derive(Clone)]
struct Segment {
    start: u64,
    end: u64,
    occupants: SmallVec<[u32; 8]>,
}

#[derive(Default)]
struct OpenHeap {
    heap: Heap,
    segments: Vec<Segment>,
    /// Where the last search far from the bottom ended.
    rover: usize,
}

/// How many segments a search tries at each starting point, and how many heaps. With these bounds
/// packing takes linear time, and a frame of ordinary size is still searched whole.
const SEGMENTS_TRIED: usize = 96;
const HEAPS_TRIED: usize = 16;

pub(super) struct Packer<'a> {
    items: &'a [Item],
    max_allocation: u64,
    aliasing: bool,
    heaps: Vec<OpenHeap>,
    /// The heaps that are not dedicated.
    shared: Vec<usize>,
    /// How many more occupants may be copied in splitting segments.
    copies_left: usize,
}

impl<'a> Packer<'a> {
    pub fn new(items: &'a [Item], max_allocation: u64, aliasing: bool) -> Self {
        let copies_left = items.len() * SEGMENTS_TRIED;
        Self { items, max_allocation, aliasing, heaps: Vec::new(), shared: Vec::new(), copies_left }
    }

    /// Fills in one placement for each item. Returns the heaps, and [who follows whom](super::memory::Handovers::pairs).
    pub fn pack(mut self, placements: &mut [Placement]) -> (Vec<Heap>, Vec<(u32, u32, bool)>) {
        let mut order: Vec<_> = self
            .items
            .iter()
            .enumerate()
            .map(|(index, item)| (!item.needs.size, item.known[0], index as u32))
            .collect();
        order.sort_unstable();
        for (.., index) in order {
            let (heap, offset) = self.place(index);
            (placements[index as usize].heap, placements[index as usize].offset) =
                (heap as u32, offset);
        }
        let mut pairs = Vec::with_capacity(2 * self.items.len());
        // Neighbouring segments mostly repeat each other's pairs.
        let mut last_pair = vec![None; self.items.len()];
        for segment in self.heaps.iter().flat_map(|heap| &heap.segments) {
            let Some(mut earlier) = segment.occupants.last().copied() else { continue };
            for (at, &later) in segment.occupants.iter().enumerate() {
                if last_pair[later as usize].replace((earlier, at == 0)) != Some((earlier, at == 0))
                {
                    pairs.push((later, earlier, at == 0));
                }
                earlier = later;
            }
        }
        pairs.sort_unstable();
        (self.heaps.into_iter().map(|open| open.heap).collect(), pairs)
    }

    fn place(&mut self, index: u32) -> (usize, u64) {
        let needs = self.items[index as usize].needs;
        let candidates = self.shared[self.shared.len().saturating_sub(HEAPS_TRIED)..]
            .iter()
            .filter(|_| !needs.dedicated);
        let mut spots = candidates
            .filter(|&&heap| self.heaps[heap].heap.memory_types & needs.memory_types != 0)
            .filter_map(|&heap| Some((heap, self.find(&self.heaps[heap], index)?)));
        let (heap, first) = spots.next().unwrap_or((self.heaps.len(), 0));
        if heap == self.heaps.len() {
            let fresh = Heap {
                size: 0,
                alignment: 1,
                memory_types: needs.memory_types,
                dedicated: needs.dedicated,
            };
            self.heaps.push(OpenHeap { heap: fresh, ..OpenHeap::default() });
            self.shared.extend((!needs.dedicated).then_some(heap));
        }
        (heap, self.occupy(heap, first, index))
    }

    /// Where in a segment's occupants the item would go, if it can be there at all.
    #[inline]
    fn gap(&self, segment: &Segment, item: &Item) -> Option<usize> {
        let occupants = segment.occupants.as_slice();
        let at = occupants.partition_point(|&other| self.items[other as usize].ends_before(item));
        occupants
            .get(at)
            .is_none_or(|&next| item.ends_before(&self.items[next as usize]))
            .then_some(at)
    }

    /// The first segment of a run that can take the item. The run may pass the top of the heap.
    fn find(&self, open: &OpenHeap, index: u32) -> Option<usize> {
        let item = &self.items[index as usize];
        let start =
            |first: usize| open.segments.get(first).map_or(open.heap.size, |segment| segment.start);
        let end = |first: usize| aligned(start(first), item) + item.needs.size;
        let search = |from: usize| {
            let (mut first, mut needed) = (from, end(from));
            for (at, segment) in open.segments.iter().enumerate().skip(from) {
                if self.gap(segment, item).is_none() {
                    if at >= from + SEGMENTS_TRIED {
                        return None;
                    }
                    (first, needed) = (at + 1, end(at + 1));
                } else if segment.end >= needed {
                    return Some(first);
                }
            }
            Some(first)
        };
        let found = if self.aliasing {
            search(0).or_else(|| search(open.rover)).or_else(|| search(SEGMENTS_TRIED))
        } else {
            None
        };
        Some(found.unwrap_or(open.segments.len()))
            .filter(|&first| end(first) <= self.max_allocation)
    }

    fn occupy(&mut self, heap: usize, first: usize, index: u32) -> u64 {
        let item = &self.items[index as usize];
        let top = self.heaps[heap].heap.size;
        let offset = aligned(
            self.heaps[heap].segments.get(first).map_or(top, |segment| segment.start),
            item,
        );
        let end = offset + item.needs.size;
        let mut at = first;
        while let Some(segment) =
            self.heaps[heap].segments.get(at).filter(|segment| segment.start < end)
        {
            let Some(gap) = self.gap(segment, item) else { break };
            // The part before an aligned start, or after the end, keeps only the occupants that it had.
            let cut =
                [offset, end].into_iter().find(|&cut| segment.start < cut && cut < segment.end);
            if let Some((cut, left)) =
                cut.zip(self.copies_left.checked_sub(segment.occupants.len()))
            {
                let rest = Segment { start: cut, ..segment.clone() };
                self.copies_left = left;
                self.heaps[heap].segments[at].end = cut;
                self.heaps[heap].segments.insert(at + 1, rest);
            }
            let segment = &mut self.heaps[heap].segments[at];
            if segment.end > offset {
                segment.occupants.insert(gap, index);
            }
            at += 1;
        }
        let open = &mut self.heaps[heap];
        if end > top {
            open.segments.push(Segment {
                start: top,
                end,
                occupants: SmallVec::from_slice(&[index]),
            });
            open.heap.size = end.min(self.max_allocation);
        } else if first >= SEGMENTS_TRIED {
            open.rover = first;
        }
        open.heap.alignment = open.heap.alignment.max(item.needs.alignment);
        open.heap.memory_types &= item.needs.memory_types;
        offset
    }
}

#[inline]
fn aligned(offset: u64, item: &Item) -> u64 {
    match item.needs.alignment {
        power if power.is_power_of_two() => (offset + power - 1) & !(power - 1),
        other => offset.next_multiple_of(other.max(1)),
    }
}
