//! What is known to be done at a point of a queue: chains of execution dependencies, as vector clocks.

use std::rc::Rc;

use smallvec::SmallVec;

use super::touch::{self, EVERY_STAGE, STAGES, Touches, WRITE_KINDS, lanes};
use crate::{Queue, Stages};

pub(super) const QUEUES: usize = Queue::ALL.len();

/// Counts a queue's steps over all frames. A run of waits and barriers has one position.
pub(super) type Position = u32;

/// A barrier or wait, as the start of chains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Gate {
    pub queue: Queue,
    pub position: Position,
    /// The stages that it holds back, logically later ones included.
    pub stages: Stages,
}

/// Each lane holds a position: the work of that lane before it is done.
#[derive(Clone)]
pub(super) struct Clock {
    /// By queue and stage, known through a semaphore, and so also available and visible.
    signalled: Rc<[Position; QUEUES * STAGES]>,
    /// This queue's work by stage, then its writes that a global barrier made available, by touch.
    local: [Position; STAGES + WRITE_KINDS],
}

// These two loops are most of the verifier's time, and iterators are slow in a debug build.
fn is_at_least<const N: usize>(a: &[Position; N], b: &[Position; N]) -> bool {
    let mut lane = 0;
    while lane < N && a[lane] >= b[lane] {
        lane += 1;
    }
    lane == N
}

fn raise_lanes<const N: usize>(a: &mut [Position; N], b: &[Position; N]) {
    let mut lane = 0;
    while lane < N {
        a[lane] = if a[lane] < b[lane] { b[lane] } else { a[lane] };
        lane += 1;
    }
}

/// The members of `wanted` whose lanes are past `position`.
fn past(row: &[Position], wanted: u64, position: Position) -> u64 {
    let (mut rest, mut found) = (wanted, 0);
    while rest != 0 {
        let lane = rest.trailing_zeros();
        found |= u64::from(row[lane as usize] > position) << lane;
        rest &= rest - 1;
    }
    found
}

impl Clock {
    pub fn zero() -> Self {
        Self { signalled: Rc::new([0; _]), local: [0; _] }
    }

    fn includes(&self, other: &Clock) -> bool {
        is_at_least(&self.local, &other.local)
            && (Rc::ptr_eq(&self.signalled, &other.signalled)
                || is_at_least(&self.signalled, &other.signalled))
    }

    fn join(&mut self, other: &Clock) {
        raise_lanes(&mut self.local, &other.local);
        if Rc::ptr_eq(&self.signalled, &other.signalled) {
        } else if is_at_least(&other.signalled, &self.signalled) {
            self.signalled = other.signalled.clone();
        } else if !is_at_least(&self.signalled, &other.signalled) {
            raise_lanes(Rc::make_mut(&mut self.signalled), &other.signalled);
        }
    }

    /// Notes that a global barrier makes the queue's `writes` before `position` available.
    pub fn make_available(&mut self, writes: Touches, position: Position) {
        for lane in lanes(writes & touch::WRITES) {
            self.local[STAGES + lane] = self.local[STAGES + lane].max(position);
        }
    }

    /// What a wait learns from a signal on `queue` that has this clock.
    pub fn through_semaphore(&self, queue: Queue) -> Clock {
        let mut signalled = *self.signalled;
        for (known, &local) in
            signalled[queue as usize * STAGES..].iter_mut().zip(&self.local[..STAGES])
        {
            *known = local.max(*known);
        }
        Clock { signalled: Rc::new(signalled), local: [0; _] }
    }
}

/// A place on a queue at which something is about to happen.
#[derive(Clone, Copy)]
pub(super) struct Point<'c> {
    pub queue: Queue,
    pub clock: &'c Clock,
    /// The stages of the work that happens here. Empty for a barrier or a signal.
    pub stages: Stages,
}

impl<'c> Point<'c> {
    pub fn of_barrier(queue: Queue, clock: &'c Clock) -> Self {
        Self { queue, clock, stages: Stages::NONE }
    }

    fn signalled(&self, queue: Queue, position: Position, stages: Stages) -> u64 {
        past(&self.clock.signalled[queue as usize * STAGES..], stages.bits().into(), position)
    }

    fn done(&self, queue: Queue, position: Position, stages: Stages) -> u64 {
        let wanted = stages.bits().into();
        let local = if queue == self.queue { past(&self.clock.local, wanted, position) } else { 0 };
        if local == wanted { local } else { local | self.signalled(queue, position, stages) }
    }

    /// Whether the work at `position` is done in all of `stages`.
    pub fn follows_work(&self, queue: Queue, position: Position, stages: Stages) -> bool {
        self.done(queue, position, stages) == u64::from(stages.bits())
    }

    /// Whether a chain leads here from a gate that was walked earlier.
    pub fn follows(&self, gate: Gate) -> bool {
        (gate.queue == self.queue && !self.stages.is_empty() && gate.stages.contains(self.stages))
            // A source of ALL_COMMANDS covers a barrier whatever its destination.
            || self.done(gate.queue, gate.position, gate.stages | Stages::ALL_COMMANDS) != 0
    }

