//! Walks the steps of enough frames, and does the steps that signal and wait.

use std::collections::HashMap;
use std::fmt::Display;
use std::rc::Rc;

use super::alias::Heaps;
use super::cells::{Cells, Grids};
use super::clock::{Clock, Clocks, Gate, Point, Position, QUEUES, Timeline};
use super::finding::{FindingKind as Kind, Place, Report};
use super::meaning::Meaning;
use super::order::Stretch;
use super::resources::is_foreign;
use super::state::{Cell, Progress, Subject, WideRead};
use super::touch;
use super::trail::{Actor, Lack, Stamp};
use crate::{
    EventId, FenceId, Graph, Life, PassId, Plan, Queue, Range, ResourceId, Stages, Step, limits,
};

pub(super) struct Walk<'a, 'g> {
    pub graph: &'a Graph,
    pub plan: &'a Plan,
    pub grids: &'a Grids,
    pub meaning: &'a Meaning,
    /// By resource.
    pub used: &'a [bool],
    pub report: &'a mut Report<'g>,

    pub frame: u8,
    pub queue: Queue,
    /// `None` before the frame's first step and after its last.
    pub step: Option<usize>,
    /// How many more cells the walk may look at in this frame.
    pub budget: usize,

    pub timelines: [Timeline; QUEUES],
    signals: HashMap<(EventId, u8), Rc<Clock>>,
    /// Each fence's latest update: its position, and the queue's clocks by stage.
    pub updates: HashMap<FenceId, (Position, Clocks)>,
    pub cells: Vec<Cell>,
    /// By resource and half.
    pub wide_reads: Vec<[Vec<WideRead>; 2]>,
    /// By resource.
    pub progress: Vec<Progress>,
    pub heaps: Heaps,
    /// By pass: where it ran in this frame.
    pub ran: Vec<Option<Stamp>>,
    /// By use of a shared event: this frame's waits.
    pub shared_waits: Vec<Vec<Gate>>,
    /// By pass: the passes that explicit edges put before it.
    pub edges: HashMap<PassId, Vec<PassId>>,
    /// By pass: the uses of shared events that it waits for.
    pub awaited: HashMap<PassId, Vec<usize>>,
    /// By use of a shared event: the import that arrives with it.
    arrivals: HashMap<u32, ResourceId>,
}

impl<'a, 'g> Walk<'a, 'g> {
    pub fn new(
        graph: &'a Graph,
        plan: &'a Plan,
        grids: &'a Grids,
        meaning: &'a Meaning,
        used: &'a [bool],
        report: &'a mut Report<'g>,
    ) -> Self {
        let mut edges: HashMap<_, Vec<_>> = HashMap::new();
        for &(earlier, later) in graph.edges() {
            if plan.culled.binary_search(&earlier).is_err() {
                edges.entry(later).or_default().push(earlier);
            }
        }
        let mut awaited: HashMap<_, Vec<_>> = HashMap::new();
        for (index, used) in graph.event_uses().iter().enumerate() {
            if let Some(pass) = used.pass.filter(|_| !used.signal) {
                awaited.entry(pass).or_default().push(index);
            }
        }
        let resources = graph.resources().iter().zip(0..);
        Self {
            graph,
            plan,
            grids,
            meaning,
            used,
            report,
            frame: 0,
            queue: Queue::Graphics,
            step: None,
            budget: 0,
            timelines: std::array::from_fn(|_| Timeline::new()),
            signals: HashMap::new(),
            updates: HashMap::new(),
            cells: vec![Cell::default(); grids.total],
            wide_reads: used.iter().map(|_| Default::default()).collect(),
            progress: vec![Progress::Start; used.len()],
            heaps: Heaps::new(graph, plan),
            ran: vec![None; graph.passes().len()],
            shared_waits: vec![Vec::new(); graph.event_uses().len()],
            edges,
            awaited,
            arrivals: resources
                .filter_map(|(info, id)| Some((info.arrives_after?, ResourceId(id))))
                .collect(),
        }
    }

