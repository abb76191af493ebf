//! Works out when each transient is alive, and places it in a heap.

use super::dependencies::{Epoch, Epochs, Lane};
use super::packing::{Item, Pair, pack};
use super::stops::Stops;
use super::timeline::{Clock, NEVER, Time, Timeline};
use super::touches::Touches;
use super::{Job, NONE, Needs, QUEUES};
use crate::{
    Error, ErrorKind, Life, Memory, MemoryNeeds, MemoryRequest, Placement, Queue, ResourceId,
    Schedule, Scope,
};

/// A transient that is used.
pub(super) struct Transient {
    pub resource: ResourceId,
    /// Its last uses, over all cells.
    pub last: Epoch,
    /// The last writes that nothing reads, and the position of the stop that can make them available.
    pub unread_writes: [Option<(Scope, Time)>; QUEUES],
}

/// Which transients follow which in the same memory.
pub(super) struct Handovers {
    pub transients: Vec<Transient>,
    /// Indices into `transients`, ascending.
    pub pairs: Vec<Pair>,
}

pub(super) fn place(
    job: Job<'_>,
    touches: &Touches,
    epochs: &Epochs,
    timeline: &Timeline,
    stops: &Stops,
    needs: Needs<'_>,
) -> Result<(Memory, Handovers), Error> {
    let _span = tracing::trace_span!("memory").entered();
    let count = job.cells.grids.iter().filter(|grid| grid.life == Life::Transient).count();
    let (mut transients, mut items, mut placements) =
        (Vec::with_capacity(count), Vec::with_capacity(count), Vec::with_capacity(count));
    let mut lives = Vec::with_capacity(count);
    let calendar = Calendar::new(timeline, stops);
    for (index, grid) in job
        .cells
        .grids
        .iter()
        .enumerate()
        .filter(|(_, grid)| grid.life == Life::Transient && grid.count > 0)
    {
        let (resource, planned) = (ResourceId(index as u32), touches.resources[index]);
        let request = MemoryRequest {
            resource,
            desc: &job.graph.resources[index].desc,
            usage: planned.usage,
            concurrent: planned.concurrent,
        };
        let needs = checked(job, resource, needs(&request))?;
        let mut transient =
            Transient { resource, last: Epoch::default(), unread_writes: [None; QUEUES] };
        let mut item =
            Item::new(needs, if grid.is_image { job.target.buffer_image_granularity } else { 1 });
        let mut life = (NONE, 0, needs.size);
        for (first, last) in
            (grid.first..grid.first + grid.count).filter_map(|cell| epochs.ends(cell))
        {
            for (queue, lane) in first.lanes() {
                let slot = timeline.slot(queue, lane.first);
                item.known =
                    std::array::from_fn(|queue| item.known[queue].min(stops.known[slot][queue]));
                life.0 = life.0.min(calendar.ranks[slot]);
            }
            for (queue, lane) in last.lanes() {
                let free = transient.add_last_use(
                    queue,
                    lane,
                    calendar.next_stops[timeline.slot(queue, lane.last)],
                );
                item.free[queue as usize] = item.free[queue as usize].max(free);
                life.1 = life.1.max(calendar.ranks[timeline.slot(queue, lane.last)]);
            }
        }
        placements.push(Placement { resource, heap: 0, offset: 0, size: needs.size });
        transients.push(transient);
        items.push(Item { start: life.0, index: items.len() as u32, ..item });
        lives.push(life);
    }
    let aliasing = job.options.aliasing && job.options.schedule != Schedule::Serial;
    let (heaps, pairs) = pack(items, job.target.max_allocation, aliasing, &mut placements);
    let memory = Memory {
        bytes: heaps.iter().fold(0, |bytes, heap| bytes.saturating_add(heap.size)),
        unaliased_bytes: placements.iter().map(|placement| placement.size).sum(),
        peak_live_bytes: live_bytes(timeline.order.len(), lives.into_iter())
            .into_iter()
            .max()
            .unwrap_or(0),
        heaps,
        placements,
    };
    Ok((memory, Handovers { transients, pairs }))
}

