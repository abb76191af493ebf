// A galaxy of stars: moving them, finding those in view, and drawing them.

struct Constants {
    world_to_clip: mat4x4f,
    // Clip units for each world unit at a distance of 1.
    scale: vec2f,
    pixel_height: f32,
    time_step: f32,
    count: u32,
    has_previous: u32,
}

struct Star {
    position: vec3f,
    velocity: vec3f,
}

struct Sprite {
    centre: vec2f,
    extent: vec2f,
    color: vec3f,
}

struct DrawArguments {
    vertex_count: u32,
    instance_count: u32,
    first_vertex: u32,
    first_instance: u32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var<storage, read> previous: array<Star>;
@group(0) @binding(1) var<storage, read_write> next: array<Star>;
// For each group of stars: how many are in view, and after `total`, how many before it are.
@group(0) @binding(2) var<storage, read_write> group_counts: array<u32>;
@group(0) @binding(3) var<storage, read> group_starts: array<u32>;
@group(0) @binding(4) var<storage, read_write> arguments: DrawArguments;
@group(0) @binding(5) var<storage, read_write> sprites_out: array<Sprite>;
@group(0) @binding(6) var<storage, read> sprites: array<Sprite>;

const TAU = 6.2831853;
// The stars that one invocation culls. It matches `GROUP` in galaxy.rs.
const GROUP = 64u;
// The square of the radius within which gravity eases off.
const CORE = 0.3;

// Four numbers from 0 to 1 that depend only on the arguments.
fn random(star: u32, stream: u32) -> vec4f {
    var bits = (star * 16u + stream * 4u + vec4u(1u, 2u, 3u, 4u)) * 0x9e3779b9u;
    bits = (bits ^ (bits >> vec4u(16u))) * 0x85ebca6bu;
    bits = (bits ^ (bits >> vec4u(13u))) * 0xc2b2ae35u;
    return (vec4f((bits ^ (bits >> vec4u(16u))) >> vec4u(9u)) + 0.5) / 8388608.0;
}

fn gravity(position: vec3f) -> vec3f {
    return -position / (dot(position, position) + CORE);
}

// A star on a circular orbit, in the bulge, on one of two arms, or between them.
fn newborn(index: u32) -> Star {
    let place = random(index, 0u);
    let scatter = random(index, 1u);
    let bell = sqrt(-2.0 * log(scatter.x)) * cos(TAU * scatter.yzw);
    var position = bell * vec3f(0.42, 0.24, 0.42);
    if place.x > 0.14 {
        let radius = 0.35 - 0.85 * log(place.y * place.z * 0.985 + 0.006);
        let on_arm = place.x > 0.42;
        let arm = f32(index & 1u) * TAU / 2.0 + 3.6 * log(radius) + 0.08 * sin(7.0 * radius);
        let angle = select(place.w * TAU, arm, on_arm);
        position = radius * vec3f(cos(angle), 0.0, sin(angle)) + bell * vec3f(0.22, 0.05, 0.22);
    }
    let speed = inverseSqrt(dot(position, position) + CORE);
    return Star(position, vec3f(position.z, 0.0, -position.x) * speed);
}

// The star after the last step. The first frame has no last step, and makes it up.
fn star(index: u32) -> Star {
    if constants.has_previous != 0u {
        return previous[index];
    }
    return newborn(index);
}

@compute @workgroup_size(64)
fn simulate(@builtin(global_invocation_id) id: vec3u) {
    if id.x < constants.count {
        // Leapfrog steps keep an orbit's energy.
        let old = star(id.x);
        let halfway = old.position + 0.5 * constants.time_step * old.velocity;
        let velocity = old.velocity + constants.time_step * gravity(halfway);
        next[id.x] = Star(halfway + 0.5 * constants.time_step * velocity, velocity);
    }
}

// A star as the camera sees it. Its extent is 0 if it is out of view.
fn project(index: u32) -> Sprite {
    let position = star(index).position;
    let kind = random(index, 2u);
    let outer = smoothstep(0.4, 2.4, length(position));
    var color = mix(vec3f(1.0, 0.55, 0.22), vec3f(0.2, 0.42, 1.0), outer * (0.6 + 0.4 * kind.y));
    var radius = 0.006;
    var brightness = 0.3 + 9.0 * pow(kind.z, 40.0);
    if kind.x < 0.04 {
        // Gas, wide and faint.
        radius = 0.08 + 0.1 * kind.w;
        brightness = 0.014;
    } else if kind.x < 0.046 && random(index, 0u).x > 0.42 {
        // A nebula on an arm.
        color = mix(color, vec3f(1.0, 0.12, 0.35), outer);
        radius = 0.008 + 0.018 * kind.w;
        brightness = 0.9;
    }
    let clip = constants.world_to_clip * vec4f(position, 1.0);
    if clip.w < 0.2 {
        return Sprite();
    }
    // A star smaller than a pixel would twinkle, so it is drawn larger and dimmer.
    let extent = radius * constants.scale / clip.w;
    let growth = max(1.3 * constants.pixel_height / extent.y, 1.0);
    let centre = clip.xy / clip.w;
    if any(abs(centre) > 1.0 + extent * growth) {
        return Sprite();
    }
    let share = 150000.0 / f32(constants.count);
    return Sprite(centre, extent * growth, color * brightness * share / (growth * growth));
}

// Culling keeps the stars in their order, where appending with an atomic would not. Blending rounds,
// so another order would give another picture.
@compute @workgroup_size(64)
fn count(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arrayLength(&group_counts) {
        var visible = 0u;
        for (var index = id.x * GROUP; index < min((id.x + 1u) * GROUP, constants.count); index++) {
            visible += u32(project(index).extent.y > 0.0);
        }
        group_counts[id.x] = visible;
    }
}

@compute @workgroup_size(1)
fn total() {
    var sum = 0u;
    for (var group = 0u; group < arrayLength(&group_counts); group++) {
        let visible = group_counts[group];
        group_counts[group] = sum;
        sum += visible;
    }
    arguments = DrawArguments(6u * sum, 1u, 0u, 0u);
}

@compute @workgroup_size(64)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arrayLength(&group_starts) {
        var slot = group_starts[id.x];
        for (var index = id.x * GROUP; index < min((id.x + 1u) * GROUP, constants.count); index++) {
            let sprite = project(index);
            if sprite.extent.y > 0.0 {
                sprites_out[slot] = sprite;
                slot++;
            }
        }
    }
}

struct Fragment {
    @builtin(position) clip: vec4f,
    @location(0) offset: vec2f,
    @location(1) @interpolate(flat) color: vec3f,
}

@vertex
fn corner(@builtin(vertex_index) index: u32) -> Fragment {
    let sprite = sprites[index / 6u];
    let bits = (vec2u(0x32u, 0x2cu) >> vec2u(index % 6u)) & vec2u(1u);
    let offset = vec2f(bits) * 2.0 - 1.0;
    return Fragment(vec4f(sprite.centre + offset * sprite.extent, 0.0, 1.0), offset, sprite.color);
}

@fragment
fn glow(in: Fragment) -> @location(0) vec4f {
    let falloff = saturate(1.0 - dot(in.offset, in.offset));
    return vec4f(in.color * falloff * falloff, 0.0);
}
