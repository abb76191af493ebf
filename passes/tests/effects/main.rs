//! Each ready pass against a reference on the CPU or a property, on three queue families under
//! synchronization validation.

mod bloom;
mod blur;
mod exposure;
mod gpu;
mod kit;
mod mips;
mod plane;
mod refusals;
mod ssao;
mod taa;
mod tone_map;
mod transfer;
