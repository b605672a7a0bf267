//! Takes a run's shapes through its phases. Between two, all workers have stopped, and the marks so far get their
//! tree.

use std::collections::BTreeSet;
use std::sync::Mutex;

use graftal_core::backend::Outcome;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Fault;
use graftal_core::plain::MARK_WORDS;
use graftal_core::scene::Scene;
use graftal_core::trace::{self, Activity};

use super::crew::Crew;
use super::worker::Worker;
use super::{Host, Kernels, Output, Run, lock};
use crate::interpreter::Pending;
use crate::strings::Sown;

/// What the host's threads have made so far.
#[derive(Default)]
pub struct Progress {
    pub(super) scene: Scene,
    /// Its `terminals` are those of the host stage.
    pub(super) outcome: Outcome,
    pub(super) faults: BTreeSet<Fault>,
    pub(super) sown: Vec<Sown>,
    /// Shapes of the host stage that wait for a later phase.
    pub(super) parked: Vec<Pending>,
    pub(super) marks: Vec<Vec<graftal_core::scene::Terminal>>,
}

impl Progress {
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
    pub fn begin(&mut self) -> Progress {
        let last = self.take_scene();
        self.recycle(last);
        Progress::default()
    }

    /// Derives all that the run's present phase allows, with one of `kernels` on each thread.
    pub fn run_phase<K: Kernels>(&self, run: &Run, kernels: &mut [K], progress: &mut Progress) {
        let _span = trace::span(Activity::Phase, || format!("phase {} on the CPU", run.phase + 1));
        run.gauge.open_phase();
        let pool = self.pool();
        let kernels = if pool.is_some() { kernels } else { &mut kernels[..1] };
        let is_due = |pending: &mut Pending| run.graph.node(pending.node).phase <= run.phase;
        let due = Mutex::new(progress.parked.extract_if(.., is_due).collect());
        // Later on each thread has records of its own waiting, so none may be left out for starting late.
        let (crew, outputs) =
            (Crew::new(if run.phase > 0 { kernels.len() } else { 0 }), Mutex::new(Vec::new()));
        let (spare, threads) = (&self.spare, self.threads);
        let work = |kernels: &mut K| {
            let stack = std::mem::take(&mut *lock(&due));
            let output = Worker::new(run, &crew, kernels, Output::new(spare), threads).work(stack);
            lock(&outputs).push(output);
        };
        match (pool, kernels) {
            (Some(pool), [first, others @ ..]) => pool.in_place_scope(|scope| {
                others.iter_mut().for_each(|kernels| scope.spawn(|_| work(kernels)));
                work(first);
            }),
            (_, kernels) => kernels.iter_mut().for_each(work),
        }
        std::mem::take(&mut *lock(&outputs)).into_iter().for_each(|output| output.finish(progress));
        progress.outcome.warnings.extend(run.input.cancel.check().err());
    }

    /// Opens the run's next phase. `more` are the words of the marks that a device has left in this one. Unless
    /// `kernels_ask` on the host, the host's tree is built only if its own shapes are waiting.
    pub fn next_phase(
        &self,
        run: &mut Run,
        progress: &mut Progress,
        more: &[u32],
        kernels_ask: bool,
    ) {
        let _span = trace::span(Activity::HostStage, || "index the marks".into());
        let mut output = Output::new(&self.spare);
        more.as_chunks::<MARK_WORDS>().0.iter().for_each(|&mark| output.push_mark(mark));
        output.finish(progress);
        run.phase += 1;
        let Run { marks, attachments, graph, input, .. } = run;
        marks.pages.append(&mut progress.marks);
        marks.attachments.append(&mut lock(attachments));
        marks.learn_meshes(graph);
        marks.learn_places(&input.shapes);
        if kernels_ask || !progress.parked.is_empty() {
            match self.pool().filter(|_| marks.pages.len() > self.threads) {
                Some(pool) => pool.install(|| marks.build_tree(true)),
                None => marks.build_tree(false),
            }
        }
    }
}
