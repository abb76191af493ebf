//! Failing each Vulkan call of some work in turn.

use fenceline_lab::{Fault, Injection, census, disarm, inject};

use crate::common::*;

/// The same Vulkan device as an engine would lend it, so with a new and empty allocator.
pub fn lend(owner: &Device) -> RawDevice {
    let (entry, instance, graphics) =
        (owner.entry(), owner.instance(), owner.queue(Queue::Graphics));
    let raw =
        RawDevice::new(entry, instance, owner.physical(), owner.raw(), graphics, owner.features());
    QUEUES.into_iter().fold(raw, |raw, queue| raw.queue(queue, owner.queue(queue)))
}

/// For each call of `work` that can give `fault`: makes a new state, fails that call, and checks that the
/// error has its type, that `recover` passes, and that nothing is left once the state is dropped.
///
/// A lost device does not recover. `calls` are some that must have been among the failed.
pub fn sweep<S>(
    fault: Fault,
    builder: DeviceBuilder,
    calls: &[&str],
    prepare: impl Fn(&Device) -> S,
    work: impl Fn(&mut S) -> Result<(), RunError>,
    recover: impl Fn(&mut S),
) {
    let mut owner = builder.clone().build().unwrap();
    let mut attempt = |injection: Injection| {
        let before = census().live();
        // SAFETY: the owner outlives it, and is not used meanwhile.
        let device = unsafe { Device::from_raw(lend(&owner)) }.unwrap();
        let mut state = prepare(&device);
        inject(injection);
        let outcome = work(&mut state);
        let Some(call) = disarm() else {
            outcome.unwrap();
            return None;
        };
        eprintln!("{call}: {outcome:?}");
        match (fault, outcome) {
            // Some calls are tried again or can be done without. The data must be right all the same.
            (_, Ok(()))
            | (Fault::OutOfMemory, Err(RunError::OutOfMemory(_)))
            | (Fault::DeviceLost, Err(RunError::DeviceLost)) => {}
            (_, Err(error)) => panic!("a failed {call} came back as {error:?}"),
        }
        recover(&mut state);
        // SAFETY: this only looks.
        let allocations =
            |device: &Device| unsafe { device.with_allocator(|it| it.generate_report()) };
        drop(state);
        assert_eq!(allocations(&device).allocations.len(), 0, "after a failed {call}");
        drop(device);
        assert_eq!(census().live(), before, "after a failed {call}");
        if fault == Fault::DeviceLost {
            owner = builder.clone().build().unwrap();
        }
        Some(call)
    };
    let failed: Vec<String> =
        (0..).map_while(|skip| attempt(Injection::new(fault, skip))).collect();
    println!("{} calls", failed.len());
    // How often a frame polls depends on timing, so the count can step over a call.
    for &call in calls.iter().filter(|&call| failed.iter().all(|other| other != call)) {
        assert_eq!(attempt(Injection::new(fault, 0).only(call)).as_deref(), Some(call));
    }
}
