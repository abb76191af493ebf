//! Giving the current plan this frame's objects.

use std::sync::Arc;

use fenceline_graph::{BufferDesc, Graph, Layout, Life, ResourceDesc, ResourceId, Usage};

use super::Executor;
use super::compiled::Compiled;
use super::readback::Readback;
use crate::error::Result;
use crate::frame::{Binding, Parts};
use crate::program::place;
use crate::resource::create::Recipe;
use crate::resource::{Object, same_shape};
use crate::{Device, Features, RunError};

/// `a 4x4x1 R8_UNORM 2d image with ...`, or `a buffer of 16 bytes`.
fn shape(desc: &ResourceDesc) -> String {
    match desc.as_image() {
        Some(image) => format!(
            "a {} {} image of size {:?} with {} mips, {} layers and {} samples",
            image.dimension, image.format, image.size, image.mips, image.layers, image.samples
        ),
        None => format!("a {} of {} bytes", desc.noun(), desc.packed_bytes().unwrap_or(0)),
    }
}

/// What an image lacks to be put in `layout` (VUID-VkImageMemoryBarrier2-oldLayout-01208 to -01213).
fn lack(object: &Object, layout: Layout) -> Option<String> {
    let format = object.desc.as_image()?.format;
    let any_of = match layout {
        Layout::Attachment => Usage::ATTACHMENT,
        Layout::ReadOnly if format.is_depth_or_stencil() => Usage::SAMPLED | Usage::ATTACHMENT,
        Layout::ReadOnly => Usage::SAMPLED,
        Layout::TransferSrc => Usage::COPY_SRC,
        Layout::TransferDst => Usage::COPY_DST,
        Layout::Present
            if object.is_owned() || !object.device.features().contains(Features::SWAPCHAIN) =>
        {
            return Some("is no swapchain's image; state another layout".to_owned());
        }
        _ => return None,
    };
    (!object.usage.intersects(any_of))
        .then(|| format!("was not created for {any_of}; add that to its description's `usage`"))
}

fn check_import(
    device: &Device,
    graph: &Graph,
    id: ResourceId,
    wanted: &Recipe<'_>,
    object: &Object,
) -> Result<()> {
    let refuse = |text: String| Err(RunError::about(graph, id, text));
    let name = &object.name;
    if object.device != *device {
        return refuse(format!("{name:?} belongs to another device; make it on this one"));
    }
    if !same_shape(&wanted.desc, &object.desc) {
        let (declared, found) = (shape(&wanted.desc), shape(&object.desc));
        return refuse(format!(
            "it is declared as {declared}, but {name:?} is {found}; bind one that matches"
        ));
    }
    let missing = wanted.usage.without(object.usage);
    if !missing.is_empty() {
        return refuse(format!(
            "{name:?} was not created for {missing}; add that to its description's `usage`"
        ));
    }
    let info = &graph.resources()[id.index()];
    // The engine vouches for how an object that it has the handle of arrives.
    let arrives = info.arrives.filter(|_| !object.is_exposed());
    for layout in arrives.iter().chain(&info.leaves).map(|state| state.layout) {
        if let Some(lack) = lack(object, layout) {
            return refuse(format!("its state has the layout `{layout}`, but {name:?} {lack}"));
        }
    }
    if wanted.concurrent && !object.concurrent && device.0.sharing.len() > 1 {
        return refuse(format!(
            "it is declared concurrent, but {name:?} is not; create it concurrent"
        ));
    }
    Ok(())
}

impl Compiled {
    /// The objects of one turn of an upload or readback, which it also binds.
    fn bind_turn(
        &mut self,
        device: &Device,
        upload: bool,
        index: usize,
        turn: usize,
    ) -> Result<Arc<Object>> {
        let ring = if upload { &self.uploads[index] } else { &self.readbacks[index] };
        let (resource, copy) = (ring.resource, ring.copy);
        let mut objects = ring.turns.get(turn).cloned().unwrap_or_default();
        if objects[0].is_none() {
            let recipe = self.recipe(resource);
            objects[0] = Some(recipe.create(device)?);
            if let Some(copy) = copy {
                let size = self.program.copies[copy].packing.buffer_size;
                let desc = ResourceDesc::Buffer(BufferDesc::new(size).life(Life::Readback));
                let recipe = Recipe { desc, usage: Usage::COPY_DST, concurrent: false, ..recipe };
                objects[1] = Some(recipe.create(device)?);
            }
            let ring = if upload { &mut self.uploads[index] } else { &mut self.readbacks[index] };
            ring.turns.resize(ring.turns.len().max(turn + 1), Default::default());
            ring.turns[turn] = objects.clone();
        }
        for (object, second) in objects.iter().zip([false, true]) {
            object.iter().try_for_each(|object| self.bind(place(resource, second), object))?;
        }
        Ok(objects.into_iter().flatten().next_back().expect("it was just made"))
    }
}

