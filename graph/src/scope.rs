//! Pipeline stages, memory accesses, layouts and usages, free of any graphics API's types.

use crate::vocabulary::{named_bits, named_enum};

named_bits! {
    /// A set of pipeline stages.
    Stages(u32) {
        /// Reading indirect arguments, for draws, dispatches and traces.
        INDIRECT = 0, "indirect";
        /// Reading indices.
        INDEX_INPUT = 1, "index_input";
        /// Reading vertex attributes.
        VERTEX_INPUT = 2, "vertex_input";
        /// The vertex shader.
        VERTEX = 3, "vertex";
        /// The tessellation control shader.
        TESSELLATION_CONTROL = 4, "tessellation_control";
        /// The tessellation evaluation shader.
        TESSELLATION_EVALUATION = 5, "tessellation_evaluation";
        /// The geometry shader.
        GEOMETRY = 6, "geometry";
        /// The task shader.
        TASK = 7, "task";
        /// The mesh shader.
        MESH = 8, "mesh";
        /// Depth and stencil tests before the fragment shader, and their load ops.
        EARLY_TESTS = 9, "early_tests";
        /// The fragment shader.
        FRAGMENT = 10, "fragment";
        /// Depth and stencil tests after the fragment shader, and their store ops.
        LATE_TESTS = 11, "late_tests";
        /// Blending, colour load and store ops, and every multisample resolve.
        COLOR_OUTPUT = 12, "color_output";
        /// The compute shader.
        COMPUTE = 13, "compute";
        /// Every ray tracing shader.
        RAY_TRACING = 14, "ray_tracing";
        /// Building an acceleration structure.
        BUILD = 15, "build";
        /// Copies, blits, fills and clears.
        TRANSFER = 16, "transfer";
        /// The host's reads and writes.
        HOST = 17, "host";
        /// All that a queue does, layout changes and ownership transfers included.
        ALL_COMMANDS = 18, "all_commands";
    }
}

impl Stages {
    /// Every shader stage before rasterization.
    pub const PRE_RASTER: Self = Self::VERTEX
        .union(Self::TESSELLATION_CONTROL)
        .union(Self::TESSELLATION_EVALUATION)
        .union(Self::GEOMETRY)
        .union(Self::TASK)
        .union(Self::MESH);
    /// Both depth and stencil test stages.
    pub const DEPTH_TESTS: Self = Self::EARLY_TESTS.union(Self::LATE_TESTS);
    /// Every shader stage.
    pub const SHADERS: Self =
        Self::PRE_RASTER.union(Self::FRAGMENT).union(Self::COMPUTE).union(Self::RAY_TRACING);
    /// Every stage of a draw.
    pub const GRAPHICS: Self = Self::INDIRECT
        .union(Self::INDEX_INPUT)
        .union(Self::VERTEX_INPUT)
        .union(Self::PRE_RASTER)
        .union(Self::DEPTH_TESTS)
        .union(Self::FRAGMENT)
        .union(Self::COLOR_OUTPUT);
}

named_bits! {
    /// A set of kinds of memory access.
    AccessMask(u32) {
        /// Reading indirect arguments.
        INDIRECT_READ = 0, "indirect_read";
        /// Reading indices.
        INDEX_READ = 1, "index_read";
        /// Reading vertex attributes.
        VERTEX_READ = 2, "vertex_read";
        /// Reading a uniform buffer.
        UNIFORM_READ = 3, "uniform_read";
        /// Reading a sampled image or a uniform texel buffer.
        SAMPLED_READ = 4, "sampled_read";
        /// Reading a storage image or buffer.
        STORAGE_READ = 5, "storage_read";
        /// Writing a storage image or buffer.
        STORAGE_WRITE = 6, "storage_write";
        /// Reading a colour attachment, or the source of a resolve.
        COLOR_READ = 7, "color_read";
        /// Writing a colour attachment, or the target of a resolve.
        COLOR_WRITE = 8, "color_write";
        /// Reading a depth or stencil attachment.
        DEPTH_READ = 9, "depth_read";
        /// Writing a depth or stencil attachment.
        DEPTH_WRITE = 10, "depth_write";
        /// Reading in a copy or blit.
        TRANSFER_READ = 11, "transfer_read";
        /// Writing in a copy, blit, fill or clear.
        TRANSFER_WRITE = 12, "transfer_write";
        /// Reading the geometry or instances of a build. Vulkan calls it `SHADER_READ`.
        BUILD_INPUT_READ = 13, "build_input_read";
        /// Reading an acceleration structure or build scratch.
        STRUCTURE_READ = 14, "structure_read";
        /// Writing an acceleration structure or build scratch.
        STRUCTURE_WRITE = 15, "structure_write";
        /// The host's reads.
        HOST_READ = 16, "host_read";
        /// Every read.
        MEMORY_READ = 17, "memory_read";
        /// Every write.
        MEMORY_WRITE = 18, "memory_write";
    }
}

