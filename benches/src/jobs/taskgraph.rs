//! vulkano-taskgraph's jobs. Its resources, merged accesses and edges are made outside the timing.

use crate::Result;
use crate::script::{self, Script};
use crate::timing::Job;
use fenceline::{Access, ResourceDesc, Stages};
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::Arc;
use vulkano::buffer::{Buffer, BufferCreateInfo, BufferUsage, sys::RawBuffer};
use vulkano::device::{Device, DeviceCreateInfo, DeviceFeatures, Queue, QueueCreateInfo};
use vulkano::format::Format;
use vulkano::image::{Image, ImageCreateInfo, ImageType, ImageUsage, sys::RawImage};
use vulkano::instance::Instance;
use vulkano::{Version, VulkanLibrary};
use vulkano_taskgraph::graph::{CompileInfo, ExecutableTaskGraph, NodeId, ResourceMap, TaskGraph};
use vulkano_taskgraph::resource::{AccessTypes, Flight, ImageLayoutType, Resources};
use vulkano_taskgraph::{Id, QueueFamilyType};

pub fn compile(script: &Script) -> Result<Job> {
    let mut prepared = Prepared::new(script)?;
    Ok(Box::new(move |stopwatch| stopwatch.measure(|| prepared.compile()).map(drop)))
}

pub fn execute(script: &Script) -> Result<Job> {
    let mut prepared = Prepared::new(script)?;
    let graph = prepared.compile()?;
    Ok(Box::new(move |stopwatch| {
        prepared.resources.flight(prepared.flight)?.wait(None)?;
        stopwatch.measure(|| {
            // SAFETY: the tasks are empty, and the flight's frame is done.
            Ok(unsafe { graph.execute(ResourceMap::new(&graph)?, &(), || {}) }?)
        })
    }))
}

#[derive(Clone, Copy)]
enum Object {
    Image(Id<Image>),
    Buffer(Id<Buffer>),
}

struct Task {
    name: &'static str,
    accesses: Vec<(Object, AccessTypes)>,
}

struct Prepared {
    queue: Arc<Queue>,
    resources: Arc<Resources>,
    flight: Id<Flight>,
    objects: u32,
    tasks: Vec<Task>,
    edges: Vec<(usize, usize)>,
    nodes: Vec<NodeId>,
}

impl Prepared {
    fn new(script: &Script) -> Result<Self> {
        let instance = Instance::new(VulkanLibrary::new()?, Default::default())?;
        let mut physicals = instance.enumerate_physical_devices()?;
        let physical = physicals.find(|at| at.api_version() >= Version::V1_3);
        let info = DeviceCreateInfo {
            queue_create_infos: vec![QueueCreateInfo::default()],
            enabled_features: DeviceFeatures { synchronization2: true, ..Default::default() },
            ..Default::default()
        };
        let (device, mut queues) = Device::new(physical.ok_or("no Vulkan 1.3 device")?, info)?;
        let resources = Resources::new(&device, &Default::default());
        let mut objects = BTreeMap::new();
        for (half, (desc, accesses)) in script.halves().iter().enumerate() {
            if !accesses.is_empty() {
                objects.insert(half, object(&device, &resources, desc)?);
            }
        }
        let task = |pass: &script::Pass| {
            let merged = merged_accesses(pass).into_iter();
            Task {
                name: pass.name,
                accesses: merged.map(|(at, all)| (objects[&at], all)).collect(),
            }
        };
        Ok(Self {
            queue: queues.next().ok_or("no queue")?,
            flight: resources.create_flight(2)?,
            resources,
            objects: objects.len() as u32,
            tasks: script.passes.iter().map(task).collect(),
            edges: edges(script),
            nodes: Vec::with_capacity(script.passes.len()),
        })
    }

    fn compile(&mut self) -> Result<ExecutableTaskGraph<()>> {
        let mut graph =
            TaskGraph::new(&self.resources, self.tasks.len() as u32, self.objects.max(1));
        self.nodes.clear();
        for task in &self.tasks {
            let mut node =
                graph.create_task_node(task.name, QueueFamilyType::Graphics, PhantomData);
            for &(object, types) in &task.accesses {
                match object {
                    Object::Image(id) => node.image_access(id, types, ImageLayoutType::Optimal),
                    Object::Buffer(id) => node.buffer_access(id, types),
                };
            }
            self.nodes.push(node.build());
        }
        for &(earlier, later) in &self.edges {
            graph.add_edge(self.nodes[earlier], self.nodes[later])?;
        }
        let queues = [&self.queue];
        let info = CompileInfo { queues: &queues, flight_id: self.flight, ..Default::default() };
        // SAFETY: the edges order all conflicting accesses.
        unsafe { graph.compile(&info) }.map_err(|error| error.to_string().into())
    }
}

