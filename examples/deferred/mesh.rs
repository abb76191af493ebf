//! The scene's shapes, made from curves.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{Quat, Vec2, Vec3, vec2, vec3};

/// The radius of the arcade, and the bays that would close its circle.
pub const ARCADE_RADIUS: f32 = 5.4;
pub const BAYS: u32 = 16;
pub const COLUMN_HEIGHT: f32 = 3.5;
pub const ARCH_HEIGHT: f32 = 1.3;

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// Radius 1, about the origin.
    Sphere,
    /// The same with few triangles.
    Bead,
    /// Radius 1 and height 1, standing on the origin.
    Disc,
    /// The same with few triangles.
    Rod,
    /// A paper lantern, as large as a rod.
    Lantern,
    /// A flat band of radius 1 about the y axis.
    Ring,
    Column,
    Pedestal,
    /// One bay of the arcade's top, in its place on the circle, from the x axis on.
    Arch,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    position: Vec3,
    normal: Vec3,
}

/// Every shape, in one vertex and one index buffer.
#[derive(Default)]
pub struct Meshes {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
    /// The indices of each [`Shape`].
    pub ranges: Vec<Range<u32>>,
}

impl Meshes {
    pub const SHAPES: usize = Shape::Arch as usize + 1;

    pub fn new() -> Self {
        let shapes: [fn(&mut Self); Self::SHAPES] = [
            |meshes| meshes.sphere(40),
            |meshes| meshes.sphere(10),
            |meshes| {
                meshes.lathe(96, &[[0.0, 0.0], [1.0, 0.0], [1.0, 0.88], [0.996, 1.0], [0.0, 1.0]])
            },
            |meshes| meshes.lathe(10, &[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]),
            |meshes| {
                meshes.lathe(12, &[[0.7, 0.0], [1.0, 0.3], [1.0, 0.7], [0.7, 1.0], [0.0, 1.0]])
            },
            Self::ring,
            Self::column,
            Self::pedestal,
            Self::arch,
        ];
        let mut meshes = Self::default();
        for add in shapes {
            let first = meshes.indices.len() as u32;
            add(&mut meshes);
            meshes.ranges.push(first..meshes.indices.len() as u32);
        }
        meshes
    }

    /// Adds a smooth surface over the unit square. From its front, u runs right and v up.
    fn surface(&mut self, [columns, rows]: [u32; 2], point: impl Fn(f32, f32) -> Vec3) {
        const STEP: f32 = 1e-3;
        let first = self.vertices.len() as u32;
        for row in 0..=rows {
            for column in 0..=columns {
                let (u, v) = (column as f32 / columns as f32, row as f32 / rows as f32);
                // A pole has no width, so its normal is taken from just beside it.
                let inner = v.clamp(2.0 * STEP, 1.0 - 2.0 * STEP);
                let across = point(u + STEP, inner) - point(u - STEP, inner);
                let up = point(u, inner + STEP) - point(u, inner - STEP);
                let normal = across.cross(up).normalize_or(Vec3::Y);
                self.vertices.push(Vertex { position: point(u, v), normal });
            }
        }
        for row in 0..rows {
            for column in 0..columns {
                let low = first + row * (columns + 1) + column;
                let high = low + columns + 1;
                self.indices.extend([low, low + 1, high + 1, low, high + 1, high]);
            }
        }
    }

    /// Turns an outline of radii and heights about the y axis. Its corners stay sharp.
    fn lathe(&mut self, sides: u32, outline: &[[f32; 2]]) {
        for edge in outline.windows(2) {
            let (from, to) = (Vec2::from(edge[0]), Vec2::from(edge[1]));
            self.surface([sides, 1], |u, v| around(u * TAU, from.lerp(to, v)));
        }
    }

    fn sphere(&mut self, sides: u32) {
        self.surface([sides, sides / 2], |u, v| around(u * TAU, Vec2::from_angle((v - 0.5) * PI)));
    }

