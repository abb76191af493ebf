//! Declaring one pass.

use crate::{
    AccelerationStructure, Access, Buffer, ClearValue, Graph, Image, Pass, PassId, PassKind, Queue,
    Resource, SharedEventHandle, SharedEventId, Use,
};

/// A declared pass.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PassInfo {
    /// What its body records.
    pub kind: PassKind,
    /// The queue that it asked for.
    pub queue: Option<Queue>,
    /// Whether it runs even if nothing needs it.
    pub keep: bool,
    /// Its estimated time in microseconds.
    pub cost: Option<f32>,
    pub(crate) first_use: u32,
    pub(crate) end_use: u32,
}

impl PassInfo {
    /// The cost of a pass that states none, in microseconds.
    pub const DEFAULT_COST: f32 = 50.0;

    /// The stated cost, or the default.
    #[inline]
    pub fn cost_or_default(&self) -> f32 {
        self.cost.unwrap_or(Self::DEFAULT_COST)
    }

    /// Where its uses lie in [`Graph::uses`] and [`Plan::uses`](crate::Plan::uses).
    #[inline]
    pub fn use_indices(&self) -> std::ops::Range<usize> {
        self.first_use as usize..self.end_use as usize
    }
}

/// One wait for, or signal of, a shared event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventUse {
    /// The event.
    pub event: SharedEventId,
    /// The pass that waits or signals. `None` for the wait of an import.
    pub pass: Option<PassId>,
    /// Whether this is a signal.
    pub signal: bool,
    /// The value. It is data of one frame, and no part of the graph's structure.
    pub value: u64,
}

/// Where a backend keeps pass bodies. It gives a [`PassBuilder`] its [`record`](PassBuilder::record).
pub trait Bodies<'a> {
    /// What a body records through.
    type Context<'c>;
    /// What a body returns.
    type Output;

    /// Keeps the body of `pass`.
    fn store<F>(self, pass: PassId, body: F)
    where
        F: for<'c> FnMut(&mut Self::Context<'c>) -> Self::Output + Send + 'a;
}

/// Declares what a pass uses. Each call takes effect at once; a fault comes back from `compile`.
#[derive(Debug)]
pub struct PassBuilder<'g, B = ()> {
    pub(crate) graph: &'g mut Graph,
    pub(crate) pass: Pass,
    pub(crate) bodies: B,
}

impl<'g, B> PassBuilder<'g, B> {
    /// For backends: sends the body that [`record`](Self::record) gets to `bodies`.
    #[inline]
    pub fn with_bodies<C>(self, bodies: C) -> PassBuilder<'g, C> {
        PassBuilder { graph: self.graph, pass: self.pass, bodies }
    }

    /// Gives the pass its body.
    #[inline]
    pub fn record<'a, F>(self, body: F) -> Pass
    where
        B: Bodies<'a>,
        F: for<'c> FnMut(&mut B::Context<'c>) -> B::Output + Send + 'a,
    {
        self.bodies.store(self.pass.id, body);
        self.pass
    }

    /// The pass's handle.
    #[inline]
    pub fn handle(&self) -> Pass {
        self.pass
    }

    #[inline]
    fn edit(self, change: impl FnOnce(&mut PassInfo)) -> Self {
        change(&mut self.graph.passes[self.pass.id.index()]);
        self
    }

    /// Asks for a queue. The pass runs on the graphics queue where the target lacks that one.
    #[inline]
    pub fn on(self, queue: Queue) -> Self {
        self.edit(|pass| pass.queue = Some(queue))
    }

    /// States the pass's estimated time in microseconds.
    #[inline]
    pub fn cost(self, microseconds: f32) -> Self {
        self.edit(|pass| pass.cost = Some(microseconds))
    }

    /// Runs the pass even if nothing needs what it writes.
    #[inline]
    pub fn keep(self) -> Self {
        self.edit(|pass| pass.keep = true)
    }

    /// Escape hatch: an explicit edge. See [`Graph::add_edge`].
    pub fn after(self, earlier: Pass) -> Self {
        self.graph.add_edge(earlier, self.pass);
        self
    }

    /// Starts the pass only once `event` has reached `value`.
    pub fn wait(self, event: SharedEventHandle, value: u64) -> Self {
        self.graph.add_event_use(event, Some(self.pass.id), false, value);
        self
    }

    /// Raises `event` to `value` once the pass is done. Such a pass is never culled.
    /// The signals of one event keep their declared order, and must all be on one queue.
    pub fn signal(self, event: SharedEventHandle, value: u64) -> Self {
        self.graph.add_event_use(event, Some(self.pass.id), true, value);
        self
    }

    /// Adds any use.
    #[inline(always)]
    pub fn uses(self, wanted: Use) -> Self {
        self.graph.add_use(self.pass.id, wanted);
        self
    }

    /// Clears a colour attachment and draws into it.
    #[inline]
    pub fn clear_color(self, image: Image, color: impl Into<ClearValue>) -> Self {
        self.uses(Use::new(image, Access::Color).clear(color))
    }

    /// Clears a depth attachment, then tests and writes it.
    #[inline]
    pub fn clear_depth(self, image: Image, depth: f32) -> Self {
        self.uses(Use::new(image, Access::Depth).clear(depth))
    }

    /// Resolves the multisampled attachment `source` into `target` when rendering ends.
    #[inline]
    pub fn resolve(self, source: Image, target: Image) -> Self {
        self.uses(Use::new(target, Access::Resolve).resolving(source))
    }
}

macro_rules! shorthands {
    ($($(#[$doc:meta])* $name:ident($handle:ty) = $access:ident $(.$modifier:ident)?;)*) => {
        impl<B> PassBuilder<'_, B> {
            $($(#[$doc])*
            #[inline]
            pub fn $name(self, resource: $handle) -> Self {
                self.uses(Use::new(resource, Access::$access)$(.$modifier())?)
            })*
        }
    };
}

shorthands! {
    /// Samples an image.
    sample(Image) = Sampled;
    /// Reads a uniform buffer.
    uniform(Buffer) = Uniform;
    /// Reads a vertex buffer.
    vertices(Buffer) = Vertex;
    /// Reads an index buffer.
    indices(Buffer) = Index;
    /// Reads indirect arguments.
    indirect(Buffer) = Indirect;
    /// Reads a storage image or buffer.
    read(impl Into<Resource>) = StorageRead;
    /// Writes parts of a storage image or buffer, and keeps the rest.
    write(impl Into<Resource>) = StorageWrite;
    /// Writes all of a storage image or buffer.
    overwrite(impl Into<Resource>) = StorageWrite.discard;
    /// Reads and writes a storage image or buffer.
    modify(impl Into<Resource>) = StorageReadWrite;
    /// Copies or blits from a resource.
    copy_from(impl Into<Resource>) = CopySrc;
    /// Copies into parts of a resource, and keeps the rest.
    copy_into(impl Into<Resource>) = CopyDst;
    /// Copies, blits, fills or clears all of a resource.
    copy_over(impl Into<Resource>) = CopyDst.discard;
    /// Draws over what a colour attachment holds.
    color(Image) = Color;
    /// Draws every pixel of a colour attachment.
    overwrite_color(Image) = Color.discard;
    /// Tests and writes a depth attachment.
    depth(Image) = Depth;
    /// Tests a depth attachment without writing it.
    depth_read(Image) = DepthRead;
    /// Traces rays against an acceleration structure.
    trace(AccelerationStructure) = Trace;
}
