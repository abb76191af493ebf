//! A graph's plan and program, with the objects that they name.

use std::ops::Range;
use std::sync::Arc;

use fenceline_graph::{Graph, Life, Options, Plan, ResourceId, Resting};

use super::history::HistoryUse;
use super::slot::Kept;
use crate::error::Result;
use crate::program::{Program, place};
use crate::resource::Object;
use crate::resource::create::Recipe;
use crate::resource::memory::Block;
use crate::timeline::Values;
use crate::{Device, FencePolicy, Settings, unique_id};

pub(crate) struct Compiled {
    pub id: u64,
    pub graph: Graph,
    pub options: Options,
    pub fences: FencePolicy,
    pub plan: Plan,
    pub program: Program,
    /// By [`place`]. The program is patched with exactly these.
    pub objects: Vec<Option<Arc<Object>>>,
    /// The heaps that its transients lie in, each with the bytes that it needs. `None` while it has no transients made.
    pub heaps: Option<Vec<(Arc<Block>, u64)>>,
    pub imports: Vec<Role>,
    /// Whether each frame leaves every import as the next one wants it.
    pub periodic: bool,
    /// The imports that the graph says how each frame finds.
    pub stated: Vec<ResourceId>,
    pub histories: Vec<HistoryUse>,
    /// By resource. Empty without history.
    pub valid_history: Vec<bool>,
    pub uploads: Vec<Ring>,
    pub readbacks: Vec<Ring>,
    pub swapchains: Vec<ResourceId>,
    /// The index of the last frame that ran it.
    pub last_frame: u64,
    /// The timelines' values once its frames so far are done.
    pub ends: Values,
    /// Where the timelines stood before each of its last two frames, if nothing came between those and the next.
    pub earlier: [Option<Values>; 2],
}

/// An import or a history resource that the plan uses.
pub(crate) struct Role {
    pub resource: ResourceId,
    /// Its entries in [`Plan::boundaries`].
    pub boundaries: Range<usize>,
}

/// The objects of a resource that frames in flight do not share, made as they are needed.
pub(crate) struct Ring {
    pub resource: ResourceId,
    /// A readback image's entry in the program's copies.
    pub copy: Option<usize>,
    /// For each turn, the objects of the resource's two places.
    pub turns: Vec<[Option<Arc<Object>>; 2]>,
}

/// Whether a range that rests as `found` needs no barrier to be as `wanted`.
pub(super) fn agrees(device: &Device, concurrent: bool, found: Resting, wanted: Resting) -> bool {
    found.layout == wanted.layout
        && (concurrent || device.queue(found.queue).family == device.queue(wanted.queue).family)
}

impl Compiled {
    pub fn new(device: &Device, graph: &Graph, settings: &Settings) -> Result<Self> {
        let mut refusal = None;
        let plan = graph.compile_for_device(device.target(), &settings.options, &mut |request| {
            let recipe = Recipe {
                name: graph.resource_name(request.resource),
                desc: *request.desc,
                usage: request.usage,
                concurrent: request.concurrent,
            };
            recipe.needs(device).unwrap_or_else(|error| {
                refusal.get_or_insert(error);
                request.estimate()
            })
        });
        let plan = match refusal {
            Some(error) => return Err(error),
            None => plan?,
        };
        let mut this = Self {
            id: unique_id(),
            graph: graph.clone(),
            options: settings.options,
            fences: settings.fences,
            program: Program::new(device, graph, &plan, settings.fences)?,
            plan,
            objects: vec![None; 2 * graph.resources().len()],
            heaps: None,
            imports: Vec::new(),
            periodic: true,
            stated: Vec::new(),
            histories: Vec::new(),
            valid_history: Vec::new(),
            uploads: Vec::new(),
            readbacks: Vec::new(),
            swapchains: Vec::new(),
            last_frame: 0,
            ends: [0; 3],
            earlier: [None; 2],
        };
        this.sort_resources(device);
        Ok(this)
    }

