// The bins of a luminance histogram. Bin 0 counts what is too dark for the others, which divide
// the stops from DARKEST evenly. The last also counts all that is brighter.

const BINS = 256u;
const DARKEST = -14.0;
const BINS_PER_STOP = 8.0;

fn bin_of(brightness: f32) -> u32 {
    let stops = log2(max(brightness, 1e-20)) - DARKEST;
    return u32(clamp(stops * BINS_PER_STOP + 1.0, 0.0, f32(BINS - 1u)));
}

// The base-2 logarithm of the luminance in the middle of a bin.
fn middle_of(bin: u32) -> f32 {
    return DARKEST + (f32(bin) - 0.5) / BINS_PER_STOP;
}
