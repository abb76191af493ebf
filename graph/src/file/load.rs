//! A frame file's tree to a graph.

use super::VERSION;
use super::error::{Fault, FileErrorKind};
use super::load_use::read_use;
use super::names::Directory;
use super::source::Place;
use super::tree::{Field, Node, Table, Value};
use crate::{
    BufferDesc, Dimension, EventUse, Graph, ImageDesc, PassId, ResourceId, SharedEventId, State,
    limits,
};

/// The lists of resources, in the order in which they are numbered, and what each holds.
pub(super) const RESOURCE_LISTS: [(&str, &str); 3] = [
    ("image", "image"),
    ("buffer", "buffer"),
    ("acceleration_structure", "acceleration structure"),
];

#[rustfmt::skip]
mod keys {
    pub const FILE: &[&str] = &[
        "name", "version", "order", "image", "buffer", "acceleration_structure", "shared_event", "pass", "edge",
    ];
    pub const IMAGE: &[&str] = &[
        "name", "format", "size", "mips", "layers", "samples", "life", "dimension", "general", "concurrent",
        "usage", "arrives", "leaves", "id", "index",
    ];
    pub const BUFFER: &[&str] = &["name", "size", "life", "concurrent", "usage", "arrives", "leaves", "id", "index"];
    pub const PASS: &[&str] = &["name", "kind", "uses", "queue", "cost", "keep", "after", "wait", "signal", "id"];
    pub const LEAVES: &[&str] = &["as", "queue", "stages", "access", "layout"];
    pub const ARRIVES: &[&str] = &["as", "queue", "stages", "access", "layout", "wait"];
}

/// Where each declaration stands, by id or index.
#[derive(Clone, Debug, Default)]
pub(super) struct Places {
    pub resources: Vec<Place>,
    pub passes: Vec<Place>,
    pub uses: Vec<Place>,
}

pub(super) fn graph<'t>(root: &'t Node<'t>) -> Result<(Graph, Places), Fault> {
    let root = Field::root(root);
    check_version(root)?;
    if let (Some(queues), None) = (root.peek("queues"), root.peek("pass")) {
        let message =
            "this is a saved plan, not a frame file; give the frame file that it was made from";
        return Err(queues.fault(FileErrorKind::UnknownKey, message));
    }
    let file = root.table("a frame file", keys::FILE)?;
    check_limits(file)?;
    let mut loader = Loader {
        graph: Graph::new(),
        places: Places::default(),
        resources: Directory::new("resource"),
        passes: Directory::new("pass"),
        events: Directory::new("shared event"),
        events_are_listed: file.get("shared_event").is_some(),
        signalled: Vec::new(),
        event_uses: Vec::new(),
    };
    loader.graph.set_name(file.or_default("name", Field::text)?);
    loader.graph.set_order(file.or_default("order", Field::word)?);
    for event in file.items("shared_event") {
        let event = event.table("a shared event", &["name", "id"])?;
        loader.add_event(event.need("name")?.text()?, reference(event)?);
    }
    loader.add_resources(file)?;
    loader.add_passes(file)?;
    loader.add_event_uses()?;
    Ok((loader.graph, loader.places))
}

/// Comes before all else, since a newer file may have keys that are unknown here.
pub(super) fn check_version(root: Field<'_>) -> Result<(), Fault> {
    let Some(field) = root.peek("version") else { return Ok(()) };
    match field.integer::<u64>() {
        Ok(1..=VERSION) => Ok(()),
        Ok(0) | Err(_) => Err(field.expected(&format!("the number {VERSION}"))),
        Ok(version) => {
            let message = format!(
                "the file has version {version}, and this Fenceline reads up to version {VERSION}; update Fenceline"
            );
            Err(field.fault(FileErrorKind::Version, message))
        }
    }
}

fn check_limits(file: Table<'_>) -> Result<(), Fault> {
    let resources = RESOURCE_LISTS.iter().flat_map(|(list, _)| file.items(list));
    let uses = file.items("pass").flat_map(|pass| {
        let lists = ["uses", "after", "wait", "signal"].into_iter();
        lists.filter_map(move |key| pass.peek(key)).flat_map(Field::items)
    });
    let first_too_many = [
        (file.items("pass").nth(limits::PASSES), limits::PASSES, "passes"),
        (resources.into_iter().nth(limits::RESOURCES), limits::RESOURCES, "resources"),
        (uses.chain(file.items("edge")).nth(limits::USES), limits::USES, "uses and edges"),
    ];
    for (field, limit, noun) in first_too_many {
        if let Some(field) = field {
            let message =
                format!("the file has more than the limit of {limit} {noun}; split the graph");
            return Err(field.fault(FileErrorKind::TooLarge, message));
        }
    }
    Ok(())
}

