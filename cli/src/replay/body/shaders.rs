//! The draws and dispatches of a body.

use fenceline_graph::{Access, Aspects, Dimension, Format, ImageDesc, Span, Stages};

use super::attachments::DRAWN_EDGE;
use super::share::Share;
use super::{Author, Body, spread};
use crate::replay::cells::{Cell, Part};
use crate::replay::formats::Scalar;
use crate::replay::hash::mix;
use crate::replay::shape::{
    Action, EVIDENCE_BYTES, GROUP_SIZE, Kind, SAMPLES, Shape, Slot, Stage, View, Work,
};

/// The most cells of one use that are read as vertices, indices or indirect arguments.
const FIXED_FUNCTION_CELLS: usize = 4;
/// The most windows of one use that are bound as uniform buffers.
const UNIFORM_WINDOWS: usize = 4;
/// The fewest vertex buffers that a device takes.
const VERTEX_BUFFERS: usize = 16;
/// The invocations of the smallest indirect dispatch, which has four groups each way.
const MOST_THREADS: u32 = 64 * GROUP_SIZE;

/// The part of a resource that a descriptor covers.
#[derive(Clone, Copy)]
pub enum Window {
    Bytes { offset: u64, size: u64 },
    View { view: View, format: Format, aspect: Aspects, mip: u32, layers: Span },
}

pub struct Binding {
    pub slot: Slot,
    /// The use's index in its pass.
    pub index: usize,
    pub window: Window,
    /// Its rows of the table, as `common.wgsl` describes them.
    rows: Vec<[u32; 4]>,
}

/// A use's index, and an offset in its buffer.
pub type Input = (usize, u64);

#[derive(Clone, Copy)]
pub enum Launch {
    /// So many groups, or instances of one triangle.
    Direct(u32),
    Indirect(Input),
    /// So many indices.
    Indexed(Input, u32),
}

/// One draw or dispatch.
pub struct Call {
    pub shape: Shape,
    pub launch: Launch,
    pub bindings: Vec<Binding>,
    pub vertices: Vec<Input>,
    /// The offset and size of its table in the scratch buffer.
    pub table: (u64, u64),
    /// The same of its evidence.
    pub evidence: (u64, u64),
}

