//! A frame as plain lists, from which each library declares it through its public API.

use crate::Result;
use fenceline::{
    Access, FrameFile, Graph, Life, PassId, PassInfo, Range, ResourceDesc, Target, UseInfo,
};
use std::path::Path;

#[derive(Clone)]
pub struct Script {
    pub name: String,
    pub resources: Vec<(&'static str, ResourceDesc)>,
    pub passes: Vec<Pass>,
}

#[derive(Clone)]
pub struct Pass {
    pub name: &'static str,
    pub info: PassInfo,
    pub uses: Vec<Use>,
    /// Earlier passes, by their place in the script.
    pub after: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Use {
    pub info: UseInfo,
    /// Whether the range is all of the resource, so that a program would not name it.
    pub whole: bool,
}

impl Use {
    /// The resource's number for a library without history, in which each has a twin for `previous`.
    pub fn half(&self) -> usize {
        self.info.resource.index() * 2 + usize::from(self.info.previous)
    }
}

impl Script {
    /// Loads the passes of a frame file that Fenceline would run, in an order that they can run in.
    /// vulkano-taskgraph does not cull, and would otherwise have more to do.
    pub fn load(path: &Path) -> Result<Self> {
        let file = FrameFile::load(path)?;
        let culled = file.compile(&Target::one_queue(), &Default::default())?.culled;
        let mut order = file.graph().sequence()?;
        order.retain(|pass| !culled.contains(pass));
        if order.is_empty() {
            return Err(format!("{} has no pass that runs", path.display()).into());
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, ..Self::of_passes(file.graph(), &order) })
    }

    /// All passes of a graph, as declared.
    pub fn of(graph: &Graph) -> Self {
        Self::of_passes(graph, &(0..graph.passes().len() as u32).map(PassId).collect::<Vec<_>>())
    }

    fn of_passes(graph: &Graph, order: &[PassId]) -> Self {
        // Programs name things with literals, which vulkano-taskgraph takes without a copy.
        let literal = |name: &str| &*name.to_owned().leak();
        let resources = graph.resources().iter().zip(0..).map(|(resource, index)| {
            let name = literal(graph.resource_name(fenceline::ResourceId(index)));
            (name, without_window(resource.desc))
        });
        let pass = |&id: &PassId| {
            let uses = graph.uses_of(id).iter().map(|&info| {
                let whole: Range = graph.resources()[info.resource.index()].desc.whole();
                Use { info, whole: info.range == whole }
            });
            let earlier = graph.edges().iter().filter(|edge| edge.1 == id);
            let after = earlier.filter_map(|edge| order.iter().position(|&at| at == edge.0));
            let (name, info) = (literal(graph.pass_name(id)), graph.passes()[id.index()]);
            Pass { name, info, uses: uses.collect(), after: after.collect() }
        };
        let passes = order.iter().map(pass).collect();
        Self { name: graph.name().to_owned(), resources: resources.collect(), passes }
    }

    /// The passes `times` over, on the same resources. All are kept, since a repeat that overwrites
    /// a result would have the first one culled.
    pub fn repeated(&self, times: usize) -> Self {
        if times <= 1 {
            return self.clone();
        }
        let mut passes = Vec::new();
        for first in (0..times).map(|round| round * self.passes.len()) {
            for mut pass in self.passes.iter().cloned() {
                pass.info.keep = true;
                pass.after.iter_mut().for_each(|earlier| *earlier += first);
                passes.push(pass);
            }
        }
        Self { name: format!("{} x{times}", self.name), resources: self.resources.clone(), passes }
    }

    /// For each [half](Use::half) of each resource, its description and the ways in which it is used.
    pub fn halves(&self) -> Vec<(ResourceDesc, Vec<Access>)> {
        let both = |(_, desc): &(_, ResourceDesc)| [(*desc, Vec::new()), (*desc, Vec::new())];
        let mut halves: Vec<_> = self.resources.iter().flat_map(both).collect();
        for used in self.passes.iter().flat_map(|pass| &pass.uses) {
            halves[used.half()].1.push(used.info.access);
        }
        halves
    }
}

/// Makes an import of what needs a window or data for each frame.
fn without_window(mut desc: ResourceDesc) -> ResourceDesc {
    if let Life::Swapchain | Life::Upload = desc.life() {
        match &mut desc {
            ResourceDesc::Image(image) => image.life = Life::Imported,
            ResourceDesc::Buffer(buffer) => buffer.life = Life::Imported,
            _ => {}
        }
    }
    desc
}
