//! Compiles a program's WGSL with naga, and finds out what it must be given.

use std::collections::BTreeMap;

use ash::vk;
use fenceline_graph::Format;
use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{AddressSpace, ImageClass, ImageDimension, Module, ShaderStage, TypeInner};

use super::program::{Entries, Program};
use super::spirv::without_workgroup_layouts;

pub(super) const FULLSCREEN_ENTRY: &str = "cover_viewport";
const FULLSCREEN: &str = include_str!("../../shaders/fullscreen.wgsl");

/// The most push constants that every device takes.
pub(super) const MAX_CONSTANT_BYTES: usize = 128;

/// One resource that a program uses.
#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub name: String,
    pub binding: u32,
    pub kind: vk::DescriptorType,
    pub stages: vk::ShaderStageFlags,
    pub view_type: vk::ImageViewType,
    pub least_bytes: u64,
}

/// What a program must be given.
#[derive(Debug, Default)]
pub(super) struct Interface {
    /// By ascending binding.
    pub slots: Vec<Slot>,
    pub constant_bytes: u32,
    pub constant_stages: vk::ShaderStageFlags,
    pub workgroup_size: [u32; 3],
    /// The number of floats at each location of a vertex.
    pub attributes: BTreeMap<u32, u32>,
}

pub(super) struct Stage {
    pub stage: vk::ShaderStageFlags,
    pub entry: &'static str,
    pub code: Vec<u32>,
}

/// The error is naga's report, with the line of WGSL.
pub(super) fn compile(program: &Program) -> Result<(Vec<Stage>, Interface), String> {
    use vk::ShaderStageFlags as Flags;
    let mut text = program.source.0.to_owned();
    let mut wanted = Vec::new();
    match program.entries {
        Entries::Compute(entry) => wanted.push((ShaderStage::Compute, Flags::COMPUTE, entry)),
        Entries::Graphics { vertex, fragment } => {
            wanted.push((ShaderStage::Vertex, Flags::VERTEX, vertex));
            wanted.extend(fragment.map(|entry| (ShaderStage::Fragment, Flags::FRAGMENT, entry)));
            if vertex == FULLSCREEN_ENTRY {
                text.extend(["\n", FULLSCREEN]);
            }
        }
    }
    let mut module = naga::front::wgsl::parse_str(&text).map_err(|e| e.emit_to_string(&text))?;
    if let Some(format) = program.storage_format.and_then(storage_format) {
        replace_storage_formats(&mut module, format);
    }
    let capabilities = Capabilities::default()
        | Capabilities::IMMEDIATES
        | Capabilities::STORAGE_TEXTURE_16BIT_NORM_FORMATS;
    let info = Validator::new(ValidationFlags::all(), capabilities)
        .validate(&module)
        .map_err(|error| error.emit_to_string(&text))?;
    let options = spv::Options {
        lang_version: (1, 3),
        flags: spv::WriterFlags::empty(),
        force_loop_bounding: false,
        ..spv::Options::default()
    };

    let mut stages = Vec::new();
    let mut interface = Interface::default();
    for (shader_stage, stage, entry) in wanted {
        let index = (module.entry_points.iter())
            .position(|point| point.stage == shader_stage && point.name == entry)
            .ok_or_else(|| format!("the WGSL has no {shader_stage:?} entry point {entry:?}"))?;
        for (handle, global) in module.global_variables.iter() {
            if !info.get_entry_point(index)[handle].is_empty() {
                interface.add_global(&module, global, stage)?;
            }
        }
        let point = &module.entry_points[index];
        interface.workgroup_size = point.workgroup_size;
        if shader_stage == ShaderStage::Vertex {
            for argument in &point.function.arguments {
                interface.add_attributes(&module, argument.ty, argument.binding.as_ref())?;
            }
        }
        let pipeline = spv::PipelineOptions { shader_stage, entry_point: entry.to_owned() };
        let code = spv::write_vec(&module, &info, &options, Some(&pipeline));
        let code = without_workgroup_layouts(&code.map_err(|error| error.to_string())?);
        stages.push(Stage { stage, entry, code });
    }
    interface.slots.sort_by_key(|slot| slot.binding);
    Ok((stages, interface))
}

