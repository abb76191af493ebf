//! Declarations, compiler, plans and verifier of the Fenceline render graph. Nothing here needs a GPU.

#![forbid(unsafe_code)]

mod compile;
mod declare;
mod error;
#[cfg(feature = "files")]
mod file;
pub mod limits;
mod options;
mod plan;
mod print;
mod scope;
mod target;
mod verify;
mod vocabulary;

pub use declare::access::{Access, PassKind, Queue};
pub use declare::format::{Format, FormatClass};
pub use declare::graph::{Graph, Order};
pub use declare::handle::{
    AccelerationStructure, Buffer, Image, Pass, PassId, Resource, ResourceId, SharedEventHandle,
    SharedEventId,
};
pub use declare::pass::{Bodies, EventUse, PassBuilder, PassInfo};
pub use declare::range::{Range, Span};
pub use declare::resource::{
    BufferDesc, Dimension, ImageDesc, Life, ResourceDesc, ResourceInfo, State,
};
pub use declare::uses::{ClearValue, Use, UseInfo};
pub use error::{Error, ErrorKind};
#[cfg(feature = "files")]
pub use file::{FileError, FileErrorKind, FrameFile};
pub use options::{Options, Schedule};
pub use plan::estimate::Estimate;
pub use plan::step::{Dependency, EventId, FenceId, Hazard, Step, Transfer};
pub use plan::{
    Boundary, Heap, LoadOp, Memory, Placement, Plan, PlannedResource, PlannedUse, QueuePlan,
    Resting, StoreOp,
};
pub use print::Summary;
pub use scope::{AccessMask, Aspects, Layout, Scope, Stages, Usage};
pub use target::{MemoryNeeds, MemoryRequest, Target};
pub use verify::{Finding, FindingKind, Findings, verify, verify_for_device};
