//! Plans of the basic shapes, as text.

use crate::support::*;

#[track_caller]
fn assert_plan(name: &str, mut graph: Graph, target: &Target) {
    graph.set_name(name);
    let text = compile(&graph, target).text(&graph);
    insta::with_settings!({ snapshot_path => "../../../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

#[test]
fn fan_out() {
    let mut graph = Graph::new();
    let particles = graph.buffer("particles", 4096);
    graph.compute("simulate").on(Queue::Compute).overwrite(particles);
    graph.graphics("draw").vertices(particles).keep();
    graph.graphics("shadow").vertices(particles).keep();
    graph.transfer("save").on(Queue::Transfer).copy_from(particles).keep();
    assert_plan("fan-out", graph, &THREE);
}

#[test]
fn fan_in() {
    let mut graph = Graph::new();
    let [mesh, arguments, constants] =
        ["mesh", "arguments", "constants"].map(|name| graph.buffer(name, 4096));
    graph.transfer("stream").on(Queue::Transfer).copy_over(mesh);
    graph.compute("cull").on(Queue::Compute).overwrite(arguments);
    graph.transfer("update").copy_over(constants);
    graph.graphics("draw").vertices(mesh).indirect(arguments).uniform(constants).keep();
    assert_plan("fan-in", graph, &THREE);
}

#[test]
fn implied_wait() {
    let mut graph = Graph::new();
    let (mesh, lights) = (graph.buffer("mesh", 4096), graph.buffer("lights", 4096));
    graph.transfer("stream").on(Queue::Transfer).copy_over(mesh);
    graph.compute("bake").on(Queue::Compute).read(mesh).overwrite(lights);
    graph
        .graphics("draw")
        .vertices(mesh)
        .uses(Use::new(lights, Access::StorageRead).in_stages(Stages::FRAGMENT))
        .keep();
    assert_plan("implied-wait", graph, &THREE);
}

#[test]
fn fence_reuse() {
    let mut graph = Graph::new();
    let state = graph.buffer("state", IMPORTED);
    for name in ["predict", "collide", "solve", "integrate"] {
        graph.compute(name).modify(state);
    }
    assert_plan("fence-reuse", graph, &ONE);
}

#[test]
fn mip_chain() {
    let mut graph = Graph::new();
    let image = graph.image("pyramid", RGBA.mips(4));
    graph.graphics("draw").clear_color(image, [0.0; 4]);
    for mip in 1..4 {
        graph
            .compute(&format!("reduce {mip}"))
            .sample(image.mip(mip - 1))
            .overwrite(image.mip(mip));
    }
    graph.graphics("read").uses(sampled_in(image, Stages::FRAGMENT)).keep();
    assert_plan("mip-chain", graph, &ONE);
}

#[test]
fn ownership_transfer() {
    let mut graph = Graph::new();
    let atlas = graph.image("atlas", RGBA.life(Life::Imported));
    graph.transfer("add glyphs").on(Queue::Transfer).copy_into(atlas);
    graph.graphics("text").uses(sampled_in(atlas, Stages::FRAGMENT)).keep();
    assert_plan("ownership-transfer", graph, &THREE);
}

#[test]
fn history() {
    let mut graph = Graph::new();
    let (scene, history) =
        (graph.image("scene", RGBA), graph.image("accumulated", RGBA.life(Life::History)));
    let window = graph.image("window", RGBA.life(Life::Swapchain));
    graph.graphics("draw").clear_color(scene, [0.0; 4]);
    graph.compute("accumulate").sample(scene).sample(history.previous()).overwrite(history);
    graph.graphics("show").uses(sampled_in(history, Stages::FRAGMENT)).overwrite_color(window);
    assert_plan("history", graph, &ONE);
}
