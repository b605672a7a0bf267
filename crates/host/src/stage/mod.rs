//! The host stage: the reference evaluator starts every derivation, and hands a shape to the
//! backend's [`Kernels`] once it is of fixed size and stands where a kernel pays. Kernels hand back
//! the shapes that come to an operator which only the host has.

mod attrs;
mod collector;
mod fill_columns;
mod handover;
mod inspect;
mod output;
mod phases;
mod progress;
mod returns;
mod run;
mod run_cache;
mod stopwatch;
mod table;
mod trace_track;
mod trim;
mod worker;
mod worker_pool;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock};

use graftal_core::backend::{Outcome, Stats};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::{Cause, Fault};
use graftal_core::graph::{Graph, Operator};
use graftal_core::scene::{Columns, Scene, Terminal};
use graftal_core::trace::{self, Activity};
use rayon::{ThreadPool, ThreadPoolBuilder};

pub use collector::Collector;
pub use output::Output;
pub use phases::PhaseOutput;
pub use returns::NOTE_STEPS;
pub use run::Run;
pub use run_cache::RunCache;
pub use table::Table;
pub use worker::Kernels;

use crate::lock;
use crate::pages::SparePages;
use crate::strings::{Growth, StringEngine};

/// The threads and the buffers that outlive a run.
pub struct Host {
    threads: usize,
    /// Started on first use. If the system refuses threads, the caller's does all the work.
    pool: OnceLock<Option<ThreadPool>>,
    spare: Arc<SparePages>,
    /// The empty buffers of columns that have come back.
    spare_columns: Arc<Mutex<Vec<Columns>>>,
    scene: Scene,
}

