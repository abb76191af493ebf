//! Descriptions of resources, and the states in which imports arrive and leave.

use crate::vocabulary::named_enum;
use crate::{Access, Format, Layout, Queue, Range, Scope, Span, Stages, Usage};

named_enum! {
    /// Who owns a resource, and how long its contents last.
    #[derive(Default)]
    Life {
        /// Graph-owned. Its contents last one frame, and it may share memory.
        #[default]
        Transient = "transient",
        /// The engine's. Its contents come in and go out.
        Imported = "imported",
        /// A graph-owned pair that swaps each frame.
        History = "history",
        /// Graph-owned, one for each frame in flight. The host reads it after the frame.
        Readback = "readback",
        /// Acquired before its first use and presented after its last.
        Swapchain = "swapchain",
        /// A buffer that the host fills before the frame, one for each frame in flight. Passes only read it.
        Upload = "upload",
    }
}

impl Life {
    /// Whether a frame finds contents in the resource before it writes any.
    #[inline]
    pub fn starts_with_contents(self) -> bool {
        matches!(self, Life::Imported | Life::History | Life::Upload)
    }

    /// Whether something after the frame sees what the frame wrote.
    #[inline]
    pub fn outlives_frame(self) -> bool {
        matches!(self, Life::Imported | Life::History | Life::Readback | Life::Swapchain)
    }
}

named_enum! {
    /// An image's shape.
    Dimension {
        /// A 2D image, or an array of them.
        D2 = "2d",
        /// A 3D image.
        D3 = "3d",
        /// A cube or an array of cubes, with six layers for each.
        Cube = "cube",
    }
}

/// An image's format, size and life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ImageDesc {
    /// The format.
    pub format: Format,
    /// The shape.
    pub dimension: Dimension,
    /// The width, height and depth of mip 0.
    pub size: [u32; 3],
    /// The number of mips.
    pub mips: u32,
    /// The number of array layers.
    pub layers: u32,
    /// The samples in each texel.
    pub samples: u32,
    /// Who owns the image.
    pub life: Life,
    /// Whether the image stays in [`Layout::General`] for every use.
    pub general: bool,
    /// Whether every queue family may use the image without an ownership transfer.
    pub concurrent: bool,
    /// What to create the image for, beyond its declared uses.
    pub usage: Usage,
}

impl ImageDesc {
    /// A transient 2D image with one mip, layer and sample.
    #[inline]
    pub const fn new(format: Format, size: [u32; 2]) -> Self {
        Self {
            format,
            dimension: Dimension::D2,
            size: [size[0], size[1], 1],
            mips: 1,
            layers: 1,
            samples: 1,
            life: Life::Transient,
            general: false,
            concurrent: false,
            usage: Usage::NONE,
        }
    }

    /// A transient 3D image.
    pub const fn volume(format: Format, size: [u32; 3]) -> Self {
        Self { dimension: Dimension::D3, size, ..Self::new(format, [1, 1]) }
    }

    /// A transient cube. For an array of cubes, set six [`layers`](Self::layers) for each.
    pub const fn cube(format: Format, edge: u32) -> Self {
        Self { dimension: Dimension::Cube, layers: 6, ..Self::new(format, [edge, edge]) }
    }

    /// Sets the number of mips.
    #[must_use]
    pub const fn mips(self, mips: u32) -> Self {
        Self { mips, ..self }
    }

    /// Gives the image every mip down to one texel.
    #[must_use]
    pub fn all_mips(self) -> Self {
        self.mips(self.max_mips())
    }

    /// Sets the number of array layers.
    #[must_use]
    pub const fn layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    /// Sets the samples in each texel.
    #[must_use]
    pub const fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// Sets who owns the image.
    #[must_use]
    pub const fn life(self, life: Life) -> Self {
        Self { life, ..self }
    }

    /// Keeps the image in [`Layout::General`] for every use.
    #[must_use]
    pub const fn general(self) -> Self {
        Self { general: true, ..self }
    }

    /// Says that every queue family may use the image without an ownership transfer.
    #[must_use]
    pub const fn concurrent(self) -> Self {
        Self { concurrent: true, ..self }
    }

    /// Adds usage beyond the declared uses, so that history survives a plan that uses it in new ways.
    #[must_use]
    pub const fn usage(self, usage: Usage) -> Self {
        Self { usage: self.usage.union(usage), ..self }
    }

    /// The number of mips down to one texel.
    pub fn max_mips(&self) -> u32 {
        u32::BITS - (self.size[0] | self.size[1] | self.size[2]).leading_zeros()
    }

    /// The width, height and depth of a mip.
    pub fn mip_size(&self, mip: u32) -> [u32; 3] {
        self.size.map(|edge| edge.checked_shr(mip).unwrap_or(0).max(1))
    }

    /// The bytes of all mips, layers and samples, tightly packed. `None` if that overflows.
    pub fn packed_bytes(&self) -> Option<u64> {
        let [block_width, block_height] = self.format.block_size();
        let mut blocks = 0u64;
        for mip in 0..self.mips.min(u32::BITS) {
            let [width, height, depth] = self.mip_size(mip);
            let slice =
                u64::from(width.div_ceil(block_width)) * u64::from(height.div_ceil(block_height));
            blocks = blocks.checked_add(slice.checked_mul(depth.into())?)?;
        }
        [self.layers, self.samples, self.format.block_bytes()]
            .into_iter()
            .try_fold(blocks, |bytes, factor| bytes.checked_mul(factor.into()))
    }
}

