//! Barriers and fence waits: flushes, layout changes and ownership transfers.

use std::rc::Rc;

use super::clock::{Clock, Gate, Point};
use super::finding::FindingKind as Kind;
use super::state::{Contents, Loss, Subject};
use super::touch::{self, STAGELESS};
use super::trail::{Actor, Flush, Source};
use super::walk::Walk;
use crate::{Dependency, Layout, PassId, Scope, Stages, Step};

/// One dependency, as Vulkan reads it.
struct Barrier<'d> {
    dependency: &'d Dependency,
    actor: Actor,
    /// What is done before it.
    clock: Rc<Clock>,
    /// The stages that `clock` comes from.
    src_stages: Stages,
    source: Source,
    dst: Scope,
    gate: Gate,
}

impl Walk<'_, '_> {
    /// Does the run of fence waits and barriers that `steps` starts with, and returns its length.
    /// All of the run starts from the clocks before it, so that nothing in it chains.
    pub fn barriers(&mut self, first: usize, steps: &[Step]) -> usize {
        let (queue, position) = (self.queue, self.timeline().position);
        let is_barrier =
            |step: &&Step| matches!(step, Step::Barrier { .. } | Step::WaitFence { .. });
        let length = steps.iter().take_while(is_barrier).count();
        // The pass only names the barrier, so a far one is not worth a long search.
        let next = steps[length..].iter().take(1024).find_map(|step| match step {
            Step::Pass { pass } => Some(*pass),
            _ => None,
        });
        let start = (position, self.timeline().before.clone());
        for (offset, step) in steps[..length].iter().enumerate() {
            self.step = Some(first + offset);
            let (from, before) = match step {
                Step::WaitFence { fence, .. } => self.updates[fence].clone(),
                _ => start.clone(),
            };
            let mut last: Option<Barrier<'_>> = None;
            for dependency in step.dependencies() {
                let actor = self.actor(dependency, next);
                // A release has no second scope, and an acquire no first.
                let (src, dst) = match actor {
                    Actor::Release(_) => (dependency.src, Scope::NONE),
                    Actor::Acquire(_) => (Scope::NONE, dependency.dst),
                    _ => (dependency.src, dependency.dst),
                };
                let source =
                    Source { queue, position: from, writes: touch::in_scope(src) & touch::WRITES };
                let alike = last.filter(|last| {
                    (last.actor, last.src_stages) == (actor, src.stages)
                        && !last.dependency.global
                        && !dependency.global
                });
                let is_held = alike.as_ref().is_some_and(|last| last.dst.stages == dst.stages);
                let clock = alike.map(|last| last.clock).unwrap_or_else(|| {
                    let mut clock = match actor {
                        // It runs in no stage, so only a wait of ALL_COMMANDS holds it back.
                        Actor::Acquire(_) => before.held(Stages::ALL_COMMANDS),
                        _ => before.source(src.stages, from),
                    };
                    clock.make_available(if dependency.global { source.writes } else { 0 }, from);
                    Rc::new(clock)
                });
                let timeline = &mut self.timelines[queue as usize];
                if !is_held {
                    timeline.before.hold(dst.stages, &clock);
                }
                if dependency.global {
                    timeline.visible.raise(touch::in_scope(dst), &clock);
                }
                let gate = Gate { queue, position, stages: touch::and_later(dst.stages) };
                let barrier =
                    Barrier { dependency, actor, clock, src_stages: src.stages, source, dst, gate };
                self.on_range(&barrier);
                last = Some(barrier);
            }
        }
        length
    }

    fn actor(&self, dependency: &Dependency, next: Option<PassId>) -> Actor {
        match dependency.transfer.filter(|transfer| !self.same_family(transfer.from, transfer.to)) {
            Some(transfer) if self.same_family(transfer.from, self.queue) => Actor::Release(next),
            Some(_) => Actor::Acquire(next),
            None => Actor::LayoutChange(next),
        }
    }

    fn on_range(&mut self, barrier: &Barrier<'_>) {
        let Barrier { dependency, actor, source, gate, .. } = *barrier;
        let Some(resource) = dependency.resource else { return };
        let subject = self.subject(resource, dependency.previous);
        let point = Point::of_barrier(self.queue, &barrier.clock);
        let visible = touch::in_scope(barrier.dst);
        let is_whole = dependency.range == self.graph.resources()[resource.index()].desc.whole();
        if dependency.changes_layout() || !matches!(actor, Actor::LayoutChange(_)) {
            self.settle(subject, Some(&dependency.range));
            self.enter(subject, actor);
            let mut is_first = false;
            for cell in self.cells_in(subject, &dependency.range) {
                is_first |= !self.cells[cell + subject.shift].is_written;
                self.check_move(barrier, subject, cell);
                let stamp = self.stamp(actor);
                let state = &mut self.cells[cell + subject.shift];
                (state.is_touched, state.is_written) = (true, true);
                // Its own write is available at once (§synchronization-image-layout-transitions).
                state.trail.record_write(stamp, STAGELESS);
                state.trail.record_flush(Flush {
                    gate,
                    available: STAGELESS,
                    visible,
                    semaphore: false,
                });
            }
            if is_first {
                self.barrier_takes_memory(
                    subject,
                    actor,
                    point,
                    barrier.src_stages,
                    source,
                    is_whole,
                );
            }
        } else if source.writes != 0 || visible != 0 {
            for cell in self.cells_in(subject, &dependency.range) {
                let trail = &mut self.cells[cell + subject.shift].trail;
                let available = trail.available(point, trail.in_source(source));
                trail.record_flush(Flush { gate, available, visible, semaphore: false });
                self.budget = self.budget.saturating_sub(trail.flushes.len() / 4);
            }
        }
        if is_whole {
            self.heaps.note_barrier(resource, source, gate);
        }
    }

