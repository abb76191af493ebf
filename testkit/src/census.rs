//! Verifies every mutant of a plan, and asks the reference about the outcome.

use std::collections::BTreeMap;
use std::fmt;

use fenceline_graph::{FindingKind, Graph, Life, Plan, Usage, verify};

use crate::mutate::{Mutant, Mutation, for_each_mutant};
use crate::reference;

/// What became of the mutants of one kind.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// The verifier rejected them.
    pub caught: usize,
    /// The verifier accepted them, and the reference found them as good as the plan.
    pub harmless: usize,
}

/// What became of the mutants of some plans.
#[derive(Debug, Default)]
pub struct Census {
    /// By kind.
    pub tallies: BTreeMap<Mutation, Tally>,
    /// Mutants that the verifier accepts and the reference does not.
    pub holes: Vec<String>,
    /// Mutants in which the verifier finds a race and the reference finds nothing wrong.
    pub false_alarms: Vec<String>,
    /// Waits and barriers that a plan can do without.
    pub needless: Vec<(Mutation, String)>,
    /// How many mutants the reference judged.
    pub judged: usize,
}

impl Census {
    /// Adds the `wanted` mutants of a right plan. The reference judges each that survives, and one
    /// in `sample` of those in which the verifier finds a race.
    pub fn add(
        &mut self,
        name: &str,
        graph: &Graph,
        plan: &Plan,
        wanted: &dyn Fn(Mutation) -> bool,
        sample: usize,
    ) {
        if let Err(fault) = reference::compare(graph, plan, plan) {
            return self.holes.push(format!("{name}, unchanged: {fault}"));
        }
        for_each_mutant(graph, plan, wanted, &mut |Mutant { mutation, place, plan: mutant }| {
            let tally = self.tallies.entry(mutation).or_default();
            let mut judge = || {
                self.judged += 1;
                reference::compare(graph, plan, mutant)
                    .and_then(|()| same_usage(graph, plan, mutant))
            };
            let Err(findings) = verify(graph, mutant) else {
                match judge() {
                    Ok(()) => tally.harmless += 1,
                    Err(fault) => {
                        return self.holes.push(format!("{name}, {mutation:?}, {place}: {fault}"));
                    }
                }
                if mutation <= Mutation::DropOtherStep {
                    self.needless.push((mutation, format!("{name}, {place}")));
                }
                return;
            };
            tally.caught += 1;
            let is_race = findings.iter().all(|finding| {
                use FindingKind::*;
                matches!(finding.kind(), Unordered | Unavailable | Invisible | Aliasing)
            });
            if is_race && tally.caught.is_multiple_of(sample) && judge().is_ok() {
                self.false_alarms.push(format!("{name}, {mutation:?}, {place}: {findings}"));
            }
        });
    }

    /// The tally of one kind.
    pub fn tally(&self, mutation: Mutation) -> Tally {
        self.tallies.get(&mutation).copied().unwrap_or_default()
    }

    /// The needless fence waits and barriers, and how many there are in all.
    pub fn needless_stops(&self) -> (usize, usize) {
        let [waits, barriers] =
            [Mutation::DropFenceWait, Mutation::DropBarrier].map(|kind| self.tally(kind));
        let needless = waits.harmless + barriers.harmless;
        (needless, needless + waits.caught + barriers.caught)
    }
}

/// The reference knows no usage. Only a hint may go, or what the kind or life of a resource implies.
fn same_usage(graph: &Graph, plan: &Plan, mutant: &Plan) -> Result<(), String> {
    for ((info, old), new) in graph.resources().iter().zip(&plan.resources).zip(&mutant.resources) {
        let is_structure =
            matches!(info.desc, fenceline_graph::ResourceDesc::AccelerationStructure(_));
        let lost = old.usage.without(new.usage | Usage::TRANSIENT_ATTACHMENT);
        let is_the_engines =
            info.desc.life() == Life::Imported && info.desc.extra_usage().contains(lost);
        if !lost.is_empty() && !is_structure && !is_the_engines {
            return Err(format!("usage {lost} is gone"));
        }
    }
    Ok(())
}

impl fmt::Display for Census {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:20} {:>9} {:>9}", "mutation", "caught", "harmless")?;
        for (mutation, Tally { caught, harmless }) in &self.tallies {
            writeln!(f, "{:20} {caught:>9} {harmless:>9}", format!("{mutation:?}"))?;
        }
        let (needless, stops) = self.needless_stops();
        writeln!(f, "{needless} of {stops} fence waits and barriers are needless")?;
        let (judged, holes, alarms) = (self.judged, self.holes.len(), self.false_alarms.len());
        writeln!(f, "the reference judged {judged}: {holes} holes, {alarms} false alarms")?;
        self.holes.iter().take(20).try_for_each(|hole| writeln!(f, "hole: {hole}"))?;
        self.false_alarms
            .iter()
            .take(20)
            .try_for_each(|alarm| writeln!(f, "false alarm: {alarm}"))?;
        self.needless.iter().take(20).try_for_each(|step| writeln!(f, "needless: {}", step.1))
    }
}
