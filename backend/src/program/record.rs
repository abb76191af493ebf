//! Recording a program's commands.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use ash::vk;
use fenceline_graph::{Graph, PassId, Plan};

use super::{Barriers, HostCopy, Op, Program, Rendering, place};
use crate::device::{QUEUES, with_c_name};
use crate::error::{Called, Result};
use crate::executor::slot::Lane;
use crate::frame::bodies::Body;
use crate::resource::Object;
use crate::{Device, PassContext, RunError, Workers, lock};

/// All that the threads that record a frame share.
pub(crate) struct Recording<'a> {
    pub device: &'a Device,
    pub graph: &'a Graph,
    pub plan: &'a Plan,
    pub program: &'a Program,
    pub objects: &'a [Option<Arc<Object>>],
    /// By resource.
    pub valid_history: &'a [bool],
    /// `None` to leave the passes out, and record only what lies between them.
    pub bodies: Option<&'a [Option<Body>]>,
    pub data: &'a (dyn Any + Sync),
    pub events: &'a [Vec<vk::Event>; 3],
    pub timestamps: Option<vk::QueryPool>,
    pub frame_index: u64,
    pub frames_in_flight: usize,
}

impl Recording<'_> {
    /// Records `batches`, cut into one run for each lane.
    ///
    /// # Safety
    /// The program is patched with live objects, the frame that holds the bodies is borrowed
    /// exclusively, and there are enough events and timestamps, all of them reset.
    pub unsafe fn record(
        &self,
        batches: Range<usize>,
        lanes: &mut [Mutex<Lane>],
        workers: Option<&dyn Workers>,
    ) -> Result<()> {
        if let [lane] = lanes {
            return self.record_run(batches, 0..usize::MAX, Lane::of(lane));
        }
        let total: usize =
            self.program.batches[batches.clone()].iter().map(|it| it.ops.len()).sum();
        lanes.iter_mut().for_each(|lane| Lane::of(lane).outcome = None);
        let job = |number: usize| {
            let Some(mut lane) = lanes.get(number).map(lock) else { return };
            // A pool that calls a job twice must not run a body twice.
            if lane.outcome.is_none() {
                let run = total * number / lanes.len()..total * (number + 1) / lanes.len();
                lane.outcome = Some(self.record_run(batches.clone(), run, &mut lane));
            }
        };
        if let Some(workers) = workers {
            // Earlier rounds may be submitted, so the frame must fail in order, and not unwind.
            catch_unwind(AssertUnwindSafe(|| workers.run(lanes.len(), &job))).map_err(|panic| {
                RunError::Misuse(format!("the pool of threads panicked: {}", message(&*panic)))
            })?;
        }
        (0..lanes.len()).for_each(job);
        lanes.iter_mut().try_for_each(|lane| Lane::of(lane).outcome.take().unwrap_or(Ok(())))
    }

    /// Records the commands whose numbers are in `run`, counted through `batches`.
    fn record_run(&self, batches: Range<usize>, run: Range<usize>, lane: &mut Lane) -> Result<()> {
        lane.recorded.clear();
        let mut before = 0;
        for index in batches {
            let batch = &self.program.batches[index];
            let ops = &self.program.ops[batch.ops.clone()];
            let [start, end] =
                [run.start, run.end].map(|at| at.saturating_sub(before).min(ops.len()));
            before += ops.len();
            if start == end {
                continue;
            }
            let commands = lane.begin(batch.queue)?;
            let mut context = PassContext {
                recording: self,
                commands,
                queue: QUEUES[batch.queue],
                pass: PassId(0),
                attachments: None,
                retained: &mut lane.retained,
            };
            let scratch = &mut lane.dependency_infos;
            let record = || self.record_ops(&ops[start..end], &mut context, scratch);
            let outcome = catch_unwind(AssertUnwindSafe(record));
            outcome.map_err(|panic| panicked(context.name(), &*panic))??;
            // SAFETY: the command buffer is recording, outside rendering.
            unsafe { self.device.raw().end_command_buffer(commands) }
                .called("vkEndCommandBuffer")?;
            lane.recorded.push_back((index, commands));
        }
        Ok(())
    }

    fn record_ops<'c>(
        &'c self,
        ops: &[Op],
        context: &mut PassContext<'c>,
        scratch: &mut Vec<vk::DependencyInfo<'static>>,
    ) -> Result<()> {
        let (device, commands, queue) =
            (self.device.raw(), context.commands, context.queue as usize);
        let (events, splits) = (&self.events[queue], &self.program.splits[queue]);
        let observed = self.timestamps.is_some() || self.device.0.debug.is_some();
        for op in ops {
            // SAFETY: the command buffer is recording, the plan's steps are legal on its queue, and
            // `record` was promised the rest. Each pass is in one run, so no body is called twice at once.
            unsafe {
                match *op {
                    Op::Pass { pass, number, rendering } => {
                        let Some(bodies) = self.bodies else { continue };
                        let rendering = rendering.map(|at| &self.program.renderings[at as usize]);
                        context.pass = pass;
                        context.attachments = rendering.map(|rendering| &rendering.formats);
                        if observed {
                            self.mark(context, number, false);
                        }
                        if let Some(rendering) = rendering {
                            self.begin_rendering(commands, rendering);
                        }
                        if let Some(Some(body)) = bodies.get(pass.index()) {
                            body.call(context).map_err(|source| failed(context.name(), source))?;
                        }
                        if rendering.is_some() {
                            device.cmd_end_rendering(commands);
                        }
                        if observed {
                            self.mark(context, number, true);
                        }
                    }
                    Op::Barrier(ref barriers) => {
                        device.cmd_pipeline_barrier2(commands, &self.dependency_info(barriers));
                    }
                    Op::SetEvent(event) => {
                        let info = self.dependency_info(&splits[event as usize]);
                        device.cmd_set_event2(commands, events[event as usize], &info);
                    }
                    Op::WaitEvents { first, count } => {
                        let waited = first as usize..(first + count) as usize;
                        scratch.clear();
                        scratch.extend(
                            splits[waited.clone()].iter().map(|it| self.dependency_info(it)),
                        );
                        device.cmd_wait_events2(commands, &events[waited], scratch);
                    }
                    Op::ResetEvents => {
                        for &event in &events[..splits.len()] {
                            device.cmd_reset_event2(
                                commands,
                                event,
                                vk::PipelineStageFlags2::ALL_COMMANDS,
                            );
                        }
                    }
                    Op::CopyToHost(index) => {
                        self.copy_to_host(commands, &self.program.copies[index as usize])
                    }
                }
            }
        }
        Ok(())
    }

    /// It points into the program, and is good until that is patched.
    #[inline]
    fn dependency_info(&self, barriers: &Barriers) -> vk::DependencyInfo<'static> {
        let (program, Barriers { memory, buffers, images }) = (self.program, barriers);
        vk::DependencyInfo {
            memory_barrier_count: memory[1] - memory[0],
            p_memory_barriers: program.memory_barriers.as_ptr().wrapping_add(memory[0] as usize),
            buffer_memory_barrier_count: buffers[1] - buffers[0],
            p_buffer_memory_barriers: program
                .buffer_barriers
                .as_ptr()
                .wrapping_add(buffers[0] as usize),
            image_memory_barrier_count: images[1] - images[0],
            p_image_memory_barriers: program
                .image_barriers
                .as_ptr()
                .wrapping_add(images[0] as usize),
            ..Default::default()
        }
    }

    /// Writes the label and the timestamp at the start or the end of a pass.
    ///
    /// # Safety
    /// As for [`record`](Self::record).
    #[inline(never)]
    unsafe fn mark(&self, context: &PassContext<'_>, number: u32, end: bool) {
        let (device, commands) = (self.device, context.commands);
        // SAFETY: the caller's promise; the queue has timestamps, and the instance has debug utils.
        unsafe {
            if let Some(pool) = self.timestamps
                && device.family_properties(context.queue).timestamp_valid_bits > 0
            {
                let (stage, query) =
                    (vk::PipelineStageFlags2::ALL_COMMANDS, 2 * number + u32::from(end));
                device.raw().cmd_write_timestamp2(commands, stage, pool, query);
            }
            match &device.0.debug {
                Some(debug) if end => debug.cmd_end_debug_utils_label(commands),
                Some(debug) => with_c_name(context.name(), |name| {
                    let label = vk::DebugUtilsLabelEXT::default().label_name(name);
                    debug.cmd_begin_debug_utils_label(commands, &label);
                }),
                None => {}
            }
        }
    }

    /// # Safety
    /// As for [`record`](Self::record).
    #[inline]
    unsafe fn begin_rendering(&self, commands: vk::CommandBuffer, rendering: &Rendering) {
        let attachments = &self.program.attachments;
        let mut info = vk::RenderingInfo::default()
            .render_area(rendering.formats.extent.into())
            .layer_count(rendering.formats.layers)
            .color_attachments(&attachments[rendering.colors.clone()]);
        if let Some(index) = rendering.depth {
            info = info.depth_attachment(&attachments[index]);
        }
        if let Some(index) = rendering.stencil {
            info = info.stencil_attachment(&attachments[index]);
        }
        // SAFETY: the caller's promise.
        unsafe { self.device.raw().cmd_begin_rendering(commands, &info) };
    }

    /// # Safety
    /// As for [`record`](Self::record).
    unsafe fn copy_to_host(&self, commands: vk::CommandBuffer, copy: &HostCopy) {
        let [image, buffer] = [false, true].map(|second| {
            self.objects[place(copy.resource, second)].as_ref().expect("readbacks are bound").raw
        });
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(vk::PipelineStageFlags2::COPY)
            .src_access_mask(vk::AccessFlags2::TRANSFER_WRITE)
            .dst_stage_mask(vk::PipelineStageFlags2::HOST)
            .dst_access_mask(vk::AccessFlags2::HOST_READ)];
        let (device, regions) = (self.device.raw(), &copy.packing.regions);
        // SAFETY: the caller's promise; the plan has put the image in that layout.
        unsafe {
            device.cmd_copy_image_to_buffer(
                commands,
                image.image,
                copy.layout,
                buffer.buffer,
                regions,
            );
            let info = vk::DependencyInfo::default().memory_barriers(&barriers);
            device.cmd_pipeline_barrier2(commands, &info);
        }
    }
}

/// A body that passes on the device's loss or lack of memory keeps that error's type.
#[cold]
fn failed(pass: &str, source: Box<dyn std::error::Error + Send + Sync>) -> RunError {
    match source.downcast_ref() {
        Some(RunError::DeviceLost) => RunError::DeviceLost,
        Some(RunError::OutOfMemory(purpose)) => {
            RunError::OutOfMemory(format!("{purpose} in pass {pass:?}"))
        }
        _ => RunError::Pass { pass: pass.to_owned(), source },
    }
}

#[cold]
fn panicked(pass: &str, panic: &(dyn Any + Send)) -> RunError {
    RunError::Panic { pass: pass.to_owned(), message: message(panic).to_owned() }
}

fn message(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
