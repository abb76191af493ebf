//! Two windows, drawn by one graph. The swapchains follow their windows through resizing and
//! minimising, and present on whichever queue can. `../common/window.rs` has the winit side.
//!
//! Each image is read back and compared with the same picture from the CPU.

#[path = "../common/mod.rs"]
mod common;
mod pattern;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use fenceline::passes::Kit;
use fenceline::{Device, Executor, Submission};
use winit::dpi::PhysicalSize;

use common::picture::Picture;
use common::window::Screen;
use common::{Result, say};
use pattern::Shot;

/// Draws into two windows
#[derive(Parser)]
#[command(name = "window")]
struct Arguments {
    /// Draw this many frames, and resize and minimise the windows on the way [default: until one is closed]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Where to save the first window's last frame
    #[arg(long, value_name = "FILE.png", default_value = "window.png")]
    out: PathBuf,
}

/// Does to the windows what a user would.
fn play(index: u64, screens: &[Screen]) {
    let [first, second] = screens else { return };
    let resize = |screen: &Screen, size: [u32; 2]| {
        _ = screen.window().request_inner_size(PhysicalSize::<u32>::from(size));
    };
    match index {
        1 => {
            resize(first, [401, 203]);
            first.swapchain().resize([401, 203]);
        }
        // Until the window's event comes, the swapchain learns of this only from the driver, which
        // calls it out of date or suboptimal.
        2 => resize(second, [150, 290]),
        // Some systems give a minimised window a size of zero. Others, X11 among them, keep its size.
        4 => second.swapchain().resize([0, 0]),
        5 => second.swapchain().resize(second.window().inner_size().into()),
        _ => {}
    }
}

/// Checks a frame's images, and returns the first window's.
fn check(executor: &mut Executor, (done, shots): (Submission, Vec<Shot>)) -> Result<Picture> {
    let mut first = None;
    for shot in shots {
        first.get_or_insert(shot.check(executor.read(done, shot.texels)?)?);
    }
    first.ok_or("there is no window".into())
}

fn run(arguments: &Arguments) -> Result<()> {
    let device = Device::builder().presentation().build()?;
    let (kit, mut executor) = (Kit::new(&device), Executor::new(&device)?);
    say(format_args!("window: on {}", device.name()));
    let (mut last, mut states, mut presented) = (None, [String::new(), String::new()], 0);

    let titles = ["window 0", "window 1"];
    common::window::run(&device, &titles, [320, 240], arguments.frames, |screens, now| {
        if arguments.frames.is_some() {
            play(now.index, screens);
        }
        let (mut frame, mut shots) = (executor.frame(), Vec::new());
        frame.set_name("windows");
        for ((window, screen), state) in (0..).zip(screens).zip(&mut states) {
            shots.push(pattern::draw(&mut frame, &kit, screen.swapchain(), now.index, window)?);
            let new = match screen.swapchain().size() {
                _ if screen.swapchain().is_minimized() => "minimised".to_owned(),
                [width, height] => format!("{width}x{height}"),
            };
            if *state != new {
                say(format_args!("Frame {}: window {window} is {new}", now.index));
                *state = new;
            }
        }
        let done = executor.submit(frame)?;
        presented += u64::from(done.presented());
        last.replace((done, shots)).map(|earlier| check(&mut executor, earlier)).transpose()?;
        Ok(())
    })?;

    let last = last.ok_or("the window was closed before its first frame")?;
    let frames = last.0.frame_index() + 1;
    check(&mut executor, last)?.save(&arguments.out)?;
    common::report_plan(&executor, None)?;
    if presented == 0 {
        return Err("no frame reached both windows".into());
    }
    say(format_args!("All {frames} frames are right, and {presented} reached both windows"));
    say(format_args!("The picture is in {}", arguments.out.display()));
    Ok(())
}

fn main() -> ExitCode {
    common::exit_code("window", run(&Arguments::parse()))
}
