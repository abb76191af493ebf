//! Names as people see them: short, on one line, and each unlike the others.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::{Graph, PassId, ResourceId, SharedEventId};

/// Cuts a very long name, so that what is printed does not grow with it.
pub(crate) fn shortened(name: &str) -> Cow<'_, str> {
    const LONGEST: usize = 100;
    match name.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}...", &name[..end]).into(),
        None => name.into(),
    }
}

/// A plain word stands as it is, and any other name is quoted and escaped.
pub(super) fn quoted(name: &str) -> String {
    let name = shortened(name);
    let plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.' | '/');
    if !name.is_empty() && name.chars().all(plain) {
        name.into_owned()
    } else {
        // Unlike `{:?}`, this leaves accents and vowel signs on their letters.
        format!("\"{}\"", name.escape_debug().to_string().replace("\\'", "'"))
    }
}

/// The label of each name. Of several that are equal, the second has `#2` after it, and so on.
fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen: HashMap<String, u32> = HashMap::new();
    names
        .map(|label| {
            match *seen.entry(label.clone()).and_modify(|count| *count += 1).or_insert(1) {
                1 => label,
                count => format!("{label}#{count}"),
            }
        })
        .collect()
}

pub(super) struct Labels {
    passes: Vec<String>,
    resources: Vec<String>,
    events: Vec<String>,
}

/// What stands for an id that the graph lacks, so that a wrong plan can still be read.
const UNKNOWN: &str = "(unknown)";

impl Labels {
    /// For text, where a name needs quotation marks to stand apart from the words around it.
    pub fn new(graph: &Graph) -> Self {
        Self::made_by(quoted, graph)
    }

    /// For pictures, where a name has a box of its own.
    pub fn bare(graph: &Graph) -> Self {
        Self::made_by(|name| shortened(name).into_owned(), graph)
    }

    fn made_by(label: fn(&str) -> String, graph: &Graph) -> Self {
        let of = |names: &[_]| distinct(names.iter().map(|&name| label(graph.text(name))));
        Self {
            passes: of(&graph.pass_names),
            resources: of(&graph.resource_names),
            events: of(&graph.event_names),
        }
    }

    pub fn pass(&self, pass: PassId) -> &str {
        self.passes.get(pass.index()).map_or(UNKNOWN, String::as_str)
    }

    pub fn resource(&self, resource: ResourceId) -> &str {
        self.resources.get(resource.index()).map_or(UNKNOWN, String::as_str)
    }

    pub fn event(&self, event: SharedEventId) -> &str {
        self.events.get(event.index()).map_or(UNKNOWN, String::as_str)
    }
}
