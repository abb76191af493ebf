use fenceline_graph::{Format, ImageDesc};
use fenceline_lab::{Fault, Injection};
use fenceline_passes::{
    Binding, Bloom, Kit, Program, Sampler, ToneMap, bloom, clear_image, tone_map,
};
use fenceline_vulkan::{Device, Frame};

use crate::gpu::{Gpu, HALF, with_gpu};

const WGSL: &str = "
    var<immediate> factor: u32;
    @group(0) @binding(7) var<storage, read_write> output: array<u32, 4>;
    @group(0) @binding(2) var<uniform> input: vec4u;
    @group(0) @binding(0) var unused: sampler;
    @compute @workgroup_size(2)
    fn scale(@builtin(global_invocation_id) id: vec3u) { output[id.x] = input[id.x] * factor; }";
const SCALE: Program = Program::compute(WGSL, "scale");

fn post_process(frame: &mut Frame<'_>, kit: &Kit) {
    let scene = frame.image("scene", ImageDesc::new(HALF, [5, 3]));
    let screen =
        ImageDesc::new(Format::R8G8B8A8_SRGB, [5, 3]).life(fenceline_graph::Life::Readback);
    let screen = frame.image("screen", screen);
    clear_image(frame, kit, scene, [1.0; 4]).unwrap();
    let glowing = bloom(frame, kit, scene, Bloom::new().levels(1)).unwrap();
    tone_map(frame, kit, glowing, screen, ToneMap::new()).unwrap();
}

#[test]
fn a_program_gets_the_bindings_that_it_uses_in_ascending_order() {
    with_gpu(|gpu| {
        let found = gpu.bytes(|frame, kit| {
            let input = frame.upload("input", bytemuck::bytes_of(&[1u32, 2, 3, 4]));
            let (output, kit) = (frame.buffer("output", 16), kit.clone());
            frame.compute("scale").uniform(input).overwrite(output).record(move |pass| {
                // SAFETY: three invocations round up to two workgroups, and there are four elements.
                unsafe {
                    kit.dispatch(
                        pass,
                        &SCALE,
                        &[input.into(), output.into()],
                        &5u32.to_ne_bytes(),
                        [3, 1],
                    )
                }
            });
            output
        });
        assert_eq!(found, bytemuck::bytes_of(&[5u32, 10, 15, 20]));
    });
}

#[test]
fn a_program_that_does_not_match_its_call_fails_its_pass() {
    with_gpu(|gpu| {
        let other = Kit::new(&Device::new().unwrap());
        let broken = Program::compute("fn main() {\n let a = b; }", "main");
        type Choose = fn(Binding, Binding, Binding) -> Vec<Binding>;
        let right: Choose = |input, output, _| vec![input, output];
        let cases: [(&Kit, Program, Choose, usize, &str); 8] = [
            (&gpu.kit, broken, right, 4, "let a = b"),
            (
                &gpu.kit,
                Program::compute(WGSL, "absent"),
                right,
                4,
                "no Compute entry point \"absent\"",
            ),
            (&gpu.kit, Program::fullscreen(WGSL, "scale"), right, 4, "declare an attachment"),
            (&gpu.kit, SCALE, |input, _, _| vec![input], 4, "[\"input\", \"output\"]"),
            (
                &gpu.kit,
                SCALE,
                |input, _, _| vec![input, Sampler::Linear.into()],
                4,
                "\"output\" is a STORAGE_BUFFER",
            ),
            (&gpu.kit, SCALE, |input, _, short| vec![input, short], 4, "got 8 bytes"),
            (&gpu.kit, SCALE, right, 8, "8 bytes of constants; give 4"),
            (&other, SCALE, right, 4, "another device"),
        ];
        for (kit, program, choose, constant_bytes, expected) in cases {
            let mut frame = gpu.executor.frame();
            let (input, output) = (frame.upload("input", &[0; 16]), frame.buffer("output", 16));
            let bindings = choose(input.into(), output.into(), output.bytes(0, 8).into());
            frame.compute("culprit").uniform(input).overwrite(output).keep().record(move |pass| {
                // SAFETY: each case is one that `dispatch` documents as an error.
                unsafe {
                    kit.dispatch(pass, &program, &bindings, &[0; 8][..constant_bytes], [4, 1])
                }
            });
            let message = gpu.executor.submit(frame).unwrap_err().to_string();
            assert!(message.contains("culprit") && message.contains(expected), "{message}");
        }
    });
}

#[test]
fn a_kit_can_be_dropped_while_its_frame_is_in_flight() {
    with_gpu(|gpu| {
        let pipelines = || fenceline_lab::census().get("live.VkPipeline");
        let mut frame = gpu.executor.frame();
        post_process(&mut frame, &Kit::new(&gpu.device));
        gpu.executor.submit(frame).unwrap();
        assert_eq!(pipelines(), 3);
        for _ in 0..4 {
            let frame = gpu.executor.frame();
            gpu.executor.submit(frame).unwrap();
        }
        assert_eq!(pipelines(), 0);
    });
}

#[test]
fn steady_frames_create_nothing() {
    with_gpu(|gpu| {
        let mut run = |frames: u32| {
            for _ in 0..frames {
                let mut frame = gpu.executor.frame();
                post_process(&mut frame, &gpu.kit);
                let done = gpu.executor.submit(frame).unwrap();
                gpu.executor.wait(done).unwrap();
            }
            fenceline_lab::census().live()
        };
        assert_eq!(run(30), run(70));
    });
}

#[test]
fn running_out_of_memory_leaks_nothing_and_the_next_frame_runs() {
    fenceline_lab::test(|| {
        let Gpu { device, mut executor, .. } = Gpu::new();
        for command in [
            "vkCreateDescriptorSetLayout",
            "vkCreatePipelineLayout",
            "vkCreateShaderModule",
            "vkCreateComputePipelines",
            "vkCreateGraphicsPipelines",
            "vkCreateSampler",
            "vkCreateDescriptorPool",
            "vkAllocateDescriptorSets",
        ] {
            let kit = Kit::new(&device);
            let mut run = || {
                let mut frame = executor.frame();
                post_process(&mut frame, &kit);
                executor.submit(frame)
            };
            fenceline_lab::inject(Injection::new(Fault::OutOfMemory, 0).only(command));
            assert!(run().is_err() && fenceline_lab::disarm().is_some(), "{command}");
            run().unwrap();
        }
    });
}
