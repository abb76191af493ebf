//! The tables that compare jobs on one frame.

use crate::Result;
use crate::jobs::{Kind, own};
use crate::script::Script;
use crate::timing::interleave;

pub fn with_peers(script: &Script, rounds: u32) -> Result {
    let jobs = [
        Kind::Compile.job(script)?,
        Kind::TaskgraphCompile.job(script)?,
        Kind::Execute.job(script)?,
        Kind::ExecuteAuto.job(script)?,
        Kind::TaskgraphExecute.job(script)?,
        Kind::VkGraphStream.job(script)?,
        Kind::Frame.job(script)?,
        Kind::VkGraphFrame.job(script)?,
    ];
    let [compile, their_compile, execute, auto, their_execute, stream, frame, their_frame] =
        &interleave(jobs, rounds)?;

    let uses: usize = script.passes.iter().map(|pass| pass.uses.len()).sum();
    println!("\n{}: {} passes, {uses} uses", script.name, script.passes.len());
    println!(
        "  {:<28}{:>13}{:>13}  {:<19}{:>9}{:>13}{:>8}",
        "work", "Fenceline µs", "allocations", "peer", "µs", "allocations", "ratio"
    );
    for (work, own, peer, other) in [
        ("declare and compile", compile, "vulkano-taskgraph", their_compile),
        ("record and submit, barriers", execute, "vulkano-taskgraph", their_execute),
        ("record and submit, auto", auto, "vulkano-taskgraph", their_execute),
        ("record and submit, auto", auto, "vk-graph stream", stream),
        ("whole frame, declared anew", frame, "vk-graph", their_frame),
    ] {
        println!(
            "  {work:<28}{:>13.2}{:>13}  {peer:<19}{:>9.2}{:>13}{:>8.3}",
            own.microseconds(),
            own.heap.allocations,
            other.microseconds(),
            other.heap.allocations,
            own.ratio(other),
        );
    }
    Ok(())
}

pub fn threads(script: &Script, rounds: u32) -> Result {
    let jobs = [own::execute_heavy(script, 1)?, own::execute_heavy(script, 2)?];
    let [one, two] = &interleave(jobs, rounds)?;
    println!(
        "\n{} with heavy bodies ({:.0} µs each): {:.0} µs on one thread, {:.0} µs on two, \
         {:.2} times as fast",
        script.name,
        one.microseconds() / script.passes.len() as f64,
        one.microseconds(),
        two.microseconds(),
        one.ratio(two),
    );
    Ok(())
}
