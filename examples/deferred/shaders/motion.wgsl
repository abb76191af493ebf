// Where each texel's surface was in the last frame. Objects move slowly enough to be left out.

@group(0) @binding(1) var depth: texture_2d<f32>;
@group(0) @binding(2) var output: texture_storage_2d<rgba16float, write>;

@compute @workgroup_size(8, 8)
fn reproject(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= textureDimensions(output)) {
        return;
    }
    let now = (vec2f(id.xy) + 0.5) / view.size * 2.0 - 1.0;
    let before = view.reprojection * vec4f(now, textureLoad(depth, id.xy, 0).r, 1.0);
    textureStore(output, id.xy, vec4f((before.xy / before.w - now) * 0.5, 0.0, 0.0));
}
