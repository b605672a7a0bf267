//! Damaged footprints, meshes, materials and schedules give a scene or an error. `GRAFTAL_CASES` lengthens the run.

use std::path::Path;

use graftal::{Backend, Error, Generator, Grammar, Options, Shapes, TunedSchedule};
use graftal_core::id::ShapeId;

use super::*;

const OBJ: &str =
    "mtllib m.mtl\no a\nv 0 0 0\nv 9 0 0\nv 9 0 -7\nv 0 0 -7\nv 4 3 -3\nvt 0 0\nvt 1 0.5\nvn 0 1 0
usemtl red\nf 1/1/1 2/2/1 3/1/1 4/2/1\ng b\nf -1 -5 \\\n-4\n";
const MTL: &str = "newmtl red\nKd 1 0 0\nd 0.5\nNs 20\nmap_Kd -s 2 2 1 -o 0 0.5 t.png\n";
const STRANGERS: &[&str] = &[
    "",
    "0",
    "-1",
    "1e39",
    "-1e308",
    "1e-320",
    "NaN",
    "inf",
    "4294967296",
    "99999999999999999999",
    "[",
    "]",
    "{",
    "}",
    "\"",
    ",",
    "/",
    "\n",
    "\\",
    "null",
    "é",
    "\u{a0}",
    "[[]]",
    "1,5",
];

/// Tries mutants of `sample` under its name, and sees that some get through.
fn fuzz(name: &str, sample: &str, attempt: impl Fn(&Path) -> Result<(), Error>) {
    let project = Project::new()
        .with("m.obj", OBJ)
        .with("m.mtl", MTL)
        .with("a.cga", "Lot --> i(\"m.obj\") A.");
    let cases = std::env::var("GRAFTAL_CASES").map_or(4, |cases| cases.parse().unwrap()) * 100;
    let words: Vec<&str> = sample
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .flat_map(|word| {
            let (letters, end) = word.split_at(word.floor_char_boundary(word.len() - 1));
            [letters, end]
        })
        .collect();
    let mut state = ShapeId::root(7, 0);
    let mut below = |bound: usize| {
        state = state.called();
        state.low.0 as usize % bound
    };
    let mut accepted = 0;
    for _ in 0..cases {
        let mut mutant = words.clone();
        for _ in 0..=below(2) {
            let at = below(mutant.len());
            match below(8) {
                0 => mutant.truncate(at + 1),
                1..=3 => mutant[at] = words[below(words.len())],
                _ => mutant[at] = STRANGERS[below(STRANGERS.len())],
            }
        }
        fs::write(project.0.path().join(name), mutant.concat()).unwrap();
        let attempt = std::panic::AssertUnwindSafe(|| attempt(&project.0.path().join(name)));
        let result =
            std::panic::catch_unwind(attempt).unwrap_or_else(|_| panic!("on {}", mutant.concat()));
        accepted += usize::from(result.is_ok());
    }
    assert!(accepted > cases / 50, "only {accepted} mutants of {name} got through");
}

fn generate_and_write(grammar: &Grammar, shapes: &Shapes, beside: &Path) -> Result<(), Error> {
    let mut generator =
        Generator::builder().backend(Backend::Reference).threads(1).build(grammar)?;
    let scene = generator.generate(shapes, &Options::new().max_terminals(10_000))?;
    assert!(scene.bounds().into_iter().flatten().flatten().all(f64::is_finite));
    scene.write(beside.with_file_name("out.glb"))
}

#[test]
fn footprints() {
    let grammar =
        Grammar::parse("attr height = 3  Lot --> extrude(height) comp(f) { top : roofHip(30) A. }")
            .unwrap();
    let rings =
        [rectangle([10.0, 50.0], [3e-4, 2e-4]), rectangle([10.0001, 50.00005], [1e-4, 1e-4])];
    let house = feature("a", json!({ "height": "12'6\"" }), rings);
    for (name, sample) in [
        ("a.geojson", house.to_string()),
        (
            "b.geojson",
            in_metres([feature("b", json!({}), [rectangle([0.0; 2], [9.0; 2])])]).to_string(),
        ),
        ("a.obj", OBJ.into()),
    ] {
        fuzz(name, &sample, |path| generate_and_write(&grammar, &Shapes::load(path)?, path));
    }
}

#[test]
fn assets() {
    let lot = Shapes::grid([4.0; 2], [1, 1]).unwrap();
    for (name, sample) in [("m.obj", OBJ), ("m.mtl", MTL)] {
        fuzz(name, sample, |path| {
            generate_and_write(&Grammar::load(path.with_file_name("a.cga"))?, &lot, path)
        });
    }
}

#[test]
fn schedules() {
    fuzz("s.json", include_str!("house-version-1.json"), |path| {
        TunedSchedule::load(path).map(drop)
    });
}
