//! A graph, with the bodies of its passes and the objects behind its imports.

pub(crate) mod bodies;
pub(crate) mod context;

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use fenceline_graph::{
    Bodies, Buffer, BufferDesc, ClearValue, Graph, Image, Life, PassBuilder, PassId, PassKind,
    ResourceId, SharedEventHandle, SharedEventId,
};

use self::bodies::Arena;
use crate::error::Result;
use crate::resource::Object;
use crate::swapchain::Presenter;
use crate::{Import, PassContext, PassResult, Recorder, SharedEvent, Swapchain};

/// A [`Graph`] that can run: its passes have bodies, and its imports have objects.
///
/// Declare one each frame and [`submit`](crate::Executor::submit) it, or keep one and
/// [`execute`](crate::Executor::execute) it many times. Bodies may borrow whatever lives for `'a`.
/// As with a graph, a fault in what is declared or bound comes back when the frame runs.
///
/// A frame cannot outlive what its bodies borrow:
///
/// ```compile_fail,E0597
/// let mut frame = fenceline_vulkan::Frame::new();
/// let label = String::from("dropped before the frame");
/// frame.compute("print").record(|_| Ok(println!("{label}")));
/// ```
pub struct Frame<'a> {
    pub(crate) parts: Box<Parts>,
    _bodies: Borrows<'a>,
}

/// Makes the borrow checker see the bodies, and that dropping the frame drops them.
struct Borrows<'a>(PhantomData<&'a ()>);

impl Drop for Borrows<'_> {
    fn drop(&mut self) {}
}

/// All of a frame but its lifetime, so that an executor can keep the memory for the next one.
#[derive(Default)]
pub(crate) struct Parts {
    pub graph: Graph,
    pub arena: Arena,
    /// The identity of the graph that the bodies were given for.
    bodies_for: u64,
    /// By resource, as far as the last that is bound.
    bindings: Vec<Binding>,
    /// By shared event, likewise.
    events: Vec<Option<SharedEvent>>,
    pub bytes: Vec<u8>,
    /// The plan that the graph had, if it has not changed since.
    pub plan: Option<u64>,
    /// The index of the frame of that plan that last saw the imports and clear values as they are now.
    pub settled: Option<u64>,
}

#[derive(Default)]
pub(crate) enum Binding {
    #[default]
    Nothing,
    Object(Arc<Object>),
    /// A place in [`Parts::bytes`].
    Upload {
        start: usize,
        length: usize,
        capacity: usize,
    },
    Swapchain(Arc<Presenter>),
}

impl Parts {
    /// Safe code can put another graph in the frame. A body must never record into a pass that it was
    /// not written for, where its commands may be invalid.
    #[inline]
    pub fn drop_foreign_bodies(&mut self) {
        if std::mem::replace(&mut self.bodies_for, self.graph.identity()) != self.graph.identity() {
            self.arena.clear();
        }
    }

    #[inline]
    pub fn binding(&self, resource: ResourceId) -> &Binding {
        self.bindings.get(resource.index()).unwrap_or(&Binding::Nothing)
    }

    pub fn event(&self, event: SharedEventId) -> Option<&SharedEvent> {
        self.events.get(event.index())?.as_ref()
    }

    pub fn clear(&mut self) {
        self.arena.clear();
        self.graph.clear();
        self.bindings.clear();
        self.events.clear();
        // One large upload must not hold its memory for ever.
        self.bytes.shrink_to((4 * self.bytes.len()).max(16 << 20));
        self.bytes.clear();
        (self.plan, self.settled) = (None, None);
    }

    #[inline]
    fn bind(&mut self, resource: ResourceId, binding: Binding) {
        assert!(resource.index() < self.graph.resources().len(), "no such resource in this frame");
        put(&mut self.bindings, resource.index(), binding);
    }
}

#[inline]
fn put<T: Default>(list: &mut Vec<T>, index: usize, item: T) {
    if let Some(place) = list.get_mut(index) {
        *place = item;
    } else {
        list.resize_with(index, T::default);
        list.push(item);
    }
}

macro_rules! pass_kinds {
    ($($method:ident = $kind:ident,)*) => {$(
        #[doc = concat!("Declares a [`", stringify!($kind), "`](PassKind::", stringify!($kind), ") pass.")]
        #[inline]
        pub fn $method(&mut self, name: &str) -> PassBuilder<'_, Recorder<'_, 'a>> {
            self.pass(name, PassKind::$kind)
        }
    )*};
}

impl<'a> Frame<'a> {
    /// An empty frame. [`Executor::frame`](crate::Executor::frame) gives one that reuses memory.
    pub fn new() -> Self {
        Self::from_parts(Box::default())
    }

    /// A frame of a ready-made graph. Give it [bodies](Self::set_body) and [imports](Self::bind).
    pub fn from_graph(graph: Graph) -> Self {
        Self::from_parts(Box::new(Parts { graph, ..Parts::default() }))
    }

    /// `parts` holds no bodies.
    pub(crate) fn from_parts(parts: Box<Parts>) -> Self {
        Self { parts, _bodies: Borrows(PhantomData) }
    }

    /// Empties the frame, and keeps its memory.
    pub fn clear(&mut self) {
        self.parts.clear();
    }

