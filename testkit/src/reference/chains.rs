//! Every synchronization command of several frames, and which of them chain, by brute force.

use fenceline_graph::{Dependency, Plan, Queue, Scope, Stages, Step};
use fixedbitset::FixedBitSet;

/// One more than the verifier ever walks.
pub const FRAMES: u32 = 4;

/// A frame, and a step from 1. A run of barriers and fence waits has the time of its first.
pub type Time = (u32, usize);

/// A step of one frame.
#[derive(Clone, Copy)]
pub struct Event<'p> {
    pub queue: Queue,
    pub time: Time,
    pub step: &'p Step,
    /// Its first command in [`Chains::commands`].
    pub command: usize,
}

pub struct Command<'p> {
    pub queue: Queue,
    pub step: &'p Step,
    pub dependency: Option<&'p Dependency>,
    pub is_transfer: bool,
    pub is_acquire: bool,
    /// Its first scope is the queue's work before `start`, and its second the work after `end`.
    pub start: Time,
    pub end: Time,
    pub src: Scope,
    pub dst: Scope,
    waits_for: Stages,
    holds: Stages,
}

pub struct Chains<'p> {
    /// In an order in which the steps could run.
    pub events: Vec<Event<'p>>,
    pub commands: Vec<Command<'p>>,
    /// By command: itself, and all that a chain leads to.
    pub reach: Vec<FixedBitSet>,
}

/// Whether `a` is `b`, or logically earlier.
fn precedes(a: Stages, b: Stages) -> bool {
    let is_mesh = |stage| (Stages::TASK | Stages::MESH).contains(stage);
    let is_primitive = |stage| stage > Stages::INDIRECT && stage < Stages::TASK;
    let in_draw = Stages::GRAPHICS.contains(a | b) && a < b && !(is_primitive(a) && is_mesh(b));
    let in_dispatch = a == Stages::INDIRECT && (Stages::COMPUTE | Stages::RAY_TRACING).contains(b);
    a == b || in_draw || in_dispatch
}

fn expand(stages: Stages, related: impl Fn(Stages, Stages) -> bool) -> Stages {
    let all = Queue::Graphics.stages().without(Stages::HOST).iter();
    all.filter(|&other| stages.iter().any(|own| own == Stages::ALL_COMMANDS || related(own, other)))
        .fold(Stages::NONE, Stages::union)
}

/// Runs one step of each queue in turn, which is not the order that the verifier takes.
fn interleave(plan: &Plan) -> Result<Vec<(Queue, usize)>, String> {
    let (mut order, mut signalled) = (Vec::new(), Vec::new());
    let mut cursors = vec![0; plan.queues.len()];
    while order.len() < plan.queues.iter().map(|queue| queue.steps.len()).sum() {
        let known = order.len();
        for (queue, cursor) in plan.queues.iter().zip(&mut cursors).rev() {
            match queue.steps.get(*cursor) {
                None => continue,
                Some(Step::WaitEvent { event, frames_back: 0, .. })
                    if !signalled.contains(event) =>
                {
                    continue;
                }
                Some(Step::SignalEvent { event, .. }) => signalled.push(*event),
                Some(_) => {}
            }
            order.push((queue.kind, *cursor));
            *cursor += 1;
        }
        if order.len() == known {
            return Err("the queues deadlock".to_owned());
        }
    }
    Ok(order)
}

impl<'p> Chains<'p> {
    pub fn new(plan: &'p Plan) -> Result<Self, String> {
        let mut chains = Self { events: Vec::new(), commands: Vec::new(), reach: Vec::new() };
        let order = interleave(plan)?;
        for frame in 0..FRAMES {
            for &(queue, index) in &order {
                chains.add(plan, frame, queue, index)?;
            }
        }
        let count = chains.commands.len();
        chains.reach = vec![FixedBitSet::new(); count];
        for first in (0..count).rev() {
            let mut reach = FixedBitSet::with_capacity(count);
            reach.insert(first);
            for second in first + 1..count {
                if !reach[second] && chain(&chains.commands[first], &chains.commands[second]) {
                    reach.union_with(&chains.reach[second]);
                }
            }
            chains.reach[first] = reach;
        }
        Ok(chains)
    }

