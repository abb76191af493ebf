//! A tilt-shift filter on three queues: upload on the transfer queue, mips and blurs on the compute
//! queue, and a composite on the graphics queue.

#[path = "../common/mod.rs"]
mod common;
mod filter;
mod pattern;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use common::picture::Picture;

/// Blurs a picture more and more towards its top and bottom, and makes its highlights glow
#[derive(Parser)]
#[command(name = "filter-chain")]
struct Arguments {
    /// The picture to filter [default: a generated one]
    #[arg(long = "in", value_name = "FILE.png")]
    input: Option<PathBuf>,
    #[command(flatten)]
    options: common::Options,
}

fn main() -> ExitCode {
    let Arguments { input, options } = Arguments::parse();
    let picture =
        input.map_or_else(|| Ok(pattern::tiled_plain([960, 540])), |path| Picture::load(&path));
    common::main(&options, picture.map(|picture| filter::FilterChain { picture }))
}
