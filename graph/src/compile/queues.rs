//! Gives each node the queue that it asked for, where the target has one that can run it.

use super::Job;
use crate::{Access, PassId, Queue, Schedule};

pub(super) fn assign(job: Job<'_>) -> Vec<Queue> {
    let queue = |&pass: &PassId| match job.graph.passes[pass.index()].queue {
        Some(queue) if job.options.schedule != Schedule::Serial && can_run(job, pass, queue) => {
            queue
        }
        _ => Queue::Graphics,
    };
    let mut queues: Vec<Queue> = job.live.passes.iter().map(queue).collect();
    keep_signals_together(job, &mut queues);
    queues
}

pub(super) fn can_run(job: Job<'_>, pass: PassId, queue: Queue) -> bool {
    let Job { graph, target, .. } = job;
    if queue == Queue::Graphics {
        return true;
    }
    let coarse = queue == Queue::Transfer && target.coarse_transfers;
    let needs_graphics = |used: &crate::UseInfo| {
        let copied = matches!(used.access, Access::CopySrc | Access::CopyDst);
        graph.resources[used.resource.index()].desc.as_image().filter(|_| copied).is_some_and(
            |image| {
                // VUID-vkCmdCopyBufferToImage-commandBuffer-07739 and its kin; vkCmdResolveImage is graphics only.
                image.format.is_depth_or_stencil() || image.samples > 1 || (coarse && !used.discard)
            },
        )
    };
    target.family(queue).is_some()
        && graph.passes[pass.index()].kind.runs_on(queue)
        && !graph.uses_of(pass).iter().any(needs_graphics)
}

/// All signals of one shared event asked for one queue. If one of them fell back, every signal does.
fn keep_signals_together(job: Job<'_>, queues: &mut [Queue]) {
    let mut signals: Vec<PassId> = job
        .graph
        .event_uses
        .iter()
        .filter(|used| used.signal)
        .filter_map(|used| used.pass)
        .collect();
    if signals.len() < 2 {
        return;
    }
    signals.sort_unstable();
    let nodes = || {
        job.live.passes.iter().enumerate().filter(|(_, pass)| signals.binary_search(pass).is_ok())
    };
    let asked = |pass: &PassId| {
        job.target.resolve(job.graph.passes[pass.index()].queue.unwrap_or_default())
    };
    if nodes().any(|(node, pass)| queues[node] != asked(pass)) {
        nodes().for_each(|(node, _)| queues[node] = Queue::Graphics);
    }
}
