//! The one table of what each access means, and the kinds of pass and queue that can have it.

use crate::vocabulary::named_enum;
use crate::{AccessMask, Layout, Scope, Stages, Usage};

named_enum! {
    /// A kind of queue. Each can do all that the later ones can.
    #[derive(Default)]
    Queue {
        /// Draws, dispatches and copies.
        #[default]
        Graphics = "graphics",
        /// Dispatches and copies.
        Compute = "compute",
        /// Copies.
        Transfer = "transfer",
    }
}

impl Queue {
    /// The stages that steps on this kind of queue may name.
    pub fn stages(self) -> Stages {
        let any = Stages::TRANSFER | Stages::HOST | Stages::ALL_COMMANDS;
        let compute =
            any | Stages::INDIRECT | Stages::COMPUTE | Stages::RAY_TRACING | Stages::BUILD;
        match self {
            Queue::Graphics => compute | Stages::GRAPHICS,
            Queue::Compute => compute,
            Queue::Transfer => any,
        }
    }
}

named_enum! {
    /// What a pass's body records.
    PassKind {
        /// Draws into its attachments. Without attachments it may record anything, blits too.
        Graphics = "graphics",
        /// Dispatches, acceleration structure builds, copies and colour clears.
        Compute = "compute",
        /// Copies, fills and updates: only what a transfer queue can do, so no blit or image clear.
        Transfer = "transfer",
        /// Traces rays.
        RayTracing = "ray_tracing",
    }
}

impl PassKind {
    /// The shader stages of this kind, which a use has unless it names its own.
    #[inline]
    pub const fn shaders(self) -> Stages {
        match self {
            PassKind::Graphics => Stages::PRE_RASTER.union(Stages::FRAGMENT),
            PassKind::Compute => Stages::COMPUTE,
            PassKind::Transfer => Stages::NONE,
            PassKind::RayTracing => Stages::RAY_TRACING,
        }
    }

    /// The stages that every pass of this kind is taken to run in, whatever its uses.
    pub const fn stages(self) -> Stages {
        match self {
            PassKind::Graphics => Stages::GRAPHICS,
            PassKind::Compute => Stages::INDIRECT.union(Stages::COMPUTE),
            PassKind::Transfer => Stages::TRANSFER,
            PassKind::RayTracing => Stages::INDIRECT.union(Stages::RAY_TRACING),
        }
    }

    /// The stages that a use in a pass of this kind may have.
    #[inline]
    pub const fn allowed_stages(self) -> Stages {
        let own = self.stages().union(Stages::TRANSFER);
        match self {
            PassKind::Compute | PassKind::RayTracing => own.union(Stages::BUILD),
            PassKind::Graphics | PassKind::Transfer => own,
        }
    }

    /// Whether a pass of this kind can run on `queue`.
    #[inline]
    pub fn runs_on(self, queue: Queue) -> bool {
        queue
            <= match self {
                PassKind::Graphics => Queue::Graphics,
                PassKind::Compute | PassKind::RayTracing => Queue::Compute,
                PassKind::Transfer => Queue::Transfer,
            }
    }
}

named_enum! {
    /// How a pass uses a resource: `as` in a frame file.
    Access {
        /// A sampled image, or a uniform texel buffer.
        Sampled = "sampled",
        /// A uniform buffer.
        Uniform = "uniform",
        /// A vertex buffer.
        Vertex = "vertex",
        /// An index buffer.
        Index = "index",
        /// Arguments of an indirect draw, dispatch or trace.
        Indirect = "indirect",
        /// A storage image or buffer that is read.
        StorageRead = "storage_read",
        /// A storage image or buffer that is written.
        StorageWrite = "storage_write",
        /// A storage image or buffer that is read and written.
        StorageReadWrite = "storage_read_write",
        /// The source of a copy or blit.
        CopySrc = "copy_src",
        /// The target of a copy, blit, fill or clear.
        CopyDst = "copy_dst",
        /// A colour attachment.
        Color = "color",
        /// A depth or stencil attachment that is tested and written.
        Depth = "depth",
        /// A depth or stencil attachment that is only tested.
        DepthRead = "depth_read",
        /// The target of a multisample resolve. It is always overwritten whole.
        Resolve = "resolve",
        /// An input of a build: geometry, instances or another acceleration structure.
        BuildRead = "build_read",
        /// The acceleration structure that a build writes.
        BuildWrite = "build_write",
        /// A build's scratch buffer. Its contents mean nothing before or after.
        BuildScratch = "build_scratch",
        /// An acceleration structure that shaders trace rays against.
        Trace = "trace",
    }
}

pub(crate) const IMAGE: u8 = 1;
pub(crate) const BUFFER: u8 = 2;
pub(crate) const STRUCTURE: u8 = 4;

