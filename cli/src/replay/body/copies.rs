//! The copies of a body.

use ash::vk;
use fenceline_graph::{Access, Aspects, FormatClass, ImageDesc};

use super::share::{Share, Write};
use super::{Author, Body, Twin};
use crate::replay::cells::{Cell, Part, Subresource};
use crate::replay::formats::{self, copied_bits, copied_bytes};
use crate::replay::hash::mix;
use crate::replay::noise::Words;

/// The most bytes that one copy of noise into a buffer takes.
const NOISE_RUN: u64 = 1 << 20;
/// The bytes that a target takes from a source. Even the written part of the smallest cell has more.
const CARRIED: u64 = 64;

/// One end of a copy.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Use(usize),
    Noise(Words),
    Scratch,
    Twin(usize),
}

pub enum Operation {
    Buffers(Place, vk::BufferCopy),
    BufferToImage(Place, Vec<vk::BufferImageCopy>),
    ImageToBuffer(Place, vk::BufferImageCopy),
    Images(Place, vk::ImageCopy),
    ClearColor(Subresource, vk::ClearColorValue),
    ClearDepthStencil(Subresource, vk::ClearDepthStencilValue),
}

/// A transfer command. The operation names the source.
pub struct Transfer {
    pub target: Place,
    pub operation: Operation,
}

/// A box of texels.
#[derive(Clone, Copy)]
struct Region {
    at: Subresource,
    origin: [u32; 3],
    size: [u32; 3],
}

impl Region {
    fn new(at: Subresource, size: [u32; 3]) -> Self {
        Self { at, origin: [0; 3], size }
    }

    fn with_buffer(self, offset: u64) -> vk::BufferImageCopy {
        let ([x, y, z], [width, height, depth]) = (self.origin.map(|at| at as i32), self.size);
        vk::BufferImageCopy::default()
            .buffer_offset(offset)
            .image_subresource(vk::ImageSubresourceLayers {
                aspect_mask: formats::raw_aspects(self.at.aspect),
                mip_level: self.at.mip,
                base_array_layer: self.at.layer,
                layer_count: 1,
            })
            .image_offset(vk::Offset3D { x, y, z })
            .image_extent(vk::Extent3D { width, height, depth })
    }

    /// A copy into this region from the corner of `source`.
    fn with_image(self, source: Subresource) -> vk::ImageCopy {
        let target = self.with_buffer(0);
        vk::ImageCopy::default()
            .src_subresource(Region::new(source, self.size).with_buffer(0).image_subresource)
            .dst_subresource(target.image_subresource)
            .dst_offset(target.image_offset)
            .extent(target.image_extent)
    }

    /// What is left without the first `texels` of the first row.
    fn after(self, texels: u32) -> impl Iterator<Item = Region> {
        let taken = [texels, 1, 1];
        let rests = (0..3).map(move |axis| {
            let mut rest = self;
            rest.origin[axis] += taken[axis];
            rest.size[axis] -= taken[axis];
            rest.size[axis + 1..].fill(1);
            rest
        });
        rests.filter(|rest| !rest.size.contains(&0))
    }
}

/// The start and length of a run of over half of `count`, so that any two writers' runs overlap.
fn window(count: u64, seed: u64) -> (u64, u64) {
    let length = count / 2 + 1;
    (seed % (count - length + 1), length)
}

/// A cell that the pass copies from.
#[derive(Clone, Copy)]
struct Source {
    place: Place,
    part: Part,
    words: Words,
    image: Option<ImageDesc>,
}

