//! Fenceline's jobs.

use super::declare::Declarer;
use crate::Result;
use crate::script::Script;
use crate::timing::Job;
use fenceline::ash::{self, vk};
use fenceline::{
    Device, DeviceQueue, Executor, Features, FencePolicy, Frame, FrameFile, Options, PassContext,
    PassResult, RawDevice, Settings, Target, Threads,
};
use std::hint::black_box;
use std::sync::Arc;

/// The steps of arithmetic in a heavy pass body, which stand for recording some hundred draws.
const HEAVY_STEPS: u64 = 100_000;

/// A device with one queue, as the peers have. The null driver takes any feature but reports few, so
/// it is wrapped as an engine's own. It lives until the process ends.
fn device() -> Result<Device> {
    let features = Features::REQUIRED
        | Features::EVENTS
        | Features::BUFFER_DEVICE_ADDRESS
        | Features::IMAGE_CUBE_ARRAY
        | Features::TASK_SHADER
        | Features::MESH_SHADER
        | Features::ACCELERATION_STRUCTURE
        | Features::RAY_TRACING_PIPELINE
        | Features::RAY_QUERY;
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let extensions = [ash::khr::acceleration_structure::NAME.as_ptr()];
    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    // SAFETY: the check of the name leaves only the null driver, which executes nothing.
    unsafe {
        let entry = ash::Entry::load()?;
        let instance = entry.create_instance(
            &vk::InstanceCreateInfo::default().application_info(&application),
            None,
        )?;
        let is_null = |&physical: &vk::PhysicalDevice| {
            let properties = instance.get_physical_device_properties(physical);
            properties.device_name_as_c_str() == Ok(c"Vulkan Mock Device")
        };
        let physical = instance.enumerate_physical_devices()?.into_iter().find(is_null);
        let physical = physical.ok_or("this needs the null driver: run `cargo xtask bench`")?;
        let device =
            instance.create_device(physical, &info.enabled_extension_names(&extensions), None)?;
        let queue = DeviceQueue::new(device.get_device_queue(0, 0), 0);
        Ok(Device::from_raw(RawDevice::new(&entry, &instance, physical, &device, queue, features))?)
    }
}

pub fn compile(script: &Script, target: Target) -> Job {
    let mut declarer = Declarer::new(script);
    Box::new(move |stopwatch| {
        let (_graph, plan) = stopwatch.measure(|| {
            let graph = declarer.graph();
            let plan = graph.compile(&target);
            (graph, plan)
        });
        match plan?.culled.len() {
            0 => Ok(()),
            count => Err(format!("{count} passes were culled, so not all work was counted").into()),
        }
    })
}

pub fn check(script: &Script) -> Result<Job> {
    let text = Declarer::new(script).graph().to_toml()?;
    Ok(Box::new(move |stopwatch| {
        stopwatch.measure(|| {
            let file = FrameFile::parse("frame.toml", &text)?;
            for target in [Target::one_queue(), Target::two_queues(), Target::three_queues()] {
                file.compile(&target, &Options::new().verify(true))?;
            }
            Ok(())
        })
    }))
}

pub fn execute(script: &Script, fences: FencePolicy) -> Result<Job> {
    let (mut executor, mut frame) = declared_once(script, fences, |_| Ok(()))?;
    Ok(Box::new(move |stopwatch| {
        let done = stopwatch.measure(|| executor.execute(&mut frame))?;
        Ok(executor.wait(done)?)
    }))
}

pub fn execute_heavy(script: &Script, threads: usize) -> Result<Job> {
    let (mut executor, mut frame) = declared_once(script, FencePolicy::Barriers, |_| {
        black_box((0..HEAVY_STEPS).fold(0u64, |sum, step| black_box(sum.rotate_left(5) ^ step)));
        Ok(())
    })?;
    if threads > 1 {
        executor.set_workers(Some(Arc::new(Threads::new(threads)?)));
    }
    Ok(Box::new(move |stopwatch| {
        let done = stopwatch.measure_wall(|| executor.execute(&mut frame))?;
        Ok(executor.wait(done)?)
    }))
}

fn declared_once(
    script: &Script,
    fences: FencePolicy,
    body: impl Fn(&mut PassContext<'_>) -> PassResult + Copy + Send + 'static,
) -> Result<(Executor, Frame<'static>)> {
    let device = device()?;
    let mut frame = Frame::new();
    Declarer::on_device(script, &device)?.frame(&mut frame, body);
    Ok((Executor::with_settings(&device, Settings::new().fences(fences))?, frame))
}

/// With the default settings, as a program would have them.
pub fn frame(script: &Script) -> Result<Job> {
    let device = device()?;
    let mut executor = Executor::new(&device)?;
    let mut declarer = Declarer::on_device(script, &device)?;
    Ok(Box::new(move |stopwatch| {
        let done = stopwatch.measure(|| {
            let mut frame = executor.frame();
            declarer.frame(&mut frame, |_| Ok(()));
            executor.submit(frame)
        })?;
        Ok(executor.wait(done)?)
    }))
}
