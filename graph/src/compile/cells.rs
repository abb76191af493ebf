//! Cuts each resource into cells, at the edges of the ranges that are used.
//!
//! A resource's cells form a grid of planes (aspects), rows (runs of mips) and columns (runs of layers
//! or bytes). Nearly every resource is used through one range, and is one cell.

use std::ops;

use smallvec::SmallVec;

use super::NONE;
use super::culling::Live;
use crate::error::Site;
use crate::{
    Access, Aspects, Error, ErrorKind, Graph, Layout, Life, Range, ResourceId, Span, Target,
    UseInfo, limits,
};

/// From this many cells on, equal reads are worth handling as one.
pub(super) const MANY_CELLS: usize = 32;

/// The cells of one resource.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    /// The range of the only cell, if the resource is not cut.
    range: Range,
    pub first: u32,
    /// The number of cells, or 0 if nothing uses the resource. The `previous` half of a history
    /// resource has as many again, straight after these.
    pub count: u32,
    /// An index into [`Cells::cuts`].
    cuts: u32,
    pub life: Life,
    pub is_image: bool,
    /// Whether it is an import that is only sampled, or only read if it is a buffer, with no stated state.
    pub never_changes: bool,
    /// Whether some use has one aspect of cells that have two.
    pub joined_aspects: bool,
    /// Whether some use of the whole resource reads it, and whether some writes it.
    whole_uses: [bool; 2],
}

impl Grid {
    /// The layout that a resource which never changes is kept in.
    pub fn lasting_layout(&self, graph: &Graph, resource: ResourceId) -> Layout {
        match graph.resources[resource.index()].desc.as_image() {
            Some(image) if image.general => Layout::General,
            Some(_) => Layout::ReadOnly,
            None => Layout::Undefined,
        }
    }
}

struct Cuts {
    /// Whether depth and stencil are apart.
    two_planes: bool,
    joined: bool,
    aspects: Aspects,
    rows: Edges,
    columns: Edges,
}

type Edges = SmallVec<[u64; 4]>;

pub(super) struct Cells {
    pub grids: Vec<Grid>,
    cuts: Vec<Cuts>,
    /// By use.
    pub footprints: Vec<Footprint>,
    /// For footprints of several runs: how many runs, and how far apart, within a plane and then between planes.
    repeats: Vec<[(u32, u32); 2]>,
    pub count: usize,
}

/// The cells of one use, and the little else about it that is needed to follow contents.
#[derive(Clone, Copy)]
pub(super) struct Footprint {
    first: u32,
    /// The cells in each run.
    run: u32,
    /// An index into [`Cells::repeats`].
    repeats: u32,
    pub life: Life,
    pub writes: bool,
    pub discards: bool,
    /// Whether it covers exactly one cell.
    single: bool,
}

impl Footprint {
    /// The only cell, if there is just one.
    #[inline]
    pub fn single(self) -> Option<usize> {
        self.single.then_some(self.first as usize)
    }
}

/// A range as its aspects, rows and columns.
#[inline]
fn edges(range: Range) -> (Aspects, [u64; 2], [u64; 2]) {
    let span = |span: Span| [span.first.into(), span.end().into()];
    match range {
        Range::Image { aspects, mips, layers } => (aspects, span(mips), span(layers)),
        Range::Bytes { offset, size } => (Aspects::NONE, [0, 1], [offset, offset + size]),
    }
}

pub(super) fn too_many_pieces(graph: &Graph, site: Site) -> Error {
    let problem = format!(
        "with this, the graph's uses cover more than {} pieces of resources",
        limits::PIECES
    );
    Error::new(
        graph,
        ErrorKind::TooLarge,
        site,
        problem,
        "use fewer distinct ranges, or split the resource",
    )
}

impl Cells {
    pub fn of_all_passes(graph: &Graph) -> Result<Self, Error> {
        Self::new(graph, true, std::slice::from_ref(&(0..graph.uses.len())))
    }

    /// The cells without the cuts that culled passes made, which must leave no trace.
    pub fn for_live_passes(
        self,
        graph: &Graph,
        target: &Target,
        live: &Live,
    ) -> Result<Self, Error> {
        if live.culled.is_empty()
            && (target.separate_depth_stencil || !self.cuts.iter().any(|cuts| cuts.two_planes))
        {
            return Ok(self);
        }
        let uses: Vec<_> =
            live.passes.iter().map(|pass| graph.passes[pass.index()].use_indices()).collect();
        Self::new(graph, target.separate_depth_stencil, &uses)
    }

