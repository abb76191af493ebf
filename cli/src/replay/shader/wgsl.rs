//! The WGSL of a shape.

use fenceline_graph::Aspects;

use crate::replay::formats::{self, Scalar};
use crate::replay::shape::{
    Action, Attachments, GROUP_SIZE, HELPER_BINDINGS, Kind, SAMPLES, Shape, Slot, Stage, View, Work,
};

/// A module whose entry points are `vertex_main` and `fragment_main`, or `compute_main`.
pub fn source(shape: &Shape) -> String {
    let mut text = include_str!("common.wgsl").to_owned();
    for (at, slot) in shape.slots.iter().enumerate() {
        let binding = at as u32 + HELPER_BINDINGS;
        text += &format!("@group(0) @binding({binding}) {};\n", declaration(at, slot));
    }
    match (shape.work, &shape.attachments) {
        (Work::Probe, None) => text + COMPUTE_PROBE,
        (Work::Probe, Some(_)) => text + VERTEX_PROBE,
        (Work::Main { .. }, None) => text + &work(shape, Stage::Compute) + &compute_main(),
        (Work::Main { vertex_buffers }, Some(attachments)) => {
            text + &work(shape, Stage::Vertex)
                + &work(shape, Stage::Fragment)
                + &vertex_main(vertex_buffers)
                + &fragment_main(attachments)
        }
    }
}

const COMPUTE_PROBE: &str = "
@compute @workgroup_size(1)
fn compute_main(@builtin(num_workgroups) groups: vec3<u32>) {
    note(fold4(0u, vec4<u32>(groups, 0u)));
}";

const VERTEX_PROBE: &str = "
@vertex
fn vertex_main(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32)
    -> @builtin(position) vec4<f32> {
    note(fold(fold(0u, index), instance));
    // Outside the view, so that nothing is drawn.
    return vec4<f32>(2.0, 2.0, 0.0, 1.0);
}";

fn declaration(at: usize, slot: &Slot) -> String {
    let access = match (slot.action, slot.kind) {
        (Action::Read, _) => "read",
        (Action::Write, Kind::StorageImage(..)) => "write",
        _ => "read_write",
    };
    let dimension = |view| match view {
        View::Array => "2d_array",
        View::Volume => "3d",
        View::Multisampled => "multisampled_2d",
    };
    match slot.kind {
        Kind::Storage => format!("var<storage, {access}> slot{at}: array<u32>"),
        Kind::Uniform => {
            format!("var<uniform> slot{at}: array<vec4<u32>, {}>", Kind::UNIFORM_BYTES / 16)
        }
        // WGSL has no texel buffers: the SPIR-V is rewritten.
        Kind::TexelBuffer => format!("var slot{at}: texture_storage_1d<r32uint, read_write>"),
        Kind::Sampled(view, scalar) => {
            format!("var slot{at}: texture_{}<{}>", dimension(view), scalar.wgsl())
        }
        Kind::StorageImage(view, format) => {
            let name = formats::storage_name(format);
            let name = name.as_deref().unwrap_or(formats::UNKNOWN_STORAGE_FORMAT);
            let dimension = dimension(view).trim_start_matches("multisampled_");
            format!("var slot{at}: texture_storage_{dimension}<{name}, {access}>")
        }
    }
}

fn coordinates(view: View) -> &'static str {
    match view {
        View::Array => "place.xy, place.z",
        View::Volume => "place.xyz",
        View::Multisampled => "at_sample(place.xyz)",
    }
}

/// `hash`, with what the slot holds at `place` folded in.
fn folded(at: usize, kind: Kind, hash: &str) -> String {
    let texel = |arguments: String| {
        format!("fold4({hash}, bitcast<vec4<u32>>(textureLoad(slot{at}, {arguments})))")
    };
    match kind {
        Kind::Storage => format!("fold({hash}, slot{at}[place.x])"),
        Kind::Uniform => format!("fold4({hash}, slot{at}[place.x / 4u])"),
        Kind::TexelBuffer => texel("place.x".to_owned()),
        Kind::Sampled(View::Multisampled, _) => texel("place.xy, place.z".to_owned()),
        Kind::Sampled(view, _) => texel(format!("{}, 0", coordinates(view))),
        Kind::StorageImage(view, _) => texel(coordinates(view).to_owned()),
    }
}

/// A loop in which the threads share the elements of a written slot.
fn write_loop(at: usize, slot: &Slot, row: usize) -> String {
    let (place, store) = match slot.kind {
        Kind::StorageImage(view, format) => {
            let scalar = Scalar::of(format, Aspects::COLOR).wgsl();
            (
                "texel(element, row)",
                format!("textureStore(slot{at}, {}, color_{scalar}(value));", coordinates(view)),
            )
        }
        _ => ("vec3<u32>(element)", format!("slot{at}[element] = (value & row.z) | row.w;")),
    };
    let step = if slot.action == Action::Modify {
        format!("value = {}; modified += value; {store}", folded(at, slot.kind, "value"))
    } else {
        format!("if (value >> 31u) >= row.y {{ {store} }}")
    };
    format!(
        "    {{
        let row: vec4<u32> = table[{row}];
        for (var element: u32 = thread; element < row.x; element += threads) {{
            let place: vec3<u32> = {place};
            var value: u32 = fold(fold(hash, {at}u), element);
            {step}
        }}
    }}\n"
    )
}

