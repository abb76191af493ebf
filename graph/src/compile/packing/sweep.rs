//! Places the items in the order in which they start, each in the smallest gap that holds it.

use std::collections::{BTreeMap, BTreeSet};

use super::super::grouping::group_by_key;
use super::Item;

/// The free memory below the top.
#[derive(Default)]
struct Gaps {
    /// Each gap's end, by its start.
    by_address: BTreeMap<u64, u64>,
    /// Each gap's size and start.
    by_size: BTreeSet<(u64, u64)>,
    top: u64,
}

impl Gaps {
    /// How many gaps that are large enough are tried, since alignment may spoil one.
    const TRIED: usize = 8;

    fn remove(&mut self, start: u64) -> Option<u64> {
        let end = self.by_address.remove(&start)?;
        self.by_size.remove(&(end - start, start));
        Some(end)
    }

    fn insert(&mut self, start: u64, end: u64) {
        if start < end {
            self.by_address.insert(start, end);
            self.by_size.insert((end - start, start));
        }
    }

    fn free(&mut self, mut start: u64, end: u64) {
        if let Some((&below, _)) =
            self.by_address.range(..start).next_back().filter(|gap| *gap.1 == start)
        {
            self.remove(below);
            start = below;
        }
        match self.remove(end).unwrap_or(end) {
            end if end == self.top => self.top = start,
            end => self.insert(start, end),
        }
    }

    fn take(&mut self, item: &Item, heap_size: u64) -> u64 {
        let size = item.needs.size;
        let mut gaps = self.by_size.range((size, 0)..).take(Self::TRIED);
        let start = gaps
            .find(|&&(room, start)| item.fit(start, heap_size) + size <= start + room)
            .map_or(self.top, |gap| gap.1);
        let address = item.fit(start, heap_size);
        match self.remove(start) {
            Some(end) => self.insert(address + size, end),
            None => self.top = address + size,
        }
        self.insert(start, address);
        address
    }
}

/// Item `n`'s memory is free for all items from `ends[n]` on.
pub(super) fn place(items: &[Item], ends: &[usize], heap_size: u64) -> Vec<u64> {
    let (starts, ended) = group_by_key(ends.iter().copied(), items.len() + 1);
    let mut gaps = Gaps::default();
    let mut addresses: Vec<u64> = Vec::with_capacity(items.len());
    for (item, starts) in items.iter().zip(starts.windows(2)) {
        for &other in &ended[starts[0] as usize..starts[1] as usize] {
            let address = addresses[other as usize];
            gaps.free(address, address + items[other as usize].needs.size);
        }
        addresses.push(gaps.take(item, heap_size));
    }
    addresses
}
