//! The auto-tuner (Boechat et al., section 5.2): finds the fastest plan by running candidates.
//!
//! It first races the strategies, then the backend's settings, then heats of schedules that a
//! [`Method`] proposes, then the settings again. The last part of the budget goes to a final of the
//! leaders and the strategies, whose times alone decide: the fastest of many noisy times is mostly a
//! lucky one.

mod propose;
mod race;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::backend::{Backend, Choices, Plan};
use crate::diagnostic::Diagnostic;
use crate::graph::Graph;
use crate::input::Input;
use crate::scene::Digest;
use crate::schedule::{Heuristics, Schedule, Strategy, Usage};
use propose::Annealer;
use race::Track;

/// A graph with at most this many schedules is small.
const FEW_SCHEDULES: usize = 64;
/// The new candidates of one heat.
const HEAT: usize = 4;
/// The finalists, beside the leader and the strategies.
const RUNNERS_UP: usize = 2;
/// The share of the budget that has passed when the proposals end, and when the final starts.
const PROPOSALS_END: f64 = 0.6;
const FINAL_STARTS: f64 = 0.7;
/// After this many heats in a row with nothing new, nothing new is left, or none that fits the budget.
const IDLE_HEATS: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    Exhaustive,
    Random,
    Annealing,
}

#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// `None` is exhaustive on a small graph, and annealing on any other.
    pub method: Option<Method>,
    /// They narrow every method.
    pub heuristics: Heuristics,
    /// Nothing is begun that is expected to end later, except the first run.
    pub budget: Duration,
    pub seed: u64,
}

impl Default for Search {
    fn default() -> Self {
        let heuristics = Heuristics { sequence_fusion: Usage::Applied, ..Heuristics::NONE };
        Self { method: None, heuristics, budget: Duration::from_secs(30), seed: 0 }
    }
}

/// A plan that has run, and has given the right scene.
#[derive(Clone, Debug)]
pub struct Trial {
    pub plan: Plan,
    /// Its shortest run; for a finalist, that of the final.
    pub time: Duration,
}

/// What a search has found so far.
#[derive(Clone, Debug)]
pub struct Findings {
    pub method: Method,
    pub trials: Vec<Trial>,
    /// The strategies that there was time for, each with its place in `trials`.
    pub strategies: Vec<(Strategy, usize)>,
    /// Plans that the backend could not compile or run.
    pub refused: usize,
    /// Whether an exhaustive search has met every schedule.
    pub is_complete: bool,
    pub digest: Digest,
    pub terminals: u64,
    pub elapsed: Duration,
    leader: usize,
}

impl Findings {
    pub fn best(&self) -> &Trial {
        &self.trials[self.leader]
    }

    pub fn time_of(&self, strategy: Strategy) -> Option<Duration> {
        let found = self.strategies.iter().find(|&&(own, _)| own == strategy);
        found.map(|&(_, trial)| self.trials[trial].time)
    }
}

/// What to tune.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub graph: &'a Arc<Graph>,
    pub input: &'a Input,
    /// Its schedule is ignored. Of its scheduler, lanes and matching, those that are `None` are searched.
    pub plan: &'a Plan,
}

/// Is told the findings after each turn, and may end the search.
pub type Watcher<'a> = &'a mut dyn FnMut(&Findings) -> ControlFlow<()>;

impl Search {
    /// Leaves the backend with some candidate compiled.
    pub fn run(
        &self,
        backend: &mut dyn Backend,
        job: Job,
        watcher: Watcher,
    ) -> Result<Findings, Diagnostic> {
        let started = Instant::now();
        self.run_by_clock(backend, job, watcher, &|| started.elapsed())
    }

