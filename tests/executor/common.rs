//! Passes that the tests share.

pub use fenceline::ash::vk;
pub use fenceline::*;
pub use fenceline_lab::{Lab, Order as QueueOrder, test};

pub const QUEUES: [Queue; 3] = [Queue::Graphics, Queue::Compute, Queue::Transfer];
pub const SIZE: [u32; 2] = [4, 4];
/// The bytes of a buffer, and of an image of [`SIZE`].
pub const BYTES: u64 = 64;

pub fn executor() -> Executor {
    executor_with(Settings::new())
}

pub fn executor_with(settings: Settings) -> Executor {
    Executor::with_settings(&Device::new().unwrap(), settings).unwrap()
}

pub fn image_desc() -> ImageDesc {
    ImageDesc::new(Format::R32_UINT, SIZE)
}

pub fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)).collect()
}

/// The one word that `bytes` repeats.
#[track_caller]
pub fn word(bytes: &[u8]) -> u32 {
    let words = words(bytes);
    assert!(words.iter().all(|&word| word == words[0]), "mixed words: {words:?}");
    words[0]
}

pub fn repeated(word: u32) -> Vec<u8> {
    word.to_ne_bytes().repeat(BYTES as usize / 4)
}

#[track_caller]
pub fn assert_says(error: &RunError, parts: &[&str]) {
    let message = error.to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}

pub fn record_fill(pass: &PassContext<'_>, buffer: Buffer, word: u32) -> PassResult {
    let to = pass.buffer(buffer)?;
    // SAFETY: the lookup shows that the pass declared the range.
    unsafe { pass.device().cmd_fill_buffer(pass.commands(), to.buffer, to.offset, to.range, word) };
    Ok(())
}

/// Copies between buffers and single subresources of one size.
pub fn record_copy(pass: &PassContext<'_>, from: Resource, to: Resource) -> PassResult {
    let (device, commands) = (pass.device(), pass.commands());
    let side = |image| -> Result<_, RunError> {
        let range = pass.subresources(image)?;
        let layers = vk::ImageSubresourceLayers {
            aspect_mask: range.aspect_mask,
            mip_level: range.base_mip_level,
            base_array_layer: range.base_array_layer,
            layer_count: range.layer_count,
        };
        let region = vk::BufferImageCopy::default().image_subresource(layers);
        Ok((pass.image(image)?, pass.layout(image)?, region.image_extent(pass.extent(image)?)))
    };
    // SAFETY: the lookups show that the pass declared both, and callers give them one size.
    unsafe {
        match (from, to) {
            (Resource::Buffer(from), Resource::Buffer(to)) => {
                let (from, to) = (pass.buffer(from)?, pass.buffer(to)?);
                let region = vk::BufferCopy {
                    src_offset: from.offset,
                    dst_offset: to.offset,
                    size: to.range,
                };
                device.cmd_copy_buffer(commands, from.buffer, to.buffer, &[region]);
            }
            (Resource::Buffer(from), Resource::Image(to)) => {
                let (from, (image, layout, region)) = (pass.buffer(from)?, side(to)?);
                let regions = [region.buffer_offset(from.offset)];
                device.cmd_copy_buffer_to_image(commands, from.buffer, image, layout, &regions);
            }
            (Resource::Image(from), Resource::Buffer(to)) => {
                let ((image, layout, region), to) = (side(from)?, pass.buffer(to)?);
                let regions = [region.buffer_offset(to.offset)];
                device.cmd_copy_image_to_buffer(commands, image, layout, to.buffer, &regions);
            }
            (Resource::Image(from), Resource::Image(to)) => {
                let (from, to) = (side(from)?, side(to)?);
                let region = vk::ImageCopy::default()
                    .src_subresource(from.2.image_subresource)
                    .dst_subresource(to.2.image_subresource)
                    .extent(to.2.image_extent);
                device.cmd_copy_image(commands, from.0, from.1, to.0, to.1, &[region]);
            }
            _ => unreachable!(),
        }
    }
    Ok(())
}

pub fn fill(frame: &mut Frame<'_>, queue: Queue, buffer: Buffer, word: u32) -> Pass {
    frame
        .transfer("fill")
        .on(queue)
        .copy_over(buffer)
        .record(move |pass| record_fill(pass, buffer, word))
}

pub fn copy(
    frame: &mut Frame<'_>,
    queue: Queue,
    from: impl Into<Resource>,
    to: impl Into<Resource>,
) -> Pass {
    let (from, to) = (from.into(), to.into());
    let pass = frame.transfer("copy").on(queue).copy_from(from).copy_over(to);
    pass.record(move |pass| record_copy(pass, from, to))
}

pub fn clear(frame: &mut Frame<'_>, image: Image, word: u32) -> Pass {
    frame.graphics("clear").clear_color(image, ClearValue::Uint([word; 4])).handle()
}

pub fn readback(frame: &mut Frame<'_>) -> Buffer {
    frame.buffer("result", BufferDesc::new(BYTES).life(Life::Readback))
}

/// Copies `from` to a new readback buffer.
pub fn read_back(frame: &mut Frame<'_>, queue: Queue, from: impl Into<Resource>) -> Buffer {
    let result = readback(frame);
    copy(frame, queue, from, result);
    result
}

/// Carries `value` through buffers and images on every queue, in two independent branches.
/// The second result holds `value + 1`.
pub fn relay(frame: &mut Frame<'_>, value: u32) -> [Buffer; 2] {
    [0, 1].map(|branch| {
        let start = frame.buffer("start", BYTES);
        fill(frame, Queue::Transfer, start, value + branch);
        let mut last: Resource = start.into();
        for queue in [2, 1, 1, 0, 0, 0, 1] {
            let image = frame.image("hop", image_desc());
            copy(frame, QUEUES[queue], last, image);
            last = image.into();
        }
        read_back(frame, Queue::Transfer, last)
    })
}

/// Submits the frame, and reads the word that fills `result`.
#[track_caller]
pub fn run(executor: &mut Executor, frame: Frame<'_>, result: impl Into<Resource>) -> u32 {
    let submission = executor.submit(frame).unwrap();
    word(executor.read(submission, result).unwrap())
}

/// Runs `count` relays with frames in flight, and checks each as late as it can be read.
pub fn run_relays(executor: &mut Executor, count: u32) {
    let mut pending = std::collections::VecDeque::new();
    let in_flight = executor.settings().frames_in_flight;
    for value in (0..count).map(|index| 10 * index) {
        let mut frame = executor.frame();
        let results = relay(&mut frame, value);
        pending.push_back((executor.submit(frame).unwrap(), results, value));
        if pending.len() > in_flight {
            let (submission, results, value) = pending.pop_front().unwrap();
            let found = results.map(|it| executor.try_read(submission, it).unwrap().map(word));
            assert_eq!(found, [Some(value), Some(value + 1)]);
        }
    }
    for (submission, results, value) in pending {
        assert_eq!(
            results.map(|it| word(executor.read(submission, it).unwrap())),
            [value, value + 1]
        );
    }
}
