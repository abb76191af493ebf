//! Stand-in pass bodies.
//!
//! A body holds no barrier: a barrier's scopes reach the commands of other passes, and could stand
//! in for one that the plan lacks. So a body's commands never depend on each other. Whatever a body
//! reads leaves *evidence* in memory of its own, which the [ledger](super::ledger) carries on to all
//! that the body writes.

mod attachments;
mod copies;
mod record;
mod shaders;
mod share;

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use fenceline_graph::{Access, Graph, ImageDesc, PassId, PassKind, Range, ResourceId, UseInfo};

pub use self::record::{Bound, Recorder, subresources};
use self::share::Share;
use super::cells::Subresource;
use super::device::Gpu;
use super::hash::mix;
use super::noise::Words;
use super::program::Program;

/// What one pass does in one frame.
pub struct Body {
    pub pass: PassId,
    /// A hash of the pass's index and the frame's number.
    pub seed: u64,
    /// The cells that it reads.
    pub reads: Vec<usize>,
    /// The cells that it writes, and whether each keeps some of what it held.
    pub writes: Vec<(usize, bool)>,
    /// Where what it read ends up.
    pub evidence: Vec<Evidence>,
    /// The occlusion query that counts what passed its depth and stencil tests.
    pub query: Option<u32>,
    /// Its copies of multisampled images.
    pub twins: Vec<Twin>,
    /// Whether it was recorded, as that of a culled pass is not.
    pub has_run: AtomicBool,
    copies: Vec<copies::Transfer>,
    rendering: Option<attachments::Rendering>,
    calls: Vec<shaders::Call>,
}

/// Bytes of the scratch buffer that tell what a body read.
#[derive(Clone, Copy)]
pub struct Evidence {
    pub offset: u64,
    pub size: u64,
    /// The bits of each word that count.
    pub mask: u32,
}

/// An image that takes a copy of a multisampled one, which no buffer can.
pub struct Twin {
    /// Its index in [`Needs::twins`].
    pub image: usize,
    /// Samples it, once the frame is over.
    pub reader: Body,
}

/// The helper resources that some bodies need. No two bodies write the same part of one.
#[derive(Default)]
pub struct Needs {
    pub scratch_bytes: u64,
    /// What the scratch buffer starts with, by offset. The rest is zero.
    pub tables: Vec<(u64, Vec<[u32; 4]>)>,
    pub noise_bytes: BTreeMap<Words, u64>,
    pub queries: u32,
    pub twins: Vec<ImageDesc>,
}

impl Needs {
    fn reserve(&mut self, size: u64) -> u64 {
        // A multiple of every descriptor alignment and every texel size.
        const ALIGNMENT: u64 = 768;
        let offset = self.scratch_bytes;
        self.scratch_bytes += size.next_multiple_of(ALIGNMENT);
        offset
    }
}

/// Makes the bodies of one frame, in an order that gives what the passes declare.
pub struct Author<'a> {
    pub gpu: &'a Gpu,
    pub program: &'a Program,
    /// Whether each cell holds anything. No body reads one that does not, or leaves part of one unwritten.
    pub defined: &'a mut [bool],
    pub needs: &'a mut Needs,
    /// The frame's number.
    pub number: u64,
    /// How often history has swapped.
    pub turn: u64,
}

impl Author<'_> {
    pub fn body(&mut self, graph: &Graph, pass: PassId) -> Body {
        let shares = self.share_out(graph.uses_of(pass));
        let mut body = Body::new(pass, mix(mix(0, pass.0.into()), self.number));
        for share in &shares {
            body.reads.extend(share.reads.iter().map(|cell| cell.id));
            body.writes.extend(share.writes.iter().map(|write| (write.cell.id, write.keeps)));
        }
        self.add_copies(&mut body, &shares);
        let kind = graph.passes()[pass.index()].kind;
        let copies = |share: &Share| matches!(share.used.access, Access::CopySrc | Access::CopyDst);
        if kind == PassKind::Graphics && !shares.iter().all(copies) {
            self.add_rendering(&mut body, &shares);
        }
        self.add_calls(&mut body, &shares);

        for &(cell, _) in &body.writes {
            self.defined[cell] = true;
        }
        self.forget_unrendered(graph, pass, &shares);
        body
    }

    /// The description of a resource that is known to be an image.
    fn image(&self, resource: ResourceId) -> ImageDesc {
        *self.program.desc(resource).as_image().expect("only images have subresources")
    }
}

impl Body {
    fn new(pass: PassId, seed: u64) -> Self {
        Self {
            pass,
            seed,
            reads: Vec::new(),
            writes: Vec::new(),
            evidence: Vec::new(),
            query: None,
            twins: Vec::new(),
            has_run: AtomicBool::new(false),
            copies: Vec::new(),
            rendering: None,
            calls: Vec::new(),
        }
    }

    /// Reserves scratch memory for evidence, and returns its offset.
    fn add_evidence(&mut self, needs: &mut Needs, size: u64, mask: u32) -> u64 {
        let offset = needs.reserve(size);
        self.evidence.push(Evidence { offset, size, mask });
        offset
    }
}

/// The first subresource of an image's use, and its number of layers.
fn first_subresource(used: &UseInfo) -> (Subresource, u32) {
    let Range::Image { aspects, mips, layers } = used.range else {
        unreachable!("only images have subresources")
    };
    (Subresource { aspect: aspects, mip: mips.first, layer: layers.first }, layers.count)
}

/// At most `limit` of `items`, evenly spread, with the first and the last.
fn spread<T: Copy>(items: &[T], limit: usize) -> impl Iterator<Item = T> {
    let count = items.len().min(limit);
    (0..count).map(move |at| items[at * (items.len() - 1) / (count - 1).max(1)])
}
