// One direction of a Gaussian blur. The edge texels repeat outside the image.

struct Constants {
    direction: vec2i,
    radius: i32,
    sigma: f32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var output: texture_storage_2d<rgba16float, write>;

@compute @workgroup_size(8, 8)
fn blur(@builtin(global_invocation_id) id: vec3u) {
    let texel = vec2i(id.xy);
    let last = vec2i(textureDimensions(source)) - 1;
    if any(texel > last) {
        return;
    }
    var sum = textureLoad(source, texel, 0);
    var total = 1.0;
    for (var distance = 1; distance <= constants.radius; distance++) {
        let deviations = f32(distance) / constants.sigma;
        let weight = exp(-0.5 * deviations * deviations);
        let offset = constants.direction * distance;
        sum += weight * textureLoad(source, min(texel + offset, last), 0);
        sum += weight * textureLoad(source, max(texel - offset, vec2i(0)), 0);
        total += 2.0 * weight;
    }
    textureStore(output, texel, sum / total);
}
