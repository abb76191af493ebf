//! Transients that share memory. Each is a tenant of its bytes from its first access in a frame to
//! its last, and must come after all that the tenants before it did.

use std::collections::BTreeMap;
use std::ops;
use std::rc::Rc;

use super::clock::{Gate, Point, Position};
use super::finding::{FindingKind as Kind, Place, named};
use super::state::{Cell, Subject};
use super::trail::{Actor, Lack, Source, Stamp, Trail, first_lack};
use super::walk::Walk;
use crate::{Graph, Layout, Plan, Queue, ResourceId, Stages};

/// The last tenant of each run of bytes, by the run's start.
#[derive(Clone, Default)]
struct Runs(BTreeMap<u64, (u64, ResourceId)>);

impl Runs {
    fn overlapping(&self, bytes: ops::Range<u64>) -> impl Iterator<Item = (u64, u64, ResourceId)> {
        let before_end = self.0.range(..bytes.end).rev();
        before_end
            .map(|(&start, &(end, tenant))| (start, end, tenant))
            .take_while(move |run| run.1 > bytes.start && !bytes.is_empty())
    }

    fn clear(&mut self, bytes: ops::Range<u64>) {
        for (start, end, tenant) in self.overlapping(bytes.clone()).collect::<Vec<_>>() {
            self.0.remove(&start);
            if start < bytes.start {
                self.0.insert(start, (bytes.start, tenant));
            }
            if end > bytes.end {
                self.0.insert(bytes.end, (end, tenant));
            }
        }
    }
}

#[derive(Default)]
struct Tenant {
    heap: usize,
    bytes: ops::Range<u64>,
    is_image: bool,
    /// Whether this frame has accessed it.
    has_entered: bool,
    /// Who took some of its memory since, and what it had done by then.
    eviction: Option<(ResourceId, Rc<[Trail]>)>,
    /// Whether another had some of its memory between the last frame's accesses and this one's.
    was_lent: bool,
    /// The tenants that it took memory from in this frame, and what they had done.
    predecessors: Vec<(ResourceId, Rc<[Trail]>)>,
    /// Barriers on all of it, which also cover what others wrote to its bytes.
    barriers: Vec<(Source, Gate)>,
    /// Starts that are known to come after the predecessors, so that later ones like them do too.
    cleared: Vec<(Start, Position)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Start {
    Pass(Queue, Stages),
    Barrier(Queue, Stages),
}

pub(super) struct Heaps {
    /// By heap: buffers, then images. They are apart because only unlike tenants conflict by page.
    runs: Vec<[Runs; 2]>,
    /// By resource.
    tenants: Vec<Option<Box<Tenant>>>,
}

impl Heaps {
    pub fn new(graph: &Graph, plan: &Plan) -> Self {
        let mut tenants: Vec<_> = graph.resources().iter().map(|_| None).collect();
        for placement in &plan.memory.placements {
            tenants[placement.resource.index()] = Some(Box::new(Tenant {
                heap: placement.heap as usize,
                bytes: placement.offset..placement.offset + placement.size,
                is_image: graph.resources()[placement.resource.index()].desc.as_image().is_some(),
                ..Tenant::default()
            }));
        }
        Self { runs: vec![Default::default(); plan.memory.heaps.len()], tenants }
    }

    pub fn begin_frame(&mut self) {
        for tenant in self.tenants.iter_mut().flatten() {
            tenant.has_entered = false;
            tenant.barriers.clear();
            tenant.cleared.clear();
        }
    }

    pub fn was_lent(&self, resource: ResourceId) -> bool {
        self.tenants[resource.index()].as_ref().is_some_and(|tenant| tenant.was_lent)
    }

    /// Notes a barrier on the whole of a resource.
    pub fn note_barrier(&mut self, resource: ResourceId, source: Source, gate: Gate) {
        if let Some(tenant) = &mut self.tenants[resource.index()]
            && source.writes != 0
            && tenant.barriers.len() < 16
        {
            tenant.barriers.push((source, gate));
        }
    }