    /// Every frame makes the same accesses, so each hazard shows between one frame and the next, or
    /// the one after that where history swaps. No frame is taken to end before another starts.
    pub fn run(mut self, order: &[Stretch]) {
        let mut resources = self.graph.resources().iter().zip(self.used);
        let swaps = resources.any(|(info, &used)| used && info.desc.life() == Life::History);
        for frame in 0..if swaps { 3 } else { 2 } {
            (self.frame, self.budget) = (frame, 8 * limits::PIECES);
            self.begin_frame();
            for (queue, stretch) in order {
                self.queue = *queue;
                let mut index = stretch.start;
                while index < stretch.end && self.budget > 0 && !self.report.is_full() {
                    index += self.advance(index);
                }
            }
            self.step = None;
            if self.budget > 0 && !self.report.is_full() {
                self.end_frame();
            }
            if self.budget == 0 {
                self.report.too_large();
            }
            if self.report.clean().is_none() {
                return;
            }
        }
    }

    /// Does the step at `index`, or the run of fence waits and barriers there. Returns how many steps that was.
    fn advance(&mut self, index: usize) -> usize {
        let (queue, steps) = (self.queue, &self.plan.steps(self.queue)[index..]);
        self.step = Some(index);
        let timeline = &mut self.timelines[queue as usize];
        timeline.position += 1;
        let position = timeline.position;
        match steps[0] {
            Step::Barrier { .. } | Step::WaitFence { .. } => return self.barriers(index, steps),
            Step::Pass { pass } => self.pass(pass),
            Step::UpdateFence { fence, .. } => {
                self.updates.insert(fence, (position, timeline.before.clone()));
            }
            Step::SignalEvent { event, stages } => {
                let clock = timeline.before.source(stages, position).through_semaphore(queue);
                self.signals.insert((event, self.frame), Rc::new(clock));
            }
            Step::WaitEvent { event, frames_back, stages, .. } => {
                let frame = self.frame.checked_sub(frames_back);
                if let Some(clock) = frame.and_then(|frame| self.signals.get(&(event, frame))) {
                    timeline.before.hold(stages, clock);
                }
            }
            Step::WaitShared { event_use, stages } => {
                let gate = Gate { queue, position, stages: touch::and_later(stages) };
                let waits = &mut self.shared_waits[event_use as usize];
                let is_new =
                    |known: &Gate| known.queue != queue || !known.stages.contains(gate.stages);
                if !gate.stages.is_empty() && waits.iter().all(is_new) {
                    waits.push(gate);
                    if let Some(&resource) = self.arrivals.get(&event_use) {
                        self.hand_in(resource, gate);
                    }
                }
            }
            Step::SignalShared { event_use } => self.signal_shared(event_use),
            Step::AcquireImage { resource, stages } => {
                self.acquire_image(
                    resource,
                    Gate { queue, position, stages: touch::and_later(stages) },
                );
            }
            Step::Present { resource } => self.present(resource),
            Step::ReadBack { resource, layout } => self.read_back(resource, layout),
        }
        1
    }

    fn signal_shared(&mut self, event_use: u32) {
        let used = self.graph.event_uses()[event_use as usize];
        let Some(pass) = used.pass else { return };
        let clock = self.all_done();
        let is_done = self.ran[pass.index()].is_some_and(|at| {
            let stages = touch::working(self.graph.stages_of(pass), at.queue);
            Point::of_barrier(self.queue, &clock).follows_work(at.queue, at.position, stages)
        });
        if !is_done {
            let (event, name) =
                (self.graph.shared_event_name(used.event), self.graph.pass_name(pass));
            let problem =
                format_args!("shared event {event:?} is signalled before pass {name:?} is done");
            self.report.add(Kind::Event, Place { earlier: Some(pass), ..self.here() }, problem);
        }
    }

    pub fn timeline(&self) -> &Timeline {
        &self.timelines[self.queue as usize]
    }

    /// The clock of a signal that covers all earlier work of this queue.
    pub fn all_done(&self) -> Clock {
        self.timeline().before.source(Stages::ALL_COMMANDS, self.timeline().position)
    }

    pub fn stamp(&self, actor: Actor) -> Stamp {
        Stamp { actor, queue: self.queue, frame: self.frame, position: self.timeline().position }
    }

    pub fn same_family(&self, a: Queue, b: Queue) -> bool {
        self.plan.target.family(a) == self.plan.target.family(b)
    }

    pub fn life(&self, resource: ResourceId) -> Life {
        self.graph.resources()[resource.index()].desc.life()
    }

