//! Parts of resources.

use std::fmt;

use crate::Aspects;

/// A run of mips or layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    /// The first one.
    pub first: u32,
    /// How many.
    pub count: u32,
}

impl Span {
    /// `count` of them, from `first`.
    #[inline]
    pub const fn new(first: u32, count: u32) -> Self {
        Self { first, count }
    }

    /// One past the last.
    #[inline]
    pub const fn end(self) -> u32 {
        self.first.saturating_add(self.count)
    }

    /// Whether the runs share a member.
    #[inline]
    pub const fn overlaps(self, other: Self) -> bool {
        self.first < other.end() && other.first < self.end()
    }
}

impl fmt::Display for Span {
    /// `3` for one, and `0..4` for several.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            1 => write!(f, "{}", self.first),
            count => write!(f, "{}..{}", self.first, u64::from(self.first) + u64::from(count)),
        }
    }
}

/// A part of a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Range {
    /// Subresources of an image.
    Image {
        /// The aspects.
        aspects: Aspects,
        /// The mips.
        mips: Span,
        /// The array layers. A 3D image has one.
        layers: Span,
    },
    /// Bytes of a buffer or acceleration structure.
    Bytes {
        /// The first byte.
        offset: u64,
        /// How many bytes.
        size: u64,
    },
}

impl Range {
    /// The range of a dependency that is about no resource.
    pub const EMPTY: Self = Range::Bytes { offset: 0, size: 0 };

    /// Whether the ranges share a subresource or a byte.
    pub fn overlaps(&self, other: &Range) -> bool {
        match (*self, *other) {
            (
                Range::Image { aspects, mips, layers },
                Range::Image { aspects: a, mips: m, layers: l },
            ) => aspects.intersects(a) && mips.overlaps(m) && layers.overlaps(l),
            (Range::Bytes { offset, size }, Range::Bytes { offset: o, size: s }) => {
                offset < o.saturating_add(s) && o < offset.saturating_add(size)
            }
            _ => false,
        }
    }

    /// Whether all of `other` lies in this range.
    #[inline]
    pub fn contains(&self, other: &Range) -> bool {
        let within = |outer: Span, inner: Span| {
            inner.first >= outer.first
                && inner.first.checked_add(inner.count).is_some_and(|end| end <= outer.end())
        };
        match (*self, *other) {
            (
                Range::Image { aspects, mips, layers },
                Range::Image { aspects: a, mips: m, layers: l },
            ) => aspects.contains(a) && within(mips, m) && within(layers, l),
            (Range::Bytes { offset, size }, Range::Bytes { offset: o, size: s }) => {
                o >= offset
                    && o.checked_add(s).is_some_and(|end| end <= offset.saturating_add(size))
            }
            _ => false,
        }
    }

    /// The range that is exactly this one followed by `next`, if there is one.
    pub fn joined(&self, next: &Range) -> Option<Range> {
        let join = |a: Span, b: Span| {
            (a.end() == b.first).then(|| Span::new(a.first, a.count.saturating_add(b.count)))
        };
        match (*self, *next) {
            (
                Range::Image { aspects, mips, layers },
                Range::Image { aspects: a, mips: m, layers: l },
            ) => match (aspects == a, mips == m, layers == l) {
                (true, true, false) => {
                    Some(Range::Image { aspects, mips, layers: join(layers, l)? })
                }
                (true, false, true) => Some(Range::Image { aspects, mips: join(mips, m)?, layers }),
                (false, true, true) => Some(Range::Image { aspects: aspects | a, mips, layers }),
                _ => None,
            },
            (Range::Bytes { offset, size }, Range::Bytes { offset: o, size: s })
                if offset.checked_add(size) == Some(o) =>
            {
                Some(Range::Bytes { offset, size: size.checked_add(s)? })
            }
            _ => None,
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Range::Image { aspects, mips, layers } => {
                let plural = |span: Span| if span.count == 1 { "" } else { "s" };
                write!(f, "{aspects} mip{} {mips} layer{} {layers}", plural(mips), plural(layers))
            }
            Range::Bytes { offset, size } => {
                write!(f, "bytes {offset}..{}", u128::from(offset) + u128::from(size))
            }
        }
    }
}
