//! A picture to filter when none is given.

use crate::common::picture::Picture;

const PALETTE: [[f32; 3]; 5] = [
    [238.0, 88.0, 80.0],
    [255.0, 190.0, 84.0],
    [36.0, 178.0, 166.0],
    [70.0, 112.0, 220.0],
    [255.0, 246.0, 228.0],
];
const GROUT: [f32; 3] = [18.0, 22.0, 44.0];

/// A floor of coloured rings and dots, seen at a slant, with detail at every scale.
pub fn tiled_plain(size: [u32; 2]) -> Picture {
    let [width, height] = size.map(|edge| edge as f32);
    let mut texels = Vec::new();
    for (y, x) in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (y as f32, x as f32))) {
        let distance = 9.0 / (0.45 + y / height);
        let (across, away) = ((x - width / 2.0) / height * distance, 1.3 * distance);
        let (u, v) = (0.8 * across + 0.6 * away + 100.0, 0.8 * away - 0.6 * across + 100.0);
        let tile = (u as u32).wrapping_mul(0x9e37_79b9) ^ (v as u32).wrapping_mul(0x85eb_ca6b);
        let tile = (tile.wrapping_mul(0xc2b2_ae35) >> 16) as usize;
        let radius = (u.fract() - 0.5).hypot(v.fract() - 0.5);
        let texel = 1.5 * distance / height;
        let mut color = GROUT;
        for (edge, paint) in
            [(0.44, PALETTE[tile % 4]), (0.3, GROUT), (0.17, PALETTE[tile / 4 % 5])]
        {
            let cover = ((edge - radius) / texel + 0.5).clamp(0.0, 1.0);
            color =
                [0, 1, 2].map(|channel| color[channel] + (paint[channel] - color[channel]) * cover);
        }
        texels.extend([color[0] as u8, color[1] as u8, color[2] as u8, 255]);
    }
    Picture { size, texels }
}