    fn new(
        graph: &Graph,
        separate_aspects: bool,
        uses: &[ops::Range<usize>],
    ) -> Result<Self, Error> {
        let _span = tracing::trace_span!("cells").entered();
        let grids = graph.resources.iter().map(|resource| Grid {
            range: resource.desc.whole(),
            first: 0,
            count: u32::from(resource.leaves.is_some()),
            cuts: NONE,
            life: resource.desc.life(),
            is_image: resource.desc.as_image().is_some(),
            never_changes: resource.desc.life() == Life::Imported && resource.arrival().is_none(),
            joined_aspects: false,
            whole_uses: [false; 2],
        });
        let mut cells = Self {
            grids: grids.collect(),
            cuts: Vec::new(),
            footprints: Vec::new(),
            repeats: Vec::new(),
            count: 0,
        };
        let mut partial = Vec::new();
        for indices in uses {
            for used in &graph.uses[indices.clone()] {
                let (grid, writes) =
                    (&mut cells.grids[used.resource.index()], used.scope.is_write());
                grid.count = 1;
                grid.never_changes &= !writes & (!grid.is_image | (used.access == Access::Sampled));
                if used.whole {
                    grid.whole_uses[usize::from(writes)] = true
                } else {
                    partial.push(used)
                }
            }
        }
        partial.sort_unstable_by_key(|used| used.resource);
        for uses in partial.chunk_by(|a, b| a.resource == b.resource) {
            cells.cut(graph, uses, separate_aspects);
        }
        for (index, grid) in cells.grids.iter_mut().enumerate() {
            grid.first = cells.count as u32;
            cells.count += (grid.count as usize) << u8::from(grid.life == Life::History);
            if cells.count > limits::PIECES {
                return Err(too_many_pieces(graph, ResourceId(index as u32).into()));
            }
        }
        let unused = Footprint {
            first: 0,
            run: 0,
            repeats: NONE,
            life: Life::Transient,
            writes: false,
            discards: false,
            single: false,
        };
        let mut footprints = vec![unused; graph.uses.len()];
        for indices in uses {
            for (footprint, used) in
                footprints[indices.clone()].iter_mut().zip(&graph.uses[indices.clone()])
            {
                *footprint = cells.footprint(used);
            }
        }
        Ok(Self { footprints, ..cells })
    }

    /// Cuts one resource, given its uses that do not cover all of it.
    fn cut(&mut self, graph: &Graph, uses: &[&UseInfo], separate_aspects: bool) {
        let resource = uses[0].resource.index();
        let grid = &mut self.grids[resource];
        // The frame's start or end uses all of these.
        let outside = graph.resources[resource].arrival().is_some()
            || (grid.is_image && grid.life == Life::Readback);
        if let Some(range) = only_range(grid, uses).filter(|_| !outside) {
            grid.range = range;
            return;
        }
        let cuts =
            Cuts::new(grid.range, outside || grid.whole_uses != [false; 2], uses, separate_aspects);
        let count =
            (1 + usize::from(cuts.two_planes)) * (cuts.rows.len() - 1) * (cuts.columns.len() - 1);
        (grid.count, grid.cuts, grid.never_changes) = (count as u32, self.cuts.len() as u32, false);
        grid.joined_aspects = cuts.joined;
        self.cuts.push(cuts);
    }

    #[inline]
    fn footprint(&mut self, used: &UseInfo) -> Footprint {
        let grid = &self.grids[used.resource.index()];
        let (mut first, mut run, mut repeats) =
            (grid.first + if used.previous { grid.count } else { 0 }, grid.count, NONE);
        if let Some(cuts) = self.cuts.get(grid.cuts as usize).filter(|_| !used.whole) {
            let (aspects, rows, columns) = edges(used.range);
            let find = |cuts: &[u64], [start, end]: [u64; 2]| {
                let first = cuts.partition_point(|&cut| cut < start);
                let count = if cuts[first + 1] == end {
                    1
                } else {
                    cuts[first..].partition_point(|&cut| cut < end)
                };
                [first as u32, (first + count) as u32]
            };
            let (rows, columns) = (
                if grid.is_image { find(&cuts.rows, rows) } else { [0, 1] },
                find(&cuts.columns, columns),
            );
            let row_stride = cuts.columns.len() as u32 - 1;
            let plane_stride = row_stride * (cuts.rows.len() as u32 - 1);
            first += u32::from(cuts.two_planes && aspects == Aspects::STENCIL) * plane_stride
                + rows[0] * row_stride
                + columns[0];
            run = columns[1] - columns[0];
            let (rows, planes) =
                (rows[1] - rows[0], 1 + u32::from(cuts.two_planes && aspects == cuts.aspects));
            if rows * planes > 1 {
                repeats = self.repeats.len() as u32;
                self.repeats.push([(rows, row_stride), (planes, plane_stride)]);
            }
        }
        let single = run == 1 && repeats == NONE;
        Footprint {
            first,
            run,
            repeats,
            life: grid.life,
            writes: used.scope.is_write(),
            discards: used.discard,
            single,
        }
    }

