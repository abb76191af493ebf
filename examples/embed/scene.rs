//! What the engine streams in, and the picture that must come of it, worked out on the CPU.

/// The width and height of every image.
pub const EDGE: u32 = 256;
pub const PALETTES: u64 = 4;
pub const PALETTE_BYTES: u64 = 4 * 256;

/// Two moving sets of rings, with a level from 0 to 255 in each texel.
pub fn texture(frame: u64) -> Vec<u32> {
    let drift = (frame % 64) as u32;
    let level = |at: u32| {
        let rings = |x: u32, y: u32| {
            let (x, y) = ((at % EDGE).abs_diff(x), (at / EDGE).abs_diff(y));
            ((36 * (x * x + y * y)).isqrt() % 254).abs_diff(127)
        };
        rings(70 + drift, 80) + rings(190, 150 - drift)
    };
    (0..EDGE * EDGE).map(level).collect()
}

pub fn color(palette: u64, level: u32) -> [u8; 4] {
    let [red, green] = [level * level / 255, 20 + level * 3 / 4].map(|channel| channel as u8);
    [red, green, 70 + 25 * palette as u8, 255]
}

/// Does what `shaders.wgsl` does.
pub struct Reference {
    heat: Vec<u32>,
    frame: u64,
}

impl Reference {
    pub fn new() -> Self {
        Self { heat: vec![0; (EDGE * EDGE) as usize], frame: 0 }
    }

    pub fn next_picture(&mut self) -> Vec<u8> {
        let mut counts = [0; 256];
        for (heat, level) in self.heat.iter_mut().zip(texture(self.frame)) {
            *heat = (*heat + level) / 2;
            counts[*heat as usize] += 1;
        }
        let palette = self.frame % PALETTES;
        self.frame += 1;
        let paint = |(at, &heat): (u32, &u32)| {
            let in_bar = EDGE - 1 - at / EDGE < counts[(at % EDGE) as usize] / 16;
            if in_bar { [255; 4] } else { color(palette, heat) }
        };
        (0..).zip(&self.heat).flat_map(paint).collect()
    }
}
