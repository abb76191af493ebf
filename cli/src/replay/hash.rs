//! The host's hash. It is fixed here so that checksums do not change with the Rust version.

/// Folds `value` into `hash`. For a given `hash`, no two values give the same result.
pub fn mix(hash: u64, value: u64) -> u64 {
    let product =
        (hash.rotate_left(23) ^ value ^ 0x5851_f42d_4c95_7f2d).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ (product >> 31)).wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(32)
}

/// Hashes the bits of `bytes` that `mask` selects in each 32-bit word.
pub fn of_bytes(bytes: &[u8], mask: u32) -> u64 {
    let mask = u64::from(mask) << 32 | u64::from(mask);
    let (words, rest) = bytes.as_chunks::<8>();
    let mut last = [0; 8];
    last[..rest.len()].copy_from_slice(rest);
    let mut hash = u64::from_le_bytes(last) & mask;
    for word in words {
        hash = mix(hash, u64::from_le_bytes(*word) & mask);
    }
    mix(hash, bytes.len() as u64)
}
