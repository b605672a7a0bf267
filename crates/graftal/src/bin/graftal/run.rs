//! `graftal run`.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use graftal::{
    Error, Generator, GeneratorBuilder, Grammar, Options, Output, Report, Scene, Shapes,
    ShapesReader,
};

use crate::arguments::{Execution, InitialShapes, Limits, Run, Variation};
use crate::progress::Meter;
use crate::report::{Figures, Sources, host_share, milliseconds};
use crate::{console, progress, tiles};

/// The part of the progress bar that reading a file of footprints fills.
const READING_SHARE: f32 = 0.15;

/// Returns the text for standard output.
pub fn run(arguments: &Run) -> Result<String, Error> {
    let work = || progress::measured(|meter| generate_and_write(arguments, meter));
    match &arguments.trace {
        Some(path) => graftal::trace(path, work),
        None => work(),
    }
}

fn generate_and_write(arguments: &Run, meter: &Meter) -> Result<String, Error> {
    let outputs: Vec<_> = arguments
        .outputs
        .iter()
        .map(|output| output.clone().flat(arguments.flat).picture(arguments.picture.picture()))
        .collect();
    outputs.iter().try_for_each(Output::probe)?;
    limit_threads(arguments.execution.threads);

    let started = Instant::now();
    meter.stage("compiling", 0.0..0.0);
    let grammar = arguments.source.compiler().load(&arguments.source.file)?;
    let mut compile = started.elapsed();
    meter.hide_during(|| console::warn(grammar.warnings()));

    let read = if arguments.shapes.path.is_some() { READING_SHARE } else { 0.0 };
    let reading = meter.stage("reading", 0.0..read);
    let reader = Shapes::reader().on_progress(move |share| reading.set(share));
    let shapes = read_shapes(&arguments.shapes, &grammar, reader)?;
    meter.hide_during(|| console::warn(shapes.warnings()));

    let started = Instant::now();
    meter.stage("compiling", read..read);
    let mut generator = builder(&arguments.execution)?.prepare_for(&shapes).build(&grammar)?;
    compile += started.elapsed();

    let meter = meter
        .stage(if outputs.is_empty() { "generating" } else { "generating and writing" }, read..1.0);
    let mut sources = Sources { grammar: &grammar, shapes: &shapes, compile };
    let watching = meter.clone();
    let options = options(&arguments.variation, &arguments.execution.limits);
    let watched = options.clone().on_progress(move |share| watching.set(share));
    if let Some(budget) = arguments.memory {
        return tiles::write(
            &mut generator,
            (sources, &watched),
            (budget, &outputs),
            arguments.json,
            &meter,
        );
    }
    let execution = &arguments.execution;
    let Done { figures, report, printed, compile, writing } = if execution.keeps_the_scene() {
        keep_and_write(&mut generator, (&shapes, &options), arguments, &outputs, &meter)?
    } else {
        stream(&mut generator, (&shapes, &watched), &outputs, arguments.json)?
    };
    meter.finish();
    sources.compile += compile;
    console::echo(printed.into_iter());
    console::warn(report.warnings());

    let write_ms = if outputs.is_empty() { 0.0 } else { milliseconds(writing) };
    let mut text = if arguments.json {
        format!("{}\n", sources.complete(figures.to_json(&report), write_ms, report.warnings()))
    } else {
        sources.summary(&figures, &report, &outputs, write_ms)
    };
    if arguments.explain {
        text += &format!("\n{}{}\n", grammar.explain(), host_share(&report));
    }
    // The process is about to end, which frees these faster than dropping them.
    std::mem::forget((generator, shapes));
    Ok(text)
}

/// What is left of a scene that has been written.
struct Done {
    figures: Figures,
    report: Report,
    printed: Vec<String>,
    /// Of the kernels that the run itself had to compile.
    compile: Duration,
    writing: Duration,
}

/// Writes each chunk as it is generated, and drops it.
fn stream(
    generator: &mut Generator,
    (shapes, options): (&Shapes, &Options),
    outputs: &[Output],
    for_json: bool,
) -> Result<Done, Error> {
    let sums = Mutex::new(Figures::default());
    let summary = generator.write(shapes, options, outputs, |chunk| {
        let figures = Figures::of_chunk(chunk, for_json);
        sums.lock().unwrap_or_else(PoisonError::into_inner).add(&figures);
    })?;
    let mut figures = sums.into_inner().unwrap_or_else(PoisonError::into_inner);
    figures.triangles = summary.triangle_count();
    if for_json {
        figures.reports = summary.reports_to_json();
    }
    Ok(Done {
        figures,
        report: summary.report().clone(),
        printed: summary.printed().collect(),
        compile: summary.report().compile_duration(),
        writing: summary.write_duration(),
    })
}

/// For the options that measure generating by itself.
fn keep_and_write(
    generator: &mut Generator,
    (shapes, options): (&Shapes, &Options),
    arguments: &Run,
    outputs: &[Output],
    meter: &Meter,
) -> Result<Done, Error> {
    let (scene, Reports { fastest, compile }) =
        generate(generator, shapes, options, &arguments.execution, meter)?;
    let started = Instant::now();
    scene.write_all(outputs)?;
    let writing = started.elapsed();
    let figures = Figures::of_scene(&scene, arguments.json);
    Ok(Done { figures, report: fastest, printed: scene.printed().collect(), compile, writing })
}

impl Execution {
    fn keeps_the_scene(&self) -> bool {
        #[cfg(feature = "wgpu")]
        if self.geometry.is_some() {
            return true;
        }
        self.repeat > 1
    }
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
    meter: &Meter,
) -> Result<(Scene, Reports), Error> {
    let times = execution.repeat;
    #[cfg(feature = "wgpu")]
    if let Some(geometry) = execution.geometry {
        let (scene, reports) =
            repeat(times, graftal::gpu::DeviceScene::report, options, meter, |last, options| {
                last.into_iter().for_each(|scene| generator.recycle_on_device(scene));
                generator.generate_on_device(shapes, options, geometry)
            })?;
        return Ok((scene.download()?, reports));
    }
    repeat(times, Scene::report, options, meter, |last, options| {
        last.into_iter().for_each(|scene| generator.recycle(scene));
        generator.generate(shapes, options)
    })
}

/// `next` gets the scene before, if there is one.
fn repeat<S>(
    times: u32,
    report: fn(&S) -> &Report,
    options: &Options,
    meter: &Meter,
    mut next: impl FnMut(Option<S>, &Options) -> Result<S, Error>,
) -> Result<(S, Reports), Error> {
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
}

pub fn builder(execution: &Execution) -> Result<GeneratorBuilder, Error> {
    let threads = execution.threads.map_or(0, usize::from);
    let builder = execution.kernels.settings.builder().schedule(execution.kernels.schedule()?);
    Ok(builder.backend(execution.backend).threads(threads))
}

pub fn shapes(given: &InitialShapes, grammar: &Grammar) -> Result<Shapes, Error> {
    read_shapes(given, grammar, Shapes::reader())
}

fn read_shapes(
    given: &InitialShapes,
    grammar: &Grammar,
    reader: ShapesReader,
) -> Result<Shapes, Error> {
    match &given.path {
        Some(path) => given.origin.into_iter().fold(reader, ShapesReader::origin).load(path),
        None => {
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
