//! Frames across queues, under each fence policy.

use fenceline_lab::{Driver, Queues};

use crate::common::*;

#[test]
fn data_crosses_three_families_in_any_order() {
    for order in [QueueOrder::Forward, QueueOrder::Reverse, QueueOrder::Seed(7)] {
        let report = Lab::new().order(order).test(|| {
            for frames in [1, 2, 3] {
                run_relays(&mut executor_with(Settings::new().frames_in_flight(frames)), 6);
            }
        });
        for counted in ["batches.0", "batches.1", "batches.2", "ownership_barriers"] {
            assert!(report.census().get(counted) > 0, "{counted}");
        }
        assert_eq!(
            report.census().get("vkDeviceWaitIdle") + report.census().get("vkQueueWaitIdle"),
            0
        );
    }
}

#[test]
fn other_devices_give_the_same_data() {
    let labs = [
        Lab::new().one_queue(),
        Lab::new().queues(Queues::TwoFamilies),
        Lab::new().queues(Queues::ThreeInOneFamily),
        Lab::new().transfer_granularity(8),
        Lab::new().driver(Driver::SwiftShader),
    ];
    for lab in labs {
        lab.test(|| run_relays(&mut executor(), 4));
    }
}

#[test]
fn every_schedule_gives_the_same_data() {
    test(|| {
        let mut executor = executor();
        for &schedule in Schedule::ALL {
            executor
                .set_settings(Settings::new().options(Options::new().schedule(schedule)))
                .unwrap();
            run_relays(&mut executor, 3);
        }
        assert_eq!(executor.statistics().compiles, Schedule::ALL.len() as u64);
    });
}

#[test]
fn the_policy_decides_what_fences_become() {
    let sets = [FencePolicy::Barriers, FencePolicy::Auto, FencePolicy::Events].map(|policy| {
        let report = Lab::new().one_queue().test(|| {
            let settings = Settings::new().options(Options::new().schedule(Schedule::Declared));
            let mut executor = executor_with(settings.fences(policy));
            for value in 0..5 {
                let mut frame = executor.frame();
                let [far, near, next] =
                    ["far", "near", "next"].map(|name| frame.buffer(name, BYTES));
                fill(&mut frame, Queue::Graphics, far, value);
                let other = readback(&mut frame);
                fill(&mut frame, Queue::Graphics, other, 0);
                copy(&mut frame, Queue::Graphics, far, near);
                copy(&mut frame, Queue::Graphics, near, next);
                let result = read_back(&mut frame, Queue::Graphics, next);
                assert_eq!(run(&mut executor, frame, result), value);
            }
        });
        assert_eq!(report.census().get("vkQueueSubmit2"), 5);
        report.census().get("vkCmdSetEvent2")
    });
    assert_eq!(sets, [0, 5, 15]);
    Lab::new()
        .test(|| run_relays(&mut executor_with(Settings::new().fences(FencePolicy::Events)), 6));
}

#[test]
fn one_compute_pass_runs_without_a_swapchain() {
    let report = Lab::new().test(|| {
        let mut executor = executor();
        assert!(!executor.device().features().contains(Features::SWAPCHAIN));
        let mut frame = executor.frame();
        let result = readback(&mut frame);
        frame.compute("fill").copy_over(result).record(move |pass| record_fill(pass, result, 3));
        assert_eq!(run(&mut executor, frame, result), 3);
    });
    assert_eq!(report.census().get("vkQueuePresentKHR"), 0);
}

#[test]
fn a_frame_with_nothing_to_do_submits_nothing() {
    let report = Lab::new().test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let unread = frame.buffer("unread", BYTES);
        frame.transfer("culled").copy_over(unread).record(|_| Err("a culled pass ran".into()));
        let submission = executor.submit(frame).unwrap();
        assert!(executor.is_done(submission).unwrap());
    });
    assert_eq!(report.census().get("vkQueueSubmit2"), 0);
}

#[test]
fn a_barrier_inside_a_pass_orders_its_commands() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let (scratch, result) = (frame.buffer("scratch", BYTES), readback(&mut frame));
        let pass = frame.transfer("both").copy_over(scratch).copy_from(scratch).copy_over(result);
        pass.record(move |pass| {
            record_fill(pass, scratch, 9)?;
            pass.barrier(Access::CopyDst.scope(Stages::NONE), Access::CopySrc.scope(Stages::NONE))?;
            record_copy(pass, scratch.into(), result.into())
        });
        assert_eq!(run(&mut executor, frame, result), 9);
    });
}

#[test]
fn timestamps_become_costs() {
    test(|| {
        let mut executor = executor_with(Settings::new().timing(true));
        assert_eq!(executor.timings().frame_index(), None);
        run_relays(&mut executor, 5);
        // No call has waited for the last two frames' timestamps.
        assert_eq!(executor.timings().frame_index(), Some(2));
        executor.wait_idle().unwrap();
        assert_eq!(executor.timings().frame_index(), Some(4));
        let timings = executor.timings().clone();
        let mut frame = executor.frame();
        relay(&mut frame, 0);
        timings.apply(&mut frame);
        assert_eq!(timings.iter().count(), frame.passes().len());
        for (pass, name, time) in timings.iter() {
            assert_eq!(
                (frame.pass_name(pass), frame.passes()[pass.index()].cost),
                (name, Some(time))
            );
        }
        assert!(timings.iter().any(|(.., time)| time > 0.0));
        let submission = executor.submit(frame).unwrap();
        executor.wait(submission).unwrap();
        assert_eq!(executor.timings().frame_index(), Some(5));
    });
}
