//! Runs the steps one by one, and notes every access and what it finds.

use std::collections::HashMap;
use std::rc::Rc;

use fenceline_graph::{
    Access, AccessMask, Graph, Layout, Life, PassId, Queue, Range, ResourceId, Scope, Stages,
    State, Step,
};
use fixedbitset::FixedBitSet;

use super::chains::{Event, FRAMES, Time};
use super::races::{Atom, Races, Touch, Work};
use super::{Value, copy};

pub struct Memory {
    pub value: Value,
    layout: Layout,
    owner: Option<Queue>,
    touches: Vec<Touch>,
}

pub struct Run<'r> {
    pub races: &'r Races<'r>,
    pub graph: &'r Graph,
    ranges: &'r [Vec<Range>],
    queue: Queue,
    pub time: Time,
    turn: usize,
    memory: HashMap<Atom, Memory>,
    /// The accesses that explicit edges and shared events stand for, by frame and number.
    pub hidden: HashMap<(u32, usize), Vec<Touch>>,
    pub seen: HashMap<(u32, Option<PassId>, Atom), Value>,
}

impl<'r> Run<'r> {
    pub fn new(races: &'r Races<'r>, ranges: &'r [Vec<Range>]) -> Result<Self, String> {
        let (memory, hidden, seen) = Default::default();
        let (graph, queue) = (races.graph, Queue::Graphics);
        let mut run =
            Self { races, graph, ranges, queue, time: (0, 0), turn: 0, memory, hidden, seen };
        for frame in 0..FRAMES {
            run.time = (frame, 0);
            run.begin();
            for event in races.chains.events.iter().filter(|event| event.time.0 == frame) {
                (run.queue, run.time, run.turn) = (event.queue, event.time, run.turn + 1);
                run.step(event)?;
            }
            (run.time, run.turn) = ((frame, usize::MAX), run.turn + 1);
            run.end()?;
        }
        Ok(run)
    }

    pub fn atoms(&self, resource: ResourceId, previous: bool, range: Option<Range>) -> Vec<Atom> {
        let copy = copy(self.graph, resource, previous, self.time.0);
        let ranges = self.ranges[resource.index()]
            .iter()
            .filter(|atom| range.is_none_or(|range| range.overlaps(atom)));
        ranges.map(|&range| Atom { resource, range, copy }).collect()
    }

    pub fn at(&mut self, atom: Atom) -> &mut Memory {
        let blank = || Memory {
            value: Value::Garbage,
            layout: Layout::Undefined,
            owner: None,
            touches: Vec::new(),
        };
        self.memory.entry(atom).or_insert_with(blank)
    }

    fn touch(&self, work: Work, is_write: bool) -> Touch {
        Touch {
            work: Rc::new(work),
            access: AccessMask::NONE,
            is_write,
            is_blind: false,
            is_stored: false,
            seen_by: Scope::NONE,
            turn: self.turn,
        }
    }

    /// What `commands` do in no stage.
    fn stageless(&self, commands: FixedBitSet, is_write: bool) -> Touch {
        let (command, followed_by) = (commands.minimum(), self.races.chains.onward(&commands));
        let work = Work {
            queue: self.queue,
            time: self.time,
            stage: Stages::NONE,
            command,
            held_by: commands,
            followed_by,
        };
        self.touch(work, is_write)
    }

    /// The write that this frame's waits of some kind stand for.
    pub fn awaited(&self, is_wait: impl Fn(&Step) -> bool) -> Touch {
        self.stageless(
            self.races
                .chains
                .select(|command| command.end.0 == self.time.0 && is_wait(command.step)),
            true,
        )
    }

    /// A touch for each stage, and for each access that the stage can make.
    pub fn staged(&self, scope: Scope) -> Vec<Touch> {
        let (queue, time, chains) = (self.queue, self.time, self.races.chains);
        let stages = match scope.stages.contains(Stages::ALL_COMMANDS) {
            true => queue.stages().without(Stages::HOST | Stages::ALL_COMMANDS),
            false => scope.stages,
        };
        let mut touches = Vec::new();
        for stage in stages.iter() {
            let held_by = chains.select(|command| command.holds(queue, time, stage));
            let followed_by =
                chains.onward(&chains.select(|command| command.waits_for(queue, time, stage)));
            let plain =
                self.touch(Work { queue, time, stage, command: None, held_by, followed_by }, false);
            for &(access, _) in AccessMask::NAMED {
                let is_write = !access.writes().is_empty();
                let any = if is_write { AccessMask::MEMORY_WRITE } else { AccessMask::MEMORY_READ };
                if scope.access.intersects(access | any)
                    && access != any
                    && access.stages().contains(stage)
                {
                    touches.push(Touch { access, is_write, ..plain.clone() });
                }
            }
            touches.extend((stage != Stages::HOST).then_some(plain));
        }
        touches
    }

