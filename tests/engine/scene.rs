//! A frame that has one of everything, and knows what it must read back.

use std::time::Duration;

use crate::common::*;

/// Longer than any wait that ends.
pub const LONG: Duration = Duration::from_secs(30);
const TEXTURE: u32 = 0x7e;

/// The executor drops first, while the event is there to be signalled.
pub struct Scene {
    pub executor: Executor,
    /// Each frame waits for the last one's value, and signals its own.
    pub event: SharedEvent,
    pub texture: DeviceImage,
    /// Frames of another variant have another plan, with more memory.
    pub variant: u32,
    /// The number of the last frame that was declared.
    pub value: u32,
    /// The number of the last frame that ran.
    history: u32,
}

/// A frame in flight, with the word that each of its readbacks must hold.
pub struct Pending {
    pub submission: Submission,
    expected: Vec<(Resource, u32)>,
}

impl Scene {
    pub fn new(device: &Device) -> Result<Self, RunError> {
        let settings = Settings::new().fences(FencePolicy::Events).timing(true).timeout(LONG);
        let mut executor = Executor::with_settings(device, settings)?;
        let texture = device.create_image("texture", image_desc())?;
        executor.write(&texture, &repeated(TEXTURE))?;
        let event = SharedEvent::new(device, "frames")?;
        Ok(Self { executor, event, texture, variant: 0, value: 0, history: 0 })
    }

    pub fn submit(&mut self) -> Result<Pending, RunError> {
        self.submit_with(|_| Ok(()))
    }

    /// Submits the next frame, with what `extend` adds to it.
    pub fn submit_with(
        &mut self,
        extend: impl FnOnce(&mut Frame<'static>) -> Result<(), RunError>,
    ) -> Result<Pending, RunError> {
        let (mut frame, value) = (self.executor.frame(), self.value + 1);
        let mut expected: Vec<(Resource, u32)> = Vec::new();

        let [first, second] = relay(&mut frame, value);
        expected.extend([(first.into(), value), (second.into(), value + 1)]);

        let texture = frame.import(&self.texture);
        for queue in [Queue::Compute, Queue::Graphics] {
            expected.push((read_back(&mut frame, queue, texture).into(), TEXTURE));
        }

        let history = frame.image("history", image_desc().life(Life::History));
        let previous = read_back(&mut frame, Queue::Graphics, history.previous());
        expected.push((previous.into(), self.history));
        let bytes = frame.upload("bytes", &repeated(value));
        copy(&mut frame, Queue::Compute, bytes, history);

        let desc = ImageDesc::new(Format::R32_UINT, [4 + self.variant; 2]);
        let (drawn, shown) =
            (frame.image("drawn", desc), frame.image("shown", desc.life(Life::Readback)));
        let event = frame.event(&self.event);
        let draw = frame.graphics("draw").clear_color(drawn, ClearValue::Uint([value; 4]));
        draw.wait(event, u64::from(value) - 1).signal(event, value.into());
        copy(&mut frame, Queue::Graphics, drawn, shown);
        expected.push((shown.into(), value));

        // Each variant needs a new block of the allocator.
        let large = frame.buffer("large", BYTES + (u64::from(self.variant) << 24));
        frame.transfer("reserve").copy_over(large).keep();

        extend(&mut frame)?;
        self.value = value;
        let submission = self.executor.submit(frame)?;
        self.history = value;
        Ok(Pending { submission, expected })
    }

    /// Waits for a frame. It returns a failed wait, and panics on wrong data.
    #[track_caller]
    pub fn check(&mut self, pending: &Pending) -> Result<(), RunError> {
        for (index, &(resource, expected)) in pending.expected.iter().enumerate() {
            let found = word(self.executor.read(pending.submission, resource)?);
            assert_eq!(found, expected, "readback {index} of {:?}", pending.submission);
        }
        Ok(())
    }

    /// Runs and checks frames, two at a time.
    #[track_caller]
    pub fn run(&mut self, frames: u32) {
        let mut last = None;
        for _ in 0..frames {
            if let Some(earlier) = last.replace(self.submit().unwrap()) {
                self.check(&earlier).unwrap();
            }
        }
        self.check(&last.unwrap()).unwrap();
    }

    /// Fails unless every frame so far has signalled, whether or not it failed.
    #[track_caller]
    pub fn expect_signals(&self) {
        self.event.wait(self.value.into(), LONG).unwrap();
    }
}
