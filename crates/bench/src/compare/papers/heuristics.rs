//! Boechat et al. 2016, Table 1: each heuristic against its inverse, by paired t-test.
//!
//! A pair is two schedules that agree in a random choice for all that the heuristic leaves open.

use graftal_core::backend::Plan;
use graftal_core::schedule::{Heuristics, Schedule, Strategy, Usage};

use super::TOO_MANY_SHADERS;
use crate::Case;
use crate::compare::contest::Contender;
use crate::compare::machine::ALL_CORES;
use crate::compare::statistics::{mean, paired_t_test, standard_deviation};
use crate::compare::table::{Against, Cell};
use crate::compare::{Bench, Result, Table};

/// Gives the heuristics of which one alone is in use.
type Alone = fn(Usage) -> Heuristics;

/// Each with the scene that the paper tests it on.
const HEURISTICS: [(&str, &str, Alone); 3] = [
    ("sequence fusion", "suburban-house", |usage| Heuristics {
        sequence_fusion: usage,
        ..Heuristics::NONE
    }),
    ("divergence avoidance", "commercial", |usage| Heuristics {
        divergence_avoidance: usage,
        ..Heuristics::NONE
    }),
    ("group size", "balcony", |usage| Heuristics { group_size: usage, ..Heuristics::NONE }),
];

/// The seconds with the heuristic and with its inverse, for each seed.
fn pairs(
    bench: &mut Bench,
    case: &Case,
    runner: usize,
    alone: Alone,
    seeds: u64,
) -> Result<(u64, Vec<[f64; 2]>)> {
    let mut contenders = Vec::new();
    for seed in 0..seeds {
        let mut pair = [Usage::Applied, Usage::Inverted].map(|usage| {
            let schedule = Schedule::random(&case.graph, alone(usage), seed);
            let plan = Plan { schedule, ..case.plan(Strategy::Fused) };
            Contender::new(format!("pair {seed}, {usage:?}"), runner, plan)
        });
        // Neither side always runs first.
        pair.rotate_left(seed as usize % 2);
        contenders.extend(pair);
    }
    let standings = bench.contest(case, &contenders)?;
    let seconds = Vec::from_iter(standings.seconds());
    let pair = |seed: usize| [0, 1].map(|side| seconds[2 * seed + (seed + side) % 2]);
    Ok((standings.terminals, (0..seeds as usize).map(pair).collect()))
}

fn table(bench: &mut Bench, runner: usize) -> Result<Table> {
    let mut table = bench.table("heuristics", "Boechat, Table 1", &[runner]);
    let (seeds, sizes): (u64, &[usize]) = match (bench.quick, runner == ALL_CORES) {
        (true, true) => (24, &[1, 64, 256]),
        (false, true) => (384, &[1, 64, 128, 256]),
        (false, false) => (24, &[1, 256]),
        (true, false) => return Ok(Table { note: TOO_MANY_SHADERS.into(), ..table }),
    };
    table.note = format!(
        "Means and standard deviations in milliseconds, over {seeds} pairs of random schedules. A negative t \
         favours the heuristic, and p is two-sided."
    );
    table.add_columns(["heuristic", "scene", "axioms", "terminals"]);
    let series = table.add_columns(["applied", "inverted"]);
    table.chart_times(Against::Rows(vec![0, 2]), series);
    table.add_columns(["s.d. applied", "s.d. inverted", "share of pairs won", "t", "p"]);
    for (name, scene, alone) in HEURISTICS {
        let whole = Case::load(&format!("papers/{scene}"));
        for &size in sizes {
            let case = whole.first(size);
            let (terminals, pairs) = pairs(bench, &case, runner, alone, seeds)?;
            let sides = [0, 1].map(|side| Vec::from_iter(pairs.iter().map(|pair| pair[side])));
            let moments = [mean, standard_deviation]
                .map(|of| sides.each_ref().map(|side| Cell::milliseconds(of(side))));
            let won = pairs.iter().filter(|[applied, inverted]| applied < inverted).count();
            let test = paired_t_test(&pairs).map_or([Cell::Empty, Cell::Empty], |test| {
                [Cell::Number(test.t), Cell::Probability(test.p)]
            });
            table.add_row(
                [
                    name.into(),
                    scene.into(),
                    Cell::Count(case.input.shapes.len() as u64),
                    Cell::Count(terminals),
                ],
                moments
                    .into_iter()
                    .flatten()
                    .chain([Cell::Number(won as f64 / seeds as f64)])
                    .chain(test),
            );
        }
    }
    Ok(table)
}

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    bench.processors().map(|runner| table(bench, runner)).collect()
}
