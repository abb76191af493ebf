//! Declares a script through Fenceline's public API.

use crate::Result;
use crate::script::{self, Script};
use fenceline::{
    Device, DeviceBuffer, DeviceImage, DeviceStructure, Frame, Graph, Life, Pass, PassBuilder,
    PassContext, PassResult, Range, Resource, ResourceDesc, Usage, Use,
};

/// An object of the engine's, for a resource that the script imports.
enum Import {
    Image(DeviceImage),
    Buffer(DeviceBuffer),
    Structure(DeviceStructure),
}

/// A script, and room for the handles that a program would keep in local variables.
pub struct Declarer {
    script: Script,
    imports: Vec<Option<Import>>,
    resources: Vec<Resource>,
    passes: Vec<Pass>,
}

impl Declarer {
    pub fn new(script: &Script) -> Self {
        let resources = Vec::with_capacity(script.resources.len());
        let passes = Vec::with_capacity(script.passes.len());
        Self { script: script.clone(), imports: Vec::new(), resources, passes }
    }

    /// One that can also declare [frames](Self::frame) for `device`.
    pub fn on_device(script: &Script, device: &Device) -> Result<Self> {
        let mut declarer = Self::new(script);
        for (&(name, desc), halves) in script.resources.iter().zip(script.halves().chunks(2)) {
            let usage = halves[0].1.iter().fold(Usage::NONE, |all, access| all | access.usage());
            declarer.imports.push(match desc {
                _ if desc.life() != Life::Imported => None,
                ResourceDesc::Image(desc) => {
                    Some(Import::Image(device.create_image(name, desc.usage(usage))?))
                }
                ResourceDesc::Buffer(desc) => {
                    Some(Import::Buffer(device.create_buffer(name, desc.usage(usage))?))
                }
                ResourceDesc::AccelerationStructure(desc) => {
                    Some(Import::Structure(device.create_structure(name, desc.usage(usage))?))
                }
                _ => return Err(format!("the benchmark cannot import `{name}`").into()),
            });
        }
        Ok(declarer)
    }

    pub fn graph(&mut self) -> Graph {
        let mut graph = Graph::new();
        self.resources.clear();
        self.passes.clear();
        for (name, desc) in &self.script.resources {
            self.resources.push(resource(&mut graph, name, desc));
        }
        for pass in &self.script.passes {
            let builder = graph.pass(pass.name, pass.info.kind);
            let handle = self.describe(builder, pass).handle();
            self.passes.push(handle);
        }
        graph
    }

    pub fn frame<'a>(
        &mut self,
        frame: &mut Frame<'a>,
        body: impl Fn(&mut PassContext<'_>) -> PassResult + Copy + Send + 'a,
    ) {
        self.resources.clear();
        self.passes.clear();
        for ((name, desc), import) in self.script.resources.iter().zip(&self.imports) {
            self.resources.push(match import {
                None => resource(frame, name, desc),
                Some(Import::Image(image)) => frame.import(image).into(),
                Some(Import::Buffer(buffer)) => frame.import(buffer).into(),
                Some(Import::Structure(structure)) => frame.import(structure).into(),
            });
        }
        for pass in &self.script.passes {
            let builder = frame.pass(pass.name, pass.info.kind);
            let handle = self.describe(builder, pass).record(body);
            self.passes.push(handle);
        }
    }

    #[inline]
    fn describe<'g, B>(
        &self,
        mut builder: PassBuilder<'g, B>,
        pass: &script::Pass,
    ) -> PassBuilder<'g, B> {
        if let Some(queue) = pass.info.queue {
            builder = builder.on(queue);
        }
        if let Some(cost) = pass.info.cost {
            builder = builder.cost(cost);
        }
        if pass.info.keep {
            builder = builder.keep();
        }
        for &earlier in &pass.after {
            builder = builder.after(self.passes[earlier]);
        }
        for used in &pass.uses {
            let handle = narrowed(self.resources[used.info.resource.index()], used);
            let mut wanted = Use::new(handle, used.info.access);
            if used.info.named_stages {
                wanted = wanted.in_stages(used.info.scope.stages);
            }
            if used.info.discard {
                wanted = wanted.discard();
            }
            builder = builder.uses(wanted);
        }
        builder
    }
}

#[inline]
fn resource(graph: &mut Graph, name: &str, desc: &ResourceDesc) -> Resource {
    match *desc {
        ResourceDesc::Image(desc) => graph.image(name, desc).into(),
        ResourceDesc::Buffer(desc) => graph.buffer(name, desc).into(),
        ResourceDesc::AccelerationStructure(desc) => {
            graph.acceleration_structure(name, desc).into()
        }
        _ => unimplemented!("a kind of resource that is newer than the benchmark"),
    }
}

#[inline]
fn narrowed(whole: Resource, used: &script::Use) -> Resource {
    let part = match (whole, used.info.range) {
        _ if used.whole => whole,
        (Resource::Image(image), Range::Image { aspects, mips, layers }) => image
            .aspect(aspects)
            .mips(mips.first, mips.count)
            .layers(layers.first, layers.count)
            .into(),
        (Resource::Buffer(buffer), Range::Bytes { offset, size }) => {
            buffer.bytes(offset, size).into()
        }
        _ => whole,
    };
    match part {
        Resource::Image(image) if used.info.previous => image.previous().into(),
        Resource::Buffer(buffer) if used.info.previous => buffer.previous().into(),
        Resource::AccelerationStructure(structure) if used.info.previous => {
            structure.previous().into()
        }
        _ => part,
    }
}
