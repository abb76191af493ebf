//! A ruined rotunda on a lake at sunset, with a fence line of lamps that leads to it.

use std::f32::consts::{PI, TAU};

use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Quat, Vec3, vec2, vec3};

use super::mesh::{ARCADE_RADIUS, BAYS, COLUMN_HEIGHT, Meshes, Shape, around};

/// A tile has one bit for each light.
const MAX_LIGHTS: usize = 128;
const FLOOR: f32 = 0.6;

const AMBER: Vec3 = vec3(1.0, 0.36, 0.07);
const STARLIGHT: Vec3 = vec3(1.0, 0.62, 0.28);
const ROSE: Vec3 = vec3(1.0, 0.1, 0.3);
const TEAL: Vec3 = vec3(0.06, 0.7, 1.0);
const VIOLET: Vec3 = vec3(0.45, 0.18, 1.0);

/// How geometry.wgsl details a material.
#[derive(Clone, Copy)]
enum Surface {
    Plain,
    Metal,
    Stone,
    Paving,
    Water,
    Paper,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Material {
    albedo: Vec3,
    roughness: f32,
    emission: Vec3,
    surface: u32,
}

impl Material {
    const MARBLE: Self = Self::new(Surface::Stone, vec3(0.62, 0.56, 0.5), 0.6);
    const SLATE: Self = Self::new(Surface::Paving, vec3(0.44, 0.4, 0.38), 0.5);
    const WOOD: Self = Self::new(Surface::Stone, vec3(0.2, 0.12, 0.08), 0.7);
    const GOLD: Self = Self::new(Surface::Metal, vec3(1.0, 0.68, 0.26), 0.3);
    const STEEL: Self = Self::new(Surface::Metal, vec3(0.85, 0.87, 0.9), 0.06);
    const LACQUER: Self = Self::new(Surface::Plain, vec3(0.8, 0.04, 0.03), 0.18);
    const LAKE: Self = Self::new(Surface::Water, vec3(0.03, 0.07, 0.08), 0.12);

    const fn new(surface: Surface, albedo: Vec3, roughness: f32) -> Self {
        Self { albedo, roughness, emission: Vec3::ZERO, surface: surface as u32 }
    }

