//! Typed handles, which remember their graph, and plain ids, which plans use.

use crate::{Aspects, Format, Span};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// The number, as an index.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// A pass's number, from 0 in declared order.
    PassId
}
id! {
    /// A resource's number, from 0 in declared order.
    ResourceId
}
id! {
    /// A shared event's number, from 0 in declared order.
    SharedEventId
}

/// Tells one graph's handles from another's, and from those made before a `clear`.
pub(crate) type GraphTag = u32;

/// An image of a graph, or a part of one.
///
/// The narrowing methods count from the start of the whole image, not of this part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Image {
    pub(crate) graph: GraphTag,
    pub(crate) id: ResourceId,
    pub(crate) mips: Option<Span>,
    pub(crate) layers: Option<Span>,
    pub(crate) aspects: Aspects,
    pub(crate) format: Option<Format>,
    pub(crate) previous: bool,
}

impl Image {
    /// The image's number in its graph.
    pub fn id(self) -> ResourceId {
        self.id
    }

    /// The format that [`viewed_as`](Self::viewed_as) set, if any.
    pub fn view_format(self) -> Option<Format> {
        self.format
    }

    /// One mip. Without this an attachment is mip 0, and any other use has every mip.
    #[must_use]
    pub fn mip(self, mip: u32) -> Self {
        self.mips(mip, 1)
    }

    /// `count` mips, from `first`.
    #[must_use]
    pub fn mips(self, first: u32, count: u32) -> Self {
        Self { mips: Some(Span::new(first, count)), ..self }
    }

    /// One array layer or cube face.
    #[must_use]
    pub fn layer(self, layer: u32) -> Self {
        self.layers(layer, 1)
    }

    /// `count` array layers, from `first`.
    #[must_use]
    pub fn layers(self, first: u32, count: u32) -> Self {
        Self { layers: Some(Span::new(first, count)), ..self }
    }

    /// Only the depth or only the stencil aspect.
    #[must_use]
    pub fn aspect(self, aspects: Aspects) -> Self {
        Self { aspects, ..self }
    }

    /// A view in another format whose blocks have as many bytes.
    #[must_use]
    pub fn viewed_as(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Last frame's half of a history image, which can only be read.
    #[must_use]
    pub fn previous(self) -> Self {
        Self { previous: true, ..self }
    }
}

/// A buffer of a graph, or a part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Buffer {
    pub(crate) graph: GraphTag,
    pub(crate) id: ResourceId,
    pub(crate) bytes: Option<(u64, u64)>,
    pub(crate) previous: bool,
}

impl Buffer {
    /// The buffer's number in its graph.
    pub fn id(self) -> ResourceId {
        self.id
    }

    /// `size` bytes, from `offset` in the whole buffer.
    #[must_use]
    pub fn bytes(self, offset: u64, size: u64) -> Self {
        Self { bytes: Some((offset, size)), ..self }
    }

    /// Last frame's half of a history buffer, which can only be read.
    #[must_use]
    pub fn previous(self) -> Self {
        Self { previous: true, ..self }
    }
}

/// An acceleration structure of a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AccelerationStructure {
    pub(crate) graph: GraphTag,
    pub(crate) id: ResourceId,
    pub(crate) previous: bool,
}

impl AccelerationStructure {
    /// The structure's number in its graph.
    pub fn id(self) -> ResourceId {
        self.id
    }

    /// Last frame's half of a history structure, which can only be read.
    #[must_use]
    pub fn previous(self) -> Self {
        Self { previous: true, ..self }
    }
}

/// Any resource's handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Resource {
    /// An image.
    Image(Image),
    /// A buffer.
    Buffer(Buffer),
    /// An acceleration structure.
    AccelerationStructure(AccelerationStructure),
}

impl Resource {
    #[inline]
    pub(crate) fn parts(self) -> (GraphTag, ResourceId, bool) {
        match self {
            Resource::Image(Image { graph, id, previous, .. })
            | Resource::Buffer(Buffer { graph, id, previous, .. })
            | Resource::AccelerationStructure(AccelerationStructure { graph, id, previous }) => {
                (graph, id, previous)
            }
        }
    }

    /// The resource's number in its graph.
    #[inline]
    pub fn id(self) -> ResourceId {
        self.parts().1
    }

    /// Whether this is last frame's half of a history resource.
    #[inline]
    pub fn is_previous(self) -> bool {
        self.parts().2
    }
}

macro_rules! into_resource {
    ($($name:ident),*) => {$(
        impl From<$name> for Resource {
            #[inline]
            fn from(handle: $name) -> Self {
                Resource::$name(handle)
            }
        }
    )*};
}

into_resource!(Image, Buffer, AccelerationStructure);

/// A pass of a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pass {
    pub(crate) graph: GraphTag,
    pub(crate) id: PassId,
}

impl Pass {
    /// The pass's number in its graph.
    pub fn id(self) -> PassId {
        self.id
    }
}

/// A graph's name for an event that the host, another device or another process also uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SharedEventHandle {
    pub(crate) graph: GraphTag,
    pub(crate) id: SharedEventId,
}

impl SharedEventHandle {
    /// The event's number in its graph.
    pub fn id(self) -> SharedEventId {
        self.id
    }
}
