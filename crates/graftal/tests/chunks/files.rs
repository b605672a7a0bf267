//! Files that are written a chunk at a time.

use std::fs;
use std::path::Path;

use graftal::Schedule;

use super::*;

fn contents(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let read = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())
    };
    let mut files: Vec<_> = folder.read_dir().unwrap().flatten().map(read).collect();
    files.sort();
    files
}

fn assert_valid(path: &Path) {
    let Some(validator) = Judge::validator() else { return };
    let issues = validator.examine(path);
    assert_eq!([&issues["numErrors"], &issues["numWarnings"]], [0, 0], "{issues:#}");
}

/// The reference keeps the whole scene. The others stream it, in chunks of different sizes.
fn assert_same_files(name: &str, buildings: usize, names: &[&str]) {
    let grammar = bundled(name);
    let forward = district(buildings);
    let mut backward = forward.clone();
    backward["features"].as_array_mut().unwrap().reverse();
    let outputs = |folder: &Path| -> Vec<Output> {
        let output =
            |name: &&str| Output::new(folder.join(name)).unwrap().flat(name.starts_with("flat"));
        names.iter().map(output).collect()
    };

    let whole = tempfile::tempdir().unwrap();
    let mut reference = Generator::builder().backend(Backend::Reference).build(&grammar).unwrap();
    let scene = reference.generate(&shapes(&forward), &Options::new().max_memory(1 << 40)).unwrap();
    scene.write_all(&outputs(whole.path())).unwrap();
    assert_valid(&whole.path().join(names[0]));
    let expected = contents(whole.path());

    for (threads, schedule, footprints, options) in [
        (1, Schedule::Auto, &forward, Options::new()),
        (3, Schedule::PerRule, &backward, Options::new()),
        (2, Schedule::Fused, &backward, Options::new().max_memory(12 << 20)),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let mut generator =
            Generator::builder().threads(threads).schedule(schedule).build(&grammar).unwrap();
        let summary = generator
            .write(&shapes(footprints), &options, &outputs(folder.path()), |_| {})
            .unwrap();
        assert!(contents(folder.path()) == expected, "{name} on {threads} threads");
        assert_eq!(summary.triangle_count(), scene.triangle_count());
        assert_eq!(summary.reports_to_json(), scene.reports_to_json());
    }
}

#[test]
fn the_city_is_the_same_in_any_chunks() {
    assert_same_files("city.cga", 160, &["city.glb"]);
}

#[test]
fn textured_buildings_are_the_same_in_any_chunks() {
    assert_same_files(
        "textured/brick-apartments.cga",
        16,
        &["a.glb", "flat.glb", "a.obj", "a.usda"],
    );
    assert_same_files("textured/stone-offices.cga", 30, &["a.glb"]);
    assert_same_files("textured/timber-townhouse.cga", 30, &["a.glb"]);
}

fn document(path: &Path) -> Value {
    let bytes = fs::read(path).unwrap();
    let length = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
    serde_json::from_slice(&bytes[20..][..length]).unwrap()
}

#[test]
fn a_glb_whose_text_outgrows_its_room_is_whole() {
    // The first lots fill 32 MB with a few nodes. The last has a node for each of 2,000 colours.
    let rules = "
        Lot --> case initialShape.origin.px < 100 : split(x) { 0.1 : split(z) { 0.01 : Tile. }* }*
            else : split(x) { 0.01 : color(split.index % 50 / 50, floor(split.index / 50) / 50, 0) Stripe. }*";
    let lots = Shapes::grid([20.0, 10.0], [5, 1]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.glb");
    let scene = generate(rules, &lots, &Options::new());
    scene.write(&path).unwrap();
    assert!(document(&path)["nodes"].as_array().unwrap().len() > 2000);
    assert_valid(&path);
}

#[test]
fn a_trimmed_ledge_that_repeats_is_instanced() {
    // Each of four walls has the same mitred ledge on 100 floors.
    let rules = r#"
        Lot --> extrude(300) comp(f) { side : split(y) { 3 : Ledge }* }
        Ledge --> s('1.2, 0.2, 0.5) center(x) i("builtin:cube") Ledge."#;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.glb");
    let scene = on_a_lot(rules);
    assert!(scene.terminals().all(|ledge| ledge.shared_mesh().is_none()));
    assert_eq!(scene.bounds().map(|[low, _]| (low[0] * 1e3).round()), Some(-500.0));
    scene.write(&path).unwrap();
    let document = document(&path);
    let instances = |node: &Value| {
        let accessor = &node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"]["SCALE"];
        document["accessors"][accessor.as_u64().unwrap() as usize]["count"].as_u64().unwrap()
    };
    let counts: Vec<u64> = document["nodes"].as_array().unwrap().iter().map(instances).collect();
    assert!(counts.len() <= 4 && counts.iter().sum::<u64>() == 400, "{counts:?}");
    assert_valid(&path);
}

#[test]
fn a_failure_in_a_late_chunk_leaves_the_old_files() {
    let rules =
        "Lot --> t(0, 1 / (case initialShape.origin.px > 5000 : 0 else : 1), 0) extrude(900)
        split(y) { 0.1 : Floor. }*";
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a.glb", "a.usda"].map(|name| folder.path().join(name));
    paths.iter().for_each(|path| fs::write(path, "old").unwrap());
    let before = contents(folder.path());
    let lots = Shapes::grid([20.0, 10.0], [200, 1]).unwrap();
    let outputs = paths.map(|path| Output::new(path).unwrap());
    let mut generator = Generator::new(&Grammar::parse(rules).unwrap()).unwrap();
    let error = generator.write(&lots, &Options::new(), &outputs, |_| {}).unwrap_err();
    assert!(error.to_string().contains("`translate` got a value"), "{error}");
    assert!(contents(folder.path()) == before);
}
