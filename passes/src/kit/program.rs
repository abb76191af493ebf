//! The description of a pipeline.

use std::hash::{Hash, Hasher};

use ash::vk;
use fenceline_graph::Format;

/// WGSL entry points, and the few settings that their pass does not imply. It is plain data, usually
/// a `const`: a [`Kit`](crate::Kit) makes the pipeline when a pass first uses it.
///
/// The rest comes from the shader and the pass:
/// - Resources are in `@group(0)`, and `var<immediate>` is up to 128 bytes of push constants.
/// - A vertex shader's inputs are `f32` scalars or vectors, packed in the order of their locations in vertex buffer 0.
/// - Attachment formats and samples are the pass's. Depth is written if the pass declares that it writes it.
/// - An array or structure type in `var<workgroup>` must not also be used in a buffer.
/// - Coordinates are Vulkan's: y points down in clip space. Triangles are in lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Program {
    pub(crate) source: Source,
    pub(crate) entries: Entries,
    pub(crate) storage_format: Option<Format>,
    pub(crate) depth_test: vk::CompareOp,
    pub(crate) cull: vk::CullModeFlags,
    pub(crate) additive: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Entries {
    Compute(&'static str),
    Graphics { vertex: &'static str, fragment: Option<&'static str> },
}

/// WGSL text. It is hashed by length and compared by address first, so finding a pipeline seldom reads it.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Source(pub &'static str);

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0) || self.0 == other.0
    }
}

impl Hash for Source {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.len().hash(state);
    }
}

impl Program {
    const fn new(wgsl: &'static str, entries: Entries) -> Self {
        Self {
            source: Source(wgsl),
            entries,
            storage_format: None,
            depth_test: vk::CompareOp::LESS_OR_EQUAL,
            cull: vk::CullModeFlags::NONE,
            additive: false,
        }
    }

    /// A compute shader.
    pub const fn compute(wgsl: &'static str, entry: &'static str) -> Self {
        Self::new(wgsl, Entries::Compute(entry))
    }

    /// A vertex and a fragment shader.
    pub const fn graphics(
        wgsl: &'static str,
        vertex: &'static str,
        fragment: &'static str,
    ) -> Self {
        Self::new(wgsl, Entries::Graphics { vertex, fragment: Some(fragment) })
    }

    /// A vertex shader alone, for a pass with only a depth attachment.
    pub const fn depth_only(wgsl: &'static str, vertex: &'static str) -> Self {
        Self::new(wgsl, Entries::Graphics { vertex, fragment: None })
    }

    /// A fragment shader that [`Kit::draw`](crate::Kit::draw) runs for every pixel when it draws three
    /// vertices. Its input is `@builtin(position)`.
    pub const fn fullscreen(wgsl: &'static str, fragment: &'static str) -> Self {
        Self::graphics(wgsl, super::shader::FULLSCREEN_ENTRY, fragment)
    }

    /// Sets which fragments pass the depth test. The default is `LESS_OR_EQUAL`.
    #[must_use]
    pub const fn depth_test(self, depth_test: vk::CompareOp) -> Self {
        Self { depth_test, ..self }
    }

    /// Sets which faces are not drawn. The front is counter-clockwise. By default both are drawn.
    #[must_use]
    pub const fn cull(self, cull: vk::CullModeFlags) -> Self {
        Self { cull, ..self }
    }

    /// Adds the fragments to what the colour attachments hold.
    #[must_use]
    pub const fn additive(self) -> Self {
        Self { additive: true, ..self }
    }

    /// Replaces the format of the shader's storage images.
    pub(crate) const fn storing(self, format: Format) -> Self {
        Self { storage_format: Some(format), ..self }
    }

    /// The last entry point, for labels and errors.
    pub(crate) fn name(&self) -> &'static str {
        match self.entries {
            Entries::Compute(entry) => entry,
            Entries::Graphics { vertex, fragment } => fragment.unwrap_or(vertex),
        }
    }
}