    pub fn subject(&self, resource: ResourceId, previous: bool) -> Subject {
        let desc = &self.graph.resources()[resource.index()].desc;
        let life = desc.life();
        let half = usize::from(life == Life::History && previous != (self.frame % 2 == 1));
        let is_concurrent = match is_foreign(life) {
            true => desc.is_concurrent(),
            false => self.plan.resources[resource.index()].concurrent,
        };
        Subject {
            resource,
            previous,
            half,
            shift: if half == 0 { 0 } else { self.grids.all(resource).len() },
            is_image: desc.as_image().is_some(),
            is_exclusive: !is_concurrent,
        }
    }

    /// The cells of a range. None once the budget is spent, which ends the walk with a finding.
    pub fn cells_in(&mut self, subject: Subject, range: &Range) -> std::iter::Take<Cells> {
        let cells = self.grids.within(subject.resource, range);
        self.budget = self.budget.saturating_sub(cells.len());
        cells.take(if self.budget == 0 || self.report.is_full() { 0 } else { usize::MAX })
    }

    pub fn here(&self) -> Place {
        Place { step: self.step.map(|step| (self.queue, step)), ..Place::default() }
    }

    /// The place of a finding about what `actor` does to a cell.
    pub fn place(&self, subject: Subject, cell: usize, actor: Actor) -> Place {
        let range = Some(self.grids.range(subject.resource, cell));
        Place { later: actor.pass(), resource: Some(subject.resource), range, ..self.here() }
    }

    /// Reports that `actor`, as the subject of `problem`, does something wrong to a cell.
    #[cold]
    pub fn fault(
        &mut self,
        kind: Kind,
        subject: Subject,
        cell: usize,
        actor: Actor,
        problem: impl Display,
    ) {
        let last = self.cells[cell + subject.shift].trail.write;
        let earlier = last.and_then(|write| write.0.actor.pass());
        let place = Place { earlier, ..self.place(subject, cell, actor) };
        self.report.add(kind, place, format_args!("{} {problem}", self.name(actor)));
    }

    /// Reports that `actor`, in `stages`, lacks a dependency.
    #[cold]
    pub fn lacks(&mut self, place: Place, actor: Actor, stages: Stages, lack: Lack) {
        let (kind, earlier, problem) = self.describe(actor, stages, lack);
        self.report.add(kind, Place { earlier, ..place }, problem);
    }

    /// The kind of a lack, its earlier pass, and its words.
    pub fn describe(
        &self,
        actor: Actor,
        stages: Stages,
        lack: Lack,
    ) -> (Kind, Option<PassId>, String) {
        let (Lack::Order(at, _) | Lack::Availability(at, _) | Lack::Visibility(at, _)) = lack;
        let age = ["", " of the frame before", " of two frames before"]
            [usize::from(self.frame - at.frame)];
        let (earlier, later) = (self.name(at.actor) + age, self.name(actor));
        let within = |stages: Stages| {
            if stages.is_empty() { String::new() } else { format!(" in {stages}") }
        };
        let (kind, problem) = match lack {
            Lack::Order(_, first) => (
                Kind::Unordered,
                format!(
                    "nothing orders {later}{} after {earlier}{}",
                    within(stages),
                    within(first)
                ),
            ),
            Lack::Availability(_, writes) => (
                Kind::Unavailable,
                format!(
                    "nothing makes {} of {earlier} available before {later}",
                    touch::describe(writes)
                ),
            ),
            Lack::Visibility(_, hidden) => (
                Kind::Invisible,
                format!(
                    "nothing makes the write of {earlier} visible to {} of {later}",
                    touch::describe(hidden)
                ),
            ),
        };
        (kind, at.actor.pass(), problem)
    }

    pub fn name(&self, actor: Actor) -> String {
        let barrier = |noun: &str, next: Option<PassId>| match next {
            Some(pass) => format!("the {noun} before pass {:?}", self.graph.pass_name(pass)),
            None => format!("the {noun} after its queue's last pass"),
        };
        match actor {
            Actor::Pass(pass) => format!("pass {:?}", self.graph.pass_name(pass)),
            Actor::LayoutChange(next) => barrier("layout change", next),
            Actor::Release(next) => barrier("release", next),
            Actor::Acquire(next) => barrier("acquire", next),
            Actor::EngineBefore => "the engine's use before the frame".to_owned(),
            Actor::EngineAfter => "the use after the frame".to_owned(),
            Actor::PresentationEngine => "the presentation engine".to_owned(),
            Actor::ReadBack => "the copy for the host".to_owned(),
            Actor::Host => "the host".to_owned(),
        }
    }
}