/// What the rest of the file calls a declaration.
fn reference(declaration: Table<'_>) -> Result<&str, Fault> {
    declaration.get("id").map_or_else(|| declaration.need("name"), Ok)?.text()
}

/// Puts each item that states an `index` there, and the others in the free places, in order.
fn arrange<'t, T>(items: Vec<(Option<Field<'t>>, T)>) -> Result<Vec<T>, Fault> {
    let mut slots: Vec<Option<T>> = items.iter().map(|_| None).collect();
    let (count, mut unnumbered) = (slots.len(), Vec::new());
    for (index, item) in items {
        let Some(index) = index else {
            unnumbered.push(item);
            continue;
        };
        match slots.get_mut(index.integer::<u32>()? as usize) {
            Some(slot @ None) => *slot = Some(item),
            _ => {
                return Err(index.expected(&format!(
                    "a number below {count} that no other has, or no `index`"
                )));
            }
        }
    }
    let mut unnumbered = unnumbered.into_iter();
    Ok(slots.into_iter().filter_map(|slot| slot.or_else(|| unnumbered.next())).collect())
}

struct PendingEventUse {
    at: Place,
    used: EventUse,
    import: Option<ResourceId>,
}

struct Loader<'t> {
    graph: Graph,
    places: Places,
    resources: Directory<'t>,
    passes: Directory<'t>,
    events: Directory<'t>,
    /// Without a list of shared events, naming one declares it.
    events_are_listed: bool,
    /// The latest value that each shared event was raised to.
    signalled: Vec<u64>,
    event_uses: Vec<(Option<Field<'t>>, PendingEventUse)>,
}

impl<'t> Loader<'t> {
    fn add_event(&mut self, name: &str, reference: &'t str) {
        self.graph.shared_event(name);
        self.events.add(reference);
        self.signalled.push(0);
    }

    fn add_resources(&mut self, file: Table<'t>) -> Result<(), Fault> {
        let listed = RESOURCE_LISTS.iter().flat_map(|&(list, noun)| {
            file.items(list).map(move |field| (field.peek("index"), (noun, field)))
        });
        for (noun, field) in arrange(listed.collect())? {
            self.add_resource(noun, field)
                .map_err(|fault| fault.on_resource(noun, field.peek_text("name")))?;
        }
        Ok(())
    }

    fn add_resource(&mut self, noun: &str, field: Field<'t>) -> Result<(), Fault> {
        let table = match noun {
            "image" => field.table("an image", keys::IMAGE)?,
            "buffer" => field.table("a buffer", keys::BUFFER)?,
            _ => field.table("an acceleration structure", keys::BUFFER)?,
        };
        let name = table.need("name")?.text()?;
        let id = match noun {
            "image" => self.graph.image(name, read_image(table)?).id(),
            "buffer" => self.graph.buffer(name, read_buffer(table)?).id(),
            _ => self.graph.acceleration_structure(name, read_buffer(table)?).id(),
        };
        self.resources.add(reference(table)?);
        self.places.resources.push(table.at);
        if let Some(state) =
            table.optional("arrives", |state| state.table("a state", keys::ARRIVES))?
        {
            self.graph.arrives(self.graph.handle(id), read_state(state)?);
            state.optional("wait", |wait| self.read_event_use(wait, None, Some(id), false))?;
        }
        if let Some(state) =
            table.optional("leaves", |state| state.table("a state", keys::LEAVES))?
        {
            self.graph.leaves(self.graph.handle(id), read_state(state)?);
        }
        Ok(())
    }

    fn add_passes(&mut self, file: Table<'t>) -> Result<(), Fault> {
        for pass in file.items("pass") {
            self.add_pass(pass).map_err(|fault| fault.in_pass(pass.peek_text("name")))?;
        }
        // An edge may name a pass that is declared later.
        for (later, pass) in file.items("pass").enumerate() {
            for earlier in pass.peek("after").into_iter().flat_map(Field::items) {
                let earlier = self
                    .passes
                    .find(earlier)
                    .map_err(|fault| fault.in_pass(pass.peek_text("name")))?;
                self.graph.edges.push((PassId(earlier), PassId(later as u32)));
            }
        }
        for edge in file.items("edge") {
            let edge = edge.table("an edge", &["earlier", "later"])?;
            let end = |key| self.passes.find(edge.need(key)?).map(PassId);
            self.graph.edges.push((end("earlier")?, end("later")?));
        }
        Ok(())
    }

