//! A small Vulkan program in raw ash, so that these tests depend on nothing that they guard.

use ash::vk;

pub const FILLED: u32 = 0x600d_f00d;

/// A device with a queue in each family, and a host-visible buffer of two words.
pub struct Gpu {
    _entry: ash::Entry,
    instance: ash::Instance,
    pub device: ash::Device,
    pub families: Vec<vk::QueueFamilyProperties>,
    pools: Vec<vk::CommandPool>,
    memory: vk::DeviceMemory,
    buffer: vk::Buffer,
    words: *mut u32,
    timelines: Vec<vk::Semaphore>,
}

impl Gpu {
    pub fn new() -> Self {
        // SAFETY: plain Vulkan set-up, which the validation layer checks.
        unsafe {
            let entry = ash::Entry::load().unwrap();
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let info = vk::InstanceCreateInfo::default().application_info(&application);
            let instance = entry.create_instance(&info, None).unwrap();
            let physical = instance.enumerate_physical_devices().unwrap()[0];
            let families = instance.get_physical_device_queue_family_properties(physical);
            let indices: Vec<u32> = (0..families.len() as u32).collect();
            let queue = vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0]);
            let queues: Vec<_> = indices.iter().map(|&at| queue.queue_family_index(at)).collect();
            let mut timeline =
                vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
            let mut sync = vk::PhysicalDeviceVulkan13Features::default().synchronization2(true);
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
            let info = info.push_next(&mut timeline).push_next(&mut sync);
            let device = instance.create_device(physical, &info, None).unwrap();

            let pool = |&family| {
                let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
                device.create_command_pool(&info, None).unwrap()
            };
            let pools = indices.iter().map(pool).collect();
            let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
            let mut info = vk::BufferCreateInfo::default().size(8).usage(usage);
            if indices.len() > 1 {
                info =
                    info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&indices);
            }
            let buffer = device.create_buffer(&info, None).unwrap();
            let types = instance.get_physical_device_memory_properties(physical).memory_types;
            let coherent = vk::MemoryPropertyFlags::HOST_COHERENT;
            let index = types.iter().position(|at| at.property_flags.contains(coherent)).unwrap();
            let info = vk::MemoryAllocateInfo::default().memory_type_index(index as u32);
            let memory = device.allocate_memory(&info.allocation_size(4096), None).unwrap();
            device.bind_buffer_memory(buffer, memory, 0).unwrap();
            let words = device.map_memory(memory, 0, 8, Default::default()).unwrap().cast::<u32>();
            words.write_bytes(0, 2);
            let timelines = Vec::new();
            Self {
                _entry: entry,
                instance,
                device,
                families,
                pools,
                memory,
                buffer,
                words,
                timelines,
            }
        }
    }

    pub fn timeline(&mut self) -> Result<vk::Semaphore, vk::Result> {
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: `drop` destroys it.
        let semaphore = unsafe { self.device.create_semaphore(&info, None) }?;
        self.timelines.push(semaphore);
        Ok(semaphore)
    }

    /// Submits a fill of the first word on the last family, which then signals `done` with 1.
    pub fn produce(&self, done: vk::Semaphore) -> Result<(), vk::Result> {
        // SAFETY: the range is inside the buffer.
        self.submit(self.families.len() - 1, None, Some(done), |commands| unsafe {
            self.device.cmd_fill_buffer(commands, self.buffer, 0, 4, FILLED);
        })
    }

    /// Submits a copy of the first word to the second on family 0, after `wait` reaches 1.
    pub fn consume(&self, wait: Option<vk::Semaphore>) -> Result<(), vk::Result> {
        let region = vk::BufferCopy { src_offset: 0, dst_offset: 4, size: 4 };
        let to_host = [vk::MemoryBarrier2::default()
            .src_stage_mask(vk::PipelineStageFlags2::COPY)
            .src_access_mask(vk::AccessFlags2::TRANSFER_WRITE)
            .dst_stage_mask(vk::PipelineStageFlags2::HOST)
            .dst_access_mask(vk::AccessFlags2::HOST_READ)];
        // SAFETY: the ranges are inside the buffer.
        self.submit(0, wait, None, |commands| unsafe {
            self.device.cmd_copy_buffer(commands, self.buffer, self.buffer, &[region]);
            let dependency = vk::DependencyInfo::default().memory_barriers(&to_host);
            self.device.cmd_pipeline_barrier2(commands, &dependency);
        })
    }

    /// Waits for the device and reads the second word.
    pub fn consumed(&self) -> Result<u32, vk::Result> {
        // SAFETY: the memory is mapped, and the device is done with it.
        unsafe { self.device.device_wait_idle().map(|()| self.words.add(1).read()) }
    }

    fn submit(
        &self,
        family: usize,
        wait: Option<vk::Semaphore>,
        signal: Option<vk::Semaphore>,
        record: impl FnOnce(vk::CommandBuffer),
    ) -> Result<(), vk::Result> {
        let all =
            vk::SemaphoreSubmitInfo::default().stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS);
        let [wait, signal] = [wait, signal].map(|at| at.map(|at| all.semaphore(at).value(1)));
        let info = vk::CommandBufferAllocateInfo::default().command_pool(self.pools[family]);
        // SAFETY: one thread uses the pools and queues, and `drop` waits for the work.
        unsafe {
            let commands = self.device.allocate_command_buffers(&info.command_buffer_count(1))?[0];
            self.device.begin_command_buffer(commands, &Default::default())?;
            record(commands);
            self.device.end_command_buffer(commands)?;
            let commands = [vk::CommandBufferSubmitInfo::default().command_buffer(commands)];
            let batch = vk::SubmitInfo2::default()
                .wait_semaphore_infos(wait.as_slice())
                .command_buffer_infos(&commands)
                .signal_semaphore_infos(signal.as_slice());
            let queue = self.device.get_device_queue(family as u32, 0);
            self.device.queue_submit2(queue, &[batch], vk::Fence::null())
        }
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // SAFETY: the device is idle or lost.
        unsafe {
            let _ = self.device.device_wait_idle();
            self.timelines.iter().for_each(|&at| self.device.destroy_semaphore(at, None));
            self.pools.iter().for_each(|&at| self.device.destroy_command_pool(at, None));
            self.device.destroy_buffer(self.buffer, None);
            self.device.free_memory(self.memory, None);
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
