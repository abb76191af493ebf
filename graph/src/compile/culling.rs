//! Follows contents forwards, to find reads of what nothing wrote, and backwards, to find the passes that matter.

use fixedbitset::FixedBitSet;

use super::cells::{Block, Cells};
use crate::error::Site;
use crate::{Access, Error, ErrorKind, Graph, Order, PassId};

pub(super) struct Live {
    /// The pass of each node.
    pub passes: Vec<PassId>,
    /// Ascending.
    pub culled: Vec<PassId>,
    /// By use: a write that finds nothing to keep, though it does not say `discard`.
    pub finds_nothing: FixedBitSet,
}

struct CellSet(FixedBitSet);

impl CellSet {
    #[inline]
    fn set(&mut self, block: Block, value: bool) {
        match block.single() {
            Some(cell) => self.0.set(cell, value),
            None => block.runs().for_each(|run| self.0.set_range(run, value)),
        }
    }

    #[inline]
    fn any(&self, block: Block) -> bool {
        match block.single() {
            Some(cell) => self.0.contains(cell),
            None => block.runs().any(|run| self.0.contains_any_in_range(run)),
        }
    }
}

pub(super) fn cull(graph: &Graph, cells: &Cells, mut sequence: Vec<PassId>) -> Result<Live, Error> {
    let _span = tracing::trace_span!("culling").entered();
    let finds_nothing = check_reads(graph, cells, &sequence)?;
    let mut runs: Vec<bool> = graph.passes.iter().map(|pass| pass.keep).collect();
    for pass in graph.event_uses.iter().filter(|used| used.signal).filter_map(|used| used.pass) {
        runs[pass.index()] = true;
    }
    let mut needed = CellSet(FixedBitSet::with_capacity(cells.count));
    let mut culled = Vec::new();
    for &pass in sequence.iter().rev() {
        let uses = graph.uses_of(pass);
        runs[pass.index()] |= uses.iter().any(|used| {
            used.access.is_write()
                && (cells.grids[used.resource.index()].life.outlives_frame()
                    || needed.any(cells.of(used)))
        });
        if !runs[pass.index()] {
            culled.push(pass);
            continue;
        }
        let mut discards = false;
        for used in uses {
            discards |= used.discard;
            needed.set(cells.of(used), true);
        }
        if discards {
            uses.iter()
                .filter(|used| used.discard)
                .for_each(|used| needed.set(cells.of(used), false));
        }
    }
    sequence.retain(|pass| runs[pass.index()]);
    culled.sort_unstable();
    Ok(Live { passes: sequence, culled, finds_nothing })
}

/// A read may cover bytes, mips or layers that nothing wrote, but not only those.
fn check_reads(graph: &Graph, cells: &Cells, sequence: &[PassId]) -> Result<FixedBitSet, Error> {
    let mut finds_nothing = FixedBitSet::with_capacity(graph.uses.len());
    let mut written = CellSet(FixedBitSet::with_capacity(cells.count));
    let mut tracked = Vec::new();
    for (at, &pass) in sequence.iter().enumerate() {
        tracked.clear();
        for index in graph.passes[pass.index()].use_indices() {
            let used = &graph.uses[index];
            if cells.grids[used.resource.index()].life.starts_with_contents() {
                continue;
            }
            // A pass may read back what it has itself just overwritten.
            if used.discard {
                written.set(cells.of(used), true)
            } else {
                tracked.push((index, cells.of(used)))
            }
        }
        for &(index, block) in &tracked {
            if !written.any(block) {
                let access = graph.uses[index].access;
                if !access.is_write() || access == Access::StorageReadWrite {
                    return Err(unwritten(graph, pass, index, &sequence[at + 1..]));
                }
                finds_nothing.insert(index);
            }
        }
        for &(index, block) in &tracked {
            if graph.uses[index].access.is_write() {
                written.set(block, true);
            }
        }
    }
    Ok(finds_nothing)
}

fn unwritten(graph: &Graph, pass: PassId, index: usize, later: &[PassId]) -> Error {
    let read = &graph.uses[index];
    let later_writer = later.iter().copied().find(|&pass| {
        graph.uses_of(pass).iter().any(|used| {
            used.resource == read.resource
                && used.access.is_write()
                && used.range.overlaps(&read.range)
        })
    });
    let whole = read.range == graph.resources[read.resource.index()].desc.whole();
    let part = if whole { "it".to_owned() } else { read.range.to_string() };
    let problem = format!("`{}` reads {part}, and nothing wrote that before", read.access);
    let remedy = match later_writer.map(|writer| graph.pass_name(writer)) {
        Some(writer) if graph.order == Order::Declared => {
            format!(
                "pass {writer:?} writes it later, so declare that pass first, or use Order::Any (order = \"any\" in a file)"
            )
        }
        Some(writer) => format!(
            "pass {writer:?} writes it later, so give that write `discard` to make it the first"
        ),
        None if read.access.is_write() => {
            "write it in an earlier pass, or say `discard` if its old contents are not needed"
                .to_owned()
        }
        None => "write it in an earlier pass, or give it the life `imported`".to_owned(),
    };
    Error::new(
        graph,
        ErrorKind::ReadOfUnwritten { later_writer },
        Site::of_use(graph, pass, index),
        problem,
        remedy,
    )
}