impl Interface {
    fn add_global(
        &mut self,
        module: &Module,
        global: &naga::GlobalVariable,
        stage: vk::ShaderStageFlags,
    ) -> Result<(), String> {
        use vk::DescriptorType as Kind;
        let name = global.name.clone().unwrap_or_default();
        let inner = &module.types[global.ty].inner;
        let bytes = inner.size(module.to_ctx());
        if global.space == AddressSpace::Immediate {
            self.constant_bytes = self.constant_bytes.max(bytes);
            self.constant_stages |= stage;
            if bytes as usize > MAX_CONSTANT_BYTES {
                return Err(format!(
                    "{name:?} has over {MAX_CONSTANT_BYTES} bytes; make it a uniform"
                ));
            }
        }
        let Some(naga::ResourceBinding { group, binding }) = global.binding else { return Ok(()) };
        if group != 0 {
            return Err(format!("{name:?} is in group {group}; put it in group 0"));
        }
        if let Some(slot) = self.slots.iter_mut().find(|slot| slot.binding == binding) {
            slot.stages |= stage;
            if slot.name != name {
                return Err(format!(
                    "{name:?} has the binding of {:?}; give it another",
                    slot.name
                ));
            }
            return Ok(());
        }
        let kind = match (global.space, inner) {
            (AddressSpace::Uniform, _) => Kind::UNIFORM_BUFFER,
            (AddressSpace::Storage { .. }, _) => Kind::STORAGE_BUFFER,
            (_, TypeInner::Sampler { .. }) => Kind::SAMPLER,
            (_, TypeInner::Image { class: ImageClass::Storage { .. }, .. }) => Kind::STORAGE_IMAGE,
            (_, TypeInner::Image { .. }) => Kind::SAMPLED_IMAGE,
            _ => return Err(format!("{name:?} is not an image, a buffer or a sampler")),
        };
        let view_type = match *inner {
            TypeInner::Image { dim: ImageDimension::Cube, arrayed: true, .. } => {
                vk::ImageViewType::CUBE_ARRAY
            }
            TypeInner::Image { dim: ImageDimension::Cube, .. } => vk::ImageViewType::CUBE,
            TypeInner::Image { dim: ImageDimension::D3, .. } => vk::ImageViewType::TYPE_3D,
            TypeInner::Image { arrayed: true, .. } => vk::ImageViewType::TYPE_2D_ARRAY,
            _ => vk::ImageViewType::TYPE_2D,
        };
        let least_bytes = bytes.into();
        self.slots.push(Slot { name, binding, kind, stages: stage, view_type, least_bytes });
        Ok(())
    }

    fn add_attributes(
        &mut self,
        module: &Module,
        ty: naga::Handle<naga::Type>,
        binding: Option<&naga::Binding>,
    ) -> Result<(), String> {
        let inner = &module.types[ty].inner;
        if let TypeInner::Struct { members, .. } = inner {
            for member in members {
                self.add_attributes(module, member.ty, member.binding.as_ref())?;
            }
        } else if let Some(&naga::Binding::Location { location, .. }) = binding {
            if inner.scalar() != Some(naga::Scalar::F32) {
                return Err(format!("vertex input {location} is not made of f32; convert it"));
            }
            self.attributes.insert(location, inner.size(module.to_ctx()) / 4);
        }
        Ok(())
    }
}

fn replace_storage_formats(module: &mut Module, format: naga::StorageFormat) {
    for (_, global) in module.global_variables.iter_mut() {
        let mut ty = module.types[global.ty].clone();
        if let TypeInner::Image { class: ImageClass::Storage { format: old, .. }, .. } =
            &mut ty.inner
        {
            *old = format;
            global.ty = module.types.insert(ty, naga::Span::UNDEFINED);
        }
    }
}

/// WGSL's name for a storage format that shaders write as floats.
pub(super) fn storage_format(format: Format) -> Option<naga::StorageFormat> {
    use naga::StorageFormat as Storage;
    Some(match format {
        Format::R8_UNORM => Storage::R8Unorm,
        Format::R8G8_UNORM => Storage::Rg8Unorm,
        Format::R8G8B8A8_UNORM => Storage::Rgba8Unorm,
        Format::R8G8B8A8_SNORM => Storage::Rgba8Snorm,
        Format::R16_UNORM => Storage::R16Unorm,
        Format::R16G16_UNORM => Storage::Rg16Unorm,
        Format::R16G16B16A16_UNORM => Storage::Rgba16Unorm,
        Format::R16_SFLOAT => Storage::R16Float,
        Format::R16G16_SFLOAT => Storage::Rg16Float,
        Format::R16G16B16A16_SFLOAT => Storage::Rgba16Float,
        Format::R32_SFLOAT => Storage::R32Float,
        Format::R32G32_SFLOAT => Storage::Rg32Float,
        Format::R32G32B32A32_SFLOAT => Storage::Rgba32Float,
        Format::A2B10G10R10_UNORM_PACK32 => Storage::Rgb10a2Unorm,
        Format::B10G11R11_UFLOAT_PACK32 => Storage::Rg11b10Ufloat,
        _ => return None,
    })
}
