//! The waits for shared events that frames in flight have submitted.
//!
//! A frame can be held up by another executor's wait, through a queue or an import that they share. So
//! the device lists them all.

use std::sync::{Arc, Mutex};

use super::{Core, Label, SharedEvent};
use crate::{lock, unique_id};

/// A submitted wait for a shared event. It is on its device's list until it is dropped.
pub(crate) struct SharedWait {
    id: u64,
    pub event: SharedEvent,
    pub value: u64,
}

struct Listed {
    id: u64,
    event: Arc<Core>,
    value: u64,
    waiter: Label,
}

#[derive(Default)]
pub(crate) struct Waits(Mutex<Vec<Listed>>);

impl SharedWait {
    pub fn new(event: SharedEvent, value: u64, waiter: Label) -> Self {
        let id = unique_id();
        let listed = Listed { id, event: event.core().clone(), value, waiter };
        lock(&event.device().0.waits.0).push(listed);
        Self { id, event, value }
    }
}

impl Drop for SharedWait {
    fn drop(&mut self) {
        let mut list = lock(&self.event.device().0.waits.0);
        if let Some(place) = list.iter().position(|listed| listed.id == self.id) {
            list.swap_remove(place);
        }
    }
}

impl Waits {
    /// Visits each wait whose value is not reached. The lock keeps its event alive meanwhile.
    pub fn each_unmet(&self, mut visit: impl FnMut(&Core, u64, Label)) {
        for Listed { event, value, waiter, .. } in lock(&self.0).iter() {
            if event.value().is_ok_and(|now| now < *value) {
                visit(event, *value, *waiter);
            }
        }
    }
}
