//! Finds an order of all queues' steps in which each signal comes before its waits, or a deadlock.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops;

use super::finding::{FindingKind as Kind, Place, Report};
use crate::{Graph, Plan, Queue, Step};

/// Steps that follow each other on one queue. A run of fence waits and barriers is never cut.
pub(super) type Stretch = (Queue, ops::Range<usize>);

/// A wait for an earlier frame cannot deadlock if that frame ends, so one frame is enough.
pub(super) fn interleave(
    graph: &Graph,
    plan: &Plan,
    report: &mut Report<'_>,
) -> Option<Vec<Stretch>> {
    check_producers(graph, plan, report);
    report.clean()?;
    // The host may answer any earlier pass's signal with the signal that a later pass waits for.
    let signals = graph.event_uses().iter().zip(0u32..).filter(|(used, _)| used.signal);
    let mut unsent: BTreeSet<_> = signals.map(|(used, index)| (used.pass, index)).collect();
    let mut sent = HashSet::new();
    let mut cursors = vec![0; plan.queues.len()];
    let mut order = Vec::new();
    loop {
        let known = order.len();
        for (queue, cursor) in plan.queues.iter().zip(&mut cursors) {
            let start = *cursor;
            while let Some(step) = queue.steps.get(*cursor) {
                let pass_of = |index: u32| graph.event_uses()[index as usize].pass;
                match *step {
                    Step::WaitEvent { event, frames_back: 0, .. } if !sent.contains(&event) => {
                        break;
                    }
                    Step::WaitShared { event_use, .. }
                        if unsent.first().is_some_and(|first| first.0 < pass_of(event_use)) =>
                    {
                        break;
                    }
                    Step::SignalEvent { event, .. } => _ = sent.insert(event),
                    Step::SignalShared { event_use } => {
                        unsent.remove(&(pass_of(event_use), event_use));
                    }
                    _ => {}
                }
                *cursor += 1;
            }
            order.extend((*cursor > start).then_some((queue.kind, start..*cursor)));
        }
        if order.len() == known {
            break;
        }
    }
    for (queue, cursor) in plan.queues.iter().zip(cursors) {
        let awaited = match queue.steps.get(cursor) {
            None => continue,
            Some(Step::WaitEvent { event, .. }) => format!("the signal of event {}", event.0),
            Some(_) => "an earlier pass's signal of a shared event".to_owned(),
        };
        let later = queue.steps[cursor..].iter().find_map(|step| match step {
            Step::Pass { pass } => Some(*pass),
            _ => None,
        });
        let waiter =
            later.map_or("the queue".to_owned(), |p| format!("pass {:?}", graph.pass_name(p)));
        let problem =
            format_args!("{waiter} waits for {awaited}, which is behind a wait that never ends");
        report.add(Kind::Deadlock, Place { later, ..Place::of_step(queue.kind, cursor) }, problem);
    }
    report.clean().map(|()| order)
}

fn check_producers(graph: &Graph, plan: &Plan, report: &mut Report<'_>) {
    let steps = || {
        plan.queues.iter().flat_map(|queue| {
            queue.steps.iter().enumerate().map(|(index, step)| (queue.kind, index, step))
        })
    };
    let mut produced = HashSet::new();
    let mut is_sent = vec![false; graph.event_uses().len()];
    let mut latest = HashMap::new();
    for (queue, index, step) in steps() {
        match *step {
            Step::SignalEvent { event, .. } => _ = produced.insert(event),
            Step::SignalShared { event_use } => {
                let used = graph.event_uses()[event_use as usize];
                let is_repeat = std::mem::replace(&mut is_sent[event_use as usize], true);
                let problem = match latest.insert(used.event, (queue, event_use, used.value)) {
                    _ if is_repeat => "is signalled twice with one value",
                    Some((other, ..)) if other != queue => "is signalled on two queues",
                    // Values that fall in declared order are the engine's fault, not the plan's.
                    Some((_, last, value)) if last > event_use && value > used.value => {
                        "is signalled out of order, so that its value would fall"
                    }
                    _ => continue,
                };
                let name = graph.shared_event_name(used.event);
                let place = Place { later: used.pass, ..Place::of_step(queue, index) };
                report.add(Kind::Event, place, format_args!("shared event {name:?} {problem}"));
            }
            _ => {}
        }
    }
    for (queue, index, step) in steps() {
        if let Step::WaitEvent { event, .. } = step
            && !produced.contains(event)
        {
            let problem = format_args!("nothing signals event {}, so its wait never ends", event.0);
            report.add(Kind::Event, Place::of_step(queue, index), problem);
        }
    }
    for (used, _) in
        graph.event_uses().iter().zip(is_sent).filter(|(used, sent)| used.signal && !sent)
    {
        let event = graph.shared_event_name(used.event);
        let pass = used.pass.map_or("", |pass| graph.pass_name(pass));
        let problem = format_args!("no step signals shared event {event:?} for pass {pass:?}");
        report.add(Kind::Event, Place { later: used.pass, ..Place::default() }, problem);
    }
}
