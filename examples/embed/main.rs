//! An engine that has its own device, queues, allocator and threads, and gives Fenceline two parts of
//! its frame:
//!
//! | Step | By | Queue |
//! |---|---|---|
//! | Stream a texture in | the engine, on another thread | transfer |
//! | Simulate | one graph | compute |
//! | Paint | another graph | graphics |
//! | Take a screenshot | the engine | graphics |
//!
//! Each screenshot is compared with the same picture from the CPU. The glue is in this file, and the
//! graphs and escape hatches are in `graphs.rs`.

#[path = "../common/mod.rs"]
mod common;
mod copier;
mod graphs;
mod memory;
mod scene;
mod vulkan;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use fenceline::ash::vk;
use fenceline::passes::Kit;
use fenceline::{
    Device, DeviceQueue, Executor, Features, Format, ImageDesc, Queue, RawDevice, Settings,
    SharedEvent, State, Usage, Workers,
};
use rayon::prelude::*;

use common::picture::Picture;
use common::{Result, say};
use copier::Copier;
use graphs::{Simulation, Undeclared};
use memory::{EngineBuffer, EngineImage};
use scene::{EDGE, PALETTE_BYTES, PALETTES, Reference};
use vulkan::{EngineQueue, Vulkan};

/// Runs two graphs inside an engine that has its own Vulkan set-up
#[derive(Parser)]
#[command(name = "embed")]
struct Arguments {
    /// How many frames to draw
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u64).range(1..))]
    frames: u64,
    /// Where to save the last frame
    #[arg(long, value_name = "FILE.png", default_value = "embed.png")]
    out: PathBuf,
    /// How many of the engine's threads record passes
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    threads: u8,
}

/// The engine's thread pool.
struct Jobs(rayon::ThreadPool);

impl Workers for Jobs {
    fn jobs(&self) -> usize {
        self.0.current_num_threads()
    }

    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        self.0.install(|| (0..count).into_par_iter().for_each(job));
    }
}

/// Lends the engine's device, queues, queue locks and allocator to Fenceline.
///
/// # Safety
/// `vulkan` outlives the device and all that is made from it.
unsafe fn lend(vulkan: &Vulkan) -> Result<Device> {
    let queue = |queue: EngineQueue| DeviceQueue::new(queue.raw, queue.family);
    let features =
        Features::REQUIRED | if vulkan.has_events { Features::EVENTS } else { Features::NONE };
    let (instance, locks) = (&vulkan.instance, vulkan.locks.clone());
    let graphics = queue(vulkan.graphics);
    let raw = RawDevice::new(
        &instance.entry,
        &instance.raw,
        vulkan.physical,
        vulkan.device(),
        graphics,
        features,
    )
    .queue(Queue::Compute, queue(vulkan.compute))
    .queue(Queue::Transfer, queue(vulkan.transfer))
    .allocator(vulkan.allocator.clone())
    .queue_lock(move |queue, submit| locks.with(queue, submit));
    // SAFETY: the caller's promise. The features are enabled, and the engine submits under the same locks.
    Ok(unsafe { Device::from_raw(raw) }?)
}

/// What the engine owns. The copiers drop first, and wait for their work.
struct Engine<'v> {
    streamer: Copier<'v>,
    camera: Copier<'v>,
    /// One is streamed in while a frame reads the other.
    textures: [EngineImage<'v>; 2],
    screen: EngineImage<'v>,
    palettes: EngineBuffer<'v>,
    scratch: EngineBuffer<'v>,
}

impl<'v> Engine<'v> {
    fn new(vulkan: &'v Vulkan) -> Result<Self> {
        use vk::ImageUsageFlags as U;
        let texture = || vulkan.image(vk::Format::R32_UINT, EDGE, U::SAMPLED | U::TRANSFER_DST);
        let colors =
            (0..PALETTES).flat_map(|it| (0..256).flat_map(move |level| scene::color(it, level)));
        let colors: Vec<u8> = colors.collect();
        let mut palettes = vulkan.buffer(colors.len())?;
        // SAFETY: the buffer is new.
        unsafe { palettes.bytes() }.copy_from_slice(&colors);
        Ok(Self {
            streamer: Copier::new(vulkan, vulkan.transfer)?,
            camera: Copier::new(vulkan, vulkan.graphics)?,
            textures: [texture()?, texture()?],
            screen: vulkan.image(
                vk::Format::R8G8B8A8_UNORM,
                EDGE,
                U::TRANSFER_SRC | U::TRANSFER_DST,
            )?,
            palettes,
            scratch: vulkan.buffer(Settings::new().frames_in_flight * PALETTE_BYTES as usize)?,
        })
    }
}

