// Moves the exposure towards the one that brings a histogram's mean to the key.

struct Constants {
    key: f32,
    // The shares of the texels, from the darkest, between which the mean is taken.
    low: f32,
    high: f32,
    // The share of the way to go in this frame, in stops.
    adaptation: f32,
    has_previous: u32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var<storage, read> histogram: array<u32, BINS>;
@group(0) @binding(1) var<storage, read> previous: f32;
@group(0) @binding(2) var<storage, read_write> exposure: f32;

@compute @workgroup_size(1)
fn adapt() {
    var total = 0.0;
    for (var bin = 1u; bin < BINS; bin++) {
        total += f32(histogram[bin]);
    }
    let low = total * constants.low;
    let high = total * constants.high;
    var below = 0.0;
    var sum = 0.0;
    for (var bin = 1u; bin < BINS; bin++) {
        let above = below + f32(histogram[bin]);
        sum += (clamp(above, low, high) - clamp(below, low, high)) * middle_of(bin);
        below = above;
    }

    var before = 0.0;
    var adaptation = 1.0;
    if constants.has_previous != 0u {
        before = log2(previous);
        adaptation = constants.adaptation;
    }
    // A black frame says nothing about the right exposure.
    var wanted = before;
    if high > low {
        wanted = log2(constants.key) - sum / (high - low);
    }
    exposure = exp2(mix(before, wanted, adaptation));
}