    /// Makes a resource the last tenant of its bytes, and returns those that were, itself included.
    fn move_in(&mut self, resource: ResourceId, page: u64) -> Vec<ResourceId> {
        let Some(tenant) = &self.tenants[resource.index()] else { return Vec::new() };
        let ops::Range { start, end } = tenant.bytes;
        let down = |byte: u64| byte - byte % page;
        let up = |byte: u64| byte.checked_next_multiple_of(page).unwrap_or(u64::MAX);
        let [buffers, images] = &mut self.runs[tenant.heap];
        let (like, unlike) = if tenant.is_image { (images, buffers) } else { (buffers, images) };
        let runs = like.overlapping(start..end).chain(unlike.overlapping(down(start)..up(end)));
        let mut found: Vec<ResourceId> = runs.map(|run| run.2).collect();
        found.sort_unstable();
        found.dedup();
        like.clear(start..end);
        like.0.extend((start < end).then_some((start, (end, resource))));
        // On a page that it only partly covers, a later neighbour must still find the unlike tenants.
        unlike.clear(up(start)..down(end));
        found
    }
}

impl Tenant {
    /// What `point` lacks to come after the predecessors. `own` is the scope of a barrier at that point.
    fn lack(
        &self,
        point: Point<'_>,
        own: Option<Source>,
        stamp: Stamp,
    ) -> Option<(ResourceId, Lack)> {
        self.predecessors.iter().find_map(|(other, trails)| {
            let lack = trails.iter().find_map(|trail| {
                let earlier = self.barriers.iter().filter(|barrier| point.follows(barrier.1));
                let sources = earlier.map(|barrier| barrier.0).chain(own);
                let known = sources.fold(0, |known, source| known | trail.in_source(source));
                trail.order_after_reads(point, stamp).or_else(|| trail.availability(point, known))
            });
            Some((*other, lack?))
        })
    }

    fn is_cleared(&self, start: Start, position: Position) -> bool {
        self.predecessors.is_empty()
            || self.cleared.iter().any(|known| known.0 == start && known.1 <= position)
    }
}

impl Walk<'_, '_> {
    /// Comes before each access to a resource. A transient's first in a frame takes its memory.
    pub fn enter(&mut self, subject: Subject, actor: Actor) {
        let resource = subject.resource;
        let Some(tenant) = &mut self.heaps.tenants[resource.index()] else { return };
        let eviction = tenant.eviction.take();
        if std::mem::replace(&mut tenant.has_entered, true) {
            if let Some((other, _)) = eviction {
                let first = self.grids.all(other).find_map(|cell| self.cells[cell].trail.write);
                let earlier = first.and_then(|write| write.0.actor.pass());
                let by = first
                    .map_or(String::new(), |write| format!(" for {}", self.name(write.0.actor)));
                let (user, other) = (self.name(actor), named(self.graph, other));
                let problem =
                    format_args!("{user} uses it, but {other} may have taken its memory{by}");
                self.report.add(
                    Kind::Aliasing,
                    Place { earlier, ..self.whole_place(resource, actor) },
                    problem,
                );
            }
            return;
        }
        let found = self.heaps.move_in(resource, self.plan.target.buffer_image_granularity.max(1));
        self.budget = self.budget.saturating_sub(found.len());
        if eviction.is_some() {
            // Where others had all of its bytes, coming after them is coming after its own past.
            let keeps_trail = found.contains(&resource);
            for state in &mut self.cells[self.grids.all(resource)] {
                let trail =
                    if keeps_trail { std::mem::take(&mut state.trail) } else { Trail::default() };
                *state = Cell { trail, layout: Layout::Undefined, ..Cell::default() };
            }
        }
        let others = found.into_iter().filter(|&other| other != resource);
        let predecessors = others.map(|other| (other, self.evict(other, resource))).collect();
        if let Some(tenant) = &mut self.heaps.tenants[resource.index()] {
            (tenant.predecessors, tenant.was_lent) = (predecessors, eviction.is_some());
        }
    }