/// A function that does one stage's reads and then its writes, and returns the hash of the reads.
fn work(shape: &Shape, stage: Stage) -> String {
    let (mut reads, mut writes) = (String::new(), String::new());
    let mut row = 1;
    for (at, slot) in shape.slots.iter().enumerate() {
        if slot.stage == stage && slot.action == Action::Read {
            let hash = folded(at, slot.kind, "hash");
            reads += &format!(
                "        {{ let place: vec4<u32> = table[{row}u + turn]; hash = select({hash}, hash, place.w == 1u); }}\n"
            );
        } else if slot.stage == stage {
            writes += &write_loop(at, slot, row);
        }
        row += if slot.action == Action::Read { SAMPLES } else { 1 };
    }
    if !reads.is_empty() {
        // A bound that the driver cannot see keeps it from unrolling the loop, which is slow to compile.
        let samples = format!("min({SAMPLES}u, arrayLength(&table))");
        reads =
            format!("    for (var turn: u32 = 0u; turn < {samples}; turn++) {{\n{reads}    }}\n");
    }
    if shape.slots.iter().any(|slot| slot.stage == stage && slot.action == Action::Modify) {
        writes = format!(
            "    var modified: u32 = 0u;\n{writes}    atomicAdd(&evidence[15], modified);\n"
        );
    }
    let (name, first, noted) = match stage {
        // The three vertices of the triangle have different attributes.
        Stage::Vertex => ("vertex", 0, 3),
        Stage::Fragment => ("fragment", 3, 1),
        Stage::Compute => ("compute", 0, 1),
    };
    format!(
        "
fn {name}_work(seed: u32, thread: u32, threads: u32) -> u32 {{
    var hash: u32 = seed;
{reads}    if thread < {noted}u {{ atomicMax(&evidence[{first}u + thread], hash); }}
{writes}    return hash;
}}\n"
    )
}

fn compute_main() -> String {
    format!(
        "
@compute @workgroup_size({GROUP_SIZE})
fn compute_main(
    @builtin(workgroup_id) id: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
) {{
    let header: vec4<u32> = table[0];
    let group: u32 = id.x + groups.x * (id.y + groups.y * id.z);
    if group < header.y {{
        let seed: u32 = fold4(header.x, vec4<u32>(groups, 0u));
        compute_work(seed, group * {GROUP_SIZE}u + lane, header.y * {GROUP_SIZE}u);
    }}
}}"
    )
}

/// Instances of a triangle that covers the scissor. Those that only the vertex stage needs cover nothing.
fn vertex_main(vertex_buffers: u32) -> String {
    let (mut inputs, mut seed) = (String::new(), "header.x".to_owned());
    for at in 0..vertex_buffers {
        inputs += &format!("    @location({at}) input{at}: vec4<u32>,\n");
        seed = format!("fold4({seed}, input{at})");
    }
    format!(
        "
struct Varyings {{
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) hash_and_instance: vec2<u32>,
}}

@vertex
fn vertex_main(
    @builtin(vertex_index) index: u32,
    @builtin(instance_index) instance: u32,
{inputs}) -> Varyings {{
    let header: vec4<u32> = table[0];
    let hash: u32 = vertex_work({seed}, instance * 3u + index, header.y * 3u);
    let corner: vec2<f32> = vec2<f32>(f32(index & 1u), f32(index >> 1u)) * select(0.0, 2.0, instance < header.z);
    return Varyings(vec4<f32>(corner - 1.0, 0.5, 1.0), vec2<u32>(hash, instance));
}}\n"
    )
}

/// Discards half of the pixels, so that the attachments keep some of what they held.
fn fragment_main(attachments: &Attachments) -> String {
    let (mut fields, mut values) = (String::new(), String::new());
    for (at, &format) in attachments.colors.iter().enumerate() {
        let scalar = Scalar::of(format, Aspects::COLOR).wgsl();
        fields += &format!("@location({at}) color{at}: vec4<{scalar}>, ");
        values += &format!("color_{scalar}(fold(hash, {at}u)), ");
    }
    if attachments.depth.is_some() {
        fields += "@builtin(frag_depth) depth: f32, ";
        values += "f32(hash & 0xffffu) / 65536.0, ";
    }
    let (outputs, returns, result) = match fields.is_empty() {
        true => (String::new(), "", String::new()),
        false => (
            format!("struct Outputs {{ {fields}}}"),
            "-> Outputs",
            format!("return Outputs({values});"),
        ),
    };
    format!(
        "
{outputs}

@fragment
fn fragment_main(varyings: Varyings) {returns} {{
    let header: vec4<u32> = table[0];
    let size: vec2<u32> = vec2<u32>(header.w >> 16u, header.w & 0xffffu);
    let pixel: vec2<u32> = vec2<u32>(varyings.position.xy);
    let thread: u32 = pixel.x + size.x * (pixel.y + size.y * varyings.hash_and_instance.y);
    let read: u32 = fragment_work(varyings.hash_and_instance.x, thread, size.x * size.y * header.z);
    let hash: u32 = fold(fold(read, thread), 0u);
    if thread != 0u && (hash >> 31u) == 0u {{ discard; }}
    {result}
}}"
    )
}