impl Transient {
    /// Returns the time after which another resource may have the memory.
    ///
    /// A layout change of the next resource is a write, so this one's writes must be available before
    /// it. Barriers of one call do not chain, so that takes a stop of its own: the next one.
    fn add_last_use(&mut self, queue: Queue, lane: &Lane, next_stop: Time) -> Time {
        self.last.add(queue, *lane);
        if !lane.scope.is_write() {
            return lane.last;
        }
        let (scope, stop) = self.unread_writes[queue as usize].get_or_insert((Scope::NONE, 0));
        (*scope, *stop) = (scope.union(lane.scope), next_stop.max(*stop));
        *stop
    }
}

/// By slot.
struct Calendar {
    /// The position's place among the passes of all queues.
    ranks: Vec<u32>,
    /// The position of the next stop before a pass, or else the end of the queue.
    next_stops: Vec<Time>,
}

impl Calendar {
    fn new(timeline: &Timeline, stops: &Stops) -> Self {
        let mut calendar =
            Self { ranks: vec![0; timeline.slots()], next_stops: vec![0; timeline.slots()] };
        let mut next_stops: Clock = std::array::from_fn(|queue| timeline.end(Queue::ALL[queue]));
        for (rank, &node) in timeline.order.iter().enumerate().rev() {
            let (queue, position) = timeline.places[node as usize];
            let slot = timeline.slot(queue, position);
            (calendar.ranks[slot], calendar.next_stops[slot]) =
                (rank as u32, next_stops[queue as usize]);
            if stops.before[slot] == position {
                next_stops[queue as usize] = position;
            }
        }
        calendar
    }
}

impl Item {
    /// An image is padded to whole pages of `granularity`, so that no buffer lies on a page with it.
    fn new(needs: MemoryNeeds, granularity: u64) -> Self {
        let granularity = if needs.dedicated { 1 } else { granularity.clamp(1, LARGEST_ALIGNMENT) };
        let needs = MemoryNeeds {
            size: needs.size.next_multiple_of(granularity),
            alignment: needs.alignment.max(granularity),
            ..needs
        };
        Self { needs, known: [Time::MAX; QUEUES], free: [NEVER; QUEUES], start: 0, index: 0 }
    }
}

/// Keeps every sum of sizes and paddings within 64 bits.
const LARGEST_ALIGNMENT: u64 = 1 << 32;

fn checked(job: Job<'_>, resource: ResourceId, needs: MemoryNeeds) -> Result<MemoryNeeds, Error> {
    let largest = job.target.max_allocation.min(crate::limits::RESOURCE_BYTES);
    let (problem, remedy) = if needs.size > largest {
        (
            format!("it needs {} bytes, and the largest allocation is {largest}", needs.size),
            "make it smaller, or split it",
        )
    } else if needs.memory_types == 0 || needs.alignment > LARGEST_ALIGNMENT {
        ("the device has no memory that can hold it".to_owned(), "change its format, size or uses")
    } else {
        return Ok(MemoryNeeds { size: needs.size.max(1), ..needs });
    };
    Err(Error::new(job.graph, ErrorKind::NoMemory, resource.into(), problem, remedy))
}

/// The bytes alive at each of `count` moments, given the first moment, last moment and size of each life.
pub(super) fn live_bytes(count: usize, lives: impl Iterator<Item = (u32, u32, u64)>) -> Vec<u64> {
    let mut bytes = vec![0u64; count + 1];
    for (first, last, size) in lives.filter(|life| life.0 <= life.1) {
        bytes[first as usize] = bytes[first as usize].wrapping_add(size);
        bytes[last as usize + 1] = bytes[last as usize + 1].wrapping_sub(size);
    }
    let mut live = 0u64;
    for change in &mut bytes {
        live = live.wrapping_add(*change);
        *change = live;
    }
    bytes
}
