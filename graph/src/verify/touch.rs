//! Vulkan's logical order of stages, and the pairs of a stage and an access that exist.

use crate::{AccessMask, Queue, Scope, Stages, Target};

pub(super) const STAGES: usize = Stages::NAMED.len();

/// The stages in which a device does work.
const DEVICE: Stages =
    Stages::GRAPHICS.union(Stages::SHADERS).union(Stages::BUILD).union(Stages::TRANSFER);

/// Every stage, and `ALL_COMMANDS` itself, which stands for what runs in no stage.
pub(super) const EVERY_STAGE: Stages = DEVICE.union(Stages::ALL_COMMANDS);

/// The pipelines of §synchronization-pipeline-stages-order that have more than one stage.
#[rustfmt::skip]
const PIPELINES: [&[Stages]; 4] = {
    use Stages as S;
    [
        &[S::INDIRECT, S::INDEX_INPUT, S::VERTEX_INPUT, S::VERTEX, S::TESSELLATION_CONTROL,
          S::TESSELLATION_EVALUATION, S::GEOMETRY, S::EARLY_TESTS, S::FRAGMENT, S::LATE_TESTS, S::COLOR_OUTPUT],
        &[S::INDIRECT, S::TASK, S::MESH, S::EARLY_TESTS, S::FRAGMENT, S::LATE_TESTS, S::COLOR_OUTPUT],
        &[S::INDIRECT, S::COMPUTE],
        &[S::INDIRECT, S::RAY_TRACING],
    ]
};

const fn lane(stage: Stages) -> usize {
    stage.bits().trailing_zeros() as usize
}

/// For each stage, itself and those that are logically later, or earlier.
const fn closure(later: bool) -> [Stages; STAGES] {
    let mut table = [Stages::NONE; STAGES];
    let mut index = 0;
    while index < STAGES {
        table[index] = Stages::NAMED[index].0.without(Stages::HOST);
        index += 1;
    }
    table[lane(Stages::ALL_COMMANDS)] = EVERY_STAGE;
    let mut pipeline = 0;
    while pipeline < PIPELINES.len() {
        let stages = PIPELINES[pipeline];
        let mut pair = 0;
        while pair < stages.len() * stages.len() {
            let (from, to) = (pair / stages.len(), pair % stages.len());
            if (from < to) == later {
                table[lane(stages[from])] = table[lane(stages[from])].union(stages[to]);
            }
            pair += 1;
        }
        pipeline += 1;
    }
    table
}

