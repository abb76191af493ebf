//! The demos' plans, with estimated sizes so that they are the same on every driver.

use fenceline::passes::Kit;
use fenceline::{Device, Frame, Graph, Plan, Queue, Step, Target};

use crate::common::{Demo, Moment, declare_offscreen};
use crate::deferred::renderer::{Renderer, Switches};
use crate::filter_chain::{filter::FilterChain, pattern::tiled_plain};
use crate::galaxy::Galaxy;

fn kit() -> Kit {
    Kit::new(&Device::new().unwrap())
}

fn graph_of(demo: &impl Demo) -> Graph {
    let kit = kit();
    let mut frame = Frame::new();
    declare_offscreen(&mut frame, &kit, demo, demo.size(), Moment::steady(0)).unwrap();
    Graph::clone(&frame)
}

fn assert_snapshots(graph: &Graph) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("../../snapshots");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for (target, queues) in [(Target::one_queue(), "1-queue"), (Target::three_queues(), "3-queues")]
    {
        let text = graph.compile(&target).unwrap().text(graph);
        settings.bind(|| insta::assert_snapshot!(format!("demo-{}-{queues}", graph.name()), text));
    }
}

/// Whether one pass can run while the other does: no chain of this frame's events leads from either to the other.
fn overlap(graph: &Graph, plan: &Plan, names: [&str; 2]) -> bool {
    let find = |wanted: &dyn Fn(&Step) -> bool| {
        let position = |&queue: &Queue| Some((queue, plan.steps(queue).iter().position(wanted)?));
        Queue::ALL.iter().find_map(position).expect("the plan has the step")
    };
    let [first, second] = names.map(|name| {
        find(&|step| matches!(step, Step::Pass { pass, .. } if graph.pass_name(*pass) == name))
    });
    let follows = |later: (Queue, usize), earlier: (Queue, usize)| {
        let mut open = vec![later];
        while let Some((queue, at)) = open.pop() {
            if queue == earlier.0 && at > earlier.1 {
                return true;
            }
            for step in &plan.steps(queue)[..at] {
                if let Step::WaitEvent { event, frames_back: 0, .. } = step {
                    open.push(find(&|step| matches!(step, Step::SignalEvent { event: own, .. } if own == event)));
                }
            }
        }
        false
    };
    !follows(first, second) && !follows(second, first)
}

#[test]
fn hello() {
    let kit = kit();
    let mut frame = Frame::new();
    frame.set_name("hello");
    crate::hello::declare(&mut frame, &kit).unwrap();
    assert_snapshots(&frame);
    assert!(include_str!("../../examples/hello/main.rs").lines().count() < 60);
}

#[test]
fn filter_chain() {
    assert_snapshots(&graph_of(&FilterChain { picture: tiled_plain([960, 540]) }));
}

#[test]
fn particles() {
    let graph = graph_of(&Galaxy { stars: 150_000 });
    let plan = graph.compile(&Target::three_queues()).unwrap();
    assert!(overlap(&graph, &plan, ["simulate", "draw stars"]));
    assert_snapshots(&graph);
}

#[test]
fn deferred() {
    let graph = graph_of(&Renderer::new(Switches::default()));
    let plan = graph.compile(&Target::three_queues()).unwrap();
    assert!(overlap(&graph, &plan, ["ssao", "near shadows"]), "{}", plan.text(&graph));
    assert!(overlap(&graph, &plan, ["ssao", "far shadows"]));
    assert!(!overlap(&graph, &plan, ["ssao", "lighting"]));
    assert_snapshots(&graph);
}

#[test]
fn the_passes_of_an_effect_that_is_off_are_culled() {
    let culled = |switches: Switches| {
        let graph = graph_of(&Renderer::new(switches));
        let plan = graph.compile(&Target::three_queues()).unwrap();
        plan.culled.iter().map(|&pass| graph.pass_name(pass).to_owned()).collect::<Vec<_>>()
    };
    let all_on = Switches::default();
    let always = culled(all_on);
    for (switches, first, count) in [
        (Switches { no_shadows: true, ..all_on }, "near shadows", 2),
        (Switches { no_ssao: true, ..all_on }, "ssao", 2),
        (Switches { no_reflections: true, ..all_on }, "clear white", 9),
        (Switches { no_shafts: true, ..all_on }, "light shafts", 3),
        (Switches { no_taa: true, ..all_on }, "motion vectors", 1),
        (Switches { no_bloom: true, ..all_on }, "bloom shrink 1", 12),
        (Switches { no_auto_exposure: true, ..all_on }, "fill histogram", 2),
    ] {
        let mut more = culled(switches);
        more.retain(|name| !always.contains(name));
        assert_eq!((more[0].as_str(), more.len()), (first, count), "{more:?}");
    }
}
