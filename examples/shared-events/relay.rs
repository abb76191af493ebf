//! GPU work, then CPU work in a listener, then GPU work again, all within one frame.
//!
//! The GPU makes noise, the CPU sorts the right half of each row, and the GPU colours the result.

use std::time::Duration;

use fenceline::passes::{Kit, Program, read_back_buffer};
use fenceline::{Buffer, Device, Executor, Frame, Queue, SharedEvent, Submission};

use crate::common::picture::Picture;
use crate::common::{Result, report_plan};
use crate::ensure;
use crate::mailbox::Mailbox;

const EDGE: u32 = 256;
const TEXELS: u32 = EDGE * EDGE;
const SCATTER: Program = Program::compute(include_str!("relay.wgsl"), "scatter");
const COLORIZE: Program = Program::compute(include_str!("relay.wgsl"), "colorize");

fn sort_rows(levels: &mut [u32]) {
    for row in levels.chunks_mut(EDGE as usize) {
        row[EDGE as usize / 2..].sort_unstable();
    }
}

/// Each hand-over has an event of its own, since each has another producer.
#[derive(Clone)]
struct Relay {
    mailbox: Mailbox,
    posted: SharedEvent,
    sorted: SharedEvent,
}

impl Relay {
    fn declare<'a>(&self, frame: &mut Frame<'a>, kit: &'a Kit, value: u64) -> Result<Buffer> {
        frame.set_name("relay");
        let (posted, sorted) = (frame.event(&self.posted), frame.event(&self.sorted));
        let [noise, picture] =
            ["noise", "picture"].map(|it| frame.buffer(it, 4 * u64::from(TEXELS)));
        let outbox = self.mailbox.import(frame);
        let (inbox, mailbox) = (outbox.clone(), outbox.handle);

        frame.compute("scatter").on(Queue::Compute).overwrite(noise).record(move |pass| {
            let seed = (value as u32).to_ne_bytes();
            // SAFETY: the buffer has a word for each invocation.
            unsafe { kit.dispatch(pass, &SCATTER, &[noise.into()], &seed, [EDGE; 2]) }
        });
        let post = frame.transfer("post").copy_from(noise).copy_over(mailbox).signal(posted, value);
        post.record(move |pass| outbox.post(pass, noise));

        let collect = frame.transfer("collect").wait(sorted, value);
        collect
            .copy_from(mailbox)
            .copy_over(picture)
            .record(move |pass| inbox.collect(pass, picture));
        frame.compute("colorize").modify(picture).record(move |pass| {
            // SAFETY: the buffer has a word for each invocation.
            unsafe { kit.dispatch(pass, &COLORIZE, &[picture.into()], &[], [EDGE; 2]) }
        });
        Ok(read_back_buffer(frame, &kit.on(Queue::Transfer), picture)?)
    }

    fn sort_when_posted(&self, value: u64) -> Result<()> {
        let (mailbox, sorted) = (self.mailbox.clone(), self.sorted.clone());
        Ok(self.posted.listen(value, move |_| {
            // SAFETY: "post" is done, and "collect" waits for the signal below.
            unsafe { mailbox.open(sort_rows) };
            if let Err(error) = sorted.signal(value) {
                eprintln!("cannot hand the rows back: {error}");
            }
        })?)
    }
}

/// The whole relay on the CPU.
fn expected(seed: u32) -> Vec<u8> {
    let scatter = |at: u32| {
        let bits = at.wrapping_add(seed << 16).wrapping_mul(0x9e37_79b1);
        let (bits, row) = ((bits ^ (bits >> 15)).wrapping_mul(0x85eb_ca6b), at / EDGE);
        (bits >> 16) % (1 + row * (255 - row) / 64)
    };
    let mut levels: Vec<u32> = (0..TEXELS).map(scatter).collect();
    sort_rows(&mut levels);
    let colorize =
        |level: u32| [level, level * level / 255, 128 - level / 2, 255].map(|it| it as u8);
    levels.into_iter().flat_map(colorize).collect()
}

fn check(
    executor: &mut Executor,
    (done, texels, value): (Submission, Buffer, u64),
) -> Result<Vec<u8>> {
    let texels = executor.read(done, texels)?;
    ensure(texels == expected(value as u32), "a relayed picture differs from the CPU's")?;
    Ok(texels.to_vec())
}

/// Runs the frames two at a time, checks each, and returns the last.
pub fn run(device: &Device, frames: u64) -> Result<Picture> {
    let (kit, mut executor) = (Kit::new(device), Executor::new(device)?);
    let relay = Relay {
        mailbox: Mailbox::new(device, TEXELS as usize)?,
        posted: SharedEvent::new(device, "posted")?,
        sorted: SharedEvent::new(device, "sorted")?,
    };
    let mut last = None;
    for value in 1..=frames {
        let mut frame = executor.frame();
        let texels = relay.declare(&mut frame, &kit, value)?;
        // The wait for "sorted" is submitted before anything can signal it, and this thread goes on.
        let done = executor.submit(frame)?;
        ensure(!executor.is_done(done)?, "a frame did not wait for its listener")?;
        relay.sort_when_posted(value)?;
        if let Some(earlier) = last.replace((done, texels, value)) {
            check(&mut executor, earlier)?;
        }
    }
    relay.sorted.wait(frames, Duration::from_secs(60))?;
    let texels = check(&mut executor, last.ok_or("there is no frame to read")?)?;
    report_plan(&executor, None)?;
    Ok(Picture { size: [EDGE; 2], texels })
}
