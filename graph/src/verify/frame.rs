//! The edges of a frame: what it finds, and what it owes the engine, the host and the presentation engine.

use super::clock::{Gate, Point};
use super::finding::{FindingKind as Kind, Place};
use super::state::{Cell, Contents, Loss, Progress, Subject, Visit};
use super::touch::{self, HOST_READ, STAGELESS, WRITES};
use super::trail::{Actor, Flush};
use super::walk::Walk;
use crate::{AccessMask, Boundary, Layout, Life, Queue, ResourceId, Resting, Scope, Stages, State};

impl Walk<'_, '_> {
    /// Each half of each resource that the walk follows.
    fn subjects(&self) -> Vec<Subject> {
        let mut subjects = Vec::new();
        for (info, id) in self.graph.resources().iter().zip(0..) {
            if self.used[id as usize] || info.leaves.is_some() {
                subjects.push(self.subject(ResourceId(id), false));
                if info.desc.life() == Life::History {
                    subjects.push(self.subject(ResourceId(id), true));
                }
            }
        }
        subjects
    }

    fn arrival(&self, resource: ResourceId) -> Option<State> {
        self.graph.resources()[resource.index()].arrival()
    }

    fn is_undefined(&self, resource: ResourceId, state: State) -> bool {
        let is_image = self.graph.resources()[resource.index()].desc.as_image().is_some();
        state == State::undefined() || (is_image && state.layout == Layout::Undefined)
    }

    pub fn arrives_with_contents(&self, resource: ResourceId) -> bool {
        self.arrival(resource).is_none_or(|state| !self.is_undefined(resource, state))
    }

    /// An access to a whole resource on this queue.
    fn whole(&self, subject: Subject, scope: Scope, layout: Layout) -> Visit {
        let stages = touch::working(scope.stages, self.queue);
        let touches = touch::in_scope(Scope::new(stages, scope.access));
        Visit {
            range: self.graph.resources()[subject.resource.index()].desc.whole(),
            stages,
            touches,
            writes: touches & WRITES,
            layout: (subject.is_image && layout != Layout::Undefined).then_some(layout),
        }
    }

    pub fn begin_frame(&mut self) {
        self.timelines.iter_mut().for_each(|timeline| timeline.position += 1);
        self.ran.fill(None);
        self.progress.fill(Progress::Start);
        self.shared_waits.iter_mut().for_each(Vec::clear);
        self.heaps.begin_frame();
        for subject in self.subjects() {
            let life = self.life(subject.resource);
            let fresh = self.fresh_cell(subject);
            for cell in self.grids.all(subject.resource) {
                let state = &mut self.cells[cell + subject.shift];
                (state.is_touched, state.is_written) = (false, false);
                match (&fresh, life, state.contents) {
                    (Some(fresh), ..) => state.clone_from(fresh),
                    // A transient may keep its layout and owner, unless another takes its memory.
                    (_, Life::Transient, _) => state.contents = Contents::Nothing,
                    (_, _, Contents::Nothing) => state.contents = Contents::Lost(Loss::NoEntry),
                    (_, _, Contents::Written(_)) => state.contents = Contents::Initial,
                    _ => {}
                }
            }
        }
        for boundary in &self.plan.boundaries {
            self.enter_boundary(boundary);
        }
    }

    /// The state of a resource that owes nothing to the frame before.
    fn fresh_cell(&mut self, subject: Subject) -> Option<Cell> {
        let mut cell = Cell::default();
        match self.life(subject.resource) {
            Life::Readback => {}
            Life::Upload => cell.contents = Contents::Initial,
            Life::Swapchain => {
                cell.trail.record_write(self.stamp(Actor::PresentationEngine), STAGELESS)
            }
            _ => {
                let state = self.arrival(subject.resource)?;
                self.queue = self.plan.target.resolve(state.queue);
                let visit = self.whole(subject, state.scope, state.layout);
                let stamp = self.stamp(Actor::EngineBefore);
                if self.graph.resources()[subject.resource.index()].arrives_after.is_some() {
                    cell.trail.record_write(stamp, STAGELESS);
                } else {
                    if visit.writes != 0 {
                        cell.trail.record_write(stamp, visit.writes);
                    } else if !visit.stages.is_empty() {
                        // Some write came before that read, and need be visible to nothing else.
                        let stages = touch::and_later(visit.stages);
                        let gate = Gate { queue: self.queue, position: stamp.position, stages };
                        cell.trail.record_write(stamp, STAGELESS);
                        cell.trail.record_flush(Flush {
                            gate,
                            available: STAGELESS,
                            visible: visit.touches,
                            semaphore: false,
                        });
                        cell.trail.was_read = true;
                    }
                    cell.trail.record_read(stamp, visit.stages);
                }
                if !self.is_undefined(subject.resource, state) {
                    (cell.contents, cell.owner) = (Contents::Initial, Some(self.queue));
                    cell.layout = visit.layout.unwrap_or_default();
                }
            }
        }
        Some(cell)
    }

