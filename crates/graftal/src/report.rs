//! What happened in one run.

use std::time::Duration;

use graftal_core::backend::Outcome;

use crate::{Backend, Diagnostic, Schedule, Scheduler};

/// What an engine says of one run.
#[derive(Clone, Debug)]
pub(crate) struct Ran {
    pub backend: &'static str,
    pub device: String,
    pub outcome: Outcome,
    pub duration: Duration,
    pub shaders_compiled: u64,
    /// What came before `duration`.
    pub preparation: Duration,
}

impl Ran {
    pub(crate) fn host_stage_share(&self) -> Option<f64> {
        let stats = &self.outcome.stats;
        let whole = stats.host_stage + stats.kernels;
        (!whole.is_zero()).then(|| stats.host_stage.div_duration_f64(whole))
    }

    /// The sums over this chunk of a job and another.
    pub(crate) fn and(mut self, other: &Self) -> Self {
        let outcome = &mut self.outcome;
        outcome.terminals += other.outcome.terminals;
        outcome.kernel_terminals += other.outcome.kernel_terminals;
        outcome.steps += other.outcome.steps;
        outcome.records += other.outcome.records;
        outcome.stats.add(&other.outcome.stats);
        outcome.warnings.extend_from_slice(&other.outcome.warnings);
        outcome.warnings.sort();
        outcome.warnings.dedup();
        self.duration += other.duration;
        self.preparation += other.preparation;
        self.shaders_compiled = self.shaders_compiled.max(other.shaders_compiled);
        self
    }
}

/// How a [`Scene`](crate::Scene) was generated.
///
/// ```
/// # use graftal::{Backend, Generator, Grammar, Options, Shapes};
/// # let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let mut generator = Generator::builder().backend(Backend::Reference).build(&grammar)?;
/// let scene = generator.generate(&lots, &Options::new())?;
/// let report = scene.report();
/// assert_eq!((report.backend(), report.scheduler()), (Backend::Reference, None));
/// assert_eq!(report.kernel_terminal_count(), 0);
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) ran: Ran,
    pub(crate) schedule: Schedule,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Report {
    /// The backend that really ran, so never [`Auto`](Backend::Auto).
    pub fn backend(&self) -> Backend {
        Backend::named(self.ran.backend)
    }

    /// Its hardware, in words.
    pub fn device(&self) -> &str {
        &self.ran.device
    }

    /// The scheduler that really ran. The reference evaluator has none.
    pub fn scheduler(&self) -> Option<Scheduler> {
        self.ran.outcome.scheduler.map(Scheduler::from_core)
    }

    /// The schedule that ran, if there was a scheduler to follow it.
    pub fn schedule(&self) -> Option<&Schedule> {
        self.ran.outcome.scheduler.map(|_| &self.schedule)
    }

    /// How many terminals kernels made, not the host stage.
    pub fn kernel_terminal_count(&self) -> u64 {
        self.ran.outcome.kernel_terminals
    }

    /// The share of the generating time that the host stage took, and not kernels. It can be most of the time even
    /// where kernels make all terminals. `None` if nothing was generated.
    pub fn host_stage_share(&self) -> Option<f64> {
        self.ran.host_stage_share()
    }

    /// From initial shapes in memory to every terminal stored in the backend's memory: the command's
    /// `generate_ms`.
    pub fn duration(&self) -> Duration {
        self.ran.duration
    }

    /// What came before [`duration`](Self::duration) in the same call: choosing a backend, and
    /// compiling kernels for kinds of initial shape that the generator had not met.
    pub fn compile_duration(&self) -> Duration {
        self.ran.preparation
    }

    /// Properties, assets and textures that could not be read, and what the rules did that looked wrong.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The backend's counters by name, for tuning. A counter that does not apply has no value.
    /// `shaders_compiled` counts over the life of the generator, and the others over this run.
    pub fn stats(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        let stats = &self.ran.outcome.stats;
        let counts = [
            ("kernels", stats.kernel_count),
            ("launches", stats.launches),
            ("readbacks", stats.readbacks),
            ("phases", stats.phases),
            ("global_queue_bytes", stats.global_queue_bytes),
            ("local_queue_bytes", stats.local_queue_bytes),
            ("global_atomics", stats.global_atomics),
            ("shaders_compiled", self.ran.shaders_compiled),
            ("peak_bytes", stats.peak_bytes),
        ];
        let counts = counts.into_iter().map(|(name, count)| (name, Some(count as f64)));
        counts.chain([("lane_occupancy", stats.lane_occupancy())])
    }
}
