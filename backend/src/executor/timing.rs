//! How long passes took on the device.

use std::collections::HashMap;

use ash::vk;
use fenceline_graph::{Graph, PassId};

use super::Executor;
use crate::device::QUEUES;

/// The time that each pass of one frame took, by the device's timestamps.
///
/// A pass's time runs from the end of its queue's earlier work to the end of its own.
#[derive(Clone, Debug, Default)]
pub struct Timings {
    frame_index: Option<u64>,
    /// In declared order, each with its place in `names` and its microseconds.
    passes: Vec<(PassId, std::ops::Range<usize>, f32)>,
    names: String,
    ticks: Vec<[u64; 2]>,
}

impl Timings {
    /// The frame that was measured. `None` until one is done.
    pub fn frame_index(&self) -> Option<u64> {
        self.frame_index
    }

    /// Each pass that ran on a queue with timestamps, in declared order, with its name and microseconds.
    pub fn iter(&self) -> impl Iterator<Item = (PassId, &str, f32)> {
        self.passes.iter().map(|(pass, name, time)| (*pass, &self.names[name.clone()], *time))
    }

    /// Makes these times the costs of the passes of `graph` that have the same names.
    ///
    /// Costs are part of a graph's structure. Keep one copy of the timings and apply it each frame, or
    /// each frame compiles a new plan.
    pub fn apply(&self, graph: &mut Graph) {
        let count = graph.passes().len();
        let in_place = |(pass, name, _): (PassId, &str, f32)| {
            pass.index() < count && graph.pass_name(pass) == name
        };
        if self.iter().all(in_place) {
            return self.iter().for_each(|(pass, _, time)| graph.set_cost(pass, time));
        }
        let times: HashMap<&str, f32> = self.iter().map(|(_, name, time)| (name, time)).collect();
        for pass in (0..count as u32).map(PassId) {
            if let Some(&time) = times.get(graph.pass_name(pass)) {
                graph.set_cost(pass, time);
            }
        }
    }
}

impl Executor {
    /// The times of a recent frame, with [`timing`](crate::Settings::timing) on. Running a frame takes in
    /// those of the frame whose slot it reuses; [`wait`](Self::wait) and [`wait_idle`](Self::wait_idle) take
    /// in those of the last frame that they waited for.
    pub fn timings(&self) -> &Timings {
        &self.timings
    }

    /// Reads the timestamps of a slot whose frame is done. A failure only leaves the last timings in place.
    #[cold]
    pub(super) fn read_timestamps(&mut self, slot: usize) {
        let (slot, timings) = (&self.slots[slot], &mut self.timings);
        let Some(compiled) = slot.plan.and_then(|(id, _)| self.cache.get(id)) else { return };
        let passes = &compiled.program.passes;
        if passes.is_empty() || timings.frame_index > Some(slot.frame) {
            return;
        }
        timings.ticks.resize(2 * passes.len(), [0; 2]);
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WITH_AVAILABILITY;
        // SAFETY: the pool has two queries for each pass, and each has room for a value and its availability.
        let read = unsafe {
            self.device.raw().get_query_pool_results(slot.timestamps, 0, &mut timings.ticks, flags)
        };
        // Passes on a queue without timestamps leave theirs not ready.
        if read.is_err_and(|result| result != vk::Result::NOT_READY) {
            return;
        }
        timings.frame_index = Some(slot.frame);
        timings.passes.clear();
        timings.names.clear();
        let microseconds = self.device.limits().timestamp_period / 1000.0;
        for (&(pass, queue), ticks) in passes.iter().zip(timings.ticks.chunks_exact(2)) {
            let bits = self.device.family_properties(QUEUES[queue]).timestamp_valid_bits;
            if bits > 0 && ticks[0][1] != 0 && ticks[1][1] != 0 {
                let elapsed =
                    ticks[1][0].wrapping_sub(ticks[0][0]) & (u64::MAX >> (64 - bits.min(64)));
                let start = timings.names.len();
                timings.names.push_str(compiled.graph.pass_name(pass));
                timings.passes.push((
                    pass,
                    start..timings.names.len(),
                    elapsed as f32 * microseconds,
                ));
            }
        }
        timings.passes.sort_unstable_by_key(|pass| pass.0);
    }
}