impl Author<'_> {
    /// Copies every source whole into evidence. Each target takes a little from a source whose data
    /// suits it, and the rest from noise.
    pub(super) fn add_copies(&mut self, body: &mut Body, shares: &[Share]) {
        let mut sources = Vec::new();
        for share in shares.iter().filter(|share| share.used.access == Access::CopySrc) {
            let image = self.program.desc(share.resource()).as_image().copied();
            if let Some(desc) = image.filter(|desc| desc.samples > 1) {
                self.copy_to_twin(body, share, desc);
                continue;
            }
            for cell in &share.untouched {
                let words = self.program.words[share.resource().index()];
                let source =
                    Source { place: Place::Use(share.index), part: cell.part, words, image };
                self.copy_to_evidence(body, share, cell);
                if self.defined[cell.id]
                    && image.is_none_or(|desc| self.copies_texels_freely(&desc))
                {
                    sources.push(source);
                }
            }
        }
        let mut sources = sources.iter().copied().cycle();
        for share in shares.iter().filter(|share| share.used.access == Access::CopyDst) {
            for &write in &share.writes {
                match write.cell.part {
                    Part::Bytes { offset, size } => {
                        self.write_bytes(body, share, write, (offset, size), sources.next());
                    }
                    Part::Texels(at) => self.write_texels(body, share, write, at, sources.next()),
                }
            }
        }
    }

    /// Whether any run of the image's texels can be copied to or from any cell of a buffer.
    fn copies_texels_freely(&self, desc: &ImageDesc) -> bool {
        desc.format.class() == FormatClass::Color
            && desc.format.block_bytes().is_power_of_two()
            && !self.gpu.coarse_transfers
    }

    fn copy_to_evidence(&mut self, body: &mut Body, share: &Share, cell: &Cell) {
        let source = Place::Use(share.index);
        // A cell that holds nothing is copied all the same, so that validation sees the access.
        let counted = if self.defined[cell.id] { u32::MAX } else { 0 };
        let operation = match cell.part {
            Part::Bytes { offset, size } => {
                let dst_offset = body.add_evidence(self.needs, size, counted);
                Operation::Buffers(source, vk::BufferCopy { src_offset: offset, dst_offset, size })
            }
            Part::Texels(at) => {
                let desc = self.image(share.resource());
                let size = desc.mip_size(at.mip);
                let bytes = copied_bytes(desc.format, at.aspect, size);
                let offset = body.add_evidence(
                    self.needs,
                    bytes,
                    counted & copied_bits(desc.format, at.aspect),
                );
                Operation::ImageToBuffer(source, Region::new(at, size).with_buffer(offset))
            }
        };
        body.copies.push(Transfer { target: Place::Scratch, operation });
    }

    fn copy_to_twin(&mut self, body: &mut Body, share: &Share, desc: ImageDesc) {
        let image = self.needs.twins.len();
        self.needs.twins.push(desc);
        for cell in &share.untouched {
            let Part::Texels(at) = cell.part else { continue };
            let region = Region::new(at, desc.size).with_image(at);
            let operation = Operation::Images(Place::Use(share.index), region);
            body.copies.push(Transfer { target: Place::Twin(image), operation });
        }
        let mut used = share.used;
        (used.access, used.format) = (Access::Sampled, None);
        let cells = || share.reads.clone();
        let sampled = Share {
            index: 0,
            used,
            cells: cells(),
            untouched: cells(),
            reads: cells(),
            writes: vec![],
        };
        let mut reader = Body::new(body.pass, body.seed);
        self.add_calls(&mut reader, &[sampled]);
        body.evidence.append(&mut reader.evidence);
        body.twins.push(Twin { image, reader });
    }

    /// The offset of `size` bytes of noise. It is a multiple of `unit` and of 4.
    fn noise(&mut self, words: Words, size: u64, unit: u64, seed: u64) -> u64 {
        let offset = (seed >> 32) % 4096 * 4 * unit;
        let needed = self.needs.noise_bytes.entry(words).or_default();
        *needed = (offset + size).max(*needed);
        offset
    }

    fn write_bytes(
        &mut self,
        body: &mut Body,
        share: &Share,
        write: Write,
        (mut offset, mut size): (u64, u64),
        source: Option<Source>,
    ) {
        let (target, seed) =
            (Place::Use(share.index), write.cell.part.seed(mix(body.seed, share.index as u64)));
        let words = self.program.words[share.resource().index()];
        if write.keeps {
            // In units of the largest texel.
            let (start, length) = window(size / 32, seed);
            (offset, size) = (offset + start * 32, length * 32);
        }
        let end = offset + size;
        if let Some(source) = source.filter(|source| source.words >= words) {
            let (operation, size) = match source.part {
                Part::Bytes { offset: src_offset, .. } => {
                    let region = vk::BufferCopy { src_offset, dst_offset: offset, size: CARRIED };
                    (Operation::Buffers(source.place, region), CARRIED)
                }
                Part::Texels(at) => {
                    let desc = source.image.expect("only images have subresources");
                    let bytes = desc.format.block_bytes();
                    let texels = desc.mip_size(at.mip)[0].min(CARRIED as u32 / bytes);
                    let region = Region::new(at, [texels, 1, 1]).with_buffer(offset);
                    (Operation::ImageToBuffer(source.place, region), (texels * bytes).into())
                }
            };
            body.copies.push(Transfer { target, operation });
            offset += size;
        }
        for dst_offset in (offset..end).step_by(NOISE_RUN as usize) {
            let size = NOISE_RUN.min(end - dst_offset);
            let src_offset = self.noise(words, size, 1, mix(seed, dst_offset));
            let region = vk::BufferCopy { src_offset, dst_offset, size };
            let operation = Operation::Buffers(Place::Noise(words), region);
            body.copies.push(Transfer { target, operation });
        }
    }

    fn write_texels(
        &mut self,
        body: &mut Body,
        share: &Share,
        write: Write,
        at: Subresource,
        source: Option<Source>,
    ) {
        let (target, seed) =
            (Place::Use(share.index), write.cell.part.seed(mix(body.seed, share.index as u64)));
        let desc = self.image(share.resource());
        if desc.samples > 1 {
            let operation = match at.aspect {
                Aspects::COLOR => Operation::ClearColor(at, formats::color(desc.format, seed)),
                _ => Operation::ClearDepthStencil(at, formats::depth_stencil(seed)),
            };
            return body.copies.push(Transfer { target, operation });
        }

        let mut region = Region::new(at, desc.mip_size(at.mip));
        if write.keeps && !self.gpu.coarse_transfers {
            let block = desc.format.block_size()[0];
            let (start, length) = window(region.size[0].div_ceil(block).into(), seed);
            region.origin[0] = start as u32 * block;
            region.size[0] = (length as u32 * block).min(region.size[0] - region.origin[0]);
        }
        let bytes = desc.format.block_bytes();
        let suits = |source: &Source| {
            let same_texels = |other: ImageDesc| {
                other.format.block_bytes() == bytes && other.dimension == desc.dimension
            };
            self.copies_texels_freely(&desc)
                && region.size[0] > 1
                && source.image.is_none_or(same_texels)
        };
        let mut rest = vec![region];
        if let Some(source) = source.filter(suits) {
            let mut lead =
                Region { size: [(region.size[0] / 2).min(CARRIED as u32 / bytes), 1, 1], ..region };
            let operation = match source.part {
                Part::Bytes { offset, .. } => {
                    Operation::BufferToImage(source.place, vec![lead.with_buffer(offset)])
                }
                Part::Texels(from) => {
                    let width = source.image.map_or(1, |other| other.mip_size(from.mip)[0]);
                    lead.size[0] = lead.size[0].min(width);
                    Operation::Images(source.place, lead.with_image(from))
                }
            };
            body.copies.push(Transfer { target, operation });
            rest = region.after(lead.size[0]).collect();
        }
        let words = if at.aspect == Aspects::DEPTH { Words::Depths } else { Words::Any };
        for region in rest {
            let size = copied_bytes(desc.format, at.aspect, region.size);
            let offset =
                self.noise(words, size, formats::copied_block_bytes(desc.format, at.aspect), seed);
            let (noise, region) = (Place::Noise(words), region.with_buffer(offset));
            // One command for all mips: validation takes the small mips of a compressed image to overlap.
            match body.copies.last_mut() {
                Some(Transfer {
                    target: to,
                    operation: Operation::BufferToImage(from, regions),
                }) if (*from, *to) == (noise, target) => regions.push(region),
                _ => body.copies.push(Transfer {
                    target,
                    operation: Operation::BufferToImage(noise, vec![region]),
                }),
            }
        }
    }
}
