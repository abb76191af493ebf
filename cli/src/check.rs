//! `fenceline check`.

use std::path::{Path, PathBuf};

use clap::Args;
use fenceline_graph::{Findings, FrameFile, Plan, verify};

use crate::flags::{OptionFlags, target_with};
use crate::{Failure, output};

#[derive(Args)]
pub struct Arguments {
    /// Frame files, in TOML or JSON
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Compile nothing, and verify this plan, which `plan --format json` saved
    #[arg(long, value_name = "PLAN.json", conflicts_with = "OptionFlags")]
    plan: Option<PathBuf>,
    #[command(flatten)]
    options: OptionFlags,
}

/// Checks every file, whatever is wrong with the ones before.
pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let check = |path: &Path| {
        let frame = FrameFile::load(path)?;
        let proved = match &arguments.plan {
            Some(plan) => check_saved(&frame, path, plan),
            None => check_compiled(&frame, path, &arguments.options),
        };
        output::print(&format!("{}: ok: {}\n", path.display(), proved?))
    };
    if let [only] = &arguments.files[..] {
        return check(only);
    }
    let failures = arguments.files.iter().filter_map(|path| check(path).err());
    match failures.inspect(|failure| output::error(failure)).count() {
        0 => Ok(()),
        failed => Err(format!("{failed} of {} files failed", arguments.files.len()).into()),
    }
}

fn check_compiled(frame: &FrameFile, path: &Path, flags: &OptionFlags) -> Result<String, Failure> {
    for queues in 1..=3 {
        let plan = frame.compile(&target_with(queues), &flags.options().verify(false))?;
        verify(frame.graph(), &plan).map_err(|findings| {
            let heading = format!(
                "{}: the plan for --queues {queues} is wrong; this is a bug in Fenceline, so please report it",
                path.display()
            );
            report(heading, &findings, frame, path)
        })?;
    }
    Ok("verified for 1, 2 and 3 queues".to_owned())
}

fn check_saved(frame: &FrameFile, path: &Path, saved: &Path) -> Result<String, Failure> {
    frame.graph().validate().map_err(|error| frame.locate(error))?;
    let plan = Plan::load(saved, frame.graph())?;
    verify(frame.graph(), &plan).map_err(|findings| {
        report(
            format!("{}: the plan is wrong for {}", saved.display(), path.display()),
            &findings,
            frame,
            path,
        )
    })?;
    Ok(format!("verified {}", saved.display()))
}

/// A line for each finding, with the place of its pass in the frame file.
fn report(heading: String, findings: &Findings, frame: &FrameFile, path: &Path) -> String {
    findings.iter().fold(heading, |text, finding| {
        match finding.later().or(finding.earlier()).and_then(|pass| frame.line_of(pass)) {
            Some(line) => format!("{text}\n{}:{line}: {finding}", path.display()),
            None => format!("{text}\n{}: {finding}", path.display()),
        }
    })
}
