//! Reads the values of options. An error is what clap shows as expected.

use std::collections::HashSet;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use graftal::Heuristic;

pub fn one_of<T: Clone + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(&T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let named = move |given: String| all.iter().find(|choice| name(choice) == given).cloned();
    PossibleValuesParser::new(all.iter().map(name))
        .try_map(move |given| named(given).ok_or("unknown"))
}

pub fn heuristics(text: &str) -> Result<HashSet<Heuristic>, String> {
    if text == "none" {
        return Ok(HashSet::new());
    }
    let named = |name: &str| Heuristic::ALL.iter().copied().find(|it| it.name() == name.trim());
    text.split(',').map(named).collect::<Option<_>>().ok_or_else(|| {
        let names: Vec<_> = Heuristic::ALL.iter().map(Heuristic::name).collect();
        format!("expected `none` alone, or any of {}", names.join(","))
    })
}

/// Any other ending is more likely a grammar's or a scene's, which must not be replaced.
pub fn json_file(given: PathBuf) -> Result<PathBuf, &'static str> {
    let is_json = given.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
    is_json.then_some(given).ok_or("expected a name that ends in .json")
}

pub fn bytes(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let text = text.trim_end_matches('B').trim_end_matches('I');
    let scaled = |(unit, shift): (char, u32)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * (1_u64 << shift) as f64)
    };
    let bytes = [('M', 20), ('G', 30), ('T', 40)].into_iter().find_map(scaled);
    let bytes = bytes.filter(|bytes| (f64::from(1 << 20)..1e18).contains(bytes));
    bytes.map(|bytes| bytes as u64).ok_or("expected a size of at least 1M, such as 500M or 2G")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0.001 to 1000000000")
}

pub fn pair<T: FromStr>(text: &str, separators: &[char], valid: fn(&T) -> bool) -> Option<[T; 2]> {
    let (first, second) = text.split_once(separators)?;
    let number = |text: &str| text.trim().parse().ok().filter(valid);
    Some([number(first)?, number(second)?])
}

pub const TIMES: &[char] = &['x', 'X', '×'];

pub fn lot(text: &str) -> Result<[f32; 2], &'static str> {
    pair(text, TIMES, |size: &f32| *size > 0.0 && size.is_finite())
        .ok_or("expected two sizes above 0, as in 20x12.5")
}

pub fn grid(text: &str) -> Result<[u32; 2], &'static str> {
    pair(text, TIMES, |&count| count > 0).ok_or("expected two whole numbers above 0, as in 4x3")
}

pub fn origin(text: &str) -> Result<[f64; 2], &'static str> {
    pair(text, &[','], |number: &f64| number.is_finite())
        .ok_or("expected two numbers, as in 24.94,60.17")
}

pub fn degrees(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|angle: &f32| angle.is_finite()).ok_or("expected degrees, as in 22.5")
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name.trim().into(), value.into()))
}
