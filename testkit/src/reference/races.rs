//! Compares every pair of accesses to the same memory.

use std::rc::Rc;

use fenceline_graph::{AccessMask, Graph, Plan, Queue, Range, ResourceId, Scope, Stages, Step};
use fixedbitset::FixedBitSet;

use super::chains::{Chains, Command, Time};

/// The smallest part of a resource that the plan tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub resource: ResourceId,
    pub range: Range,
    /// Tells history's halves apart, and the copies that each frame has of some resources.
    pub copy: u32,
}

/// Work in one stage, or something that a command does in no stage.
pub struct Work {
    pub queue: Queue,
    pub time: Time,
    pub stage: Stages,
    /// The command whose layout change, transfer or signal this is.
    pub command: Option<usize>,
    /// The commands that it comes directly after.
    pub held_by: FixedBitSet,
    /// The commands that come after it.
    pub followed_by: FixedBitSet,
}

#[derive(Clone)]
pub struct Touch {
    pub work: Rc<Work>,
    /// One access, or none.
    pub access: AccessMask,
    pub is_write: bool,
    /// Whether it need not see earlier writes, because a load op or the pass's own write comes first.
    pub is_blind: bool,
    /// Whether a store op comes after it, and stands for its write.
    pub is_stored: bool,
    /// For the write that an import's last read saw: that read.
    pub seen_by: Scope,
    /// Grows in the order of the run. Equal for the touches of one pass.
    pub turn: usize,
}

pub struct Races<'r> {
    pub graph: &'r Graph,
    pub plan: &'r Plan,
    pub chains: &'r Chains<'r>,
}

fn is_ordered(first: &Work, second: &Work) -> bool {
    !first.followed_by.is_disjoint(&second.held_by)
}

fn in_scope(scope: Scope, touch: &Touch) -> bool {
    let any = if touch.is_write { AccessMask::MEMORY_WRITE } else { AccessMask::MEMORY_READ };
    let stage = touch.work.stage;
    scope.access.intersects(touch.access | any)
        && (scope.stages.contains(stage)
            || (scope.stages.contains(Stages::ALL_COMMANDS) && stage != Stages::HOST))
}