    /// Whether a chain with a semaphore in it leads here from `gate`.
    pub fn follows_by_semaphore(&self, gate: Gate) -> bool {
        self.signalled(gate.queue, gate.position, gate.stages | Stages::ALL_COMMANDS) != 0
    }

    /// Those of the `writes` at `position` that a semaphore has made available and visible.
    pub fn signalled_writes(&self, queue: Queue, position: Position, writes: Touches) -> Touches {
        lanes(writes & touch::WRITES)
            .filter(|lane| self.signalled(queue, position, touch::stages_of(1 << lane)) != 0)
            .fold(0, |all, lane| all | 1 << lane)
    }

    /// Those of the `writes` at `position` that a global barrier has made available.
    pub fn flushed_writes(&self, queue: Queue, position: Position, writes: Touches) -> Touches {
        let wanted = if queue == self.queue { writes & touch::WRITES } else { 0 };
        past(&self.clock.local[STAGES..], wanted, position)
    }
}

/// A clock for each member of a set of stages or touches. Members with equal clocks share one.
#[derive(Clone)]
pub(super) struct Clocks(SmallVec<[(u64, Rc<Clock>); 4]>);

impl Clocks {
    pub fn new() -> Self {
        Self(smallvec::smallvec![(u64::MAX, Rc::new(Clock::zero()))])
    }

    /// Each clock, with the members that have it.
    pub fn groups(&self) -> &[(u64, Rc<Clock>)] {
        &self.0
    }

    /// Makes `members` know all that `clock` does.
    pub fn raise(&mut self, members: u64, clock: &Rc<Clock>) {
        let mut replaced = 0;
        for index in 0..self.0.len() {
            let (group, known) = &mut self.0[index];
            let shared = *group & members;
            if shared == 0 {
            } else if clock.includes(known) {
                *group &= !shared;
                replaced |= shared;
            } else if shared == *group {
                Rc::make_mut(known).join(clock);
            } else {
                *group &= !shared;
                let mut joined = Clock::clone(known);
                joined.join(clock);
                self.0.push((shared, Rc::new(joined)));
            }
        }
        if replaced != 0 {
            self.0.retain(|group| group.0 != 0);
            self.0.push((replaced, clock.clone()));
        }
    }

    /// For clocks by stage: holds back `stages` until all that `clock` knows is done.
    pub fn hold(&mut self, stages: Stages, clock: &Rc<Clock>) {
        self.raise(touch::and_later(stages).bits().into(), clock);
    }

    /// For clocks by stage: what every earlier wait makes later work in `stages` follow.
    pub fn held(&self, stages: Stages) -> Clock {
        let mut groups = self.0.iter().filter(|group| group.0 & u64::from(stages.bits()) != 0);
        let mut clock = groups.next().map_or_else(Clock::zero, |group| Clock::clone(&group.1));
        groups.for_each(|group| clock.join(&group.1));
        clock
    }

    /// For clocks by stage: the first synchronization scope of a step at `position`.
    pub fn source(&self, stages: Stages, position: Position) -> Clock {
        let stages = touch::and_earlier(stages);
        let mut clock = self.held(stages);
        let mut rest = stages.bits();
        while rest != 0 {
            clock.local[rest.trailing_zeros() as usize] = position;
            rest &= rest - 1;
        }
        clock
    }

    /// For clocks by stage: those of `stages` in which work that starts now fails `test`.
    pub fn failing(
        &self,
        queue: Queue,
        stages: Stages,
        test: impl Fn(Point<'_>) -> bool,
    ) -> Stages {
        let mut failed = Stages::NONE;
        for (group, clock) in self.groups() {
            let shared = stages_in(*group, stages & EVERY_STAGE);
            // Stages that share a clock can still be held back by different gates.
            if !shared.is_empty() && !test(Point { queue, clock, stages: shared }) {
                let alone = shared.iter().filter(|&stages| !test(Point { queue, clock, stages }));
                failed = alone.fold(failed, Stages::union);
            }
        }
        failed
    }
}

fn stages_in(group: u64, stages: Stages) -> Stages {
    match u64::from(stages.bits()) {
        bits if bits & group == bits => stages,
        bits => lanes(bits & group).fold(Stages::NONE, |all, lane| all | Stages::NAMED[lane].0),
    }
}

/// All that one queue's earlier steps promise to its later ones.
pub(super) struct Timeline {
    pub position: Position,
    /// By stage: what is done before later work in that stage starts.
    pub before: Clocks,
    /// By touch: what was done before a global barrier made writes visible to it.
    pub visible: Clocks,
}

impl Timeline {
    pub fn new() -> Self {
        Self { position: 0, before: Clocks::new(), visible: Clocks::new() }
    }
}
