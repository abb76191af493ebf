//! What a file means, however it is spelled or encoded.

use fenceline_graph::*;

use crate::samples::{assert_same, every_step, load};

#[test]
fn each_key_means_what_the_api_declares() {
    let mut graph = Graph::new();
    graph.set_name("every step");
    let sky = graph.image("sky", ImageDesc::cube(Format::R8G8B8A8_UNORM, 64).life(Life::Imported));
    let mut image =
        |name, format, life| graph.image(name, ImageDesc::new(format, [64, 64]).life(life));
    let trail = image("trail", Format::R32_UINT, Life::History);
    let photo = image("photo", Format::R8G8B8A8_UNORM, Life::Readback);
    let window = image("window", Format::B8G8R8A8_UNORM, Life::Swapchain);
    let sparks = graph.buffer("sparks", 1024);
    let (streamed, input) = (graph.shared_event("streamed"), graph.shared_event("input"));
    graph.arrives_after(sky, State::new(Access::CopyDst, Queue::Transfer), streamed, 7);
    graph.leaves(sky, State::new(Access::Sampled, Queue::Graphics).in_stages(Stages::FRAGMENT));
    let simulate = graph.compute("simulate").on(Queue::Compute).cost(12.5).wait(input, 1);
    let simulate = simulate.overwrite(sparks.bytes(256, 512)).handle();
    graph
        .graphics("draw")
        .vertices(sparks.bytes(256, 256))
        .uses(
            Use::new(sky.layers(2, 3), Access::Sampled)
                .in_stages(Stages::VERTEX | Stages::FRAGMENT),
        )
        .sample(trail.previous())
        .clear_color(trail, ClearValue::Uint([1, 2, 3, 4]))
        .clear_color(photo.viewed_as(Format::R8G8B8A8_SRGB), [0.0, 0.5, 0.0, 1.0]);
    graph
        .graphics("show")
        .after(simulate)
        .signal(input, 1)
        .signal(input, 2)
        .sample(photo)
        .color(window);
    assert_same(&every_step(), &graph);
}

const PLAIN: &str = r#"name = "flou été 影"
[[image]]
name = "a"
format = "R8_UNORM"
size = [8, 1024]
[[buffer]]
name = "b"
size = 256
[[pass]]
name = "p"
kind = "ray_tracing"
uses = [{ resource = "a", as = "storage_write" }, { resource = "b", as = "uniform" }]
"#;

#[test]
fn other_spellings_are_the_same_graph() {
    let spellings = [
        // Letter case, spaces, hyphens, Vulkan's prefix, and numbers as other programs write them.
        r#"NAME = "flou été 影"
           Image = [{ Name = "a", Format = " vk_format_r8_unorm ", Size = [8.0, 1_024, 1], Life = "Transient" }]
           buffer = [{ name = "b", size = 0x100 }]
           [[PASS]]
           name = 'p'
           kind = "Ray-Tracing "
           uses = [{ resource = "a", AS = "STORAGE WRITE" }, { "resource" = "b", as = "uniform" }]"#,
        // Passes before resources, buffers before images, uses as tables, and a list of one as its item.
        r#"name = "flou \u00e9t\u00e9 影" # a comment [
           version = 1
           buffer.name = "b"
           buffer.size = 256
           [[pass]]
           name = "p"
           kind = "ray_tracing"
           [[pass.uses]]
           resource = "a"
           as = "storage_write"
           [[pass.uses]]
           resource = "b"
           as = "uniform"
           [image]
           name = "a"
           format = "R8_UNORM"
           size = [
             8, # width
             1024,
           ]"#,
        r#"{"pass": [{"n\u0061me": "p", "kind": "ray_tracing", "queue": null, "keep": false, "after": [],
                      "uses": [{"resource": "a", "as": "storage_write"}, {"resource": "b", "as": "uniform"}]}],
            "buffer": [{"name": "b", "size": 2.56e2}], "name": "flou été \u5f71",
            "image": [{"name": "a", "format": "R8_UNORM", "size": [8, 1024]}]}"#,
    ];
    for text in spellings {
        assert_same(&load(text), &load(PLAIN));
    }
}

#[test]
fn every_unicode_encoding_and_line_ending_is_read() {
    let encoders: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        |text| text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
    ];
    let wanted = load(PLAIN);
    for text in [PLAIN.to_owned(), wanted.to_json().unwrap()] {
        let line = text.lines().position(|line| line.contains("ray_tracing")).unwrap() + 1;
        for encode in encoders {
            for (mark, ending) in [("", "\n"), ("\u{feff}", "\r\n"), ("", "\r"), ("\u{feff}", "\n")]
            {
                let text = format!("{mark}{}", text.replace('\n', ending));
                assert_same(FrameFile::parse("test", encode(&text)).unwrap().graph(), &wanted);
                let faulty = FrameFile::parse("test", encode(&text.replace("ray_tracing", "rays")));
                assert_eq!(faulty.unwrap_err().line(), Some(line));
            }
        }
    }
}

#[test]
fn names_may_repeat_until_something_refers_to_them() {
    let graph = load(
        r#"buffer = [{ name = "b", size = 4 }, { name = "b", id = "second", size = 8 }]
           pass = [
             { name = "p", kind = "compute", after = "last" },
             { name = "p", kind = "compute", uses = [{ resource = "second", as = "uniform" }] },
             { name = "p", id = "last", kind = "compute" },
           ]"#,
    );
    assert_eq!(graph.uses()[0].resource, ResourceId(1));
    assert_eq!(graph.resource_name(ResourceId(1)), "b");
    assert_eq!(graph.edges(), [(PassId(2), PassId(0))]);
}

#[test]
fn a_hundred_thousand_passes_load_and_the_last_knows_its_line() {
    let pass = |index| format!("[[pass]]\nname = \"p{index}\"\nkind = \"compute\"\n");
    let frame = FrameFile::parse("test", (0..100_000).map(pass).collect::<String>()).unwrap();
    assert_eq!(frame.graph().pass_name(PassId(99_999)), "p99999");
    assert_eq!(frame.line_of(PassId(99_999)), Some(299_998));
}
