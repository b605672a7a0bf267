//! Timing plans against each other on a noisy machine.
//!
//! The entrants of a race take turns, so that a slow spell hits all alike, and the leader is always
//! among them. Noise only ever adds time, so an entrant's shortest run counts. A backend holds one plan
//! at a time: a turn compiles, and then runs at least twice, since the first run is cold.

use std::ops::ControlFlow;
use std::time::Duration;

use super::{Findings, Job, Method, Trial};
use crate::backend::{Backend, Plan};
use crate::diagnostic::Diagnostic;
use crate::scene::Digest;
use crate::schedule::Strategy;

/// After each round of a heat but the last, whoever takes this many times as long as its fastest drops out.
const HEAT_CUTS: [f64; 3] = [1.15, 1.05, f64::INFINITY];
/// The same for the final, which lasts while the budget does.
const FINAL_CUTS: [f64; 24] = {
    let mut cuts = [1.2; 24];
    (cuts[0], cuts[1]) = (f64::INFINITY, 1.5);
    cuts
};
/// A turn of short runs goes on until they add up to this, or are this many.
const LEAST_TURN: Duration = Duration::from_millis(4);
const MOST_RUNS: u32 = 32;

/// What a trial's turns took.
#[derive(Clone, Copy)]
struct Expense {
    /// Of the first: compiling, and what the cold run took longer, since a device may compile then.
    start: Duration,
    /// The rest of the first.
    rest: Duration,
    /// A later one.
    turn: Duration,
}

pub(super) struct Track<'a> {
    backend: &'a mut dyn Backend,
    job: Job<'a>,
    strategies: &'a [(Strategy, Plan)],
    watcher: &'a mut dyn FnMut(&Findings) -> ControlFlow<()>,
    clock: &'a dyn Fn() -> Duration,
    /// By trial.
    expenses: Vec<Expense>,
    refused: Vec<Plan>,
    is_stopped: bool,
    pub findings: Findings,
}

impl<'a> Track<'a> {
    pub fn new(
        backend: &'a mut dyn Backend,
        job: Job<'a>,
        method: Method,
        strategies: &'a [(Strategy, Plan)],
        watcher: &'a mut dyn FnMut(&Findings) -> ControlFlow<()>,
        clock: &'a dyn Fn() -> Duration,
    ) -> Self {
        let findings = Findings {
            method,
            trials: Vec::new(),
            strategies: Vec::new(),
            refused: 0,
            is_complete: false,
            digest: Digest(0),
            terminals: 0,
            elapsed: Duration::ZERO,
            leader: 0,
        };
        let (expenses, refused, is_stopped) = Default::default();
        Self { backend, job, strategies, watcher, clock, expenses, refused, is_stopped, findings }
    }

    pub fn is_over(&self, end: Duration) -> bool {
        self.is_stopped || (self.clock)() >= end
    }

    pub fn has_met(&self, plan: &Plan) -> bool {
        self.trial_of(plan).is_some() || self.refused.contains(plan)
    }

    fn trial_of(&self, plan: &Plan) -> Option<usize> {
        self.findings.trials.iter().position(|trial| trial.plan == *plan)
    }

    /// Each plan's time, unless it was refused or did not fit before `end`.
    pub fn heat(
        &mut self,
        plans: Vec<Plan>,
        end: Duration,
    ) -> Result<Vec<Option<Duration>>, Diagnostic> {
        self.race(plans, &HEAT_CUTS, false, end)
    }

    /// The final, in which earlier times are forgotten.
    pub fn decide(&mut self, plans: Vec<Plan>, end: Duration) -> Result<(), Diagnostic> {
        self.race(plans, &FINAL_CUTS, true, end).map(drop)
    }

    fn race(
        &mut self,
        plans: Vec<Plan>,
        cuts: &[f64],
        forgets: bool,
        end: Duration,
    ) -> Result<Vec<Option<Duration>>, Diagnostic> {
        // 1. Enter the leader first, and each plan once. If no challenger fits the time left, nothing runs.
        let leader = self.findings.trials.get(self.findings.leader).map(|trial| trial.plan.clone());
        let has_leader = leader.is_some();
        let mut entrants: Vec<(Plan, Option<Duration>)> = Vec::new();
        for plan in leader.into_iter().chain(plans.iter().cloned()) {
            if entrants.iter().all(|(entered, _)| *entered != plan) {
                entrants.push((plan, None));
            }
        }
        let mut running: Vec<usize> = (0..entrants.len()).collect();
        if has_leader && !entrants[1..].iter().any(|(plan, _)| self.fits(plan, end)) {
            running.clear();
        }
        // 2. In each round, every entrant that is still running takes a turn, and may take the lead.
        for &cut in cuts {
            for &entrant in &running {
                let Some((trial, time)) = self.turn(&entrants[entrant].0, end)? else {
                    if has_leader && entrants[0].1.is_none() {
                        // Without the leader's time, the others' would say nothing.
                        return Ok(vec![None; plans.len()]);
                    }
                    continue;
                };
                let time = entrants[entrant].1.map_or(time, |earlier| earlier.min(time));
                entrants[entrant].1 = Some(time);
                let kept = &mut self.findings.trials[trial].time;
                *kept = if forgets { time } else { time.min(*kept) };
                let is_fastest =
                    entrants.iter().all(|(_, other)| other.is_none_or(|it| time <= it));
                if is_fastest && (forgets || self.is_near_the_record(trial)) {
                    self.findings.leader = trial;
                }
                self.findings.elapsed = (self.clock)();
                self.is_stopped |= (self.watcher)(&self.findings).is_break();
            }
            // 3. Drop those too far behind, so that the time goes to the close contests.
            let fastest = entrants.iter().filter_map(|(_, time)| *time).min().unwrap_or_default();
            let keeps_up = |time: Duration| time.div_duration_f64(fastest) <= cut;
            running.retain(|&entrant| entrants[entrant].1.is_some_and(keeps_up));
            if running.len() < 2 {
                break;
            }
        }
        let time_of = |plan| entrants.iter().find(|(entered, _)| entered == plan)?.1;
        Ok(plans.iter().map(time_of).collect())
    }

