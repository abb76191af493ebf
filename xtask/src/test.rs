//! `cargo xtask test`.

use crate::process::{self, root};
use crate::{Result, vulkan};
use fenceline_lab::Driver;

/// Programs that some tests need and that cannot be unpacked without root. Each comes with its Debian
/// package, whose name is also in the path of every such test.
const PROGRAMS: [(&str, &str); 2] = [("Xvfb", "xvfb"), ("chromium", "chromium")];

#[derive(clap::Args)]
pub struct Arguments {
    /// Fail if Xvfb or Chromium is missing, in place of leaving their tests out
    #[arg(long)]
    strict: bool,
    /// Passed to the test runner: part of a test's name, `--nocapture` and so on
    #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
    filters: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result {
    let missing = PROGRAMS.iter().filter(|(program, _)| !process::is_installed(program));
    let missing: Vec<&str> = missing.map(|&(_, package)| package).collect();
    if arguments.strict && !missing.is_empty() {
        return Err(format!("some tests need these packages: {}", missing.join(", ")).into());
    }
    let driver = vulkan::prepare_for_tests()?;
    let mut command = process::cargo("test", root());
    command
        .args(["--workspace", "--all-features", "--no-fail-fast", "--"])
        .args(&arguments.filters);
    command.args(missing.iter().flat_map(|package| ["--skip", package]));
    let result = process::run(command.env(Driver::VARIABLE, driver.to_string()));
    for package in missing {
        eprintln!("warning: the tests that need {package} did not run; install it to include them");
    }
    result
}
