//! `fenceline diff`.

use std::path::{Path, PathBuf};

use clap::Args;
use fenceline_graph::{FrameFile, Graph, Plan};

use crate::flags::{OptionFlags, TargetFlags};
use crate::{Failure, output};

#[derive(Args)]
pub struct Arguments {
    /// The frame file before a change
    old: PathBuf,
    /// The frame file after it
    new: PathBuf,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    options: OptionFlags,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let plan = |path: &Path| -> Result<(Plan, Graph), Failure> {
        let frame = FrameFile::load(path)?;
        Ok((
            frame.compile(&arguments.target.target(), &arguments.options.options())?,
            frame.into_graph(),
        ))
    };
    let ((old, old_graph), (new, new_graph)) = (plan(&arguments.old)?, plan(&arguments.new)?);
    output::print(&old.diff(&old_graph, &new, &new_graph))
}
