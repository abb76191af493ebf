//! The order in which batches are submitted.

use super::{Batch, Round, Source};

fn acquires(batch: &Batch) -> impl Iterator<Item = fenceline_graph::ResourceId> {
    batch.waits.iter().filter_map(|wait| match wait.source {
        Source::Swapchain(resource) => Some(resource),
        _ => None,
    })
}

/// Puts every signal before its waits. It stays on one queue as long as it can, since such a run is
/// one call, and it acquires a swapchain image only when nothing else can be submitted.
pub(super) fn for_submission(queues: [Vec<Batch>; 3]) -> (Vec<Batch>, Vec<Round>) {
    let mut queues = queues.map(|batches| batches.into_iter().peekable());
    let (mut ordered, mut rounds) = (Vec::new(), Vec::<Round>::new());
    let (mut submitted, mut current) = ([0; 3], 2);
    loop {
        let ready = |batch: &&Batch| {
            batch.waits.iter().all(|wait| match wait.source {
                Source::Batch { queue, number, frames_back: 0 } => submitted[queue] >= number,
                _ => true,
            })
        };
        // The other queues go before graphics, so that more of its batches find their signals submitted.
        let candidates = [current, 2, 1, 0].into_iter().filter_map(|queue| {
            queues[queue].peek().filter(ready).map(|batch| (acquires(batch).count() > 0, queue))
        });
        let Some((begins_round, queue)) = candidates.min_by_key(|candidate| candidate.0) else {
            break;
        };
        let batch = queues[queue].next().expect("it was just seen");
        let at = ordered.len();
        match rounds.last_mut() {
            Some(round) if !begins_round => round.batches.end += 1,
            _ => rounds.push(Round { acquires: acquires(&batch).collect(), batches: at..at + 1 }),
        }
        (submitted[queue], current) = (batch.number, queue);
        ordered.push(batch);
    }
    assert!(queues.iter().all(|rest| rest.len() == 0), "a plan's waits have no cycle");
    (ordered, rounds)
}
