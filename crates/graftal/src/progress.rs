//! One share for a whole call, from the shares of its stages.

use std::sync::{Arc, Mutex, PoisonError};

use graftal_core::input::Watcher;

/// They overlap: a chunk is written while the next is generated.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Survey,
    Generate,
    Write,
}

#[derive(Clone)]
pub(crate) struct Progress {
    watcher: Watcher,
    /// By stage: how much of the whole it is, and the share of it that is done.
    weights: [f64; 3],
    done: Arc<Mutex<[f64; 3]>>,
}

impl Progress {
    pub(crate) fn new(watcher: &Watcher, has_survey: bool, writes: bool) -> Self {
        let weights = [if has_survey { 0.2 } else { 0.0 }, 1.0, if writes { 1.0 } else { 0.0 }];
        let whole: f64 = weights.iter().sum();
        let weights = weights.map(|weight| weight / whole);
        Self { watcher: watcher.clone(), weights, done: Arc::default() }
    }

    /// Notes that a further share of a stage is done.
    pub(crate) fn add(&self, stage: Stage, share: f64) {
        self.update(stage, |done| done + share);
    }

    /// Notes that at least this share of a stage is done.
    pub(crate) fn reach(&self, stage: Stage, share: f64) {
        self.update(stage, |done| done.max(share));
    }

    fn update(&self, stage: Stage, change: impl FnOnce(f64) -> f64) {
        // The watcher is told under the lock, so that it sees the shares in their order.
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        done[stage as usize] = change(done[stage as usize]).min(1.0);
        let share: f64 = done.iter().zip(self.weights).map(|(done, weight)| done * weight).sum();
        self.watcher.tell(share as f32);
    }

    /// For a backend that generates all shapes in one run.
    pub(crate) fn watcher(&self) -> Watcher {
        let this = self.clone();
        let watch = move |share: f32| this.reach(Stage::Generate, share.into());
        Watcher(self.watcher.0.is_some().then(|| Arc::new(watch) as _))
    }
}
