//! `graftal run --memory`, and its report.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Instant;

use graftal::{Diagnostic, Digest, Error, Generator, Options, Output, Shapes, Tile};
use serde_json::{Value, json};

use crate::console::{self, counted};
use crate::progress;
use crate::report::{self, Sources, milliseconds};

/// The keys of a tile's report that add up to the whole's.
const COUNTS: [&str; 5] = ["terminals", "kernel_terminals", "triangles", "segments", "modules"];

#[derive(Default)]
struct Tally {
    reports: Vec<Value>,
    digest: Option<Digest>,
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
) -> Result<String, Error> {
    let mut tally = Tally::default();
    let started = Instant::now();
    progress::measured("writing tiles", |meter| {
        let mut done = 0;
        generator.write_tiles(sources.shapes, options, budget, outputs, |tile| {
            meter.hide_during(|| console::echo(tile.scene().printed()));
            tally.add(tile, as_json);
            done += tile.initial_shape_count();
            meter.set(done as f32 / sources.shapes.len() as f32);
        })
    })?;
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
        let mut report = json!({ "terminals": scene.len() });
        if is_full {
            let digest = scene.digest();
            self.digest = Some(self.digest.map_or(digest, |others| others + digest));
            report = report::of_scene(scene, scene.report(), digest);
            report["initial_shapes"] = tile.initial_shape_count().into();
            report["files"] = tile.outputs().iter().map(|it| it.path().to_string_lossy()).collect();
        }
        self.reports.push(report);
        let warnings = scene.report().warnings().iter();
        self.warnings
            .extend(warnings.filter(|it| self.known_warnings.insert(it.to_string())).cloned());
        self.last_outputs = tile.outputs().into();
    }

    fn count(&self, key: &str) -> u64 {
        self.reports.iter().filter_map(|report| report[key].as_u64()).sum()
    }

    fn summary(&self, shapes: &Shapes, taken: f64) -> String {
        let mut text = format!(
            "{} from {}, in {} and {taken:.0} ms\n",
            counted(self.count("terminals"), "terminal"),
            counted(shapes.len() as u64, "initial shape"),
            counted(self.reports.len() as u64, "tile"),
        );
        text.extend(shapes.origin().map(|origin| format!("origin at {origin}\n")));
        let line = |last: &Output| format!("wrote the tiles up to {}\n", last.path().display());
        text + &self.last_outputs.iter().map(line).collect::<String>()
    }

    fn json(self, sources: Sources, taken: f64) -> Value {
        let mut whole = self.reports[0].clone();
        COUNTS.into_iter().for_each(|key| whole[key] = self.count(key).into());
        let numbers =
            |at: String| self.reports.iter().filter_map(move |it| it.pointer(&at)?.as_f64());
        let corner = |key: &str, pick: fn(f64, f64) -> f64| -> Option<Vec<f64>> {
            (0..3).map(|axis| numbers(format!("/bbox/{key}/{axis}")).reduce(pick)).collect()
        };
        let corners = corner("min", f64::min).zip(corner("max", f64::max));
        let generating: f64 = numbers("/generate_ms".into()).sum();
        whole["bbox"] = json!(corners.map(|(min, max)| json!({ "min": min, "max": max })));
        whole["digest"] = json!(self.digest.map(|digest| digest.to_string()));
        whole["generate_ms"] = generating.into();
        ["stats", "reports"].into_iter().for_each(|key| whole[key] = Value::Null);
        whole.as_object_mut().and_then(|keys| keys.remove("files"));
        whole["tiles"] = self.reports.into();
        sources.complete(whole, taken - generating, &self.warnings)
    }
}
