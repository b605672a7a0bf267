//! A file for each comparison.

mod boechat;
mod dokter;
#[cfg(feature = "gpu")]
mod drawing;
mod heuristics;
mod lipp;
mod mech;
mod menger;
mod steinberger;

use graftal_core::schedule::Strategy;

use super::contest::{Contender, Standings};
use super::machine::ONE_CORE;
use super::{Bench, Result, Table};
use crate::Case;

const TOO_MANY_SHADERS: &str =
    "Not measured in quick mode: each schedule would compile shaders of its own.";

pub struct Comparison {
    /// What the command line calls it.
    pub name: &'static str,
    pub measure: fn(&mut Bench) -> Result<Vec<Table>>,
}

pub const COMPARISONS: &[Comparison] = &[
    Comparison { name: "steinberger", measure: steinberger::measure },
    Comparison { name: "dokter", measure: dokter::measure },
    #[cfg(feature = "gpu")]
    Comparison { name: "drawing", measure: drawing::measure },
    Comparison { name: "boechat", measure: boechat::measure },
    Comparison { name: "menger", measure: menger::measure },
    Comparison { name: "heuristics", measure: heuristics::measure },
    Comparison { name: "lipp", measure: lipp::measure },
    Comparison { name: "mech", measure: mech::measure },
];

/// One core, all cores and each device, each with its own choices.
fn contest_of_all(bench: &mut Bench, case: &Case) -> Result<Standings> {
    let contender = |runner| Contender::new("auto", runner, case.plan(Strategy::Auto));
    bench.contest(case, &Vec::from_iter((ONE_CORE..bench.runners.len()).map(contender)))
}

/// A table about all runners at once.
fn table_of_all(bench: &Bench, id: &str, title: &str, note: &str) -> Table {
    let hardware = bench.table(id, title, &Vec::from_iter(bench.processors())).hardware;
    let title = format!("{title}{}", if bench.quick { ", quick mode" } else { "" });
    Table { id: id.into(), title, hardware, note: note.into(), ..Table::default() }
}

/// A column for each runner.
fn columns(bench: &Bench, what: &str) -> Vec<String> {
    bench.runners[ONE_CORE..].iter().map(|runner| format!("{what}, {}", runner.label)).collect()
}
