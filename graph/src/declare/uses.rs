//! One use of a resource by a pass: as it is asked for, and as the graph keeps it.

use crate::{Access, Format, Image, Range, Resource, ResourceId, Scope, Stages};

/// What an attachment is cleared to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ClearValue {
    /// A colour of a normalized or floating-point format.
    Float([f32; 4]),
    /// A colour of an unsigned integer format.
    Uint([u32; 4]),
    /// A colour of a signed integer format.
    Sint([i32; 4]),
    /// Depth and stencil.
    DepthStencil(f32, u32),
}

impl From<[f32; 4]> for ClearValue {
    fn from(color: [f32; 4]) -> Self {
        ClearValue::Float(color)
    }
}

impl From<f32> for ClearValue {
    fn from(depth: f32) -> Self {
        ClearValue::DepthStencil(depth, 0)
    }
}

/// A use in full, for [`PassBuilder::uses`](crate::PassBuilder::uses). The builder's other methods are shorthands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Use {
    pub(crate) resource: Resource,
    pub(crate) access: Access,
    pub(crate) shaders: Option<Stages>,
    pub(crate) custom: Option<Scope>,
    pub(crate) discard: bool,
    pub(crate) clear: Option<ClearValue>,
    pub(crate) source: Option<Image>,
}

impl Use {
    /// Uses `resource` as `access`.
    #[inline]
    pub fn new(resource: impl Into<Resource>, access: Access) -> Self {
        Self {
            resource: resource.into(),
            access,
            shaders: None,
            custom: None,
            discard: false,
            clear: None,
            source: None,
        }
    }

    /// Names the shader stages. The default is every shader stage of the pass's kind.
    #[inline]
    pub fn in_stages(self, shaders: Stages) -> Self {
        Self { shaders: Some(shaders), ..self }
    }

    /// Says that the pass overwrites the whole range and needs nothing of what was there.
    #[inline]
    pub fn discard(self) -> Self {
        Self { discard: true, ..self }
    }

    /// Clears the attachment when rendering begins.
    #[inline]
    pub fn clear(self, value: impl Into<ClearValue>) -> Self {
        Self { clear: Some(value.into()), ..self }
    }

    /// Names the attachment that an [`Access::Resolve`] resolves. The default is the pass's first
    /// multisampled attachment of the same format that has no resolve yet.
    #[inline]
    pub fn resolving(self, source: Image) -> Self {
        Self { source: Some(source), ..self }
    }

    /// Escape hatch: replaces the stages and accesses. The layout and usage stay those of the access,
    /// and the scope must hold a write exactly if the access does.
    #[inline]
    pub fn custom(self, scope: Scope) -> Self {
        Self { custom: Some(scope), ..self }
    }
}

/// A declared use, with its defaults filled in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct UseInfo {
    /// The part that is used.
    pub range: Range,
    /// The stages and accesses. A resolve adds to those of its source: see [`Graph::resolves`](crate::Graph::resolves).
    pub scope: Scope,
    /// The resource.
    pub resource: ResourceId,
    /// The attachment that a resolve named as its source.
    pub source: Option<ResourceId>,
    /// How it is used.
    pub access: Access,
    /// The view's format, if it is not the image's.
    pub format: Option<Format>,
    /// Whether this is last frame's half of a history resource.
    pub previous: bool,
    /// Whether the old contents are not needed. True for every clear, resolve and build scratch.
    pub discard: bool,
    /// Whether the attachment is cleared. The value is [`Graph::clear_value`](crate::Graph::clear_value).
    pub clear: bool,
    /// Whether the use named its shader stages.
    pub named_stages: bool,
    /// Whether `scope` came from [`Use::custom`].
    pub custom: bool,
    /// Whether `range` is all of the resource.
    pub(crate) whole: bool,
}
