//! The commands behind `cargo xtask`.

mod bench;
mod demo;
mod install;
mod lab;
mod process;
mod test;
mod vulkan;

use clap::Parser;
use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs Fenceline's demos, tests and benchmark, and fetches the parts of Vulkan that they need.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Renders a demo scene to a PNG and prints a summary of its plan
    Demo(demo::Arguments),
    /// Runs all tests, with three queue families under synchronization validation
    Test(test::Arguments),
    /// Runs any Vulkan program with three queue families under synchronization validation
    Lab(lab::Arguments),
    /// Measures CPU cost beside vulkano-taskgraph and vk-graph
    #[command(disable_help_flag = true)]
    Bench(bench::Arguments),
    /// Finds or fetches a Vulkan driver and validation layer, and says which they are
    Setup,
    /// Packages the crates, then builds and runs programs on them outside the checkout
    InstallCheck,
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Demo(arguments) => demo::run(&arguments),
        Task::Test(arguments) => test::run(&arguments),
        Task::Lab(arguments) => lab::run(&arguments),
        Task::Bench(arguments) => bench::run(&arguments),
        Task::Setup => vulkan::setup(),
        Task::InstallCheck => install::run(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
