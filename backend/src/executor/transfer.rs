//! Moving whole long-lived resources to and from the host, outside the engine's frames.
//!
//! Each move is a small frame of a second executor, so it leaves the engine's plans, frame indices and
//! readbacks alone, and tracked states order it with the engine's frames.

use std::sync::Arc;

use ash::vk;
use fenceline_graph::{
    Buffer, BufferDesc, FormatClass, Image, Life, Resource, ResourceDesc, State,
};

use super::{Executor, Submission};
use crate::error::Result;
use crate::resource::Object;
use crate::resource::packing::Packing;
use crate::{
    DeviceBuffer, DeviceImage, FencePolicy, Frame, Import, PassContext, PassResult, RunError,
    Settings, convert,
};

/// Imports an image or a buffer. `None` for an acceleration structure, which has no bytes to copy.
fn import(frame: &mut Frame<'_>, object: &Arc<Object>) -> Option<Resource> {
    match object.desc {
        ResourceDesc::Image(_) => Some(frame.import(&DeviceImage(object.clone())).into()),
        ResourceDesc::Buffer(_) => Some(frame.import(&DeviceBuffer(object.clone())).into()),
        _ => None,
    }
}

/// A resource that the host reads or writes whole.
struct Whole {
    handle: Resource,
    packing: Option<Packing>,
    size: u64,
}

impl Whole {
    fn new(frame: &mut Frame<'_>, object: &Arc<Object>) -> Result<Self> {
        let handle = import(frame, object).ok_or_else(|| {
            let name = &object.name;
            RunError::Unsupported(format!(
                "acceleration structure {name:?} has no bytes for the host; serialize it in a pass"
            ))
        })?;
        let packing =
            object.desc.as_image().map(|desc| Packing::new(&object.name, desc)).transpose()?;
        let size = packing.as_ref().map(|it| it.buffer_size).or(object.desc.packed_bytes());
        Ok(Self { handle, packing, size: size.unwrap_or(0) })
    }

    fn copy(&self, pass: &PassContext<'_>, host: Buffer, to_host: bool) -> PassResult {
        let (device, commands) = (pass.device(), pass.commands());
        match (self.handle, &self.packing) {
            (Resource::Image(image), Some(Packing { regions, .. })) => {
                let (raw, layout, host) =
                    (pass.image(image)?, pass.layout(image)?, pass.buffer(host)?.buffer);
                // SAFETY: the pass declared both for this copy, and the buffer has the packing's size.
                unsafe {
                    match to_host {
                        true => {
                            device.cmd_copy_image_to_buffer(commands, raw, layout, host, regions)
                        }
                        false => {
                            device.cmd_copy_buffer_to_image(commands, host, raw, layout, regions)
                        }
                    }
                }
                Ok(())
            }
            (Resource::Buffer(buffer), _) if to_host => copy_buffer(pass, buffer, host),
            (Resource::Buffer(buffer), _) => copy_buffer(pass, host, buffer),
            _ => Ok(()),
        }
    }
}

/// The pass has declared both for a copy.
fn copy_buffer(pass: &PassContext<'_>, from: Buffer, to: Buffer) -> PassResult {
    let (from, to) = (pass.buffer(from)?, pass.buffer(to)?);
    let region = vk::BufferCopy {
        src_offset: from.offset,
        dst_offset: to.offset,
        size: from.range.min(to.range),
    };
    // SAFETY: both hold the region, and they are different buffers.
    unsafe { pass.device().cmd_copy_buffer(pass.commands(), from.buffer, to.buffer, &[region]) };
    Ok(())
}

/// The pass has declared both for a copy, and they have one shape.
fn copy_image(pass: &PassContext<'_>, from: Image, to: Image) -> PassResult {
    let all = pass.subresources(to)?;
    for mip in 0..all.level_count {
        let layers = vk::ImageSubresourceLayers::default()
            .aspect_mask(all.aspect_mask)
            .mip_level(mip)
            .layer_count(all.layer_count);
        let region = vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers);
        let regions = [region.extent(pass.extent(to.mip(mip))?)];
        let (source, target) = (pass.image(from)?, pass.image(to)?);
        let layouts = (pass.layout(from)?, pass.layout(to)?);
        // SAFETY: both have this mip, in those layouts.
        unsafe {
            pass.device().cmd_copy_image(
                pass.commands(),
                source,
                layouts.0,
                target,
                layouts.1,
                &regions,
            )
        };
    }
    Ok(())
}

/// The pass has declared the target for a copy, and `zeros` is four zero bytes.
fn zero(pass: &PassContext<'_>, target: Resource, zeros: Buffer) -> PassResult {
    let (device, commands) = (pass.device(), pass.commands());
    match target {
        Resource::Image(image) => {
            let (raw, layout, all) =
                (pass.image(image)?, pass.layout(image)?, pass.subresources(image)?);
            // SAFETY: the queue is a graphics queue, and the command suits the format.
            unsafe {
                match pass.graph().image_desc(image).map(|desc| desc.format.class()) {
                    Some(FormatClass::Color) => {
                        device.cmd_clear_color_image(
                            commands,
                            raw,
                            layout,
                            &Default::default(),
                            &[all],
                        );
                    }
                    _ if all.aspect_mask == convert::aspects(fenceline_graph::Aspects::COLOR) => {}
                    _ => device.cmd_clear_depth_stencil_image(
                        commands,
                        raw,
                        layout,
                        &Default::default(),
                        &[all],
                    ),
                }
            }
            Ok(())
        }
        Resource::Buffer(buffer) => {
            // A fill covers only whole words.
            let whole = pass.buffer(buffer)?;
            let (words, rest) = (whole.range & !3, whole.range & 3);
            if words > 0 {
                // SAFETY: the buffer has that many bytes.
                unsafe { device.cmd_fill_buffer(commands, whole.buffer, 0, words, 0) };
            }
            if rest > 0 { copy_buffer(pass, zeros, buffer.bytes(words, rest)) } else { Ok(()) }
        }
        _ => Ok(()),
    }
}

