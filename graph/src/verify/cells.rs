//! Cuts each resource into cells, at every edge of a range in the graph or the plan.

use std::ops;

use super::finding::Report;
use crate::{Aspects, Graph, Life, Plan, Range, ResourceId, Span, Step, limits};

/// One resource's cells: a plane for each aspect, a row for each run of mips, and a column for each
/// run of layers or bytes.
struct Grid {
    first_cell: usize,
    /// Empty for a buffer.
    aspects: Aspects,
    /// Where the edges lie in `Grids::edges`.
    rows: ops::Range<usize>,
    columns: ops::Range<usize>,
}

impl Grid {
    fn cells(&self) -> usize {
        let planes = self.aspects.bits().count_ones().max(1) as usize;
        planes * (self.rows.len() - 1) * (self.columns.len() - 1)
    }
}

pub(super) struct Grids {
    grids: Vec<Grid>,
    edges: Vec<u64>,
    /// The number of cells. A history resource's second half has its own, right after the first's.
    pub total: usize,
}

/// The first and one past the last of a range's rows, and of its columns.
fn extent(range: &Range) -> [[u64; 2]; 2] {
    let ends = |span: Span| [span.first.into(), span.end().into()];
    match *range {
        Range::Image { mips, layers, .. } => [ends(mips), ends(layers)],
        Range::Bytes { offset, size } => [[0, 1], [offset, offset + size]],
    }
}

impl Grids {
    /// Every range must lie in its resource.
    pub fn new(graph: &Graph, plan: &Plan, report: &mut Report<'_>) -> Option<Self> {
        let wholes: Vec<Range> = graph.resources().iter().map(|info| info.desc.whole()).collect();
        let mut cuts: Vec<(u32, usize, u64)> = Vec::new();
        let mut cut = |resource: ResourceId, range: &Range| {
            if *range != wholes[resource.index()] {
                for (axis, ends) in extent(range).into_iter().enumerate() {
                    cuts.extend(ends.map(|edge| (resource.0, axis, edge)));
                }
            }
        };
        graph.uses().iter().for_each(|used| cut(used.resource, &used.range));
        plan.boundaries.iter().for_each(|boundary| cut(boundary.resource, &boundary.range));
        for step in plan.queues.iter().flat_map(|queue| &queue.steps) {
            if let Step::Barrier { dependencies } | Step::WaitFence { dependencies, .. } = step {
                for dependency in dependencies {
                    dependency.resource.inspect(|&resource| cut(resource, &dependency.range));
                }
            }
        }
        cuts.sort_unstable();
        cuts.dedup();

        let mut grids = Self { grids: Vec::new(), edges: Vec::new(), total: 0 };
        let mut cuts = cuts.into_iter().peekable();
        for (index, whole) in wholes.iter().enumerate() {
            let [rows, columns] = [0, 1].map(|axis| {
                let (start, end) = (grids.edges.len(), extent(whole)[axis][1]);
                grids.edges.push(0);
                while let Some(cut) = cuts.next_if(|cut| (cut.0 as usize, cut.1) == (index, axis)) {
                    grids.edges.extend((cut.2 != 0 && cut.2 != end).then_some(cut.2));
                }
                grids.edges.push(end);
                start..grids.edges.len()
            });
            let aspects = match *whole {
                Range::Image { aspects, .. } => aspects,
                Range::Bytes { .. } => Aspects::NONE,
            };
            let grid = Grid { first_cell: grids.total, aspects, rows, columns };
            let halves = if graph.resources()[index].desc.life() == Life::History { 2 } else { 1 };
            grids.total += grid.cells() * halves;
            grids.grids.push(grid);
            if grids.total > limits::PIECES {
                report.too_large();
                return None;
            }
        }
        Some(grids)
    }

    /// The cells of a resource, or of the first half of a history resource.
    pub fn all(&self, resource: ResourceId) -> ops::Range<usize> {
        let grid = &self.grids[resource.index()];
        grid.first_cell..grid.first_cell + grid.cells()
    }

    /// The cells in a range that the grids were cut by.
    pub fn within(&self, resource: ResourceId, range: &Range) -> Cells {
        let grid = &self.grids[resource.index()];
        let find = |edges: &ops::Range<usize>, ends: [u64; 2]| match &self.edges[edges.clone()] {
            [_, _] => 0..1,
            edges => {
                let [start, end] = ends.map(|end| edges.partition_point(|&edge| edge < end));
                start..end
            }
        };
        let [rows, columns] = extent(range);
        let planes = match *range {
            Range::Image { aspects, .. } if aspects == grid.aspects => {
                0..aspects.bits().count_ones() as usize
            }
            Range::Image { aspects: Aspects::STENCIL, .. } => 1..2,
            _ => 0..1,
        };
        let (rows, columns) = (find(&grid.rows, rows), find(&grid.columns, columns));
        let row_stride = grid.columns.len() - 1;
        let plane_stride = row_stride * (grid.rows.len() - 1);
        Cells {
            first: grid.first_cell
                + planes.start * plane_stride
                + rows.start * row_stride
                + columns.start,
            left: 0..planes.len() * rows.len() * columns.len(),
            rows: rows.len(),
            columns: columns.len(),
            row_stride,
            plane_stride,
        }
    }

    /// The range of one of [`all`](Self::all) the cells of a resource.
    pub fn range(&self, resource: ResourceId, cell: usize) -> Range {
        let grid = &self.grids[resource.index()];
        let (rows, columns) = (&self.edges[grid.rows.clone()], &self.edges[grid.columns.clone()]);
        let (line, column) = {
            let index = cell - grid.first_cell;
            (index / (columns.len() - 1), index % (columns.len() - 1))
        };
        let (plane, row) = (line / (rows.len() - 1), line % (rows.len() - 1));
        let (offset, size) = (columns[column], columns[column + 1] - columns[column]);
        match grid.aspects.iter().nth(plane) {
            Some(aspects) => Range::Image {
                aspects,
                mips: Span::new(rows[row] as u32, (rows[row + 1] - rows[row]) as u32),
                layers: Span::new(offset as u32, size as u32),
            },
            None => Range::Bytes { offset, size },
        }
    }
}

/// The cells of one range.
#[derive(Clone)]
pub(super) struct Cells {
    first: usize,
    left: ops::Range<usize>,
    rows: usize,
    columns: usize,
    row_stride: usize,
    plane_stride: usize,
}

impl Iterator for Cells {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let index = self.left.next()?;
        let (line, column) = (index / self.columns, index % self.columns);
        let (plane, row) = (line / self.rows, line % self.rows);
        Some(self.first + plane * self.plane_stride + row * self.row_stride + column)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl ExactSizeIterator for Cells {}
