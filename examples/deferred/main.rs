//! A deferred renderer: shadow cascades, a G-buffer, SSAO and light culling on the compute queue,
//! over a hundred lights, a mirrored scene, light shafts, TAA, bloom, auto exposure and tone mapping.

#[path = "../common/mod.rs"]
mod common;
mod geometry;
mod lighting;
mod mesh;
mod renderer;
mod scene;
mod view;

use std::process::ExitCode;

use clap::Parser;

/// Draws a rotunda on a lake at sunset
#[derive(Parser)]
#[command(name = "deferred")]
struct Arguments {
    #[command(flatten)]
    options: common::Options,
    #[command(flatten)]
    switches: renderer::Switches,
}

fn main() -> ExitCode {
    let Arguments { options, switches } = Arguments::parse();
    common::main(&options, Ok(renderer::Renderer::new(switches)))
}