/// Makes an object without memory: the null driver reports limits that fail vulkano's own checks.
fn object(device: &Arc<Device>, resources: &Resources, desc: &ResourceDesc) -> Result<Object> {
    let Some(image) = desc.as_image() else {
        let size = desc.packed_bytes().ok_or("a buffer is too large")?;
        let info =
            BufferCreateInfo { size, usage: BufferUsage::STORAGE_BUFFER, ..Default::default() };
        // SAFETY: the null driver touches no memory.
        let buffer = unsafe { RawBuffer::new_unchecked(device.clone(), info)?.assume_bound() };
        return Ok(Object::Buffer(resources.add_buffer(Arc::new(buffer))));
    };
    let format = fenceline::ash::vk::Format::from_raw(image.format.as_raw());
    let info = ImageCreateInfo {
        image_type: if image.size[2] > 1 { ImageType::Dim3d } else { ImageType::Dim2d },
        format: Format::try_from(format).map_err(|()| format!("vulkano lacks {format:?}"))?,
        extent: image.size,
        array_layers: image.layers,
        mip_levels: image.mips,
        usage: ImageUsage::SAMPLED,
        ..Default::default()
    };
    // SAFETY: the null driver touches no memory.
    let image = unsafe { RawImage::new_unchecked(device.clone(), info)?.assume_bound() };
    Ok(Object::Image(resources.add_image(Arc::new(image))))
}

/// A task has one access for each resource, and cannot mix an attachment's with others.
fn merged_accesses(pass: &script::Pass) -> BTreeMap<usize, AccessTypes> {
    let mut merged = BTreeMap::new();
    for used in &pass.uses {
        let same = || pass.uses.iter().filter(|other| other.half() == used.half());
        let attachments = same().filter(|other| other.info.access.is_attachment()).count();
        let all = same().map(access_types).reduce(AccessTypes::union);
        let mixed = attachments > 0 && attachments < same().count();
        merged.insert(used.half(), all.filter(|_| !mixed).unwrap_or(AccessTypes::GENERAL));
    }
    merged
}

fn access_types(used: &script::Use) -> AccessTypes {
    use AccessTypes as T;
    let in_shaders = |[vertex, fragment, compute]: [AccessTypes; 3]| {
        let by_stage = [(Stages::PRE_RASTER, vertex), (Stages::FRAGMENT, fragment)];
        let named = by_stage.into_iter().filter(|(at, _)| used.info.scope.stages.intersects(*at));
        named.map(|(_, types)| types).reduce(T::union).unwrap_or(compute)
    };
    let read = in_shaders([
        T::VERTEX_SHADER_STORAGE_READ,
        T::FRAGMENT_SHADER_STORAGE_READ,
        T::COMPUTE_SHADER_STORAGE_READ,
    ]);
    let write = in_shaders([
        T::VERTEX_SHADER_STORAGE_WRITE,
        T::FRAGMENT_SHADER_STORAGE_WRITE,
        T::COMPUTE_SHADER_STORAGE_WRITE,
    ]);
    match used.info.access {
        Access::Sampled => in_shaders([
            T::VERTEX_SHADER_SAMPLED_READ,
            T::FRAGMENT_SHADER_SAMPLED_READ,
            T::COMPUTE_SHADER_SAMPLED_READ,
        ]),
        Access::Uniform => in_shaders([
            T::VERTEX_SHADER_UNIFORM_READ,
            T::FRAGMENT_SHADER_UNIFORM_READ,
            T::COMPUTE_SHADER_UNIFORM_READ,
        ]),
        Access::Vertex => T::VERTEX_ATTRIBUTE_READ,
        Access::Index => T::INDEX_READ,
        Access::Indirect => T::INDIRECT_COMMAND_READ,
        Access::StorageReadWrite => read | write,
        Access::CopySrc => T::COPY_TRANSFER_READ,
        Access::CopyDst => T::COPY_TRANSFER_WRITE,
        Access::Color if !used.info.discard => T::COLOR_ATTACHMENT_READ | T::COLOR_ATTACHMENT_WRITE,
        Access::Color | Access::Resolve => T::COLOR_ATTACHMENT_WRITE,
        Access::Depth => T::DEPTH_STENCIL_ATTACHMENT_WRITE,
        Access::DepthRead => T::DEPTH_STENCIL_ATTACHMENT_READ,
        access if access.is_write() => write,
        _ => read,
    }
}

/// The fewest edges that order all conflicting accesses, as a careful user would write them, and
/// one more for each part of the graph that would be unconnected, which is an error.
fn edges(script: &Script) -> Vec<(usize, usize)> {
    let count = script.passes.len();
    let mut writer = BTreeMap::new();
    let mut readers = BTreeMap::<usize, Vec<usize>>::new();
    let mut ancestors: Vec<Vec<bool>> = Vec::new();
    let mut part: Vec<usize> = (0..count).collect();
    let mut edges = Vec::new();
    for (later, pass) in script.passes.iter().enumerate() {
        let mut needed = pass.after.clone();
        for used in &pass.uses {
            needed.extend(writer.get(&used.half()));
            let readers = readers.entry(used.half()).or_default();
            if used.info.access.is_write() {
                needed.append(readers);
                writer.insert(used.half(), later);
            } else {
                readers.push(later);
            }
        }
        needed.sort_unstable();
        let mut reached = vec![false; count];
        reached[later] = true;
        for earlier in needed.into_iter().rev() {
            if !reached[earlier] {
                reached.iter_mut().zip(&ancestors[earlier]).for_each(|(own, other)| *own |= other);
                edges.push((earlier, later));
                let (from, to) = (part[earlier].max(part[later]), part[earlier].min(part[later]));
                part.iter_mut().filter(|at| **at == from).for_each(|at| *at = to);
            }
        }
        ancestors.push(reached);
    }
    edges.extend((1..count).filter(|&first| part[first] == first).map(|first| (0, first)));
    edges
}
