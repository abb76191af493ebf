//! What an engine declares: resources, passes and their uses.

pub(crate) mod access;
pub(crate) mod format;
mod format_table;
pub(crate) mod graph;
pub(crate) mod handle;
mod inspect;
pub(crate) mod pass;
pub(crate) mod range;
pub(crate) mod resource;
pub(crate) mod uses;
mod values;