impl Races<'_> {
    /// Whether a barrier's access scopes take in an atom.
    fn covers(&self, command: &Command<'_>, atom: Option<Atom>) -> bool {
        command.dependency.is_some_and(|dependency| {
            dependency.global
                || atom.zip(dependency.resource).is_some_and(|(atom, resource)| {
                    resource == atom.resource
                        && dependency.range.contains(&atom.range)
                        && atom.copy
                            == super::copy(self.graph, resource, dependency.previous, command.end.0)
                })
        })
    }

    /// Whether two transients' memory conflicts.
    pub fn share_memory(&self, a: ResourceId, b: ResourceId) -> bool {
        let find =
            |id| self.plan.memory.placements.iter().find(|placement| placement.resource == id);
        let is_image =
            |id: ResourceId| self.graph.resources()[id.index()].desc.as_image().is_some();
        let page =
            if is_image(a) == is_image(b) { 1 } else { self.plan.target.buffer_image_granularity };
        find(a).zip(find(b)).is_some_and(|(x, y)| {
            a != b
                && x.heap == y.heap
                && x.offset / page <= (y.offset + y.size - 1) / page
                && y.offset / page <= (x.offset + x.size - 1) / page
        })
    }

    /// Whether each byte of a transient is also another's.
    fn is_covered(&self, resource: ResourceId) -> bool {
        let placements = &self.plan.memory.placements;
        let Some(own) = placements.iter().find(|own| own.resource == resource) else {
            return false;
        };
        let others = placements.iter().filter(|other| self.share_memory(resource, other.resource));
        let mut runs: Vec<_> =
            others.map(|other| (other.offset, other.offset + other.size)).collect();
        runs.sort_unstable();
        let end = runs
            .iter()
            .fold(own.offset, |end, run| if run.0 <= end { end.max(run.1) } else { end });
        end >= own.offset + own.size
    }

    /// The commands at which a write is available. With `by_aliases`, a barrier on all of an alias counts.
    fn available(&self, write: &Touch, atom: Option<Atom>, by_aliases: bool) -> FixedBitSet {
        let work = &write.work;
        if work.stage.is_empty() {
            return work.followed_by.clone();
        }
        let on_alias = |command: &Command<'_>| {
            let target = command.dependency.and_then(|each| Some((each.resource?, each.range)));
            target.zip(atom).is_some_and(|((other, range), atom)| {
                self.share_memory(other, atom.resource)
                    && range == self.graph.resources()[other.index()].desc.whole()
            })
        };
        let mut flushes = self.chains.select(|command| {
            command.waits_for(work.queue, work.time, work.stage)
                && in_scope(command.src, write)
                && (self.covers(command, atom) || (by_aliases && on_alias(command)))
        });
        let is_signal = |&index: &usize| {
            matches!(
                self.chains.commands[index].step,
                Step::SignalEvent { .. } | Step::Present { .. }
            )
        };
        flushes.extend(work.followed_by.ones().filter(is_signal));
        self.chains.onward(&flushes)
    }

    fn is_visible(&self, available: &FixedBitSet, touch: &Touch, atom: Option<Atom>) -> bool {
        let (work, is_host) = (&touch.work, touch.work.stage == Stages::HOST);
        available.ones().any(|index| {
            let command = &self.chains.commands[index];
            match command.step {
                Step::WaitEvent { .. } | Step::WaitShared { .. } | Step::AcquireImage { .. } => {
                    !self.chains.reach[index].is_disjoint(&work.held_by)
                }
                _ => {
                    (work.held_by[index] || (is_host && command.end < work.time))
                        && in_scope(command.dst, touch)
                        && self.covers(command, atom)
                }
            }
        })
    }

    /// Checks the touches of one atom, or of what an explicit edge or a shared event stands for.
    pub fn check(
        &self,
        atom: Option<Atom>,
        touches: &[Touch],
        is_aliased: bool,
    ) -> Result<(), &'static str> {
        for (index, first) in touches.iter().enumerate() {
            let later = &touches
                [index + touches[index..].partition_point(|touch| touch.turn == first.turn)..];
            // Beyond the next write, the order follows from that write's.
            let next_write =
                later.iter().find(|touch| touch.is_write).map_or(usize::MAX, |touch| touch.turn);
            let later = &later[..later.partition_point(|touch| touch.turn <= next_write)];
            let is_flushed = first.is_write && !first.is_stored;
            let ends_frame = later.last().is_some_and(|next| next.work.time.0 != first.work.time.0);
            let by_aliases = ends_frame && atom.is_some_and(|atom| self.is_covered(atom.resource));
            let available = is_flushed.then(|| self.available(first, atom, by_aliases));
            for second in later.iter().filter(|second| first.is_write || second.is_write) {
                let is_host = second.work.stage == Stages::HOST;
                let is_read =
                    later.iter().any(|read| read.turn < second.turn && !read.access.is_empty());
                let is_seen = first.seen_by != Scope::NONE
                    && first.work.queue == second.work.queue
                    && !second.is_write
                    && !second.work.stage.is_empty()
                    && (second.access.is_empty() || in_scope(first.seen_by, second));
                if is_seen
                    || (self.are_layout_changes(first, second) && !is_read)
                    || first.work.stage == Stages::HOST
                {
                    continue;
                }
                if !is_host && !is_ordered(&first.work, &second.work) {
                    return Err("two accesses are not ordered");
                }
                let Some(available) = &available else { continue };
                let is_lent = is_aliased && first.work.time.0 != second.work.time.0;
                let is_safe =
                    if second.work.stage.is_empty() || is_lent || (second.is_write && is_read) {
                        !available.is_disjoint(&second.work.held_by)
                    } else {
                        second.is_blind
                            || second.access.is_empty()
                            || self.is_visible(available, second, atom)
                    };
                if !is_safe {
                    return Err("a write is not available or not visible");
                }
            }
        }
        Ok(())
    }

    /// Layout changes on one queue run in the order of submission.
    fn are_layout_changes(&self, first: &Touch, second: &Touch) -> bool {
        let change = |touch: &Touch| {
            let command = &self.chains.commands[touch.work.command?];
            (command.dependency.is_some() && !command.is_transfer && touch.seen_by == Scope::NONE)
                .then_some(command)
        };
        change(first)
            .zip(change(second))
            .is_some_and(|(a, b)| a.queue == b.queue && a.end < b.start)
    }

    /// Checks that the touches of an atom are done before those that an alias makes later.
    pub fn check_alias(
        &self,
        atom: Atom,
        touches: &[Touch],
        others: &[&Touch],
    ) -> Result<(), &'static str> {
        for (index, first) in touches.iter().enumerate() {
            let is_superseded = |touch: &Touch| {
                touch.work.time.0 == first.work.time.0 && touch.is_write && touch.turn > first.turn
            };
            if touches[index..].iter().any(is_superseded) {
                continue;
            }
            let done = match first.is_write && !first.is_stored {
                true => self.available(first, Some(atom), true),
                false => first.work.followed_by.clone(),
            };
            if others
                .iter()
                .any(|second| second.turn > first.turn && done.is_disjoint(&second.work.held_by))
            {
                return Err("an alias is used before its memory is free");
            }
        }
        Ok(())
    }
}
