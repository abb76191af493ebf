//! Pipelines, descriptors and samplers for pass bodies.

pub(crate) mod binding;
mod pipeline;
mod pools;
pub(crate) mod program;
mod shader;
mod spirv;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ash::vk;
use fenceline_graph::{Format, PassBuilder, PassKind, Queue};
use fenceline_vulkan::{Device, Frame, PassContext, PassResult, Recorder};
use smallvec::SmallVec;

use binding::{Binding, OwnedSampler, Sampler};
use pipeline::{Pipeline, Targets};
use pools::Pools;
use program::Program;
use shader::{MAX_CONSTANT_BYTES, Slot};

type Failure = Box<dyn Error + Send + Sync>;

/// The pipelines, descriptor sets and samplers behind the ready passes, and behind your own [`Program`]s.
///
/// Make one for a device and keep it: it compiles each program when a pass first uses it. Clones
/// share everything, and any thread may record with one. It can be dropped at any time, since each
/// frame keeps what it uses until the GPU is done.
#[derive(Clone)]
pub struct Kit {
    shared: Arc<Shared>,
    queue: Option<Queue>,
}

struct Shared {
    device: Device,
    pipelines: Mutex<HashMap<(Program, Targets), Arc<Pipeline>>>,
    samplers: Mutex<HashMap<Sampler, Arc<OwnedSampler>>>,
    pools: Mutex<Pools>,
}

