//! Why an effect could not be declared.

use std::fmt;

/// What kind of fault an effect found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A handle is another graph's, or its shape, size or format does not suit the effect.
    BadResource,
    /// A setting is outside its range.
    BadSetting,
    /// The device cannot do this with the resource's format.
    Unsupported,
}

/// Why an effect could not be declared. Its message names the effect, the resource and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: fmt::Arguments<'_>) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Refuses a setting that is outside `range`, or is not a number.
pub(crate) fn check_setting<T: PartialOrd + fmt::Debug>(
    effect: &str,
    setting: &str,
    value: T,
    range: std::ops::RangeInclusive<T>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(Error::new(
        ErrorKind::BadSetting,
        format_args!("{effect}: {setting} is {value:?}; give a value from {least:?} to {most:?}"),
    ))
}
