//! Shows that checksums can differ: a stale read, a misplaced write or a missing wait changes one.

use std::time::Duration;

use fenceline_graph::{
    Access, Aspects, BufferDesc, Format, Graph, ImageDesc, Life, PassId, PassKind, Queue, Resource,
    Stages, Use,
};
use fenceline_lab::{Lab, Order};
use fenceline_vulkan::Settings;

use crate::replay::Player;
use crate::replay::body::Recorder;
use crate::replay::error::Result;
use crate::replay::planned::Planned;
use crate::replay::program::{Act, Program};
use crate::replay::rounds::{Readbacks, Runner, Take};
use crate::replay::serial::Serial;

const FRAMES: u64 = 4;

/// Runs `wrong` in place of some frames, and keeps what the host read back.
struct Saboteur<R> {
    runner: R,
    wrong: Act,
    frames: std::ops::Range<u64>,
    readbacks: Vec<Readbacks>,
}

impl<R: Runner> Runner for Saboteur<R> {
    fn run(
        &mut self,
        act: &Act,
        takes: &[Take],
        recorder: &Recorder<'_>,
    ) -> Result<Vec<Readbacks>> {
        let mut all = Vec::new();
        let is_wrong =
            |take: &Take| take.number.is_some_and(|number| self.frames.contains(&number));
        for takes in takes.chunk_by(|left, right| is_wrong(left) == is_wrong(right)) {
            all.extend(self.runner.run(
                if is_wrong(&takes[0]) { &self.wrong } else { act },
                takes,
                recorder,
            )?);
        }
        self.readbacks.extend(all.iter().cloned());
        Ok(all)
    }
}

/// The last result's checksum, and the bytes read back, when `frames` run the first two passes in the wrong order.
fn swapped(
    player: &mut Player,
    program: &Program,
    frames: std::ops::Range<u64>,
) -> (u64, Vec<Readbacks>) {
    let mut sequence = program.frame.sequence.clone();
    sequence.swap(0, 1);
    let wrong = Act { graph: program.frame.graph.clone(), sequence };
    let runner = Serial::new(&player.gpu, program).unwrap();
    let mut saboteur = Saboteur { runner, wrong, frames, readbacks: Vec::new() };
    let checksums = player.play_on(program, &mut saboteur, FRAMES).unwrap();
    (checksums.last().unwrap().1, saboteur.readbacks)
}

fn color() -> ImageDesc {
    ImageDesc::new(Format::R8G8B8A8_UNORM, [48, 40]).life(Life::Imported)
}

fn buffer(graph: &mut Graph) -> Resource {
    graph.buffer("input", BufferDesc::new(4096).life(Life::Imported)).into()
}

fn image(graph: &mut Graph) -> Resource {
    graph.image("input", color()).into()
}

fn samples(graph: &mut Graph) -> Resource {
    graph.image("input", color().samples(4)).into()
}

fn aspect(graph: &mut Graph, aspect: Aspects) -> Resource {
    let desc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, [48, 40]).life(Life::Imported);
    graph.image("input", desc).aspect(aspect).into()
}

type Declare = fn(&mut Graph) -> Resource;

#[test]
fn every_kind_of_stale_read_changes_a_checksum() {
    use {Access as A, PassKind::*};
    let depth: Declare = |graph| aspect(graph, Aspects::DEPTH);
    let stencil: Declare = |graph| aspect(graph, Aspects::STENCIL);
    // The last column says whether the value also reaches the reader's output on the device.
    let cases: [(Declare, PassKind, Access, Option<Stages>, bool); 20] = [
        (buffer, Compute, A::StorageRead, None, true),
        (buffer, Compute, A::StorageReadWrite, None, false),
        (buffer, Compute, A::Uniform, None, true),
        (buffer, Compute, A::Sampled, None, true),
        (buffer, Compute, A::Indirect, None, true),
        (buffer, Transfer, A::CopySrc, None, true),
        (buffer, Graphics, A::StorageRead, Some(Stages::VERTEX), true),
        (buffer, Graphics, A::Vertex, None, true),
        (buffer, Graphics, A::Index, None, false),
        (buffer, Graphics, A::Indirect, None, false),
        (image, Compute, A::StorageRead, None, true),
        (image, Graphics, A::Sampled, Some(Stages::FRAGMENT), true),
        (image, Transfer, A::CopySrc, None, true),
        (samples, Compute, A::Sampled, None, true),
        (samples, Compute, A::StorageRead, None, true),
        (samples, Transfer, A::CopySrc, None, false),
        (depth, Graphics, A::DepthRead, None, true),
        (depth, Transfer, A::CopySrc, None, false),
        (stencil, Graphics, A::DepthRead, None, true),
        (stencil, Compute, A::Sampled, None, true),
    ];
    fenceline_lab::test(|| {
        let mut player = Player::new(1).unwrap();
        for (case, (declare, kind, access, stages, reaches)) in cases.into_iter().enumerate() {
            let mut graph = Graph::new();
            let input = declare(&mut graph);
            let output = graph.image("output", color().life(Life::Readback));
            graph.transfer("write").copy_over(input);
            let read = Use::new(input, access);
            let write = match kind {
                Graphics => A::Color,
                Compute => A::StorageWrite,
                _ => A::CopyDst,
            };
            let read = stages.map_or(read, |stages| read.in_stages(stages));
            graph.pass("read", kind).uses(read).uses(Use::new(output, write));

            let program = player.load(&graph).unwrap();
            let right = swapped(&mut player, &program, 0..0);
            assert!(right == swapped(&mut player, &program, 0..0), "case {case} does not repeat");
            // The last frame is right, and overwrites all that the wrong one wrote.
            let wrong = swapped(&mut player, &program, 1..2);
            assert_ne!(right.0, wrong.0, "case {case}: {access} in a {kind} pass");
            assert_eq!(right.1 != wrong.1, reaches, "case {case}: {access} in a {kind} pass");
        }
    });
}

