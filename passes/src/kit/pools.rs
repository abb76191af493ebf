//! Descriptor sets that last for one frame.
//!
//! Sets come from one pool until it is full. A frame retains each pool that it took a set from, so a
//! pool that nothing else refers to is one that the GPU is done with.

use std::sync::Arc;

use ash::vk;
use fenceline_vulkan::Device;

const SETS: u32 = 64;
/// Of each type. Counting all types together against this, a pool never runs out.
const DESCRIPTORS: u32 = 256;

pub(super) struct Pool {
    device: Device,
    raw: vk::DescriptorPool,
}

impl Pool {
    fn new(device: &Device) -> Result<Self, vk::Result> {
        let sizes = [
            vk::DescriptorType::SAMPLER,
            vk::DescriptorType::SAMPLED_IMAGE,
            vk::DescriptorType::STORAGE_IMAGE,
            vk::DescriptorType::UNIFORM_BUFFER,
            vk::DescriptorType::STORAGE_BUFFER,
        ]
        .map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: DESCRIPTORS });
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(SETS).pool_sizes(&sizes);
        // SAFETY: no count is zero.
        let raw = unsafe { device.raw().create_descriptor_pool(&info, None) }?;
        Ok(Self { device: device.clone(), raw })
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // SAFETY: each frame that uses one of its sets retains the pool.
        unsafe { self.device.raw().destroy_descriptor_pool(self.raw, None) };
    }
}

#[derive(Default)]
pub(super) struct Pools {
    /// Sets come from the last.
    pools: Vec<Arc<Pool>>,
    sets_left: u32,
    descriptors_left: u32,
}

impl Pools {
    /// A set, and the pool to retain for as long as the set is in use.
    ///
    /// # Safety
    /// `layout` must be `device`'s and have `descriptors` descriptors. Every call has the same device.
    pub unsafe fn allocate(
        &mut self,
        device: &Device,
        layout: vk::DescriptorSetLayout,
        descriptors: u32,
    ) -> Result<(vk::DescriptorSet, Arc<Pool>), vk::Result> {
        if self.sets_left == 0 || self.descriptors_left < descriptors {
            self.open_empty_pool(device)?;
        }
        self.sets_left -= 1;
        self.descriptors_left = self.descriptors_left.saturating_sub(descriptors);
        let pool = self.pools.last().expect("a pool was opened");
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(pool.raw)
            .set_layouts(std::slice::from_ref(&layout));
        let (raw, mut set) = (device.raw(), vk::DescriptorSet::null());
        // SAFETY: `&mut self` guards the pool, and there is room for the one set. ash's wrapper would
        // allocate a Vec.
        unsafe { (raw.fp_v1_0().allocate_descriptor_sets)(raw.handle(), &info, &mut set) }
            .result()?;
        Ok((set, pool.clone()))
    }

    fn open_empty_pool(&mut self, device: &Device) -> Result<(), vk::Result> {
        match self.pools.iter_mut().position(|pool| Arc::get_mut(pool).is_some()) {
            Some(idle) => {
                let flags = vk::DescriptorPoolResetFlags::empty();
                // SAFETY: no frame retains the pool, so none of its sets is in use.
                unsafe { device.raw().reset_descriptor_pool(self.pools[idle].raw, flags) }?;
                self.pools[idle..].rotate_left(1);
            }
            None => self.pools.push(Arc::new(Pool::new(device)?)),
        }
        (self.sets_left, self.descriptors_left) = (SETS, DESCRIPTORS);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::Program;
    use crate::kit::pipeline::{Pipeline, Targets};

    #[test]
    fn a_pool_is_reused_once_no_frame_holds_it_and_not_before() {
        fenceline_lab::test(allocate_with_two_pools_in_flight);
    }

    fn allocate_with_two_pools_in_flight() {
        let wgsl = "@group(0) @binding(0) var<storage, read_write> value: u32;
                    @compute @workgroup_size(1) fn main() { value = 1u; }";
        let device = Device::new().unwrap();
        let program = Program::compute(wgsl, "main");
        // SAFETY: the program needs no feature.
        let pipeline = unsafe { Pipeline::new(&device, &program, &Targets::default()) }.unwrap();
        let mut pools = Pools::default();
        let mut in_flight = VecDeque::new();
        for _ in 0..50 * SETS {
            // SAFETY: the layout is this device's, with one descriptor.
            let (set, pool) = unsafe { pools.allocate(&device, pipeline.set_layout, 1) }.unwrap();
            let sharing = in_flight.iter().filter(|(_, held)| Arc::ptr_eq(held, &pool)).count();
            assert!(sharing < SETS as usize && in_flight.iter().all(|&(held, _)| held != set));
            in_flight.push_back((set, pool));
            if in_flight.len() > 2 * SETS as usize {
                in_flight.pop_front();
            }
        }
        assert_eq!(pools.pools.len(), 3);
    }
}
