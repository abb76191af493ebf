//! A plan's JSON to a plan.
//!
//! This makes sure that the plan is about the given graph, and that each number in it refers to
//! something. Whether the plan is right is for the verifier to say.

use std::path::Path;

use super::error::{Fault, FileError, FileErrorKind};
use super::load::check_version;
use super::load_use::{read_scope, read_span};
use super::names::Directory;
use super::source::Source;
use super::tree::{Field, Table};
use crate::print::labels::shortened;
use crate::{
    Boundary, Dependency, EventId, FenceId, Graph, Heap, Memory, PassId, Placement, Plan,
    PlannedResource, PlannedUse, QueuePlan, Range, ResourceId, Resting, Step, Target, Transfer,
};

#[rustfmt::skip]
mod keys {
    pub const PLAN: &[&str] = &[
        "version", "name", "queues", "culled", "culled_reasons", "memory", "events", "fences", "target",
        "resources", "passes", "boundaries", "estimate",
    ];
    pub const TARGET: &[&str] = &[
        "graphics_family", "compute_family", "transfer_family", "coarse_transfers", "separate_depth_stencil",
        "buffer_image_granularity", "max_allocation", "event_price", "ownership_price",
    ];
    pub const DEPENDENCY: &[&str] = &[
        "resource", "resource_index", "aspect", "mips", "layers", "bytes", "previous", "hazard", "from", "to",
        "previous_frame", "frames_back", "src", "dst", "global", "old_layout", "new_layout", "transfer",
    ];
    pub const BOUNDARY: &[&str] =
        &["resource", "resource_index", "aspect", "mips", "layers", "bytes", "previous", "entry", "exit"];
    pub const MEMORY: &[&str] = &["bytes", "unaliased_bytes", "peak_live_bytes", "heaps", "placements"];
    pub const STEPS: &[(&str, &[&str])] = &[
        ("pass",          &["op", "pass", "name"]),
        ("barrier",       &["op", "dependencies"]),
        ("update_fence",  &["op", "fence", "stages"]),
        ("wait_fence",    &["op", "fence", "dependencies"]),
        ("signal_event",  &["op", "event", "stages"]),
        ("wait_event",    &["op", "event", "previous_frame", "frames_back", "stages", "reasons"]),
        ("wait_shared",   &["op", "shared_event", "value", "event_use", "stages"]),
        ("signal_shared", &["op", "shared_event", "value", "event_use"]),
        ("acquire_image", &["op", "resource", "resource_index", "stages"]),
        ("present",       &["op", "resource", "resource_index"]),
        ("read_back",     &["op", "resource", "resource_index", "layout"]),
    ];
}

impl Plan {
    /// Reads a plan of `graph` that [`json`](Self::json) wrote. It has not been verified.
    ///
    /// # Errors
    /// If the file cannot be read, is not a saved plan, or is the plan of another graph.
    pub fn load(path: impl AsRef<Path>, graph: &Graph) -> Result<Self, FileError> {
        read(&Source::read(path.as_ref())?, graph)
    }

    /// As [`load`](Self::load), from the contents of a file that messages call `name`.
    ///
    /// # Errors
    /// If the contents are not a saved plan, or are the plan of another graph.
    pub fn parse(name: &str, contents: impl AsRef<[u8]>, graph: &Graph) -> Result<Self, FileError> {
        read(&Source::decode(name, contents.as_ref())?, graph)
    }
}

fn read(source: &Source, graph: &Graph) -> Result<Plan, FileError> {
    source
        .tree()
        .and_then(|root| read_plan(Field::root(&root), graph))
        .map_err(|fault| fault.in_source(source))
}

fn all<'t, T>(
    table: Table<'t>,
    key: &'static str,
    read: impl FnMut(Field<'t>) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    table.items(key).map(read).collect()
}

fn other_graph(field: Field<'_>, difference: String) -> Fault {
    let message =
        format!("{difference}; give the frame file that the plan was made from, or plan again");
    field.fault(FileErrorKind::OtherGraph, message)
}

