// Makes one mip from the one above it. A texel covers up to three source texels each way, since an
// odd size does not halve evenly.

struct Constants {
    size: vec2u,
    // For `extreme`: 1 keeps the greatest value, and -1 the least.
    sign: f32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var output: texture_storage_2d<rgba16float, write>;

// The source texels that one texel covers.
struct Footprint {
    first: vec2u,
    end: vec2u,
    // How much of each of the three columns and rows is covered. Each set adds up to 1.
    weights: array<vec2f, 3>,
}

fn footprint(texel: vec2u) -> Footprint {
    let source_size = textureDimensions(source);
    let halved = source_size > constants.size;
    let odd = halved & ((source_size & vec2u(1u)) == vec2u(1u));
    var covered: Footprint;
    covered.first = select(texel, texel * 2u, halved);
    covered.end = covered.first + 1u + vec2u(halved) + vec2u(odd);
    let total = vec2f(source_size);
    let even = select(vec2f(1.0), vec2f(0.5), halved);
    covered.weights[0] = select(even, vec2f(constants.size - texel) / total, odd);
    covered.weights[1] = select(even, vec2f(constants.size) / total, odd);
    covered.weights[2] = vec2f(texel + 1u) / total;
    return covered;
}

fn mean(texel: vec2u) -> vec4f {
    var covered = footprint(texel);
    let count = covered.end - covered.first;
    var sum = vec4f(0.0);
    for (var y = 0u; y < count.y; y++) {
        for (var x = 0u; x < count.x; x++) {
            let weight = covered.weights[x].x * covered.weights[y].y;
            sum += weight * textureLoad(source, covered.first + vec2u(x, y), 0);
        }
    }
    return sum;
}

@compute @workgroup_size(8, 8)
fn average(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < constants.size) {
        textureStore(output, id.xy, mean(id.xy));
    }
}

// `average`, for formats that cannot be storage images.
@fragment
fn draw_average(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return mean(vec2u(position.xy));
}

@compute @workgroup_size(8, 8)
fn extreme(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= constants.size) {
        return;
    }
    let covered = footprint(id.xy);
    var best = constants.sign * textureLoad(source, covered.first, 0).r;
    for (var y = covered.first.y; y < covered.end.y; y++) {
        for (var x = covered.first.x; x < covered.end.x; x++) {
            best = max(best, constants.sign * textureLoad(source, vec2u(x, y), 0).r);
        }
    }
    textureStore(output, id.xy, vec4f(constants.sign * best));
}
