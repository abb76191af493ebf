//! Checks how resources are created, placed and used, as far as no order of steps matters.

use super::finding::{FindingKind as Kind, Place, Report};
use crate::{
    Access, Graph, Heap, Layout, Life, LoadOp, MemoryNeeds, MemoryRequest, PassId, Placement, Plan,
    ResourceDesc, ResourceId, Step, Usage,
};

pub(super) type Needs<'n> = &'n mut dyn FnMut(&MemoryRequest<'_>) -> MemoryNeeds;

/// Returns whether each resource is used: by a pass that runs, or by a step that changes or copies it.
pub(super) fn check(
    graph: &Graph,
    plan: &Plan,
    runs: &[bool],
    needs: Option<Needs<'_>>,
    report: &mut Report<'_>,
) -> Option<Vec<bool>> {
    let mut used = vec![false; graph.resources().len()];
    for pass in (0..runs.len() as u32).map(PassId).filter(|pass| runs[pass.index()]) {
        for index in graph.passes()[pass.index()].use_indices() {
            used[graph.uses()[index].resource.index()] = true;
            check_use(graph, plan, pass, index, report);
        }
    }
    for queue in &plan.queues {
        for (index, step) in queue.steps.iter().enumerate() {
            let mut needs_layout = |resource: ResourceId, layout| {
                used[resource.index()] = true;
                if !allows(&graph.resources()[resource.index()].desc, plan, resource, layout) {
                    let place =
                        Place { resource: Some(resource), ..Place::of_step(queue.kind, index) };
                    let problem = format_args!("it is not created for layout {layout}");
                    report.add(Kind::Usage, place, problem);
                }
            };
            match step {
                Step::Barrier { dependencies } | Step::WaitFence { dependencies, .. } => {
                    for each in dependencies {
                        match each.resource {
                            Some(id) if each.changes_layout() => needs_layout(id, each.new_layout),
                            Some(id) if each.transfer.is_some() => {
                                needs_layout(id, Layout::General)
                            }
                            _ => {}
                        }
                    }
                }
                Step::ReadBack { resource, .. } => needs_layout(*resource, Layout::TransferSrc),
                Step::AcquireImage { resource, .. } | Step::Present { resource } => {
                    needs_layout(*resource, Layout::Present);
                }
                _ => {}
            }
        }
    }
    for (index, info) in graph.resources().iter().enumerate().filter(|(index, _)| used[*index]) {
        let (planned, life) = (plan.resources[index], info.desc.life());
        let place = Place::of_resource(ResourceId(index as u32));
        let missing = info.desc.extra_usage().without(planned.usage);
        if !missing.is_empty() && life != Life::Imported {
            report.add(Kind::Usage, place, format_args!("it lacks its declared usage {missing}"));
        }
        // VUID-VkImageCreateInfo-usage-00963.
        let lazy = Usage::TRANSIENT_ATTACHMENT | Usage::ATTACHMENT | Usage::OTHER_FORMAT;
        if planned.usage.contains(Usage::TRANSIENT_ATTACHMENT) && !lazy.contains(planned.usage) {
            report.add(Kind::Usage, place, "a transient attachment can have no other usage");
        }
        if planned.concurrent && is_foreign(life) && !info.desc.is_concurrent() {
            report.add(
                Kind::Ownership,
                place,
                "the plan cannot make concurrent what it does not create",
            );
        }
    }
    check_memory(graph, plan, &used, needs, report);
    report.clean().map(|()| used)
}

/// Whether someone else creates a resource of this life.
pub(super) fn is_foreign(life: Life) -> bool {
    matches!(life, Life::Imported | Life::Swapchain)
}

/// VUID-VkImageMemoryBarrier2-oldLayout-01208 and those after it.
fn allows(desc: &ResourceDesc, plan: &Plan, resource: ResourceId, layout: Layout) -> bool {
    let has = |usage| plan.resources[resource.index()].usage.intersects(usage);
    let is_depth = desc.as_image().is_some_and(|image| image.format.is_depth_or_stencil());
    match layout {
        // The engine may have made it for more than the graph knows.
        _ if desc.life() == Life::Imported => true,
        Layout::Undefined | Layout::General => true,
        Layout::Attachment => has(Usage::ATTACHMENT),
        Layout::ReadOnly => has(Usage::SAMPLED) || (is_depth && has(Usage::ATTACHMENT)),
        Layout::TransferSrc => has(Usage::COPY_SRC),
        Layout::TransferDst => has(Usage::COPY_DST),
        Layout::Present => desc.life() == Life::Swapchain,
    }
}

fn check_use(graph: &Graph, plan: &Plan, pass: PassId, index: usize, report: &mut Report<'_>) {
    let (used, planned) = (&graph.uses()[index], plan.uses[index]);
    let desc = &graph.resources()[used.resource.index()].desc;
    let place =
        Place { later: Some(pass), range: Some(used.range), ..Place::of_resource(used.resource) };
    let mut fault = |kind, problem: std::fmt::Arguments<'_>| {
        let (name, access) = (graph.pass_name(pass), used.access);
        report.add(kind, place, format_args!("pass {name:?} uses it as {access}, {problem}"));
    };
    let mut usage = match desc {
        ResourceDesc::AccelerationStructure(_) => Usage::NONE,
        _ => used.access.usage(),
    };
    if let Some(image) = desc.as_image() {
        if used.format.is_some_and(|format| format != image.format) {
            usage |= Usage::OTHER_FORMAT;
        }
        let is_best = planned.layout == used.access.layout()
            || (used.access == Access::DepthRead && planned.layout == Layout::Attachment);
        if planned.layout != Layout::General && (image.general || !is_best) {
            fault(Kind::Layout, format_args!("which layout {} does not serve", planned.layout));
        }
    }
    let missing = usage.without(plan.resources[used.resource.index()].usage);
    if !missing.is_empty() {
        fault(Kind::Usage, format_args!("but it is not created for {missing}"));
    }
    if matches!(used.access, Access::Color | Access::Depth | Access::DepthRead)
        && used.clear != (planned.load == LoadOp::Clear)
    {
        let clear = if used.clear { "a" } else { "no" };
        fault(
            Kind::LoadOp,
            format_args!("with {clear} clear, but the load op is {}", planned.load),
        );
    }
}

