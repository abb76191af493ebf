//! A render-graph compiler for game engines.
//!
//! Declare passes and what they use in a [`Frame`], and an [`Executor`] orders them, synchronizes
//! them, packs their memory and runs them on a Vulkan [`Device`]. Without a device, a [`Graph`]
//! compiles to a [`Plan`] that can be printed, verified or walked by another backend.

pub use fenceline_graph::*;
#[cfg(feature = "passes")]
pub use fenceline_passes as passes;
pub use fenceline_vulkan::*;

/// Compiles and runs the Rust blocks of the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/embedding.md")]
    struct Embedding;
    #[doc = include_str!("../docs/frame-file.md")]
    struct FrameFile;
    #[doc = include_str!("../docs/model.md")]
    struct Model;
    #[doc = include_str!("../docs/plans.md")]
    struct Plans;
    #[cfg(feature = "passes")]
    #[doc = include_str!("../docs/passes.md")]
    struct Passes;
    #[cfg(feature = "passes")]
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/shared-events.md")]
    struct SharedEvents;
    #[doc = include_str!("../docs/verification.md")]
    struct Verification;
    #[doc = include_str!("../docs/window.md")]
    struct Window;
}
