//! A plan in Graphviz's DOT language.

use super::labels::{Labels, shortened};
use super::links::{Spot, steps};
use super::phrases::few;
use super::{View, culled, put};
use crate::{Graph, Plan, Queue, Step};

impl Plan {
    /// This plan of `graph` for Graphviz: a cluster of passes for each queue, a thin arrow for each
    /// fence and a bold one for each event. A dashed arrow comes from an earlier frame.
    pub fn dot(&self, graph: &Graph) -> String {
        let (view, names) = (View::new(self, graph), Labels::bare(graph));
        let mut out = String::new();
        put!(out, "digraph plan {{");
        put!(
            out,
            "  graph [label={}, labelloc=t, fontname=Helvetica, newrank=true];",
            string(&shortened(graph.name()))
        );
        put!(out, "  node [shape=box, style=\"rounded,filled\", fontname=Helvetica];");
        put!(out, "  edge [fontname=Helvetica, fontsize=10];");
        for queue in (0..self.queues.len()).filter(|&queue| !self.queues[queue].steps.is_empty()) {
            view.write_cluster(&mut out, &names, queue);
        }
        for (spot, step) in steps(self) {
            view.write_arrow(&mut out, spot, step);
        }
        for (pass, reason) in culled::reasons(self, graph, &view.labels) {
            let label = string(&format!("{}\nculled: {reason}", names.pass(pass)));
            put!(
                out,
                "  pass{} [label={label}, style=\"rounded,dashed\", color=gray, fontcolor=gray40];",
                pass.0
            );
        }
        out + "}\n"
    }
}

/// A quoted string in which nothing but a line break has a meaning to Graphviz.
fn string(text: &str) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\n' => out.push_str("\\n"),
            '&' => out.push_str("&amp;"),
            _ if character.is_control() => out.push(char::REPLACEMENT_CHARACTER),
            _ => out.push(character),
        }
    }
    out + "\""
}

impl View<'_> {
    fn write_cluster(&self, out: &mut String, names: &Labels, queue: usize) {
        let kind = self.plan.queues[queue].kind;
        let fill = match kind {
            Queue::Graphics => "#cfe2ff",
            Queue::Compute => "#ffe3c2",
            Queue::Transfer => "#cdeedd",
        };
        put!(out, "  subgraph cluster_{kind} {{");
        put!(out, "    graph [label=\"{kind} queue\", color=gray];");
        put!(out, "    node [fillcolor=\"{fill}\"];");
        put!(out, "    start_{kind} [shape=point];");
        let mut last = format!("start_{kind}");
        let mut follow = |out: &mut String, node: String, attributes: String| {
            put!(out, "    {node} [{attributes}];");
            put!(out, "    {last} -> {node} [style=dotted, color=gray, arrowhead=none, weight=8];");
            last = node;
        };
        for (index, step) in self.plan.queues[queue].steps.iter().enumerate() {
            match step {
                Step::Pass { pass } => {
                    follow(
                        out,
                        format!("pass{}", pass.0),
                        format!("label={}", string(names.pass(*pass))),
                    );
                }
                Step::WaitShared { .. }
                | Step::SignalShared { .. }
                | Step::AcquireImage { .. }
                | Step::Present { .. }
                | Step::ReadBack { .. } => {
                    let label = string(&self.heading(Spot { queue, step: index }));
                    follow(
                        out,
                        format!("{kind}{index}"),
                        format!("label={label}, shape=note, fontsize=10"),
                    );
                }
                _ => {}
            }
        }
        follow(out, format!("end_{kind}"), "shape=point".to_owned());
        put!(out, "  }}");
    }

    fn write_arrow(&self, out: &mut String, spot: Spot, step: &Step) {
        let Some(source) = self.links.at(spot).source else { return };
        let (name, style) = match step {
            Step::WaitFence { fence, .. } => (format!("fence {}", fence.0), "color=gray25"),
            Step::WaitEvent { event, frames_back: 0, .. } => {
                (format!("event {}", event.0), "color=crimson, penwidth=2")
            }
            Step::WaitEvent { event, .. } => (
                format!("event {}, earlier frame", event.0),
                "color=crimson, style=dashed, constraint=false",
            ),
            _ => return,
        };
        let node = |pass: Option<crate::PassId>, edge: &str, queue: usize| match pass {
            Some(pass) => format!("pass{}", pass.0),
            None => format!("{edge}_{}", self.plan.queues[queue].kind),
        };
        let from = node(self.links.at(source).before, "start", source.queue);
        let to = node(self.links.at(spot).after, "end", spot.queue);
        let subjects = few(step.dependencies().iter().map(|dependency| self.subject(dependency)));
        put!(out, "  {from} -> {to} [label={}, {style}];", string(&format!("{name}\n{subjects}")));
    }
}
