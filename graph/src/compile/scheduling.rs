//! Orders the nodes.
//!
//! Nodes are sorted into levels, each above all that it depends on. A queue need only stop between
//! levels, and there are as few levels as the longest chain has nodes. A node with slack goes as late
//! as it can, which keeps memory short-lived and leaves work to run beside another queue's. It then
//! moves away from its consumers where that costs no memory.

use super::dependencies::{Epochs, Membership};
use super::grouping::group_by_key;
use super::timeline::Timeline;
use super::touches::Touches;
use super::{Job, NONE, QUEUES};
use crate::{Life, Queue, Schedule};

pub(super) fn schedule(
    job: Job<'_>,
    queues: &[Queue],
    touches: &Touches,
    epochs: &Epochs,
) -> Timeline {
    let _span = tracing::trace_span!("scheduling").entered();
    let declared = || (0..queues.len() as u32).collect::<Vec<_>>();
    let order = match job.options.schedule {
        Schedule::Declared | Schedule::Serial => declared(),
        Schedule::FewestStops => Scheduler::new(job, queues, touches, epochs).by_levels(),
        Schedule::LeastMemory => {
            let scheduler = Scheduler::new(job, queues, touches, epochs);
            let orders = [scheduler.by_levels(), scheduler.on_demand(), declared()];
            orders.into_iter().min_by_key(|order| scheduler.peak_bytes(order)).unwrap_or_default()
        }
    };
    Timeline::new(order, queues, &job.live.passes)
}

struct Scheduler<'a> {
    queues: &'a [Queue],
    touches: &'a Touches,
    epochs: &'a Epochs,
    /// How many levels each node spans.
    lengths: Vec<u32>,
    /// By resource; 0 unless it is transient. Packed sizes, so that every device gets the same order.
    bytes: Vec<u64>,
    /// Each node and transient that it uses, by node.
    transients: Vec<(u32, u32)>,
}

/// The order within a level. What others wait for goes first, so that the rest runs in the meantime.
#[derive(Clone, Copy)]
enum Rank {
    FeedsAnotherQueue,
    Critical,
    Slack,
    WaitsForAnotherQueue,
}

const RANKS: usize = Rank::WaitsForAnotherQueue as usize + 1;

/// The first and last level at which a resource is used.
type Span = (u32, u32);

impl<'a> Scheduler<'a> {
    fn new(job: Job<'_>, queues: &'a [Queue], touches: &'a Touches, epochs: &'a Epochs) -> Self {
        let size = |resource: &crate::ResourceInfo| match resource.desc.life() {
            Life::Transient => resource.desc.packed_bytes().unwrap_or(0),
            _ => 0,
        };
        let bytes: Vec<u64> = job.graph.resources.iter().map(size).collect();
        let mut transients = Vec::with_capacity(touches.list.len());
        for (node, &pass) in job.live.passes.iter().enumerate() {
            let resources = job.graph.uses_of(pass).iter().map(|used| used.resource);
            transients.extend(
                resources.filter(|id| bytes[id.index()] != 0).map(|id| (node as u32, id.0)),
            );
        }
        Self { queues, touches, epochs, lengths: lengths(job, queues), bytes, transients }
    }

    #[inline]
    fn members(&self, node: usize) -> &[Membership] {
        &self.epochs.memberships[self.touches.of(node)]
    }

    /// Gives each node the level that `choose` picks, knowing the lowest that its producers allow.
    #[inline]
    fn forwards(&self, mut choose: impl FnMut(usize, u32) -> u32) -> Vec<u32> {
        let mut done = vec![0; self.epochs.list.len()];
        let mut levels: Vec<u32> = Vec::with_capacity(self.queues.len());
        let mut edges = self.epochs.edges.iter().peekable();
        for node in 0..self.queues.len() {
            let members = self.members(node);
            let mut lowest = members.iter().fold(0, |lowest, member| {
                lowest.max(*done.get(member.previous as usize).unwrap_or(&0))
            });
            while let Some(edge) = edges.next_if(|edge| edge.later as usize == node) {
                lowest =
                    lowest.max(levels[edge.earlier as usize] + self.lengths[edge.earlier as usize]);
            }
            let level = choose(node, lowest);
            for member in members {
                let done = &mut done[member.epoch as usize];
                *done = (*done).max(level + self.lengths[node]);
            }
            levels.push(level);
        }
        levels
    }

