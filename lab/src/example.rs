//! Finds the example programs that Cargo built with the tests.

use std::env;
use std::path::PathBuf;

/// The path of an example of this workspace, in the profile of the calling test.
///
/// `cargo test` and `cargo nextest run` build the examples, unless `--test` or `--lib` narrows them.
///
/// # Panics
///
/// If the example was not built.
#[track_caller]
pub fn example(name: &str) -> PathBuf {
    let test = env::current_exe().expect("a test knows its own path");
    let profile = test.ancestors().nth(2).expect("tests are in target/PROFILE/deps");
    let path = profile.join("examples").join(format!("{name}{}", env::consts::EXE_SUFFIX));
    assert!(path.exists(), "{} is missing: run `cargo build --examples` first", path.display());
    path
}
