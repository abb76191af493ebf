//! The Vulkan objects behind a graph's resources.

pub(crate) mod create;
pub(crate) mod import;
pub(crate) mod memory;
pub(crate) mod packing;
pub(crate) mod tracked;
pub(crate) mod view;

use std::collections::BTreeMap;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use ash::vk;
use fenceline_graph::{ResourceDesc, Usage};

use self::create::Recipe;
use self::memory::Block;
use self::tracked::Tracked;
use self::view::ViewKey;
use crate::{Device, lock};

/// An object's handles. An acceleration structure has a buffer too; the others are null.
#[derive(Clone, Copy, Default)]
pub(crate) struct Raw {
    pub image: vk::Image,
    pub buffer: vk::Buffer,
    pub structure: vk::AccelerationStructureKHR,
}

/// An image, buffer or acceleration structure, whoever owns it. Each frame that uses it holds it until it is done.
pub struct Object {
    pub(crate) device: Device,
    pub(crate) name: Box<str>,
    pub(crate) desc: ResourceDesc,
    pub(crate) usage: Usage,
    /// Whether it was created for several families.
    pub(crate) concurrent: bool,
    pub(crate) raw: Raw,
    /// Read and changed only under the device's epoch.
    pub(crate) tracked: Mutex<Tracked>,
    views: Mutex<BTreeMap<ViewKey, vk::ImageView>>,
    owned: bool,
    /// Whether the engine has its handle, and so may use it between frames.
    exposed: AtomicBool,
    block: Option<Arc<Block>>,
}

impl Object {
    pub(crate) fn new(device: &Device, recipe: &Recipe<'_>, raw: Raw, owned: bool) -> Self {
        Self {
            device: device.clone(),
            name: recipe.name.into(),
            desc: recipe.desc,
            usage: recipe.usage,
            concurrent: recipe.concurrent && device.0.sharing.len() > 1,
            raw,
            tracked: Mutex::default(),
            views: Mutex::default(),
            owned,
            exposed: AtomicBool::new(!owned),
            block: None,
        }
    }

    /// Whether Fenceline created it, and neither the engine nor a swapchain did.
    pub(crate) fn is_owned(&self) -> bool {
        self.owned
    }

    pub(crate) fn is_exposed(&self) -> bool {
        self.exposed.load(Ordering::Relaxed)
    }

    /// The first byte of an upload or readback buffer. gpu-allocator maps only coherent memory for those.
    pub(crate) fn mapped(&self) -> NonNull<u8> {
        let mapped = self.block.as_ref().and_then(|block| block.allocation.mapped_ptr());
        mapped.expect("uploads and readbacks are in mapped memory").cast()
    }

    /// The bytes of its allocation, which a transient may share.
    pub(crate) fn allocated_bytes(&self) -> u64 {
        self.block.as_ref().map_or(0, |block| block.allocation.size())
    }

    /// # Safety
    /// Nothing uses the views any more.
    pub(crate) unsafe fn destroy_views(&self) {
        for view in std::mem::take(&mut *lock(&self.views)).into_values() {
            // SAFETY: the caller's promise.
            unsafe { self.device.raw().destroy_image_view(view, None) };
        }
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        // SAFETY: no frame holds the object, so the device is done with it.
        unsafe {
            self.destroy_views();
            match (self.desc, &self.device.0.structures) {
                _ if !self.owned => {}
                (ResourceDesc::Image(_), _) => {
                    self.device.raw().destroy_image(self.raw.image, None)
                }
                (desc, structures) => {
                    if let (ResourceDesc::AccelerationStructure(_), Some(structures)) =
                        (desc, structures)
                    {
                        structures.destroy_acceleration_structure(self.raw.structure, None);
                    }
                    self.device.raw().destroy_buffer(self.raw.buffer, None);
                }
            }
        }
    }
}

/// Whether two descriptions agree in kind, format and size.
pub(crate) fn same_shape(a: &ResourceDesc, b: &ResourceDesc) -> bool {
    use ResourceDesc::{AccelerationStructure, Buffer, Image};
    match (a, b) {
        (Image(a), Image(b)) => {
            (a.format, a.dimension, a.size, a.mips, a.layers, a.samples)
                == (b.format, b.dimension, b.size, b.mips, b.layers, b.samples)
        }
        (Buffer(a), Buffer(b)) | (AccelerationStructure(a), AccelerationStructure(b)) => {
            a.size == b.size
        }
        _ => false,
    }
}
