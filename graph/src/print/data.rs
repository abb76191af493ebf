//! Values to write as JSON or TOML, laid out so that each thing that can change has its own line.

use std::borrow::Cow;
use std::fmt::Write as _;

use crate::{Scope, Span};

#[derive(Debug)]
pub(crate) enum Data<'d> {
    Bool(bool),
    Integer(i128),
    Float(f32),
    Text(Cow<'d, str>),
    /// A list on one line.
    List(Vec<Data<'d>>),
    /// A list with a line for each item.
    Lines(Vec<Data<'d>>),
    Table(Record<'d>),
}

/// Keys and values, in order.
#[derive(Debug, Default)]
pub(crate) struct Record<'d>(pub Vec<(&'static str, Data<'d>)>);

impl<'d> Record<'d> {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn with(mut self, key: &'static str, value: impl Into<Data<'d>>) -> Self {
        self.0.push((key, value.into()));
        self
    }

    pub fn with_some(self, key: &'static str, value: Option<impl Into<Data<'d>>>) -> Self {
        match value {
            Some(value) => self.with(key, value),
            None => self,
        }
    }

    pub fn with_if(self, wanted: bool, key: &'static str, value: impl Into<Data<'d>>) -> Self {
        self.with_some(key, wanted.then_some(value))
    }

    /// Adds `key` only if it is true.
    pub fn with_flag(self, key: &'static str, value: bool) -> Self {
        self.with_if(value, key, true)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Syntax {
    Json,
    #[cfg(feature = "files")]
    Toml,
}

impl<'d> Data<'d> {
    pub fn list(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Data::List(items.into_iter().map(Into::into).collect())
    }

    pub fn lines(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Data::Lines(items.into_iter().map(Into::into).collect())
    }

    /// Writes the value on a line that is indented `depth` times.
    pub fn write(&self, out: &mut String, syntax: Syntax, depth: usize) {
        let new_line = |out: &mut String, depth| {
            out.push('\n');
            out.extend(std::iter::repeat_n("  ", depth));
        };
        match self {
            Data::Bool(value) => out.push_str(if *value { "true" } else { "false" }),
            Data::Integer(value) => drop(write!(out, "{value}")),
            Data::Float(value) => write_float(out, *value, syntax),
            Data::Text(text) => write_text(out, text),
            Data::List(items) | Data::Lines(items) => {
                let on_lines = matches!(self, Data::Lines(_)) && !items.is_empty();
                out.push('[');
                for (index, item) in items.iter().enumerate() {
                    out.push_str(if index == 0 {
                        ""
                    } else if on_lines {
                        ","
                    } else {
                        ", "
                    });
                    if on_lines {
                        new_line(out, depth + 1);
                    }
                    item.write(out, syntax, depth + usize::from(on_lines));
                }
                if on_lines {
                    out.push_str(if syntax == Syntax::Json { "" } else { "," });
                    new_line(out, depth);
                }
                out.push(']');
            }
            Data::Table(Record(entries)) => {
                out.push('{');
                for (index, (key, value)) in entries.iter().enumerate() {
                    out.push_str(if index == 0 { " " } else { ", " });
                    out.extend(if syntax == Syntax::Json {
                        ["\"", key, "\": "]
                    } else {
                        ["", key, " = "]
                    });
                    value.write(out, syntax, depth);
                }
                out.push_str(" }");
            }
        }
    }
}

impl Record<'_> {
    /// A JSON document, with a line for each key.
    pub fn json(&self) -> String {
        let mut out = String::from("{");
        for (index, (key, value)) in self.0.iter().enumerate() {
            out.extend([if index == 0 { "" } else { "," }, "\n  \"", key, "\": "]);
            value.write(&mut out, Syntax::Json, 1);
        }
        out + "\n}\n"
    }
}

fn write_float(out: &mut String, value: f32, syntax: Syntax) {
    let short = format!("{value:?}");
    if !value.is_finite() {
        let quote = if syntax == Syntax::Json { "\"" } else { "" };
        out.extend([quote, &short.to_lowercase(), quote]);
    } else if short.parse().is_ok_and(|wide: f64| wide as f32 == value) {
        out.push_str(short.strip_suffix(".0").filter(|whole| *whole != "-0").unwrap_or(&short));
    } else {
        // Readers round twice, through f64, and these few digits would come back as a neighbour.
        let _ = write!(out, "{:?}", f64::from(value));
    }
}

/// The escapes are those that JSON and TOML share.
fn write_text(out: &mut String, text: &str) {
    out.push('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            '\0'..='\u{1f}' | '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' => {
                let _ = write!(out, "\\u{:04x}", u32::from(character));
            }
            _ => out.push(character),
        }
    }
    out.push('"');
}

macro_rules! conversions {
    ($($type:ty => |$value:ident| $data:expr;)*) => {$(
        impl<'d> From<$type> for Data<'d> {
            fn from($value: $type) -> Self {
                $data
            }
        }
    )*};
}

conversions! {
    bool => |value| Data::Bool(value);
    u8 => |value| Data::Integer(value.into());
    u32 => |value| Data::Integer(value.into());
    i32 => |value| Data::Integer(value.into());
    u64 => |value| Data::Integer(value.into());
    usize => |value| Data::Integer(value as i128);
    f32 => |value| Data::Float(value);
    &'d str => |text| Data::Text(text.into());
    Cow<'d, str> => |text| Data::Text(text);
    String => |text| Data::Text(text.into());
    Record<'d> => |record| Data::Table(record);
    Span => |span| Data::list([span.first, span.count]);
    Scope => |scope| Record::new()
        .with("stages", Data::list(scope.stages.names()))
        .with("access", Data::list(scope.access.names()))
        .into();
}
