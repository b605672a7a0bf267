//! Dokter 2014, chapter 8: interpreted or compiled, multipass or megakernel, instances or vertices.

use graftal_core::backend::{Plan, Rules, Scheduler};
use graftal_core::schedule::Strategy;

use crate::compare::contest::Contender;
use crate::compare::machine::{ALL_CORES, Form};
use crate::compare::table::{Against, Cell};
use crate::compare::{Bench, Result, Table};

const TITLE: &str = "Dokter, chapter 8";

/// The first three are left for a software device in quick mode. Of the others, one has many shaders, and one
/// is a single axiom that cannot be scaled down.
const SCENES: [&str; 5] =
    ["houses", "many-rules", "menger-multi", "detailed-houses", "menger-single"];

const WAYS: [(&str, Rules, &str, Scheduler); 4] = [
    ("interpreted", Rules::Interpreted, "multipass", Scheduler::Multipass),
    ("interpreted", Rules::Interpreted, "megakernel", Scheduler::Megakernel),
    ("compiled", Rules::Compiled, "multipass", Scheduler::Multipass),
    ("compiled", Rules::Compiled, "megakernel", Scheduler::Megakernel),
];

fn table(bench: &mut Bench, runner: usize) -> Result<Table> {
    let mut table = bench.table("dokter", TITLE, &[runner]);
    table.note = "Compiled rules have an execution group each. Queue traffic is what kernels write to the queues \
                  that all workgroups share, and to their own. Output is what a renderer would read. Occupancy \
                  is the share of lanes that held a shape."
        .into();
    table.add_columns(["scene", "terminals", "rules", "scheduler"]);
    let series = table.add_columns(["instances, ms", "vertices, ms"]);
    table.chart_times(Against::Rows(vec![0, 2, 3]), series);
    table.add_columns([
        "shared queues, MB",
        "own queues, MB",
        "instances, MB",
        "vertices, MB",
        "occupancy",
    ]);
    for name in &SCENES[..if bench.is_scaled(runner) { 3 } else { SCENES.len() }] {
        let case = bench.scene(name, runner)?;
        let mut contenders = Vec::new();
        for (rules_name, rules, scheduler_name, scheduler) in WAYS {
            let plan = Plan { rules, scheduler: Some(scheduler), ..case.plan(Strategy::PerRule) };
            contenders.extend([Form::Instances, Form::Vertices].map(|form| {
                let name = format!("{rules_name}, {scheduler_name}, {form:?}");
                Contender { form, ..Contender::new(name, runner, plan.clone()) }
            }));
        }
        let standings = bench.contest(&case, &contenders)?;
        for ((rules, _, scheduler, _), [instances, vertices]) in
            WAYS.into_iter().zip(standings.entries.as_chunks().0)
        {
            let stats = &instances.outcome.stats;
            table.add_row(
                [(*name).into(), Cell::Count(standings.terminals), rules.into(), scheduler.into()],
                [
                    Cell::milliseconds(instances.times.whole),
                    Cell::milliseconds(vertices.times.whole),
                    Cell::megabytes(stats.global_queue_bytes),
                    Cell::megabytes(stats.local_queue_bytes),
                    Cell::megabytes(instances.drawn_bytes),
                    Cell::megabytes(vertices.drawn_bytes),
                    stats.lane_occupancy().map_or(Cell::Empty, Cell::Number),
                ],
            );
        }
    }
    Ok(table)
}

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    if bench.devices().is_empty() {
        let note =
            "Not measured: these choices exist only on wgpu and CUDA, and neither opened.".into();
        return Ok(vec![Table { note, ..bench.table("dokter", TITLE, &[ALL_CORES]) }]);
    }
    bench.devices().map(|runner| table(bench, runner)).collect()
}
