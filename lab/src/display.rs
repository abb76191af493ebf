//! An X server of a run's own.

use crate::Error;
use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, Stdio};

/// A running Xvfb, which ends when this is dropped.
pub struct Display {
    server: Child,
    number: String,
}

impl Display {
    pub fn start() -> Result<Self, Error> {
        let failed = || Error::while_trying("start Xvfb, which the `xvfb` package has");
        // With -displayfd the server picks a free number, and prints it once it takes clients.
        let mut server = Command::new("Xvfb")
            .args([
                "-displayfd",
                "1",
                "-screen",
                "0",
                "1920x1080x24",
                "-nolisten",
                "tcp",
                "-noreset",
            ])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .map_err(failed())?;
        let mut output = BufReader::new(server.stdout.take().expect("the output is piped"));
        let mut display = Self { server, number: String::new() };
        match output.read_line(&mut display.number).map_err(failed())? {
            0 => Err(failed()(io::Error::other("it ended at once"))),
            _ => Ok(display),
        }
    }

    /// The value for `DISPLAY`.
    pub fn name(&self) -> String {
        format!(":{}", self.number.trim())
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // SIGTERM lets the server remove its socket, and `Child::kill` sends only SIGKILL.
        let asked = Command::new("sh").arg("-c").arg(format!("kill {}", self.server.id())).status();
        if !asked.is_ok_and(|status| status.success()) {
            let _ = self.server.kill();
        }
        let _ = self.server.wait();
    }
}
