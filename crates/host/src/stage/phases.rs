//! Takes a run's shapes through its phases. Between two, all workers have stopped, and the occluders so far get their
//! tree.

use std::collections::BTreeSet;
use std::sync::Mutex;

use graftal_core::backend::Outcome;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Fault;
use graftal_core::formulas::{OCCLUDER_WORDS, Occluder};
use graftal_core::scene::Scene;
use graftal_core::trace::{self, Activity};

use super::fill_columns::OwnTerminals;
use super::worker::Worker;
use super::worker_pool::WorkerPool;
use super::{Host, Kernels, Output, Run, lock};
use crate::interpreter::Pending;
use crate::strings::StartedLSystem;

/// What the host's threads have made so far.
#[derive(Default)]
pub struct PhaseOutput {
    pub(super) scene: Scene,
    pub(super) own: OwnTerminals,
    /// Its `terminals` are those of the host stage.
    pub(super) outcome: Outcome,
    pub(super) faults: BTreeSet<Fault>,
    pub(super) started_lsystems: Vec<StartedLSystem>,
    /// Shapes of the host stage that wait for a later phase.
    pub(super) parked: Vec<Pending>,
    pub(super) occluders: Vec<Vec<graftal_core::scene::Terminal>>,
}

impl PhaseOutput {
    /// The terminals of the host stage.
    pub fn terminals(&self) -> u64 {
        self.outcome.terminals
    }

    /// After this no further phase runs, and [`Host::finish`] gives the error.
    pub fn has_failed(&self) -> bool {
        self.faults.iter().any(|fault| fault.cause.is_fatal())
            || self.outcome.warnings.iter().any(Diagnostic::is_error)
    }
}

impl Host {
    /// Starts a run: its terminals replace those of the last.
    pub fn begin(&mut self) -> PhaseOutput {
        let last = self.take_scene();
        self.recycle(last);
        PhaseOutput::default()
    }

    /// Derives all that the run's present phase allows, with one of `kernels` on each thread.
    pub fn run_phase<K: Kernels>(&self, run: &Run, kernels: &mut [K], derived: &mut PhaseOutput) {
        let _span = trace::span(Activity::Phase, || format!("phase {} on the CPU", run.phase + 1));
        run.progress.open_phase();
        let pool = self.pool();
        let kernels = if pool.is_some() { kernels } else { &mut kernels[..1] };
        let is_due = |pending: &mut Pending| run.graph.node(pending.node).phase <= run.phase;
        let due = Mutex::new(derived.parked.extract_if(.., is_due).collect());
        // Later on each thread has records of its own waiting, so none may be left out for starting late.
        let worker_pool = WorkerPool::new(if run.phase > 0 { kernels.len() } else { 0 });
        let by_all = Mutex::new(&mut *derived);
        let spare = &self.spare;
        let threads = self.threads;
        let work = |kernels: &mut K| {
            let stack = std::mem::take(&mut *lock(&due));
            let caches = run.lend_caches();
            let output = Worker::new(
                run,
                caches.as_deref(),
                &worker_pool,
                kernels,
                Output::new(spare),
                threads,
            )
            .work(stack);
            output.finish(&mut lock(&by_all));
        };
        match (pool, kernels) {
            (Some(pool), [first, others @ ..]) => pool.in_place_scope(|scope| {
                others.iter_mut().for_each(|kernels| scope.spawn(|_| work(kernels)));
                work(first);
            }),
            (_, kernels) => kernels.iter_mut().for_each(work),
        }

        derived.outcome.warnings.extend(run.input.cancel.check().err());
    }

    /// Opens the run's next phase. `more` are the words of the occluders that a device has left in this one. Unless
    /// `kernels_ask` on the host, the host's tree is built only if its own shapes are waiting.
    pub fn next_phase(
        &self,
        run: &mut Run,
        derived: &mut PhaseOutput,
        more: &[u32],
        kernels_ask: bool,
    ) {
        let _span = trace::span(Activity::HostStage, || "index the occluders".into());
        let started = std::time::Instant::now();
        let mut output = Output::new(&self.spare);
        more.as_chunks::<OCCLUDER_WORDS>()
            .0
            .iter()
            .for_each(|&occluder| output.push_occluder(occluder));
        output.finish(derived);
        run.phase += 1;
        run.occluders.takes_shortcuts = run.takes_shortcuts();
        let Run { phase, occluders, attachments, graph, input, .. } = run;
        let mut is_needed = kernels_ask || !derived.parked.is_empty();
        if let Some(neighbours) = &input.neighbours {
            let new = derived.occluders.iter().map(|page| bytemuck::cast_slice::<_, u32>(page));
            for words in new.flat_map(|page| page.chunks(OCCLUDER_WORDS)) {
                neighbours.note_occluder(&Occluder::from_words(|word| words[word]));
            }
            is_needed &= neighbours.needs_phase(*phase);
        }
        occluders.pages.append(&mut derived.occluders);
        occluders.attachments.append(&mut lock(attachments));
        occluders.learn_meshes(graph);
        occluders.learn_places(&input.shapes);
        if is_needed {
            match self.pool().filter(|_| occluders.pages.len() > self.threads) {
                Some(pool) => pool.install(|| occluders.build_tree(true)),
                None => occluders.build_tree(false),
            }
        }
        derived.outcome.stats.host_stage += started.elapsed();
    }
}