    /// Before the first frame, a backend puts each range in its entry state. Later frames must find it so.
    fn enter_boundary(&mut self, boundary: &Boundary) {
        let subject = self.subject(boundary.resource, boundary.previous);
        let Some(entry) = boundary.entry else { return };
        for cell in self.cells_in(subject, &boundary.range) {
            let state = &mut self.cells[cell + subject.shift];
            if self.frame == 0 && state.contents == Contents::Lost(Loss::NoEntry) {
                (state.contents, state.owner) = (Contents::Initial, Some(entry.queue));
                state.layout = if subject.is_image { entry.layout } else { Layout::Undefined };
            } else {
                self.check_resting(subject, cell, entry, "finds");
            }
        }
    }

    fn check_resting(&mut self, subject: Subject, cell: usize, stated: Resting, verb: &str) {
        let Cell { layout, owner: Some(owner), .. } = self.cells[cell + subject.shift] else {
            return;
        };
        if (subject.is_image && layout != stated.layout)
            || (subject.is_exclusive && !self.same_family(owner, stated.queue))
        {
            let problem = format_args!(
                "its boundary says that a frame {verb} it in layout {} on the {} queue, but it is in {layout} on the {owner} queue",
                stated.layout, stated.queue
            );
            self.report.add(Kind::Boundary, self.place(subject, cell, Actor::EngineAfter), problem);
        }
    }

    /// A semaphore wait stands for the use of a resource before the frame.
    pub fn hand_in(&mut self, resource: ResourceId, gate: Gate) {
        let flush = Flush { gate, available: STAGELESS, visible: 0, semaphore: true };
        for cell in self.grids.all(resource).filter(|_| !gate.stages.is_empty()) {
            if !self.cells[cell].is_written {
                self.cells[cell].trail.record_flush(flush);
            }
        }
        self.budget = self.budget.saturating_sub(self.grids.all(resource).len());
    }

    fn make_progress(&mut self, resource: ResourceId, from: Progress, to: Progress, problem: &str) {
        if std::mem::replace(&mut self.progress[resource.index()], to) != from {
            self.report.add(
                Kind::Swapchain,
                Place { resource: Some(resource), ..self.here() },
                problem,
            );
        }
    }

    pub fn acquire_image(&mut self, resource: ResourceId, gate: Gate) {
        self.make_progress(resource, Progress::Start, Progress::Acquired, "it is acquired twice");
        self.hand_in(resource, gate);
    }

    pub fn present(&mut self, resource: ResourceId) {
        let problem = "it is presented twice, or before it is acquired";
        self.make_progress(resource, Progress::Acquired, Progress::Delivered, problem);
        let (subject, actor) = (self.subject(resource, false), Actor::PresentationEngine);
        let (clock, stamp) = (self.all_done(), self.stamp(actor));
        let visit = self.whole(subject, Scope::NONE, Layout::Present);
        self.settle(subject, None);
        for cell in self.cells_in(subject, &visit.range) {
            // The semaphore that a present waits for makes every write before it available.
            let (point, trail) = (Point::of_barrier(self.queue, &clock), &self.cells[cell].trail);
            if let Some(lack) =
                trail.order_after_write(point).or(trail.order_after_reads(point, stamp))
            {
                self.lacks(self.place(subject, cell, actor), actor, Stages::NONE, lack);
            }
            self.check_state(
                subject,
                cell,
                &visit,
                actor,
                self.meaning.last(cell).map(Contents::Written),
            );
            // No flush follows, so any later use is unordered.
            self.cells[cell].trail.record_write(stamp, STAGELESS);
        }
    }

