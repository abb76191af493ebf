//! Any bytes as a frame file. What loads and compiles must verify, and survive being saved.

#![no_main]

use fenceline_graph::{FrameFile, Options, Plan, Schedule, Target, verify};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(file) = FrameFile::parse("frame", bytes) else { return };
    // The length picks the rest, so that every input is a plain frame file.
    let choice = bytes.len();
    let mut target =
        [Target::three_queues(), Target::two_queues(), Target::one_queue()][choice % 3];
    target.separate_depth_stencil = !choice.is_multiple_of(5);
    let schedule = Schedule::ALL[choice % Schedule::ALL.len()];
    let options =
        Options::new().schedule(schedule).auto_async(choice.is_multiple_of(7)).verify(false);
    let Ok(plan) = file.compile(&target, &options) else { return };
    let graph = file.graph();
    if let Err(findings) = verify(graph, &plan) {
        panic!("{findings}\n{}", plan.text(graph));
    }
    assert_eq!(Plan::parse("plan.json", plan.json(graph), graph).unwrap(), plan);
});
