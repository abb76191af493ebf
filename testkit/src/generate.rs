//! Random graphs that are valid by construction.
//!
//! Passes are made in an order in which they could run. For `Order::Any` they are then shuffled.

use fastrand::Rng;
use fenceline_graph::{
    Access, AccessMask, Format, ImageDesc, Life, Order, PassKind, Queue, Range, ResourceDesc,
    Scope, Stages,
};

use crate::random_resources::{self as resources, bits, chance, pick};
use crate::sketch::{Sketch, SketchPass, SketchResource, SketchUse};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// All that can be declared.
    Everything,
    /// What a software device can run, with one right result.
    Runnable,
}

/// The parts of a resource that earlier passes used, as [`bits`].
#[derive(Clone, Copy, Default)]
struct Seen {
    written: u64,
    read: u64,
}

struct Generator<'r> {
    rng: &'r mut Rng,
    mode: Mode,
    order: Order,
    resources: Vec<SketchResource>,
    seen: Vec<Seen>,
}

pub fn sketch(rng: &mut Rng, mode: Mode) -> Sketch {
    let order = if chance(rng, 25) { Order::Any } else { Order::Declared };
    let count = match rng.u32(..10) {
        0..3 if mode == Mode::Everything => rng.u32(1..=5),
        0..9 => rng.u32(5..=14),
        _ => rng.u32(15..=32),
    };
    let mut resources = Vec::new();
    for _ in 0..rng.u32(1 + count / 4..=2 + count) {
        resources::add(rng, mode, &mut resources);
    }
    let has_events = mode == Mode::Everything && chance(rng, 15);
    let (edges, elsewhere) = (pick(rng, &[0, 0, 10, 30]), pick(rng, &[0, 40, 60, 90]));
    let seen = vec![Seen::default(); resources.len()];
    let mut generator = Generator { rng, mode, order, resources, seen };
    let mut passes: Vec<SketchPass> =
        (0..count as usize).map(|label| generator.pass(label, elsewhere)).collect();
    let Generator { rng, resources, .. } = generator;
    for (label, pass) in passes.iter_mut().enumerate() {
        (pass.waits, pass.signals) = (has_events && chance(rng, 20), has_events && chance(rng, 20));
        while label > 0 && chance(rng, edges) {
            pass.after.push(rng.u32(..label as u32) as usize);
        }
    }
    // Shared events order passes as declared, which could contradict any other order.
    match order {
        _ if has_events => {}
        Order::Any => shuffle(rng, &mut passes),
        _ => add_backward_edges(rng, edges, &mut passes),
    }
    Sketch { order, resources, passes }
}

/// Both aspects of each subresource, since some targets track them as one.
fn both_aspects(range: Range) -> u64 {
    bits(range) | bits(range).rotate_left(32)
}

fn overlap(a: &SketchUse, b: &SketchUse) -> bool {
    (a.resource, a.previous) == (b.resource, b.previous) && a.range.overlaps(&b.range)
}

/// Shuffles passes, and adds the edges that keep the modifiers of each range in their order.
fn shuffle(rng: &mut Rng, passes: &mut [SketchPass]) {
    for index in 1..passes.len() {
        passes.swap(index, rng.u32(..=index as u32) as usize);
    }
    let modifies = |pass: &SketchPass| -> Vec<SketchUse> {
        pass.uses.iter().copied().filter(|used| used.access.is_write() && !used.discard).collect()
    };
    for first in 0..passes.len() {
        for second in first + 1..passes.len() {
            let (ours, theirs) = (modifies(&passes[first]), modifies(&passes[second]));
            let meet = |a: &SketchUse, b: &SketchUse| {
                a.resource == b.resource && both_aspects(a.range) & bits(b.range) != 0
            };
            let label = passes[second].label;
            if label < passes[first].label && ours.iter().any(|a| theirs.iter().any(|b| meet(a, b)))
            {
                passes[first].after.push(label);
            }
        }
    }
}

/// Puts some passes after the next one, where the two have nothing in common.
fn add_backward_edges(rng: &mut Rng, percent: u32, passes: &mut [SketchPass]) {
    for [first, second] in passes.as_chunks_mut().0 {
        let share = first.uses.iter().any(|a| second.uses.iter().any(|b| a.resource == b.resource));
        if !share && !second.after.contains(&first.label) && chance(rng, percent) {
            first.after.push(second.label);
        }
    }
}

