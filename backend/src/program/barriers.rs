//! Turning a run of dependencies into the barriers of one call.

use ash::vk;
use fenceline_graph::{AccessMask, Dependency, Hazard, Layout, Range, Scope, Stages};

use super::lower::Lowering;
use super::{Barriers, Handover, Patch, place};
use crate::convert;

/// Adds a global dependency to `list`. Two that share a side become one, which orders nothing more.
fn fold(list: &mut Vec<(Scope, Scope)>, src: Scope, dst: Scope) {
    match list.iter_mut().find(|known| known.0 == src || known.1 == dst) {
        Some(known) => *known = (known.0.union(src), known.1.union(dst)),
        None => list.push((src, dst)),
    }
}

/// A write after a read needs only execution order. But a pass may read less than it declares, and
/// validation cannot see indexed or indirect reads. Those bytes go from one write to the next, for
/// which the specification asks that the first be visible to the second.
fn destination(dependency: &Dependency) -> Scope {
    let Scope { stages, access } = dependency.dst;
    let overwrites =
        matches!(dependency.hazard, Hazard::WriteAfterRead | Hazard::Aliasing | Hazard::FinalState)
            && dependency.src.access.is_empty()
            && !stages.is_empty()
            && !stages.contains(Stages::HOST);
    Scope::new(stages, if overwrites { access | AccessMask::MEMORY_WRITE } else { access })
}

impl Lowering<'_> {
    pub(super) fn barriers<'d>(
        &mut self,
        dependencies: impl IntoIterator<Item = &'d Dependency>,
    ) -> Barriers {
        let lengths = |this: &Self| {
            let program = &this.program;
            [
                program.memory_barriers.len(),
                program.buffer_barriers.len(),
                program.image_barriers.len(),
            ]
        };
        let starts = lengths(self);
        let mut globals = Vec::new();
        for dependency in dependencies {
            let specific = dependency.changes_layout() || dependency.transfer.is_some();
            if specific {
                self.resource_barrier(dependency);
            }
            if dependency.global || !specific {
                fold(&mut globals, dependency.src, destination(dependency));
            }
        }
        let features = self.device.features();
        let globals =
            globals.into_iter().map(|(src, dst)| convert::memory_barrier(src, dst, features));
        self.program.memory_barriers.extend(globals);
        let ends = lengths(self);
        let [memory, buffers, images] = [0, 1, 2].map(|at| [starts[at] as u32, ends[at] as u32]);
        Barriers { memory, buffers, images }
    }

    fn resource_barrier(&mut self, dependency: &Dependency) {
        let Some(resource) = dependency.resource else { return };
        let desc = self.graph.resources()[resource.index()].desc;
        let layout = |layout| {
            desc.as_image().map_or(vk::ImageLayout::UNDEFINED, |image| {
                convert::vulkan_layout(layout, image.format)
            })
        };
        let family = |queue| self.device.queue(queue).family;
        let handover = dependency.transfer.map(|transfer| Handover {
            families: [family(transfer.from), family(transfer.to)],
            acquire: family(transfer.to) == family(self.queue),
            old_layout: layout(dependency.old_layout),
        });
        let scopes =
            convert::memory_barrier(dependency.src, dependency.dst, self.device.features());
        let program = &mut self.program;
        let patches = &mut program.patches[place(resource, dependency.previous)];
        if let Range::Bytes { offset, size } = dependency.range {
            patches.push(Patch::Buffer(program.buffer_barriers.len(), handover));
            program
                .buffer_barriers
                .push(convert::buffer_barrier(&scopes).offset(offset).size(size));
        } else if let Some(image) = desc.as_image() {
            let index = program.image_barriers.len();
            if dependency.new_layout == Layout::Present {
                patches.push(Patch::Present(index));
            }
            patches.push(Patch::Image(index, handover));
            let barrier = convert::image_barrier(&scopes)
                .old_layout(layout(dependency.old_layout))
                .new_layout(layout(dependency.new_layout))
                .subresource_range(convert::barrier_subresources(dependency.range, image));
            program.image_barriers.push(barrier);
        }
    }
}
