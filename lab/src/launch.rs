//! Starts a program under the layers and waits for it.

use crate::display::Display;
use crate::report::{self, Ending};
use crate::{Driver, Error, Lab, Order, Queues, Report, Tools, control};
use fenceline_lab_layer::protocol;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, io, thread};
use tempfile::TempDir;

const VALIDATION_SETTINGS: [(&str, &str); 5] = [
    ("VALIDATE_SYNC", "true"),
    // Without this, accesses through descriptors are not checked at all.
    ("SYNCVAL_SHADER_ACCESSES_HEURISTIC", "true"),
    ("SYNCVAL_LOAD_OP_AFTER_STORE_OP_VALIDATION", "true"),
    ("REPORT_FLAGS", "error"),
    // The watch layer's messenger gets the messages, so the program's output stays its own.
    ("DEBUG_ACTION", "VK_DBG_LAYER_ACTION_IGNORE"),
];

/// Where the program's output goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Captured,
    Attached,
}

pub fn scratch() -> Result<TempDir, Error> {
    TempDir::with_prefix("fenceline-lab-").map_err(Error::while_trying("make a scratch directory"))
}

/// Runs `command`, and leaves in `scratch` all that [`Report::load`] needs.
pub fn run(
    lab: &Lab,
    command: &mut Command,
    scratch: &Path,
    output: Output,
) -> Result<Report, Error> {
    let tools = Tools::find();
    let driver = lab.driver.map_or_else(|| tools.default_driver(), Ok)?;
    tools.select_driver(driver, command)?;
    // The null driver's semaphores never advance, so held batches would never become ready.
    let queues = if driver == Driver::Null { Queues::Native } else { lab.queues };
    set_layers(lab, queues, &tools, command, scratch)?;
    set_queues(lab, queues, command)?;
    let display = lab.display.then(Display::start).transpose()?;
    if let Some(display) = &display {
        command.env("DISPLAY", display.name()).env_remove("WAYLAND_DISPLAY");
    }
    if output == Output::Captured {
        let file = |name| File::create(scratch.join(name)).map_err(Error::while_trying("capture"));
        command.stdin(Stdio::null()).stdout(file(report::STDOUT)?).stderr(file(report::STDERR)?);
    }
    let program = command.get_program().display().to_string();
    let mut child = command.spawn().map_err(Error::while_trying(format!("start {program}")))?;
    wait(&mut child, lab.timeout, scratch, output)
        .and_then(|ending| ending.save(scratch, lab.validation))
        .map_err(Error::while_trying(format!("wait for {program}")))?;
    Ok(Report::load(scratch))
}

fn wait(child: &mut Child, limit: Duration, scratch: &Path, output: Output) -> io::Result<Ending> {
    let start = Instant::now();
    let mut printed = 0;
    loop {
        let status = child.try_wait()?;
        if output == Output::Attached {
            for error in &Report::load(scratch).validation_errors()[printed..] {
                eprintln!("validation error: {error}\n");
                printed += 1;
            }
        }
        if let Some(status) = status {
            return Ok(Ending::of(status));
        }
        if start.elapsed() > limit {
            child.kill()?;
            child.wait()?;
            return Ok(Ending::timed_out(limit));
        }
        thread::sleep(Duration::from_millis(if output == Output::Attached { 50 } else { 4 }));
    }
}

