//! Runs the compiler's plan on the executor, and plays the engine's part around it.

use fenceline_graph::{
    Graph, Life, PassId, Range, Resource, ResourceDesc, ResourceId, SharedEventId,
};
use fenceline_vulkan::{
    DeviceBuffer, DeviceImage, Executor, Frame, PassContext, RunError, Settings, SharedEvent,
    Submission,
};

use super::body::{Bound, Recorder};
use super::device::Gpu;
use super::error::Result;
use super::program::{Act, Program, narrowed};
use super::rounds::{Readbacks, Runner, Take};

const FRAMES_IN_FLIGHT: usize = 3;

enum Import {
    Image(DeviceImage),
    Buffer(DeviceBuffer),
}

/// A shared event, and how often a frame signals it. The host signals one that no pass does.
struct Event {
    shared: SharedEvent,
    signals: u64,
}

pub struct Planned<'p> {
    program: &'p Program,
    executor: Executor,
    imports: Vec<(ResourceId, Import)>,
    events: Vec<Event>,
    /// For each use of an event, its value in frame 0.
    first_values: Vec<u64>,
}

impl<'p> Planned<'p> {
    pub fn new(gpu: &Gpu, program: &'p Program, settings: Settings) -> Result<Self> {
        let device = &gpu.device;
        let mut imports = Vec::new();
        for id in program.used().filter(|&id| program.desc(id).life() == Life::Imported) {
            let import = match *program.desc(id) {
                ResourceDesc::Image(desc) => {
                    Import::Image(device.create_image(program.name(id), desc)?)
                }
                ResourceDesc::Buffer(desc) => {
                    Import::Buffer(device.create_buffer(program.name(id), desc)?)
                }
                _ => continue,
            };
            imports.push((id, import));
        }
        let (first_values, signals) = event_values(&program.frame);
        let mut events = Vec::new();
        for (id, signals) in (0..).map(SharedEventId).zip(signals) {
            let shared = SharedEvent::new(device, program.frame.graph.shared_event_name(id))?;
            events.push(Event { shared, signals });
        }
        let executor =
            Executor::with_settings(device, settings.frames_in_flight(FRAMES_IN_FLIGHT))?;
        Ok(Self { program, executor, imports, events, first_values })
    }

    fn submit(
        &mut self,
        graph: &Graph,
        take: &Take,
        recorder: &Recorder<'_>,
    ) -> Result<Submission> {
        let mut frame = Frame::from_graph(graph.clone());
        for (id, import) in &self.imports {
            match import {
                Import::Image(image) => frame.bind(*id, image),
                Import::Buffer(buffer) => frame.bind(*id, buffer),
            }
        }
        for body in &take.bodies {
            frame.set_body(body.pass, move |pass| {
                let uses = bound_uses(graph, body.pass, pass)?;
                // SAFETY: the executor has prepared the pass as it was declared.
                Ok(unsafe { recorder.record(body, pass.commands(), &uses) }?)
            });
        }
        let Some(number) = take.number else { return Ok(self.executor.submit(frame)?) };

        for id in self.program.used() {
            if let (ResourceDesc::Buffer(desc), Resource::Buffer(buffer)) =
                (self.program.desc(id), graph.handle(id))
                && desc.life == Life::Upload
            {
                let mut bytes = vec![0; desc.size as usize];
                self.program.fill_upload(id, number, &mut bytes);
                frame.set_upload(buffer, &bytes);
            }
        }
        for (id, event) in (0..).map(SharedEventId).zip(&self.events) {
            frame.bind_event(id, &event.shared);
        }
        for (index, (used, first)) in graph.event_uses().iter().zip(&self.first_values).enumerate()
        {
            frame.set_event_value(
                index,
                first + number * self.events[used.event.index()].signals.max(1),
            );
        }
        let submission = self.executor.submit(frame);
        // After the submit, so that the device really has to wait.
        for event in self.events.iter().filter(|event| event.signals == 0) {
            event.shared.signal(number + 1)?;
        }
        Ok(submission?)
    }

    fn read(&mut self, graph: &Graph, take: &Take, submission: Submission) -> Result<Readbacks> {
        let results = self.program.readbacks().filter(|_| take.number.is_some());
        results.map(|id| Ok(self.executor.read(submission, graph.handle(id))?.to_vec())).collect()
    }

    fn run_all(
        &mut self,
        graph: &Graph,
        takes: &[Take],
        recorder: &Recorder<'_>,
    ) -> Result<Vec<Readbacks>> {
        let (mut submissions, mut readbacks) = (Vec::new(), Vec::new());
        // Each frame is read as late as can be: the executor is about to wait for it anyway.
        for at in 0..takes.len() + FRAMES_IN_FLIGHT {
            if let Some(old) = at.checked_sub(FRAMES_IN_FLIGHT) {
                readbacks.push(self.read(graph, &takes[old], submissions[old])?);
            }
            if let Some(take) = takes.get(at) {
                submissions.push(self.submit(graph, take, recorder)?);
            }
        }
        Ok(readbacks)
    }
}

impl Runner for Planned<'_> {
    fn run(
        &mut self,
        act: &Act,
        takes: &[Take],
        recorder: &Recorder<'_>,
    ) -> Result<Vec<Readbacks>> {
        let readbacks = self.run_all(&act.graph, takes, recorder);
        let idle = self.executor.wait_idle();
        readbacks.and_then(|readbacks| Ok(idle.map(|()| readbacks)?))
    }
}

fn bound_uses(graph: &Graph, id: PassId, pass: &PassContext<'_>) -> Result<Vec<Bound>, RunError> {
    let uses = graph.uses_of(id).iter();
    uses.map(|used| {
        match (narrowed(graph.handle(used.resource), used.range, used.previous), used.range) {
            (Resource::Image(image), _) => {
                Ok(Bound::of_image(pass.image(image)?, pass.layout(image)?))
            }
            (Resource::Buffer(buffer), Range::Bytes { offset, .. }) => {
                pass.buffer(buffer).map(|part| Bound::of_buffer(part.buffer, part.offset - offset))
            }
            _ => Ok(Bound::default()),
        }
    })
    .collect()
}

/// The value of each use of a shared event in frame 0, and each event's signals in one frame.
///
/// Signals count up as they run. A wait is for the last of the signals declared before it, which is
/// the last frame's if there is none; or for the host's, if no pass signals the event.
fn event_values(act: &Act) -> (Vec<u64>, Vec<u64>) {
    let uses = act.graph.event_uses();
    let mut places = vec![0; act.sequence.len()];
    for (place, pass) in act.sequence.iter().enumerate() {
        places[pass.index()] = place;
    }
    let mut signalling: Vec<usize> = (0..uses.len()).filter(|&index| uses[index].signal).collect();
    signalling.sort_by_key(|&index| uses[index].pass.map(|pass| places[pass.index()]));
    let (mut values, mut signals) = (vec![0; uses.len()], vec![0; act.graph.shared_event_count()]);
    for index in signalling {
        let count = &mut signals[uses[index].event.index()];
        *count += 1;
        values[index] = *count;
    }

    let mut reached: Vec<u64> = signals.iter().map(|&count| u64::from(count == 0)).collect();
    let indices: Vec<usize> = (0..uses.len()).collect();
    for of_pass in indices.chunk_by(|&left, &right| uses[left].pass == uses[right].pass) {
        for &index in of_pass.iter().filter(|&&index| !uses[index].signal) {
            values[index] = reached[uses[index].event.index()];
        }
        for &index in of_pass {
            let reached = &mut reached[uses[index].event.index()];
            *reached = values[index].max(*reached);
        }
    }
    (values, signals)
}
