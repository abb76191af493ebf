//! Moves passes between queues while the estimated frame gets shorter.
//!
//! Each candidate is compiled and estimated in full, so the result is never worse than any starting
//! point, and one of those is a single queue.

use petgraph::unionfind::UnionFind;

use super::dependencies::{self, Epochs};
use super::queues::can_run;
use super::touches::{self, Touches};
use super::{Job, NONE, QUEUES, sharing};
use crate::{Error, Queue};

/// The search compiles at most this many touches in all, beyond its starting points.
const BUDGET: usize = 2_000_000;

pub(super) fn improve(job: Job<'_>, requested: Vec<Queue>) -> Result<Vec<Queue>, Error> {
    let _span = tracing::debug_span!("auto_async").entered();
    let choices = choices(job, &requested);
    let single: Vec<Queue> = choices.iter().map(|choices| choices[0]).collect();
    if choices.iter().all(|choices| choices.len() == 1) {
        return Ok(single);
    }
    let mut touches = touches::collect(job, &single)?;
    let sharing = sharing::decide(job, &single, &mut touches);
    let epochs = dependencies::find(job, &single, &touches, &sharing);

    // Aliasing adds no wait inside a frame, so the estimate is the same without it.
    let options = job.options.aliasing(false);
    let estimate = |queues: &[Queue]| {
        let plan = super::plan(Job { options: &options, ..job }, queues, &mut |_| {
            crate::MemoryNeeds::new(1, 1, 1)
        });
        plan.map_or(f64::INFINITY, |plan| plan.estimate(job.graph).frame_time)
    };
    let mut best = (estimate(&single), single);
    for queues in [requested, earliest_finish(job, &choices, &touches, &epochs)] {
        let time = estimate(&queues);
        if time < best.0 {
            best = (time, queues);
        }
    }
    let moves = moves(job, &choices, &touches, &epochs);
    let mut trials = BUDGET / (touches.list.len() + choices.len() + job.graph.resources.len());
    let mut improved = true;
    while std::mem::take(&mut improved) {
        for (nodes, &queue) in
            moves.iter().flat_map(|nodes| Queue::ALL.iter().map(move |queue| (nodes, queue)))
        {
            let moved = || nodes.iter().filter(|&&node| choices[node].contains(&queue));
            if moved().all(|&node| best.1[node] == queue) {
                continue;
            }
            let Some(left) = trials.checked_sub(1) else { return Ok(best.1) };
            trials = left;
            let mut queues = best.1.clone();
            moved().for_each(|&node| queues[node] = queue);
            let time = estimate(&queues);
            // A move that gains nothing is still taken if it leads back to the graphics queue.
            if time < best.0 || (time == best.0 && queue == Queue::Graphics) {
                (best, improved) = ((time, queues), true);
            }
        }
    }
    Ok(best.1)
}

type Choices = smallvec::SmallVec<[Queue; QUEUES]>;

/// The queues that each node may have. One that asks for the graphics queue, or uses a shared event, stays put.
fn choices(job: Job<'_>, requested: &[Queue]) -> Vec<Choices> {
    let mut pinned: Vec<bool> =
        job.graph.passes.iter().map(|pass| pass.queue == Some(Queue::Graphics)).collect();
    job.graph
        .event_uses
        .iter()
        .filter_map(|used| used.pass)
        .for_each(|pass| pinned[pass.index()] = true);
    let choices = |(&pass, &requested): (&crate::PassId, &Queue)| match pinned[pass.index()] {
        true => Choices::from_slice(&[requested]),
        false => Queue::ALL.iter().copied().filter(|&queue| can_run(job, pass, queue)).collect(),
    };
    job.live.passes.iter().zip(requested).map(choices).collect()
}

fn cost(job: Job<'_>, node: usize) -> f64 {
    job.graph.passes[job.live.passes[node].index()].cost_or_default().into()
}

/// Gives each node in turn the queue on which it would be done first.
fn earliest_finish(
    job: Job<'_>,
    choices: &[Choices],
    touches: &Touches,
    epochs: &Epochs,
) -> Vec<Queue> {
    let price = f64::from(job.target.event_price + job.target.ownership_price);
    let mut idle_at = [0.0f64; QUEUES];
    // When each epoch is done, as each queue would see it.
    let mut done = vec![[0.0f64; QUEUES]; epochs.list.len()];
    let assign = |(node, choices): (usize, &Choices)| {
        let members = &epochs.memberships[touches.of(node)];
        let start = |queue: Queue| {
            let inputs = members.iter().filter_map(|member| done.get(member.previous as usize));
            inputs.fold(idle_at[queue as usize], |start, done| start.max(done[queue as usize]))
        };
        // Leaving the graphics queue means paying for the way back.
        let score =
            |queue: Queue| start(queue) + if queue == Queue::Graphics { 0.0 } else { price };
        let queue = choices
            .iter()
            .copied()
            .min_by(|&a, &b| score(a).total_cmp(&score(b)))
            .unwrap_or_default();
        let end = start(queue) + cost(job, node);
        idle_at[queue as usize] = end;
        for member in members {
            for (other, done) in done[member.epoch as usize].iter_mut().enumerate() {
                *done = done.max(if other == queue as usize { end } else { end + price });
            }
        }
        queue
    };
    choices.iter().enumerate().map(assign).collect()
}

/// Sets of nodes to move together: each connected group of movable nodes, then each node by itself,
/// and the dearest first.
fn moves(job: Job<'_>, choices: &[Choices], touches: &Touches, epochs: &Epochs) -> Vec<Vec<usize>> {
    let movable = || (0..choices.len()).filter(|&node| choices[node].len() > 1);
    let mut groups = UnionFind::new(choices.len());
    let mut writers = vec![NONE; epochs.list.len()];
    for node in movable() {
        for member in &epochs.memberships[touches.of(node)] {
            if let Some(&writer) =
                writers.get(member.previous as usize).filter(|&&writer| writer != NONE)
            {
                groups.union(writer as usize, node);
            }
            if epochs.list[member.epoch as usize].writes {
                writers[member.epoch as usize] = node as u32;
            }
        }
    }
    let groups = groups.into_labeling();
    let mut nodes: Vec<usize> = movable().collect();
    nodes.sort_by_key(|&node| groups[node]);
    let connected = nodes.chunk_by(|&a, &b| groups[a] == groups[b]).filter(|group| group.len() > 1);
    let mut moves: Vec<(f64, Vec<usize>)> = connected
        .chain(nodes.chunks(1))
        .map(|nodes| (nodes.iter().map(|&node| cost(job, node)).sum(), nodes.to_vec()))
        .collect();
    moves.sort_by(|a, b| b.0.total_cmp(&a.0));
    moves.into_iter().map(|(_, nodes)| nodes).collect()
}