impl Executor {
    /// Binds the imports, and says whether any has changed.
    pub(super) fn bind_imports(&mut self, parts: &Parts) -> Result<bool> {
        let compiled = &mut *self.cache.plans[0];
        let mut changed = false;
        for index in 0..compiled.imports.len() {
            let resource = compiled.imports[index].resource;
            let Binding::Object(object) = parts.binding(resource) else {
                let text = "it is imported, but nothing is bound to it; declare it with \
                            `Frame::import`, or call `Frame::bind`";
                return Err(RunError::about(&parts.graph, resource, text));
            };
            if !compiled.has(place(resource, false), object) {
                check_import(
                    &self.device,
                    &parts.graph,
                    resource,
                    &compiled.recipe(resource),
                    object,
                )?;
                compiled.unbind(place(resource, false), &mut self.garbage);
                compiled.bind(place(resource, false), object)?;
                changed = true;
            }
        }
        Ok(changed)
    }

    pub(super) fn bind_uploads(&mut self, parts: &Parts) -> Result<()> {
        let turn = self.slot_index();
        let compiled = &mut *self.cache.plans[0];
        for index in 0..compiled.uploads.len() {
            let resource = compiled.uploads[index].resource;
            let refuse = |text: String| Err(RunError::about(&parts.graph, resource, text));
            let &Binding::Upload { start, length, .. } = parts.binding(resource) else {
                return refuse("it has no bytes; give it some with `Frame::set_upload`".to_owned());
            };
            let buffer = compiled.bind_turn(&self.device, true, index, turn)?;
            let size = buffer.desc.packed_bytes().unwrap_or(0);
            if length as u64 > size {
                return refuse(format!(
                    "it holds {size} bytes but was given {length}; declare it larger"
                ));
            }
            let bytes = &parts.bytes[start..][..length];
            // SAFETY: the buffer is mapped and large enough, and the last frame of this turn is done.
            unsafe { buffer.mapped().as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), length) };
        }
        Ok(())
    }

    pub(super) fn bind_readbacks(&mut self) -> Result<()> {
        let turn = (self.frame % self.results.len() as u64) as usize;
        let (compiled, results) = (&mut *self.cache.plans[0], &mut self.results[turn]);
        results.frame = None;
        results.readbacks.clear();
        for index in 0..compiled.readbacks.len() {
            let buffer = compiled.bind_turn(&self.device, false, index, turn)?;
            let ring = &compiled.readbacks[index];
            let packing = ring.copy.map(|copy| compiled.program.copies[copy].packing.clone());
            results.readbacks.push(Readback::new(ring.resource, buffer, packing));
        }
        Ok(())
    }

    /// Finds the faults in a frame's swapchains and shared events, before any of it is submitted.
    pub(super) fn check_outside(&self, parts: &Parts) -> Result<()> {
        let (compiled, graph) = (&*self.cache.plans[0], &parts.graph);
        for (index, &resource) in compiled.swapchains.iter().enumerate() {
            let refuse = |text: String| Err(RunError::about(graph, resource, text));
            let Binding::Swapchain(presenter) = parts.binding(resource) else {
                return refuse(
                    "no swapchain is bound to it; declare it with `Frame::swapchain`".to_owned(),
                );
            };
            let same = |&other: &ResourceId| matches!(parts.binding(other), Binding::Swapchain(it) if Arc::ptr_eq(it, presenter));
            if compiled.swapchains[..index].iter().any(same) {
                return refuse("its swapchain is in this frame twice; declare it once".to_owned());
            }
            presenter.check(&self.device, &compiled.recipe(resource)).or_else(refuse)?;
        }
        if graph.event_uses().is_empty() { Ok(()) } else { self.check_events(parts) }
    }
}
