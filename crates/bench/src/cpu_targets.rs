//! The speed and memory targets of the vector evaluator.

use graftal_bench::{Case, peers, race, write_limit};
use graftal_core::backend::Backend;
use graftal_core::scene::Terminal;
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::{InstructionSet, Vector};
use peak_alloc::PeakAlloc;

use crate::report::{self, BUDGET, Target, against};

#[global_allocator]
pub static HEAP: PeakAlloc = PeakAlloc;

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The seconds that each strategy takes on all cores, and those of the write limit.
fn with_write_limit(case: &Case, strategies: &[Strategy]) -> (Vec<f64>, f64) {
    let mut workloads: Vec<_> = strategies
        .iter()
        .map(|&strategy| case.workload(Vector::new(0), &case.plan(strategy)))
        .collect();
    workloads.extend(write_limit::workloads(workloads[0].items, cores()));
    let mut seconds = race(&mut workloads, BUDGET);
    let limit = seconds.drain(strategies.len()..).fold(f64::INFINITY, f64::min);
    (seconds, limit)
}

pub fn report() {
    report::header(&Vector::new(0).device());
    let [menger, houses, building] =
        ["papers/menger", "papers/houses", "tiled-building"].map(Case::load);
    shares_of_the_write_limit();
    for case in [&menger, &houses] {
        instruction_sets(case);
    }
    for case in [&menger, &houses, &Case::load("papers/menger-single")] {
        second_thread(case);
    }

    let ours = building.workload(Vector::new(1), &building.plan(Strategy::Auto));
    let peer = peers::symbios_shape(building.input.shapes.len());
    assert_eq!(ours.items, peer.items, "both make the same building");
    let seconds = race(&mut [ours, peer], BUDGET);
    let measure = "`tiled-building` on one thread, times symbios-shape";
    report::row(
        measure,
        seconds[1] / seconds[0],
        Target::AtLeast(40.0),
        &against(seconds[0], seconds[1]),
    );

    for case in [&menger, &houses] {
        HEAP.reset_peak_usage();
        let before = HEAP.current_usage();
        let records = case.run(&mut Vector::new(0), &case.plan(Strategy::Auto)).terminals as f64
            * size_of::<Terminal>() as f64;
        let peak = (HEAP.peak_usage() - before) as f64;
        let from = format!("{:.1} MB for {:.1} MB of records", peak / 1e6, records / 1e6);
        report::row(
            &format!("`{}`, peak heap over the records", case.name),
            peak / records,
            Target::AtMost(1.25),
            &from,
        );
    }
}

/// Of every large scene without queries.
fn shares_of_the_write_limit() {
    let mut shares = Vec::new();
    for case in Case::all() {
        let asks = case.graph.nodes().iter().any(|node| !node.questions.is_empty());
        if asks || case.run(&mut Vector::new(0), &case.plan(Strategy::Auto)).terminals <= 100_000 {
            continue;
        }
        let (seconds, limit) = with_write_limit(&case, &[Strategy::Auto]);
        if ["menger", "houses"].contains(&case.name.as_str()) {
            let measure = format!("`{}`, share of the write limit", case.name);
            report::row(
                &measure,
                limit / seconds[0],
                Target::AtLeast(0.6),
                &against(seconds[0], limit),
            );
        }
        shares.push((case.name, limit / seconds[0]));
    }
    let mean = shares.iter().map(|(_, share)| share.ln()).sum::<f64>() / shares.len() as f64;
    let each: Vec<_> = shares.iter().map(|(name, share)| format!("`{name}` {share:.2}")).collect();
    let measure = "Scenes without queries, geometric mean of that share";
    report::row(measure, mean.exp(), Target::AtLeast(0.35), &each.join(", "));
}

/// Beside what it gains the write limit, which no run near that limit can beat.
fn second_thread(case: &Case) {
    let ours =
        [2, 1].map(|threads| case.workload(Vector::new(threads), &case.plan(Strategy::Auto)));
    let limits = [2, 1].map(|threads| write_limit::workloads(ours[0].items, threads));
    let mut workloads: Vec<_> = ours.into_iter().chain(limits.into_iter().flatten()).collect();
    let seconds = race(&mut workloads, BUDGET);
    let of_limit = seconds[4].min(seconds[5]) / seconds[2].min(seconds[3]);
    let from = format!("{}; the write limit gains {of_limit:.2}", against(seconds[0], seconds[1]));
    let measure = format!("`{}`, two threads over one", case.name);
    report::row(&measure, seconds[1] / seconds[0], Target::AtLeast(1.7), &from);
}

/// Needs a processor that has both.
fn instruction_sets(case: &Case) {
    let named = |name| InstructionSet::available().into_iter().find(|set| set.name() == name);
    let [Some(narrow), Some(wide)] = ["AVX2", "AVX-512"].map(named) else { return };
    let workload =
        |set| case.workload(Vector::new(0).with_instruction_set(set), &case.plan(Strategy::Auto));
    let seconds = race(&mut [narrow, wide].map(workload), BUDGET);
    let measure = format!("`{}`, rate with AVX2 over AVX-512", case.name);
    report::row(
        &measure,
        seconds[1] / seconds[0],
        Target::AtLeast(0.6),
        &against(seconds[0], seconds[1]),
    );
}

pub fn schedules(grammars: &[String]) {
    let strategies = [&Strategy::FIXED[..], &[Strategy::Auto]].concat();
    let names: Vec<&str> = strategies.iter().map(|strategy| strategy.name()).collect();
    println!("| ms | {} | write limit |\n|{}", names.join(" | "), "---|".repeat(names.len() + 2));
    for case in grammars.iter().map(|name| Case::load(name)) {
        let (seconds, limit) = with_write_limit(&case, &strategies);
        let times: Vec<String> =
            seconds.iter().chain([&limit]).map(|seconds| format!("{:.2}", seconds * 1e3)).collect();
        println!("| `{}` | {} |", case.name, times.join(" | "));
    }
}
