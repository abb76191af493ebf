//! Why a run could not start.

use std::{fmt, io};

/// Why a run could not start.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The machine lacks this part of Vulkan, which Debian's `chromium-common` package holds.
    Missing(&'static str),
    /// An environment variable has a value that means nothing.
    Setting(String),
    /// The system refused what the text describes.
    System(String, io::Error),
}

impl Error {
    pub(crate) fn while_trying(action: impl Into<String>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::System(action.into(), cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Missing(part) => write!(
                formatter,
                "found no {part}. On Debian, `cargo xtask setup` fetches one into target/ without \
                 root. Elsewhere, install the Vulkan SDK (1.4.313 or later) and a Vulkan 1.3 \
                 driver, such as Mesa's lavapipe"
            ),
            Self::Setting(message) => formatter.write_str(message),
            Self::System(action, cause) => write!(formatter, "cannot {action}: {cause}"),
        }
    }
}

impl std::error::Error for Error {}
