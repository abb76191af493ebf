//! The accesses of a pass, with its explicit edges and shared events.

use fenceline_graph::{
    Access, AccessMask, Aspects, LoadOp, PassId, Range, Scope, Stages, Step, StoreOp,
};

use super::Value;
use super::races::Touch;
use super::run::Run;

const ANY: AccessMask = AccessMask::MEMORY_READ.union(AccessMask::MEMORY_WRITE);

impl Run<'_> {
    pub fn pass(&mut self, pass: PassId) -> Result<(), String> {
        let (graph, plan, frame) = (self.graph, self.races.plan, self.time.0);
        let whole = |run: &Self, access| run.staged(Scope::new(graph.stages_of(pass), access));
        for (number, &(earlier, later)) in graph.edges().iter().enumerate() {
            if earlier == pass {
                // Each stage counts as writing, so that each is waited for.
                let touches = whole(self, AccessMask::MEMORY_WRITE).into_iter();
                self.hide(
                    number,
                    touches
                        .map(|touch| Touch {
                            is_write: true,
                            is_stored: touch.access.is_empty(),
                            ..touch
                        })
                        .collect(),
                );
            } else if later == pass && !plan.culled.contains(&earlier) {
                if !self.hidden.contains_key(&(frame, number)) {
                    return Err(format!("{later:?} runs before {earlier:?}"));
                }
                self.hide(number, whole(self, ANY));
            }
        }
        for (index, used) in
            graph.event_uses().iter().enumerate().filter(|(_, used)| used.pass == Some(pass))
        {
            let wait = self.awaited(|step| matches!(step, Step::WaitShared { event_use, .. } if *event_use as usize == index));
            self.hide(
                graph.edges().len() + index,
                Vec::from_iter((!used.signal).then_some(Touch { turn: 0, ..wait })),
            );
            self.hide(graph.edges().len() + index, whole(self, AccessMask::NONE));
        }
        let mut results = Vec::new();
        for index in graph.passes()[pass.index()].use_indices() {
            let (used, planned) = (graph.uses()[index], plan.uses[index]);
            let has_ops = used.access.is_attachment() && used.access != Access::Resolve;
            let loads = !has_ops || planned.load == LoadOp::Load;
            let touches = self.touches(pass, index);
            for atom in self.atoms(used.resource, used.previous, Some(used.range)) {
                let same = graph.uses_of(pass).iter().filter(|other| {
                    (other.resource, other.previous) == (used.resource, used.previous)
                        && other.range.overlaps(&atom.range)
                });
                let is_discarded = same.clone().any(|other| other.discard);
                let is_empty = self.at(atom).value == Value::Garbage
                    && same.clone().any(|other| other.access.is_write());
                let blind = |touch: &Touch| Touch {
                    is_blind: touch.is_blind
                        || (!touch.is_write && !has_ops && (is_discarded || is_empty)),
                    ..touch.clone()
                };
                let value = self.access(
                    atom,
                    Some(planned.layout),
                    &touches.iter().map(blind).collect::<Vec<_>>(),
                )?;
                if !is_discarded && loads {
                    self.seen.insert((frame, Some(pass), atom), value);
                }
                if has_ops && planned.store == StoreOp::DontCare {
                    results.push((atom, Value::Garbage));
                } else if used.access.is_write() {
                    results.push((atom, Value::Written(frame, pass)));
                }
            }
            if let Range::Image { aspects, mips, layers } = used.range
                && used.access.is_attachment()
                && !plan.target.separate_depth_stencil
                && touches.iter().any(|touch| touch.is_write)
            {
                let aspects = (Aspects::DEPTH | Aspects::STENCIL).without(aspects);
                let writes: Vec<Touch> = touches
                    .iter()
                    .map(|touch| Touch {
                        is_blind: touch.is_blind || !touch.is_write,
                        ..touch.clone()
                    })
                    .collect();
                for atom in self.atoms(
                    used.resource,
                    used.previous,
                    Some(Range::Image { aspects, mips, layers }),
                ) {
                    self.access(atom, None, &writes)?;
                }
            }
        }
        results.into_iter().for_each(|(atom, value)| self.at(atom).value = value);
        Ok(())
    }

    /// The touches of a use, with its load op, store op and resolve.
    fn touches(&self, pass: PassId, index: usize) -> Vec<Touch> {
        let (used, planned) = (self.graph.uses()[index], self.races.plan.uses[index]);
        let (is_depth, loads) = (
            matches!(used.access, Access::Depth | Access::DepthRead),
            planned.load == LoadOp::Load,
        );
        let mut scope = used.scope;
        if used.access == Access::Color && loads {
            scope.access |= AccessMask::COLOR_READ;
        }
        if is_depth && (!loads || planned.store != StoreOp::None) {
            scope.access |= AccessMask::DEPTH_WRITE;
        }
        let mut touches = self.staged(scope);
        for touch in &mut touches {
            let is_early = touch.work.stage == Stages::EARLY_TESTS;
            let is_load_op = touch.is_write && (is_early || !is_depth);
            touch.is_stored = is_depth && is_early;
            touch.is_blind = (used.access.is_attachment() && !loads && !is_load_op)
                || (used.access == Access::DepthRead && loads && touch.is_write && is_early);
        }
        if self.graph.resolves(pass).any(|pair| pair.1 == Some(index)) {
            let reads = self.staged(Scope::new(Stages::COLOR_OUTPUT, AccessMask::COLOR_READ));
            touches.extend(
                reads
                    .into_iter()
                    .map(|touch| Touch { is_blind: used.access != Access::DepthRead, ..touch }),
            );
        }
        touches
    }
}
