//! What the attachments of one pass must hold to together.

use smallvec::SmallVec;

use crate::error::Site;
use crate::{Access, Aspects, Error, ErrorKind, Graph, PassId, Range, UseInfo, limits};

pub(super) fn check(graph: &Graph, pass: PassId) -> Result<(), Error> {
    let indices = graph.passes[pass.index()].use_indices();
    let fail = |kind, index, problem: &str, remedy: &str| {
        Err(Error::new(graph, kind, Site::of_use(graph, pass, index), problem, remedy))
    };
    let attachments: SmallVec<[usize; 8]> =
        indices.clone().filter(|&index| graph.uses[index].access.is_attachment()).collect();
    if let Some(&index) = attachments.get(limits::ATTACHMENTS) {
        let problem = format!("the pass has more than {} attachments", limits::ATTACHMENTS);
        return fail(ErrorKind::TooLarge, index, &problem, "split the pass");
    }
    for index in indices {
        let used = &graph.uses[index];
        if matches!(used.access, Access::CopySrc | Access::CopyDst) {
            let problem = format!("a pass with attachments cannot have `{}`", used.access);
            return fail(ErrorKind::BadUse, index, &problem, "copy in a pass of its own");
        }
        let mut others =
            attachments.iter().filter(|&&other| other != index).map(|&other| &graph.uses[other]);
        if let Some(other) = others.find(|other| {
            (other.access.is_write() || used.access.is_write()) && overlap(other, used)
        }) {
            let problem = format!(
                "it is used as both `{}` and `{}` ({}), which no layout serves",
                other.access, used.access, used.range
            );
            let remedy = "use different mips or layers, or a copy made in an earlier pass";
            return fail(ErrorKind::LayoutConflict, index, &problem, remedy);
        }
    }
    let mut first: Option<&UseInfo> = None;
    let mut depth: Option<(&UseInfo, Aspects)> = None;
    let mut resolves = false;
    for &index in &attachments {
        let used = &graph.uses[index];
        if used.access == Access::Resolve {
            resolves = true;
            continue;
        }
        let first = *first.get_or_insert(used);
        if samples(graph, first) != samples(graph, used) {
            let (own, other) = (samples(graph, used), samples(graph, first));
            let problem = format!(
                "it has {own} samples, and attachment {:?} has {other}",
                graph.resource_name(first.resource)
            );
            return fail(
                ErrorKind::BadAttachments,
                index,
                &problem,
                "give them as many, or use `resolve` for the target",
            );
        }
        if let (Access::Depth | Access::DepthRead, Range::Image { aspects, mips, layers }) =
            (used.access, used.range)
        {
            let same_view = |other: &UseInfo| {
                (other.resource, other.previous) == (used.resource, used.previous)
                    && matches!(other.range, Range::Image { mips: m, layers: l, .. } if (m, l) == (mips, layers))
            };
            if let Some((other, _)) =
                depth.filter(|&(other, taken)| taken.intersects(aspects) || !same_view(other))
            {
                let problem = format!(
                    "the pass already has {:?} as its depth attachment",
                    graph.resource_name(other.resource)
                );
                return fail(
                    ErrorKind::BadAttachments,
                    index,
                    &problem,
                    "keep one, or name one aspect of one image in each",
                );
            }
            depth = Some((used, aspects | depth.map_or(Aspects::NONE, |depth| depth.1)));
        }
    }
    if resolves { check_resolves(graph, pass) } else { Ok(()) }
}

fn check_resolves(graph: &Graph, pass: PassId) -> Result<(), Error> {
    let shape = |index: usize| {
        let used = &graph.uses[index];
        let Range::Image { aspects, mips, layers } = used.range else { return None };
        Some((
            graph.resources[used.resource.index()].desc.as_image()?.mip_size(mips.first),
            layers.count,
            aspects,
        ))
    };
    for (target, source) in graph.resolves(pass) {
        let (problem, remedy) = match source {
            None => (
                "it has no multisampled attachment of its format to resolve".to_owned(),
                "add one to the pass",
            ),
            Some(source) if shape(source) != shape(target) => {
                let name = graph.resource_name(graph.uses[source].resource);
                (
                    format!(
                        "its size, layers or aspects differ from those of {name:?}, which it resolves"
                    ),
                    "make them equal",
                )
            }
            Some(_) => continue,
        };
        return Err(Error::new(
            graph,
            ErrorKind::BadAttachments,
            Site::of_use(graph, pass, target),
            problem,
            remedy,
        ));
    }
    Ok(())
}

fn overlap(a: &UseInfo, b: &UseInfo) -> bool {
    (a.resource, a.previous) == (b.resource, b.previous) && a.range.overlaps(&b.range)
}

fn samples(graph: &Graph, used: &UseInfo) -> u32 {
    graph.resources[used.resource.index()].desc.as_image().map_or(1, |desc| desc.samples)
}
