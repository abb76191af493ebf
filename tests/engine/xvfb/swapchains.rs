//! Acquiring, presenting and following the window.

use fenceline_lab::{Driver, Fault, Injection, census, disarm, inject};

use super::SIZE;
use super::*;

fn count(name: &str) -> u64 {
    census().get(name)
}

fn on_both_drivers(body: impl Fn(&Window, &mut Executor, &Swapchain)) {
    for lab in [lab(), lab().driver(Driver::SwiftShader).order(QueueOrder::Forward)] {
        lab.test(|| with_window(&body));
    }
}

fn with_window(body: impl FnOnce(&Window, &mut Executor, &Swapchain)) {
    let (window, device) = (Window::open(0), device());
    body(&window, &mut Executor::new(&device).unwrap(), &window.swapchain(&device));
}

#[test]
fn two_windows_are_drawn_together_and_apart() {
    on_both_drivers(|window, executor, swapchain| {
        let other = Window::open(1);
        let second = other.swapchain(executor.device());
        for number in 0..6 {
            let mut frame = executor.frame();
            paint(&mut frame, swapchain, number).unwrap();
            paint(&mut frame, &second, number + 3).unwrap();
            assert!(executor.submit(frame).unwrap().presented());
        }
        window.expect(5);
        other.expect(8);
        let mut own = Executor::new(executor.device()).unwrap();
        show(&mut own, &second, 2);
        show(executor, &second, 3);
        other.expect(3);
        drop(second);
        show(executor, swapchain, 4);
        window.expect(4);
        assert_eq!((count("presents.0"), count("vkCreateSwapchainKHR")), (15, 2));
    });
}

#[test]
fn the_image_is_acquired_once_the_work_before_it_is_submitted() {
    lab().test(|| {
        with_window(|window, executor, swapchain| {
            let mut frame = executor.frame();
            let back = frame.swapchain(swapchain).unwrap();
            let scene = frame.image("scene", ImageDesc::new(swapchain.format(), SIZE));
            frame.graphics("scene").clear_color(scene, color(1)).record(|_| {
                assert_eq!(count("vkAcquireNextImageKHR"), 0);
                Ok(())
            });
            frame.transfer("show").copy_from(scene).copy_over(back).record(move |pass| {
                assert_eq!((count("vkAcquireNextImageKHR"), count("batches.0")), (1, 1));
                record_copy(pass, scene.into(), back.into())
            });
            executor.submit(frame).unwrap();
            window.expect(1);
        })
    });
}

#[test]
fn the_image_is_written_on_each_queue() {
    on_both_drivers(|window, executor, swapchain| {
        for (number, queue) in (0..).zip(QUEUES.into_iter().flat_map(|queue| [queue; 3])) {
            let mut frame = executor.frame();
            let back = frame.swapchain(swapchain).unwrap();
            let scene = frame.image("scene", ImageDesc::new(swapchain.format(), SIZE));
            frame.graphics("scene").clear_color(scene, color(number));
            copy(&mut frame, queue, scene, back);
            executor.submit(frame).unwrap();
            if number % 3 == 2 {
                window.expect(number);
            }
        }
    });
}

#[test]
fn a_window_that_keeps_changing_size_is_followed_without_a_stall() {
    on_both_drivers(|window, executor, swapchain| {
        for number in 0..40 {
            let size = [20 + 3 * number, 90 - number];
            window.resize(size);
            swapchain.resize(size);
            assert!(show(executor, swapchain, number).presented());
            assert_eq!(swapchain.size(), size);
            assert!(count("live.VkSwapchainKHR") <= 4 && count("live.VkSemaphore") <= 28);
        }
        window.expect(39);
        (0..4).for_each(|number| _ = show(executor, swapchain, number));
        assert_eq!(count("live.VkSwapchainKHR"), 1);
        assert_eq!(count("vkDeviceWaitIdle") + count("vkQueueWaitIdle"), 0);
    });
}

#[test]
fn a_frame_that_runs_many_times_is_declared_again_for_a_new_size() {
    lab().test(|| {
        with_window(|window, executor, swapchain| {
            let mut frame = Frame::new();
            paint(&mut frame, swapchain, 1).unwrap();
            (0..4).for_each(|_| assert!(executor.execute(&mut frame).unwrap().presented()));
            window.expect(1);
            window.resize([50, 60]);
            swapchain.resize([50, 60]);
            assert!(!executor.execute(&mut frame).unwrap().presented());
            assert_says(
                &executor.execute(&mut frame).unwrap_err(),
                &["50x60", "declare the frame again"],
            );
            show(executor, swapchain, 2);
            window.expect(2);
        })
    });
}

#[test]
fn frames_run_unseen_while_the_window_is_minimised() {
    on_both_drivers(|window, executor, swapchain| {
        show(executor, swapchain, 0);
        swapchain.resize([0, 0]);
        for number in 1..6 {
            let mut frame = executor.frame();
            paint(&mut frame, swapchain, number).unwrap();
            let [result, _] = relay(&mut frame, number);
            let submission = executor.submit(frame).unwrap();
            assert!(swapchain.is_minimized() && !submission.presented());
            assert_eq!(word(executor.read(submission, result).unwrap()), number);
        }
        assert_eq!((count("vkAcquireNextImageKHR"), count("presents.0")), (1, 1));
        window.expect(0);
        swapchain.resize(SIZE);
        assert!(show(executor, swapchain, 6).presented() && !swapchain.is_minimized());
        window.expect(6);
    });
}

