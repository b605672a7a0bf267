//! Měch and Prusinkiewicz 2003, section 4: time against the number of curves.

use graftal_core::input::Input;

use super::{columns, contest_of_all, table_of_all};
use crate::Case;
use crate::compare::table::{Against, Cell};
use crate::compare::{Bench, Result, Table};

/// As in the paper, four control points become 1,024.
const STEPS: u32 = 8;

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    let note = "Milliseconds to subdivide closed Chaikin curves 8 times, from 4 points to 1,024 each. Drawing \
                them and copying them back from a device are left out.";
    let mut table = table_of_all(bench, "mech", "Měch, section 4", note);
    table.add_columns(["curves", "points"]);
    let series = table.add_columns(columns(bench, "subdivision"));
    table.chart_times(Against::Logarithmic(0), series);
    let case = Case::l_system("curves/outlines", STEPS);
    let is_scaled = bench.devices().any(|runner| bench.is_scaled(runner));
    for side in (0..=if is_scaled { 4 } else { 6 }).map(|power| 1 << power) {
        let shapes = graftal_geometry::grid_of_lots(20.0, 10.0, side, side).into();
        let input = Input { shapes, ..case.input.clone() };
        let curves = u64::from(side * side);
        let case = Case { name: format!("{curves} curves"), input, ..case.clone() };
        let standings = contest_of_all(bench, &case)?;
        let times =
            standings.entries.iter().map(|entry| Cell::milliseconds(entry.times.derivation));
        table.add_row([curves, standings.modules].map(Cell::Count), times);
    }
    Ok(vec![table])
}