impl Executor {
    /// Replaces all of a long-lived image or buffer, between the frames before and after. The host waits
    /// only while eight earlier writes are not done.
    ///
    /// An image's bytes are packed as [`try_read`](Self::try_read) says.
    pub fn write(&mut self, target: &impl Import, bytes: &[u8]) -> Result<()> {
        self.with_helper(|helper| helper.write_whole(target.object(), bytes, None))
    }

    /// Like [`write`](Self::write), and leaves the resource ready for use as `state`.
    ///
    /// This is for what never changes, such as the textures of a bindless table. Passes on the state's
    /// queue can then read it that way without declaring it, so it costs a frame nothing.
    pub fn write_for(&mut self, target: &impl Import, bytes: &[u8], state: State) -> Result<()> {
        self.with_helper(|helper| helper.write_whole(target.object(), bytes, Some(state)))
    }

    /// All of a long-lived image or buffer, as the frames so far leave it. It blocks until they are done.
    pub fn download(&mut self, source: &impl Import) -> Result<Vec<u8>> {
        self.with_helper(|helper| {
            let mut frame = Frame::new();
            let whole = Whole::new(&mut frame, source.object())?;
            let host = frame.buffer("download", BufferDesc::new(whole.size).life(Life::Readback));
            let (handle, packing) = (whole.handle, whole.packing.clone());
            let pass = frame.graphics("download").copy_from(handle).copy_over(host);
            pass.record(move |pass| whole.copy(pass, host, true));
            let submission = helper.submit(frame)?;
            let mut bytes = helper.read(submission, host)?.to_vec();
            if let Some(packing) = packing {
                packing.tighten(&mut bytes);
                bytes.truncate(packing.tight_size());
            }
            Ok(bytes)
        })
    }

    fn write_whole(
        &mut self,
        target: &Arc<Object>,
        bytes: &[u8],
        leaves: Option<State>,
    ) -> Result<()> {
        let mut frame = Frame::new();
        let whole = Whole::new(&mut frame, target)?;
        let size = whole.packing.as_ref().map_or(whole.size as usize, Packing::tight_size);
        if bytes.len() != size {
            let text =
                format!("it has {size} bytes but was given {}; give all of them", bytes.len());
            return Err(RunError::about(&frame, whole.handle.id(), text));
        }
        if whole.packing.as_ref().is_some_and(|packing| !packing.depths_are_in_range(bytes)) {
            let text = "a depth is outside 0 to 1; clamp the depths";
            return Err(RunError::about(&frame, whole.handle.id(), text));
        }
        let host = match whole.packing.as_ref().filter(|_| size as u64 != whole.size) {
            Some(packing) => frame.upload("write", &packing.spread(bytes)),
            None => frame.upload("write", bytes),
        };
        if let Some(state) = leaves {
            frame.leaves(whole.handle, state);
        }
        let pass = frame.graphics("write").copy_from(host).copy_over(whole.handle);
        pass.record(move |pass| whole.copy(pass, host, false));
        self.execute(&mut frame).map(|_: Submission| ())
    }

    /// Fills each new object from an old one of the same shape, or else with zeros.
    pub(super) fn fill(&mut self, objects: &[(Arc<Object>, Option<Arc<Object>>)]) -> Result<()> {
        let mut frame = Frame::new();
        let zeros = frame.upload("zeros", &[0; 4]);
        for (new, old) in objects {
            let Some(target) = import(&mut frame, new) else { continue };
            let source = old.as_ref().and_then(|old| import(&mut frame, old));
            let pass = frame.graphics("start history").copy_from(source.unwrap_or(zeros.into()));
            pass.copy_over(target).record(move |pass| match (source, target) {
                (Some(Resource::Image(from)), Resource::Image(to)) => copy_image(pass, from, to),
                (Some(Resource::Buffer(from)), Resource::Buffer(to)) => copy_buffer(pass, from, to),
                _ => zero(pass, target, zeros),
            });
        }
        self.execute(&mut frame).map(|_: Submission| ())
    }

    pub(super) fn with_helper<T>(
        &mut self,
        work: impl FnOnce(&mut Executor) -> Result<T>,
    ) -> Result<T> {
        let helper = match &mut self.helper {
            Some(helper) => helper,
            none => {
                let settings = Settings::new().frames_in_flight(8).fences(FencePolicy::Barriers);
                none.insert(Box::new(Executor::with_settings(&self.device, settings)?))
            }
        };
        helper.settings.timeout = self.settings.timeout;
        let outcome = work(helper);
        // Its staging memory is not worth keeping.
        helper.results.fill_with(Default::default);
        helper.trim();
        self.helper_busy = !helper.collect();
        outcome
    }
}
