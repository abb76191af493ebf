//! Random graphs, mutants of plans and a reference checker, for Fenceline's own tests.

mod case;
mod census;
mod generate;
mod mutate;
mod random_resources;
mod reference;
mod sketch;

pub use case::{Case, MemoryModel};
pub use census::{Census, Tally};
pub use mutate::{Mutant, Mutation, for_each_mutant};
pub use reference::compare;

use fenceline_graph::Graph;

/// A random graph that compiles, and that a software Vulkan device can run.
///
/// It has small images of common formats, and no swapchain, upload buffer, stated state, shared
/// event or ray tracing. Every read is of defined contents, and no pass writes what it also uses in
/// another way, so all right plans give the same results. Its names are unique.
pub fn runnable_graph(seed: u64) -> Graph {
    generate::sketch(&mut fastrand::Rng::with_seed(seed), generate::Mode::Runnable).build()
}
