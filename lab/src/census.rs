//! Counts of what a program asked of Vulkan.

use std::collections::BTreeMap;

/// Counts of what a program asked of Vulkan, over all of its devices.
///
/// | Name | Counts |
/// |---|---|
/// | `vkQueueSubmit2`, `vkCmdSetEvent2`, ... | Calls that make, destroy, submit, wait, synchronize, draw or dispatch |
/// | `batches.N`, `presents.N` | Batches and presents on family `N` |
/// | `semaphore_waits`, `semaphore_signals` | Those of all batches |
/// | `global_barriers`, `buffer_barriers`, `image_barriers` | Those in `vkCmdPipelineBarrier2` and `vkCmdWaitEvents2` |
/// | `layout_changes`, `ownership_barriers` | Such barriers that change the layout, or release or acquire |
/// | `live.VkImage`, `live.VkDeviceMemory`, ... | Objects that exist now |
/// | `live_bytes`, `peak_bytes` | Device memory now, and at most |
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Census(BTreeMap<String, u64>);

impl Census {
    /// The count called `name`, which is 0 for what never happened.
    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }

    /// Only the live objects and bytes: two of these are equal if nothing grew between them.
    #[must_use]
    pub fn live(&self) -> Self {
        let live = self.0.iter().filter(|(name, count)| name.starts_with("live") && **count > 0);
        Self(live.map(|(name, count)| (name.clone(), *count)).collect())
    }

    /// The counts as one line of JSON.
    pub fn to_json(&self) -> String {
        let members = self.0.iter().map(|(name, count)| format!("\"{name}\": {count}"));
        format!("{{{}}}", members.collect::<Vec<_>>().join(", "))
    }

    /// Adds counts in the layer's `NAME=COUNT` words.
    pub(crate) fn add_text(&mut self, text: &str) {
        for (name, count) in text.split(' ').filter_map(|word| word.split_once('=')) {
            *self.0.entry(name.to_owned()).or_default() += count.parse::<u64>().unwrap_or(0);
        }
    }
}
