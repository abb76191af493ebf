//! The compiler's result.

pub(crate) mod estimate;
pub(crate) mod step;

use crate::vocabulary::named_enum;
use crate::{Layout, PassId, Queue, Range, ResourceId, Step, Target, Usage};

/// Everything that a backend does for one frame of a graph. It is plain data, and the same graph,
/// target and options always give the same plan.
///
/// A plan is made to follow itself, frame after frame, with any number of frames in flight. Before
/// its first frame, and after any other plan, a backend orders it after all earlier work on the
/// same memory and puts each [boundary](Plan::boundaries) range in its entry state.
///
/// An engine with a backend of its own needs only this crate. It walks each queue's steps:
///
/// ```
/// use fenceline_graph::{Format, Graph, ImageDesc, Life, Step, Target};
///
/// let mut graph = Graph::new();
/// let desc = ImageDesc::new(Format::R8G8B8A8_UNORM, [64, 64]);
/// let (sky, screen) = (graph.image("sky", desc), graph.image("screen", desc.life(Life::Imported)));
/// graph.compute("bake").overwrite(sky);
/// graph.graphics("draw").sample(sky).overwrite_color(screen);
/// let plan = graph.compile(&Target::one_queue())?;
///
/// let mut commands = Vec::new();
/// for step in plan.queues.iter().flat_map(|queue| &queue.steps) {
///     match step {
///         Step::Pass { pass, .. } => commands.push(format!("run {}", graph.pass_name(*pass))),
///         // Without split barriers, a fence is a barrier where it is waited for.
///         Step::UpdateFence { .. } => {}
///         Step::Barrier { dependencies, .. } | Step::WaitFence { dependencies, .. } => {
///             // Each dependency also has the stages and accesses of both sides.
///             commands.extend(dependencies.iter().filter_map(|it| {
///                 Some(format!("{} to {}", graph.resource_name(it.resource?), it.new_layout))
///             }));
///         }
///         other => unimplemented!("one queue and these resources need no {}", other.op()),
///     }
/// }
/// assert_eq!(
///     commands,
///     ["sky to general", "run bake", "sky to read_only", "screen to attachment", "run draw"]
/// );
/// # Ok::<(), fenceline_graph::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The device that it is for.
    pub target: Target,
    /// The steps of each queue of the target: graphics, then compute, then transfer.
    pub queues: Vec<QueuePlan>,
    /// The passes that do not run, ascending.
    pub culled: Vec<PassId>,
    /// How many events there are.
    pub events: u32,
    /// How many fences there are.
    pub fences: u32,
    /// One entry for each of [`Graph::uses`](crate::Graph::uses).
    pub uses: Vec<PlannedUse>,
    /// One entry for each of [`Graph::resources`](crate::Graph::resources).
    pub resources: Vec<PlannedResource>,
    /// The state of each range of an imported or history resource that the frame uses, by resource.
    pub boundaries: Vec<Boundary>,
    /// Where the transients lie.
    pub memory: Memory,
}

/// What one queue does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueuePlan {
    /// The queue.
    pub kind: Queue,
    /// Its steps, in order.
    pub steps: Vec<Step>,
}

impl QueuePlan {
    /// The passes, in order.
    pub fn passes(&self) -> impl Iterator<Item = PassId> + '_ {
        self.steps
            .iter()
            .filter_map(|step| if let Step::Pass { pass } = step { Some(*pass) } else { None })
    }

    /// The number of gaps that hold a wait or a barrier, counting those before the first pass and after the last.
    pub fn stops(&self) -> usize {
        let gaps = self.steps.split(|step| matches!(step, Step::Pass { .. }));
        gaps.filter(|gap| gap.iter().any(Step::stops)).count()
    }
}

impl Plan {
    /// The steps of a queue. Empty if the target lacks it.
    pub fn steps(&self, queue: Queue) -> &[Step] {
        self.queues.iter().find(|plan| plan.kind == queue).map_or(&[], |plan| &plan.steps)
    }

    /// The [stops](QueuePlan::stops) of all queues.
    pub fn stops(&self) -> usize {
        self.queues.iter().map(QueuePlan::stops).sum()
    }
}

named_enum! {
    /// What an attachment holds when rendering begins.
    #[derive(Default)]
    LoadOp {
        /// What was there.
        #[default]
        Load = "load",
        /// The clear value.
        Clear = "clear",
        /// Anything.
        DontCare = "dont_care",
    }
}

named_enum! {
    /// What becomes of an attachment when rendering ends.
    #[derive(Default)]
    StoreOp {
        /// It is written to memory.
        #[default]
        Store = "store",
        /// Its contents are lost.
        DontCare = "dont_care",
        /// It was only read, and is left alone.
        None = "none",
    }
}

/// What the compiler decided for one use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlannedUse {
    /// The image's layout during the pass.
    pub layout: Layout,
    /// An attachment's load op. A colour attachment is read only if this is `Load`.
    pub load: LoadOp,
    /// An attachment's store op.
    pub store: StoreOp,
}

/// What the compiler decided for one resource.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlannedResource {
    /// What it must be created for. Empty if no pass that runs uses it.
    pub usage: Usage,
    /// Whether it is shared by all of the target's families, with no ownership transfers.
    pub concurrent: bool,
}

/// A layout, and the queue whose family owns the range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Resting {
    /// The layout.
    pub layout: Layout,
    /// A queue that used it last. For an exclusive resource, its family is the owner.
    pub queue: Queue,
}

/// How a frame finds and leaves one range. Both halves of a history resource are listed, each under
/// the role that it has in this frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Boundary {
    /// The part of the resource.
    pub range: Range,
    /// The resource.
    pub resource: ResourceId,
    /// Whether this is last frame's half.
    pub previous: bool,
    /// The state that the frame expects. `None` if it discards the contents, so that any state will do.
    pub entry: Option<Resting>,
    /// The state that the frame leaves.
    pub exit: Resting,
}

/// Where the transients lie. Without a device, sizes are estimated from the formats.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// The size of all heaps.
    pub bytes: u64,
    /// The size of all transients.
    pub unaliased_bytes: u64,
    /// The most bytes that are alive during any one pass.
    pub peak_live_bytes: u64,
    /// The allocations to make.
    pub heaps: Vec<Heap>,
    /// Each transient that is used, by resource.
    pub placements: Vec<Placement>,
}

/// One allocation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Heap {
    /// The size in bytes.
    pub size: u64,
    /// What its start must be a multiple of.
    pub alignment: u64,
    /// A bit for each memory type that suits everything in it.
    pub memory_types: u32,
    /// Whether it is the dedicated allocation of its one resource.
    pub dedicated: bool,
}

/// Where one transient lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// The resource.
    pub resource: ResourceId,
    /// An index into [`Memory::heaps`].
    pub heap: u32,
    /// Its first byte in the heap.
    pub offset: u64,
    /// Its size in bytes.
    pub size: u64,
}
