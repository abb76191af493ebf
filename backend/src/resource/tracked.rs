//! What is known of an import between frames: each part's layout and owner, and who used it last.

use std::sync::Arc;

use fenceline_graph::{Aspects, Range, ResourceDesc, ResourceId, Resting, Span};

use crate::SharedEvent;
use crate::timeline::Timelines;

#[derive(Default)]
pub(crate) struct Tracked {
    pub parts: Parts,
    pub user: Option<User>,
    /// A bit for each queue on which the engine may have used it since `user` did.
    pub outside: u8,
    /// What the engine said to wait for before the next use.
    pub after: Option<(SharedEvent, u64)>,
    /// The last walk over a frame's imports that met it, and as which resource.
    pub seen: (u64, u32),
}

/// The executor that used an object last.
pub(crate) struct User {
    pub timelines: Arc<Timelines>,
    /// The plan, and the resource that the object was in it. `None` once the engine has used it since.
    pub role: Option<(u64, ResourceId)>,
}

/// The state of each byte or subresource, as runs. `None` is for what has no contents yet.
///
/// Subresources are numbered by aspect, then mip, then layer.
#[derive(Default)]
pub(crate) struct Parts {
    /// Each run's start, ascending. It lasts until the next one, and all before the first is `None`.
    runs: Vec<(u64, Option<Resting>)>,
}

/// Calls `visit` with each stretch of consecutive numbers in `range`, and the range that it is.
fn rows(desc: &ResourceDesc, range: Range, mut visit: impl FnMut(u64, u64, Range)) {
    match (range, desc.as_image()) {
        (Range::Image { aspects, mips, layers }, Some(image)) => {
            for aspect in aspects.iter() {
                let plane = u64::from(aspect == Aspects::STENCIL) * u64::from(image.mips);
                for mip in mips.first..mips.end() {
                    let row = (plane + u64::from(mip)) * u64::from(image.layers);
                    let start = row + u64::from(layers.first);
                    let range = Range::Image { aspects: aspect, mips: Span::new(mip, 1), layers };
                    visit(start, start + u64::from(layers.count), range);
                }
            }
        }
        (Range::Bytes { offset, size }, _) => visit(offset, offset + size, range),
        (Range::Image { .. }, None) => {}
    }
}

/// `count` bytes or layers of a row, after the first `skip`.
fn part_of(row: Range, skip: u64, count: u64) -> Range {
    match row {
        Range::Image { aspects, mips, layers } => Range::Image {
            aspects,
            mips,
            layers: Span::new(layers.first + skip as u32, count as u32),
        },
        Range::Bytes { offset, .. } => Range::Bytes { offset: offset + skip, size: count },
    }
}

impl Parts {
    pub fn fill(&mut self, state: Option<Resting>) {
        self.runs.clear();
        self.runs.push((0, state));
    }

    /// The state just before the run at `index`.
    fn before(&self, index: usize) -> Option<Resting> {
        self.runs[..index].last().and_then(|run| run.1)
    }

    pub fn set(&mut self, desc: &ResourceDesc, range: Range, state: Option<Resting>) {
        if range == desc.whole() {
            return self.fill(state);
        }
        rows(desc, range, |start, end, _| {
            let first = self.runs.partition_point(|run| run.0 < start);
            let last = self.runs.partition_point(|run| run.0 <= end);
            let (before, after) = (self.before(first), self.before(last));
            let edges = [(start, state), (end, after)];
            let needed = usize::from(before == state)..1 + usize::from(after != state);
            self.runs.splice(first..last, edges[needed].iter().copied());
        });
    }

    /// Calls `visit` with each piece of `range` that is in one state.
    pub fn each(
        &self,
        desc: &ResourceDesc,
        range: Range,
        mut visit: impl FnMut(Range, Option<Resting>),
    ) {
        if let [] | [(0, _)] = self.runs[..] {
            return visit(range, self.before(self.runs.len()));
        }
        rows(desc, range, |start, end, row| {
            let mut next = self.runs.partition_point(|run| run.0 <= start);
            let mut at = start;
            while at < end {
                let until = self.runs.get(next).map_or(end, |run| run.0.min(end));
                visit(part_of(row, at - start, until - at), self.before(next));
                (at, next) = (until, next + 1);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use fenceline_graph::{BufferDesc, Format, ImageDesc, Layout, Queue};

    use super::*;

    fn on(queue: Queue) -> Option<Resting> {
        Some(Resting { layout: Layout::General, queue })
    }

    fn pieces(parts: &Parts, desc: &ResourceDesc, range: Range) -> Vec<(Range, Option<Resting>)> {
        let mut found = Vec::new();
        parts.each(desc, range, |range, state| found.push((range, state)));
        found
    }

    #[test]
    fn byte_runs_agree_with_one_state_for_each_byte() {
        let desc = ResourceDesc::Buffer(BufferDesc::new(8));
        let states = [None, on(Queue::Graphics), on(Queue::Compute)];
        let (mut parts, mut bytes) = (Parts::default(), [None; 8]);
        let mut seed = 1u64;
        for _ in 0..2000 {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let offset = (seed >> 32) % 8;
            let size = 1 + (seed >> 40) % (8 - offset);
            let state = states[(seed >> 50) as usize % 3];
            parts.set(&desc, Range::Bytes { offset, size }, state);
            bytes[offset as usize..][..size as usize].fill(state);
            let mut offset = 0;
            let expected = bytes.chunk_by(|a, b| a == b).map(|run| {
                let size = run.len() as u64;
                offset += size;
                (Range::Bytes { offset: offset - size, size }, run[0])
            });
            assert_eq!(pieces(&parts, &desc, desc.whole()), expected.collect::<Vec<_>>());
        }
    }

    #[test]
    fn aspects_mips_and_layers_are_kept_apart() {
        let image = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, [4, 4]).mips(2).layers(3);
        let desc = ResourceDesc::Image(image);
        let one = Range::Image {
            aspects: Aspects::STENCIL,
            mips: Span::new(1, 1),
            layers: Span::new(1, 1),
        };
        let mut parts = Parts::default();
        parts.set(&desc, one, on(Queue::Compute));
        let mut found = pieces(&parts, &desc, desc.whole());
        assert_eq!(found.len(), 6);
        found.retain(|piece| piece.1.is_some());
        assert_eq!(found, [(one, on(Queue::Compute))]);
    }
}
