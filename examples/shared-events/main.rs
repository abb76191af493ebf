//! Shared events, which order passes with the host, with an engine's own work and with another device.
//! Each part checks its own result.

#[path = "../common/mod.rs"]
mod common;
mod devices;
mod mailbox;
mod relay;
mod timeline;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use fenceline::Device;

use common::{Result, say};
use devices::Link;

/// Orders passes with the host, an engine's timeline and another device
#[derive(Parser)]
#[command(name = "shared-events")]
struct Arguments {
    /// How many frames each part runs
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u64).range(1..))]
    frames: u64,
    /// Where to save the last frame
    #[arg(long, value_name = "FILE.png", default_value = "shared-events.png")]
    out: PathBuf,
}

fn ensure(holds: bool, fault: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn run(&Arguments { frames, ref out }: &Arguments) -> Result<()> {
    let device = Device::new()?;
    say(format_args!("shared-events: {frames} frames on {}", device.name()));
    let picture = relay::run(&device, frames)?;
    say(format_args!("GPU, listener, GPU within a frame: right"));
    timeline::run(&device, frames)?;
    say(format_args!("The engine's own timeline: right"));

    let other = Device::new()?;
    Link::through_the_host([&device, &other])?.run(frames)?;
    say(format_args!("Two devices, through the host: right"));
    // SAFETY: `Device::new` chooses the same GPU each time.
    let exported = match unsafe { Link::by_handle([&device, &other]) }? {
        Some(link) => link.run(frames).map(|()| "right")?,
        None => "not run, since this driver cannot export timeline semaphores",
    };
    say(format_args!("Two devices, by an exported handle: {exported}"));

    picture.save(out)?;
    say(format_args!("The picture is in {}", out.display()));
    Ok(())
}

fn main() -> ExitCode {
    common::exit_code("shared-events", run(&Arguments::parse()))
}
