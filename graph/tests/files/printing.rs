//! Plans for people.

use fenceline_graph::*;

use crate::samples::{AWKWARD_NAMES, awkward, every_step, load};

fn plan_of(graph: &Graph) -> Plan {
    graph.compile(&Target::three_queues()).unwrap()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

/// Two passes on one queue, one on another, and one that is culled.
const SMALL: &str = r#"
image = [{ name = "t", format = "R8_UNORM", size = [32, 32], mips = 2 }]
buffer = [{ name = "b", size = 2048, life = "imported" }, { name = "spare", size = 4 }]
pass = [
  { name = "fill", kind = "transfer", queue = "transfer", cost = 30, uses = [{ resource = "b", as = "copy_dst", discard = true }] },
  { name = "draw it", kind = "graphics", cost = 100, uses = [{ resource = "t", as = "color", clear = [0, 0, 0, 0] }] },
  { name = "debug", kind = "compute", uses = [{ resource = "spare", as = "storage_write" }] },
  { name = "use", kind = "compute", cost = 2000, keep = true, uses = [{ resource = "t", as = "sampled", mips = [0, 1] }, { resource = "b", as = "uniform" }] },
]"#;

#[test]
fn the_text_says_what_each_step_is_for() {
    let graph = load(SMALL);
    assert_has(
        &plan_of(&graph).text(&graph),
        &[
            "  pass \"draw it\": t[mip 0] (clear/store)\n    update fence 0 after color_output, for use: t\n",
            "    wait fence 0 from \"draw it\"\n      t[mip 0]: read after write, \"draw it\" -> use \
         | color_output(color_write) -> compute(sampled_read) | attachment -> read_only\n",
            "from fill on transfer, before all_commands\n      b: read after write, fill -> use\n",
            "| release to graphics\n",
            "| acquire from transfer\n",
            "for fill (next frame): b\n",
            "\nculled\n  debug: nothing reads spare\n",
            "  t: 1.2 KiB at 0x0\n",
            "\nestimated critical path\n  \"draw it\" -> use\n",
        ],
    );
    let graph = every_step();
    assert_has(
        &plan_of(&graph).text(&graph),
        &[
            "wait shared event streamed = 7",
            "signal shared event input = 2, after show\n",
            "acquire image window, before color_output, for show\n",
            "present window\n",
            "read back photo in transfer_src\n",
            "trail[previous]",
            "sparks[bytes 256..512]",
            "all memory: explicit order, simulate -> show",
        ],
    );
}

#[test]
fn the_summary_counts_the_plan() {
    let graph = load(SMALL);
    let summary = plan_of(&graph).summary(&graph);
    assert_eq!((summary.passes, summary.culled, summary.stops), (3, 1, 4));
    assert_eq!((summary.fence_waits, summary.event_waits, summary.earlier_frame_waits), (1, 1, 1));
    assert_eq!((summary.layout_changes, summary.ownership_transfers), (2, 1));
    assert_has(
        &summary.to_string(),
        &[
            "passes    3 (graphics 2, compute 0, transfer 1), 1 culled\n",
            "estimate  2.10 ms for a frame",
            "estimate  critical path: \"draw it\" -> use\n",
            "culled    debug: nothing reads spare",
        ],
    );
}

#[test]
fn each_culled_pass_has_its_own_reason() {
    let mut graph = Graph::new();
    let [first, second, replaced] =
        ["first", "second", "replaced"].map(|name| graph.buffer(name, 4));
    graph.compute("idle");
    graph.compute("feeds").overwrite(first);
    graph.compute("end").read(first).write(second);
    graph.compute("early").overwrite(replaced);
    graph.compute("late").overwrite(replaced);
    graph.compute("reader").read(replaced).keep();
    assert_has(
        &plan_of(&graph).text(&graph),
        &["culled
  idle: it writes nothing, and is not marked keep
  feeds: only culled passes use first
  end: nothing reads second
  early: no pass that runs reads what it writes to replaced\n"],
    );
}

#[test]
fn explain_says_what_a_pass_waits_for() {
    let graph = load(SMALL);
    let plan = plan_of(&graph);
    let text = plan.explain(&graph, PassId(3));
    let (waits, waiters) =
        text.split_once("waits for\n").unwrap().1.split_once("is waited for by\n").unwrap();
    assert_has(
        &text,
        &[
            "on the graphics queue, as pass 2 of 2",
            "marked keep",
            "t[mip 0]: sampled in compute | layout read_only",
        ],
    );
    assert_has(
        waits,
        &[
            "wait fence 0 from \"draw it\"",
            "b: read after write, fill -> use",
            "acquire from transfer",
        ],
    );
    assert_has(waiters, &["b: write after read, use (last frame) -> fill"]);
    assert_has(&plan.explain(&graph, PassId(2)), &["is culled: nothing reads spare"]);
}

#[test]
fn explain_finds_the_wait_that_an_earlier_pass_made() {
    let mut graph = Graph::new();
    let shared = graph.buffer("shared", 4);
    graph.compute("write").overwrite(shared);
    graph.compute("first").read(shared).keep();
    let second = graph.compute("second").read(shared).keep().handle().id();
    assert_has(
        &plan_of(&graph).explain(&graph, second),
        &[
            "nothing: the queue does not stop before it",
            "wait fence 0 from write (stands before first)\n      shared: read after write, write -> first",
        ],
    );
}

#[test]
fn diff_matches_by_name_and_shows_only_what_changed() {
    let old = load(SMALL);
    let diff = |new: &str| {
        let new = load(new);
        plan_of(&old).diff(&old, &plan_of(&new), &new)
    };
    let renumbered = SMALL.replace(
        "image = [",
        "image = [{ name = \"unused\", format = \"R8_UNORM\", size = [1, 1] }, ",
    );
    assert_eq!(diff(&renumbered), "no difference in passes, stops, waits or memory\n");
    let text = diff(
        &SMALL
            .replace("queue = \"transfer\", ", "")
            .replace("[32, 32]", "[64, 64]")
            .replace("\"debug\"", "\"probe\""),
    );
    assert_has(
        &text.split_whitespace().collect::<Vec<_>>().join(" "),
        &["event waits 1 0 -1", "memory 1.2 KiB 5.0 KiB +3.8 KiB"],
    );
    assert_has(
        &text,
        &[
            "- debug: culled\n",
            "+ probe: culled\n",
            "~ fill: on graphics, 30 us (was on transfer, 30 us)\n",
            "- event on graphics for b (read after write, fill -> use)",
            "+ fence on graphics for b (read after write, fill -> use)",
            "~ t: 5.0 KiB (was 1.2 KiB)\n",
        ],
    );
    assert!(!text.contains("\"draw it\" -> use"), "{text}");
}

#[test]
fn diff_names_the_one_pass_that_moved() {
    let [(old, old_plan), (new, new_plan)] =
        [["a", "b", "c", "d"], ["b", "c", "d", "a"]].map(|names| {
            let mut graph = Graph::new();
            for name in names {
                graph.compute(name).keep();
            }
            let plan = plan_of(&graph);
            (graph, plan)
        });
    assert!(old_plan.diff(&old, &new_plan, &new).ends_with("\norder\n  ~ a: now after d\n"));
}

#[test]
fn dot_has_a_node_for_each_pass_and_an_arrow_for_each_wait() {
    let graph = load(SMALL);
    assert_has(
        &plan_of(&graph).dot(&graph),
        &[
            "subgraph cluster_transfer {",
            "pass1 [label=\"draw it\"];",
            "pass1 -> pass3 [label=\"fence 0\\nt[mip 0]\"",
            "pass0 -> pass3 [label=\"event ",
            "pass3 -> pass0 [label=\"event ",
            "pass2 [label=\"debug\\nculled: nothing reads spare\"",
        ],
    );
}

#[test]
fn names_stay_text() {
    let graph = awkward();
    let plan = plan_of(&graph);
    let (text, dot, html) = (plan.text(&graph), plan.dot(&graph), plan.html(&graph));
    for printed in [&text, &dot] {
        assert!(!printed.contains(|c: char| c.is_control() && c != '\n'));
    }
    assert_has(
        &text,
        &["  pass \"two\\nlines\\r\\n\\ttab\"\n", "  \"a \\\"quoted\\\" \\\\N name\\\\\"#2: "],
    );
    assert_has(&dot, &[r#"[label="a \"quoted\" \\N name\\"]"#, "[label=\"&amp;amp; "]);
    let data = html.split_once("id=\"plan\">").unwrap().1.split_once("</script>").unwrap().0;
    assert!(!data.contains('<'));
    for json in [data, &plan.json(&graph)] {
        let json: serde_json::Value = serde_json::from_str(json).unwrap();
        for (index, name) in AWKWARD_NAMES.iter().enumerate() {
            assert_eq!(json["passes"][index]["name"], *name);
        }
    }
    assert_has(data, &[r#""name": "a \"quoted\" \\N name\\#2""#]);
}

#[test]
fn a_huge_name_does_not_multiply() {
    let mut graph = Graph::new();
    let buffer = graph.buffer(&"n".repeat(1 << 20), 4);
    for _ in 0..100 {
        graph.compute("pass").write(buffer).keep();
    }
    let plan = plan_of(&graph);
    for printed in [plan.text(&graph), plan.dot(&graph), plan.html(&graph)] {
        assert!(printed.len() < 1 << 20);
    }
    let json = plan.json(&graph);
    assert!(json.len() < 3 << 20);
    assert_eq!(Plan::parse("plan.json", json, &graph).unwrap(), plan);
}

#[test]
fn accents_and_apostrophes_are_not_escaped() {
    let mut graph = Graph::new();
    graph.compute("l'e\u{301}te\u{301}").keep();
    assert_has(&plan_of(&graph).text(&graph), &["pass \"l'e\u{301}te\u{301}\"\n"]);
}
