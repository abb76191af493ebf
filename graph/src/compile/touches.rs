//! Turns each node's uses into touches, one for each cell, and chooses layouts, load ops and usage.

use super::cells::{MANY_CELLS, too_many_pieces};
use super::{Job, NONE};
use crate::error::Site;
use crate::{
    Access, AccessMask, Error, Layout, Life, LoadOp, PassId, PlannedResource, PlannedUse, Queue,
    Range, ResourceId, Scope, Stages, State, StoreOp, Usage, limits,
};

/// All that one node does to one cell.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub cell: u32,
    pub resource: ResourceId,
    pub scope: Scope,
    /// The use that it came from. If several did, the first.
    pub use_index: u32,
    pub layout: Layout,
    pub discard: bool,
}

/// What the engine, the host or the presentation engine does to all of a resource, before or after the frame.
#[derive(Clone, Copy)]
pub(super) struct Outside {
    pub resource: ResourceId,
    pub state: State,
}

pub(super) struct Touches {
    /// Node by node.
    pub list: Vec<Touch>,
    starts: Vec<u32>,
    pub arrivals: Vec<Outside>,
    pub departures: Vec<Outside>,
    /// Pairs of nodes that must keep their order, and need no step for it.
    pub orderings: Vec<(u32, u32)>,
    pub uses: Vec<PlannedUse>,
    pub resources: Vec<PlannedResource>,
}

impl Touches {
    /// Where a node's touches lie in the list.
    #[inline]
    pub fn of(&self, node: usize) -> std::ops::Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }
}

pub(super) fn collect(job: Job<'_>, queues: &[Queue]) -> Result<Touches, Error> {
    let _span = tracing::trace_span!("touches").entered();
    let Job { graph, cells, live, .. } = job;
    let mut touches = Touches {
        list: Vec::with_capacity(graph.uses.len() + graph.uses.len() / 4),
        starts: Vec::with_capacity(queues.len() + 1),
        arrivals: Vec::new(),
        departures: Vec::new(),
        orderings: Vec::new(),
        uses: vec![PlannedUse::default(); graph.uses.len()],
        resources: vec![PlannedResource::default(); graph.resources.len()],
    };
    let bracketed = bracket_equal_reads(job, queues, &mut touches.orderings);
    let untracked = untracked(job, queues);
    let mut last_node = vec![NONE; graph.resources.len()];
    for (node, &pass) in live.passes.iter().enumerate() {
        let start = touches.list.len();
        touches.starts.push(start as u32);
        let (mut repeats, mut resolves) = (false, false);
        let indices = graph.passes[pass.index()].use_indices();
        for ((used, &footprint), index) in
            graph.uses[indices.clone()].iter().zip(&cells.footprints[indices.clone()]).zip(indices)
        {
            let resource = used.resource;
            let repeated =
                std::mem::replace(&mut last_node[resource.index()], node as u32) == node as u32;
            touches.resources[resource.index()].usage |= used.access.usage();
            let (discard, use_index) = (used.discard | live.finds_nothing[index], index as u32);
            let mut touch = Touch {
                cell: NONE,
                resource,
                scope: used.scope,
                use_index,
                layout: Layout::Undefined,
                discard,
            };
            if let Range::Image { .. } = used.range {
                resolves |= used.access == Access::Resolve;
                plan_image_use(job, &mut touch, &mut touches);
            }
            if untracked[resource.index()] {
                continue;
            }
            repeats |= repeated;
            if let Some(cell) = footprint.single() {
                touches.list.push(Touch { cell: cell as u32, ..touch });
            } else if touches.list.len() + cells.len(footprint) > limits::PIECES {
                return Err(too_many_pieces(graph, Site::of_use(graph, pass, index)));
            } else if bracketed.binary_search(&index).is_err() {
                cells.for_runs(footprint, |run| {
                    touches.list.extend(run.map(|cell| Touch { cell: cell as u32, ..touch }))
                });
            }
        }
        if resolves {
            add_resolve_reads(job, pass, &mut touches.list[start..]);
        }
        if repeats {
            merge(job, pass, start, &mut touches);
        }
    }
    touches.starts.push(touches.list.len() as u32);
    add_outside_uses(job, queues, &last_node, &mut touches);
    Ok(touches)
}