/// A number that refers to one of `count` things.
fn number(field: Field<'_>, count: usize, noun: &str) -> Result<u32, Fault> {
    let number: u32 = field.integer()?;
    if (number as usize) < count {
        return Ok(number);
    }
    let message = format!(
        "there is no {noun} {number}, since there are {count}; correct the number, or plan again"
    );
    Err(field.fault(FileErrorKind::UnknownName, message))
}

fn check_name(
    name: Option<Field<'_>>,
    noun: &str,
    number: u32,
    in_graph: &str,
) -> Result<(), Fault> {
    match name {
        Some(name) if name.text()? != in_graph && name.text()? != shortened(in_graph) => {
            let (in_plan, in_graph) = (shortened(name.text()?), shortened(in_graph));
            Err(other_graph(
                name,
                format!("{noun} {number} is {in_plan:?} in the plan and {in_graph:?} in the graph"),
            ))
        }
        _ => Ok(()),
    }
}

fn check_count(list: Field<'_>, nouns: &str, in_graph: usize) -> Result<(), Fault> {
    match list.items().len() {
        in_plan if in_plan == in_graph => Ok(()),
        in_plan => Err(other_graph(
            list,
            format!("the number of {nouns} is {in_plan} in the plan and {in_graph} in the graph"),
        )),
    }
}

fn read_plan(root: Field<'_>, graph: &Graph) -> Result<Plan, Fault> {
    check_version(root)?;
    if let (Some(passes), None) = (root.peek("pass"), root.peek("queues")) {
        let message =
            "this is a frame file, not a saved plan; `fenceline plan --format json` makes one";
        return Err(passes.fault(FileErrorKind::UnknownKey, message));
    }
    let table = root.table("a saved plan", keys::PLAN)?;
    let queues = table.need("queues")?;
    let (resources, uses) = (read_resources(table, graph)?, read_uses(table, graph)?);
    // Whoever walks the plan keeps state for each event and fence, so a count must not be wild.
    let steps: usize =
        queues.items().filter_map(|queue| queue.peek("steps")).map(|list| list.items().len()).sum();
    let count = |key| {
        let field = table.need(key)?;
        let count: u32 = field.integer()?;
        if count as usize <= steps + 1024 {
            Ok(count)
        } else {
            Err(field.expected("the number that the steps use"))
        }
    };
    let mut reader = Reader {
        graph,
        names: Directory::new("resource"),
        events: count("events")?,
        fences: count("fences")?,
    };
    graph.resource_names.iter().for_each(|&name| reader.names.add(graph.text(name)));
    let mut culled = all(table, "culled", |pass| reader.pass(pass))?;
    culled.sort_unstable();
    Ok(Plan {
        target: read_target(table.need("target")?)?,
        queues: all(table, "queues", |queue| {
            let queue = queue.table("a queue", &["kind", "steps"])?;
            Ok(QueuePlan {
                kind: queue.need("kind")?.word()?,
                steps: all(queue, "steps", |step| reader.step(step))?,
            })
        })?,
        culled,
        events: reader.events,
        fences: reader.fences,
        uses,
        resources,
        boundaries: all(table, "boundaries", |boundary| reader.boundary(boundary))?,
        memory: reader.memory(table.need("memory")?)?,
    })
}

fn read_resources(plan: Table<'_>, graph: &Graph) -> Result<Vec<PlannedResource>, Fault> {
    check_count(plan.need("resources")?, "resources", graph.resources.len())?;
    let read = |(field, id): (Field<'_>, u32)| {
        let table = field.table("a resource", &["name", "usage", "concurrent"])?;
        check_name(table.get("name"), "resource", id, graph.resource_name(ResourceId(id)))?;
        Ok(PlannedResource {
            usage: table.or_default("usage", Field::set)?,
            concurrent: table.flag("concurrent")?,
        })
    };
    plan.items("resources").zip(0..).map(read).collect()
}

