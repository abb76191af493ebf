//! `cargo xtask bench`.

use crate::process::{self, root};
use crate::{Result, vulkan};
use fenceline_lab::Driver;
use std::ffi::OsString;

#[derive(clap::Args)]
pub struct Arguments {
    /// Count the instructions of the timed work, into target/callgrind.out; it must come first
    #[arg(long)]
    callgrind: bool,
    /// Frame files and options; `--help` lists them
    #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
    words: Vec<OsString>,
}

pub fn run(arguments: &Arguments) -> Result {
    let mut command = process::cargo("run", &root().join("benches"));
    vulkan::select(Some(Driver::Null), &mut command)?;
    // A layer would add its own cost to every call.
    command.env_remove("VK_INSTANCE_LAYERS").env("VK_LOADER_LAYERS_DISABLE", "~all~");
    if arguments.callgrind {
        let output =
            format!("--callgrind-out-file={}", root().join("target/callgrind.out").display());
        let runner =
            ["valgrind", "--tool=callgrind", "--toggle-collect=*timing::measured*", &output];
        command.arg("--config").arg(format!("target.'cfg(all())'.runner = {runner:?}"));
    }
    process::run(command.args(["--release", "--"]).args(&arguments.words))
}
