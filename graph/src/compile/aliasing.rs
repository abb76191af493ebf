//! Orders each transient's first uses after the last uses of its memory, in this frame or the one before.

use super::Job;
use super::demands::{Demands, Form, Local};
use super::dependencies::{Epoch, Epochs, Lane};
use super::link::{Cause, Linker};
use super::memory::{Handovers, Transient};
use super::packing::Pair;
use super::sharing::Sharing;
use super::timeline::{FRAME, Timeline};
use crate::{AccessMask, Dependency, Hazard, Queue, Scope};

pub(super) fn hand_over(
    job: Job<'_>,
    epochs: &Epochs,
    sharing: &Sharing,
    timeline: &Timeline,
    handovers: &Handovers,
    demands: &mut Demands,
) {
    let _span = tracing::trace_span!("aliasing").entered();
    let Handovers { transients, pairs } = handovers;
    // For each transient, a bit for each queue on which its unread writes must be made available.
    let mut retires = vec![0u8; transients.len()];
    let mut linker = Linker::new(job, sharing, timeline, demands);
    for pairs in pairs.chunk_by(|a, b| a.0 == b.0) {
        let index = pairs[0].0;
        let resource = transients[index as usize].resource;
        let grid = &job.cells.grids[resource.index()];
        let cells = || {
            (0..grid.count).filter_map(|offset| Some((offset, epochs.ends(grid.first + offset)?)))
        };
        if pairs.iter().all(|pair| pair.1 == index) {
            linker.resource(resource, |linker| {
                // Bytes that are only ever read have nothing to wait for.
                for (offset, (first, last)) in cells()
                    .filter(|(_, (first, last))| grid.is_image || first.writes || first != last)
                {
                    linker.link(
                        &last.shifted(-FRAME),
                        first,
                        Cause::NewFrame,
                        job.cells.range(grid, offset),
                    );
                }
            });
            continue;
        }
        // A read of bytes that nothing wrote covers written ones too, and is ordered through those.
        // Every other first epoch is on one queue.
        let firsts = || {
            cells()
                .map(|(offset, (first, _))| (offset, first))
                .filter(|(_, first)| grid.is_image || first.writes)
        };
        let queues = firsts().fold(0, |queues, (_, first)| queues | first.queues);
        for &queue in Queue::ALL.iter().filter(|&&queue| queues & (1 << queue as u8) != 0) {
            let (before, cause) = last_uses(transients, pairs, queue, &mut retires);
            linker.resource(resource, |linker| {
                for (offset, first) in firsts().filter(|(_, first)| first.lane(queue).is_some()) {
                    linker.link(&before, first, cause, job.cells.range(grid, offset));
                }
            });
        }
    }
    for (transient, queues) in transients.iter().zip(retires).filter(|(_, queues)| *queues != 0) {
        let queues = Queue::ALL.iter().filter(|&&queue| queues & (1 << queue as u8) != 0);
        demands.locals.extend(queues.filter_map(|&queue| retire(job, timeline, transient, queue)));
    }
}

/// The last uses of one transient's predecessors as one epoch, for its first uses on `waiter`.
fn last_uses(
    transients: &[Transient],
    pairs: &[Pair],
    waiter: Queue,
    retires: &mut [u8],
) -> (Epoch, Cause) {
    let (mut before, mut after_write) = (Epoch::default(), false);
    for &(later, earlier, wraps) in pairs {
        let transient = &transients[earlier as usize];
        for (queue, lane) in transient.last.lanes() {
            let mut lane = Lane { scope: Scope::new(lane.scope.stages, AccessMask::NONE), ..*lane };
            // On another queue, the event makes the writes available.
            if let Some((writes, stop)) =
                transient.unread_writes[queue as usize].filter(|_| queue == waiter)
            {
                after_write = true;
                if earlier == later {
                    lane.scope.access = writes.access;
                } else {
                    retires[earlier as usize] |= 1 << queue as u8;
                    lane.last = lane.last.max(stop);
                }
            }
            lane.last -= if wraps { FRAME } else { 0 };
            before.add(queue, lane);
        }
    }
    (before, Cause::Aliasing { after_write })
}

/// The barrier is global, since the next resource's own barrier covers only that resource.
fn retire(job: Job<'_>, timeline: &Timeline, transient: &Transient, queue: Queue) -> Option<Local> {
    let (writes, stop) = transient.unread_writes[queue as usize]?;
    let source = transient.last.lane(queue)?.last.min(stop - 1);
    let (src, dst) = (
        Scope::new(writes.stages, writes.access.writes()),
        Scope::new(writes.stages, AccessMask::NONE),
    );
    let dependency = Dependency {
        resource: Some(transient.resource),
        range: job.graph.resources[transient.resource.index()].desc.whole(),
        from: timeline.pass(queue, source),
        ..Dependency::global(Hazard::Retire, src, dst)
    };
    let (form, position) =
        if stop == timeline.end(queue) { (Form::After, stop - 1) } else { (Form::Before, stop) };
    Some(Local { dependency, queue, form, position, source })
}
