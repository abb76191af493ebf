//! All that a pipeline depends on. Draws and dispatches of one shape share a pipeline.

use ash::vk;
use fenceline_graph::Format;

use super::formats::Scalar;

/// How many places a shader reads through one descriptor.
pub const SAMPLES: usize = 32;
/// The invocations in a workgroup.
pub const GROUP_SIZE: u32 = 64;
/// The size of `evidence` in `common.wgsl`.
pub const EVIDENCE_BYTES: u64 = 64;
/// The bindings before the slots': the table and the evidence.
pub const HELPER_BINDINGS: u32 = 2;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub work: Work,
    /// `None` for a dispatch.
    pub attachments: Option<Attachments>,
    pub slots: Vec<Slot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Work {
    /// Hashes all that it reads into all that it writes.
    Main { vertex_buffers: u32 },
    /// Only notes which vertices, instances or groups it was launched with.
    Probe,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attachments {
    pub colors: Vec<Format>,
    pub depth: Option<(Format, Test)>,
    pub stencil: Option<(Format, Test)>,
    pub samples: u32,
}

impl Attachments {
    /// The same, with no depth or stencil test.
    pub fn untested(&self) -> Self {
        let off = |(format, _)| (format, Test::Off);
        Self { depth: self.depth.map(off), stencil: self.stencil.map(off), ..self.clone() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Off,
    Read,
    Write,
}

/// One descriptor, and what is done through it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot {
    pub action: Action,
    pub stage: Stage,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Action {
    Read,
    Modify,
    Write,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Stage {
    Vertex,
    Fragment,
    Compute,
}

impl Stage {
    pub fn raw(self) -> vk::ShaderStageFlags {
        match self {
            Stage::Vertex => vk::ShaderStageFlags::VERTEX,
            Stage::Fragment => vk::ShaderStageFlags::FRAGMENT,
            Stage::Compute => vk::ShaderStageFlags::COMPUTE,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Storage,
    Uniform,
    TexelBuffer,
    Sampled(View, Scalar),
    StorageImage(View, Format),
}

impl Kind {
    /// The largest uniform buffer that every device can bind.
    pub const UNIFORM_BYTES: u64 = 16_384;

    pub fn raw(self) -> vk::DescriptorType {
        match self {
            Kind::Storage => vk::DescriptorType::STORAGE_BUFFER,
            Kind::Uniform => vk::DescriptorType::UNIFORM_BUFFER,
            Kind::TexelBuffer => vk::DescriptorType::UNIFORM_TEXEL_BUFFER,
            Kind::Sampled(..) => vk::DescriptorType::SAMPLED_IMAGE,
            Kind::StorageImage(..) => vk::DescriptorType::STORAGE_IMAGE,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum View {
    Array,
    Volume,
    Multisampled,
}

/// How many more descriptors of each type one call may have.
pub struct Room {
    storage: u32,
    uniform: u32,
    sampled: u32,
    storage_images: u32,
}

impl Room {
    pub fn new(limits: &vk::PhysicalDeviceLimits) -> Self {
        // The caps keep the sum within the least `maxPerStageResources`, and shaders small.
        Self {
            storage: limits.max_per_stage_descriptor_storage_buffers.min(32) - HELPER_BINDINGS,
            uniform: limits.max_per_stage_descriptor_uniform_buffers.min(12),
            sampled: limits.max_per_stage_descriptor_sampled_images.min(32),
            storage_images: limits.max_per_stage_descriptor_storage_images.min(16),
        }
    }

    /// Takes the room for one descriptor, if there is any.
    pub fn take(&mut self, kind: Kind) -> bool {
        let left = match kind {
            Kind::Storage => &mut self.storage,
            Kind::Uniform => &mut self.uniform,
            Kind::TexelBuffer | Kind::Sampled(..) => &mut self.sampled,
            Kind::StorageImage(..) => &mut self.storage_images,
        };
        left.checked_sub(1).map(|rest| *left = rest).is_some()
    }
}
