//! How steps, dependencies and quantities are put into words.

use super::View;
use super::links::Spot;
use crate::{Dependency, Hazard, PassId, Range, ResourceId, Scope, Stages, Step};

/// Names for several stages together, the larger first. Frame files take them too.
pub(crate) const STAGE_GROUPS: &[(Stages, &str)] = &[
    (Stages::GRAPHICS, "all_graphics"),
    (Stages::PRE_RASTER, "pre_raster"),
    (Stages::DEPTH_TESTS, "depth_tests"),
];

/// The names of the stages in pipeline order, with one name for each whole group.
pub(crate) fn stage_names(mut rest: Stages) -> Vec<&'static str> {
    let mut names = Vec::new();
    while let Some(first) = rest.iter().next() {
        let mut choices = STAGE_GROUPS.iter().chain(Stages::NAMED);
        let Some(&(taken, name)) =
            choices.find(|(set, _)| set.contains(first) && rest.contains(*set))
        else {
            break;
        };
        names.push(name);
        rest = rest.without(taken);
    }
    names
}

pub(super) fn stages(stages: Stages) -> String {
    if stages.is_empty() { "none".to_owned() } else { stage_names(stages).join("+") }
}

pub(super) fn scope(scope: Scope) -> String {
    let stages = stages(scope.stages);
    if scope.access.is_empty() { stages } else { format!("{stages}({})", scope.access) }
}

/// "1 heap", "2 heaps", "2 passes".
pub(super) fn count(number: usize, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}

pub(super) fn bytes(bytes: u64) -> String {
    const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    match bytes.checked_ilog2().unwrap_or(0) / 10 {
        0 => format!("{bytes} B"),
        unit => {
            format!("{:.1} {}", bytes as f64 / (1u64 << (10 * unit)) as f64, UNITS[unit as usize])
        }
    }
}

pub(super) fn time(microseconds: f64) -> String {
    if microseconds < 1000.0 {
        format!("{microseconds:.0} us")
    } else {
        format!("{:.2} ms", microseconds / 1000.0)
    }
}

/// The distinct items, with a count in place of all but the first few.
pub(super) fn few<S: AsRef<str> + PartialEq>(items: impl Iterator<Item = S>) -> String {
    const SHOWN: usize = 6;
    let mut shown: Vec<S> = Vec::new();
    let mut more = false;
    for item in items {
        if !shown.contains(&item) {
            more = shown.len() == SHOWN;
            if more {
                break;
            }
            shown.push(item);
        }
    }
    let list = shown.iter().map(S::as_ref).collect::<Vec<_>>().join(", ");
    if more { list + " and more" } else { list }
}

fn frames_ago(frames_back: u8) -> String {
    match frames_back {
        0 => String::new(),
        1 => " (last frame)".to_owned(),
        frames => format!(" ({frames} frames ago)"),
    }
}

/// Whether a wait for an event happens to cover this reason, which is about another frame than its signal.
pub(super) fn is_by_the_way(step: &Step, reason: &Dependency) -> bool {
    matches!(step, Step::WaitEvent { frames_back, .. } if *frames_back != reason.frames_back)
}

