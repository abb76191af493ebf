//! Cuts each resource into cells, at the edges of the ranges that are used.
//!
//! A resource's cells form a grid of planes (aspects), rows (runs of mips) and columns (runs of layers
//! or bytes). Nearly every resource is used through one range, and is one cell.

use std::ops;

use super::NONE;
use super::culling::Live;
use crate::error::Site;
use crate::{
    Access, Aspects, Error, ErrorKind, Graph, Life, Range, ResourceId, Span, Target, UseInfo,
    limits,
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
}

struct Cuts {
    /// Whether depth and stencil are apart.
    two_planes: bool,
    /// Whether some use has one aspect of a cell that has two.
    joined: bool,
    aspects: Aspects,
    rows: Vec<u64>,
    columns: Vec<u64>,
}

pub(super) struct Cells {
    pub grids: Vec<Grid>,
    cuts: Vec<Cuts>,
    pub count: usize,
}

/// The cells of one use.
#[derive(Clone, Copy)]
pub(super) struct Block {
    first: u32,
    columns: u32,
    rows: u32,
    planes: u32,
    row_stride: u32,
    plane_stride: u32,
}

impl Block {
    #[inline]
    pub fn len(self) -> usize {
        (self.columns * self.rows * self.planes) as usize
    }

    /// The only cell, if there is just one.
    #[inline]
    pub fn single(self) -> Option<usize> {
        (self.len() == 1).then_some(self.first as usize)
    }

    pub fn runs(self) -> impl Iterator<Item = ops::Range<usize>> {
        (0..self.planes * self.rows).map(move |at| {
            let first = (self.first
                + at / self.rows * self.plane_stride
                + at % self.rows * self.row_stride) as usize;
            first..first + self.columns as usize
        })
    }

    pub fn cells(self) -> impl Iterator<Item = usize> {
        self.runs().flatten()
    }
}

/// A range as its aspects, rows and columns.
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
        Self::new(graph, true, graph.uses.iter())
    }

    /// The cells without the cuts that culled passes made, which must leave no trace.
    pub fn for_live_passes(
        self,
        graph: &Graph,
        target: &Target,
        live: &Live,
    ) -> Result<Self, Error> {
        let has_stencil =
            |grid: &Grid| edges(grid.range).0.intersects(Aspects::DEPTH | Aspects::STENCIL);
        if live.culled.is_empty()
            && (target.separate_depth_stencil || !self.grids.iter().any(has_stencil))
        {
            return Ok(self);
        }
        Self::new(
            graph,
            target.separate_depth_stencil,
            live.passes.iter().flat_map(|&pass| graph.uses_of(pass)),
        )
    }

    fn new<'g>(
        graph: &'g Graph,
        separate_aspects: bool,
        uses: impl Iterator<Item = &'g UseInfo> + Clone,
    ) -> Result<Self, Error> {
        let _span = tracing::trace_span!("cells").entered();
        let mut grids: Vec<Grid> = (graph.resources.iter())
            .map(|resource| Grid {
                range: resource.desc.whole(),
                first: 0,
                count: u32::from(resource.leaves.is_some()),
                cuts: NONE,
                life: resource.desc.life(),
                is_image: resource.desc.as_image().is_some(),
            })
            .collect();
        let mut any_partial = false;
        for used in uses.clone() {
            let grid = &mut grids[used.resource.index()];
            grid.count = 1;
            if used.range != grid.range {
                (grid.cuts, any_partial) = (0, true);
            }
        }
        let mut cuts = Vec::new();
        if any_partial {
            let mut partial: Vec<&UseInfo> =
                uses.filter(|used| grids[used.resource.index()].cuts != NONE).collect();
            partial.sort_unstable_by_key(|used| used.resource);
            for uses in partial.chunk_by(|a, b| a.resource == b.resource) {
                let resource = uses[0].resource;
                let grid = &mut grids[resource.index()];
                // The frame's start or end uses all of these.
                let whole = graph.resources[resource.index()].arrival().is_some()
                    || (grid.is_image && grid.life == Life::Readback);
                grid.cuts = NONE;
                if let Some(range) = only_range(grid, uses).filter(|_| !whole) {
                    grid.range = range;
                    continue;
                }
                let cut = Cuts::new(grid.range, whole, uses, separate_aspects);
                let count = (1 + usize::from(cut.two_planes))
                    * (cut.rows.len() - 1)
                    * (cut.columns.len() - 1);
                (grid.count, grid.cuts) = (count as u32, cuts.len() as u32);
                cuts.push(cut);
            }
        }
        let mut count = 0;
        for (index, grid) in grids.iter_mut().enumerate() {
            grid.first = count as u32;
            count += grid.count as usize * if grid.life == Life::History { 2 } else { 1 };
            if count > limits::PIECES {
                return Err(too_many_pieces(graph, ResourceId(index as u32).into()));
            }
        }
        Ok(Self { grids, cuts, count })
    }

    #[inline]
    pub fn of(&self, used: &UseInfo) -> Block {
        let grid = &self.grids[used.resource.index()];
        let first = grid.first + if used.previous { grid.count } else { 0 };
        match self.cuts.get(grid.cuts as usize) {
            None => Block { first, columns: 1, rows: 1, planes: 1, row_stride: 0, plane_stride: 0 },
            Some(cuts) => cuts.block(first, used.range),
        }
    }

    /// Whether the use has only one aspect of its cells, so that it can never discard them.
    #[inline]
    pub fn is_partial(&self, used: &UseInfo) -> bool {
        let cuts = self.cuts.get(self.grids[used.resource.index()].cuts as usize);
        cuts.is_some_and(|cuts| cuts.joined && edges(used.range).0 != cuts.aspects)
    }

    /// The range of a resource's cell, counted from the resource's first.
    #[inline]
    pub fn range(&self, grid: &Grid, cell: u32) -> Range {
        let Some(cuts) = self.cuts.get(grid.cuts as usize) else { return grid.range };
        let (columns, rows) = (cuts.columns.len() - 1, cuts.rows.len() - 1);
        let cell = cell as usize;
        let (plane, row, column) = (cell / (columns * rows), cell / columns % rows, cell % columns);
        if !grid.is_image {
            return Range::Bytes {
                offset: cuts.columns[column],
                size: cuts.columns[column + 1] - cuts.columns[column],
            };
        }
        let span =
            |cuts: &[u64], at: usize| Span::new(cuts[at] as u32, (cuts[at + 1] - cuts[at]) as u32);
        let aspects =
            if cuts.two_planes { [Aspects::DEPTH, Aspects::STENCIL][plane] } else { cuts.aspects };
        Range::Image { aspects, mips: span(&cuts.rows, row), layers: span(&cuts.columns, column) }
    }
}

