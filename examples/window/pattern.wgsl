var<immediate> view: vec4u; // width, height, frame, window

// Sliding squares inside a border, which shows that the image fits its window. Each channel is 0 or 1,
// so the picture is exact in any 8-bit format.
@fragment
fn pattern(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2u(position.xy);
    var bits = ((pixel.x + view.z) / 32 + pixel.y / 32) % 2 * (3 + 3 * view.w);
    if any(pixel < vec2u(4)) || any(pixel + 4 >= view.xy) {
        bits = 7;
    }
    return vec4f(vec3f(vec3u(bits, bits >> 1, bits >> 2) & vec3u(1)), 1.0);
}
