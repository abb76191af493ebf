//! The order of the nodes, and positions and times on the queues.

use super::QUEUES;
use crate::{PassId, Queue};

/// A position on a queue, plus [`FRAME`] for each frame later or less [`FRAME`] for each frame earlier.
pub(super) type Time = i32;

/// More than any position.
pub(super) const FRAME: Time = 1 << 20;
const _: () = assert!(crate::limits::PASSES + 2 < FRAME as usize);

/// Earlier than any time, even after a shift by a few frames.
pub(super) const NEVER: Time = Time::MIN / 2;

/// For each queue, the latest time that is known to be done.
pub(super) type Clock = [Time; QUEUES];

#[inline]
pub(super) fn position_of(time: Time) -> Time {
    time & (FRAME - 1)
}

/// The start of the frame that a time lies in.
#[inline]
pub(super) fn frame_of(time: Time) -> Time {
    time & !(FRAME - 1)
}

#[inline]
pub(super) fn frames_back(time: Time) -> u8 {
    (-frame_of(time) / FRAME) as u8
}

#[inline]
pub(super) fn latest(a: Clock, b: Clock) -> Clock {
    std::array::from_fn(|queue| a[queue].max(b[queue]))
}

pub(super) struct Timeline {
    /// The nodes of all queues, each after those that it depends on.
    pub order: Vec<u32>,
    /// By node.
    pub places: Vec<(Queue, Time)>,
    /// By slot.
    passes: Vec<Option<PassId>>,
    /// The slot of each queue's position 0, and the number of slots.
    starts: [usize; QUEUES + 1],
}

impl Timeline {
    pub fn new(order: Vec<u32>, queues: &[Queue], passes: &[PassId]) -> Self {
        let mut counts = [0; QUEUES];
        let mut places = vec![(Queue::Graphics, 0); order.len()];
        for &node in &order {
            let queue = queues[node as usize];
            counts[queue as usize] += 1;
            places[node as usize] = (queue, counts[queue as usize]);
        }
        let mut starts = [0; QUEUES + 1];
        for queue in 0..QUEUES {
            starts[queue + 1] = starts[queue] + counts[queue] as usize + 2;
        }
        let mut by_slot = vec![None; starts[QUEUES]];
        for (&(queue, position), &pass) in places.iter().zip(passes) {
            by_slot[starts[queue as usize] + position as usize] = Some(pass);
        }
        Self { order, places, passes: by_slot, starts }
    }

    /// A slot numbers a position among those of all queues, queue by queue.
    #[inline]
    pub fn slot(&self, queue: Queue, time: Time) -> usize {
        self.starts[queue as usize] + position_of(time) as usize
    }

    pub fn slots(&self) -> usize {
        self.starts[QUEUES]
    }

    /// The queue's first slot, and the one after its last.
    pub fn bounds(&self, queue: Queue) -> [usize; 2] {
        [self.starts[queue as usize], self.starts[queue as usize + 1]]
    }

    /// The position after the queue's last pass.
    #[inline]
    pub fn end(&self, queue: Queue) -> Time {
        (self.starts[queue as usize + 1] - self.starts[queue as usize] - 1) as Time
    }

    #[inline]
    pub fn pass(&self, queue: Queue, time: Time) -> Option<PassId> {
        self.passes[self.slot(queue, time)]
    }

    /// Every position of every queue, each after those that it can depend on.
    pub fn walk(&self) -> impl Iterator<Item = (Queue, Time)> {
        let starts = Queue::ALL.iter().map(|&queue| (queue, 0));
        let ends = Queue::ALL.iter().map(|&queue| (queue, self.end(queue)));
        starts.chain(self.order.iter().map(|&node| self.places[node as usize])).chain(ends)
    }
}
