//! Pass bodies, kept in an arena that the next frame reuses.

use std::marker::PhantomData;
use std::ptr::NonNull;

use bumpalo::Bump;
use fenceline_graph::{Bodies, PassId};

use crate::{PassContext, PassResult};

type Erased = dyn FnMut(&mut PassContext<'_>) -> PassResult + Send;

/// A closure in the arena. Its true lifetime is that of the frame that holds it.
pub(crate) struct Body(NonNull<Erased>);

// SAFETY: the closure is `Send`, and a shared `Body` reaches it only through `call`.
unsafe impl Send for Body {}
// SAFETY: `call` demands that one thread at a time uses it.
unsafe impl Sync for Body {}

impl Body {
    /// # Safety
    /// The frame is alive, and no other call of this body is running.
    #[inline]
    pub unsafe fn call(&self, context: &mut PassContext<'_>) -> PassResult {
        // SAFETY: the caller's promise.
        unsafe { (*self.0.as_ptr())(context) }
    }
}

impl Drop for Body {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the arena drops nothing itself, and outlives its bodies.
        unsafe { self.0.drop_in_place() }
    }
}

#[derive(Default)]
pub(crate) struct Arena {
    /// By pass. Before `memory`, so that it is dropped first.
    pub bodies: Vec<Option<Body>>,
    memory: Bump,
}

impl Arena {
    pub fn clear(&mut self) {
        self.bodies.clear();
        self.memory.reset();
    }
}

/// What gives a [`Frame`](crate::Frame)'s pass builders their [`record`](fenceline_graph::PassBuilder::record).
pub struct Recorder<'f, 'a> {
    arena: &'f mut Arena,
    borrows: PhantomData<fn(&'a ()) -> &'a ()>,
}

crate::opaque_debug!(Recorder<'_, '_>);

impl<'f> Recorder<'f, '_> {
    /// # Safety
    /// The arena is cleared or forgotten before the recorder's second lifetime ends.
    #[inline]
    pub(crate) unsafe fn new(arena: &'f mut Arena) -> Self {
        Self { arena, borrows: PhantomData }
    }
}

impl<'a> Bodies<'a> for Recorder<'_, 'a> {
    type Context<'c> = PassContext<'c>;
    type Output = PassResult;

    #[inline]
    fn store<F>(self, pass: PassId, body: F)
    where
        F: for<'c> FnMut(&mut PassContext<'c>) -> PassResult + Send + 'a,
    {
        type Borrowing<'a> = dyn FnMut(&mut PassContext<'_>) -> PassResult + Send + 'a;
        let body: &mut Borrowing<'a> = self.arena.memory.alloc(body);
        // SAFETY: only the lifetime changes, and `new` was promised that the body is gone before it ends.
        let body = Some(Body(unsafe {
            std::mem::transmute::<NonNull<Borrowing<'a>>, NonNull<Erased>>(body.into())
        }));
        let bodies = &mut self.arena.bodies;
        if let Some(place) = bodies.get_mut(pass.index()) {
            *place = body;
        } else {
            bodies.resize_with(pass.index(), || None);
            bodies.push(body);
        }
    }
}
