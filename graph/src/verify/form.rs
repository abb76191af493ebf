//! Checks each step by itself: that what it names exists, and is legal on its queue.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use super::finding::{FindingKind as Kind, Place, Report};
use super::touch;
use crate::{
    Access, AccessMask, Dependency, EventId, FenceId, Graph, Layout, Life, PassId, Plan, Queue,
    Range, ResourceId, Scope, Stages, Step,
};

/// Returns whether each pass runs.
pub(super) fn check(graph: &Graph, plan: &Plan, report: &mut Report<'_>) -> Option<Vec<bool>> {
    if !plan.queues.iter().map(|queue| queue.kind).eq(plan.target.queues()) {
        report.plain(Kind::Malformed, "the plan must list each queue of its target once, in order");
    }
    for (noun, planned, declared) in [
        ("uses", plan.uses.len(), graph.uses().len()),
        ("resources", plan.resources.len(), graph.resources().len()),
    ] {
        if planned != declared {
            let problem = format_args!(
                "the plan has {planned} {noun} and the graph {declared}; it is for another graph"
            );
            report.plain(Kind::Malformed, problem);
        }
    }
    report.clean()?;

    let mut form = Form {
        graph,
        plan,
        report,
        place: Place::default(),
        ability: Queue::Graphics,
        runs: vec![false; graph.passes().len()],
        signalled: HashSet::new(),
        fences: HashMap::new(),
    };
    for queue in &plan.queues {
        form.queue(queue.kind, &queue.steps);
    }
    form.culling();
    for boundary in &plan.boundaries {
        form.place = Place::default();
        let mut queues = boundary.entry.iter().chain([&boundary.exit]).map(|state| state.queue);
        if !form.range(boundary.resource, &boundary.range, boundary.previous) {
            continue;
        }
        let life = graph.resources()[boundary.resource.index()].desc.life();
        if !matches!(life, Life::Imported | Life::History) {
            form.fault(Kind::Malformed, format_args!("a {life} resource has no boundary"));
        } else if queues.any(|queue| plan.target.family(queue).is_none()) {
            form.fault(Kind::Malformed, "a boundary names a queue that the target lacks");
        }
    }
    form.report.clean().map(|()| form.runs)
}

/// A fence's latest update.
struct Update {
    queue: Queue,
    step: usize,
    stages: Stages,
    /// How many passes of the queue come before the one that it belongs to.
    owner: usize,
    is_waited: bool,
}

struct Form<'a, 'g> {
    graph: &'a Graph,
    plan: &'a Plan,
    report: &'a mut Report<'g>,
    place: Place,
    ability: Queue,
    runs: Vec<bool>,
    signalled: HashSet<EventId>,
    fences: HashMap<FenceId, Update>,
}

impl Form<'_, '_> {
    fn fault(&mut self, kind: Kind, problem: impl Display) {
        self.report.add(kind, self.place, problem);
    }

    fn exists(&mut self, noun: &str, number: u32, count: usize) -> bool {
        let exists = (number as usize) < count;
        if !exists {
            self.fault(Kind::Malformed, format_args!("there is no {noun} {number}, only {count}"));
        }
        exists
    }

    fn queue(&mut self, queue: Queue, steps: &[Step]) {
        self.ability = touch::ability(&self.plan.target, queue);
        let total = steps.iter().filter(|step| matches!(step, Step::Pass { .. })).count();
        // An update belongs to the pass before it, unless the next pass's waits have begun.
        let (mut passes, mut follows_pass) = (0, false);
        for (index, step) in steps.iter().enumerate() {
            self.place = Place::of_step(queue, index);
            match *step {
                Step::Pass { pass } => {
                    (passes, follows_pass) = (passes + 1, true);
                    self.pass(pass, queue);
                }
                Step::UpdateFence { fence, stages } => {
                    let owner = passes - usize::from(follows_pass);
                    let update = Update { queue, step: index, stages, owner, is_waited: false };
                    self.update(fence, update);
                }
                Step::WaitFence { fence, ref dependencies } => {
                    follows_pass = false;
                    self.wait(fence, queue, (passes < total).then_some(passes), dependencies);
                }
                _ => self.other_step(step, queue),
            }
        }
        let open = self.fences.iter().filter(|(_, last)| last.queue == queue && !last.is_waited);
        if let Some((step, fence)) = open.map(|(fence, last)| (last.step, fence.0)).min() {
            self.place = Place::of_step(queue, step);
            self.fault(Kind::Fence, format_args!("nothing waits for this update of fence {fence}"));
        }
    }

