//! The course of one frame: its plan, its objects, its submission, and what is left if it fails.

use std::any::Any;

use fenceline_graph::Graph;

use super::compiled::Compiled;
use super::submit::Run;
use super::{Executor, Submission};
use crate::RunError;
use crate::error::Result;
use crate::frame::Parts;
use crate::timeline::Values;

/// How many frames lie between two looks for memory to free.
const TRIM_FRAMES: u64 = 16;

impl Executor {
    /// Makes the graph's plan the first of the cache.
    pub(super) fn select(&mut self, graph: &Graph, known: Option<u64>) -> Result<()> {
        let index = match self.cache.find(graph, known, &self.settings) {
            Some(index) => index,
            None => {
                let mut compiled = Compiled::new(&self.device, graph, &self.settings)?;
                self.histories.attach(&mut compiled);
                self.statistics.compiles += 1;
                self.cache.push(compiled, &mut self.garbage)
            }
        };
        self.cache.move_to_front(index, &mut self.garbage);
        let compiled = &mut self.cache.plans[0];
        if index > 0 {
            self.last_plan = None;
        }
        if known != Some(compiled.id) && !compiled.graph.same_names(graph) {
            compiled.graph.clone_from(graph);
        }
        Ok(())
    }

    pub(super) fn run(&mut self, parts: &mut Parts, data: &(dyn Any + Sync)) -> Result<Submission> {
        let _span = tracing::trace_span!("frame", index = self.frame).entered();
        parts.drop_foreign_bodies();
        let promised =
            if parts.graph.event_uses().is_empty() { Ok(()) } else { self.promise(parts) };
        let began = self.reuse_slot();
        let has_slot = began.is_ok();
        let outcome = began.and(promised).and_then(|()| self.run_in_slot(parts, data));
        if let Err(error) = &outcome {
            self.last_plan = None;
            self.keep_promises();
            if matches!(error, RunError::OutOfMemory(_)) {
                self.trim();
                self.starved = true;
            }
        }
        let (frame, ends) = (self.frame, self.timelines.submitted());
        if has_slot {
            let slot = self.slot_index();
            let slot = &mut self.slots[slot];
            (slot.frame, slot.ends) = (frame, ends);
            slot.kept.append(&mut self.garbage);
            self.frame += 1;
        }
        let presented = self.device.note(outcome)?;
        Ok(Submission { executor: self.id, frame, ends, presented })
    }

    /// Gives the frame's plan all of its objects. Says whether any import may have changed.
    fn ready(&mut self, parts: &mut Parts) -> Result<bool> {
        self.select(&parts.graph, parts.plan)?;
        let id = self.cache.plans[0].id;
        self.cache.plans[0].last_frame = self.frame;
        if self.frame.is_multiple_of(TRIM_FRAMES) {
            self.cache.trim(self.frame, &mut self.garbage);
        }
        if self.cache.plans[0].heaps.is_none() {
            self.last_plan = None;
            self.cache.create_transients(&self.device, &mut self.garbage)?;
        }
        let follows_itself = self.last_plan == Some(id);
        let settled =
            follows_itself && parts.plan == Some(id) && parts.settled == self.frame.checked_sub(1);
        let mut imports = !follows_itself;
        if !settled {
            imports |= self.bind_imports(parts)?;
            self.cache.plans[0].program.patch_clear_values(&parts.graph)?;
        }
        (parts.plan, parts.settled) = (Some(id), Some(self.frame));
        if !follows_itself {
            self.create_history()?;
        }
        self.bind_history()?;
        self.bind_uploads(parts)?;
        self.bind_readbacks()?;
        self.check_outside(parts)?;
        Ok(imports || !self.cache.plans[0].imports_need_nothing())
    }

    fn run_in_slot(&mut self, parts: &mut Parts, data: &(dyn Any + Sync)) -> Result<bool> {
        let imports = self.ready(parts)?;
        let (slot, compiled) = (self.slot_index(), &*self.cache.plans[0]);
        let (id, passes) = (compiled.id, compiled.program.passes.len());
        let lanes = self.workers.as_ref().map_or(1, |workers| workers.jobs().min(passes).max(1));
        let timestamps = if self.settings.timing { 2 * passes as u32 } else { 0 };
        // SAFETY: `reuse_slot` waited for its last frame, and `check` saw the feature that timing needs.
        unsafe { self.slots[slot].begin(lanes, compiled.program.events, timestamps) }?;

        let after = self.predecessors();
        let mut run = Run {
            parts,
            data,
            lanes,
            imports,
            base: None,
            after,
            acquired: 0,
            submitted: 0,
            draining: false,
        };
        let outcome = self.run_plan(&mut run);
        self.slots[slot].plan = run.base.map(|base| (id, base));
        let presented = outcome.and(self.present(&run));
        self.note_ends(run.base.filter(|_| presented.is_ok()));
        let presented = presented?;

        self.cache.plans[0].swap_history();
        self.slots[slot].timed = self.settings.timing;
        let turn = (self.frame % self.results.len() as u64) as usize;
        self.results[turn].frame = Some(self.frame);
        self.last_plan = Some(id);
        Ok(presented)
    }

    /// What the current plan's frame must wait for, beyond the plan's own waits and its imports' users.
    ///
    /// That is nothing if its last frame ran whole and no other plan has used the heaps since, so graphs
    /// without transients can run between its frames at no cost.
    fn predecessors(&mut self) -> Values {
        let compiled = &mut *self.cache.plans[0];
        let displaced = compiled.shares_heaps() && self.heap_user.0 != compiled.id;
        if displaced || compiled.holds_history_still() {
            compiled.earlier = [None; 2];
        }
        match compiled.earlier[0] {
            Some(_) => [0; 3],
            None if displaced => latest(compiled.ends, self.heap_user.1),
            None => compiled.ends,
        }
    }

    /// Notes where the current plan's frame ends. `base` is where it began, if it ran whole.
    fn note_ends(&mut self, base: Option<Values>) {
        let (compiled, now) = (&mut *self.cache.plans[0], self.timelines.submitted());
        compiled.earlier = [base, base.and(compiled.earlier[0])];
        for queue in 0..now.len() {
            if base.is_none_or(|base| now[queue] > base[queue]) {
                compiled.ends[queue] = now[queue];
            }
        }
        if compiled.shares_heaps() {
            self.heap_user = (compiled.id, latest(compiled.ends, self.heap_user.1));
        }
    }
}

fn latest(a: Values, b: Values) -> Values {
    std::array::from_fn(|queue| a[queue].max(b[queue]))
}
