//! What the compiler needs to know of an image format.

use std::fmt;

pub use super::format_table::Format;
use super::format_table::ROWS;
use crate::Aspects;

/// What a format can be used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FormatClass {
    /// Uncompressed colour.
    Color,
    /// Block-compressed colour, which can only be sampled and copied.
    Compressed,
    /// Subsampled or multi-planar colour, which can only be sampled and copied.
    Ycbcr,
    /// Depth alone.
    Depth,
    /// Stencil alone.
    Stencil,
    /// Depth and stencil.
    DepthStencil,
}

pub(super) struct Row {
    pub format: Format,
    pub name: &'static str,
    pub raw: i32,
    pub bytes: u8,
    pub block: [u8; 2],
    pub class: FormatClass,
}

impl Format {
    #[inline]
    fn row(self) -> &'static Row {
        &ROWS[self as usize]
    }

    /// Every format.
    pub fn all() -> impl Iterator<Item = Format> {
        ROWS.iter().map(|row| row.format)
    }

    /// Finds a format by its Vulkan name, in any case, with or without `VK_FORMAT_`.
    pub fn from_name(name: &str) -> Option<Format> {
        let name = match name.split_at_checked("VK_FORMAT_".len()) {
            Some((prefix, rest)) if prefix.eq_ignore_ascii_case("VK_FORMAT_") => rest,
            _ => name,
        };
        ROWS.iter().find(|row| row.name.eq_ignore_ascii_case(name)).map(|row| row.format)
    }

    /// Finds a format by its `VkFormat` number.
    pub fn from_raw(raw: i32) -> Option<Format> {
        ROWS.iter().find(|row| row.raw == raw).map(|row| row.format)
    }

    /// The `VkFormat` number.
    pub fn as_raw(self) -> i32 {
        self.row().raw
    }

    /// The Vulkan name, without `VK_FORMAT_`.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// What the format can be used for.
    #[inline]
    pub fn class(self) -> FormatClass {
        self.row().class
    }

    /// The bytes in one block, tightly packed. An uncompressed format's block is one texel.
    pub fn block_bytes(self) -> u32 {
        self.row().bytes.into()
    }

    /// The width and height of one block, in texels.
    pub fn block_size(self) -> [u32; 2] {
        self.row().block.map(u32::from)
    }

    /// The aspects that an image of this format has.
    #[inline]
    pub fn aspects(self) -> Aspects {
        match self.class() {
            FormatClass::Color | FormatClass::Compressed | FormatClass::Ycbcr => Aspects::COLOR,
            FormatClass::Depth => Aspects::DEPTH,
            FormatClass::Stencil => Aspects::STENCIL,
            FormatClass::DepthStencil => Aspects::DEPTH | Aspects::STENCIL,
        }
    }

    /// Whether the format has a depth or a stencil aspect.
    #[inline]
    pub fn is_depth_or_stencil(self) -> bool {
        self.aspects() != Aspects::COLOR
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
