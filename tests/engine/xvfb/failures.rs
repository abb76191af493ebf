//! Failures in frames that have a swapchain.

use fenceline_lab::{Fault, census};

use super::SIZE;
use super::*;
use crate::scene::{Pending, Scene};
use crate::sweep::sweep;

/// The window drops last.
struct Shown {
    scene: Scene,
    swapchain: Swapchain,
    window: Window,
}

impl Shown {
    fn new(device: &Device, window: &Window, frames: u32) -> Self {
        window.resize(SIZE);
        let (scene, swapchain) = (Scene::new(device).unwrap(), window.swapchain(device));
        let mut this = Self { scene, swapchain, window: window.clone() };
        (0..frames).for_each(|_| _ = this.submit().unwrap());
        this
    }

    /// Draws the image, and copies it on another queue, so that it is used in several submits.
    fn submit(&mut self) -> Result<Pending, RunError> {
        let number = self.scene.value + 1;
        self.scene.submit_with(|frame| {
            let back = paint(frame, &self.swapchain, number)?;
            let desc = frame.image_desc(back).unwrap().life(Life::Readback);
            let screenshot = frame.image("screenshot", desc);
            copy(frame, Queue::Compute, back, screenshot);
            Ok(())
        })
    }

    fn one_frame(&mut self) -> Result<(), RunError> {
        let pending = self.submit()?;
        self.scene.check(&pending)
    }

    fn goes_on(&mut self) {
        self.scene.expect_signals();
        let pending = self.submit().unwrap();
        assert!(pending.submission.presented());
        self.scene.check(&pending).unwrap();
        self.window.expect(self.scene.value);
    }
}

fn builder() -> DeviceBuilder {
    Device::builder().presentation()
}

#[test]
fn each_call_of_a_frame_with_a_swapchain_fails() {
    lab().test(|| {
        let window = Window::open(0);
        let calls = ["vkAcquireNextImageKHR", "vkQueuePresentKHR", "vkQueueSubmit2"];
        let prepare = |device: &Device| Shown::new(device, &window, 3);
        sweep(Fault::OutOfMemory, builder(), &calls, prepare, Shown::one_frame, Shown::goes_on);
    });
}

#[test]
fn the_device_is_lost_in_each_call_of_a_frame_with_a_swapchain() {
    lab().test(|| {
        let window = Window::open(0);
        let calls = ["vkAcquireNextImageKHR", "vkQueuePresentKHR", "vkQueueSubmit2"];
        let prepare = |device: &Device| Shown::new(device, &window, 1);
        let stays_lost =
            |shown: &mut Shown| assert!(matches!(shown.submit(), Err(RunError::DeviceLost)));
        sweep(Fault::DeviceLost, builder(), &calls, prepare, Shown::one_frame, stays_lost);
    });
}

#[test]
fn each_call_of_a_swapchains_whole_life_fails() {
    lab().test(|| {
        let window = Window::open(0);
        // A frame that fails is followed by others on the same swapchain.
        let life = |executor: &mut Executor| {
            window.resize(SIZE);
            let swapchain = window.swapchain_with(executor.device(), SwapchainDesc::new(SIZE))?;
            let mut outcome = Ok(());
            for (number, size) in (0..).zip([SIZE, [21, 22], [0, 0], [21, 22]]) {
                window.resize(size.map(|edge| edge.max(1)));
                swapchain.resize(size);
                let mut frame = executor.frame();
                let painted = paint(&mut frame, &swapchain, number);
                outcome = outcome.and(painted.and_then(|_| executor.submit(frame)).map(drop));
            }
            outcome.inspect(|()| window.expect(3))
        };
        let calls = [
            "vkCreateSwapchainKHR",
            "vkGetSwapchainImagesKHR",
            "vkCreateSemaphore",
            "vkCreateImage",
        ];
        let (prepare, recover) =
            (|device: &Device| Executor::new(device).unwrap(), |it: &mut _| life(it).unwrap());
        sweep(Fault::OutOfMemory, builder(), &calls, prepare, life, recover);
    });
}

