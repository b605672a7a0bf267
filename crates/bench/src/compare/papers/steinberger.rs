//! Steinberger et al. 2014, Table 2: from one thread to the full megakernel.

use graftal_core::backend::{Plan, Rules, Scheduler};
use graftal_core::schedule::Strategy;

use crate::Case;
use crate::compare::contest::Contender;
use crate::compare::machine::{ALL_CORES, ONE_CORE};
use crate::compare::table::{Against, Cell};
use crate::compare::{Bench, Result, Table};

const SCENES: [&str; 7] =
    ["tree-4-3", "tree-8-3", "residential", "cross-towers", "skyscrapers", "overview", "suburban"];

/// The paper's Kernels, Persist and PGA. The flag is for local grouping and operator-level parallelism.
const ON_DEVICE: [(&str, Scheduler, bool); 3] = [
    ("multipass", Scheduler::Multipass, false),
    ("megakernel", Scheduler::Megakernel, false),
    ("full megakernel", Scheduler::Megakernel, true),
];

fn contenders(bench: &Bench, case: &Case, runner: usize) -> Vec<Contender> {
    let plan = case.plan(Strategy::PerRule);
    let mut all = vec![
        Contender::new("sequential", ONE_CORE, plan.clone()),
        Contender::new("parallel CPU", ALL_CORES, plan.clone()),
    ];
    let rules = if bench.is_scaled(runner) { Rules::Interpreted } else { Rules::Compiled };
    for (name, scheduler, is_full) in ON_DEVICE.into_iter().filter(|_| runner != ALL_CORES) {
        let scheduler = Some(scheduler);
        let local_grouping = is_full;
        let operator_parallelism = is_full;
        let plan = Plan { scheduler, rules, local_grouping, operator_parallelism, ..plan.clone() };
        all.push(Contender::new(format!("{name} ({})", bench.runners[runner].label), runner, plan));
    }
    all
}

fn table(bench: &mut Bench, runner: usize) -> Result<Table> {
    let mut runners = vec![ALL_CORES, runner];
    runners.dedup();
    let mut table = bench.table("steinberger", "Steinberger, Table 2", &runners);
    table.note = "Milliseconds, with an execution group for each rule.".into();
    if runner != ALL_CORES {
        table.note += " The full megakernel adds local grouping and operator-level parallelism.";
    }
    if bench.is_scaled(runner) {
        table.note += " The scenes are scaled down, and the device interprets the rules.";
    }
    table.add_columns(["scene", "axioms", "terminals"]);
    for name in SCENES {
        let case = bench.scene(name, runner)?;
        let contenders = contenders(bench, &case, runner);
        if table.rows.is_empty() {
            let series = table.add_columns(contenders.iter().map(|contender| &contender.name));
            table.chart_times(Against::Rows(vec![0]), series);
        }
        let standings = bench.contest(&case, &contenders)?;
        let axioms = Cell::Count(case.input.shapes.len() as u64);
        let scene = [name.into(), axioms, Cell::Count(standings.terminals)];
        table.add_row(scene, standings.seconds().map(Cell::milliseconds));
    }
    Ok(table)
}

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    bench.processors().map(|runner| table(bench, runner)).collect()
}