    fn add_pass(&mut self, field: Field<'t>) -> Result<(), Fault> {
        let table = field.table("a pass", keys::PASS)?;
        let mut builder = self.graph.pass(table.need("name")?.text()?, table.need("kind")?.word()?);
        if let Some(queue) = table.optional("queue", Field::word)? {
            builder = builder.on(queue);
        }
        if let Some(cost) = table.optional("cost", Field::number)? {
            builder = builder.cost(cost);
        }
        if table.flag("keep")? {
            builder = builder.keep();
        }
        let pass = builder.handle().id();
        self.passes.add(reference(table)?);
        self.places.passes.push(table.at);
        for used in table.items("uses") {
            let wanted = read_use(&self.graph, &self.resources, used)?;
            self.graph.add_use(pass, wanted);
            self.places.uses.push(used.at());
        }
        for (key, signal) in [("wait", false), ("signal", true)] {
            for used in table.items(key) {
                self.read_event_use(used, Some(pass), None, signal)?;
            }
        }
        Ok(())
    }

    fn read_event_use(
        &mut self,
        field: Field<'t>,
        pass: Option<PassId>,
        import: Option<ResourceId>,
        signal: bool,
    ) -> Result<(), Fault> {
        let (name, value) = if let Value::Table(_) = field.value() {
            let table = field.table("a use of a shared event", &["event", "value", "index"])?;
            (table.need("event")?, table.optional("value", Field::integer)?)
        } else {
            (field, None)
        };
        if !self.events_are_listed && !self.events.contains(name.text()?) {
            self.add_event(name.text()?, name.text()?);
        }
        let event = SharedEventId(self.events.find(name)?);
        let latest = &mut self.signalled[event.index()];
        let value = value.unwrap_or(latest.saturating_add(signal.into()).max(1));
        if signal {
            *latest = value;
        }
        let used = EventUse { event, pass, signal, value };
        self.event_uses
            .push((field.peek("index"), PendingEventUse { at: field.at(), used, import }));
        Ok(())
    }

    fn add_event_uses(&mut self) -> Result<(), Fault> {
        let mut latest_pass = None;
        for PendingEventUse { at, used, import } in arrange(std::mem::take(&mut self.event_uses))? {
            // The API cannot declare any other order, so nothing else expects one.
            if let Some(pass) = used.pass.filter(|_| used.pass < latest_pass) {
                let message = "`index` puts this use of a shared event after one of a later pass; remove the `index` keys";
                let fault = Fault::new(FileErrorKind::BadValue, at, message);
                return Err(fault.in_pass(Some(self.graph.pass_name(pass))));
            }
            latest_pass = latest_pass.max(used.pass);
            let event = self.graph.shared_event_handle(used.event);
            let index = self.graph.add_event_use(event, used.pass, used.signal, used.value);
            if let Some(import) = import {
                self.graph.resources[import.index()].arrives_after = index;
            }
        }
        Ok(())
    }
}

/// The dimension of an image that states none.
pub(super) fn usual_dimension(size: [u32; 3]) -> Dimension {
    if size[2] == 1 { Dimension::D2 } else { Dimension::D3 }
}

/// The layers of an image that states none.
pub(super) fn usual_layers(dimension: Dimension) -> u32 {
    if dimension == Dimension::Cube { 6 } else { 1 }
}

fn read_image(table: Table<'_>) -> Result<ImageDesc, Fault> {
    const SHAPE: &str = "[width, height] or [width, height, depth]";
    let format = table.need("format")?.format()?;
    let size = table.need("size")?;
    let size = if size.items().len() == 2 {
        size.array(SHAPE, Field::integer).map(|[width, height]| [width, height, 1])?
    } else {
        size.array(SHAPE, Field::integer)?
    };
    let dimension = table.optional("dimension", Field::word)?.unwrap_or(usual_dimension(size));
    Ok(ImageDesc {
        format,
        dimension,
        size,
        mips: table.optional("mips", Field::integer)?.unwrap_or(1),
        layers: table.optional("layers", Field::integer)?.unwrap_or(usual_layers(dimension)),
        samples: table.optional("samples", Field::integer)?.unwrap_or(1),
        life: table.or_default("life", Field::word)?,
        general: table.flag("general")?,
        concurrent: table.flag("concurrent")?,
        usage: table.or_default("usage", Field::set)?,
    })
}

fn read_buffer(table: Table<'_>) -> Result<BufferDesc, Fault> {
    Ok(BufferDesc {
        size: table.need("size")?.integer()?,
        life: table.or_default("life", Field::word)?,
        concurrent: table.flag("concurrent")?,
        usage: table.or_default("usage", Field::set)?,
    })
}

fn read_state(table: Table<'_>) -> Result<State, Fault> {
    let queue = table.or_default("queue", Field::word)?;
    let mut state = match table.optional("as", Field::word)? {
        Some(access) => State::new(access, queue),
        None => State { queue, ..State::undefined() },
    };
    state.scope.stages = table.optional("stages", Field::set)?.unwrap_or(state.scope.stages);
    state.scope.access = table.optional("access", Field::set)?.unwrap_or(state.scope.access);
    state.layout = table.optional("layout", Field::word)?.unwrap_or(state.layout);
    Ok(state)
}