    /// Whether a trial is close to the best time ever seen, and no slower than any strategy. A heat's winner leads
    /// only then, since any plan can win while the machine is busy, and the search may end at any turn.
    fn is_near_the_record(&self, trial: usize) -> bool {
        let Findings { trials, strategies, .. } = &self.findings;
        let time = trials[trial].time;
        trials.iter().all(|other| time <= other.time.mul_f64(HEAT_CUTS[0]))
            && strategies.iter().all(|&(_, other)| time <= trials[other].time)
    }

    /// Whether a turn is expected to be over by `end`. A new plan's start is taken to grow with its groups.
    fn fits(&self, plan: &Plan, end: Duration) -> bool {
        let groups = |plan: &Plan| plan.schedule.roots().count() as f64;
        let like = |(trial, expense): (&Trial, &Expense)| {
            expense.rest + expense.start.mul_f64((groups(plan) / groups(&trial.plan)).max(1.0))
        };
        let expected = match self.trial_of(plan) {
            Some(trial) => self.expenses[trial].turn,
            None if self.expenses.is_empty() => return true,
            None => {
                // The median of the guesses from the last five trials, so that one outlier does not decide.
                let latest = self.findings.trials.iter().zip(&self.expenses).rev().take(5);
                let mut guesses: Vec<Duration> = latest.map(like).collect();
                guesses.sort();
                guesses[(guesses.len() - 1) / 2]
            }
        };
        !self.is_over(end.saturating_sub(expected)) && !self.refused.contains(plan)
    }

    /// The plan's trial and its shortest run, unless it gets no turn.
    fn turn(
        &mut self,
        plan: &Plan,
        end: Duration,
    ) -> Result<Option<(usize, Duration)>, Diagnostic> {
        if !self.fits(plan, end) {
            return Ok(None);
        }
        let known = self.trial_of(plan);
        let began = (self.clock)();
        // 1. Compile, and run once.
        let cold = match self.backend.compile(self.job.graph, plan).and_then(|()| self.time_run()) {
            Ok(cold) => cold,
            // Such as a plan with too many queues for the device. The first one's error is the job's.
            Err(_) if known.is_none() && !self.expenses.is_empty() => {
                self.refused.push(plan.clone());
                self.findings.refused += 1;
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        // 2. Run again until the turn is long enough to trust, as far as the budget allows.
        let warmed = (self.clock)();
        let mut shortest = cold;
        let mut runs = 0;
        // A cold run may have compiled shaders, so the leader's is the better guess at the next.
        let leader = self.findings.trials.get(self.findings.leader);
        let next = leader.map_or(cold, |leader| leader.time.min(cold));
        while runs < MOST_RUNS
            && (self.clock)() - warmed < LEAST_TURN
            && !self.is_over(end.saturating_sub(next))
        {
            shortest = shortest.min(self.time_run()?);
            runs += 1;
        }
        let turn = (self.clock)() - began;
        if let Some(trial) = known {
            self.expenses[trial].turn = turn;
            return Ok(Some((trial, shortest)));
        }
        // 3. A new plan must give the right scene. Its costs are kept, for `fits` to predict later turns.
        self.check_scene(plan)?;
        let trial = self.expenses.len();
        let start = (warmed - began).saturating_sub(shortest);
        let rest = (self.clock)() - began - start;
        let turn = turn.saturating_sub(cold - shortest);
        self.expenses.push(Expense { start, rest, turn });
        self.findings.trials.push(Trial { plan: plan.clone(), time: shortest });
        let names = self.strategies.iter().filter(|(_, own)| own == plan);
        self.findings.strategies.extend(names.map(|&(strategy, _)| (strategy, trial)));
        Ok(Some((trial, shortest)))
    }

    fn time_run(&mut self) -> Result<Duration, Diagnostic> {
        let began = (self.clock)();
        self.findings.terminals = self.backend.generate(self.job.input)?.terminals;
        // Times are divided by each other.
        Ok(((self.clock)() - began).max(Duration::from_nanos(1)))
    }

    /// The last run's scene must be that of the first plan.
    fn check_scene(&mut self, plan: &Plan) -> Result<(), Diagnostic> {
        let scene = self.backend.take_scene()?;
        let digest = scene.digest();
        self.backend.recycle(scene);
        if self.expenses.is_empty() {
            self.findings.digest = digest;
        }
        if digest == self.findings.digest {
            return Ok(());
        }
        let roots: Vec<u32> = plan.schedule.roots().map(|root| root.0).collect();
        Err(Diagnostic::error(format!(
            "the {} backend gave another scene, {digest} for {}, with groups at the nodes {roots:?}",
            self.backend.name(),
            self.findings.digest,
        ))
        .hint("this is a fault in Graftal or in the device's driver; please report it with the grammar"))
    }
}
