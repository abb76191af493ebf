// Every image is 256 texels a side, which the workgroups cover exactly.

@group(0) @binding(0) var streamed: texture_2d<u32>;
@group(0) @binding(1) var changing_heat: texture_storage_2d<r32uint, read_write>;

@compute @workgroup_size(8, 8)
fn warm(@builtin(global_invocation_id) id: vec3u) {
    let sum = textureLoad(changing_heat, id.xy).r + textureLoad(streamed, id.xy, 0).r;
    textureStore(changing_heat, id.xy, vec4u(sum / 2));
}

@group(0) @binding(2) var heat: texture_2d<u32>;
@group(0) @binding(3) var<storage, read_write> counters: array<atomic<u32>, 256>;

@compute @workgroup_size(8, 8)
fn count(@builtin(global_invocation_id) id: vec3u) {
    atomicAdd(&counters[textureLoad(heat, id.xy, 0).r & 255], 1u);
}

@group(0) @binding(4) var<storage> counts: array<u32, 256>;
@group(0) @binding(5) var<storage> palette: array<u32, 256>;
@group(0) @binding(6) var canvas: texture_storage_2d<r32uint, write>;

@compute @workgroup_size(8, 8)
fn paint(@builtin(global_invocation_id) id: vec3u) {
    let in_bar = 255 - id.y < counts[id.x] / 16;
    let color = palette[textureLoad(heat, id.xy, 0).r & 255];
    textureStore(canvas, id.xy, vec4u(select(color, 0xffffffffu, in_bar)));
}
