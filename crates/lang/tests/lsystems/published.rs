//! Results that come from elsewhere: the book's figures, Lipp's table, and runs of Fractint and cpfg.

use std::fmt::Write;

use serde_json::Value;

use crate::support::*;

fn as_text(system: &Value) -> String {
    let mut text = String::new();
    // JSON objects have no order, and a constant may read those with plain values or shorter formulas.
    let mut constants: Vec<_> = system["constants"].as_object().unwrap().iter().collect();
    constants.sort_by_key(|(_, value)| value.as_str().map(str::len));
    for (name, value) in constants {
        _ = writeln!(
            text,
            "#define {name} {}",
            value.as_str().map_or(value.to_string(), str::to_owned)
        );
    }
    _ = writeln!(text, "angle: {}", system["angle"].as_f64().unwrap_or(90.0));
    for setting in ["ignore", "axiom"] {
        _ = writeln!(text, "{setting}: {}", system[setting].as_str().unwrap());
    }
    for production in system["productions"].as_array().unwrap() {
        let parts = [
            ("", "left", " < "),
            ("", "pred", ""),
            (" > ", "right", ""),
            (" : ", "cond", ""),
            (" -> ", "succ", ""),
            (" : ", "weight", ""),
        ];
        for (before, key, after) in parts {
            if let Some(part) = production.get(key) {
                _ = write!(
                    text,
                    "{before}{}{after}",
                    part.as_str().map_or(part.to_string(), str::to_owned)
                );
            }
        }
        text.push('\n');
    }
    text
}

/// The mean length over many initial shapes is within four standard errors of `expected`.
fn assert_mean_length(built: &Built, steps: f32, expected: f64) {
    let shapes =
        graftal_conformance::graphs::lots(if steps < 8.0 { 400 } else { 12 }, 1.0, 1.0).shapes;
    let lengths: Vec<f64> = (shapes.chunks(1).map(|shape| shape.into()))
        .map(|shapes| {
            built.on_cpu(&graftal_core::input::Input { shapes, ..built.input(&[("steps", steps)]) })
        })
        .map(|scene| scene.unwrap().modules() as f64)
        .collect();
    let count = lengths.len() as f64;
    let mean = lengths.iter().sum::<f64>() / count;
    let variance =
        lengths.iter().map(|length| (length - mean).powi(2)).sum::<f64>() / (count - 1.0);
    assert!((mean - expected).abs() < 4.0 * (variance / count).sqrt(), "{mean} for {expected}");
}

#[test]
fn the_books_figures_have_their_strings_and_drawings() {
    let Some(data) = data() else { return };
    let cases: Value =
        serde_json::from_slice(&std::fs::read(data.join("abop.json")).unwrap()).unwrap();
    let mut checked = 0;
    for (name, system) in cases["systems"].as_object().unwrap() {
        let built = book(&as_text(system));
        assert_eq!(built.messages, [""; 0], "{name}");
        for result in system["results"].as_array().unwrap() {
            let steps = result["n"].as_f64().unwrap() as f32;
            checked += 1;
            if let Some(expected) = result["expected_modules"].as_f64() {
                assert_mean_length(&built, steps, expected);
                continue;
            }
            let scene = built.grow(&[("steps", steps)]);
            assert_eq!(result["modules"], scene.modules(), "{name} at {steps}");
            let hash = result.get("sha256").unwrap_or(&result["sha256_of_symbols"]);
            assert_eq!(*hash, sha256(&symbols(&scene)), "{name} at {steps}");
            if let Some(string) = result.get("string") {
                assert_eq!(*string, text(&scene), "{name} at {steps}");
            }
            if let Some(count) = result.get("segments") {
                assert_eq!(*count, segments(&scene).count(), "{name} at {steps}");
                let expected = ["bbox_min", "bbox_max"]
                    .map(|end| [0, 1, 2].map(|axis| result[end][axis].as_f64().unwrap()));
                let found = bounds(&scene);
                let size = distance(expected[0], expected[1]);
                let error = distance(found[0], expected[0]).max(distance(found[1], expected[1]));
                assert!(error < 1e-4 * size, "{name} at {steps}: {found:?} for {expected:?}");
                let length: f64 = segments(&scene).map(|[from, to]| distance(from, to)).sum();
                assert!(
                    (length / result["total_length"].as_f64().unwrap() - 1.0).abs() < 1e-4,
                    "{name} at {steps}: {length}"
                );
            }
        }
    }
    eprintln!("{checked} results of the book");
    assert!(checked >= 40);
}

#[test]
fn lipps_scenes_have_the_sums_of_his_table() {
    for (name, first, last, length, sum) in [
        ("hilbert", 1, 6, 1_108_547, 1_266_864),
        ("koch", 0, 6, 784_327, 915_049),
        ("row-of-trees", 0, 9, 611_668, 815_545),
        ("plant", 0, 6, 711_532, 813_169),
    ] {
        let built = grammar(&format!("papers/{name}.lsys"));
        let earlier: usize =
            (first..last).map(|steps| built.grow(&[("steps", steps as f32)]).modules()).sum();
        assert_eq!((built.grow(&[]).modules(), earlier + length), (length, sum), "{name}");
    }
    assert_eq!(grammar("papers/tree-3d.lsys").grow(&[]).modules(), 360_437);
    assert_eq!(grammar("papers/context-plant.lsys").grow(&[]).modules(), 19_199);
    assert_mean_length(&grammar("papers/stochastic-plant.lsys"), 5.0, 1640.4);
}

#[test]
fn the_plant_is_refused_at_12_steps() {
    let message = grammar("papers/plant.lsys").failure(&[("steps", 12.0)]);
    assert!(message.contains("186,524,293,996"), "{message}");
}

fn rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().skip(1).map(|line| line.split('\t').collect())
}

#[test]
fn fractints_entries_draw_as_many_segments_as_in_fractint() {
    let Some(data) = data() else { return };
    let table = std::fs::read_to_string(data.join("fractint-expected.tsv")).unwrap();
    let mut wrong = Vec::new();
    for row in rows(&table) {
        let built = load(&data.join("files").join(row[0]), Some(row[1]));
        let count = |order: f32| match built.graph {
            None => "error".into(),
            Some(_) if order < 3.0 => built.grow(&[("steps", order)]).len().to_string(),
            Some(_) => built.on_cpu(&built.input(&[("steps", order)])).unwrap().len().to_string(),
        };
        let found = [1.0, 2.0, 3.0].map(count);
        if found != row[2..] {
            wrong.push(format!("{row:?}: {found:?} {:?}", built.messages));
        }
    }
    assert!(rows(&table).count() > 1000 && wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn cpfgs_models_derive_the_strings_that_cpfg_does() {
    let Some(data) = data() else { return };
    let table = std::fs::read_to_string(data.join("cpfg-expected.tsv")).unwrap();
    let mut wrong = Vec::new();
    for row in rows(&table) {
        let built = load(&data.join("files").join(row[0]), None);
        let string = if built.graph.is_some() { symbols(&built.grow(&[])) } else { String::new() };
        if [string.len().to_string(), sha256(&string)] != row[1..] {
            wrong.push(format!("{row:?}: {} {:?}", string.len(), built.messages));
        }
    }
    assert!(rows(&table).count() == 32 && wrong.is_empty(), "{wrong:#?}");
}
