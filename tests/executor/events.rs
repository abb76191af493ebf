//! Shared events.

use std::sync::mpsc::channel;
use std::time::Duration;

use crate::common::*;

const LONG: Duration = Duration::from_secs(30);

/// A pass on the compute queue that waits for `wait`, fills the result and signals `signal`.
fn gated(frame: &mut Frame<'_>, event: &SharedEvent, wait: u64, signal: u64) -> Buffer {
    let (event, result) = (frame.event(event), readback(frame));
    let pass = frame.transfer("gated").on(Queue::Compute).wait(event, wait).signal(event, signal);
    pass.copy_over(result).record(move |pass| record_fill(pass, result, 6));
    result
}

#[test]
fn a_listener_works_between_two_passes_of_a_frame() {
    test(|| {
        let mut executor = executor();
        let event = SharedEvent::new(executor.device(), "relay").unwrap();
        let (sender, receiver) = channel();
        for base in [0, 3, 6] {
            let mut frame = executor.frame();
            let handle = frame.event(&event);
            frame.compute("first").on(Queue::Compute).signal(handle, base + 1);
            let result = gated(&mut frame, &event, base + 2, base + 3);
            let submission = executor.submit(frame).unwrap();
            assert_eq!(executor.try_read(submission, result).unwrap(), None);
            let (relay, sender) = (event.clone(), sender.clone());
            let listener = move |value| {
                sender.send((value, std::thread::current().id())).unwrap();
                relay.signal(base + 2).unwrap();
            };
            event.listen(base + 1, listener).unwrap();
            assert_eq!(word(executor.read(submission, result).unwrap()), 6);
            let (value, thread) = receiver.try_recv().unwrap();
            assert_eq!((value, event.value().unwrap()), (base + 1, base + 3));
            assert_ne!(thread, std::thread::current().id());
        }
        assert_eq!(executor.statistics().compiles, 1);
    });
}

#[test]
fn listeners_run_in_order_of_value_and_survive_a_panic() {
    test(|| {
        let event = SharedEvent::new(&Device::new().unwrap(), "host").unwrap();
        let (sender, receiver) = channel();
        event.listen(1, |_| panic!("on purpose")).unwrap();
        for value in [9, 3, 0, 2] {
            let sender = sender.clone();
            event.listen(value, move |_| sender.send(value).unwrap()).unwrap();
        }
        assert_eq!(receiver.recv_timeout(LONG), Ok(0));
        event.signal(3).unwrap();
        drop((event, sender));
        assert_eq!(receiver.iter().collect::<Vec<_>>(), [2, 3]);
    });
}

#[test]
fn a_value_never_goes_down() {
    test(|| {
        let mut executor = executor();
        let event = SharedEvent::new(executor.device(), "counter").unwrap();
        event.signal(5).unwrap();
        event.signal(5).unwrap();
        assert_says(&event.signal(4).unwrap_err(), &["counter", "at 5", "4"]);
        let mut submit = |wait, signal| {
            let mut frame = executor.frame();
            gated(&mut frame, &event, wait, signal);
            executor.submit(frame)
        };
        assert_says(&submit(0, 5).unwrap_err(), &["counter", "gated", "never goes down"]);
        submit(6, 8).unwrap();
        assert_says(&submit(0, 7).unwrap_err(), &["will be at 8"]);
        assert_says(&event.signal(9).unwrap_err(), &["gated", "has yet to signal 8"]);
        event.signal(6).unwrap();
        assert_says(&submit(10, 9).unwrap_err(), &["signals 9", "10"]);
        event.wait(9, LONG).unwrap();
    });
}

#[test]
fn a_time_out_names_the_event_the_value_and_the_producer() {
    test(|| {
        let brief = Duration::from_millis(50);
        let mut executor = executor_with(Settings::new().timeout(brief));
        let event = SharedEvent::new(executor.device(), "stream").unwrap();
        let mut frame = executor.frame();
        gated(&mut frame, &event, 1, 2);
        let submission = executor.submit(frame).unwrap();
        assert_says(
            &event.wait(2, brief).unwrap_err(),
            &["\"stream\" to reach 2", "pass \"gated\""],
        );
        assert_says(&event.wait(3, brief).unwrap_err(), &["no submitted pass"]);
        let error = executor.wait(submission).unwrap_err();
        assert!(matches!(error, RunError::Timeout(_)));
        assert_says(
            &error,
            &["compute queue", "pass \"gated\" of frame 0", "\"stream\" to reach 1"],
        );
        event.signal(1).unwrap();
        executor.set_settings(Settings::new()).unwrap();
        executor.wait(submission).unwrap();
    });
}

