//! Checks that configurations give one scene, and then times them.
//!
//! Contenders take turns, so that a slow spell hits all alike. Each backend exists once, which bounds the
//! memory and compiles each shader once. So a turn loads its plan and runs several times, and only the
//! shortest run of all counts: the first ones grow buffers, and noise only ever adds time.

use std::ops::Range;
use std::time::{Duration, Instant};

use graftal_core::backend::{Outcome, Plan};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::scene::Digest;
use graftal_core::schedule::Strategy;
use graftal_core::trace::{self, Activity, Detail, Timeline};

use super::Result;
use super::machine::{ALL_CORES, Form, REFERENCE, Runner};
use super::table::Table;
use crate::Case;

/// A device has learnt its buffers' sizes and its number of rounds by the third run.
const LEAST_RUNS: usize = 3;

/// In quick mode a software device gets about this many terminals.
const SOFTWARE_TERMINALS: u64 = 25_000;

/// One configuration.
#[derive(Clone)]
pub struct Contender {
    pub name: String,
    /// Its place among the bench's runners.
    pub runner: usize,
    pub plan: Plan,
    pub form: Form,
}

impl Contender {
    pub fn new(name: impl Into<String>, runner: usize, plan: Plan) -> Self {
        Self { name: name.into(), runner, plan, form: Form::Terminals }
    }
}

/// A contender's shortest times, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    pub whole: f64,
    /// Of an L-system: all rewriting steps, the last one alone, and the turtle.
    pub derivation: f64,
    pub last_step: f64,
    pub interpretation: f64,
}

impl Times {
    fn of(whole: Duration, stages: &Timeline) -> Self {
        let of = |activity| {
            let events = stages.events.iter().filter(move |event| event.activity == activity);
            events.map(|event| event.duration.as_secs_f64())
        };
        Self {
            whole: whole.as_secs_f64(),
            derivation: of(Activity::Derivation).sum(),
            last_step: of(Activity::Derivation).next_back().unwrap_or(0.0),
            interpretation: of(Activity::Interpretation).sum(),
        }
    }

    fn min(self, other: Self) -> Self {
        Self {
            whole: self.whole.min(other.whole),
            derivation: self.derivation.min(other.derivation),
            last_step: self.last_step.min(other.last_step),
            interpretation: self.interpretation.min(other.interpretation),
        }
    }
}

/// What a contender did; but for the times, in its last run.
pub struct Entry {
    pub times: Times,
    pub outcome: Outcome,
    pub drawn_bytes: u64,
}

/// The scene that all contenders made, and an entry for each.
pub struct Standings {
    pub terminals: u64,
    pub modules: u64,
    pub entries: Vec<Entry>,
}

impl Standings {
    pub fn seconds(&self) -> impl Iterator<Item = f64> {
        self.entries.iter().map(|entry| entry.times.whole)
    }
}

pub struct Bench {
    pub runners: Vec<Runner>,
    pub quick: bool,
    /// Gets one run of each contender, which is not among those that are timed.
    pub timeline: Option<Timeline>,
}

impl Bench {
    pub fn new(runners: Vec<Runner>, quick: bool) -> Self {
        Self { runners, quick, timeline: None }
    }

    pub fn devices(&self) -> Range<usize> {
        ALL_CORES + 1..self.runners.len()
    }

    /// All cores, and then each device.
    pub fn processors(&self) -> Range<usize> {
        ALL_CORES..self.runners.len()
    }

    /// Whether scenes must be small for this runner.
    pub fn is_scaled(&self, runner: usize) -> bool {
        self.quick && self.runners[runner].is_software_device
    }

    /// An empty table, named after the last of the runners that it is about.
    pub fn table(&self, id: &str, title: &str, runners: &[usize]) -> Table {
        let build = if cfg!(debug_assertions) { ", development build" } else { "" };
        let hardware = |&runner: &usize| format!("{}{build}", self.runners[runner].hardware);
        let last = &self.runners[runners[runners.len() - 1]];
        Table {
            id: format!("{id}-{}", last.backend.name()),
            title: format!(
                "{title}: {}{}",
                last.label,
                if self.quick { ", quick mode" } else { "" }
            ),
            hardware: runners.iter().map(hardware).collect(),
            ..Table::default()
        }
    }

    /// A shape grammar of the papers, with fewer initial shapes if it [is scaled](Self::is_scaled).
    pub fn scene(&mut self, name: &str, runner: usize) -> Result<Case> {
        let case = Case::load(&format!("papers/{name}"));
        if !self.is_scaled(runner) {
            return Ok(case);
        }
        let whole = Contender::new("all cores", ALL_CORES, case.plan(Strategy::Auto));
        let terminals = self.load(&case, &whole)?.backend.generate(&case.input)?.terminals;
        let shapes = case.input.shapes.len() as u64 * SOFTWARE_TERMINALS / terminals.max(1);
        Ok(case.first(shapes.max(1) as usize))
    }

    fn load(&mut self, case: &Case, contender: &Contender) -> Result<&mut Runner> {
        let runner = &mut self.runners[contender.runner];
        runner.backend.set_form(contender.form);
        runner.backend.compile(&case.graph, &contender.plan)?;
        Ok(runner)
    }

    /// The scene's digest, terminals and modules.
    fn fingerprint(&mut self, case: &Case, contender: &Contender) -> Result<(Digest, u64, u64)> {
        let backend = &mut self.load(case, contender)?.backend;
        backend.generate(&case.input)?;
        let scene = backend.take_scene()?;
        let fingerprint = (scene.digest(), scene.len() as u64, scene.modules() as u64);
        backend.recycle(scene);
        Ok(fingerprint)
    }

