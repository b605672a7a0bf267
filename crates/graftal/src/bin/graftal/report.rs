//! What `graftal run` prints.

use std::array::from_fn;
use std::fmt::Write;
use std::time::Duration;

use graftal::{Diagnostic, Digest, Grammar, Output, Report, Scene, Shapes};
use serde_json::{Value, json};

use crate::console::counted;

/// What a scene is generated from.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub grammar: &'a Grammar,
    pub shapes: &'a Shapes,
    pub compile: Duration,
}

pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}

/// Such as `the host stage took 40% of the generating time`.
pub fn host_share(report: &Report) -> String {
    let percent = 100.0 * report.host_stage_share().unwrap_or(0.0);
    format!("the host stage took {percent:.0}% of the generating time")
}

/// The figures of a scene. Those of its chunks or tiles add up to them.
#[derive(Default)]
pub struct Figures {
    pub terminals: u64,
    pub triangles: u64,
    pub reports: String,
    segments: u64,
    modules: u64,
    /// These two take time, and are measured only for the JSON report.
    bounds: Option<[[f64; 3]; 2]>,
    digest: Option<Digest>,
}

impl Figures {
    /// Without the triangles and the reports, which writing a scene gives anyway.
    pub fn of_chunk(scene: &Scene, for_json: bool) -> Self {
        Self {
            terminals: scene.len() as u64,
            segments: scene.segment_count(),
            modules: scene.module_count(),
            bounds: for_json.then(|| scene.bounds()).flatten(),
            digest: for_json.then(|| scene.digest()),
            ..Self::default()
        }
    }

    pub fn of_scene(scene: &Scene, for_json: bool) -> Self {
        let reports = if for_json { scene.reports_to_json() } else { String::new() };
        Self { triangles: scene.triangle_count(), reports, ..Self::of_chunk(scene, for_json) }
    }

    /// Adds all but the reports.
    pub fn add(&mut self, other: &Self) {
        self.terminals += other.terminals;
        self.triangles += other.triangles;
        self.segments += other.segments;
        self.modules += other.modules;
        self.bounds =
            self.bounds.into_iter().chain(other.bounds).reduce(|[low, high], [min, max]| {
                [
                    from_fn(|axis| low[axis].min(min[axis])),
                    from_fn(|axis| high[axis].max(max[axis])),
                ]
            });
        self.digest = self.digest.into_iter().chain(other.digest).reduce(|sum, part| sum + part);
    }

    /// The keys that a tile has too.
    pub fn to_json(&self, report: &Report) -> Value {
        let number =
            |value: f64| if value.fract() == 0.0 { json!(value as u64) } else { json!(value) };
        json!({
            "terminals": self.terminals,
            "kernel_terminals": report.kernel_terminal_count(),
            "host_stage_share": report.host_stage_share(),
            "triangles": self.triangles,
            "segments": self.segments,
            "modules": self.modules,
            "bbox": self.bounds.map(|[min, max]| json!({ "min": min, "max": max })),
            "digest": self.digest.map(|digest| digest.to_string()),
            "backend": report.backend().name(),
            "device": report.device(),
            "scheduler": report.scheduler().map(|scheduler| scheduler.name()),
            "schedule": report.schedule().map(|schedule| schedule.name()),
            "generate_ms": milliseconds(report.duration()),
            "stats": report.stats().map(|(name, value)| (name, value.map(number))).collect::<Value>(),
            "reports": self.reports.parse::<Value>().ok(),
        })
    }
}

impl Sources<'_> {
    /// Adds the keys of a whole run.
    pub fn complete(&self, mut report: Value, write_ms: f64, warnings: &[Diagnostic]) -> Value {
        let Self { grammar, shapes, compile } = self;
        let warnings = [grammar.warnings(), shapes.warnings(), warnings];
        report["initial_shapes"] = shapes.len().into();
        report["origin"] = json!(shapes.origin().and_then(|it| it.to_json().parse::<Value>().ok()));
        report["compile_ms"] = milliseconds(*compile).into();
        report["write_ms"] = write_ms.into();
        report["warnings"] = warnings.into_iter().flatten().map(Diagnostic::to_string).collect();
        report
    }

    pub fn summary(
        &self,
        figures: &Figures,
        report: &Report,
        outputs: &[Output],
        write_ms: f64,
    ) -> String {
        let mut text = String::new();
        if let modules @ 1.. = figures.modules {
            let segments = counted(figures.segments, "segment");
            _ = writeln!(text, "{} drew {segments}", counted(modules, "module"));
        }
        _ = writeln!(
            text,
            "{} and {} from {}\ngenerated in {:.2} ms by {} ({})",
            counted(figures.terminals, "terminal"),
            counted(figures.triangles, "triangle"),
            counted(self.shapes.len() as u64, "initial shape"),
            milliseconds(report.duration()),
            report.backend().name(),
            report.device(),
        );
        if let Some(origin) = self.shapes.origin() {
            _ = writeln!(text, "origin at {origin}");
        }
        let paths: Vec<_> = outputs.iter().map(|output| output.path().to_string_lossy()).collect();
        if !paths.is_empty() {
            _ = writeln!(text, "wrote {} in {write_ms:.0} ms", paths.join(", "));
        }
        text
    }
}
