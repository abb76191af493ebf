//! A pass's attachments, ready for `vkCmdBeginRendering`.

use ash::vk;
use fenceline_graph::{
    Access, Aspects, Dimension, Format, ImageDesc, LoadOp, PassId, Range, StoreOp,
};

use super::lower::Lowering;
use super::{Patch, Rendering, place};
use crate::error::Result;
use crate::resource::view::ViewKey;
use crate::{Attachments, RunError, convert};

impl<'a> Lowering<'a> {
    /// The image of an attachment's use, and the format that it is viewed in.
    fn image_of(&self, use_index: usize) -> (&'a ImageDesc, Format) {
        let used = &self.graph.uses()[use_index];
        let desc = self.graph.resources()[used.resource.index()].desc.as_image();
        let desc = desc.expect("attachments are images");
        (desc, used.format.unwrap_or(desc.format))
    }

    fn aspects_of(&self, use_index: usize) -> Aspects {
        match self.graph.uses()[use_index].range {
            Range::Image { aspects, .. } => aspects,
            Range::Bytes { .. } => Aspects::NONE,
        }
    }

    /// An index into the program's renderings, if the pass has attachments.
    pub(super) fn rendering(&mut self, pass: PassId) -> Result<Option<u32>> {
        let uses = self.graph.uses();
        let drawn = self.graph.passes()[pass.index()].use_indices().filter(|&index| {
            uses[index].access.is_attachment() && uses[index].access != Access::Resolve
        });
        let drawn: Vec<usize> = drawn.collect();
        if drawn.is_empty() {
            return Ok(None);
        }
        let mut formats = self.render_area(&drawn);
        let first = self.program.attachments.len();
        for &index in drawn.iter().filter(|&&index| uses[index].access == Access::Color) {
            formats.colors.push(convert::format(self.image_of(index).1));
            self.attachment(pass, index, Aspects::COLOR);
        }
        let colors = first..self.program.attachments.len();
        let mut one_aspect = |aspect, format: &mut vk::Format| {
            let index = *drawn.iter().find(|&&index| self.aspects_of(index).contains(aspect))?;
            *format = convert::format(self.image_of(index).1);
            Some(self.attachment(pass, index, aspect))
        };
        let depth = one_aspect(Aspects::DEPTH, &mut formats.depth);
        let stencil = one_aspect(Aspects::STENCIL, &mut formats.stencil);
        self.check_limits(pass, &formats)?;
        depth.zip(stencil).map_or(Ok(()), |both| self.check_resolves(pass, both))?;
        self.program.renderings.push(Rendering { formats, colors, depth, stencil });
        Ok(Some(self.program.renderings.len() as u32 - 1))
    }

    /// What all of the attachments cover.
    fn render_area(&self, drawn: &[usize]) -> Attachments {
        let mut least = [u32::MAX; 3];
        for &index in drawn {
            let desc = self.image_of(index).0;
            let range = convert::subresources(self.graph.uses()[index].range);
            let mut size = desc.mip_size(range.base_mip_level);
            if desc.dimension != Dimension::D3 {
                size[2] = range.layer_count;
            }
            least = std::array::from_fn(|axis| least[axis].min(size[axis]));
        }
        Attachments {
            samples: vk::SampleCountFlags::from_raw(self.image_of(drawn[0]).0.samples),
            extent: vk::Extent2D { width: least[0], height: least[1] },
            layers: least[2],
            ..Attachments::default()
        }
    }

    fn check_limits(&self, pass: PassId, formats: &Attachments) -> Result<()> {
        let limits = self.device.limits();
        let checks = [
            ("colour attachments", formats.colors.len() as u32, limits.max_color_attachments),
            ("columns", formats.extent.width, limits.max_framebuffer_width),
            ("rows", formats.extent.height, limits.max_framebuffer_height),
            ("layers", formats.layers, limits.max_framebuffer_layers),
        ];
        match checks.into_iter().find(|&(_, wanted, most)| wanted > most && most > 0) {
            None => Ok(()),
            Some((noun, wanted, most)) => Err(RunError::Unsupported(format!(
                "pass {:?} draws to {wanted} {noun}, and {} allows {most}; split the pass",
                self.graph.pass_name(pass),
                self.device.name()
            ))),
        }
    }

    /// VUID-VkRenderingInfo-pDepthAttachment-06104
    fn check_resolves(&self, pass: PassId, (depth, stencil): (usize, usize)) -> Result<()> {
        let mode = |index: usize| self.program.attachments[index].resolve_mode;
        if mode(depth) == mode(stencil) || self.device.0.resolves_one_aspect {
            return Ok(());
        }
        Err(RunError::Unsupported(format!(
            "pass {:?} attaches depth and stencil and resolves only one, which {} cannot do \
             (independentResolveNone); resolve both, or attach only that one",
            self.graph.pass_name(pass),
            self.device.name()
        )))
    }

    fn view_patch(&mut self, use_index: usize, patch: impl FnOnce(ViewKey) -> Patch) {
        let used = &self.graph.uses()[use_index];
        let key = ViewKey::new(self.image_of(use_index).0, used.range, used.format, used.access);
        self.program.patches[place(used.resource, used.previous)].push(patch(key));
    }

    /// Adds one aspect of a use, and returns its index.
    fn attachment(&mut self, pass: PassId, use_index: usize, aspect: Aspects) -> usize {
        let (planned, format) = (self.plan.uses[use_index], self.image_of(use_index).1);
        let index = self.program.attachments.len();
        let mut info = vk::RenderingAttachmentInfo::default()
            .image_layout(convert::vulkan_layout(planned.layout, format))
            .load_op(match planned.load {
                LoadOp::Clear => vk::AttachmentLoadOp::CLEAR,
                LoadOp::DontCare => vk::AttachmentLoadOp::DONT_CARE,
                _ => vk::AttachmentLoadOp::LOAD,
            })
            .store_op(match planned.store {
                StoreOp::None => vk::AttachmentStoreOp::NONE,
                StoreOp::DontCare => vk::AttachmentStoreOp::DONT_CARE,
                _ => vk::AttachmentStoreOp::STORE,
            });
        self.view_patch(use_index, |key| Patch::View(index, key));
        if planned.load == LoadOp::Clear {
            self.program.clears.push((index, use_index, aspect));
        }
        let resolve = self.graph.resolves(pass).find(|&(target, source)| {
            source == Some(use_index) && self.aspects_of(target).contains(aspect)
        });
        if let Some((target, _)) = resolve {
            // Sample zero is the only mode for integers, and the only one for depth that every device has.
            info.resolve_mode = match aspect == Aspects::COLOR && !convert::is_integer(format) {
                true => vk::ResolveModeFlags::AVERAGE,
                false => vk::ResolveModeFlags::SAMPLE_ZERO,
            };
            info.resolve_image_layout =
                convert::vulkan_layout(self.plan.uses[target].layout, format);
            self.view_patch(target, |key| Patch::ResolveView(index, key));
        }
        self.program.attachments.push(info);
        index
    }
}
