//! Decides which resources are concurrent, and which move between queue families.

use super::Job;
use super::touches::Touches;
use crate::{Layout, Life, Queue, ResourceId};

pub(super) struct Sharing {
    /// By resource. Empty if there is only one family.
    moves: Vec<bool>,
}

impl Sharing {
    /// Whether the resource is exclusive and used by several families. One queue at a time uses each cell of it.
    #[inline]
    pub fn moves(&self, resource: ResourceId) -> bool {
        self.moves.get(resource.index()) == Some(&true)
    }
}

pub(super) fn decide(job: Job<'_>, queues: &[Queue], touches: &mut Touches) -> Sharing {
    let _span = tracing::trace_span!("sharing").entered();
    let Job { graph, target, cells, .. } = job;
    for (planned, info) in touches.resources.iter_mut().zip(&graph.resources) {
        planned.concurrent = info.desc.is_concurrent();
    }
    let outside = touches.arrivals.iter().chain(&touches.departures);
    let foreign = |queue: Queue| target.family(queue) != Some(target.graphics_family);
    if !queues
        .iter()
        .copied()
        .chain(outside.clone().map(|outside| outside.state.queue))
        .any(foreign)
    {
        return Sharing { moves: Vec::new() };
    }
    let bit = |queue: Queue| 1u8 << queue as u8;
    let mut users = vec![0u8; graph.resources.len()];
    let mut readers = vec![0u8; graph.resources.len()];
    let mut read_at_once = vec![false; graph.resources.len()];
    // The layout and the queues of each cell's current run of reads.
    let mut runs = vec![(Layout::Undefined, 0u8); cells.count];
    for (node, &queue) in queues.iter().enumerate() {
        for touch in &touches.list[touches.of(node)] {
            let (resource, run) = (touch.resource.index(), &mut runs[touch.cell as usize]);
            users[resource] |= bit(queue);
            if touch.scope.is_write() || run.0 != touch.layout {
                *run = (touch.layout, 0);
            }
            if !touch.scope.is_write() {
                run.1 |= bit(queue);
                readers[resource] |= bit(queue);
                read_at_once[resource] |= run.1.count_ones() > 1;
            }
        }
    }
    for outside in outside {
        users[outside.resource.index()] |= bit(outside.state.queue);
    }
    let mut moves = vec![false; graph.resources.len()];
    for (index, (planned, grid)) in touches.resources.iter_mut().zip(&cells.grids).enumerate() {
        let mut families = Queue::ALL
            .iter()
            .filter(|&&queue| users[index] & bit(queue) != 0)
            .map(|&queue| target.family(queue));
        if families.next().is_none_or(|first| families.all(|family| family == first)) {
            continue;
        }
        planned.concurrent |= match grid.life {
            Life::Imported | Life::Swapchain => false,
            // Buffers have no compression to lose, so moving them would buy nothing.
            _ if !grid.is_image => true,
            // Frames overlap, so the reads of one half run beside those of the other.
            Life::History => readers[index].count_ones() > 1,
            _ => read_at_once[index],
        };
        moves[index] = !planned.concurrent;
    }
    Sharing { moves }
}
