//! Links each cell's epochs, within the frame and from one frame to the next.
//!
//! What the first epoch of a transient follows depends on its memory, and is left to the aliasing phase.

use super::Job;
use super::cells::Grid;
use super::demands::{Crossing, Demands, Form, Local, OutsideWait};
use super::dependencies::{Epoch, Epochs, Lane};
use super::link::{Cause, Linker, push_joined};
use super::sharing::Sharing;
use super::timeline::{FRAME, Time, Timeline};
use crate::{
    AccessMask, Boundary, Dependency, Hazard, Life, Queue, Range, ResourceId, Resting, Scope,
    Stages, State, Step,
};

pub(super) fn find(
    job: Job<'_>,
    epochs: &Epochs,
    sharing: &Sharing,
    timeline: &Timeline,
) -> (Demands, Vec<Boundary>) {
    let _span = tracing::trace_span!("transitions").entered();
    let mut demands = Demands {
        locals: Vec::with_capacity(epochs.list.len() + epochs.edges.len()),
        ..Demands::default()
    };
    let mut boundaries = Vec::with_capacity(job.cells.grids.len());
    let mut linker = Linker::new(job, sharing, timeline, &mut demands);
    let mut cycle = Vec::new();
    for (index, grid) in
        job.cells.grids.iter().enumerate().filter(|(_, grid)| grid.life != Life::Upload)
    {
        let resource = ResourceId(index as u32);
        if grid.never_changes && grid.count == 1 && epochs.ends(grid.first).is_none() {
            let exit = Resting {
                layout: grid.lasting_layout(job.graph, resource),
                queue: Queue::Graphics,
            };
            boundaries.push(Boundary {
                range: job.cells.range(grid, 0),
                resource,
                previous: false,
                entry: Some(exit),
                exit,
            });
            continue;
        }
        let arrival = job.graph.resources[index].arrival();
        linker.resource(resource, |linker| {
            for offset in 0..grid.count {
                let (cell, range) = (grid.first + offset, job.cells.range(grid, offset));
                match grid.life {
                    Life::Imported if arrival.is_none() => {
                        link_cycle(linker, epochs, &[cell], range, &mut cycle)
                    }
                    Life::History => {
                        link_cycle(linker, epochs, &[cell, cell + grid.count], range, &mut cycle)
                    }
                    _ => link_frame(linker, epochs, timeline, grid, cell, range),
                }
            }
        });
        if matches!(grid.life, Life::Imported | Life::History) {
            add_boundaries(job, epochs, resource, arrival, &mut boundaries);
        }
    }
    add_explicit_edges(job, epochs, timeline, &mut demands);
    add_shared_waits(job, timeline, &mut demands);
    (demands, boundaries)
}

#[inline]
fn link_within_frame(linker: &mut Linker<'_>, epochs: &Epochs, cell: u32, range: Range) {
    let mut chain = epochs.of(cell);
    let Some(mut earlier) = chain.next() else { return };
    for later in chain {
        linker.link(earlier, later, Cause::Contents, range);
        earlier = later;
    }
}

/// Links the epochs of a cell whose contents do not come from the frame before.
#[inline]
fn link_frame(
    linker: &mut Linker<'_>,
    epochs: &Epochs,
    timeline: &Timeline,
    grid: &Grid,
    cell: u32,
    range: Range,
) {
    if let (Life::Readback | Life::Swapchain, Some((first, _))) = (grid.life, epochs.ends(cell)) {
        linker.link(&Epoch::default(), first, Cause::NewFrame, range);
    }
    link_within_frame(linker, epochs, cell, range);
    if grid.life == Life::Readback && !grid.is_image {
        let Some(write) = epochs.of(cell).filter(|epoch| epoch.writes).last() else { return };
        let mut host = Epoch::default();
        for (queue, _) in write.lanes() {
            let end = timeline.end(queue);
            host.add(
                queue,
                Lane {
                    scope: Scope::new(Stages::HOST, AccessMask::HOST_READ),
                    first: end,
                    last: end,
                },
            );
        }
        linker.link(write, &host, Cause::Contents, range);
    }
}

