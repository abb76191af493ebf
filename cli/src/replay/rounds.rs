//! Runs a program's frames in rounds, and sums up each round once it is over.
//!
//! Nothing but the runner touches the device during a round, so its frames overlap as an engine's would.

use std::io::{self, Write};
use std::sync::atomic::Ordering;

use fenceline_graph::{Life, ResourceId};

use super::body::{Author, Body, Evidence, Needs, Recorder};
use super::device::{Gpu, Pipelines};
use super::error::Result;
use super::ledger::{Ledger, readback_parts};
use super::program::{Act, Program};

/// The most frames in a round.
const ROUND_FRAMES: usize = 8;
/// A round takes no further frame once it has this much evidence.
const ROUND_BYTES: u64 = 512 << 20;

/// One run of a graph.
pub struct Take {
    /// The frame's number. `None` for the opening and the closing.
    pub number: Option<u64>,
    /// By pass.
    pub bodies: Vec<Body>,
    /// The defined parts of each of [`Program::readbacks`].
    readbacks: Vec<Vec<Evidence>>,
}

/// The bytes of each of [`Program::readbacks`], after one frame.
pub type Readbacks = Vec<Vec<u8>>;

/// A way to run graphs on the device.
pub trait Runner {
    /// Runs `act` once for each take, and returns their readbacks. Whether it fails or not, the
    /// device is idle afterwards.
    fn run(&mut self, act: &Act, takes: &[Take], recorder: &Recorder<'_>)
    -> Result<Vec<Readbacks>>;
}

struct Rounds<'a> {
    gpu: &'a Gpu,
    pipelines: &'a mut Pipelines,
    program: &'a Program,
    runner: &'a mut dyn Runner,
    defined: Vec<bool>,
    ledger: Ledger<'a>,
    traces: bool,
}

/// Runs `frames` frames, and returns each result's checksum. If `traces`, standard error gets the
/// hash of what each pass read.
pub fn play(
    gpu: &Gpu,
    pipelines: &mut Pipelines,
    program: &Program,
    runner: &mut dyn Runner,
    frames: u64,
    traces: bool,
) -> Result<Vec<(ResourceId, u64)>> {
    let defined = vec![false; program.cells.count()];
    let mut rounds =
        Rounds { gpu, pipelines, program, runner, defined, ledger: Ledger::new(program), traces };
    rounds.open()?;
    let mut number = 0;
    while number < frames {
        number += rounds.round(number..frames)?;
    }
    rounds.close(frames)?;
    Ok(program.results.iter().map(|&result| (result, rounds.ledger.checksum(result))).collect())
}

impl Rounds<'_> {
    fn open(&mut self) -> Result<()> {
        let (act, mut needs) = (&self.program.opening, Needs::default());
        // The two halves of history may swap places if no frame writes them, so they get the same contents.
        let takes = [0, 1].map(|turn| self.author(act, &mut needs, None, turn));
        self.perform(act, &needs, &takes, |_, _, _, _| Ok(()))
    }

    /// Runs the first few of `numbers`, and returns how many.
    fn round(&mut self, numbers: std::ops::Range<u64>) -> Result<u64> {
        let (program, mut needs, mut takes) = (self.program, Needs::default(), Vec::new());
        for number in numbers.take(ROUND_FRAMES) {
            takes.push(self.author(&program.frame, &mut needs, Some(number), number));
            if needs.scratch_bytes >= ROUND_BYTES {
                break;
            }
        }
        let traces = self.traces;
        self.perform(&program.frame, &needs, &takes, |ledger, recorder, take, readbacks| {
            let number = take.number.unwrap_or_default();
            for pass in &program.frame.sequence {
                let body = &take.bodies[pass.index()];
                let hash = ledger.enter(body, recorder)?;
                if traces && body.has_run.load(Ordering::Relaxed) {
                    let name = program.frame.graph.pass_name(*pass);
                    // There is nowhere left to say that this failed.
                    let _ = writeln!(
                        io::stderr(),
                        "frame {number} pass {} {name:?} read {hash:016x}",
                        pass.0
                    );
                }
            }
            ledger.end_frame(number);
            for ((result, parts), bytes) in program.readbacks().zip(&take.readbacks).zip(readbacks)
            {
                ledger.add_readback(result, parts, bytes);
            }
            Ok(())
        })?;
        Ok(takes.len() as u64)
    }

    fn close(&mut self, turn: u64) -> Result<()> {
        let (act, mut needs) = (&self.program.closing, Needs::default());
        let takes = [self.author(act, &mut needs, None, turn)];
        self.perform(act, &needs, &takes, |ledger, recorder, take, _| {
            for body in &take.bodies {
                let hash = ledger.enter(body, recorder)?;
                ledger.add(act.graph.uses_of(body.pass)[0].resource, hash);
            }
            Ok(())
        })
    }

    fn author(&mut self, act: &Act, needs: &mut Needs, number: Option<u64>, turn: u64) -> Take {
        let (gpu, program, defined) = (self.gpu, self.program, &mut self.defined);
        for resource in program.used() {
            let desc = program.desc(resource);
            if !matches!(desc.life(), Life::Imported | Life::History) {
                for cell in program.cells.of(resource, desc.whole(), turn) {
                    defined[cell.id] = desc.life() == Life::Upload;
                }
            }
        }
        let mut author =
            Author { gpu, program, defined, needs, number: number.unwrap_or(u64::MAX), turn };
        let mut bodies: Vec<Body> =
            act.sequence.iter().map(|&pass| author.body(&act.graph, pass)).collect();
        bodies.sort_by_key(|body| body.pass);
        let defined_parts = |result| {
            let parts = readback_parts(program, result).into_iter();
            parts.filter(|&(cell, _)| defined[cell]).map(|(_, part)| part).collect()
        };
        Take { number, bodies, readbacks: program.readbacks().map(defined_parts).collect() }
    }

    fn perform(
        &mut self,
        act: &Act,
        needs: &Needs,
        takes: &[Take],
        sum_up: impl Fn(&mut Ledger<'_>, &Recorder<'_>, &Take, &Readbacks) -> Result<()>,
    ) -> Result<()> {
        let is_frame = takes.iter().any(|take| take.number.is_some());
        if act.sequence.is_empty() && !is_frame {
            return Ok(());
        }
        let bodies = || takes.iter().flat_map(|take| &take.bodies);
        for body in bodies() {
            let name = act.graph.pass_name(body.pass);
            body.prepare(self.pipelines)
                .map_err(|error| error.about(format_args!("pass {name:?}")))?;
        }
        let recorder = Recorder::new(self.gpu, self.pipelines, needs)?;
        let readbacks = self.runner.run(act, takes, &recorder)?;
        recorder.collect(bodies())?;
        (takes.iter().zip(&readbacks))
            .try_for_each(|(take, bytes)| sum_up(&mut self.ledger, &recorder, take, bytes))
    }
}
