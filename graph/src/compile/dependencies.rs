//! Groups each cell's touches into epochs.

use super::sharing::Sharing;
use super::timeline::{Time, Timeline};
use super::touches::{Outside, Touch, Touches};
use super::{Job, NONE, QUEUES};
use crate::{Layout, Life, PassId, Queue, Scope, Stages};

/// What the touches of an epoch do on one queue.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Lane {
    pub scope: Scope,
    pub first: Time,
    pub last: Time,
}

/// One write of a cell, or a run of reads in one layout.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Epoch {
    lanes: [Lane; QUEUES],
    /// A bit for each queue that has a lane.
    pub queues: u8,
    pub layout: Layout,
    pub writes: bool,
    /// Whether it needs nothing of what the cell held.
    pub discards: bool,
    /// Whether reads on a second queue must start another epoch.
    pub one_queue: bool,
    /// Whether it is the engine's use before the frame.
    pub arrival: bool,
}

impl Epoch {
    #[inline]
    pub fn lanes(&self) -> impl Iterator<Item = (Queue, &Lane)> {
        let mut rest = self.queues;
        std::iter::from_fn(move || {
            let at = rest.trailing_zeros() as usize;
            rest &= rest.wrapping_sub(1);
            Some((*Queue::ALL.get(at)?, self.lanes.get(at)?))
        })
    }

    #[inline]
    pub fn lane(&self, queue: Queue) -> Option<&Lane> {
        (self.queues & (1 << queue as u8) != 0).then(|| &self.lanes[queue as usize])
    }

    /// Adds work that comes no earlier than what the queue's lane has.
    #[inline]
    pub fn add(&mut self, queue: Queue, later: Lane) {
        let (bit, lane) = (1 << queue as u8, &mut self.lanes[queue as usize]);
        if self.queues & bit == 0 {
            *lane = later;
        } else {
            (lane.scope, lane.last) = (lane.scope.union(later.scope), lane.last.max(later.last));
        }
        self.queues |= bit;
    }

    #[inline]
    pub fn shifted(mut self, by: Time) -> Self {
        for lane in &mut self.lanes {
            lane.first += by;
            lane.last += by;
        }
        self
    }

    /// The epoch with each lane reduced to one of its times.
    pub fn at(mut self, time: impl Fn(&Lane) -> Time) -> Self {
        for lane in &mut self.lanes {
            (lane.first, lane.last) = (time(lane), time(lane));
        }
        self
    }

    #[inline]
    pub fn on_several_queues(&self) -> bool {
        self.queues & self.queues.wrapping_sub(1) != 0
    }

    /// Whether reads in `layout` on these queues can join this epoch.
    #[inline]
    pub fn admits(&self, layout: Layout, queues: u8) -> bool {
        !self.writes
            && !self.arrival
            && self.layout == layout
            && (!self.one_queue || self.queues == queues)
    }
}

/// The epochs that a touch lies in and depends on.
#[derive(Clone, Copy)]
pub(super) struct Membership {
    pub epoch: u32,
    pub previous: u32,
}

/// An order between two nodes that no cell stands for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub later: u32,
    pub earlier: u32,
    /// Whether it needs steps. If not, the nodes only keep their order.
    pub explicit: bool,
}

pub(super) struct Epochs {
    pub list: Vec<Epoch>,
    /// The next epoch of the same cell.
    next: Vec<u32>,
    /// By cell.
    ends: Vec<Ends>,
    /// By touch.
    pub memberships: Vec<Membership>,
    /// Ascending.
    pub edges: Vec<Edge>,
    departures: Vec<(u32, Queue)>,
}

#[derive(Clone, Copy)]
struct Ends {
    first: u32,
    last: u32,
}

pub(super) fn find(job: Job<'_>, queues: &[Queue], touches: &Touches, sharing: &Sharing) -> Epochs {
    let _span = tracing::trace_span!("dependencies").entered();
    let mut epochs = Epochs {
        list: Vec::with_capacity(touches.list.len()),
        next: Vec::with_capacity(touches.list.len()),
        ends: vec![Ends { first: NONE, last: NONE }; job.cells.count],
        memberships: Vec::with_capacity(touches.list.len()),
        edges: edges(job, touches),
        departures: Vec::new(),
    };
    let whole = |&Outside { resource, state }: &Outside| {
        let grid = &job.cells.grids[resource.index()];
        let touch = move |cell| Touch {
            cell,
            resource,
            scope: state.scope,
            use_index: NONE,
            layout: state.layout,
            discard: false,
        };
        (grid.first..grid.first + grid.count).map(move |cell| (touch(cell), state.queue))
    };
    for (touch, queue) in touches.arrivals.iter().flat_map(whole) {
        let epoch = epochs.add(job, sharing, &touch, queue).epoch;
        epochs.list[epoch as usize].arrival = true;
    }
    for (node, &queue) in queues.iter().enumerate() {
        for touch in &touches.list[touches.of(node)] {
            let membership = epochs.add(job, sharing, touch, queue);
            epochs.memberships.push(membership);
        }
    }
    for (touch, queue) in touches.departures.iter().flat_map(whole) {
        let epoch = epochs.add(job, sharing, &touch, queue).epoch;
        epochs.departures.push((epoch, queue));
    }
    epochs
}

