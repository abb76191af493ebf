//! What a backend reads and changes in a graph while its plan stays the same.

use crate::{ClearValue, Graph};

impl Graph {
    /// Replaces the value of the wait or signal at this index of [`event_uses`](Self::event_uses).
    ///
    /// # Panics
    /// If there is no such use.
    pub fn set_event_value(&mut self, event_use: usize, value: u64) {
        self.event_uses[event_use].value = value;
    }

    /// Replaces what the use at this index of [`uses`](Self::uses) clears its attachment to.
    /// A use that does not clear is left alone.
    pub fn set_clear_value(&mut self, use_index: usize, value: impl Into<ClearValue>) {
        let found =
            self.clear_values.binary_search_by_key(&use_index, |&(index, _)| index as usize);
        if let Ok(at) = found {
            self.clear_values[at].1 = value.into();
        }
    }

    /// Whether both graphs declared the same names in the same order.
    pub fn same_names(&self, other: &Graph) -> bool {
        self.names == other.names
            && self.name == other.name
            && self.resource_names == other.resource_names
            && self.pass_names == other.pass_names
            && self.event_names == other.event_names
    }
}