    fn other_step(&mut self, step: &Step, queue: Queue) {
        let events = self.plan.events as usize;
        match *step {
            Step::Barrier { ref dependencies } => {
                dependencies.iter().for_each(|dependency| self.dependency(dependency, queue));
            }
            Step::SignalEvent { event, stages } => {
                self.device_stages(stages);
                if self.exists("event", event.0, events) && !self.signalled.insert(event) {
                    let problem = format_args!(
                        "event {} has a second producer, and either would release its waits",
                        event.0
                    );
                    self.fault(Kind::Event, problem);
                }
            }
            Step::WaitEvent { event, frames_back, stages, .. } => {
                self.device_stages(stages);
                self.exists("event", event.0, events);
                if frames_back > 2 {
                    self.fault(Kind::Malformed, "a wait can go at most two frames back");
                }
            }
            Step::WaitShared { event_use, stages } => {
                self.device_stages(stages);
                self.event_use(event_use, false);
            }
            Step::SignalShared { event_use } => self.event_use(event_use, true),
            Step::AcquireImage { resource, stages } => {
                self.device_stages(stages);
                self.image(resource, Life::Swapchain);
            }
            Step::Present { resource } => {
                self.image(resource, Life::Swapchain);
                if self.ability != Queue::Graphics {
                    self.fault(Kind::Illegal, "only the graphics family presents");
                }
            }
            Step::ReadBack { resource, layout } => {
                if self.image(resource, Life::Readback) && !self.can_copy(resource) {
                    self.fault(Kind::Illegal, "only the graphics family can copy this image");
                }
                if !matches!(layout, Layout::TransferSrc | Layout::General) {
                    self.fault(Kind::Layout, format_args!("a copy cannot read layout {layout}"));
                }
            }
            Step::Pass { .. } | Step::UpdateFence { .. } | Step::WaitFence { .. } => {}
        }
    }

    fn pass(&mut self, pass: PassId, queue: Queue) {
        if !self.exists("pass", pass.0, self.runs.len()) {
            return;
        }
        self.place.later = Some(pass);
        let name = self.graph.pass_name(pass);
        if std::mem::replace(&mut self.runs[pass.index()], true) {
            return self.fault(Kind::Culling, format_args!("pass {name:?} runs twice"));
        }
        let is_coarse = self.ability == Queue::Transfer && self.plan.target.coarse_transfers;
        let cannot_copy = self.graph.uses_of(pass).iter().any(|used| {
            let is_image = matches!(used.range, Range::Image { .. });
            (matches!(used.access, Access::CopySrc | Access::CopyDst)
                && !self.can_copy(used.resource))
                || (is_coarse && is_image && used.access == Access::CopyDst && !used.discard)
        });
        if cannot_copy
            || !self.graph.passes()[pass.index()].kind.runs_on(self.ability)
            || !self.ability.stages().contains(self.graph.stages_of(pass))
        {
            self.fault(Kind::Illegal, format_args!("the {queue} queue cannot run pass {name:?}"));
        }
    }

    /// Copies of depth, stencil and multisampled images need a graphics family.
    fn can_copy(&self, resource: ResourceId) -> bool {
        let image = self.graph.resources()[resource.index()].desc.as_image();
        self.ability == Queue::Graphics
            || image.is_none_or(|image| image.samples == 1 && !image.format.is_depth_or_stencil())
    }

    fn update(&mut self, fence: FenceId, update: Update) {
        self.device_stages(update.stages);
        self.exists("fence", fence.0, self.plan.fences as usize);
        let queue = update.queue;
        let problem = match self.fences.insert(fence, update) {
            Some(last) if last.queue != queue => "is used on two queues; that takes an event",
            Some(last) if !last.is_waited => "is updated again before anything waits for it",
            _ => return,
        };
        self.fault(Kind::Fence, format_args!("fence {} {problem}", fence.0));
    }

    fn wait(&mut self, fence: FenceId, queue: Queue, owner: Option<usize>, all: &[Dependency]) {
        let sources = all.iter().fold(Stages::NONE, |stages, each| stages | each.src.stages);
        let problem = match self.fences.get_mut(&fence) {
            None => Some("is waited for before its queue updates it"),
            Some(last) if last.queue != queue => Some("is used on two queues; that takes an event"),
            Some(last) => {
                last.is_waited = true;
                if Some(last.owner) == owner {
                    Some("is updated and then waited for by one pass, which can deadlock")
                } else {
                    (!touch::and_earlier(last.stages).contains(sources.without(Stages::HOST)))
                        .then_some("is updated after fewer stages than its wait has as source")
                }
            }
        };
        if let Some(problem) = problem {
            self.fault(Kind::Fence, format_args!("fence {} {problem}", fence.0));
        }
        for dependency in all {
            self.dependency(dependency, queue);
            // VUID-vkCmdSetEvent2-srcStageMask-09391 and -dstStageMask-09392.
            self.device_stages(dependency.src.stages | dependency.dst.stages);
            if dependency.transfer.is_some() {
                self.fault(Kind::Illegal, "an ownership transfer needs a barrier, not a fence");
            }
        }
    }

