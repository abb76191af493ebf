//! Fits each item between those that are alive with it.

use super::super::NONE;
use super::Item;

/// For each item, a linked list of those that are alive with it and are placed before it.
struct Neighbours {
    heads: Vec<u32>,
    links: Vec<(u32, u32)>,
    /// The most bytes that are alive when any item starts.
    peak: u64,
}

/// Item `n` can be alive together with the later ones before `ends[n]`. There are `pairs` of those.
pub(super) fn place(items: &[Item], ends: &[usize], pairs: usize, heap_size: u64) -> Vec<u64> {
    let top = |addresses: &[u64]| {
        items
            .iter()
            .zip(addresses)
            .map(|(item, address)| address + item.needs.size)
            .max()
            .unwrap_or(0)
    };
    // The largest first, each as low as it can be, nearly always reaches the peak.
    let neighbours = Neighbours::find(items, ends, pairs, |earlier, later| {
        earlier.needs.size >= later.needs.size
    });
    let mut order: Vec<_> =
        items.iter().enumerate().map(|(at, item)| (!item.needs.size, at)).collect();
    order.sort_unstable();
    let by_size = neighbours.place(items, order.into_iter().map(|(_, at)| at), |item, taken| {
        lowest(item, taken, heap_size)
    });
    let peak = neighbours.peak;
    if top(&by_size) <= peak + peak / 64 || peak > heap_size {
        return by_size;
    }
    // Chains of mixed sizes do better in their own order, at the bottom and the top in turn.
    let by_time = Neighbours::find(items, ends, pairs, |_, _| true).place(
        items,
        0..items.len(),
        |item, taken| {
            let (low, high) = (lowest(item, taken, heap_size), peak - item.needs.size);
            let high = high - high % item.needs.alignment.max(1);
            if low > 0 && taken.iter().all(|range| range.1 <= high) { high } else { low }
        },
    );
    std::cmp::min_by_key(by_size, by_time, |addresses| top(addresses))
}

/// The lowest address that avoids the ranges, which are sorted.
fn lowest(item: &Item, taken: &[(u64, u64)], heap_size: u64) -> u64 {
    let mut address = 0;
    for &(start, end) in taken {
        if address + item.needs.size <= start {
            break;
        }
        if end > address {
            address = item.fit(end, heap_size);
        }
    }
    address
}

impl Neighbours {
    fn find(
        items: &[Item],
        ends: &[usize],
        pairs: usize,
        earlier_goes_first: impl Fn(&Item, &Item) -> bool,
    ) -> Self {
        let mut found =
            Self { heads: vec![NONE; items.len()], links: Vec::with_capacity(pairs), peak: 0 };
        let mut alive = vec![0; items.len()];
        for (at, (item, &end)) in items.iter().zip(ends).enumerate() {
            found.peak = found.peak.max(alive[at] + item.needs.size);
            for (other, later) in (at + 1..)
                .zip(&items[at + 1..end])
                .filter(|(_, later)| !item.is_free_by(&later.known))
            {
                let (first, second) =
                    if earlier_goes_first(item, later) { (at, other) } else { (other, at) };
                found.links.push((first as u32, found.heads[second]));
                found.heads[second] = found.links.len() as u32 - 1;
                alive[other] += item.needs.size;
            }
        }
        found
    }

    /// Asks `choose` for each item's address, given the sorted ranges that its neighbours have taken.
    fn place(
        &self,
        items: &[Item],
        order: impl Iterator<Item = usize>,
        choose: impl Fn(&Item, &[(u64, u64)]) -> u64,
    ) -> Vec<u64> {
        let mut addresses = vec![0; items.len()];
        let mut taken = Vec::with_capacity(32);
        for at in order {
            taken.clear();
            let mut link = self.heads[at];
            while let Some(&(other, next)) = self.links.get(link as usize) {
                let start = addresses[other as usize];
                taken.push((start, start + items[other as usize].needs.size));
                link = next;
            }
            taken.sort_unstable_by_key(|range| range.0);
            addresses[at] = choose(&items[at], &taken);
        }
        addresses
    }
}
