//! Acceleration structures. Only the mock driver has them, and it executes nothing.

use std::collections::HashSet;
use std::sync::Mutex;

use fenceline_lab::Driver;

use crate::common::*;

#[test]
fn structures_of_each_life_are_created_and_destroyed() {
    // The mock driver gives its limits on allocations and timelines as 0, which no program can keep to.
    Lab::new().driver(Driver::Null).without_validation().test(|| {
        let features =
            Features::ACCELERATION_STRUCTURE | Features::RAY_TRACING_PIPELINE | Features::RAY_QUERY;
        let device = Device::builder().require(features).build().unwrap();
        let mut executor = Executor::new(&device).unwrap();
        let meshes = device.create_structure("meshes", 1024).unwrap();
        let built = Mutex::new(HashSet::new());
        let mut frame = Frame::new();
        let bottom = frame.import(&meshes);
        let top = frame.acceleration_structure("scene", 1024);
        let kept = frame.acceleration_structure("kept", BufferDesc::new(1024).life(Life::History));
        for target in [bottom, top, kept] {
            let built = &built;
            let (input, scratch) = (frame.upload("input", &[0; 64]), frame.buffer("scratch", 256));
            let pass =
                frame.compute("build").on(Queue::Compute).uses(Use::new(input, Access::BuildRead));
            let pass = pass.uses(Use::new(scratch, Access::BuildScratch));
            pass.uses(Use::new(target, Access::BuildWrite)).record(move |pass| {
                built.lock().unwrap().insert(pass.structure(target)?);
                pass.address(scratch)?;
                Ok(())
            });
        }
        frame.ray_tracing("rays").keep().trace(top).trace(bottom);
        frame.compute("queries").keep().trace(kept.previous());
        for _ in 0..3 {
            executor.execute(&mut frame).unwrap();
        }
        drop(frame);
        // The import, the transient and both halves of the history.
        assert_eq!(built.into_inner().unwrap().len(), 4);
    });
}
