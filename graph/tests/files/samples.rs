//! Graphs that several tests use.

use fenceline_graph::*;

/// Names that mean something to TOML, JSON, DOT, HTML or a terminal.
pub const AWKWARD_NAMES: &[&str] = &[
    "",
    "blur",
    "blur#2",
    "Blur",
    " blur ",
    "</script><script>alert(1)</script>",
    "<!--",
    "a \"quoted\" \\N name\\",
    "two\nlines\r\n\ttab",
    "\u{1b}[31m\0\u{7f}\u{85}\u{2028}\u{feff}",
    "&amp; 影 \u{1f3a8}",
    "[[pass]] = {}",
];

pub fn load(text: &str) -> Graph {
    FrameFile::parse("test", text).unwrap_or_else(|error| panic!("{error}\n{text}")).into_graph()
}

/// Compiles, and has every kind of step in its plan for three queues.
pub fn every_step() -> Graph {
    load(include_str!("every_step.toml"))
}

/// A pass for each awkward name, in a chain that changes queue, and a culled one.
pub fn awkward() -> Graph {
    let mut graph = Graph::new();
    graph.set_name(AWKWARD_NAMES[5]);
    let mut last = graph.buffer("input", BufferDesc::new(64).life(Life::Imported));
    for (index, name) in AWKWARD_NAMES.iter().enumerate() {
        let next = graph.buffer(name, 64);
        let queue = if index % 3 == 0 { Queue::Compute } else { Queue::Graphics };
        graph.compute(name).on(queue).read(last).overwrite(next).keep();
        last = next;
    }
    graph.compute(AWKWARD_NAMES[7]).write(last);
    graph
}

/// The project's frames, and the graphs above.
pub fn all() -> Vec<Graph> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../frames")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let frames = paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml"));
    let mut graphs: Vec<_> =
        frames.map(|path| FrameFile::load(path).unwrap().into_graph()).collect();
    assert!(graphs.len() >= 4);
    graphs.extend([every_step(), awkward(), Graph::new()]);
    graphs
}

/// Asserts that all that can be read back from two graphs is equal.
#[track_caller]
pub fn assert_same(found: &Graph, wanted: &Graph) {
    // As text, because NaN must equal NaN and 0.0 must not equal -0.0.
    let describe = |graph: &Graph| {
        let passes = (0..graph.passes().len() as u32).map(|id| graph.pass_name(PassId(id)));
        let resources =
            (0..graph.resources().len() as u32).map(|id| graph.resource_name(ResourceId(id)));
        let events = (0..graph.shared_event_count() as u32)
            .map(|id| graph.shared_event_name(SharedEventId(id)));
        let names: Vec<_> = passes.chain(resources).chain(events).chain([graph.name()]).collect();
        let clears: Vec<_> =
            (0..graph.uses().len()).map(|index| graph.clear_value(index)).collect();
        format!("{names:?}\n{clears:?}\n{:?}", graph.passes())
    };
    assert_eq!(describe(found), describe(wanted));
    assert_eq!(found.order(), wanted.order());
    assert_eq!(found.resources(), wanted.resources());
    assert_eq!(found.uses(), wanted.uses());
    assert_eq!(found.edges(), wanted.edges());
    assert_eq!(found.event_uses(), wanted.event_uses());
}
