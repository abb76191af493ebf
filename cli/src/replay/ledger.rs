//! Checksums: what results hold, and all that was read on the way to them.
//!
//! A value cannot always travel from a read to a write on the device: no barrier may stand between two
//! commands of a body, narrow formats lose bits, and later passes read only samples. So the host also
//! keeps a *lineage* for each cell: a hash of all that its writers read, and of the lineage of that.

use fenceline_graph::ResourceId;

use super::body::{Body, Evidence, Recorder};
use super::cells::Part;
use super::error::Result;
use super::formats::{copied_bits, copied_bytes};
use super::hash::{mix, of_bytes};
use super::program::Program;

pub struct Ledger<'p> {
    program: &'p Program,
    /// By cell.
    lineages: Vec<u64>,
    /// By resource.
    checksums: Vec<u64>,
}

impl<'p> Ledger<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self {
            program,
            lineages: vec![0; program.cells.count()],
            checksums: vec![0; program.usage.len()],
        }
    }

    /// Carries what a body read on to what it wrote, and returns the hash of its reads.
    pub fn enter(&mut self, body: &Body, recorder: &Recorder<'_>) -> Result<u64> {
        let mut hash = fold(body.seed, &body.evidence, recorder.scratch());
        if let Some(query) = body.query {
            hash = mix(hash, recorder.passed(query)?);
        }
        let hash = body.reads.iter().fold(hash, |hash, &cell| mix(hash, self.lineages[cell]));
        for &(cell, keeps) in &body.writes {
            self.lineages[cell] = if keeps { mix(hash, self.lineages[cell]) } else { hash };
        }
        Ok(hash)
    }

    /// Adds the lineage that a frame left in each result.
    pub fn end_frame(&mut self, turn: u64) {
        for &result in &self.program.results {
            for cell in self.program.cells.of(result, self.program.desc(result).whole(), turn) {
                self.add(result, self.lineages[cell.id]);
            }
        }
    }

    /// Adds the defined `parts` of what the host read back.
    pub fn add_readback(&mut self, result: ResourceId, parts: &[Evidence], bytes: &[u8]) {
        self.add(result, fold(0, parts, bytes));
    }

    pub fn add(&mut self, result: ResourceId, hash: u64) {
        let checksum = &mut self.checksums[result.index()];
        *checksum = mix(*checksum, hash);
    }

    pub fn checksum(&self, result: ResourceId) -> u64 {
        self.checksums[result.index()]
    }
}

fn fold(hash: u64, parts: &[Evidence], bytes: &[u8]) -> u64 {
    parts.iter().fold(hash, |hash, part| {
        mix(hash, of_bytes(&bytes[part.offset as usize..][..part.size as usize], part.mask))
    })
}

/// Where each cell of a readback lies in the bytes that the host gets, which are tightly packed.
pub fn readback_parts(program: &Program, result: ResourceId) -> Vec<(usize, Evidence)> {
    let desc = program.desc(result);
    let mut end = 0;
    let cells = program.cells.of(result, desc.whole(), 0).into_iter().map(|cell| {
        let (size, mask) = match (cell.part, desc.as_image()) {
            (Part::Texels(at), Some(image)) => (
                copied_bytes(image.format, at.aspect, image.mip_size(at.mip)),
                copied_bits(image.format, at.aspect),
            ),
            (Part::Bytes { size, .. }, _) => (size, u32::MAX),
            (Part::Texels(_), None) => unreachable!("a buffer has only bytes"),
        };
        end += size;
        (cell.id, Evidence { offset: end - size, size, mask })
    });
    cells.collect()
}
