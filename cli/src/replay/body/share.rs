//! Shares a pass's cells out among its uses, so that no two of its accesses race.

use std::collections::HashSet;

use fenceline_graph::{Access, ResourceId, UseInfo};

use super::Author;
use crate::replay::cells::Cell;

/// A cell that a use writes.
#[derive(Clone, Copy)]
pub struct Write {
    pub cell: Cell,
    /// Whether it holds something that the pass must keep. If not, all of it is written.
    pub keeps: bool,
}

/// What one use does in one frame.
pub struct Share {
    /// Its index among the pass's uses.
    pub index: usize,
    pub used: UseInfo,
    /// Every cell of its range.
    pub cells: Vec<Cell>,
    /// The cells that a reading use may bind: no other use writes them.
    pub untouched: Vec<Cell>,
    /// Those of `untouched` that hold something.
    pub reads: Vec<Cell>,
    pub writes: Vec<Write>,
}

impl Share {
    pub fn resource(&self) -> ResourceId {
        self.used.resource
    }
}

impl Author<'_> {
    /// Where uses overlap they take turns. Of two writers, the first has even frames and the last has
    /// odd ones. A reader has the odd frames of a cell that the writers may keep.
    pub(super) fn share_out(&self, uses: &[UseInfo]) -> Vec<Share> {
        let mut shares: Vec<Share> = (uses.iter().enumerate())
            .map(|(index, &used)| {
                let turn = self.turn + u64::from(used.previous);
                let cells = self.program.cells.of(used.resource, used.range, turn);
                Share { index, used, cells, untouched: vec![], reads: vec![], writes: vec![] }
            })
            .collect();
        let cells_of = |wanted: fn(&UseInfo) -> bool| -> HashSet<usize> {
            let shares = shares.iter().filter(|share| wanted(&share.used));
            shares.flat_map(|share| &share.cells).map(|cell| cell.id).collect()
        };
        let discarded = cells_of(|used| used.discard);
        let read = cells_of(|used| !used.access.is_write());
        // Rendering loads an attachment in every frame, so it cannot take turns.
        let tested = cells_of(|used| used.access == Access::DepthRead);

        let odd = self.number % 2 == 1;
        let mut writers: Vec<_> =
            shares.iter_mut().filter(|share| share.used.access.is_write()).collect();
        if odd {
            writers.reverse();
        }
        let mut written = HashSet::new();
        for share in writers {
            for &cell in &share.cells {
                let keeps = self.defined[cell.id] && !discarded.contains(&cell.id);
                let yields = keeps && (odd && read.contains(&cell.id) || tested.contains(&cell.id));
                if !yields && written.insert(cell.id) {
                    share.writes.push(Write { cell, keeps });
                    if keeps
                        && matches!(
                            share.used.access,
                            Access::StorageReadWrite | Access::Color | Access::Depth
                        )
                    {
                        share.reads.push(cell);
                    }
                }
            }
        }
        for share in shares.iter_mut().filter(|share| !share.used.access.is_write()) {
            share.untouched.extend(share.cells.iter().filter(|cell| !written.contains(&cell.id)));
            share.reads.extend(share.untouched.iter().filter(|cell| self.defined[cell.id]));
        }
        shares
    }
}
