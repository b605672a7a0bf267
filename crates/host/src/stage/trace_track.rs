//! One worker's part of a timeline.

use std::time::Instant;

use graftal_core::graph::{Graph, NodeId};
use graftal_core::trace::{self, Activity, Detail, Event};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    HostStage,
    Batch(NodeId),
    Waiting,
}

/// Like turns that follow each other become one event.
pub(super) struct TraceTrack<'a> {
    graph: &'a Graph,
    /// What the last turns were, their number, and when the first began.
    open: Option<(Turn, u64, Instant)>,
    /// When the last turn ended.
    end: Instant,
}

impl<'a> TraceTrack<'a> {
    /// `None` unless a timeline wants it.
    pub fn new(graph: &'a Graph) -> Option<Self> {
        trace::is_on(Detail::Launches).then(|| Self { graph, open: None, end: Instant::now() })
    }

    /// Notes the turn that has just ended.
    #[cold]
    pub fn add(&mut self, turn: Turn) {
        let now = Instant::now();
        match &mut self.open {
            Some((open, count, _)) if *open == turn => *count += 1,
            _ => {
                self.close();
                self.open = Some((turn, 1, self.end));
            }
        }
        self.end = now;
    }

    fn close(&mut self) {
        let Some((turn, count, start)) = self.open.take() else { return };
        let (activity, name, unit) = match turn {
            Turn::HostStage => (Activity::HostStage, "host stage".into(), "steps"),
            Turn::Batch(node) => (Activity::Group, trace::node_name(self.graph, node), "batches"),
            Turn::Waiting => (Activity::Waiting, "waiting for work".into(), "times"),
        };
        let duration = self.end - start;
        let count = Some((unit, count));
        Event { duration, count, ..Event::since(start, activity, name) }.record();
    }
}

impl Drop for TraceTrack<'_> {
    fn drop(&mut self) {
        self.close();
    }
}
