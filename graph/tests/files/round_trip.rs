//! Whatever the API can declare, a file can hold: graphs that do not compile too.

use fenceline_graph::*;

use crate::samples::{self, AWKWARD_NAMES, assert_same, load};

#[track_caller]
fn assert_round_trip(graph: &Graph) {
    for text in [graph.to_toml().unwrap(), graph.to_json().unwrap()] {
        assert_same(&load(&text), graph);
    }
}

/// Seeded choices, by SplitMix64.
struct Dice(u64);

impl Dice {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    fn below(&mut self, count: u64) -> u64 {
        self.bits() % count
    }

    fn sometimes(&mut self) -> bool {
        self.below(4) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    /// Changes `value` now and then.
    fn perhaps<T>(&mut self, value: T, change: impl FnOnce(T, &mut Self) -> T) -> T {
        if self.sometimes() { change(value, self) } else { value }
    }

    fn count(&mut self) -> u32 {
        self.pick(&[0, 1, 1, 1, 2, 6, u32::MAX])
    }

    fn size(&mut self) -> u64 {
        self.pick(&[0, 1, 256, (1 << 53) + 1, u64::MAX])
    }

    fn float(&mut self) -> f32 {
        let any = f32::from_bits(self.bits() as u32);
        // The last is the one whose shortest digits round to its neighbour through an f64.
        self.pick(&[
            any,
            any,
            0.0,
            -0.0,
            0.1,
            50.0,
            1e30,
            f32::NAN,
            f32::NEG_INFINITY,
            f32::from_bits(0x15ae_43fd),
        ])
    }

    fn set<T: Copy + Default + std::ops::BitOr<Output = T>>(&mut self, named: &[(T, &str)]) -> T {
        let members = self.pick(&[0, 1, 1, 3, 60]);
        (0..members).fold(T::default(), |all, _| all | self.pick(named).0)
    }

    fn format(&mut self) -> Format {
        self.pick(&Format::all().collect::<Vec<_>>())
    }

    fn scope(&mut self) -> Scope {
        Scope::new(self.set(Stages::NAMED), self.set(AccessMask::NAMED))
    }

    fn state(&mut self) -> State {
        State::custom(self.scope(), self.pick(Layout::ALL), self.pick(Queue::ALL))
    }

    fn resource(&mut self, graph: &mut Graph) -> Resource {
        let (name, life, usage) =
            (self.pick(AWKWARD_NAMES), self.pick(Life::ALL), self.set(Usage::NAMED));
        let buffer = self.perhaps(
            BufferDesc::new(self.0 % 3 * (u64::MAX / 2)).life(life).usage(usage),
            |desc, _| desc.concurrent(),
        );
        let mut image =
            ImageDesc::volume(self.format(), [self.count(), self.count(), self.count()]);
        (image.dimension, image.general, image.concurrent) =
            (self.pick(Dimension::ALL), self.sometimes(), self.sometimes());
        let image = image
            .mips(self.count())
            .layers(self.count())
            .samples(self.count())
            .life(life)
            .usage(usage);
        match self.below(4) {
            0 => graph.buffer(name, buffer).into(),
            1 => graph.acceleration_structure(name, buffer).into(),
            _ => graph.image(name, image).into(),
        }
    }

    fn part(&mut self, whole: Resource) -> Resource {
        match whole {
            Resource::Image(image) => {
                let image =
                    self.perhaps(image, |image, dice| image.mips(dice.count(), dice.count()));
                let image =
                    self.perhaps(image, |image, dice| image.layers(dice.count(), dice.count()));
                let image =
                    self.perhaps(image, |image, dice| image.aspect(dice.set(Aspects::NAMED)));
                let image = self.perhaps(image, |image, dice| image.viewed_as(dice.format()));
                self.perhaps(image, |image, _| image.previous()).into()
            }
            Resource::Buffer(buffer) => {
                let buffer =
                    self.perhaps(buffer, |buffer, dice| buffer.bytes(dice.size(), dice.size()));
                self.perhaps(buffer, |buffer, _| buffer.previous()).into()
            }
            Resource::AccelerationStructure(structure) => {
                self.perhaps(structure, |structure, _| structure.previous()).into()
            }
            _ => unreachable!(),
        }
    }

    fn any_use(&mut self, resources: &[Resource]) -> Use {
        let whole = self.pick(resources);
        let wanted = Use::new(self.part(whole), self.pick(Access::ALL));
        let wanted = self.perhaps(wanted, |wanted, _| wanted.discard());
        let wanted = self.perhaps(wanted, |wanted, dice| wanted.in_stages(dice.set(Stages::NAMED)));
        let wanted = self.perhaps(wanted, |wanted, dice| wanted.custom(dice.scope()));
        let wanted = self.perhaps(wanted, |wanted, dice| match dice.pick(resources) {
            Resource::Image(source) => wanted.resolving(source),
            _ => wanted,
        });
        self.perhaps(wanted, |wanted, dice| {
            wanted.clear(match dice.below(4) {
                0 => ClearValue::Float([(); 4].map(|()| dice.float())),
                1 => ClearValue::Uint([(); 4].map(|()| dice.count())),
                2 => ClearValue::Sint([(); 4].map(|()| dice.bits() as i32)),
                _ => ClearValue::DepthStencil(dice.float(), dice.count()),
            })
        })
    }

    /// Declarations of every kind, in any order.
    fn graph(&mut self) -> Graph {
        let mut graph = Graph::new();
        graph.set_name(self.pick(AWKWARD_NAMES));
        graph.set_order(self.pick(Order::ALL));
        let (mut resources, mut events) =
            (vec![self.resource(&mut graph)], vec![graph.shared_event("first")]);
        let mut passes = Vec::new();
        for _ in 0..self.below(30) {
            let resource = self.pick(&resources);
            let waits = graph.resources()[resource.id().index()].arrives_after.is_some();
            match self.below(10) {
                0..3 => resources.push(self.resource(&mut graph)),
                3 => events.push(graph.shared_event(self.pick(AWKWARD_NAMES))),
                4 if !waits => {
                    graph.arrives_after(resource, self.state(), self.pick(&events), self.size())
                }
                4 => graph.arrives(resource, self.state()),
                5 => graph.leaves(resource, self.state()),
                6 if !passes.is_empty() => graph.add_edge(self.pick(&passes), self.pick(&passes)),
                _ => {
                    let mut pass = graph.pass(self.pick(AWKWARD_NAMES), self.pick(PassKind::ALL));
                    passes.push(pass.handle());
                    for _ in 0..self.below(10) {
                        pass = match self.below(10) {
                            0 => pass.on(self.pick(Queue::ALL)),
                            1 => pass.cost(self.float()),
                            2 => pass.keep(),
                            3 => pass.after(self.pick(&passes)),
                            4 => pass.wait(self.pick(&events), self.size()),
                            5 => pass.signal(self.pick(&events), self.size()),
                            _ => pass.uses(self.any_use(&resources)),
                        };
                    }
                }
            }
        }
        graph
    }
}

#[test]
fn random_declarations_come_back_the_same() {
    for seed in 0..500 {
        let graph = Dice(seed).graph();
        assert_round_trip(&graph);
        serde_json::from_str::<serde_json::Value>(&graph.to_json().unwrap()).unwrap();
    }
}

#[test]
fn frames_come_back_the_same_and_other_parsers_see_one_shape() {
    for graph in samples::all() {
        assert_round_trip(&graph);
        let from_toml: serde_json::Value = toml::from_str(&graph.to_toml().unwrap()).unwrap();
        let from_json: serde_json::Value = serde_json::from_str(&graph.to_json().unwrap()).unwrap();
        assert_eq!(from_toml, from_json);
    }
}

#[test]
fn a_replaced_wait_of_an_import_is_not_saved() {
    let mut graph = Graph::new();
    let (buffer, event) =
        (graph.buffer("b", BufferDesc::new(4).life(Life::Imported)), graph.shared_event("e"));
    graph.arrives_after(buffer, State::undefined(), event, 1);
    graph.compute("p").wait(event, 2);
    graph.arrives_after(buffer, State::undefined(), event, 3);
    let loaded = load(&graph.to_toml().unwrap());
    assert_eq!(loaded.event_uses(), &graph.event_uses()[1..]);
    assert_eq!(loaded.resources()[0].arrives_after, Some(1));
}

#[test]
fn save_chooses_the_syntax_by_the_extension() {
    let graph = samples::every_step();
    for (name, text) in [("saved.JSON", graph.to_json()), ("saved.toml", graph.to_toml())] {
        let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        graph.save(&path).unwrap();
        assert_eq!(std::fs::read_to_string(&path).unwrap(), text.unwrap());
        assert!(matches!(
            graph.save(path.join("below-a-file")).unwrap_err().kind(),
            FileErrorKind::Io(_)
        ));
    }
}

#[test]
fn a_foreign_handle_is_an_error_and_not_a_lost_use() {
    let mut graph = Graph::new();
    graph.compute("p").read(Graph::new().buffer("b", 4));
    assert_eq!(*graph.to_toml().unwrap_err().kind(), ErrorKind::ForeignHandle);
}
