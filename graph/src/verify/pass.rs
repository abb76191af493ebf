//! A pass's accesses: their order, layout, owner and contents.

use smallvec::SmallVec;

use super::finding::{FindingKind as Kind, Place};
use super::state::{Contents, Loss, Subject, Visit, WideRead};
use super::touch::{self, WRITES};
use super::trail::{Actor, Stamp, Trail, first_lack};
use super::walk::Walk;
use crate::{Access, AccessMask, Life, LoadOp, PassId, Range, Scope, Stages, StoreOp};

/// One access of a pass, and what it does to the contents.
struct Part {
    subject: Subject,
    visit: Visit,
    /// False for the other aspect of a depth and stencil image, whose contents stay as they are.
    is_declared: bool,
    /// An attachment's load op.
    load: Option<LoadOp>,
    leaves: Option<Contents>,
    /// Whether an equal read has been checked, and stands for this one.
    is_repeat: bool,
}

impl Walk<'_, '_> {
    pub fn pass(&mut self, pass: PassId) {
        let stamp = self.stamp(Actor::Pass(pass));
        self.check_edges(pass);
        self.check_shared_waits(pass);
        self.ran[pass.index()] = Some(stamp);
        // Nothing orders the uses within a pass, so all are checked before any is recorded.
        let mut parts = self.parts(pass);
        for part in &mut parts {
            self.check_part(part, pass, stamp);
        }
        // One use may have taken the memory of another.
        parts.iter().for_each(|part| self.enter(part.subject, stamp.actor));
        parts.sort_by_key(|part| part.visit.writes == 0);
        for part in parts.iter().filter(|part| !part.is_repeat) {
            self.record(part.subject, &part.visit, stamp, part.leaves);
        }
    }

    /// What the uses come to with their load ops, store ops and resolves.
    fn parts(&self, pass: PassId) -> Vec<Part> {
        let scope = |stages, access| touch::in_scope(Scope::new(stages, access));
        let resolved: SmallVec<[usize; 4]> =
            self.graph.resolves(pass).flat_map(|pair| pair.1).collect();
        let mut parts = Vec::new();
        for index in self.graph.passes()[pass.index()].use_indices() {
            let (used, planned) = (&self.graph.uses()[index], self.plan.uses[index]);
            let subject = self.subject(used.resource, used.previous);
            let mut stages = touch::working(used.scope.stages, self.queue);
            let mut touches = scope(stages, used.scope.access);
            let mut writes = touches & WRITES;
            let mut leaves = used.access.is_write().then_some(Contents::Written(pass));
            let has_ops = matches!(used.access, Access::Color | Access::Depth | Access::DepthRead);
            let drops = has_ops && planned.load != LoadOp::Load;
            if has_ops && !used.custom {
                let (load, store) = (
                    scope(Stages::EARLY_TESTS, AccessMask::DEPTH_WRITE),
                    scope(Stages::LATE_TESTS, AccessMask::DEPTH_WRITE),
                );
                // The load op comes before every other access of the pass, and the store op after.
                match (used.access, drops) {
                    (Access::Color, true) => touches = writes,
                    (Access::Color, false) => touches |= scope(stages, AccessMask::COLOR_READ),
                    (_, true) => (touches, writes) = (load, store),
                    (Access::Depth, false) => writes = store,
                    _ if planned.store != StoreOp::None => {
                        (touches, writes) = (touches | store, store)
                    }
                    _ => {}
                }
            }
            let keeps = planned.store == StoreOp::Store
                || (planned.store == StoreOp::None && used.access == Access::DepthRead);
            if has_ops && !keeps {
                leaves = Some(Contents::Lost(Loss::StoreOp(pass)));
            }
            if resolved.contains(&index) {
                stages |= Stages::COLOR_OUTPUT;
                if used.access == Access::DepthRead {
                    touches |= scope(Stages::COLOR_OUTPUT, AccessMask::COLOR_READ);
                }
            }
            let layout = subject.is_image.then_some(planned.layout);
            let visit = Visit { range: used.range, stages, touches, writes, layout };
            let load = has_ops.then_some(planned.load);
            let part = Part { subject, visit, is_declared: true, load, leaves, is_repeat: false };
            if let Range::Image { aspects, mips, layers } = used.range
                && let Range::Image { aspects: all, .. } =
                    self.graph.resources()[used.resource.index()].desc.whole()
                && aspects != all
                && writes != 0
                && used.access.is_attachment()
                && !self.plan.target.separate_depth_stencil
            {
                let range = Range::Image { aspects: all.without(aspects), mips, layers };
                let visit = Visit { range, layout: None, touches: touches & WRITES, ..visit };
                parts.push(Part { visit, is_declared: false, leaves: None, ..part });
            }
            parts.push(part);
        }
        parts
    }

