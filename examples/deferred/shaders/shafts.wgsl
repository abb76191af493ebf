// Sunlight that the mist scatters towards the camera, where no shadow falls on it.

@group(0) @binding(3) var depth: texture_2d<f32>;
@group(0) @binding(4) var output: texture_storage_2d<rgba16float, write>;

const STEPS = 20;
const REACH = 34.0;
const DENSITY = 0.002;
// How much the mist favours scattering forwards.
const FORWARDS = 0.7;

@compute @workgroup_size(8, 8)
fn march(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(output);
    if any(id.xy >= size) {
        return;
    }
    let uv = (vec2f(id.xy) + 0.5) / vec2f(size);
    let ray = world_position(uv, textureLoad(depth, vec2u(uv * view.size), 0).r) - view.eye;
    let direction = normalize(ray);
    let stride = min(length(ray), REACH) / f32(STEPS);
    let start = dither(vec2f(id.xy));
    var lit = 0.0;
    for (var index = 0; index < STEPS; index++) {
        let position = view.eye + direction * stride * (f32(index) + start);
        lit += hard_shadow(position) * exp(-0.3 * position.y);
    }
    let spread = 1.0 + FORWARDS * (FORWARDS - 2.0 * dot(direction, view.to_sun));
    let phase = (1.0 - FORWARDS * FORWARDS) / (4.0 * PI * pow(spread, 1.5));
    textureStore(output, id.xy, vec4f(SUN_COLOR * lit * stride * DENSITY * phase, 1.0));
}
