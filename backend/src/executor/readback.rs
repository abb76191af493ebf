//! Reading what a frame left for the host.

use std::sync::{Arc, Once};

use fenceline_graph::{Resource, ResourceId};

use super::{Executor, Submission};
use crate::RunError;
use crate::error::Result;
use crate::resource::Object;
use crate::resource::packing::Packing;

/// One frame's readbacks. There is one more of these than there are frames in flight, so that each
/// frame is sure to be done for a while before its memory is used again.
#[derive(Default)]
pub(super) struct Results {
    pub frame: Option<u64>,
    /// By resource, ascending.
    pub readbacks: Vec<Readback>,
}

pub(super) struct Readback {
    resource: ResourceId,
    buffer: Arc<Object>,
    /// For an image.
    packing: Option<Arc<Packing>>,
    tightened: Once,
}

impl Readback {
    pub fn new(resource: ResourceId, buffer: Arc<Object>, packing: Option<Arc<Packing>>) -> Self {
        Self { resource, buffer, packing, tightened: Once::new() }
    }

    /// # Safety
    /// Its frame is done.
    unsafe fn bytes(&self) -> &[u8] {
        let start = self.buffer.mapped().as_ptr();
        let mut length = self.buffer.desc.packed_bytes().unwrap_or(0) as usize;
        if let Some(packing) = &self.packing {
            // SAFETY: the device is done with the memory, and no slice of it is lent out before this has run.
            let whole = || unsafe { std::slice::from_raw_parts_mut(start, length) };
            self.tightened.call_once(|| packing.tighten(whole()));
            length = packing.tight_size();
        }
        // SAFETY: nothing writes the memory until a later frame, which needs the executor exclusively.
        unsafe { std::slice::from_raw_parts(start, length) }
    }
}

impl Executor {
    fn readback(&self, submission: Submission, resource: ResourceId) -> Result<&Readback> {
        self.check_own(submission)?;
        let frame = submission.frame_index();
        let results = &self.results[(frame % self.results.len() as u64) as usize];
        if results.frame != Some(frame) {
            return Err(RunError::Misuse(format!(
                "the readbacks of frame {frame} are gone; read them before more than {} later frames \
                 are submitted",
                self.slots.len()
            )));
        }
        match results.readbacks.binary_search_by_key(&resource, |readback| readback.resource) {
            Ok(index) => Ok(&results.readbacks[index]),
            Err(_) => Err(RunError::Misuse(format!(
                "frame {frame} did not read resource {} back; declare it with `Life::Readback`, and \
                 write it in a pass",
                resource.0
            ))),
        }
    }

    /// The bytes that a frame left in a readback resource, or `None` if it is not done. It never blocks.
    ///
    /// They can be read until more than [`frames_in_flight`](crate::Settings::frames_in_flight) later frames
    /// are submitted, and once that many are, the frame is done. An image is tightly packed: depth before
    /// stencil, mip by mip, with all layers in each. 24-bit depth takes four bytes.
    pub fn try_read(
        &self,
        submission: Submission,
        resource: impl Into<Resource>,
    ) -> Result<Option<&[u8]>> {
        let readback = self.readback(submission, resource.into().id())?;
        // SAFETY: the frame is done.
        Ok(self.is_done(submission)?.then(|| unsafe { readback.bytes() }))
    }

    /// Like [`try_read`](Self::try_read), but waits for the frame.
    pub fn read(&self, submission: Submission, resource: impl Into<Resource>) -> Result<&[u8]> {
        let readback = self.readback(submission, resource.into().id())?;
        self.wait_until(submission.ends)?;
        // SAFETY: the frame is done.
        Ok(unsafe { readback.bytes() })
    }
}
