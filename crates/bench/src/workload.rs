//! Something to time, and a way to time several things fairly on a noisy machine.

use std::time::{Duration, Instant};

pub struct Workload {
    pub name: String,
    /// What one run makes: terminals, records or modules.
    pub items: u64,
    pub run: Box<dyn FnMut()>,
}

impl Workload {
    pub fn new(name: impl Into<String>, items: u64, run: impl FnMut() + 'static) -> Self {
        Self { name: name.into(), items, run: Box::new(run) }
    }
}

/// Each workload's shortest time, in seconds. They take turns, so that a slow spell hits all alike,
/// for `budget` and at least five rounds. Noise only ever adds time.
pub fn race(workloads: &mut [Workload], budget: Duration) -> Vec<f64> {
    let start = Instant::now();
    let mut best = vec![f64::INFINITY; workloads.len()];
    for _ in (0..).take_while(|&round| round < 5 || start.elapsed() < budget) {
        for (workload, best) in workloads.iter_mut().zip(&mut best) {
            let start = Instant::now();
            (workload.run)();
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}
