//! Random resources, and random parts of them.

use fastrand::Rng;
use fenceline_graph::{
    Access, AccessMask, Aspects, BufferDesc, Dimension, Format, ImageDesc, Layout, Life, Queue,
    Range, ResourceDesc, Scope, Span, Stages, State, Usage,
};

use crate::generate::Mode;
use crate::sketch::SketchResource;

/// Buffers are made of at most eight of these, so that every offset suits any device.
const BLOCK: u64 = 256;

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.u32(..choices.len() as u32) as usize]
}

/// True in `percent` of a hundred calls.
pub fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

/// Adds a resource. A multisampled image comes with one that it can be resolved to.
pub fn add(rng: &mut Rng, mode: Mode, resources: &mut Vec<SketchResource>) {
    let desc = match rng.u32(..20) {
        0..11 => ResourceDesc::Image(image(rng, mode)),
        11..13 if mode == Mode::Everything => {
            let life = pick(rng, &[Life::Transient, Life::Imported, Life::History]);
            ResourceDesc::AccelerationStructure(BufferDesc::new(4 * BLOCK).life(life))
        }
        _ => {
            let mut desc = BufferDesc::new(BLOCK * rng.u64(1..=8)).life(life(rng));
            if mode == Mode::Everything && chance(rng, 8) {
                desc.life = Life::Upload;
            }
            desc.concurrent = chance(rng, 8);
            if mode == Mode::Everything && chance(rng, 5) {
                desc.usage = Usage::DEVICE_ADDRESS;
            }
            ResourceDesc::Buffer(desc)
        }
    };
    let is_stated = mode == Mode::Everything && desc.life() == Life::Imported && chance(rng, 60);
    let arrives = (is_stated && chance(rng, 70))
        .then(|| if chance(rng, 15) { State::undefined() } else { state(rng, &desc) });
    let leaves = (is_stated && chance(rng, 60)).then(|| state(rng, &desc));
    let arrives_late = arrives.is_some() && chance(rng, 30);
    resources.push(SketchResource { desc, arrives, arrives_late, leaves });
    if let Some(image) = desc.as_image().filter(|image| image.samples > 1) {
        let desc = ResourceDesc::Image(image.samples(1).life(life(rng)));
        resources.push(SketchResource { desc, arrives: None, arrives_late: false, leaves: None });
    }
}

fn life(rng: &mut Rng) -> Life {
    match rng.u32(..20) {
        0..11 => Life::Transient,
        11..15 => Life::Imported,
        15..18 => Life::History,
        _ => Life::Readback,
    }
}

fn image(rng: &mut Rng, mode: Mode) -> ImageDesc {
    let format = match rng.u32(..20) {
        0..3 => Format::D32_SFLOAT,
        3..5 => Format::D32_SFLOAT_S8_UINT,
        5 if mode == Mode::Everything => pick(rng, &[Format::BC7_UNORM_BLOCK, Format::S8_UINT]),
        _ => pick(
            rng,
            &[
                Format::R8G8B8A8_UNORM,
                Format::R32_UINT,
                Format::R16G16B16A16_SFLOAT,
                Format::R32_SFLOAT,
            ],
        ),
    };
    let edge = if mode == Mode::Runnable { 16 } else { pick(rng, &[8, 16, 16, 20, 64]) };
    let plain = ImageDesc::new(format, [edge, edge]).life(life(rng));
    let can_multisample = !matches!(format, Format::BC7_UNORM_BLOCK | Format::R32_UINT);
    let mut desc = match rng.u32(..20) {
        0..4 => plain.mips(rng.u32(2..=4)),
        4..6 => plain.layers(rng.u32(2..=4)),
        6..8 => plain.mips(rng.u32(2..=3)).layers(rng.u32(2..=3)),
        8 => ImageDesc::cube(format, edge).mips(rng.u32(1..=2)).life(plain.life),
        9 if !format.is_depth_or_stencil() => {
            ImageDesc::volume(format, [edge, edge, 4]).mips(rng.u32(1..=2)).life(plain.life)
        }
        10..12 if can_multisample && mode == Mode::Runnable => {
            plain.samples(4).life(Life::Transient)
        }
        10..12 if can_multisample && plain.life != Life::Readback => plain.samples(4),
        12 if mode == Mode::Everything => {
            ImageDesc::new(Format::B8G8R8A8_UNORM, [edge, edge]).life(Life::Swapchain)
        }
        _ => plain,
    };
    desc.general = desc.life != Life::Swapchain && chance(rng, 5);
    desc.concurrent = chance(rng, 6);
    desc
}

