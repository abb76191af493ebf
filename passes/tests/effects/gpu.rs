//! Running one frame and reading its results.

use fenceline_graph::{Buffer, Format, Image, ImageDesc, Queue};
use fenceline_passes::{Kit, read_back_buffer, read_back_image, upload_image};
use fenceline_vulkan::{Device, Executor, Frame};

use crate::plane::Plane;

pub const HALF: Format = Format::R16G16B16A16_SFLOAT;
pub const SINGLE: Format = Format::R32G32B32A32_SFLOAT;

pub struct Gpu {
    pub device: Device,
    pub executor: Executor,
    /// It asks for the compute queue.
    pub kit: Kit,
}

impl Gpu {
    pub fn new() -> Self {
        let device = Device::new().unwrap();
        let (executor, kit) =
            (Executor::new(&device).unwrap(), Kit::new(&device).on(Queue::Compute));
        Self { device, executor, kit }
    }

    /// Runs a frame, and returns the first mip of each image that `declare` returns.
    pub fn planes(
        &mut self,
        declare: impl FnOnce(&mut Frame<'_>, &Kit) -> Vec<(Image, u32)>,
    ) -> Vec<Plane> {
        let mut frame = self.executor.frame();
        let mut reads = Vec::new();
        for (image, mip) in declare(&mut frame, &self.kit) {
            let desc = *frame.image_desc(image).unwrap();
            let texels = read_back_image(&mut frame, &self.kit.on(Queue::Transfer), image.mip(mip));
            reads.push((desc.format, desc.mip_size(mip), texels.unwrap()));
        }
        let done = self.executor.submit(frame).unwrap();
        let read = |(format, [width, height, _], texels): (Format, [u32; 3], Buffer)| {
            Plane::unpack(format, [width, height], self.executor.read(done, texels).unwrap())
        };
        reads.into_iter().map(read).collect()
    }

    pub fn plane(&mut self, declare: impl FnOnce(&mut Frame<'_>, &Kit) -> Image) -> Plane {
        self.planes(|frame, kit| vec![(declare(frame, kit), 0)]).remove(0)
    }

    pub fn bytes(&mut self, declare: impl FnOnce(&mut Frame<'_>, &Kit) -> Buffer) -> Vec<u8> {
        self.read(|frame, kit| {
            let buffer = declare(frame, kit);
            read_back_buffer(frame, &kit.on(Queue::Transfer), buffer).unwrap()
        })
    }

    /// Runs a frame, and reads the readback buffer that `declare` returns.
    pub fn read(&mut self, declare: impl FnOnce(&mut Frame<'_>, &Kit) -> Buffer) -> Vec<u8> {
        let mut frame = self.executor.frame();
        let readback = declare(&mut frame, &self.kit);
        let done = self.executor.submit(frame).unwrap();
        self.executor.read(done, readback).unwrap().to_vec()
    }
}

/// Runs a test that fails on any validation error or leak.
pub fn with_gpu(test: impl Fn(&mut Gpu)) {
    fenceline_lab::test(|| test(&mut Gpu::new()));
}

pub fn upload(frame: &mut Frame<'_>, kit: &Kit, plane: &Plane, format: Format) -> Image {
    let image = frame.image("input", ImageDesc::new(format, plane.size));
    upload_image(frame, &kit.on(Queue::Transfer), &plane.pack(format), image).unwrap()
}
