//! Flags that several commands share.

use clap::{Args, ValueEnum};
use fenceline_graph::{Options, Schedule, Target};

/// The device to plan for.
#[derive(Args)]
pub struct TargetFlags {
    /// The device's queues: 1 is graphics, 2 adds compute, 3 adds transfer
    #[arg(long, value_name = "1|2|3", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=3))]
    queues: u8,
}

impl TargetFlags {
    pub fn target(&self) -> Target {
        target_with(self.queues)
    }
}

/// The target that `--queues` stands for.
pub fn target_with(queues: u8) -> Target {
    match queues {
        1 => Target::one_queue(),
        2 => Target::two_queues(),
        _ => Target::three_queues(),
    }
}

/// The compiler's [`Options`].
#[derive(Args)]
pub struct OptionFlags {
    /// Move passes that ask for no queue to another, where the estimated frame gets shorter
    #[arg(long)]
    auto_async: bool,
    /// What the order of passes is chosen for
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    schedule: ScheduleFlag,
    /// Give every transient memory of its own
    #[arg(long)]
    no_aliasing: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum ScheduleFlag {
    /// Reorder passes so that each queue stops as seldom as it can
    #[default]
    #[value(alias = "fewest_stops")]
    FewestStops,
    /// Keep the declared order
    Declared,
    /// Reorder passes, and add stops, to need less memory
    #[value(alias = "least_memory")]
    LeastMemory,
    /// One queue, the declared order, a full barrier between passes and no aliasing
    Serial,
}

impl OptionFlags {
    pub fn options(&self) -> Options {
        let schedule = match self.schedule {
            ScheduleFlag::FewestStops => Schedule::FewestStops,
            ScheduleFlag::Declared => Schedule::Declared,
            ScheduleFlag::LeastMemory => Schedule::LeastMemory,
            ScheduleFlag::Serial => Schedule::Serial,
        };
        Options::new().schedule(schedule).aliasing(!self.no_aliasing).auto_async(self.auto_async)
    }
}
