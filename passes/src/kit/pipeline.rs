//! Creates and owns one Vulkan pipeline with its layouts.

use std::error::Error;
use std::ffi::CString;

use ash::vk;
use fenceline_graph::Access;
use fenceline_vulkan::{Device, PassContext};
use smallvec::SmallVec;

use super::program::{Entries, Program};
use super::shader::{self, Interface, Stage};

/// What a graphics pipeline takes from its pass.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Targets {
    colors: SmallVec<[vk::Format; 8]>,
    depth: vk::Format,
    stencil: vk::Format,
    samples: vk::SampleCountFlags,
    writes_depth: bool,
}

impl Targets {
    pub fn of(pass: &PassContext<'_>, program: &Program) -> Result<Self, &'static str> {
        match (program.entries, pass.attachments()) {
            (Entries::Compute(_), None) => Ok(Self::default()),
            (Entries::Compute(_), Some(_)) => Err("a pass with attachments cannot dispatch"),
            (Entries::Graphics { .. }, None) => Err("declare an attachment to draw into"),
            (Entries::Graphics { .. }, Some(attachments)) => Ok(Self {
                colors: attachments.colors().into(),
                depth: attachments.depth(),
                stencil: attachments.stencil(),
                samples: attachments.samples(),
                writes_depth: (pass.graph().uses_of(pass.id()).iter())
                    .any(|used| used.access == Access::Depth),
            }),
        }
    }
}

/// A handle is null until it is created, so that dropping a half-made pipeline frees what there is.
pub(super) struct Pipeline {
    device: Device,
    pub raw: vk::Pipeline,
    pub layout: vk::PipelineLayout,
    pub set_layout: vk::DescriptorSetLayout,
    pub bind_point: vk::PipelineBindPoint,
    pub interface: Interface,
}

impl Pipeline {
    /// # Safety
    /// The program must suit the targets, and need only what the device has.
    pub unsafe fn new(
        device: &Device,
        program: &Program,
        targets: &Targets,
    ) -> Result<Self, Box<dyn Error + Send + Sync>> {
        let (stages, interface) = shader::compile(program)
            .map_err(|report| format!("program {:?}: {report}", program.name()))?;
        let mut pipeline = Self {
            device: device.clone(),
            raw: vk::Pipeline::null(),
            layout: vk::PipelineLayout::null(),
            set_layout: vk::DescriptorSetLayout::null(),
            bind_point: match program.entries {
                Entries::Compute(_) => vk::PipelineBindPoint::COMPUTE,
                Entries::Graphics { .. } => vk::PipelineBindPoint::GRAPHICS,
            },
            interface,
        };
        pipeline.create_layouts()?;
        let modules: Vec<Module<'_>> = stages
            .iter()
            .map(|stage| Module::new(device.raw(), stage))
            .collect::<Result<_, _>>()?;
        let stages: Vec<_> = modules.iter().map(Module::stage_info).collect();
        let created = match program.entries {
            Entries::Compute(_) => {
                let info = vk::ComputePipelineCreateInfo::default()
                    .stage(stages[0])
                    .layout(pipeline.layout);
                // SAFETY: the layout was made from this shader's interface.
                unsafe { device.raw().create_compute_pipelines(Default::default(), &[info], None) }
            }
            // SAFETY: the caller's promise.
            Entries::Graphics { .. } => unsafe {
                pipeline.create_graphics(program, targets, &stages)
            },
        };
        pipeline.raw = created.map_err(|(_, error)| error)?[0];
        // SAFETY: the pipeline is this device's, and no other thread has it yet.
        unsafe { device.set_name(pipeline.raw, program.name()) };
        Ok(pipeline)
    }

    fn create_layouts(&mut self) -> Result<(), vk::Result> {
        let Interface { slots, constant_bytes, constant_stages, .. } = &self.interface;
        let bindings: Vec<_> = (slots.iter())
            .map(|slot| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(slot.binding)
                    .descriptor_type(slot.kind)
                    .descriptor_count(1)
                    .stage_flags(slot.stages)
            })
            .collect();
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        // SAFETY: each binding number occurs once.
        self.set_layout = unsafe { self.device.raw().create_descriptor_set_layout(&info, None) }?;

