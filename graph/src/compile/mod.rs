//! The compiler: a list of phases, one module for each.
//!
//! The phases share five words.
//!
//! - A **cell** is a piece of a resource that every use covers whole or not at all.
//! - A **node** is a pass that runs. Nodes are numbered in an order that honours the declarations.
//! - A **touch** is all that one node does to one cell.
//! - An **epoch** is one write of a cell, or a run of reads in one layout. Every touch of an epoch
//!   depends on every touch of the epoch before, and on nothing else, so there is no list of edges.
//! - A **position** is a place on a queue: 0 is the start of the frame, 1 the first pass, and one past
//!   the last pass is the end. A **time** is a position plus a multiple of [`timeline::FRAME`].

mod aliasing;
mod attachments;
mod auto_async;
mod cells;
mod culling;
mod demands;
mod dependencies;
mod events;
mod fences;
mod grouping;
mod link;
mod memory;
mod ordered;
mod packing;
mod queues;
mod scheduling;
mod sequence;
mod sharing;
mod stage_order;
mod steps;
mod stop_builder;
mod stops;
mod timeline;
mod touches;
mod transitions;
mod validate;

use crate::error::Site;
use crate::{
    Error, ErrorKind, Graph, MemoryNeeds, MemoryRequest, Options, PassId, Plan, Queue, Schedule,
    Target,
};
use cells::Cells;
use culling::Live;

/// The most queues that a target has.
const QUEUES: usize = Queue::ALL.len();
/// An index that points at nothing.
const NONE: u32 = u32::MAX;

type Needs<'a> = &'a mut dyn FnMut(&MemoryRequest<'_>) -> MemoryNeeds;

impl Graph {
    /// Compiles the graph with the default options and estimated sizes.
    ///
    /// # Errors
    /// The first fault in the declarations.
    pub fn compile(&self, target: &Target) -> Result<Plan, Error> {
        self.compile_with(target, &Options::new())
    }

    /// Compiles the graph with estimated sizes.
    ///
    /// # Errors
    /// The first fault in the declarations.
    pub fn compile_with(&self, target: &Target, options: &Options) -> Result<Plan, Error> {
        self.compile_for_device(target, options, &mut |request| request.estimate())
    }

    /// Compiles the graph, and asks `needs` about the memory of each transient that is used.
    /// The answers change the order of the passes only under [`Schedule::LeastMemory`].
    ///
    /// # Errors
    /// The first fault in the declarations, or a resource that no memory of the target can hold.
    pub fn compile_for_device(
        &self,
        target: &Target,
        options: &Options,
        needs: &mut dyn FnMut(&MemoryRequest<'_>) -> MemoryNeeds,
    ) -> Result<Plan, Error> {
        let _span = tracing::debug_span!("compile", passes = self.passes.len()).entered();
        validate::check(self)?;
        let cells = Cells::of_all_passes(self)?;
        let sequence = sequence::order(self, &cells)?;
        let live = culling::cull(self, &cells, sequence)?;
        let cells = cells.for_live_passes(self, target, &live)?;
        let job = Job { graph: self, target, options, cells: &cells, live: &live };
        let mut queues = queues::assign(job);
        if options.auto_async && options.schedule != Schedule::Serial {
            queues = auto_async::improve(job, queues)?;
        }
        let mut chosen = plan(job, &queues, needs)?;
        if options.schedule == Schedule::LeastMemory {
            // Stops are only worth adding where they save memory.
            let usual = plan(
                Job { options: &options.schedule(Schedule::FewestStops), ..job },
                &queues,
                needs,
            )?;
            chosen = std::cmp::min_by_key(usual, chosen, |plan| (plan.memory.bytes, plan.stops()));
        }
        if options.verify {
            crate::verify(self, &chosen).map_err(|findings| {
                let remedy = "this is a bug in Fenceline: please save the graph as a frame file and report it";
                let problem = format!("its plan failed verification: {findings}");
                Error::new(self, ErrorKind::Unverified, Site::default(), problem, remedy)
            })?;
        }
        Ok(chosen)
    }

    /// Checks each resource, pass and use by itself. [`compile`](Self::compile) does this too, and
    /// also finds the faults that lie between passes.
    ///
    /// # Errors
    /// The first fault.
    pub fn validate(&self) -> Result<(), Error> {
        validate::check(self)
    }

    /// Every pass, in an order in which running them one by one gives what the declarations mean.
    ///
    /// # Errors
    /// The first fault that [`validate`](Self::validate) finds, a cycle, or two passes that discard one range.
    pub fn sequence(&self) -> Result<Vec<PassId>, Error> {
        validate::check(self)?;
        sequence::order(self, &Cells::of_all_passes(self)?)
    }
}

/// What is settled before passes get their queues.
#[derive(Clone, Copy)]
struct Job<'a> {
    graph: &'a Graph,
    target: &'a Target,
    options: &'a Options,
    cells: &'a Cells,
    live: &'a Live,
}

/// The phases that depend on each node's queue.
fn plan(job: Job<'_>, queues: &[Queue], needs: Needs<'_>) -> Result<Plan, Error> {
    let mut touches = touches::collect(job, queues)?;
    attachments::choose_store_ops(job, &mut touches);
    let sharing = sharing::decide(job, queues, &mut touches);
    let mut epochs = dependencies::find(job, queues, &touches, &sharing);
    let timeline = scheduling::schedule(job, queues, &touches, &epochs);
    epochs.place(&touches, &timeline);
    let (mut demands, boundaries) = transitions::find(job, &epochs, &sharing, &timeline);
    let stops = stops::place(job, &timeline, &demands);
    let (memory, handovers) = memory::place(job, &touches, &epochs, &timeline, &stops, needs)?;
    aliasing::hand_over(job, &epochs, &sharing, &timeline, &handovers, &mut demands);
    let mut steps = steps::Steps::new(&timeline, &demands);
    let signals = events::place(&timeline, &stops, &demands, &mut steps);
    fences::place(job, &timeline, &stops, &signals, demands, &mut steps);
    let (queues, fences) = steps.finish(job, &timeline, &touches);
    Ok(Plan {
        target: *job.target,
        queues,
        culled: job.live.culled.clone(),
        events: signals.0.len() as u32,
        fences,
        uses: touches.uses,
        resources: touches.resources,
        boundaries,
        memory,
    })
}