    fn ring(&mut self) {
        self.surface([72, 10], |u, v| {
            around(u * TAU, Vec2::X + Vec2::from_angle(v * TAU) * vec2(0.028, 0.06))
        });
    }

    fn column(&mut self) {
        let (foot, neck, top) = (0.3, COLUMN_HEIGHT - 0.34, COLUMN_HEIGHT);
        self.lathe(24, &[[0.42, 0.0], [0.42, 0.12], [0.35, 0.15], [0.35, 0.22], [0.24, foot]]);
        self.surface([56, 3], |u, v| {
            let flute = 0.012 * (u * TAU * 14.0).cos();
            around(u * TAU, vec2(0.26 - 0.045 * v * v + flute, foot - 0.05 + v * (neck - 0.2)))
        });
        let capital = [[0.2, neck], [0.27, neck + 0.02], [0.25, neck + 0.09], [0.4, top - 0.1]];
        self.lathe(24, &capital);
        self.lathe(24, &[[0.4, top - 0.1], [0.4, top], [0.0, top]]);
    }

    fn pedestal(&mut self) {
        self.lathe(48, &[[1.25, 0.0], [1.25, 0.14], [1.0, 0.16], [1.0, 0.28], [0.8, 0.3]]);
        self.surface([48, 8], |u, v| {
            around(u * TAU, vec2(0.8 - 0.5 * (v * 2.4).sin(), 0.3 + v * 0.55))
        });
        self.lathe(48, &[[0.46, 0.85], [0.62, 0.9], [0.62, 0.98], [0.0, 0.98]]);
    }

    fn arch(&mut self) {
        const PIER: f32 = 0.11;
        let bay = TAU / BAYS as f32;
        let rise = (0.5 - PIER) * bay * ARCADE_RADIUS;
        let place = |along: f32, out: f32, height: f32| {
            around(along * bay, vec2(ARCADE_RADIUS + out, height))
        };
        // The underside from one column to the next, as a share of the bay and a height.
        let curve = |u: f32| vec2(0.5 - (0.5 - PIER) * (u * PI).cos(), rise * (u * PI).sin());
        let top = ARCH_HEIGHT;
        self.surface([16, 1], |u, v| place(curve(u).x, 0.5 * v - 0.25, curve(u).y));
        for (out, flip) in [(0.25, false), (-0.25, true)] {
            let side = |u: f32| if flip { 1.0 - u } else { u };
            self.surface([16, 1], |u, v| {
                let low = curve(side(u));
                place(low.x, out, low.y + v * (top - low.y))
            });
            for start in [0.0, 1.0 - PIER] {
                self.surface([1, 1], |u, v| place(start + side(u) * PIER, out, v * top));
            }
        }
        let cornice = [
            [0.25, top - 0.22],
            [0.33, top - 0.16],
            [0.33, top - 0.06],
            [0.44, top + 0.02],
            [0.44, top + 0.12],
        ];
        let inner = cornice.iter().rev().map(|&[out, height]| [-out, height]);
        let outline: Vec<Vec2> = cornice.into_iter().chain(inner).map(Vec2::from).collect();
        for edge in outline.windows(2) {
            self.surface([4, 1], |u, v| {
                let point = edge[0].lerp(edge[1], v);
                place(u, point.x, point.y)
            });
        }
        // The ends, which show where the arcade stops.
        for (along, sign) in [(0.0, 1.0), (1.0, -1.0)] {
            let heights = [[0.25, 0.0]].into_iter().chain(cornice).map(Vec2::from);
            for (low, high) in heights.clone().zip(heights.skip(1)) {
                self.surface([1, 1], |u, v| {
                    let edge = low.lerp(high, v);
                    place(along, sign * edge.x * (2.0 * u - 1.0), edge.y)
                });
            }
        }
    }
}

/// The point with this radius and height, turned from the x axis about the y axis.
pub fn around(angle: f32, radius_and_height: Vec2) -> Vec3 {
    Quat::from_rotation_y(angle) * vec3(radius_and_height.x, radius_and_height.y, 0.0)
}
