//! Plans give the reference's checksums, with no validation message.
//!
//! `FENCELINE_REPLAY_SEEDS` sets how many random frames of each sort run, and `FENCELINE_REPLAY_FILES`
//! adds frame files, separated like the entries of `PATH`.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fenceline_graph::{FrameFile, Graph, Options, Schedule};
use fenceline_lab::{Lab, Order, Queues};
use fenceline_testkit::{Case, runnable_graph};
use fenceline_vulkan::{FencePolicy, Settings};

use crate::replay::Player;

const FRAMES: u64 = 4;
/// How many random frames share a process.
const BATCH: usize = 20;

fn orders(seed: u64) -> [Lab; 3] {
    [Order::Forward, Order::Reverse, Order::Seed(seed as _)]
        .map(|order| Lab::new().order(order).timeout(Duration::from_secs(900)))
}

fn other_options() -> [Options; 4] {
    let schedule = |schedule| Options::new().schedule(schedule);
    [
        Options::new().auto_async(true),
        schedule(Schedule::Declared),
        schedule(Schedule::LeastMemory),
        schedule(Schedule::Serial),
    ]
}

/// Compares each fence policy, and each of `others`, with the reference.
fn compare(player: &mut Player, name: &str, graph: &Graph, others: &[Options]) {
    let program = player.load(graph).unwrap_or_else(|error| panic!("{name}: {error}"));
    let mut play = |settings| {
        player.play(&program, settings, FRAMES).unwrap_or_else(|error| panic!("{name}: {error}"))
    };
    let reference = play(None);
    let policies = [FencePolicy::Auto, FencePolicy::Events, FencePolicy::Barriers];
    let runs = policies.map(|policy| (policy, Options::new()));
    for (policy, options) in
        runs.into_iter().chain(others.iter().map(|&options| (FencePolicy::Auto, options)))
    {
        let planned = play(Some(Settings::new().fences(policy).options(options)));
        assert_eq!(
            planned,
            reference,
            "{name}, {policy:?}, {options:?}:\n{}",
            graph.to_toml().unwrap()
        );
    }
}

fn compare_file(lab: &Lab, path: &Path, others: &[Options]) {
    lab.test(|| {
        let file = FrameFile::load(path).unwrap();
        compare(&mut Player::new(3).unwrap(), &path.display().to_string(), file.graph(), others);
    });
}

fn every_use() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frames/every-use.toml")
}

#[test]
fn frame_files_match_the_reference() {
    let mut paths = vec![every_use()];
    paths.extend(env::var_os("FENCELINE_REPLAY_FILES").iter().flat_map(env::split_paths));
    for path in paths {
        let [forward, reverse, random] = orders(1);
        compare_file(&forward, &path, &[]);
        compare_file(&reverse, &path, &[]);
        compare_file(&random, &path, &other_options());
    }
}

#[test]
fn other_devices_match_the_reference() {
    for lab in [
        Lab::new().queues(Queues::TwoFamilies),
        Lab::new().queues(Queues::ThreeInOneFamily),
        Lab::new().transfer_granularity(8),
    ] {
        compare_file(&lab, &every_use(), &[]);
    }
}

/// Compares the frames that `draw` makes from each seed, in each queue order.
fn compare_random(quick_share: u64, draw: impl Fn(&Player, u64) -> Graph) {
    let count =
        env::var("FENCELINE_REPLAY_SEEDS").map_or(quick_share, |count| count.parse().unwrap());
    for seeds in Vec::from_iter(0..count).chunks(BATCH) {
        for (turn, lab) in orders(seeds[0] + 1).iter().enumerate() {
            lab.test(|| {
                let mut player = Player::new(3).unwrap();
                for &seed in seeds {
                    let (graph, others) = (draw(&player, seed), other_options());
                    let other = others[(seed as usize + turn) % others.len()];
                    compare(&mut player, &format!("seed {seed}"), &graph, &[other]);
                }
            });
        }
    }
}

#[test]
fn random_frames_match_the_reference() {
    compare_random(4, |player, seed| {
        // A few resolve depth without stencil, which not every device can.
        let mut graphs = (0..10).map(|attempt| runnable_graph(seed + (attempt << 32)));
        graphs
            .find(|graph| player.load(graph).is_ok())
            .expect("the device can run one graph in ten")
    });
}

/// Validation takes a compressed mip that ends within a block to overlap whatever follows it.
fn has_ragged_blocks(graph: &Graph) -> bool {
    graph.resources().iter().filter_map(|info| info.desc.as_image()).any(|desc| {
        let [width, height] = desc.format.block_size();
        (0..desc.mips)
            .map(|mip| desc.mip_size(mip))
            .any(|size| size[0] % width != 0 || size[1] % height != 0)
    })
}

/// These read what is only partly written, overlap their own uses, and have every life and shared events.
#[test]
fn unruly_random_frames_match_the_reference() {
    compare_random(4, |player, seed| {
        let graphs = (seed * 1000..(seed + 1) * 1000).map(|seed| Case::new(seed).graph());
        let mut runnable = graphs.filter(|graph| {
            graph.passes().len() >= 5 && !has_ragged_blocks(graph) && player.load(graph).is_ok()
        });
        runnable.next().expect("the device can run one graph in a thousand")
    });
}
