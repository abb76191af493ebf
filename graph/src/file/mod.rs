//! Frame files and saved plans.
//!
//! Bytes become text in `source`, text becomes one kind of `tree` through `toml` or `json`, and
//! `load` or `saved_plan` reads that tree. Every node knows its place, so every fault has a line.

mod error;
mod json;
mod load;
mod load_use;
mod names;
mod save;
mod saved_plan;
mod source;
mod toml;
mod tree;

use std::path::Path;

pub use error::{FileError, FileErrorKind};
use source::Source;

use crate::{Error, Graph, Options, PassId, Plan, Target};

/// The newest version of frame files that can be read, and the one that is written.
const VERSION: u64 = 1;

/// A graph that was read from TOML or JSON, and that knows the line of each declaration.
///
/// Loading finds the faults of the file itself, such as an unknown key or name. The faults of the
/// graph come from [`compile`](Self::compile), so a graph that does not compile can still be inspected.
///
/// ```
/// use fenceline_graph::FrameFile;
///
/// let text = r#"
/// buffer = [{ name = "lights", size = 4096 }]
/// pass = [{ name = "cull", kind = "compute", uses = [{ resource = "ligths", as = "uniform" }] }]
/// "#;
/// let error = FrameFile::parse("frame.toml", text).unwrap_err();
/// assert_eq!((error.line(), error.pass()), (Some(3), Some("cull")));
/// assert!(error.to_string().ends_with("did you mean \"lights\"?"));
/// ```
#[derive(Clone, Debug)]
pub struct FrameFile {
    graph: Graph,
    source: Source,
    places: load::Places,
}

impl FrameFile {
    /// Reads a file.
    ///
    /// # Errors
    /// If the file cannot be read, is past a [limit](crate::limits), or is not a frame file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::from_source(Source::read(path.as_ref())?)
    }

    /// Reads the contents of a file, which messages call `name`. They are JSON if they start with
    /// `{` or `name` ends in `.json`, and otherwise TOML.
    ///
    /// # Errors
    /// If the contents are past a [limit](crate::limits), or are not a frame file.
    pub fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<Self, FileError> {
        Self::from_source(Source::decode(name, contents.as_ref())?)
    }

    fn from_source(source: Source) -> Result<Self, FileError> {
        let loaded = source.tree().and_then(|root| load::graph(&root));
        let (graph, places) = loaded.map_err(|fault| fault.in_source(&source))?;
        Ok(Self { graph, source, places })
    }

    /// The graph.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The graph, without the lines of its declarations.
    pub fn into_graph(self) -> Graph {
        self.graph
    }

    /// Compiles the graph with estimated sizes.
    ///
    /// # Errors
    /// As [`Graph::compile_with`], with the file and line.
    pub fn compile(&self, target: &Target, options: &Options) -> Result<Plan, FileError> {
        self.graph.compile_with(target, options).map_err(|error| self.locate(error))
    }

    /// Adds the file and line to a fault of this file's graph.
    pub fn locate(&self, error: Error) -> FileError {
        let places = &self.places;
        let at = (error.use_index().and_then(|index| places.uses.get(index)))
            .or_else(|| places.passes.get(error.pass()?.index()))
            .or_else(|| places.resources.get(error.resource()?.index()));
        FileError::of_graph(error, &self.graph, &self.source, at.copied())
    }

    /// The line, from 1, on which a pass is declared.
    pub fn line_of(&self, pass: PassId) -> Option<usize> {
        self.places.passes.get(pass.index()).map(|&at| self.source.line_and_column(at).0)
    }
}
