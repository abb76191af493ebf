//! The passes that draw the scene's triangles.

use bytemuck::{bytes_of, cast_slice};
use fenceline::ash::vk;
use fenceline::passes::{Kit, Program, upload_buffer};
use fenceline::{
    Access, Buffer, Format, Frame, Image, ImageDesc, PassBuilder, PassContext, PassResult, Queue,
    Stages, Use,
};

use super::mesh::Meshes;
use super::scene::{Instance, Scene};
use super::view::Camera;
use crate::common::Result;

const WGSL: &str =
    concat!(include_str!("shaders/view.wgsl"), include_str!("shaders/geometry.wgsl"));
/// Only faces that look away from the sun cast shadows, so that a lit face cannot shade itself.
const SHADOW: Program = Program::depth_only(WGSL, "shadow").cull(vk::CullModeFlags::FRONT);
const FILL: Program = Program::graphics(WGSL, "place", "fill").depth_test(vk::CompareOp::GREATER);

const SHADOW_SIZE: [u32; 2] = [1536, 1024];

#[derive(Clone, Copy)]
pub struct GBuffer {
    pub albedo_metal: Image,
    pub normal_roughness: Image,
    pub emission_water: Image,
    pub depth: Image,
}

/// The scene's buffers in one frame.
#[derive(Clone, Copy)]
pub struct Geometry<'a> {
    kit: &'a Kit,
    meshes: &'a Meshes,
    /// The instances of each shape but the lake, in the order of the buffer.
    batches: [Batch; Meshes::SHAPES],
    lake: Batch,
    vertices: Buffer,
    indices: Buffer,
    instances: Buffer,
}

#[derive(Clone, Copy, Default)]
struct Batch {
    shape: usize,
    first: u32,
    count: u32,
}

impl<'a> Geometry<'a> {
    pub fn upload(
        frame: &mut Frame<'a>,
        kit: &'a Kit,
        meshes: &'a Meshes,
        scene: &Scene,
    ) -> Result<Self> {
        let mut instances: Vec<Instance> = Vec::new();
        let mut batch = |shape: usize, members: &[Instance]| {
            instances.extend(members);
            let count = members.len() as u32;
            Batch { shape, first: instances.len() as u32 - count, count }
        };
        let batches = std::array::from_fn(|shape| batch(shape, &scene.instances[shape]));
        let (shape, lake) = Scene::lake();
        let lake = batch(shape as usize, &[lake]);

        let mut upload = |name: &str, bytes: &[u8]| {
            let buffer = frame.buffer(name, bytes.len() as u64);
            upload_buffer(frame, &kit.on(Queue::Transfer), bytes, buffer)
        };
        let vertices = upload("vertices", cast_slice(&meshes.vertices))?;
        let indices = upload("indices", cast_slice(&meshes.indices))?;
        let instances = upload("instances", cast_slice(&instances))?;
        Ok(Self { kit, meshes, batches, lake, vertices, indices, instances })
    }

    /// Draws the sun's two cascades, as the layers of one image.
    pub fn shadow_maps(self, frame: &mut Frame<'a>, view: Buffer) -> Image {
        let maps =
            frame.image("shadow maps", ImageDesc::new(Format::D16_UNORM, SHADOW_SIZE).layers(2));
        for (cascade, name) in (0u32..).zip(["near shadows", "far shadows"]) {
            let pass = frame.graphics(name).clear_depth(maps.layer(cascade), 1.0);
            self.add_uses(pass, view).record(move |pass| {
                self.draw(pass, &SHADOW, view, bytes_of(&cascade), &self.batches)
            });
        }
        maps
    }

    pub fn g_buffer(self, frame: &mut Frame<'a>, camera: &Camera, view: Buffer) -> GBuffer {
        let prefix = camera.prefix();
        let mut image = |name: &str, format: Format| {
            frame.image(&format!("{prefix}{name}"), ImageDesc::new(format, camera.size))
        };
        let buffer = GBuffer {
            albedo_metal: image("albedo", Format::R8G8B8A8_SRGB),
            normal_roughness: image("normals", Format::R16G16B16A16_SFLOAT),
            emission_water: image("emission", Format::R16G16B16A16_SFLOAT),
            depth: image("depth", Format::D32_SFLOAT),
        };
        let pass = frame
            .graphics(&format!("{prefix}g-buffer"))
            .clear_color(buffer.albedo_metal, [0.0; 4])
            .clear_color(buffer.normal_roughness, [0.5, 0.5, 1.0, 1.0])
            .clear_color(buffer.emission_water, [0.0; 4])
            .clear_depth(buffer.depth, 0.0);
        let mirrored = camera.mirrored;
        self.add_uses(pass, view).record(move |pass| {
            // A mirror turns each triangle over, and does not show itself.
            if mirrored {
                return self.draw(
                    pass,
                    &FILL.cull(vk::CullModeFlags::FRONT),
                    view,
                    &[],
                    &self.batches,
                );
            }
            let batches = self.batches.iter().chain([&self.lake]);
            self.draw(pass, &FILL.cull(vk::CullModeFlags::BACK), view, &[], batches)
        });
        buffer
    }

    fn add_uses<'g, B>(&self, pass: PassBuilder<'g, B>, view: Buffer) -> PassBuilder<'g, B> {
        pass.vertices(self.vertices)
            .indices(self.indices)
            .uses(Use::new(self.instances, Access::StorageRead).in_stages(Stages::VERTEX))
            .uniform(view)
    }

    fn draw<'b>(
        &self,
        pass: &mut PassContext<'_>,
        program: &Program,
        view: Buffer,
        constants: &[u8],
        batches: impl IntoIterator<Item = &'b Batch>,
    ) -> PassResult {
        let (vertices, indices) = (pass.buffer(self.vertices)?, pass.buffer(self.indices)?);
        // SAFETY: the buffers have the layouts that the shaders name, and hold every index, vertex and
        // instance that the batches refer to.
        unsafe {
            self.kit.bind(pass, program, &[view.into(), self.instances.into()], constants)?;
            let (device, commands) = (pass.device(), pass.commands());
            device.cmd_bind_vertex_buffers(commands, 0, &[vertices.buffer], &[vertices.offset]);
            device.cmd_bind_index_buffer(
                commands,
                indices.buffer,
                indices.offset,
                vk::IndexType::UINT32,
            );
            for &Batch { shape, first, count } in batches {
                let range = &self.meshes.ranges[shape];
                device.cmd_draw_indexed(commands, range.len() as u32, count, range.start, 0, first);
            }
        }
        Ok(())
    }
}
