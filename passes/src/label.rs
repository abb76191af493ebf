//! Names of passes and resources, formatted without a heap allocation in each frame.

use std::fmt::{self, Write};
use std::ops::Deref;

use smallvec::SmallVec;

pub(crate) struct Label(SmallVec<[u8; 96]>);

impl Label {
    pub fn new(text: fmt::Arguments<'_>) -> Self {
        let mut label = Self(SmallVec::new());
        label.write_fmt(text).expect("a label takes any text");
        label
    }
}

impl Write for Label {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

impl Deref for Label {
    type Target = str;

    fn deref(&self) -> &str {
        str::from_utf8(&self.0).expect("only whole strings are appended")
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self)
    }
}

/// `format!`, for a [`Label`].
macro_rules! label {
    ($($text:tt)*) => { $crate::label::Label::new(format_args!($($text)*)) };
}

pub(crate) use label;
