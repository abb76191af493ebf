// Row 0 of the table is (seed, groups or instances, instances that cover pixels, width << 16 | height).
// Then come the rows of each binding:
//   read          one for each sample: (word or x, y, slice or layer or sample, whether to ignore it)
//   buffer write  (words, whether to keep some, mask, base)
//   image write   (texels, whether to keep some, width, height)
@group(0) @binding(0) var<storage, read> table: array<vec4<u32>>;
@group(0) @binding(1) var<storage, read_write> evidence: array<atomic<u32>, 16>;

fn fold(hash: u32, value: u32) -> u32 {
    let product: u32 = (hash * 31u + value + 0x7f4a7c15u) * 0x9e3779b1u;
    return product ^ (product >> 15u);
}

fn fold4(hash: u32, value: vec4<u32>) -> u32 {
    return fold(fold(fold(fold(hash, value.x), value.y), value.z), value.w);
}

// Colours within the range of every format of their type.
fn color_f32(hash: u32) -> vec4<f32> {
    return unpack4x8unorm(hash);
}

fn color_u32(hash: u32) -> vec4<u32> {
    return vec4<u32>(hash, hash >> 7u, hash >> 14u, hash >> 21u) & vec4<u32>(127u, 127u, 127u, 1u);
}

fn color_i32(hash: u32) -> vec4<i32> {
    return vec4<i32>(color_u32(hash));
}

fn texel(element: u32, row: vec4<u32>) -> vec3<u32> {
    let line: u32 = element / row.z;
    return vec3<u32>(element % row.z, line % row.w, line / row.w);
}

// Notes a member of a set, however often it is given.
fn note(hash: u32) {
    atomicMax(&evidence[hash >> 28u], hash);
}

// WGSL has no multisampled storage images. The SPIR-V is rewritten to take their sample from here.
var<private> current_sample: u32;

fn at_sample(place: vec3<u32>) -> vec2<u32> {
    current_sample = place.z;
    return place.xy;
}
