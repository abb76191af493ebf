//! `cargo xtask install-check`: each way in which a user gets Fenceline, tried outside the checkout.

use crate::process::{self, root};
use crate::{Result, vulkan};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const LICENCES: [&str; 2] = ["LICENSE-APACHE", "LICENSE-MIT"];
const UNRELEASED: [&str; 4] =
    ["fenceline-lab", "fenceline-lab-layer", "fenceline-testkit", "xtask"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn run() -> Result {
    let scratch = tempfile::tempdir()?;
    let outside = scratch.path();
    let url = format!("file://{}", root().display());
    let head =
        process::output(Command::new("git").current_dir(root()).args(["rev-parse", "HEAD"]))?;
    let head = head.trim();

    eprintln!("== Packaging the published crates");
    let crates = package(outside)?;

    eprintln!("== Running `hello` in a crate that depends on the packages");
    let patches: String =
        crates.iter().map(|(name, path)| format!("{name} = {{ path = {path:?} }}\n")).collect();
    hello(
        &outside.join("from-packages"),
        &format!("\"{VERSION}\"\n\n[patch.crates-io]\n{patches}"),
    )?;

    eprintln!("== Running `hello` in a crate that depends on the last commit");
    hello(&outside.join("from-git"), &format!("{{ git = {url:?}, rev = \"{head}\" }}"))?;

    eprintln!("== Installing the `fenceline` command from the last commit");
    let mut install = outside_cargo(outside);
    install.args([
        "install",
        "--debug",
        "--git",
        &url,
        "--rev",
        head,
        "--root",
        ".",
        "fenceline-cli",
    ]);
    process::run(&mut install)?;
    let mut check = Command::new(outside.join("bin").join("fenceline"));
    process::run(check.arg("check").arg(root().join("frames").join("deferred.toml")))?;

    eprintln!("== All three ways to install work");
    Ok(())
}

/// Cargo, run in `directory`. The steps share one target directory, and so their dependencies.
fn outside_cargo(directory: &Path) -> Command {
    let mut command = process::bare_cargo();
    command.current_dir(directory).env("CARGO_TARGET_DIR", target());
    command.env("CARGO_PROFILE_DEV_DEBUG", "false");
    command
}

fn target() -> PathBuf {
    root().join("target").join("install-check")
}

/// Packages and unpacks each published crate, and returns its name and directory.
fn package(outside: &Path) -> Result<Vec<(String, PathBuf)>> {
    // Cargo takes a packaged crate of one version never to change, and would reuse an old build of it.
    if target().exists() {
        fs::remove_dir_all(target())?;
    }
    process::run(outside_cargo(root()).args(["package", "--workspace", "--allow-dirty"]))?;

    let mut crates = Vec::new();
    for entry in fs::read_dir(target().join("package"))? {
        let archive = entry?.path();
        let file = archive.file_name().unwrap_or_default().to_string_lossy();
        let name = file.strip_suffix(&format!("-{VERSION}.crate"));
        let Some(name) = name.filter(|name| !UNRELEASED.contains(name)) else { continue };
        process::run(Command::new("tar").current_dir(outside).arg("-xzmf").arg(&archive))?;
        let directory = outside.join(format!("{name}-{VERSION}"));
        for licence in LICENCES {
            if fs::read(directory.join(licence)).ok() != Some(fs::read(root().join(licence))?) {
                return Err(format!("the package of {name} lacks {licence}").into());
            }
        }
        crates.push((name.to_owned(), directory));
    }
    Ok(crates)
}

/// Makes a crate of the `hello` example with this dependency on `fenceline`, and runs it.
fn hello(directory: &Path, dependency: &str) -> Result {
    let package = "[package]\nname = \"hello\"\nversion = \"0.0.0\"\nedition = \"2024\"";
    let manifest =
        format!("{package}\n\n[dependencies]\npng = \"0.18\"\nfenceline = {dependency}\n");
    fs::create_dir_all(directory.join("src"))?;
    fs::write(directory.join("Cargo.toml"), manifest)?;
    for entry in fs::read_dir(root().join("examples").join("hello"))? {
        let entry = entry?;
        fs::copy(entry.path(), directory.join("src").join(entry.file_name()))?;
    }
    let mut command = outside_cargo(directory);
    vulkan::select(None, &mut command)?;
    process::run(command.args(["run", "--", "--out", "hello.png"]))?;
    match fs::read(directory.join("hello.png")) {
        Ok(picture) if picture.starts_with(b"\x89PNG") => Ok(()),
        _ => Err("`hello` wrote no picture".into()),
    }
}