/// The size and life of a buffer or acceleration structure. A plain `u64` converts to a transient one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct BufferDesc {
    /// The size in bytes.
    pub size: u64,
    /// Who owns the buffer.
    pub life: Life,
    /// Whether every queue family may use the buffer without an ownership transfer.
    pub concurrent: bool,
    /// What to create the buffer for, beyond its declared uses.
    pub usage: Usage,
}

impl BufferDesc {
    /// A transient buffer of `size` bytes.
    #[inline]
    pub const fn new(size: u64) -> Self {
        Self { size, life: Life::Transient, concurrent: false, usage: Usage::NONE }
    }

    /// Sets who owns the buffer.
    #[must_use]
    pub const fn life(self, life: Life) -> Self {
        Self { life, ..self }
    }

    /// Says that every queue family may use the buffer without an ownership transfer.
    #[must_use]
    pub const fn concurrent(self) -> Self {
        Self { concurrent: true, ..self }
    }

    /// Adds usage beyond the declared uses, such as [`Usage::DEVICE_ADDRESS`].
    #[must_use]
    pub const fn usage(self, usage: Usage) -> Self {
        Self { usage: self.usage.union(usage), ..self }
    }
}

impl From<u64> for BufferDesc {
    #[inline]
    fn from(size: u64) -> Self {
        Self::new(size)
    }
}

/// Any resource's description.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResourceDesc {
    /// An image.
    Image(ImageDesc),
    /// A buffer.
    Buffer(BufferDesc),
    /// An acceleration structure.
    AccelerationStructure(BufferDesc),
}

impl ResourceDesc {
    /// The description of an image, if this is one.
    #[inline]
    pub fn as_image(&self) -> Option<&ImageDesc> {
        match self {
            ResourceDesc::Image(desc) => Some(desc),
            ResourceDesc::Buffer(_) | ResourceDesc::AccelerationStructure(_) => None,
        }
    }

    /// `image`, `buffer` or `acceleration structure`.
    pub fn noun(&self) -> &'static str {
        match self {
            ResourceDesc::Image(_) => "image",
            ResourceDesc::Buffer(_) => "buffer",
            ResourceDesc::AccelerationStructure(_) => "acceleration structure",
        }
    }

    #[inline]
    fn common(&self) -> (Life, bool, Usage) {
        match *self {
            ResourceDesc::Image(ImageDesc { life, concurrent, usage, .. })
            | ResourceDesc::Buffer(BufferDesc { life, concurrent, usage, .. })
            | ResourceDesc::AccelerationStructure(BufferDesc { life, concurrent, usage, .. }) => {
                (life, concurrent, usage)
            }
        }
    }

    /// Who owns the resource.
    #[inline]
    pub fn life(&self) -> Life {
        self.common().0
    }

    /// Whether the resource was declared concurrent.
    #[inline]
    pub fn is_concurrent(&self) -> bool {
        self.common().1
    }

    /// The usage that was declared beyond the uses.
    #[inline]
    pub fn extra_usage(&self) -> Usage {
        self.common().2
    }

    /// The whole resource.
    #[inline]
    pub fn whole(&self) -> Range {
        match self {
            ResourceDesc::Image(desc) => Range::Image {
                aspects: desc.format.aspects(),
                mips: Span::new(0, desc.mips),
                layers: Span::new(0, desc.layers),
            },
            ResourceDesc::Buffer(desc) | ResourceDesc::AccelerationStructure(desc) => {
                Range::Bytes { offset: 0, size: desc.size }
            }
        }
    }

    /// The resource's bytes, tightly packed. `None` if that overflows.
    #[inline]
    pub fn packed_bytes(&self) -> Option<u64> {
        match self {
            ResourceDesc::Image(desc) => desc.packed_bytes(),
            ResourceDesc::Buffer(desc) | ResourceDesc::AccelerationStructure(desc) => {
                Some(desc.size)
            }
        }
    }
}

/// How the engine uses an imported resource just before or just after the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct State {
    /// The queue of that use, whose family owns the resource.
    pub queue: Queue,
    /// The stages and accesses of that use.
    pub scope: Scope,
    /// The image's layout. Ignored for a buffer.
    pub layout: Layout,
}

impl State {
    /// Used as `access` on `queue`. A shader access is in every rasterization and compute shader of that queue.
    pub fn new(access: Access, queue: Queue) -> Self {
        let shaders = Stages::SHADERS.without(Stages::RAY_TRACING) & queue.stages();
        Self::custom(access.scope(shaders), access.layout(), queue)
    }

    /// Any stages, accesses and layout.
    pub fn custom(scope: Scope, layout: Layout, queue: Queue) -> Self {
        Self { queue, scope, layout }
    }

    /// Never used: nothing to wait for, and no contents to keep.
    pub fn undefined() -> Self {
        Self::custom(Scope::NONE, Layout::Undefined, Queue::Graphics)
    }

    /// Replaces the stages.
    #[must_use]
    pub fn in_stages(self, stages: Stages) -> Self {
        Self { scope: Scope::new(stages, self.scope.access), ..self }
    }

    /// Replaces the layout.
    #[must_use]
    pub fn in_layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }
}

/// A declared resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ResourceInfo {
    /// What it is.
    pub desc: ResourceDesc,
    /// The state in which the engine says that each frame finds it.
    pub arrives: Option<State>,
    /// What to wait for before using it, as an index into [`Graph::event_uses`](crate::Graph::event_uses).
    pub arrives_after: Option<u32>,
    /// The state in which each frame must leave it.
    pub leaves: Option<State>,
}

impl ResourceInfo {
    /// The stated state in which each frame finds the resource: `arrives`, or else `leaves`.
    /// With neither, a frame finds it as the frame before left it.
    #[inline]
    pub fn arrival(&self) -> Option<State> {
        self.arrives.or(self.leaves)
    }
}
