//! Stores only the attachments that are used later, and finds those that never leave their pass.

use super::Job;
use super::touches::Touches;
use crate::{Life, StoreOp, Usage};

pub(super) fn choose_store_ops(job: Job<'_>, touches: &mut Touches) {
    let _span = tracing::trace_span!("attachments").entered();
    let Touches { list, uses, resources, .. } = touches;
    // Walking backwards: whether what comes next needs the cell's contents. `None` at the end of the frame.
    let mut needed: Vec<Option<bool>> = vec![None; job.cells.count];
    for touch in list
        .iter()
        .rev()
        .filter(|touch| resources[touch.resource.index()].usage.contains(Usage::ATTACHMENT))
    {
        let next = needed[touch.cell as usize].replace(!touch.discard);
        let store = &mut uses[touch.use_index as usize].store;
        if *store == StoreOp::DontCare
            && next.unwrap_or(job.cells.grids[touch.resource.index()].life.outlives_frame())
        {
            *store = StoreOp::Store;
        }
    }
    // An image that is only ever an attachment, and is never loaded or stored, can live in tile memory.
    let mut any = false;
    for (planned, grid) in resources.iter_mut().zip(&job.cells.grids) {
        if grid.life == Life::Transient
            && planned.usage.without(Usage::OTHER_FORMAT) == Usage::ATTACHMENT
        {
            planned.usage |= Usage::TRANSIENT_ATTACHMENT;
            any = true;
        }
    }
    if any {
        for touch in list.iter().filter(|touch| !touch.discard) {
            let usage = &mut resources[touch.resource.index()].usage;
            *usage = usage.without(Usage::TRANSIENT_ATTACHMENT);
        }
    }
}
