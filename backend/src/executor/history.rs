//! History: pairs of objects that are known by name, and outlive plans.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use fenceline_graph::{Life, ResourceId, Usage};

use super::Executor;
use super::compiled::{Compiled, Role};
use super::slot::Kept;
use crate::error::Result;
use crate::program::place;
use crate::resource::create::Recipe;
use crate::resource::import::COPIES;
use crate::resource::{Object, same_shape};
use crate::{DeviceBuffer, DeviceImage, lock};

#[derive(Default)]
pub(crate) struct History {
    /// The next frame's current half, and its previous one.
    halves: Option<[Arc<Object>; 2]>,
    valid: bool,
}

/// A history resource that a graph declares.
pub(crate) struct HistoryUse {
    pub resource: ResourceId,
    /// `None` if the plan does not use it.
    pub role: Option<Role>,
    written: bool,
    history: Arc<Mutex<History>>,
}

/// Each history lasts while a cached plan declares it. Those of one name are told apart by their order.
#[derive(Default)]
pub(crate) struct Histories(HashMap<(String, usize), Weak<Mutex<History>>>);

impl Histories {
    /// Finds or starts the history of each such resource of a new plan.
    pub fn attach(&mut self, compiled: &mut Compiled) {
        self.0.retain(|_, history| history.strong_count() > 0);
        let graph = &compiled.graph;
        let mut written = vec![false; graph.resources().len()];
        for &(pass, _) in &compiled.program.passes {
            for used in graph.uses_of(pass) {
                written[used.resource.index()] |= used.access.is_write();
            }
        }
        let mut counts = HashMap::new();
        for (index, info) in graph.resources().iter().enumerate() {
            if info.desc.life() != Life::History {
                continue;
            }
            let (resource, written) = (ResourceId(index as u32), written[index]);
            let name = graph.resource_name(resource);
            let count = counts.entry(name).and_modify(|count| *count += 1).or_insert(0);
            let known = self.0.entry((name.to_owned(), *count)).or_default();
            let history = known.upgrade().unwrap_or_default();
            *known = Arc::downgrade(&history);
            let role = compiled.role(resource);
            compiled.histories.push(HistoryUse { resource, role, written, history });
            compiled.valid_history.resize(index + 1, false);
        }
    }

    fn all(&self) -> impl Iterator<Item = Arc<Mutex<History>>> {
        self.0.values().filter_map(Weak::upgrade)
    }

    pub fn bytes(&self) -> u64 {
        let halves = self.all().flat_map(|history| lock(&history).halves.clone()).flatten();
        halves.map(|half| half.allocated_bytes()).sum()
    }

    fn latest(&self, name: &str) -> Option<Arc<Object>> {
        let history = self.0.get(&(name.to_owned(), 0))?.upgrade()?;
        lock(&history).halves.as_ref().map(|halves| halves[1].clone())
    }
}

impl Compiled {
    /// Whether some history is read and not written. It does not swap then, as the plan takes it to.
    pub fn holds_history_still(&self) -> bool {
        self.histories.iter().any(|used| used.role.is_some() && !used.written)
    }

    pub fn swap_history(&self) {
        for used in self.histories.iter().filter(|used| used.written) {
            let mut history = lock(&used.history);
            history.valid = true;
            history.halves.iter_mut().for_each(|halves| halves.swap(0, 1));
        }
    }
}

impl Executor {
    /// The half of a history image that was written last, to [`download`](Self::download) or to import
    /// in a graph that does not declare that history. Later frames write to it again.
    pub fn history_image(&self, name: &str) -> Option<DeviceImage> {
        self.histories.latest(name).filter(|half| half.desc.as_image().is_some()).map(DeviceImage)
    }

    /// Like [`history_image`](Self::history_image), for a buffer.
    pub fn history_buffer(&self, name: &str) -> Option<DeviceBuffer> {
        let is_buffer =
            |half: &Arc<Object>| matches!(half.desc, fenceline_graph::ResourceDesc::Buffer(_));
        self.histories.latest(name).filter(is_buffer).map(DeviceBuffer)
    }

    /// Makes all history [invalid](crate::PassContext::history_valid) until it is next written: after a camera cut, say.
    pub fn invalidate_history(&mut self) {
        self.histories.all().for_each(|history| lock(&history).valid = false);
    }

    /// Makes the history that the current plan needs. A pair of the right shape keeps its contents,
    /// even if it must be made anew for other uses.
    #[cold]
    pub(super) fn create_history(&mut self) -> Result<()> {
        let compiled = &self.cache.plans[0];
        let (mut fresh, mut fills) = (Vec::new(), Vec::new());
        for used in compiled.histories.iter().filter(|used| used.role.is_some()) {
            let mut recipe = compiled.recipe(used.resource);
            // A buffer loses nothing by being concurrent, and then never has to be made anew for it.
            recipe.concurrent |= recipe.desc.as_image().is_none();
            recipe.usage |= COPIES;
            let old = lock(&used.history).halves.clone();
            let old = old.filter(|old| same_shape(&old[0].desc, &recipe.desc));
            if let Some([half, _]) = &old {
                if suits(half, &recipe) {
                    continue;
                }
                recipe.usage |= half.usage;
                recipe.concurrent |= half.concurrent;
            }
            let halves = [recipe.create(&self.device)?, recipe.create(&self.device)?];
            for (index, half) in halves.iter().enumerate() {
                fills.push((half.clone(), old.as_ref().map(|old| old[index].clone())));
            }
            let kept = old.is_some() && !recipe.usage.contains(Usage::STRUCTURE);
            fresh.push((used.history.clone(), halves, kept));
        }
        if !fills.is_empty() {
            self.with_helper(|helper| helper.fill(&fills))?;
        }
        for (history, halves, kept) in fresh {
            let mut history = lock(&history);
            history.valid &= kept;
            let old = history.halves.replace(halves);
            self.garbage.extend(old.into_iter().flatten().map(|half| half as Kept));
        }
        Ok(())
    }

    pub(super) fn bind_history(&mut self) -> Result<()> {
        let compiled = &mut *self.cache.plans[0];
        for index in 0..compiled.histories.len() {
            let used = &compiled.histories[index];
            let (resource, history) = (used.resource, lock(&used.history));
            let declared = &compiled.graph.resources()[resource.index()].desc;
            let halves = history.halves.clone().filter(|it| same_shape(&it[0].desc, declared));
            compiled.valid_history[resource.index()] = history.valid && halves.is_some();
            drop(history);
            if let (Some([current, previous]), true) = (halves, used.role.is_some()) {
                compiled.bind(place(resource, false), &current)?;
                compiled.bind(place(resource, true), &previous)?;
            }
        }
        Ok(())
    }
}

fn suits(object: &Object, recipe: &Recipe<'_>) -> bool {
    let shared = object.concurrent || object.device.0.sharing.len() == 1;
    object.usage.contains(recipe.usage) && (shared || !recipe.concurrent)
}
