//! Image views, made when first asked for and kept with their image.

use ash::vk;
use fenceline_graph::{Access, Aspects, Dimension, Format, FormatClass, ImageDesc, Range, Usage};

use super::Object;
use crate::error::{Called, Result};
use crate::{Device, Features, RunError, convert, lock};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ViewKey {
    mips: [u32; 2],
    layers: [u32; 2],
    pub kind: vk::ImageViewType,
    aspects: Aspects,
    format: Format,
}

impl ViewKey {
    /// The view of `range` that suits `access`.
    pub fn new(desc: &ImageDesc, range: Range, format: Option<Format>, access: Access) -> Self {
        use vk::ImageViewType as T;
        let Range::Image { mut aspects, mips, mut layers } = range else {
            unreachable!("an image has a range of subresources")
        };
        if access.is_attachment() {
            aspects = desc.format.aspects();
            if desc.dimension == Dimension::D3 {
                layers.count = desc.mip_size(mips.first)[2];
            }
        } else if aspects == Aspects::DEPTH | Aspects::STENCIL {
            // VUID-VkDescriptorImageInfo-imageView-01976
            aspects = Aspects::DEPTH;
        }
        let cubes = access == Access::Sampled && layers.count % 6 == 0;
        let kind = match (desc.dimension, layers.count) {
            (Dimension::D3, _) if !access.is_attachment() => T::TYPE_3D,
            (Dimension::Cube, 6) if cubes => T::CUBE,
            (Dimension::Cube, _) if cubes => T::CUBE_ARRAY,
            (_, 1) => T::TYPE_2D,
            _ => T::TYPE_2D_ARRAY,
        };
        Self {
            mips: [mips.first, mips.count],
            layers: [layers.first, layers.count],
            kind,
            aspects,
            format: format.unwrap_or(desc.format),
        }
    }
}

impl Device {
    /// What a view in `format` can be used for.
    pub(crate) fn view_usage(&self, format: Format) -> Usage {
        use vk::FormatFeatureFlags as F;
        // SAFETY: the physical device is valid.
        let properties = unsafe {
            self.instance()
                .get_physical_device_format_properties(self.physical(), convert::format(format))
        };
        let needs = [
            (Usage::SAMPLED, F::SAMPLED_IMAGE),
            (Usage::STORAGE, F::STORAGE_IMAGE),
            (Usage::ATTACHMENT, F::COLOR_ATTACHMENT | F::DEPTH_STENCIL_ATTACHMENT),
        ];
        let met =
            needs.into_iter().filter(|need| properties.optimal_tiling_features.intersects(need.1));
        met.fold(Usage::NONE, |all, need| all | need.0)
    }
}

impl Object {
    pub(crate) fn view(&self, key: ViewKey) -> Result<vk::ImageView> {
        let mut views = lock(&self.views);
        if let Some(&view) = views.get(&key) {
            return Ok(view);
        }
        let view = self.create_view(key)?;
        views.insert(key, view);
        Ok(view)
    }

    #[cold]
    fn create_view(&self, key: ViewKey) -> Result<vk::ImageView> {
        let mut usage = vk::ImageViewUsageCreateInfo::default().usage(self.view_usage(key)?);
        let mut info = vk::ImageViewCreateInfo::default()
            .image(self.raw.image)
            .view_type(key.kind)
            .format(convert::format(key.format))
            .subresource_range(vk::ImageSubresourceRange {
                aspect_mask: convert::aspects(key.aspects),
                base_mip_level: key.mips[0],
                level_count: key.mips[1],
                base_array_layer: key.layers[0],
                layer_count: key.layers[1],
            });
        if self.usage.contains(Usage::OTHER_FORMAT) {
            info = info.push_next(&mut usage);
        }
        // SAFETY: the range is the image's, `view_usage` checked the rest, and nothing else has the view.
        unsafe {
            let view =
                self.device.raw().create_image_view(&info, None).called("vkCreateImageView")?;
            self.device.set_name(view, &self.name);
            Ok(view)
        }
    }

    /// The image's usages that the view's format has too, or why there can be no such view.
    fn view_usage(&self, key: ViewKey) -> Result<vk::ImageUsageFlags> {
        use vk::ImageViewType as T;
        let desc = self.desc.as_image().expect("only images have views");
        let refuse = |text: &str| Err(RunError::Misuse(format!("image {:?}: {text}", self.name)));
        let (layers, volume) = (key.layers[1], desc.dimension == Dimension::D3);
        let flat = !volume || (self.usage.contains(Usage::ATTACHMENT) && key.mips[1] == 1);
        let fits = match key.kind {
            T::TYPE_2D => flat && layers == 1,
            T::TYPE_2D_ARRAY => flat,
            T::TYPE_3D => volume && layers == 1,
            T::CUBE => desc.dimension == Dimension::Cube && layers == 6,
            T::CUBE_ARRAY => desc.dimension == Dimension::Cube && layers % 6 == 0,
            _ => false,
        };
        if !fits {
            let (shape, kind) = (desc.dimension, key.kind);
            return refuse(&format!("{layers} layers of a {shape} image make no {kind:?} view"));
        }
        if key.kind == T::CUBE_ARRAY {
            let subject = || format!("a view of image {:?}", self.name);
            self.device.features().require(Features::IMAGE_CUBE_ARRAY, subject)?;
        }
        if key.format.class() == FormatClass::Ycbcr {
            return refuse("its views need a sampler conversion; make one of the raw image");
        }
        let blocks_as_texels = desc.format.class() == FormatClass::Compressed
            && key.format.class() != FormatClass::Compressed;
        if blocks_as_texels && (key.mips[1], layers) != (1, 1) {
            // VUID-VkImageViewCreateInfo-image-07072 and -09487
            return refuse(
                "a view of its blocks as texels has one mip and one layer; narrow the handle",
            );
        }
        let usage = self.usage & self.device.view_usage(key.format);
        if usage.is_empty() {
            return refuse(&format!(
                "a view is for sampling, storage or drawing, and as {} it allows none of them; \
                 for a copy, use the image itself",
                key.format
            ));
        }
        Ok(convert::image_usage(usage, key.format))
    }
}
