//! Boechat et al. 2016, Figure 7: every schedule of the Menger sponge.

use graftal_core::backend::Plan;
use graftal_core::schedule::{Heuristics, Schedule, Strategy};

use super::TOO_MANY_SHADERS;
use crate::Case;
use crate::compare::contest::Contender;
use crate::compare::table::{Against, Cell};
use crate::compare::{Bench, Result, Table};

fn table(bench: &mut Bench, runner: usize) -> Result<Table> {
    let mut table = bench.table("menger", "Boechat, Figure 7", &[runner]);
    if bench.is_scaled(runner) {
        return Ok(Table { note: TOO_MANY_SHADERS.into(), ..table });
    }
    let sponges = [1, 16, 256];
    let case = Case::load("papers/menger");
    let contender = |(number, schedule): (usize, Schedule)| {
        Contender::new(
            format!("schedule {}", number + 1),
            runner,
            Plan { schedule, ..case.plan(Strategy::Fused) },
        )
    };
    let contenders =
        Vec::from_iter(Schedule::all(&case.graph, Heuristics::NONE).enumerate().map(contender));
    let mut times = Vec::new();
    for count in sponges {
        times.push(Vec::from_iter(bench.contest(&case.first(count), &contenders)?.seconds()));
    }

    table.add_columns(["rank", "groups start at", "strategy"]);
    let names = Vec::from_iter(
        sponges.iter().map(|count| format!("{count} sponge{}", if *count == 1 { "" } else { "s" })),
    );
    let series = table.add_columns(&names);
    table.chart_times(Against::Linear(0), series);
    let mut order = Vec::from_iter(0..contenders.len());
    let largest = &times[times.len() - 1];
    order.sort_by(|&a, &b| largest[a].total_cmp(&largest[b]));
    for (index, rank) in order.into_iter().zip(1..) {
        let schedule = &contenders[index].plan.schedule;
        let roots = Vec::from_iter(schedule.roots().map(|root| {
            format!(
                "{}{}",
                case.graph.rule_of(root).name,
                if case.graph.node(root).is_entry { "" } else { "'" }
            )
        }));
        let is_this = |strategy: &Strategy| strategy.schedule(&case.graph) == *schedule;
        let strategy = Strategy::FIXED.into_iter().find(is_this).map_or("", Strategy::name);
        let cells = [Cell::Count(rank), Cell::Text(roots.join(" ")), strategy.into()];
        table.add_row(cells, times.iter().map(|times| Cell::milliseconds(times[index])));
    }
    let spread = |(times, name): (&Vec<f64>, &String)| {
        let [fastest, slowest] =
            [f64::min, f64::max].map(|pick| times.iter().copied().fold(times[0], pick));
        format!("{:.1} times as long as the fastest for {name}", slowest / fastest)
    };
    table.note = format!(
        "Milliseconds for all {} schedules, ranked by the last column. A sponge has 8,000 terminals. A prime marks \
         a group that starts inside its rule. The slowest takes {}.",
        contenders.len(),
        Vec::from_iter(times.iter().zip(&names).map(spread)).join(", ")
    );
    Ok(table)
}

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    bench.processors().map(|runner| table(bench, runner)).collect()
}
