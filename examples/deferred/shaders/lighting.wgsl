// Lights the G-buffer with the sun, the sky and the lamps.

@group(0) @binding(3) var albedo_metal: texture_2d<f32>;
@group(0) @binding(4) var normal_roughness: texture_2d<f32>;
@group(0) @binding(5) var emission_water: texture_2d<f32>;
@group(0) @binding(6) var depth: texture_2d<f32>;
@group(0) @binding(7) var<storage, read> lights: array<Light>;
@group(0) @binding(8) var tiles: texture_2d<u32>;
// An effect that is off is stood in for by one texel, so these three are read by their own sizes.
@group(0) @binding(9) var occlusion: texture_2d<f32>;
@group(0) @binding(10) var reflection: texture_2d<f32>;
@group(0) @binding(11) var shafts: texture_2d<f32>;
@group(0) @binding(12) var bilinear: sampler;

struct Surface {
    position: vec3f,
    normal: vec3f,
    to_eye: vec3f,
    diffuse: vec3f,
    specular: vec3f,
    roughness: f32,
}

fn fresnel(head_on: vec3f, cosine: f32) -> vec3f {
    let grazing = 1.0 - saturate(cosine);
    let squared = grazing * grazing;
    return mix(head_on, vec3f(1.0), squared * squared * grazing);
}

// Lambert and GGX, times the cosine. A light that looks `spread` radians wide widens its highlight.
fn reflected(surface: Surface, to_light: vec3f, spread: f32) -> vec3f {
    let halfway = normalize(to_light + surface.to_eye);
    let lit = saturate(dot(surface.normal, to_light));
    let seen = max(dot(surface.normal, surface.to_eye), 1e-3);
    let aligned = saturate(dot(surface.normal, halfway));
    let alpha = min(surface.roughness * surface.roughness + 0.5 * spread, 1.0);
    let peak = alpha / (aligned * aligned * (alpha * alpha - 1.0) + 1.0);
    let visibility = 0.5 / mix(2.0 * lit * seen, lit + seen, alpha);
    let specular = fresnel(surface.specular, dot(halfway, to_light)) * min(peak * peak * visibility, 60.0);
    return (surface.diffuse + specular) * lit / PI;
}

fn lamplight(surface: Surface, uv: vec2f) -> vec3f {
    let mask = textureLoad(tiles, vec2u(uv * vec2f(textureDimensions(tiles))), 0);
    var sum = vec3f(0.0);
    for (var word = 0u; word < 4u; word++) {
        for (var bits = mask[word]; bits != 0u; bits &= bits - 1u) {
            let light = lights[word * 32u + firstTrailingBit(bits)];
            let offset = light.position - surface.position;
            let squared = dot(offset, offset) + light.radius * light.radius;
            let fade = saturate(1.0 - squared / (light.range * light.range));
            let spread = light.radius * inverseSqrt(squared);
            sum += light.color * fade * fade / squared * reflected(surface, normalize(offset), spread);
        }
    }
    return sum;
}

fn skylight(surface: Surface) -> vec3f {
    let up = 0.5 + 0.5 * surface.normal.y;
    let sideways = sky_glow(normalize(vec3f(surface.normal.x, 0.45, surface.normal.z)));
    let diffuse = sideways * mix(0.9, 1.5, up);
    let mirrored = reflect(-surface.to_eye, surface.normal);
    // Below the horizon is the lake, which shows a dimmer sky.
    let blurred = normalize(vec3f(mirrored.x, abs(mirrored.y) + 0.4 * surface.roughness, mirrored.z));
    let specular = sky_glow(blurred) * mix(0.35, 1.0, smoothstep(-0.2, 0.1, mirrored.y));
    let edge = fresnel(surface.specular, dot(surface.normal, surface.to_eye));
    return surface.diffuse * diffuse + mix(edge, surface.specular, sqrt(surface.roughness)) * specular;
}

// The mirrored scene. Where there is none, the sky alone.
fn lake(surface: Surface, uv: vec2f) -> vec3f {
    let tilt = (view.world_to_view * vec4f(surface.normal.x, 0.0, surface.normal.z, 0.0)).xz;
    // Ripples too small to draw smear the reflection upwards and downwards.
    let start = dither(uv * view.size);
    var mirrored = vec4f(0.0);
    for (var tap = 0.0; tap < 4.0; tap += 1.0) {
        let smear = vec2f(0.0, 0.003 * (tap + start - 2.0));
        mirrored += 0.25 * textureSampleLevel(reflection, bilinear, uv + tilt * vec2f(0.12, 0.8) + smear, 0.0);
    }
    let color = mix(sky_glow(reflect(-surface.to_eye, surface.normal)), mirrored.rgb, mirrored.a);
    return color * fresnel(vec3f(0.2, 0.3, 0.36), dot(surface.normal, surface.to_eye));
}

fn shade(texel: vec2u, uv: vec2f) -> vec3f {
    let distance_code = textureLoad(depth, texel, 0).r;
    let position = world_position(uv, distance_code);
    let to_eye = normalize(view.eye - position);
    if distance_code == 0.0 {
        return sky(-to_eye);
    }
    let base = textureLoad(albedo_metal, texel, 0);
    let shape = textureLoad(normal_roughness, texel, 0);
    let glow = textureLoad(emission_water, texel, 0);
    let normal = normalize((vec4f(shape.xyz * 2.0 - 1.0, 0.0) * view.world_to_view).xyz);
    let specular = mix(vec3f(0.04), base.rgb, base.a);
    let surface = Surface(position, normal, to_eye, base.rgb * (1.0 - base.a), specular, shape.a);

    let shadow = soft_shadow(position, normal, dither(vec2f(texel)));
    let sunlight = SUN_COLOR * shadow * reflected(surface, view.to_sun, 0.015);
    let lamps = lamplight(surface, uv);
    if glow.a > 0.5 {
        // The mirrored scene has the lamps and the sun in it already. These only add their glitter.
        return lake(surface, uv) + 0.06 * sunlight + 0.25 * lamps;
    }
    let open = textureLoad(occlusion, vec2u(uv * vec2f(textureDimensions(occlusion))), 0).r;
    let color = glow.rgb + sunlight + lamps * mix(0.4, 1.0, open) + skylight(surface) * open;
    return mix(sky_glow(-to_eye), color, exp(-0.0012 * distance(position, view.eye)));
}

@fragment
fn light(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let uv = position.xy / view.size;
    let mist = textureSampleLevel(shafts, bilinear, uv, 0.0).rgb;
    let vignette = 1.0 - 0.9 * dot(uv - 0.5, uv - 0.5);
    return vec4f((shade(vec2u(position.xy), uv) + mist) * vignette, 1.0);
}
