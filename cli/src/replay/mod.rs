//! `fenceline run`: executes a frame file with stand-in pass bodies, and prints checksums.
//!
//! - [`program`] restates the frame, and adds graphs that fill and read what outlives it.
//! - [`body`] decides what each pass does in each frame, and records it.
//! - [`rounds`] hands those bodies to a runner: [`planned`], or the reference, [`serial`].
//! - [`ledger`] turns what they read and wrote into checksums.

mod body;
mod cells;
mod device;
mod error;
mod formats;
mod hash;
mod ledger;
mod noise;
mod planned;
mod program;
mod rounds;
mod serial;
mod shader;
mod shape;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fenceline_graph::{FrameFile, Graph, Options, Schedule, Target};
use fenceline_vulkan::{Device, FencePolicy, Settings};

use self::device::{Gpu, Pipelines};
use self::error::Result;
use self::planned::Planned;
use self::program::Program;
use self::rounds::Runner;
use self::serial::Serial;
use crate::flags::{OptionFlags, TargetFlags};
use crate::{Failure, output};

#[derive(Args)]
pub struct Arguments {
    /// A frame file, in TOML or JSON
    file: PathBuf,
    /// How many frames to run
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..))]
    frames: u32,
    /// Run the reference instead of the plan: one queue, a full barrier between passes, no aliasing
    #[arg(long)]
    serial: bool,
    /// What the plan's fences become
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    fences: Fences,
    /// Print a hash of what each pass read to standard error, to find where two runs part
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    options: OptionFlags,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Fences {
    /// Split barriers where work lies between update and wait, and pipeline barriers elsewhere
    #[default]
    Auto,
    /// Split barriers wherever they are legal
    Events,
    /// Pipeline barriers
    Barriers,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let file = FrameFile::load(&arguments.file)?;
    let (target, options) = match arguments.serial {
        true => (Target::one_queue(), Options::new().schedule(Schedule::Serial)),
        false => (arguments.target.target(), arguments.options.options()),
    };
    // Only for the faults in the file, which need no device. This plan does not run.
    file.compile(&target, &options.verify(false))?;

    let policy = match arguments.fences {
        Fences::Auto => FencePolicy::Auto,
        Fences::Events => FencePolicy::Events,
        Fences::Barriers => FencePolicy::Barriers,
    };
    let settings = (!arguments.serial).then(|| Settings::new().fences(policy).options(options));
    let mut player = Player { traces: arguments.trace, ..Player::new(target.queues().count())? };
    let checksums = (player.load(file.graph()))
        .and_then(|program| player.play(&program, settings, arguments.frames.into()))
        .map_err(|error| error.about(arguments.file.display()))?;
    let line =
        |(name, checksum): &(String, u64)| format!("{} {checksum:016x}\n", on_one_line(name));
    output::print(&checksums.iter().map(line).collect::<String>())
}

fn on_one_line(name: &str) -> String {
    let escape = |letter: char| match letter.is_control() {
        true => letter.escape_default().to_string(),
        false => letter.to_string(),
    };
    name.chars().map(escape).collect()
}

/// The name and checksum of each written resource that outlives the frame.
type Checksums = Vec<(String, u64)>;

/// A device, and the pipelines that have been made on it.
struct Player {
    pipelines: Pipelines,
    gpu: Gpu,
    traces: bool,
}

impl Player {
    fn new(queues: usize) -> Result<Self> {
        let gpu = Gpu::new(Device::builder().queues(queues as _).debug_utils(true).build()?);
        Ok(Self { pipelines: Pipelines::new(&gpu), gpu, traces: false })
    }

    /// Refuses a frame that the device cannot run. `graph` must be free of faults.
    fn load(&self, graph: &Graph) -> Result<Program> {
        self.gpu.check_passes(graph)?;
        let program = Program::new(graph)?;
        self.gpu.check_resources(&program)?;
        Ok(program)
    }

    /// Runs the plan on an executor with these settings, or the reference if there are none.
    fn play(
        &mut self,
        program: &Program,
        settings: Option<Settings>,
        frames: u64,
    ) -> Result<Checksums> {
        match settings {
            Some(settings) => {
                self.play_on(program, &mut Planned::new(&self.gpu, program, settings)?, frames)
            }
            None => self.play_on(program, &mut Serial::new(&self.gpu, program)?, frames),
        }
    }

    fn play_on(
        &mut self,
        program: &Program,
        runner: &mut dyn Runner,
        frames: u64,
    ) -> Result<Checksums> {
        let checksums =
            rounds::play(&self.gpu, &mut self.pipelines, program, runner, frames, self.traces)?;
        Ok(checksums
            .into_iter()
            .map(|(id, checksum)| (program.name(id).to_owned(), checksum))
            .collect())
    }
}
