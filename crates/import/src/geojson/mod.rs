//! GeoJSON polygons as initial shapes.

mod crs;
mod syntax;

use std::path::Path;

use glam::DVec2;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::{InitialShape, MAX_INITIAL_SHAPES};
use graftal_geometry::{Placed, initial_scope};
use rayon::prelude::*;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::footprints::describe_feature;
use crate::{Footprints, text};
use crs::System;
use syntax::{Feature, Polygon};

const MAX_MEBIBYTES: u64 = 2048;

/// Reads a file as [`parse`] reads text.
pub fn read(path: &Path, origin: Option<[f64; 2]>) -> Result<Footprints, Diagnostic> {
    let text = text::read(path, MAX_MEBIBYTES)?;
    let mut footprints = parse(&path.display().to_string(), &text.content, origin)?;
    footprints.warnings.splice(..0, text.warning);
    Ok(footprints)
}

/// Makes an initial shape of each polygon. One that is not usable gives a warning, unless none is.
///
/// `file` is the name for messages. `origin` is a longitude and a latitude, or an easting and a
/// northing if the text is in metres; without it the origin lies in the middle of the footprints.
pub fn parse(file: &str, text: &str, origin: Option<[f64; 2]>) -> Result<Footprints, Diagnostic> {
    let text = syntax::with_plain_spaces(text);
    let document = syntax::document(file, &text)?;
    let mut features: Vec<Feature> =
        document.features.into_par_iter().map(syntax::feature).collect();
    let mut warnings = Vec::new();
    let system =
        System::detect(file, document.crs.as_deref(), &polygons(&features), &mut warnings)?;
    features.par_iter_mut().flat_map_iter(|feature| &mut feature.parts).for_each(|part| {
        if let Ok(polygon) = part
            && let Err(cause) = bring_onto_map(polygon, system)
        {
            *part = Err(cause);
        }
    });
    let origin = choose_origin(file, system, origin, &polygons(&features))?;

    let shapes_of = |feature: &Feature| -> Vec<_> {
        (0..feature.parts.len()).map(|part| initial_shape(feature, part, system, origin)).collect()
    };
    let results: Vec<_> = features.par_iter().map(shapes_of).collect();
    let mut shapes = Vec::new();
    let mut numbers = Vec::new();
    let mut left_out = Vec::new();
    for ((feature, results), number) in features.iter().zip(results).zip(1..) {
        for (result, part) in results.into_iter().zip(1..) {
            match result {
                Ok(shape) => {
                    shapes.push(shape);
                    numbers.push(number);
                }
                Err(cause) => {
                    let name = describe_feature(file, feature.id.as_deref(), number);
                    left_out.push(match feature.parts.len() {
                        1 => format!("{name} is left out: {cause}"),
                        _ => format!("{name}: part {part} is left out: {cause}"),
                    });
                }
            }
        }
    }
    check_count(file, shapes.len(), &left_out)?;
    warnings.extend(left_out.into_iter().map(Diagnostic::warning));
    if shapes.is_empty() {
        warnings.push(Diagnostic::warning(format!("{file} has no features")));
    }
    Ok(Footprints {
        variants: Vec::new(),
        shapes: shapes.into(),
        origin: Some(system.origin(origin, document.crs)),
        warnings,
        source: (file.to_owned(), numbers.into()),
    })
}

fn polygons(features: &[Feature]) -> Vec<&Polygon> {
    features.iter().flat_map(|feature| &feature.parts).flatten().collect()
}

fn bring_onto_map(polygon: &mut Polygon, system: System) -> Result<(), String> {
    for point in polygon.iter_mut().flatten() {
        *point = system.to_map(*point)?;
    }
    Ok(())
}

fn choose_origin(
    file: &str,
    system: System,
    given: Option<[f64; 2]>,
    polygons: &[&Polygon],
) -> Result<DVec2, Diagnostic> {
    let Some(given) = given else {
        return Ok(system.middle(&polygons.iter().map(|polygon| polygon[0][0]).collect::<Vec<_>>()));
    };
    let units = if system == System::Metres { system } else { System::Degrees };
    units.to_map(given.into()).map_err(|cause| {
        Diagnostic::error(format!("the origin does not suit {file}: {cause}"))
            .hint("give longitude and latitude, or easting and northing for a file in metres")
    })
}

fn check_count(file: &str, shapes: usize, left_out: &[String]) -> Result<(), Diagnostic> {
    match left_out.first() {
        Some(first) if shapes == 0 => {
            Err(Diagnostic::error(format!("no footprint is usable; {first}"))
                .hint("footprints are the Polygon and MultiPolygon features of the file"))
        }
        _ if shapes > MAX_INITIAL_SHAPES => Err(Diagnostic::error(format!(
            "{file} has {shapes} footprints, and one run takes {MAX_INITIAL_SHAPES}"
        ))
        .hint("split the file, and give every run the same origin")),
        _ => Ok(()),
    }
}

fn initial_shape(
    feature: &Feature,
    part: usize,
    system: System,
    origin: DVec2,
) -> Result<InitialShape, String> {
    let polygon = feature.parts[part].as_ref()?;
    let (rings, placement) = system
        .localize(polygon, origin)
        .ok_or("it lies on the other side of the earth from the origin")?;
    let Placed { scope, geometry } = initial_scope(&rings).map_err(|cause| cause.to_string())?;
    let key = match &feature.id {
        Some(id) => xxh3_64_with_seed(id.as_bytes(), part as u64),
        None => outline_hash(&polygon[0]),
    };
    let name = feature.id.clone();
    let properties = feature.properties.clone();
    Ok(InitialShape { key, name, placement, scope, geometry, properties, variant: None })
}

/// The same for either winding, and whether or not the ring is closed.
fn outline_hash(ring: &[DVec2]) -> u64 {
    let bytes = |point: &DVec2| point.to_array().map(f64::to_le_bytes);
    let mut points: Vec<[[u8; 8]; 2]> = ring.iter().map(bytes).collect();
    points.sort_unstable();
    points.dedup();
    xxh3_64(bytemuck::cast_slice(&points))
}
