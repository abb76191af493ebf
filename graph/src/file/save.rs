//! A graph to a frame file. A key that has its default value is left out.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::error::{FileError, FileErrorKind};
use super::load::{RESOURCE_LISTS, usual_dimension, usual_layers};
use super::load_use::usual_color_key;
use super::source::has_json_extension;
use crate::declare::graph::Name;
use crate::print::data::{Data, Record, Syntax};
use crate::print::phrases::stage_names;
use crate::{
    ClearValue, Error, Graph, Layout, Life, Order, PassId, Range, ResourceDesc, ResourceId, State,
};

impl Graph {
    /// The graph as a frame file in TOML. Loading that gives the same graph, with the same ids, even
    /// if it does not compile.
    ///
    /// # Errors
    /// If the graph was given another graph's handle, which a file cannot express.
    pub fn to_toml(&self) -> Result<String, Error> {
        let mut out = String::new();
        let write_entry = |out: &mut String, key: &str, value: &Data<'_>| {
            out.extend([key, " = "]);
            value.write(out, Syntax::Toml, 0);
            out.push('\n');
        };
        for (key, value) in &Saver::new(self)?.file().0 {
            let Data::Lines(tables) = value else {
                write_entry(&mut out, key, value);
                continue;
            };
            for table in tables {
                out.extend(["\n[[", key, "]]\n"]);
                if let Data::Table(Record(entries)) = table {
                    entries.iter().for_each(|(key, value)| write_entry(&mut out, key, value));
                }
            }
        }
        Ok(out)
    }

    /// As [`to_toml`](Self::to_toml), in JSON.
    ///
    /// # Errors
    /// If the graph was given another graph's handle, which a file cannot express.
    pub fn to_json(&self) -> Result<String, Error> {
        Ok(Saver::new(self)?.file().json())
    }

    /// Writes the graph to a frame file: JSON if `path` ends in `.json`, and otherwise TOML.
    ///
    /// # Errors
    /// As [`to_toml`](Self::to_toml), or if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        let path = path.as_ref();
        let failure = |kind, message| FileError::whole(kind, &path.display().to_string(), message);
        let text = if has_json_extension(path) { self.to_json() } else { self.to_toml() };
        let text =
            text.map_err(|error| failure(FileErrorKind::Graph(error.clone()), error.to_string()))?;
        std::fs::write(path, text).map_err(|error| {
            failure(FileErrorKind::Io(error.kind()), format!("cannot write the file: {error}"))
        })
    }
}

/// Names, with an `id` for each that an earlier one has taken.
struct References<'g> {
    names: Vec<&'g str>,
    ids: HashMap<usize, String>,
}

impl<'g> References<'g> {
    fn new(graph: &'g Graph, names: &[Name]) -> Self {
        let names: Vec<&str> = names.iter().map(|&name| graph.text(name)).collect();
        let taken: HashSet<&str> = names.iter().copied().collect();
        let (mut counts, mut ids) = (HashMap::new(), HashMap::new());
        for (index, &name) in names.iter().enumerate() {
            let count = counts.entry(name).or_insert(0u64);
            *count += 1;
            if *count > 1 {
                while taken.contains(&*format!("{name}#{count}")) {
                    *count += 1;
                }
                ids.insert(index, format!("{name}#{count}"));
            }
        }
        Self { names, ids }
    }

    fn declare(&self, index: usize) -> Record<'_> {
        Record::new()
            .with("name", self.names[index])
            .with_some("id", self.ids.get(&index).map(String::as_str))
    }

    fn refer(&self, index: usize) -> &str {
        self.ids.get(&index).map_or(self.names[index], String::as_str)
    }
}

struct Saver<'g> {
    graph: &'g Graph,
    resources: References<'g>,
    passes: References<'g>,
    events: References<'g>,
    /// The `index` of each use of a shared event. Empty if loading puts them in their order without.
    event_indices: Vec<usize>,
}

/// A word by itself, and any other number of them as a list.
fn words<'d>(names: impl IntoIterator<Item = &'static str>) -> Data<'d> {
    match names.into_iter().collect::<Vec<_>>()[..] {
        [one] => one.into(),
        ref all => Data::list(all.iter().copied()),
    }
}

/// An index into [`RESOURCE_LISTS`].
fn list_of(desc: &ResourceDesc) -> usize {
    match desc {
        ResourceDesc::Image(_) => 0,
        ResourceDesc::Buffer(_) => 1,
        ResourceDesc::AccelerationStructure(_) => 2,
    }
}