    /// Checks a layout change, release or acquire of one cell, and changes its layout and owner.
    fn check_move(&mut self, barrier: &Barrier<'_>, subject: Subject, cell: usize) {
        let Barrier { dependency, actor, source, .. } = *barrier;
        let point = Point::of_barrier(self.queue, &barrier.clock);
        let trail = &self.cells[cell + subject.shift].trail;
        // Layout changes of one subresource on one queue run in submission order.
        let is_in_order = trail.write.is_some_and(|(at, _)| {
            matches!((at.actor, actor), (Actor::LayoutChange(_), Actor::LayoutChange(_)))
                && at.queue == self.queue
                && at.position < source.position
        });
        let known = if is_in_order { STAGELESS } else { trail.in_source(source) };
        let lack = trail.order_after_reads(point, self.stamp(actor));
        if let Some(lack) = lack.or_else(|| trail.availability(point, known)) {
            self.lacks(self.place(subject, cell, actor), actor, Stages::NONE, lack);
        }
        if !subject.is_exclusive && !matches!(actor, Actor::LayoutChange(_)) {
            self.fault(Kind::Ownership, subject, cell, actor, "transfers a concurrent resource");
        }
        if let Actor::Acquire(_) = actor {
            return self.acquire(dependency, actor, subject, cell);
        }
        let drops = dependency.changes_layout() && dependency.old_layout == Layout::Undefined;
        self.claim(subject, cell, actor, drops);
        let layout = self.cells[cell + subject.shift].layout;
        if dependency.changes_layout() && !drops && layout != dependency.old_layout {
            let problem =
                format_args!("starts from layout {}, but it is in {layout}", dependency.old_layout);
            self.fault(Kind::Layout, subject, cell, actor, problem);
        }
        let state = &mut self.cells[cell + subject.shift];
        if dependency.changes_layout() {
            state.layout = dependency.new_layout;
        }
        if drops {
            state.contents = Contents::Lost(Loss::UndefinedLayout);
        }
        if let Actor::Release(_) = actor {
            state.release = Some(Box::new(*dependency));
        }
    }

    /// VUID-vkQueueSubmit2-commandBuffer-03879.
    fn acquire(&mut self, dependency: &Dependency, actor: Actor, subject: Subject, cell: usize) {
        let halves = |half: &Dependency| {
            let families =
                half.transfer.map(|t| [t.from, t.to].map(|queue| self.plan.target.family(queue)));
            (half.range, half.old_layout, half.new_layout, families)
        };
        let problem = match &self.cells[cell + subject.shift].release {
            None => Some("has no release before it"),
            Some(release) => (halves(release) != halves(dependency))
                .then_some("differs from its release in range, layouts or families"),
        };
        if let Some(problem) = problem {
            self.fault(Kind::Ownership, subject, cell, actor, problem);
        }
        let state = &mut self.cells[cell + subject.shift];
        (state.release, state.owner) = (None, Some(self.queue));
        if dependency.changes_layout() {
            state.layout = dependency.new_layout;
        }
    }

    /// Makes this queue's family the owner of a cell. Without a transfer, that loses the contents,
    /// and an image must restart from the undefined layout.
    pub fn claim(&mut self, subject: Subject, cell: usize, actor: Actor, restarts: bool) {
        let state = &mut self.cells[cell + subject.shift];
        let (release, owner) = (state.release.take(), state.owner.replace(self.queue));
        if release.is_some() {
            self.fault(
                Kind::Ownership,
                subject,
                cell,
                actor,
                "uses it between a release and its acquire",
            );
        } else if let Some(owner) = owner.filter(|&owner| owner != self.queue)
            && subject.is_exclusive
            && !self.same_family(owner, self.queue)
        {
            if subject.is_image && !restarts {
                let problem = format_args!(
                    "uses it while the {owner} queue's family owns it; it needs a release and an acquire"
                );
                self.fault(Kind::Ownership, subject, cell, actor, problem);
            } else {
                self.cells[cell + subject.shift].contents = Contents::Lost(Loss::Taken(self.queue));
            }
        }
    }
}