fn set_layers(
    lab: &Lab,
    queues: Queues,
    tools: &Tools,
    command: &mut Command,
    scratch: &Path,
) -> Result<(), Error> {
    // Settings from around this process could filter messages or switch layers off.
    for (name, _) in env::vars_os() {
        let prefixes =
            ["VK_KHRONOS_VALIDATION_", "VK_VALIDATION_", "VK_LAYER_", "VK_LOADER_LAYERS_"];
        if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    let library = layer_library()?;
    let own = |name: &'static str, entry: &str| {
        let functions =
            format!(r#""functions": {{"vkNegotiateLoaderLayerInterfaceVersion": "{entry}"}}"#);
        write_layer_manifest(scratch, name, &library, &functions).map(|directory| (name, directory))
    };
    let mut layers = vec![own("VK_LAYER_FENCELINE_watch", "fenceline_lab_watch")?];
    if lab.validation {
        layers.push((VALIDATION_LAYER, tools.validation_directory(scratch)?));
        for (name, value) in VALIDATION_SETTINGS {
            command.env(format!("VK_KHRONOS_VALIDATION_{name}"), value);
        }
    }
    if queues != Queues::Native {
        layers.push(own("VK_LAYER_FENCELINE_queues", "fenceline_lab_queues")?);
    }
    // Some loaders order layers as they are named and some as they are found, so the two agree.
    let (names, directories): (Vec<_>, Vec<_>) = layers.into_iter().unzip();
    let unjoinable = |error| Error::Setting(format!("cannot list the layers' paths: {error}"));
    command
        .env("VK_INSTANCE_LAYERS", env::join_paths(names).map_err(unjoinable)?)
        .env("VK_LAYER_PATH", env::join_paths(directories).map_err(unjoinable)?)
        .env(protocol::JOURNAL, scratch.join(report::JOURNAL))
        .env(control::LIBRARY, library);
    Ok(())
}

fn set_queues(lab: &Lab, queues: Queues, command: &mut Command) -> Result<(), Error> {
    let mut families = match queues {
        Queues::ThreeFamilies => vec!["g", "c", "t"],
        Queues::TwoFamilies => vec!["g", "c"],
        Queues::ThreeInOneFamily => vec!["ggg"],
        Queues::One | Queues::Native => vec!["g"],
    };
    families.resize(families.len().max(lab.present_family.unwrap_or(0) as usize + 1), "t");
    let order = match (lab.order, env::var(protocol::ORDER)) {
        (Some(order), _) => order,
        (None, Ok(text)) => text.parse().map_err(Error::Setting)?,
        (None, Err(_)) => Order::default(),
    };
    for (name, value) in [
        (protocol::FAMILIES, Some(families.join(","))),
        (protocol::ORDER, Some(order.to_string())),
        (protocol::HOLD, lab.hold.map(|hold| hold.as_millis().to_string())),
        (protocol::PRESENT_FAMILY, lab.present_family.map(|family| family.to_string())),
        (protocol::GRANULARITY, lab.granularity.map(|texels| texels.to_string())),
        (protocol::INJECTION, lab.injection.as_ref().map(ToString::to_string)),
    ] {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    Ok(())
}

/// Cargo puts the layers' library in `deps`, which holds the tests and is beside other programs.
fn layer_library() -> Result<PathBuf, Error> {
    let name = format!("{DLL_PREFIX}fenceline_lab_layer{DLL_SUFFIX}");
    let program = env::current_exe().map_err(Error::while_trying("find this program"))?;
    let mut candidates = program.ancestors().skip(1).take(2).map(|at| at.join("deps").join(&name));
    candidates.find(|path| path.exists()).ok_or_else(|| {
        Error::System(
            format!("find {name} near {}", program.display()),
            io::ErrorKind::NotFound.into(),
        )
    })
}

pub const VALIDATION_LAYER: &str = "VK_LAYER_KHRONOS_validation";

/// Writes a layer's manifest, with the JSON members in `more`, and returns its own directory.
pub fn write_layer_manifest(
    scratch: &Path,
    name: &str,
    library: &Path,
    more: &str,
) -> Result<PathBuf, Error> {
    let (directory, library) = (scratch.join(name), json_string(library));
    let manifest = format!(
        r#"{{"file_format_version": "1.2.0", "layer": {{"name": "{name}", "description": "{name}",
            "type": "GLOBAL", "api_version": "1.4.313", "implementation_version": "1",
            "library_path": {library}, {more}}}}}"#
    );
    fs::create_dir_all(&directory)
        .and_then(|()| fs::write(directory.join("layer.json"), manifest))
        .map_err(Error::while_trying(format!("write the manifest of {name}")))?;
    Ok(directory)
}

pub fn json_string(path: &Path) -> String {
    format!("\"{}\"", path.display().to_string().replace('\\', r"\\").replace('"', "\\\""))
}
