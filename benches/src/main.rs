//! Measures Fenceline's CPU cost beside other Rust render graphs. `cargo xtask bench` runs it on the
//! null driver, and docs/performance.md has the method.

mod compare;
mod growth;
mod heap;
mod jobs;
mod script;
mod shapes;
mod timing;

use clap::{Parser, ValueEnum};
use jobs::Kind;
use script::Script;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const OWN_FRAMES: [&str; 2] = ["deferred.toml", "post-chain.toml"];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Each frame, and its passes 10 times over, beside the peers
    Peers,
    /// Recording heavy pass bodies on one thread and on two
    Threads,
    /// Compile time and memory for each pass, at 100 and 10,000 passes of hard shapes
    Growth,
    /// What `fenceline check` does, at 10,000 passes of those shapes
    Check,
}

/// Measures CPU cost beside vulkano-taskgraph and vk-graph.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Arguments {
    /// Frame files [default: two of the project's own]
    frames: Vec<PathBuf>,
    /// Run only these parts
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// Use only this hard shape; with --loop, in place of a frame
    #[arg(long, value_parser = shapes::ALL.map(|shape| shape.name))]
    shape: Option<String>,
    /// How often each job takes its turn
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Run one job again and again and time nothing, for a profiler
    #[arg(long = "loop", value_name = "JOB")]
    looped: Option<Kind>,
    /// With --loop: how many times
    #[arg(long, default_value_t = 100)]
    iterations: u32,
    /// With --loop: how many times over to take the frame's passes
    #[arg(long, default_value_t = 1)]
    times: usize,
    /// With --loop and --shape: how many passes
    #[arg(long, default_value_t = growth::LARGE)]
    passes: usize,
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &Arguments) -> Result {
    let own =
        OWN_FRAMES.map(|name| Path::new(env!("CARGO_MANIFEST_DIR")).join("../frames").join(name));
    let paths = if arguments.frames.is_empty() { &own[..] } else { &arguments.frames };
    let scripts = paths.iter().map(|path| Script::load(path)).collect::<Result<Vec<_>>>()?;
    let chosen =
        |shape: &&shapes::Shape| arguments.shape.as_ref().is_none_or(|name| name == shape.name);
    let shapes: Vec<_> = shapes::ALL.iter().filter(chosen).collect();

    if let Some(kind) = arguments.looped {
        let mut job = match arguments.shape {
            Some(_) => growth::job(shapes[0], arguments.passes, kind)?,
            None => kind.job(&scripts[0].repeated(arguments.times))?,
        };
        // The first runs compile the plan and fill the pools.
        (0..timing::WARM_UP).try_for_each(|_| job(&mut timing::Stopwatch::idle()))?;
        return (0..arguments.iterations).try_for_each(|_| job(&mut timing::Stopwatch::new()));
    }

    let wanted = |part| arguments.only.is_empty() || arguments.only.contains(&part);
    for script in &scripts {
        if wanted(Part::Peers) {
            compare::with_peers(script, arguments.rounds)?;
            compare::with_peers(&script.repeated(10), arguments.rounds)?;
        }
        if wanted(Part::Threads) {
            compare::threads(script, arguments.rounds)?;
        }
    }
    if wanted(Part::Growth) {
        growth::compile(&shapes, arguments.rounds)?;
    }
    if wanted(Part::Check) {
        growth::check(&shapes)?;
    }
    Ok(())
}
