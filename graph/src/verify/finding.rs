//! What the verifier reports.

use std::fmt::{self, Display, Write};

use crate::vocabulary::named_enum;
use crate::{Graph, PassId, Queue, Range, ResourceId};

named_enum! {
    /// What is wrong with a plan.
    FindingKind {
        /// The graph has a fault, so that no plan can be right.
        BadGraph = "bad_graph",
        /// The plan names something that does not exist, or is for another graph.
        Malformed = "malformed",
        /// The plan cuts its resources into more pieces than any graph within the limits needs.
        TooLarge = "too_large",
        /// A pass that must run does not, or one runs twice.
        Culling = "culling",
        /// A stage, access, pass or step is not allowed where it is.
        Illegal = "illegal",
        /// An event has no producer or several, or a shared event's wait or signal is out of place.
        Event = "event",
        /// A fence crosses queues, or its updates and waits do not pair up.
        Fence = "fence",
        /// A wait can never end.
        Deadlock = "deadlock",
        /// No chain of execution dependencies orders two accesses.
        Unordered = "unordered",
        /// Two accesses are ordered, but the earlier one's write is not made available.
        Unavailable = "unavailable",
        /// A write is available, but not made visible to the later access.
        Invisible = "invisible",
        /// A range does not hold the write that the declarations mean.
        Contents = "contents",
        /// An image is not in the layout that a step needs.
        Layout = "layout",
        /// A family uses a range that it does not own, or a release and an acquire do not match.
        Ownership = "ownership",
        /// Resources that share memory can be in use together.
        Aliasing = "aliasing",
        /// A transient has no place, or one that does not suit it.
        Placement = "placement",
        /// A resource is not created for one of its uses.
        Usage = "usage",
        /// A load op disagrees with the declarations.
        LoadOp = "load_op",
        /// A frame does not find or leave a range as the plan's boundaries say.
        Boundary = "boundary",
        /// The host does not get a readback.
        Host = "host",
        /// A swapchain image is not acquired once before its uses and presented once after them.
        Swapchain = "swapchain",
    }
}

/// Where a finding lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Place {
    pub earlier: Option<PassId>,
    pub later: Option<PassId>,
    pub resource: Option<ResourceId>,
    pub range: Option<Range>,
    pub step: Option<(Queue, usize)>,
}

impl Place {
    pub fn of_resource(resource: ResourceId) -> Self {
        Self { resource: Some(resource), ..Self::default() }
    }

    pub fn of_step(queue: Queue, step: usize) -> Self {
        Self { step: Some((queue, step)), ..Self::default() }
    }
}

/// One fault in a plan. Its message names the passes, the resource, the range and what is missing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    kind: FindingKind,
    place: Place,
    /// The resource's kind and name.
    subject: String,
    problem: String,
}

impl Finding {
    /// What kind of fault it is.
    pub fn kind(&self) -> FindingKind {
        self.kind
    }

    /// The pass that must come first, where there is one.
    pub fn earlier(&self) -> Option<PassId> {
        self.place.earlier
    }

    /// The pass that lacks something. For a barrier, the next pass on its queue.
    pub fn later(&self) -> Option<PassId> {
        self.place.later
    }

    /// The resource.
    pub fn resource(&self) -> Option<ResourceId> {
        self.place.resource
    }

    /// The part of the resource. If several parts that do not join have the fault, the first.
    pub fn range(&self) -> Option<Range> {
        self.place.range
    }

    /// The queue, and the index in its steps, at which the fault shows.
    pub fn step(&self) -> Option<(Queue, usize)> {
        self.place.step
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place.range {
            _ if self.subject.is_empty() => {}
            Some(range) => write!(f, "{}, {range}: ", self.subject)?,
            None => write!(f, "{}: ", self.subject)?,
        }
        f.write_str(&self.problem)?;
        match self.place.step {
            Some((queue, step)) => write!(f, " ({queue} queue, step {step})"),
            None => Ok(()),
        }
    }
}

/// The faults in a plan: at least one. It prints as a line for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Findings(Vec<Finding>);

impl Findings {
    /// The verifier stops after this many findings.
    pub const LIMIT: usize = 32;

    /// The findings, in the order found. Later ones may follow from the first.
    pub fn as_slice(&self) -> &[Finding] {
        &self.0
    }

    /// The findings, in the order found.
    pub fn iter(&self) -> std::slice::Iter<'_, Finding> {
        self.0.iter()
    }
}

impl<'f> IntoIterator for &'f Findings {
    type Item = &'f Finding;
    type IntoIter = std::slice::Iter<'f, Finding>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, finding) in self.iter().enumerate() {
            if index > 0 {
                f.write_char('\n')?;
            }
            finding.fmt(f)?;
        }
        Ok(())
    }
}

impl std::error::Error for Findings {}

/// Collects findings, and keeps one of those that differ only in range or frame.
pub(super) struct Report<'g> {
    graph: &'g Graph,
    findings: Vec<Finding>,
    /// How many were added, repeats included.
    added: usize,
}

impl<'g> Report<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self { graph, findings: Vec::new(), added: 0 }
    }

    #[cold]
    pub fn add(&mut self, kind: FindingKind, place: Place, problem: impl Display) {
        self.added += 1;
        let is_same = |known: &&mut Finding| {
            known.kind == kind
                && place != Place::default()
                && Place { range: place.range, ..known.place } == place
        };
        if let Some(known) = self.findings.iter_mut().find(is_same) {
            let joined = known.place.range.zip(place.range).and_then(|(a, b)| a.joined(&b));
            known.place.range = joined.or(known.place.range);
        } else if !self.is_full() {
            let subject = place.resource.map_or_else(String::new, |id| named(self.graph, id));
            self.findings.push(Finding { kind, place, subject, problem: problem.to_string() });
        }
    }

    /// Adds a finding about the plan as a whole.
    pub fn plain(&mut self, kind: FindingKind, problem: impl Display) {
        self.add(kind, Place::default(), problem);
    }

    pub fn too_large(&mut self) {
        let problem = "the ranges cut the resources into too many pieces to verify; \
                       use fewer distinct ranges, or split the resources";
        self.plain(FindingKind::TooLarge, problem);
    }

    /// Whether looking further would tell the reader nothing.
    pub fn is_full(&self) -> bool {
        self.findings.len() >= Findings::LIMIT || self.added > 100_000
    }

    /// `Some` if nothing was found so far.
    pub fn clean(&self) -> Option<()> {
        self.findings.is_empty().then_some(())
    }

    pub fn finish(self) -> Result<(), Findings> {
        self.clean().ok_or(Findings(self.findings))
    }
}

/// A resource as messages name it.
pub(super) fn named(graph: &Graph, id: ResourceId) -> String {
    format!("{} {:?}", graph.resources()[id.index()].desc.noun(), graph.resource_name(id))
}
