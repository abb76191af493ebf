@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var linear: texture_storage_2d<rgba16float, write>;

// Reading an sRGB image gives linear light. Times its alpha, that is what a blur should average.
@compute @workgroup_size(8, 8)
fn linearize(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(source)) {
        let color = textureLoad(source, id.xy, 0);
        textureStore(linear, id.xy, vec4f(color.rgb * color.a, color.a));
    }
}

var<immediate> target_size: vec2f;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var sharp: texture_2d<f32>;
@group(0) @binding(4) var blurred_0: texture_2d<f32>;
@group(0) @binding(5) var blurred_1: texture_2d<f32>;
@group(0) @binding(6) var blurred_2: texture_2d<f32>;
@group(0) @binding(7) var blurred_3: texture_2d<f32>;

@fragment
fn composite(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let uv = position.xy / target_size;
    // 0 in the band that is in focus, and 1 more for each blurrier level.
    let level = (abs(uv.y - 0.55) - 0.1) * 8.0;
    let widest = textureSample(blurred_3, bilinear, uv);
    var color = textureSample(sharp, bilinear, uv);
    color = mix(color, textureSample(blurred_0, bilinear, uv), saturate(level));
    color = mix(color, textureSample(blurred_1, bilinear, uv), saturate(level - 1.0));
    color = mix(color, textureSample(blurred_2, bilinear, uv), saturate(level - 2.0));
    color = mix(color, widest, saturate(level - 3.0));
    let glow = 0.35 * widest.rgb * widest.rgb;
    return vec4f(color.rgb / max(color.a, 1e-4) + glow, color.a);
}
