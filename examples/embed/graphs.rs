//! The two parts of the engine's frame that are graphs. They share one image, which remembers its own
//! layout, owner and last use.

use fenceline::ash::vk;
use fenceline::passes::{Kit, Program, copy_image};
use fenceline::{
    Access, AccessMask, Buffer, BufferDesc, DeviceImage, Format, Frame, Image, ImageDesc, Queue,
    Scope, SharedEvent, Stages, State, Usage, Use,
};

use crate::common::Result;
use crate::scene::{EDGE, PALETTE_BYTES, PALETTES};

const SHADERS: &str = include_str!("shaders.wgsl");
const WARM: Program = Program::compute(SHADERS, "warm");
const COUNT: Program = Program::compute(SHADERS, "count");
const PAINT: Program = Program::compute(SHADERS, "paint");

/// Declared once, and executed every frame with another texture and event value.
pub struct Simulation<'a> {
    frame: Frame<'a>,
    texture: Image,
}

impl<'a> Simulation<'a> {
    pub fn new(
        kit: &'a Kit,
        texture: &DeviceImage,
        uploaded: &SharedEvent,
        heat: &DeviceImage,
    ) -> Self {
        let mut frame = Frame::new();
        frame.set_name("simulation");
        let (texture, heat) = (frame.import(texture), frame.import(heat));
        // The import states its layout, last access and queue, and the event to wait for.
        let uploaded = frame.event(uploaded);
        frame.arrives_after(texture, State::new(Access::CopyDst, Queue::Transfer), uploaded, 0);
        frame.compute("warm").on(Queue::Compute).sample(texture).modify(heat).record(move |pass| {
            // SAFETY: the images are as the shader declares them.
            unsafe { kit.dispatch(pass, &WARM, &[texture.into(), heat.into()], &[], [EDGE; 2]) }
        });
        Self { frame, texture }
    }

    /// The frame, for a texture whose upload raises the event to `value`.
    pub fn with(&mut self, texture: &DeviceImage, value: u64) -> &mut Frame<'a> {
        self.frame.bind(self.texture.id(), texture);
        self.frame.set_event_value(0, value);
        &mut self.frame
    }
}

/// The engine's buffers that no graph knows of.
#[derive(Clone, Copy)]
pub struct Undeclared {
    /// What never changes needs no declaration, and so costs nothing in a frame. A bindless table of
    /// finished textures is the same.
    pub palettes: vk::Buffer,
    /// Room for one palette for each frame in flight.
    pub scratch: vk::Buffer,
}

/// Declared anew every frame. Its plan is found in the cache.
pub fn declare_view<'a>(
    frame: &mut Frame<'a>,
    kit: &'a Kit,
    [heat, screen]: [&DeviceImage; 2],
    undeclared: Undeclared,
    index: u64,
) -> Result<()> {
    frame.set_name("view");
    let (heat, screen) = (frame.import(heat), frame.import(screen));
    // The export states how the engine's screenshot will use it.
    frame.leaves(screen, State::new(Access::CopySrc, Queue::Graphics));

    let counts = histogram(frame, kit, heat);
    let palette = choose_palette(frame, undeclared, index % PALETTES);
    let canvas = frame.image("canvas", ImageDesc::new(Format::R8G8B8A8_UNORM, [EDGE; 2]));
    // Escape hatch: a view in another format.
    let words = canvas.viewed_as(Format::R32_UINT);
    let paint = frame.compute("paint").sample(heat).read(counts).read(palette).overwrite(words);
    paint.record(move |pass| {
        let bindings = [heat.into(), counts.into(), palette.into(), words.into()];
        // SAFETY: the resources are as the shader declares them.
        unsafe { kit.dispatch(pass, &PAINT, &bindings, &[], [EDGE; 2]) }
    });
    copy_image(frame, kit, canvas, screen)?;
    Ok(())
}

/// Clears and counts in one pass.
fn histogram<'a>(frame: &mut Frame<'a>, kit: &'a Kit, heat: Image) -> Buffer {
    const CLEAR: Scope = Scope::new(Stages::TRANSFER, AccessMask::TRANSFER_WRITE);
    let add = Access::StorageReadWrite.scope(Stages::COMPUTE);
    let counts = frame.buffer("counts", BufferDesc::new(4 * 256).usage(Usage::COPY_DST));
    // Escape hatch: custom stages and accesses.
    let both = Use::new(counts, Access::StorageReadWrite).custom(CLEAR.union(add)).discard();
    frame.compute("histogram").sample(heat).uses(both).record(move |pass| {
        let to = pass.buffer(counts)?;
        // SAFETY: the pass declared the range, and the buffer can be copied to.
        unsafe {
            pass.device().cmd_fill_buffer(pass.commands(), to.buffer, to.offset, to.range, 0)
        };
        // Escape hatch: a barrier inside a pass.
        pass.barrier(CLEAR, add)?;
        // SAFETY: the resources are as the shader declares them.
        unsafe { kit.dispatch(pass, &COUNT, &[heat.into(), counts.into()], &[], [EDGE; 2]) }
    });
    counts
}

/// Stands for engine code that hands data from pass to pass in memory of its own.
fn choose_palette(frame: &mut Frame<'_>, undeclared: Undeclared, choice: u64) -> Buffer {
    let Undeclared { palettes, scratch } = undeclared;
    let region =
        |src_offset, dst_offset| vk::BufferCopy { src_offset, dst_offset, size: PALETTE_BYTES };
    // The graph sees no write, so it would cull this pass but for `keep`.
    let choose = frame.transfer("choose palette").keep().record(move |pass| {
        let regions = [region(choice * PALETTE_BYTES, pass.slot() as u64 * PALETTE_BYTES)];
        // SAFETY: the last frame of this slot is done with its part of the scratch buffer.
        unsafe { pass.device().cmd_copy_buffer(pass.commands(), palettes, scratch, &regions) };
        Ok(())
    });
    let palette = frame.buffer("palette", PALETTE_BYTES);
    // Escape hatch: an explicit edge.
    frame.transfer("fetch palette").after(choose).copy_over(palette).record(move |pass| {
        let to = pass.buffer(palette)?;
        let regions = [region(pass.slot() as u64 * PALETTE_BYTES, to.offset)];
        // SAFETY: the edge orders this after the write, and the pass declared the target.
        unsafe { pass.device().cmd_copy_buffer(pass.commands(), scratch, to.buffer, &regions) };
        Ok(())
    });
    palette
}
