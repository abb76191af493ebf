//! What happened in a run.

use crate::Census;
use crate::rerun::BODY_STARTS;
use fenceline_lab_layer::protocol::record;
use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitStatus;
use std::time::Duration;
use std::{fmt, fs, io};

pub const STDOUT: &str = "stdout";
pub const STDERR: &str = "stderr";
pub const JOURNAL: &str = "journal";
/// Holds the exit code, or a sentence if there is none.
const ENDING: &str = "ending";
/// Exists if the run asked for validation.
const WANTS_VALIDATION: &str = "wants-validation";

/// How the program ended, in the form of the [`ENDING`] file.
pub struct Ending(String);

impl Ending {
    pub fn of(status: ExitStatus) -> Self {
        Self(status.code().map_or_else(|| format!("ended by {status}"), |code| code.to_string()))
    }

    pub fn timed_out(limit: Duration) -> Self {
        Self(format!("timed out after {limit:?}"))
    }

    pub fn save(&self, directory: &Path, wants_validation: bool) -> io::Result<()> {
        if wants_validation {
            fs::write(directory.join(WANTS_VALIDATION), "")?;
        }
        fs::write(directory.join(ENDING), &self.0)
    }
}

/// What happened in a run. It prints as its problems and the program's output.
#[derive(Clone, Debug, Default)]
pub struct Report {
    ending: String,
    stdout: String,
    stderr: String,
    errors: Vec<String>,
    leaks: Vec<String>,
    injected: Option<String>,
    census: Census,
    devices: usize,
    unvalidated_devices: usize,
}

impl Report {
    /// Reads a run's directory. A file that is missing is one that the run had nothing for.
    pub(crate) fn load(directory: &Path) -> Self {
        let read = |name| {
            String::from_utf8_lossy(&fs::read(directory.join(name)).unwrap_or_default())
                .into_owned()
        };
        let mut report = Self { ending: read(ENDING), stderr: read(STDERR), ..Self::default() };
        let stdout = read(STDOUT);
        report.stdout = stdout.split_once(BODY_STARTS).map_or(&*stdout, |(_, own)| own).to_owned();

        let journal = read(JOURNAL);
        let mut alive = BTreeMap::<&str, i64>::new();
        let mut latest_counts = BTreeMap::new();
        let mut validated = 0;
        // A line without its end is still being written.
        let lines = journal.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
        for (kind, text) in lines.filter_map(|line| line.split_once(' ')) {
            match kind {
                record::ERROR => report.errors.push(text.replace(record::LINE_BREAK, "\n")),
                record::LEAKED => report.leaks.push(text.to_owned()),
                record::INJECTED => report.injected = Some(text.to_owned()),
                record::VALIDATED => validated += 1,
                record::CENSUS => latest_counts.extend(text.split_once(' ')),
                record::DESTROYED => *alive.entry(text).or_default() -= 1,
                record::CREATED => {
                    *alive.entry(text).or_default() += 1;
                    report.devices += usize::from(text == "VkDevice");
                }
                _ => {}
            }
        }
        latest_counts.values().for_each(|counts| report.census.add_text(counts));
        let left = alive.iter().filter(|(_, count)| **count > 0);
        report.leaks.extend(left.map(|(kind, count)| format!("{count} {kind}")));
        if directory.join(WANTS_VALIDATION).exists() {
            report.unvalidated_devices = report.devices.saturating_sub(validated);
        }
        report
    }

    /// The exit code, or `None` if the program timed out or a signal ended it.
    pub fn code(&self) -> Option<i32> {
        self.ending.parse().ok()
    }

    /// What the program, or the test's closure, wrote to standard output.
    pub fn stdout(&self) -> &str {
        &self.stdout
    }

    /// What the program wrote to standard error.
    pub fn stderr(&self) -> &str {
        &self.stderr
    }

    /// The validation layer's errors, each starting with its id in square brackets.
    pub fn validation_errors(&self) -> &[String] {
        &self.errors
    }

    /// What was never destroyed, as in `2 VkBuffer`.
    pub fn leaks(&self) -> &[String] {
        &self.leaks
    }

    /// The last command that an injection failed.
    pub fn injected(&self) -> Option<&str> {
        self.injected.as_deref()
    }

    /// The counts when the last device was destroyed, summed over the run's processes.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Why the run failed, a line for each reason. Empty if it passed.
    pub fn problems(&self) -> Vec<String> {
        let mut problems = Vec::new();
        match self.code() {
            Some(0) => {}
            Some(code) => problems.push(format!("the program exited with status {code}")),
            None => problems.push(format!("the program {}", self.ending)),
        }
        if !self.errors.is_empty() {
            problems.push(format!("validation errors: {}", self.errors.len()));
        }
        if !self.leaks.is_empty() {
            problems.push(format!("never destroyed: {}", self.leaks.join(", ")));
        }
        if self.devices == 0 {
            problems.push("no Vulkan device was made under the layers".into());
        }
        if self.unvalidated_devices > 0 {
            problems
                .push("the validation layer did not load (VK_LOADER_DEBUG=layer says why)".into());
        }
        problems
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        const MOST_ERRORS: usize = 5;
        for problem in self.problems() {
            writeln!(formatter, "{problem}")?;
        }
        for error in self.errors.iter().take(MOST_ERRORS) {
            writeln!(formatter, "--- validation error\n{error}")?;
        }
        for (name, text) in [("output", &self.stdout), ("error", &self.stderr)] {
            if !text.is_empty() {
                writeln!(formatter, "--- standard {name}\n{}", text.trim_end())?;
            }
        }
        Ok(())
    }
}