    /// The engine's access before the frame. A read comes after a write that only it need see.
    fn arrival(&self, scope: Scope) -> Vec<Touch> {
        let mut touches = self.staged(scope);
        if !touches.is_empty() && !scope.is_write() {
            let mut after = FixedBitSet::new();
            touches.iter().for_each(|touch| after.union_with(&touch.work.followed_by));
            touches.insert(
                0,
                Touch { seen_by: scope, turn: self.turn - 1, ..self.stageless(after, true) },
            );
        }
        touches
    }

    fn is_aliased(&self, resource: ResourceId) -> bool {
        let placements = &self.races.plan.memory.placements;
        placements.iter().any(|other| self.races.share_memory(resource, other.resource))
    }

    fn begin(&mut self) {
        self.turn += 2;
        for boundary in
            self.races.plan.boundaries.iter().filter(|_| self.time.0 == 0).collect::<Vec<_>>()
        {
            let Some(entry) = boundary.entry else { continue };
            for atom in self.atoms(boundary.resource, boundary.previous, Some(boundary.range)) {
                let memory = self.at(atom);
                (memory.value, memory.layout, memory.owner) =
                    (Value::Given, entry.layout, Some(entry.queue));
            }
        }
        for (info, resource) in self.graph.resources().iter().zip((0..).map(ResourceId)) {
            let arrival = info.arrival();
            self.queue = self
                .races
                .plan
                .target
                .resolve(arrival.map_or(Queue::Graphics, |state| state.queue));
            let touches = match (arrival, info.arrives_after) {
                (_, Some(own)) => vec![self.awaited(
                    |step| matches!(step, Step::WaitShared { event_use, .. } if *event_use == own),
                )],
                (Some(state), None) if state.scope.stages != Stages::HOST => {
                    self.arrival(state.scope)
                }
                _ if info.desc.life() == Life::Swapchain => {
                    vec![self.awaited(|step| matches!(step, Step::AcquireImage { resource: own, .. } if *own == resource))]
                }
                _ => Vec::new(),
            };
            let (queue, is_aliased) = (self.queue, self.is_aliased(resource));
            for atom in self.atoms(resource, false, None) {
                let memory = self.at(atom);
                memory.touches.extend(touches.iter().cloned());
                match (arrival.filter(|&state| state != State::undefined()), info.desc.life()) {
                    (Some(state), _) => {
                        (memory.value, memory.layout, memory.owner) =
                            (Value::Given, state.layout, Some(queue))
                    }
                    (_, Life::Upload) => memory.value = Value::Given,
                    (_, Life::Transient) if is_aliased => {
                        (memory.value, memory.layout) = (Value::Garbage, Layout::Undefined)
                    }
                    (_, Life::Transient) => memory.value = Value::Garbage,
                    _ => {}
                }
            }
        }
    }

    /// Accesses an atom on this queue, and returns what it holds.
    pub fn access(
        &mut self,
        atom: Atom,
        layout: Option<Layout>,
        touches: &[Touch],
    ) -> Result<Value, String> {
        let (plan, queue) = (self.races.plan, self.queue);
        let desc = &self.graph.resources()[atom.resource.index()].desc;
        let is_concurrent = match desc.life() {
            Life::Imported | Life::Swapchain => desc.is_concurrent(),
            _ => plan.resources[atom.resource.index()].concurrent,
        };
        let memory = self.at(atom);
        let owner = memory.owner.replace(queue).unwrap_or(queue);
        if !is_concurrent && plan.target.family(owner) != plan.target.family(queue) {
            (memory.value, memory.layout) = (Value::Garbage, Layout::Undefined);
        }
        if desc.as_image().is_some() && layout.is_some_and(|layout| layout != memory.layout) {
            return Err(format!("{atom:?} is in layout {}, not {layout:?}", memory.layout));
        }
        memory.touches.extend(touches.iter().cloned());
        Ok(memory.value)
    }

    fn deliver(
        &mut self,
        resource: ResourceId,
        layout: Layout,
        touches: &[Touch],
    ) -> Result<(), String> {
        for atom in self.atoms(resource, false, None) {
            let value = self.access(atom, Some(layout), touches)?;
            self.seen.insert((self.time.0, None, atom), value);
        }
        Ok(())
    }

