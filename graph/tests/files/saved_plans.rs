//! Plans as JSON, and back.

use std::collections::BTreeSet;

use fenceline_graph::*;
use serde_json::{Value, json};

use crate::samples::{self, every_step, load};

#[test]
fn a_plan_comes_back_equal_against_its_saved_graph() {
    let mut odd = Target::three_queues().with_queue(Queue::Compute, 0);
    (odd.coarse_transfers, odd.separate_depth_stencil) = (true, false);
    (odd.buffer_image_granularity, odd.max_allocation, odd.event_price) = (1024, 1 << 26, 0.1);
    let mut ops = BTreeSet::new();
    for graph in samples::all() {
        let saved = load(&graph.to_toml().unwrap());
        for target in [Target::one_queue(), Target::three_queues(), odd] {
            for schedule in [Schedule::FewestStops, Schedule::Serial] {
                let plan = graph.compile_with(&target, &Options::new().schedule(schedule)).unwrap();
                assert_eq!(Plan::parse("plan.json", plan.json(&graph), &saved).unwrap(), plan);
                ops.extend(plan.queues.iter().flat_map(|queue| &queue.steps).map(Step::op));
            }
        }
    }
    assert_eq!(ops.len(), 11, "a kind of step was not tried: {ops:?}");
}

#[test]
fn the_json_has_the_documented_keys() {
    let graph = load(
        r#"buffer = [{ name = "x", size = 512 }]
           pass = [
             { name = "dead", kind = "compute" },
             { name = "write", kind = "compute", queue = "compute", uses = [{ resource = "x", as = "storage_write" }] },
             { name = "read", kind = "compute", keep = true, uses = [{ resource = "x", as = "storage_read" }] },
           ]"#,
    );
    let plan: Value =
        serde_json::from_str(&graph.compile(&Target::two_queues()).unwrap().json(&graph)).unwrap();
    assert_eq!((&plan["version"], &plan["culled"]), (&json!(1), &json!([0])));
    let (graphics, compute) = (&plan["queues"][0], &plan["queues"][1]);
    assert_eq!((&graphics["kind"], &compute["kind"]), (&json!("graphics"), &json!("compute")));
    let (graphics, compute) = (&graphics["steps"], &compute["steps"]);
    assert_eq!(graphics[1], json!({ "op": "pass", "pass": 2, "name": "read" }));
    for (wait, signal, previous_frame) in
        [(&graphics[0], &compute[2], Value::Null), (&compute[0], &graphics[2], json!(true))]
    {
        assert_eq!((&wait["op"], &signal["op"]), (&json!("wait_event"), &json!("signal_event")));
        assert_eq!((&wait["event"], &wait["previous_frame"]), (&signal["event"], &previous_frame));
    }
    for key in ["bytes", "unaliased_bytes", "peak_live_bytes"] {
        assert_eq!(plan["memory"][key], 512);
    }
    let placement =
        json!({ "resource": "x", "resource_index": 0, "heap": 0, "offset": 0, "size": 512 });
    assert_eq!(plan["memory"]["placements"], json!([placement]));
}

#[test]
fn a_plan_of_another_graph_or_with_a_stray_number_is_refused() {
    use FileErrorKind::*;
    let graph = every_step();
    let json = graph.compile(&Target::three_queues()).unwrap().json(&graph);
    let cases = [
        (
            "\"name\": \"draw\" }",
            "\"name\": \"other\" }",
            OtherGraph,
            "pass 1 is \"other\" in the plan and \"draw\" in the graph",
        ),
        (
            "\"name\": \"draw\", \"uses\": [",
            "\"name\": \"draw\", \"uses\": [{}, ",
            OtherGraph,
            "uses is 6 in the plan and 5",
        ),
        ("\"pass\": 1,", "\"pass\": 3,", UnknownName, "there is no pass 3"),
        ("\"fence\": 0", "\"fence\": 70", UnknownName, "there is no fence 70"),
        ("\"heap\": 0", "\"heap\": 1", UnknownName, "there is no heap 1"),
        ("\"events\": ", "\"events\": 40000000", BadValue, "the number that the steps use"),
        ("\"op\": \"present\"", "\"op\": \"presnet\"", BadValue, "did you mean \"present\"?"),
        ("\"version\": 1", "\"version\": 2", Version, "update Fenceline"),
    ];
    for (old, new, kind, message) in cases {
        let error = Plan::parse("plan.json", json.replacen(old, new, 1), &graph).unwrap_err();
        let line = json.lines().position(|line| line.contains(old)).unwrap() + 1;
        assert_eq!((error.kind(), error.line()), (&kind, Some(line)), "{error}");
        assert!(error.to_string().contains(message), "{error}");
    }
    let error = Plan::parse("plan.json", graph.to_json().unwrap(), &graph).unwrap_err();
    assert!(error.to_string().contains("this is a frame file"), "{error}");
    assert!(
        FrameFile::parse("frame.json", json)
            .unwrap_err()
            .to_string()
            .contains("this is a saved plan")
    );
}
