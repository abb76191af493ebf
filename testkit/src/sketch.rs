//! A graph as plain lists, which can be cut down and then declared.

use fenceline_graph::{
    Access, Aspects, ClearValue, Format, Graph, Order, PassKind, Queue, Range, Resource,
    ResourceDesc, ResourceId, Scope, Stages, State, Use,
};

#[derive(Clone, Debug)]
pub struct SketchResource {
    pub desc: ResourceDesc,
    pub arrives: Option<State>,
    /// Whether it arrives with a shared event.
    pub arrives_late: bool,
    pub leaves: Option<State>,
}

#[derive(Clone, Copy, Debug)]
pub struct SketchUse {
    pub resource: usize,
    pub access: Access,
    pub range: Range,
    pub previous: bool,
    pub discard: bool,
    pub clear: bool,
    pub shaders: Option<Stages>,
    pub custom: Option<Scope>,
    pub view: Option<Format>,
}

#[derive(Clone, Debug)]
pub struct SketchPass {
    /// What its name and edges know it by.
    pub label: usize,
    pub kind: PassKind,
    pub queue: Option<Queue>,
    pub keep: bool,
    pub cost: Option<f32>,
    pub uses: Vec<SketchUse>,
    pub after: Vec<usize>,
    pub waits: bool,
    pub signals: bool,
}

#[derive(Clone, Debug)]
pub struct Sketch {
    pub order: Order,
    pub resources: Vec<SketchResource>,
    pub passes: Vec<SketchPass>,
}

impl Sketch {
    pub fn build(&self) -> Graph {
        let mut graph = Graph::new();
        graph.set_name("random");
        graph.set_order(self.order);
        for (index, resource) in self.resources.iter().enumerate() {
            let name = format!("r{index}");
            let handle: Resource = match resource.desc {
                ResourceDesc::Image(desc) => graph.image(&name, desc).into(),
                ResourceDesc::Buffer(desc) => graph.buffer(&name, desc).into(),
                ResourceDesc::AccelerationStructure(desc) => {
                    graph.acceleration_structure(&name, desc).into()
                }
                _ => unreachable!("the generator makes no other kind"),
            };
            match resource.arrives {
                Some(state) if resource.arrives_late => {
                    let event = graph.shared_event(&format!("{name} is ready"));
                    graph.arrives_after(handle, state, event, 1);
                }
                Some(state) => graph.arrives(handle, state),
                None => {}
            }
            if let Some(state) = resource.leaves {
                graph.leaves(handle, state);
            }
        }
        // One shared event for each queue's signals, and one for all waits.
        let mut events = [None; 4];
        let mut handles = Vec::new();
        for (pass, value) in self.passes.iter().zip(1..) {
            let uses: Vec<Use> = pass.uses.iter().map(|used| used.build(&graph)).collect();
            let mut event = |index: usize| {
                *events[index].get_or_insert_with(|| graph.shared_event(&format!("e{index}")))
            };
            let wait = pass.waits.then(|| event(3));
            let signal = pass.signals.then(|| event(pass.queue.unwrap_or_default() as usize));
            let mut builder = graph.pass(&format!("p{}", pass.label), pass.kind);
            builder = uses.into_iter().fold(builder, |builder, used| builder.uses(used));
            builder = pass.queue.into_iter().fold(builder, |builder, queue| builder.on(queue));
            builder = pass.cost.into_iter().fold(builder, |builder, cost| builder.cost(cost));
            builder = wait.into_iter().fold(builder, |builder, event| builder.wait(event, value));
            builder =
                signal.into_iter().fold(builder, |builder, event| builder.signal(event, value));
            handles.push(if pass.keep { builder.keep() } else { builder }.handle());
        }
        for (pass, &later) in self.passes.iter().zip(&handles) {
            for &label in &pass.after {
                if let Some(earlier) = self.passes.iter().position(|pass| pass.label == label) {
                    graph.add_edge(handles[earlier], later);
                }
            }
        }
        graph
    }

