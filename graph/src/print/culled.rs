//! Why each culled pass does not run.

use super::labels::Labels;
use super::phrases::few;
use crate::{Graph, PassId, Plan, UseInfo};

/// Who may need a resource's contents.
#[derive(Clone, Copy, Default)]
struct Readers {
    running: bool,
    /// The first and last culled one.
    culled: Option<(PassId, PassId)>,
}

/// Each culled pass, with the reason.
pub(super) fn reasons(plan: &Plan, graph: &Graph, labels: &Labels) -> Vec<(PassId, String)> {
    let mut readers = vec![Readers::default(); graph.resources.len()];
    for pass in (0..graph.passes.len() as u32).map(PassId) {
        let is_culled = plan.culled.binary_search(&pass).is_ok();
        for used in graph.uses_of(pass).iter().filter(|used| !used.discard) {
            let readers = &mut readers[used.resource.index()];
            if is_culled {
                readers.culled = Some((readers.culled.map_or(pass, |(first, _)| first), pass));
            } else {
                readers.running = true;
            }
        }
    }
    let reason = |pass: PassId| {
        let wording = |used: &UseInfo| match readers[used.resource.index()] {
            Readers { running: true, .. } => 2,
            Readers { culled: Some(ends), .. } if ends != (pass, pass) => 1,
            Readers { .. } => 0,
        };
        let openings = [
            "nothing reads",
            "only culled passes use",
            "no pass that runs reads what it writes to",
        ];
        let clauses = openings.iter().enumerate().filter_map(|(index, opening)| {
            let written = graph
                .uses_of(pass)
                .iter()
                .filter(|used| used.access.is_write() && wording(used) == index);
            let names = few(written.map(|used| labels.resource(used.resource)));
            (!names.is_empty()).then(|| format!("{opening} {names}"))
        });
        let reason = clauses.collect::<Vec<_>>().join("; ");
        if reason.is_empty() {
            "it writes nothing, and is not marked keep".to_owned()
        } else {
            reason
        }
    };
    let known = plan.culled.iter().filter(|pass| pass.index() < graph.passes.len());
    known.map(|&pass| (pass, reason(pass))).collect()
}
