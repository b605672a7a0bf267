//! `graftal run`, and its report.

use std::fmt::Write;
use std::time::{Duration, Instant};

use graftal::{
    Diagnostic, Error, Generator, GeneratorBuilder, Grammar, Options, Output, Report, Scene, Shapes,
};
use serde_json::{Value, json};

use crate::arguments::{Execution, InitialShapes, Limits, Run, Variation};
use crate::console::{self, counted};

struct Finished {
    grammar: Grammar,
    shapes: Shapes,
    scene: Scene,
    /// Of the fastest run.
    report: Report,
    outputs: Vec<Output>,
    compile: Duration,
    write: Duration,
}

/// Returns the text for standard output.
pub fn run(arguments: &Run) -> Result<String, Error> {
    match &arguments.trace {
        Some(path) => graftal::trace(path, || generate_and_write(arguments)),
        None => generate_and_write(arguments),
    }
}

fn generate_and_write(arguments: &Run) -> Result<String, Error> {
    let outputs: Vec<_> = arguments
        .outputs
        .iter()
        .map(|output| output.clone().flat(arguments.flat).picture(arguments.picture.picture()))
        .collect();
    outputs.iter().try_for_each(Output::probe)?;
    limit_threads(arguments.execution.threads);

    let started = Instant::now();
    let grammar = arguments.source.compiler().load(&arguments.source.file)?;
    let mut compile = started.elapsed();
    console::warn(grammar.warnings());
    let shapes = shapes(&arguments.shapes, &grammar)?;
    console::warn(shapes.warnings());
    let started = Instant::now();
    let mut generator = builder(&arguments.execution)?.prepare_for(&shapes).build(&grammar)?;
    compile += started.elapsed();

    let (scene, reports) = generate(&mut generator, &shapes, arguments)?;
    compile += reports.compile;
    let fastest = reports.fastest;
    console::echo(scene.printed());
    console::warn(fastest.warnings());

    let started = Instant::now();
    scene.write_all(&outputs)?;
    let write = if outputs.is_empty() { Duration::ZERO } else { started.elapsed() };
    let finished = Finished { grammar, shapes, scene, report: fastest, outputs, compile, write };
    Ok(if arguments.json { format!("{}\n", finished.json()) } else { finished.summary() })
}

pub fn limit_threads(threads: Option<u16>) {
    if let Some(threads) = threads {
        // This fails only if the system refuses threads, and then no pool can be had at all.
        _ = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
    }
}

/// What repeated runs have reported.
struct Reports {
    fastest: Report,
    compile: Duration,
}

/// Returns the last run's scene.
fn generate(
    generator: &mut Generator,
    shapes: &Shapes,
    arguments: &Run,
) -> Result<(Scene, Reports), Error> {
    let options = options(&arguments.variation, &arguments.execution.limits);
    let times = arguments.execution.repeat;
    #[cfg(feature = "wgpu")]
    if let Some(geometry) = arguments.execution.geometry {
        let (scene, reports) = repeat(times, graftal::gpu::DeviceScene::report, |last| {
            last.into_iter().for_each(|scene| generator.recycle_on_device(scene));
            generator.generate_on_device(shapes, &options, geometry)
        })?;
        return Ok((scene.download()?, reports));
    }
    repeat(times, Scene::report, |last| {
        last.into_iter().for_each(|scene| generator.recycle(scene));
        generator.generate(shapes, &options)
    })
}

/// `next` gets the scene before, if there is one.
fn repeat<S>(
    times: u32,
    report: fn(&S) -> &Report,
    mut next: impl FnMut(Option<S>) -> Result<S, Error>,
) -> Result<(S, Reports), Error> {
    let mut scene = next(None)?;
    let mut reports =
        Reports { fastest: report(&scene).clone(), compile: report(&scene).compile_duration() };
    for _ in 1..times {
        scene = next(Some(scene))?;
        reports.compile += report(&scene).compile_duration();
        if report(&scene).duration() < reports.fastest.duration() {
            reports.fastest = report(&scene).clone();
        }
    }
    Ok((scene, reports))
}

pub fn builder(execution: &Execution) -> Result<GeneratorBuilder, Error> {
    let threads = execution.threads.map_or(0, usize::from);
    let builder = execution.kernels.settings.builder().schedule(execution.kernels.schedule()?);
    Ok(builder.backend(execution.backend).threads(threads))
}

pub fn shapes(given: &InitialShapes, grammar: &Grammar) -> Result<Shapes, Error> {
    match (&given.path, given.origin) {
        (Some(path), Some(origin)) => Shapes::load_about(path, origin),
        (Some(path), None) => Shapes::load(path),
        (None, _) => {
            Shapes::grid(given.lot.unwrap_or(grammar.lot()), given.grid.unwrap_or(grammar.grid()))
        }
    }
}

pub fn options(variation: &Variation, limits: &Limits) -> Options {
    let mut options = Options::new().seed(variation.seed);
    for (attr, value) in &variation.set {
        options = options.set(attr, value);
    }
    if let Some(steps) = variation.steps {
        options = options.set("steps", steps);
    }
    if let Some(angle) = variation.angle {
        options = options.set("angle", angle);
    }
    for (attr, property) in &variation.map {
        options = options.map(attr, property);
    }
    if let Some(terminals) = limits.max_terminals {
        options = options.max_terminals(terminals);
    }
    if let Some(modules) = limits.max_modules {
        options = options.max_modules(modules);
    }
    if let Some(depth) = limits.max_depth {
        options = options.max_depth(depth);
    }
    options
}

pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}

impl Finished {
    fn summary(&self) -> String {
        let Self { scene, report, .. } = self;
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
            report.backend(),
            report.device(),
        );
        if let Some(origin) = self.shapes.origin() {
            _ = writeln!(text, "origin at {origin}");
        }
        let paths: Vec<_> =
            self.outputs.iter().map(|output| output.path().to_string_lossy()).collect();
        if !paths.is_empty() {
            _ = writeln!(text, "wrote {} in {:.0} ms", paths.join(", "), milliseconds(self.write));
        }
        text
    }

    fn json(&self) -> Value {
        let Self { grammar, shapes, scene, report, .. } = self;
        let number =
            |value: f64| if value.fract() == 0.0 { json!(value as u64) } else { json!(value) };
        let warnings = [grammar.warnings(), shapes.warnings(), report.warnings()];
        json!({
            "terminals": scene.len(),
            "kernel_terminals": report.kernel_terminals(),
            "triangles": scene.triangle_count(),
            "segments": scene.segment_count(),
            "modules": scene.module_count(),
            "bbox": scene.bounds().map(|[min, max]| json!({ "min": min, "max": max })),
            "digest": scene.digest().to_string(),
            "initial_shapes": shapes.len(),
            "origin": shapes.origin().and_then(|origin| origin.to_json().parse::<Value>().ok()),
            "backend": report.backend(),
            "device": report.device(),
            "scheduler": report.scheduler().map(|scheduler| scheduler.name()),
            "schedule": report.schedule(),
            "compile_ms": milliseconds(self.compile),
            "generate_ms": milliseconds(report.duration()),
            "write_ms": milliseconds(self.write),
            "stats": report.stats().map(|(name, value)| (name, value.map(number))).collect::<Value>(),
            "reports": scene.reports_to_json().parse::<Value>().ok(),
            "warnings": warnings.into_iter().flatten().map(Diagnostic::to_string).collect::<Value>(),
        })
    }
}
