//! Chooses the fences and the barrier of each stop.
//!
//! An update covers all earlier work in its stages. So at each stop, a dependency joins the fence of a
//! later producer if that waits for the same stages anyway, and has a fence of its own otherwise.
//!
//! A dependency with nothing to make available needs no step of its own where a barrier since its
//! source already orders the same stages. It rides on that barrier.

use super::NONE;
use super::demands::{Form, Local};
use super::ordered::{Entry, Ordered};
use super::stage_order::with_earlier;
use super::steps::{Phase, Steps};
use super::stops::Stops;
use super::timeline::{FRAME, Time, Timeline};
use crate::{Dependency, Hazard, Stages, Step};

/// What matters in choosing a dependency's step.
#[derive(Clone, Copy)]
struct Class {
    src: Stages,
    dst: Stages,
    form: Form,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Makes writes available, or changes a layout.
    Memory,
    /// Changes the owner. The stages of an acquire's source and a release's destination mean nothing.
    Transfer,
    /// Makes visible what is already available, or carries an order on from one read to another.
    Visibility,
    /// Holds a write back, by execution alone. Of those between the same stages, the latest implies the rest.
    Execution,
}

impl Class {
    #[inline]
    fn of(local: &Local) -> Self {
        let Dependency { src, dst, transfer, hazard, .. } = local.dependency;
        let kind = if transfer.is_some() {
            Kind::Transfer
        } else if !src.access.is_empty()
            || local.dependency.changes_layout()
            || dst.stages.contains(Stages::HOST)
        {
            Kind::Memory
        } else if dst.access.is_empty() && hazard != Hazard::ReadAfterRead {
            Kind::Execution
        } else {
            Kind::Visibility
        };
        Self { src: src.stages, dst: dst.stages, form: local.form, kind }
    }

    /// One number that is equal for equal classes, and quicker to compare.
    #[inline]
    fn key(&self) -> u64 {
        const _: () = assert!(Stages::NAMED.len() <= 28);
        u64::from(self.src.bits()) << 36
            | u64::from(self.dst.bits()) << 8
            | (self.form as u64) << 4
            | self.kind as u64
    }

    #[inline]
    fn can_ride(&self) -> bool {
        matches!(self.kind, Kind::Visibility | Kind::Execution)
    }
}

/// The dependencies of one class at one stop.
struct Batch {
    class: Class,
    key: u64,
    /// The latest source, and the member that has it.
    source: Time,
    latest: u32,
    count: usize,
    home: Home,
}

/// The step that a batch goes into.
#[derive(Clone, Copy)]
enum Home {
    /// An index into [`StopBuilder::targets`].
    Here(usize),
    /// Indices into [`StopBuilder::carriers`].
    Riding(usize, usize),
}

/// A barrier that others can ride on, by one of its dependencies.
#[derive(Clone, Copy)]
struct Carrier {
    local: u32,
    last_frame: bool,
}

/// A fence, or with no source the stop's plain barrier.
struct Target {
    source: Option<Time>,
    stages: Stages,
    count: usize,
    step: u32,
}

/// Builds the stops of each queue, in order.
pub(super) struct StopBuilder<'a> {
    locals: &'a [Local],
    ordered: Ordered<Carrier>,
    /// By local, once it is placed: its step.
    step_of: Vec<u32>,
    /// The barriers that are ridden on, each with the source stages that it stands for.
    carriers: Vec<(Carrier, Stages)>,
    /// Indices of a carrier and a local.
    riders: Vec<(usize, u32)>,
    batches: Vec<Batch>,
    /// By member of the stop: an index into `batches`.
    batch_of: Vec<usize>,
    /// Sort keys that end in an index into `batches`.
    order: Vec<u64>,
    targets: Vec<Target>,
}

impl<'a> StopBuilder<'a> {
    /// Keeps the search for a class short at a stop with very many. A class may then have several batches.
    const BATCHES_SEARCHED: usize = 16;
    /// How many of last frame's dependencies are remembered. Earlier ones seldom add anything.
    const REMEMBERED: usize = 48;

    pub fn new(locals: &'a [Local]) -> Self {
        Self {
            locals,
            ordered: Ordered::new(),
            step_of: vec![NONE; locals.len()],
            carriers: Vec::new(),
            riders: Vec::new(),
            batches: Vec::with_capacity(8),
            batch_of: Vec::with_capacity(32),
            order: Vec::with_capacity(8),
            targets: Vec::with_capacity(4),
        }
    }

    /// Starts from what the end of last frame ordered, given the queue's dependencies by stop.
    pub fn start_queue(&mut self, members: &[u32], timeline: &Timeline, stops: &Stops) {
        self.ordered = Ordered::new();
        for &index in members.iter().rev().take(Self::REMEMBERED) {
            let local = &self.locals[index as usize];
            let Class { src, dst, form, kind: Kind::Memory } = Class::of(local) else { continue };
            let time = match form {
                Form::Before => stops.before[timeline.slot(local.queue, local.position)] - 1,
                Form::Fence => local.source,
                Form::After => local.position,
            };
            self.ordered.add(Entry {
                src,
                dst,
                time: time - FRAME,
                barrier: Carrier { local: index, last_frame: true },
            });
        }
    }