impl<'g> Saver<'g> {
    fn new(graph: &'g Graph) -> Result<Self, Error> {
        if let Some(fault) = &graph.fault {
            return Err(fault.clone());
        }
        let of_imports =
            graph.resources.iter().filter_map(|info| Some(info.arrives_after? as usize));
        let mut of_passes: Vec<usize> = (0..graph.event_uses.len())
            .filter(|&index| graph.event_uses[index].pass.is_some())
            .collect();
        of_passes
            .sort_by_key(|&index| (graph.event_uses[index].pass, graph.event_uses[index].signal));
        let mut as_loaded: Vec<usize> = of_imports.chain(of_passes).collect();
        let mut event_indices = Vec::new();
        if !as_loaded.is_sorted() {
            // The wait of an import that a later one replaced is not saved, and leaves no gap.
            as_loaded.sort_unstable();
            event_indices.resize(graph.event_uses.len(), 0);
            as_loaded.iter().enumerate().for_each(|(rank, &index)| event_indices[index] = rank);
        }
        Ok(Self {
            graph,
            resources: References::new(graph, &graph.resource_names),
            passes: References::new(graph, &graph.pass_names),
            events: References::new(graph, &graph.event_names),
            event_indices,
        })
    }

    fn file(&self) -> Record<'_> {
        let graph = self.graph;
        let mut lists: [Vec<Data<'_>>; 3] = Default::default();
        let numbered = !graph.resources.is_sorted_by_key(|info| list_of(&info.desc));
        for (index, info) in graph.resources.iter().enumerate() {
            lists[list_of(&info.desc)]
                .push(self.resource(index).with_if(numbered, "index", index).into());
        }
        // `after` loads pass by pass, so edges from the first that is out of that order stand apart.
        let in_order = graph.edges.chunk_by(|a, b| a.1 <= b.1).next().unwrap_or_default();
        let edges = graph.edges[in_order.len()..].iter().map(|(earlier, later)| {
            let refer = |pass: &PassId| self.passes.refer(pass.index());
            Record::new().with("earlier", refer(earlier)).with("later", refer(later)).into()
        });
        let mut event_uses = vec![Vec::new(); graph.passes.len()];
        for (index, used) in graph.event_uses.iter().enumerate() {
            if let Some(pass) = used.pass {
                event_uses[pass.index()].push(index);
            }
        }
        let passes = event_uses
            .iter()
            .zip(0..)
            .map(|(events, id)| self.pass(PassId(id), in_order, events).into());
        let events = (0..graph.event_names.len()).map(|index| self.events.declare(index).into());
        let file = Record::new()
            .with("version", super::VERSION)
            .with_if(!graph.name().is_empty(), "name", graph.name())
            .with_if(graph.order != Order::Declared, "order", graph.order.name());
        (RESOURCE_LISTS.iter().map(|list| list.0).zip(lists))
            .chain([
                ("shared_event", events.collect()),
                ("pass", passes.collect()),
                ("edge", edges.collect()),
            ])
            .fold(file, |file, (key, list)| file.with_if(!list.is_empty(), key, Data::Lines(list)))
    }

