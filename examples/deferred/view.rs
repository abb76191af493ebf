//! The camera and the sun.

use bytemuck::{Pod, Zeroable};
use glam::camera::rh::proj::vulkan::{orthographic, perspective_infinite_reverse};
use glam::camera::rh::view::look_at_mat4;
use glam::{Mat4, Quat, UVec2, Vec2, Vec3, vec3};

use crate::common::Moment;

const NEAR: f32 = 0.2;

/// `View` in view.wgsl.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct View {
    world_to_view: Mat4,
    world_to_clip: Mat4,
    clip_to_world: Mat4,
    reprojection: Mat4,
    world_to_shadow: [Mat4; 2],
    eye: Vec3,
    time: f32,
    to_sun: Vec3,
    frame: u32,
    size: Vec2,
    light_count: u32,
    near: f32,
}

/// The camera in one frame.
#[derive(Clone, Copy)]
pub struct Camera {
    pub size: [u32; 2],
    pub now: Moment,
    /// In texels.
    pub jitter: [f32; 2],
    /// Whether it sees the scene as the lake mirrors it.
    pub mirrored: bool,
}

impl Camera {
    /// What the names of its passes and images start with.
    pub fn prefix(&self) -> &'static str {
        if self.mirrored { "mirrored " } else { "" }
    }

    fn steady_projection(&self) -> Mat4 {
        perspective_infinite_reverse(0.6, self.size[0] as f32 / self.size[1] as f32, NEAR)
    }

    pub fn projection(&self) -> Mat4 {
        let shift = 2.0 * Vec2::from(self.jitter) / UVec2::from(self.size).as_vec2();
        Mat4::from_translation(shift.extend(0.0)) * self.steady_projection()
    }

    fn world_to_view(&self, time: f32) -> Mat4 {
        let sway = Quat::from_rotation_y(0.25 * (0.08 * time).sin());
        let view =
            look_at_mat4(sway * vec3(-1.0, 2.9, 20.0), sway * vec3(-2.1, 1.75, 0.0), Vec3::Y);
        view * Mat4::from_scale(vec3(1.0, if self.mirrored { -1.0 } else { 1.0 }, 1.0))
    }

    pub fn view(&self, light_count: usize) -> View {
        let Moment { index, time, elapsed } = self.now;
        let world_to_view = self.world_to_view(time);
        let world_to_clip = self.projection() * world_to_view;
        let steady = |time: f32| self.steady_projection() * self.world_to_view(time);
        let to_sun = vec3(-0.33, 0.1, -0.94).normalize();
        // The low sun sees the scene from the side, so a cascade is wider than it is tall.
        let cascade = |width: f32, height: f32| {
            let centre = Vec3::Y * 2.4;
            let view = look_at_mat4(centre + 70.0 * to_sun, centre, Vec3::Y);
            orthographic(-width, width, -height, height, 0.0, 120.0) * view
        };
        View {
            world_to_view,
            world_to_clip,
            clip_to_world: world_to_clip.inverse(),
            reprojection: steady(time - elapsed) * steady(time).inverse(),
            world_to_shadow: [cascade(7.6, 4.2), cascade(22.0, 9.0)],
            eye: world_to_view.inverse().w_axis.truncate(),
            time,
            to_sun,
            frame: index as u32,
            size: UVec2::from(self.size).as_vec2(),
            light_count: light_count as u32,
            near: NEAR,
        }
    }
}
