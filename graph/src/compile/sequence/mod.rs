//! Puts the passes in an order that means what the declarations mean. Every later phase takes that
//! order as the declared one.

mod cycle;
mod explicit;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use petgraph::Direction::Outgoing;
use petgraph::graph::{DiGraph, NodeIndex};

use super::cells::{Cells, MANY_CELLS, too_many_pieces};
use crate::error::Site;
use crate::{Error, ErrorKind, Graph, Order, PassId, ResourceId, limits};
use explicit::Explicit;

/// Node `n` is pass `n`, and further nodes each stand for several readers. An edge holds the resource that it is for, if any.
type Constraints = DiGraph<(), Option<ResourceId>>;

/// What one pass does to one cell. The order of the fields and roles is the order of [`Order::Any`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Visit {
    cell: u32,
    pass: u32,
    role: Role,
    use_index: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Discards,
    Modifies,
    Reads,
}

fn node(pass: u32) -> NodeIndex {
    NodeIndex::new(pass as usize)
}

fn pass_of(graph: &Graph, node: NodeIndex) -> Option<PassId> {
    (node.index() < graph.passes.len()).then_some(PassId(node.index() as u32))
}

pub(super) fn order(graph: &Graph, cells: &Cells) -> Result<Vec<PassId>, Error> {
    let _span = tracing::trace_span!("sequence").entered();
    let edges_point_back = graph.edges.iter().any(|(earlier, later)| earlier >= later);
    if graph.order == Order::Declared && !edges_point_back {
        return Ok((0..graph.passes.len() as u32).map(PassId).collect());
    }
    let mut constraints = Constraints::with_capacity(graph.passes.len(), graph.uses.len());
    for _ in &graph.passes {
        constraints.add_node(());
    }
    for (earlier, later) in &graph.edges {
        constraints.add_edge(node(earlier.0), node(later.0), None);
    }
    let mut explicit =
        (edges_point_back && graph.order == Order::Any).then(|| Explicit::new(constraints.clone()));
    // An event's value grows from each declared signal to the next.
    let mut last_signals = vec![None; graph.event_names.len()];
    for (event, pass) in graph
        .event_uses
        .iter()
        .filter(|used| used.signal)
        .filter_map(|used| Some((used.event, used.pass?)))
    {
        if let Some(earlier) =
            last_signals[event.index()].replace(pass).filter(|&earlier| earlier != pass)
        {
            constraints.add_edge(node(earlier.0), node(pass.0), None);
        }
    }
    for visits in visits(graph, cells, &mut constraints)?.chunk_by_mut(|a, b| a.cell == b.cell) {
        let resource = graph.uses[visits[0].use_index as usize].resource;
        if graph.order == Order::Any {
            sort_by_role(graph, visits, explicit.as_mut())?;
        }
        // Each write follows the reads since the last write, or else that write.
        let mut last_write = None;
        for (at, visit) in visits.iter().enumerate() {
            let reads = &visits[last_write.map_or(0, |write| write + 1)..at];
            let earlier = match last_write {
                _ if visit.role != Role::Reads && !reads.is_empty() => reads,
                Some(write) => &visits[write..=write],
                None => &[],
            };
            for earlier in earlier {
                constraints.add_edge(node(earlier.pass), node(visit.pass), Some(resource));
            }
            if visit.role != Role::Reads {
                last_write = Some(at);
            }
        }
    }
    // A pass that waits for a shared event goes as late as it can: its signal may hang on any other pass's.
    let mut waits = vec![false; graph.passes.len()];
    for pass in graph.event_uses.iter().filter(|used| !used.signal).filter_map(|used| used.pass) {
        waits[pass.index()] = true;
    }
    let sorted = sort_topologically(&constraints, |node| waits.get(node.index()) == Some(&true));
    if sorted.len() < constraints.node_count() {
        return Err(cycle::describe(graph, &constraints));
    }
    Ok(sorted.into_iter().filter_map(|node| pass_of(graph, node)).collect())
}

