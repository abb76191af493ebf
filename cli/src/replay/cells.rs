//! Cells: the parts of resources that every use covers either whole or not at all.

use fenceline_graph::{Aspects, Graph, ImageDesc, Life, Range, ResourceId};

use super::hash::mix;

/// One aspect of one mip of one layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subresource {
    pub aspect: Aspects,
    pub mip: u32,
    pub layer: u32,
}

/// Where a cell lies in its resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Bytes { offset: u64, size: u64 },
    Texels(Subresource),
}

/// A cell, with a number that no other has. The halves of a history resource have their own cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub id: usize,
    pub part: Part,
}

impl Part {
    /// A seed for this part alone. It is the same in both halves of a history resource.
    pub fn seed(self, seed: u64) -> u64 {
        match self {
            Part::Bytes { offset, .. } => mix(seed, offset),
            Part::Texels(at) => [at.aspect.bits().into(), at.mip, at.layer]
                .into_iter()
                .fold(seed, |seed, value: u32| mix(seed, value.into())),
        }
    }
}

enum Cuts {
    Image(ImageDesc),
    /// Every offset at which a use starts or ends, ascending.
    Buffer(Vec<u64>),
}

struct Entry {
    first: usize,
    count: usize,
    is_history: bool,
    cuts: Cuts,
}

/// The cells of a graph's resources.
pub struct Cells {
    entries: Vec<Entry>,
    count: usize,
}

/// For each resource, its ends and each offset at which a use starts or ends. Empty for an image.
pub fn cuts(graph: &Graph) -> Vec<Vec<u64>> {
    let mut cuts = vec![Vec::new(); graph.resources().len()];
    let wholes = graph.resources().iter().map(|info| info.desc.whole()).enumerate();
    let used = graph.uses().iter().map(|used| (used.resource.index(), used.range));
    for (resource, range) in wholes.chain(used) {
        if let Range::Bytes { offset, size } = range {
            cuts[resource].extend([offset, offset + size]);
        }
    }
    for offsets in &mut cuts {
        offsets.sort_unstable();
        offsets.dedup();
    }
    cuts
}

impl Cells {
    pub fn new(graph: &Graph) -> Self {
        let mut total = 0;
        let entries = graph.resources().iter().zip(cuts(graph)).map(|(info, offsets)| {
            let (count, cuts) = match info.desc.as_image() {
                Some(desc) => {
                    let aspects = desc.format.aspects().iter().count();
                    (aspects * desc.mips as usize * desc.layers as usize, Cuts::Image(*desc))
                }
                None => (offsets.len() - 1, Cuts::Buffer(offsets)),
            };
            let is_history = info.desc.life() == Life::History;
            let first = total;
            total += if is_history { 2 * count } else { count };
            Entry { first, count, is_history, cuts }
        });
        Self { entries: entries.collect(), count: total }
    }

    /// One more than the highest [`Cell::id`].
    pub fn count(&self) -> usize {
        self.count
    }

    /// The cells of a range, ascending. `turn` counts the swaps of history.
    pub fn of(&self, resource: ResourceId, range: Range, turn: u64) -> Vec<Cell> {
        let entry = &self.entries[resource.index()];
        let first = entry.first + if entry.is_history && turn % 2 == 1 { entry.count } else { 0 };
        let mut cells = Vec::new();
        match (&entry.cuts, range) {
            (Cuts::Buffer(cuts), Range::Bytes { offset, size }) => {
                let place = |offset| cuts.partition_point(|&cut| cut < offset);
                cells.extend((place(offset)..place(offset + size)).map(|at| Cell {
                    id: first + at,
                    part: Part::Bytes { offset: cuts[at], size: cuts[at + 1] - cuts[at] },
                }));
            }
            (Cuts::Image(desc), Range::Image { aspects, mips, layers }) => {
                let planes = desc.format.aspects().iter().enumerate();
                for (plane, aspect) in planes.filter(|(_, aspect)| aspects.contains(*aspect)) {
                    for mip in mips.first..mips.end() {
                        let row =
                            (plane * desc.mips as usize + mip as usize) * desc.layers as usize;
                        cells.extend((layers.first..layers.end()).map(|layer| Cell {
                            id: first + row + layer as usize,
                            part: Part::Texels(Subresource { aspect, mip, layer }),
                        }));
                    }
                }
            }
            _ => unreachable!("a range has the kind of its resource"),
        }
        cells
    }
}
