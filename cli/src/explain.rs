//! `fenceline explain`.

use std::path::PathBuf;

use clap::Args;
use fenceline_graph::{FrameFile, Graph, PassId};

use crate::flags::{OptionFlags, TargetFlags};
use crate::{Failure, output};

/// How many passes of one name are explained at once.
const SHOWN: usize = 4;

#[derive(Args)]
pub struct Arguments {
    /// A frame file, in TOML or JSON
    file: PathBuf,
    /// A pass's name, or its number from 0 in declared order
    pass: String,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    options: OptionFlags,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let frame = FrameFile::load(&arguments.file)?;
    let passes = find(frame.graph(), &arguments.pass)
        .map_err(|why| format!("{}: {why}", arguments.file.display()))?;
    let plan = frame.compile(&arguments.target.target(), &arguments.options.options())?;
    let mut parts: Vec<_> =
        passes.iter().take(SHOWN).map(|&pass| plan.explain(frame.graph(), pass)).collect();
    if passes.len() > SHOWN {
        let (count, next) = (passes.len(), format!("{}#{}", arguments.pass, SHOWN + 1));
        parts.push(format!(
            "{count} passes have this name; ask for {next:?} and so on to see the rest\n"
        ));
    }
    output::print(&parts.join("\n"))
}

/// Every pass of that name. Failing that: the second of its name for `name#2`, the one of that
/// number, or the only one that has the name in another case.
fn find(graph: &Graph, wanted: &str) -> Result<Vec<PassId>, String> {
    let passes = || (0..graph.passes().len() as u32).map(PassId);
    let named = |name| passes().filter(move |&pass| graph.pass_name(pass) == name);
    let alike = |&pass: &PassId| graph.pass_name(pass).to_lowercase() == wanted.to_lowercase();
    let numbered = || {
        let (name, number) = wanted.rsplit_once('#')?;
        named(name).nth(number.parse::<usize>().ok()?.checked_sub(1)?)
    };
    if named(wanted).next().is_some() {
        return Ok(named(wanted).collect());
    }
    numbered()
        .or_else(|| passes().nth(wanted.parse().ok()?))
        .or_else(|| passes().find(alike).filter(|_| passes().filter(alike).count() == 1))
        .map(|pass| vec![pass])
        .ok_or_else(|| {
            let start = |name: &str| name.chars().take(100).collect::<String>().to_lowercase();
            let distance = |&pass: &PassId| {
                strsim::osa_distance(&start(graph.pass_name(pass)), &start(wanted))
            };
            match passes().min_by_key(distance) {
                Some(pass) => format!(
                    "no pass is named {wanted:?}; the nearest is {:?}",
                    graph.pass_name(pass)
                ),
                None => format!("no pass is named {wanted:?}; the file has no passes"),
            }
        })
}
