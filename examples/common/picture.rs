//! Pictures on the host, and their PNG files.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use png::{ColorType, Transformations};

use super::Result;

/// The longest edge that is loaded. A small file can claim any size.
const MAX_EDGE: u32 = 16384;

/// Rows of 8-bit sRGB colours with alpha, from the top.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    pub size: [u32; 2],
    pub texels: Vec<u8>,
}

impl Picture {
    /// Loads a PNG of any colour type and bit depth.
    pub fn load(path: &Path) -> Result<Self> {
        Self::decode(path)
            .map_err(|error| format!("cannot read {} as a PNG: {error}", path.display()).into())
    }

    fn decode(path: &Path) -> Result<Self> {
        let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
        decoder.set_transformations(Transformations::ALPHA | Transformations::STRIP_16);
        let mut reader = decoder.read_info()?;
        let (width, height) = reader.info().size();
        if width.max(height) > MAX_EDGE {
            return Err(
                format!("it is {width}x{height}; scale it to at most {MAX_EDGE} a side").into()
            );
        }
        let mut bytes = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
        let frame = reader.next_frame(&mut bytes)?;
        bytes.truncate(frame.buffer_size());
        if frame.color_type == ColorType::GrayscaleAlpha {
            let pairs = bytes.as_chunks().0.iter();
            bytes = pairs.flat_map(|&[gray, alpha]| [gray, gray, gray, alpha]).collect();
        }
        Ok(Self { size: [frame.width, frame.height], texels: bytes })
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0], self.size[1]);
        encoder.set_color(ColorType::Rgba);
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.texels)?;
        writer.finish()?;
        std::fs::write(path, bytes)
            .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
    }
}
