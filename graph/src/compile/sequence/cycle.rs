//! The error for passes that wait for each other.

use std::collections::VecDeque;

use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;

use super::{Constraints, pass_of};
use crate::{Error, ErrorKind, Graph, PassId};

/// The shortest cycle through the earliest pass that lies on any.
pub(super) fn describe(graph: &Graph, constraints: &Constraints) -> Error {
    let knots = petgraph::algo::kosaraju_scc(constraints);
    let knots =
        knots.iter().filter(|knot| knot.len() > 1 || constraints.contains_edge(knot[0], knot[0]));
    let start = knots.flatten().copied().min().unwrap_or_default();
    let mut reached_by = vec![None; constraints.node_count()];
    let mut frontier = VecDeque::from([start]);
    while let Some(at) = frontier.pop_front().filter(|_| reached_by[start.index()].is_none()) {
        for edge in constraints.edges(at) {
            reached_by[edge.target().index()].get_or_insert_with(|| {
                frontier.push_back(edge.target());
                edge
            });
        }
    }
    let back = |edge: &petgraph::graph::EdgeReference<'_, _>| {
        Some(edge.source()).filter(|&source| source != start)
    };
    let mut edges: Vec<_> =
        std::iter::successors(reached_by[start.index()], |edge| reached_by[back(edge)?.index()])
            .collect();
    edges.reverse();
    let passes = edges.iter().filter_map(|edge| pass_of(graph, edge.source())).collect();
    edges.retain(|edge| pass_of(graph, edge.target()).is_some());

    const LISTED: usize = 32;
    let pass = |node: NodeIndex| PassId(node.index() as u32);
    let mut problem = format!("it is on a cycle: {:?}", graph.pass_name(pass(start)));
    for edge in edges.iter().take(LISTED) {
        let why = edge.weight().map_or("by `after` or a shared event".to_owned(), |resource| {
            format!("for {:?}", graph.resource_name(resource))
        });
        problem += &format!(" -> {:?} ({why})", graph.pass_name(pass(edge.target())));
    }
    if edges.len() > LISTED {
        problem += &format!(" and {} more", edges.len() - LISTED);
    }
    let remedy = "drop an `after`, write to another resource, or read the `previous` half of a history resource";
    Error::new(graph, ErrorKind::Cycle { passes }, pass(start).into(), problem, remedy)
}
