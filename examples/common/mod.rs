//! What the demos share: their options, the frame loop, and the files that they write.

// Each example, and the tests, use another part of this module.
#![allow(dead_code)]

pub mod picture;
mod progress;
mod surface;
pub mod window;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use fenceline::passes::{Kit, read_back_image};
use fenceline::{Buffer, Device, Executor, Format, Frame, Image, ImageDesc, Queue, Settings};

use picture::Picture;
use progress::Progress;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A scene that can be drawn at any moment.
pub trait Demo {
    /// The name of the example, and of its default picture.
    const NAME: &str;
    /// How many frames a picture takes by default.
    const FRAMES: u64;

    /// The picture's default size.
    fn size(&self) -> [u32; 2] {
        [1280, 720]
    }

    /// Declares the passes that draw one frame over `target`, which is an sRGB image.
    fn declare<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        kit: &'a Kit,
        target: Image,
        now: Moment,
    ) -> Result<()>;
}

/// When a frame is drawn.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    /// The frame's number, from 0.
    pub index: u64,
    /// The seconds since the first frame.
    pub time: f32,
    /// The seconds since the last frame.
    pub elapsed: f32,
}

impl Moment {
    /// A frame of a steady 60 a second, so that a picture does not depend on the machine's speed.
    pub fn steady(index: u64) -> Self {
        Self { index, time: index as f32 / 60.0, elapsed: 1.0 / 60.0 }
    }
}

/// The options that every demo takes.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// How many frames to draw
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Where to save the last frame [default: the example's name with .png]
    #[arg(long, value_name = "FILE.png")]
    out: Option<PathBuf>,
    /// The picture's size, such as 1920x1080
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<[u32; 2]>,
    /// Where to save the plan, as .html, .txt, .json or .dot
    #[arg(long, value_name = "FILE.html")]
    plan: Option<PathBuf>,
    /// Draw in a window until it is closed, instead of saving a picture
    #[arg(long, conflicts_with = "out")]
    window: bool,
}

impl Options {
    fn settings(&self) -> Settings {
        // A large picture can take minutes on a software driver.
        Settings::new().timing(self.plan.is_some()).timeout(Duration::from_secs(900))
    }
}

fn parse_size(text: &str) -> std::result::Result<[u32; 2], &'static str> {
    let edge = |text: &str| text.parse().ok().filter(|edge| (1..=16384).contains(edge));
    let size =
        text.split_once(['x', 'X']).and_then(|(width, height)| Some([edge(width)?, edge(height)?]));
    size.ok_or("give a width and a height from 1 to 16384, such as 1920x1080")
}

/// Runs a demo as the options say, and reports any failure.
pub fn main<D: Demo>(options: &Options, demo: Result<D>) -> ExitCode {
    let run = if options.window { show } else { save_picture };
    exit_code(D::NAME, demo.and_then(|demo| run(options, &demo)))
}

/// Reports the failure of the example `name`, if it failed.
pub fn exit_code(name: &str, outcome: Result<()>) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{name}: {error}");
            ExitCode::FAILURE
        }
    }
}

fn show<D: Demo>(options: &Options, demo: &D) -> Result<()> {
    let device = Device::builder().presentation().build()?;
    let (kit, mut executor) =
        (Kit::new(&device), Executor::with_settings(&device, options.settings())?);
    let size = options.size.unwrap_or(demo.size());
    window::run(&device, &[D::NAME], size, options.frames, |screens, now| {
        let mut frame = executor.frame();
        frame.set_name(D::NAME);
        let target = frame.swapchain(screens[0].swapchain())?;
        demo.declare(&mut frame, &kit, target, now)?;
        executor.submit(frame)?;
        Ok(())
    })?;
    report_plan(&executor, options.plan.as_deref())
}

fn save_picture<D: Demo>(options: &Options, demo: &D) -> Result<()> {
    let device = Device::new()?;
    let mut executor = Executor::with_settings(&device, options.settings())?;
    let (size, frames) = (options.size.unwrap_or(demo.size()), options.frames.unwrap_or(D::FRAMES));
    let ([width, height], plural) = (size, if frames == 1 { "" } else { "s" });
    say(format_args!(
        "{}: {frames} frame{plural} of {width}x{height} on {}",
        D::NAME,
        device.name()
    ));
    let picture = render(&mut executor, &Kit::new(&device), demo, size, frames)?;
    let out = options.out.clone().unwrap_or_else(|| format!("{}.png", D::NAME).into());
    picture.save(&out)?;
    report_plan(&executor, options.plan.as_deref())?;
    say(format_args!("The picture is in {}", out.display()));
    Ok(())
}

/// Draws `frames` frames, at least one, and returns the last.
pub fn render(
    executor: &mut Executor,
    kit: &Kit,
    demo: &impl Demo,
    size: [u32; 2],
    frames: u64,
) -> Result<Picture> {
    let mut progress = Progress::new(frames);
    let mut last = None;
    for index in 0..frames {
        let mut frame = executor.frame();
        let texels = declare_offscreen(&mut frame, kit, demo, size, Moment::steady(index))?;
        last = Some((executor.submit(frame)?, texels));
        progress.show(index + 1);
    }
    let (done, texels) = last.ok_or("there is no frame to read")?;
    Ok(Picture { size, texels: executor.read(done, texels)?.to_vec() })
}

/// Declares a frame that is read back, and returns the buffer that will hold its texels.
pub fn declare_offscreen<'a, D: Demo>(
    frame: &mut Frame<'a>,
    kit: &'a Kit,
    demo: &'a D,
    size: [u32; 2],
    now: Moment,
) -> Result<Buffer> {
    frame.set_name(D::NAME);
    let target = frame.image("picture", ImageDesc::new(Format::R8G8B8A8_SRGB, size));
    demo.declare(frame, kit, target, now)?;
    Ok(read_back_image(frame, &kit.on(Queue::Transfer), target)?)
}

/// The width and height of one of the frame's images.
pub fn size_of(frame: &Frame<'_>, image: Image) -> [u32; 2] {
    let [width, height, _] = frame.image_desc(image).expect("the image is this frame's").size;
    [width, height]
}

/// Prints a summary of the last frame's plan, and saves the plan if there is a `path`.
pub fn report_plan(executor: &Executor, path: Option<&Path>) -> Result<()> {
    let Some((graph, plan)) = executor.plan() else { return Ok(()) };
    say(format_args!("{}", plan.summary(graph).to_string().trim_end()));
    let Some(path) = path else { return Ok(()) };
    let text = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("json") => plan.json(graph),
        Some("dot") => plan.dot(graph),
        Some("txt") => plan.text(graph),
        _ => {
            // The viewer draws each pass as wide as it took.
            let mut timed = graph.clone();
            executor.timings().apply(&mut timed);
            plan.html(&timed)
        }
    };
    std::fs::write(path, text)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    say(format_args!("The plan is in {}", path.display()));
    Ok(())
}

/// Prints a line. A closed pipe is no reason to lose the picture.
pub fn say(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stdout(), "{line}");
}
