//! The viewer, in headless Chromium. `viewer_checks.js` uses the page as a person would.

use std::process::Command;

use fenceline_graph::{BufferDesc, Graph, Life, Queue};

use crate::{scratch, succeed};

/// Opens the viewer of a frame file, runs one function of the checks, and leaves a screenshot in target/tmp.
fn check_in_browser(frame: &str, function: &str) {
    let page = succeed(&["plan", frame, "--format", "html"]);
    let listener =
        "<script>const errors = []; onerror = (message) => errors.push(message);</script>";
    let checks =
        format!("<script>{}\nreport({function});</script>", include_str!("viewer_checks.js"));
    let page = scratch(
        &format!("{function}.html"),
        &(page.replacen("<body>", &format!("<body>{listener}"), 1) + &checks),
    );
    let output = Command::new("chromium")
        .args(["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"])
        .args(["--window-size=1600,1000", "--timeout=60000", "--log-level=3", "--dump-dom"])
        .args([
            format!("--user-data-dir={page}.profile"),
            format!("--screenshot={page}.png"),
            format!("file://{page}"),
        ])
        .output()
        .expect("this test needs `chromium` on the PATH");
    let document = String::from_utf8_lossy(&output.stdout);
    let verdict = document
        .rsplit_once("<output hidden=\"\">")
        .and_then(|(_, rest)| rest.split_once("</output>"));
    assert_eq!(
        verdict.map(|parts| parts.0),
        Some("passed"),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

/// A chain of passes that changes queue now and then. Each writes a buffer of its own name.
fn chain(file: &str, names: &[String]) -> String {
    let mut graph = Graph::new();
    graph.set_name(&names[0]);
    let mut last = graph.buffer("input", BufferDesc::new(4096).life(Life::Imported));
    for (index, name) in names.iter().enumerate() {
        let next = graph.buffer(name, 4096);
        let queue = if index % 7 < 2 { Queue::Compute } else { Queue::Graphics };
        graph.compute(name).on(queue).read(last).overwrite(next).keep();
        last = next;
    }
    scratch(file, &graph.to_toml().unwrap())
}

#[test]
fn selecting_says_why_a_thing_is_there() {
    check_in_browser("forward.toml", "checkForward");
}

#[test]
fn names_are_never_markup() {
    let names = [
        "</script><script>errors.push('ran')</script>",
        "<img src=x onerror=\"errors.push('ran')\">",
        "<!--<script>",
        "</title></svg></style>&amp;",
        "`${errors.push('ran')}`\\\"'",
        "__proto__",
        "影 \u{1f3a8}\u{2028}\u{202e}abc",
    ];
    check_in_browser(&chain("markup.toml", &names.map(String::from)), "checkNames");
}

#[test]
fn a_thousand_passes_can_be_searched_and_zoomed() {
    let names: Vec<_> = (0..1000).map(|index| format!("effect {index}")).collect();
    check_in_browser(&chain("thousand.toml", &names), "checkThousand");
}

#[test]
fn a_graph_without_passes_has_a_page() {
    check_in_browser(&scratch("nothing.toml", "name = \"nothing\""), "checkEmpty");
}
