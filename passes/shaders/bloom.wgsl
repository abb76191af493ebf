// Bloom: halve the image several times, then grow it back, mixing in each level on the way.

struct Constants {
    // The share of `smaller` in the result of `grow`.
    share: f32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var output: texture_storage_2d<rgba16float, write>;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var smaller: texture_2d<f32>;

// A tent filter that reaches to the centres of the neighbouring output texels. Every source texel
// then gives the same total, at odd sizes too, so a moving highlight does not flicker.
@compute @workgroup_size(8, 8)
fn shrink(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(output);
    if any(id.xy >= size) {
        return;
    }
    let last = vec2i(textureDimensions(source)) - 1;
    let reach = vec2f(last + 1) / vec2f(size);
    let centre = (vec2f(id.xy) + 0.5) * reach - 0.5;
    let low = vec2i(ceil(centre - reach));
    let high = vec2i(floor(centre + reach));
    var sum = vec4f(0.0);
    for (var y = low.y; y <= high.y; y++) {
        for (var x = low.x; x <= high.x; x++) {
            let tent = 1.0 - abs(vec2f(vec2i(x, y)) - centre) / reach;
            let color = textureLoad(source, clamp(vec2i(x, y), vec2i(0), last), 0).rgb;
            sum += max(tent.x * tent.y, 0.0) * vec4f(finite(color), 1.0);
        }
    }
    textureStore(output, id.xy, sum / sum.a);
}

fn tap(uv: vec2f) -> vec3f {
    return textureSampleLevel(smaller, bilinear, uv, 0.0).rgb;
}

@compute @workgroup_size(8, 8)
fn grow(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(output);
    if any(id.xy >= size) {
        return;
    }
    let uv = (vec2f(id.xy) + 0.5) / vec2f(size);
    let reach = 0.625 / vec2f(textureDimensions(smaller));
    let across = vec2f(reach.x, -reach.y);
    let glow = 0.25 * (tap(uv - reach) + tap(uv + reach) + tap(uv - across) + tap(uv + across));
    let own = textureLoad(source, id.xy, 0);
    textureStore(output, id.xy, vec4f(mix(finite(own.rgb), glow, constants.share), own.a));
}
