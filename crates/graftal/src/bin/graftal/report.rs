//! What `graftal run` prints.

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

/// The keys that a tile has too.
pub fn of_scene(scene: &Scene, report: &Report, digest: Digest) -> Value {
    let number = |value: f64| if value.fract() == 0.0 { json!(value as u64) } else { json!(value) };
    json!({
        "terminals": scene.len(),
        "kernel_terminals": report.kernel_terminal_count(),
        "triangles": scene.triangle_count(),
        "segments": scene.segment_count(),
        "modules": scene.module_count(),
        "bbox": scene.bounds().map(|[min, max]| json!({ "min": min, "max": max })),
        "digest": digest.to_string(),
        "backend": report.backend().name(),
        "device": report.device(),
        "scheduler": report.scheduler().map(|scheduler| scheduler.name()),
        "schedule": report.schedule().map(|schedule| schedule.name()),
        "generate_ms": milliseconds(report.duration()),
        "stats": report.stats().map(|(name, value)| (name, value.map(number))).collect::<Value>(),
        "reports": scene.reports_to_json().parse::<Value>().ok(),
    })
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
        scene: &Scene,
        report: &Report,
        outputs: &[Output],
        write_ms: f64,
    ) -> String {
        let mut text = String::new();
        if let modules @ 1.. = scene.module_count() {
            let segments = counted(scene.segment_count(), "segment");
            _ = writeln!(text, "{} drew {segments}", counted(modules, "module"));
        }
        _ = writeln!(
            text,
            "{} and {} from {}\ngenerated in {:.2} ms by {} ({})",
            counted(scene.len() as u64, "terminal"),
            counted(scene.triangle_count(), "triangle"),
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