fn read_uses(plan: Table<'_>, graph: &Graph) -> Result<Vec<PlannedUse>, Fault> {
    check_count(plan.need("passes")?, "passes", graph.passes.len())?;
    let mut uses = Vec::with_capacity(graph.uses.len());
    for (field, id) in plan.items("passes").zip(0..) {
        let (table, name) =
            (field.table("a pass", &["name", "uses"])?, graph.pass_name(PassId(id)));
        check_name(table.get("name"), "pass", id, name)?;
        check_count(table.need("uses")?, "uses", graph.uses_of(PassId(id)).len())
            .map_err(|fault| fault.in_pass(Some(name)))?;
        for used in table.items("uses") {
            let used = used.table("a use", &["layout", "load", "store"])?;
            uses.push(PlannedUse {
                layout: used.or_default("layout", Field::word)?,
                load: used.or_default("load", Field::word)?,
                store: used.or_default("store", Field::word)?,
            });
        }
    }
    Ok(uses)
}

fn read_target(field: Field<'_>) -> Result<Target, Fault> {
    let (table, usual) = (field.table("a target", keys::TARGET)?, Target::one_queue());
    Ok(Target {
        graphics_family: table.need("graphics_family")?.integer()?,
        compute_family: table.optional("compute_family", Field::integer)?,
        transfer_family: table.optional("transfer_family", Field::integer)?,
        coarse_transfers: table.flag("coarse_transfers")?,
        separate_depth_stencil: table.flag("separate_depth_stencil")?,
        buffer_image_granularity: table
            .optional("buffer_image_granularity", Field::integer)?
            .unwrap_or(1),
        max_allocation: table.optional("max_allocation", Field::integer)?.unwrap_or(u64::MAX),
        event_price: table.optional("event_price", Field::number)?.unwrap_or(usual.event_price),
        ownership_price: table
            .optional("ownership_price", Field::number)?
            .unwrap_or(usual.ownership_price),
    })
}

fn read_range(table: Table<'_>) -> Result<Range, Fault> {
    if ["aspect", "mips", "layers"].into_iter().any(|key| table.get(key).is_some()) {
        let (mips, layers) = (read_span(table.need("mips")?)?, read_span(table.need("layers")?)?);
        return Ok(Range::Image { aspects: table.need("aspect")?.set()?, mips, layers });
    }
    let [offset, size] =
        table.or_default("bytes", |bytes| bytes.array("[offset, size]", Field::integer))?;
    Ok(Range::Bytes { offset, size })
}

fn read_frames_back(table: Table<'_>) -> Result<u8, Fault> {
    Ok(table
        .optional("frames_back", Field::integer)?
        .unwrap_or(table.flag("previous_frame")?.into()))
}

fn read_resting(field: Field<'_>) -> Result<Resting, Fault> {
    let table = field.table("a state", &["layout", "queue"])?;
    Ok(Resting {
        layout: table.or_default("layout", Field::word)?,
        queue: table.need("queue")?.word()?,
    })
}

struct Reader<'g> {
    graph: &'g Graph,
    names: Directory<'g>,
    events: u32,
    fences: u32,
}

