//! `graftal run --memory`, and its report.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Instant;

use graftal::{Diagnostic, Error, Generator, Options, Output, Report, Shapes, Tile};
use serde_json::{Value, json};

use crate::console::{self, counted};
use crate::progress::Meter;
use crate::report::{Figures, Sources, milliseconds};

#[derive(Default)]
struct Tally {
    reports: Vec<Value>,
    /// The sums over the tiles.
    figures: Figures,
    kernel_terminals: u64,
    generating_ms: f64,
    /// Each tile's share of the host stage, times its generating time.
    host_stage_ms: f64,
    last_report: Option<Report>,
    warnings: Vec<Diagnostic>,
    known_warnings: BTreeSet<String>,
    last_outputs: Vec<Output>,
}

/// Returns the text for standard output.
pub fn write(
    generator: &mut Generator,
    (sources, options): (Sources, &Options),
    (budget, outputs): (u64, &[Output]),
    as_json: bool,
    meter: &Meter,
) -> Result<String, Error> {
    let mut tally = Tally::default();
    let started = Instant::now();
    generator.write_tiles(sources.shapes, options, budget, outputs, |tile| {
        meter.hide_during(|| console::echo(tile.scene().printed()));
        tally.add(tile, as_json);
    })?;
    meter.finish();
    console::warn(&tally.warnings);
    outputs
        .iter()
        .for_each(|output| remark_on_leftovers(output.tile(tally.reports.len() + 1).path()));
    let taken = milliseconds(started.elapsed());
    Ok(if as_json {
        format!("{}\n", tally.json(sources, taken))
    } else {
        tally.summary(sources.shapes, taken)
    })
}

fn remark_on_leftovers(next: &Path) {
    if next.exists() {
        console::remark(&format!(
            "{} and any tiles after it are from an earlier run",
            next.display()
        ));
    }
}

impl Tally {
    fn add(&mut self, tile: &Tile, is_full: bool) {
        let scene = tile.scene();
        let figures =
            if is_full { Figures::of_scene(scene, true) } else { Figures::of_chunk(scene, false) };
        let generating_ms = milliseconds(scene.report().duration());
        self.figures.add(&figures);
        self.kernel_terminals += scene.report().kernel_terminal_count();
        self.generating_ms += generating_ms;
        self.host_stage_ms += generating_ms * scene.report().host_stage_share().unwrap_or(0.0);
        self.last_report = Some(scene.report().clone());
        let mut report = Value::Null;
        if is_full {
            report = figures.to_json(scene.report());
            report["initial_shapes"] = tile.initial_shape_count().into();
            report["files"] = tile.outputs().iter().map(|it| it.path().to_string_lossy()).collect();
        }
        self.reports.push(report);
        let warnings = scene.report().warnings().iter();
        self.warnings
            .extend(warnings.filter(|it| self.known_warnings.insert(it.to_string())).cloned());
        self.last_outputs = tile.outputs().into();
    }

    fn summary(&self, shapes: &Shapes, taken: f64) -> String {
        let mut text = format!(
            "{} from {}, in {} and {taken:.0} ms\n",
            counted(self.figures.terminals, "terminal"),
            counted(shapes.len() as u64, "initial shape"),
            counted(self.reports.len() as u64, "tile"),
        );
        text.extend(shapes.origin().map(|origin| format!("origin at {origin}\n")));
        let line = |last: &Output| format!("wrote the tiles up to {}\n", last.path().display());
        text + &self.last_outputs.iter().map(line).collect::<String>()
    }

    fn json(self, sources: Sources, taken: f64) -> Value {
        let mut whole = json!(self.last_report.map(|report| self.figures.to_json(&report)));
        whole["kernel_terminals"] = self.kernel_terminals.into();
        whole["host_stage_share"] = (self.host_stage_ms / self.generating_ms).into();
        whole["generate_ms"] = self.generating_ms.into();
        whole["stats"] = Value::Null;
        whole["tiles"] = self.reports.into();
        sources.complete(whole, taken - self.generating_ms, &self.warnings)
    }
}
