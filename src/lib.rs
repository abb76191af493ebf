//! A render-graph compiler for game engines.

pub use fenceline_graph::*;
