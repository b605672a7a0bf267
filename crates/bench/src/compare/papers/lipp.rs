//! Lipp et al. 2009, Table 2 and Figures 7 and 8: derivation and interpretation, each alone.

use super::{columns, contest_of_all, table_of_all};
use crate::Case;
use crate::compare::contest::Standings;
use crate::compare::table::{Against, Cell, Chart};
use crate::compare::{Bench, Result, Table};

/// With their steps, those for a software device in quick mode, and whether the figures show them.
const SCENES: [(&str, [u32; 2], bool); 7] = [
    ("hilbert", [6, 5], false),
    ("koch", [6, 5], true),
    ("row-of-trees", [9, 7], true),
    ("plant", [6, 5], false),
    ("tree-3d", [15, 12], true),
    ("stochastic-plant", [10, 8], false),
    ("context-plant", [30, 30], false),
];

fn scenes(bench: &Bench) -> [(&'static str, u32, bool); 7] {
    let is_scaled = bench.devices().any(|runner| bench.is_scaled(runner));
    SCENES.map(|(name, steps, is_shown)| (name, steps[usize::from(is_scaled)], is_shown))
}

fn stages(bench: &mut Bench, name: &str, steps: u32) -> Result<Standings> {
    let case = Case::l_system(&format!("papers/{name}"), steps);
    contest_of_all(bench, &Case { name: format!("{name} at {steps} steps"), ..case })
}

/// Gives a table its columns and charts for both stages.
fn add_stages(bench: &Bench, table: &mut Table, units: [&'static str; 2], against: Against) {
    for (id, unit) in ["derivation", "interpretation"].into_iter().zip(units) {
        let series = table.add_columns(columns(bench, id));
        table.charts.push(Chart { id, unit, against: against.clone(), series });
    }
}

fn totals(bench: &mut Bench) -> Result<Table> {
    let note = "Milliseconds. Modules are those of the last string. Copying it back from a device counts for neither stage.";
    let mut table = table_of_all(bench, "lipp", "Lipp, Table 2", note);
    table.add_columns(["scene", "steps", "modules"]);
    add_stages(bench, &mut table, ["milliseconds"; 2], Against::Rows(vec![0]));
    for (name, steps, _) in scenes(bench) {
        let Standings { modules, entries, .. } = stages(bench, name, steps)?;
        let times = || entries.iter().map(|entry| entry.times);
        let both =
            times().map(|times| times.derivation).chain(times().map(|times| times.interpretation));
        let scene = [name.into(), Cell::Count(steps.into()), Cell::Count(modules)];
        table.add_row(scene, both.map(Cell::milliseconds));
    }
    Ok(table)
}

fn by_step(bench: &mut Bench, name: &str, last: u32) -> Result<Table> {
    let note = "Modules a microsecond: those that one step makes, and those that the turtle reads after it.";
    let title = format!("Lipp, Figures 7 and 8: {name}");
    let mut table = table_of_all(bench, &format!("lipp-{name}"), &title, note);
    table.add_columns(["step", "modules"]);
    add_stages(bench, &mut table, ["modules a microsecond"; 2], Against::Linear(0));
    for steps in 1..=last {
        let Standings { modules, entries, .. } = stages(bench, name, steps)?;
        let times = || entries.iter().map(|entry| entry.times);
        let both =
            times().map(|times| times.last_step).chain(times().map(|times| times.interpretation));
        let rates = both.map(|seconds| Cell::Number(modules as f64 / seconds / 1e6));
        table.add_row([steps.into(), modules].map(Cell::Count), rates);
    }
    Ok(table)
}

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    let mut tables = vec![totals(bench)?];
    for (name, steps, _) in scenes(bench).into_iter().filter(|(.., is_shown)| *is_shown) {
        tables.push(by_step(bench, name, steps)?);
    }
    Ok(tables)
}
