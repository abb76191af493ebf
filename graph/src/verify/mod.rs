//! The verifier: proves that a plan does what its graph declares, under Vulkan's memory model.
//!
//! It shares no logic with the compiler. After checking the plan's form, it walks the steps of
//! several frames in an order that the events allow, with these words:
//!
//! - A **cell** is a part of a resource that no range in the graph or plan cuts (`cells`).
//! - A **touch** is one kind of access in one stage (`touch`).
//! - A **clock** says, for each queue and stage, how much work is known to be done (`clock`).
//! - A **flush** is a barrier's effect on a write: available, and visible to some touches (`trail`).
//! - A cell's **trail** is its last write, the flushes of that write, and the reads since.
//! - A cell's **contents** name the pass whose write it holds. `meaning` says which each pass must find.
//!
//! Only clocks order anything, so the result holds for every way in which the queues can interleave.

mod alias;
mod barrier;
mod cells;
mod clock;
mod finding;
mod form;
mod frame;
mod meaning;
mod order;
mod pass;
mod resources;
mod state;
#[cfg(test)]
mod tests;
mod touch;
mod trail;
mod walk;

pub use finding::{Finding, FindingKind, Findings};

use crate::{Graph, MemoryNeeds, MemoryRequest, Plan};
use finding::Report;

/// Proves that `plan` does what `graph` declares, frame after frame, with any number of frames in flight.
///
/// The plan may come from anywhere: the compiler, a file or an editor. A plan does not say what
/// alignment and memory types each resource needs; [`verify_for_device`] checks those too.
///
/// # Errors
///
/// What is wrong with the plan, up to [`Findings::LIMIT`] findings.
pub fn verify(graph: &Graph, plan: &Plan) -> Result<(), Findings> {
    run(graph, plan, None)
}

/// Like [`verify`], and also checks each placement against what `needs` says of its transient.
///
/// # Errors
///
/// What is wrong with the plan, up to [`Findings::LIMIT`] findings.
pub fn verify_for_device(
    graph: &Graph,
    plan: &Plan,
    needs: &mut dyn FnMut(&MemoryRequest<'_>) -> MemoryNeeds,
) -> Result<(), Findings> {
    run(graph, plan, Some(needs))
}

fn run(graph: &Graph, plan: &Plan, needs: Option<resources::Needs<'_>>) -> Result<(), Findings> {
    let _span = tracing::debug_span!("verify").entered();
    let mut report = Report::new(graph);
    prove(graph, plan, needs, &mut report);
    report.finish()
}

/// Each stage relies on what those before it have checked, so the first with a finding is the last.
fn prove(
    graph: &Graph,
    plan: &Plan,
    needs: Option<resources::Needs<'_>>,
    report: &mut Report<'_>,
) -> Option<()> {
    if let Err(error) = graph.validate() {
        report.plain(FindingKind::BadGraph, error);
        return None;
    }
    let runs = form::check(graph, plan, report)?;
    let used = resources::check(graph, plan, &runs, needs, report)?;
    let order = order::interleave(graph, plan, report)?;
    let grids = cells::Grids::new(graph, plan, report)?;
    let meaning = meaning::Meaning::new(graph, &grids, report)?;
    walk::Walk::new(graph, plan, &grids, &meaning, &used, report).run(&order);
    Some(())
}
