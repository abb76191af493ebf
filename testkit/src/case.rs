//! A random graph with a random target and options, and cutting one down.

use std::fmt;

use fastrand::Rng;
use fenceline_graph::{
    Error, Findings, Graph, MemoryNeeds, MemoryRequest, Options, Plan, Queue, Schedule, Target,
    Usage, verify_for_device,
};

use crate::generate::{self, Mode};
use crate::random_resources::{chance, pick};
use crate::sketch::Sketch;

/// What a kind of device asks of the memory under a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryModel {
    /// The compiler's own estimate.
    Estimated,
    /// Large alignments, buffers in more types than images, and dedicated multisampled images.
    Discrete,
    /// One type for everything, and a lazily allocated one for transient attachments.
    Tiled,
}

impl MemoryModel {
    /// What this device needs for a transient.
    pub fn needs(self, request: &MemoryRequest<'_>) -> MemoryNeeds {
        let estimate = request.estimate();
        let padded = |alignment, types| {
            MemoryNeeds::new(estimate.size.next_multiple_of(alignment), alignment, types)
        };
        match (self, request.desc.as_image()) {
            (Self::Estimated, _) => estimate,
            (Self::Discrete, None) => padded(16, 0b1111),
            (Self::Discrete, Some(image)) if image.samples > 1 => {
                padded(65_536, 0b0010).dedicated()
            }
            (Self::Discrete, Some(image)) if image.format.is_depth_or_stencil() => {
                padded(4096, 0b0100)
            }
            (Self::Discrete, Some(_)) => padded(512, 0b0011),
            (Self::Tiled, _) if request.usage.contains(Usage::TRANSIENT_ATTACHMENT) => {
                padded(4096, 0b11)
            }
            (Self::Tiled, _) => padded(64, 0b01),
        }
    }
}

/// A graph that compiles, and what to compile it for. It prints as all that a bug report needs.
#[derive(Clone, Debug)]
pub struct Case {
    sketch: Sketch,
    /// The device's queues.
    pub target: Target,
    /// The options. They leave verification to the test.
    pub options: Options,
    /// The device's memory.
    pub memory: MemoryModel,
}

impl Case {
    /// A case drawn from all uses, ranges, lives, states, orders, options and targets.
    pub fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let sketch = generate::sketch(rng, Mode::Everything);
        let mut target = match rng.u32(..12) {
            0..2 => Target::one_queue(),
            2..4 => Target::two_queues(),
            4 => Target::one_queue().with_queue(Queue::Transfer, 1),
            5 => Target::three_queues().with_queue(Queue::Compute, 0),
            6 => Target::three_queues().with_queue(Queue::Transfer, 1),
            7 => Target::one_queue().with_queue(Queue::Compute, 0).with_queue(Queue::Transfer, 0),
            _ => Target::three_queues(),
        };
        target.coarse_transfers = chance(rng, 15);
        target.separate_depth_stencil = chance(rng, 70);
        let memory =
            pick(rng, &[MemoryModel::Estimated, MemoryModel::Discrete, MemoryModel::Tiled]);
        if memory != MemoryModel::Estimated {
            target.buffer_image_granularity = pick(rng, &[1, 1024, 4096]);
            target.max_allocation = pick(rng, &[320 << 10, u64::MAX]);
        }
        let schedule = match rng.u32(..10) {
            0 => Schedule::Serial,
            1..3 => Schedule::Declared,
            3..5 => Schedule::LeastMemory,
            _ => Schedule::FewestStops,
        };
        let options =
            Options::new().schedule(schedule).aliasing(chance(rng, 85)).auto_async(chance(rng, 15));
        Self { sketch, target, options: options.verify(false), memory }
    }

    /// Declares the graph.
    pub fn graph(&self) -> Graph {
        self.sketch.build()
    }

    /// Compiles a graph for this case's device.
    pub fn compile(&self, graph: &Graph) -> Result<Plan, Error> {
        graph.compile_for_device(&self.target, &self.options, &mut |request| {
            self.memory.needs(request)
        })
    }

    /// Verifies a plan for this case's device.
    pub fn verify(&self, graph: &Graph, plan: &Plan) -> Result<(), Findings> {
        verify_for_device(graph, plan, &mut |request| self.memory.needs(request))
    }

    /// Cuts the case down for as long as it still `fails`.
    #[must_use]
    pub fn shrink(mut self, fails: impl Fn(&Case) -> bool) -> Case {
        while let Some(smaller) = self.smaller().into_iter().find(&fails) {
            self = smaller;
        }
        self
    }

    fn smaller(&self) -> Vec<Case> {
        let mut all: Vec<Case> =
            self.sketch.smaller().into_iter().map(|sketch| Case { sketch, ..*self }).collect();
        let plain = Options::new().verify(false);
        let changes = [
            (Target::one_queue(), self.options, self.memory),
            (Target::three_queues(), self.options, self.memory),
            (self.target, self.options.aliasing(false), self.memory),
            (self.target, self.options.auto_async(false), self.memory),
            (self.target, self.options.schedule(plain.schedule), self.memory),
            (self.target, self.options, MemoryModel::Estimated),
        ];
        // One queue is the simplest target, so nothing leads away from it.
        for (target, options, memory) in changes {
            let is_new = (target, options, memory) != (self.target, self.options, self.memory);
            if is_new && (target == self.target || self.target != Target::one_queue()) {
                all.push(Case { sketch: self.sketch.clone(), target, options, memory });
            }
        }
        all
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "# {:?}\n# {:?}\n# {:?} memory", self.target, self.options, self.memory)?;
        f.write_str(&self.graph().to_toml().unwrap_or_else(|error| error.to_string()))
    }
}
