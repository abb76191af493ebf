//! Shows that the harness passes right programs and fails wrong ones.

mod gpu;

use ash::vk;
use fenceline_lab::{Driver, Fault, Injection, Lab, Order, Queues};
use gpu::{FILLED, Gpu};
use std::process::Command;
use std::time::Duration;

/// Holds batches until the program waits, however slowly the machine submits them.
fn patient(order: Order) -> Lab {
    Lab::new().order(order).hold(Duration::from_secs(60))
}

/// Fills a word on one queue, copies it on another, and prints the copy.
fn copy_across_queues(with_wait: bool) {
    let mut gpu = Gpu::new();
    let filled = gpu.timeline().unwrap();
    gpu.produce(filled).unwrap();
    gpu.consume(with_wait.then_some(filled)).unwrap();
    print!("{}", gpu.consumed().unwrap());
}

#[test]
fn a_copy_that_waits_is_right_in_every_order() {
    for order in [Order::Forward, Order::Reverse, Order::Seed(1)] {
        let report = patient(order).test(|| copy_across_queues(true));
        assert_eq!(report.stdout(), FILLED.to_string());
        let counts = ["batches.0", "batches.1", "batches.2", "semaphore_waits", "global_barriers"];
        assert_eq!(counts.map(|name| report.census().get(name)), [1, 0, 1, 1, 1]);
    }
}

#[test]
fn a_removed_wait_gives_a_validation_error_and_wrong_data() {
    for (order, copied) in [(Order::Forward, FILLED), (Order::Reverse, 0)] {
        let report = patient(order).try_test(|| copy_across_queues(false));
        assert_eq!(report.problems(), ["validation errors: 1"], "{report}");
        assert!(report.validation_errors()[0].starts_with("[SYNC-HAZARD-READ-RACING-WRITE]"));
        assert_eq!(report.stdout(), copied.to_string());
    }
}

#[test]
#[should_panic(expected = "SYNC-HAZARD-READ-RACING-WRITE")]
fn a_validation_error_fails_its_test() {
    fenceline_lab::test(|| copy_across_queues(false));
}

#[test]
fn seeds_give_both_orders() {
    let copied = |seed| {
        let lab = patient(Order::Seed(seed)).without_validation();
        lab.test(|| copy_across_queues(false)).stdout().parse::<u32>().unwrap()
    };
    assert_eq!([copied(1), copied(2), copied(1)], [0, FILLED, 0]);
}

#[test]
fn a_wait_may_come_before_its_signal() {
    for driver in [fenceline_lab::Tools::find().default_driver().unwrap(), Driver::SwiftShader] {
        Lab::new().driver(driver).hold(Duration::ZERO).test(|| {
            let mut gpu = Gpu::new();
            let filled = gpu.timeline().unwrap();
            gpu.consume(Some(filled)).unwrap();
            std::thread::sleep(Duration::from_millis(20));
            gpu.produce(filled).unwrap();
            assert_eq!(gpu.consumed(), Ok(FILLED));
        });
    }
}

#[test]
fn the_device_shows_the_queues_that_were_asked_for() {
    let shown = |lab: Lab| {
        let report = lab.test(|| {
            for family in &Gpu::new().families {
                let side = family.min_image_transfer_granularity.width;
                print!("{}x{:03b}/{side} ", family.queue_count, family.queue_flags.as_raw());
            }
        });
        report.stdout().trim_end().to_owned()
    };
    assert_eq!(shown(Lab::new().transfer_granularity(8)), "1x111/1 1x110/1 1x100/8");
    assert_eq!(shown(Lab::new().queues(Queues::ThreeInOneFamily)), "3x111/1");
    assert_eq!(shown(Lab::new().one_queue().present_family(1)), "1x111/1 1x100/1");
}

#[test]
fn leaks_fail_the_run_even_without_validation() {
    let lab = Lab::new().without_validation();
    let report = lab.try_test(|| {
        // SAFETY: the event is never used.
        unsafe { Gpu::new().device.create_event(&Default::default(), None) }.unwrap();
    });
    assert_eq!(report.problems(), ["never destroyed: 1 VkEvent"]);
    let report = lab.try_test(|| std::mem::forget(Gpu::new()));
    assert_eq!(report.problems(), ["never destroyed: 1 VkDevice, 1 VkInstance"]);
}

#[test]
fn a_panic_a_hang_and_a_missing_device_fail_the_run() {
    let report = Lab::new().try_test(|| panic!("wrong picture"));
    assert_eq!(report.code(), Some(101));
    assert!(report.to_string().contains("wrong picture"));

    let report = Lab::new().timeout(Duration::from_millis(200)).try_test(|| {
        std::thread::sleep(Duration::from_secs(60));
    });
    assert_eq!(report.problems()[0], "the program timed out after 200ms");

    let report = Lab::new().try_test(|| {});
    assert_eq!(report.problems(), ["no Vulkan device was made under the layers"]);
}

#[test]
fn the_census_follows_live_objects() {
    fenceline_lab::test(|| {
        let before = fenceline_lab::census().live();
        let gpu = Gpu::new();
        gpu.consume(None).unwrap();
        let census = fenceline_lab::census();
        let counts = ["live.VkCommandPool", "live.VkCommandBuffer", "live.VkBuffer", "live_bytes"];
        assert_eq!(counts.map(|name| census.get(name)), [3, 1, 1, 4096]);
        drop(gpu);
        assert_eq!(fenceline_lab::census().live(), before);
        assert_eq!(fenceline_lab::census().get("peak_bytes"), 4096);
    });
}

#[test]
fn each_call_fails_in_turn() {
    fenceline_lab::test(|| {
        let mut gpu = Gpu::new();
        let mut failed = Vec::new();
        for skip in 0.. {
            fenceline_lab::inject(Injection::new(Fault::OutOfMemory, skip));
            let result = gpu.timeline().and_then(|done| gpu.produce(done));
            let Some(command) = fenceline_lab::disarm() else { break };
            assert_eq!(result, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
            failed.push(command);
        }
        let recording = "vkAllocateCommandBuffers vkBeginCommandBuffer vkEndCommandBuffer";
        assert_eq!(failed.join(" "), format!("vkCreateSemaphore {recording} vkQueueSubmit2"));
    });
}

#[test]
fn a_lost_device_stays_lost_and_can_be_destroyed_behind_an_unmet_wait() {
    let lab = Lab::new().inject(Injection::new(Fault::DeviceLost, 1).only("vkQueueSubmit"));
    let report = lab.test(|| {
        let mut gpu = Gpu::new();
        let filled = gpu.timeline().unwrap();
        gpu.consume(Some(filled)).unwrap();
        assert_eq!(gpu.produce(filled), Err(vk::Result::ERROR_DEVICE_LOST));
        assert_eq!(gpu.consumed(), Err(vk::Result::ERROR_DEVICE_LOST));
    });
    assert_eq!(report.injected(), Some("vkQueueSubmit2"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_gets_an_xvfb_of_its_own() {
    let script = r#"test -S "/tmp/.X11-unix/X${DISPLAY#:}""#;
    let report = Lab::new().display().try_run(Command::new("sh").args(["-c", script]));
    assert_eq!(report.code(), Some(0), "{report}");
}
