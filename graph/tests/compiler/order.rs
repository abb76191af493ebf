//! Which writes a use sees, and which passes run.

use crate::support::*;

fn sequence(graph: &Graph) -> Vec<&str> {
    compile(graph, &THREE);
    graph.sequence().unwrap().into_iter().map(|pass| graph.pass_name(pass)).collect()
}

fn any_order() -> Graph {
    let mut graph = Graph::new();
    graph.set_order(Order::Any);
    graph
}

#[test]
fn any_order_goes_from_discard_through_modifiers_to_readers() {
    let mut graph = any_order();
    let (x, late) = (graph.buffer("x", 64), graph.buffer("late", 64));
    graph.compute("read").read(x).keep();
    graph.compute("first").modify(x).read(late);
    graph.compute("second").modify(x);
    graph.compute("create").overwrite(x);
    graph.compute("late").overwrite(late);
    assert_eq!(sequence(&graph), ["create", "late", "first", "second", "read"]);
}

#[test]
fn edges_reorder_modifiers_even_through_other_passes() {
    let mut graph = any_order();
    let x = graph.buffer("x", IMPORTED);
    let ui = graph.compute("ui").modify(x).handle();
    let scene = graph.compute("scene").modify(x).handle();
    let marker = graph.compute("marker").after(scene).handle();
    graph.add_edge(marker, ui);
    assert_eq!(sequence(&graph), ["scene", "marker", "ui"]);
}

#[test]
fn an_edge_may_name_a_later_pass() {
    let mut graph = Graph::new();
    let x = graph.buffer("x", IMPORTED);
    let read = graph.compute("read").read(x).keep().handle();
    graph.compute("write").write(x);
    let early = graph.compute("early").keep().handle();
    graph.add_edge(early, read);
    assert_eq!(sequence(&graph), ["early", "read", "write"]);
}

#[test]
fn only_passes_that_matter_run() {
    let mut graph = Graph::new();
    let event = graph.shared_event("done");
    let (x, y, output) =
        (graph.buffer("x", 64), graph.buffer("y", 64), graph.buffer("output", IMPORTED));
    graph.compute("overwritten").overwrite(x.bytes(0, 32));
    graph.compute("kept half").overwrite(x.bytes(32, 32));
    graph.compute("new half").overwrite(x.bytes(0, 32));
    graph.compute("feeds the dead").overwrite(y);
    graph.compute("dead").read(y).read(output).wait(event, 1);
    graph.compute("output").read(x).write(output);
    graph.compute("signal").signal(event, 1);
    graph.compute("keep").keep();
    let plan = compile(&graph, &ONE);
    assert_eq!(
        plan.culled.iter().map(|&pass| graph.pass_name(pass)).collect::<Vec<_>>(),
        ["overwritten", "feeds the dead", "dead"]
    );
    assert_eq!(count(&plan, "wait_shared"), 0);
}

#[test]
fn a_read_may_cover_more_than_was_written_and_see_its_own_passs_overwrite() {
    let mut graph = Graph::new();
    let (x, scratch) = (graph.buffer("x", 65536), graph.buffer("scratch", 64));
    graph.transfer("write").copy_into(x.bytes(0, 52));
    graph.compute("read").read(x).copy_over(scratch).read(scratch).keep();
    assert_eq!(pass_names(&graph, &compile(&graph, &ONE), Queue::Graphics), ["write", "read"]);
}

#[test]
fn structure_leaves_out_names_and_values() {
    let declare = |name: &str, clear: f32, value: u64, width: u32| {
        let mut graph = Graph::new();
        let (image, event) = (
            graph.image(name, ImageDesc::new(Format::R8_UNORM, [width, 4])),
            graph.shared_event(name),
        );
        graph.graphics(name).clear_color(image, [clear; 4]).signal(event, value);
        graph
    };
    let (first, second) = (declare("a", 0.0, 1, 4), declare("b", 1.0, 2, 4));
    assert!(first.same_structure(&second) && compile(&first, &ONE) == compile(&second, &ONE));
    assert!(!first.same_structure(&declare("a", 0.0, 1, 8)));
}