    /// Declares a pass of any kind. One that gets no body still runs, and clears its attachments.
    #[inline]
    pub fn pass(&mut self, name: &str, kind: PassKind) -> PassBuilder<'_, Recorder<'_, 'a>> {
        let parts = &mut *self.parts;
        parts.plan = None;
        parts.drop_foreign_bodies();
        // SAFETY: the frame drops its bodies, and cannot outlive `'a`.
        parts.graph.pass(name, kind).with_bodies(unsafe { Recorder::new(&mut parts.arena) })
    }

    pass_kinds! {
        graphics = Graphics,
        compute = Compute,
        transfer = Transfer,
        ray_tracing = RayTracing,
    }

    /// Gives a declared pass a body, in place of any that it has. The old body's memory comes back
    /// only when the frame is cleared, so pass what changes each frame as [data](PassContext::data).
    ///
    /// # Panics
    /// If the graph has no such pass.
    pub fn set_body(
        &mut self,
        pass: PassId,
        body: impl FnMut(&mut PassContext<'_>) -> PassResult + Send + 'a,
    ) {
        assert!(pass.index() < self.passes().len(), "no such pass in this frame");
        self.parts.drop_foreign_bodies();
        // SAFETY: the frame drops its bodies, and cannot outlive `'a`.
        unsafe { Recorder::<'_, 'a>::new(&mut self.parts.arena) }.store(pass, body);
    }

    /// Declares a long-lived resource, and binds it. Import each one once in a frame.
    #[inline]
    pub fn import<T: Import>(&mut self, object: &T) -> T::Handle {
        let handle = object.declare(self);
        self.bind(handle.into().id(), object);
        handle
    }

    /// Puts `object` behind a resource whose life is [`Imported`](Life::Imported). The plan stays the same.
    ///
    /// # Panics
    /// If the graph has no such resource.
    #[inline]
    pub fn bind(&mut self, resource: ResourceId, object: &impl Import) {
        self.parts.settled = None;
        self.parts.bind(resource, Binding::Object(object.object().clone()));
    }

    /// Declares a buffer that holds a copy of `bytes`, in memory that the host writes and passes read.
    ///
    /// Its size is part of the graph's structure. For data whose size varies, declare a buffer with
    /// [`Life::Upload`] and room for the most, and use [`set_upload`](Self::set_upload).
    pub fn upload(&mut self, name: &str, bytes: &[u8]) -> Buffer {
        let buffer = self.buffer(name, BufferDesc::new(bytes.len() as u64).life(Life::Upload));
        self.set_upload(buffer, bytes);
        buffer
    }

    /// Sets what an upload buffer starts with. Its bytes after those are undefined.
    ///
    /// # Panics
    /// If the buffer is another graph's.
    pub fn set_upload(&mut self, buffer: Buffer, bytes: &[u8]) {
        assert!(self.contains(buffer), "no such buffer in this frame");
        let (parts, length) = (&mut *self.parts, bytes.len());
        let end = parts.bytes.len();
        let (start, capacity) = match *parts.binding(buffer.id()) {
            Binding::Upload { start, capacity, .. } if length <= capacity => {
                parts.bytes[start..][..length].copy_from_slice(bytes);
                (start, capacity)
            }
            ref old => {
                let grown = matches!(old, Binding::Upload { .. });
                let capacity = if grown { 2 * length } else { length };
                parts.bytes.extend_from_slice(bytes);
                parts.bytes.resize(end + capacity, 0);
                (end, capacity)
            }
        };
        parts.bind(buffer.id(), Binding::Upload { start, length, capacity });
    }

    /// Declares a shared event for passes to wait for and signal, and binds it.
    pub fn event(&mut self, event: &SharedEvent) -> SharedEventHandle {
        let known = self.parts.events.iter().position(|bound| bound.as_ref() == Some(event));
        if let Some(index) = known.filter(|&index| index < self.shared_event_count()) {
            return self.shared_event_handle(SharedEventId(index as u32));
        }
        let handle = self.shared_event(event.name());
        self.bind_event(handle.id(), event);
        handle
    }

    /// Puts `event` behind a declared shared event. The plan stays the same.
    ///
    /// # Panics
    /// If the graph has no such event.
    pub fn bind_event(&mut self, id: SharedEventId, event: &SharedEvent) {
        assert!(id.index() < self.shared_event_count(), "no such shared event in this frame");
        put(&mut self.parts.events, id.index(), Some(event.clone()));
    }

    /// Declares the swapchain's next image, after making the swapchain anew if it is out of date.
    /// The image is acquired as late as its first use allows, and presented after its last.
    pub fn swapchain(&mut self, swapchain: &Swapchain) -> Result<Image> {
        let desc = swapchain.refresh()?;
        let image = self.image("swapchain", desc);
        self.bind_swapchain(image.id(), swapchain);
        Ok(image)
    }

    /// Puts `swapchain` behind an image whose life is [`Swapchain`](Life::Swapchain).
    ///
    /// # Panics
    /// If the graph has no such resource.
    pub fn bind_swapchain(&mut self, resource: ResourceId, swapchain: &Swapchain) {
        self.parts.bind(resource, Binding::Swapchain(swapchain.presenter().clone()));
    }

    /// [`Graph::set_event_value`], without the next run having to look for its plan.
    pub fn set_event_value(&mut self, event_use: usize, value: u64) {
        self.parts.graph.set_event_value(event_use, value);
    }

    /// [`Graph::set_clear_value`], without the next run having to look for its plan.
    pub fn set_clear_value(&mut self, use_index: usize, value: impl Into<ClearValue>) {
        self.parts.settled = None;
        self.parts.graph.set_clear_value(use_index, value);
    }
}

impl Default for Frame<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Frame").field(&self.parts.graph).finish()
    }
}

impl Deref for Frame<'_> {
    type Target = Graph;

    #[inline]
    fn deref(&self) -> &Graph {
        &self.parts.graph
    }
}

impl DerefMut for Frame<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Graph {
        self.parts.plan = None;
        &mut self.parts.graph
    }
}
