//! Which stages of a queue's earlier work are already ordered before which stages of its later work.

use super::stage_order::{with_earlier, with_later};
use super::timeline::Time;
use crate::Stages;

/// One barrier: `src` up to `time` is done before `dst` goes on.
#[derive(Clone, Copy)]
pub(super) struct Entry<T> {
    pub src: Stages,
    pub dst: Stages,
    pub time: Time,
    pub barrier: T,
}

/// The latest barrier between each two sets of stages, with all the stages that those reach.
pub(super) struct Ordered<T>(Vec<(Entry<T>, Stages, Stages)>);

impl<T: Copy> Ordered<T> {
    /// Forgetting an entry can only cost a needless step.
    const MOST: usize = 48;

    pub fn new() -> Self {
        Self(Vec::with_capacity(16))
    }

    #[inline]
    pub fn add(&mut self, entry: Entry<T>) {
        let same = self
            .0
            .iter_mut()
            .find(|(known, ..)| (known.src == entry.src) & (known.dst == entry.dst));
        match same {
            Some((known, ..)) if entry.time >= known.time => *known = entry,
            Some(_) => {}
            None => self.add_new(entry),
        }
    }

    #[inline(never)]
    fn add_new(&mut self, entry: Entry<T>) {
        let new = (entry, with_earlier(entry.src), with_later(entry.dst));
        if self.0.len() < Self::MOST {
            self.0.push(new);
        } else if let Some(oldest) = self.0.iter_mut().min_by_key(|known| known.0.time) {
            *oldest = new;
        }
    }

    /// The latest barrier that orders `src` up to `time` before `dst`.
    #[inline]
    pub fn find(&self, src: Stages, dst: Stages, time: Time) -> Option<T> {
        let (mut found, mut time) = (None, time);
        for (entry, waits_for, holds_back) in &self.0 {
            if entry.time >= time && waits_for.contains(src) && holds_back.contains(dst) {
                (found, time) = (Some(entry.barrier), entry.time);
            }
        }
        found
    }
}
