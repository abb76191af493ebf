//! The verifier accepts the plans of shapes that are quadratic for a naive one.

use std::time::Instant;

use fenceline_graph::{
    BufferDesc, Format, Graph, ImageDesc, Life, Options, Order, Queue, Schedule, Target, verify,
};

/// Declares about this many passes.
type Shape = fn(&mut Graph, u64);

const SHAPES: [(&str, Shape); 10] = [
    ("chain", |graph, count| {
        let mut last =
            graph.image("first", ImageDesc::new(Format::R8_UNORM, [64, 64]).life(Life::Imported));
        for _ in 0..count {
            let next = graph.image("next", ImageDesc::new(Format::R8_UNORM, [64, 64]));
            graph.compute("link").sample(last).overwrite(next).keep();
            last = next;
        }
    }),
    ("fan-in, all alive together", |graph, count| {
        let parts: Vec<_> = (0..count).map(|_| graph.buffer("part", 256)).collect();
        parts.iter().for_each(|&part| _ = graph.compute("make").overwrite(part));
        parts.iter().fold(graph.compute("gather").keep(), |pass, &part| pass.read(part));
    }),
    ("fan-out, read by every pass", |graph, count| {
        let source = graph.buffer("source", 256);
        graph.compute("make").overwrite(source);
        for _ in 0..count {
            let own = graph.buffer("own", 256);
            graph.compute("use").read(source).overwrite(own).keep();
        }
    }),
    ("slices written, then read whole", |graph, count| {
        let data = graph.buffer("data", 8 * count);
        (0..count / 2)
            .for_each(|slice| _ = graph.compute("write").overwrite(data.bytes(16 * slice, 16)));
        (0..count / 2).for_each(|_| _ = graph.compute("read").read(data).keep());
    }),
    ("slices whose memory small buffers take", |graph, count| {
        let data = graph.buffer("data", 128 * count);
        let done = graph.buffer("done", 256);
        (0..count / 2)
            .for_each(|slice| _ = graph.compute("write").overwrite(data.bytes(256 * slice, 256)));
        graph.compute("read").read(data).overwrite(done);
        for _ in 0..count / 2 {
            let own = graph.buffer("own", 256);
            graph.compute("use").read(done).overwrite(own).keep();
        }
    }),
    ("2,048 layers of 12 mips", |graph, count| {
        let image = graph
            .image("array", ImageDesc::new(Format::R8_UNORM, [2048, 2048]).all_mips().layers(2048));
        for index in 0..count as u32 {
            let (layer, mip) = (image.layer(index / 12 % 2048), index % 12);
            let pass = graph.compute("mip").overwrite(layer.mip(mip)).keep();
            mip.checked_sub(1).into_iter().fold(pass, |pass, above| pass.sample(layer.mip(above)));
        }
        graph.compute("read").sample(image).keep();
    }),
    ("dense traffic between three queues", |graph, count| {
        let mut images = vec![
            graph.image("first", ImageDesc::new(Format::R8_UNORM, [64, 64]).life(Life::History)),
        ];
        for index in 0..count as usize {
            let next = graph.image("next", ImageDesc::new(Format::R8_UNORM, [64, 64]));
            let pass = graph.transfer("copy").on(Queue::ALL[index % 3]).copy_over(next).keep();
            images.iter().rev().take(2).fold(pass, |pass, &image| pass.copy_from(image));
            images.push(next);
        }
    }),
    ("modifiers reversed by edges", |graph, count| {
        graph.set_order(Order::Any);
        let data = graph.buffer("data", BufferDesc::new(256).life(Life::Imported));
        let passes: Vec<_> =
            (0..count).map(|_| graph.compute("modify").modify(data).handle()).collect();
        passes.windows(2).for_each(|pair| graph.add_edge(pair[1], pair[0]));
    }),
    ("modifiers far apart on a chain of edges", |graph, count| {
        graph.set_order(Order::Any);
        let desc = BufferDesc::new(256).life(Life::Imported);
        let all: Vec<_> = (0..count / 2).map(|_| graph.buffer("data", desc)).collect();
        let passes: Vec<_> = all
            .iter()
            .chain(&all)
            .map(|&data| graph.compute("modify").modify(data).handle())
            .collect();
        passes.windows(2).for_each(|pair| graph.add_edge(pair[1], pair[0]));
    }),
    ("shared events on every pass", |graph, count| {
        let (out, back) = (graph.shared_event("out"), graph.shared_event("back"));
        (1..=count)
            .for_each(|value| _ = graph.compute("talk").wait(back, value).signal(out, value));
    }),
];

/// `FENCELINE_PASSES` sets the size. The times are printed for people; nothing depends on them.
#[test]
fn hard_shapes_verify() {
    let count = std::env::var("FENCELINE_PASSES").map_or(1000, |text| text.parse().unwrap());
    for (name, shape) in SHAPES {
        let mut graph = Graph::new();
        shape(&mut graph, count);
        let times = [Schedule::FewestStops, Schedule::Serial].map(|schedule| {
            let options = Options::new().schedule(schedule).verify(false);
            let start = Instant::now();
            let plan = graph.compile_with(&Target::three_queues(), &options).unwrap();
            let compiled = start.elapsed();
            verify(&graph, &plan)
                .unwrap_or_else(|findings| panic!("{name}, {schedule}: {findings}"));
            format!(
                "{schedule}: compile {compiled:8.2?}, verify {:8.2?}",
                start.elapsed() - compiled
            )
        });
        println!("{name:40} {}", times.join("; "));
    }
}