    /// The highest level of each node, and the number of levels.
    fn latest(&self) -> (Vec<u32>, u32) {
        // Counted from the end of the frame until the last line.
        let mut heights = vec![0; self.queues.len()];
        let mut needed_at = vec![0; self.epochs.list.len()];
        let mut edges = self.epochs.edges.iter().rev().peekable();
        for node in (0..self.queues.len()).rev() {
            let members = self.members(node);
            let height = members
                .iter()
                .fold(heights[node], |height, member| needed_at[member.epoch as usize].max(height));
            let height = height + self.lengths[node];
            heights[node] = height;
            for member in members {
                if let Some(needed_at) = needed_at.get_mut(member.previous as usize) {
                    *needed_at = height.max(*needed_at);
                }
            }
            while let Some(edge) = edges.next_if(|edge| edge.later as usize == node) {
                heights[edge.earlier as usize] = heights[edge.earlier as usize].max(height);
            }
        }
        let count = heights.iter().copied().max().unwrap_or(0);
        heights.iter_mut().for_each(|height| *height = count - *height);
        (heights, count)
    }

    fn spans(&self, levels: &[u32]) -> Vec<Span> {
        let mut spans = vec![(NONE, 0); self.bytes.len()];
        for &(node, resource) in &self.transients {
            let (span, level) = (&mut spans[resource as usize], levels[node as usize]);
            *span = (span.0.min(level), span.1.max(level));
        }
        spans
    }

    /// The live bytes at each level.
    fn profile(&self, spans: &[Span], count: u32) -> Vec<u64> {
        super::memory::live_bytes(
            count as usize,
            spans.iter().zip(&self.bytes).map(|(span, &bytes)| (span.0, span.1, bytes)),
        )
    }

    fn peak_bytes(&self, order: &[u32]) -> u64 {
        let mut levels = vec![0; order.len()];
        for (level, &node) in order.iter().enumerate() {
            levels[node as usize] = level as u32;
        }
        self.profile(&self.spans(&levels), order.len() as u32).into_iter().max().unwrap_or(0)
    }

    fn by_levels(&self) -> Vec<u32> {
        let (latest, count) = self.latest();
        // How many more bytes are alive after each node than before it.
        let mut spans = self.spans(&latest);
        let mut growth = vec![0i64; latest.len()];
        for &(node, resource) in &self.transients {
            let (span, level, bytes) = (
                spans[resource as usize],
                latest[node as usize],
                self.bytes[resource as usize] as i64,
            );
            let change = bytes * (i64::from(span.0 == level) - i64::from(span.1 == level));
            growth[node as usize] = growth[node as usize].saturating_add(change);
        }
        let mut profile = self.profile(&spans, count);
        let peak = profile.iter().copied().max().unwrap_or(0);
        let mut critical = Vec::with_capacity(latest.len());
        let mut rest = self.transients.as_slice();
        let levels = self.forwards(|node, lowest| {
            let own;
            (own, rest) =
                rest.split_at(rest.iter().take_while(|entry| entry.0 as usize == node).count());
            let highest = latest[node];
            critical.push(lowest == highest);
            if self.queues[node] != Queue::Graphics || lowest == highest {
                return lowest;
            }
            // One level from its producers if it frees memory, or else one more from its consumers.
            let wanted = if growth[node] < 0 { (lowest + 1).min(highest) } else { highest - 1 };
            let early = || {
                own.iter()
                    .map(|entry| entry.1 as usize)
                    .filter(|&resource| spans[resource].0 > wanted)
            };
            let born =
                early().fold(0u64, |bytes, resource| bytes.saturating_add(self.bytes[resource]));
            if born > 0 && growth[node] >= 0 {
                let live = &mut profile[wanted as usize];
                if live.saturating_add(born) > peak {
                    return highest;
                }
                *live += born;
                own.iter().for_each(|entry| {
                    spans[entry.1 as usize].0 = spans[entry.1 as usize].0.min(wanted)
                });
            }
            wanted
        });
        let mut ranks: Vec<Rank> = critical
            .into_iter()
            .map(|critical| if critical { Rank::Critical } else { Rank::Slack })
            .collect();
        if self.queues.iter().any(|&queue| queue != Queue::Graphics) {
            self.rank_across_queues(&levels, &latest, &mut ranks);
        }
        let keys =
            levels.iter().zip(&ranks).map(|(&level, &rank)| level as usize * RANKS + rank as usize);
        group_by_key(keys, count as usize * RANKS).1
    }