impl Reader<'_> {
    fn pass(&self, field: Field<'_>) -> Result<PassId, Fault> {
        number(field, self.graph.passes.len(), "pass").map(PassId)
    }

    /// By its number, or else by its name.
    fn resource(&self, table: Table<'_>) -> Result<ResourceId, Fault> {
        let Some(index) = table.get("resource_index") else {
            return self.names.find(table.need("resource")?).map(ResourceId);
        };
        let id = ResourceId(number(index, self.graph.resources.len(), "resource")?);
        check_name(table.get("resource"), "resource", id.0, self.graph.resource_name(id))?;
        Ok(id)
    }

    fn step(&self, field: Field<'_>) -> Result<Step, Fault> {
        let op = field.peek("op").ok_or_else(|| field.expected("a step, which has an `op`"))?;
        let &(op, keys) = op.choice("step", keys::STEPS.iter().map(|step| (step, step.0)))?;
        let table = field.table("this step", keys)?;
        let stages = || table.need("stages")?.set();
        let fence = || number(table.need("fence")?, self.fences as usize, "fence").map(FenceId);
        let event = || number(table.need("event")?, self.events as usize, "event").map(EventId);
        let event_use = || {
            number(table.need("event_use")?, self.graph.event_uses.len(), "use of a shared event")
        };
        let dependencies = |key| all(table, key, |dependency| self.dependency(dependency));
        Ok(match op {
            "pass" => {
                let pass = self.pass(table.need("pass")?)?;
                check_name(table.get("name"), "pass", pass.0, self.graph.pass_name(pass))?;
                Step::Pass { pass }
            }
            "barrier" => Step::Barrier { dependencies: dependencies("dependencies")? },
            "update_fence" => Step::UpdateFence { fence: fence()?, stages: stages()? },
            "wait_fence" => {
                Step::WaitFence { fence: fence()?, dependencies: dependencies("dependencies")? }
            }
            "signal_event" => Step::SignalEvent { event: event()?, stages: stages()? },
            "wait_event" => Step::WaitEvent {
                event: event()?,
                frames_back: read_frames_back(table)?,
                stages: stages()?,
                reasons: dependencies("reasons")?,
            },
            "wait_shared" => Step::WaitShared { event_use: event_use()?, stages: stages()? },
            "signal_shared" => Step::SignalShared { event_use: event_use()? },
            "acquire_image" => {
                Step::AcquireImage { resource: self.resource(table)?, stages: stages()? }
            }
            "present" => Step::Present { resource: self.resource(table)? },
            _ => Step::ReadBack {
                resource: self.resource(table)?,
                layout: table.need("layout")?.word()?,
            },
        })
    }

    fn dependency(&self, field: Field<'_>) -> Result<Dependency, Fault> {
        let table = field.table("a dependency", keys::DEPENDENCY)?;
        let named = table.get("resource").or(table.get("resource_index"));
        Ok(Dependency {
            range: read_range(table)?,
            src: read_scope(table.need("src")?)?,
            dst: read_scope(table.need("dst")?)?,
            resource: named.map(|_| self.resource(table)).transpose()?,
            from: table.optional("from", |pass| self.pass(pass))?,
            to: table.optional("to", |pass| self.pass(pass))?,
            hazard: table.need("hazard")?.word()?,
            frames_back: read_frames_back(table)?,
            previous: table.flag("previous")?,
            global: table.flag("global")?,
            old_layout: table.or_default("old_layout", Field::word)?,
            new_layout: table.or_default("new_layout", Field::word)?,
            transfer: table.optional("transfer", |transfer| {
                let transfer = transfer.table("a transfer", &["from", "to"])?;
                Ok(Transfer {
                    from: transfer.need("from")?.word()?,
                    to: transfer.need("to")?.word()?,
                })
            })?,
        })
    }

    fn boundary(&self, field: Field<'_>) -> Result<Boundary, Fault> {
        let table = field.table("a boundary", keys::BOUNDARY)?;
        Ok(Boundary {
            range: read_range(table)?,
            resource: self.resource(table)?,
            previous: table.flag("previous")?,
            entry: table.optional("entry", read_resting)?,
            exit: read_resting(table.need("exit")?)?,
        })
    }

    fn memory(&self, field: Field<'_>) -> Result<Memory, Fault> {
        let table = field.table("the memory", keys::MEMORY)?;
        let heaps = all(table, "heaps", |heap| {
            let heap = heap.table("a heap", &["size", "alignment", "memory_types", "dedicated"])?;
            Ok(Heap {
                size: heap.need("size")?.integer()?,
                alignment: heap.need("alignment")?.integer()?,
                memory_types: heap.need("memory_types")?.integer()?,
                dedicated: heap.flag("dedicated")?,
            })
        })?;
        let placements = all(table, "placements", |placed| {
            let placed = placed
                .table("a placement", &["resource", "resource_index", "heap", "offset", "size"])?;
            Ok(Placement {
                resource: self.resource(placed)?,
                heap: number(placed.need("heap")?, heaps.len(), "heap")?,
                offset: placed.need("offset")?.integer()?,
                size: placed.need("size")?.integer()?,
            })
        })?;
        Ok(Memory {
            bytes: table.need("bytes")?.integer()?,
            unaliased_bytes: table.need("unaliased_bytes")?.integer()?,
            peak_live_bytes: table.need("peak_live_bytes")?.integer()?,
            heaps,
            placements,
        })
    }
}
