//! Plans for people and for tools: text, JSON, DOT and the HTML viewer.
//!
//! All of them read a plan through one `View`, which has the `labels` of passes and resources and the
//! `links` between steps, and those for people say things in the same `phrases`.

mod culled;
pub(crate) mod data;
mod diff;
mod dot;
mod explain;
mod html;
mod json;
pub(crate) mod labels;
mod links;
pub(crate) mod phrases;
mod summary;
mod text;

pub use summary::Summary;

use crate::{Graph, Plan};

/// A plan, with what it takes to say what each step is for.
struct View<'p> {
    plan: &'p Plan,
    graph: &'p Graph,
    labels: labels::Labels,
    links: links::Links,
}

impl<'p> View<'p> {
    fn new(plan: &'p Plan, graph: &'p Graph) -> Self {
        Self { plan, graph, labels: labels::Labels::new(graph), links: links::Links::new(plan) }
    }
}

/// `writeln!` to a `String`, which cannot fail.
macro_rules! put {
    ($out:expr $(, $($format:tt)*)?) => {{
        use std::fmt::Write as _;
        let _ = writeln!($out $(, $($format)*)?);
    }};
}

use put;