/// A panic cannot leave these caches half changed, so poisoning is ignored.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Kit {
    /// An empty kit for the frames that run on `device`.
    pub fn new(device: &Device) -> Self {
        let shared = Shared {
            device: device.clone(),
            pipelines: Mutex::default(),
            samplers: Mutex::default(),
            pools: Mutex::default(),
        };
        Self { shared: Arc::new(shared), queue: None }
    }

    /// The same kit, for effects whose passes should ask for `queue`. A pass that is not legal there,
    /// such as a blit on the transfer queue, stays on the graphics queue.
    #[must_use]
    pub fn on(&self, queue: Queue) -> Self {
        Self { shared: self.shared.clone(), queue: Some(queue) }
    }

    /// Binds a program with its resources and constants, for draws or dispatches that you record next.
    /// For a graphics program it also sets the viewport and scissor to the whole attachment.
    ///
    /// `bindings` has one entry for each resource that the entry points use, by ascending `@binding`.
    ///
    /// # Errors
    /// The WGSL does not compile, the bindings or constants do not match it, the pass did not declare
    /// one of them, or Vulkan fails.
    ///
    /// # Safety
    /// The program must be valid on this device with these resources and attachments: their formats
    /// and sample counts match its types, it uses them only as the pass declared, and it stays inside
    /// them. Nothing checks a shader's indices.
    pub unsafe fn bind(
        &self,
        pass: &mut PassContext<'_>,
        program: &Program,
        bindings: &[Binding],
        constants: &[u8],
    ) -> PassResult {
        // SAFETY: the caller's promise.
        unsafe { self.bind_pipeline(pass, program, bindings, constants) }.map(drop)
    }

    /// [Binds](Self::bind) a compute program, and runs enough workgroups to cover `width` by `height`
    /// invocations.
    ///
    /// # Errors
    /// As for [`bind`](Self::bind), or the device cannot run so many workgroups.
    ///
    /// # Safety
    /// As for [`bind`](Self::bind). The last workgroups may reach past the size.
    pub unsafe fn dispatch(
        &self,
        pass: &mut PassContext<'_>,
        program: &Program,
        bindings: &[Binding],
        constants: &[u8],
        [width, height]: [u32; 2],
    ) -> PassResult {
        // SAFETY: the caller's promise.
        let pipeline = unsafe { self.bind_pipeline(pass, program, bindings, constants) }?;
        if pipeline.bind_point != vk::PipelineBindPoint::COMPUTE {
            return Err(misuse(program, format_args!("it is a graphics program; draw with it")));
        }
        let [across, down, _] = pipeline.interface.workgroup_size;
        let (x, y) = (width.div_ceil(across), height.div_ceil(down));
        let [most_x, most_y, _] = self.shared.device.limits().max_compute_work_group_count;
        if x > most_x || y > most_y {
            let problem = format_args!("{x} by {y} workgroups are over {most_x} by {most_y}");
            return Err(misuse(program, problem));
        }
        // SAFETY: a compute pipeline is bound with all that it uses, outside rendering.
        unsafe { pass.device().cmd_dispatch(pass.commands(), x, y, 1) };
        Ok(())
    }

    /// [Binds](Self::bind) a graphics program, and draws one instance of `vertices` vertices.
    ///
    /// # Errors
    /// As for [`bind`](Self::bind).
    ///
    /// # Safety
    /// As for [`bind`](Self::bind). If the program has vertex inputs, a buffer with enough is bound.
    pub unsafe fn draw(
        &self,
        pass: &mut PassContext<'_>,
        program: &Program,
        bindings: &[Binding],
        constants: &[u8],
        vertices: u32,
    ) -> PassResult {
        // SAFETY: the caller's promise.
        let pipeline = unsafe { self.bind_pipeline(pass, program, bindings, constants) }?;
        if pipeline.bind_point != vk::PipelineBindPoint::GRAPHICS {
            return Err(misuse(program, format_args!("it is a compute program; dispatch it")));
        }
        // SAFETY: a graphics pipeline for this rendering is bound with all that it uses.
        unsafe { pass.device().cmd_draw(pass.commands(), vertices, 1, 0, 0) };
        Ok(())
    }

    /// # Safety
    /// As for [`bind`](Self::bind).
    unsafe fn bind_pipeline(
        &self,
        pass: &mut PassContext<'_>,
        program: &Program,
        bindings: &[Binding],
        constants: &[u8],
    ) -> Result<Arc<Pipeline>, Failure> {
        let device = &self.shared.device;
        if pass.owner() != device {
            return Err(misuse(
                program,
                format_args!("the kit is another device's; make one for this"),
            ));
        }
        let targets =
            Targets::of(pass, program).map_err(|why| misuse(program, format_args!("{why}")))?;
        let pipeline = match lock(&self.shared.pipelines).entry((*program, targets)) {
            Entry::Occupied(entry) => entry.get().clone(),
            Entry::Vacant(entry) => {
                // SAFETY: the caller's promise.
                let pipeline = unsafe { Pipeline::new(device, program, &entry.key().1) }?;
                entry.insert(Arc::new(pipeline)).clone()
            }
        };
        pass.retain(pipeline.clone());
        self.bind_resources(pass, program, &pipeline, bindings)?;
        push_constants(pass, program, &pipeline, constants)?;
        // SAFETY: the pipeline is this device's, made for this pass's attachments, and retained.
        unsafe {
            device.raw().cmd_bind_pipeline(pass.commands(), pipeline.bind_point, pipeline.raw)
        };
        if pipeline.bind_point == vk::PipelineBindPoint::GRAPHICS {
            pass.set_full_viewport();
        }
        Ok(pipeline)
    }

    fn bind_resources(
        &self,
        pass: &mut PassContext<'_>,
        program: &Program,
        pipeline: &Pipeline,
        bindings: &[Binding],
    ) -> PassResult {
        let slots = &pipeline.interface.slots;
        if slots.len() != bindings.len() {
            let names: Vec<_> = slots.iter().map(|slot| &slot.name).collect();
            let problem =
                format_args!("got {} bindings; give one each for {names:?}", bindings.len());
            return Err(misuse(program, problem));
        }
        if slots.is_empty() {
            return Ok(());
        }
        let descriptors: SmallVec<[Descriptor; 16]> = (slots.iter().zip(bindings))
            .map(|(slot, &binding)| self.describe(pass, program, slot, binding))
            .collect::<Result<_, _>>()?;
        let device = &self.shared.device;
        // SAFETY: the layout is this device's, with one descriptor for each slot.
        let (set, pool) = unsafe {
            lock(&self.shared.pools).allocate(device, pipeline.set_layout, slots.len() as u32)
        }?;
        pass.retain(pool);
        let writes: SmallVec<[vk::WriteDescriptorSet<'_>; 16]> = (slots.iter().zip(&descriptors))
            .map(|(slot, descriptor)| {
                let write = vk::WriteDescriptorSet::default()
                    .dst_set(set)
                    .dst_binding(slot.binding)
                    .descriptor_type(slot.kind);
                match descriptor {
                    Descriptor::Image(info) => write.image_info(std::slice::from_ref(info)),
                    Descriptor::Buffer(info) => write.buffer_info(std::slice::from_ref(info)),
                }
            })
            .collect();
        let (commands, point) = (pass.commands(), pipeline.bind_point);
        // SAFETY: the set is new, and each descriptor has its slot's type and lasts for the frame.
        unsafe {
            device.raw().update_descriptor_sets(&writes, &[]);
            device.raw().cmd_bind_descriptor_sets(commands, point, pipeline.layout, 0, &[set], &[]);
        }
        Ok(())
    }

    fn describe(
        &self,
        pass: &mut PassContext<'_>,
        program: &Program,
        slot: &Slot,
        binding: Binding,
    ) -> Result<Descriptor, Failure> {
        use vk::DescriptorType as Kind;
        let (name, limits) = (&slot.name, self.shared.device.limits());
        let info = vk::DescriptorImageInfo::default();
        match (slot.kind, binding) {
            (Kind::SAMPLED_IMAGE | Kind::STORAGE_IMAGE, Binding::Image(image)) => {
                let view = pass.view_as(image, slot.view_type)?;
                Ok(Descriptor::Image(info.image_view(view).image_layout(pass.layout(image)?)))
            }
            (Kind::SAMPLER, Binding::Sampler(sampler)) => {
                let sampler = match lock(&self.shared.samplers).entry(sampler) {
                    Entry::Occupied(entry) => entry.get().clone(),
                    Entry::Vacant(entry) => entry
                        .insert(Arc::new(OwnedSampler::new(&self.shared.device, sampler)?))
                        .clone(),
                };
                let info = info.sampler(sampler.raw);
                pass.retain(sampler);
                Ok(Descriptor::Image(info))
            }
            (Kind::UNIFORM_BUFFER | Kind::STORAGE_BUFFER, Binding::Buffer(buffer)) => {
                let info = pass.buffer(buffer)?;
                let (alignment, most) = if slot.kind == Kind::UNIFORM_BUFFER {
                    (limits.min_uniform_buffer_offset_alignment, limits.max_uniform_buffer_range)
                } else {
                    (limits.min_storage_buffer_offset_alignment, limits.max_storage_buffer_range)
                };
                let (offset, size, least) = (info.offset, info.range, slot.least_bytes);
                if !offset.is_multiple_of(alignment.max(1))
                    || !(least..=most.into()).contains(&size)
                {
                    let problem = format_args!(
                        "{name:?} got {size} bytes at offset {offset}; \
                         give it {least} to {most} bytes at a multiple of {alignment}"
                    );
                    return Err(misuse(program, problem));
                }
                Ok(Descriptor::Buffer(info))
            }
            (kind, _) => Err(misuse(
                program,
                format_args!(
                    "{name:?} is a {kind:?}; give the bindings in the order of their numbers"
                ),
            )),
        }
    }

    /// Declares a pass on the kit's queue, where that is legal.
    pub(crate) fn pass<'f, 'a>(
        &self,
        frame: &'f mut Frame<'a>,
        name: &str,
        kind: PassKind,
    ) -> PassBuilder<'f, Recorder<'f, 'a>> {
        let pass = frame.pass(name, kind);
        match self.queue {
            Some(queue) if kind.runs_on(queue) => pass.on(queue),
            _ => pass,
        }
    }

    /// Whether optimally tiled images of `format` have all of `features`.
    pub(crate) fn supports(&self, format: Format, features: vk::FormatFeatureFlags) -> bool {
        let (device, format) = (&self.shared.device, vk::Format::from_raw(format.as_raw()));
        // SAFETY: the physical device is the instance's, and the format is a core one.
        let properties = unsafe {
            device.instance().get_physical_device_format_properties(device.physical(), format)
        };
        properties.optimal_tiling_features.contains(features)
    }

    /// Whether a program can be made to [store](Program::storing) `format` on this device.
    pub(crate) fn can_store(&self, format: Format) -> bool {
        shader::storage_format(format).is_some()
            && self.supports(format, vk::FormatFeatureFlags::STORAGE_IMAGE)
    }
}

