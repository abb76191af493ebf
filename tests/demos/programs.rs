//! The examples as users run them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use fenceline_lab::{Lab, Order, Report, example};

use crate::common::picture::Picture;

fn scratch(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_file(&path);
    path
}

/// Returns the report of the first run, which has three queue families.
fn same_picture_in_every_order(name: &str, arguments: &[&str]) -> Report {
    let orders =
        [Order::Reverse, Order::Forward, Order::Seed(7)].map(|order| Lab::new().order(order));
    let mut runs = orders.into_iter().chain([Lab::new().one_queue()]).map(|lab| {
        let out = scratch(&format!("{name}.png"));
        let report = lab.run(Command::new(example(name)).args(arguments).arg("--out").arg(&out));
        assert!(report.stdout().contains(out.to_str().unwrap()));
        (report, Picture::load(&out).unwrap())
    });
    let (report, first) = runs.next().unwrap();
    assert!(first.texels.chunks(4).collect::<HashSet<_>>().len() > 500, "the picture is blank");
    for (index, (_, picture)) in runs.enumerate() {
        assert!(picture == first, "run {} gave another picture", index + 1);
    }
    report
}

#[test]
fn hello() {
    same_picture_in_every_order("hello", &["--frames", "3"]);
}

#[test]
fn filter_chain() {
    let report = same_picture_in_every_order("filter-chain", &["--frames", "3"]);
    for counter in ["batches.0", "batches.1", "batches.2", "vkCmdSetEvent2"] {
        assert!(report.census().get(counter) > 0, "{counter}");
    }
}

#[test]
fn particles() {
    same_picture_in_every_order(
        "particles",
        &["--frames", "4", "--size", "161x91", "--stars", "5000"],
    );
}

#[test]
fn deferred() {
    same_picture_in_every_order("deferred", &["--frames", "3", "--size", "161x91"]);
}

#[test]
fn a_gray_16_bit_picture_is_filtered_and_the_plan_is_saved() {
    let (input, out, plan) = (scratch("gray.png"), scratch("gray-out.png"), scratch("plan.HTML"));
    let mut encoder = png::Encoder::new(std::fs::File::create(&input).unwrap(), 7, 5);
    encoder.set_depth(png::BitDepth::Sixteen);
    encoder.write_header().unwrap().write_image_data(&[40; 70]).unwrap();
    let mut command = Command::new(example("filter-chain"));
    Lab::new().run(command.arg("--in").arg(input).arg("--out").arg(&out).arg("--plan").arg(&plan));
    let picture = Picture::load(&out).unwrap();
    assert!(picture.size == [7, 5] && picture.texels == [40, 40, 40, 255].repeat(35));
    let page = std::fs::read_to_string(plan).unwrap();
    assert!(page.contains("<html") && page.contains("composite"));
}

#[test]
fn bad_arguments_get_a_message_and_a_status() {
    for (arguments, status, message) in [
        (["--in", "absent.png"], 1, "cannot read absent.png"),
        (["--in", "Cargo.toml"], 1, "Cargo.toml as a PNG"),
        (["--out", "absent/out.png"], 1, "cannot write absent/out.png"),
        (["--frames", "0"], 2, "--frames"),
        (["--size", "0x4"], 2, "such as 1920x1080"),
    ] {
        let report = Lab::new().try_run(Command::new(example("filter-chain")).args(arguments));
        assert!(
            report.code() == Some(status) && report.stderr().contains(message),
            "{}",
            report.stderr()
        );
    }
}

#[test]
fn each_demo_runs_in_a_window_under_xvfb() {
    for name in ["filter-chain", "particles", "deferred"] {
        let arguments = ["--window", "--frames", "3", "--size", "161x91"];
        let report = Lab::new().display().run(Command::new(example(name)).args(arguments));
        assert_eq!(report.census().get("presents.0"), 3, "{name}");
    }
}
