//! Follows contents forwards, to find reads of what nothing wrote, and backwards, to find the passes that matter.

use super::cells::{Cells, Footprint};
use crate::error::Site;
use crate::{Access, Error, ErrorKind, Graph, Life, Order, PassId};

pub(super) struct Live {
    /// The pass of each node.
    pub passes: Vec<PassId>,
    /// Ascending.
    pub culled: Vec<PassId>,
    /// By use: a write that finds nothing to keep, though it does not say `discard`.
    pub finds_nothing: Vec<bool>,
}

struct CellSet<'a> {
    cells: &'a Cells,
    members: Vec<u8>,
}

impl<'a> CellSet<'a> {
    fn new(cells: &'a Cells) -> Self {
        Self { cells, members: vec![0; cells.count] }
    }

    #[inline(always)]
    fn set(&mut self, footprint: Footprint, member: bool) {
        match footprint.single() {
            Some(cell) => self.members[cell] = member.into(),
            None => self.cells.for_runs(footprint, |run| self.members[run].fill(member.into())),
        }
    }

    #[inline(always)]
    fn any(&self, footprint: Footprint) -> bool {
        if let Some(cell) = footprint.single() {
            return self.members[cell] != 0;
        }
        let mut any = false;
        self.cells.for_runs(footprint, |run| any = any || self.members[run].contains(&1));
        any
    }
}

pub(super) fn cull(graph: &Graph, cells: &Cells, mut sequence: Vec<PassId>) -> Result<Live, Error> {
    let _span = tracing::trace_span!("culling").entered();
    let finds_nothing = check_reads(graph, cells, &sequence)?;
    let mut runs: Vec<bool> = graph.passes.iter().map(|pass| pass.keep).collect();
    for pass in graph.event_uses.iter().filter(|used| used.signal).filter_map(|used| used.pass) {
        runs[pass.index()] = true;
    }
    let mut needed = CellSet::new(cells);
    let mut culled = Vec::new();
    for &pass in sequence.iter().rev() {
        let uses = &cells.footprints[graph.passes[pass.index()].use_indices()];
        let runs = &mut runs[pass.index()];
        *runs = *runs
            || uses
                .iter()
                .any(|&used| used.writes && (used.life.outlives_frame() || needed.any(used)));
        if !*runs {
            culled.push(pass);
            continue;
        }
        let mut discards = false;
        for &used in uses.iter().filter(|used| used.life == Life::Transient) {
            discards |= used.discards;
            needed.set(used, true);
        }
        if discards {
            uses.iter().filter(|used| used.discards).for_each(|&used| needed.set(used, false));
        }
    }
    sequence.retain(|pass| runs[pass.index()]);
    culled.sort_unstable();
    Ok(Live { passes: sequence, culled, finds_nothing })
}

/// A read may cover bytes, mips or layers that nothing wrote, but not only those.
fn check_reads(graph: &Graph, cells: &Cells, sequence: &[PassId]) -> Result<Vec<bool>, Error> {
    let mut finds_nothing = vec![false; graph.uses.len()];
    let mut written = CellSet::new(cells);
    let mut suspects = Vec::new();
    for (at, &pass) in sequence.iter().enumerate() {
        let indices = graph.passes[pass.index()].use_indices();
        let uses = cells.footprints[indices.clone()]
            .iter()
            .zip(indices)
            .filter(|(used, _)| !used.life.starts_with_contents());
        let mut new_contents = false;
        for (&used, index) in uses.clone() {
            if !used.discards && !written.any(used) {
                suspects.push(index);
                new_contents = true;
            }
            new_contents |= used.writes && (used.discards || used.single().is_none());
        }
        if !new_contents {
            continue;
        }
        // A pass may read back what it has itself just overwritten.
        uses.clone()
            .filter(|(used, _)| used.discards)
            .for_each(|(&used, _)| written.set(used, true));
        for index in suspects.drain(..).filter(|&index| !written.any(cells.footprints[index])) {
            let access = graph.uses[index].access;
            if !access.is_write() || access == Access::StorageReadWrite {
                return Err(unwritten(graph, pass, index, &sequence[at + 1..]));
            }
            finds_nothing[index] = true;
        }
        uses.filter(|(used, _)| used.writes).for_each(|(&used, _)| written.set(used, true));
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
