//! What a body does to its attachments, apart from its draws.

use ash::vk;
use fenceline_graph::{Access, Aspects, Graph, PassId};

use super::share::Share;
use super::{Author, Body, first_subresource};
use crate::replay::cells::{Cell, Part};
use crate::replay::formats;
use crate::replay::hash::mix;
use crate::replay::shape::{Attachments, Test};

/// Draws cover a corner of at most this width and height, which keeps large frames quick on a
/// software driver. Clears cover the rest.
pub const DRAWN_EDGE: u32 = 32;

/// The rendering that a body draws in.
pub struct Rendering {
    pub attachments: Attachments,
    /// Whether the pass has no attachment, so that the body must begin and end rendering itself.
    pub is_own: bool,
    /// The corner that the draws cover.
    pub drawn: vk::Extent2D,
    pub clears: Vec<(vk::ClearAttachment, vk::ClearRect)>,
}

impl Author<'_> {
    /// An attachment's width, height, and layers or slices.
    fn attachment_size(&self, share: &Share) -> [u32; 3] {
        let (first, layers) = first_subresource(&share.used);
        let [width, height, slices] = self.image(share.resource()).mip_size(first.mip);
        [width, height, layers * slices]
    }

    /// What all attachments have in common.
    fn render_area(&self, shares: &[Share]) -> [u32; 3] {
        let attachments = shares.iter().filter(|share| share.used.access.is_attachment());
        attachments
            .map(|share| self.attachment_size(share))
            .fold([u32::MAX; 3], |area, size| [0, 1, 2].map(|axis| area[axis].min(size[axis])))
    }

    /// Rendering cannot fill a cell that reaches past the render area, or resolve one that holds nothing.
    pub(super) fn forget_unrendered(&mut self, graph: &Graph, pass: PassId, shares: &[Share]) {
        let area = self.render_area(shares);
        for share in shares.iter().filter(|share| share.used.access.is_attachment()) {
            let (first, _) = first_subresource(&share.used);
            let [width, height, slices] = self.image(share.resource()).mip_size(first.mip);
            let is_outside = |cell: Cell| {
                let Part::Texels(at) = cell.part else { return false };
                width > area[0] || height > area[1] || at.layer - first.layer + slices > area[2]
            };
            for write in share.writes.iter().filter(|write| !write.keeps && is_outside(write.cell))
            {
                self.defined[write.cell.id] = false;
            }
        }
        let first_use = graph.passes()[pass.index()].use_indices().start;
        for (target, source) in graph.resolves(pass) {
            let Some(source) = source.map(|source| &shares[source - first_use]) else { continue };
            if source.cells.iter().any(|cell| !self.defined[cell.id]) {
                for cell in &shares[target - first_use].cells {
                    self.defined[cell.id] = false;
                }
            }
        }
    }

    pub(super) fn add_rendering(&mut self, body: &mut Body, shares: &[Share]) {
        let [width, height, layers] = self.render_area(shares);
        let mut rendering = Rendering {
            attachments: Attachments { samples: 1, ..Attachments::default() },
            is_own: true,
            drawn: vk::Extent2D { width: width.min(DRAWN_EDGE), height: height.min(DRAWN_EDGE) },
            clears: Vec::new(),
        };
        let drawn_to = |share: &&Share| {
            matches!(share.used.access, Access::Color | Access::Depth | Access::DepthRead)
        };
        for share in shares.iter().filter(drawn_to) {
            let desc = self.image(share.resource());
            let format = share.used.format.unwrap_or(desc.format);
            let (first, _) = first_subresource(&share.used);
            rendering.is_own = false;

            let attachments = &mut rendering.attachments;
            attachments.samples = desc.samples;
            let color_attachment = attachments.colors.len() as u32;
            for aspect in first.aspect.iter() {
                let readable = share.reads.iter().any(|cell| {
                    matches!(cell.part, Part::Texels(at) if at.aspect == aspect && at.layer == first.layer)
                });
                let test = match share.used.access {
                    Access::Depth => Test::Write,
                    _ if readable => Test::Read,
                    _ => Test::Off,
                };
                match aspect {
                    Aspects::DEPTH => attachments.depth = Some((format, test)),
                    Aspects::STENCIL => attachments.stencil = Some((format, test)),
                    _ => attachments.colors.push(format),
                }
            }

            // WGSL cannot choose a layer, so clears write those after the first.
            for write in share.writes.iter().filter(|_| !share.used.clear) {
                let Part::Texels(at) = write.cell.part else { continue };
                let seed = write.cell.part.seed(mix(body.seed, share.index as u64));
                let mut rect = vk::Rect2D::from(vk::Extent2D { width, height });
                let layer = at.layer - first.layer;
                if layer >= layers || write.keeps && layer == 0 {
                    continue;
                } else if write.keeps {
                    rect.extent.width = width / 2 + 1;
                    rect.offset.x = ((seed >> 32) as u32 % (width - rect.extent.width + 1)) as i32;
                }
                let clear_value = match at.aspect {
                    Aspects::COLOR => vk::ClearValue { color: formats::color(format, seed) },
                    _ => vk::ClearValue { depth_stencil: formats::depth_stencil(seed) },
                };
                // The slices of a 3D image are its layers here.
                let layer_count = desc.mip_size(at.mip)[2].min(layers);
                let aspect_mask = formats::raw_aspects(at.aspect);
                rendering.clears.push((
                    vk::ClearAttachment { aspect_mask, color_attachment, clear_value },
                    vk::ClearRect { rect, base_array_layer: layer, layer_count },
                ));
            }
        }
        if rendering.attachments.depth.or(rendering.attachments.stencil).is_some() {
            body.query = Some(self.needs.queries);
            self.needs.queries += 1;
        }
        body.rendering = Some(rendering);
    }
}
