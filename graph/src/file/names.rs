//! Finding what a name in a file refers to, or what it was meant to be.

use std::collections::HashMap;

use super::error::{Fault, FileErrorKind};
use super::tree::Field;
use crate::print::labels::shortened;

/// Whether a key or keyword is `known`, in any case, and with `-` or a space for `_`.
pub(super) fn same_word(found: &str, known: &str) -> bool {
    let same = |(found, known): (u8, u8)| {
        found.to_ascii_lowercase() == known || (known == b'_' && matches!(found, b'-' | b' '))
    };
    found.len() == known.len() && found.bytes().zip(known.bytes()).all(same)
}

/// "did you mean ...?", if one of `known` is near enough. The first wins a tie.
pub(super) fn suggestion<'k>(found: &str, known: impl Iterator<Item = &'k str>) -> Option<String> {
    /// Bounds the time that a search among very many long names takes.
    const MOST_COMPARISONS: usize = 200_000_000;
    let found = shortened(found.trim()).to_lowercase();
    let length = found.chars().count();
    let (mut best, mut to_beat, mut comparisons) = (None, length.div_ceil(3) + 1, 0);
    for name in known {
        let candidate = shortened(name.trim()).to_lowercase();
        if candidate.chars().count().abs_diff(length) < to_beat && comparisons < MOST_COMPARISONS {
            comparisons += length * length;
            let distance = strsim::osa_distance(&found, &candidate);
            if distance < to_beat {
                (best, to_beat) = (Some(name), distance);
            }
        }
    }
    best.map(|name| format!("did you mean {:?}?", shortened(name)))
}

/// The passes, resources or shared events of a file, by the name or `id` that refers to each.
pub(super) struct Directory<'t> {
    noun: &'static str,
    names: Vec<&'t str>,
    /// `None` for a name that several have.
    numbers: HashMap<&'t str, Option<u32>>,
}

impl<'t> Directory<'t> {
    pub fn new(noun: &'static str) -> Self {
        Self { noun, names: Vec::new(), numbers: HashMap::new() }
    }

    /// Gives `name` the next number.
    pub fn add(&mut self, name: &'t str) {
        let number = self.names.len() as u32;
        self.numbers.entry(name).and_modify(|known| *known = None).or_insert(Some(number));
        self.names.push(name);
    }

    pub fn contains(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    pub fn find(&self, reference: Field<'_>) -> Result<u32, Fault> {
        let (name, noun) = (reference.text()?, self.noun);
        match self.numbers.get(name) {
            Some(&Some(number)) => Ok(number),
            Some(None) => {
                let message = format!(
                    "more than one {noun} is named {:?}; rename one, or give each an `id` and refer to that",
                    shortened(name)
                );
                Err(reference.fault(FileErrorKind::AmbiguousName, message))
            }
            None => {
                let remedy = suggestion(name, self.names.iter().copied())
                    .unwrap_or_else(|| "declare it, or correct the name".to_owned());
                let message = format!("unknown {noun} {:?}; {remedy}", shortened(name));
                Err(reference.fault(FileErrorKind::UnknownName, message))
            }
        }
    }
}
