//! The examples `embed`, `shared-events` and `window`, which each check their own result.

use std::path::Path;
use std::process::Command;

use fenceline_lab::{Driver, Lab, Order, Queues, Report, example};

/// The report, and the PNG's bytes.
fn run(lab: Lab, name: &str, arguments: &[&str]) -> (Report, Vec<u8>) {
    let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.png"));
    let _ = std::fs::remove_file(&out);
    let mut command = Command::new(example(name));
    let report = lab.run(command.args(["--frames", "8", "--out"]).arg(&out).args(arguments));
    (report, std::fs::read(out).unwrap())
}

fn other_labs() -> [Lab; 3] {
    [
        Lab::new().order(Order::Forward).driver(Driver::SwiftShader),
        Lab::new().order(Order::Seed(5)).queues(Queues::TwoFamilies),
        Lab::new().one_queue(),
    ]
}

#[test]
fn embed() {
    let (report, picture) = run(Lab::new(), "embed", &[]);
    assert!(report.stdout().contains("Every frame matches"));
    let census = report.census();
    assert!(["batches.0", "batches.1", "batches.2"].iter().all(|it| census.get(it) >= 8));
    assert!(census.get("ownership_barriers") >= 8 * 4);
    assert_eq!(census.get("vkDeviceWaitIdle") + census.get("vkQueueWaitIdle"), 0);
    for (lab, threads) in other_labs().into_iter().zip(["1", "2", "8"]) {
        assert!(run(lab, "embed", &["--threads", threads]).1 == picture);
    }
}

#[test]
fn shared_events() {
    let (report, picture) = run(Lab::new(), "shared-events", &[]);
    for part in ["within a frame: right", "own timeline: right", "through the host: right"] {
        assert!(report.stdout().contains(part), "{part}");
    }
    for lab in other_labs() {
        assert!(run(lab, "shared-events", &[]).1 == picture);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn window_under_xvfb() {
    let (report, picture) = run(Lab::new().display(), "window", &[]);
    for state in ["0 is 320x240", "0 is 401x203", "1 is 150x290", "1 is minimised"] {
        assert!(report.stdout().contains(state), "{state}");
    }
    let lab = Lab::new().display().order(Order::Forward).driver(Driver::SwiftShader);
    let (report, other) = run(lab.present_family(1), "window", &[]);
    assert!(other == picture);
    assert!(report.census().get("presents.1") >= 14 && report.census().get("presents.0") == 0);
}