    fn resource(&self, index: usize) -> Record<'_> {
        let info = &self.graph.resources[index];
        let (record, desc) = (self.resources.declare(index), &info.desc);
        let record = match desc {
            ResourceDesc::Image(image) => record
                .with("format", image.format.name())
                .with(
                    "size",
                    Data::list(image.size.into_iter().take(if image.size[2] == 1 { 2 } else { 3 })),
                )
                .with_if(
                    image.dimension != usual_dimension(image.size),
                    "dimension",
                    image.dimension.name(),
                )
                .with_if(image.mips != 1, "mips", image.mips)
                .with_if(image.layers != usual_layers(image.dimension), "layers", image.layers)
                .with_if(image.samples != 1, "samples", image.samples)
                .with_flag("general", image.general),
            ResourceDesc::Buffer(buffer) | ResourceDesc::AccelerationStructure(buffer) => {
                record.with("size", buffer.size)
            }
        };
        let wait = info.arrives_after.map(|index| self.event_use(index as usize));
        record
            .with_if(desc.life() != Life::Transient, "life", desc.life().name())
            .with_flag("concurrent", desc.is_concurrent())
            .with_if(!desc.extra_usage().is_empty(), "usage", words(desc.extra_usage().names()))
            .with_some(
                "arrives",
                info.arrives.map(|arrives| state(arrives).with_some("wait", wait)),
            )
            .with_some("leaves", info.leaves.map(state))
    }

    fn event_use(&self, index: usize) -> Record<'_> {
        let used = &self.graph.event_uses[index];
        Record::new()
            .with("event", self.events.refer(used.event.index()))
            .with("value", used.value)
            .with_some("index", self.event_indices.get(index).copied())
    }

    fn pass(&self, pass: PassId, edges: &[(PassId, PassId)], event_uses: &[usize]) -> Record<'_> {
        let info = &self.graph.passes[pass.index()];
        let after = &edges[edges.partition_point(|edge| edge.1 < pass)
            ..edges.partition_point(|edge| edge.1 <= pass)];
        let events = |signal: bool| {
            let indices =
                event_uses.iter().filter(|&&index| self.graph.event_uses[index].signal == signal);
            let list: Vec<_> = indices.map(|&index| self.event_use(index).into()).collect();
            (!list.is_empty()).then_some(Data::List(list))
        };
        let uses = Data::lines(info.use_indices().map(|index| self.used(pass, index)));
        (self.passes.declare(pass.index()))
            .with("kind", info.kind.name())
            .with_some("queue", info.queue.map(|queue| queue.name()))
            .with_some("cost", info.cost)
            .with_flag("keep", info.keep)
            .with_if(
                !after.is_empty(),
                "after",
                Data::list(after.iter().map(|edge| self.passes.refer(edge.0.index()))),
            )
            .with_some("wait", events(false))
            .with_some("signal", events(true))
            .with_if(!info.use_indices().is_empty(), "uses", uses)
    }

    fn used(&self, pass: PassId, index: usize) -> Record<'_> {
        let (graph, used) = (self.graph, &self.graph.uses[index]);
        let refer = |resource: ResourceId| self.resources.refer(resource.index());
        // The stages that were named are lost where they have no effect.
        let has_effect = used.access.is_in_shaders() && !used.custom;
        let shaders =
            if has_effect { used.scope.stages } else { graph.passes[pass.index()].kind.shaders() };
        let record = Record::new()
            .with("resource", refer(used.resource))
            .with("as", used.access.name())
            .with_some("in", used.named_stages.then(|| words(stage_names(shaders))));
        let record = match (used.range, graph.range_as(graph.handle(used.resource), used.access)) {
            (range, usual) if Some(range) == usual => record,
            (
                Range::Image { aspects, mips, layers },
                Some(Range::Image { aspects: a, mips: m, layers: l }),
            ) => record
                .with_if(mips != m, "mips", mips)
                .with_if(layers != l, "layers", layers)
                .with_if(aspects != a, "aspect", words(aspects.names())),
            (Range::Bytes { offset, size }, _) => record.with("bytes", Data::list([offset, size])),
            (Range::Image { .. }, _) => record,
        };
        let format = used
            .format
            .or(graph.resources[used.resource.index()].desc.as_image().map(|image| image.format));
        record
            .with_flag("discard", used.discard && !used.clear)
            .with_flag("previous", used.previous)
            .with_some(
                "clear",
                graph.clear_value(index).map(|value| clear(value, usual_color_key(format))),
            )
            .with_some("view_format", used.format.map(|format| format.name()))
            .with_some("source", used.source.map(refer))
            .with_some("custom", used.custom.then_some(used.scope))
    }
}

fn state<'d>(state: State) -> Record<'d> {
    Record::new()
        .with("queue", state.queue.name())
        .with_if(!state.scope.stages.is_empty(), "stages", words(stage_names(state.scope.stages)))
        .with_if(!state.scope.access.is_empty(), "access", words(state.scope.access.names()))
        .with_if(state.layout != Layout::Undefined, "layout", state.layout.name())
}

fn clear<'d>(value: ClearValue, usual_key: &str) -> Data<'d> {
    let (key, color) = match value {
        ClearValue::Float(color) => ("float", Data::list(color)),
        ClearValue::Uint(color) => ("uint", Data::list(color)),
        ClearValue::Sint(color) => ("sint", Data::list(color)),
        ClearValue::DepthStencil(depth, 0) => return depth.into(),
        ClearValue::DepthStencil(depth, stencil) => {
            return Record::new().with("depth", depth).with("stencil", stencil).into();
        }
    };
    if key == usual_key { color } else { Record::new().with(key, color).into() }
}
