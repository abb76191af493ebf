//! The demos: their plans, their pictures, and their programs under validation.

#[path = "../../examples/common/mod.rs"]
mod common;

#[path = "../../examples/deferred"]
mod deferred {
    mod geometry;
    mod lighting;
    mod mesh;
    pub mod renderer;
    mod scene;
    mod view;
}
#[path = "../../examples/filter-chain"]
mod filter_chain {
    pub mod filter;
    pub mod pattern;
}
#[path = "../../examples/particles/galaxy.rs"]
mod galaxy;
#[path = "../../examples/hello/main.rs"]
#[expect(dead_code, reason = "its `main` runs as a program")]
mod hello;

mod filtering;
mod plans;
mod programs;
mod scenes;

use fenceline::passes::Kit;
use fenceline::{Device, Executor};

/// Runs a test that fails on any validation error or leak.
fn with_gpu(test: impl Fn(&mut Executor, &Kit)) {
    fenceline_lab::test(|| {
        let device = Device::new().unwrap();
        test(&mut Executor::new(&device).unwrap(), &Kit::new(&device));
    });
}