    fn add(
        &mut self,
        plan: &'p Plan,
        frame: u32,
        queue: Queue,
        index: usize,
    ) -> Result<(), String> {
        let steps = plan.steps(queue);
        let step = &steps[index];
        let is_barrier =
            |step: &&Step| matches!(step, Step::Barrier { .. } | Step::WaitFence { .. });
        let end =
            (frame, index + 2 - steps[..=index].iter().rev().take_while(is_barrier).count().max(1));
        self.events.push(Event { queue, time: end, step, command: self.commands.len() });
        let mut start = end;
        if let Step::WaitFence { fence, .. } = step {
            let is_own =
                |step: &Step| matches!(step, Step::UpdateFence { fence: own, .. } if own == fence);
            start.1 = 1 + steps[..index].iter().rposition(is_own).ok_or("a fence has no update")?;
        }
        let mut push = |src: Scope, dst: Scope, dependency, acquires: Option<bool>| {
            let waits_for = expand(src.stages, |own, other| precedes(other, own));
            let holds = expand(dst.stages, precedes);
            self.commands.push(Command {
                queue,
                step,
                dependency,
                is_transfer: acquires.is_some(),
                is_acquire: acquires == Some(true),
                start,
                end,
                src,
                dst,
                waits_for,
                holds,
            });
        };
        let only = |stages| Scope { stages, ..Scope::NONE };
        match *step {
            Step::SignalEvent { stages, .. } => push(only(stages), Scope::NONE, None, None),
            Step::SignalShared { .. } | Step::Present { .. } => {
                push(only(Stages::ALL_COMMANDS), Scope::NONE, None, None)
            }
            Step::WaitEvent { stages, .. }
            | Step::WaitShared { stages, .. }
            | Step::AcquireImage { stages, .. } => {
                push(Scope::NONE, only(stages), None, None);
            }
            _ => {
                for each in step.dependencies() {
                    let family = |queue| plan.target.family(queue);
                    let transfer = each
                        .transfer
                        .filter(|transfer| family(transfer.from) != family(transfer.to));
                    match transfer.map(|transfer| {
                        plan.target.family(transfer.to) == plan.target.family(queue)
                    }) {
                        None => push(each.src, each.dst, Some(each), None),
                        Some(false) => push(each.src, Scope::NONE, Some(each), Some(false)),
                        Some(true) => push(Scope::NONE, each.dst, Some(each), Some(true)),
                    }
                }
            }
        }
        Ok(())
    }

    pub fn select(&self, test: impl Fn(&Command<'_>) -> bool) -> FixedBitSet {
        (0..self.commands.len()).filter(|&index| test(&self.commands[index])).collect()
    }

    /// The commands, and all that chains lead to from them.
    pub fn onward(&self, commands: &FixedBitSet) -> FixedBitSet {
        let mut all = FixedBitSet::with_capacity(self.commands.len());
        for index in commands.ones() {
            if !all[index] {
                all.union_with(&self.reach[index]);
            }
        }
        all
    }
}

impl Command<'_> {
    pub fn waits_for(&self, queue: Queue, time: Time, stage: Stages) -> bool {
        self.queue == queue && time < self.start && self.waits_for.contains(stage)
    }

    pub fn holds(&self, queue: Queue, time: Time, stage: Stages) -> bool {
        self.queue == queue && self.end < time && self.holds.contains(stage)
    }
}

fn chain(first: &Command<'_>, second: &Command<'_>) -> bool {
    if let (Step::SignalEvent { event, .. }, Step::WaitEvent { event: awaited, frames_back, .. }) =
        (first.step, second.step)
    {
        return event == awaited && first.end.0 + u32::from(*frames_back) == second.end.0;
    }
    first.queue == second.queue
        && first.end < second.start
        && (first.holds.intersects(second.waits_for)
            || (second.is_acquire && first.holds.contains(Stages::ALL_COMMANDS))
            || (first.dependency.is_some() && second.waits_for.contains(Stages::ALL_COMMANDS)))
}