    /// Ends a tenancy, and returns a few trails that stand for those of all its cells.
    fn evict(&mut self, resource: ResourceId, by: ResourceId) -> Rc<[Trail]> {
        if let Some(Tenant { eviction: Some((_, trails)), .. }) =
            self.heaps.tenants[resource.index()].as_deref()
        {
            return trails.clone();
        }
        self.settle(self.subject(resource, false), None);
        let mut reads = Trail::default();
        let mut writes: Vec<&Trail> = Vec::new();
        for Cell { trail, .. } in &self.cells[self.grids.all(resource)] {
            trail.reads.iter().for_each(|&(stamp, stages)| reads.record_read(stamp, stages));
            writes.extend((trail.write.is_some() && !trail.was_read).then_some(trail));
        }
        writes.sort_by_key(|trail| std::cmp::Reverse(trail.write.map(|write| write.0.position)));
        let mut trails = vec![reads];
        for trail in writes {
            if !trails.iter().rev().take(16).any(|later| later.write_implies(trail)) {
                trails.push(Trail { reads: Default::default(), ..trail.clone() });
            }
        }
        let trails: Rc<[Trail]> = trails.into();
        if let Some(tenant) = &mut self.heaps.tenants[resource.index()] {
            tenant.eviction = Some((by, trails.clone()));
        }
        trails
    }

    /// Checks a pass's access to a cell that this frame has not written yet.
    pub fn pass_takes_memory(&mut self, subject: Subject, actor: Actor, stages: Stages) {
        let (start, stamp) = (Start::Pass(self.queue, stages), self.stamp(actor));
        let Some(tenant) = self.uncleared(subject, start, stamp.position) else { return };
        let other = std::cell::Cell::new(subject.resource);
        let lack = first_lack(self.timeline(), self.queue, stages, |point| {
            tenant.lack(point, None, stamp).inspect(|found| other.set(found.0)).map(|found| found.1)
        });
        match lack {
            Some((lack, stages)) => self.overlaps(subject, actor, stages, other.get(), lack),
            None => self.clear(subject, start, stamp.position),
        }
    }

    /// Checks a barrier's change to a cell that this frame has not written yet.
    pub fn barrier_takes_memory(
        &mut self,
        subject: Subject,
        actor: Actor,
        point: Point<'_>,
        stages: Stages,
        source: Source,
        is_whole: bool,
    ) {
        let start = Start::Barrier(self.queue, stages);
        let Some(tenant) = self.uncleared(subject, start, source.position) else { return };
        match tenant.lack(point, is_whole.then_some(source), self.stamp(actor)) {
            Some((other, lack)) => self.overlaps(subject, actor, Stages::NONE, other, lack),
            None => self.clear(subject, start, source.position),
        }
    }

    fn uncleared(&self, subject: Subject, start: Start, position: Position) -> Option<&Tenant> {
        let tenant = self.heaps.tenants[subject.resource.index()].as_deref();
        let goes_on = self.budget > 0 && !self.report.is_full();
        tenant.filter(|tenant| goes_on && !tenant.is_cleared(start, position))
    }

    fn clear(&mut self, subject: Subject, start: Start, position: Position) {
        if let Some(tenant) = &mut self.heaps.tenants[subject.resource.index()] {
            tenant.cleared.retain(|known| known.0 != start);
            tenant.cleared.push((start, position));
            let trails = tenant.predecessors.iter().map(|other| other.1.len()).sum();
            self.budget = self.budget.saturating_sub(trails);
        }
    }

    fn whole_place(&self, resource: ResourceId, actor: Actor) -> Place {
        let range = Some(self.graph.resources()[resource.index()].desc.whole());
        Place { later: actor.pass(), resource: Some(resource), range, ..self.here() }
    }

    fn overlaps(
        &mut self,
        subject: Subject,
        actor: Actor,
        stages: Stages,
        other: ResourceId,
        lack: Lack,
    ) {
        let (_, earlier, problem) = self.describe(actor, stages, lack);
        let place = Place { earlier, ..self.whole_place(subject.resource, actor) };
        let other = named(self.graph, other);
        self.report.add(
            Kind::Aliasing,
            place,
            format_args!("it shares memory with {other}, and {problem}"),
        );
    }
}
