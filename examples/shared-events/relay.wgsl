// The picture is 256 texels a side, which the workgroups cover exactly.

var<immediate> seed: u32;
@group(0) @binding(0) var<storage, read_write> levels: array<u32>;

// Noise whose range grows towards the middle rows.
@compute @workgroup_size(8, 8)
fn scatter(@builtin(global_invocation_id) id: vec3u) {
    let at = id.y * 256 + id.x;
    var bits = (at + seed * 65536) * 0x9e3779b1u;
    bits = (bits ^ (bits >> 15)) * 0x85ebca6bu;
    levels[at] = (bits >> 16) % (1 + id.y * (255 - id.y) / 64);
}

@compute @workgroup_size(8, 8)
fn colorize(@builtin(global_invocation_id) id: vec3u) {
    let at = id.y * 256 + id.x;
    let level = levels[at];
    levels[at] = level | (level * level / 255) << 8 | (128 - level / 2) << 16 | 255u << 24;
}