    /// The number of cells.
    pub fn len(&self, footprint: Footprint) -> usize {
        let runs = self
            .repeats
            .get(footprint.repeats as usize)
            .map_or(1, |[rows, planes]| rows.0 * planes.0);
        (footprint.run * runs) as usize
    }

    /// Calls `visit` with each run of cells.
    #[inline]
    pub fn for_runs(&self, footprint: Footprint, mut visit: impl FnMut(ops::Range<usize>)) {
        let [rows, planes] =
            self.repeats.get(footprint.repeats as usize).copied().unwrap_or([(1, 0); 2]);
        for plane in 0..planes.0 {
            for row in 0..rows.0 {
                let first = (footprint.first + plane * planes.1 + row * rows.1) as usize;
                visit(first..first + footprint.run as usize);
            }
        }
    }

    /// Whether the use has only one aspect of its cells, so that it can never discard them.
    #[inline]
    pub fn is_partial(&self, used: &UseInfo) -> bool {
        let grid = &self.grids[used.resource.index()];
        grid.joined_aspects && edges(used.range).0 != edges(grid.range).0
    }

    /// The range of a resource's cell, counted from the resource's first.
    #[inline]
    pub fn range(&self, grid: &Grid, cell: u32) -> Range {
        self.cuts.get(grid.cuts as usize).map_or(grid.range, |cuts| cuts.range(cell as usize))
    }
}

/// The range of a buffer that needs only one cell: its uses are all alike, or differ only in bytes that
/// never hold anything. Engines often write a few bytes of a large buffer and bind all of it.
fn only_range(grid: &Grid, uses: &[&UseInfo]) -> Option<Range> {
    if grid.is_image {
        return None;
    }
    let mut ranges = grid.whole_uses.map(|whole| whole.then_some(grid.range));
    for used in uses {
        if *ranges[usize::from(used.scope.is_write())].get_or_insert(used.range) != used.range {
            return None;
        }
    }
    match ranges {
        [Some(read), Some(written)] => (read == written
            || (grid.life == Life::Transient && read.contains(&written)))
        .then_some(read),
        [read, written] => read.or(written),
    }
}

impl Cuts {
    fn new(whole: Range, cover_whole: bool, uses: &[&UseInfo], separate_aspects: bool) -> Self {
        let (aspects, all_rows, all_columns) = edges(whole);
        let cuts = |all: [u64; 2], part: fn(Range) -> [u64; 2]| {
            let mut cuts = Edges::with_capacity(2 * (uses.len() + usize::from(cover_whole)));
            for [start, end] in
                uses.iter().map(|used| part(used.range)).chain(cover_whole.then_some(all))
            {
                cuts.push(start);
                cuts.push(end);
            }
            cuts.sort_unstable();
            cuts.dedup();
            cuts
        };
        let rows = if all_rows[1] == 1 {
            Edges::from_slice(&all_rows)
        } else {
            cuts(all_rows, |range| edges(range).1)
        };
        let columns = cuts(all_columns, |range| edges(range).2);
        let mut one_aspect = uses.iter().filter(|used| edges(used.range).0 != aspects);
        let apart = one_aspect.clone().next().is_some();
        // Without separateDepthStencilAttachmentAccess, storing one aspect may read and write the other.
        let joined = !separate_aspects
            && one_aspect.any(|used| matches!(used.access, Access::Depth | Access::Resolve));
        Self { two_planes: apart && !joined, joined, aspects, rows, columns }
    }

    fn range(&self, cell: usize) -> Range {
        let (rows, columns) = (self.rows.as_slice(), self.columns.as_slice());
        if self.aspects.is_empty() {
            return Range::Bytes { offset: columns[cell], size: columns[cell + 1] - columns[cell] };
        }
        let (row, column) = (cell / (columns.len() - 1), cell % (columns.len() - 1));
        let (plane, row) = (row / (rows.len() - 1), row % (rows.len() - 1));
        let span =
            |cuts: &[u64], at: usize| Span::new(cuts[at] as u32, (cuts[at + 1] - cuts[at]) as u32);
        let aspects =
            if self.two_planes { [Aspects::DEPTH, Aspects::STENCIL][plane] } else { self.aspects };
        Range::Image { aspects, mips: span(rows, row), layers: span(columns, column) }
    }
}