/// Draws and checks the frames, and returns the last. All of Fenceline's objects end with this call.
fn draw(vulkan: &Vulkan, engine: &mut Engine<'_>, arguments: &Arguments) -> Result<Vec<u8>> {
    // SAFETY: the device ends with this call.
    let device = unsafe { lend(vulkan) }?;
    say(format_args!("embed: {} frames on {}", arguments.frames, device.name()));
    let levels = ImageDesc::new(Format::R32_UINT, [EDGE; 2]).usage(Usage::SAMPLED);
    let colors =
        ImageDesc::new(Format::R8G8B8A8_UNORM, [EDGE; 2]).usage(Usage::COPY_SRC | Usage::COPY_DST);
    // SAFETY: the images are as described and unused so far, and the engine's objects outlive this call.
    let (textures, screen, uploaded) = unsafe {
        let wrap = |name, image: &EngineImage<'_>, desc| {
            device.wrap_image(name, image.raw, desc, State::undefined())
        };
        let [even, odd] = &engine.textures;
        (
            [wrap("texture", even, levels)?, wrap("texture", odd, levels)?],
            wrap("screen", &engine.screen, colors)?,
            SharedEvent::wrap(&device, "uploaded", engine.streamer.timeline),
        )
    };
    let undeclared = Undeclared { palettes: engine.palettes.raw, scratch: engine.scratch.raw };

    let kit = Kit::new(&device);
    let (mut simulator, mut painter) = (Executor::new(&device)?, Executor::new(&device)?);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.into()).build()?;
    painter.set_workers(Some(Arc::new(Jobs(pool))));
    // Escape hatch: an image that stays in the general layout.
    let heat = device.create_image("heat", levels.usage(Usage::STORAGE).general())?;
    simulator.write(&heat, &vec![0; (4 * EDGE * EDGE) as usize])?;
    let mut simulation = Simulation::new(&kit, &textures[0], &uploaded, &heat);

    let Engine { streamer, camera, .. } = engine;
    let mut stream = |index: u64| {
        // SAFETY: the last frame that read this texture is done: its screenshot has been checked.
        let outcome =
            unsafe { streamer.upload(textures[index as usize % 2].raw(), &scene::texture(index)) };
        outcome.map_err(|error| format!("cannot stream a texture: {error}"))
    };
    let mut reference = Reference::new();
    let mut check = |camera: &mut Copier<'_>, index| -> Result<Vec<u8>> {
        let expected = reference.next_picture();
        match camera.downloaded(index)? == expected {
            true => Ok(expected),
            false => Err(format!("frame {index} differs from the CPU's picture").into()),
        }
    };

    stream(0)?;
    for index in 0..arguments.frames {
        simulator.execute(simulation.with(&textures[index as usize % 2], index + 1))?;
        if index > 0 {
            check(camera, index - 1)?;
        }
        std::thread::scope(|threads| -> Result<()> {
            let streaming = threads.spawn(|| stream(index + 1));
            let mut frame = painter.frame();
            graphs::declare_view(&mut frame, &kit, [&heat, &screen], undeclared, index)?;
            painter.submit(frame)?;
            // SAFETY: the frame leaves the screen ready for this.
            unsafe { camera.download(screen.raw()) }?;
            Ok(streaming.join().expect("streaming does not panic")?)
        })?;
    }
    let picture = check(camera, arguments.frames - 1)?;

    common::report_plan(&simulator, None)?;
    common::report_plan(&painter, None)?;
    Ok(picture)
}

fn run(arguments: &Arguments) -> Result<()> {
    let vulkan = Vulkan::new()?;
    let texels = draw(&vulkan, &mut Engine::new(&vulkan)?, arguments)?;
    let left = vulkan.allocator.lock().expect("no allocation panics").generate_report().allocations;
    if !left.is_empty() {
        return Err(format!("the engine's allocator still holds {left:?}").into());
    }
    Picture { size: [EDGE; 2], texels }.save(&arguments.out)?;
    say(format_args!(
        "Every frame matches the CPU's. The picture is in {}",
        arguments.out.display()
    ));
    Ok(())
}

fn main() -> ExitCode {
    common::exit_code("embed", run(&Arguments::parse()))
}
