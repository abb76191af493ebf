//! A galaxy of particles. The compute queue works out the next step while the graphics queue culls
//! the last one and draws it with an indirect draw.

#[path = "../common/mod.rs"]
mod common;
mod galaxy;

use std::process::ExitCode;

use clap::Parser;

/// Simulates and draws a galaxy
#[derive(Parser)]
#[command(name = "particles")]
struct Arguments {
    /// How many stars there are
    #[arg(long, default_value_t = 150_000, value_parser = clap::value_parser!(u32).range(1..=4_000_000))]
    stars: u32,
    #[command(flatten)]
    options: common::Options,
}

fn main() -> ExitCode {
    let Arguments { stars, options } = Arguments::parse();
    common::main(&options, Ok(galaxy::Galaxy { stars }))
}
