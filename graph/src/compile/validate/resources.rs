//! What a resource's description must hold to.

use super::is_possible;
use crate::{
    Dimension, Error, ErrorKind, FormatClass, Graph, ImageDesc, Layout, Life, ResourceDesc,
    ResourceId, ResourceInfo, Stages, limits,
};

pub(super) fn check(graph: &Graph, id: ResourceId, resource: &ResourceInfo) -> Result<(), Error> {
    let fail = |kind, problem: &str, remedy: &str| {
        Err(Error::new(graph, kind, id.into(), problem, remedy))
    };
    let life = resource.desc.life();
    if let ResourceDesc::Image(desc) = &resource.desc {
        check_image(graph, id, desc)?;
    }
    match resource.desc.packed_bytes() {
        Some(0) => {
            return fail(ErrorKind::BadSize, "its size is zero", "give it at least one byte");
        }
        Some(1..=limits::RESOURCE_BYTES) => {}
        _ => {
            return fail(
                ErrorKind::BadSize,
                "its size overflows the limit of 32 TiB",
                "make it smaller",
            );
        }
    }
    let suits = match resource.desc {
        ResourceDesc::Image(_) => life != Life::Upload,
        ResourceDesc::Buffer(_) => life != Life::Swapchain,
        ResourceDesc::AccelerationStructure(_) => {
            matches!(life, Life::Transient | Life::Imported | Life::History)
        }
    };
    if !suits {
        let problem = format!("no {} can have the life `{life}`", resource.desc.noun());
        return fail(
            ErrorKind::BadResource,
            &problem,
            "choose another life, and copy to or from a resource that can",
        );
    }
    if resource.arrival().is_some() { check_states(graph, id, resource) } else { Ok(()) }
}

fn check_image(graph: &Graph, id: ResourceId, desc: &ImageDesc) -> Result<(), Error> {
    let size = |problem: &str, remedy: &str| {
        Err(Error::new(graph, ErrorKind::BadSize, id.into(), problem, remedy))
    };
    let shape = |problem: &str, remedy: &str| {
        Err(Error::new(graph, ErrorKind::BadResource, id.into(), problem, remedy))
    };
    let [width, height, depth] = desc.size;
    let sampled_only = matches!(desc.format.class(), FormatClass::Compressed | FormatClass::Ycbcr);
    if desc.size.contains(&0) {
        size(&format!("its size {width}x{height}x{depth} has a zero"), "make each side at least 1")
    } else if desc.mips == 0 || desc.mips > desc.max_mips() {
        size(
            &format!("it has {} mips", desc.mips),
            &format!("at this size give it 1 to {}", desc.max_mips()),
        )
    } else if desc.layers == 0 || desc.layers > limits::LAYERS {
        size(&format!("it has {} layers", desc.layers), &format!("give it 1 to {}", limits::LAYERS))
    } else if !desc.samples.is_power_of_two() || desc.samples > 64 {
        size(&format!("it has {} samples", desc.samples), "give it 1, 2, 4, 8, 16, 32 or 64")
    } else if desc.dimension != Dimension::D3 && depth != 1 {
        shape(
            &format!("a {} image cannot be {depth} deep", desc.dimension),
            "make it a 3D image, or use layers",
        )
    } else if desc.dimension == Dimension::D3 && desc.layers != 1 {
        shape("a 3D image cannot have layers", "give it two numbers as its size, or one layer")
    } else if desc.dimension == Dimension::Cube
        && (width != height || !desc.layers.is_multiple_of(6))
    {
        shape("a cube must be square, with six layers for each cube", "change its size or layers")
    } else if desc.samples > 1 && (desc.mips > 1 || desc.dimension != Dimension::D2 || sampled_only)
    {
        shape(
            "a multisampled image must be 2D, with one mip and a format that can be drawn to",
            "give it one sample",
        )
    } else if desc.samples > 1 && desc.life == Life::Readback {
        shape(
            "the host cannot read a multisampled image",
            "resolve it into a readback image with one sample",
        )
    } else if desc.life == Life::Swapchain
        && ((desc.mips, desc.layers, desc.samples, desc.dimension) != (1, 1, 1, Dimension::D2)
            || desc.format.class() != FormatClass::Color)
    {
        shape(
            "a swapchain image is a 2D colour image with one mip, layer and sample",
            "draw or copy into one that is",
        )
    } else {
        Ok(())
    }
}

fn check_states(graph: &Graph, id: ResourceId, resource: &ResourceInfo) -> Result<(), Error> {
    let fail = |problem: &str, remedy: &str| {
        Err(Error::new(graph, ErrorKind::BadResource, id.into(), problem, remedy))
    };
    if resource.desc.life() != Life::Imported {
        return fail(
            "only an imported resource can state how it arrives or leaves",
            "import it, or leave the state out",
        );
    }
    for state in resource.arrives.iter().chain(&resource.leaves) {
        let stages = state.scope.stages;
        if !state.queue.stages().contains(stages) {
            let problem =
                format!("its state has stages {stages}, which the {} queue lacks", state.queue);
            return fail(&problem, "name the queue that uses it that way");
        }
        if !is_possible(state.scope) || (stages.contains(Stages::HOST) && stages != Stages::HOST) {
            let problem = format!(
                "its state has accesses {} that stages {stages} cannot perform",
                state.scope.access
            );
            return fail(
                &problem,
                "name the stages of those accesses, and the host only by itself",
            );
        }
    }
    if resource.desc.as_image().is_some()
        && resource.leaves.is_some_and(|state| state.layout == Layout::Undefined)
    {
        return fail(
            "an image cannot be left in the undefined layout",
            "state the layout of its next use",
        );
    }
    Ok(())
}
