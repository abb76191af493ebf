//! Which step waits for which, and which passes stand around each step.

use std::collections::HashMap;

use crate::{PassId, Plan, Step};

/// A step's place: an index into [`Plan::queues`], and one into that queue's steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Spot {
    pub queue: usize,
    pub step: usize,
}

#[derive(Clone, Default)]
pub(super) struct Link {
    /// The last pass before this step on its queue.
    pub before: Option<PassId>,
    /// The first pass after it.
    pub after: Option<PassId>,
    /// For a wait, the update or signal that it waits for.
    pub source: Option<Spot>,
    /// For an update or a signal, its waits.
    pub waits: Vec<Spot>,
    /// For an update, whether the frame has updated this fence before.
    pub reuses: bool,
}

pub(super) struct Links(Vec<Vec<Link>>);

/// Every step of a plan, queue by queue.
pub(super) fn steps(plan: &Plan) -> impl DoubleEndedIterator<Item = (Spot, &Step)> {
    plan.queues.iter().enumerate().flat_map(|(queue, of_queue)| {
        of_queue.steps.iter().enumerate().map(move |(step, what)| (Spot { queue, step }, what))
    })
}

impl Links {
    pub fn new(plan: &Plan) -> Self {
        let mut links = Self(
            plan.queues.iter().map(|queue| vec![Link::default(); queue.steps.len()]).collect(),
        );
        let mut signals = HashMap::new();
        let mut nearest = vec![None; plan.queues.len()];
        for (spot, step) in steps(plan).rev() {
            links.at_mut(spot).after = nearest[spot.queue];
            match step {
                Step::Pass { pass } => nearest[spot.queue] = Some(*pass),
                Step::SignalEvent { event, .. } => drop(signals.insert(*event, spot)),
                _ => {}
            }
        }
        let mut updates = HashMap::new();
        nearest.fill(None);
        for (spot, step) in steps(plan) {
            links.at_mut(spot).before = nearest[spot.queue];
            let mut source = None;
            match step {
                Step::Pass { pass } => nearest[spot.queue] = Some(*pass),
                Step::UpdateFence { fence, .. } => {
                    links.at_mut(spot).reuses = updates.insert(*fence, spot).is_some()
                }
                Step::WaitFence { fence, .. } => source = updates.get(fence).copied(),
                Step::WaitEvent { event, .. } => source = signals.get(event).copied(),
                _ => {}
            }
            if let Some(source) = source {
                links.at_mut(spot).source = Some(source);
                links.at_mut(source).waits.push(spot);
            }
        }
        links
    }

    pub fn at(&self, spot: Spot) -> &Link {
        &self.0[spot.queue][spot.step]
    }

    fn at_mut(&mut self, spot: Spot) -> &mut Link {
        &mut self.0[spot.queue][spot.step]
    }
}
