//! The verifier rejects each mutant of a right plan, unless the reference finds it harmless.

use std::path::{Path, PathBuf};

use fenceline_graph::{FrameFile, Options, Target, verify};
use fenceline_testkit::{Case, Census, Mutation, for_each_mutant};

fn assert_agreement(census: &Census) {
    println!("{census}");
    assert!(census.holes.is_empty(), "the verifier accepts a wrong plan");
    assert!(census.false_alarms.is_empty(), "the verifier rejects a right plan");
}

#[test]
fn mutants_of_random_plans_are_caught_or_harmless() {
    let mut census = Census::default();
    for seed in crate::seeds(12) {
        let case = Case::new(seed);
        let graph = case.graph();
        census.add(&format!("seed {seed}"), &graph, &case.compile(&graph).unwrap(), &|_| true, 3);
    }
    assert_agreement(&census);
}

/// The places of the waits for events that a case's plan can do without.
fn needless_event_waits(case: &Case) -> Vec<String> {
    let (graph, mut places) = (case.graph(), Vec::new());
    let Ok(plan) = case.compile(&graph) else { return places };
    for_each_mutant(
        &graph,
        &plan,
        &|mutation| mutation == Mutation::DropEventWait,
        &mut |mutant| {
            places.extend(verify(&graph, mutant.plan).is_ok().then(|| mutant.place.to_owned()));
        },
    );
    places
}

#[test]
fn dropping_an_event_wait_is_always_caught() {
    let fails = |case: &Case| !needless_event_waits(case).is_empty();
    let seeds: Vec<u64> = crate::seeds(150).filter(|&seed| fails(&Case::new(seed))).collect();
    for &seed in seeds.iter().take(4) {
        let case = Case::new(seed).shrink(fails);
        let graph = case.graph();
        let plan = case.compile(&graph).unwrap().text(&graph);
        println!("=== seed {seed}: {:?}\n{case}\n{plan}", needless_event_waits(&case));
    }
    assert!(
        seeds.is_empty(),
        "{} plans have a needless wait; the output has the first, cut down",
        seeds.len()
    );
}

/// `FENCELINE_FRAMES` names another folder than the project's. `FENCELINE_ALL_MUTANTS` asks for more than dropped steps.
#[test]
fn frames_have_few_needless_steps() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folder = root.join(std::env::var_os("FENCELINE_FRAMES").unwrap_or("frames".into()));
    let entries = folder.read_dir().unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension == "toml" || extension == "json")
    });
    files.sort();
    let wants_all = std::env::var_os("FENCELINE_ALL_MUTANTS").is_some();
    let wanted = |mutation| wants_all || mutation <= Mutation::DropBarrier;

    let mut census = Census::default();
    for file in &files {
        let frame = FrameFile::load(file).unwrap();
        let mut last = Vec::new();
        for target in [Target::one_queue(), Target::two_queues(), Target::three_queues()] {
            let plan = frame.compile(&target, &Options::new().verify(true)).unwrap();
            let name =
                format!("{} on {} queues", file.file_name().unwrap().display(), plan.queues.len());
            // A queue that the frame leaves empty gives the same plan again.
            let busy: Vec<_> =
                plan.queues.iter().filter(|queue| !queue.steps.is_empty()).cloned().collect();
            if std::mem::replace(&mut last, busy.clone()) != busy {
                census.add(&name, frame.graph(), &plan, &wanted, 50);
            }
        }
    }
    assert_agreement(&census);
    assert_eq!(
        census.tally(Mutation::DropEventWait).harmless,
        0,
        "a wait for an event is needless"
    );
    let (needless, stops) = census.needless_stops();
    assert!(stops > 0, "{} has no frame with a stop", folder.display());
    assert!(needless * 50 <= stops, "more than 2% of the fence waits and barriers are needless");
}