    /// Every sketch that has one thing less, the largest cuts first.
    pub fn smaller(&self) -> Vec<Sketch> {
        let mut all = Vec::new();
        let mut add = |applies: bool, change: &dyn Fn(&mut Sketch)| {
            if applies {
                let mut sketch = self.clone();
                change(&mut sketch);
                all.push(sketch);
            }
        };
        for index in (0..self.passes.len()).rev() {
            add(true, &|sketch| _ = sketch.passes.remove(index));
        }
        for (index, resource) in self.resources.iter().enumerate() {
            add(true, &|sketch| {
                sketch.resources.remove(index);
                for pass in &mut sketch.passes {
                    pass.uses.retain(|used| used.resource != index);
                    pass.uses
                        .iter_mut()
                        .for_each(|used| used.resource -= usize::from(used.resource > index));
                }
            });
            add(resource.arrives.is_some(), &|sketch| sketch.resources[index].arrives = None);
            add(resource.arrives_late, &|sketch| sketch.resources[index].arrives_late = false);
            add(resource.leaves.is_some(), &|sketch| sketch.resources[index].leaves = None);
        }
        for (index, pass) in self.passes.iter().enumerate() {
            for (at, used) in pass.uses.iter().enumerate() {
                let whole = self.resources[used.resource].desc.whole();
                add(true, &|sketch| _ = sketch.passes[index].uses.remove(at));
                add(used.range != whole, &|sketch| sketch.passes[index].uses[at].range = whole);
                add(used.custom.is_some(), &|sketch| sketch.passes[index].uses[at].custom = None);
                add(used.view.is_some(), &|sketch| sketch.passes[index].uses[at].view = None);
            }
            for at in 0..pass.after.len() {
                add(true, &|sketch| _ = sketch.passes[index].after.remove(at));
            }
            add(pass.queue.is_some(), &|sketch| sketch.passes[index].queue = None);
            add(pass.cost.is_some(), &|sketch| sketch.passes[index].cost = None);
            add(pass.waits, &|sketch| sketch.passes[index].waits = false);
            add(pass.signals, &|sketch| sketch.passes[index].signals = false);
            add(!pass.keep, &|sketch| sketch.passes[index].keep = true);
        }
        add(self.order != Order::Declared, &|sketch| sketch.order = Order::Declared);
        all
    }
}

impl SketchUse {
    fn build(&self, graph: &Graph) -> Use {
        let mut clear = ClearValue::from(0.5);
        let handle: Resource = match (graph.handle(ResourceId(self.resource as u32)), self.range) {
            (Resource::Image(mut image), Range::Image { aspects, mips, layers }) => {
                if aspects == Aspects::COLOR {
                    let is_integer = graph
                        .image_desc(image)
                        .is_some_and(|desc| desc.format.name().ends_with("UINT"));
                    clear = if is_integer { ClearValue::Uint([1; 4]) } else { [0.25; 4].into() };
                }
                image = image
                    .aspect(aspects)
                    .mips(mips.first, mips.count)
                    .layers(layers.first, layers.count);
                image = self.view.map_or(image, |format| image.viewed_as(format));
                if self.previous { image.previous() } else { image }.into()
            }
            (Resource::Buffer(buffer), Range::Bytes { offset, size }) => {
                if self.previous { buffer.previous() } else { buffer }.bytes(offset, size).into()
            }
            (Resource::AccelerationStructure(structure), _) if self.previous => {
                structure.previous().into()
            }
            (handle, _) => handle,
        };
        let mut used = Use::new(handle, self.access);
        used = self.shaders.map_or(used, |stages| used.in_stages(stages));
        used = self.custom.map_or(used, |scope| used.custom(scope));
        match (self.clear, self.discard) {
            (true, _) => used.clear(clear),
            (false, true) => used.discard(),
            (false, false) => used,
        }
    }
}