impl AccessMask {
    /// The members that write.
    pub const WRITES: Self = Self::STORAGE_WRITE
        .union(Self::COLOR_WRITE)
        .union(Self::DEPTH_WRITE)
        .union(Self::TRANSFER_WRITE)
        .union(Self::STRUCTURE_WRITE)
        .union(Self::MEMORY_WRITE);

    /// The members that write.
    #[inline]
    #[must_use]
    pub fn writes(self) -> Self {
        self & Self::WRITES
    }

    /// The members that read.
    #[inline]
    #[must_use]
    pub fn reads(self) -> Self {
        self.without(Self::WRITES)
    }

    /// The stages that can perform some access of this set.
    pub fn stages(self) -> Stages {
        let stages = |access| match access {
            Self::INDIRECT_READ => Stages::INDIRECT | Stages::BUILD,
            Self::INDEX_READ => Stages::INDEX_INPUT,
            Self::VERTEX_READ => Stages::VERTEX_INPUT,
            Self::UNIFORM_READ | Self::SAMPLED_READ | Self::STORAGE_READ | Self::STORAGE_WRITE => {
                Stages::SHADERS
            }
            Self::COLOR_READ | Self::COLOR_WRITE => Stages::COLOR_OUTPUT,
            Self::DEPTH_READ | Self::DEPTH_WRITE => Stages::DEPTH_TESTS,
            Self::TRANSFER_READ | Self::TRANSFER_WRITE => Stages::TRANSFER | Stages::BUILD,
            Self::BUILD_INPUT_READ | Self::STRUCTURE_WRITE => Stages::BUILD,
            Self::STRUCTURE_READ => Stages::BUILD | Stages::SHADERS,
            Self::HOST_READ => Stages::HOST,
            _ => {
                Stages::GRAPHICS | Stages::SHADERS | Stages::BUILD | Stages::TRANSFER | Stages::HOST
            }
        };
        self.iter().fold(Stages::NONE, |all, access| all | stages(access))
    }
}

/// Stages, and the accesses that they perform: one side of a dependency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Scope {
    /// The stages.
    pub stages: Stages,
    /// The accesses. Empty where only execution is ordered.
    pub access: AccessMask,
}

impl Scope {
    /// No stage and no access.
    pub const NONE: Self = Self::new(Stages::NONE, AccessMask::NONE);

    /// These accesses in these stages.
    #[inline]
    pub const fn new(stages: Stages, access: AccessMask) -> Self {
        Self { stages, access }
    }

    /// The stages and accesses of either scope.
    #[inline]
    #[must_use]
    pub const fn union(self, other: Self) -> Self {
        Self::new(self.stages.union(other.stages), self.access.union(other.access))
    }

    /// Whether the scope holds a write.
    #[inline]
    pub const fn is_write(self) -> bool {
        self.access.intersects(AccessMask::WRITES)
    }
}

named_enum! {
    /// How an image's memory is arranged. A backend picks the colour or depth form by the format.
    #[derive(Default)]
    Layout {
        /// The contents do not matter. Buffers, which have no layout, always have this one.
        #[default]
        Undefined = "undefined",
        /// Serves any use.
        General = "general",
        /// A colour, depth, stencil or resolve attachment that is written.
        Attachment = "attachment",
        /// Sampled, or a read-only depth or stencil attachment.
        ReadOnly = "read_only",
        /// The source of a copy or blit.
        TransferSrc = "transfer_src",
        /// The target of a copy, blit or clear.
        TransferDst = "transfer_dst",
        /// Handed to the presentation engine.
        Present = "present",
    }
}

named_bits! {
    /// What a resource must be created for.
    Usage(u16) {
        /// A sampled image, or a uniform texel buffer.
        SAMPLED = 0, "sampled";
        /// A storage image or buffer.
        STORAGE = 1, "storage";
        /// The source of copies.
        COPY_SRC = 2, "copy_src";
        /// The target of copies.
        COPY_DST = 3, "copy_dst";
        /// A colour or depth attachment, as the format says.
        ATTACHMENT = 4, "attachment";
        /// An attachment that never leaves its pass, and can have lazily allocated memory.
        TRANSIENT_ATTACHMENT = 5, "transient_attachment";
        /// A uniform buffer.
        UNIFORM = 6, "uniform";
        /// A vertex buffer.
        VERTEX = 7, "vertex";
        /// An index buffer.
        INDEX = 8, "index";
        /// Indirect arguments.
        INDIRECT = 9, "indirect";
        /// Geometry or instances for a build.
        BUILD_INPUT = 10, "build_input";
        /// Scratch memory for a build.
        BUILD_SCRATCH = 11, "build_scratch";
        /// An acceleration structure.
        STRUCTURE = 12, "structure";
        /// An image that is viewed in another format.
        OTHER_FORMAT = 13, "other_format";
        /// A buffer whose device address is taken.
        DEVICE_ADDRESS = 14, "device_address";
    }
}

named_bits! {
    /// A set of an image's aspects.
    Aspects(u8) {
        /// Colour.
        COLOR = 0, "color";
        /// Depth.
        DEPTH = 1, "depth";
        /// Stencil.
        STENCIL = 2, "stencil";
    }
}
