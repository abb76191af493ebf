//! What a program's resources are bound to.

use ash::vk;
use fenceline_graph::{Buffer, Image};
use fenceline_vulkan::Device;

/// What one of a program's resources is bound to. Each payload converts with `into`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Binding {
    /// A sampled or storage image that the pass declared.
    Image(Image),
    /// A uniform or storage buffer that the pass declared.
    Buffer(Buffer),
    /// One of the kit's samplers.
    Sampler(Sampler),
}

impl From<Image> for Binding {
    fn from(image: Image) -> Self {
        Binding::Image(image)
    }
}

impl From<Buffer> for Binding {
    fn from(buffer: Buffer) -> Self {
        Binding::Buffer(buffer)
    }
}

impl From<Sampler> for Binding {
    fn from(sampler: Sampler) -> Self {
        Binding::Sampler(sampler)
    }
}

/// A way to sample images. The edge texels repeat outside the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sampler {
    /// The nearest texel of the nearest mip.
    Nearest,
    /// Blends texels and mips. The device must be able to filter the image's format.
    Linear,
    /// For a `sampler_comparison`: the share of the nearest texels that are at least the reference.
    Shadow,
}

pub(super) struct OwnedSampler {
    device: Device,
    pub raw: vk::Sampler,
}

impl OwnedSampler {
    pub fn new(device: &Device, sampler: Sampler) -> Result<Self, vk::Result> {
        let (filter, mips) = match sampler {
            Sampler::Nearest => (vk::Filter::NEAREST, vk::SamplerMipmapMode::NEAREST),
            Sampler::Linear => (vk::Filter::LINEAR, vk::SamplerMipmapMode::LINEAR),
            Sampler::Shadow => (vk::Filter::LINEAR, vk::SamplerMipmapMode::NEAREST),
        };
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(filter)
            .min_filter(filter)
            .mipmap_mode(mips)
            .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_EDGE)
            .address_mode_v(vk::SamplerAddressMode::CLAMP_TO_EDGE)
            .address_mode_w(vk::SamplerAddressMode::CLAMP_TO_EDGE)
            .compare_enable(sampler == Sampler::Shadow)
            .compare_op(vk::CompareOp::LESS_OR_EQUAL)
            .max_lod(vk::LOD_CLAMP_NONE);
        // SAFETY: none of these settings needs a feature.
        let raw = unsafe { device.raw().create_sampler(&info, None) }?;
        Ok(Self { device: device.clone(), raw })
    }
}

impl Drop for OwnedSampler {
    fn drop(&mut self) {
        // SAFETY: each frame that bound the sampler retained it until the GPU was done.
        unsafe { self.device.raw().destroy_sampler(self.raw, None) };
    }
}
