// Adds an image's texels to a luminance histogram.

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> histogram: array<atomic<u32>>;

// 128 invocations are the most that every device has.
const INVOCATIONS = 128u;
// The texels that one invocation counts each way.
const BLOCK = 4u;

// A workgroup counts on its own first, so that few atomics reach memory.
var<workgroup> counts: array<atomic<u32>, BINS>;

@compute @workgroup_size(16, 8)
fn count(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) index: u32) {
    for (var bin = index; bin < BINS; bin += INVOCATIONS) {
        atomicStore(&counts[bin], 0u);
    }
    workgroupBarrier();
    let end = min((id.xy + 1u) * BLOCK, textureDimensions(source));
    for (var y = id.y * BLOCK; y < end.y; y++) {
        for (var x = id.x * BLOCK; x < end.x; x++) {
            let color = finite(textureLoad(source, vec2u(x, y), 0).rgb);
            atomicAdd(&counts[bin_of(luminance(color))], 1u);
        }
    }
    workgroupBarrier();
    for (var bin = index; bin < BINS; bin += INVOCATIONS) {
        let found = atomicLoad(&counts[bin]);
        if found != 0u {
            atomicAdd(&histogram[bin], found);
        }
    }
}