    /// Times nothing unless every contender gives the reference evaluator's scene.
    pub fn contest(&mut self, case: &Case, contenders: &[Contender]) -> Result<Standings> {
        let oracle = Contender::new("the reference", REFERENCE, case.plan(Strategy::Auto));
        let (expected, terminals, modules) = self.fingerprint(case, &oracle)?;
        for contender in contenders {
            let place = self.place(case, contender);
            let (digest, ..) = self.fingerprint(case, contender).map_err(|error| Diagnostic {
                message: format!("{place}: {}", error.message),
                ..error
            })?;
            if digest != expected {
                return Err(Diagnostic::error(format!(
                    "{place} gives the digest {digest}, and the reference evaluator {expected}"
                ))
                .hint("this is a fault of Graftal or of the driver; please report it"));
            }
        }

        let turns = |bench: &mut Self| -> Result<Vec<Entry>> {
            contenders.iter().map(|contender| bench.turn(case, contender)).collect()
        };
        let mut entries = turns(self)?;
        for _ in 1..if self.quick { 2 } else { 5 } {
            for (entry, next) in entries.iter_mut().zip(turns(self)?) {
                *entry = Entry { times: entry.times.min(next.times), ..next };
            }
        }
        contenders.iter().try_for_each(|contender| self.trace(case, contender))?;
        Ok(Standings { terminals, modules, entries })
    }

    fn place(&self, case: &Case, contender: &Contender) -> String {
        format!("{}, {} ({})", case.name, contender.name, self.runners[contender.runner].label)
    }

    fn turn(&mut self, case: &Case, contender: &Contender) -> Result<Entry> {
        let least = Duration::from_millis(if self.quick { 5 } else { 25 });
        let backend = &mut self.load(case, contender)?.backend;
        let mut run = || -> Result<_> {
            let mut stages = Timeline::default();
            let start = Instant::now();
            let outcome = stages.record(Detail::Stages, || backend.generate(&case.input))?;
            Ok((Times::of(start.elapsed(), &stages), outcome))
        };
        let start = Instant::now();
        let (mut times, mut outcome) = run()?;
        for _ in (1..).take_while(|&runs| runs < LEAST_RUNS || start.elapsed() < least) {
            let next = run()?;
            times = times.min(next.0);
            outcome = next.1;
        }
        Ok(Entry { times, outcome, drawn_bytes: backend.drawn_bytes() })
    }

    fn trace(&mut self, case: &Case, contender: &Contender) -> Result<()> {
        let Some(mut timeline) = self.timeline.take() else { return Ok(()) };
        let place = self.place(case, contender);
        let backend = &mut self.load(case, contender)?.backend;
        backend.generate(&case.input)?;
        timeline.record(Detail::Launches, || {
            let _span = trace::span(Activity::Run, || place);
            backend.generate(&case.input)
        })?;
        self.timeline = Some(timeline);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use graftal_core::backend::Backend;
    use graftal_core::graph::Graph;
    use graftal_core::input::Input;
    use graftal_core::scene::Scene;
    use graftal_cpu_rayon::{Reference, Vector};

    use super::super::machine::Producer;
    use super::*;

    /// Counts its runs, and adds `drift` to the seed.
    struct Drifting {
        inner: Vector,
        drift: u64,
        runs: Arc<AtomicUsize>,
    }

    impl Producer for Drifting {}

    impl Backend for Drifting {
        fn name(&self) -> &'static str {
            "drifting"
        }

        fn device(&self) -> String {
            self.inner.device()
        }

        fn compile(&mut self, graph: &Arc<Graph>, plan: &Plan) -> Result<()> {
            self.inner.compile(graph, plan)
        }

        fn generate(&mut self, input: &Input) -> Result<Outcome> {
            self.runs.fetch_add(1, Relaxed);
            self.inner.generate(&Input { seed: input.seed + self.drift, ..input.clone() })
        }

        fn take_scene(&mut self) -> Result<Scene> {
            self.inner.take_scene()
        }
    }

    /// The result for a sound contender and one with this drift, and the runs of both.
    fn contest(drift: u64) -> (Result<Standings>, usize) {
        let runs = Arc::new(AtomicUsize::new(0));
        let runner = |drift| {
            Runner::on_cpu("double", Drifting { inner: Vector::new(1), drift, runs: runs.clone() })
        };
        let runners =
            vec![Runner::on_cpu("reference", Reference::new(1)), runner(0), runner(drift)];
        let case = Case::load("papers/tree-4-3");
        let contenders = [("first", 1), ("second", 2)]
            .map(|(name, runner)| Contender::new(name, runner, case.plan(Strategy::Fused)));
        (Bench::new(runners, true).contest(&case, &contenders), runs.load(Relaxed))
    }

    #[test]
    fn contenders_that_agree_are_timed() {
        let (Ok(standings), runs) = contest(0) else { panic!("they agree") };
        assert_eq!((standings.terminals, standings.entries.len()), (283, 2));
        assert!(runs > 2 * LEAST_RUNS);
    }

    #[test]
    fn another_scene_with_as_many_terminals_stops_the_contest_before_any_timing() {
        let (Err(error), runs) = contest(1) else { panic!("they differ") };
        assert!(error.message.starts_with("tree-4-3, second (double) gives the digest"), "{error}");
        assert_eq!(runs, 2);
    }
}
