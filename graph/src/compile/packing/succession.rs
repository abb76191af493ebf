//! Finds which item has each byte straight after which, within the frame and into the next.

use std::collections::BTreeMap;

use super::{Item, Pair};

/// The items are in the order in which they start.
pub(super) fn find(items: &[Item], addresses: &[u64], pairs: &mut Vec<Pair>) {
    // Most items of a frame have their bytes to themselves.
    let mut by_address: Vec<(u64, usize)> = addresses.iter().copied().zip(0..).collect();
    by_address.sort_unstable();
    let mut shares = vec![false; items.len()];
    let mut reach = 0;
    for (place, &(start, at)) in by_address.iter().enumerate() {
        let end = start + items[at].needs.size;
        shares[at] = start < reach || by_address.get(place + 1).is_some_and(|next| next.0 < end);
        reach = reach.max(end);
    }
    // By its end: the start and the latest owner of each run of bytes.
    let mut owners: BTreeMap<u64, (u64, u32)> = BTreeMap::new();
    // The runs that had no owner yet in this frame, each with its first.
    let mut firsts = Vec::new();
    for ((item, &start), shares) in items.iter().zip(addresses).zip(shares) {
        if !shares {
            pairs.push((item.index, item.index, true));
            continue;
        }
        let end = start + item.needs.size;
        let mut covered = start;
        while let Some((&run_end, run)) =
            owners.range_mut(covered + 1..).next().filter(|(_, run)| covered < end && run.0 < end)
        {
            let (run_start, owner) = *run;
            pairs.push((item.index, owner, false));
            if run_end > end {
                run.0 = end;
            } else if run_end < end {
                owners.remove(&run_end);
            }
            if run_start < start {
                owners.insert(start, (run_start, owner));
            } else if covered < run_start {
                firsts.push((covered, run_start, item.index));
            }
            covered = run_end;
        }
        if covered < end {
            firsts.push((covered, end, item.index));
        }
        owners.insert(end, (start, item.index));
    }
    for (start, end, first) in firsts {
        let lasts = owners.range(start + 1..).take_while(|(_, run)| run.0 < end);
        pairs.extend(lasts.map(|(_, &(_, last))| (first, last, true)));
    }
}