impl Generator<'_> {
    /// `elsewhere` is the percentage of passes that ask for another queue, of those that can.
    fn pass(&mut self, label: usize, elsewhere: u32) -> SketchPass {
        use Access::*;
        let kind = match self.rng.u32(..20) {
            0..7 => PassKind::Graphics,
            7..11 => PassKind::Transfer,
            11 if self.mode == Mode::Everything => PassKind::RayTracing,
            _ => PassKind::Compute,
        };
        let queue = match kind {
            _ if !chance(self.rng, elsewhere) => chance(self.rng, 10).then_some(Queue::Graphics),
            PassKind::Graphics => None,
            PassKind::Transfer => {
                Some(pick(self.rng, &[Queue::Transfer, Queue::Transfer, Queue::Compute]))
            }
            _ => Some(Queue::Compute),
        };
        let mut uses = Vec::new();
        if kind == PassKind::Graphics && chance(self.rng, 85) {
            for _ in 0..self.rng.u32(1..=3) {
                self.add_use(&mut uses, kind, &[Color, Color, Depth, DepthRead]);
            }
            self.add_resolves(&mut uses);
        }
        let mut accesses = vec![
            Sampled,
            Sampled,
            Uniform,
            Indirect,
            StorageRead,
            StorageWrite,
            StorageWrite,
            StorageReadWrite,
            Trace,
        ];
        match kind {
            PassKind::Transfer => accesses.clear(),
            PassKind::Graphics => accesses.extend([Vertex, Index]),
            _ => accesses.extend([BuildRead, BuildWrite, BuildScratch]),
        }
        if uses.is_empty() {
            accesses.extend([CopySrc, CopyDst]);
        }
        for _ in 0..self.rng.u32(1..=4) {
            self.add_use(&mut uses, kind, &accesses);
        }
        let mut written = vec![0; self.seen.len()];
        for used in uses.iter().filter(|used| used.access.is_write()) {
            written[used.resource] |= bits(used.range);
            self.seen[used.resource].written |= bits(used.range);
        }
        for used in uses.iter().filter(|used| !used.previous) {
            self.seen[used.resource].read |= bits(used.range) & !written[used.resource];
        }
        let keep = chance(self.rng, 35);
        let cost = chance(self.rng, 50).then(|| self.rng.u32(..500) as f32);
        SketchPass {
            label,
            kind,
            queue,
            keep,
            cost,
            uses,
            after: Vec::new(),
            waits: false,
            signals: false,
        }
    }

    /// Adds a use with one of `accesses`, if a few tries find one that is allowed.
    fn add_use(&mut self, uses: &mut Vec<SketchUse>, kind: PassKind, accesses: &[Access]) {
        for _ in 0..12 {
            let resource = self.rng.u32(..self.resources.len() as u32) as usize;
            let (desc, access) = (self.resources[resource].desc, pick(self.rng, accesses));
            if resources::suits(&desc, access, self.mode) {
                let used = self.random_use(resource, access, kind);
                if self.allows(uses, &used) {
                    return uses.push(used);
                }
            }
        }
    }

    fn random_use(&mut self, resource: usize, access: Access, kind: PassKind) -> SketchUse {
        let (desc, rng) = (&self.resources[resource].desc, &mut *self.rng);
        let is_exotic = self.mode == Mode::Everything;
        let discard = access == Access::BuildScratch || (access.is_write() && chance(rng, 55));
        let shaders = (access.is_in_shaders() && kind == PassKind::Graphics && chance(rng, 70))
            .then(|| match rng.u32(..10) {
                0..2 if is_exotic => pick(rng, &kind.shaders().iter().collect::<Vec<_>>()),
                0..4 => Stages::VERTEX,
                4 => Stages::VERTEX | Stages::FRAGMENT,
                _ => Stages::FRAGMENT,
            });
        let custom = (is_exotic && !access.is_attachment() && chance(rng, 3)).then(|| {
            let own = access.scope(kind.shaders());
            let writes =
                if access.is_write() { AccessMask::MEMORY_WRITE } else { AccessMask::NONE };
            let any = AccessMask::MEMORY_READ | writes;
            pick(
                rng,
                &[
                    Scope::new(Stages::ALL_COMMANDS, any),
                    Scope::new(own.stages, any),
                    Scope::new(own.stages | Stages::TRANSFER, own.access),
                ],
            )
        });
        let can_view = is_exotic
            && access.is_in_shaders()
            && desc.as_image().is_some_and(|image| image.format == Format::R32_SFLOAT);
        SketchUse {
            resource,
            access,
            range: resources::range(rng, desc, access),
            previous: desc.life() == Life::History && !access.is_write() && chance(rng, 65),
            discard,
            clear: discard && matches!(access, Access::Color | Access::Depth) && chance(rng, 60),
            shaders,
            custom,
            view: (can_view && chance(rng, 20)).then_some(Format::R32_UINT),
        }
    }

    fn image(&self, used: &SketchUse) -> Option<&ImageDesc> {
        self.resources[used.resource].desc.as_image()
    }

    /// Resolves some multisampled attachments, each to the image that was made for it.
    fn add_resolves(&mut self, uses: &mut Vec<SketchUse>) {
        let mut formats = Vec::new();
        for source in uses.clone() {
            // A resolve takes the first attachment of its format.
            let Some(format) =
                self.image(&source).filter(|image| image.samples > 1).map(|image| image.format)
            else {
                continue;
            };
            let target = SketchUse {
                resource: source.resource + 1,
                access: Access::Resolve,
                previous: false,
                discard: true,
                clear: false,
                ..source
            };
            if !formats.contains(&format) && chance(self.rng, 70) && self.allows(uses, &target) {
                uses.push(target);
            }
            formats.push(format);
        }
    }

    fn allows(&self, uses: &[SketchUse], used: &SketchUse) -> bool {
        let desc: &ResourceDesc = &self.resources[used.resource].desc;
        let (seen, wanted, writes) =
            (self.seen[used.resource], bits(used.range), used.access.is_write());
        let defined = if desc.life().starts_with_contents() { u64::MAX } else { seen.written };
        let has_contents = match self.mode {
            // The host reads all of a readback, so its first write is of all of it.
            Mode::Runnable if used.discard => {
                desc.life() != Life::Readback || defined != 0 || used.range == desc.whole()
            }
            Mode::Runnable => wanted & !defined == 0,
            Mode::Everything => {
                wanted & defined != 0
                    || used.discard
                    || (writes && !matches!(used.access, Access::StorageReadWrite))
            }
        };
        let earlier = seen.read | if used.discard { seen.written } else { 0 };
        let is_in_phase =
            self.order != Order::Any || !writes || both_aspects(used.range) & earlier == 0;
        has_contents
            && is_in_phase
            && !(writes && desc.life() == Life::Upload)
            && uses.iter().all(|other| self.go_together(used, other))
    }

    /// Whether one pass can have both uses.
    fn go_together(&self, a: &SketchUse, b: &SketchUse) -> bool {
        let is_attachment = |used: &SketchUse| used.access.is_attachment();
        let is_depth = |used: &SketchUse| matches!(used.access, Access::Depth | Access::DepthRead);
        if overlap(a, b) {
            let clash = match self.mode {
                Mode::Runnable => true,
                Mode::Everything => is_attachment(a) || is_attachment(b),
            };
            if clash && (a.access.is_write() || b.access.is_write()) {
                return false;
            }
        }
        if !is_attachment(a) || !is_attachment(b) || a.access == Access::Resolve {
            return true;
        }
        let shape = |used: &SketchUse| match (self.image(used), used.range) {
            (Some(image), Range::Image { mips, layers, .. }) => {
                (image.samples, image.mip_size(mips.first), layers.count)
            }
            _ => unreachable!("an attachment is an image"),
        };
        let are_aspects = self.mode == Mode::Everything
            && (a.resource, a.previous) == (b.resource, b.previous)
            && !overlap(a, b)
            && both_aspects(a.range) == both_aspects(b.range);
        shape(a).0 == shape(b).0
            && (self.mode == Mode::Everything || shape(a) == shape(b))
            && (!is_depth(a) || !is_depth(b) || are_aspects)
    }
}
