//! Writing to standard output and standard error. Unlike `println!`, these never panic.

use std::fmt::Display;
use std::io::{self, Write};

use crate::Failure;

/// Writes `text` to standard output. A reader that has left, as `head` does, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Writes an error to standard error.
pub fn error(message: &dyn Display) {
    // There is nowhere left to say that this failed.
    let _ = writeln!(io::stderr(), "error: {message}");
}
