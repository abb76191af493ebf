// Finds the lights that can reach each tile of the screen, as one bit for each of 128 lights.

@group(0) @binding(1) var<storage, read> lights: array<Light>;
// The mip of the depth pyramid that has one texel for each tile.
@group(0) @binding(2) var farthest: texture_2d<f32>;
@group(0) @binding(3) var tiles: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(8, 8)
fn cull(@builtin(global_invocation_id) id: vec3u) {
    let count = textureDimensions(tiles);
    if any(id.xy >= count) {
        return;
    }
    let low = vec2f(id.xy) / vec2f(count) * 2.0 - 1.0;
    let high = vec2f(id.xy + 1u) / vec2f(count) * 2.0 - 1.0;
    let rows = transpose(view.world_to_clip);
    var planes = array(
        rows[0] - low.x * rows[3],
        high.x * rows[3] - rows[0],
        rows[1] - low.y * rows[3],
        high.y * rows[3] - rows[1],
        vec4f(0.0, 0.0, 0.0, view.near / max(textureLoad(farthest, id.xy, 0).r, 1e-5)) - rows[3],
    );
    for (var side = 0; side < 5; side++) {
        planes[side] /= length(planes[side].xyz);
    }
    var mask = vec4u(0u);
    for (var index = 0u; index < view.light_count; index++) {
        var inside = true;
        for (var side = 0; side < 5; side++) {
            inside &= dot(planes[side], vec4f(lights[index].position, 1.0)) > -lights[index].range;
        }
        mask[index / 32u] |= u32(inside) << (index % 32u);
    }
    textureStore(tiles, id.xy, mask);
}
