//! The graph: flat lists of what was declared.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use super::handle::GraphTag;
use crate::vocabulary::named_enum;
use crate::{
    AccelerationStructure, Access, AccessMask, Aspects, Buffer, BufferDesc, ClearValue, Error,
    ErrorKind, EventUse, Image, ImageDesc, Pass, PassBuilder, PassId, PassInfo, PassKind, Range,
    Resource, ResourceDesc, ResourceId, ResourceInfo, SharedEventHandle, SharedEventId, Span,
    State, Use, UseInfo,
};

named_enum! {
    /// Which writes a use sees.
    #[derive(Default)]
    Order {
        /// A use sees the writes declared before it.
        #[default]
        Declared = "declared",
        /// Passes come in no fixed order. Each range goes through the one pass that discards it, then
        /// the passes that modify it (as declared, unless `after` says otherwise), then its readers.
        Any = "any",
    }
}

/// A name's place in [`Graph::names`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Name {
    start: usize,
    end: usize,
}

/// Passes, and the resources that they use.
///
/// Declaring never fails: the first fault comes back from [`compile`](Graph::compile).
/// Names are labels, and need not be unique.
#[derive(Debug)]
pub struct Graph {
    pub(crate) tag: GraphTag,
    /// Unlike the tag, this is new in a clone.
    pub(crate) identity: u64,
    pub(crate) order: Order,
    pub(crate) resources: Vec<ResourceInfo>,
    pub(crate) passes: Vec<PassInfo>,
    pub(crate) uses: Vec<UseInfo>,
    pub(crate) edges: Vec<(PassId, PassId)>,
    pub(crate) event_uses: Vec<EventUse>,
    /// By use index, ascending.
    pub(crate) clear_values: Vec<(u32, ClearValue)>,
    pub(crate) names: String,
    pub(crate) name: Name,
    pub(crate) resource_names: Vec<Name>,
    pub(crate) pass_names: Vec<Name>,
    pub(crate) event_names: Vec<Name>,
    /// A fault that leaves no trace in the lists.
    pub(crate) fault: Option<Error>,
}