impl Host {
    /// With 0 threads it uses all cores.
    pub fn new(threads: usize) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if threads == 0 { cores() } else { threads };
        Self {
            threads,
            pool: OnceLock::new(),
            spare: Arc::default(),
            spare_columns: Arc::default(),
            scene: Scene::default(),
        }
    }

    /// For each of its threads, a host with only that one. All take their buffers from one store.
    pub fn split(&self) -> impl Iterator<Item = Self> {
        (0..self.threads).map(|_| Self {
            spare: self.spare.clone(),
            spare_columns: self.spare_columns.clone(),
            ..Self::new(1)
        })
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn describe(&self, instructions: &str) -> String {
        format!(
            "CPU, {instructions}, {} thread{}",
            self.threads,
            if self.threads == 1 { "" } else { "s" }
        )
    }

    fn pool(&self) -> Option<&ThreadPool> {
        let start = || ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        self.pool.get_or_init(|| if self.threads > 1 { start() } else { None }).as_ref()
    }

    /// Derives the run's shapes with one of `kernels` on each thread, and then its strings. The terminals replace those of
    /// the last run.
    pub fn derive<K: Kernels>(
        &mut self,
        run: &mut Run,
        kernels: &mut [K],
        strings: &mut dyn StringEngine,
    ) -> Result<Outcome, Diagnostic> {
        let mut derived = self.begin();
        self.run_phase(run, kernels, &mut derived);
        while run.phase + 1 < run.graph.phases() && !derived.has_failed() {
            self.next_phase(run, &mut derived, &[], true);
            self.run_phase(run, kernels, &mut derived);
        }
        self.spare.give_back(std::mem::take(&mut run.occluders.pages));
        self.finish(run, derived, strings)
    }

    /// Grows the strings, and makes a scene of all that the phases have given.
    pub fn finish(
        &mut self,
        run: &Run,
        derived: PhaseOutput,
        strings: &mut dyn StringEngine,
    ) -> Result<Outcome, Diagnostic> {
        let PhaseOutput { scene, own, mut outcome, faults, started_lsystems, occluders, .. } =
            derived;
        let mut columns = lock(&self.spare_columns).pop().unwrap_or_default();
        columns.uv_sets.extend_from_slice(run.graph.uv_sets());
        let spare = &self.spare;
        spare.give_back(occluders);
        let shapes = &run.input.shapes;
        let mut scene = Scene {
            shapes: run
                .input
                .neighbours
                .as_ref()
                .map_or_else(|| shapes.clone(), |neighbours| shapes[..neighbours.first()].into()),
            meshes: run
                .graph
                .library()
                .meshes(run.graph.has(|operator| *operator == Operator::ReverseNormals)),
            unnumbered: run.graph.library().unnumbered(),
            columns,
            ..scene
        };
        scene.notes.retain(|note| !run.is_neighbour(note.initial as usize));
        scene.notes.sort_by_key(|note| (note.initial, note.order));
        if run.graph.attribute_records_per_terminal() > 0 {
            let _span = trace::span(Activity::HostStage, || "fill the columns and trim".into());
            let records = std::mem::take(&mut scene.pages);
            let terminals = self.fill_columns(run, &mut scene, own, &records);
            outcome.kernel_terminals = terminals.saturating_sub(outcome.terminals);
            outcome.stats.peak_bytes += records.iter().map(page_bytes).sum::<u64>();
            spare.give_back(records);
        } else {
            for (terminal, mesh) in own.terminals {
                scene.columns.push_with_mesh(terminal, mesh);
            }
        }
        outcome.terminals = scene.len() as u64;
        let mut outcome = run.judge(outcome, faults)?;
        if !started_lsystems.is_empty() {
            let started = std::time::Instant::now();
            let mut growth = Growth {
                graph: run.graph,
                input: run.input,
                engine: strings,
                scene: &mut scene,
                outcome: &mut outcome,
            };
            match self.pool() {
                Some(pool) => pool.install(|| growth.grow(started_lsystems, true, spare))?,
                None => growth.grow(started_lsystems, false, spare)?,
            }
            // The passes over strings are the kernels of an L-system, and only the oracle has none.
            let Stats { host_stage, kernels, .. } = &mut outcome.stats;
            *if run.takes_shortcuts() { kernels } else { host_stage } += started.elapsed();
        }

        outcome.stats = Stats {
            kernel_count: run.program.kernels.len() as u64,
            host_stage: outcome.stats.host_stage + run.preparation,
            phases: run.graph.phases().into(),
            peak_bytes: outcome.stats.peak_bytes
                + scene.pages.iter().map(page_bytes).sum::<u64>()
                + size_of_val(&scene.columns.terminals[..]) as u64,
            ..outcome.stats
        };
        let budget = run.input.limits.max_bytes;
        let is_too_large = budget < u64::MAX && scene.bytes() > budget;
        let faults =
            BTreeSet::from_iter(is_too_large.then_some(Cause::TooMuchMemory.at(Graph::START)));
        let outcome = run.judge(outcome, faults)?;
        self.scene = scene;
        Ok(outcome)
    }

    pub fn take_scene(&mut self) -> Scene {
        std::mem::take(&mut self.scene)
    }

    pub fn recycle(&mut self, scene: Scene) {
        self.spare.give_back(scene.pages);
        let mut columns = scene.columns;
        if columns.terminals.capacity() > 0 {
            columns.clear();
            lock(&self.spare_columns).push(columns);
        }
    }
}

fn page_bytes(page: &Vec<Terminal>) -> u64 {
    (page.capacity() * size_of::<Terminal>()) as u64
}

impl Run<'_> {
    /// The outcome with its warnings, or the error that the faults and the limits call for.
    pub fn judge(
        &self,
        mut outcome: Outcome,
        faults: BTreeSet<Fault>,
    ) -> Result<Outcome, Diagnostic> {
        let limits = &self.input.limits;
        let too_many = (outcome.terminals > limits.max_terminals)
            .then_some(Cause::TooManyTerminals.at(Graph::START));
        if let Some(fatal) =
            faults.iter().copied().find(|fault| fault.cause.is_fatal()).or(too_many)
        {
            return Err(fatal.diagnostic(self.graph, limits));
        }
        outcome.warnings.extend(faults.iter().map(|fault| fault.diagnostic(self.graph, limits)));
        outcome.warnings.sort();
        outcome.warnings.dedup();
        // Errors sort first.
        match outcome.warnings.first() {
            Some(error) if error.is_error() => Err(error.clone()),
            _ => Ok(outcome),
        }
    }
}
