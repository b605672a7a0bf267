//! The auto-tuner's targets: its choice against the strategies, in a race of their own after the search.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use graftal_bench::Case;
use graftal_core::backend::{Backend, Plan, Rules};
use graftal_core::input::Input;
use graftal_core::schedule::Strategy;
use graftal_core::search::{Job, Search};
use graftal_cpu_rayon::Vector;

use crate::report::{self, Target};

/// Smaller scenes are over too soon to tell schedules apart.
const LEAST_TERMINALS: u64 = 100_000;

struct Setup {
    /// For each scene's search. The race afterwards takes half as long, and at least three rounds.
    budget: Duration,
    rules: Rules,
    /// Lots are dropped until about this many terminals are left.
    most_terminals: u64,
}

/// `BACKEND SECONDS [interpreted] [few-lots] [GRAMMAR...]`
pub fn run(arguments: &[String]) -> Result<(), String> {
    let [backend, seconds, rest @ ..] = arguments else {
        return Err("tuning needs a backend and a budget in seconds".into());
    };
    let budget = seconds.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let budget = budget.ok_or_else(|| format!("`{seconds}` is no number of seconds"))?;
    let mut setup = Setup { budget, rules: Rules::Compiled, most_terminals: u64::MAX };
    let mut names = Vec::new();
    for word in rest {
        match word.as_str() {
            "interpreted" => setup.rules = Rules::Interpreted,
            "few-lots" => setup.most_terminals = LEAST_TERMINALS / 5,
            name => names.push(Case::load(name)),
        }
    }
    let cases = if names.is_empty() { Case::all() } else { names };
    match backend.as_str() {
        "cpu" => report(&mut Vector::new(0), &setup, cases),
        #[cfg(feature = "gpu")]
        "wgpu" => {
            let device = graftal_gpu_wgpu::open(graftal_gpu_wgpu::Adapters::Any);
            let device = device.map_err(|error| error.message)?;
            report(&mut graftal_gpu_wgpu::Wgpu::new(device, 0), &setup, cases)
        }
        other => Err(format!("this build cannot tune on `{other}`")),
    }
}

/// The case as it is to be tuned, if its whole scene is large enough.
fn sized(case: Case, setup: &Setup) -> Option<Case> {
    let terminals = case.run(&mut Vector::new(0), &case.plan(Strategy::Auto)).terminals;
    let step = terminals.div_ceil(setup.most_terminals).max(1) as usize;
    let shapes: Vec<_> = case.input.shapes.iter().step_by(step).cloned().collect();
    (terminals > LEAST_TERMINALS).then(|| Case { input: Input::new(shapes), ..case })
}

/// Each plan's shortest time. One backend serves all in turn, and equal plans share a time.
fn race(backend: &mut dyn Backend, case: &Case, plans: &[Plan], budget: Duration) -> Vec<f64> {
    let first = |plan: &Plan| plans.iter().take_while(|other| *other != plan).count();
    let start = Instant::now();
    let mut best = vec![f64::INFINITY; plans.len()];
    for _ in (0..).take_while(|&round| round < 3 || start.elapsed() < budget) {
        for (index, plan) in plans.iter().enumerate().filter(|&(index, plan)| first(plan) == index)
        {
            let terminals = case.run(backend, plan).terminals;
            let start = Instant::now();
            assert_eq!(backend.generate(&case.input).map(|made| made.terminals), Ok(terminals));
            best[index] = best[index].min(start.elapsed().as_secs_f64());
        }
    }
    plans.iter().map(|plan| best[first(plan)]).collect()
}

fn report(backend: &mut dyn Backend, setup: &Setup, cases: Vec<Case>) -> Result<(), String> {
    let choices = backend.choices();
    let mut ratios = Vec::new();
    println!(
        "| scene | terminals | candidates | tuned, ms | per-operator | per-rule | fused | auto |"
    );
    println!("|{}", "---|".repeat(8));
    for case in cases.into_iter().filter_map(|case| sized(case, setup)) {
        let open = Plan { rules: setup.rules, ..case.plan(Strategy::Fused) };
        let job = Job { graph: &case.graph, input: &case.input, plan: &open };
        let search = Search { budget: setup.budget, ..Search::default() };
        let found = search.run(backend, job, &mut |_| ControlFlow::Continue(()));
        let found = found.map_err(|error| format!("{}: {error}", case.name))?;
        let untuned = |strategy: Strategy| Plan {
            schedule: strategy.schedule_for(&case.graph, choices.processor),
            ..choices.fill(&open)
        };
        let mut plans = vec![found.best().plan.clone()];
        plans.extend(Strategy::FIXED.into_iter().chain([Strategy::Auto]).map(untuned));
        let seconds = race(backend, &case, &plans, setup.budget / 2);
        let gains: Vec<f64> = seconds[1..].iter().map(|other| other / seconds[0]).collect();
        let cells: Vec<String> = gains.iter().map(|gain| format!("{gain:.2}")).collect();
        let name = &case.name;
        let terminals = found.terminals;
        let tried = found.trials.len();
        println!(
            "| `{name}` | {terminals} | {tried} | {:.2} | {} |",
            seconds[0] * 1e3,
            cells.join(" | ")
        );
        ratios.push((case.name, gains));
    }
    let mean = |column: usize| {
        let logarithms: f64 = ratios.iter().map(|(_, gains)| gains[column].ln()).sum();
        (logarithms / ratios.len() as f64).exp()
    };
    let losses = ratios
        .iter()
        .flat_map(|(name, gains)| gains[..3].iter().map(move |gain| (name, gain.recip())));
    let (name, loss) = losses
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .ok_or_else(|| format!("no scene has over {LEAST_TERMINALS} terminals"))?;
    let means = [0, 1, 2, 3].map(|column| format!("{:.2}", mean(column)));
    println!("| geometric mean | | | | {} |\n", means.join(" | "));
    report::header(&backend.device());
    let measure = "tuned over the best fixed strategy, at worst";
    report::row(measure, loss, Target::AtMost(1.05), &format!("`{name}`"));
    let scenes = format!("{} scenes", ratios.len());
    report::row("`auto` over tuned, geometric mean", mean(3), Target::AtMost(1.2), &scenes);
    Ok(())
}
