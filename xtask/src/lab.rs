//! `cargo xtask lab`.

use crate::{Result, vulkan};
use clap::ValueEnum;
use fenceline_lab::{Driver, Injection, Lab, Order, Queues};
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

#[derive(Clone, Copy, ValueEnum)]
enum QueueChoice {
    /// One queue
    #[value(name = "1")]
    One,
    /// A graphics and a compute family
    #[value(name = "2")]
    Two,
    /// A graphics, a compute and a transfer family
    #[value(name = "3")]
    Three,
    /// Three queues in one family
    OneFamily,
    /// The driver's own queues, not reordered
    Native,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// machine, lavapipe, swiftshader or null [default: machine, or else swiftshader]
    #[arg(long)]
    driver: Option<Driver>,
    /// The queues that the program sees
    #[arg(long, default_value = "3")]
    queues: QueueChoice,
    /// Which ready batch runs next: forward, reverse or a seed [default: reverse]
    #[arg(long)]
    order: Option<Order>,
    /// Hold batches until nothing was submitted for this long [default: 5]
    #[arg(long, value_name = "MILLISECONDS")]
    hold: Option<u64>,
    /// Let only this family present; 3 adds a family for it
    #[arg(long, value_name = "FAMILY", value_parser = clap::value_parser!(u32).range(..8))]
    present_family: Option<u32>,
    /// The image transfer granularity of transfer-only families; 0 allows whole mips only
    #[arg(long, value_name = "TEXELS")]
    transfer_granularity: Option<u32>,
    /// Fail a call after SKIP others, with out-of-memory, device-lost, out-of-date or suboptimal
    #[arg(long, value_name = "FAULT:SKIP[:COMMAND]")]
    inject: Option<Injection>,
    /// Start an X server (Xvfb) for the program
    #[arg(long)]
    display: bool,
    /// Leave the validation layer out
    #[arg(long)]
    no_validation: bool,
    /// Write the counts of calls and objects to this file, as JSON
    #[arg(long, value_name = "FILE")]
    census: Option<PathBuf>,
    /// End the program and fail after this long
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u64>,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Arguments {
    fn lab(&self, driver: Driver) -> Lab {
        fn with<T>(lab: Lab, value: Option<T>, set: fn(Lab, T) -> Lab) -> Lab {
            value.into_iter().fold(lab, set)
        }
        let queues = match self.queues {
            QueueChoice::One => Queues::One,
            QueueChoice::Two => Queues::TwoFamilies,
            QueueChoice::Three => Queues::ThreeFamilies,
            QueueChoice::OneFamily => Queues::ThreeInOneFamily,
            QueueChoice::Native => Queues::Native,
        };
        let timeout = self.timeout.map_or(Duration::MAX, Duration::from_secs);
        let lab = Lab::new().driver(driver).queues(queues).timeout(timeout);
        let lab = with(lab, self.order, Lab::order);
        let lab = with(lab, self.hold.map(Duration::from_millis), Lab::hold);
        let lab = with(lab, self.present_family, Lab::present_family);
        let lab = with(lab, self.transfer_granularity, Lab::transfer_granularity);
        let lab = with(lab, self.inject.clone(), Lab::inject);
        let lab = if self.display { lab.display() } else { lab };
        if self.no_validation { lab.without_validation() } else { lab }
    }
}

pub fn run(arguments: &Arguments) -> Result {
    let mut command = Command::new(&arguments.command[0]);
    command.args(&arguments.command[1..]);
    let driver = vulkan::select(arguments.driver, &mut command)?;
    if !arguments.no_validation {
        vulkan::require_validation()?;
    }
    let report = arguments.lab(driver).run_attached(&mut command)?;
    if arguments.inject.is_some() {
        eprintln!("injected into: {}", report.injected().unwrap_or("nothing; too few calls came"));
    }
    if let Some(path) = &arguments.census {
        std::fs::write(path, report.census().to_json() + "\n")
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    match report.problems() {
        problems if problems.is_empty() => Ok(()),
        problems => Err(problems.join("; ").into()),
    }
}