impl fmt::Debug for Kit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kit").field("queue", &self.queue).finish_non_exhaustive()
    }
}

enum Descriptor {
    Image(vk::DescriptorImageInfo),
    Buffer(vk::DescriptorBufferInfo),
}

fn push_constants(
    pass: &PassContext<'_>,
    program: &Program,
    pipeline: &Pipeline,
    constants: &[u8],
) -> PassResult {
    let (given, wanted) = (constants.len(), pipeline.interface.constant_bytes as usize);
    if wanted == 0 {
        return Ok(());
    }
    // WGSL pads a structure to its alignment, which is at most 16. The caller need not.
    if given == 0 || given > wanted || wanted - given >= 16 {
        return Err(misuse(program, format_args!("got {given} bytes of constants; give {wanted}")));
    }
    let mut padded = [0; MAX_CONSTANT_BYTES];
    padded[..given].copy_from_slice(constants);
    let (layout, stages) = (pipeline.layout, pipeline.interface.constant_stages);
    // SAFETY: this is exactly the layout's range.
    unsafe {
        pass.device().cmd_push_constants(pass.commands(), layout, stages, 0, &padded[..wanted])
    };
    Ok(())
}

#[cold]
fn misuse(program: &Program, problem: fmt::Arguments<'_>) -> Failure {
    format!("program {:?}: {problem}", program.name()).into()
}
