//! Finding the fastest schedule by measuring.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Duration;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Operator;
use graftal_core::input::Input;
use graftal_core::schedule::Usage;
use graftal_core::search::{self, Findings, Job, Method, Trial};

use crate::engine::{Engine, Work};
use crate::{Backend, Digest, Grammar, Schedule, TunedSchedule};

/// How candidates are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Search {
    /// Exhaustive on a graph with at most 64 schedules, and annealing on any other.
    #[default]
    Auto,
    /// Every schedule, as far as the budget goes.
    Exhaustive,
    /// A coin is tossed for each operator.
    Random,
    /// Simulated annealing, from the best of the untuned schedules.
    Annealing,
}

impl Search {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Auto, Self::Exhaustive, Self::Random, Self::Annealing];

    /// The name that `--search` takes.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Exhaustive => "exhaustive",
            Self::Random => "random",
            Self::Annealing => "annealing",
        }
    }

    fn to_core(self) -> Option<Method> {
        match self {
            Self::Auto => None,
            Self::Exhaustive => Some(Method::Exhaustive),
            Self::Random => Some(Method::Random),
            Self::Annealing => Some(Method::Annealing),
        }
    }
}

/// A rule of thumb that narrows a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Heuristic {
    /// No queue after an operator that makes exactly one shape.
    SequenceFusion,
    /// A queue at each branch of a condition or a random choice.
    DivergenceAvoidance,
    /// No queue after a fixed number of shapes, until a group has five operators.
    GroupSize,
}

impl Heuristic {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::SequenceFusion, Self::DivergenceAvoidance, Self::GroupSize];

    /// The name that `--heuristics` takes.
    pub fn name(&self) -> &'static str {
        match self {
            Self::SequenceFusion => "sequence-fusion",
            Self::DivergenceAvoidance => "divergence-avoidance",
            Self::GroupSize => "group-size",
        }
    }
}

/// How [`Generator::tune`](crate::Generator::tune) searches.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Schedule, Search, Shapes, Tuner, Tuning};
/// # use std::{ops::ControlFlow, time::Duration};
/// # if cfg!(not(feature = "cpu")) { return Ok(()) }
/// # let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let tuner = Tuner::new().budget(Duration::from_secs(10)).search(Search::Random);
/// let until_five = |found: &Tuning| match found.candidate_count() {
///     ..5 => ControlFlow::Continue(()),
///     _ => ControlFlow::Break(()),
/// };
/// let mut generator = Generator::new(&grammar)?;
/// let tuning = generator.tune(&lots, &Options::new(), &tuner, until_five)?;
///
/// let scene = generator.generate(&lots, &Options::new())?;
/// assert_eq!(scene.report().schedule(), Some(&Schedule::Tuned(tuning.schedule())));
/// assert_eq!(scene.digest(), tuning.digest());
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Tuner(search::Search);

impl Tuner {
    /// For 30 seconds, with sequence fusion as the only heuristic.
    pub fn new() -> Self {
        Self::default()
    }

    /// Nothing is begun that is expected to end later, except the first run. What has begun is finished.
    pub fn budget(self, budget: Duration) -> Self {
        Self(search::Search { budget, ..self.0 })
    }

    /// How candidates are found.
    pub fn search(self, search: Search) -> Self {
        Self(search::Search { method: search.to_core(), ..self.0 })
    }

    /// Switches one heuristic on or off.
    pub fn heuristic(mut self, heuristic: Heuristic, on: bool) -> Self {
        let all = &mut self.0.heuristics;
        *match heuristic {
            Heuristic::SequenceFusion => &mut all.sequence_fusion,
            Heuristic::DivergenceAvoidance => &mut all.divergence_avoidance,
            Heuristic::GroupSize => &mut all.group_size,
        } = if on { Usage::Applied } else { Usage::Off };
        self
    }

    pub(crate) fn run(
        &self,
        (grammar, work, input): (&Grammar, &Work, &Input),
        engine: &mut Engine,
        watch: &mut dyn FnMut(&Tuning) -> ControlFlow<()>,
    ) -> Result<Tuning, Diagnostic> {
        let backend = engine.lend();
        let name = backend.name();
        let device = backend.device();
        if backend.choices().schedulers.is_empty() {
            return Err(Diagnostic::error(format!("the {name} backend has no schedules to tune"))
                .hint("choose `cpu`, `wgpu` or `cuda`"));
        }
        if work.graph.nodes().iter().all(|node| matches!(node.operator, Operator::Strings(_))) {
            return Err(Diagnostic::error("an L-system has no schedules to tune")
                .hint("compare `--backend`s with `graftal run --repeat 5`"));
        }
        let tuning = |found: &Findings| Tuning {
            grammar: grammar.clone(),
            backend: name,
            device: device.clone(),
            method: found.method,
            best: found.best().clone(),
            untuned: Schedule::ALL
                .iter()
                .filter_map(|it| Some((it, found.time_of(it.strategy())?)))
                .collect(),
            candidates: found.trials.len(),
            is_complete: found.is_complete,
            digest: Digest(found.digest),
            terminals: found.terminals,
        };
        let plan = &graftal_core::backend::Plan { initial: input.kinds(), ..work.plan.clone() };
        let job = Job { graph: &work.graph, input, plan };
        Ok(tuning(&self.0.run(backend, job, &mut |found| watch(&tuning(found)))?))
    }
}

/// What a search has found, so far or in the end.
#[derive(Clone)]
pub struct Tuning {
    grammar: Grammar,
    backend: &'static str,
    device: String,
    method: Method,
    best: Trial,
    untuned: Vec<(&'static Schedule, Duration)>,
    candidates: usize,
    is_complete: bool,
    digest: Digest,
    terminals: u64,
}

impl Tuning {
    /// The fastest candidate.
    pub fn schedule(&self) -> TunedSchedule {
        TunedSchedule::new(&self.grammar, &self.best.plan, self.backend, &self.device)
    }

    /// Its shortest run.
    pub fn duration(&self) -> Duration {
        self.best.time
    }

    /// The shortest run with one of [`Schedule::ALL`], unless there was no time to try it.
    pub fn duration_of(&self, schedule: &Schedule) -> Option<Duration> {
        self.untuned.iter().find(|(own, _)| *own == schedule).map(|&(_, time)| time)
    }

    /// How many candidates have run.
    pub fn candidate_count(&self) -> usize {
        self.candidates
    }

    /// Whether every schedule that the heuristics allow has run, as only an exhaustive search sees to.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// The search that really ran.
    pub fn search(&self) -> Search {
        let ran = Search::ALL.iter().find(|search| search.to_core() == Some(self.method));
        ran.copied().unwrap_or_default()
    }

    /// The backend that really ran, so never [`Auto`](Backend::Auto).
    pub fn backend(&self) -> Backend {
        Backend::named(self.backend)
    }

    /// Its hardware, in words.
    pub fn device(&self) -> &str {
        &self.device
    }

    /// The digest of the scene, which every candidate has given.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// The number of terminals in that scene.
    pub fn terminal_count(&self) -> u64 {
        self.terminals
    }
}

impl fmt::Debug for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tuning")
            .field("duration", &self.duration())
            .field("candidates", &self.candidates)
            .finish_non_exhaustive()
    }
}
