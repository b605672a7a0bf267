//! The commands that write no file. Each returns the text for standard output.

use graftal::{Backend, Device, Error, Generator, Grammar, Options, Schedule, Shapes};
use serde_json::{Value, json};

use crate::arguments::{Check, Emit, Graph};
use crate::console::{self, counted};
use crate::report::host_share;

pub fn check(Check { source, syntax, explain }: &Check) -> Result<String, Error> {
    let mut explanation = String::new();
    let warnings = match syntax {
        true => source.compiler().check_syntax(&source.file)?,
        false if *explain => {
            let grammar = source.compiler().load(&source.file)?;
            explanation = grammar.explain() + &trial(&grammar);
            grammar.warnings().to_vec()
        }
        false => source.compiler().check(&source.file)?,
    };
    console::diagnose(&warnings);
    let warnings = counted(warnings.len() as u64, "warning");
    Ok(format!("{explanation}{}: no errors, {warnings}\n", source.file.display()))
}

/// Measures the host stage on a few of the grammar's own lots.
fn trial(grammar: &Grammar) -> String {
    const MOST_LOTS_A_SIDE: u32 = 16;
    let share = || {
        let lots =
            Shapes::grid(grammar.lot(), grammar.grid().map(|lots| lots.min(MOST_LOTS_A_SIDE)))?;
        let options = Options::new().max_terminals(1 << 22).max_modules(1 << 22);
        let backend = if cfg!(feature = "cpu") { Backend::Cpu } else { Backend::Reference };
        let mut generator = Generator::builder().backend(backend).build(grammar)?;
        let summary = generator.write(&lots, &options, &[], |_| {})?;
        Ok::<_, Error>(format!(
            "on {}, {}",
            counted(lots.len() as u64, "lot"),
            host_share(summary.report())
        ))
    };
    let measured = share()
        .unwrap_or_else(|_| "a trial on the grammar's own lots failed or was too large".into());
    format!("{measured}; `graftal run --explain` measures your own job\n")
}

pub fn graph(arguments: &Graph) -> Result<String, Error> {
    let Graph { source, emit, kernels, .. } = arguments;
    let grammar = source.compiler().load(&source.file)?;
    console::diagnose(grammar.warnings());
    let schedule = kernels.schedule()?;
    if let Schedule::Tuned(tuned) = &schedule {
        console::diagnose(&tuned.check(&grammar)?);
    }
    Ok(match emit {
        Emit::Dot => grammar.to_dot(&schedule),
        Emit::Json => grammar.to_json(&schedule),
        #[cfg(feature = "wgpu")]
        Emit::Wgsl => {
            let shapes = crate::run::shapes(&arguments.shapes, &grammar)?;
            kernels.settings.builder().schedule(schedule).prepare_for(&shapes).to_wgsl(&grammar)?
        }
        #[cfg(feature = "cuda")]
        Emit::Cuda => {
            let shapes = crate::run::shapes(&arguments.shapes, &grammar)?;
            kernels.settings.builder().schedule(schedule).prepare_for(&shapes).to_cuda(&grammar)?
        }
    })
}

pub fn devices(json: bool) -> String {
    let object = |device: &Device| {
        json!({
            "backend": device.backend().name(),
            "available": device.description().is_ok(),
            "device": device.description().ok(),
            "reason": device.description().err(),
        })
    };
    let line = |device: &Device| match (device.backend().name(), device.description()) {
        (name, Ok(hardware)) => format!("{name:<10} {hardware}\n"),
        (name, Err(cause)) => format!("{name:<10} not available: {cause}\n"),
    };
    let devices = graftal::devices();
    match json {
        true => {
            format!("{}\n", json!({ "devices": devices.iter().map(object).collect::<Value>() }))
        }
        false => devices.iter().map(line).collect(),
    }
}