    fn check_part(&mut self, part: &mut Part, pass: PassId, stamp: Stamp) {
        let Part { subject, visit, .. } = *part;
        self.enter(subject, stamp.actor);
        let known = &mut self.wide_reads[subject.resource.index()][subject.half];
        if visit.writes != 0 {
            self.settle(subject, Some(&visit.range));
        } else if let Some(read) = known.iter_mut().find(|read| read.serves(&visit, stamp)) {
            (read.latest, part.is_repeat) = (Some(stamp), true);
            return;
        }
        let cells = self.cells_in(subject, &visit.range);
        let is_wide = visit.writes == 0 && cells.len() >= WideRead::LEAST_CELLS;
        let (mut alike, mut is_first) = (0..u32::MAX, false);
        for cell in cells {
            is_first |= !self.cells[cell + subject.shift].is_written;
            let expected = self.meaning.expected(cell, pass);
            let wanted = match subject.previous {
                true => Some(Contents::Initial),
                false if expected.discards || !part.is_declared => None,
                false => self.wanted(subject, expected.writer),
            };
            if !subject.previous {
                alike = alike.start.max(expected.alike.start)..alike.end.min(expected.alike.end);
            }
            // A pass that starts from nothing reads only what it wrote itself, unless it loads.
            let is_own =
                wanted.is_none() && expected.alike.is_empty() && part.load != Some(LoadOp::Load);
            let touches = if is_own { visit.touches & WRITES } else { visit.touches };
            self.check_cell(subject, cell, &Visit { touches, ..visit }, stamp, wanted);
            if part.load.is_some_and(|load| load != LoadOp::Load) && wanted.is_some() {
                let problem = "needs the contents, but its load op drops them";
                self.fault(Kind::LoadOp, subject, cell, stamp.actor, problem);
            }
        }
        if is_first {
            self.pass_takes_memory(subject, stamp.actor, visit.stages);
        }
        if is_wide && !alike.is_empty() {
            if self.wide_reads[subject.resource.index()][subject.half].len() == WideRead::KEPT {
                self.settle(subject, None);
            }
            let read = WideRead { visit, queue: self.queue, alike, latest: None };
            self.wide_reads[subject.resource.index()][subject.half].push(read);
        }
    }

    /// The contents that stand for the write of `writer`. `None` if anything will do.
    pub fn wanted(&self, subject: Subject, writer: Option<PassId>) -> Option<Contents> {
        let has_contents = || match self.life(subject.resource) {
            Life::Imported => self.arrives_with_contents(subject.resource),
            life => life.starts_with_contents(),
        };
        writer.map(Contents::Written).or_else(|| has_contents().then_some(Contents::Initial))
    }

    /// Checks one access to one cell.
    pub fn check_cell(
        &mut self,
        subject: Subject,
        cell: usize,
        visit: &Visit,
        stamp: Stamp,
        wanted: Option<Contents>,
    ) {
        let (queue, timeline, actor) = (self.queue, self.timeline(), stamp.actor);
        let trail = &self.cells[cell + subject.shift].trail;
        // Once others have had its memory, a write is like that of any earlier tenant: nothing need see it.
        let is_retired = trail.write.is_some_and(|write| write.0.frame != self.frame)
            && self.heaps.was_lent(subject.resource);
        let touches = match trail.was_read {
            _ if is_retired => 0,
            // A write may follow a read that saw the last one without seeing that itself.
            true => visit.touches & !WRITES,
            false => visit.touches,
        };
        let hidden = trail.hidden_from(touches, queue, timeline);
        let lack = match trail.explain(hidden, queue, timeline) {
            Some(lack) => Some((lack, touch::stages_of(hidden))),
            None if visit.writes == 0 && touch::stages_of(touches) == visit.stages => None,
            None => first_lack(timeline, queue, visit.stages, |point| match visit.writes {
                0 => trail.order_after_write(point),
                _ => trail.order_after_reads(point, stamp).or_else(|| trail.availability(point, 0)),
            }),
        };
        self.budget = self.budget.saturating_sub(trail.flushes.len() / 4);
        if let Some((lack, stages)) = lack {
            self.lacks(self.place(subject, cell, actor), actor, stages, lack);
        }
        self.check_state(subject, cell, visit, actor, wanted);
    }

    /// Checks the owner, layout and contents that an access finds.
    pub fn check_state(
        &mut self,
        subject: Subject,
        cell: usize,
        visit: &Visit,
        actor: Actor,
        wanted: Option<Contents>,
    ) {
        self.claim(subject, cell, actor, visit.layout.is_none());
        let found = self.cells[cell + subject.shift].layout;
        if let Some(layout) = visit.layout.filter(|&layout| layout != found) {
            let problem = format_args!("needs layout {layout}, but it is in {found}");
            self.fault(Kind::Layout, subject, cell, actor, problem);
        }
        self.check_contents(subject, cell, actor, wanted);
    }