impl View<'_> {
    pub(super) fn step(&self, spot: Spot) -> &Step {
        &self.plan.queues[spot.queue].steps[spot.step]
    }

    /// A resource, with its range if that is not the whole.
    pub(super) fn part(&self, resource: ResourceId, range: Range, previous: bool) -> String {
        let (label, range) =
            (self.labels.resource(resource), self.range(resource, range, previous));
        if range.is_empty() { label.to_owned() } else { format!("{label}[{range}]") }
    }

    /// Whatever sets a range apart from the whole resource.
    pub(super) fn range(&self, resource: ResourceId, range: Range, previous: bool) -> String {
        let mut details = Vec::new();
        if previous {
            details.push("previous".to_owned());
        }
        match (range, self.graph.resources.get(resource.index()).map(|info| info.desc.whole())) {
            (_, Some(whole)) if whole == range || range == Range::EMPTY => {}
            (
                Range::Image { aspects, mips, layers },
                Some(Range::Image { aspects: all, mips: m, layers: l }),
            ) => {
                if aspects != all {
                    details.push(aspects.to_string());
                }
                for (noun, span, whole) in [("mip", mips, m), ("layer", layers, l)] {
                    if span != whole {
                        details.push(format!(
                            "{noun}{} {span}",
                            if span.count == 1 { "" } else { "s" }
                        ));
                    }
                }
            }
            _ => details.push(range.to_string()),
        }
        details.join(", ")
    }

    /// What a dependency is about.
    pub(super) fn subject(&self, dependency: &Dependency) -> String {
        match dependency.resource {
            Some(resource) => self.part(resource, dependency.range, dependency.previous),
            None => "all memory".to_owned(),
        }
    }

    /// Why there is a dependency, and between which passes.
    pub(super) fn cause(&self, dependency: &Dependency) -> String {
        let hazard = match dependency.hazard {
            Hazard::Aliasing => "takes over memory".to_owned(),
            Hazard::Retire => "gives up memory".to_owned(),
            Hazard::Explicit => "explicit order".to_owned(),
            other => other.name().replace('_', " "),
        };
        let (label, ago) = (|pass| self.labels.pass(pass), frames_ago(dependency.frames_back));
        match (dependency.from, dependency.to) {
            (Some(from), Some(to)) => format!("{hazard}, {}{ago} -> {}", label(from), label(to)),
            (Some(from), None) => format!("{hazard}, after {}{ago}", label(from)),
            (None, Some(to)) => format!("{hazard}, for {}", label(to)),
            (None, None) => hazard,
        }
    }

    /// What a barrier or fence wait does for a dependency: its scopes, layouts and change of owner.
    pub(super) fn effects(&self, spot: Spot, dependency: &Dependency) -> Vec<String> {
        if let Step::WaitEvent { .. } = self.step(spot) {
            return Vec::new();
        }
        let reach =
            if dependency.global && dependency.resource.is_some() { ", all memory" } else { "" };
        let mut effects =
            vec![format!("{} -> {}{reach}", scope(dependency.src), scope(dependency.dst))];
        if dependency.changes_layout() {
            effects.push(format!("{} -> {}", dependency.old_layout, dependency.new_layout));
        }
        effects.extend(self.change_of_owner(spot, dependency));
        effects
    }

    pub(super) fn change_of_owner(&self, spot: Spot, dependency: &Dependency) -> Option<String> {
        let transfer = dependency.transfer?;
        Some(if transfer.to == self.plan.queues[spot.queue].kind {
            format!("acquire from {}", transfer.from)
        } else {
            format!("release to {}", transfer.to)
        })
    }

    pub(super) fn dependency(&self, spot: Spot, dependency: &Dependency) -> String {
        let mut parts = vec![format!("{}: {}", self.subject(dependency), self.cause(dependency))];
        parts.extend(self.effects(spot, dependency));
        parts.join(" | ")
    }

    /// The passes that an update or signal is for, and the resources.
    fn purpose(&self, spot: Spot) -> String {
        let waits = &self.links.at(spot).waits;
        let waiter = |&wait: &Spot| {
            let after = self.links.at(wait).after;
            let name = match after {
                Some(pass) => self.labels.pass(pass).to_owned(),
                None => format!("the end of {}", self.plan.queues[wait.queue].kind),
            };
            match self.step(wait) {
                Step::WaitEvent { frames_back: 1, .. } => name + " (next frame)",
                Step::WaitEvent { frames_back: frames @ 2.., .. } => {
                    format!("{name} ({frames} frames on)")
                }
                _ => name,
            }
        };
        // A wait for an event also lists what it happens to cover, which is not what the signal is for.
        let producer = self.links.at(spot).before;
        let reasons = waits.iter().flat_map(|&wait| {
            let step = self.step(wait);
            let is_fence = matches!(step, Step::WaitFence { .. });
            let is_direct = move |why: &Dependency| {
                is_fence || (why.from == producer && !is_by_the_way(step, why))
            };
            step.dependencies().iter().map(move |why| (why, is_direct(why)))
        });
        let has_direct = reasons.clone().any(|(_, is_direct)| is_direct);
        let resources = reasons
            .filter_map(|(why, is_direct)| why.resource.filter(|_| is_direct || !has_direct));
        let resources = few(resources.map(|id| self.labels.resource(id)));
        match (few(waits.iter().map(waiter)), resources) {
            (waiters, _) if waiters.is_empty() => "for no wait".to_owned(),
            (waiters, resources) if resources.is_empty() => format!("for {waiters}"),
            (waiters, resources) => format!("for {waiters}: {resources}"),
        }
    }

    /// Where the update or signal of a wait stands.
    fn origin(&self, wait: Spot) -> String {
        let Some(source) = self.links.at(wait).source else { return "nowhere".to_owned() };
        let queue = self.plan.queues[source.queue].kind;
        match self.links.at(source).before.map(|pass| self.labels.pass(pass)) {
            Some(pass) if source.queue == wait.queue => pass.to_owned(),
            Some(pass) => format!("{pass} on {queue}"),
            None => format!("the start of {queue}"),
        }
    }

    fn shared_event(&self, event_use: u32) -> String {
        let Some(used) = self.graph.event_uses.get(event_use as usize) else {
            return "(unknown)".to_owned();
        };
        format!("{} = {}", self.labels.event(used.event), used.value)
    }

    /// A step in one line, without its dependencies.
    pub(super) fn heading(&self, spot: Spot) -> String {
        let resource = |id: &ResourceId| self.labels.resource(*id);
        let pass = |words: &str, pass: Option<PassId>| {
            pass.map_or(String::new(), |pass| format!("{words} {}", self.labels.pass(pass)))
        };
        let link = self.links.at(spot);
        match self.step(spot) {
            Step::Pass { pass } => format!("pass {}", self.labels.pass(*pass)),
            Step::Barrier { .. } => "barrier".to_owned(),
            Step::UpdateFence { fence, stages: after } => {
                format!("update fence {} after {}, {}", fence.0, stages(*after), self.purpose(spot))
            }
            Step::WaitFence { fence, .. } => {
                format!("wait fence {} from {}", fence.0, self.origin(spot))
            }
            Step::SignalEvent { event, stages: after } => {
                format!("signal event {} after {}, {}", event.0, stages(*after), self.purpose(spot))
            }
            Step::WaitEvent { event, frames_back, stages: before, .. } => {
                let (origin, ago) = (self.origin(spot), frames_ago(*frames_back));
                format!("wait event {} from {origin}{ago}, before {}", event.0, stages(*before))
            }
            Step::WaitShared { event_use, stages: before } => {
                let (event, purpose) = (self.shared_event(*event_use), pass(", for", link.after));
                format!("wait shared event {event}, before {}{purpose}", stages(*before))
            }
            Step::SignalShared { event_use } => {
                format!(
                    "signal shared event {}{}",
                    self.shared_event(*event_use),
                    pass(", after", link.before)
                )
            }
            Step::AcquireImage { resource: id, stages: before } => {
                format!(
                    "acquire image {}, before {}{}",
                    resource(id),
                    stages(*before),
                    pass(", for", link.after)
                )
            }
            Step::Present { resource: id } => format!("present {}", resource(id)),
            Step::ReadBack { resource: id, layout } => {
                format!("read back {} in {layout}", resource(id))
            }
        }
    }

    /// Each attachment of a pass, with its load and store ops.
    pub(super) fn attachments(&self, pass: PassId) -> Vec<String> {
        let indices = self.graph.passes.get(pass.index()).map_or(0..0, |info| info.use_indices());
        let uses =
            indices.filter_map(|index| Some((&self.graph.uses[index], self.plan.uses.get(index)?)));
        uses.filter(|(used, _)| used.access.is_attachment())
            .map(|(used, planned)| {
                let part = self.part(used.resource, used.range, used.previous);
                match used.access {
                    crate::Access::Resolve => format!("{part} (resolve)"),
                    _ => format!("{part} ({}/{})", planned.load, planned.store),
                }
            })
            .collect()
    }
}