fn state(rng: &mut Rng, desc: &ResourceDesc) -> State {
    use Access::*;
    let queue = pick(rng, &[Queue::Graphics, Queue::Graphics, Queue::Compute, Queue::Transfer]);
    if chance(rng, 8) {
        let scope =
            Scope::new(Stages::ALL_COMMANDS, AccessMask::MEMORY_READ | AccessMask::MEMORY_WRITE);
        return State::custom(scope, Layout::General, queue);
    }
    let access = match (desc, queue) {
        (ResourceDesc::AccelerationStructure(_), _) => {
            return State::new(pick(rng, &[BuildWrite, Trace]), queue.min(Queue::Compute));
        }
        (ResourceDesc::Buffer(_), _) if chance(rng, 8) => {
            return State::custom(
                Scope::new(Stages::HOST, AccessMask::HOST_READ),
                Layout::Undefined,
                queue,
            );
        }
        (_, Queue::Transfer) => pick(rng, &[CopySrc, CopyDst]),
        (ResourceDesc::Image(image), Queue::Graphics) if image.format.is_depth_or_stencil() => {
            pick(rng, &[Depth, DepthRead, Sampled])
        }
        (ResourceDesc::Image(_), Queue::Graphics) => {
            pick(rng, &[Color, Sampled, CopyDst, StorageWrite])
        }
        (ResourceDesc::Image(_), _) => pick(rng, &[Sampled, StorageReadWrite, CopySrc]),
        _ => pick(rng, &[Uniform, Indirect, StorageRead, StorageWrite, CopyDst]),
    };
    State::new(access, queue)
}

fn span(rng: &mut Rng, count: u32) -> Span {
    let first = rng.u32(..count);
    Span::new(first, rng.u32(1..=count - first))
}

/// A range that `access` can have: often the whole resource.
pub fn range(rng: &mut Rng, desc: &ResourceDesc, access: Access) -> Range {
    let is_whole = chance(rng, 50);
    match (desc, desc.whole()) {
        (ResourceDesc::Image(image), Range::Image { mut aspects, mut mips, mut layers }) => {
            if !is_whole {
                (mips, layers) = (span(rng, image.mips), span(rng, image.layers));
                if aspects == Aspects::DEPTH | Aspects::STENCIL {
                    aspects = pick(rng, &[Aspects::DEPTH, Aspects::STENCIL, aspects]);
                }
            }
            if access.is_attachment() {
                mips.count = 1;
            }
            Range::Image { aspects, mips, layers }
        }
        (ResourceDesc::Buffer(buffer), _) if !is_whole => {
            let blocks = span(rng, (buffer.size / BLOCK) as u32);
            Range::Bytes {
                offset: u64::from(blocks.first) * BLOCK,
                size: u64::from(blocks.count) * BLOCK,
            }
        }
        (_, whole) => whole,
    }
}

/// A bit for each block or subresource in a range of one of these resources.
pub fn bits(range: Range) -> u64 {
    match range {
        Range::Bytes { offset, size } => ((1 << (size / BLOCK)) - 1) << (offset / BLOCK),
        Range::Image { aspects, mips, layers } => {
            let row = ((1u64 << layers.count) - 1) << layers.first;
            let plane = (mips.first..mips.end()).fold(0, |plane, mip| plane | row << (8 * mip));
            let shift = |aspect| if aspect == Aspects::STENCIL { 32 } else { 0 };
            aspects.iter().fold(0, |all, aspect| all | plane << shift(aspect))
        }
    }
}

/// Whether a resource of this kind and format can be used as `access`.
pub fn suits(desc: &ResourceDesc, access: Access, mode: Mode) -> bool {
    use Access::*;
    match desc {
        ResourceDesc::Image(image) => {
            let is_depth = image.format.is_depth_or_stencil();
            let is_color = !is_depth && image.format != Format::BC7_UNORM_BLOCK;
            let is_plain = mode == Mode::Everything || image.samples == 1;
            match access {
                Sampled => true,
                CopySrc | CopyDst => is_plain,
                StorageRead | StorageWrite | StorageReadWrite => is_color && is_plain,
                Color => is_color && image.dimension != Dimension::D3,
                Depth | DepthRead => is_depth,
                _ => false,
            }
        }
        ResourceDesc::Buffer(_) => match access {
            BuildRead | BuildScratch => mode == Mode::Everything,
            _ => !access.is_attachment() && !matches!(access, BuildWrite | Trace),
        },
        _ => matches!(access, BuildRead | BuildWrite | Trace),
    }
}
