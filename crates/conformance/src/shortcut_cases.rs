//! Grammars that make the host stage take each of its shortcuts, and that would show a shortcut taken wrongly.

use std::sync::Arc;

use graftal_core::graph::{AttrId, Value};
use graftal_core::input::{Input, Override};
use graftal_core::mesh::{Geometry, Primitive};
use graftal_core::schedule::Strategy;
use proptest::sample::select;
use proptest::strategy::Strategy as _;

use crate::Subject;
use crate::cases::runner;
use crate::grammars::Case;

fn assert_equals_the_reference(subject: &mut Subject, Case { graph, input, name, .. }: &Case) {
    let expected = Subject::expected(graph, input);
    assert!(
        expected.as_ref().is_ok_and(|(outcome, _)| outcome.terminals > 0),
        "{name}: {expected:?}"
    );
    subject.compile(graph, &Strategy::Auto.schedule(graph), input);
    subject.assert_gives(input, &expected);
}

/// Copies of one shape that differ in one thing each: place, turn about the vertical, tilt, size, or the argument `n`.
const COPIES: &str = "
    Lot --> s(2, 0, 3) Turns t(7, 1, 0) Turns
    Turns --> Sizes [ r(0, 35, 0) Sizes ] [ r(50, 0, 0) Sizes ] [ r(0, 0, 50) Sizes ]
    Sizes --> Copy(0.2) Copy(0.3) s('1, '1, '1.5) Copy(0.2)
    Copy(n) --> START Remade(n)
    Remade(n) --> FIRST Again(n)
    Again(n) --> SECOND Faces
    Faces --> Whole. comp(f) { world.up : NIL | vertical : s('1.2, '1, 0.2) i(\"builtin:cube\") Trimmed. | all : Face. }";

const STARTS: &[&str] =
    &["", "extrude(1)", "primitiveCylinder(5)", "setupProjection(0, scope.xz, 1, 2) projectUV(0)"];

const OPERATIONS: &[&str] = &[
    "offset(-n)",
    "roofHip(100 * n)",
    "roofShed(100 * n)",
    "taper(n)",
    "extrude(world.up, n)",
    "extrude(world.up.flatTop, n)",
    "extrude(vertex.normal, n)",
    "rotateScope(100 * n, 10, 0)",
    "alignScopeToAxes()",
    "alignScopeToGeometry(zUp, any, world.lowest)",
    "mirror(true, false, false)",
    "split(x) { n : NIL | n : Part. | ~1 : Part. }",
    "split(z) { ~1 : Part. | 2 * n : Part. }",
];

/// Pairs of operations on meshes, each on many copies of a shape.
pub fn repeated_geometry_equals_the_reference(subject: &mut Subject, cases: u32) {
    let subject = std::cell::RefCell::new(subject);
    let texts = (select(STARTS), select(OPERATIONS), select(OPERATIONS)).prop_map(
        |(start, first, second)| {
            COPIES.replace("START", start).replace("FIRST", first).replace("SECOND", second)
        },
    );
    let result = runner("repeated geometry", cases).0.run(&texts, |text| {
        assert_equals_the_reference(
            &mut subject.borrow_mut(),
            &Case::new("copies", &text).on_lots(2),
        );
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

/// One backend runs one input after another, so that anything which it keeps for too long shows.
pub fn nothing_stale_is_kept_between_runs(subject: &mut Subject) {
    let case = Case::new(
        "runs",
        r##"attr height = rand(3, 9)
           attr use = "home"
           attr scale = 1
           const twice = 2 * scale
           const label = use + twice
           sum(n) = case n < 1 : 0 else : n + sum(n - 1)
           storeys = sum(height)
           drawn = rand(twice)
           Lot --> roofHip(storeys) report(label, storeys) report("drawn", drawn) comp(f) { all : Slope }
           Slope --> s(1, 1, twice) primitiveCube report(use + scope.sx, storeys + drawn) Box
           Box --> color(case use == "shop" : "#ff0000" else : "#00ff00") t(height, twice, 0) report(label, use) X."##
    )
    .on_lots(3);
    let attr = |name: &str| {
        AttrId::new(case.graph.attrs().iter().position(|attr| attr.name == name).unwrap())
    };
    let each = |values: [Value; 2]| {
        Override::PerShape(vec![Some(values[0].clone()), None, Some(values[1].clone())])
    };
    let settings = [
        vec![],
        vec![],
        vec![(attr("scale"), Override::All(2.0.into()))],
        vec![(attr("scale"), Override::All(3.0.into()))],
        vec![(attr("use"), each(["shop".into(), "mill".into()]))],
        vec![(attr("use"), each(["barn".into(), "shop".into()]))],
        vec![(attr("use"), each([1.0.into(), "shop".into()]))],
        vec![(attr("height"), each([4.0.into(), 5.0.into()]))],
        vec![(attr("height"), each([6.0.into(), 7.0.into()]))],
    ];
    subject.compile(&case.graph, &Strategy::Auto.schedule(&case.graph), &case.input);
    for (overrides, seed) in settings.into_iter().zip(0..) {
        let all = Input { overrides, seed, ..case.input.clone() };
        for input in [all.part(&[0]), all.part(&[2]), all] {
            subject.assert_gives(&input, &Subject::expected(&case.graph, &input));
        }
    }
}

/// Kernels that take all texture coordinates to start as zero must not be given a shape that brings its own.
pub fn initial_shapes_bring_their_texture_coordinates(subject: &mut Subject) {
    let rules =
        "Lot --> extrude(2) comp(f) { side : split(x) { ~2 : translateUV(0, 1, 2) Wall. }* }";
    let plain = Case::new("lots", rules);
    let mut shapes = plain.input.shapes.to_vec();
    shapes[0].geometry =
        Geometry::PolygonXZ(Arc::new(Primitive::Disk.mesh([5, 0]).with_default_uvs()));
    let textured = Input::new(shapes);
    subject.compile(&plain.graph, &Strategy::Auto.schedule(&plain.graph), &textured);
    let outcome = subject.assert_gives(&textured, &Subject::expected(&plain.graph, &textured));
    assert!(outcome.is_some_and(|outcome| outcome.kernel_terminals > 0));
}

/// The bundled grammars with assets, and one that chooses among files by the size of each shape.
pub fn rules_with_files_equal_the_reference(subject: &mut Subject) {
    for name in ["brick-apartments", "stone-offices", "timber-townhouse"] {
        assert_equals_the_reference(
            subject,
            &Case::load(&format!("textured/{name}"), None).on_lots(2),
        );
    }
    let rules = r#"
        Lot --> extrude(6) comp(f) { side : split(x) { { 0.3 : Fit | 1 : Fit | 4 : Fit }* } }
        Fit --> i(assetBestRatio("assets/*.obj", "xy")) report(imageBestRatio("assets/*.png", "yx"), 1) X."#;
    assert_equals_the_reference(subject, &Case::beside("textured/stone-offices", rules));
}
