//! The `fenceline` command.

mod check;
mod diff;
mod explain;
mod flags;
mod output;
mod plan;
mod replay;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Why a command failed. Its message goes to standard error, and the exit status is 1.
type Failure = Box<dyn std::error::Error>;

/// Plans, checks and replays render graphs that are saved as frame files (TOML or JSON).
#[derive(Parser)]
#[command(name = "fenceline", version)]
#[command(
    after_help = "Exit status: 0 for success, 1 for a fault in the file or the run, 2 for wrong usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Print the plan of a frame file
    Plan(plan::Arguments),
    /// Compile and verify frame files for 1, 2 and 3 queues, or verify a saved plan
    Check(check::Arguments),
    /// Execute a frame file with stand-in pass bodies, and print a checksum of each result
    Run(replay::Arguments),
    /// Say what one pass waits for, and why
    Explain(explain::Arguments),
    /// Say what a change to a frame file did to passes, stops, waits and memory
    Diff(diff::Arguments),
}

fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Plan(arguments) => plan::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Run(arguments) => replay::run(&arguments),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Diff(arguments) => diff::run(&arguments),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::error(&failure);
            ExitCode::FAILURE
        }
    }
}
