//! Fixed pseudo-random contents, which copies and uploads take their data from.

use super::hash::mix;

/// What the words of a resource may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Words {
    /// Anything.
    Any,
    /// Indices: below 65,536.
    Indices,
    /// Indirect arguments: 4 to 7, so that every draw and dispatch does a little work.
    Counts,
    /// Floats from 0 to 1.
    Depths,
}

impl Words {
    /// A hash becomes a word of a buffer as `hash & mask | base`.
    pub fn mask_and_base(self) -> [u32; 2] {
        match self {
            Words::Any | Words::Depths => [u32::MAX, 0],
            Words::Indices => [0xffff, 0],
            Words::Counts => [3, 4],
        }
    }

    /// Fills `bytes` with such words. A longer slice begins like a shorter one.
    pub fn fill(self, bytes: &mut [u8], seed: u64) {
        // A prime number of words, so that rows and powers of two do not repeat.
        const PERIOD: usize = 4 * 4099;
        let [mask, base] = self.mask_and_base();
        let (first, rest) = bytes.split_at_mut(PERIOD.min(bytes.len()));
        for (index, place) in first.chunks_mut(4).enumerate() {
            let hash = mix(seed, index as u64) as u32;
            let word = match self {
                Words::Depths => ((hash >> 8) as f32 / 16_777_216.0).to_bits(),
                _ => hash & mask | base,
            };
            place.copy_from_slice(&word.to_le_bytes()[..place.len()]);
        }
        for chunk in rest.chunks_mut(PERIOD) {
            chunk.copy_from_slice(&first[..chunk.len()]);
        }
    }
}