/// The range of a buffer that needs only one cell: its uses are all alike, or differ only in bytes that
/// never hold anything. Engines often write a few bytes of a large buffer and bind all of it.
fn only_range(grid: &Grid, uses: &[&UseInfo]) -> Option<Range> {
    if grid.is_image {
        return None;
    }
    if uses.iter().all(|used| used.range == uses[0].range) {
        return Some(uses[0].range);
    }
    let range_of = |writes: bool| {
        let mut ranges =
            uses.iter().filter(|used| used.access.is_write() == writes).map(|used| used.range);
        ranges.next().filter(|&first| ranges.all(|range| range == first))
    };
    let (written, read) = (range_of(true)?, range_of(false)?);
    (grid.life == Life::Transient && read.contains(&written)).then_some(read)
}

impl Cuts {
    fn new(whole: Range, cover_whole: bool, uses: &[&UseInfo], separate_aspects: bool) -> Self {
        let aspects = edges(whole).0;
        let (mut rows, mut columns) =
            (Vec::with_capacity(2 * uses.len() + 2), Vec::with_capacity(2 * uses.len() + 2));
        for (_, row, column) in
            uses.iter().map(|used| used.range).chain(cover_whole.then_some(whole)).map(edges)
        {
            rows.extend(row);
            columns.extend(column);
        }
        for cuts in [&mut rows, &mut columns] {
            cuts.sort_unstable();
            cuts.dedup();
        }
        let mut one_aspect = uses.iter().filter(|used| edges(used.range).0 != aspects);
        let apart = one_aspect.clone().next().is_some();
        // Without separateDepthStencilAttachmentAccess, storing one aspect may read and write the other.
        let joined = !separate_aspects
            && one_aspect.any(|used| matches!(used.access, Access::Depth | Access::Resolve));
        Self { two_planes: apart && !joined, joined, aspects, rows, columns }
    }

    fn block(&self, first: u32, range: Range) -> Block {
        let (aspects, rows, columns) = edges(range);
        let find = |cuts: &[u64], edges: [u64; 2]| {
            edges.map(|edge| cuts.partition_point(|&cut| cut < edge) as u32)
        };
        let (rows, columns) = (find(&self.rows, rows), find(&self.columns, columns));
        let row_stride = self.columns.len() as u32 - 1;
        let plane_stride = row_stride * (self.rows.len() as u32 - 1);
        let plane = u32::from(self.two_planes && aspects == Aspects::STENCIL);
        Block {
            first: first + plane * plane_stride + rows[0] * row_stride + columns[0],
            columns: columns[1] - columns[0],
            rows: rows[1] - rows[0],
            planes: 1 + u32::from(self.two_planes && aspects == self.aspects),
            row_stride,
            plane_stride,
        }
    }
}
