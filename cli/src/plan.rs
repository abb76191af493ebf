//! `fenceline plan`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fenceline_graph::FrameFile;

use crate::flags::{OptionFlags, TargetFlags};
use crate::{Failure, output};

#[derive(Args)]
pub struct Arguments {
    /// A frame file, in TOML or JSON
    file: PathBuf,
    /// How to print the plan
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    format: Format,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    options: OptionFlags,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    /// Every step, for people
    #[default]
    Text,
    /// Only the figures
    Summary,
    /// The whole plan, for tools and for `check --plan`
    Json,
    /// For Graphviz
    Dot,
    /// The viewer: one web page that needs no network
    Html,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let frame = FrameFile::load(&arguments.file)?;
    let plan = frame.compile(&arguments.target.target(), &arguments.options.options())?;
    let graph = frame.graph();
    output::print(&match arguments.format {
        Format::Text => plan.text(graph),
        Format::Summary => format!("{}\n", plan.summary(graph)),
        Format::Json => plan.json(graph),
        Format::Dot => plan.dot(graph),
        Format::Html => plan.html(graph),
    })
}