        let range =
            vk::PushConstantRange::default().stage_flags(*constant_stages).size(*constant_bytes);
        let ranges = (range.size > 0).then_some(range);
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(std::slice::from_ref(&self.set_layout))
            .push_constant_ranges(ranges.as_slice());
        // SAFETY: the set layout is this device's, and the constants are within every device's limit.
        self.layout = unsafe { self.device.raw().create_pipeline_layout(&info, None) }?;
        Ok(())
    }

    /// # Safety
    /// As for [`new`](Self::new).
    unsafe fn create_graphics(
        &self,
        program: &Program,
        targets: &Targets,
        stages: &[vk::PipelineShaderStageCreateInfo<'_>],
    ) -> Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)> {
        const FLOATS: [vk::Format; 4] = [
            vk::Format::R32_SFLOAT,
            vk::Format::R32G32_SFLOAT,
            vk::Format::R32G32B32_SFLOAT,
            vk::Format::R32G32B32A32_SFLOAT,
        ];
        let mut attributes = Vec::new();
        let mut stride = 0;
        for (&location, &floats) in &self.interface.attributes {
            let format = FLOATS[floats as usize - 1];
            let offset = stride;
            attributes.push(vk::VertexInputAttributeDescription {
                location,
                binding: 0,
                format,
                offset,
            });
            stride += 4 * floats;
        }
        let buffer =
            (stride > 0).then(|| vk::VertexInputBindingDescription::default().stride(stride));
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(buffer.as_slice())
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default()
            .cull_mode(program.cull)
            .line_width(1.0);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(targets.samples);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(targets.depth != vk::Format::UNDEFINED)
            .depth_write_enable(targets.writes_depth)
            .depth_compare_op(program.depth_test);
        let blend = vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA)
            .blend_enable(program.additive)
            .src_color_blend_factor(vk::BlendFactor::ONE)
            .dst_color_blend_factor(vk::BlendFactor::ONE)
            .src_alpha_blend_factor(vk::BlendFactor::ONE)
            .dst_alpha_blend_factor(vk::BlendFactor::ONE);
        let blends = vec![blend; targets.colors.len()];
        let blending = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&targets.colors)
            .depth_attachment_format(targets.depth)
            .stencil_attachment_format(targets.stencil);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(stages)
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth)
            .color_blend_state(&blending)
            .dynamic_state(&dynamic)
            .layout(self.layout)
            .push_next(&mut rendering);
        // SAFETY: the layout and vertex input were made from these shaders; the caller vouches for the rest.
        unsafe { self.device.raw().create_graphics_pipelines(Default::default(), &[info], None) }
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let device = self.device.raw();
        // SAFETY: each frame that bound the pipeline retained it until the GPU was done. Null is allowed.
        unsafe {
            device.destroy_pipeline(self.raw, None);
            device.destroy_pipeline_layout(self.layout, None);
            device.destroy_descriptor_set_layout(self.set_layout, None);
        }
    }
}

/// A shader module, which is needed only while its pipeline is created.
struct Module<'d> {
    device: &'d ash::Device,
    raw: vk::ShaderModule,
    stage: vk::ShaderStageFlags,
    entry: CString,
}

impl<'d> Module<'d> {
    fn new(device: &'d ash::Device, stage: &Stage) -> Result<Self, vk::Result> {
        let entry = CString::new(stage.entry).expect("a WGSL identifier has no NUL");
        let info = vk::ShaderModuleCreateInfo::default().code(&stage.code);
        // SAFETY: naga wrote the code from a module that it had validated.
        let raw = unsafe { device.create_shader_module(&info, None) }?;
        Ok(Self { device, raw, stage: stage.stage, entry })
    }

    fn stage_info(&self) -> vk::PipelineShaderStageCreateInfo<'_> {
        vk::PipelineShaderStageCreateInfo::default()
            .stage(self.stage)
            .module(self.raw)
            .name(&self.entry)
    }
}

impl Drop for Module<'_> {
    fn drop(&mut self) {
        // SAFETY: a pipeline does not need its modules once it is created.
        unsafe { self.device.destroy_shader_module(self.raw, None) };
    }
}
