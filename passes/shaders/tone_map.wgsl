// Maps scene light to what a display shows.

struct Constants {
    exposure: f32,
    curve: u32,
    // Whether to apply sRGB's transfer function here, since the target's format does not.
    encode: u32,
    // The size of the dither, in encoded units.
    dither: f32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var<storage, read> measured_exposure: f32;

const FILMIC = 0u;
const REINHARD = 1u;

// Krzysztof Narkowicz's rational fit of the ACES curve.
fn filmic(x: vec3f) -> vec3f {
    return x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14);
}

fn encode(linear: vec3f) -> vec3f {
    let curved = 1.055 * pow(max(linear, vec3f(1e-6)), vec3f(1.0 / 2.4)) - 0.055;
    return select(curved, linear * 12.92, linear <= vec3f(0.0031308));
}

fn decode(encoded: vec3f) -> vec3f {
    let curved = pow((encoded + 0.055) / 1.055, vec3f(2.4));
    return select(curved, encoded / 12.92, encoded <= vec3f(0.04045));
}

// The 4 by 4 Bayer matrix, from -0.5 to 0.5.
fn threshold(texel: vec2u) -> f32 {
    let mixed = texel.x ^ texel.y;
    let rank = (mixed & 1u) * 8u + (texel.y & 1u) * 4u + (mixed & 2u) + ((texel.y >> 1u) & 1u);
    return (f32(rank) + 0.5) / 16.0 - 0.5;
}

fn display(texel: vec2u, exposure: f32) -> vec4f {
    var color = finite(finite(textureLoad(source, texel, 0).rgb) * exposure);
    if constants.curve == FILMIC {
        color = filmic(color);
    } else if constants.curve == REINHARD {
        color /= 1.0 + color;
    }
    let encoded = saturate(encode(saturate(color)) + constants.dither * threshold(texel));
    return vec4f(select(decode(encoded), encoded, constants.encode != 0u), 1.0);
}

@fragment
fn fixed(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return display(vec2u(position.xy), constants.exposure);
}

@fragment
fn measured(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return display(vec2u(position.xy), constants.exposure * measured_exposure);
}