#[test]
fn an_executor_is_dropped_behind_an_event_that_nobody_signals() {
    test(|| {
        let mut executor = executor();
        let event = SharedEvent::new(executor.device(), "never").unwrap();
        for base in [0, 10] {
            let mut frame = executor.frame();
            gated(&mut frame, &event, base + 1, base + 2);
            relay(&mut frame, 0);
            executor.submit(frame).unwrap();
        }
        drop(executor);
        assert_eq!(event.value().unwrap(), 12);
    });
}

#[test]
fn the_host_orders_work_between_two_devices() {
    test(|| {
        let mut executors = [executor(), executor()];
        let events =
            executors.each_ref().map(|it| SharedEvent::new(it.device(), "across").unwrap());
        let mut frame = executors[1].frame();
        let result = gated(&mut frame, &events[1], 1, 2);
        let submission = executors[1].submit(frame).unwrap();
        events[0].forward(1, &events[1]).unwrap();
        assert!(!executors[1].is_done(submission).unwrap());
        let mut frame = executors[0].frame();
        gated(&mut frame, &events[0], 0, 1);
        executors[0].submit(frame).unwrap();
        assert_eq!(word(executors[1].read(submission, result).unwrap()), 6);
    });
}

#[test]
fn a_later_graph_signals_what_an_earlier_one_waits_for() {
    for fails in [false, true] {
        test(|| {
            let mut executor = executor();
            let event = SharedEvent::new(executor.device(), "later").unwrap();
            let mut frame = executor.frame();
            let handle = frame.event(&event);
            frame.compute("wait").keep().wait(handle, 1);
            let (buffer, result) = (frame.buffer("transient", BYTES), readback(&mut frame));
            fill(&mut frame, Queue::Graphics, buffer, 4);
            copy(&mut frame, Queue::Compute, buffer, result);
            let submission = executor.submit(frame).unwrap();
            let mut frame = executor.frame();
            let handle = frame.event(&event);
            let pass = frame.transfer("signal").on(Queue::Transfer).signal(handle, 1);
            pass.record(|_| if fails { Err("on purpose".into()) } else { Ok(()) });
            assert_eq!(executor.submit(frame).is_err(), fails);
            assert_eq!(word(executor.read(submission, result).unwrap()), 4);
        });
    }
}

#[test]
fn signals_from_two_queues_stay_in_order() {
    test(|| {
        let mut executor = executor_with(Settings::new().frames_in_flight(4));
        let [gate, event] =
            ["gate", "counter"].map(|name| SharedEvent::new(executor.device(), name).unwrap());
        for (value, queue) in (1..).zip(QUEUES) {
            let mut frame = executor.frame();
            let (gate, event) = (frame.event(&gate), frame.event(&event));
            let pass = frame
                .transfer("count")
                .on(queue)
                .wait(gate, u64::from(value == 1))
                .signal(event, value);
            pass.record(move |_| if value == 2 { Err("on purpose".into()) } else { Ok(()) });
            assert_eq!(executor.submit(frame).is_err(), value == 2);
        }
        assert!(event.wait(1, Duration::from_millis(100)).is_err());
        gate.signal(1).unwrap();
        event.wait(3, LONG).unwrap();
    });
}

#[test]
fn a_steady_frame_does_not_ask_for_an_events_value() {
    let report = Lab::new().test(|| {
        let mut executor = executor();
        let event = SharedEvent::new(executor.device(), "done").unwrap();
        let mut submit = |value| {
            let mut frame = executor.frame();
            let (buffer, handle) = (frame.buffer("streamed", BYTES), frame.event(&event));
            fill(&mut frame, Queue::Transfer, buffer, 1);
            let result = readback(&mut frame);
            let pass =
                frame.transfer("read").on(Queue::Compute).copy_from(buffer).copy_over(result);
            pass.wait(handle, 0)
                .signal(handle, value)
                .record(move |pass| record_copy(pass, buffer.into(), result.into()));
            let outcome = executor.submit(frame);
            if value == 8 { executor.wait_idle().and(outcome) } else { outcome }
        };
        (1..=8).for_each(|value| _ = submit(value).unwrap());
        assert_says(&submit(8).unwrap_err(), &["will be at 8"]);
    });
    assert_eq!(report.census().get("vkGetSemaphoreCounterValue"), 0);
}

#[test]
fn the_device_ends_with_the_executor_though_a_listener_is_slow_to_return() {
    test(|| {
        let mut executor = executor();
        let event = SharedEvent::new(executor.device(), "relay").unwrap();
        let mut frame = executor.frame();
        let result = gated(&mut frame, &event, 1, 2);
        let relay = event.clone();
        let listener = move |_| {
            relay.signal(1).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(200));
        };
        let submission = executor.submit(frame).unwrap();
        event.listen(0, listener).unwrap();
        assert_eq!(word(executor.read(submission, result).unwrap()), 6);
        drop((event, executor));
        assert_eq!(fenceline_lab::census().get("live.VkSemaphore"), 0);
    });
}
