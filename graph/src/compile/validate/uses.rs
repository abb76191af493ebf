//! What one use must hold to.

use super::is_possible;
use crate::declare::access::{BUFFER, IMAGE, STRUCTURE};
use crate::error::Site;
use crate::{
    Access, Aspects, Error, ErrorKind, FormatClass, Graph, ImageDesc, Life, PassId, PassKind,
    Range, ResourceDesc, Stages, UseInfo,
};

/// What is wrong, and what to do.
type Fault = (String, &'static str);

#[inline]
pub(super) fn check(
    graph: &Graph,
    pass: PassId,
    kind: PassKind,
    index: usize,
) -> Result<(), Error> {
    let used = &graph.uses[index];
    let desc = &graph.resources[used.resource.index()].desc;
    if is_plainly_right(used, desc, kind) {
        debug_assert_eq!(check_in_full(graph, pass, kind, index), Ok(()));
        return Ok(());
    }
    check_in_full(graph, pass, kind, index)
}

/// A quick test that most uses pass.
#[inline]
fn is_plainly_right(used: &UseInfo, desc: &ResourceDesc, kind: PassKind) -> bool {
    let suits = match desc {
        ResourceDesc::Buffer(buffer) => {
            used.access.meaning().resources & BUFFER != 0 && buffer.life != Life::Upload
        }
        _ => used.access == Access::Sampled && used.format.is_none() && desc.as_image().is_some(),
    };
    let unusual =
        used.previous | used.clear | used.custom | used.named_stages | used.source.is_some();
    let stages = used.scope.stages;
    suits
        & used.whole
        & !unusual
        & (used.scope.is_write() | !used.discard)
        & !stages.is_empty()
        & kind.allowed_stages().contains(stages)
}

#[inline(never)]
fn check_in_full(graph: &Graph, pass: PassId, kind: PassKind, index: usize) -> Result<(), Error> {
    let used = &graph.uses[index];
    let desc = &graph.resources[used.resource.index()].desc;
    let error = |kind, (problem, remedy): Fault| {
        Error::new(graph, kind, Site::of_use(graph, pass, index), problem, remedy)
    };
    if let Some(fault) = resource_fault(used, desc).or_else(|| stage_fault(used, kind)) {
        return Err(error(ErrorKind::BadUse, fault));
    }
    range_fault(used.range, desc.whole())
        .map_or(Ok(()), |fault| Err(error(ErrorKind::BadRange, fault)))
}

#[inline]
fn resource_fault(used: &UseInfo, desc: &ResourceDesc) -> Option<Fault> {
    let access = used.access;
    let resource = match desc {
        ResourceDesc::Image(_) => IMAGE,
        ResourceDesc::Buffer(_) => BUFFER,
        ResourceDesc::AccelerationStructure(_) => STRUCTURE,
    };
    Some(if access.meaning().resources & resource == 0 {
        (
            format!("no {} can be used as `{access}`", desc.noun()),
            "use it another way, or use another resource",
        )
    } else if used.previous && desc.life() != Life::History {
        (
            "only a history resource has a `previous` half".to_owned(),
            "give it the life `history`, or drop `previous`",
        )
    } else if used.previous && access.is_write() {
        (
            format!("`{access}` would write last frame's half"),
            "write this frame's half, without `previous`",
        )
    } else if desc.life() == Life::Upload && access.is_write() {
        (
            format!("`{access}` would write an upload buffer"),
            "copy it to a transient buffer, and write that",
        )
    } else if used.clear && !matches!(access, Access::Color | Access::Depth) {
        (
            format!("`{access}` cannot clear"),
            "clear a `color` or `depth` attachment, or clear in the pass's body",
        )
    } else if used.discard && !access.is_write() {
        (format!("`{access}` only reads, so it cannot discard"), "drop `discard`")
    } else if used.source.is_some() && access != Access::Resolve {
        (format!("`{access}` has no source"), "name a source only for `resolve`")
    } else {
        return image_fault(used, desc.as_image()?);
    })
}

fn image_fault(used: &UseInfo, desc: &ImageDesc) -> Option<Fault> {
    let access = used.access;
    let format = used.format.unwrap_or(desc.format);
    let suits = match access {
        Access::Color | Access::StorageRead | Access::StorageWrite | Access::StorageReadWrite => {
            format.class() == FormatClass::Color
        }
        Access::Depth | Access::DepthRead => format.is_depth_or_stencil(),
        Access::Resolve => format.class() == FormatClass::Color || format.is_depth_or_stencil(),
        _ => true,
    };
    let blocks =
        |format: crate::Format| (format.class(), format.block_bytes(), format.block_size());
    let reinterpretable = matches!(format.class(), FormatClass::Color | FormatClass::Compressed);
    Some(if format != desc.format && !(reinterpretable && blocks(format) == blocks(desc.format)) {
        (
            format!("{} cannot be viewed as {format}", desc.format),
            "choose a colour format whose blocks have the same size",
        )
    } else if !suits {
        (
            format!("an image of format {format} cannot be used as `{access}`"),
            "change the format or the use",
        )
    } else if access == Access::Resolve && desc.samples > 1 {
        ("the target of a resolve cannot be multisampled".to_owned(), "give it one sample")
    } else if access.is_attachment()
        && matches!(used.range, Range::Image { mips, .. } if mips.count > 1)
    {
        ("an attachment cannot have several mips".to_owned(), "name one mip")
    } else {
        return None;
    })
}

#[inline]
fn stage_fault(used: &UseInfo, kind: PassKind) -> Option<Fault> {
    let (access, scope) = (used.access, used.scope);
    Some(if used.named_stages && !access.is_in_shaders() {
        (format!("`{access}` happens in no shader"), "leave out its shader stages")
    } else if used.named_stages
        && !used.custom
        && (scope.stages.is_empty() || !kind.shaders().contains(scope.stages))
    {
        (
            format!("a {kind} pass has no shader stage `{}`", scope.stages.without(kind.shaders())),
            "name its own stages, or none",
        )
    } else if scope.stages.is_empty()
        || !kind.allowed_stages().union(Stages::ALL_COMMANDS).contains(scope.stages)
        || (access.is_attachment() && kind != PassKind::Graphics)
    {
        let how = if used.custom { format!(" in stages {}", scope.stages) } else { String::new() };
        (
            format!("a {kind} pass cannot use it as `{access}`{how}"),
            "change the pass's kind or the use",
        )
    } else if used.custom && (scope.access.is_empty() || !is_possible(scope)) {
        (
            format!("stages {} cannot perform accesses {}", scope.stages, scope.access),
            "give each access a stage that can",
        )
    } else if used.custom && scope.is_write() != access.is_write() {
        (
            format!("accesses {} and `{access}` disagree on whether it is written", scope.access),
            "start from a use that agrees",
        )
    } else {
        return None;
    })
}

#[inline]
fn range_fault(range: Range, whole: Range) -> Option<Fault> {
    let empty = match range {
        Range::Image { mips, layers, .. } => mips.count == 0 || layers.count == 0,
        Range::Bytes { size, .. } => size == 0,
    };
    if empty {
        return Some((
            format!("the range ({range}) is empty"),
            "give it a count or size of at least 1",
        ));
    }
    if whole.contains(&range) {
        return None;
    }
    let aspects =
        |range| if let Range::Image { aspects, .. } = range { aspects } else { Aspects::NONE };
    Some(match aspects(range).without(aspects(whole)) {
        Aspects::NONE => (
            format!("the range ({range}) is outside the resource ({whole})"),
            "narrow the range or enlarge the resource",
        ),
        missing => (
            format!("its format has no {missing} aspect"),
            "leave the aspect out, or change the format",
        ),
    })
}
