//! The largest graph that compiles. Anything larger is refused at once.

/// Passes in a graph.
pub const PASSES: usize = 250_000;
/// Resources in a graph.
pub const RESOURCES: usize = 250_000;
/// Uses, explicit edges and uses of shared events in a graph, together.
pub const USES: usize = 4_000_000;
/// Attachments of a pass, resolve targets included. A device may allow fewer.
pub const ATTACHMENTS: usize = 32;
/// Array layers of an image. A device may allow fewer.
pub const LAYERS: u32 = 65_536;
/// Bytes of a resource: 32 TiB, so that no sum of sizes overflows.
pub const RESOURCE_BYTES: u64 = 1 << 45;
/// Pieces that uses cover, summed over all uses. The ranges of a graph cut each resource into pieces.
/// A run of equal reads counts twice, however long it is, unless the graph is in declared order and
/// has an explicit edge against that order.
pub const PIECES: usize = 8_000_000;
/// Bytes of a frame file or a saved plan.
pub const FILE_BYTES: u64 = 64 << 20;
