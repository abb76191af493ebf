//! How an image's texels lie in a buffer.
//!
//! The host sees them tightly packed: depth before stencil, mip by mip, with all layers in each.
//! Copies need aligned offsets, so the buffer may have gaps that the host's bytes do not.

use ash::vk;
use fenceline_graph::{Aspects, Format, FormatClass, ImageDesc};

use crate::error::Result;
use crate::{RunError, convert};

#[derive(Clone)]
pub(crate) struct Packing {
    pub regions: Vec<vk::BufferImageCopy>,
    /// The bytes of each region.
    sizes: Vec<usize>,
    pub buffer_size: u64,
    /// How many of the host's first bytes are floating-point depths.
    float_depth_bytes: usize,
}

/// The bytes that a copy moves for each block of one aspect.
fn copied_bytes(format: Format, aspect: Aspects) -> u32 {
    match (aspect, format) {
        (Aspects::STENCIL, _) => 1,
        (Aspects::DEPTH, Format::D16_UNORM | Format::D16_UNORM_S8_UINT) => 2,
        (Aspects::DEPTH, _) => 4,
        _ => format.block_bytes(),
    }
}

impl Packing {
    pub fn new(name: &str, desc: &ImageDesc) -> Result<Self> {
        let planar =
            desc.format.class() == FormatClass::Ycbcr && desc.format.name().contains("PLANE");
        if desc.samples > 1 || planar {
            return Err(RunError::Unsupported(format!(
                "image {name:?}: a multisampled or multi-planar image cannot be copied to or from \
                 the host whole; resolve or convert it in a pass"
            )));
        }
        let mut this =
            Self { regions: Vec::new(), sizes: Vec::new(), buffer_size: 0, float_depth_bytes: 0 };
        let [block_width, block_height] = desc.format.block_size();
        for aspect in desc.format.aspects().iter() {
            let block = u64::from(copied_bytes(desc.format, aspect));
            // VUID-vkCmdCopyImageToBuffer-srcImage-07975, -07978 and -commandBuffer-07746
            let alignment = block << 2u32.saturating_sub(block.trailing_zeros());
            for mip in 0..desc.mips {
                let size @ [width, height, depth] = desc.mip_size(mip);
                let counts = [
                    width.div_ceil(block_width),
                    height.div_ceil(block_height),
                    depth,
                    desc.layers,
                ];
                let bytes = counts.into_iter().fold(block, |bytes, count| bytes * u64::from(count));
                let offset = this.buffer_size.next_multiple_of(alignment);
                this.regions.push(vk::BufferImageCopy {
                    buffer_offset: offset,
                    image_subresource: vk::ImageSubresourceLayers {
                        aspect_mask: convert::aspects(aspect),
                        mip_level: mip,
                        base_array_layer: 0,
                        layer_count: desc.layers,
                    },
                    image_extent: convert::extent(size),
                    ..Default::default()
                });
                this.sizes.push(bytes as usize);
                this.buffer_size = offset + bytes;
            }
        }
        if matches!(desc.format, Format::D32_SFLOAT | Format::D32_SFLOAT_S8_UINT) {
            this.float_depth_bytes = this.sizes[..desc.mips as usize].iter().sum();
        }
        Ok(this)
    }

    /// Whether [`tight_size`](Self::tight_size) bytes may be copied to the image (VUID-vkCmdCopyBufferToImage-pRegions-07931).
    pub fn depths_are_in_range(&self, tight: &[u8]) -> bool {
        let (depths, _) = tight[..self.float_depth_bytes].as_chunks();
        depths.iter().all(|&bytes| (0.0..=1.0).contains(&f32::from_ne_bytes(bytes)))
    }

    /// The bytes without gaps.
    pub fn tight_size(&self) -> usize {
        self.sizes.iter().sum()
    }

    fn places(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let starts = self.regions.iter().map(|region| region.buffer_offset as usize);
        starts.zip(&self.sizes).map(|(start, size)| start..start + size)
    }

    /// Closes the gaps in a buffer that was copied from the image.
    pub fn tighten(&self, bytes: &mut [u8]) {
        let mut end = 0;
        for place in self.places() {
            if place.start != end {
                bytes.copy_within(place.clone(), end);
            }
            end += place.len();
        }
    }

    /// Opens the gaps in [`tight_size`](Self::tight_size) bytes.
    pub fn spread(&self, mut tight: &[u8]) -> Vec<u8> {
        let mut bytes = vec![0; self.buffer_size as usize];
        for place in self.places() {
            let (region, rest) = tight.split_at(place.len());
            bytes[place].copy_from_slice(region);
            tight = rest;
        }
        bytes
    }
}