    fn step(&mut self, event: &Event<'_>) -> Result<(), String> {
        let own = |offset: usize| FixedBitSet::from_iter([event.command + offset]);
        match *event.step {
            Step::Pass { pass, .. } => self.pass(pass)?,
            Step::Present { resource, .. } => {
                self.deliver(resource, Layout::Present, &[self.stageless(own(0), true)])?
            }
            Step::ReadBack { resource, layout, .. } => {
                self.deliver(resource, layout, &self.staged(Access::CopySrc.scope(Stages::NONE)))?;
            }
            Step::SignalShared { event_use, .. } => {
                let signal = self.stageless(own(0), true);
                self.hide(self.graph.edges().len() + event_use as usize, vec![signal]);
            }
            Step::Barrier { ref dependencies, .. } | Step::WaitFence { ref dependencies, .. } => {
                for (offset, each) in dependencies.iter().enumerate() {
                    let command = &self.races.chains.commands[event.command + offset];
                    let Some(resource) =
                        each.resource.filter(|_| each.changes_layout() || command.is_transfer)
                    else {
                        continue;
                    };
                    self.turn += 1;
                    let (touch, queue) = (self.stageless(own(offset), true), self.queue);
                    let is_acquire = command.is_acquire;
                    let changes = each.changes_layout() && !is_acquire;
                    let from =
                        Some(each.old_layout).filter(|&old| changes && old != Layout::Undefined);
                    for atom in self.atoms(resource, each.previous, Some(each.range)) {
                        if is_acquire {
                            self.at(atom).owner = Some(queue);
                        }
                        let value = self.access(atom, from, std::slice::from_ref(&touch))?;
                        if changes {
                            let memory = self.at(atom);
                            (memory.value, memory.layout) =
                                (from.map_or(Value::Garbage, |_| value), each.new_layout);
                        }
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn hide(&mut self, number: usize, touches: Vec<Touch>) {
        self.hidden.entry((self.time.0, number)).or_default().extend(touches);
    }

    fn end(&mut self) -> Result<(), String> {
        for (info, resource) in self.graph.resources().iter().zip((0..).map(ResourceId)) {
            let life = info.desc.life();
            for atom in self.atoms(resource, false, None) {
                let is_touched =
                    self.at(atom).touches.last().is_some_and(|touch| touch.work.time.1 > 0);
                let mut value = self.at(atom).value;
                if let Some(state) = info.leaves {
                    self.queue = self.races.plan.target.resolve(state.queue);
                    let is_written = matches!(value, Value::Written(..))
                        || info.arrives.is_some_and(|state| state.scope.is_write());
                    let is_due = if state.scope.stages == Stages::HOST {
                        is_written
                    } else {
                        is_touched || info.arrival() != Some(state)
                    };
                    let touches = if is_due { self.staged(state.scope) } else { Vec::new() };
                    value = self.access(atom, Some(state.layout), &touches)?;
                } else if life == Life::Readback
                    && info.desc.as_image().is_none()
                    && value != Value::Garbage
                {
                    let touches = self.staged(Scope::new(Stages::HOST, AccessMask::HOST_READ));
                    self.at(atom).touches.extend(touches);
                }
                if life.outlives_frame() {
                    self.seen.entry((self.time.0, None, atom)).or_insert(value);
                }
            }
        }
        Ok(())
    }

    pub fn check_races(&self) -> Result<(), String> {
        for (key, touches) in &self.hidden {
            self.races
                .check(None, touches, false)
                .map_err(|race| format!("edge or event {key:?}: {race}"))?;
        }
        let mut by_resource: HashMap<ResourceId, Vec<&Touch>> = HashMap::new();
        for (atom, memory) in &self.memory {
            by_resource.entry(atom.resource).or_default().extend(&memory.touches);
        }
        for (&resource, own) in &by_resource {
            let aliases =
                by_resource.iter().filter(|(other, _)| self.races.share_memory(resource, **other));
            let others: Vec<&Touch> =
                aliases.flat_map(|(_, touches)| touches.iter().copied()).collect();
            for frame in 0..FRAMES {
                let turns =
                    own.iter().filter(|touch| touch.work.time.0 == frame).map(|touch| touch.turn);
                let life = turns.clone().min().unwrap_or(usize::MAX)..=turns.max().unwrap_or(0);
                if others.iter().any(|other| life.contains(&other.turn)) {
                    return Err(format!("{resource:?} and an alias are alive together"));
                }
            }
            for (&atom, memory) in self.memory.iter().filter(|(atom, _)| atom.resource == resource)
            {
                (self.races.check(Some(atom), &memory.touches, !others.is_empty()))
                    .and_then(|()| self.races.check_alias(atom, &memory.touches, &others))
                    .map_err(|race| format!("{atom:?}: {race}"))?;
            }
        }
        Ok(())
    }
}
