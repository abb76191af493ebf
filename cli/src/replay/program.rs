//! The three graphs of a replay: one that fills what outlives a frame, the frame, and one that reads the results.

use fenceline_graph::{
    Access, Graph, Life, Pass, PassId, Range, Resource, ResourceDesc, ResourceId, SharedEventId,
    Stages, Usage, Use, UseInfo,
};

use super::cells::{self, Cells};
use super::error::Result;
use super::hash::mix;
use super::noise::Words;

/// The cells of buffers are padded to this, the largest offset alignment that a device may ask for.
/// A descriptor then covers its use's range exactly, and never a neighbour's bytes.
pub const CELL_ALIGNMENT: u64 = 256;

/// A graph, with an order in which its passes give what they declare.
pub struct Act {
    pub graph: Graph,
    pub sequence: Vec<PassId>,
}

impl Act {
    fn new(graph: Graph) -> Result<Self> {
        Ok(Self { sequence: graph.sequence()?, graph })
    }
}

/// What a replay runs. Resources, and the frame's passes and uses, have the numbers that they have in the file.
pub struct Program {
    /// Gives imported and history resources their fixed contents. It runs twice, once for each half.
    pub opening: Act,
    pub frame: Act,
    /// Reads each of `results` that is imported or history, with one pass for each.
    pub closing: Act,
    /// The written resources that outlive the frame.
    pub results: Vec<ResourceId>,
    /// What each resource must be created for. Empty if nothing uses it.
    pub usage: Vec<Usage>,
    /// What each buffer may hold.
    pub words: Vec<Words>,
    pub cells: Cells,
}

impl Program {
    /// `source` must be free of faults.
    pub fn new(source: &Graph) -> Result<Self> {
        let count = source.resources().len();
        let (mut usage, mut words) = (vec![Usage::NONE; count], vec![Words::Any; count]);
        let mut written = vec![false; count];
        for used in source.uses() {
            let at = used.resource.index();
            usage[at] |= used.access.usage();
            if used.format.is_some() {
                usage[at] |= Usage::OTHER_FORMAT;
            }
            written[at] |= used.access.is_write();
            words[at] = words[at].max(match used.access {
                Access::Index => Words::Indices,
                Access::Indirect => Words::Counts,
                _ => Words::Any,
            });
        }

        let padding = Padding::new(source);
        let mut resources = Graph::new();
        let mut results = Vec::new();
        for (at, info) in source.resources().iter().enumerate() {
            let id = ResourceId(at as u32);
            let life = stand_in_life(info.desc.life());
            let lasts = matches!(life, Life::Imported | Life::History);
            if lasts && !usage[at].is_empty() {
                usage[at] |= Usage::COPY_DST;
            }
            if written[at] && life.outlives_frame() {
                usage[at] |= final_read(&info.desc).usage();
                results.push(id);
            }
            let extra = if lasts { usage[at] } else { Usage::NONE };
            let name = source.resource_name(id);
            match info.desc {
                ResourceDesc::Image(mut desc) => {
                    (desc.life, desc.usage) = (life, extra);
                    resources.image(name, desc);
                }
                ResourceDesc::Buffer(mut desc) => {
                    (desc.life, desc.usage) = (life, extra);
                    desc.size = padding.moved(id, desc.size);
                    resources.buffer(name, desc);
                }
                // Nothing uses it, since the device was checked. It only holds its number.
                _ => _ = resources.buffer(name, CELL_ALIGNMENT),
            }
        }

        let [mut opening, mut closing, mut frame] = [(); 3].map(|()| resources.clone());
        for (at, info) in resources.resources().iter().enumerate() {
            let id = ResourceId(at as u32);
            let (whole, name) = (resources.handle(id), resources.resource_name(id));
            let life = info.desc.life();
            if matches!(life, Life::Imported | Life::History) && !usage[at].is_empty() {
                opening.graphics(&format!("fill {name}")).copy_over(whole);
            }
            if written[at] && matches!(life, Life::Imported | Life::History) {
                let read = narrowed(whole, info.desc.whole(), life == Life::History);
                let read = Use::new(read, final_read(&info.desc));
                closing.compute(&format!("read {name}")).keep().uses(read);
            }
        }
        declare_passes(source, &padding, &mut frame);

        let in_order = |graph: Graph| Act {
            sequence: (0..graph.passes().len() as u32).map(PassId).collect(),
            graph,
        };
        Ok(Self {
            cells: Cells::new(&frame),
            opening: in_order(opening),
            frame: Act::new(frame)?,
            closing: in_order(closing),
            results,
            usage,
            words,
        })
    }

    pub fn desc(&self, resource: ResourceId) -> &ResourceDesc {
        &self.frame.graph.resources()[resource.index()].desc
    }

    pub fn name(&self, resource: ResourceId) -> &str {
        self.frame.graph.resource_name(resource)
    }

    /// The resources that some pass uses.
    pub fn used(&self) -> impl Iterator<Item = ResourceId> {
        let ids = (0..self.usage.len() as u32).map(ResourceId);
        ids.filter(|id| !self.usage[id.index()].is_empty())
    }