    pub fn check_contents(
        &mut self,
        subject: Subject,
        cell: usize,
        actor: Actor,
        wanted: Option<Contents>,
    ) {
        let found = self.cells[cell + subject.shift].contents;
        let Some(wanted) = wanted.filter(|&wanted| wanted != found) else { return };
        let name = |pass| self.graph.pass_name(pass);
        let words = |contents| match contents {
            Contents::Nothing => "nothing".to_owned(),
            Contents::Initial => "what the frame started with".to_owned(),
            Contents::Written(pass) => format!("the write of pass {:?}", name(pass)),
            Contents::Lost(Loss::UndefinedLayout) => {
                "what a change from layout undefined left".to_owned()
            }
            Contents::Lost(Loss::StoreOp(pass)) => {
                format!("what pass {:?} did not store", name(pass))
            }
            Contents::Lost(Loss::Taken(queue)) => {
                format!("what the {queue} queue took without a release and an acquire")
            }
            Contents::Lost(Loss::NoEntry) => "a range whose boundary has no entry state".to_owned(),
        };
        let problem =
            format!("{} must find {}, but finds {}", self.name(actor), words(wanted), words(found));
        let kind = match found {
            Contents::Lost(Loss::Taken(_)) => Kind::Ownership,
            Contents::Lost(Loss::NoEntry) => Kind::Boundary,
            _ => Kind::Contents,
        };
        let earlier = [wanted, found].into_iter().find_map(|contents| match contents {
            Contents::Written(pass) => Some(pass),
            _ => None,
        });
        self.report.add(kind, Place { earlier, ..self.place(subject, cell, actor) }, problem);
    }

    /// Puts an access in the trails of its cells.
    pub fn record(
        &mut self,
        subject: Subject,
        visit: &Visit,
        stamp: Stamp,
        leaves: Option<Contents>,
    ) {
        if visit.writes != 0 {
            self.settle(subject, Some(&visit.range));
        }
        let reading = visit.stages.without(touch::and_earlier(touch::stages_of(visit.writes)));
        for cell in self.cells_in(subject, &visit.range) {
            let state = &mut self.cells[cell + subject.shift];
            state.is_touched = true;
            state.contents = leaves.unwrap_or(state.contents);
            if visit.writes != 0 {
                state.is_written = true;
                state.trail.record_write(stamp, visit.writes);
            } else if visit.touches != 0 {
                state.trail.was_read |= state.trail.write.is_some_and(|write| write.0 != stamp);
            }
            if !reading.is_empty() {
                state.trail.record_read(stamp, reading);
            }
        }
    }

    /// Forgets the wide reads that overlap `range`, or all, and puts their repeats in the trails.
    pub fn settle(&mut self, subject: Subject, range: Option<&Range>) {
        let known = &mut self.wide_reads[subject.resource.index()][subject.half];
        if known.is_empty() {
            return;
        }
        let overlaps =
            |read: &mut WideRead| range.is_none_or(|range| range.overlaps(&read.visit.range));
        for read in known.extract_if(.., overlaps).collect::<Vec<_>>() {
            let Some(stamp) = read.latest else { continue };
            for cell in self.cells_in(subject, &read.visit.range) {
                self.cells[cell + subject.shift].trail.record_read(stamp, read.visit.stages);
            }
        }
    }

    /// An explicit edge is a write of any kind by one pass, and an access of any kind by the other.
    fn check_edges(&mut self, pass: PassId) {
        let Some(edges) = self.edges.get(&pass) else { return };
        let (queue, timeline) = (self.queue, &self.timelines[self.queue as usize]);
        let stages = touch::working(self.graph.stages_of(pass), queue);
        for &earlier in edges {
            let place = Place { earlier: Some(earlier), later: Some(pass), ..self.here() };
            let Some(at) = self.ran[earlier.index()] else {
                let [earlier, later] = [earlier, pass].map(|pass| self.graph.pass_name(pass));
                let problem = format_args!(
                    "explicit edge: nothing orders pass {later:?} after pass {earlier:?}"
                );
                self.report.add(Kind::Unordered, place, problem);
                continue;
            };
            let first = touch::working(self.graph.stages_of(earlier), at.queue);
            let mut trail = Trail::default();
            trail.record_write(at, touch::in_stages(first) & WRITES);
            trail.record_read(at, first);
            let own = self.stamp(Actor::Pass(pass));
            let lack =
                first_lack(timeline, queue, stages, |point| trail.order_after_reads(point, own))
                    .or_else(|| {
                        let hidden = trail.hidden_from(touch::in_stages(stages), queue, timeline);
                        Some((trail.explain(hidden, queue, timeline)?, stages))
                    });
            if let Some((lack, stages)) = lack {
                let (kind, _, problem) = self.describe(own.actor, stages, lack);
                self.report.add(kind, place, format_args!("explicit edge: {problem}"));
            }
        }
    }

    fn check_shared_waits(&mut self, pass: PassId) {
        for &index in self.awaited.get(&pass).into_iter().flatten() {
            let stages = touch::working(self.graph.stages_of(pass), self.queue);
            let early = self.timeline().before.failing(self.queue, stages, |point| {
                self.shared_waits[index].iter().any(|&gate| point.follows(gate))
            });
            if !early.is_empty() {
                let event = self.graph.shared_event_name(self.graph.event_uses()[index].event);
                let name = self.graph.pass_name(pass);
                let problem = format_args!(
                    "pass {name:?} does not wait for shared event {event:?} in {early}"
                );
                self.report.add(Kind::Event, Place { later: Some(pass), ..self.here() }, problem);
            }
        }
    }
}
