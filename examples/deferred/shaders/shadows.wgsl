// Reads the sun's two shadow cascades.

@group(0) @binding(1) var shadow_maps: texture_depth_2d_array;
@group(0) @binding(2) var shadow_sampler: sampler_comparison;

struct ShadowPoint {
    uv: vec2f,
    depth: f32,
    cascade: u32,
    covered: bool,
}

// Finds a point in the finest cascade that holds it.
fn shadow_point(position: vec3f) -> ShadowPoint {
    let near = (view.world_to_shadow[0] * vec4f(position, 1.0)).xyz;
    let far = (view.world_to_shadow[1] * vec4f(position, 1.0)).xyz;
    let is_near = all(abs(near.xy) < vec2f(0.97));
    let point = select(far, near, is_near);
    let covered = all(abs(point.xy) < vec2f(1.0)) && point.z < 1.0;
    return ShadowPoint(point.xy * 0.5 + 0.5, point.z, u32(!is_near), covered);
}

fn compare_shadow(point: ShadowPoint, offset: vec2f) -> f32 {
    return textureSampleCompareLevel(shadow_maps, shadow_sampler, point.uv + offset, point.cascade, point.depth);
}

fn hard_shadow(position: vec3f) -> f32 {
    let point = shadow_point(position);
    return select(1.0, compare_shadow(point, vec2f(0.0)), point.covered);
}

// One of `count` points that fill the unit disc evenly.
fn disc(index: u32, count: u32, turn: f32) -> vec2f {
    let angle = f32(index) * 2.3999632 + turn * 2.0 * PI;
    return sqrt((f32(index) + 0.5) / f32(count)) * vec2f(cos(angle), sin(angle));
}

// A shadow that grows softer with the distance to what casts it.
fn soft_shadow(position: vec3f, normal: vec3f, turn: f32) -> f32 {
    let point = shadow_point(position + 0.05 * normal + 0.03 * view.to_sun);
    if !point.covered {
        return 1.0;
    }
    let rows = transpose(view.world_to_shadow[point.cascade]);
    let uv_per_metre = 0.5 * vec2f(length(rows[0].xyz), length(rows[1].xyz));
    let size = vec2f(textureDimensions(shadow_maps));
    // The low sun grazes the ground, so the filter is flat: a round one would reach into the ground.
    let shape = uv_per_metre * vec2f(1.0, 0.3);
    var gap = 0.0;
    var blockers = 0.0;
    for (var index = 0u; index < 5u; index++) {
        let texel = clamp((point.uv + disc(index, 5u, turn) * 0.12 * shape) * size, vec2f(0.0), size - 1.0);
        let ahead = point.depth - textureLoad(shadow_maps, vec2i(texel), point.cascade, 0);
        gap += max(ahead, 0.0);
        blockers += f32(ahead > 0.0);
    }
    let metres = gap / max(blockers, 1.0) / length(rows[2].xyz);
    let penumbra = clamp(metres * 0.012, 0.012, 0.12);
    var light = 0.0;
    for (var index = 0u; index < 6u; index++) {
        light += compare_shadow(point, disc(index, 6u, turn) * penumbra * shape);
    }
    return light / 6.0;
}
