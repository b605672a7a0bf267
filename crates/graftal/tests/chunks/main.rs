//! However a scene is divided into chunks, it has the same terminals and gives the same files.

#[path = "../support/mod.rs"]
mod support;

mod files;
mod queries;

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use graftal::{Backend, Digest, Generator, Grammar, Options, Output, Scene, Shapes};
use serde_json::Value;
use support::*;

fn bundled(name: &str) -> Grammar {
    Grammar::load(in_repository("grammars").join(name)).unwrap()
}

/// The first footprints of the sample.
fn district(buildings: usize) -> Value {
    let mut district = helsinki();
    district["features"].as_array_mut().unwrap().truncate(buildings);
    district
}

fn chunks(generator: &mut Generator, shapes: &Shapes, options: &Options) -> Vec<Scene> {
    let mut chunks = Vec::new();
    let keep = |chunk: &Scene| {
        chunks.push(chunk.clone());
        ControlFlow::Continue(())
    };
    generator.generate_chunks(shapes, options, keep).unwrap().unwrap();
    chunks
}

fn sum(chunks: &[Scene]) -> Digest {
    chunks.iter().map(Scene::digest).reduce(|sum, part| sum + part).unwrap()
}

/// Users compare digests across releases. These are from the first.
#[test]
fn bundled_scenes_keep_their_digests() {
    let footprints = shapes(&district(40));
    let lots = Shapes::grid([24.0, 16.0], [2, 2]).unwrap();
    for (name, is_on_footprints, digest) in [
        ("city.cga", true, "8009e8d57328388a8ae7fa3a73e7f300"),
        ("textured/brick-apartments.cga", true, "52449d2e4b5b4bbb65e4b65ad44f72ec"),
        ("textured/stone-offices.cga", true, "21565228176870babf20cc4d241d8a8d"),
        ("textured/timber-townhouse.cga", true, "2ebd96276f858ff234329ea7732ea3f5"),
        ("tiled-building.cga", false, "eea261611ca658cc44c01057bfc675f1"),
        ("papers/menger.cga", false, "fc9d7f69f6d5af28bab015bb0dee1f02"),
        ("papers/suburban.cga", false, "a0caeadd3976703dd259fb4c37d8bc4b"),
        ("papers/skyscrapers.cga", false, "3a85315704d58e1b6ea77420110cf4c7"),
        ("papers/tree-4-3.cga", false, "70e8de4ea3eab3e291f222bd8a572b75"),
        ("papers/stochastic-plant.lsys", false, "8fd9ce9fd5dfe95e0436791dd662f3b6"),
    ] {
        let shapes = if is_on_footprints { &footprints } else { &lots };
        let mut generator = Generator::new(&bundled(name)).unwrap();
        let whole = generator.generate(shapes, &Options::new()).unwrap();
        assert_eq!(whole.digest().to_string(), digest, "{name}");
        assert_eq!(sum(&chunks(&mut generator, shapes, &Options::new())), whole.digest(), "{name}");
    }
}

