//! Resources that outlive frames: made here, or wrapped around the engine's own.

use std::sync::Arc;

use ash::vk;
use fenceline_graph::{
    AccelerationStructure, Access, Buffer, BufferDesc, Graph, Image, ImageDesc, Layout, Life,
    Resource, ResourceDesc, Resting, State, Usage,
};

use super::create::Recipe;
use super::view::ViewKey;
use super::{Object, Raw};
use crate::error::Result;
use crate::{Device, SharedEvent, lock};

/// What a [`Frame`](crate::Frame) can import: a [`DeviceImage`], [`DeviceBuffer`] or [`DeviceStructure`].
pub trait Import: sealed::Sealed {
    /// Its handle in a graph.
    type Handle: Copy + Into<Resource>;

    /// Declares a resource that it can be [bound](crate::Frame::bind) to.
    fn declare(&self, graph: &mut Graph) -> Self::Handle;
}

pub(crate) mod sealed {
    pub trait Sealed {
        fn object(&self) -> &std::sync::Arc<super::Object>;
    }
}

macro_rules! importable {
    ($(#[$doc:meta])* $name:ident, $variant:ident($desc:ty), $declare:ident, $field:ident: $raw:ty) => {
        $(#[$doc])*
        ///
        /// It remembers its own layouts, owners and last use, from frame to frame and from graph to
        /// graph. Clones share it, and each frame that imports it holds it until that frame is done.
        #[derive(Clone)]
        pub struct $name(pub(crate) Arc<Object>);

        impl $name {
            /// The Vulkan handle. After using it outside a graph, say so: with [`assume`](Self::assume),
            /// or with [`Graph::arrives`].
            ///
            /// # Safety
            /// From here on, any state that a graph says it arrives in is true, as for `assume`.
            pub unsafe fn raw(&self) -> $raw {
                self.0.exposed.store(true, std::sync::atomic::Ordering::Relaxed);
                self.0.raw.$field
            }

            /// Its name.
            pub fn name(&self) -> &str {
                &self.0.name
            }

            /// Its description, with all that it can be used for.
            pub fn desc(&self) -> $desc {
                let ResourceDesc::$variant(desc) = self.0.desc else { unreachable!() };
                let mut desc = desc.life(Life::Imported).usage(self.0.usage);
                desc.concurrent |= self.0.concurrent;
                desc
            }

            /// Says that the engine has used all of it outside any graph, as `state`. The next frame
            /// that imports it comes after that use.
            ///
            /// # Safety
            /// That use is submitted to the state's queue, or done. The engine ordered it after the
            /// frames that imported this, and it leaves the state's layout and owner.
            pub unsafe fn assume(&self, state: State) {
                self.0.assume(state, None);
            }

            /// Like [`assume`](Self::assume), for a use that is done once `event` has reached `value`.
            ///
            /// # Safety
            /// As for `assume`, but the use need not be submitted yet.
            pub unsafe fn assume_after(&self, state: State, event: &SharedEvent, value: u64) {
                self.0.assume(state, Some((event.clone(), value)));
            }
        }

        impl sealed::Sealed for $name {
            #[inline]
            fn object(&self) -> &Arc<Object> {
                &self.0
            }
        }

        impl Import for $name {
            type Handle = $variant;

            #[inline]
            fn declare(&self, graph: &mut Graph) -> $variant {
                graph.$declare(&self.0.name, self.desc())
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0.name).field(&self.desc()).finish()
            }
        }
    };
}

importable! {
    /// An image that outlives frames.
    DeviceImage, Image(ImageDesc), image, image: vk::Image
}
importable! {
    /// A buffer that outlives frames.
    DeviceBuffer, Buffer(BufferDesc), buffer, buffer: vk::Buffer
}
importable! {
    /// An acceleration structure that outlives frames.
    DeviceStructure, AccelerationStructure(BufferDesc), acceleration_structure,
    structure: vk::AccelerationStructureKHR
}

impl DeviceImage {
    /// A view of the whole image for sampling, in a bindless table for example. It lasts as long as the image.
    pub fn view(&self) -> Result<vk::ImageView> {
        self.0.view(ViewKey::new(&self.desc(), self.0.desc.whole(), None, Access::Sampled))
    }
}

impl Object {
    /// How a use as `state` leaves the object. `None` if it has never been used.
    pub(crate) fn resting(&self, state: State) -> Option<Resting> {
        let queue = self.device.target().resolve(state.queue);
        let layout = if self.desc.as_image().is_some() { state.layout } else { Layout::Undefined };
        (state != State::undefined()).then_some(Resting { layout, queue })
    }

    fn assume(&self, state: State, after: Option<(SharedEvent, u64)>) {
        let resting = self.resting(state);
        let mut epoch = self.device.epoch();
        *epoch += 1;
        let mut tracked = lock(&self.tracked);
        tracked.parts.fill(resting);
        if let (Some(resting), None) = (resting, &after) {
            tracked.outside |= 1 << resting.queue as u8;
        }
        if let Some(user) = &mut tracked.user {
            user.role = None;
        }
        let replaced = std::mem::replace(&mut tracked.after, after);
        // Dropping an event waits for its listeners, which may need these locks.
        drop((tracked, epoch));
        drop(replaced);
    }
}

/// The recipe of an import, once the graph's own checks have passed its description.
fn recipe(name: &str, desc: ResourceDesc, usage: Usage) -> Result<Recipe<'_>> {
    let mut graph = Graph::new();
    match desc {
        ResourceDesc::Image(desc) => _ = graph.image(name, desc),
        ResourceDesc::Buffer(desc) => _ = graph.buffer(name, desc),
        ResourceDesc::AccelerationStructure(desc) => _ = graph.acceleration_structure(name, desc),
        _ => {}
    }
    graph.validate()?;
    Ok(Recipe { name, desc, usage: usage | desc.extra_usage(), concurrent: desc.is_concurrent() })
}