    fn dependency(&mut self, dependency: &Dependency, queue: Queue) {
        (self.place.resource, self.place.range) = (None, None);
        let moves = dependency.changes_layout() || dependency.transfer.is_some();
        match dependency.resource {
            Some(resource) if !self.range(resource, &dependency.range, dependency.previous) => {}
            None if moves => self.fault(Kind::Malformed, "a layout or owner needs a resource"),
            _ if !dependency.changes_layout() => {}
            _ if matches!(dependency.range, Range::Bytes { .. }) => {
                self.fault(Kind::Layout, "only an image has a layout");
            }
            // VUID-VkImageMemoryBarrier2-newLayout-01198.
            _ if dependency.new_layout == Layout::Undefined => {
                self.fault(Kind::Layout, "no barrier can change a layout to undefined");
            }
            _ => {}
        }
        self.scope(dependency.src);
        self.scope(dependency.dst);
        if let Some(transfer) = dependency.transfer {
            let [from, to, own] =
                [transfer.from, transfer.to, queue].map(|queue| self.plan.target.family(queue));
            if from.is_none() || to.is_none() || (from != to && own != from && own != to) {
                let problem = format_args!(
                    "this queue has no part in a transfer from the {} queue to the {} queue",
                    transfer.from, transfer.to
                );
                self.fault(Kind::Ownership, problem);
            }
        }
    }

    fn range(&mut self, resource: ResourceId, range: &Range, previous: bool) -> bool {
        if !self.exists("resource", resource.0, self.graph.resources().len()) {
            return false;
        }
        (self.place.resource, self.place.range) = (Some(resource), Some(*range));
        let desc = &self.graph.resources()[resource.index()].desc;
        let problem = if !desc.whole().contains(range) || !range.overlaps(range) {
            "the range is empty, or outside the resource"
        } else if previous && desc.life() != Life::History {
            "only a history resource has a previous half"
        } else {
            return true;
        };
        self.fault(Kind::Malformed, problem);
        false
    }

    fn image(&mut self, resource: ResourceId, life: Life) -> bool {
        if !self.exists("resource", resource.0, self.graph.resources().len()) {
            return false;
        }
        self.place.resource = Some(resource);
        let image = self.graph.resources()[resource.index()].desc.as_image();
        let fits = image.is_some_and(|image| image.life == life);
        if !fits {
            self.fault(Kind::Illegal, format_args!("this step needs a {life} image"));
        }
        fits
    }

    fn event_use(&mut self, index: u32, signal: bool) {
        let uses = self.graph.event_uses();
        if self.exists("use of a shared event", index, uses.len())
            && uses[index as usize].signal != signal
        {
            self.fault(Kind::Event, "the step mixes up a shared event's wait and signal");
        }
    }

    fn stages(&mut self, stages: Stages, allowed: Stages) {
        let illegal = stages.without(allowed);
        if !illegal.is_empty() {
            self.fault(Kind::Illegal, format_args!("this step cannot have stage {illegal}"));
        }
    }

    fn device_stages(&mut self, stages: Stages) {
        self.stages(stages, self.ability.stages().without(Stages::HOST));
    }

    /// VUID-VkMemoryBarrier2-srcAccessMask-03900 and those after it.
    fn scope(&mut self, scope: Scope) {
        self.stages(scope.stages, self.ability.stages());
        let stages = touch::working(scope.stages, self.ability) | (scope.stages & Stages::HOST);
        let named = scope.access.without(AccessMask::MEMORY_READ | AccessMask::MEMORY_WRITE);
        for access in named.iter() {
            if touch::in_scope(Scope::new(stages, access)) == 0 {
                let problem = format_args!("no stage of {} makes access {access}", scope.stages);
                self.fault(Kind::Illegal, problem);
            }
        }
    }

    /// A pass that feeds another is not checked here: without it, the other finds the wrong contents.
    fn culling(&mut self) {
        self.place = Place::default();
        let graph = self.graph;
        let mut signals = vec![false; self.runs.len()];
        for pass in graph.event_uses().iter().filter(|used| used.signal).flat_map(|used| used.pass)
        {
            signals[pass.index()] = true;
        }
        let absent: Vec<PassId> = (0..self.runs.len() as u32)
            .map(PassId)
            .filter(|pass| !self.runs[pass.index()])
            .collect();
        for &pass in &absent {
            let lasting = graph.uses_of(pass).iter().find(|used| {
                used.access.is_write()
                    && graph.resources()[used.resource.index()].desc.life().outlives_frame()
            });
            let reason = match lasting {
                Some(_) => "it writes this, which outlives the frame",
                None if graph.passes()[pass.index()].keep => "it is marked keep",
                None if signals[pass.index()] => "it signals a shared event",
                None if self.plan.culled.binary_search(&pass).is_err() => "it is not culled",
                None => continue,
            };
            let resource = lasting.map(|used| used.resource);
            self.place = Place { later: Some(pass), resource, ..Place::default() };
            let name = graph.pass_name(pass);
            self.fault(Kind::Culling, format_args!("pass {name:?} does not run, though {reason}"));
        }
        if absent != self.plan.culled && self.report.clean().is_some() {
            self.fault(Kind::Culling, "the culled passes must be those that do not run, ascending");
        }
    }
}
