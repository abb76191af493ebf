//! History across frames and plans.

use crate::common::*;

/// Writes `value`, and returns what the last frame wrote if the history is valid.
fn step(
    executor: &mut Executor,
    name: &str,
    desc: ImageDesc,
    reader: Queue,
    value: u32,
) -> Option<u32> {
    let mut valid = false;
    let mut frame = executor.frame();
    let history = frame.image(name, desc.life(Life::History));
    let result = read_back(&mut frame, reader, history.previous());
    frame.graphics("write").clear_color(history, ClearValue::Uint([value; 4])).record(|pass| {
        valid = pass.history_valid(history)?;
        Ok(())
    });
    let found = run(executor, frame, result);
    valid.then_some(found)
}

#[test]
fn each_frame_sees_the_last_one_with_frames_in_flight() {
    for order in [QueueOrder::Forward, QueueOrder::Reverse] {
        Lab::new().order(order).test(|| {
            let mut executor = executor_with(Settings::new().frames_in_flight(3));
            let mut frame = Frame::new();
            let image = frame.image("image", image_desc().life(Life::History));
            let buffer = frame.buffer("buffer", BufferDesc::new(BYTES).life(Life::History));
            let result = read_back(&mut frame, Queue::Transfer, image.previous());
            copy(&mut frame, Queue::Compute, buffer.previous(), image);
            let pass = frame.transfer("count").copy_over(buffer);
            pass.record(move |pass| record_fill(pass, buffer, pass.frame_index() as u32 + 1));
            let mut found = Vec::new();
            for _ in 0..2 {
                let submissions = [(); 4].map(|()| executor.execute(&mut frame).unwrap());
                found.extend(submissions.map(|it| word(executor.read(it, result).unwrap())));
            }
            assert_eq!(found, [0, 0, 1, 2, 3, 4, 5, 6]);
            assert!(executor.statistics().bridges <= 2);
            let latest = executor.history_buffer("buffer").unwrap();
            assert_eq!(word(&executor.download(&latest).unwrap()), 8);
            let submission = executor.execute(&mut frame).unwrap();
            assert_eq!(word(executor.read(submission, result).unwrap()), 7);
        });
    }
}

#[test]
fn history_is_valid_until_its_shape_changes() {
    test(|| {
        let executor = &mut executor();
        let (square, wide) = (image_desc(), ImageDesc::new(Format::R32_UINT, [8, 2]));
        assert_eq!(step(executor, "taa", square, Queue::Graphics, 1), None);
        assert_eq!(step(executor, "taa", square, Queue::Graphics, 2), Some(1));
        assert_eq!(step(executor, "taa", square, Queue::Compute, 3), Some(2));
        assert_eq!(step(executor, "taa", square, Queue::Graphics, 4), Some(3));
        assert_eq!(step(executor, "taa", wide, Queue::Graphics, 5), None);
        assert_eq!(step(executor, "taa", square, Queue::Graphics, 6), None);
        executor.invalidate_history();
        assert_eq!(step(executor, "taa", square, Queue::Graphics, 7), None);
        assert_eq!(step(executor, "taa", square.concurrent(), Queue::Transfer, 8), Some(7));
        assert_eq!(step(executor, "taa", square, Queue::Compute, 9), Some(8));
    });
}

#[test]
fn graphs_of_one_structure_keep_their_own_history() {
    test(|| {
        let executor = &mut executor();
        for value in 0u32..6 {
            let eye = ["left", "right"][value as usize % 2];
            assert_eq!(
                step(executor, eye, image_desc(), Queue::Graphics, value),
                value.checked_sub(2)
            );
        }
    });
}

#[test]
fn history_outlasts_frames_that_do_not_write_it() {
    test(|| {
        let mut executor = executor();
        let desc = image_desc().life(Life::History);
        let mut frame = executor.frame();
        let history = frame.image("kept", desc);
        clear(&mut frame, history, 5);
        executor.submit(frame).unwrap();
        run_relays(&mut executor, 50);
        for _ in 0..3 {
            let mut frame = executor.frame();
            let history = frame.image("kept", desc);
            // A use that the image was not first created for.
            frame.compute("sample").keep().sample(history.previous());
            let result = read_back(&mut frame, Queue::Compute, history.previous());
            assert_eq!(run(&mut executor, frame, result), 5);
        }
    });
}

#[test]
fn history_starts_as_zeros() {
    test(|| {
        let mut executor = executor();
        let mut frame = executor.frame();
        let odd = frame.buffer("odd", BufferDesc::new(7).life(Life::History));
        let depth =
            frame.image("depth", ImageDesc::new(Format::D32_SFLOAT, SIZE).life(Life::History));
        frame.compute("look").keep().read(odd.previous()).sample(depth.previous());
        executor.submit(frame).unwrap();
        assert_eq!(executor.download(&executor.history_buffer("odd").unwrap()).unwrap(), [0; 7]);
        assert_eq!(executor.download(&executor.history_image("depth").unwrap()).unwrap(), [0; 64]);
    });
}
