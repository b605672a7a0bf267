//! The commands that generate nothing. Each returns the text for standard output.

use graftal::{Device, Error, Schedule};
use serde_json::{Value, json};

use crate::arguments::{Check, Emit, Graph};
use crate::console::{self, counted};

pub fn check(Check { source, syntax, explain }: &Check) -> Result<String, Error> {
    let mut explanation = String::new();
    let warnings = match syntax {
        true => source.compiler().check_syntax(&source.file)?,
        false if *explain => {
            let grammar = source.compiler().load(&source.file)?;
            explanation = grammar.explain();
            grammar.warnings().to_vec()
        }
        false => source.compiler().check(&source.file)?,
    };
    console::diagnose(&warnings);
    let warnings = counted(warnings.len() as u64, "warning");
    Ok(format!("{explanation}{}: no errors, {warnings}\n", source.file.display()))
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
