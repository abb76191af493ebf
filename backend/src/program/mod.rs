//! A plan in Vulkan's terms: built once, patched when an object changes, and recorded each frame.

mod barriers;
mod lower;
mod order;
pub(crate) mod record;
mod rendering;

use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use fenceline_graph::{Aspects, Graph, PassId, ResourceId};
use smallvec::SmallVec;

use crate::error::Result;
use crate::resource::Object;
use crate::resource::packing::Packing;
use crate::resource::view::ViewKey;
use crate::{Attachments, RunError, convert};

/// Where a resource's object lies in a plan's table. The second place is for history's previous half,
/// and for the buffer that a readback image is copied to.
#[inline]
pub(crate) fn place(resource: ResourceId, second: bool) -> usize {
    2 * resource.index() + usize::from(second)
}

#[derive(Default)]
pub(crate) struct Program {
    ops: Vec<Op>,
    /// In an order in which each signal is submitted before its waits.
    pub batches: Vec<Batch>,
    pub rounds: Vec<Round>,
    /// The passes that run, in the order of their timestamps, with their queues.
    pub passes: Vec<(PassId, usize)>,
    /// How many VkEvents each queue sets.
    pub events: [usize; 3],
    memory_barriers: Vec<vk::MemoryBarrier2<'static>>,
    buffer_barriers: Vec<vk::BufferMemoryBarrier2<'static>>,
    image_barriers: Vec<vk::ImageMemoryBarrier2<'static>>,
    /// What each VkEvent stands for, by queue, in the order of their waits.
    splits: [Vec<Barriers>; 3],
    renderings: Vec<Rendering>,
    attachments: Vec<vk::RenderingAttachmentInfo<'static>>,
    /// Attachments that are cleared, with their uses and aspects.
    clears: Vec<(usize, usize, Aspects)>,
    pub copies: Vec<HostCopy>,
    /// What names each object, by [`place`].
    patches: Vec<Vec<Patch>>,
}

#[derive(Clone, Copy)]
enum Op {
    /// `number` is an index into [`Program::passes`].
    Pass {
        pass: PassId,
        number: u32,
        rendering: Option<u32>,
    },
    Barrier(Barriers),
    SetEvent(u32),
    WaitEvents {
        first: u32,
        count: u32,
    },
    ResetEvents,
    CopyToHost(u32),
}

/// The contents of one `VkDependencyInfo`, each as a start and an end.
#[derive(Clone, Copy, Default)]
struct Barriers {
    memory: [u32; 2],
    buffers: [u32; 2],
    images: [u32; 2],
}

struct Rendering {
    formats: Attachments,
    colors: Range<usize>,
    depth: Option<usize>,
    stencil: Option<usize>,
}

pub(crate) struct HostCopy {
    pub resource: ResourceId,
    pub packing: Arc<Packing>,
    layout: vk::ImageLayout,
}

/// One `VkSubmitInfo2`. It also raises its queue's timeline by one.
#[derive(Default)]
pub(crate) struct Batch {
    pub queue: usize,
    /// Its place on its queue, from 1.
    pub number: u64,
    pub waits: SmallVec<[Wait; 2]>,
    pub signals: SmallVec<[Signal; 2]>,
    /// The last pass of its queue up to its end.
    pub producer: Option<PassId>,
    ops: Range<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Wait {
    pub source: Source,
    pub stages: vk::PipelineStageFlags2,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Batch { queue: usize, number: u64, frames_back: u8 },
    Shared { event_use: usize },
    Swapchain(ResourceId),
}

#[derive(Clone, Copy)]
pub(crate) enum Signal {
    Shared { event_use: usize },
    Present(ResourceId),
}

/// Batches that are recorded and submitted together, once some swapchain images are acquired.
/// Without a swapchain a frame is one round.
pub(crate) struct Round {
    pub acquires: SmallVec<[ResourceId; 2]>,
    pub batches: Range<usize>,
}

#[derive(Clone, Copy)]
enum Patch {
    /// An image barrier that ends in the present layout. It comes before that barrier's other patch.
    Present(usize),
    Image(usize, Option<Handover>),
    Buffer(usize, Option<Handover>),
    View(usize, ViewKey),
    ResolveView(usize, ViewKey),
}

/// One half of an ownership transfer.
#[derive(Clone, Copy)]
struct Handover {
    families: [u32; 2],
    acquire: bool,
    old_layout: vk::ImageLayout,
}

impl Program {
    /// Whether any step names the object at `place`.
    pub fn names(&self, place: usize) -> bool {
        !self.patches[place].is_empty()
    }

    /// Makes every structure that names the object at `place` name `object`.
    ///
    /// A concurrent object has no owner, so a release keeps only its layout change, and an acquire
    /// only its scopes.
    pub fn patch(&mut self, place: usize, object: &Object) -> Result<()> {
        let families = |handover: Handover| match object.concurrent {
            true => [vk::QUEUE_FAMILY_IGNORED; 2],
            false => handover.families,
        };
        for &patch in &self.patches[place] {
            match patch {
                // That layout is for a swapchain's images only, and not for what stands in for one.
                Patch::Present(index) => {
                    self.image_barriers[index].new_layout = match object.is_owned() {
                        true => vk::ImageLayout::GENERAL,
                        false => vk::ImageLayout::PRESENT_SRC_KHR,
                    };
                }
                Patch::Image(index, handover) => {
                    let barrier = &mut self.image_barriers[index];
                    barrier.image = object.raw.image;
                    if let Some(handover) = handover {
                        [barrier.src_queue_family_index, barrier.dst_queue_family_index] =
                            families(handover);
                        barrier.old_layout = match object.concurrent && handover.acquire {
                            true => barrier.new_layout,
                            false => handover.old_layout,
                        };
                    }
                }
                Patch::Buffer(index, handover) => {
                    let barrier = &mut self.buffer_barriers[index];
                    barrier.buffer = object.raw.buffer;
                    if let Some(handover) = handover {
                        [barrier.src_queue_family_index, barrier.dst_queue_family_index] =
                            families(handover);
                    }
                }
                Patch::View(index, key) => self.attachments[index].image_view = object.view(key)?,
                Patch::ResolveView(index, key) => {
                    self.attachments[index].resolve_image_view = object.view(key)?;
                }
            }
        }
        Ok(())
    }

    pub fn patch_clear_values(&mut self, graph: &Graph) -> Result<()> {
        for &(attachment, use_index, aspect) in &self.clears {
            let Some(value) = graph.clear_value(use_index).map(convert::clear_value) else {
                continue;
            };
            // SAFETY: every kind of clear value starts with four bytes of plain data.
            let depth = unsafe { value.depth_stencil.depth };
            // VUID-VkClearDepthStencilValue-depth-00022
            if aspect == Aspects::DEPTH && !(0.0..=1.0).contains(&depth) {
                let mut passes = graph.passes().iter();
                let pass = passes.position(|pass| pass.use_indices().contains(&use_index));
                let pass = pass.map_or("", |pass| graph.pass_name(PassId(pass as u32)));
                let text = format!("pass {pass:?} clears its depth to {depth}; choose from 0 to 1");
                return Err(RunError::about(graph, graph.uses()[use_index].resource, text));
            }
            self.attachments[attachment].clear_value = value;
        }
        Ok(())
    }
}
