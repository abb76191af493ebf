//! Macros for the two shapes of vocabulary: sets of named bits, and enums of named values.
//! The names are the ones in frame files and printed plans.

macro_rules! named_bits {
    ($(#[$doc:meta])* $type:ident($repr:ty) { $($(#[$bit_doc:meta])* $bit:ident = $shift:literal, $name:literal;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $type($repr);

        impl $type {
            /// The empty set.
            pub const NONE: Self = Self(0);
            $($(#[$bit_doc])* pub const $bit: Self = Self(1 << $shift);)*
            /// Each single member, with its name in files and plans.
            pub const NAMED: &'static [(Self, &'static str)] = &[$((Self::$bit, $name),)*];

            /// The members of either set.
            #[inline]
            #[must_use]
            pub const fn union(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }

            /// The members that are not in `other`.
            #[inline]
            #[must_use]
            pub const fn without(self, other: Self) -> Self {
                Self(self.0 & !other.0)
            }

            /// Whether every member of `other` is in this set.
            #[inline]
            pub const fn contains(self, other: Self) -> bool {
                self.0 & other.0 == other.0
            }

            /// Whether the sets share a member.
            #[inline]
            pub const fn intersects(self, other: Self) -> bool {
                self.0 & other.0 != 0
            }

            /// Whether the set has no member.
            #[inline]
            pub const fn is_empty(self) -> bool {
                self.0 == 0
            }

            /// The members as bits. Bit `n` is entry `n` of [`NAMED`](Self::NAMED).
            #[inline]
            pub const fn bits(self) -> $repr {
                self.0
            }

            /// Each member, as a set of one.
            #[inline]
            pub fn iter(self) -> impl Iterator<Item = Self> {
                let mut rest = self.0;
                std::iter::from_fn(move || {
                    let lowest = rest & rest.wrapping_neg();
                    rest ^= lowest;
                    (lowest != 0).then_some(Self(lowest))
                })
            }

            /// The name of each member.
            pub fn names(self) -> impl Iterator<Item = &'static str> {
                self.iter().map(|bit| Self::NAMED[bit.0.trailing_zeros() as usize].1)
            }

            /// Finds a member by its name, in any case.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::NAMED.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|&(bit, _)| bit)
            }
        }

        impl std::ops::BitOr for $type {
            type Output = Self;
            #[inline]
            fn bitor(self, other: Self) -> Self {
                self.union(other)
            }
        }

        impl std::ops::BitOrAssign for $type {
            #[inline]
            fn bitor_assign(&mut self, other: Self) {
                self.0 |= other.0;
            }
        }

        impl std::ops::BitAnd for $type {
            type Output = Self;
            #[inline]
            fn bitand(self, other: Self) -> Self {
                Self(self.0 & other.0)
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                if self.is_empty() {
                    return f.pad("none");
                }
                f.pad(&self.names().collect::<Vec<_>>().join("+"))
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    };
}

macro_rules! named_enum {
    ($(#[$doc:meta])* $type:ident { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        $(#[$doc])*
        #[non_exhaustive]
        pub enum $type {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];

            /// The name in files and plans.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// Finds a value by its name, in any case.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name().eq_ignore_ascii_case(name))
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

pub(crate) use {named_bits, named_enum};
