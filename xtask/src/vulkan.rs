//! Makes sure of a Vulkan driver and validation layer, and fetches them on Debian if need be.

use crate::{Result, process};
use fenceline_lab::{Driver, Error, Tools};
use std::fs;
use std::path::Path;
use std::process::Command;

/// The one Debian package with a loader, SwiftShader, the null driver and a current validation layer.
const PACKAGE: &str = "chromium-common";

pub fn setup() -> Result {
    let driver = prepare_for_tests()?;
    println!("driver: {driver}\nvalidation layer: {}", Tools::find().validation_layer()?.display());
    Ok(())
}

/// Sets `command` up to find `driver`, or the default one, and returns which it is.
pub fn select(driver: Option<Driver>, command: &mut Command) -> Result<Driver> {
    let tools = Tools::find();
    let driver = driver.map_or_else(|| tools.default_driver(), Ok)?;
    fetching(|| tools.select_driver(driver, command))?;
    Ok(driver)
}

/// Makes sure of the validation layer.
pub fn require_validation() -> Result {
    fetching(|| Tools::find().validation_layer().map(drop))
}

/// Makes sure of all that the tests use, and returns their default driver.
pub fn prepare_for_tests() -> Result<Driver> {
    require_validation()?;
    select(None, &mut Command::new("tests"))
}

/// Tries `find`, and if a part is missing, fetches the package and tries again.
fn fetching(mut find: impl FnMut() -> std::result::Result<(), Error>) -> Result {
    match find() {
        Err(missing @ Error::Missing(part)) if process::is_installed("apt-get") => {
            let directory = Tools::fetch_directory();
            eprintln!("Found no {part}. Unpacking {PACKAGE} into {}", directory.display());
            fetch(&directory).map_err(|cause| format!("{cause}\nand so {missing}"))?;
            Ok(find()?)
        }
        found => Ok(found?),
    }
}

/// Unpacks the package under `directory`, without root. APT checks its signature.
fn fetch(directory: &Path) -> Result {
    fs::create_dir_all(directory)?;
    let scratch = tempfile::tempdir_in(directory)?;
    let apt = || {
        let mut command = Command::new("apt-get");
        // APT's own user cannot write here, and says so at length when root runs it.
        command.current_dir(&scratch).args(["-q", "-o", "APT::Sandbox::User=root"]);
        command
    };
    if process::run(apt().args(["download", PACKAGE])).is_err() {
        eprintln!("The machine's package lists are missing or old. Fetching a private copy.");
        let lists = scratch.path().join("lists");
        fs::create_dir_all(lists.join("partial"))?;
        let private = [
            format!("-oDir::State::Lists={}", lists.display()),
            format!("-oDir::Cache={}", scratch.path().display()),
        ];
        // One broken source fails the update, though the package may come from another.
        let _ = process::run(apt().args(&private).arg("update"));
        process::run(apt().args(&private).args(["download", PACKAGE]))?;
    }
    let mut files = fs::read_dir(&scratch)?.flatten().map(|entry| entry.path());
    let archive = files.find(|path| path.extension().is_some_and(|extension| extension == "deb"));
    let archive = archive.ok_or("apt-get downloaded nothing")?;
    // Unpacked aside and then moved, so that an interrupted fetch leaves no half of a library.
    let (unpacked, destination) = (scratch.path().join("unpacked"), directory.join("usr"));
    process::run(Command::new("dpkg-deb").arg("--extract").args([&archive, &unpacked]))?;
    if destination.exists() {
        fs::remove_dir_all(&destination)?;
    }
    Ok(fs::rename(unpacked.join("usr"), destination)?)
}
