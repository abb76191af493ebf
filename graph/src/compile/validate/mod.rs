//! Checks each resource, pass and use by itself.

mod attachments;
mod resources;
mod uses;

use crate::error::Site;
use crate::{Error, ErrorKind, Graph, PassId, PassInfo, ResourceId, limits};

pub(super) fn check(graph: &Graph) -> Result<(), Error> {
    let _span = tracing::trace_span!("validate").entered();
    check_limits(graph)?;
    if let Some(fault) = &graph.fault {
        return Err(fault.clone());
    }
    for (index, resource) in graph.resources.iter().enumerate() {
        resources::check(graph, ResourceId(index as u32), resource)?;
    }
    for (index, pass) in graph.passes.iter().enumerate() {
        check_pass(graph, PassId(index as u32), pass)?;
    }
    check_signals(graph)
}

fn check_limits(graph: &Graph) -> Result<(), Error> {
    let counts = [
        (graph.passes.len(), limits::PASSES, "passes"),
        (graph.resources.len(), limits::RESOURCES, "resources"),
        (
            graph.uses.len() + graph.edges.len() + graph.event_uses.len(),
            limits::USES,
            "uses and edges",
        ),
    ];
    match counts.into_iter().find(|(count, limit, _)| count > limit) {
        Some((count, limit, what)) => {
            let problem = format!("has {count} {what}, and the limit is {limit}");
            Err(Error::new(
                graph,
                ErrorKind::TooLarge,
                Site::default(),
                problem,
                "split it into several graphs",
            ))
        }
        None => Ok(()),
    }
}

fn check_pass(graph: &Graph, id: PassId, pass: &PassInfo) -> Result<(), Error> {
    if let Some(queue) = pass.queue.filter(|&queue| !pass.kind.runs_on(queue)) {
        let problem = format!("a {} pass cannot run on the {queue} queue", pass.kind);
        return Err(Error::new(
            graph,
            ErrorKind::BadQueue,
            id.into(),
            problem,
            "ask for another queue, or for none",
        ));
    }
    if let Some(cost) = pass.cost.filter(|cost| !(cost.is_finite() && *cost >= 0.0)) {
        let problem = format!("its cost is {cost}");
        return Err(Error::new(
            graph,
            ErrorKind::BadCost,
            id.into(),
            problem,
            "give zero or more microseconds",
        ));
    }
    let mut renders = false;
    for index in pass.use_indices() {
        uses::check(graph, id, pass.kind, index)?;
        renders |= graph.uses[index].access.is_attachment();
    }
    if renders { attachments::check(graph, id) } else { Ok(()) }
}

/// Nothing orders two queues' signals, so one of them could lower the value (VUID-VkSubmitInfo2-semaphore-03882).
fn check_signals(graph: &Graph) -> Result<(), Error> {
    let mut first_signals = vec![None; graph.event_names.len()];
    let queue = |pass: PassId| graph.passes[pass.index()].queue.unwrap_or_default();
    for used in graph.event_uses.iter().filter(|used| used.signal) {
        let Some(pass) = used.pass else { continue };
        let first = *first_signals[used.event.index()].get_or_insert(pass);
        if queue(first) != queue(pass) {
            let problem = format!(
                "signals shared event {:?} on the {} queue, and pass {:?} signals it on the {} queue",
                graph.shared_event_name(used.event),
                queue(pass),
                graph.pass_name(first),
                queue(first),
            );
            let remedy = "give each queue its own event, or put both passes on one queue";
            return Err(Error::new(graph, ErrorKind::BadQueue, pass.into(), problem, remedy));
        }
    }
    Ok(())
}

/// Whether each access of the scope has a stage that can perform it.
fn is_possible(scope: crate::Scope) -> bool {
    scope.stages.contains(crate::Stages::ALL_COMMANDS)
        || scope.access.iter().all(|access| access.stages().intersects(scope.stages))
}
