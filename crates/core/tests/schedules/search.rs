//! The search, on a backend whose times are a formula and whose clock is its own.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use graftal_conformance::graphs::lots;
use graftal_core::backend::{Backend, Choices, Outcome, Plan, Scheduler};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Graph, NodeId};
use graftal_core::input::Input;
use graftal_core::scene::Scene;
use graftal_core::schedule::{Heuristics, Schedule, Strategy};
use graftal_core::search::{Findings, Job, Method, Search};

use crate::heuristics::sequence;
use crate::menger;

type Formula = Box<dyn Fn(&Plan, u64) -> u64 + Send>;

struct Simulated {
    microseconds: Arc<AtomicU64>,
    plan: Option<Plan>,
    runs: u64,
    /// The microseconds of the run with this number.
    run: Formula,
    /// Those of a compile, if it succeeds.
    compile: fn(&Plan) -> Option<u64>,
    is_faulty: fn(&Plan) -> bool,
}

impl Simulated {
    fn new(run: impl Fn(&Plan, u64) -> u64 + Send + 'static) -> Self {
        let (microseconds, plan, runs) = Default::default();
        Self {
            microseconds,
            plan,
            runs,
            run: Box::new(run),
            compile: |_| Some(1000),
            is_faulty: |_| false,
        }
    }

    /// 10 ms for `best`, and 1 ms more for each node that a schedule treats otherwise.
    fn favouring(graph: &Graph, best: &Schedule) -> Self {
        let nodes: Vec<NodeId> = graph.node_ids().collect();
        let best = best.clone();
        Self::new(move |plan, _| {
            let differs = |node: &&NodeId| plan.schedule.is_root(**node) != best.is_root(**node);
            10_000 + 1000 * nodes.iter().filter(differs).count() as u64
        })
    }

    fn now(&self) -> Duration {
        Duration::from_micros(self.microseconds.load(Ordering::Relaxed))
    }

    /// Stops once `most` candidates have run.
    fn search(
        &mut self,
        graph: &Arc<Graph>,
        search: Search,
        most: usize,
    ) -> Result<Findings, Diagnostic> {
        let time = self.microseconds.clone();
        let plan = Plan::new(Strategy::Fused.schedule(graph));
        let clock = || Duration::from_micros(time.load(Ordering::Relaxed));
        let mut watch = |found: &Findings| match found.trials.len() < most {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        search.run_by_clock(
            self,
            Job { graph, input: &lots(1, 1.0, 1.0), plan: &plan },
            &mut watch,
            &clock,
        )
    }
}

impl Backend for Simulated {
    fn name(&self) -> &'static str {
        "simulated"
    }

    fn device(&self) -> String {
        "a formula".into()
    }

    fn choices(&self) -> Choices {
        let schedulers = vec![Scheduler::Megakernel, Scheduler::Multipass];
        Choices {
            schedulers,
            lanes: vec![64, 128, 256],
            matching: vec![true, false],
            ..Choices::default()
        }
    }

    fn compile(&mut self, _: &Arc<Graph>, plan: &Plan) -> Result<(), Diagnostic> {
        let time = (self.compile)(plan).ok_or_else(|| Diagnostic::error("too large"))?;
        self.microseconds.fetch_add(time, Ordering::Relaxed);
        self.plan = Some(plan.clone());
        Ok(())
    }

    fn generate(&mut self, _: &Input) -> Result<Outcome, Diagnostic> {
        self.runs += 1;
        self.microseconds
            .fetch_add((self.run)(self.plan.as_ref().unwrap(), self.runs), Ordering::Relaxed);
        Ok(Outcome::default())
    }

    fn take_scene(&mut self) -> Result<Scene, Diagnostic> {
        let strays = usize::from((self.is_faulty)(self.plan.as_ref().unwrap()));
        Ok(Scene {
            pages: vec![vec![bytemuck::Zeroable::zeroed(); strays]],
            shapes: lots(1, 1.0, 1.0).shapes,
            meshes: menger().meshes().to_vec(),
            ..Scene::default()
        })
    }
}

fn by(method: Method) -> Search {
    Search { method: Some(method), heuristics: Heuristics::NONE, ..Search::default() }
}

