//! The public interface as a whole, rules built from Rust, and reusing a generator.

#[cfg(all(feature = "cpu", feature = "cuda", feature = "view"))]
mod frozen_command;
#[cfg(all(feature = "cuda", feature = "view"))]
mod frozen_library;
#[path = "../support/mod.rs"]
mod support;

use graftal::rules::{Axis, Body, Faces, Number, Primitive, Rules, Size, Steps};
use graftal::{Generator, Grammar, Options, Scene, Shapes, Variant};
use support::*;

fn lot() -> Shapes {
    Shapes::grid([20.0, 10.0], [1, 1]).unwrap()
}

/// Everything about the terminals but their identities.
fn looks(scene: &Scene) -> Vec<String> {
    let describe =
        |leaf: graftal::Terminal| format!("{:?}", (leaf.matrix(), leaf.color(), leaf.mesh()));
    let mut looks: Vec<_> = scene.terminals().map(describe).collect();
    looks.sort();
    looks
}

#[test]
fn rules_from_rust_mean_what_their_cga_means() {
    let expected = on_a_lot(
        "attr height = 9
         Lot --> extrude(height) comp(f) { top : Roof | front : NIL | side : Facade }
         Roof --> [ color(1, 0, 0.5) Tiles. ] t(1, 2, 0) rotate(rel, scope, 90, 0, 0) s(2, 3, 2) primitiveCone() Spire.
         Facade --> split(y) { 1 : Plinth. | ~1 : split(x) { ~3 : Bay }* | '0.1 : NIL }
         Bay --> case split.index < 1 || !(split.index < 3) : extrude(scope.sx / 6 + 0.25) else : Wall.",
    );
    let mut rules = Rules::new();
    let step = Steps::new;
    let height = rules.attr("height", 9.0);
    let faces = [
        (Faces::Top, step().rule("Roof")),
        (Faces::Front, step().discard()),
        (Faces::Sides, step().rule("Facade")),
    ];
    rules.define("Lot", step().extrude(height).faces(faces));
    let spire = step().translate(1.0, 2.0, 0.0).rotate(90.0, 0.0, 0.0).resize(2.0, 3.0, 2.0);
    let roof = [step().color(1.0, 0.0, 0.5).leaf(), spire.primitive(Primitive::Cone).leaf()];
    rules.define("Roof", step().each(roof));
    let bays = step().repeat(Axis::X, [(Size::floating(3.0), step().rule("Bay"))]);
    let bands = [
        (Size::absolute(1.0), step().leaf()),
        (Size::floating(1.0), bays),
        (Size::relative(0.1), step().discard()),
    ];
    rules.define("Facade", step().split(Axis::Y, bands));
    let stands_out = Number::split_index().less_than(1.0) | !Number::split_index().less_than(3.0);
    let bay = step().extrude(Number::size(Axis::X) / 6.0 + 0.25).leaf();
    rules.define("Bay", step().case(stands_out, bay, step().leaf()));

    let mut generator = Generator::new(&rules.build("Lot").unwrap()).unwrap();
    let built = generator.generate(&lot(), &Options::new()).unwrap();
    assert_eq!(built.len(), 2 + 3 + 3 + 7 + 3);
    assert_eq!(looks(&built), looks(&expected));
}

#[test]
fn mistakes_in_built_rules_are_errors() {
    let mut rules = Rules::new();
    rules.define("Lot", Steps::new().rule("Mass"));
    assert!(
        rules
            .clone()
            .build("Lot")
            .unwrap_err()
            .to_string()
            .contains("`Mass` is used but has no body")
    );
    rules.define("Lot", Steps::new().leaf());
    assert!(rules.build("Lot").unwrap_err().to_string().contains("rule `Lot` is defined twice"));
}

#[test]
fn a_generator_keeps_nothing_of_earlier_runs() {
    let mut rules = Rules::new();
    let height = rules.random() * 30.0 + rules.attr("least", 3.0);
    let floors = [(Size::floating(1.0), Steps::new().leaf())];
    rules.define("Lot", Steps::new().extrude(height).repeat(Axis::Y, floors));
    let mut generator = Generator::new(&rules.build("Lot").unwrap()).unwrap();
    let mut run = |options: Options| {
        let scene = generator.generate(&lot(), &options)?;
        let digest = scene.digest();
        generator.recycle(scene);
        Ok::<_, graftal::Error>(digest)
    };
    let first = run(Options::new()).unwrap();
    assert_ne!(run(Options::new().seed(1)).unwrap(), first);
    assert!(run(Options::new().set("least", 5000).max_terminals(100)).is_err());
    assert_eq!(run(Options::new()).unwrap(), first);
}

#[test]
fn an_error_knows_its_place() {
    let error = Grammar::parse("// Töölö\nLot --> extrude(heigth)\nattr height = 3").unwrap_err();
    let place = error.diagnostics()[0].place().unwrap();
    assert_eq!((place.line(), place.column(), &place.source()[place.range()]), (2, 17, "heigth"));
    assert!(error.to_string().starts_with("grammar.cga:2:17: "));
}

fn bundled(name: &str) -> Grammar {
    Grammar::load(format!("{}/../../grammars/papers/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn the_sponge_is_the_same_in_all_three_front_ends() {
    fn thirds(axes: &[Axis], middles: u32) -> Body {
        match axes {
            _ if middles == 2 => Steps::new().discard(),
            [] => Steps::new().rule("Sponge"),
            [axis, rest @ ..] => Steps::new().split(
                *axis,
                [0, 1, 0].map(|middle| (Size::floating(1.0), thirds(rest, middles + middle))),
            ),
        }
    }
    let mut rules = Rules::new();
    rules.define("Lot", Steps::new().extrude(27.0).rule("Sponge"));
    rules.define(
        "Sponge",
        Steps::new().case(
            Number::size(Axis::X).less_than(2.0),
            Steps::new().leaf(),
            thirds(&[Axis::X, Axis::Y, Axis::Z], 0),
        ),
    );
    let postfix = bundled("menger.stack");
    let lot = Shapes::grid([27.0, 27.0], [1, 1]).unwrap();
    assert_eq!((postfix.lot(), postfix.grid()), ([27.0, 27.0], [16, 16]));
    let [from_cga, from_postfix, from_rust] =
        [bundled("menger.cga"), postfix, rules.build("Lot").unwrap()].map(|grammar| {
            looks(&Generator::new(&grammar).unwrap().generate(&lot, &Options::new()).unwrap())
        });
    assert_eq!(from_cga.len(), 20 * 20 * 20);
    assert!(from_cga == from_postfix && from_cga == from_rust);
}

#[test]
fn each_variant_is_what_a_run_of_its_own_gives() {
    let rules = "attr height = 9  attr bay = 3  Lot --> extrude(height + rand(3)) split(x) { ~bay : color(rand, 0, 0) X. }*";
    let mut generator = Generator::new(&Grammar::parse(rules).unwrap()).unwrap();
    let lots = Shapes::grid([20.0, 10.0], [2, 1]).unwrap();
    let common = Options::new().seed(5).set("bay", 5);
    let variant = |number: u64| {
        let variant = Variant::new(100 + number).set("height", number);
        if number % 2 == 1 { variant.set("bay", "2 m") } else { variant }
    };
    let all = generator.generate(&lots.variants((0..3000).map(variant)).unwrap(), &common).unwrap();
    assert_eq!(all.len(), 1500 * 2 * (4 + 10));
    let parts = |scene: &Scene, variant: Option<usize>| {
        let own = scene.terminals().filter(|leaf| leaf.variant() == variant);
        let mut parts: Vec<_> = own
            .map(|leaf| (leaf.id(), leaf.color(), format!("{:?}", &leaf.matrix()[..3])))
            .collect();
        parts.sort();
        parts
    };
    for number in [0, 1, 1234, 2999] {
        let own = common
            .clone()
            .seed(100 + number)
            .set("height", number)
            .set("bay", [5, 2][number as usize % 2]);
        assert_eq!(
            parts(&all, Some(number as usize)),
            parts(&generator.generate(&lots, &own).unwrap(), None)
        );
    }
    let misspelt = lots.variants([Variant::new(0).set("hight", 1)]).unwrap();
    assert!(
        generator.generate(&misspelt, &common).unwrap_err().to_string().contains("no attr `hight`")
    );
}

#[test]
fn no_output_replaces_what_the_scene_was_made_from() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let triangle = "mtllib paint.mtl\nusemtl red\nv 0 0 0\nv 1 0 0\nv 0 0 -1\nf 1 2 3\n";
    // A file, its text, and an output that would replace it.
    let files = [
        ("lots.obj", triangle, "./lots.obj"),
        ("rules.csv", "Lot --> i(\"tree.obj\") Tree.", "rules.csv"),
        ("tree.obj", triangle, "tree.obj"),
        ("paint.mtl", "newmtl red\nKd 1 0 0\n", "paint.obj"),
    ];
    files.iter().for_each(|(name, text, _)| std::fs::write(path(*name), text).unwrap());
    let lots = Shapes::load(path("lots.obj")).unwrap().variants([Variant::new(1)]).unwrap();
    let mut generator = Generator::new(&Grammar::load(path("rules.csv")).unwrap()).unwrap();
    let scene = generator.generate(&lots, &Options::new()).unwrap();
    for (name, text, output) in files {
        let error = scene.write(path(output)).unwrap_err().to_string();
        assert!(error.starts_with("cannot write") && error.contains(name), "{error}");
        assert_eq!(std::fs::read_to_string(path(name)).unwrap(), text);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), files.len());
}

#[test]
fn explain_blames_no_rule_that_kernels_run() {
    let rules = "Lot --> extrude(9) comp(f) { top : Roof | side : Facade }
        Roof --> roofHip(30) Tiles.
        Facade --> split(x) { ~3 : Window }*
        Window --> extrude(0.1) Glass.";
    let scene = on_a_lot(rules);
    if cfg!(feature = "cpu") {
        assert_eq!(scene.report().kernel_terminal_count(), scene.len() as u64 - 1);
    }
    let text = Grammar::parse(rules).unwrap().explain();
    assert!(text.contains("3 of 4 rules") && !text.contains("Window"), "{text}");
}

#[test]
fn explain_says_why_shapes_are_not_handed_back() {
    for (rules, why) in [
        ("Lot --> t(1, 0, 0) Roof  Roof --> roofHip(30) X.", "would save less"),
        ("Lot --> split(x) { 1 : Inner }*  Inner --> offset(-1) Lot", "within a recursion"),
        (
            "Lot --> Row([1, 2])  Row(a) --> split(x) { 1 : Roof(a) }*  Roof(a) --> roofHip(a[0]) X.",
            "carries an array",
        ),
    ] {
        let text = Grammar::parse(rules).unwrap().explain();
        assert!(text.contains(why), "{text}");
    }
}