/// One row of the table.
pub(crate) struct Meaning {
    /// Empty where the access happens in the pass's shaders.
    pub stages: Stages,
    pub access: AccessMask,
    pub layout: Layout,
    pub usage: Usage,
    /// The kinds of resource that can be used this way.
    pub resources: u8,
}

const fn row(
    stages: Stages,
    access: AccessMask,
    layout: Layout,
    usage: Usage,
    resources: u8,
) -> Meaning {
    Meaning { stages, access, layout, usage, resources }
}

/// In the order of [`Access`].
#[rustfmt::skip]
static TABLE: [Meaning; Access::ALL.len()] = {
    use {AccessMask as A, Layout as L, Stages as S, Usage as U};
    const SHADERS: Stages = S::NONE;
    const STRUCTURE_RW: AccessMask = A::STRUCTURE_READ.union(A::STRUCTURE_WRITE);
    [
        row(SHADERS,         A::SAMPLED_READ,                         L::ReadOnly,    U::SAMPLED,       IMAGE | BUFFER),
        row(SHADERS,         A::UNIFORM_READ,                         L::Undefined,   U::UNIFORM,       BUFFER),
        row(S::VERTEX_INPUT, A::VERTEX_READ,                          L::Undefined,   U::VERTEX,        BUFFER),
        row(S::INDEX_INPUT,  A::INDEX_READ,                           L::Undefined,   U::INDEX,         BUFFER),
        row(S::INDIRECT,     A::INDIRECT_READ,                        L::Undefined,   U::INDIRECT,      BUFFER),
        row(SHADERS,         A::STORAGE_READ,                         L::General,     U::STORAGE,       IMAGE | BUFFER),
        row(SHADERS,         A::STORAGE_WRITE,                        L::General,     U::STORAGE,       IMAGE | BUFFER),
        row(SHADERS,         A::STORAGE_READ.union(A::STORAGE_WRITE), L::General,     U::STORAGE,       IMAGE | BUFFER),
        row(S::TRANSFER,     A::TRANSFER_READ,                        L::TransferSrc, U::COPY_SRC,      IMAGE | BUFFER),
        row(S::TRANSFER,     A::TRANSFER_WRITE,                       L::TransferDst, U::COPY_DST,      IMAGE | BUFFER),
        row(S::COLOR_OUTPUT, A::COLOR_READ.union(A::COLOR_WRITE),     L::Attachment,  U::ATTACHMENT,    IMAGE),
        row(S::DEPTH_TESTS,  A::DEPTH_READ.union(A::DEPTH_WRITE),     L::Attachment,  U::ATTACHMENT,    IMAGE),
        row(S::DEPTH_TESTS,  A::DEPTH_READ,                           L::ReadOnly,    U::ATTACHMENT,    IMAGE),
        row(S::COLOR_OUTPUT, A::COLOR_WRITE,                          L::Attachment,  U::ATTACHMENT,    IMAGE),
        row(S::BUILD,        A::BUILD_INPUT_READ,                     L::Undefined,   U::BUILD_INPUT,   BUFFER | STRUCTURE),
        row(S::BUILD,        STRUCTURE_RW,                            L::Undefined,   U::STRUCTURE,     STRUCTURE),
        row(S::BUILD,        STRUCTURE_RW,                            L::Undefined,   U::BUILD_SCRATCH, BUFFER),
        row(SHADERS,         A::STRUCTURE_READ,                       L::Undefined,   U::STRUCTURE,     STRUCTURE),
    ]
};

impl Access {
    #[inline]
    pub(crate) fn meaning(self) -> &'static Meaning {
        &TABLE[self as usize]
    }

    /// The stages and accesses of this access, given the shader stages that perform it.
    #[inline]
    pub fn scope(self, shaders: Stages) -> Scope {
        let meaning = self.meaning();
        Scope::new(if self.is_in_shaders() { shaders } else { meaning.stages }, meaning.access)
    }

    /// The best layout for an image that is used this way. [`Layout::General`] also serves.
    #[inline]
    pub fn layout(self) -> Layout {
        self.meaning().layout
    }

    /// What a resource that is used this way must be created for.
    #[inline]
    pub fn usage(self) -> Usage {
        self.meaning().usage
    }

    /// Whether shaders perform the access, so that a use can name its stages.
    #[inline]
    pub fn is_in_shaders(self) -> bool {
        self.meaning().stages.is_empty()
    }

    /// Whether the access writes.
    #[inline]
    pub fn is_write(self) -> bool {
        self.meaning().access.intersects(AccessMask::WRITES)
    }

    /// Whether the image is an attachment of the pass's rendering.
    #[inline]
    pub fn is_attachment(self) -> bool {
        matches!(self, Access::Color | Access::Depth | Access::DepthRead | Access::Resolve)
    }
}
