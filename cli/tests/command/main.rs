//! The `fenceline` command, run as a user runs it.

mod chromium;
mod commands;

use std::path::Path;
use std::process::Command;

/// The command, in the folder of the project's frames.
fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fenceline"));
    command.args(arguments).current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../frames"));
    command
}

/// Standard output and standard error of a run that ends with `status`.
#[track_caller]
fn run(arguments: &[&str], status: i32) -> (String, String) {
    let output = command(arguments).output().unwrap();
    let [out, error] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{arguments:?}: {error}");
    (out, error)
}

/// Standard output of a run that succeeds and has nothing else to say.
#[track_caller]
fn succeed(arguments: &[&str]) -> String {
    let (out, error) = run(arguments, 0);
    assert_eq!(error, "");
    out
}

/// Writes a file, and returns its path.
fn scratch(name: &str, contents: &str) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, contents).unwrap();
    path.into_os_string().into_string().unwrap()
}