impl Author<'_> {
    /// One call does all of the shaders' accesses, unless the device cannot bind so many at once.
    /// Indices and indirect arguments that it cannot take get a small call each.
    pub(super) fn add_calls(&mut self, body: &mut Body, shares: &[Share]) {
        let draws = body.rendering.is_some();
        let mut bindings = Vec::new();
        let (mut vertices, mut launches) = (Vec::new(), Vec::new());
        for share in shares {
            let inputs =
                spread(&share.reads, FIXED_FUNCTION_CELLS).filter_map(|cell| match cell.part {
                    Part::Bytes { offset, .. } => Some((share.index, offset)),
                    Part::Texels(_) => None,
                });
            match share.used.access {
                Access::Vertex => vertices.extend(inputs),
                Access::Indirect => launches.extend(inputs.map(Launch::Indirect)),
                // The evidence is the set of indices, so that there must be few of them.
                Access::Index => launches.extend(inputs.map(|input| Launch::Indexed(input, 3))),
                access if access.is_in_shaders() => {
                    for stage in stages(share, draws, body.pass.index()) {
                        self.bind(&mut bindings, share, stage, mix(body.seed, share.index as u64));
                    }
                }
                _ => {}
            }
        }
        // Passes that list like uses in another order share a pipeline.
        bindings.sort_by_key(|binding| binding.slot);

        let mut vertices = vertices.chunks(VERTEX_BUFFERS).peekable();
        let mut must_draw = body.rendering.as_ref().is_some_and(|rendering| !rendering.is_own);
        while must_draw || !bindings.is_empty() || vertices.peek().is_some() {
            let mut room = self.gpu.descriptor_room();
            let fits = |binding: &mut Binding| room.take(binding.slot.kind);
            let bindings = bindings.extract_if(.., fits).collect();
            let indirect = if draws { None } else { launches.pop() };
            self.add_main_call(body, bindings, vertices.next().unwrap_or(&[]), indirect);
            must_draw = false;
        }
        for launch in launches {
            let attachments =
                body.rendering.as_ref().map(|rendering| rendering.attachments.untested());
            let shape = Shape { work: Work::Probe, attachments, slots: Vec::new() };
            self.push_call(body, shape, launch, vec![[0; 4]], Vec::new(), &[]);
        }
    }

    fn add_main_call(
        &mut self,
        body: &mut Body,
        bindings: Vec<Binding>,
        vertices: &[Input],
        indirect: Option<Launch>,
    ) {
        let threads = |stage: Stage| {
            let writes = bindings
                .iter()
                .filter(|it| it.slot.stage == stage && it.slot.action != Action::Read);
            let elements: u64 = writes.map(|binding| u64::from(binding.rows[0][0])).sum();
            elements.div_ceil(1024).clamp(1, MOST_THREADS.into()) as u32
        };
        let seed = mix(body.seed, body.calls.len() as u64) as u32;
        let (header, launch) = match &body.rendering {
            Some(rendering) => {
                let (width, height) = (rendering.drawn.width, rendering.drawn.height);
                let drawn = threads(Stage::Fragment).div_ceil(width * height);
                let instances = threads(Stage::Vertex).div_ceil(3).max(drawn);
                ([seed, instances, drawn, width << 16 | height], Launch::Direct(instances))
            }
            None => {
                let groups = threads(Stage::Compute).div_ceil(GROUP_SIZE);
                ([seed, groups, 0, 0], indirect.unwrap_or(Launch::Direct(groups)))
            }
        };
        let mut table = vec![header];
        for binding in &bindings {
            table.extend(&binding.rows);
        }
        let shape = Shape {
            work: Work::Main { vertex_buffers: vertices.len() as u32 },
            attachments: body.rendering.as_ref().map(|rendering| rendering.attachments.clone()),
            slots: bindings.iter().map(|binding| binding.slot).collect(),
        };
        self.push_call(body, shape, launch, table, bindings, vertices);
    }

    fn push_call(
        &mut self,
        body: &mut Body,
        shape: Shape,
        launch: Launch,
        rows: Vec<[u32; 4]>,
        bindings: Vec<Binding>,
        vertices: &[Input],
    ) {
        let size = size_of_val(rows.as_slice()) as u64;
        let table = (self.needs.reserve(size), size);
        self.needs.tables.push((table.0, rows));
        let evidence = (body.add_evidence(self.needs, EVIDENCE_BYTES, u32::MAX), EVIDENCE_BYTES);
        body.calls.push(Call {
            shape,
            launch,
            bindings,
            vertices: vertices.to_vec(),
            table,
            evidence,
        });
    }

    /// Adds the descriptors through which `stage` performs a use.
    fn bind(&self, bindings: &mut Vec<Binding>, share: &Share, stage: Stage, seed: u64) {
        let cells = |keeps: bool| -> Vec<Cell> {
            share
                .writes
                .iter()
                .filter(|write| write.keeps == keeps)
                .map(|write| write.cell)
                .collect()
        };
        let modifies = share.used.access == Access::StorageReadWrite;
        let image = self.program.desc(share.resource()).as_image();
        for (action, keeps, cells) in [
            (Action::Read, false, share.untouched.clone()),
            (Action::Write, false, cells(false)),
            (if modifies { Action::Modify } else { Action::Write }, true, cells(true)),
        ] {
            let mut found = Vec::new();
            for run in cells.chunk_by(|left, right| adjoin(left, right, image)) {
                let mut add = |kind, window, rows| {
                    found.push(Binding {
                        slot: Slot { stage, kind, action },
                        index: share.index,
                        window,
                        rows,
                    });
                };
                let job = Job { share, run, action, keeps, seed };
                match image {
                    Some(desc) => self.bind_texels(job, desc, &mut add),
                    None => self.bind_bytes(job, &mut add),
                }
            }
            if share.used.access == Access::Uniform {
                let kept: Vec<usize> =
                    spread(&(0..found.len()).collect::<Vec<_>>(), UNIFORM_WINDOWS).collect();
                found = (found.into_iter().enumerate())
                    .filter(|(at, _)| kept.contains(at))
                    .map(|(_, it)| it)
                    .collect();
            }
            bindings.append(&mut found);
        }
    }

    fn bind_bytes(&self, job: Job<'_>, add: &mut impl FnMut(Kind, Window, Vec<[u32; 4]>)) {
        let limits = &self.gpu.limits;
        let (kind, most) = match job.share.used.access {
            Access::Uniform => (Kind::Uniform, Kind::UNIFORM_BYTES),
            Access::Sampled => (Kind::TexelBuffer, u64::from(limits.max_texel_buffer_elements) * 4),
            _ => (Kind::Storage, limits.max_storage_buffer_range.into()),
        };
        let most = most.min(1 << 27) & !255;
        let bounds = |cell: &Cell| match cell.part {
            Part::Bytes { offset, size } => (offset, offset + size),
            Part::Texels(_) => unreachable!("a buffer has only bytes"),
        };
        let (first, end) = (bounds(&job.run[0]).0, bounds(&job.run[job.run.len() - 1]).1);
        for offset in (first..end).step_by(most as usize) {
            let size = most.min(end - offset);
            let rows = if job.action == Action::Read {
                let readable: Vec<(u64, u64)> =
                    (job.run.iter().filter(|cell| self.defined[cell.id]))
                        .map(bounds)
                        .map(|(start, end)| (start.max(offset), end.min(offset + size)))
                        .filter(|(start, end)| start < end)
                        .collect();
                samples(&readable, job.seed, |(start, end), hash| {
                    [((start - offset + hash % (end - start)) / 4) as u32, 0, 0, 0]
                })
            } else {
                let [mask, base] = self.program.words[job.share.resource().index()].mask_and_base();
                vec![[(size / 4) as u32, job.keeps.into(), mask, base]]
            };
            add(kind, Window::Bytes { offset, size }, rows);
        }
    }

    fn bind_texels(
        &self,
        job: Job<'_>,
        desc: &ImageDesc,
        add: &mut impl FnMut(Kind, Window, Vec<[u32; 4]>),
    ) {
        let Part::Texels(first) = job.run[0].part else { unreachable!("an image has only texels") };
        let format = job.share.used.format.unwrap_or(desc.format);
        let view = match desc.dimension {
            Dimension::D3 => View::Volume,
            _ if desc.samples > 1 => View::Multisampled,
            _ => View::Array,
        };
        let kind = match job.share.used.access {
            Access::Sampled => Kind::Sampled(view, Scalar::of(format, first.aspect)),
            _ => Kind::StorageImage(view, format),
        };
        let [width, height, slices] = desc.mip_size(first.mip);
        // An image has at most one of slices and samples, which shaders see as its third axis.
        let depth = slices * desc.samples;
        let layers = Span::new(first.layer, job.run.len() as u32);
        let rows = if job.action == Action::Read {
            let readable: Vec<u32> =
                (0..layers.count).filter(|&at| self.defined[job.run[at as usize].id]).collect();
            samples(&readable, job.seed, |layer, hash| {
                // Half of the samples lie where draws leave their marks.
                let edge = if hash & 1 == 0 { DRAWN_EDGE } else { u32::MAX };
                let pick = |axis: u64, count: u32| (mix(hash, axis) % u64::from(count)) as u32;
                [pick(0, width.min(edge)), pick(1, height.min(edge)), layer + pick(2, depth), 0]
            })
        } else {
            vec![[width * height * depth * layers.count, job.keeps.into(), width, height]]
        };

        add(
            kind,
            Window::View { view, format, aspect: first.aspect, mip: first.mip, layers },
            rows,
        );
    }
}