#[test]
fn each_method_finds_whichever_menger_schedule_is_fastest() {
    let graph = menger();
    for best in Schedule::all(&graph, Heuristics::NONE) {
        for method in [Method::Exhaustive, Method::Random, Method::Annealing] {
            let found =
                Simulated::favouring(&graph, &best).search(&graph, by(method), usize::MAX).unwrap();
            assert_eq!(found.best().plan.schedule, best, "{method:?}");
            assert_eq!((found.best().time.as_millis(), found.strategies.len()), (10, 4));
        }
    }
}

#[test]
fn a_small_graph_is_searched_exhaustively() {
    let graph = menger();
    let found = Simulated::new(|_, _| 5000).search(&graph, Search::default(), usize::MAX).unwrap();
    let has_run = |schedule| found.trials.iter().any(|trial| trial.plan.schedule == schedule);
    assert_eq!(found.method, Method::Exhaustive);
    assert!(Schedule::all(&graph, Heuristics::NONE).all(has_run));
}

#[test]
fn annealing_finds_the_best_of_a_billion_schedules_where_chance_does_not() {
    let graph = sequence(30);
    let best = Schedule::with_roots(&graph, |node| node.0 % 3 == 0);
    let [annealed, random] = [Method::Annealing, Method::Random].map(|method| {
        let found =
            Simulated::favouring(&graph, &best).search(&graph, by(method), usize::MAX).unwrap();
        found.best().time.as_millis()
    });
    assert!(annealed == 10 && random > 12, "{annealed} and {random}");
}

#[test]
fn it_picks_the_scheduler_the_lanes_and_matching() {
    let wanted = (Some(Scheduler::Multipass), Some(256), Some(false));
    let mut backend = Simulated::new(move |plan, _| {
        let misses =
            [plan.scheduler != wanted.0, plan.lanes != wanted.1, plan.matching != wanted.2];
        5000 + 1000 * misses.map(u64::from).iter().sum::<u64>()
    });
    let found = backend.search(&menger(), Search::default(), usize::MAX).unwrap();
    let plan = &found.best().plan;
    assert_eq!((plan.scheduler, plan.lanes, plan.matching), wanted);
}

#[test]
fn neither_slow_spells_nor_an_early_lucky_run_decide() {
    let graph = menger();
    let mut backend = Simulated::new(|plan, run| match plan.schedule.roots().count() {
        _ if run == 1 => 1000,
        6 => 10_000 * (1 + run / 50 % 2),
        _ => 11_000 * (1 + run / 50 % 2),
    });
    let found = backend.search(&graph, Search::default(), usize::MAX).unwrap();
    assert_eq!(
        (found.best().plan.schedule.roots().count(), found.best().time.as_millis()),
        (6, 10)
    );
}

#[test]
fn the_budget_holds_when_runs_or_compiles_are_slow() {
    let graph = sequence(30);
    for (run, slow_compiles) in
        [(10_000, false), (2_900_000, false), (20_000_000, false), (1000, true)]
    {
        let mut backend = Simulated::new(move |_, _| run);
        if slow_compiles {
            backend.compile = |plan| Some(2_000_000 * plan.schedule.roots().count() as u64);
        }
        backend.search(&graph, by(Method::Random), usize::MAX).unwrap();
        assert!(backend.now() <= Duration::from_secs(30), "{run}: {:?}", backend.now());
    }
}

#[test]
fn a_search_that_is_stopped_keeps_its_best() {
    let graph = menger();
    let mut backend = Simulated::favouring(&graph, &Strategy::PerRule.schedule(&graph));
    let found = backend.search(&graph, by(Method::Random), 6).unwrap();
    assert_eq!((found.trials.len(), found.best().time.as_millis()), (6, 10));
}

#[test]
fn a_plan_that_does_not_compile_is_skipped_and_a_wrong_scene_is_an_error() {
    let graph = menger();
    let mut backend = Simulated::new(|_, _| 5000);
    backend.compile = |plan| (plan.schedule.roots().count() < 9).then_some(1);
    let found = backend.search(&graph, Search::default(), usize::MAX).unwrap();
    assert_eq!((found.refused, found.time_of(Strategy::PerOperator)), (1, None));

    let mut backend = Simulated::new(|_, _| 5000);
    backend.is_faulty = |plan| plan.schedule.roots().count() == 7;
    let error = backend.search(&graph, Search::default(), usize::MAX).unwrap_err();
    assert!(error.message.contains("gave another scene"), "{error}");
}
