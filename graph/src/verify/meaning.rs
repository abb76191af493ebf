//! Which write each pass must find in each cell, from the declarations alone.
//!
//! Culled passes count as writers, so a plan that culls a pass whose write is needed has the wrong contents.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::ops;

use super::cells::Grids;
use super::finding::{FindingKind, Place, Report};
use crate::{Graph, Order, PassId, ResourceId, limits};

#[derive(Clone, Copy)]
struct Writer {
    pass: PassId,
    discards: bool,
    /// The writer whose result this one starts from.
    after: Option<PassId>,
}

/// What a pass needs of a cell.
pub(super) struct Expected {
    /// The pass whose write it must find. `None` for what the frame starts with.
    pub writer: Option<PassId>,
    /// Whether the pass discards the cell, and so needs nothing.
    pub discards: bool,
    /// Passes that only read the cell and expect the same. Empty if the pass writes it.
    pub alike: ops::Range<u32>,
}

pub(super) struct Meaning {
    order: Order,
    /// Cell by cell, in declared order.
    writers: Vec<Writer>,
    spans: Vec<ops::Range<u32>>,
    last: Vec<Option<PassId>>,
}

impl Meaning {
    pub fn new(graph: &Graph, grids: &Grids, report: &mut Report<'_>) -> Option<Self> {
        let writes = || {
            (0..graph.passes().len() as u32).map(PassId).flat_map(|pass| {
                let writes = graph.uses_of(pass).iter().filter(|used| used.access.is_write());
                writes
                    .map(move |used| (pass, used.discard, grids.within(used.resource, &used.range)))
            })
        };
        let pieces: u64 = writes().map(|write| write.2.len() as u64).sum();
        if pieces > 2 * limits::PIECES as u64 {
            report.too_large();
            return None;
        }
        let mut spans = vec![0..0; grids.total];
        writes().flat_map(|write| write.2).for_each(|cell| spans[cell].end += 1);
        let mut next = 0;
        for span in &mut spans {
            (*span, next) = (next..next, next + span.end);
        }
        let blank = Writer { pass: PassId(0), discards: false, after: None };
        let mut writers = vec![blank; pieces as usize];
        let mut last = vec![None; grids.total];
        for (pass, discards, cells) in writes() {
            for cell in cells {
                let end = spans[cell].end as usize;
                if last[cell] == Some(pass) {
                    writers[end - 1].discards |= discards;
                } else {
                    writers[end] = Writer { pass, discards, after: last[cell].replace(pass) };
                    spans[cell].end += 1;
                }
            }
        }
        let mut meaning = Self { order: graph.order(), writers, spans, last };
        if graph.order() == Order::Any {
            meaning.put_in_any_order(graph, grids, report);
        }
        report.clean().map(|()| meaning)
    }

    /// Chains each cell's writers anew: the one that discards, then those that modify.
    fn put_in_any_order(&mut self, graph: &Graph, grids: &Grids, report: &mut Report<'_>) {
        let mut edges = Edges::new(graph);
        for resource in (0..graph.resources().len() as u32).map(ResourceId) {
            for cell in grids.all(resource) {
                let span = &self.spans[cell];
                let writers = &mut self.writers[span.start as usize..span.end as usize];
                if writers.len() < 2 {
                    continue;
                }
                let passes = |discards| {
                    writers.iter().filter(move |w| w.discards == discards).map(|w| w.pass)
                };
                let mut chain: Vec<PassId> = passes(true).collect();
                if let [first, second, ..] = chain[..] {
                    let place = Place {
                        earlier: Some(first),
                        later: Some(second),
                        range: Some(grids.range(resource, cell)),
                        ..Place::of_resource(resource)
                    };
                    let (first, second) = (graph.pass_name(first), graph.pass_name(second));
                    let problem = format_args!("passes {first:?} and {second:?} both discard it");
                    return report.add(FindingKind::BadGraph, place, problem);
                }
                chain.extend(edges.sort(passes(false).collect()));
                if edges.searched > 4 * limits::PIECES {
                    return report.too_large();
                }
                self.last[cell] = None;
                for pass in chain {
                    let index = writers.partition_point(|writer| writer.pass < pass);
                    writers[index].after = self.last[cell].replace(pass);
                }
            }
        }
    }

    pub fn expected(&self, cell: usize, pass: PassId) -> Expected {
        let span = &self.spans[cell];
        let writers = &self.writers[span.start as usize..span.end as usize];
        let index = writers.partition_point(|writer| writer.pass.0 < pass.0);
        let next = writers.get(index);
        if let Some(own) = next.filter(|writer| writer.pass == pass) {
            return Expected { writer: own.after, discards: own.discards, alike: 0..0 };
        }
        let before = index.checked_sub(1).map(|index| writers[index].pass);
        match self.order {
            Order::Declared => Expected {
                writer: before,
                discards: false,
                alike: before.map_or(0, |pass| pass.0 + 1)..next.map_or(u32::MAX, |w| w.pass.0),
            },
            Order::Any => Expected { writer: self.last[cell], discards: false, alike: 0..u32::MAX },
        }
    }