    /// Lists the resources that the plan uses, by life. History is listed by [`Histories`](super::history::Histories).
    fn sort_resources(&mut self, device: &Device) {
        let mut copies = vec![None; self.graph.resources().len()];
        for (index, copy) in self.program.copies.iter().enumerate() {
            copies[copy.resource.index()] = Some(index);
        }
        for (index, info) in self.graph.resources().iter().enumerate() {
            let resource = ResourceId(index as u32);
            let Some(role) = self.role(resource) else { continue };
            let ring = Ring { resource, copy: copies[index], turns: Vec::new() };
            match info.desc.life() {
                Life::Imported => {
                    let concurrent = self.plan.resources[index].concurrent;
                    self.periodic &= info.arrives.is_some()
                        || self.plan.boundaries[role.boundaries.clone()].iter().all(|it| {
                            it.entry.is_none_or(|entry| agrees(device, concurrent, it.exit, entry))
                        });
                    self.stated.extend(info.arrives.map(|_| resource));
                    self.imports.push(role);
                }
                Life::Upload => self.uploads.push(ring),
                Life::Readback => self.readbacks.push(ring),
                Life::Swapchain => self.swapchains.push(resource),
                _ => {}
            }
        }
    }

    /// `None` if the plan does not use the resource.
    pub fn role(&self, resource: ResourceId) -> Option<Role> {
        let all = &self.plan.boundaries;
        let boundaries = all.partition_point(|it| it.resource < resource)
            ..all.partition_point(|it| it.resource <= resource);
        let used = !self.plan.resources[resource.index()].usage.is_empty()
            || self.program.names(place(resource, false));
        (used || !boundaries.is_empty()).then_some(Role { resource, boundaries })
    }

    pub fn recipe(&self, resource: ResourceId) -> Recipe<'_> {
        let (planned, desc) =
            (self.plan.resources[resource.index()], self.graph.resources()[resource.index()].desc);
        Recipe {
            name: self.graph.resource_name(resource),
            desc,
            usage: planned.usage | desc.extra_usage(),
            concurrent: planned.concurrent,
        }
    }

    /// Whether a frame that follows one of this plan needs no look at its imports.
    pub fn imports_need_nothing(&self) -> bool {
        let mut stated = self.stated.iter().flat_map(|&it| &self.objects[place(it, false)]);
        self.periodic && stated.all(|object| object.is_exposed())
    }

    pub fn shares_heaps(&self) -> bool {
        self.heaps.as_ref().is_some_and(|heaps| !heaps.is_empty())
    }

    /// Whether `object` is already at `place`.
    #[inline]
    pub fn has(&self, place: usize, object: &Arc<Object>) -> bool {
        self.objects[place].as_ref().is_some_and(|bound| Arc::ptr_eq(bound, object))
    }

    /// Puts `object` at `place`. The one that was there must be held elsewhere while frames use it.
    pub fn bind(&mut self, place: usize, object: &Arc<Object>) -> Result<()> {
        if !self.has(place, object) {
            // Nothing counts as bound if the patch stops half-way.
            self.objects[place] = None;
            self.program.patch(place, object)?;
            self.objects[place] = Some(object.clone());
        }
        Ok(())
    }

    pub fn unbind(&mut self, place: usize, garbage: &mut Vec<Kept>) {
        garbage.extend(self.objects[place].take().map(|object| object as Kept));
    }

    /// Lets go of the objects that are not its own, when another plan takes over.
    pub fn unbind_shared(&mut self, garbage: &mut Vec<Kept>) {
        let imports = self.imports.iter().map(|role| role.resource);
        let histories = self.histories.iter().map(|history| history.resource);
        for resource in imports.chain(histories).chain(self.swapchains.iter().copied()) {
            let places = &mut self.objects[place(resource, false)..=place(resource, true)];
            garbage.extend(places.iter_mut().filter_map(|it| Some(it.take()? as Kept)));
        }
    }

    /// Lets go of every object. They are made again if it runs again.
    pub fn release(&mut self, garbage: &mut Vec<Kept>) {
        let rings = self.uploads.iter_mut().chain(&mut self.readbacks);
        let turns = rings.flat_map(|ring| ring.turns.drain(..)).flatten();
        let objects = self.objects.iter_mut().map(Option::take).chain(turns);
        garbage.extend(objects.filter_map(|object| Some(object? as Kept)));
        (self.heaps, self.earlier) = (None, [None; 2]);
    }
}
