//! Every random graph compiles to a plan that the verifier accepts.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fenceline_graph::{Access, Hazard, Life, Options, Order, PassKind, Schedule, Target, verify};
use fenceline_testkit::{Case, runnable_graph};

/// What kind of fault a case shows, and its details.
fn fault(case: &Case) -> Option<(String, String)> {
    let graph = case.graph();
    let outcome = catch_unwind(AssertUnwindSafe(|| match case.compile(&graph) {
        Ok(plan) => case.verify(&graph, &plan).err().map(|findings| {
            (
                findings.as_slice()[0].kind().to_string(),
                format!("{findings}\n{}", plan.text(&graph)),
            )
        }),
        Err(error) => {
            let kind = format!("{:?}", error.kind());
            Some((kind.split(' ').take(1).collect(), error.to_string()))
        }
    }));
    outcome.unwrap_or_else(|_| Some(("panic".to_owned(), String::new())))
}

#[test]
fn random_graphs_compile_to_right_plans() {
    let mut failures: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    for seed in crate::seeds(3000) {
        if let Some((kind, _)) = fault(&Case::new(seed)) {
            failures.entry(kind).or_default().push(seed);
        }
    }
    for (kind, seeds) in &failures {
        println!("=== {kind}: {} seeds, from {:?}", seeds.len(), &seeds[..seeds.len().min(8)]);
        let case =
            Case::new(seeds[0]).shrink(|case| fault(case).is_some_and(|fault| fault.0 == *kind));
        println!("{case}\n{}", fault(&case).unwrap_or_default().1);
    }
    assert!(failures.is_empty(), "the output has the first case of each kind, cut down");
}

/// Rare cases: joined depth and stencil, an unused import, and buffers in a neighbour's padding.
#[test]
fn rare_cases_have_right_plans() {
    for seed in [7427, 11_498, 55_750, 262_140, 316_842, 378_018, 647_447] {
        assert_eq!(fault(&Case::new(seed)), None, "seed {seed}");
    }
}

#[test]
fn runnable_graphs_compile_to_right_plans() {
    for seed in crate::seeds(300) {
        let graph = runnable_graph(seed);
        let plan = graph.compile_with(&Target::three_queues(), &Options::new().verify(false));
        let plan = plan.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        verify(&graph, &plan).unwrap_or_else(|findings| panic!("seed {seed}: {findings}"));
    }
}

#[test]
fn random_graphs_reach_the_whole_vocabulary() {
    let mut seen = BTreeSet::new();
    for case in (0..300).map(Case::new) {
        let graph = case.graph();
        let plan = case.compile(&graph).unwrap();
        seen.extend([graph.order().name(), case.options.schedule.name()]);
        for pass in plan.queues.iter().flat_map(|queue| queue.passes()) {
            seen.insert(graph.passes()[pass.index()].kind.name());
            for used in graph.uses_of(pass) {
                seen.extend([
                    used.access.name(),
                    graph.resources()[used.resource.index()].desc.life().name(),
                ]);
            }
        }
        for step in plan.queues.iter().flat_map(|queue| &queue.steps) {
            seen.insert(step.op());
            seen.extend(step.dependencies().iter().map(|dependency| dependency.hazard.name()));
        }
    }
    let steps = [
        "barrier",
        "wait_fence",
        "wait_event",
        "wait_shared",
        "signal_shared",
        "present",
        "read_back",
    ];
    let missing: Vec<&str> = (Access::ALL.iter().map(|each| each.name()))
        .chain(Life::ALL.iter().map(|each| each.name()))
        .chain(PassKind::ALL.iter().map(|each| each.name()))
        .chain(Order::ALL.iter().map(|each| each.name()))
        .chain(Schedule::ALL.iter().map(|each| each.name()))
        .chain(Hazard::ALL.iter().map(|each| each.name()))
        .chain(steps)
        .filter(|name| !seen.contains(name))
        .collect();
    assert_eq!(missing, [""; 0]);
}