/// Links the epochs of memory that has the role of each of `cells` for one frame in turn, for ever.
fn link_cycle(
    linker: &mut Linker<'_>,
    epochs: &Epochs,
    cells: &[u32],
    range: Range,
    cycle: &mut Vec<(Epoch, Cause)>,
) {
    // Reads at the end of one frame and the start of the next are one epoch.
    fn absorb(last: &mut Epoch, next: &Epoch) -> bool {
        let joins = !next.writes && last.admits(next.layout, next.queues);
        if joins {
            next.lanes().for_each(|(queue, lane)| last.add(queue, *lane));
        }
        joins
    }
    // Nothing joins where a frame starts or ends with a write, so the epochs need no copies.
    if let &[cell] = cells
        && let Some((first, last)) = epochs.ends(cell)
        && (first.writes || last.writes)
    {
        linker.link(&last.shifted(-FRAME), first, Cause::NewFrame, range);
        return link_within_frame(linker, epochs, cell, range);
    }
    cycle.clear();
    for (frame, &cell) in cells.iter().enumerate() {
        for (at, epoch) in epochs.of(cell).enumerate() {
            let epoch = epoch.shifted(frame as Time * FRAME);
            if at > 0 {
                cycle.push((epoch, Cause::Contents));
            } else if !cycle.last_mut().is_some_and(|last| absorb(&mut last.0, &epoch)) {
                cycle.push((epoch, Cause::NewFrame));
            }
        }
    }
    let period = cells.len() as Time * FRAME;
    let mut cycle = cycle.as_mut_slice();
    match cycle {
        [] | [(Epoch { writes: false, .. }, _)] => return,
        [first, .., last] => {
            if absorb(&mut last.0, &first.0.shifted(period)) {
                cycle = &mut cycle[1..];
            }
        }
        [_] => {}
    }
    let (first, last) = (&cycle[0], &cycle[cycle.len() - 1]);
    if cycle.len() > 1 || first.0.writes {
        linker.link(&last.0.shifted(-period), &first.0, first.1, range);
    }
    for pair in cycle.windows(2) {
        linker.link(&pair[0].0, &pair[1].0, pair[1].1, range);
    }
}

fn add_boundaries(
    job: Job<'_>,
    epochs: &Epochs,
    resource: ResourceId,
    arrival: Option<State>,
    boundaries: &mut Vec<Boundary>,
) {
    let grid = &job.cells.grids[resource.index()];
    let resting =
        |epoch: &Epoch| Some(Resting { layout: epoch.layout, queue: epoch.lanes().next()?.0 });
    let exit = |cell: u32| resting(epochs.ends(cell)?.1);
    let halves: &[bool] = if grid.life == Life::History { &[false, true] } else { &[false] };
    for &previous in halves {
        for offset in 0..grid.count {
            let (current, other) =
                (grid.first + offset, grid.first + offset + grid.count * (halves.len() as u32 - 1));
            let (cell, other) = if previous { (other, current) } else { (current, other) };
            let Some(left) = exit(cell).or_else(|| exit(other)) else { continue };
            let entry = match epochs.ends(cell) {
                Some((first, _)) if first.arrival => {
                    resting(first).filter(|_| arrival != Some(State::undefined()))
                }
                Some((first, _)) if first.discards => None,
                _ => exit(other).or(Some(left)),
            };
            let boundary = Boundary {
                range: job.cells.range(grid, offset),
                resource,
                previous,
                entry,
                exit: left,
            };
            if grid.count == 1 {
                boundaries.push(boundary);
                continue;
            }
            push_joined(boundaries, boundary, |last, next| {
                let alike = Boundary { range: next.range, ..*last } == *next;
                Some(Boundary { range: last.range.joined(&next.range).filter(|_| alike)?, ..*next })
            });
        }
    }
}

fn add_explicit_edges(job: Job<'_>, epochs: &Epochs, timeline: &Timeline, demands: &mut Demands) {
    if !epochs.edges.iter().any(|edge| edge.explicit) {
        return;
    }
    let stages: Vec<Stages> =
        job.live.passes.iter().map(|&pass| job.graph.stages_of(pass)).collect();
    for edge in epochs.edges.iter().filter(|edge| edge.explicit) {
        let (earlier, later) = (edge.earlier as usize, edge.later as usize);
        let ((source_queue, source), (queue, position)) =
            (timeline.places[earlier], timeline.places[later]);
        let src = Scope::new(stages[earlier], AccessMask::MEMORY_WRITE);
        let dst = Scope::new(stages[later], AccessMask::MEMORY_READ | AccessMask::MEMORY_WRITE);
        let (from, to) = (Some(job.live.passes[earlier]), Some(job.live.passes[later]));
        let dependency = Dependency { from, to, ..Dependency::global(Hazard::Explicit, src, dst) };
        if source_queue == queue {
            demands.locals.push(Local { dependency, queue, form: Form::Fence, position, source });
        } else {
            demands.crossings.push(Crossing {
                reason: dependency,
                queue,
                position,
                stages: dst.stages,
                source_queue,
                source,
            });
        }
    }
}

fn add_shared_waits(job: Job<'_>, timeline: &Timeline, demands: &mut Demands) {
    for (event_use, queue, position) in super::steps::shared_event_uses(job, timeline, false) {
        let step = Step::WaitShared { event_use, stages: Stages::ALL_COMMANDS };
        demands.outside_waits.push(OutsideWait { queue, position, step });
    }
}
