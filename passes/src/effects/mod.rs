//! Passes that run shaders. Their WGSL is in shaders/.

pub(crate) mod bloom;
pub(crate) mod blur;
pub(crate) mod exposure;
pub(crate) mod mips;
pub(crate) mod ssao;
pub(crate) mod taa;
pub(crate) mod tone_map;

use fenceline_graph::Format;

/// Every device can store, filter and draw into this format.
const HDR: Format = Format::R16G16B16A16_SFLOAT;

/// The text of these files of shaders/, one after the other.
macro_rules! wgsl {
    ($($file:literal),+) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $file))),+)
    };
}

use wgsl;
