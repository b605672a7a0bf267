//! Queries and snap lines: scenes whose counts are worked out in their comments, and random ones.

use std::cell::RefCell;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use graftal_core::graph::Graph;
use graftal_core::input::{InitialShape, Input, Placement};
use graftal_core::neighbours::Neighbours;
use graftal_core::scene::Digest;
use graftal_core::schedule::Strategy;
use graftal_geometry::grid_of_lots;
use graftal_host::neighbourhood::Neighbourhood;

use crate::cases::runner;
use crate::grammars::Case;
use crate::{Subject, assert_same_scene, random};

/// A wing of 20 by 4 and one of 3 by 6 against its end, with two floors of 24 and 10 tiles. The second hides two
/// of its own tiles, one of the first's, and half of another.
const L_OF_TWO_BOXES: &str = "
    Lot --> split(z) { 4 : Wing | ~1 : split(x) { 3 : Wing } }
    Wing --> extrude(6) comp(f) { side : split(y) { 3 : split(x) { ~2 : Tile }* }* }
    Tile --> case QUERY : NIL else : Window.";

/// The first lot has 60 metres of outer walls and 36 around its courtyard. The second builds 12 by 3 in there,
/// against three of those walls.
const COURTYARD: &str = r#"
    Lot --> case initialShape.origin.px < 1 : shapeO(2, 4, 2, 4) { shape : Mass }
            else : t(-26, 0, 2) s(12, 0, 3) Mass
    Mass --> extrude(3) label("mass") comp(f) { side : split(x) { ~1 : Tile }* }
    Tile --> case QUERY : NIL else : Window."#;

/// Twenty slabs at 45°, a metre apart along x, and so 0.707 across.
const SLANTED_SLABS: &str = "
    Lot --> split(x) { 1 : r(0, 45, 0) s(QUERY, 2, 8) primitiveCube Slab }*
    Slab --> case overlaps : NIL else : Slab.";