/// One thing to do to a run of adjoining cells.
#[derive(Clone, Copy)]
struct Job<'a> {
    share: &'a Share,
    run: &'a [Cell],
    action: Action,
    keeps: bool,
    seed: u64,
}

/// Every declared stage reads. Only one writes, since two would race.
fn stages(share: &Share, draws: bool, pass: usize) -> Vec<Stage> {
    if !draws {
        return vec![Stage::Compute];
    }
    let all = [(Stages::VERTEX, Stage::Vertex), (Stages::FRAGMENT, Stage::Fragment)];
    let declared = all.into_iter().filter(|(stages, _)| share.used.scope.stages.contains(*stages));
    let stages: Vec<Stage> = declared.map(|(_, stage)| stage).collect();
    if share.used.access.is_write() {
        vec![stages[(pass + share.index) % stages.len()]]
    } else {
        stages
    }
}

/// Whether one descriptor can cover both cells. WGSL has no multisampled arrays.
fn adjoin(left: &Cell, right: &Cell, image: Option<&ImageDesc>) -> bool {
    left.id + 1 == right.id
        && image.is_none_or(|desc| desc.samples == 1)
        && !matches!(right.part, Part::Texels(at) if at.layer == 0)
}

/// [`SAMPLES`] places, taken from the pieces in turn. If there are none, the first place is read and
/// ignored, so that validation still sees the access.
fn samples<T: Copy>(pieces: &[T], seed: u64, place: impl Fn(T, u64) -> [u32; 4]) -> Vec<[u32; 4]> {
    if pieces.is_empty() {
        return vec![[0, 0, 0, 1]; SAMPLES];
    }
    let pieces: Vec<T> = spread(pieces, SAMPLES).collect();
    let turns = pieces.iter().cycle().take(SAMPLES).enumerate();
    turns.map(|(at, &piece)| place(piece, mix(seed, at as u64))).collect()
}
