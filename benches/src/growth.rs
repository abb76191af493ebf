//! The tables that show how cost grows with the number of passes.

use crate::Result;
use crate::jobs::{Kind, own};
use crate::script::Script;
use crate::shapes::Shape;
use crate::timing::{self, Job, interleave};
use fenceline::Target;

const SMALL: usize = 100;
pub const LARGE: usize = 10_000;

/// A job on a shape. It compiles for three queues, which is the harder target.
pub fn job(shape: &Shape, passes: usize, kind: Kind) -> Result<Job> {
    let script = Script::of(&shape.graph(passes));
    match kind {
        Kind::Compile => Ok(own::compile(&script, Target::three_queues())),
        _ => kind.job(&script),
    }
}

pub fn compile(shapes: &[&Shape], rounds: u32) -> Result {
    println!("\nDeclare and compile, for each pass, at {SMALL} and {LARGE} passes");
    println!(
        "  {:<16}{:>10}{:>10}{:>8}{:>14}{:>10}{:>8}",
        "shape", "µs", "µs", "ratio", "peak bytes", "bytes", "ratio"
    );
    for shape in shapes {
        let jobs = [job(shape, SMALL, Kind::Compile)?, job(shape, LARGE, Kind::Compile)?];
        let [small, large] = &interleave(jobs, rounds.div_ceil(3))?;
        let (small_bytes, large_bytes) =
            (small.heap.peak_bytes / SMALL, large.heap.peak_bytes / LARGE);
        println!(
            "  {:<16}{:>10.3}{:>10.3}{:>8.2}{small_bytes:>14}{large_bytes:>10}{:>8.2}",
            shape.name,
            small.microseconds() / SMALL as f64,
            large.microseconds() / LARGE as f64,
            large.ratio(small) * SMALL as f64 / LARGE as f64,
            large_bytes as f64 / small_bytes as f64,
        );
    }
    Ok(())
}

pub fn check(shapes: &[&Shape]) -> Result {
    println!("\nLoad, compile and verify for 1, 2 and 3 queues, at {LARGE} passes");
    for shape in shapes {
        let time = timing::once(&mut job(shape, LARGE, Kind::Check)?)?;
        println!("  {:<16}{:>8.2} s", shape.name, time.as_secs_f64());
    }
    Ok(())
}