    fn glowing(surface: Surface, emission: Vec3) -> Self {
        Self { emission, ..Self::new(surface, Vec3::ZERO, 1.0) }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Instance {
    model: Mat4,
    material: Material,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Light {
    position: Vec3,
    range: f32,
    color: Vec3,
    radius: f32,
}

/// The scene at one moment.
#[derive(Default)]
pub struct Scene {
    /// All but the lake, by [`Shape`].
    pub instances: [Vec<Instance>; Meshes::SHAPES],
    pub lights: Vec<Light>,
}

impl Scene {
    pub fn at(time: f32) -> Self {
        let mut scene = Self::default();
        scene.rotunda();
        scene.orrery(time);
        scene.fence();
        scene.lanterns(time);
        assert!(scene.lights.len() <= MAX_LIGHTS);
        scene
    }

    pub fn lake() -> (Shape, Instance) {
        let model =
            Mat4::from_translation(Vec3::NEG_Y) * Mat4::from_scale(vec3(3000.0, 1.0, 3000.0));
        (Shape::Rod, Instance { model, material: Material::LAKE })
    }

    fn add(&mut self, shape: Shape, model: Mat4, material: Material) {
        self.instances[shape as usize].push(Instance { model, material });
    }

    fn stand(&mut self, shape: Shape, position: Vec3, scale: Vec3, material: Material) {
        self.add(shape, Mat4::from_translation(position) * Mat4::from_scale(scale), material);
    }

    fn light(&mut self, position: Vec3, color: Vec3, range: f32, radius: f32) {
        self.lights.push(Light { position, range, color, radius });
    }

    fn bulb(&mut self, position: Vec3, color: Vec3, radius: f32) {
        let glass = Material::glowing(Surface::Plain, color * 22.0);
        self.stand(Shape::Bead, position, Vec3::splat(radius), glass);
    }

    fn rotunda(&mut self) {
        for (step, radius) in [7.2, 6.7, 6.2].into_iter().enumerate() {
            let base = Vec3::Y * step as f32 * FLOOR / 3.0;
            self.stand(Shape::Disc, base, vec3(radius, FLOOR / 3.0, radius), Material::SLATE);
        }
        let (first, last) = (-1, 8);
        for bay in first..=last {
            let angle = (bay as f32 + 0.35) * TAU / BAYS as f32;
            let foot = around(angle, vec2(ARCADE_RADIUS, FLOOR));
            self.stand(Shape::Column, foot, Vec3::ONE, Material::MARBLE);
            let lamp = around(angle, vec2(ARCADE_RADIUS - 0.85, FLOOR + 0.12));
            let color = [TEAL, VIOLET, TEAL, ROSE][(bay - first) as usize % 4];
            self.bulb(lamp, color, 0.07);
            self.light(lamp + Vec3::Y * 0.35, color * 6.0, 4.5, 0.3);
            if bay < last {
                let lift = Mat4::from_translation(Vec3::Y * (FLOOR + COLUMN_HEIGHT));
                self.add(Shape::Arch, lift * Mat4::from_rotation_y(angle), Material::MARBLE);
            }
        }
        for lamp in [vec3(-2.0, FLOOR + 0.1, 5.0), vec3(2.1, FLOOR + 0.1, 4.9)] {
            self.bulb(lamp, AMBER, 0.07);
            self.light(lamp + Vec3::Y * 0.3, AMBER * 2.5 + 0.3, 5.0, 0.1);
        }
        for (x, z, radius, material) in [
            (-2.9, 2.6, 0.55, Material::STEEL),
            (-1.9, 3.7, 0.28, Material::LACQUER),
            (2.7, 3.2, 0.48, Material::LACQUER),
            (3.6, 3.6, 0.26, Material::GOLD),
        ] {
            self.stand(
                Shape::Sphere,
                vec3(x, FLOOR + 0.97 * radius, z),
                Vec3::splat(radius),
                material,
            );
        }
    }

    /// Golden rings that turn about a star.
    fn orrery(&mut self, time: f32) {
        self.stand(Shape::Pedestal, Vec3::Y * FLOOR, Vec3::ONE, Material::MARBLE);
        let centre = Vec3::Y * (FLOOR + 2.75);
        let star = Material::glowing(Surface::Plain, STARLIGHT * 16.0);
        self.stand(Shape::Sphere, centre, Vec3::splat(0.36), star);
        self.light(centre, STARLIGHT * 15.0, 10.0, 0.36);
        let mut turn = Quat::from_rotation_y(0.5) * Quat::from_rotation_x(PI / 2.0);
        for (index, radius) in [1.75, 1.5, 1.25, 0.95].into_iter().enumerate() {
            let model = Mat4::from_scale_rotation_translation(Vec3::splat(radius), turn, centre);
            self.add(Shape::Ring, model, Material::GOLD);
            let axis = if index % 2 == 0 { Vec3::X } else { Vec3::Z };
            turn *= Quat::from_axis_angle(axis, 1.05 + 0.06 * time);
        }
        for index in 0..28 {
            let along = index as f32 / 28.0;
            let reach = vec2(2.3 + 0.9 * random(index), 0.5 * random(index + 50) - 0.25);
            let orbit = Quat::from_rotation_z(0.3) * Quat::from_rotation_x(0.3);
            let position = centre + orbit * around(along * TAU + 0.05 * time, reach);
            self.bulb(position, AMBER, 0.02 + 0.02 * random(index + 90));
            self.light(position, AMBER * 0.7, 2.2, 0.1);
        }
    }

    fn fence(&mut self) {
        let post = |index: u32| {
            let along = index as f32;
            vec3(-8.3 + 0.15 * along - 0.075 * along * along, 0.0, 9.4 - 2.2 * along)
        };
        for index in 0..22 {
            let (foot, next) = (post(index), post(index + 1));
            self.stand(Shape::Rod, foot, vec3(0.07, 1.35, 0.07), Material::WOOD);
            self.bulb(foot + Vec3::Y * 1.45, AMBER, 0.085);
            self.light(foot + Vec3::Y * 1.6, AMBER * 2.0, 3.0, 0.1);
            for height in [0.55, 1.0] {
                let turn = Quat::from_rotation_arc(Vec3::Y, (next - foot).normalize());
                let scale = vec3(0.03, foot.distance(next), 0.03);
                let start = foot + Vec3::Y * height;
                let model = Mat4::from_scale_rotation_translation(scale, turn, start);
                self.add(Shape::Rod, model, Material::WOOD);
            }
        }
    }

    fn lanterns(&mut self, time: f32) {
        for index in 0..56 {
            let angle = index as f32 * 2.399_963 + 0.004 * time;
            let foot = around(angle, vec2(7.7 + 4.2 * random(index + 200).powi(2), 0.0));
            let color = [AMBER, AMBER, ROSE, AMBER, AMBER][index as usize % 5];
            let paper = Material::glowing(Surface::Paper, color * 2.0);
            self.stand(Shape::Rod, foot, vec3(0.14, 0.03, 0.14), Material::WOOD);
            self.stand(Shape::Lantern, foot + Vec3::Y * 0.03, vec3(0.11, 0.24, 0.11), paper);
            self.light(foot + Vec3::Y * 0.25, color * 2.6, 3.0, 0.12);
        }
    }
}

/// A number from 0 to 1 that depends only on `seed`.
fn random(seed: u32) -> f32 {
    let bits = (seed + 1).wrapping_mul(0x9e37_79b9);
    let bits = (bits ^ (bits >> 15)).wrapping_mul(0x85eb_ca6b);
    ((bits ^ (bits >> 13)) >> 8) as f32 / (1 << 24) as f32
}
