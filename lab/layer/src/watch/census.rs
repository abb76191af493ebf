//! The process's counts, by name. The harness's `Census` documents the names.

use crate::chain::lock;
use std::collections::BTreeMap;
use std::ffi::CStr;
use std::sync::Mutex;

static COUNTS: Mutex<BTreeMap<String, i64>> = Mutex::new(BTreeMap::new());

/// Changes a count and returns it.
pub fn add(name: &str, change: i64) -> i64 {
    let mut counts = lock(&COUNTS);
    if let Some(count) = counts.get_mut(name) {
        *count += change;
        return *count;
    }
    counts.insert(name.to_owned(), change);
    change
}

/// Raises a count to at least `value`.
pub fn raise(name: &str, value: i64) {
    let mut counts = lock(&COUNTS);
    let count = counts.entry(name.to_owned()).or_default();
    *count = value.max(*count);
}

/// Counts a call of `command`.
pub fn call(command: &CStr) {
    add(&command.to_string_lossy(), 1);
}

pub fn text() -> String {
    let counts = lock(&COUNTS);
    counts.iter().map(|(name, count)| format!("{name}={count}")).collect::<Vec<_>>().join(" ")
}
