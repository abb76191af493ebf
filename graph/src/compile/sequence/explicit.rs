//! Orders the modifiers of a cell by the explicit edges, for [`Order::Any`](crate::Order::Any).

use std::collections::HashMap;

use petgraph::Direction::Incoming;
use petgraph::graph::NodeIndex;

use super::{Constraints, Visit, node, sort_topologically};

pub(super) struct Explicit {
    edges: Constraints,
    /// The order that was found for a set of passes, as indices into that set.
    known: HashMap<Vec<u32>, Vec<usize>>,
    /// By pass: its place in one order that the edges allow, and the path that it lies on in a cover of
    /// the edges by paths. These settle most sets without a search.
    labels: Vec<(usize, NodeIndex)>,
    /// The edges searched so far.
    pub work: usize,
}

impl Explicit {
    pub fn new(edges: Constraints) -> Self {
        let mut labels: Vec<_> = edges.node_indices().map(|node| (usize::MAX, node)).collect();
        let mut continued = vec![false; labels.len()];
        for (rank, node) in sort_topologically(&edges, |_| false).into_iter().enumerate() {
            let open = edges
                .neighbors_directed(node, Incoming)
                .filter(|earlier| !continued[earlier.index()]);
            let earlier = open.max_by_key(|earlier| labels[earlier.index()].0);
            earlier.iter().for_each(|earlier| continued[earlier.index()] = true);
            labels[node.index()] =
                (rank, earlier.map_or(node, |earlier| labels[earlier.index()].1));
        }
        Self { edges, known: HashMap::new(), labels, work: 0 }
    }

    pub fn sort(&mut self, modifiers: &mut [Visit]) {
        let Self { edges, known, labels, work } = self;
        let label = |visit: &Visit| labels[visit.pass as usize];
        if modifiers.is_sorted_by_key(|visit| label(visit).0)
            || modifiers.windows(2).all(|pair| label(&pair[0]).1 == label(&pair[1]).1)
        {
            return modifiers.sort_by_key(|visit| label(visit).0);
        }
        let order = known
            .entry(modifiers.iter().map(|visit| visit.pass).collect())
            .or_insert_with_key(|passes| {
                // The modifiers, in declared order, and then all that edges put before them.
                let mut members: Vec<NodeIndex> = passes.iter().map(|&pass| node(pass)).collect();
                let mut local = Constraints::new();
                let mut numbers: HashMap<NodeIndex, NodeIndex> =
                    members.iter().map(|&member| (member, local.add_node(()))).collect();
                let mut next = 0;
                while let Some(&later) = members.get(next) {
                    for earlier in edges.neighbors_directed(later, Incoming) {
                        let number = *numbers.entry(earlier).or_insert_with(|| {
                            members.push(earlier);
                            local.add_node(())
                        });
                        local.add_edge(number, NodeIndex::new(next), None);
                    }
                    next += 1;
                }
                *work += local.edge_count();
                let sorted = sort_topologically(&local, |node| node.index() < passes.len());
                sorted
                    .into_iter()
                    .map(NodeIndex::index)
                    .filter(|&index| index < passes.len())
                    .collect()
            });
        // A shorter order means a cycle of edges, which the final sort reports.
        if order.len() == modifiers.len() {
            let sorted: Vec<Visit> = order.iter().map(|&index| modifiers[index]).collect();
            modifiers.copy_from_slice(&sorted);
        }
    }
}
