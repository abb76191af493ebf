//! Ready passes for the Fenceline render graph, written on its public API alone.
//!
//! Each is a function from handles to handles. It declares its passes in a frame, and the compiler
//! culls those whose results nothing uses. A [`Kit`] holds the pipelines, descriptors and samplers
//! behind them, and can run your own WGSL [`Program`]s too.
//!
//! ```
//! use fenceline_graph::{Format, ImageDesc, Life, Queue};
//! use fenceline_passes::{Bloom, Kit, ToneMap, bloom, clear_image, tone_map};
//! use fenceline_vulkan::{Device, Executor};
//!
//! let device = Device::new()?;
//! let kit = Kit::new(&device);
//! let mut executor = Executor::new(&device)?;
//!
//! let mut frame = executor.frame();
//! let scene = frame.image("scene", ImageDesc::new(Format::R16G16B16A16_SFLOAT, [64, 48]));
//! let screen = ImageDesc::new(Format::R8G8B8A8_SRGB, [64, 48]).life(Life::Readback);
//! let screen = frame.image("screen", screen);
//! clear_image(&mut frame, &kit, scene, [50.0, 0.0, 0.0, 1.0])?;
//! let glowing = bloom(&mut frame, &kit.on(Queue::Compute), scene, Bloom::new())?;
//! tone_map(&mut frame, &kit, glowing, screen, ToneMap::new())?;
//!
//! let done = executor.submit(frame)?;
//! assert_eq!(executor.read(done, screen)?[..4], [255, 0, 0, 255]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Job | Functions |
//! |---|---|
//! | To and from the host | [`upload_image`], [`upload_buffer`], [`read_back_image`], [`read_back_buffer`] |
//! | Clears and copies | [`clear_image`], [`fill_buffer`], [`copy_image`], [`copy_buffer`], [`blit`] |
//! | Filters | [`generate_mips`], [`depth_pyramid`], [`blur`] |
//! | Lighting and post-processing | [`ssao`], [`taa`], [`bloom`], [`luminance_histogram`], [`auto_exposure`], [`tone_map`] |
//!
//! Unless it says otherwise, a filter or effect reads the first mip of its handle, which must be one
//! layer of a 2D or cube image with one sample and a format that shaders read as floats. A function
//! that returns an [`Error`] has declared nothing.

mod effects;
mod error;
mod kit;
mod label;
mod part;
mod transfer;

pub use effects::bloom::{Bloom, bloom};
pub use effects::blur::blur;
pub use effects::exposure::{AutoExposure, auto_exposure, luminance_histogram};
pub use effects::mips::{Extreme, depth_pyramid, generate_mips};
pub use effects::ssao::{Ssao, ssao};
pub use effects::taa::{Taa, taa};
pub use effects::tone_map::{Curve, ToneMap, tone_map};
pub use error::{Error, ErrorKind};
pub use kit::Kit;
pub use kit::binding::{Binding, Sampler};
pub use kit::program::Program;
pub use transfer::clear::{clear_image, fill_buffer};
pub use transfer::copy::{blit, copy_buffer, copy_image};
pub use transfer::host::{read_back_buffer, read_back_image, upload_buffer, upload_image};
