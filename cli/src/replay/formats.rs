//! How shaders and copies see a format.

use ash::vk;
use fenceline_graph::{Aspects, Format};

/// The type of a texel's components in a shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scalar {
    Float,
    Uint,
    Sint,
}

impl Scalar {
    pub fn of(format: Format, aspect: Aspects) -> Self {
        match aspect {
            Aspects::STENCIL => Scalar::Uint,
            Aspects::COLOR if format.name().contains("_UINT") => Scalar::Uint,
            Aspects::COLOR if format.name().contains("_SINT") => Scalar::Sint,
            _ => Scalar::Float,
        }
    }

    pub fn wgsl(self) -> &'static str {
        match self {
            Scalar::Float => "f32",
            Scalar::Uint => "u32",
            Scalar::Sint => "i32",
        }
    }
}

pub fn raw(format: Format) -> vk::Format {
    vk::Format::from_raw(format.as_raw())
}

pub fn raw_aspects(aspects: Aspects) -> vk::ImageAspectFlags {
    aspects.iter().fold(vk::ImageAspectFlags::empty(), |all, aspect| {
        all | match aspect {
            Aspects::DEPTH => vk::ImageAspectFlags::DEPTH,
            Aspects::STENCIL => vk::ImageAspectFlags::STENCIL,
            _ => vk::ImageAspectFlags::COLOR,
        }
    })
}

/// The bytes that one block of an aspect takes in a buffer.
pub fn copied_block_bytes(format: Format, aspect: Aspects) -> u64 {
    match (aspect, format) {
        (Aspects::STENCIL, _) => 1,
        (Aspects::DEPTH, Format::D16_UNORM | Format::D16_UNORM_S8_UINT) => 2,
        (Aspects::DEPTH, _) => 4,
        _ => format.block_bytes().into(),
    }
}

/// The bytes that a box of texels takes in a buffer.
pub fn copied_bytes(format: Format, aspect: Aspects, size: [u32; 3]) -> u64 {
    let [width, height] = format.block_size();
    [size[0].div_ceil(width), size[1].div_ceil(height), size[2]]
        .into_iter()
        .fold(copied_block_bytes(format, aspect), |bytes, edge| bytes * u64::from(edge))
}

/// The bits of each word that a copy to a buffer defines: 24-bit depth leaves the top byte open.
pub fn copied_bits(format: Format, aspect: Aspects) -> u32 {
    match (aspect, format) {
        (Aspects::DEPTH, Format::X8_D24_UNORM_PACK32 | Format::D24_UNORM_S8_UINT) => 0x00ff_ffff,
        _ => u32::MAX,
    }
}

/// What naga compiles to an image of unknown format.
pub const UNKNOWN_STORAGE_FORMAT: &str = "bgra8unorm";

/// WGSL's name for the format of a storage image, where SPIR-V has one.
pub fn storage_name(format: Format) -> Option<String> {
    let packed = match format {
        Format::A2B10G10R10_UNORM_PACK32 => Some("rgb10a2unorm"),
        Format::A2B10G10R10_UINT_PACK32 => Some("rgb10a2uint"),
        Format::B10G11R11_UFLOAT_PACK32 => Some("rg11b10ufloat"),
        _ => None,
    };
    packed.map(str::to_owned).or_else(|| {
        let (channels, numbers) = format.name().split_once('_')?;
        let channels = match channels {
            "R8" | "R16" | "R32" => channels,
            "R8G8" => "rg8",
            "R16G16" => "rg16",
            "R32G32" => "rg32",
            "R8G8B8A8" => "rgba8",
            "R16G16B16A16" => "rgba16",
            "R32G32B32A32" => "rgba32",
            _ => return None,
        };
        let numbers = match numbers {
            "UNORM" | "SNORM" | "UINT" | "SINT" => numbers,
            "SFLOAT" => "float",
            _ => return None,
        };
        Some(format!("{channels}{numbers}").to_ascii_lowercase())
    })
}

/// A colour made from `seed`, within the range of every format of its type.
pub fn color(format: Format, seed: u64) -> vk::ClearColorValue {
    let [red, green, blue, alpha, ..] = seed.to_le_bytes();
    match Scalar::of(format, Aspects::COLOR) {
        Scalar::Float => vk::ClearColorValue {
            float32: [red, green, blue, alpha].map(|byte| f32::from(byte) / 255.0),
        },
        Scalar::Uint | Scalar::Sint => vk::ClearColorValue {
            uint32: [red >> 1, green >> 1, blue >> 1, alpha & 1].map(u32::from),
        },
    }
}

/// A depth and stencil made from `seed`. The depth is near the middle, so that tests go both ways.
pub fn depth_stencil(seed: u64) -> vk::ClearDepthStencilValue {
    vk::ClearDepthStencilValue {
        depth: 0.25 + f32::from(seed as u16) / 131_072.0,
        stencil: (seed >> 16) as u32 & 0xff,
    }
}
