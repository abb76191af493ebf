//! From a shape to SPIR-V.

mod rewrite;
mod wgsl;

use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::error::{Error, Result};
use super::shape::{Shape, Work};

/// Compiles the entry points of a shape into one module.
pub fn compile(shape: &Shape) -> Result<Vec<u32>> {
    let source = wgsl::source(shape);
    let failed = |message: String| Error(format!("a generated shader does not compile: {message}"));
    let module = naga::front::wgsl::parse_str(&source)
        .map_err(|error| failed(error.emit_to_string(&source)))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::all())
        .validate(&module)
        .map_err(|error| failed(error.emit_to_string(&source)))?;
    let options = spv::Options {
        lang_version: (1, 3),
        // A probe draws points.
        flags: if shape.work == Work::Probe {
            spv::WriterFlags::FORCE_POINT_SIZE
        } else {
            spv::WriterFlags::empty()
        },
        force_loop_bounding: false,
        ..spv::Options::default()
    };
    let words = spv::write_vec(&module, &info, &options, None)
        .map_err(|error| failed(error.to_string()))?;
    Ok(rewrite::images(&words))
}
