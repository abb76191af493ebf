//! Plans with several random edits, which also add and move steps. The verifier must not panic, and
//! what it accepts must be as good as the plan that it came from.

use fastrand::Rng;
use fenceline_graph::{
    AccessMask, Dependency, Layout, Plan, Queue, Scope, Stages, Step, Transfer, verify,
};
use fenceline_testkit::{Case, compare};

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.u32(..choices.len() as u32) as usize].clone()
}

fn scope(rng: &mut Rng) -> Scope {
    let any = AccessMask::MEMORY_READ | AccessMask::MEMORY_WRITE;
    let access = [AccessMask::NONE, any, pick(rng, AccessMask::NAMED).0];
    let stages = [Stages::ALL_COMMANDS, Stages::TRANSFER, pick(rng, Stages::NAMED).0];
    Scope::new(pick(rng, &stages), pick(rng, &access))
}

fn scramble_dependency(rng: &mut Rng, own: &mut Dependency, other: Dependency) {
    match rng.u32(..10) {
        0 => own.src = scope(rng),
        1 => own.dst = scope(rng),
        2 => own.global ^= true,
        3 => own.previous ^= true,
        4 => own.range = other.range,
        5 => (own.resource, own.range) = (other.resource, other.range),
        6 => own.old_layout = pick(rng, Layout::ALL),
        7 => (own.old_layout, own.new_layout) = (own.new_layout, own.new_layout),
        8 => {
            own.transfer = Some(Transfer { from: pick(rng, Queue::ALL), to: pick(rng, Queue::ALL) })
        }
        _ => *own = other,
    }
}

fn scramble(rng: &mut Rng, plan: &mut Plan) {
    let all: Vec<Step> = plan.queues.iter().flat_map(|queue| queue.steps.clone()).collect();
    let queue = rng.u32(..plan.queues.len() as u32) as usize;
    let steps = &mut plan.queues[queue].steps;
    if steps.is_empty() {
        return;
    }
    let (index, donor) = (rng.u32(..steps.len() as u32) as usize, pick(rng, &all));
    match (rng.u32(..8), &mut steps[index]) {
        (0, _) => steps.insert(index, donor),
        (1, _) => _ = steps.remove(index),
        (2, _) => {
            let step = steps.remove(index);
            steps.insert((index + rng.u32(..9) as usize).saturating_sub(4).min(steps.len()), step);
        }
        (3, _) if !plan.memory.placements.is_empty() => {
            let (from, to) = (
                pick(rng, &plan.memory.placements),
                rng.u32(..plan.memory.placements.len() as u32),
            );
            plan.memory.placements[to as usize].offset = from.offset + from.size * rng.u64(..3) / 2;
            plan.memory.heaps.iter_mut().for_each(|heap| heap.size = heap.size.max(320 << 10));
        }
        (_, Step::Barrier { dependencies, .. } | Step::WaitFence { dependencies, .. }) => {
            let at = rng.u32(..dependencies.len() as u32) as usize;
            let other = donor.dependencies().first().copied().unwrap_or(dependencies[at]);
            if rng.bool() {
                dependencies.push(dependencies[at]);
            }
            scramble_dependency(rng, &mut dependencies[at], other);
        }
        (_, Step::WaitEvent { stages, .. } | Step::SignalEvent { stages, .. }) => {
            *stages = scope(rng).stages
        }
        _ => {}
    }
}

#[test]
fn scrambled_plans_are_rejected_or_right() {
    let (mut accepted, mut rejected, mut holes) = (0, 0, Vec::new());
    for seed in crate::seeds(100) {
        let case = Case::new(seed);
        let (graph, rng) = (case.graph(), &mut Rng::with_seed(seed));
        let right = case.compile(&graph).unwrap();
        for round in 0..25 {
            let mut plan = right.clone();
            (0..rng.u32(1..=4)).for_each(|_| scramble(rng, &mut plan));
            if plan == right {
                continue;
            }
            if verify(&graph, &plan).is_err() {
                rejected += 1;
            } else if let Err(fault) = compare(&graph, &right, &plan) {
                let [old, new] = [&right, &plan].map(|plan| plan.text(&graph));
                let changed: Vec<&str> = new.lines().filter(|line| !old.contains(line)).collect();
                holes.push(format!("seed {seed}, round {round}: {fault}\n{}", changed.join("\n")));
            } else {
                accepted += 1;
            }
        }
    }
    println!("{rejected} rejected, {accepted} accepted and right, {} holes", holes.len());
    assert!(holes.is_empty(), "{}", holes[..holes.len().min(10)].join("\n"));
    assert!(accepted > 0 && rejected > 0);
}
