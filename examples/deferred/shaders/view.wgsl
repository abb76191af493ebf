// What every pass knows about the camera and the sun. It matches `View` in view.rs.

struct View {
    world_to_view: mat4x4f,
    world_to_clip: mat4x4f,
    clip_to_world: mat4x4f,
    // From this frame's clip space to the last frame's, both without jitter.
    reprojection: mat4x4f,
    world_to_shadow: array<mat4x4f, 2>,
    eye: vec3f,
    time: f32,
    to_sun: vec3f,
    frame: u32,
    size: vec2f,
    light_count: u32,
    near: f32,
}

struct Light {
    position: vec3f,
    range: f32,
    color: vec3f,
    radius: f32,
}

@group(0) @binding(0) var<uniform> view: View;

const PI = 3.14159265;
const SUN_COLOR = vec3f(1.0, 0.5, 0.2) * 9.0;

// Depth is reversed and has no far plane, so the sky is at 0.
fn world_position(uv: vec2f, depth: f32) -> vec3f {
    let position = view.clip_to_world * vec4f(uv * 2.0 - 1.0, max(depth, 1e-5), 1.0);
    return position.xyz / position.w;
}

fn hash(cell: vec3i) -> f32 {
    var bits = dot(bitcast<vec3u>(cell), vec3u(0x8da6b343u, 0xd8163841u, 0xcb1ab31fu));
    bits = (bits ^ (bits >> 15u)) * 0x2c1b3c6du;
    bits = (bits ^ (bits >> 12u)) * 0x297a2d39u;
    return f32(bits >> 8u) / 16777216.0;
}

// Smooth noise from 0 to 1.
fn noise(point: vec2f) -> f32 {
    let cell = vec3i(vec2i(floor(point)), 0);
    let t = smoothstep(vec2f(0.0), vec2f(1.0), fract(point));
    let low = mix(hash(cell), hash(cell + vec3i(1, 0, 0)), t.x);
    return mix(low, mix(hash(cell + vec3i(0, 1, 0)), hash(cell + vec3i(1, 1, 0)), t.x), t.y);
}

// Four octaves of noise.
fn rough_noise(point: vec2f) -> f32 {
    let turn = mat2x2f(1.7, 1.2, -1.2, 1.7);
    let second = turn * point;
    let third = turn * second;
    return (8.0 * noise(point) + 4.0 * noise(second) + 2.0 * noise(third) + noise(turn * third)) / 15.0;
}

// From 0 to 1, unlike its neighbours' and the last frames', for TAA to average.
fn dither(texel: vec2f) -> f32 {
    return fract(dot(floor(texel), vec2f(0.7548777, 0.5698403)) + f32(view.frame % 64u) * 0.618034);
}
