//! Shared events among an engine's threads, executors and devices.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use fenceline_lab::{Driver, Fault, Injection, inject};

use crate::common::*;
use crate::scene::LONG;

#[test]
fn a_wait_is_submitted_before_another_executors_signal() {
    for order in [QueueOrder::Forward, QueueOrder::Reverse] {
        Lab::new().order(order).test(|| {
            let device = Device::new().unwrap();
            let event = SharedEvent::new(&device, "baked").unwrap();
            let [mut waiter, mut signaller] = [(); 2].map(|()| Executor::new(&device).unwrap());
            for value in 1..5 {
                let mut frame = waiter.frame();
                let baked = frame.event(&event);
                frame.compute("use").wait(baked, value).keep();
                let waiting = waiter.submit(frame).unwrap();
                assert!(!waiter.is_done(waiting).unwrap());

                let mut frame = signaller.frame();
                let baked = frame.event(&event);
                frame.compute("bake").on(Queue::Compute).signal(baked, value);
                signaller.submit(frame).unwrap();
                waiter.wait(waiting).unwrap();
                assert_eq!(event.value().unwrap(), value);
            }
        });
    }
}

#[test]
fn listeners_from_many_threads_are_each_called_once_and_never_early() {
    test(|| {
        let event = SharedEvent::new(&Device::new().unwrap(), "counter").unwrap();
        let (sender, receiver) = channel();
        std::thread::scope(|threads| {
            threads.spawn(|| (1..=100).for_each(|value| event.signal(value).unwrap()));
            for _ in 0..3 {
                threads.spawn(|| {
                    for wanted in (1..=100).rev() {
                        let sender = sender.clone();
                        event
                            .listen(wanted, move |now| sender.send((wanted, now)).unwrap())
                            .unwrap();
                    }
                });
            }
        });
        drop(sender);
        let mut calls = [0; 100];
        for (wanted, now) in receiver {
            assert!(now >= wanted);
            calls[wanted as usize - 1] += 1;
        }
        assert_eq!(calls, [3; 100]);
    });
}

#[test]
fn a_listener_signals_and_listens_to_its_own_event() {
    fn count_up(event: SharedEvent, value: u64) {
        let same = event.clone();
        let next = move |_| {
            same.signal(value + 1).unwrap();
            if value < 19 {
                count_up(same, value + 1);
            }
        };
        event.listen(value, next).unwrap();
    }
    test(|| {
        let event = SharedEvent::new(&Device::new().unwrap(), "counter").unwrap();
        count_up(event.clone(), 0);
        event.wait(20, LONG).unwrap();
        // Listeners run one by one, so once this one has run, none holds the event.
        let (sender, receiver) = channel();
        event.listen(20, move |now| sender.send(now).unwrap()).unwrap();
        assert_eq!(receiver.recv_timeout(LONG), Ok(20));
    });
}

#[test]
fn a_lost_device_ends_its_listeners() {
    test(|| {
        let event = SharedEvent::new(&Device::new().unwrap(), "counter").unwrap();
        let (sender, receiver) = channel();
        event.listen(1, move |now| sender.send(now).unwrap()).unwrap();
        inject(Injection::new(Fault::DeviceLost, 0));
        assert!(matches!(
            event.wait(1, Duration::from_secs(2)),
            Err(RunError::DeviceLost | RunError::Timeout(_))
        ));
        assert_eq!(receiver.recv_timeout(LONG), Err(RecvTimeoutError::Disconnected));
        assert!(matches!(event.value(), Err(RunError::DeviceLost)));
    });
}

#[test]
fn a_failed_frame_frees_the_device_that_waits_for_it() {
    test(|| {
        let [mut producer, mut consumer] = [executor(), executor()];
        let [made, awaited] =
            [&producer, &consumer].map(|it| SharedEvent::new(it.device(), "link").unwrap());
        let mut frame = consumer.frame();
        let link = frame.event(&awaited);
        frame.compute("consume").wait(link, 1).keep();
        let waiting = consumer.submit(frame).unwrap();
        made.forward(1, &awaited).unwrap();

        let mut frame = producer.frame();
        let link = frame.event(&made);
        frame.compute("produce").signal(link, 1).record(|_| Err("on purpose".into()));
        assert!(matches!(producer.submit(frame), Err(RunError::Pass { .. })));
        consumer.wait(waiting).unwrap();
        assert_eq!(awaited.value().unwrap(), 1);
    });
}

#[test]
#[cfg(unix)]
fn an_event_is_exported_or_the_error_names_the_other_way() {
    for lab in [Lab::new(), Lab::new().driver(Driver::SwiftShader)] {
        lab.test(|| {
            let [device, other] = [(); 2].map(|()| Device::new().unwrap());
            let plain = SharedEvent::new(&device, "plain").unwrap();
            assert_says(&plain.export_fd().unwrap_err(), &["\"plain\"", "SharedEvent::exportable"]);
            let exportable = SharedEvent::exportable(&device, "link");
            if !device.can_export_events() {
                return assert_says(
                    &exportable.unwrap_err(),
                    &["\"link\"", "SharedEvent::forward"],
                );
            }
            let event = exportable.unwrap();
            // SAFETY: both devices are of one GPU, and only one signals.
            let imported =
                unsafe { SharedEvent::import_fd(&other, "link", event.export_fd().unwrap()) };
            event.signal(3).unwrap();
            imported.unwrap().wait(3, LONG).unwrap();
        });
    }
}