#[test]
fn out_of_date_and_suboptimal_make_a_new_swapchain() {
    on_both_drivers(|window, executor, swapchain| {
        let cases = [
            (Fault::OutOfDate, "vkAcquireNextImageKHR", true),
            (Fault::Suboptimal, "vkAcquireNextImageKHR", true),
            (Fault::OutOfDate, "vkQueuePresentKHR", false),
            (Fault::Suboptimal, "vkQueuePresentKHR", true),
        ];
        for (number, (fault, call, presented)) in (0..).zip(cases) {
            inject(Injection::new(fault, 0).only(call));
            assert_eq!(
                show(executor, swapchain, 6).presented(),
                presented,
                "{fault:?} from {call}"
            );
            assert_eq!(disarm().as_deref(), Some(call));
            assert!(show(executor, swapchain, number).presented());
            window.expect(number);
            assert_eq!(count("vkCreateSwapchainKHR"), 2 + u64::from(number));
        }

        // The size changes between the frame's declaration and its acquire.
        let mut frame = executor.frame();
        paint(&mut frame, swapchain, 4).unwrap();
        window.resize([33, 77]);
        inject(Injection::new(Fault::OutOfDate, 0).only("vkAcquireNextImageKHR"));
        assert!(!executor.submit(frame).unwrap().presented());
        assert!(show(executor, swapchain, 5).presented());
        assert_eq!(swapchain.size(), [33, 77]);
        window.expect(5);
    });
}

fn follow_a_resize(window: &Window, executor: &mut Executor, swapchain: &Swapchain) {
    for number in 0..12 {
        if number == 5 {
            window.resize([64, 21]);
            swapchain.resize([64, 21]);
        }
        show(executor, swapchain, number);
    }
    window.expect(11);
    assert_eq!(count("vkQueueWaitIdle"), 0);
    assert_eq!(count("live.VkSwapchainKHR"), 1);
}

#[test]
fn the_compute_or_transfer_family_presents() {
    for family in [1, 2] {
        let report = lab().present_family(family).test(|| with_window(follow_a_resize));
        assert_eq!(report.census().get(&format!("presents.{family}")), 12);
    }
}

#[test]
fn an_engines_queue_that_only_presents_is_used() {
    let report = lab().present_family(3).test(|| {
        let (window, owner) = (Window::open(0), device());
        let refused = window.swapchain_with(&owner, SwapchainDesc::new(SIZE));
        assert_says(&refused.unwrap_err(), &["RawDevice::present_queue"]);

        let queue = vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0]);
        let queues = [0, 3].map(|family| queue.queue_family_index(family));
        let extensions = [ash::khr::swapchain::NAME.as_ptr()];
        let mut features12 = vk::PhysicalDeviceVulkan12Features::default()
            .timeline_semaphore(true)
            .separate_depth_stencil_layouts(true);
        let mut features13 = vk::PhysicalDeviceVulkan13Features::default()
            .synchronization2(true)
            .dynamic_rendering(true);
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .push_next(&mut features12)
            .push_next(&mut features13);
        // SAFETY: the device has these queues and features, and is destroyed last.
        unsafe {
            let (instance, physical) = (owner.instance(), owner.physical());
            let raw = instance.create_device(physical, &info, None).unwrap();
            let queue = |family| DeviceQueue::new(raw.get_device_queue(family, 0), family);
            let features = Features::from_create_info(&info);
            let lent = RawDevice::new(owner.entry(), instance, physical, &raw, queue(0), features);
            let device = Device::from_raw(lent.present_queue(queue(3))).unwrap();
            follow_a_resize(
                &window,
                &mut Executor::new(&device).unwrap(),
                &window.swapchain(&device),
            );
            drop(device);
            raw.destroy_device(None);
        }
    });
    assert_eq!(report.census().get("presents.3"), 12);
}

/// A pass that writes a swapchain image is never culled, and an image that no pass writes is never
/// acquired. So an image goes without its pass only when that fails, and then the next frame gets it.
#[test]
fn each_acquire_is_waited_for_once_when_the_images_pass_does_not_run() {
    on_both_drivers(|window, executor, swapchain| {
        for number in 0..40 {
            let mut frame = executor.frame();
            let back = frame.swapchain(swapchain).unwrap();
            let unused = frame.image("unused", ImageDesc::new(swapchain.format(), SIZE));
            frame.graphics("culled").clear_color(unused, color(0));
            if number % 10 >= 4 {
                let pass = frame.graphics("paint").clear_color(back, color(number));
                pass.record(
                    move |_| if number % 10 < 9 { Err("on purpose".into()) } else { Ok(()) },
                );
            }
            assert_eq!(executor.submit(frame).is_err(), (4..9).contains(&(number % 10)));
            assert_eq!(executor.plan().unwrap().1.culled.len(), 1);
        }
        window.expect(39);
        let counts = ["vkAcquireNextImageKHR", "presents.0", "vkCreateSwapchainKHR"].map(count);
        assert_eq!(counts, [4, 4, 1]);
    });
}

#[test]
fn a_present_behind_a_shared_event_blocks_nobody() {
    on_both_drivers(|window, executor, swapchain| {
        let event = SharedEvent::new(executor.device(), "decoded").unwrap();
        for number in 1..5 {
            let mut frame = executor.frame();
            let (back, decoded) = (frame.swapchain(swapchain).unwrap(), frame.event(&event));
            frame.graphics("paint").wait(decoded, number.into()).clear_color(back, color(number));
            assert!(executor.submit(frame).unwrap().presented());
            assert_eq!(count("presents.0"), u64::from(number) - 1);
            event.signal(number.into()).unwrap();
            window.expect(number);
        }
    });
}
