//! What each frame in flight has to itself.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use ash::vk;

use crate::device::QUEUES;
use crate::error::{Called, Result};
use crate::event::SharedWait;
use crate::timeline::Values;
use crate::{Device, SharedEvent};

/// Anything that must live until the device is done with it.
pub(crate) type Kept = Arc<dyn Any + Send + Sync>;

pub(crate) struct Slot {
    device: Device,
    /// The index of its frame.
    pub frame: u64,
    /// The timelines' values once its frame, and every frame before, is done.
    pub ends: Values,
    /// Its frame's plan, and the timelines' values before that plan's first batches.
    pub plan: Option<(u64, Values)>,
    /// Whether its frame wrote timestamps that have not been read.
    pub timed: bool,
    pub kept: Vec<Kept>,
    pub waits: Vec<SharedWait>,
    pub signalled: Vec<(SharedEvent, u64)>,
    pub lanes: Vec<Mutex<Lane>>,
    /// By queue. All are reset when its frame is done, unless `events_spoilt`.
    pub events: [Vec<vk::Event>; 3],
    pub events_spoilt: bool,
    pub timestamps: vk::QueryPool,
    timestamp_count: u32,
}

/// What one thread needs to record.
pub(crate) struct Lane {
    device: Device,
    pools: [Pool; 3],
    /// Command buffers that are not yet submitted, each with its batch.
    pub recorded: VecDeque<(usize, vk::CommandBuffer)>,
    pub retained: Vec<Kept>,
    pub dependency_infos: Vec<vk::DependencyInfo<'static>>,
    pub outcome: Option<Result<()>>,
}

#[derive(Default)]
struct Pool {
    raw: vk::CommandPool,
    buffers: Vec<vk::CommandBuffer>,
    used: usize,
}

impl Lane {
    #[inline]
    pub fn of(lane: &mut Mutex<Lane>) -> &mut Lane {
        lane.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// A command buffer for `queue` that has begun recording.
    pub fn begin(&mut self, queue: usize) -> Result<vk::CommandBuffer> {
        let pool = &mut self.pools[queue];
        if pool.used == pool.buffers.len() {
            pool.grow(&self.device, queue)?;
        }
        let commands = pool.buffers[pool.used];
        pool.used += 1;
        let info = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the buffer is new or its pool was reset, and only this lane uses the pool.
        unsafe { self.device.raw().begin_command_buffer(commands, &info) }
            .called("vkBeginCommandBuffer")?;
        Ok(commands)
    }
}

impl Pool {
    #[cold]
    fn grow(&mut self, device: &Device, queue: usize) -> Result<()> {
        if self.raw == vk::CommandPool::null() {
            let info = vk::CommandPoolCreateInfo::default()
                .flags(vk::CommandPoolCreateFlags::TRANSIENT)
                .queue_family_index(device.queue(QUEUES[queue]).family);
            // SAFETY: the device has a queue of that family.
            self.raw = unsafe { device.raw().create_command_pool(&info, None) }
                .called("vkCreateCommandPool")?;
        }
        let info =
            vk::CommandBufferAllocateInfo::default().command_pool(self.raw).command_buffer_count(1);
        // SAFETY: only this lane uses the pool.
        let buffers = unsafe { device.raw().allocate_command_buffers(&info) };
        self.buffers.extend(buffers.called("vkAllocateCommandBuffers")?);
        Ok(())
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        for pool in &self.pools {
            // SAFETY: a slot is dropped only once its frame is done.
            unsafe { self.device.raw().destroy_command_pool(pool.raw, None) };
        }
    }
}

impl Slot {
    pub fn new(device: &Device) -> Self {
        Self {
            device: device.clone(),
            frame: 0,
            ends: [0; 3],
            plan: None,
            timed: false,
            kept: Vec::new(),
            waits: Vec::new(),
            signalled: Vec::new(),
            lanes: Vec::new(),
            events: Default::default(),
            events_spoilt: false,
            timestamps: vk::QueryPool::null(),
            timestamp_count: 0,
        }
    }

    /// Lets go of what its frame held. The frame must be done.
    pub fn release(&mut self) {
        self.kept.clear();
        self.waits.clear();
        self.signalled.drain(..).for_each(|(event, value)| event.core().note_reached(value));
        self.lanes.iter_mut().for_each(|lane| Lane::of(lane).retained.clear());
    }

    /// Makes the slot ready for a frame with these needs.
    ///
    /// # Safety
    /// Its last frame is done, and the device can reset queries if `timestamps` is not 0.
    pub unsafe fn begin(
        &mut self,
        lanes: usize,
        events: [usize; 3],
        timestamps: u32,
    ) -> Result<()> {
        while self.lanes.len() < lanes {
            self.lanes.push(Mutex::new(Lane {
                device: self.device.clone(),
                pools: Default::default(),
                recorded: VecDeque::new(),
                retained: Vec::new(),
                dependency_infos: Vec::new(),
                outcome: None,
            }));
        }
        if std::mem::take(&mut self.events_spoilt) {
            self.destroy_events();
        }
        let device = self.device.raw();
        for pool in self.lanes.iter_mut().flat_map(|lane| &mut Lane::of(lane).pools) {
            if pool.used > 0 {
                // SAFETY: none of its buffers is pending.
                unsafe { device.reset_command_pool(pool.raw, Default::default()) }
                    .called("vkResetCommandPool")?;
                pool.used = 0;
            }
        }
        for (pool, count) in self.events.iter_mut().zip(events) {
            while pool.len() < count {
                let info = vk::EventCreateInfo::default().flags(vk::EventCreateFlags::DEVICE_ONLY);
                // SAFETY: a program has events only on a device that does.
                pool.push(unsafe { device.create_event(&info, None) }.called("vkCreateEvent")?);
            }
        }
        if timestamps > self.timestamp_count {
            let info = vk::QueryPoolCreateInfo::default()
                .query_type(vk::QueryType::TIMESTAMP)
                .query_count(timestamps);
            // SAFETY: nothing uses the old pool.
            unsafe {
                let pool = device.create_query_pool(&info, None).called("vkCreateQueryPool")?;
                device.destroy_query_pool(std::mem::replace(&mut self.timestamps, pool), None);
            }
            self.timestamp_count = timestamps;
        }
        if timestamps > 0 {
            // The host resets them, since a transfer queue cannot.
            // SAFETY: the caller's promise.
            unsafe { device.reset_query_pool(self.timestamps, 0, timestamps) };
        }
        Ok(())
    }

    fn destroy_events(&mut self) {
        for event in self.events.iter_mut().flat_map(|events| events.drain(..)) {
            // SAFETY: both callers know that the slot's frame is done.
            unsafe { self.device.raw().destroy_event(event, None) };
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.destroy_events();
        // SAFETY: a slot is dropped only once its frame is done.
        unsafe { self.device.raw().destroy_query_pool(self.timestamps, None) };
    }
}