#[test]
fn two_writes_in_the_wrong_order_change_a_checksum() {
    let depth: Declare = |graph| aspect(graph, Aspects::DEPTH);
    let cases: [(Declare, PassKind, Access); 7] = [
        (buffer, PassKind::Compute, Access::StorageWrite),
        (buffer, PassKind::Graphics, Access::StorageWrite),
        (buffer, PassKind::Transfer, Access::CopyDst),
        (image, PassKind::Compute, Access::StorageWrite),
        (image, PassKind::Transfer, Access::CopyDst),
        (image, PassKind::Graphics, Access::Color),
        (depth, PassKind::Graphics, Access::Depth),
    ];
    fenceline_lab::test(|| {
        let mut player = Player::new(1).unwrap();
        for (declare, kind, access) in cases {
            let mut graph = Graph::new();
            let target = declare(&mut graph);
            graph.pass("first", kind).uses(Use::new(target, access));
            graph.pass("second", kind).uses(Use::new(target, access));
            let program = player.load(&graph).unwrap();
            let [right, wrong] =
                [0..0, 3..4].map(|frames| swapped(&mut player, &program, frames).0);
            assert_ne!(right, wrong, "{access} in a {kind} pass");
        }
    });
}

/// A producer on the compute queue, and a consumer that says that it reads the 256 bytes at `declared`.
fn across_queues(declared: u64) -> Graph {
    let mut graph = Graph::new();
    let shared = graph.buffer("shared", BufferDesc::new(512).life(Life::Imported).concurrent());
    let output = graph.buffer("output", BufferDesc::new(256).life(Life::Imported));
    graph.compute("produce").on(Queue::Compute).overwrite(shared.bytes(0, 256));
    graph.compute("consume").read(shared.bytes(declared, 256)).overwrite(output);
    graph
}

/// Plans the frame with a consumer that declares `declared`, while its body reads what the producer writes.
fn consume_declaring(declared: u64) {
    let mut player = Player::new(3).unwrap();
    let program = player.load(&across_queues(0)).unwrap();
    let graph = Program::new(&across_queues(declared)).unwrap().frame.graph;
    let wrong = Act { graph, sequence: vec![PassId(0), PassId(1)] };
    let runner = Planned::new(&player.gpu, &program, Settings::new()).unwrap();
    let mut saboteur = Saboteur { runner, wrong, frames: 0..FRAMES, readbacks: Vec::new() };
    let planned = player.play_on(&program, &mut saboteur, FRAMES).unwrap();
    let serial = player.play(&program, None, FRAMES).unwrap();
    println!("{}", if planned == serial { "the checksums agree" } else { "the checksums differ" });
}

#[test]
fn a_missing_wait_changes_a_checksum_and_fails_validation() {
    // The consumer is submitted last, and in this order it runs first unless it waits.
    let lab = || Lab::new().order(Order::Reverse).hold(Duration::from_millis(200));
    assert!(lab().test(|| consume_declaring(0)).stdout().contains("the checksums agree"));
    let broken = lab().try_test(|| consume_declaring(256));
    assert!(broken.stdout().contains("the checksums differ"), "{}", broken.stdout());
    assert!(broken.validation_errors().iter().any(|error| error.contains("SYNC-HAZARD")));
}

/// The helpers of a body must not stand in for a barrier that the plan lacks.
#[test]
fn bodies_record_no_barriers() {
    let barriers = |passes: u32| {
        let report = Lab::new().test(|| {
            let mut graph = Graph::new();
            let input = buffer(&mut graph);
            for _ in 0..passes {
                graph.compute("read").keep().read(input).copy_from(input);
                graph.graphics("draw").keep().read(input).uses(Use::new(input, Access::Index));
            }
            let mut player = Player::new(3).unwrap();
            let program = player.load(&graph).unwrap();
            player.play(&program, Some(Settings::new()), FRAMES).unwrap();
        });
        report.census().get("vkCmdPipelineBarrier2") + report.census().get("vkCmdWaitEvents2")
    };
    assert_eq!(barriers(1), barriers(5));
}
