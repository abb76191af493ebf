//! Sorting by small keys in linear time.

/// A stable counting sort. Returns where each key's items start, with one more entry for the end, and the items' indices.
pub(super) fn group_by_key(
    keys: impl DoubleEndedIterator<Item = usize> + ExactSizeIterator + Clone,
    count: usize,
) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0u32; count + 1];
    keys.clone().for_each(|key| starts[key] += 1);
    let mut total = 0;
    for start in &mut starts {
        total += *start;
        *start = total;
    }
    let mut order = vec![0; keys.len()];
    for (index, key) in keys.enumerate().rev() {
        starts[key] -= 1;
        order[starts[key] as usize] = index as u32;
    }
    (starts, order)
}
