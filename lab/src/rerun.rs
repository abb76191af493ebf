//! Runs a closure in a child process, by starting its test again.
//!
//! The parent keeps the directory of each run that a test makes. The child is given that list, reads
//! a report from it for each earlier run, and takes the first run past its end as its own.

use crate::launch::{self, Output};
use crate::{Error, Lab, Report};
use std::cell::{Cell, RefCell};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, panic, thread};
use tempfile::TempDir;

/// Names the directory of the child's own run.
pub const CHILD: &str = "FENCELINE_LAB_CHILD";
/// The file there that lists the directories of earlier runs.
const EARLIER: &str = "earlier";
/// Goes on standard output before the closure starts, to part its output from the test runner's.
pub const BODY_STARTS: &str = "\n-- fenceline-lab: the test's body starts --\n";

thread_local! {
    static RUNS: RefCell<Vec<TempDir>> = const { RefCell::new(Vec::new()) };
    static REPLAYED: Cell<usize> = const { Cell::new(0) };
}

pub fn program(lab: &Lab, command: &mut Command) -> Result<Report, Error> {
    if let Some(report) = replay()? {
        return Ok(report);
    }
    let scratch = launch::scratch()?;
    let report = launch::run(lab, command.env_remove(CHILD), scratch.path(), Output::Captured);
    RUNS.with_borrow_mut(|runs| runs.push(scratch));
    report
}

pub fn test(lab: &Lab, body: impl FnOnce()) -> Result<Report, Error> {
    if let Some(report) = replay()? {
        return Ok(report);
    }
    if env::var_os(CHILD).is_some() {
        print!("{BODY_STARTS}");
        let passed = panic::catch_unwind(panic::AssertUnwindSafe(body)).is_ok();
        let flushed = std::io::stdout().flush().is_ok();
        std::process::exit(if passed && flushed { 0 } else { 101 });
    }

    // The test runner names each test's thread after the test.
    let thread = thread::current();
    let name = thread.name().filter(|&name| name != "main").ok_or_else(|| {
        Error::Setting("`Lab::test` must be called on the thread of a #[test] function".into())
    })?;
    let scratch = launch::scratch()?;
    let earlier: String = RUNS
        .with_borrow(|runs| runs.iter().map(|run| format!("{}\n", run.path().display())).collect());
    fs::write(scratch.path().join(EARLIER), earlier)
        .map_err(Error::while_trying("list the earlier runs"))?;
    let mut command =
        Command::new(env::current_exe().map_err(Error::while_trying("find the test"))?);
    command.args([name, "--exact", "--include-ignored", "--nocapture"]).env(CHILD, scratch.path());
    let report = launch::run(lab, &mut command, scratch.path(), Output::Captured);
    RUNS.with_borrow_mut(|runs| runs.push(scratch));
    report
}

/// In a child, the report of the next run that the parent has already made.
fn replay() -> Result<Option<Report>, Error> {
    let Some(own) = env::var_os(CHILD).map(PathBuf::from) else { return Ok(None) };
    let earlier = fs::read_to_string(own.join(EARLIER))
        .map_err(Error::while_trying("read the list of earlier runs"))?;
    let next = earlier.lines().nth(REPLAYED.replace(REPLAYED.get() + 1));
    Ok(next.map(|directory| Report::load(Path::new(directory))))
}