impl Epochs {
    #[inline(always)]
    fn add(&mut self, job: Job<'_>, sharing: &Sharing, touch: &Touch, queue: Queue) -> Membership {
        let ends = &mut self.ends[touch.cell as usize];
        let lane = Lane { scope: touch.scope, first: 0, last: 0 };
        let (writes, number) = (touch.scope.is_write(), self.list.len() as u32);
        let mut discards = touch.discard;
        // Readers on several queues all need one layout change. It goes on the one queue that had the
        // cell before, or at the start of the frame. Failing that, the first queue to read makes it.
        let change_has_no_home = match self.list.get_mut(ends.last as usize) {
            // The host needs a barrier of its own, which no event stands in for.
            Some(last)
                if !writes
                    && !touch.scope.stages.contains(Stages::HOST)
                    && last.admits(touch.layout, 1 << queue as u8) =>
            {
                last.add(queue, lane);
                return Membership { epoch: ends.last, previous: self.next[ends.last as usize] };
            }
            Some(last) => last.on_several_queues() && last.layout != touch.layout,
            None => {
                let grid = &job.cells.grids[touch.resource.index()];
                ends.first = number;
                discards |= !grid.life.starts_with_contents();
                grid.is_image && !matches!(grid.life, Life::Imported | Life::History)
            }
        };
        // Filled in place: copying a freshly built epoch stalls on its narrow stores.
        self.list.push(Epoch::default());
        let epoch = &mut self.list[number as usize];
        (epoch.layout, epoch.writes, epoch.discards) = (touch.layout, writes, discards);
        epoch.one_queue = change_has_no_home || sharing.moves(touch.resource);
        (epoch.queues, epoch.lanes[queue as usize].scope) = (1 << queue as u8, touch.scope);
        let previous = std::mem::replace(&mut ends.last, number);
        if let Some(next) = self.next.get_mut(previous as usize) {
            *next = number;
        }
        // Until another epoch follows it, an epoch's `next` holds the one before it.
        self.next.push(previous);
        Membership { epoch: number, previous }
    }

    /// Gives each lane the positions of its first and last touch.
    pub fn place(&mut self, touches: &Touches, timeline: &Timeline) {
        let mut mark = |epoch: u32, queue: Queue, position: Time| {
            let lane = &mut self.list[epoch as usize].lanes[queue as usize];
            if lane.last == 0 {
                lane.first = position;
            }
            lane.last = position;
        };
        for &node in &timeline.order {
            let (queue, position) = timeline.places[node as usize];
            self.memberships[touches.of(node as usize)]
                .iter()
                .for_each(|member| mark(member.epoch, queue, position));
        }
        for &(epoch, queue) in &self.departures {
            mark(epoch, queue, timeline.end(queue));
        }
    }

    /// The epochs of a cell, in order.
    #[inline]
    pub fn of(&self, cell: u32) -> impl Iterator<Item = &Epoch> {
        let Ends { mut first, last } = self.ends[cell as usize];
        std::iter::from_fn(move || {
            let epoch = self.list.get(first as usize)?;
            first = if first == last { NONE } else { self.next[first as usize] };
            Some(epoch)
        })
    }

    /// The first and last epoch of a cell.
    #[inline]
    pub fn ends(&self, cell: u32) -> Option<(&Epoch, &Epoch)> {
        let Ends { first, last } = self.ends[cell as usize];
        Some((self.list.get(first as usize)?, &self.list[last as usize]))
    }
}

fn edges(job: Job<'_>, touches: &Touches) -> Vec<Edge> {
    let Job { graph, live, .. } = job;
    let mut edges: Vec<Edge> = touches
        .orderings
        .iter()
        .map(|&(earlier, later)| Edge { later, earlier, explicit: false })
        .collect();
    if !graph.edges.is_empty() || !graph.event_uses.is_empty() {
        let mut nodes = vec![None; graph.passes.len()];
        for (node, pass) in live.passes.iter().enumerate() {
            nodes[pass.index()] = Some(node as u32);
        }
        let node = |pass: PassId| nodes[pass.index()];
        let explicit = |&(earlier, later)| {
            Some(Edge { later: node(later)?, earlier: node(earlier)?, explicit: true })
        };
        edges.extend(graph.edges.iter().filter_map(explicit));
        // The host may answer a signal by signalling what a later pass waits for. A wait that
        // overtook that signal would never end. Signals keep their order, so that values grow.
        let mut uses: Vec<_> = graph
            .event_uses
            .iter()
            .filter_map(|used| Some((node(used.pass?)?, used.signal)))
            .collect();
        uses.sort_unstable();
        let mut last_signal = None;
        for (later, signal) in uses {
            edges.extend(last_signal.filter(|&earlier| earlier != later).map(|earlier| Edge {
                later,
                earlier,
                explicit: false,
            }));
            if signal {
                last_signal = Some(later);
            }
        }
    }
    edges.sort_unstable();
    edges.dedup();
    edges
}
