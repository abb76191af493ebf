//! Reading a graph back.

use smallvec::SmallVec;

use crate::{
    AccelerationStructure, Access, Buffer, ClearValue, EventUse, Graph, Image, ImageDesc, Order,
    PassId, PassInfo, Resource, ResourceDesc, ResourceId, ResourceInfo, SharedEventHandle,
    SharedEventId, Stages, UseInfo,
};

/// Methods that take an id panic if the graph has no such id.
impl Graph {
    /// The graph's name.
    pub fn name(&self) -> &str {
        self.text(self.name)
    }

    /// For backends: a number that no other graph has, and that changes when this one is cleared or
    /// overwritten. While it stays, each pass keeps the kind and uses that it was declared with.
    #[inline]
    pub fn identity(&self) -> u64 {
        self.identity
    }

    /// Which writes a use sees.
    pub fn order(&self) -> Order {
        self.order
    }

    /// The resources, by [`ResourceId`].
    #[inline]
    pub fn resources(&self) -> &[ResourceInfo] {
        &self.resources
    }

    /// The passes, by [`PassId`].
    #[inline]
    pub fn passes(&self) -> &[PassInfo] {
        &self.passes
    }

    /// Every use, pass by pass.
    #[inline]
    pub fn uses(&self) -> &[UseInfo] {
        &self.uses
    }

    /// One pass's uses.
    #[inline]
    pub fn uses_of(&self, pass: PassId) -> &[UseInfo] {
        &self.uses[self.passes[pass.index()].use_indices()]
    }

    /// The explicit edges, each as the earlier and the later pass.
    pub fn edges(&self) -> &[(PassId, PassId)] {
        &self.edges
    }

    /// Every wait for and signal of a shared event, in declared order.
    pub fn event_uses(&self) -> &[EventUse] {
        &self.event_uses
    }

    /// The number of shared events.
    pub fn shared_event_count(&self) -> usize {
        self.event_names.len()
    }

    /// A pass's name.
    pub fn pass_name(&self, pass: PassId) -> &str {
        self.text(self.pass_names[pass.index()])
    }

    /// A resource's name.
    pub fn resource_name(&self, resource: ResourceId) -> &str {
        self.text(self.resource_names[resource.index()])
    }

    /// A shared event's name.
    pub fn shared_event_name(&self, event: SharedEventId) -> &str {
        self.text(self.event_names[event.index()])
    }

    /// What the use at this index of [`uses`](Self::uses) clears its attachment to.
    pub fn clear_value(&self, use_index: usize) -> Option<ClearValue> {
        let found =
            self.clear_values.binary_search_by_key(&use_index, |&(index, _)| index as usize);
        found.ok().map(|at| self.clear_values[at].1)
    }

    /// Whether the handle is this graph's.
    #[inline]
    pub fn contains(&self, resource: impl Into<Resource>) -> bool {
        let (tag, id, _) = resource.into().parts();
        tag == self.tag && id.index() < self.resources.len()
    }

    /// Whether the handle is this graph's.
    pub fn contains_event(&self, event: SharedEventHandle) -> bool {
        event.graph == self.tag && event.id.index() < self.event_names.len()
    }

    /// The description of the whole image. `None` for another graph's handle.
    pub fn image_desc(&self, image: Image) -> Option<&ImageDesc> {
        self.resources.get(image.id.index()).filter(|_| image.graph == self.tag)?.desc.as_image()
    }

    /// A handle to the whole of a resource.
    pub fn handle(&self, id: ResourceId) -> Resource {
        let (graph, previous) = (self.tag, false);
        match self.resources[id.index()].desc {
            ResourceDesc::Image(_) => self.whole_image(id).into(),
            ResourceDesc::Buffer(_) => Buffer { graph, id, bytes: None, previous }.into(),
            ResourceDesc::AccelerationStructure(_) => {
                AccelerationStructure { graph, id, previous }.into()
            }
        }
    }

    /// A handle to a shared event.
    pub fn shared_event_handle(&self, id: SharedEventId) -> SharedEventHandle {
        SharedEventHandle { graph: self.tag, id }
    }

    /// Every stage that a pass runs in: what an explicit edge orders.
    pub fn stages_of(&self, pass: PassId) -> Stages {
        let own = self.passes[pass.index()].kind.stages();
        self.uses_of(pass).iter().fold(own, |stages, used| stages | used.scope.stages)
    }

    /// Each resolve of a pass, with the attachment that it resolves, as indices into [`uses`](Self::uses).
    /// The source is `None` only in a graph that does not compile.
    ///
    /// A resolve reads its source with [`COLOR_READ`](crate::AccessMask::COLOR_READ) in
    /// [`COLOR_OUTPUT`](Stages::COLOR_OUTPUT), for depth as for colour.
    pub fn resolves(&self, pass: PassId) -> impl Iterator<Item = (usize, Option<usize>)> + use<> {
        let indices = self.passes[pass.index()].use_indices();
        let image =
            |index: usize| self.resources[self.uses[index].resource.index()].desc.as_image();
        let format =
            |index: usize| self.uses[index].format.or(image(index).map(|desc| desc.format));
        let mut pairs: SmallVec<[(usize, Option<usize>); 4]> = indices
            .clone()
            .filter(|&index| self.uses[index].access == Access::Resolve)
            .map(|index| (index, None))
            .collect();
        // Those that name their source choose first.
        for named in [true, false] {
            for at in 0..pairs.len() {
                let target = pairs[at].0;
                let wanted = self.uses[target].source;
                if wanted.is_some() == named {
                    pairs[at].1 = indices.clone().find(|&source| {
                        let used = &self.uses[source];
                        matches!(used.access, Access::Color | Access::Depth | Access::DepthRead)
                            && wanted.is_none_or(|wanted| wanted == used.resource)
                            && image(source).is_some_and(|desc| desc.samples > 1)
                            && format(source) == format(target)
                            && pairs.iter().all(|pair| pair.1 != Some(source))
                    });
                }
            }
        }
        pairs.into_iter()
    }

    /// Whether both graphs compile to the same plan, because all that the compiler reads is equal.
    /// Names, clear values and shared events' values do not count.
    pub fn same_structure(&self, other: &Graph) -> bool {
        let shape = |used: &EventUse| (used.event, used.pass, used.signal);
        self.order == other.order
            && self.fault.is_none()
            && other.fault.is_none()
            && self.event_names.len() == other.event_names.len()
            && self.passes == other.passes
            && self.resources == other.resources
            && self.uses == other.uses
            && self.edges == other.edges
            && self.event_uses.iter().map(shape).eq(other.event_uses.iter().map(shape))
    }
}
