//! Shows that a long run is getting on.

use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

pub struct Progress {
    total: u64,
    last_shown: Instant,
    /// Whether a terminal's current line is ours.
    line_open: bool,
}

impl Progress {
    pub fn new(total: u64) -> Self {
        Self { total, last_shown: Instant::now(), line_open: false }
    }

    /// Rewrites one line on a terminal, and adds a line now and then to a log.
    pub fn show(&mut self, done: u64) {
        let terminal = stderr().is_terminal();
        if self.last_shown.elapsed() >= Duration::from_millis(if terminal { 200 } else { 3000 }) {
            let end = if terminal { '\r' } else { '\n' };
            let _ = write!(stderr(), "frame {done} of {}{end}", self.total);
            (self.last_shown, self.line_open) = (Instant::now(), terminal);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.line_open {
            let _ = write!(stderr(), "{:50}\r", "");
        }
    }
}
