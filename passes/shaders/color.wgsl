// The luminance of a linear Rec. 709 colour.
fn luminance(color: vec3f) -> f32 {
    return dot(color, vec3f(0.2126, 0.7152, 0.0722));
}

// Keeps a colour within what a half float holds, and turns NaN and negative values into 0, so that
// one bad texel cannot spread through a filter or stay in a history. It compares bits, because
// drivers may assume that no float is NaN.
fn finite(color: vec3f) -> vec3f {
    let bits = bitcast<vec3u>(color);
    let infinity = vec3u(0x7f800000u);
    let capped = bitcast<vec3f>(min(bits, vec3u(bitcast<u32>(65000.0f))));
    return select(capped, vec3f(0.0), bits > infinity);
}
