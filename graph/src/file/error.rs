//! Faults in a file.

use std::fmt;

use super::source::{Place, Source};
use crate::print::labels::shortened;
use crate::{Error, Graph};

/// What kind of fault a file has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileErrorKind {
    /// The file cannot be read or written.
    Io(std::io::ErrorKind),
    /// The file is past one of the [`limits`](crate::limits).
    TooLarge,
    /// The bytes are not Unicode text.
    Encoding,
    /// The text is not TOML or JSON, or states a key twice.
    Syntax,
    /// The file is of a newer version.
    Version,
    /// A key has no meaning where it stands.
    UnknownKey,
    /// A key that is needed is absent.
    MissingKey,
    /// A value has the wrong type, is out of range, or is none of the words that its key takes.
    BadValue,
    /// A name is not declared.
    UnknownName,
    /// A name is referred to, and is declared more than once.
    AmbiguousName,
    /// A saved plan is for another graph.
    OtherGraph,
    /// The graph has a fault.
    Graph(Error),
}

/// A fault in a frame file or a saved plan. It prints as `file:line:column: ` and then the pass, the
/// resource, what is wrong and what to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: FileErrorKind,
    file: String,
    line_and_column: Option<(usize, usize)>,
    pass: Option<String>,
    resource: Option<String>,
    message: String,
}

impl FileError {
    /// A fault of the file as a whole.
    pub(super) fn whole(kind: FileErrorKind, file: &str, message: String) -> Self {
        let (file, line_and_column) = (file.to_owned(), None);
        Self(Box::new(Details { kind, file, line_and_column, pass: None, resource: None, message }))
    }

    pub(super) fn of_graph(
        error: Error,
        graph: &Graph,
        source: &Source,
        at: Option<Place>,
    ) -> Self {
        let pass = error.pass().filter(|pass| pass.index() < graph.passes.len());
        let resource = error.resource().filter(|id| id.index() < graph.resources.len());
        Self(Box::new(Details {
            file: source.name.clone(),
            line_and_column: at.map(|at| source.line_and_column(at)),
            pass: pass.map(|pass| graph.pass_name(pass).to_owned()),
            resource: resource.map(|resource| graph.resource_name(resource).to_owned()),
            message: error.to_string(),
            kind: FileErrorKind::Graph(error),
        }))
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> &FileErrorKind {
        &self.0.kind
    }

    /// The file's name.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line_and_column.map(|(line, _)| line)
    }

    /// The name of the pass at fault.
    pub fn pass(&self) -> Option<&str> {
        self.0.pass.as_deref()
    }

    /// The name of the resource at fault.
    pub fn resource(&self) -> Option<&str> {
        self.0.resource.as_deref()
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line_and_column, message, .. } = &*self.0;
        match line_and_column {
            Some((line, column)) => write!(f, "{file}:{line}:{column}: {message}"),
            None => write!(f, "{file}: {message}"),
        }
    }
}

impl std::error::Error for FileError {}

/// A fault on its way up through the loader, which adds the pass and resource as it knows them.
#[derive(Debug)]
pub(super) struct Fault(Box<Found>);

#[derive(Debug)]
struct Found {
    kind: FileErrorKind,
    at: Place,
    message: String,
    pass: Option<String>,
    resource: Option<(&'static str, String)>,
}

impl Fault {
    #[cold]
    pub fn new(kind: FileErrorKind, at: Place, message: impl Into<String>) -> Self {
        Self(Box::new(Found { kind, at, message: message.into(), pass: None, resource: None }))
    }

    pub fn in_pass(mut self, name: Option<&str>) -> Self {
        self.0.pass = name.map(str::to_owned);
        self
    }

    pub fn on_resource(mut self, noun: &'static str, name: Option<&str>) -> Self {
        self.0.resource = name.map(|name| (noun, name.to_owned()));
        self
    }

    pub fn in_source(self, source: &Source) -> FileError {
        let Found { kind, at, message, pass, resource } = *self.0;
        let subjects = (pass.iter().map(|name| ("pass", name)))
            .chain(resource.iter().map(|(noun, name)| (*noun, name)))
            .map(|(noun, name)| format!("{noun} {:?}", shortened(name)));
        let subject = subjects.collect::<Vec<_>>().join(", ");
        FileError(Box::new(Details {
            kind,
            file: source.name.clone(),
            line_and_column: Some(source.line_and_column(at)),
            pass,
            resource: resource.map(|(_, name)| name),
            message: if subject.is_empty() { message } else { format!("{subject}: {message}") },
        }))
    }
}
