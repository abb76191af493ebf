//! The smallest whole program: a glowing ring, saved as a PNG. It needs `fenceline` and `png`.

use fenceline::passes::{Bloom, Kit, Program, ToneMap, bloom, tone_map};
use fenceline::{Device, Executor, Format, Frame, Image, ImageDesc, Life, Queue};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SIZE: [u32; 2] = [512, 512];
const RING: &str = "@fragment fn ring(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let point = pixel.xy - 256.0;
    let hue = 1.0 + cos(atan2(point.y, point.x) + vec3f(0.0, 2.1, 4.2));
    return vec4f(2.0 * hue * hue * saturate(5.0 - abs(length(point) - 150.0)), 1.0);
}";

/// Declares the passes and what they use. Fenceline works out all the synchronization.
pub fn declare<'a>(frame: &mut Frame<'a>, kit: &'a Kit) -> Result<Image> {
    let scene = frame.image("scene", ImageDesc::new(Format::R16G16B16A16_SFLOAT, SIZE));
    frame.graphics("ring").overwrite_color(scene).record(|pass| {
        // SAFETY: the shader uses no resource, and writes floats to a float attachment.
        unsafe { kit.draw(pass, &Program::fullscreen(RING, "ring"), &[], &[], 3) }
    });
    let glowing = bloom(frame, &kit.on(Queue::Compute), scene, Bloom::new().strength(0.4))?;
    let picture = ImageDesc::new(Format::R8G8B8A8_SRGB, SIZE).life(Life::Readback);
    let picture = frame.image("picture", picture);
    Ok(tone_map(frame, kit, glowing, picture, ToneMap::new())?)
}

fn main() -> Result<()> {
    let (mut frames, mut out) = (1, String::from("hello.png"));
    let mut arguments = std::env::args().skip(1);
    while let Some(name) = arguments.next() {
        match (name.as_str(), arguments.next()) {
            ("--frames", Some(count)) => frames = count.parse().unwrap_or(0),
            ("--out", Some(path)) => out = path,
            _ => return Err("usage: hello [--frames N] [--out FILE.png]".into()),
        }
    }
    let device = Device::new()?;
    let (kit, mut executor) = (Kit::new(&device), Executor::new(&device)?);
    let mut frame = executor.frame();
    let picture = declare(&mut frame, &kit)?;
    let mut done = Err("--frames needs a number from 1");
    for _ in 0..frames {
        done = Ok(executor.execute(&mut frame)?);
    }
    let texels = executor.read(done?, picture)?;

    let file = std::fs::File::create(&out).map_err(|error| format!("{out}: {error}"))?;
    let mut encoder = png::Encoder::new(file, SIZE[0], SIZE[1]);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header()?.write_image_data(texels)?;
    println!("The picture is in {out}");
    Ok(())
}
