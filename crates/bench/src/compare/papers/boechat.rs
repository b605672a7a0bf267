//! Boechat et al. 2016, Table 2: the three fixed strategies against the four searches.

use std::ops::ControlFlow;
use std::time::Duration;

use graftal_core::backend::Plan;
use graftal_core::schedule::{Heuristics, Strategy};
use graftal_core::search::{Job, Method, Search};

use super::TOO_MANY_SHADERS;
use crate::Case;
use crate::compare::contest::Contender;
use crate::compare::machine::{ALL_CORES, Form};
use crate::compare::statistics::geometric_mean;
use crate::compare::table::{Against, Cell};
use crate::compare::{Bench, Result, Table};

/// In quick mode a GPU, which must compile each candidate, gets the first two.
const SCENES: [&str; 12] = [
    "houses",
    "menger",
    "overview",
    "tree-12-2",
    "tree-4-3",
    "tree-8-3",
    "mc-spaceship",
    "skyscrapers",
    "mc-skyscrapers",
    "suburban-house",
    "balcony",
    "commercial",
];

/// The paper's SGL, RW and DGN.
const FIXED: [Strategy; 3] = [Strategy::Fused, Strategy::PerOperator, Strategy::PerRule];

/// With whether groups are matched.
const SEARCHES: [(&str, Heuristics, bool); 4] = [
    ("random", Heuristics::NONE, false),
    ("random, matched", Heuristics::NONE, true),
    ("heuristic", Heuristics::ALL, false),
    ("heuristic, matched", Heuristics::ALL, true),
];

/// The strategies and each search's winner, and how many plans the searches tried in all.
fn contenders(
    bench: &mut Bench,
    case: &Case,
    runner: usize,
    budget: Duration,
) -> Result<(Vec<Contender>, u64)> {
    let backend = &mut bench.runners[runner].backend;
    backend.set_form(Form::Terminals);
    // The paper searches schedules alone.
    let choices = backend.choices();
    let scheduler = choices.schedulers.first().copied();
    let lanes = choices.lanes.first().copied();
    let plan = |strategy| Plan { scheduler, lanes, ..case.plan(strategy) };
    let mut all =
        Vec::from(FIXED.map(|strategy| Contender::new(strategy.name(), runner, plan(strategy))));
    let mut tried = 0;
    for (name, heuristics, matching) in SEARCHES {
        let search =
            Search { method: Some(Method::Random), heuristics, budget, ..Search::default() };
        let plan = Plan { matching: Some(matching), ..plan(Strategy::Fused) };
        let job = Job { graph: &case.graph, input: &case.input, plan: &plan };
        let findings = search.run(&mut **backend, job, &mut |_| ControlFlow::Continue(()))?;
        tried += findings.trials.len() as u64;
        all.push(Contender::new(name, runner, findings.best().plan.clone()));
    }
    Ok((all, tried))
}

fn table(bench: &mut Bench, runner: usize) -> Result<Table> {
    let (scenes, budget) = match (bench.quick, runner == ALL_CORES) {
        (true, true) => (&SCENES[..], 0.3),
        (true, false) => (&SCENES[..2], 2.0),
        (false, _) => (&SCENES[..], 30.0),
    };
    let mut table = bench.table("boechat", "Boechat, Table 2", &[runner]);
    if bench.is_scaled(runner) {
        return Ok(Table { note: TOO_MANY_SHADERS.into(), ..table });
    }
    table.add_columns(["scene", "edges", "axioms", "terminals", "plans tried"]);
    let series = table
        .add_columns(FIXED.map(Strategy::name).into_iter().chain(SEARCHES.map(|(name, ..)| name)));
    table.chart_times(Against::Rows(vec![0]), series);
    let mut times = Vec::new();
    for name in scenes {
        let case = bench.scene(name, runner)?;
        let (contenders, tried) =
            contenders(bench, &case, runner, Duration::from_secs_f64(budget))?;
        let standings = bench.contest(&case, &contenders)?;
        let sizes = [
            case.graph.edges().count() as u64,
            case.input.shapes.len() as u64,
            standings.terminals,
            tried,
        ];
        let scene = [Cell::from(*name)].into_iter().chain(sizes.map(Cell::Count));
        table.add_row(scene, standings.seconds().map(Cell::milliseconds));
        times.push(Vec::from_iter(standings.seconds()));
    }
    // The best of four noisy times would flatter the searches, so their mean counts.
    let gain = |index: usize| {
        let searched = |row: &Vec<f64>| geometric_mean(row[FIXED.len()..].iter().copied());
        let gain = geometric_mean(times.iter().map(|row| row[index] / searched(row)));
        format!("{gain:.2} times as fast as {}", FIXED[index].name())
    };
    table.note = format!(
        "Milliseconds. Each search had {budget} s, and also tries the strategies; its winner was then timed \
         afresh. By geometric mean the winners are {}.",
        [0, 1, 2].map(gain).join(", ")
    );
    Ok(table)
}

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    bench.processors().map(|runner| table(bench, runner)).collect()
}
