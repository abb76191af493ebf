//! Small changes to a right plan, each of which a verifier should notice unless it does no harm.

use std::collections::HashMap;

use fenceline_graph::{
    Access, Dependency, EventId, Graph, Layout, LoadOp, Plan, Range, Scope, Span, Stages, Step,
    StoreOp,
};

/// A kind of change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mutation {
    /// Drops a wait for an event.
    DropEventWait,
    /// Drops a wait for a fence, with its update.
    DropFenceWait,
    /// Drops a barrier.
    DropBarrier,
    /// Drops any other step, or one half of a fence.
    DropOtherStep,
    /// Drops one of a step's several dependencies.
    DropDependency,
    /// Takes one stage out of a mask, or makes `ALL_COMMANDS` one stage.
    NarrowStages,
    /// Takes one access out of a mask.
    NarrowAccess,
    /// Takes a part out of a dependency's range, or makes a global one local.
    NarrowRange,
    /// Changes a layout of a dependency, a use, a copy for the host or a boundary.
    ChangeLayout,
    /// Turns a release or an acquire into a plain barrier, or makes a concurrent resource exclusive.
    DropOwnership,
    /// Gives two producers one event.
    MergeEvents,
    /// Makes a wait one frame older.
    AgeWait,
    /// Swaps a pass's wait for a fence and its update of one.
    SwapWaitAndUpdate,
    /// Swaps a pass with the step before or after it.
    MovePass,
    /// Puts a transient at the offset of another.
    OverlapResources,
    /// Stops loading or storing an attachment.
    DropAttachmentOp,
    /// Takes one flag out of a resource's usage.
    DropUsage,
}

/// A changed plan.
pub struct Mutant<'m> {
    /// The kind of change.
    pub mutation: Mutation,
    /// Where the change is.
    pub place: &'m str,
    /// The plan.
    pub plan: &'m Plan,
}

/// Calls `visit` with each mutant of `plan` whose kind is `wanted`.
pub fn for_each_mutant(
    graph: &Graph,
    plan: &Plan,
    wanted: &dyn Fn(Mutation) -> bool,
    visit: &mut dyn FnMut(Mutant<'_>),
) {
    let mut mutator = Mutator { plan, wanted, visit, place: String::new() };
    for (queue, steps) in plan.queues.iter().enumerate() {
        for (index, step) in steps.steps.iter().enumerate() {
            let place = format!("{} queue, step {index} ({})", steps.kind, step.op());
            mutator.place.clone_from(&place);
            mutator.step(queue, index);
            if matches!(step, Step::Barrier { .. } | Step::WaitFence { .. }) {
                for at in 0..step.dependencies().len() {
                    mutator.place = format!("{place}, dependency {at}");
                    mutator.dependency(queue, index, at);
                }
            }
        }
    }
    mutator.merge_events();
    mutator.uses(graph);
    mutator.resources();
}

struct Mutator<'m> {
    plan: &'m Plan,
    wanted: &'m dyn Fn(Mutation) -> bool,
    visit: &'m mut dyn FnMut(Mutant<'_>),
    place: String,
}

fn narrower(stages: Stages) -> Vec<Stages> {
    let mut all: Vec<Stages> = stages.iter().map(|stage| stages.without(stage)).collect();
    all.extend(stages.contains(Stages::ALL_COMMANDS).then_some(Stages::TRANSFER));
    all
}

fn other_layouts(layout: Layout) -> impl Iterator<Item = Layout> {
    let others = [Layout::Undefined, Layout::General, Layout::ReadOnly];
    others.into_iter().filter(move |&other| other != layout)
}

fn dependencies(step: &mut Step) -> &mut Vec<Dependency> {
    match step {
        Step::Barrier { dependencies, .. } | Step::WaitFence { dependencies, .. } => dependencies,
        _ => unreachable!("only barriers and fence waits are asked"),
    }
}

fn stages_of(step: &mut Step) -> Option<&mut Stages> {
    match step {
        Step::UpdateFence { stages, .. }
        | Step::SignalEvent { stages, .. }
        | Step::WaitEvent { stages, .. }
        | Step::WaitShared { stages, .. }
        | Step::AcquireImage { stages, .. } => Some(stages),
        _ => None,
    }
}

