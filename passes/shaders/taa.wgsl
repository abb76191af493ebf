// Temporal anti-aliasing. The history's alpha counts the frames in it, so that a fresh texel is a
// plain mean of its frames until it reaches the steady blend.

struct Constants {
    blend: f32,
    has_history: u32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var current: texture_2d<f32>;
@group(0) @binding(1) var motion: texture_2d<f32>;
@group(0) @binding(2) var history: texture_2d<f32>;
@group(0) @binding(3) var bilinear: sampler;
@group(0) @binding(4) var output: texture_storage_2d<rgba16float, write>;

// Blending compressed colours keeps one very bright sample from outweighing all the others.
fn compress(color: vec3f) -> vec3f {
    return color / (1.0 + max(color.r, max(color.g, color.b)));
}

fn expand(color: vec3f) -> vec3f {
    return color / max(1.0 - max(color.r, max(color.g, color.b)), 1.0 / 65000.0);
}

fn tap(position: vec2f, size: vec2f) -> vec4f {
    return textureSampleLevel(history, bilinear, position / size, 0.0);
}

// A Catmull-Rom filter without its four corners, in five bilinear taps. Plain bilinear filtering
// would blur a moving picture a little more in each frame.
fn sharp_history(position: vec2f, size: vec2f) -> vec4f {
    let base = floor(position - 0.5) + 0.5;
    let t = position - base;
    let before = -0.5 * t * (1.0 - t) * (1.0 - t);
    let after = -0.5 * t * t * (1.0 - t);
    let inner = 1.0 - before - after;
    let middle = base + t * (0.5 + t * (2.0 - 1.5 * t)) / inner;
    let weights = vec4f(before.x, after.x, before.y, after.y) * inner.yyxx;
    let centre = tap(middle, size);
    let sum = centre * inner.x * inner.y
        + tap(vec2f(base.x - 1.0, middle.y), size) * weights.x
        + tap(vec2f(base.x + 2.0, middle.y), size) * weights.y
        + tap(vec2f(middle.x, base.y - 1.0), size) * weights.z
        + tap(vec2f(middle.x, base.y + 2.0), size) * weights.w;
    return vec4f(sum.rgb / (inner.x * inner.y + dot(weights, vec4f(1.0))), centre.a);
}

@compute @workgroup_size(8, 8)
fn resolve(@builtin(global_invocation_id) id: vec3u) {
    let size = vec2i(textureDimensions(current));
    let texel = vec2i(id.xy);
    if any(texel >= size) {
        return;
    }
    let color = finite(textureLoad(current, texel, 0).rgb);
    let before = vec2f(texel) + 0.5 + textureLoad(motion, texel, 0).xy * vec2f(size);
    let was_visible = all(before >= vec2f(0.0)) && all(before <= vec2f(size));
    if constants.has_history == 0u || !was_visible {
        textureStore(output, texel, vec4f(color, 1.0));
        return;
    }

    // History that is unlike everything around the texel shows something that has gone.
    var least = color;
    var greatest = color;
    for (var y = -1; y <= 1; y++) {
        for (var x = -1; x <= 1; x++) {
            let other = clamp(texel + vec2i(x, y), vec2i(0), size - 1);
            let neighbour = finite(textureLoad(current, other, 0).rgb);
            least = min(least, neighbour);
            greatest = max(greatest, neighbour);
        }
    }
    let old = sharp_history(before, vec2f(size));
    let frames = min(old.a + 1.0, 1.0 / constants.blend);
    let blended = mix(compress(clamp(old.rgb, least, greatest)), compress(color), 1.0 / frames);
    textureStore(output, texel, vec4f(expand(blended), frames));
}
