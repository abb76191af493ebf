//! A frame's waits for shared events, and its promises to signal them.
//!
//! Others may already wait for what a frame is to signal, so a frame that fails signals all the same.

use fenceline_graph::Graph;
use smallvec::SmallVec;

use super::Executor;
use crate::error::Result;
use crate::event::Label;
use crate::frame::Parts;
use crate::program::{Signal, Source};
use crate::{RunError, SharedEvent};

pub(super) struct Promise {
    pub event_use: usize,
    pub value: u64,
    pub event: SharedEvent,
}

/// The pass that has the use, or else the import.
pub(super) fn user(graph: &Graph, event_use: usize) -> Label {
    let import =
        || graph.resources().iter().position(|it| it.arrives_after == Some(event_use as u32));
    Label::new(match graph.event_uses()[event_use].pass {
        Some(pass) => graph.pass_name(pass),
        None => {
            import().map_or("", |id| graph.resource_name(fenceline_graph::ResourceId(id as u32)))
        }
    })
}

impl Executor {
    pub(super) fn event_of<'p>(
        &self,
        parts: &'p Parts,
        event_use: usize,
    ) -> Result<&'p SharedEvent> {
        let id = parts.graph.event_uses()[event_use].event;
        let problem = match parts.event(id) {
            Some(event) if *event.device() == self.device => return Ok(event),
            Some(_) => {
                "it belongs to another device; export it, or forward it to an event of this one"
            }
            None => {
                "nothing is bound to it; declare it with `Frame::event`, or call `Frame::bind_event`"
            }
        };
        Err(RunError::Misuse(format!(
            "shared event {:?}: {problem}",
            parts.graph.shared_event_name(id)
        )))
    }

    /// Reserves each value that the frame signals. It goes on after a fault, and returns the first.
    pub(super) fn promise(&mut self, parts: &Parts) -> Result<()> {
        let (graph, mut outcome) = (&parts.graph, Ok(()));
        for (event_use, used) in graph.event_uses().iter().enumerate().filter(|it| it.1.signal) {
            match self.event_of(parts, event_use) {
                Ok(event) => {
                    self.promises.push(Promise {
                        event_use,
                        value: used.value,
                        event: event.clone(),
                    });
                }
                Err(error) => outcome = outcome.and(Err(error)),
            }
        }
        self.promises.sort_unstable_by_key(|promise| promise.value);
        self.promises.retain(|promise| {
            let pass = graph.event_uses()[promise.event_use].pass;
            let promised = promise
                .event
                .core()
                .promise(promise.value, pass.map_or("", |it| graph.pass_name(it)));
            let kept = !matches!(promised, Err(RunError::Misuse(_)));
            if outcome.is_ok() {
                outcome = promised;
            }
            kept
        });
        outcome
    }

    /// Checks that every wait has an event, and that each signal is above all that its queue has
    /// waited for or signalled before it.
    pub(super) fn check_events(&self, parts: &Parts) -> Result<()> {
        let uses = parts.graph.event_uses();
        let mut floors: SmallVec<[(&SharedEvent, usize, u64); 16]> = SmallVec::new();
        for batch in &self.cache.plans[0].program.batches {
            let waits = batch.waits.iter().filter_map(|wait| match wait.source {
                Source::Shared { event_use } => Some(event_use),
                _ => None,
            });
            let signals = batch.signals.iter().filter_map(|signal| match *signal {
                Signal::Shared { event_use } => Some(event_use),
                Signal::Present(_) => None,
            });
            for event_use in waits.chain(signals) {
                let (event, used) = (self.event_of(parts, event_use)?, uses[event_use]);
                if !used.signal {
                    event.core().check_step(used.value)?;
                }
                match floors.iter_mut().find(|it| it.0 == event && it.1 == batch.queue) {
                    Some(&mut (_, _, floor)) if used.signal && used.value <= floor => {
                        return Err(RunError::Misuse(format!(
                            "shared event {:?}: pass {:?} signals {} after its queue has waited for or \
                             signalled {floor}, and a value never goes down; signal a higher value",
                            event.name(),
                            user(&parts.graph, event_use),
                            used.value
                        )));
                    }
                    Some(floor) => floor.2 = floor.2.max(used.value),
                    None => floors.push((event, batch.queue, used.value)),
                }
            }
        }
        Ok(())
    }

    /// Signals from the host what a failed frame promised and did not submit. A queue would not do, as
    /// it may be the one that waits.
    #[cold]
    pub(super) fn keep_promises(&mut self) {
        for promise in self.promises.drain(..) {
            promise.event.keep_promise(promise.value);
            self.garbage.push(std::sync::Arc::new(promise.event));
        }
    }
}