#[test]
fn a_terminal_of_a_chunk_names_its_shape_in_the_whole_input() {
    // Lot n of a row starts at x = 30 n.
    let grammar = Grammar::parse(r#"Lot --> texture("builtin:default") Lawn."#).unwrap();
    let lots = Shapes::grid([20.0, 10.0], [500, 1]).unwrap();
    let mut generator = Generator::builder().threads(2).build(&grammar).unwrap();
    let mut scenes = chunks(&mut generator, &lots, &Options::new());
    assert!(scenes.len() > 2);
    scenes.push(generator.generate(&lots, &Options::new()).unwrap());
    assert_eq!(scenes.iter().map(Scene::len).sum::<usize>(), 1000);
    for terminal in scenes.iter().flat_map(Scene::terminals) {
        assert_eq!(terminal.matrix()[3][0], 30.0 * terminal.initial_shape() as f64);
    }
}

#[test]
fn a_receiver_can_end_the_run() {
    let grammar = Grammar::parse("Lot --> extrude(9) Mass.").unwrap();
    let lots = Shapes::grid([20.0, 10.0], [100, 100]).unwrap();
    let mut generator = Generator::new(&grammar).unwrap();
    let mut calls = 0;
    let stop = |_: &Scene| {
        calls += 1;
        ControlFlow::Break(())
    };
    assert!(generator.generate_chunks(&lots, &Options::new(), stop).unwrap().is_none());
    assert_eq!(calls, 1);
    assert_eq!(generator.generate(&lots, &Options::new()).unwrap().len(), 10_000);
}

#[test]
fn the_limit_on_terminals_is_for_all_chunks_together() {
    let grammar = Grammar::parse("Lot --> extrude(9) split(y) { 3 : Floor. }*").unwrap();
    let lots = Shapes::grid([20.0, 10.0], [40, 25]).unwrap();
    let mut generator = Generator::new(&grammar).unwrap();
    let mut write = |most| generator.write(&lots, &Options::new().max_terminals(most), &[], |_| {});
    assert_eq!(write(3000).unwrap().terminal_count(), 3000);
    assert!(write(2999).unwrap_err().to_string().contains("more than 2999 terminals"));
}

#[test]
fn passing_the_memory_budget_is_an_error_and_the_generator_goes_on() {
    let lot = Shapes::grid([20.0, 10.0], [1, 1]).unwrap();
    let options = Options::new().max_memory(8 << 20).max_terminals(u64::MAX);
    // 200 million boxes, and as many meshes.
    for leaf in ["extrude(1) Box.", "taper(1) Spike."] {
        let rules =
            format!("Lot --> split(x) {{ 0.001 : Row }}*  Row --> split(z) {{ 0.001 : {leaf} }}*");
        for backend in [Backend::Reference, Backend::Auto] {
            let grammar = Grammar::parse(&rules).unwrap();
            let mut generator = Generator::builder().backend(backend).build(&grammar).unwrap();
            let error = generator.generate(&lot, &options).unwrap_err().to_string();
            assert!(
                error.contains("more memory than its budget") && error.contains("rule `"),
                "{error}"
            );
            let small = Shapes::grid([0.01, 0.01], [1, 1]).unwrap();
            assert_eq!(generator.generate(&small, &options).unwrap().len(), 100);
        }
    }
    let plant = bundled("papers/plant.lsys");
    let error =
        Generator::new(&plant).unwrap().generate(&lot, &options.set("steps", 9)).unwrap_err();
    assert!(error.diagnostics().iter().any(|it| it.message().contains("memory budget")), "{error}");
}

#[test]
fn chunks_stay_within_the_budget_where_buildings_suddenly_grow() {
    // The last lots have 4,000 floors of 64 bytes, and the others one.
    let rules = "Lot --> extrude(case initialShape.origin.px > 9000 : 4000 else : 1) split(y) { 1 : Floor. }*";
    let lots = Shapes::grid([20.0, 10.0], [401, 1]).unwrap();
    let mut generator = Generator::new(&Grammar::parse(rules).unwrap()).unwrap();
    let chunks = chunks(&mut generator, &lots, &Options::new().max_memory(2 << 20));
    assert_eq!(chunks.iter().map(Scene::len).sum::<usize>(), 301 + 100 * 4000);
    assert!(chunks.iter().all(|chunk| chunk.len() * 64 <= 2 << 20));
}

#[test]
fn without_a_budget_towers_after_sheds_still_come_in_small_chunks() {
    // 3,000 sheds, and then 400 towers of 5,000 floors: 128 MB of terminals.
    let rules = "Lot --> extrude(case initialShape.origin.px > 89980 : 5000 else : 1) split(y) { 1 : Floor. }*";
    let lots = Shapes::grid([20.0, 10.0], [3400, 1]).unwrap();
    let grammar = Grammar::parse(rules).unwrap();
    let mut generator =
        Generator::builder().backend(Backend::Cpu).threads(2).build(&grammar).unwrap();
    let chunks = chunks(&mut generator, &lots, &Options::new());
    assert_eq!(chunks.iter().map(Scene::len).sum::<usize>(), 3000 + 400 * 5000);
    assert!(chunks.iter().all(|chunk| chunk.len() * 64 <= 40 << 20));
}

#[test]
fn the_share_grows_from_the_first_building_to_the_last_byte() {
    let folder = tempfile::tempdir().unwrap();
    let outputs = [Output::new(folder.path().join("city.glb")).unwrap()];
    let shares = Arc::new(Mutex::new(Vec::new()));
    let noted = shares.clone();
    let options = Options::new().on_progress(move |share| noted.lock().unwrap().push(share));
    let mut generator = Generator::new(&bundled("city.cga")).unwrap();
    let summary = generator.write(&shapes(&district(150)), &options, &outputs, |_| {}).unwrap();
    let shares = shares.lock().unwrap();
    assert!(
        shares.is_sorted() && shares[0] < 0.1 && shares[shares.len() - 1] > 0.999,
        "{shares:?}"
    );
    assert!(shares.iter().any(|share| (0.3..0.8).contains(share)), "{shares:?}");
    // Roofs and masses are the host's, and facades the kernels'.
    assert!((0.01..1.0).contains(&summary.report().host_stage_share().unwrap()));
}
