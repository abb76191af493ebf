//! `cargo xtask demo`.

use crate::process::{self, root};
use crate::{Result, vulkan};
use std::fs;

#[derive(clap::Args)]
pub struct Arguments {
    /// The example (deferred, unless one is named), then its own options, such as `--window`
    #[arg(value_name = "[EXAMPLE] OPTIONS", allow_hyphen_values = true, trailing_var_arg = true)]
    words: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result {
    let (name, options) = match arguments.words.split_first() {
        Some((name, options)) if !name.starts_with('-') => (name.as_str(), options),
        _ => ("deferred", &arguments.words[..]),
    };
    let mut command = process::cargo("run", root());
    vulkan::select(None, &mut command)?;
    command.args(["--example", name, "--"]).args(options);
    if !options.iter().any(|option| option.split('=').next() == Some("--out")) {
        let directory = root().join("target").join("demo");
        fs::create_dir_all(&directory)?;
        command.arg("--out").arg(directory.join(format!("{name}.png")));
    }
    process::run(&mut command)
}
