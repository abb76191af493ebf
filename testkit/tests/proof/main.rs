//! Tests the compiler with the verifier, and the verifier with mutants.

mod mutants;
mod random;
mod scale;
mod scrambled;

use std::ops::Range;

/// The seeds in `FENCELINE_SEEDS`, written as `FIRST..END`, or else the first `count`.
fn seeds(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("FENCELINE_SEEDS") else { return 0..count };
    let ends =
        text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    ends.expect("FENCELINE_SEEDS must look like 0..1000")
}
