//! `filter-chain` against the same filter on the CPU.

use glam::{IVec2, UVec2, Vec2, Vec4, ivec2};

use crate::common::picture::Picture;
use crate::common::render;
use crate::filter_chain::filter::{FilterChain, LEVELS, SIGMA};
use crate::filter_chain::pattern::tiled_plain;
use crate::with_gpu;

struct Plane {
    size: IVec2,
    texels: Vec<Vec4>,
}

fn grid(first: IVec2, last: IVec2) -> impl Iterator<Item = IVec2> {
    (first.y..=last.y).flat_map(move |y| (first.x..=last.x).map(move |x| ivec2(x, y)))
}

impl Plane {
    fn new(size: IVec2, texel: impl Fn(IVec2) -> Vec4) -> Self {
        Self { size, texels: grid(IVec2::ZERO, size - 1).map(texel).collect() }
    }

    /// The weighted mean of the texels within `reach` of `centre`. The edge repeats.
    fn mean(&self, centre: IVec2, reach: i32, weight: impl Fn(Vec2) -> f32) -> Vec4 {
        let (mut sum, mut total) = (Vec4::ZERO, 0.0);
        for at in grid(centre - reach, centre + reach) {
            let (inside, weight) = (at.clamp(IVec2::ZERO, self.size - 1), weight(at.as_vec2()));
            sum += weight * self.texels[(inside.y * self.size.x + inside.x) as usize];
            total += weight;
        }
        sum / total
    }

    fn halved(&self) -> Self {
        let size = (self.size / 2).max(IVec2::ONE);
        let scale = self.size.as_vec2() / size.as_vec2();
        Self::new(size, |at| {
            let low = at.as_vec2() * scale;
            let covered =
                |texel: Vec2| ((texel + 1.0).min(low + scale) - texel.max(low)).max(Vec2::ZERO);
            self.mean(at * 2, 2, |texel| covered(texel).element_product())
        })
    }

    fn blurred(&self) -> Self {
        let gaussian = |offset: Vec2| (-offset.length_squared() / (2.0 * SIGMA * SIGMA)).exp();
        Self::new(self.size, |at| {
            self.mean(at, (3.0 * SIGMA).ceil() as i32, |texel| gaussian(texel - at.as_vec2()))
        })
    }

    fn sample(&self, uv: Vec2) -> Vec4 {
        let at = uv * self.size.as_vec2() - 0.5;
        self.mean(at.round().as_ivec2(), 1, |texel| {
            (1.0 - (texel - at).abs()).max(Vec2::ZERO).element_product()
        })
    }
}

fn reference(picture: &Picture) -> Vec<u8> {
    let decode = |x: f32| if x <= 0.040_45 { x / 12.92 } else { ((x + 0.055) / 1.055).powf(2.4) };
    let encode =
        |x: f32| if x <= 0.003_130_8 { x * 12.92 } else { 1.055 * x.powf(1.0 / 2.4) - 0.055 };
    let linear = |bytes: &[u8; 4]| {
        let color = Vec4::from(bytes.map(f32::from)) / 255.0;
        color.truncate().map(decode).extend(1.0) * color.w
    };
    let size = UVec2::from(picture.size).as_ivec2();
    let sharp = Plane { size, texels: picture.texels.as_chunks().0.iter().map(linear).collect() };
    let mut levels = vec![sharp.blurred()];
    let mut mip = sharp.halved();
    for _ in 1..LEVELS {
        levels.push(mip.blurred());
        mip = mip.halved();
    }
    let composite = |at: IVec2| {
        let uv = (at.as_vec2() + 0.5) / size.as_vec2();
        let depth = ((uv.y - 0.55).abs() - 0.1) * 8.0;
        let mut color = sharp.sample(uv);
        for (index, level) in levels.iter().enumerate() {
            color = color.lerp(level.sample(uv), (depth - index as f32).clamp(0.0, 1.0));
        }
        let widest = levels[levels.len() - 1].sample(uv).truncate();
        let color =
            (color.truncate() / color.w + 0.35 * widest * widest).map(encode).extend(color.w);
        color.to_array().map(|value| (value * 255.0).round() as u8)
    };
    grid(IVec2::ZERO, size - 1).flat_map(composite).collect()
}

#[test]
fn the_picture_matches_the_cpu_at_any_size() {
    with_gpu(|executor, kit| {
        for size in [[96, 64], [75, 43], [5, 3], [1, 1]] {
            let mut picture = tiled_plain(size);
            picture.texels.iter_mut().skip(3).step_by(4 * 7).for_each(|alpha| *alpha = 90);
            let expected = reference(&picture);
            let found = render(executor, kit, &FilterChain { picture }, size, 2).unwrap();
            let errors =
                found.texels.iter().zip(&expected).map(|(found, wanted)| found.abs_diff(*wanted));
            let worst = errors.max().unwrap();
            assert!(
                found.texels.len() == expected.len() && worst <= 2,
                "{size:?} is off by {worst}"
            );
        }
    });
}
