//! What would be undefined behaviour on the device is an error, and declares nothing.

use ash::vk;
use fenceline_graph::{Format, Graph, ImageDesc};
use fenceline_passes::ErrorKind::{BadResource, BadSetting, Unsupported};
use fenceline_passes::*;

use crate::gpu::{HALF, with_gpu};

#[test]
fn bad_input_is_refused_with_its_name_and_a_remedy() {
    with_gpu(|gpu| {
        let (frame, kit) = (&mut gpu.executor.frame(), &gpu.kit);
        let desc = ImageDesc::new(HALF, [8, 6]);
        let mut of_format = |name, format| frame.image(name, ImageDesc::new(format, [8, 6]));
        let (plain, ids) = (of_format("plain", HALF), of_format("ids", Format::R32_UINT));
        let depth = of_format("depth", Format::D32_SFLOAT_S8_UINT);
        let (z, z2) = (of_format("z", Format::D32_SFLOAT), of_format("z2", Format::D32_SFLOAT));
        let blocks =
            frame.image("blocks", ImageDesc::new(Format::BC1_RGB_UNORM_BLOCK, [8, 6]).mips(2));
        let small = frame.image("small", ImageDesc::new(HALF, [4, 6]));
        let empty = frame.image("empty", ImageDesc::new(HALF, [0, 6]));
        let (layered, samples) =
            (frame.image("layered", desc.layers(2)), frame.image("samples", desc.samples(4)));
        let volume = frame.image("volume", ImageDesc::volume(HALF, [8, 6, 2]));
        let endless = frame.image("endless", desc.mips(2).layers(u32::MAX));
        let foreign = Graph::new().image("foreign", desc);
        let buffer = frame.buffer("buffer", 10);
        let integers = plain.viewed_as(Format::R32G32_UINT);
        let (linear, exposure) = (vk::Filter::LINEAR, AutoExposure::new(0.1));
        let declared = frame.resources().len();

        macro_rules! refuse {
            ($($effect:ident($($argument:expr),*) => $kind:ident, $text:literal;)*) => {$(
                let error = $effect(frame, kit, $($argument),*).unwrap_err();
                let message = error.to_string();
                assert!(message.starts_with(stringify!($effect)) && message.contains($text), "{message}");
                assert!(error.kind() == $kind && message.contains("; "), "{error:?}");
            )*};
        }
        refuse! {
            blur(foreign, 1.0) => BadResource, "another graph";
            blur(ids, 1.0) => BadResource, "\"ids\": it holds integers";
            blur(integers, 1.0) => BadResource, "\"plain\": it holds integers";
            blur(layered, 1.0) => BadResource, "has 2 layers";
            blur(samples, 1.0) => BadResource, "multisampled";
            blur(volume, 1.0) => BadResource, "3D";
            blur(empty, 1.0) => BadResource, "a size of [0, 6, 1]";
            blur(plain.mip(3), 1.0) => BadResource, "mip 3";
            blur(plain.mips(0, 0), 1.0) => BadResource, "not empty";
            blur(plain, f32::NAN) => BadSetting, "sigma is NaN";
            generate_mips(endless) => BadResource, "more passes";
            generate_mips(blocks) => Unsupported, "BC1_RGB_UNORM_BLOCK";
            bloom(plain, Bloom::new().levels(0)) => BadSetting, "levels is 0";
            ssao(z, small, Ssao::new([[1.0; 4]; 4])) => BadResource, "\"small\": its size";
            ssao(z, plain, Ssao::new([[1.0; 4]; 4])) => BadSetting, "not a perspective";
            taa("taa", plain, small, Taa::new()) => BadResource, "\"small\": its size";
            auto_exposure("exposure", buffer, exposure) => BadResource, "10 bytes";
            tone_map(plain, small, ToneMap::new()) => BadResource, "its size";
            tone_map(plain, plain, ToneMap::new()) => BadResource, "its own source";
            tone_map(plain, z, ToneMap::new()) => Unsupported, "D32_SFLOAT";
            upload_image(&[0; 383], plain) => BadResource, "384 bytes, but got 383";
            upload_image(&[0x7f; 192], z) => BadResource, "outside 0 to 1";
            upload_buffer(&[0; 11], buffer) => BadResource, "10 bytes, but got 11";
            read_back_image(depth) => BadResource, "both depth and stencil";
            read_back_buffer(buffer.bytes(4, u64::MAX)) => BadResource, "bytes 0..10";
            read_back_buffer(buffer.bytes(4, 0)) => BadResource, "not empty";
            clear_image(ids, [0.0; 4]) => BadResource, "R32_UINT cannot be cleared";
            clear_image(blocks, [0.0; 4]) => BadResource, "uncompressed";
            clear_image(z, 2.0) => BadSetting, "depth is 2.0";
            fill_buffer(buffer, 0) => BadResource, "multiples of 4";
            copy_buffer(buffer.bytes(0, 6), buffer.bytes(4, 6)) => BadResource, "overlaps";
            copy_buffer(buffer.bytes(0, 2), buffer.bytes(4, 6)) => BadResource, "has 6 bytes";
            copy_image(plain, ids) => BadResource, "use `blit`";
            copy_image(plain, layered) => BadResource, "layers";
            copy_image(ids, z) => BadResource, "aspects";
            blit(plain, ids, linear) => BadResource, "cannot convert";
            blit(z, z2, linear) => BadSetting, "LINEAR";
            blit(plain, blocks, linear) => Unsupported, "blit to";
        }
        assert_eq!((frame.passes().len(), frame.resources().len()), (0, declared));
    });
}
