//! One pipeline for each shape.

use std::collections::HashMap;

use ash::vk;

use super::{Gpu, Objects};
use crate::replay::error::Result;
use crate::replay::shape::{Attachments, HELPER_BINDINGS, Shape, Test, Work};
use crate::replay::{formats, shader};

#[derive(Clone, Copy)]
pub struct Pipeline {
    pub raw: vk::Pipeline,
    pub layout: vk::PipelineLayout,
    pub set_layout: vk::DescriptorSetLayout,
}

pub struct Pipelines {
    objects: Objects,
    made: HashMap<Shape, Pipeline>,
}

impl Pipelines {
    pub fn new(gpu: &Gpu) -> Self {
        Self { objects: Objects::new(gpu), made: HashMap::new() }
    }

    /// The pipeline of a shape that was [prepared](Self::prepare).
    pub fn get(&self, shape: &Shape) -> Pipeline {
        self.made[shape]
    }

    pub fn prepare(&mut self, shape: &Shape) -> Result<()> {
        if !self.made.contains_key(shape) {
            self.made.insert(shape.clone(), self.make(shape)?);
        }
        Ok(())
    }

    fn make(&self, shape: &Shape) -> Result<Pipeline> {
        let (objects, device) = (&self.objects, self.objects.gpu.raw());
        let all_stages = match shape.attachments {
            Some(_) => vk::ShaderStageFlags::VERTEX | vk::ShaderStageFlags::FRAGMENT,
            None => vk::ShaderStageFlags::COMPUTE,
        };
        let helpers = [(vk::DescriptorType::STORAGE_BUFFER, all_stages); HELPER_BINDINGS as usize];
        let slots = shape.slots.iter().map(|slot| (slot.kind.raw(), slot.stage.raw()));
        let bindings: Vec<_> = (helpers.into_iter().chain(slots).zip(0..))
            .map(|((kind, stages), binding)| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(binding)
                    .descriptor_type(kind)
                    .descriptor_count(1)
                    .stage_flags(stages)
            })
            .collect();
        let code = shader::compile(shape)?;

        // SAFETY: the shader and the layout come from one shape, which is within the device's limits.
        unsafe {
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let set_layout = device.create_descriptor_set_layout(&info, None)?;
            let set_layouts = [objects.own(set_layout, ash::Device::destroy_descriptor_set_layout)];
            let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts);
            let layout = objects.own(
                device.create_pipeline_layout(&info, None)?,
                ash::Device::destroy_pipeline_layout,
            );
            let info = vk::ShaderModuleCreateInfo::default().code(&code);
            let module = objects
                .own(device.create_shader_module(&info, None)?, ash::Device::destroy_shader_module);
            let made = match &shape.attachments {
                Some(attachments) => graphics(device, shape.work, attachments, module, layout),
                None => {
                    let stage = stage(module, vk::ShaderStageFlags::COMPUTE, c"compute_main");
                    let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
                    device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
                }
            };
            let raw =
                objects.own(made.map_err(|(_, error)| error)?[0], ash::Device::destroy_pipeline);
            Ok(Pipeline { raw, layout, set_layout })
        }
    }
}

fn stage(
    module: vk::ShaderModule,
    stage: vk::ShaderStageFlags,
    name: &'static std::ffi::CStr,
) -> vk::PipelineShaderStageCreateInfo<'static> {
    vk::PipelineShaderStageCreateInfo::default().module(module).stage(stage).name(name)
}

/// # Safety
/// The module and the layout must be those of a shape with this work and these attachments.
unsafe fn graphics(
    device: &ash::Device,
    work: Work,
    attachments: &Attachments,
    module: vk::ShaderModule,
    layout: vk::PipelineLayout,
) -> Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)> {
    let mut stages = vec![stage(module, vk::ShaderStageFlags::VERTEX, c"vertex_main")];
    let (vertex_buffers, topology) = match work {
        Work::Main { vertex_buffers } => {
            stages.push(stage(module, vk::ShaderStageFlags::FRAGMENT, c"fragment_main"));
            (vertex_buffers, vk::PrimitiveTopology::TRIANGLE_LIST)
        }
        Work::Probe => (0, vk::PrimitiveTopology::POINT_LIST),
    };
    let (buffers, attributes): (Vec<_>, Vec<_>) = (0..vertex_buffers)
        .map(|binding| {
            let format = vk::Format::R32G32B32A32_UINT;
            (
                vk::VertexInputBindingDescription {
                    binding,
                    stride: 16,
                    input_rate: vk::VertexInputRate::VERTEX,
                },
                vk::VertexInputAttributeDescription {
                    location: binding,
                    binding,
                    format,
                    offset: 0,
                },
            )
        })
        .unzip();
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&buffers)
        .vertex_attribute_descriptions(&attributes);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
    let viewport =
        vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::from_raw(attachments.samples));

    let test = |aspect: Option<(_, Test)>| aspect.map_or(Test::Off, |(_, test)| test);
    let (depth, stencil) = (test(attachments.depth), test(attachments.stencil));
    // Inverting makes the new stencil a function of the old.
    let stencil_ops = match stencil {
        Test::Write => vk::StencilOpState::default()
            .compare_op(vk::CompareOp::ALWAYS)
            .pass_op(vk::StencilOp::INVERT)
            .write_mask(0xff),
        _ => vk::StencilOpState::default().compare_op(vk::CompareOp::LESS).compare_mask(0xff),
    };
    let tests = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(depth != Test::Off)
        .depth_write_enable(depth == Test::Write)
        .depth_compare_op(vk::CompareOp::LESS)
        .stencil_test_enable(stencil != Test::Off)
        .front(stencil_ops)
        .back(stencil_ops);

    let unblended = vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA);
    let blends = vec![unblended; attachments.colors.len()];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
    let states = [
        vk::DynamicState::VIEWPORT,
        vk::DynamicState::SCISSOR,
        vk::DynamicState::STENCIL_REFERENCE,
    ];
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
    let colors: Vec<_> = attachments.colors.iter().copied().map(formats::raw).collect();
    let format = |aspect: Option<_>| {
        aspect.map_or(vk::Format::UNDEFINED, |(format, _)| formats::raw(format))
    };
    let mut rendering = vk::PipelineRenderingCreateInfo::default()
        .color_attachment_formats(&colors)
        .depth_attachment_format(format(attachments.depth))
        .stencil_attachment_format(format(attachments.stencil));
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&raster)
        .multisample_state(&multisample)
        .depth_stencil_state(&tests)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(layout)
        .push_next(&mut rendering);
    // SAFETY: see above.
    unsafe { device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }
}
