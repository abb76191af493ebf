//! What the harness and the layers agree on: environment variables, the journal and two functions.

use std::ffi::{c_char, c_void};
use std::fmt;
use std::str::FromStr;

/// Names the file that the layers append to, one `KIND TEXT` record a line.
pub const JOURNAL: &str = "FENCELINE_LAB_JOURNAL";
/// Lists the queue families, a letter (`g`, `c` or `t`) for each queue: `g,c,t` or `ggg`.
pub const FAMILIES: &str = "FENCELINE_LAB_FAMILIES";
/// Holds an [`Order`].
pub const ORDER: &str = "FENCELINE_LAB_ORDER";
/// Holds how many milliseconds without a submit release the held batches.
pub const HOLD: &str = "FENCELINE_LAB_HOLD_MS";
/// Holds the index of the only family that can present.
pub const PRESENT_FAMILY: &str = "FENCELINE_LAB_PRESENT_FAMILY";
/// Holds the image transfer granularity of transfer-only families.
pub const GRANULARITY: &str = "FENCELINE_LAB_GRANULARITY";
/// Holds an [`Injection`] that is armed from the start.
pub const INJECTION: &str = "FENCELINE_LAB_INJECTION";

/// The kinds of record in the journal.
pub mod record {
    /// A validation error, with [`LINE_BREAK`] for each of its line breaks.
    pub const ERROR: &str = "error";
    /// An instance or a device was made. The text is its type.
    pub const CREATED: &str = "created";
    /// An instance or a device was destroyed. The text is its type.
    pub const DESTROYED: &str = "destroyed";
    /// Objects outlived their device.
    pub const LEAKED: &str = "leaked";
    /// A device was made with the validation layer in its chain.
    pub const VALIDATED: &str = "validated";
    /// The process's id and its counts so far, as `NAME=COUNT` words.
    pub const CENSUS: &str = "census";
    /// A fault was injected. The text is the command.
    pub const INJECTED: &str = "injected";
    /// Stands for a line break inside a record.
    pub const LINE_BREAK: &str = "\u{1f}";
}

/// The exported function that takes one [`request`] and passes the answer to `reply`.
pub const CONTROL_SYMBOL: &[u8] = b"fenceline_lab_control\0";
/// The type of [`CONTROL_SYMBOL`]. Both strings end in a zero byte.
pub type Control = unsafe extern "C" fn(request: *const c_char, reply: Reply, context: *mut c_void);
/// Receives the answer of a [`Control`] call, along with that call's `context`.
pub type Reply = unsafe extern "C" fn(answer: *const c_char, context: *mut c_void);

/// What can be asked through [`CONTROL_SYMBOL`]. Any other request is an [`Injection`] to arm.
pub mod request {
    /// Answers with the counts so far, as `NAME=COUNT` words.
    pub const CENSUS: &str = "census";
    /// Disarms the injection, and answers with the command that it failed, or nothing.
    pub const DISARM: &str = "disarm";
}

/// Which queue runs next when several have a batch whose waits are met.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// The batch that was submitted first.
    Forward,
    /// The batch that was submitted last, which is what exposes a missing wait.
    #[default]
    Reverse,
    /// A random one, from this seed.
    Seed(u64),
}

impl fmt::Display for Order {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Forward => formatter.write_str("forward"),
            Self::Reverse => formatter.write_str("reverse"),
            Self::Seed(seed) => seed.fmt(formatter),
        }
    }
}

impl FromStr for Order {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "forward" => Ok(Self::Forward),
            "reverse" => Ok(Self::Reverse),
            _ => text.parse().map(Self::Seed).map_err(|_| {
                format!("`{text}` is not a queue order: use forward, reverse or a number")
            }),
        }
    }
}

/// How a Vulkan command is made to fail. Only commands that may give that result are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The command does nothing and reports that memory ran out. The next one works.
    OutOfMemory,
    /// The device finishes what it has and is lost: every later submit, wait and query says so.
    DeviceLost,
    /// An acquire gives no image, or a present happens, and reports `VK_ERROR_OUT_OF_DATE_KHR`.
    OutOfDate,
    /// An acquire or a present happens and reports `VK_SUBOPTIMAL_KHR`.
    Suboptimal,
}

impl Fault {
    const NAMES: [(Self, &str); 4] = [
        (Self::OutOfMemory, "out-of-memory"),
        (Self::DeviceLost, "device-lost"),
        (Self::OutOfDate, "out-of-date"),
        (Self::Suboptimal, "suboptimal"),
    ];
}

/// A fault, and the call that gets it. As text it is `FAULT:SKIP` or `FAULT:SKIP:COMMAND`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Injection {
    pub(crate) fault: Fault,
    pub(crate) skip: u64,
    pub(crate) command: String,
}

impl Injection {
    /// Lets `skip` calls that could give `fault` through, on any thread, and fails the next.
    pub fn new(fault: Fault, skip: u64) -> Self {
        Self { fault, skip, command: String::new() }
    }

    /// Counts only commands whose name starts with `command`, such as `vkQueueSubmit`.
    #[must_use]
    pub fn only(self, command: &str) -> Self {
        Self { command: command.to_owned(), ..self }
    }
}

impl fmt::Display for Injection {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}:{}", Fault::NAMES[self.fault as usize].1, self.skip, self.command)
    }
}

impl FromStr for Injection {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.splitn(3, ':');
        let name = parts.next();
        let fault = Fault::NAMES.iter().find(|(_, known)| Some(*known) == name);
        match (fault, parts.next().and_then(|skip| skip.parse().ok())) {
            (Some(&(fault, _)), Some(skip)) => {
                Ok(Self::new(fault, skip).only(parts.next().unwrap_or_default()))
            }
            _ => Err(format!(
                "`{text}` is not FAULT:SKIP[:COMMAND], where FAULT is one of {}",
                Fault::NAMES.map(|(_, name)| name).join(", ")
            )),
        }
    }
}

/// Reads one of the variables above.
pub(crate) fn setting<T: FromStr>(name: &str) -> Option<T> {
    std::env::var(name).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_survive_as_text() {
        for order in [Order::Forward, Order::Reverse, Order::Seed(7)] {
            assert_eq!(order.to_string().parse(), Ok(order));
        }
        for (fault, _) in Fault::NAMES {
            let injection = Injection::new(fault, 3).only("vkQueueSubmit");
            assert_eq!(injection.to_string().parse(), Ok(injection));
        }
        assert!("sideways".parse::<Order>().is_err());
        assert!("device-lost".parse::<Injection>().is_err());
    }
}
