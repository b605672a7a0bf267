//! A timeline of what ran when and where.
//!
//! Recording is a state of the process, so that no signature carries it. While it is off, a span costs one
//! load of a flag: no clock is read and no name is made.

use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::graph::{Graph, NodeId};

/// Bounds a timeline's memory, and keeps its file within what a viewer opens.
const MAX_EVENTS: usize = 1 << 20;

const OFF: u8 = 0;

static DETAIL: AtomicU8 = AtomicU8::new(OFF);
static RECORDED: Mutex<Timeline> = Mutex::new(Timeline { events: Vec::new(), left_out: 0 });

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Phases, and the operators of L-systems. These few spans do not slow a run.
    Stages = 1,
    /// Also each thread's batches and each launch, for which the host then waits.
    Launches = 2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Run,
    Compile,
    Phase,
    HostStage,
    /// Batches of an execution group on a thread.
    Group,
    Waiting,
    Derivation,
    Interpretation,
    Launch,
    Transfer,
    /// Sorting, encoding and writing what has been generated.
    Write,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Track {
    Thread(u32),
    Device(String),
}

#[derive(Clone, Debug)]
pub struct Event {
    pub activity: Activity,
    pub name: String,
    pub track: Track,
    pub start: Instant,
    pub duration: Duration,
    /// What it counts, and how many.
    pub count: Option<(&'static str, u64)>,
}

#[derive(Debug, Default)]
pub struct Timeline {
    pub events: Vec<Event>,
    /// The events for which there was no room.
    pub left_out: u64,
}

/// Ends the recording, also when the work panics.
struct Recording<'a>(&'a mut Timeline);

impl Drop for Recording<'_> {
    fn drop(&mut self) {
        let mut recorded = recorded();
        DETAIL.store(OFF, Relaxed);
        *self.0 = std::mem::take(&mut recorded);
    }
}

fn recorded() -> MutexGuard<'static, Timeline> {
    RECORDED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Timeline {
    /// Adds what the process does during `work`. If another timeline is recording, that one gets it.
    pub fn record<T>(&mut self, detail: Detail, work: impl FnOnce() -> T) -> T {
        let _recording = {
            let mut recorded = recorded();
            DETAIL.compare_exchange(OFF, detail as u8, Relaxed, Relaxed).is_ok().then(|| {
                *recorded = std::mem::take(self);
                Recording(self)
            })
        };
        work()
    }
}

pub fn is_on(detail: Detail) -> bool {
    DETAIL.load(Relaxed) >= detail as u8
}

impl Event {
    /// From `start` until now, on the calling thread.
    pub fn since(start: Instant, activity: Activity, name: String) -> Self {
        static THREADS: AtomicU32 = AtomicU32::new(0);
        thread_local!(static THREAD: u32 = THREADS.fetch_add(1, Relaxed));
        let track = Track::Thread(THREAD.with(|number| *number));
        Self { activity, name, track, start, duration: start.elapsed(), count: None }
    }

    pub fn record(self) {
        let mut recorded = recorded();
        if recorded.events.len() < MAX_EVENTS {
            recorded.events.push(self);
        } else {
            recorded.left_out += 1;
        }
    }
}

/// Becomes an event of this thread when it is dropped.
#[must_use]
pub struct Span(Option<(Activity, String, Instant)>);

pub fn span(activity: Activity, name: impl FnOnce() -> String) -> Span {
    Span(is_on(Detail::Stages).then(|| (activity, name(), Instant::now())))
}

impl Drop for Span {
    fn drop(&mut self) {
        if let Some((activity, name, start)) = self.0.take() {
            Event::since(start, activity, name).record();
        }
    }
}

/// The rule and the operator.
pub fn node_name(graph: &Graph, node: NodeId) -> String {
    format!("{}: {}", graph.rule_of(node).name, graph.node(node).operator.name())
}