/// Lets the host write and read whatever Fenceline creates for longer than a frame.
pub(crate) const COPIES: Usage = Usage::COPY_SRC.union(Usage::COPY_DST);

impl Device {
    /// Creates an image for copies and for `desc`'s [`usage`](ImageDesc::usage). It has no contents yet.
    pub fn create_image(&self, name: &str, desc: ImageDesc) -> Result<DeviceImage> {
        let desc = ResourceDesc::Image(desc.life(Life::Imported));
        recipe(name, desc, COPIES)?.create(self).map(DeviceImage)
    }

    /// Creates a buffer for copies and for `desc`'s [`usage`](BufferDesc::usage). It has no contents yet.
    pub fn create_buffer(&self, name: &str, desc: impl Into<BufferDesc>) -> Result<DeviceBuffer> {
        let desc = ResourceDesc::Buffer(desc.into().life(Life::Imported));
        recipe(name, desc, COPIES)?.create(self).map(DeviceBuffer)
    }

    /// Creates an acceleration structure of the generic type, which a pass then builds.
    pub fn create_structure(
        &self,
        name: &str,
        desc: impl Into<BufferDesc>,
    ) -> Result<DeviceStructure> {
        let desc = ResourceDesc::AccelerationStructure(desc.into().life(Life::Imported));
        recipe(name, desc, Usage::STRUCTURE)?.create(self).map(DeviceStructure)
    }

    fn wrap(&self, recipe: Recipe<'_>, raw: Raw, state: State) -> Arc<Object> {
        let object = Object::new(self, &recipe, raw, false);
        object.assume(state, None);
        Arc::new(object)
    }

    /// Wraps an image that the engine owns, and last used as `state`.
    ///
    /// # Safety
    /// - `image` is this device's, has optimal tiling and memory, and is as `desc` says, with its
    ///   [`usage`](ImageDesc::usage). If it is concurrent, that is among all of this device's families.
    /// - It has the flags that those imply: `CUBE_COMPATIBLE` for a cube, `2D_ARRAY_COMPATIBLE` for a volume
    ///   that is an attachment, and `MUTABLE_FORMAT` for [`Usage::OTHER_FORMAT`].
    /// - It is wrapped only once, and shares its memory with no other import. It lives until the last frame
    ///   that imports it is done, and while its [`view`](DeviceImage::view) may be asked for.
    /// - `state` is true, as for [`DeviceImage::assume`]; so is any state that a graph says it arrives in.
    pub unsafe fn wrap_image(
        &self,
        name: &str,
        image: vk::Image,
        desc: ImageDesc,
        state: State,
    ) -> Result<DeviceImage> {
        let recipe = recipe(name, ResourceDesc::Image(desc.life(Life::Imported)), Usage::NONE)?;
        Ok(DeviceImage(self.wrap(recipe, Raw { image, ..Raw::default() }, state)))
    }

    /// Wraps a buffer that the engine owns, and last used as `state`.
    ///
    /// # Safety
    /// As for [`wrap_image`](Self::wrap_image).
    pub unsafe fn wrap_buffer(
        &self,
        name: &str,
        buffer: vk::Buffer,
        desc: impl Into<BufferDesc>,
        state: State,
    ) -> Result<DeviceBuffer> {
        let desc = ResourceDesc::Buffer(desc.into().life(Life::Imported));
        let raw = Raw { buffer, ..Raw::default() };
        Ok(DeviceBuffer(self.wrap(recipe(name, desc, Usage::NONE)?, raw, state)))
    }

    /// Wraps an acceleration structure that the engine owns, and last used as `state`.
    ///
    /// # Safety
    /// As for [`wrap_image`](Self::wrap_image). The structure lies at the start of `buffer`, or else
    /// `desc` says concurrent and the buffer is.
    pub unsafe fn wrap_structure(
        &self,
        name: &str,
        structure: vk::AccelerationStructureKHR,
        buffer: vk::Buffer,
        desc: impl Into<BufferDesc>,
        state: State,
    ) -> Result<DeviceStructure> {
        let desc = ResourceDesc::AccelerationStructure(desc.into().life(Life::Imported));
        let raw = Raw { structure, buffer, ..Raw::default() };
        Ok(DeviceStructure(self.wrap(recipe(name, desc, Usage::STRUCTURE)?, raw, state)))
    }
}
