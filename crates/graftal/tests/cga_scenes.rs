//! The bundled grammars give the papers' counts, and a city.

#![cfg(feature = "cpu")]

mod cga_support;

use cga_support::{assert_near, compile, leaves, run};
use graftal::{Generator, Grammar, Options, Shapes};

fn grammar(name: &str) -> String {
    let path = format!("{}/../../grammars/{name}.cga", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn scenes_have_their_exact_counts_all_from_kernels() {
    for (name, count) in [
        ("papers/houses", 748_800),
        ("papers/many-rules", 71_500),
        ("papers/menger", 2_048_000),
        ("papers/menger-multi", 1_152_000),
        ("papers/menger-single", 1_920_000),
        ("papers/tree-4-3", 283),
        ("papers/tree-8-3", 22_963),
        ("papers/tree-12-2", 655_296),
        ("tiled-building", 1_101_000),
    ] {
        let (graph, input) = compile(&grammar(name));
        let (outcome, scene) = run(&graph, &input);
        assert_eq!((scene.len(), outcome.kernel_terminals), (count, count as u64), "{name}");
    }
}

#[test]
fn reconstructions_are_within_a_quarter_of_the_papers_counts() {
    for (name, count) in [
        ("skyscrapers", 1_840_000.0),
        ("cross-towers", 17_000.0),
        ("residential", 2_423.0),
        ("suburban", 6_000_000.0),
        ("detailed-houses", 3_030_000.0),
        ("overview", 910_000.0),
        ("suburban-house", 600_000.0),
        ("balcony", 180_000.0),
        ("commercial", 140_000.0),
        ("mc-spaceship", 400_000.0),
        ("mc-skyscrapers", 1_020_000.0),
    ] {
        let grammar = Grammar::load(format!(
            "{}/../../grammars/papers/{name}.cga",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        let scene = Generator::new(&grammar)
            .unwrap()
            .generate(&Shapes::grid(grammar.lot(), grammar.grid()).unwrap(), &Options::new())
            .unwrap();
        assert!((scene.len() as f64 / count - 1.0).abs() <= 0.25, "{name}: {}", scene.len());
        assert_eq!(scene.report().kernel_terminal_count(), scene.len() as u64, "{name}");
    }
}

#[test]
fn the_citys_party_walls_are_blank() {
    // Lots stand half their size apart, so at 1.5 times the width they share a wall.
    let colors = |width: f32, lots: u32| {
        let rules = grammar("city").replace(
            "@StartRule @Lot(32, 18) @Grid(3, 2)",
            &format!("@StartRule @Lot(20, 18) @Grid({lots}, 1) Wide --> s({width}, 0, '1) Lot\n"),
        );
        let (graph, input) = compile(
            &rules
                .replace("attr height = 0", "attr height = 20")
                .replace("attr detail = 2", "attr detail = 1"),
        );
        let is_in_the_gap = |terminal: &&graftal_core::scene::Terminal| {
            let center = terminal.transform().transform_point3([0.5, 0.5, 0.0].into());
            terminal.shape() == 0
                && (center.x - f64::from(width)).abs() < 0.1
                && (6.0..14.0).contains(&center.y)
        };
        run(&graph, &input)
            .1
            .terminals()
            .filter(is_in_the_gap)
            .map(|terminal| terminal.words()[15])
            .collect::<std::collections::BTreeSet<_>>()
            .len()
    };
    // Glass has colours of its own.
    assert_eq!(colors(30.0, 2), 1);
    assert!(colors(29.0, 2) > 1 && colors(30.0, 1) > 1);
}

#[test]
fn a_sponge_keeps_twenty_27ths_of_its_volume_at_each_level() {
    for (name, grid) in
        [("papers/menger", "@Grid(16, 16)"), ("papers/menger-multi", "@Grid(12, 12)")]
    {
        let cubes = leaves(&grammar(name).replace(grid, ""));
        assert_near([cubes.iter().map(|cube| cube.volume).sum()], [20.0 * 20.0 * 20.0]);
        // No cube has the middle third in two coordinates at once, at any level.
        for (cube, third) in cubes.iter().flat_map(|cube| [1, 3, 9].map(|third| (cube, third))) {
            let cell = cube.bounds.min.to_array().map(|at| at.round() as u32 / third % 3);
            assert!(cell.iter().filter(|&&digit| digit == 1).count() < 2, "{name}: {cube:?}");
        }
    }
}

#[test]
fn many_rules_uses_all_ninety() {
    let (graph, _) = compile(&grammar("papers/many-rules"));
    assert_eq!(graph.nodes().iter().filter(|node| node.is_entry).count(), 1 + 90);
}

#[test]
fn the_city_has_a_million_terminals_and_kernels_make_them() {
    let footprints = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/helsinki.geojson");
    let shapes = Shapes::load(footprints).unwrap();
    let mut generator = Generator::new(&Grammar::parse(&grammar("city")).unwrap()).unwrap();
    let city = generator.generate(&shapes, &Options::new()).unwrap();
    assert!(city.len() >= 1_000_000, "{}", city.len());
    assert!(city.report().kernel_terminal_count() as f64 >= 0.95 * city.len() as f64);
    assert!(city.report().warnings().is_empty());
    // The tallest feature has a height of 70, and a cornice or chimney above it.
    let top = city.bounds().unwrap()[1][1];
    assert!((70.0..73.0).contains(&top), "{top}");

    let counts = [0, 1, 2, 3].map(|detail| {
        generator.generate(&shapes, &Options::new().set("detail", detail)).unwrap().len()
    });
    assert!(counts.is_sorted_by(|less, more| less < more), "{counts:?}");
}
