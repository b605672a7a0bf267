//! How far a run has come: each phase counts alike, by the share of its first shapes that no longer wait.

use std::sync::Mutex;

use super::{Run, lock};

#[derive(Default)]
pub(super) struct Progress(Mutex<Reading>);

#[derive(Default)]
struct Reading {
    /// What the workers began the phase with, and what they have now.
    first: usize,
    waiting: isize,
    share: f32,
}

impl Progress {
    pub fn open_phase(&self) {
        let mut reading = lock(&self.0);
        reading.first = 0;
        reading.waiting = 0;
    }

    pub fn join(&self, waiting: usize) {
        let mut reading = lock(&self.0);
        reading.first += waiting;
        reading.waiting += waiting as isize;
    }

    /// Takes the change that a worker has made to the waiting shapes, and tells the watcher if the share has grown.
    pub fn update(&self, run: &Run, change: isize) {
        let mut reading = lock(&self.0);
        reading.waiting += change;
        let first = reading.first + if run.phase == 0 { run.input.shapes.len() } else { 0 };
        let done = first.saturating_sub(reading.waiting.max(0) as usize + run.unclaimed_shapes());
        let share =
            (run.phase as f32 + done as f32 / first.max(1) as f32) / run.graph.phases() as f32;
        if share > reading.share {
            reading.share = share;
            run.input.watcher.tell(share);
        }
    }
}
