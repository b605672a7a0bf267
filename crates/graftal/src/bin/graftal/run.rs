//! `graftal run`.

use std::time::{Duration, Instant};

use graftal::{
    Error, Generator, GeneratorBuilder, Grammar, Options, Output, Report, Scene, Shapes,
};

use crate::arguments::{Execution, InitialShapes, Limits, Run, Variation};
use crate::report::{self, Sources, milliseconds};
use crate::{console, progress, tiles};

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
    let shapes = progress::during("reading", || shapes(&arguments.shapes, &grammar))?;
    console::warn(shapes.warnings());
    let started = Instant::now();
    let builder = builder(&arguments.execution)?.prepare_for(&shapes);
    let mut generator = progress::during("compiling", || builder.build(&grammar))?;
    compile += started.elapsed();
    let mut sources = Sources { grammar: &grammar, shapes: &shapes, compile };
    let options = options(&arguments.variation, &arguments.execution.limits);
    if let Some(budget) = arguments.memory {
        return tiles::write(
            &mut generator,
            (sources, &options),
            (budget, &outputs),
            arguments.json,
        );
    }

    let (scene, Reports { fastest, compile }) =
        generate(&mut generator, &shapes, &options, &arguments.execution)?;
    sources.compile += compile;
    console::echo(scene.printed());
    console::warn(fastest.warnings());

    let started = Instant::now();
    progress::during("writing", || scene.write_all(&outputs))?;
    let write_ms = if outputs.is_empty() { 0.0 } else { milliseconds(started.elapsed()) };
    let text = if arguments.json {
        let report = report::of_scene(&scene, &fastest, scene.digest());
        format!("{}\n", sources.complete(report, write_ms, fastest.warnings()))
    } else {
        sources.summary(&scene, &fastest, &outputs, write_ms)
    };
    // The process is about to end, which frees these faster than dropping them.
    std::mem::forget((scene, shapes));
    Ok(text)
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
    options: &Options,
    execution: &Execution,
) -> Result<(Scene, Reports), Error> {
    let times = execution.repeat;
    #[cfg(feature = "wgpu")]
    if let Some(geometry) = execution.geometry {
        let (scene, reports) =
            repeat(times, graftal::gpu::DeviceScene::report, options, |last, options| {
                last.into_iter().for_each(|scene| generator.recycle_on_device(scene));
                generator.generate_on_device(shapes, options, geometry)
            })?;
        return Ok((scene.download()?, reports));
    }
    repeat(times, Scene::report, options, |last, options| {
        last.into_iter().for_each(|scene| generator.recycle(scene));
        generator.generate(shapes, options)
    })
}

/// `next` gets the scene before, if there is one.
fn repeat<S>(
    times: u32,
    report: fn(&S) -> &Report,
    options: &Options,
    mut next: impl FnMut(Option<S>, &Options) -> Result<S, Error>,
) -> Result<(S, Reports), Error> {
    progress::measured("generating", |meter| {
        let first = meter.clone();
        let watched = options.clone().on_progress(move |share| first.set(share / times as f32));
        let mut scene = next(None, &watched)?;
        let mut reports =
            Reports { fastest: report(&scene).clone(), compile: report(&scene).compile_duration() };
        for done in 1..times {
            meter.set(done as f32 / times as f32);
            scene = next(Some(scene), options)?;
            reports.compile += report(&scene).compile_duration();
            if report(&scene).duration() < reports.fastest.duration() {
                reports.fastest = report(&scene).clone();
            }
        }
        Ok((scene, reports))
    })
}

pub fn builder(execution: &Execution) -> Result<GeneratorBuilder, Error> {
    let threads = execution.threads.map_or(0, usize::from);
    let builder = execution.kernels.settings.builder().schedule(execution.kernels.schedule()?);
    Ok(builder.backend(execution.backend).threads(threads))
}

pub fn shapes(given: &InitialShapes, grammar: &Grammar) -> Result<Shapes, Error> {
    match (&given.path, given.origin) {
        (Some(path), Some(origin)) => Shapes::load_with_origin(path, origin),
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
