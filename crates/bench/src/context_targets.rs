//! The speed targets of queries.

use std::path::Path;

use graftal_bench::{Case, race, repository};
use graftal_core::backend::Backend;
use graftal_core::input::Input;
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::Vector;

use crate::report::{self, BUDGET, Target, against};

/// The text with `false` for each call of an occlusion query.
fn without_queries(text: &str) -> String {
    let calls = ["inside(", "overlaps(", "touches("].into_iter().filter_map(|call| text.find(call));
    match calls.min().and_then(|start| Some((start, start + text[start..].find(')')?))) {
        Some((start, end)) => {
            format!("{}false{}", &text[..start], without_queries(&text[end + 1..]))
        }
        None => text.into(),
    }
}

/// The papers' grammars, imports too, as they are without queries.
fn copy_without_queries(to: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(to)?;
    for entry in repository().join("grammars/papers").read_dir()? {
        let entry = entry?;
        std::fs::write(
            to.join(entry.file_name()),
            without_queries(&std::fs::read_to_string(entry.path())?),
        )?;
    }
    Ok(())
}

pub fn report() {
    report::header(&Vector::new(0).device());
    let folder = repository().join("target/without-queries");
    copy_without_queries(&folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let workload = |case: &Case| case.workload(Vector::new(0), &case.plan(Strategy::Auto));
    for name in ["skyscrapers", "suburban"] {
        let case = Case::load(&format!("papers/{name}"));
        let free = Case::read(&folder.join(format!("{name}.cga")));
        assert!(case.graph.has_questions() && !free.graph.has_questions());
        let mut workloads = [&case, &free].map(workload);
        let seconds = race(&mut workloads, BUDGET);
        let [made, unasked] = workloads.each_ref().map(|workload| workload.items);
        let from =
            format!("{}, for {made} and {unasked} terminals", against(seconds[0], seconds[1]));
        let ratio = seconds[0] / made as f64 / (seconds[1] / unasked as f64);
        report::row(
            &format!("`{name}`, time by terminal over that without queries"),
            ratio,
            Target::AtMost(3.0),
            &from,
        );
        drop(workloads);

        let copy = |number: u64| {
            case.input.shapes.iter().cloned().map(move |mut shape| {
                shape.key = shape.key.wrapping_add(number);
                shape.placement.origin.x += 10_000.0 * number as f64;
                shape
            })
        };
        let tenfold =
            Case { input: Input::new(Vec::from_iter((0..10).flat_map(copy))), ..case.clone() };
        let seconds = race(&mut [&tenfold, &case].map(workload), BUDGET);
        report::row(
            &format!("`{name}`, ten times the buildings"),
            seconds[0] / seconds[1],
            Target::AtMost(13.0),
            &against(seconds[0], seconds[1]),
        );
    }
}
