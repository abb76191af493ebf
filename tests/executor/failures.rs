//! Frames that fail.

use std::sync::Arc;
use std::time::Duration;

use fenceline_lab::{Fault, Injection};

use crate::common::*;

#[test]
fn a_bodys_error_or_panic_comes_back_and_the_next_frame_runs() {
    test(|| {
        let mut executor = executor();
        let event = SharedEvent::new(executor.device(), "done").unwrap();
        for (value, (threads, panics)) in (1..).zip([(1, false), (1, true), (2, false), (2, true)])
        {
            executor.set_workers(Some(Arc::new(Threads::new(threads).unwrap())));
            let mut frame = executor.frame();
            let (image, done) = (frame.image("x", image_desc()), frame.event(&event));
            frame.compute("write").on(Queue::Compute).overwrite(image);
            let target = frame.image("target", image_desc());
            let pass =
                frame.graphics("read").sample(image).overwrite_color(target).signal(done, value);
            pass.record(move |_| {
                if panics { panic!("no {}", "pipeline") } else { Err("no pipeline".into()) }
            });
            let error = executor.submit(frame).unwrap_err();
            assert_eq!(matches!(error, RunError::Panic { .. }), panics);
            assert_says(&error, &["pass \"read\"", "no pipeline"]);
            event.wait(value, Duration::from_secs(30)).unwrap();
            run_relays(&mut executor, 2);
        }
    });
}

#[test]
fn what_a_frame_only_reads_outlasts_each_failed_submit() {
    test(|| {
        let mut executor = executor();
        let texture = executor.device().create_image("texture", image_desc()).unwrap();
        executor.write(&texture, &repeated(7)).unwrap();
        let mut frame = Frame::new();
        let image = frame.import(&texture);
        let results = [2, 1, 0].map(|queue| read_back(&mut frame, QUEUES[queue], image));
        relay(&mut frame, 0);
        for skip in 0.. {
            fenceline_lab::inject(Injection::new(Fault::OutOfMemory, skip).only("vkQueueSubmit2"));
            let outcome = executor.execute(&mut frame);
            if fenceline_lab::disarm().is_none() {
                assert!(skip > 4);
                break;
            }
            assert!(matches!(outcome, Ok(_) | Err(RunError::OutOfMemory(_))));
            let submission = executor.execute(&mut frame).unwrap();
            assert_eq!(results.map(|it| word(executor.read(submission, it).unwrap())), [7; 3]);
            // Another user leaves the texture elsewhere, so the next frame has a bridge to fail in.
            assert_eq!(word(&executor.download(&texture).unwrap()), 7);
        }
    });
}

#[test]
fn a_lost_device_stays_lost() {
    test(|| {
        let mut executor = executor();
        run_relays(&mut executor, 2);
        fenceline_lab::inject(Injection::new(Fault::DeviceLost, 1).only("vkQueueSubmit2"));
        for _ in 0..2 {
            let mut frame = executor.frame();
            relay(&mut frame, 0);
            assert!(matches!(executor.submit(frame), Err(RunError::DeviceLost)));
        }
    });
}

#[test]
fn the_frame_after_a_lack_of_memory_gets_what_that_one_gave_up() {
    test(|| {
        const LARGE: u64 = 32 << 20;
        let mut executor = executor();
        let mut frame = Frame::new();
        let large = frame.buffer("large", LARGE);
        frame.compute("write").keep().overwrite(large);
        fenceline_lab::inject(Injection::new(Fault::OutOfMemory, 0).only("vkQueueSubmit2"));
        assert!(matches!(executor.execute(&mut frame), Err(RunError::OutOfMemory(_))));
        executor.execute(&mut frame).unwrap();
        assert_eq!(fenceline_lab::census().get("live_bytes") / LARGE, 1);
    });
}