    /// As [`run`](Self::run), with a clock that starts at zero.
    pub fn run_by_clock(
        &self,
        backend: &mut dyn Backend,
        job: Job,
        watcher: Watcher,
        clock: &dyn Fn() -> Duration,
    ) -> Result<Findings, Diagnostic> {
        let graph = &**job.graph;
        let choices = backend.choices();
        let method = self.method.unwrap_or_else(|| {
            match Schedule::all(graph, self.heuristics).nth(FEW_SCHEDULES) {
                None => Method::Exhaustive,
                Some(_) => Method::Annealing,
            }
        });
        // 1. Race the strategies with the default settings, so that even a short budget gives a usable plan.
        let usual = choices.fill(job.plan);
        let strategies =
            [Strategy::Auto, Strategy::Fused, Strategy::PerRule, Strategy::PerOperator].map(|it| {
                (it, Plan { schedule: it.schedule_for(graph, choices.processor), ..usual.clone() })
            });
        let mut track = Track::new(backend, job, method, &strategies, watcher, clock);
        track.heat(strategies.iter().map(|(_, plan)| plan.clone()).collect(), self.budget)?;

        // 2. Tune the settings, then the schedule under those, then the settings again for the schedule that won.
        let proposals_end = self.budget.mul_f64(PROPOSALS_END);
        try_settings(&mut track, job.plan, &choices, proposals_end / 2)?;
        self.propose(&mut track, graph, proposals_end)?;
        try_settings(&mut track, job.plan, &choices, self.budget.mul_f64(FINAL_STARTS))?;

        // 3. Time the best trials and the strategies afresh. The leader enters every race, so it is left out here.
        let Findings { trials, strategies, .. } = &track.findings;
        let mut ranking: Vec<usize> = (0..trials.len()).collect();
        ranking.retain(|&trial| trial != track.findings.leader);
        ranking.sort_by_key(|&trial| trials[trial].time);
        let finalists = strategies.iter().map(|&(_, trial)| trial);
        let finalists = finalists.chain(ranking.into_iter().take(RUNNERS_UP));
        track.decide(finalists.map(|trial| trials[trial].plan.clone()).collect(), self.budget)?;
        Ok(track.findings)
    }

    /// Races the method's schedules, each with the leader's settings.
    fn propose(&self, track: &mut Track, graph: &Graph, end: Duration) -> Result<(), Diagnostic> {
        let settings = track.findings.best().plan.clone();
        let plan = |schedule| Plan { schedule, ..settings.clone() };
        let mut all = Schedule::all(graph, self.heuristics).peekable();
        let mut random = (0..).map(|index: u64| {
            Schedule::random(graph, self.heuristics, self.seed.rotate_left(32) ^ index)
        });
        let mut annealer = Annealer::new(graph, self, settings.schedule.clone());
        let mut idle = 0;
        while !track.is_over(end) && idle < IDLE_HEATS {
            let known = track.findings.trials.len();
            let is_new = |plan: &Plan| !track.has_met(plan);
            match track.findings.method {
                Method::Exhaustive if all.peek().is_none() => break,
                Method::Exhaustive => {
                    let plans = all.by_ref().map(plan).filter(is_new).take(HEAT).collect();
                    track.heat(plans, end)?;
                }
                Method::Random => {
                    let plans = random.by_ref().take(HEAT).map(plan).filter(is_new).collect();
                    track.heat(plans, end)?;
                }
                Method::Annealing => {
                    let cooled = track.findings.elapsed.div_duration_f64(end).min(1.0);
                    let neighbours = (0..HEAT).map(|_| plan(annealer.neighbour(cooled, idle)));
                    let mut plans: Vec<Plan> = neighbours.filter(is_new).collect();
                    if !plans.is_empty() {
                        // The current schedule runs again, so that it is compared under the same load.
                        plans.insert(0, plan(annealer.current.clone()));
                    }
                    let times = track.heat(plans.clone(), end)?;
                    annealer.step(plans.into_iter().map(|plan| plan.schedule).zip(times), cooled);
                }
            }
            idle = if track.findings.trials.len() == known { idle + 1 } else { 0 };
        }
        track.findings.is_complete = track.findings.method == Method::Exhaustive
            && Schedule::all(graph, self.heuristics).all(|schedule| track.has_met(&plan(schedule)));
        Ok(())
    }
}

/// Varies the leader's settings that `given` leaves open, one after another.
fn try_settings(
    track: &mut Track,
    given: &Plan,
    choices: &Choices,
    end: Duration,
) -> Result<(), Diagnostic> {
    fn vary<T: Copy>(
        track: &mut Track,
        (given, all): (Option<T>, &[T]),
        set: fn(&mut Plan, Option<T>),
        end: Duration,
    ) -> Result<(), Diagnostic> {
        let with = |&value: &T| {
            let mut plan = track.findings.best().plan.clone();
            set(&mut plan, given.or(Some(value)));
            plan
        };
        let plans = all.iter().map(with).filter(|plan| !track.has_met(plan)).collect();
        track.heat(plans, end).map(drop)
    }
    vary(track, (given.lanes, &choices.lanes), |plan, to| plan.lanes = to, end)?;
    vary(track, (given.scheduler, &choices.schedulers), |plan, to| plan.scheduler = to, end)?;
    vary(track, (given.matching, &choices.matching), |plan, to| plan.matching = to, end)
}