    fn rank_across_queues(&self, levels: &[u32], latest: &[u32], ranks: &mut [Rank]) {
        // For each epoch and queue: its lowest level, and the lowest level that depends on it.
        let mut lowest = vec![[NONE; QUEUES]; self.epochs.list.len()];
        let mut needed = vec![[NONE; QUEUES]; self.epochs.list.len()];
        for (node, &queue) in self.queues.iter().enumerate() {
            for member in self.members(node) {
                let entries = [
                    lowest.get_mut(member.epoch as usize),
                    needed.get_mut(member.previous as usize),
                ];
                for entry in entries.into_iter().flatten() {
                    entry[queue as usize] = entry[queue as usize].min(levels[node]);
                }
            }
        }
        for (node, (rank, &queue)) in ranks.iter_mut().zip(self.queues).enumerate() {
            let (own, level, members) = (queue as usize, levels[node], self.members(node));
            let waits = |member: &Membership| {
                lowest[member.epoch as usize][own] == level
                    && self
                        .epochs
                        .list
                        .get(member.previous as usize)
                        .is_some_and(|epoch| epoch.queues & !(1 << own) != 0)
            };
            let needed_on = |queue: usize| {
                members
                    .iter()
                    .map(|member| needed[member.epoch as usize][queue])
                    .min()
                    .unwrap_or(NONE)
            };
            // A compute or transfer queue starts as early as it can, so there slack means real time.
            let urgent = queue == Queue::Graphics || level == latest[node];
            if members.iter().any(waits) {
                *rank = Rank::WaitsForAnotherQueue;
            } else if urgent && (0..QUEUES).any(|other| other != own && needed_on(other) != NONE) {
                *rank = Rank::FeedsAnotherQueue;
            } else if needed_on(own) <= level + self.lengths[node] {
                *rank = Rank::Critical;
            }
        }
    }

    /// Runs each node straight after what it needs, so that one branch ends before the next begins.
    fn on_demand(&self) -> Vec<u32> {
        let nodes = self.queues.len();
        // Vertices are the nodes and then the epochs.
        let mut needs: Vec<Vec<u32>> = vec![Vec::new(); nodes + self.epochs.list.len()];
        let mut is_needed = vec![false; self.epochs.list.len()];
        for node in 0..nodes {
            for member in self.members(node) {
                needs[nodes + member.epoch as usize].push(node as u32);
                if member.previous != NONE {
                    needs[node].push(nodes as u32 + member.previous);
                    is_needed[member.previous as usize] = true;
                }
            }
        }
        for edge in &self.epochs.edges {
            needs[edge.later as usize].push(edge.earlier);
        }
        let is_last = |&node: &usize| {
            self.members(node).iter().all(|member| !is_needed[member.epoch as usize])
        };
        let mut order = Vec::with_capacity(nodes);
        let mut seen = vec![false; needs.len()];
        let mut stack = Vec::new();
        for root in (0..nodes).filter(is_last).chain(0..nodes) {
            if !std::mem::replace(&mut seen[root], true) {
                stack.push((root, 0));
            }
            while let Some((vertex, next)) = stack.pop() {
                if let Some(&needed) = needs[vertex].get(next) {
                    stack.push((vertex, next + 1));
                    if !std::mem::replace(&mut seen[needed as usize], true) {
                        stack.push((needed as usize, 0));
                    }
                } else if vertex < nodes {
                    order.push(vertex as u32);
                }
            }
        }
        order
    }
}

/// A node beside the graphics queue spans as many levels as average graphics nodes would fill in its
/// time, so that its producers are scheduled that much earlier.
fn lengths(job: Job<'_>, queues: &[Queue]) -> Vec<u32> {
    const LONGEST: f64 = 16.0;
    if queues.iter().all(|&queue| queue == Queue::Graphics) {
        return vec![1; queues.len()];
    }
    let costs = job
        .live
        .passes
        .iter()
        .map(|pass| f64::from(job.graph.passes[pass.index()].cost_or_default()))
        .zip(queues);
    let graphics = costs.clone().filter(|(_, queue)| **queue == Queue::Graphics);
    let (total, count) =
        graphics.fold((0.0, 0.0), |(total, count), (cost, _)| (total + cost, count + 1.0));
    let length = |cost: f64| {
        if total > 0.0 { (cost * count / total).ceil().clamp(1.0, LONGEST) as u32 } else { 1 }
    };
    costs.map(|(cost, &queue)| if queue == Queue::Graphics { 1 } else { length(cost) }).collect()
}
