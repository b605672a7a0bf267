//! Footprints in numbers that the repository does not hold.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use graftal_bench::repository;
use serde_json::Value;

use super::Outcome;

pub const SAMPLE: &str = "examples/helsinki.geojson";

/// Between copies of the sample, in degrees. It is smaller than this.
const SPACING: [f64; 2] = [0.05, 0.025];

/// A rectangle, an L twice, and a U, in fractions of a house's width and depth: six corners on average.
const OUTLINES: [&[[f64; 2]]; 4] = [
    &[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]],
    L_SHAPE,
    L_SHAPE,
    &[
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 1.0],
        [0.7, 1.0],
        [0.7, 0.5],
        [0.3, 0.5],
        [0.3, 1.0],
        [0.0, 1.0],
    ],
];
const L_SHAPE: &[[f64; 2]] =
    &[[0.0, 0.0], [1.0, 0.0], [1.0, 0.5], [0.5, 0.5], [0.5, 1.0], [0.0, 1.0]];

/// The metres in a degree of longitude and of latitude, at 60° north.
const METRES_PER_DEGREE: [f64; 2] = [55_800.0, 111_400.0];

/// Writes houses of many sizes and directions, 39 m apart, in rows of a thousand. Each has a `height`.
pub fn write_houses(path: &Path, count: u32) -> Outcome<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, r#"{{"type":"FeatureCollection","features":["#)?;
    for number in 0..count {
        // The multiples of an irrational number spread evenly between 0 and 1.
        let spread = |prime: f64| (f64::from(number) * prime.sqrt()).fract();
        let (sine, cosine) = (spread(2.0) * std::f64::consts::TAU).sin_cos();
        let width = 8.0 + 14.0 * spread(3.0);
        let depth = 8.0 + 10.0 * spread(5.0);
        let height = 4.0 + 20.0 * spread(7.0);
        let longitude = 24.0 + f64::from(number % 1000) * 0.0007;
        let latitude = 60.0 + f64::from(number / 1000) * 0.00035;
        let outline = OUTLINES[number as usize % OUTLINES.len()];
        let corners = outline.iter().chain(&outline[..1]).map(|[along, across]| {
            let east = along * width * cosine - across * depth * sine;
            let north = along * width * sine + across * depth * cosine;
            let longitude = longitude + east / METRES_PER_DEGREE[0];
            let latitude = latitude + north / METRES_PER_DEGREE[1];
            format!("[{longitude:.7},{latitude:.7}]")
        });
        let ring = corners.collect::<Vec<_>>().join(",");
        let comma = if number == 0 { "" } else { "," };
        write!(file, r#"{comma}{{"type":"Feature","id":{number},"#)?;
        write!(file, r#""properties":{{"height":{height:.1},"building":"house"}},"#)?;
        writeln!(file, r#""geometry":{{"type":"Polygon","coordinates":[[{ring}]]}}}}"#)?;
    }
    writeln!(file, "]}}")?;
    Ok(file.flush()?)
}

/// Writes them in rows of ten.
pub fn write_copies_of_the_sample(path: &Path, copies: u32) -> Outcome<()> {
    fn shift(coordinates: &mut Value, by: [f64; 2]) {
        for (axis, item) in coordinates.as_array_mut().into_iter().flatten().enumerate() {
            match (item.as_f64(), by.get(axis)) {
                (Some(degrees), Some(by)) => *item = (((degrees + by) * 1e7).round() / 1e7).into(),
                _ => shift(item, by),
            }
        }
    }
    let mut sample: Value = serde_json::from_slice(&fs::read(repository().join(SAMPLE))?)?;
    let features: Vec<Value> = serde_json::from_value(sample["features"].take())?;
    let copy = |number: u32| {
        features.iter().cloned().map(move |mut feature| {
            let by = [f64::from(number % 10) * SPACING[0], f64::from(number / 10) * SPACING[1]];
            shift(&mut feature["geometry"]["coordinates"], by);
            feature["id"] = format!("{number} {}", feature["id"]).into();
            feature
        })
    };
    sample["features"] = (0..copies).flat_map(copy).collect();
    Ok(fs::write(path, sample.to_string())?)
}