    /// The results that the host reads after each frame.
    pub fn readbacks(&self) -> impl Iterator<Item = ResourceId> {
        self.results.iter().copied().filter(|&id| self.desc(id).life() == Life::Readback)
    }

    /// What the host puts in an upload buffer for a frame.
    pub fn fill_upload(&self, resource: ResourceId, number: u64, bytes: &mut [u8]) {
        self.words[resource.index()].fill(bytes, mix(resource.0.into(), number));
    }
}

fn stand_in_life(life: Life) -> Life {
    if life == Life::Swapchain { Life::Imported } else { life }
}

/// A multisampled image cannot be copied to a buffer.
fn final_read(desc: &ResourceDesc) -> Access {
    match desc.as_image() {
        Some(image) if image.samples > 1 => Access::Sampled,
        _ => Access::CopySrc,
    }
}

/// Where each cut of each buffer lies before and after its cells are padded.
struct Padding(Vec<Vec<(u64, u64)>>);

impl Padding {
    fn new(source: &Graph) -> Self {
        let pad = |cuts: Vec<u64>| {
            let moved = cuts.into_iter().scan((0, 0), |last: &mut (u64, u64), cut| {
                *last = (cut, last.1 + (cut - last.0).next_multiple_of(CELL_ALIGNMENT));
                Some(*last)
            });
            moved.collect()
        };
        Self(cells::cuts(source).into_iter().map(pad).collect())
    }

    fn moved(&self, resource: ResourceId, cut: u64) -> u64 {
        let cuts = &self.0[resource.index()];
        cuts[cuts.partition_point(|&(before, _)| before < cut)].1
    }
}

/// A handle to a part of a resource.
pub fn narrowed(whole: Resource, range: Range, previous: bool) -> Resource {
    match (whole, range) {
        (Resource::Image(image), Range::Image { aspects, mips, layers }) => {
            let image = image.aspect(aspects).mips(mips.first, mips.count);
            let image = image.layers(layers.first, layers.count);
            if previous { image.previous() } else { image }.into()
        }
        (Resource::Buffer(buffer), Range::Bytes { offset, size }) => {
            let buffer = buffer.bytes(offset, size);
            if previous { buffer.previous() } else { buffer }.into()
        }
        _ => whole,
    }
}

/// The use that a body performs. WGSL has only vertex shaders before rasterization, so they stand
/// in for the others; and a custom scope says nothing of how to perform it, so its access does.
fn stand_in_use(
    source: &Graph,
    used: &UseInfo,
    index: usize,
    padding: &Padding,
    frame: &Graph,
) -> Use {
    let range = match used.range {
        Range::Bytes { offset, size } => {
            let [start, end] = [offset, offset + size].map(|cut| padding.moved(used.resource, cut));
            Range::Bytes { offset: start, size: end - start }
        }
        image => image,
    };
    let resource = match (narrowed(frame.handle(used.resource), range, used.previous), used.format)
    {
        (Resource::Image(image), Some(format)) => image.viewed_as(format).into(),
        (resource, _) => resource,
    };
    let mut wanted = Use::new(resource, used.access);
    let mut shaders = used.scope.stages & Stages::SHADERS;
    if used.access.is_in_shaders() && (used.named_stages || used.custom) && !shaders.is_empty() {
        if shaders.intersects(Stages::PRE_RASTER) {
            shaders |= Stages::VERTEX;
        }
        wanted = wanted.in_stages(shaders);
    }
    if used.discard {
        wanted = wanted.discard();
    }
    if let Some(value) = source.clear_value(index) {
        wanted = wanted.clear(value);
    }
    if let Some(Resource::Image(image)) = used.source.map(|id| frame.handle(id)) {
        wanted = wanted.resolving(image);
    }
    wanted
}

fn declare_passes(source: &Graph, padding: &Padding, frame: &mut Graph) {
    frame.set_name(source.name());
    frame.set_order(source.order());
    let events: Vec<_> = (0..source.shared_event_count() as u32)
        .map(|id| frame.shared_event(source.shared_event_name(SharedEventId(id))))
        .collect();
    let mut event_uses = source.event_uses().iter().filter(|used| used.pass.is_some()).peekable();
    let mut passes: Vec<Pass> = Vec::new();
    for (at, info) in source.passes().iter().enumerate() {
        let id = PassId(at as u32);
        let uses: Vec<Use> = info
            .use_indices()
            .map(|index| stand_in_use(source, &source.uses()[index], index, padding, frame))
            .collect();
        let mut pass = uses
            .into_iter()
            .fold(frame.pass(source.pass_name(id), info.kind), |pass, wanted| pass.uses(wanted));
        if let Some(queue) = info.queue {
            pass = pass.on(queue);
        }
        if let Some(cost) = info.cost {
            pass = pass.cost(cost);
        }
        if info.keep {
            pass = pass.keep();
        }
        while let Some(used) = event_uses.next_if(|used| used.pass == Some(id)) {
            let event = events[used.event.index()];
            pass = if used.signal {
                pass.signal(event, used.value)
            } else {
                pass.wait(event, used.value)
            };
        }
        passes.push(pass.handle());
    }
    for (earlier, later) in source.edges() {
        frame.add_edge(passes[earlier.index()], passes[later.index()]);
    }
}