    /// Places the dependencies of one gap, which follows the position `now`.
    pub fn place(
        &mut self,
        members: &[u32],
        slot: usize,
        now: Time,
        phase: Phase,
        steps: &mut Steps,
    ) {
        self.gather(members);
        self.choose_homes(now);
        for target in &mut self.targets {
            let dependencies = Vec::with_capacity(target.count);
            target.step = match target.source {
                Some(source) => steps.push_fence(
                    slot - (now + 1 - source) as usize,
                    target.stages,
                    slot,
                    dependencies,
                ),
                None => steps.push(slot, phase, Step::Barrier { dependencies }),
            };
        }
        for (&index, &batch) in members.iter().zip(&self.batch_of) {
            let batch = &self.batches[batch];
            match batch.home {
                _ if batch.class.kind == Kind::Execution && index != batch.latest => {}
                Home::Here(target) => {
                    let step = self.targets[target].step;
                    steps.add(step, &self.locals[index as usize].dependency);
                    self.step_of[index as usize] = step;
                }
                Home::Riding(first, end) => {
                    self.riders.extend((first..end).map(|carrier| (carrier, index)))
                }
            }
        }
        self.targets.clear();
    }

    #[inline]
    fn gather(&mut self, members: &[u32]) {
        self.batches.clear();
        self.batch_of.clear();
        for &index in members {
            let local = &self.locals[index as usize];
            let (class, source) = (Class::of(local), local.source);
            let (key, skipped) =
                (class.key(), self.batches.len().saturating_sub(Self::BATCHES_SEARCHED));
            let Some(at) = self.batches[skipped..]
                .iter()
                .position(|batch| batch.key == key)
                .map(|at| skipped + at)
            else {
                self.batch_of.push(self.batches.len());
                self.batches.push(Batch {
                    class,
                    key,
                    source,
                    latest: index,
                    count: 1,
                    home: Home::Here(0),
                });
                continue;
            };
            let batch = &mut self.batches[at];
            if source > batch.source {
                (batch.source, batch.latest) = (source, index);
            }
            batch.count += usize::from(class.kind != Kind::Execution);
            self.batch_of.push(at);
        }
    }

    #[inline]
    fn choose_homes(&mut self, now: Time) {
        // The latest source goes first. Those that can ride come last, when it is known what the others order.
        self.order.clear();
        let key = |(at, batch): (usize, &Batch)| {
            u64::from(batch.class.can_ride()) << 63
                | u64::from((FRAME - batch.source) as u32) << 32
                | at as u64
        };
        self.order.extend(self.batches.iter().enumerate().map(key));
        self.order.sort_unstable();
        for turn in 0..self.order.len() {
            let at = self.order[turn] as u32 as usize;
            let Batch { class, source, latest, count, .. } = self.batches[at];
            let carrier = if class.can_ride() {
                self.ordered.find(class.src, class.dst, source)
            } else {
                None
            };
            let first = self.carriers.len();
            if carrier.is_none()
                && class.can_ride()
                && self.find_carrier_for_each_stage(class, source)
            {
                self.batches[at].home = Home::Riding(first, self.carriers.len());
                continue;
            }
            let target = match carrier {
                Some(carrier) => {
                    let here = self
                        .batches
                        .iter()
                        .find(|batch| !carrier.last_frame && batch.latest == carrier.local);
                    let Some(&Batch { home: Home::Here(target), .. }) = here else {
                        self.carriers.push((carrier, class.src));
                        self.batches[at].home = Home::Riding(first, first + 1);
                        continue;
                    };
                    target
                }
                None => {
                    let source = Some(source).filter(|_| class.form == Form::Fence);
                    let serves = |target: &Target| {
                        target.source == source
                            || (source.is_some()
                                && target.source > source
                                && with_earlier(target.stages).contains(class.src))
                    };
                    let target = self.targets.iter().position(serves).unwrap_or_else(|| {
                        self.targets.push(Target {
                            source,
                            stages: Stages::NONE,
                            count: 0,
                            step: NONE,
                        });
                        self.targets.len() - 1
                    });
                    if class.kind != Kind::Transfer {
                        let (time, barrier) = (
                            self.targets[target].source.unwrap_or(now),
                            Carrier { local: latest, last_frame: false },
                        );
                        self.ordered.add(Entry { src: class.src, dst: class.dst, time, barrier });
                    }
                    target
                }
            };
            self.batches[at].home = Home::Here(target);
            self.targets[target].stages |= class.src;
            self.targets[target].count += count;
        }
    }

    fn find_carrier_for_each_stage(&mut self, class: Class, source: Time) -> bool {
        if class.src.bits().is_power_of_two() {
            return false;
        }
        let first = self.carriers.len();
        let found = class
            .src
            .iter()
            .map_while(|stage| Some((self.ordered.find(stage, class.dst, source)?, stage)));
        self.carriers.extend(found);
        let all = self.carriers.len() - first == class.src.iter().count();
        if !all {
            self.carriers.truncate(first);
        }
        all
    }

    pub fn seat_riders(self, steps: &mut Steps) {
        for (carrier, index) in self.riders {
            let (carrier, stages) = self.carriers[carrier];
            let mut rider = self.locals[index as usize].dependency;
            rider.src.stages = stages;
            if carrier.last_frame {
                // A frame earlier, the resource's memory may be another's.
                rider = Dependency {
                    from: rider.from,
                    to: rider.to,
                    ..Dependency::global(rider.hazard, rider.src, rider.dst)
                };
            }
            steps.add_rider(self.step_of[carrier.local as usize], rider);
        }
    }
}