    /// The pass whose write the frame must leave in a cell.
    pub fn last(&self, cell: usize) -> Option<PassId> {
        self.last[cell]
    }
}

/// The explicit edges, as far as they change the order of modifiers.
struct Edges {
    /// By pass. Empty if every edge agrees with the declared order.
    later: Vec<Vec<PassId>>,
    /// By pass: the earliest declared pass that its edges lead to, or itself.
    lowest: Vec<PassId>,
    /// By pass: its place in an order that agrees with every edge.
    rank: Vec<usize>,
    /// By pass: the first pass of a path of edges that it lies on. No two paths share a pass.
    path: Vec<usize>,
    sorted: HashMap<Vec<PassId>, Vec<PassId>>,
    /// How many edges all searches have followed.
    searched: usize,
}

impl Edges {
    fn new(graph: &Graph) -> Self {
        let has_backward = graph.edges().iter().any(|(earlier, later)| earlier > later);
        let count = if has_backward { graph.passes().len() } else { 0 };
        let mut later = vec![Vec::new(); count];
        let mut waits = vec![0u32; count];
        for &(from, to) in graph.edges().iter().filter(|_| has_backward) {
            later[from.index()].push(to);
            waits[to.index()] += 1;
        }
        let mut lowest: Vec<PassId> = (0..count as u32).map(PassId).collect();
        let mut order: Vec<usize> = (0..count).filter(|&pass| waits[pass] == 0).collect();
        let mut rank = vec![usize::MAX; count];
        let mut done = 0;
        while let Some(&pass) = order.get(done) {
            rank[pass] = done;
            done += 1;
            for next in &later[pass] {
                waits[next.index()] -= 1;
                order.extend((waits[next.index()] == 0).then_some(next.index()));
            }
        }
        for &pass in order.iter().rev() {
            lowest[pass] =
                later[pass].iter().fold(lowest[pass], |low, n| low.min(lowest[n.index()]));
        }
        let mut path: Vec<usize> = (0..count).collect();
        for &pass in &order {
            let free =
                later[pass].iter().map(|next| next.index()).filter(|&next| path[next] == next);
            if let Some(next) = free.min_by_key(|&next| rank[next]) {
                path[next] = path[pass];
            }
        }
        Self { later, lowest, rank, path, sorted: HashMap::new(), searched: 0 }
    }

    /// Orders ascending `modifiers`: the earliest declared that waits for no other goes next.
    fn sort(&mut self, mut modifiers: Vec<PassId>) -> Vec<PassId> {
        if self.later.is_empty() || modifiers.iter().all(|&pass| self.lowest[pass.index()] == pass)
        {
            return modifiers;
        }
        if modifiers.iter().all(|pass| self.path[pass.index()] == self.path[modifiers[0].index()]) {
            modifiers.sort_by_key(|pass| self.rank[pass.index()]);
            return modifiers;
        }
        if let Some(known) = self.sorted.get(&modifiers) {
            return known.clone();
        }
        let end = modifiers.iter().map(|pass| self.rank[pass.index()]).max().unwrap_or(0);
        let later = |pass: PassId| {
            self.later[pass.index()].iter().copied().filter(|next| self.rank[next.index()] <= end)
        };
        let mut waits: HashMap<PassId, u32> = modifiers.iter().map(|&pass| (pass, 0)).collect();
        let mut open = modifiers.clone();
        while let Some(pass) = open.pop() {
            self.searched += self.later[pass.index()].len();
            for next in later(pass) {
                *waits.entry(next).or_insert_with(|| {
                    open.push(next);
                    0
                }) += 1;
            }
        }
        // Other passes only hand the order on, so they go as soon as they are free.
        let entry = |pass| Reverse((modifiers.binary_search(&pass).is_ok(), pass));
        let mut free: BinaryHeap<_> =
            modifiers.iter().filter(|pass| waits[pass] == 0).map(|&pass| entry(pass)).collect();
        let mut sorted = Vec::new();
        while let Some(Reverse((is_modifier, pass))) = free.pop() {
            sorted.extend(is_modifier.then_some(pass));
            for next in later(pass) {
                let left = waits.entry(next).and_modify(|left| *left -= 1).or_default();
                free.extend((*left == 0).then(|| entry(next)));
            }
        }
        // Those in a cycle come last. The walk reports an edge of the cycle.
        sorted.extend(modifiers.iter().filter(|pass| waits[pass] != 0));
        self.sorted.insert(modifiers, sorted.clone());
        sorted
    }
}