/// The index of each set bit.
pub(super) fn lanes(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

fn gather(table: &[Stages], mut bits: u64) -> Stages {
    let mut all = Stages::NONE;
    while bits != 0 {
        all = all.union(table[bits.trailing_zeros() as usize]);
        bits &= bits - 1;
    }
    all
}

/// The stages that a source mask waits for.
pub(super) fn and_earlier(stages: Stages) -> Stages {
    static TABLE: [Stages; STAGES] = closure(false);
    gather(&TABLE, stages.bits().into())
}

/// The stages that a destination mask holds back.
pub(super) fn and_later(stages: Stages) -> Stages {
    static TABLE: [Stages; STAGES] = closure(true);
    gather(&TABLE, stages.bits().into())
}

/// The most capable kind of queue in the family of `queue`, which can do all that that one can.
pub(super) fn ability(target: &Target, queue: Queue) -> Queue {
    target.queues().find(|&other| target.family(other) == target.family(queue)).unwrap_or(queue)
}

/// The stages that work declared as `stages` can run in on `queue`.
pub(super) fn working(stages: Stages, queue: Queue) -> Stages {
    if stages.contains(Stages::ALL_COMMANDS) { DEVICE & queue.stages() } else { stages & DEVICE }
}

/// A set of touches: a bit for each pair of a stage and an access that the stage can make.
pub(super) type Touches = u64;

/// The writes come first, so that a write's bit is also its lane in a clock.
#[rustfmt::skip]
const KINDS: [(AccessMask, Stages); 17] = {
    use {AccessMask as A, Stages as S};
    [
        (A::STORAGE_WRITE, S::SHADERS), (A::COLOR_WRITE, S::COLOR_OUTPUT), (A::DEPTH_WRITE, S::DEPTH_TESTS),
        (A::TRANSFER_WRITE, S::TRANSFER.union(S::BUILD)), (A::STRUCTURE_WRITE, S::BUILD),
        (A::INDIRECT_READ, S::INDIRECT.union(S::BUILD)), (A::INDEX_READ, S::INDEX_INPUT),
        (A::VERTEX_READ, S::VERTEX_INPUT), (A::UNIFORM_READ, S::SHADERS), (A::SAMPLED_READ, S::SHADERS),
        (A::STORAGE_READ, S::SHADERS), (A::COLOR_READ, S::COLOR_OUTPUT), (A::DEPTH_READ, S::DEPTH_TESTS),
        (A::TRANSFER_READ, S::TRANSFER.union(S::BUILD)), (A::BUILD_INPUT_READ, S::BUILD),
        (A::STRUCTURE_READ, S::SHADERS.union(S::BUILD)), (A::HOST_READ, S::HOST),
    ]
};

pub(super) const WRITE_KINDS: usize = 15;
pub(super) const WRITES: Touches = (1 << WRITE_KINDS) - 1;
pub(super) const HOST_READ: Touches = 1 << 62;
/// A write in no stage: a layout change, an ownership transfer, or what a semaphore stands for.
pub(super) const STAGELESS: Touches = 1 << 63;
const READS: Touches = !(WRITES | STAGELESS);

struct Tables {
    stage: [Stages; 64],
    access: [AccessMask; 64],
    by_stage: [Touches; STAGES],
    by_access: [Touches; AccessMask::NAMED.len()],
}

static TABLES: Tables = {
    let mut tables = Tables {
        stage: [Stages::NONE; 64],
        access: [AccessMask::NONE; 64],
        by_stage: [0; STAGES],
        by_access: [0; AccessMask::NAMED.len()],
    };
    let (mut pair, mut next) = (0, 0);
    while pair < KINDS.len() * STAGES {
        let ((access, stages), stage) = (KINDS[pair / STAGES], Stages::NAMED[pair % STAGES].0);
        if stages.contains(stage) {
            assert!(access.intersects(AccessMask::WRITES) == (next < WRITE_KINDS));
            (tables.stage[next], tables.access[next]) = (stage, access);
            tables.by_stage[lane(stage)] |= 1 << next;
            tables.by_access[access.bits().trailing_zeros() as usize] |= 1 << next;
            next += 1;
        }
        pair += 1;
    }
    assert!(tables.by_stage[lane(Stages::HOST)] == HOST_READ);
    tables.by_stage[lane(Stages::ALL_COMMANDS)] = !(HOST_READ | STAGELESS);
    tables.by_access[AccessMask::MEMORY_READ.bits().trailing_zeros() as usize] = READS;
    tables.by_access[AccessMask::MEMORY_WRITE.bits().trailing_zeros() as usize] = WRITES;
    tables
};

fn union(table: &[Touches], mut bits: u32) -> Touches {
    let mut all = 0;
    while bits != 0 {
        all |= table[bits.trailing_zeros() as usize];
        bits &= bits - 1;
    }
    all
}

/// Every touch of these stages.
pub(super) fn in_stages(stages: Stages) -> Touches {
    union(&TABLES.by_stage, stages.bits())
}

/// The touches in an access scope, which does not extend to earlier or later stages.
pub(super) fn in_scope(scope: Scope) -> Touches {
    in_stages(scope.stages) & union(&TABLES.by_access, scope.access.bits())
}

/// The stages that make these touches.
pub(super) fn stages_of(touches: Touches) -> Stages {
    gather(&TABLES.stage, touches)
}

/// Touches as messages name them.
pub(super) fn describe(touches: Touches) -> String {
    let access = lanes(touches).fold(AccessMask::NONE, |all, lane| all | TABLES.access[lane]);
    format!("{access} in {}", stages_of(touches))
}
