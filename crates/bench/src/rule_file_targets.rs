//! The speed targets of real rule files and of roofs.

use std::path::{Path, PathBuf};

use graftal_bench::{Case, race, repository};
use graftal_core::backend::Backend;
use graftal_core::input::Input;
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::{Reference, Vector};
use graftal_geometry::grid_of_lots;

use crate::report::{self, BUDGET, Target, against};

/// Esri's example, which is not ours to ship. Its assets are absent, so boxes stand in for them.
const CANDLER: &str = "cga/files/Esri+pyprt/rpk_candler/rules/candler.cga";

const HIP_ROOFS: &str = "Lot --> roofHip(35) Roof.";

pub fn report() {
    report::header(&Vector::new(0).device());
    let data = std::env::var_os("GRAFTAL_TEST_DATA");
    let candler =
        data.map_or_else(|| repository().join("../shared/data"), PathBuf::from).join(CANDLER);
    match candler.is_file() {
        true => building(&candler),
        false => eprintln!("skipped: GRAFTAL_TEST_DATA names no folder with {CANDLER}"),
    }
    roofs();
}

fn building(path: &Path) {
    let case = Case::read(path);
    let on_lots = |columns, rows| Case {
        input: Input::new(grid_of_lots(20.0, 10.0, columns, rows)),
        ..case.clone()
    };
    let one = on_lots(1, 1);
    let thousand = on_lots(40, 25);
    let outcome = one.run(&mut Vector::new(0), &one.plan(Strategy::Auto));
    let made = outcome.kernel_terminals;
    let all = outcome.terminals;
    let measure = "Candler Building, share of terminals from kernels";
    report::row(
        measure,
        made as f64 / all as f64,
        Target::AtLeast(0.9),
        &format!("{made} of {all}"),
    );

    let plan = thousand.plan(Strategy::Auto);
    let mut workloads =
        [thousand.workload(Vector::new(0), &plan), thousand.workload(Reference::new(0), &plan)];
    assert_eq!(workloads[0].items, workloads[1].items, "both make the same buildings");
    let seconds = race(&mut workloads, BUDGET);
    let measure = "Candler Building on 1,000 lots, times the reference evaluator";
    let from = against(seconds[0], seconds[1]);
    report::row(measure, seconds[1] / seconds[0], Target::AtLeast(5.0), &from);
}

fn roofs() {
    let sample =
        graftal_import::geojson::read(&repository().join("examples/helsinki.geojson"), None, None);
    let sample = sample.unwrap_or_else(|error| panic!("{error}"));
    let case = Case::parse(Path::new("hip-roofs.cga"), HIP_ROOFS);
    let mut workloads = [100, 10].map(|copies: u64| {
        // Each copy has meshes of its own. Otherwise the host stage would reuse the roofs of the first.
        let copy = |number: u64| {
            sample.all_shapes().to_vec().into_iter().map(move |mut shape| {
                shape.key = shape.key.wrapping_add(number);
                shape.placement.origin.x += 5000.0 * number as f64;
                shape
            })
        };
        let input = Input::new((0..copies).flat_map(copy).collect::<Vec<_>>());
        let case = Case { input, ..case.clone() };
        case.workload(Vector::new(0), &case.plan(Strategy::Auto))
    });
    let seconds = race(&mut workloads, BUDGET);
    let measure = "Hip roofs on 100 copies of the sample footprints, over 10 copies";
    let from = against(seconds[0], seconds[1]);
    report::row(measure, seconds[0] / seconds[1], Target::AtMost(12.0), &from);
}
