// Screen-space ambient occlusion. Each texel of a 4 by 4 block turns the spiral of samples by another
// angle, and `denoise` averages one whole block's worth.

struct Constants {
    // Of the projection matrix: the scale of x and y, and their shear by z.
    scale: vec2f,
    shear: vec2f,
    // Clip z is `z_scale * z + z_offset`, and clip w is `w_scale * z`.
    z_scale: f32,
    z_offset: f32,
    w_scale: f32,
    radius: f32,
    strength: f32,
    samples: u32,
    turn: f32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var depth: texture_2d<f32>;
@group(0) @binding(1) var normals: texture_2d<f32>;
@group(0) @binding(2) var output: texture_storage_2d<r32float, write>;
@group(0) @binding(3) var noisy: texture_2d<f32>;

const TAU = 6.2831853;
const GOLDEN_ANGLE = 2.3999632;
// Surfaces that rise by less than this sine are taken to be the same surface.
const BIAS = 0.08;

fn view_position(texel: vec2i, size: vec2i) -> vec3f {
    let divisor = textureLoad(depth, texel, 0).r * constants.w_scale - constants.z_scale;
    // The far plane of an infinite projection divides by zero.
    let z = constants.z_offset / select(divisor, 1e-9 * constants.w_scale, abs(divisor) < 1e-9);
    let device = (vec2f(texel) + 0.5) / vec2f(size) * 2.0 - 1.0;
    return vec3f((device * constants.w_scale - constants.shear) * z / constants.scale, z);
}

fn view_normal(texel: vec2i) -> vec3f {
    let normal = textureLoad(normals, texel, 0).xyz * 2.0 - 1.0;
    return normal * inverseSqrt(max(dot(normal, normal), 1e-8));
}

@compute @workgroup_size(8, 8)
fn occlude(@builtin(global_invocation_id) id: vec3u) {
    let size = vec2i(textureDimensions(depth));
    let texel = vec2i(id.xy);
    if any(texel >= size) {
        return;
    }
    let position = view_position(texel, size);
    let normal = view_normal(texel);
    let texels_per_unit = abs(constants.scale / (position.z * constants.w_scale)) * vec2f(size) * 0.5;
    let reach = min(constants.radius * texels_per_unit, vec2f(size));
    if all(reach < vec2f(0.5)) {
        // The sky, or so far away that every sample would be this texel.
        textureStore(output, texel, vec4f(1.0));
        return;
    }
    let rank = (id.x & 3u) * 4u + (id.y & 3u);
    let start = (f32(rank) / 16.0 + constants.turn) * TAU;
    let stagger = (f32((rank * 7u) & 15u) + 0.5) / 16.0;

    var occlusion = 0.0;
    for (var index = 0u; index < constants.samples; index++) {
        let angle = start + f32(index) * GOLDEN_ANGLE;
        let along = (f32(index) + stagger) / f32(constants.samples);
        let other = texel + vec2i(round(vec2f(cos(angle), sin(angle)) * along * reach));
        if all(other >= vec2i(0)) && all(other < size) {
            let towards = (view_position(other, size) - position) / constants.radius;
            let squared = dot(towards, towards);
            let rise = dot(towards, normal) * inverseSqrt(squared + 1e-6);
            occlusion += saturate(rise - BIAS) * saturate(1.0 - squared);
        }
    }
    // Where a wall meets a floor, the mean rise is about a sixth and half of the sky is hidden.
    let hidden = 3.0 * constants.strength * occlusion / f32(constants.samples);
    textureStore(output, texel, vec4f(saturate(1.0 - hidden)));
}

@compute @workgroup_size(8, 8)
fn denoise(@builtin(global_invocation_id) id: vec3u) {
    let size = vec2i(textureDimensions(depth));
    let texel = vec2i(id.xy);
    if any(texel >= size) {
        return;
    }
    let position = view_position(texel, size);
    let normal = view_normal(texel);
    var sum = 0.0;
    var total = 0.0;
    for (var y = -2; y < 2; y++) {
        for (var x = -2; x < 2; x++) {
            let other = clamp(texel + vec2i(x, y), vec2i(0), size - 1);
            let off_plane = abs(dot(view_position(other, size) - position, normal));
            let weight = saturate(1.0 - 8.0 * off_plane / constants.radius);
            sum += weight * textureLoad(noisy, other, 0).r;
            total += weight;
        }
    }
    // Far from the camera, rounding can put even the texel itself off its plane.
    let own = textureLoad(noisy, texel, 0).r;
    textureStore(output, texel, vec4f(select(own, sum / total, total > 0.0)));
}
