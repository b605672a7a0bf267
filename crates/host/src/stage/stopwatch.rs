//! Divides a worker's time between the host stage and kernels.

use std::time::Instant;

use graftal_core::backend::Stats;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occupation {
    HostStage,
    Kernels,
    Idle,
}

/// It reads the clock only when the occupation changes.
pub(super) struct Stopwatch {
    occupation: Occupation,
    since: Instant,
}

impl Stopwatch {
    pub fn new() -> Self {
        Self { occupation: Occupation::Idle, since: Instant::now() }
    }

    #[inline]
    pub fn switch_to(&mut self, next: Occupation, stats: &mut Stats) {
        if next == self.occupation {
            return;
        }
        let now = Instant::now();
        match self.occupation {
            Occupation::HostStage => stats.host_stage += now - self.since,
            Occupation::Kernels => stats.kernels += now - self.since,
            Occupation::Idle => {}
        }
        *self = Self { occupation: next, since: now };
    }
}