/// Esri's example of the two derivations. The halves overlap only once they have grown.
const GROWN_HALVES: &str = "
    Lot --> split(x) { ~1 : extrude(10) Half | ~1 : extrude(10) Half }
    Half --> case overlaps(intra) : QUERY
    Grown --> s('2, '1, '2) center(xyz) X.";

/// The gap between the first of twenty tiles and tile i is i − 1.
const DISTANCES: &str = r#"
    Lot --> split(x) { 1 : label("well") Tile | { 1 : Tile }* }
    Tile --> case minimumDistance(QUERY) < 4.5 : Near. else : NIL"#;

/// Three floors of eight tiles, every other with a balcony that covers the part below the window.
const BALCONIES: &str = r#"
    Lot --> extrude(9) comp(f) { front : split(y) { 3 : split(x) { 2.5 : Tile }* }* }
    Tile --> Balcony split(x) { ~1 : NIL | 1 : split(y) { 1 : Part | ~1 : Part } | ~1 : NIL }
    Balcony --> case split.index % 2 == 0 : s('1, 0.2, 1) primitiveCube label("balcony") NIL else : NIL
    Part --> case touches(QUERY, "balcony") : Door. else : NIL"#;

/// A porch before the middle 4 of 20 metres.
const PORCH: &str = r#"
    Lot --> extrude(3) comp(f) { front : Facade }
    Facade --> [ s(4, '1, 2) center(x) primitiveCube label("porch") NIL ] split(x) { 1 : Tile }*
    Tile --> case QUERY : Door. else : NIL"#;

/// Between its ends, seven turns of 18/7 − 0.5 and 0.5.
const SIBLINGS: &str = r#"
    Lot --> split(x) { 1 : End | { ~2 : Bay | 0.5 : color(1, 0, 0) Pier }* | 0 : Bay | 1 : End }
    End --> Ask  Bay --> Ask  Pier --> Ask
    Ask --> case QUERY : X. else : NIL"#;

/// Lines at 0, 4, 8, 12 and 16, and cuts at 3.5, 7, 10.5, 14 and 17.5. It counts the floors that start on a line.
const TWO_TOWERS: &str = r#"
    Lot --> split(x) { ~1 : extrude(20) split(y) { 4 : snapLine(y, "floor") NIL }* | ~1 : Second }
    Second --> extrude(21) split(y, snap(QUERY)) { ~3.5 : Floor }*
    Floor --> case abs(scope.elevation / 4 - rint(scope.elevation / 4)) < 1e-5 : X. else : NIL"#;

/// The first two of three sheds overlap and go. Of twenty trees, those at 0 to 5 stand in their ghosts, and those
/// at 10 and 11 in the third.
const SHEDS: &str = r#"
    Lot --> Shed(0, 4) Shed(2, 4) Shed(10, 2) split(x) { 1 : extrude(1) Tree }*
    Shed(x, width) --> t(x, 0, 0) s(width, 0, '1) extrude(2) Build
    Build --> case overlaps(intra, "shed") : NIL else : label("shed") NIL
    QUERY Tree --> case overlaps(intra, "shed") : NIL else : Tree."#;

/// Each box lies in all its ancestors, which are more than a record has room for, and in no other.
const NESTED: &str = r#"
    Lot --> extrude(8) Box(0)
    Box(n) --> case n == 12 : NIL else : label("box") [ s('0.9, '0.9, '0.9) Box(n + 1) ] QUERY Ask
    Ask --> case overlaps(intra, "box") : NIL else : Free."#;

/// A cylinder of radius 5 about (5, 5) comes to z = 1 where x is within 2.8 to 3 of 5: in the cells from 2 to 8.
const CYLINDER: &str = r#"
    Lot --> [ s(10, 3, 10) primitiveCylinder label("tank") NIL ] s('1, 0, 1) split(x) { 1 : extrude(1) Cell }*
    Cell --> case QUERY : X. else : NIL"#;

/// Of 5,120 slices, each tenth is a little too wide. It and the next one overlap.
const SLICES: &str = r#"
    Lot --> s(320, 0, 1) extrude(1) split(x) { 0.0625 : Slice }*
    Slice --> s(case split.index % 10 == 0 : 0.1 else : 0.0625, '1, '1) label("slice") Ask
    Ask --> case QUERY : X. else : NIL"#;

/// The house is low, since it is near the park. Nothing is there to hide its four walls.
const NEAR_A_PARK: &str = r#"
    Lot --> split(x) { 5 : label("park") NIL | 5 : NIL | 10 : House }
    House --> QUERY
    Low --> Mass(6)
    Mass(height) --> extrude(height) label("mass") comp(f) { side : Wall }
    Wall --> case touches(intra, "mass") : NIL else : Window."#;

/// A grammar, what stands for its `QUERY`, its lots, its terminals and its phases.
const KNOWN: &[(&str, &str, u32, u64, u32)] = &[
    (L_OF_TWO_BOXES, "touches", 1, 2 * (34 - 4), 2),
    (COURTYARD, r#"touches(inter, "mass")"#, 2, (96 - 18) + 12, 2),
    (BALCONIES, "Tile", 2, 2 * 3 * 4, 1),
    (TWO_TOWERS, r#"intra, "floor", 1.6"#, 2, 2 * 5, 2),
    (DISTANCES, r#"intra, "well""#, 2, 2 * 6, 2),
    (SIBLINGS, r#"split.previous == "Pier""#, 1, 7, 1),
    (L_OF_TWO_BOXES, "inside(intra)", 3, 3 * 2 * (34 - 3), 2),
    (L_OF_TWO_BOXES, "overlaps || touches(inter)", 1, 2 * 34, 2),
    (L_OF_TWO_BOXES, r#"touches(all, "nothing")"#, 1, 2 * 34, 1),
    (COURTYARD, "overlaps || touches(intra)", 2, 96 + 30, 2),
    (SLANTED_SLABS, "0.7", 1, 20, 2),
    (SLANTED_SLABS, "0.72", 1, 0, 2),
    (GROWN_HALVES, "Red. Red. else : Grown", 1, 4, 2),
    (GROWN_HALVES, "Grown Grown else : Green.", 1, 2, 2),
    (DISTANCES, r#"inter, "well""#, 2, 0, 2),
    (DISTANCES, r#"all, """#, 1, 0, 1),
    // With all of the lot's balconies to ask, the floor above does not count: they share only an edge.
    (BALCONIES, "intra", 1, 3 * 4, 2),
    (PORCH, r#"touches(intra, "porch")"#, 2, 2 * 4, 1),
    (PORCH, r#"minimumDistance(Facade, "porch") < 2.5"#, 1, 4 + 2 * 3, 1),
    (PORCH, r#"touches(all, "porch")"#, 1, 4, 2),
    (SIBLINGS, "split.isFirst || split.isLast", 1, 2, 1),
    (SIBLINGS, r#"split.next == "End" || split.previous == "" || split.nextSize == 0"#, 1, 3, 1),
    (SIBLINGS, "abs(split.previousSize + split.nextSize - 2 * (18 / 7 - 0.5)) < 1e-4", 1, 6, 1),
    (TWO_TOWERS, r#"intra, "floor", 1.2"#, 1, 3, 2),
    // No cut moves halfway into a floor, so the one at 14 stays.
    (TWO_TOWERS, r#"intra, "floor", 100"#, 1, 5, 2),
    (TWO_TOWERS, r#"inter, "floor", 1.6"#, 1, 1, 2),
    (TWO_TOWERS, r#"inter, "floor", 1.6"#, 2, 2 * 5, 2),
    (TWO_TOWERS, r#"intra, "roof", 1.6"#, 1, 1, 1),
    (SHEDS, "", 1, 20 - 6 - 2, 2),
    (SHEDS, "@Phase(2)", 1, 20 - 2, 3),
    (NESTED, "", 1, 1, 2),
    (NESTED, "t(0, '0.95, 0) s('1, '0.05, '1)", 1, 12, 2),
    (NEAR_A_PARK, r#"case minimumDistance(all, "park") < 10 : Low else : Mass(20)"#, 1, 4, 2),
    (
        NEAR_A_PARK,
        r#"case !touches(all, "park") && minimumDistance(all, "park") > 10 : Mass(20) else : Low"#,
        1,
        4,
        2,
    ),
    (NEAR_A_PARK, r#"Mass(minimumDistance(all, "park"))"#, 1, 4, 2),
    (CYLINDER, r#"overlaps(intra, "tank")"#, 1, 6, 2),
    (SLICES, r#"overlaps(all, "slice")"#, 1, 2 * 512, 2),
];

/// The first `count` of the known scenes.
pub fn known_scenes(subjects: &mut [Subject], count: usize) {
    for &(rules, query, lots, terminals, phases) in KNOWN.iter().take(count) {
        let text = rules.replace("QUERY", query);
        let case = Case::new("known", &text).on_lots(lots);
        let expected = Subject::expected(&case.graph, &case.input);
        let made = expected.as_ref().map(|(outcome, _)| (outcome.terminals, outcome.stats.phases));
        assert_eq!(made, Ok((terminals, phases.into())), "{text}");
        let phased = Case::with_phases_only("known", &text).on_lots(lots);
        for Case { graph, input, .. } in
            [&case].into_iter().chain((phased.graph != case.graph).then_some(&phased))
        {
            for subject in subjects.iter_mut() {
                subject.compile(graph, &Strategy::Auto.schedule(graph), input);
                let outcome = subject.assert_gives(input, &expected).expect("the run succeeds");
                let is_left_to_the_host = outcome.stats.kernel_count == 0 || rules == NESTED;
                assert!(
                    is_left_to_the_host || outcome.kernel_terminals == terminals,
                    "{}: {text}",
                    subject.label()
                );
                assert_eq!(outcome.stats.phases, u64::from(graph.phases()), "{}", subject.label());
            }
        }
    }
}

/// A row of houses that is turned, far from the scene's origin. Only its outer walls are free.
pub fn party_walls_meet_far_from_the_origin(subject: &mut Subject) {
    let case = Case::new(
        "row",
        "Lot --> extrude(9) comp(f) { side : Wall }  Wall --> case touches(inter) : NIL else : X.",
    );
    let mut lots = grid_of_lots(20.0, 10.0, 25, 1);
    let east = DVec2::from_angle(0.7);
    for (lot, index) in lots.iter_mut().zip(0..) {
        let origin = DVec3::new(712_345.678, 30.0, -398_765.432)
            + DVec3::new(east.x, 0.0, east.y) * f64::from(20 * index);
        lot.placement = Placement { origin, east };
    }
    let input = Input::new(lots);
    subject.compile(&case.graph, &Strategy::Auto.schedule(&case.graph), &input);
    let outcome = subject.assert_gives(&input, &Subject::expected(&case.graph, &input));
    assert_eq!(outcome.map(|outcome| outcome.terminals), Some(2 * 25 + 2));
}

/// Generates each lot as a chunk of its own, with the neighbours that its queries need.
fn digest_lot_by_lot(subject: &mut Subject, graph: &Graph, input: &Input) -> Digest {
    let lots = 0..input.shapes.len();
    let mut derive = |indices: &[usize], neighbours: &Arc<Neighbours>| {
        subject.generate(&Input { neighbours: Some(neighbours.clone()), ..input.part(indices) })
    };
    let mut neighbourhood = Neighbourhood::new(vec![None; lots.len()]);
    for phases in 1..graph.phases() {
        let survey =
            |lot| neighbourhood.derive(&[lot], phases, true, &mut derive).1.occluder_extent(0);
        neighbourhood = Neighbourhood::new(lots.clone().map(survey).collect());
    }
    let generate = |lot| neighbourhood.derive(&[lot], graph.phases(), false, &mut derive).0;
    let digests = lots.map(generate).map(|generated| generated.unwrap().1.digest());
    digests.fold(Digest::default(), |sum, part| sum + part)
}

/// Random grammars with queries, on lots that crowd each other. Neither the order of the lots, nor their division
/// into chunks, nor the choice of bilateral queries may show.
pub fn random_scenes(subjects: &mut [Subject], name: &str, cases: u32) {
    let (mut runner, cases) = runner(name, cases);
    let state = RefCell::new((subjects, [0_u32; 2]));
    let result = runner.run(&random::context::trial(), |(text, lots, strategy)| {
        let (subjects, [answered, bilateral]) = &mut *state.borrow_mut();
        let shuffled: Vec<InitialShape> = lots.iter().rev().cloned().collect();
        let case = Case { input: Input::new(lots), ..Case::new("random", &text) };
        let graph = &case.graph;
        let input = &case.input;
        let expected = Subject::expected(graph, input);
        let scene = &expected.as_ref().unwrap_or_else(|error| panic!("{error} in {text}")).1;
        let phased = Case { input: input.clone(), ..Case::with_phases_only("random", &text) };
        assert_same_scene(&phased.expected(), scene, &text);
        assert_eq!(
            Case { input: Input::new(shuffled), ..case.clone() }.expected().digest(),
            scene.digest(),
            "{text}"
        );
        for subject in subjects.iter_mut() {
            subject.compile(graph, &strategy.schedule(graph), input);
            subject.assert_gives(input, &expected);
            assert_eq!(
                digest_lot_by_lot(subject, graph, input),
                scene.digest(),
                "{}: {text}",
                subject.label()
            );
        }
        *answered += u32::from(
            scene.terminals().any(|terminal| terminal.words()[15] == random::context::ANSWERED),
        );
        *bilateral += u32::from(!graph.ancestors().is_empty());
        Ok(())
    });
    if let Err(failure) = result {
        panic!("{failure}");
    }
    let [answered, bilateral] = state.into_inner().1;
    assert!(
        cases < 50 || 3 * answered > cases && 50 * bilateral > cases,
        "of {cases}, {answered} found anything and {bilateral} were bilateral"
    );
}
