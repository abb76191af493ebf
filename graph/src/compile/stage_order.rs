//! The logical order of pipeline stages, by which a mask orders more stages than it names.

use crate::Stages;

/// The logical order of each pipeline's stages.
const PIPELINES: [&[Stages]; 4] = {
    use Stages as S;
    [
        &[
            S::INDIRECT,
            S::INDEX_INPUT,
            S::VERTEX_INPUT,
            S::VERTEX,
            S::TESSELLATION_CONTROL,
            S::TESSELLATION_EVALUATION,
            S::GEOMETRY,
            S::EARLY_TESTS,
            S::FRAGMENT,
            S::LATE_TESTS,
            S::COLOR_OUTPUT,
        ],
        &[
            S::INDIRECT,
            S::TASK,
            S::MESH,
            S::EARLY_TESTS,
            S::FRAGMENT,
            S::LATE_TESTS,
            S::COLOR_OUTPUT,
        ],
        &[S::INDIRECT, S::COMPUTE],
        &[S::INDIRECT, S::RAY_TRACING],
    ]
};

/// For each stage, itself with the logically earlier stages, and itself with the logically later ones.
const NEIGHBOURS: [(Stages, Stages); Stages::NAMED.len()] = {
    let mut table = [(Stages::NONE, Stages::NONE); Stages::NAMED.len()];
    let mut every = Stages::NONE;
    let mut bit = 0;
    while bit < table.len() {
        table[bit] = (Stages::NAMED[bit].0, Stages::NAMED[bit].0);
        every = every.union(Stages::NAMED[bit].0.without(Stages::HOST));
        bit += 1;
    }
    table[Stages::ALL_COMMANDS.bits().trailing_zeros() as usize] = (every, every);
    let mut row = 0;
    while row < PIPELINES.len() {
        let mut pair = 0;
        let pipeline = PIPELINES[row];
        while pair < pipeline.len() * pipeline.len() {
            let (first, second) = (pair / pipeline.len(), pair % pipeline.len());
            if first < second {
                let (earlier, later) = (
                    pipeline[first].bits().trailing_zeros() as usize,
                    pipeline[second].bits().trailing_zeros() as usize,
                );
                table[later].0 = table[later].0.union(pipeline[first]);
                table[earlier].1 = table[earlier].1.union(pipeline[second]);
            }
            pair += 1;
        }
        row += 1;
    }
    table
};

/// What a source mask waits for.
#[inline]
pub(super) fn with_earlier(stages: Stages) -> Stages {
    stages
        .iter()
        .fold(stages, |all, stage| all | NEIGHBOURS[stage.bits().trailing_zeros() as usize].0)
}

/// What a destination mask holds back.
#[inline]
pub(super) fn with_later(stages: Stages) -> Stages {
    stages
        .iter()
        .fold(stages, |all, stage| all | NEIGHBOURS[stage.bits().trailing_zeros() as usize].1)
}
