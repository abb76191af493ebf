//! The work that is timed, with a module for each library.

pub mod declare;
pub mod own;
mod taskgraph;
mod vk_graph;

use crate::Result;
use crate::script::Script;
use crate::timing::Job;
use fenceline::{FencePolicy, Target};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Kind {
    /// Declare and compile from nothing
    Compile,
    /// Record and submit a compiled plan, with the `barriers` policy
    Execute,
    /// The same with the `auto` policy
    ExecuteAuto,
    /// Declare, find the cached plan, record and submit
    Frame,
    /// Load, compile and verify for 1, 2 and 3 queues
    Check,
    /// vulkano-taskgraph: declare and compile
    TaskgraphCompile,
    /// vulkano-taskgraph: execute
    TaskgraphExecute,
    /// vk-graph: declare, finalize and submit
    VkGraphFrame,
    /// vk-graph: submit a prepared stream
    VkGraphStream,
}

impl Kind {
    pub fn job(self, script: &Script) -> Result<Job> {
        match self {
            Self::Compile => Ok(own::compile(script, Target::one_queue())),
            Self::Execute => own::execute(script, FencePolicy::Barriers),
            Self::ExecuteAuto => own::execute(script, FencePolicy::Auto),
            Self::Frame => own::frame(script),
            Self::Check => own::check(script),
            Self::TaskgraphCompile => taskgraph::compile(script),
            Self::TaskgraphExecute => taskgraph::execute(script),
            Self::VkGraphFrame => vk_graph::frame(script),
            Self::VkGraphStream => vk_graph::stream(script),
        }
    }
}