    pub fn read_back(&mut self, resource: ResourceId, layout: Layout) {
        self.progress[resource.index()] = Progress::Delivered;
        let (subject, stamp) = (self.subject(resource, false), self.stamp(Actor::ReadBack));
        let visit =
            self.whole(subject, Scope::new(Stages::TRANSFER, AccessMask::TRANSFER_READ), layout);
        for cell in self.cells_in(subject, &visit.range) {
            self.check_cell(
                subject,
                cell,
                &visit,
                stamp,
                self.meaning.last(cell).map(Contents::Written),
            );
        }
        self.record(subject, &visit, stamp, None);
    }

    pub fn end_frame(&mut self) {
        self.timelines.iter_mut().for_each(|timeline| timeline.position += 1);
        let mut is_listed = vec![false; self.cells.len()];
        for boundary in &self.plan.boundaries {
            let subject = self.subject(boundary.resource, boundary.previous);
            for cell in self.cells_in(subject, &boundary.range) {
                is_listed[cell + subject.shift] = true;
                self.check_resting(subject, cell, boundary.exit, "leaves");
            }
        }
        for subject in self.subjects() {
            self.settle(subject, None);
            let (resource, life) = (subject.resource, self.life(subject.resource));
            let is_kept = matches!(life, Life::Imported | Life::History);
            for cell in self.grids.all(resource) {
                let state = &self.cells[cell + subject.shift];
                let (is_touched, actor) = (state.is_touched, Actor::EngineAfter);
                if state.release.is_some() {
                    self.report.add(
                        Kind::Ownership,
                        self.place(subject, cell, actor),
                        "it is released, but never acquired",
                    );
                } else if is_kept && is_touched && !is_listed[cell + subject.shift] {
                    self.report.add(
                        Kind::Boundary,
                        self.place(subject, cell, actor),
                        "the frame uses it, but no boundary gives its state",
                    );
                } else if is_kept && is_touched && !subject.previous {
                    self.check_contents(
                        subject,
                        cell,
                        actor,
                        self.wanted(subject, self.meaning.last(cell)),
                    );
                }
            }
            let (place, is_delivered) = (
                Place::of_resource(resource),
                self.progress[resource.index()] == Progress::Delivered,
            );
            match life {
                Life::Swapchain if !is_delivered => {
                    self.report.add(Kind::Swapchain, place, "it is used, but never presented")
                }
                Life::Readback if !subject.is_image => self.host_reads(subject),
                Life::Readback if !is_delivered => {
                    self.report.add(Kind::Host, place, "no step copies it for the host")
                }
                _ => self.leave(subject),
            }
        }
    }

    /// The host waits for every queue, so it needs only a barrier that makes each write visible to it.
    fn host_reads(&mut self, subject: Subject) {
        let arrives_written =
            self.arrival(subject.resource).is_some_and(|state| state.scope.is_write());
        for cell in self.grids.all(subject.resource) {
            let writer = self.meaning.last(cell);
            if writer.is_none() && !arrives_written {
                continue;
            }
            self.check_contents(subject, cell, Actor::Host, writer.map(Contents::Written));
            let trail = &self.cells[cell].trail;
            let is_hidden = |&queue: &Queue| {
                trail.hidden_from(HOST_READ, queue, &self.timelines[queue as usize]) != 0
            };
            if let Some((at, _)) = trail.write.filter(|_| Queue::ALL.iter().all(is_hidden)) {
                let problem = format!(
                    "no barrier makes the write of {} visible to the host",
                    self.name(at.actor)
                );
                let place = Place { earlier: writer, ..self.place(subject, cell, Actor::Host) };
                self.report.add(Kind::Host, place, problem);
            }
        }
    }

    /// The state in which an import must be left is an access after the last step of its queue.
    fn leave(&mut self, subject: Subject) {
        let resource = subject.resource;
        let Some(state) = self.graph.resources()[resource.index()].leaves else { return };
        if state == State::undefined() {
            return;
        }
        self.queue = self.plan.target.resolve(state.queue);
        let (visit, stamp) =
            (self.whole(subject, state.scope, state.layout), self.stamp(Actor::EngineAfter));
        for cell in self.grids.all(resource) {
            let wanted = self.wanted(subject, self.meaning.last(cell));
            let wanted = wanted.filter(|_| !self.is_undefined(resource, state));
            // Where the frame has nothing to do, the engine orders its own two uses.
            if self.cells[cell].is_touched || self.arrival(resource) != Some(state) {
                self.check_cell(subject, cell, &visit, stamp, wanted);
            } else {
                self.check_state(subject, cell, &visit, stamp.actor, wanted);
            }
        }
        if touch::in_scope(state.scope) & HOST_READ != 0 {
            self.host_reads(subject);
        }
    }
}
