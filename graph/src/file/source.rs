//! The one place where bytes become text.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::error::{Fault, FileError, FileErrorKind};
use super::tree::Node;
use crate::limits::FILE_BYTES;

/// A byte offset in a [`Source`]'s text.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place(pub u32);

impl Place {
    pub fn new(offset: usize) -> Self {
        Self(offset as u32)
    }
}

/// A file's name and text.
#[derive(Clone)]
pub(super) struct Source {
    pub name: String,
    text: String,
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({} bytes)", self.name, self.text.len())
    }
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let name = path.display().to_string();
        let unreadable = |error: io::Error| {
            let message = format!("cannot read the file: {error}");
            FileError::whole(FileErrorKind::Io(error.kind()), &name, message)
        };
        let file = File::open(path).map_err(unreadable)?;
        check_size(&name, file.metadata().map_err(unreadable)?.len())?;
        // A pipe has no length, and may have no end.
        let mut bytes = Vec::new();
        file.take(FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        Self::decode(&name, &bytes)
    }

    /// Reads UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and any line endings.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, FileError> {
        check_size(name, bytes.len() as u64)?;
        // Both syntaxes start with an ASCII character, whose zero bytes show the encoding.
        let (encoding, (text, complete)) = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => {
                ("UTF-32", utf32(bytes, u32::from_le_bytes))
            }
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => {
                ("UTF-32", utf32(bytes, u32::from_be_bytes))
            }
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => ("UTF-16", utf16(bytes, u16::from_le_bytes)),
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => ("UTF-16", utf16(bytes, u16::from_be_bytes)),
            _ => ("UTF-8", utf8(bytes)),
        };
        let source = Self { name: name.to_owned(), text: tidy(text) };
        if complete {
            return Ok(source);
        }
        let message = format!(
            "the text is not valid {encoding} here, so it is damaged or in a legacy code page such as \
             Windows-1252; save the file as UTF-8"
        );
        let end = Place::new(source.text.len());
        Err(Fault::new(FileErrorKind::Encoding, end, message).in_source(&source))
    }

    pub fn tree(&self) -> Result<Node<'_>, Fault> {
        let start = self.text.trim_start();
        if start.is_empty() {
            let message = "the file is empty; check that it was saved in full";
            Err(Fault::new(FileErrorKind::Syntax, Place(0), message))
        } else if start.starts_with("```") {
            let message =
                "the text is in a Markdown code fence; remove the lines that start with ```";
            Err(Fault::new(
                FileErrorKind::Syntax,
                Place::new(self.text.len() - start.len()),
                message,
            ))
        } else if start.starts_with('{') || has_json_extension(Path::new(&self.name)) {
            super::json::parse(&self.text)
        } else {
            super::toml::parse(&self.text)
        }
    }

    /// Both count from 1, and the column counts characters.
    pub fn line_and_column(&self, at: Place) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(at.0 as usize)];
        let line_start = before.rfind('\n').map_or(0, |end| end + 1);
        (before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}

pub(super) fn has_json_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
}

fn check_size(name: &str, bytes: u64) -> Result<(), FileError> {
    if bytes <= FILE_BYTES {
        return Ok(());
    }
    let message = format!(
        "the file is larger than the limit of {} MiB; split the graph, or use the API",
        FILE_BYTES >> 20
    );
    Err(FileError::whole(FileErrorKind::TooLarge, name, message))
}

/// The text up to the first invalid byte, and whether that is all of it.
type Decoded = (String, bool);

fn utf8(bytes: &[u8]) -> Decoded {
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    (valid.to_owned(), valid.len() == bytes.len())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    gather(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    gather(units.iter().copied().map(unit).map(char::from_u32), rest)
}

fn gather(mut characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> Decoded {
    let mut text = String::new();
    let complete = characters.try_for_each(|next| next.map(|next| text.push(next))).is_some();
    (text, complete && rest.is_empty())
}

/// Drops byte-order marks and a DOS end-of-file mark, and makes every line end in `\n`.
fn tidy(mut text: String) -> String {
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// What to add to a syntax error on a line that holds a character which only looks right.
pub(super) fn look_alike(text: &str, at: Place) -> Option<String> {
    let (before, after) = text.split_at(text.floor_char_boundary(at.0 as usize));
    let nearby = (before.chars().rev().take_while(|&c| c != '\n').take(1))
        .chain(after.chars().take_while(|&c| c != '\n').take(80));
    nearby.into_iter().find_map(|found| {
        let (what, remedy) = match found {
            '\u{2018}'..='\u{201f}' => ("a curly quotation mark", "type a straight one"),
            '\u{a0}' | '\u{202f}' | '\u{3000}' => {
                ("a no-break or wide space", "type a plain space")
            }
            '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "type a hyphen"),
            '\u{200b}'..='\u{200f}' | '\u{feff}' | '\0' => ("an invisible character", "delete it"),
            _ => return None,
        };
        Some(format!("the line has {what} (U+{:04X}): {remedy}", u32::from(found)))
    })
}
