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

/// The latest barrier between each two sets of stages.
pub(super) struct Ordered<T>(Vec<Entry<T>>);

impl<T: Copy> Ordered<T> {
    /// Forgetting an entry can only cost a needless step.
    const MOST: usize = 48;

    pub fn new() -> Self {
        Self(Vec::with_capacity(16))
    }

    #[inline]
    pub fn add(&mut self, entry: Entry<T>) {
        if let Some(known) =
            self.0.iter_mut().find(|known| (known.src, known.dst) == (entry.src, entry.dst))
        {
            if entry.time >= known.time {
                *known = entry;
            }
        } else if self.0.len() < Self::MOST {
            self.0.push(entry);
        } else if let Some(oldest) = self.0.iter_mut().min_by_key(|known| known.time) {
            *oldest = entry;
        }
    }

    /// The latest barrier that orders `src` up to `time` before `dst`.
    #[inline]
    pub fn find(&self, src: Stages, dst: Stages, time: Time) -> Option<T> {
        let orders = |entry: &&Entry<T>| {
            entry.time >= time
                && (entry.src.contains(src) || with_earlier(entry.src).contains(src))
                && (entry.dst.contains(dst) || with_later(entry.dst).contains(dst))
        };
        self.0.iter().filter(orders).max_by_key(|entry| entry.time).map(|entry| entry.barrier)
    }
}