impl Mutator<'_> {
    fn emit(
        &mut self,
        mutation: Mutation,
        detail: impl std::fmt::Debug,
        change: impl FnOnce(&mut Plan),
    ) {
        if (self.wanted)(mutation) {
            let mut plan = self.plan.clone();
            change(&mut plan);
            (self.visit)(Mutant {
                mutation,
                place: &format!("{} {detail:?}", self.place),
                plan: &plan,
            });
        }
    }

    fn step(&mut self, queue: usize, index: usize) {
        let steps = &self.plan.queues[queue].steps;
        let is_pass = |step: &Step| matches!(step, Step::Pass { .. });
        let mutation = match steps[index] {
            Step::WaitEvent { .. } => Mutation::DropEventWait,
            Step::Barrier { .. } => Mutation::DropBarrier,
            _ => Mutation::DropOtherStep,
        };
        self.emit(mutation, (), |plan| _ = plan.queues[queue].steps.remove(index));
        for stages in
            stages_of(&mut steps[index].clone()).map_or(Vec::new(), |stages| narrower(*stages))
        {
            self.emit(Mutation::NarrowStages, stages, |plan| {
                *stages_of(&mut plan.queues[queue].steps[index]).expect("it had stages") = stages;
            });
        }
        match steps[index] {
            Step::WaitFence { fence, .. } => {
                let is_own = |step: &Step| matches!(step, Step::UpdateFence { fence: own, .. } if *own == fence);
                if let Some(update) = steps[..index].iter().rposition(is_own) {
                    self.emit(Mutation::DropFenceWait, (), |plan| {
                        plan.queues[queue].steps.remove(index);
                        plan.queues[queue].steps.remove(update);
                    });
                }
                let pass = steps[index..]
                    .iter()
                    .position(is_pass)
                    .map_or(steps.len(), |at| index + at + 1);
                let updates = steps[pass..]
                    .iter()
                    .take_while(|step| matches!(step, Step::UpdateFence { .. }));
                for update in pass..pass + updates.count() {
                    self.emit(Mutation::SwapWaitAndUpdate, update, |plan| {
                        plan.queues[queue].steps.swap(index, update)
                    });
                }
            }
            Step::WaitEvent { frames_back: 0 | 1, .. } => {
                self.emit(Mutation::AgeWait, (), |plan| {
                    if let Step::WaitEvent { frames_back, .. } =
                        &mut plan.queues[queue].steps[index]
                    {
                        *frames_back += 1;
                    }
                })
            }
            Step::Pass { .. } => {
                for other in [index.wrapping_sub(1), index + 1]
                    .into_iter()
                    .filter(|&other| other < steps.len())
                {
                    self.emit(Mutation::MovePass, other, |plan| {
                        plan.queues[queue].steps.swap(index, other)
                    });
                }
            }
            Step::ReadBack { layout: old, .. } => {
                for new in other_layouts(old) {
                    self.emit(Mutation::ChangeLayout, new, |plan| {
                        if let Step::ReadBack { layout, .. } = &mut plan.queues[queue].steps[index]
                        {
                            *layout = new;
                        }
                    });
                }
            }
            _ => {}
        }
    }

    fn dependency(&mut self, queue: usize, index: usize, at: usize) {
        let all = self.plan.queues[queue].steps[index].dependencies();
        if all.len() > 1 {
            self.emit(Mutation::DropDependency, (), |plan| {
                _ = dependencies(&mut plan.queues[queue].steps[index]).remove(at)
            });
        }
        let old = all[at];
        let mut edit = |mutation, change: &dyn Fn(&mut Dependency)| {
            let mut new = old;
            change(&mut new);
            let detail = format_args!(
                "{:?} -> {:?}, {} -> {}, {}",
                new.src, new.dst, new.old_layout, new.new_layout, new.range
            );
            self.emit(mutation, detail, |plan| {
                dependencies(&mut plan.queues[queue].steps[index])[at] = new
            });
        };
        let sides: [fn(&mut Dependency) -> &mut Scope; 2] =
            [|each| &mut each.src, |each| &mut each.dst];
        for (side, scope) in sides.into_iter().zip([old.src, old.dst]) {
            for stages in narrower(scope.stages) {
                // An access that is left without a stage would give the mutant away too easily.
                let stranded =
                    scope.access.iter().filter(|access| !access.stages().intersects(stages));
                let access = stranded.fold(scope.access, |all, access| all.without(access));
                edit(Mutation::NarrowStages, &|new| *side(new) = Scope::new(stages, access));
            }
            for access in scope.access.iter() {
                edit(Mutation::NarrowAccess, &|new| {
                    side(new).access = scope.access.without(access)
                });
            }
        }
        if old.transfer.is_some() {
            edit(Mutation::DropOwnership, &|new| new.transfer = None);
        }
        if old.global {
            edit(Mutation::NarrowRange, &|new| new.global = false);
        } else {
            for range in smaller(old.range) {
                edit(Mutation::NarrowRange, &|new| new.range = range);
            }
        }
        if old.changes_layout() {
            other_layouts(old.old_layout)
                .for_each(|layout| edit(Mutation::ChangeLayout, &|new| new.old_layout = layout));
            other_layouts(old.new_layout)
                .for_each(|layout| edit(Mutation::ChangeLayout, &|new| new.new_layout = layout));
        }
    }

    fn merge_events(&mut self) {
        let steps = self.plan.queues.iter().flat_map(|queue| &queue.steps);
        let events: Vec<EventId> = steps
            .filter_map(|step| match step {
                Step::SignalEvent { event, .. } => Some(*event),
                _ => None,
            })
            .collect();
        self.place = "events".to_owned();
        for pair in events.windows(2) {
            self.emit(Mutation::MergeEvents, pair, |plan| {
                for step in plan.queues.iter_mut().flat_map(|queue| &mut queue.steps) {
                    if let Step::SignalEvent { event, .. } | Step::WaitEvent { event, .. } = step
                        && *event == pair[1]
                    {
                        *event = pair[0];
                    }
                }
            });
        }
    }

    fn uses(&mut self, graph: &Graph) {
        let passes = self.plan.queues.iter().flat_map(|queue| queue.passes());
        for index in passes.flat_map(|pass| graph.passes()[pass.index()].use_indices()) {
            let (used, planned) = (graph.uses()[index], self.plan.uses[index]);
            self.place = format!("use {index}");
            for layout in
                other_layouts(planned.layout).filter(|_| matches!(used.range, Range::Image { .. }))
            {
                self.emit(Mutation::ChangeLayout, layout, |plan| plan.uses[index].layout = layout);
            }
            if matches!(used.access, Access::Color | Access::Depth | Access::DepthRead) {
                if planned.load != LoadOp::DontCare {
                    self.emit(Mutation::DropAttachmentOp, planned.load, |plan| {
                        plan.uses[index].load = LoadOp::DontCare
                    });
                }
                if planned.store != StoreOp::DontCare {
                    self.emit(Mutation::DropAttachmentOp, planned.store, |plan| {
                        plan.uses[index].store = StoreOp::DontCare
                    });
                }
            }
        }
    }

    fn resources(&mut self) {
        for (index, boundary) in self.plan.boundaries.iter().enumerate() {
            self.place = format!("boundary {index}");
            if matches!(boundary.range, Range::Image { .. }) {
                for layout in other_layouts(boundary.exit.layout) {
                    self.emit(Mutation::ChangeLayout, ("exit", layout), |plan| {
                        plan.boundaries[index].exit.layout = layout
                    });
                }
                if let Some(mut entry) = boundary.entry {
                    for layout in other_layouts(entry.layout) {
                        entry.layout = layout;
                        self.emit(Mutation::ChangeLayout, ("entry", layout), |plan| {
                            plan.boundaries[index].entry = Some(entry)
                        });
                    }
                }
            }
        }
        for (index, planned) in self.plan.resources.iter().enumerate() {
            self.place = format!("resource {index}");
            for flag in planned.usage.iter() {
                self.emit(Mutation::DropUsage, flag, |plan| {
                    plan.resources[index].usage = planned.usage.without(flag)
                });
            }
            if planned.concurrent {
                self.emit(Mutation::DropOwnership, (), |plan| {
                    plan.resources[index].concurrent = false
                });
            }
        }
        // Each transient moves onto the last few before it in its heap, which grows to hold it.
        let mut neighbours: HashMap<u32, Vec<u64>> = HashMap::new();
        for (index, placement) in self.plan.memory.placements.iter().enumerate() {
            self.place = format!("resource {}", placement.resource.0);
            let offsets = neighbours.entry(placement.heap).or_default();
            for &offset in
                offsets.iter().rev().take(4).filter(|&&offset| offset != placement.offset)
            {
                self.emit(Mutation::OverlapResources, offset, |plan| {
                    plan.memory.placements[index].offset = offset;
                    let heap = &mut plan.memory.heaps[placement.heap as usize];
                    heap.size = heap.size.max(offset + placement.size);
                });
            }
            offsets.push(placement.offset);
        }
    }
}

/// The range less its first or last part, along each axis.
fn smaller(range: Range) -> Vec<Range> {
    let shorter = |span: Span| {
        let ends = [span.first, span.first + 1].map(|first| Span::new(first, span.count - 1));
        ends.into_iter().filter(|span| span.count > 0)
    };
    match range {
        Range::Bytes { offset, size } => [offset, offset + 1]
            .map(|offset| Range::Bytes { offset, size: size - 1 })
            .into_iter()
            .filter(|_| size > 1)
            .collect(),
        Range::Image { aspects, mips, layers } => (aspects.iter().filter(|&one| one != aspects))
            .map(|aspects| Range::Image { aspects, mips, layers })
            .chain(shorter(mips).map(|mips| Range::Image { aspects, mips, layers }))
            .chain(shorter(layers).map(|layers| Range::Image { aspects, mips, layers }))
            .collect(),
    }
}