/// By resource: whether it needs no step whatever the order, because nothing changes it or its owner.
fn untracked(job: Job<'_>, queues: &[Queue]) -> Vec<bool> {
    let mut untracked: Vec<bool> = job.cells.grids.iter().map(|grid| grid.never_changes).collect();
    for (&pass, _) in
        job.live.passes.iter().zip(queues).filter(|(_, queue)| **queue != Queue::Graphics)
    {
        job.graph.uses_of(pass).iter().for_each(|used| untracked[used.resource.index()] = false);
    }
    untracked
}

#[inline]
fn plan_image_use(job: Job<'_>, touch: &mut Touch, touches: &mut Touches) {
    let used = &job.graph.uses[touch.use_index as usize];
    let Some(image) = job.graph.resources[used.resource.index()].desc.as_image() else { return };
    let planned = &mut touches.uses[touch.use_index as usize];
    touch.layout = if image.general { Layout::General } else { used.access.layout() };
    planned.layout = touch.layout;
    if used.format.is_some_and(|format| format != image.format) {
        touches.resources[used.resource.index()].usage |= Usage::OTHER_FORMAT;
    }
    if used.access.is_attachment() {
        planned.load = match (used.clear, touch.discard) {
            (true, _) => LoadOp::Clear,
            (false, true) => LoadOp::DontCare,
            (false, false) => LoadOp::Load,
        };
        // The attachments phase stores those that turn out to be needed.
        planned.store = if used.access.is_write() { StoreOp::DontCare } else { StoreOp::None };
        if used.access == Access::Color && touch.discard && !used.custom {
            touch.scope.access = AccessMask::COLOR_WRITE;
        }
    }
    if !used.whole && job.cells.is_partial(used) {
        touch.discard = false;
        if used.access.is_write() {
            planned.store = StoreOp::Store;
        }
    }
}

fn add_resolve_reads(job: Job<'_>, pass: PassId, touches: &mut [Touch]) {
    let read = Scope::new(Stages::COLOR_OUTPUT, AccessMask::COLOR_READ);
    for source in job.graph.resolves(pass).filter_map(|(_, source)| source) {
        for touch in touches.iter_mut().filter(|touch| touch.use_index as usize == source) {
            touch.scope = touch.scope.union(read);
        }
    }
}

/// Leaves one touch for each cell that the pass uses several times.
fn merge(job: Job<'_>, pass: PassId, start: usize, touches: &mut Touches) {
    let own = &mut touches.list[start..];
    own.sort_unstable_by_key(|touch| (touch.cell, touch.use_index));
    let half = |index: usize| (job.graph.uses[index].resource, job.graph.uses[index].previous);
    // A use has one layout, so one cell in conflict takes all of its image's uses to General.
    let conflicts = own
        .windows(2)
        .filter(|pair| pair[0].cell == pair[1].cell && pair[0].layout != pair[1].layout);
    let mut general: Vec<_> = conflicts.map(|pair| half(pair[0].use_index as usize)).collect();
    if !general.is_empty() {
        general.dedup();
        for index in job.graph.passes[pass.index()]
            .use_indices()
            .filter(|&index| general.binary_search(&half(index)).is_ok())
        {
            touches.uses[index].layout = Layout::General;
        }
        own.iter_mut()
            .for_each(|touch| touch.layout = touches.uses[touch.use_index as usize].layout);
    }
    let mut kept = start;
    for at in start..touches.list.len() {
        let touch = touches.list[at];
        if kept > start && touches.list[kept - 1].cell == touch.cell {
            let merged = &mut touches.list[kept - 1];
            merged.scope = merged.scope.union(touch.scope);
            merged.discard |= touch.discard;
        } else {
            touches.list[kept] = touch;
            kept += 1;
        }
    }
    touches.list.truncate(kept);
}

