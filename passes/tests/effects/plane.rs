//! Images on the CPU.

use fenceline_graph::Format;
use half::f16;

pub type Texel = [f32; 4];

/// Sizes that are odd, thin, and on either side of a workgroup's.
pub const SIZES: [[u32; 2]; 6] = [[1, 1], [2, 3], [1, 19], [16, 8], [37, 21], [65, 2]];

#[derive(Clone, Debug, PartialEq)]
pub struct Plane {
    pub size: [u32; 2],
    pub texels: Vec<Texel>,
}

/// A number from 0 to 1 that depends only on `seed`.
pub fn random(seed: u32) -> f32 {
    let bits = (seed + 1).wrapping_mul(0x9e37_79b9);
    let bits = (bits ^ (bits >> 15)).wrapping_mul(0x85eb_ca6b);
    ((bits ^ (bits >> 13)) >> 8) as f32 / (1 << 24) as f32
}

pub fn encode_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

pub fn decode_srgb(encoded: f32) -> f32 {
    if encoded <= 0.040_45 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

/// The sum of weighted texels, over the sum of the weights.
pub fn weighted_mean(terms: impl IntoIterator<Item = (f32, Texel)>) -> Texel {
    let (mut sum, mut total) = ([0.0f64; 4], 0.0);
    for (weight, texel) in terms {
        sum = [0, 1, 2, 3].map(|channel| sum[channel] + f64::from(weight * texel[channel]));
        total += f64::from(weight);
    }
    sum.map(|sum| (sum / total) as f32)
}

pub fn positions([width, height]: [u32; 2]) -> impl Iterator<Item = (i32, i32)> {
    (0..height as i32).flat_map(move |y| (0..width as i32).map(move |x| (x, y)))
}

impl Plane {
    pub fn new(size: [u32; 2], texel: impl Fn(i32, i32) -> Texel) -> Self {
        Self { size, texels: positions(size).map(|(x, y)| texel(x, y)).collect() }
    }

    pub fn gray(size: [u32; 2], value: impl Fn(i32, i32) -> f32) -> Self {
        Self::new(size, |x, y| [value(x, y), value(x, y), value(x, y), 1.0])
    }

    pub fn noise(size: [u32; 2], seed: u32) -> Self {
        Self::new(size, |x, y| {
            [0, 1, 2, 3].map(|c| random((seed << 20) + (y * 1024 + x * 4 + c) as u32))
        })
    }

    pub fn map(&self, change: impl Fn(Texel) -> Texel) -> Self {
        Self::new(self.size, |x, y| change(self.at(x, y)))
    }

    /// The edge texels repeat outside the plane.
    pub fn at(&self, x: i32, y: i32) -> Texel {
        let [width, height] = self.size.map(|edge| edge as i32);
        self.texels[(y.clamp(0, height - 1) * width + x.clamp(0, width - 1)) as usize]
    }

    pub fn bilinear(&self, u: f32, v: f32) -> Texel {
        let (x, y) = (u * self.size[0] as f32 - 0.5, v * self.size[1] as f32 - 0.5);
        weighted_mean(positions([2, 2]).map(|(right, down)| {
            let (column, row) = (x.floor() + right as f32, y.floor() + down as f32);
            (
                (1.0 - (x - column).abs()) * (1.0 - (y - row).abs()),
                self.at(column as i32, row as i32),
            )
        }))
    }

    pub fn mean(&self) -> Texel {
        weighted_mean(self.texels.iter().map(|&texel| (1.0, texel)))
    }

    pub fn pack(&self, format: Format) -> Vec<u8> {
        let byte = |value: f32| (value * 255.0).round() as u8;
        let texel = |&texel: &Texel| match format {
            Format::R32G32B32A32_SFLOAT => texel.map(f32::to_ne_bytes).concat(),
            Format::R16G16B16A16_SFLOAT => {
                texel.map(|value| f16::from_f32(value).to_ne_bytes()).concat()
            }
            Format::R32_SFLOAT | Format::D32_SFLOAT => texel[0].to_ne_bytes().to_vec(),
            Format::R8G8B8A8_UNORM => texel.map(byte).to_vec(),
            Format::R8G8B8A8_SRGB => {
                let [red, green, blue, _] = texel.map(encode_srgb);
                [red, green, blue, texel[3]].map(byte).to_vec()
            }
            _ => panic!("the tests cannot pack {format}"),
        };
        self.texels.iter().flat_map(texel).collect()
    }

    /// The values that a shader would read.
    pub fn unpack(format: Format, size: [u32; 2], bytes: &[u8]) -> Self {
        let texel = |bytes: &[u8]| {
            let single = |index: usize| f32::from_ne_bytes(bytes.as_chunks().0[index]);
            let unit = |index: usize| f32::from(bytes[index]) / 255.0;
            match format {
                Format::R32G32B32A32_SFLOAT => [0, 1, 2, 3].map(single),
                Format::R16G16B16A16_SFLOAT => [0, 1, 2, 3]
                    .map(|index| f16::from_ne_bytes(bytes.as_chunks().0[index]).to_f32()),
                Format::R32_SFLOAT | Format::D32_SFLOAT => [single(0), 0.0, 0.0, 1.0],
                Format::R8G8B8A8_UNORM => [0, 1, 2, 3].map(unit),
                Format::B8G8R8A8_UNORM => [2, 1, 0, 3].map(unit),
                Format::R8G8B8A8_SRGB => {
                    [decode_srgb(unit(0)), decode_srgb(unit(1)), decode_srgb(unit(2)), unit(3)]
                }
                _ => panic!("the tests cannot unpack {format}"),
            }
        };
        let texels: Vec<_> = bytes.chunks(format.block_bytes() as usize).map(texel).collect();
        assert_eq!(texels.len() as u32, size[0] * size[1]);
        Self { size, texels }
    }

    /// The plane as `format` holds it.
    pub fn rounded(&self, format: Format) -> Self {
        Self::unpack(format, self.size, &self.pack(format))
    }

    /// The tolerance is relative for values over 1.
    #[track_caller]
    pub fn assert_near(&self, expected: &Plane, tolerance: f32) {
        assert_eq!(self.size, expected.size);
        for (x, y) in positions(self.size) {
            let (found, wanted) = (self.at(x, y), expected.at(x, y));
            let near =
                |c: usize| (found[c] - wanted[c]).abs() <= tolerance * wanted[c].abs().max(1.0);
            assert!((0..4).all(near), "({x}, {y}) of {:?} is {found:?}, not {wanted:?}", self.size);
        }
    }
}
