//! The galaxy's passes.

use bytemuck::{Pod, Zeroable, bytes_of};
use fenceline::passes::{Bloom, Kit, Program, ToneMap, bloom, tone_map};
use fenceline::{
    Access, Buffer, BufferDesc, Format, Frame, Image, ImageDesc, Life, Queue, Stages, Use,
};
use glam::camera::rh::{proj::vulkan::perspective, view::look_at_mat4};
use glam::{Mat4, Quat, Vec2, Vec3, vec2, vec3};

use crate::common::{Demo, Moment, Result, size_of};

const WGSL: &str = include_str!("particles.wgsl");
const SIMULATE: Program = Program::compute(WGSL, "simulate");
const COUNT: Program = Program::compute(WGSL, "count");
const TOTAL: Program = Program::compute(WGSL, "total");
const GATHER: Program = Program::compute(WGSL, "gather");
const DRAW: Program = Program::graphics(WGSL, "corner", "glow").additive();

/// The stars that one invocation culls.
const GROUP: u32 = 64;
const STAR_BYTES: u64 = 32;
const SPRITE_BYTES: u64 = 32;
const ARGUMENT_BYTES: u64 = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Constants {
    world_to_clip: Mat4,
    scale: Vec2,
    pixel_height: f32,
    time_step: f32,
    count: u32,
    has_previous: u32,
    padding: [u32; 2],
}

pub struct Galaxy {
    pub stars: u32,
}

/// The stars in view, and the arguments that draw them.
pub struct Visible {
    pub sprites: Buffer,
    pub arguments: Buffer,
}

impl Galaxy {
    fn constants(&self, [width, height]: [u32; 2], now: Moment) -> Constants {
        let projection = perspective(0.7, width as f32 / height as f32, 0.1, 100.0);
        let orbit = Quat::from_rotation_y(0.6 - 0.03 * now.time);
        let (eye, up) = (orbit * vec3(0.0, 4.0, 6.6), orbit * vec3(0.3, 1.0, 0.0).normalize());
        Constants {
            world_to_clip: projection * look_at_mat4(eye, Vec3::NEG_Y * 0.35, up),
            scale: vec2(projection.x_axis.x, -projection.y_axis.y),
            pixel_height: 2.0 / height as f32,
            time_step: 0.25 * now.elapsed.min(0.1),
            count: self.stars,
            ..Constants::zeroed()
        }
    }

    /// Steps the stars on, and culls them as the last step left them. Both only read that step, so
    /// nothing in a frame orders one after the other.
    pub fn simulate_and_cull<'a>(
        &self,
        frame: &mut Frame<'a>,
        kit: &'a Kit,
        size: [u32; 2],
        now: Moment,
    ) -> Visible {
        let (count, groups) = (self.stars, self.stars.div_ceil(GROUP));
        let stars = frame
            .buffer("stars", BufferDesc::new(u64::from(count) * STAR_BYTES).life(Life::History));
        let previous = stars.previous();
        let constants = self.constants(size, now);
        let with_history = move |valid: bool| Constants { has_previous: valid.into(), ..constants };

        frame.compute("simulate").on(Queue::Compute).read(previous).overwrite(stars).record(
            move |pass| {
                let constants = with_history(pass.history_valid(previous)?);
                let bindings = [previous.into(), stars.into()];
                // SAFETY: both buffers hold `count` stars.
                unsafe {
                    kit.dispatch(pass, &SIMULATE, &bindings, bytes_of(&constants), [count, 1])
                }
            },
        );

        let counts = frame.buffer("group counts", u64::from(groups) * 4);
        frame.compute("count visible").read(previous).overwrite(counts).record(move |pass| {
            let constants = with_history(pass.history_valid(previous)?);
            let bindings = [previous.into(), counts.into()];
            // SAFETY: there are `count` stars, and the shader asks for the number of groups.
            unsafe { kit.dispatch(pass, &COUNT, &bindings, bytes_of(&constants), [groups, 1]) }
        });
        let arguments = frame.buffer("draw arguments", ARGUMENT_BYTES);
        frame.compute("total visible").modify(counts).overwrite(arguments).record(move |pass| {
            // SAFETY: the shader asks for the number of groups.
            unsafe { kit.dispatch(pass, &TOTAL, &[counts.into(), arguments.into()], &[], [1, 1]) }
        });
        let sprites = frame.buffer("sprites", u64::from(count) * SPRITE_BYTES);
        frame.compute("gather visible").read(previous).read(counts).overwrite(sprites).record(
            move |pass| {
                let constants = with_history(pass.history_valid(previous)?);
                let bindings = [previous.into(), counts.into(), sprites.into()];
                // SAFETY: there is room for a sprite for every star.
                unsafe { kit.dispatch(pass, &GATHER, &bindings, bytes_of(&constants), [groups, 1]) }
            },
        );
        Visible { sprites, arguments }
    }
}

impl Demo for Galaxy {
    const NAME: &str = "particles";
    const FRAMES: u64 = 8;

    fn declare<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        kit: &'a Kit,
        target: Image,
        now: Moment,
    ) -> Result<()> {
        let size = size_of(frame, target);
        let Visible { sprites, arguments } = self.simulate_and_cull(frame, kit, size, now);
        let light = frame.image("starlight", ImageDesc::new(Format::R16G16B16A16_SFLOAT, size));
        frame
            .graphics("draw stars")
            .indirect(arguments)
            .uses(Use::new(sprites, Access::StorageRead).in_stages(Stages::VERTEX))
            .clear_color(light, [0.002, 0.003, 0.008, 1.0])
            .record(move |pass| {
                let arguments = pass.buffer(arguments)?;
                // SAFETY: the arguments ask for six vertices for each sprite that was gathered.
                unsafe {
                    kit.bind(pass, &DRAW, &[sprites.into()], &[])?;
                    pass.device().cmd_draw_indirect(
                        pass.commands(),
                        arguments.buffer,
                        arguments.offset,
                        1,
                        0,
                    );
                }
                Ok(())
            });
        let glowing = bloom(frame, kit, light, Bloom::new().strength(0.25))?;
        tone_map(frame, kit, glowing, target, ToneMap::new().exposure(0.85))?;
        Ok(())
    }
}