/// Finds runs of equal reads of many cells, with no other use of the resource between them. The first
/// and last of a run stand for the rest, which only have to stay between those two. Without this, `n`
/// writers of slices and `n` readers of the whole would make `n * n` touches.
///
/// Returns the uses that need no touches, ascending.
fn bracket_equal_reads(
    job: Job<'_>,
    queues: &[Queue],
    orderings: &mut Vec<(u32, u32)>,
) -> Vec<usize> {
    let Job { graph, cells, live, .. } = job;
    let mut bracketed = Vec::new();
    if cells.grids.iter().all(|grid| (grid.count as usize) < MANY_CELLS) {
        return bracketed;
    }
    let mut uses = Vec::new();
    for (node, pass) in live.passes.iter().enumerate() {
        let large = |&index: &usize| {
            cells.grids[graph.uses[index].resource.index()].count as usize >= MANY_CELLS
        };
        uses.extend(
            graph.passes[pass.index()]
                .use_indices()
                .filter(large)
                .map(|index| (node as u32, index)),
        );
    }
    uses.sort_by_key(|&(_, index)| (graph.uses[index].resource, graph.uses[index].previous));
    let half = |index: usize| (graph.uses[index].resource, graph.uses[index].previous);
    let by_node: Vec<_> = uses.chunk_by(|a, b| a.0 == b.0 && half(a.1) == half(b.1)).collect();
    let equal = |a: &&[(u32, usize)], b: &&[(u32, usize)]| match (a, b) {
        (&&[a], &&[b]) => {
            graph.uses[a.1] == graph.uses[b.1] && queues[a.0 as usize] == queues[b.0 as usize]
        }
        _ => false,
    };
    for run in by_node.chunk_by(equal) {
        let [first, middle @ .., last] = run else { continue };
        let used = &graph.uses[first[0].1];
        if !used.access.is_write()
            && !used.access.is_attachment()
            && cells.len(cells.footprints[first[0].1]) >= MANY_CELLS
        {
            for (node, index) in middle.iter().map(|uses| uses[0]) {
                orderings.extend([(first[0].0, node), (node, last[0].0)]);
                bracketed.push(index);
            }
        }
    }
    bracketed.sort_unstable();
    bracketed
}

fn add_outside_uses(job: Job<'_>, queues: &[Queue], last_node: &[u32], touches: &mut Touches) {
    for (index, (info, planned)) in
        job.graph.resources.iter().zip(&mut touches.resources).enumerate()
    {
        let last_queue = queues.get(last_node[index] as usize).copied();
        if last_queue.is_none() && (info.leaves.is_none() || info.arrival() == info.leaves) {
            continue;
        }
        if last_queue.is_some() {
            planned.usage |= info.desc.extra_usage();
        }
        let image = info.desc.as_image();
        let departure = match (info.desc.life(), image) {
            (Life::Swapchain, _) => {
                Some(State::custom(Scope::NONE, Layout::Present, Queue::Graphics))
            }
            (Life::Readback, Some(image)) => {
                planned.usage |= Usage::COPY_SRC;
                let queue =
                    last_queue.filter(|_| !image.format.is_depth_or_stencil()).unwrap_or_default();
                let state = State::new(Access::CopySrc, queue);
                Some(if image.general { state.in_layout(Layout::General) } else { state })
            }
            _ => info.leaves,
        };
        let outside = |mut state: State| {
            state.queue = job.target.resolve(state.queue);
            if image.is_none() {
                state.layout = Layout::Undefined;
            }
            Outside { resource: ResourceId(index as u32), state }
        };
        if let Some(state) = info.arrival() {
            touches.arrivals.push(outside(state));
        }
        if let Some(state) = departure {
            touches.departures.push(outside(state));
        }
    }
}