/// One visit for each cell and pass, by cell and then pass. With [`Order::Any`], one node visits for
/// all that only read the same many cells, and they follow that node.
fn visits(
    graph: &Graph,
    cells: &Cells,
    constraints: &mut Constraints,
) -> Result<Vec<Visit>, Error> {
    let mut visits = Vec::with_capacity(graph.uses.len());
    let mut stand_ins = HashMap::new();
    let mut last_writers = vec![None; graph.resources.len()];
    for (pass, info) in graph.passes.iter().enumerate() {
        let pass = pass as u32;
        for used in graph.uses_of(PassId(pass)).iter().filter(|used| used.access.is_write()) {
            last_writers[used.resource.index()] = Some(pass);
        }
        for index in info.use_indices() {
            let used = &graph.uses[index];
            let footprint = cells.footprints[index];
            let mut visitor = pass;
            if graph.order == Order::Any
                && cells.len(footprint) >= MANY_CELLS
                && last_writers[used.resource.index()] != Some(pass)
            {
                let count = constraints.node_count();
                let stand_in = *stand_ins
                    .entry((used.resource, used.previous, used.range))
                    .or_insert_with(|| constraints.add_node(()));
                constraints.add_edge(stand_in, node(pass), Some(used.resource));
                if stand_in.index() < count {
                    continue;
                }
                visitor = stand_in.index() as u32;
            }
            if visits.len() + cells.len(footprint) > limits::PIECES {
                return Err(too_many_pieces(graph, Site::of_use(graph, PassId(pass), index)));
            }
            let role = match (used.discard, used.access.is_write()) {
                (true, _) => Role::Discards,
                (false, true) => Role::Modifies,
                (false, false) => Role::Reads,
            };
            let visit = |cell: usize| Visit {
                cell: cell as u32,
                pass: visitor,
                role,
                use_index: index as u32,
            };
            cells.for_runs(footprint, |run| visits.extend(run.map(visit)));
        }
    }
    visits.sort_unstable();
    visits.dedup_by_key(|visit| (visit.cell, visit.pass));
    Ok(visits)
}

fn sort_by_role(
    graph: &Graph,
    visits: &mut [Visit],
    explicit: Option<&mut Explicit>,
) -> Result<(), Error> {
    visits.sort_by_key(|visit| visit.role);
    let site = |visit: &Visit| Site::of_use(graph, PassId(visit.pass), visit.use_index as usize);
    if let [first, second @ Visit { role: Role::Discards, .. }, ..] = &*visits {
        let other = PassId(first.pass);
        let problem = format!(
            "pass {:?} discards the same range, so with Order::Any neither comes first",
            graph.pass_name(other)
        );
        let remedy = "drop one `discard` or clear, or give each pass its own resource";
        return Err(Error::new(
            graph,
            ErrorKind::TwoDiscards { other },
            site(second),
            problem,
            remedy,
        ));
    }
    let modifiers = visits.partition_point(|visit| visit.role < Role::Modifies)
        ..visits.partition_point(|visit| visit.role < Role::Reads);
    if let Some(explicit) = explicit.filter(|_| modifiers.len() > 1) {
        explicit.sort(&mut visits[modifiers]);
        if explicit.work > limits::PIECES {
            return Err(too_many_pieces(graph, site(&visits[0])));
        }
    }
    Ok(())
}

/// Takes the lowest node that is free, and a deferred one only when no other is. Leaves out what a cycle holds up.
fn sort_topologically(
    constraints: &Constraints,
    deferred: impl Fn(NodeIndex) -> bool,
) -> Vec<NodeIndex> {
    let mut blockers = vec![0u32; constraints.node_count()];
    for edge in constraints.raw_edges() {
        blockers[edge.target().index()] += 1;
    }
    let entry = |node| Reverse((deferred(node), node));
    let mut free: BinaryHeap<_> =
        constraints.node_indices().filter(|node| blockers[node.index()] == 0).map(entry).collect();
    let mut sorted = Vec::with_capacity(blockers.len());
    while let Some(Reverse((_, node))) = free.pop() {
        sorted.push(node);
        for later in constraints.neighbors_directed(node, Outgoing) {
            blockers[later.index()] -= 1;
            if blockers[later.index()] == 0 {
                free.push(entry(later));
            }
        }
    }
    sorted
}
