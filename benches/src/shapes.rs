//! Graphs of any size whose shapes make a careless compiler quadratic.

use fenceline::{Buffer, BufferDesc, Format, Graph, ImageDesc, Life, Queue};

pub struct Shape {
    pub name: &'static str,
    /// Declares exactly this many passes, none of which is culled.
    declare: fn(&mut Graph, usize),
}

impl Shape {
    pub fn graph(&self, passes: usize) -> Graph {
        let mut graph = Graph::new();
        graph.set_name(self.name);
        (self.declare)(&mut graph, passes.max(4));
        graph
    }
}

pub const ALL: [Shape; 9] = [
    Shape { name: "chain", declare: chain },
    Shape { name: "fan-in", declare: fan_in },
    Shape { name: "fan-out", declare: fan_out },
    Shape { name: "read-by-all", declare: read_by_all },
    Shape { name: "byte-ranges", declare: byte_ranges },
    Shape { name: "layers-and-mips", declare: layers_and_mips },
    Shape { name: "alive-together", declare: alive_together },
    Shape { name: "three-queues", declare: three_queues },
    Shape { name: "random", declare: random },
];

const PICTURE: ImageDesc = ImageDesc::new(Format::R8G8B8A8_UNORM, [64, 64]);

fn name(noun: &str, index: usize) -> String {
    format!("{noun}-{index}")
}

/// A number that looks random, and is the same in every run.
fn scatter(index: usize) -> usize {
    ((index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize
}

/// Transients of many sizes, so that packing them is real work.
fn buffers(graph: &mut Graph, count: usize) -> Vec<Buffer> {
    let size = |index| 256 * (1 + scatter(index) as u64 % 64);
    (0..count).map(|index| graph.buffer(&name("buffer", index), size(index))).collect()
}

/// Each pass samples what the one before it wrote.
fn chain(graph: &mut Graph, passes: usize) {
    let mut source = graph.image("source", PICTURE.life(Life::Imported));
    for index in 0..passes {
        let target = graph.image(&name("image", index), PICTURE);
        graph.compute(&name("pass", index)).keep().sample(source).overwrite(target);
        source = target;
    }
}

/// The last pass reads what all the others wrote.
fn fan_in(graph: &mut Graph, passes: usize) {
    let parts = buffers(graph, passes - 1);
    for (index, &part) in parts.iter().enumerate() {
        graph.compute(&name("pass", index)).overwrite(part);
    }
    parts.iter().fold(graph.compute("gather").keep(), |pass, &part| pass.read(part));
}

/// All passes read what the first wrote.
fn fan_out(graph: &mut Graph, passes: usize) {
    let source = graph.image("source", PICTURE);
    graph.compute("produce").overwrite(source);
    for (index, target) in buffers(graph, passes - 1).into_iter().enumerate() {
        graph.compute(&name("pass", index)).keep().sample(source).overwrite(target);
    }
}

/// A chain in which every pass also reads one buffer, which the last pass writes.
fn read_by_all(graph: &mut Graph, passes: usize) {
    let shared = graph.buffer("shared", BufferDesc::new(256).life(Life::Imported));
    let mut source = shared;
    for (index, target) in buffers(graph, passes - 1).into_iter().enumerate() {
        graph.compute(&name("pass", index)).uniform(shared).read(source).overwrite(target);
        source = target;
    }
    graph.compute("update").read(source).write(shared);
}

/// Each pass writes its own range of one buffer, in a scattered order, and reads another's.
fn byte_ranges(graph: &mut Graph, passes: usize) {
    let buffer = graph.buffer("ranges", BufferDesc::new(256 * passes as u64).life(Life::Imported));
    let mut places: Vec<u64> = (0..passes as u64).collect();
    places.sort_by_key(|&place| scatter(place as usize));
    let range = |index: usize| buffer.bytes(256 * places[index], 256);
    for index in 0..passes - 1 {
        let other = if index == 0 { 1 } else { scatter(index) % index };
        graph.compute(&name("pass", index)).read(range(other)).overwrite(range(index));
    }
    graph.compute("whole").keep().read(buffer);
}

/// Passes build the mips of scattered layers of one image, and the last samples all of it.
fn layers_and_mips(graph: &mut Graph, passes: usize) {
    const LAYERS: u32 = 2048;
    const MIPS: u32 = 12;
    let desc = ImageDesc::new(Format::R8_UNORM, [2048, 2048]).layers(LAYERS).mips(MIPS);
    let image = graph.image("array", desc.life(Life::Imported));
    for index in 0..passes - 1 {
        let (turn, mip) = (index as u32 / (MIPS - 1), index as u32 % (MIPS - 1));
        let layer = image.layer(turn * 739 % LAYERS);
        graph.compute(&name("pass", index)).sample(layer.mip(mip)).overwrite(layer.mip(mip + 1));
    }
    graph.compute("whole").keep().sample(image);
}

/// The first half of a chain writes transients that the second half reads in a scattered order.
fn alive_together(graph: &mut Graph, passes: usize) {
    let token = graph.buffer("token", BufferDesc::new(4).life(Life::Imported));
    let mut held = buffers(graph, passes / 2);
    for (index, &buffer) in held.iter().enumerate() {
        graph.compute(&name("write", index)).modify(token).overwrite(buffer);
    }
    held.sort_by_key(|buffer| scatter(scatter(buffer.id().index())));
    for (index, &buffer) in held.iter().cycle().take(passes - held.len()).enumerate() {
        graph.compute(&name("read", index)).modify(token).read(buffer);
    }
}

/// Copies go round the three queues, and each reads the latest image of both other queues.
fn three_queues(graph: &mut Graph, passes: usize) {
    let images: Vec<_> = (0..passes).map(|at| graph.image(&name("image", at), PICTURE)).collect();
    for (index, &target) in images.iter().enumerate() {
        let pass = graph.transfer(&name("pass", index)).on(Queue::ALL[index % 3]).keep();
        let sources = &images[index.saturating_sub(2)..index];
        sources.iter().fold(pass, |pass, &source| pass.copy_from(source)).copy_over(target);
    }
}

/// Each pass, on one of two queues, reads a recent result and any earlier one.
fn random(graph: &mut Graph, passes: usize) {
    let results = buffers(graph, passes);
    graph.compute("first").overwrite(results[0]);
    for index in 1..passes {
        let (recent, any) = (index - 1 - scatter(index) % index.min(8), scatter(index * 3) % index);
        let pass =
            graph.compute(&name("pass", index)).on(Queue::ALL[scatter(index * 5) % 2]).keep();
        pass.read(results[recent]).read(results[any]).overwrite(results[index]);
    }
}