fn check_memory(
    graph: &Graph,
    plan: &Plan,
    used: &[bool],
    mut needs: Option<Needs<'_>>,
    report: &mut Report<'_>,
) {
    let heaps = &plan.memory.heaps;
    let mut is_placed = vec![false; used.len()];
    // How many buffers and images each heap holds.
    let mut tenants = vec![[0usize; 2]; heaps.len()];
    for placement in &plan.memory.placements {
        let resource = placement.resource;
        let Some((info, heap)) =
            graph.resources().get(resource.index()).zip(heaps.get(placement.heap as usize))
        else {
            report.plain(Kind::Malformed, "a placement's resource or heap does not exist");
            continue;
        };
        let planned = plan.resources[resource.index()];
        let request = MemoryRequest {
            resource,
            desc: &info.desc,
            usage: planned.usage,
            concurrent: planned.concurrent,
        };
        tenants[placement.heap as usize][usize::from(info.desc.as_image().is_some())] += 1;
        let problem = if std::mem::replace(&mut is_placed[resource.index()], true) {
            Some("it is placed twice".to_owned())
        } else if info.desc.life() != Life::Transient {
            Some("only a transient has a placement".to_owned())
        } else {
            let device = needs.as_mut().filter(|_| used[resource.index()]);
            misfit(placement, heap, &request, device.map(|needs| needs(&request)))
        };
        if let Some(problem) = problem {
            report.add(Kind::Placement, Place::of_resource(resource), problem);
        }
    }
    for (index, info) in graph.resources().iter().enumerate() {
        if used[index] && !is_placed[index] && info.desc.life() == Life::Transient {
            let place = Place::of_resource(ResourceId(index as u32));
            report.add(Kind::Placement, place, "it is used, but has no place in memory");
        }
    }
    let page = plan.target.buffer_image_granularity.max(1);
    for (index, (heap, [buffers, images])) in heaps.iter().zip(tenants).enumerate() {
        let problem = if heap.size > plan.target.max_allocation {
            "is larger than the target's largest allocation"
        } else if heap.memory_types == 0 {
            "has no memory type"
        } else if heap.dedicated && buffers + images > 1 {
            "is dedicated, but holds several resources"
        } else if buffers > 0 && images > 0 && heap.alignment.max(1) % page != 0 {
            "holds buffers and images, but is not aligned to their granularity"
        } else {
            continue;
        };
        report.plain(Kind::Placement, format_args!("heap {index} {problem}"));
    }
}

/// Why a placement does not suit its resource.
fn misfit(
    placement: &Placement,
    heap: &Heap,
    request: &MemoryRequest<'_>,
    needs: Option<MemoryNeeds>,
) -> Option<String> {
    let Placement { offset, size, .. } = *placement;
    if offset.checked_add(size).is_none_or(|end| end > heap.size) {
        return Some(format!("{size} bytes at {offset} do not fit a heap of {}", heap.size));
    }
    if heap.dedicated && offset != 0 {
        return Some("it must be at the start of its dedicated heap".to_owned());
    }
    let least = match needs {
        Some(needs) => needs.size,
        // Lazily allocated memory can be smaller than the texels.
        None if request.usage.contains(Usage::TRANSIENT_ATTACHMENT) => 1,
        None => request.desc.packed_bytes().unwrap_or(u64::MAX),
    };
    if size < least {
        return Some(format!("it has {size} bytes, and needs {least}"));
    }
    let needs = needs?;
    let alignment = needs.alignment.max(1);
    if !offset.is_multiple_of(alignment) || !heap.alignment.max(1).is_multiple_of(alignment) {
        Some(format!("its offset or its heap is not aligned to {alignment} bytes"))
    } else if heap.memory_types & !needs.memory_types != 0 {
        Some("its heap may get a memory type that cannot hold it".to_owned())
    } else {
        (needs.dedicated && !heap.dedicated).then(|| "it needs a dedicated heap".to_owned())
    }
}