#[test]
fn either_is_dropped_first_behind_an_event_that_nobody_signals() {
    for swapchain_first in [false, true] {
        lab().test(|| {
            let (window, device) = (Window::open(0), device());
            let (mut executor, swapchain) =
                (Executor::new(&device).unwrap(), window.swapchain(&device));
            let never = SharedEvent::new(&device, "never").unwrap();
            show(&mut executor, &swapchain, 0);
            let mut frame = executor.frame();
            let (back, event) = (frame.swapchain(&swapchain).unwrap(), frame.event(&never));
            frame.graphics("paint").wait(event, 1).clear_color(back, color(1));
            executor.submit(frame).unwrap();

            executor.set_settings(Settings::new().timeout(Duration::from_millis(30))).unwrap();
            let mut frame = executor.frame();
            paint(&mut frame, &swapchain, 2).unwrap();
            assert_says(&executor.submit(frame).unwrap_err(), &["\"never\" to reach 1"]);

            executor.set_settings(Settings::new()).unwrap();
            if swapchain_first {
                drop((swapchain, executor, never));
            } else {
                drop((executor, swapchain, never));
            }
            assert_eq!(census().get("live.VkSemaphore") + census().get("live.VkSwapchainKHR"), 0);
        });
    }
}

#[test]
fn a_window_closes_while_a_later_frame_waits_for_this_thread() {
    lab().timeout(Duration::from_secs(20)).test(|| {
        let (window, device) = (Window::open(0), device());
        let (mut executor, swapchain) =
            (Executor::new(&device).unwrap(), window.swapchain(&device));
        let event = SharedEvent::new(&device, "later").unwrap();
        show(&mut executor, &swapchain, 0);
        let mut frame = executor.frame();
        let later = frame.event(&event);
        frame.compute("wait").wait(later, 1).keep();
        let waiting = executor.submit(frame).unwrap();
        drop(swapchain);
        assert_eq!(census().get("live.VkSwapchainKHR"), 0);
        event.signal(1).unwrap();
        executor.wait(waiting).unwrap();
    });
}

#[test]
fn a_window_is_resized_while_the_queue_that_presents_waits_for_this_thread() {
    lab().present_family(1).timeout(Duration::from_secs(20)).test(|| {
        let (window, device) = (Window::open(0), device());
        let (mut executor, swapchain) =
            (Executor::new(&device).unwrap(), window.swapchain(&device));
        let event = SharedEvent::new(&device, "later").unwrap();
        for number in 1..9 {
            window.resize([20 + number; 2]);
            swapchain.resize([20 + number; 2]);
            let mut frame = executor.frame();
            let (later, input) = (frame.event(&event), frame.buffer("input", BYTES));
            frame.transfer("wait").on(Queue::Compute).wait(later, number.into()).copy_over(input);
            let back = frame.swapchain(&swapchain).unwrap();
            frame.graphics("paint").read(input).clear_color(back, color(number));
            executor.submit(frame).unwrap();
            event.signal(number.into()).unwrap();
            window.expect(number);
        }
    });
}

#[test]
fn a_failed_frame_gives_its_acquire_semaphore_back() {
    lab().test(|| {
        let (window, device) = (Window::open(0), device());
        let (mut executor, swapchain) =
            (Executor::new(&device).unwrap(), window.swapchain(&device));
        let counts = [21, 22, 23, 24, 25].map(|edge| {
            let mut frame = executor.frame();
            let back = frame.swapchain(&swapchain).unwrap();
            frame.graphics("fail").overwrite_color(back).record(|_| Err("no pipeline".into()));
            assert_says(&executor.submit(frame).unwrap_err(), &["no pipeline"]);
            // The image that the frame acquired goes with its swapchain.
            window.resize([edge; 2]);
            swapchain.resize([edge; 2]);
            for number in 0..2 {
                let submission = show(&mut executor, &swapchain, number);
                executor.wait(submission).unwrap();
            }
            census().get("live.VkSemaphore")
        });
        assert_eq!(counts, [counts[0]; 5]);
    });
}
