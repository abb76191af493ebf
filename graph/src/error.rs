//! Faults in a graph.

use std::fmt;

use crate::{Graph, PassId, ResourceId};

/// What kind of fault a graph has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A handle came from another graph.
    ForeignHandle,
    /// The graph is past one of the [`limits`](crate::limits).
    TooLarge,
    /// A size or count is zero, or overflows.
    BadSize,
    /// A resource's properties or stated states do not go together.
    BadResource,
    /// A pass's cost is negative or not a number.
    BadCost,
    /// A range is empty, or outside its resource.
    BadRange,
    /// The resource or the kind of pass cannot have this use.
    BadUse,
    /// The queue cannot run this pass.
    BadQueue,
    /// A pass's attachments do not go together.
    BadAttachments,
    /// A pass uses one subresource in ways that no single layout serves.
    LayoutConflict,
    /// A pass reads what nothing wrote.
    ReadOfUnwritten {
        /// A pass that writes it, but is declared too late.
        later_writer: Option<PassId>,
    },
    /// With [`Order::Any`](crate::Order::Any), two passes discard one range.
    TwoDiscards {
        /// The other pass.
        other: PassId,
    },
    /// Passes wait for each other.
    Cycle {
        /// The passes. Each must run before the next, and the last before the first.
        passes: Vec<PassId>,
    },
    /// No memory of the target can hold a resource.
    NoMemory,
    /// The compiler's plan failed verification. This is a bug in Fenceline.
    Unverified,
}

/// Where in a graph a fault lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Site {
    pub pass: Option<PassId>,
    pub resource: Option<ResourceId>,
    pub use_index: Option<usize>,
}

impl Site {
    pub fn of_use(graph: &Graph, pass: PassId, use_index: usize) -> Self {
        Self {
            pass: Some(pass),
            resource: Some(graph.uses[use_index].resource),
            use_index: Some(use_index),
        }
    }
}

impl From<Option<PassId>> for Site {
    fn from(pass: Option<PassId>) -> Self {
        Self { pass, ..Self::default() }
    }
}

impl From<PassId> for Site {
    fn from(pass: PassId) -> Self {
        Some(pass).into()
    }
}

impl From<ResourceId> for Site {
    fn from(resource: ResourceId) -> Self {
        Self { resource: Some(resource), ..Self::default() }
    }
}

/// A fault in a graph. Its message names the pass, the resource, what is wrong and what to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    site: Site,
    message: String,
}

impl Error {
    #[cold]
    pub(crate) fn new(
        graph: &Graph,
        kind: ErrorKind,
        site: Site,
        problem: impl fmt::Display,
        remedy: impl fmt::Display,
    ) -> Self {
        let pass = site.pass.map(|pass| format!("pass {:?}", graph.pass_name(pass)));
        let resource = site.resource.map(|id| {
            format!("{} {:?}", graph.resources[id.index()].desc.noun(), graph.resource_name(id))
        });
        let subject = match (pass, resource) {
            (Some(pass), Some(resource)) => format!("{pass}, {resource}"),
            (Some(one), None) | (None, Some(one)) => one,
            (None, None) => "the graph".to_owned(),
        };
        Self(Box::new(Details { kind, site, message: format!("{subject}: {problem}; {remedy}") }))
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The pass at fault.
    pub fn pass(&self) -> Option<PassId> {
        self.0.site.pass
    }

    /// The resource at fault.
    pub fn resource(&self) -> Option<ResourceId> {
        self.0.site.resource
    }

    /// The use at fault, as an index into [`Graph::uses`].
    pub fn use_index(&self) -> Option<usize> {
        self.0.site.use_index
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}