fn fresh_tag() -> GraphTag {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

fn fresh_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for Graph {
    /// A copy that accepts the same handles.
    fn clone(&self) -> Self {
        let mut copy = Graph::empty();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, other: &Self) {
        (self.tag, self.order, self.name) = (other.tag, other.order, other.name);
        self.identity = fresh_identity();
        self.resources.clone_from(&other.resources);
        self.passes.clone_from(&other.passes);
        self.uses.clone_from(&other.uses);
        self.edges.clone_from(&other.edges);
        self.event_uses.clone_from(&other.event_uses);
        self.clear_values.clone_from(&other.clear_values);
        self.names.clone_from(&other.names);
        self.resource_names.clone_from(&other.resource_names);
        self.pass_names.clone_from(&other.pass_names);
        self.event_names.clone_from(&other.event_names);
        self.fault.clone_from(&other.fault);
    }
}

impl Graph {
    /// An empty graph in [`Order::Declared`].
    pub fn new() -> Self {
        // Room for a game's frame costs less than growing to it.
        const ROOM: usize = 128;
        Self {
            resources: Vec::with_capacity(ROOM),
            passes: Vec::with_capacity(ROOM),
            uses: Vec::with_capacity(4 * ROOM),
            names: String::with_capacity(32 * ROOM),
            resource_names: Vec::with_capacity(ROOM),
            pass_names: Vec::with_capacity(ROOM),
            ..Self::empty()
        }
    }

    /// Allocates nothing.
    fn empty() -> Self {
        Self {
            tag: fresh_tag(),
            identity: fresh_identity(),
            order: Order::Declared,
            resources: Vec::new(),
            passes: Vec::new(),
            uses: Vec::new(),
            edges: Vec::new(),
            event_uses: Vec::new(),
            clear_values: Vec::new(),
            names: String::new(),
            name: Name::default(),
            resource_names: Vec::new(),
            pass_names: Vec::new(),
            event_names: Vec::new(),
            fault: None,
        }
    }

    /// Empties the graph and keeps its memory, so that declaring the next frame allocates nothing.
    /// Older handles no longer belong to it.
    pub fn clear(&mut self) {
        self.clone_from(&Graph::empty());
    }

    /// Names the graph.
    pub fn set_name(&mut self, name: &str) {
        self.name = self.intern(name);
    }

    /// Chooses which writes a use sees.
    pub fn set_order(&mut self, order: Order) {
        self.order = order;
    }

    #[inline]
    fn intern(&mut self, name: &str) -> Name {
        let start = self.names.len();
        self.names.push_str(name);
        Name { start, end: self.names.len() }
    }

    pub(crate) fn text(&self, name: Name) -> &str {
        &self.names[name.start..name.end]
    }

    #[inline]
    fn add_resource(&mut self, name: &str, desc: ResourceDesc) -> ResourceId {
        let name = self.intern(name);
        self.resource_names.push(name);
        self.resources.push(ResourceInfo {
            desc,
            arrives: None,
            arrives_after: None,
            leaves: None,
        });
        ResourceId(self.resources.len() as u32 - 1)
    }

    /// Declares an image.
    #[inline]
    pub fn image(&mut self, name: &str, desc: ImageDesc) -> Image {
        let id = self.add_resource(name, ResourceDesc::Image(desc));
        self.whole_image(id)
    }

    #[inline]
    pub(crate) fn whole_image(&self, id: ResourceId) -> Image {
        Image {
            graph: self.tag,
            id,
            mips: None,
            layers: None,
            aspects: Aspects::NONE,
            format: None,
            previous: false,
        }
    }

    /// Declares a buffer.
    #[inline]
    pub fn buffer(&mut self, name: &str, desc: impl Into<BufferDesc>) -> Buffer {
        let id = self.add_resource(name, ResourceDesc::Buffer(desc.into()));
        Buffer { graph: self.tag, id, bytes: None, previous: false }
    }

    /// Declares an acceleration structure.
    pub fn acceleration_structure(
        &mut self,
        name: &str,
        desc: impl Into<BufferDesc>,
    ) -> AccelerationStructure {
        let id = self.add_resource(name, ResourceDesc::AccelerationStructure(desc.into()));
        AccelerationStructure { graph: self.tag, id, previous: false }
    }

    /// Declares a shared event.
    pub fn shared_event(&mut self, name: &str) -> SharedEventHandle {
        let name = self.intern(name);
        self.event_names.push(name);
        SharedEventHandle { graph: self.tag, id: SharedEventId(self.event_names.len() as u32 - 1) }
    }

    /// States how each frame finds an imported resource. The engine orders that use after the frame
    /// before. Without this, a frame finds the resource as the frame before left it.
    pub fn arrives(&mut self, resource: impl Into<Resource>, state: State) {
        let (tag, id, _) = resource.into().parts();
        if self.owns(tag, id.index() < self.resources.len(), None, "resource") {
            self.resources[id.index()].arrives = Some(state);
        }
    }

    /// Like [`arrives`](Self::arrives), where that use is done once `event` has reached `value`.
    pub fn arrives_after(
        &mut self,
        resource: impl Into<Resource>,
        state: State,
        event: SharedEventHandle,
        value: u64,
    ) {
        let resource = resource.into();
        self.arrives(resource, state);
        let wait = self.add_event_use(event, None, false, value);
        if self.contains(resource) {
            self.resources[resource.id().index()].arrives_after = wait;
        }
    }

    /// States how each frame must leave an imported resource, for the engine's next use of it.
    pub fn leaves(&mut self, resource: impl Into<Resource>, state: State) {
        let (tag, id, _) = resource.into().parts();
        if self.owns(tag, id.index() < self.resources.len(), None, "resource") {
            self.resources[id.index()].leaves = Some(state);
        }
    }

    /// Declares a pass of any kind.
    #[inline]
    pub fn pass(&mut self, name: &str, kind: PassKind) -> PassBuilder<'_> {
        let name = self.intern(name);
        self.pass_names.push(name);
        let first_use = self.uses.len() as u32;
        self.passes.push(PassInfo {
            kind,
            queue: None,
            keep: false,
            cost: None,
            first_use,
            end_use: first_use,
        });
        let pass = Pass { graph: self.tag, id: PassId(self.passes.len() as u32 - 1) };
        PassBuilder { graph: self, pass, bodies: () }
    }

    /// Declares a [graphics](PassKind::Graphics) pass.
    #[inline]
    pub fn graphics(&mut self, name: &str) -> PassBuilder<'_> {
        self.pass(name, PassKind::Graphics)
    }

    /// Declares a [compute](PassKind::Compute) pass.
    #[inline]
    pub fn compute(&mut self, name: &str) -> PassBuilder<'_> {
        self.pass(name, PassKind::Compute)
    }

    /// Declares a [transfer](PassKind::Transfer) pass.
    #[inline]
    pub fn transfer(&mut self, name: &str) -> PassBuilder<'_> {
        self.pass(name, PassKind::Transfer)
    }

    /// Declares a [ray tracing](PassKind::RayTracing) pass.
    #[inline]
    pub fn ray_tracing(&mut self, name: &str) -> PassBuilder<'_> {
        self.pass(name, PassKind::RayTracing)
    }

    /// Escape hatch for memory that the graph cannot see: `later` starts after `earlier` is done, and
    /// sees all that it wrote. An edge keeps neither pass from being culled.
    pub fn add_edge(&mut self, earlier: Pass, later: Pass) {
        let known = |pass: Pass| pass.id.index() < self.passes.len();
        let (knows_earlier, knows_later) = (known(earlier), known(later));
        if self.owns(later.graph, knows_later, None, "pass")
            && self.owns(earlier.graph, knows_earlier, Some(later.id), "pass")
        {
            self.edges.push((earlier.id, later.id));
        }
    }

    /// Replaces a pass's cost, with a measured time for example. An unknown `pass` is ignored.
    pub fn set_cost(&mut self, pass: PassId, microseconds: f32) {
        if let Some(pass) = self.passes.get_mut(pass.index()) {
            pass.cost = Some(microseconds);
        }
    }

    pub(crate) fn add_event_use(
        &mut self,
        event: SharedEventHandle,
        pass: Option<PassId>,
        signal: bool,
        value: u64,
    ) -> Option<u32> {
        self.owns(event.graph, event.id.index() < self.event_names.len(), pass, "shared event")
            .then(|| {
                self.event_uses.push(EventUse { event: event.id, pass, signal, value });
                self.event_uses.len() as u32 - 1
            })
    }

    #[inline(always)]
    pub(crate) fn add_use(&mut self, pass: PassId, wanted: Use) {
        let (tag, resource, previous) = wanted.resource.parts();
        let foreign_source = wanted.source.is_some_and(|source| !self.contains(source));
        let Some((range, whole)) =
            self.locate(wanted.resource, wanted.access).filter(|_| !foreign_source)
        else {
            self.owns(tag, false, Some(pass), "resource");
            return;
        };
        let info = &mut self.passes[pass.index()];
        info.end_use += 1;
        let access = wanted.access;
        let discard = wanted.discard
            || wanted.clear.is_some()
            || matches!(access, Access::Resolve | Access::BuildScratch);
        let mut scope = access.scope(wanted.shaders.unwrap_or(info.kind.shaders()));
        match (access, wanted.resource) {
            (Access::BuildRead, Resource::AccelerationStructure(_)) => {
                scope.access = AccessMask::STRUCTURE_READ
            }
            (Access::Color, _) if discard => scope.access = AccessMask::COLOR_WRITE,
            _ => {}
        }
        if let Some(value) = wanted.clear {
            self.clear_values.push((self.uses.len() as u32, value));
        }
        self.uses.push(UseInfo {
            range,
            scope: wanted.custom.unwrap_or(scope),
            resource,
            source: wanted.source.map(Image::id),
            access,
            format: if let Resource::Image(image) = wanted.resource { image.format } else { None },
            previous,
            discard,
            clear: wanted.clear.is_some(),
            named_stages: wanted.shaders.is_some(),
            custom: wanted.custom.is_some(),
            whole,
        });
    }

    /// The range that a handle stands for when it is used as `access`. `None` for another graph's handle.
    #[inline]
    pub fn range_as(&self, resource: impl Into<Resource>, access: Access) -> Option<Range> {
        Some(self.locate(resource.into(), access)?.0)
    }

    /// A handle's range, and whether that is the whole resource.
    #[inline(always)]
    fn locate(&self, resource: Resource, access: Access) -> Option<(Range, bool)> {
        let (tag, id, _) = resource.parts();
        let desc = &self.resources.get(id.index()).filter(|_| tag == self.tag)?.desc;
        match (resource, desc) {
            (Resource::Image(part), ResourceDesc::Image(image)) => {
                let range = Range::Image {
                    aspects: if part.aspects.is_empty() {
                        image.format.aspects()
                    } else {
                        part.aspects
                    },
                    mips: part.mips.unwrap_or(Span::new(
                        0,
                        if access.is_attachment() { 1 } else { image.mips },
                    )),
                    layers: part.layers.unwrap_or(Span::new(0, image.layers)),
                };
                Some((range, range == desc.whole()))
            }
            (Resource::Buffer(part), ResourceDesc::Buffer(buffer)) => {
                let (offset, size) = part.bytes.unwrap_or((0, buffer.size));
                Some((Range::Bytes { offset, size }, (offset, size) == (0, buffer.size)))
            }
            (Resource::AccelerationStructure(_), ResourceDesc::AccelerationStructure(_)) => {
                Some((desc.whole(), true))
            }
            _ => None,
        }
    }

    /// Whether a handle is this graph's. If not, that is the graph's fault from now on.
    #[cold]
    fn owns(&mut self, tag: GraphTag, in_range: bool, pass: Option<PassId>, noun: &str) -> bool {
        let owned = tag == self.tag && in_range;
        if !owned && self.fault.is_none() {
            let problem = format!(
                "got a {noun} handle from another graph, or from before this graph was cleared"
            );
            let remedy = format!("declare the {noun} in this graph, and use that handle");
            self.fault =
                Some(Error::new(self, ErrorKind::ForeignHandle, pass.into(), problem, remedy));
        }
        owned
    }
}
