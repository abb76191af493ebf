//! A slow and plain second opinion on a plan, to judge the mutants that the verifier accepts.
//!
//! It has none of the verifier's clocks, summaries or caches. It lists every command and access of
//! four frames, closes the chains by brute force, and compares accesses pair by pair. It does not
//! know what a graph means: it says what each read finds, to compare with a plan that is right.

mod chains;
mod passes;
mod races;
mod run;

use std::collections::HashMap;

use fenceline_graph::{Graph, Life, PassId, Plan, Range, ResourceId, Span, Step};

use chains::Chains;
use races::{Atom, Races};

/// What an atom holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Garbage,
    /// What was there before the first frame, or what the engine or the host put there.
    Given,
    Written(u32, PassId),
}

/// What the reads of a plan without a race find: by frame, by pass or none for the frame's end, and by atom.
struct Observations(HashMap<(u32, Option<PassId>, Atom), Value>);

/// Runs a mutant and the right plan that it came from.
///
/// # Errors
///
/// Why the mutant is not as good: a race, a wrong layout, or a read that finds something else.
pub fn compare(graph: &Graph, right: &Plan, mutant: &Plan) -> Result<(), String> {
    let atoms = atoms(graph, [right, mutant]);
    let found = observe(graph, mutant, &atoms, true)?;
    for (key, value) in observe(graph, right, &atoms, false)?.0 {
        if value != Value::Garbage && found.0.get(&key) != Some(&value) {
            return Err(format!("{key:?} finds {:?}, not {value:?}", found.0.get(&key)));
        }
    }
    Ok(())
}

fn observe(
    graph: &Graph,
    plan: &Plan,
    atoms: &[Vec<Range>],
    check: bool,
) -> Result<Observations, String> {
    let chains = Chains::new(plan)?;
    let races = Races { graph, plan, chains: &chains };
    let run = run::Run::new(&races, atoms)?;
    if check {
        run.check_races()?;
    }
    Ok(Observations(run.seen))
}

/// Which physical copy of a resource a frame uses.
fn copy(graph: &Graph, resource: ResourceId, previous: bool, frame: u32) -> u32 {
    let info = &graph.resources()[resource.index()];
    match info.desc.life() {
        Life::History => (frame + u32::from(previous)) % 2,
        Life::Transient | Life::Imported if info.arrival().is_none() => 0,
        _ => frame,
    }
}

/// By resource: each subresource, or each run of bytes that no range cuts.
fn atoms(graph: &Graph, plans: [&Plan; 2]) -> Vec<Vec<Range>> {
    let steps = plans.iter().flat_map(|plan| &plan.queues).flat_map(|queue| &queue.steps);
    let ranges: Vec<(ResourceId, Range)> = (steps.flat_map(Step::dependencies))
        .filter_map(|dependency| Some((dependency.resource?, dependency.range)))
        .chain(graph.uses().iter().map(|used| (used.resource, used.range)))
        .collect();
    let cut = |(info, id): (&fenceline_graph::ResourceInfo, u32)| match info.desc.whole() {
        Range::Image { aspects, mips, layers } => (aspects.iter())
            .flat_map(|aspects| (0..mips.count).map(move |mip| (aspects, Span::new(mip, 1))))
            .flat_map(|(aspects, mips)| {
                (0..layers.count).map(move |layer| Range::Image {
                    aspects,
                    mips,
                    layers: Span::new(layer, 1),
                })
            })
            .collect(),
        Range::Bytes { size, .. } => {
            let mut edges = vec![0, size];
            for &(resource, range) in &ranges {
                if let (true, Range::Bytes { offset, size }) = (resource.0 == id, range) {
                    edges.extend([offset, offset + size]);
                }
            }
            edges.sort_unstable();
            edges.dedup();
            edges
                .windows(2)
                .map(|ends| Range::Bytes { offset: ends[0], size: ends[1] - ends[0] })
                .collect()
        }
    };
    graph.resources().iter().zip(0..).map(cut).collect()
}
