// Draws the scene into a shadow map or the G-buffer.

struct Instance {
    model: mat4x4f,
    albedo: vec3f,
    roughness: f32,
    emission: vec3f,
    surface: u32,
}

// `Surface` in scene.rs.
const METAL = 1u;
const STONE = 2u;
const PAVING = 3u;
const WATER = 4u;
const PAPER = 5u;

var<immediate> cascade: u32;
@group(0) @binding(1) var<storage, read> instances: array<Instance>;

struct Vertex {
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
}

struct Fragment {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) albedo_roughness: vec4f,
    @location(3) emission: vec3f,
    @location(4) @interpolate(flat) surface: u32,
}

struct GBuffer {
    @location(0) albedo_metal: vec4f,
    @location(1) normal_roughness: vec4f,
    @location(2) emission_water: vec4f,
}

@vertex
fn shadow(vertex: Vertex, @builtin(instance_index) index: u32) -> @builtin(position) vec4f {
    return view.world_to_shadow[cascade] * (instances[index].model * vec4f(vertex.position, 1.0));
}

@vertex
fn place(vertex: Vertex, @builtin(instance_index) index: u32) -> Fragment {
    let instance = instances[index];
    let position = instance.model * vec4f(vertex.position, 1.0);
    let axes = mat3x3f(instance.model[0].xyz, instance.model[1].xyz, instance.model[2].xyz);
    let squared_scale = vec3f(dot(axes[0], axes[0]), dot(axes[1], axes[1]), dot(axes[2], axes[2]));
    var emission = instance.emission;
    if instance.surface == PAPER {
        // The flame is at the bottom of a lantern.
        emission *= mix(1.8, 0.15, saturate(vertex.position.y));
    }
    return Fragment(
        view.world_to_clip * position,
        position.xyz,
        normalize(axes * (vertex.normal / squared_scale)),
        vec4f(instance.albedo, instance.roughness),
        emission,
        instance.surface,
    );
}

// The slope of a few crossing swells, of a breeze on the open lake, and of rings that spread from the island.
fn ripples(point: vec2f) -> vec2f {
    var slope = vec2f(0.0);
    var direction = vec2f(0.28, 0.96);
    var frequency = 1.3;
    let warped = point + 1.6 * vec2f(noise(point * 0.45), noise(point * 0.45 + 9.0));
    for (var wave = 0; wave < 6; wave++) {
        slope += direction * cos(dot(direction, warped) * frequency + view.time * sqrt(frequency));
        direction = mat2x2f(-0.74, 0.67, -0.67, -0.74) * direction;
        frequency *= 1.55;
    }
    slope.y += 7.0 * (noise(point * vec2f(0.5, 1.1) + view.time * 0.2) - 0.5) * saturate(0.4 - 0.05 * point.y);
    let radius = length(point);
    let rings = point / radius * cos(radius * 5.0 - view.time * 1.5) * exp(-0.4 * abs(radius - 7.0));
    return 0.006 * slope + 0.015 * rings;
}

@fragment
fn fill(in: Fragment) -> GBuffer {
    var albedo = in.albedo_roughness.rgb;
    var roughness = in.albedo_roughness.a;
    var normal = normalize(in.normal);
    if in.surface == STONE || in.surface == PAVING {
        let mottle = rough_noise(in.position.xz * 2.3 + in.position.y * vec2f(1.9, -1.4));
        // Stone is dark and wet near the water.
        let dry = smoothstep(0.02, 0.2, in.position.y + 0.15 * (mottle - 0.5));
        albedo *= (0.7 + 0.6 * mottle) * mix(0.35, 1.0, dry);
        roughness *= 0.75 + 0.5 * mottle;
    }
    if in.surface == PAVING {
        let ring = length(in.position.xz) / 0.8;
        let slabs = 6.0 * floor(ring) + 6.0;
        let slab = (atan2(in.position.z, in.position.x) / (2.0 * PI) + 0.5) * slabs;
        let joint = min(abs(fract(ring + 0.5) - 0.5) + abs(1.0 - normal.y), abs(fract(slab + 0.5) - 0.5));
        let shade = hash(vec3i(i32(ring), i32(slab), 1));
        let solid = smoothstep(0.008, 0.03, joint);
        albedo *= mix(0.3, 0.75 + 0.5 * shade, solid);
        roughness = mix(0.9, roughness * (0.8 + 0.5 * shade), solid);
    }
    if in.surface == WATER {
        // Far ripples are smaller than a pixel, and become roughness.
        let resolved = 1.0 / (1.0 + 0.015 * distance(in.position, view.eye));
        let slope = ripples(in.position.xz) * resolved;
        normal = normalize(vec3f(-slope.x, 1.0, -slope.y));
        roughness += 0.08 * (1.0 - resolved);
    }
    let view_normal = (view.world_to_view * vec4f(normal, 0.0)).xyz;
    return GBuffer(
        vec4f(albedo, f32(in.surface == METAL)),
        vec4f(view_normal * 0.5 + 0.5, roughness),
        vec4f(in.emission, f32(in.surface == WATER)),
    );
}
