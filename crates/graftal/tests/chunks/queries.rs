//! Queries see across chunks and tiles.

use super::*;

/// Asserts that a row of lots, 30 m apart, gives this many terminals in every way of dividing it.
#[track_caller]
fn assert_row_gives(rules: &str, lots: u32, terminals: usize) {
    let grammar = Grammar::parse(rules).unwrap();
    let lots = Shapes::grid([20.0, 10.0], [lots, 1]).unwrap();
    for (backend, threads) in [(Backend::Reference, 1), (Backend::Auto, 1), (Backend::Auto, 3)] {
        let mut generator =
            Generator::builder().backend(backend).threads(threads).build(&grammar).unwrap();
        let whole = generator.generate(&lots, &Options::new()).unwrap();
        assert_eq!(whole.len(), terminals);
        assert_eq!(sum(&chunks(&mut generator, &lots, &Options::new())), whole.digest());

        // This budget holds 8 terminals.
        let mut tiles = Vec::new();
        generator
            .write_tiles(&lots, &Options::new(), 1024, &[], |tile| tiles.push(tile.scene().clone()))
            .unwrap();
        assert!(tiles.len() > 2);
        assert_eq!(sum(&tiles), whole.digest());
    }
}

#[test]
fn a_query_far_from_its_own_building_finds_what_is_there() {
    // Each lot looks into the house 20 lots on. The last 20 find none.
    let rules = r#"
        Lot --> [ extrude(5) label("house") House. ] t(605, 1, 2) s(1, 1, 1) primitiveCube Ask
        Ask --> case inside(inter, "house") : Found. else : NIL"#;
    assert_row_gives(rules, 50, 50 + 30);
}

#[test]
fn an_occluder_far_from_its_own_lot_is_found() {
    // Only the first lot has a wall, which runs through all others.
    let rules = r#"
        Lot --> Wall extrude(5) Ask
        Wall --> case initialShape.origin.px < 1 : s(1e4, 3, 1) primitiveCube label("wall") Wall. else : NIL
        Ask --> case overlaps(inter, "wall") : Found. else : NIL"#;
    assert_row_gives(rules, 50, 1 + 49);
}

#[test]
fn a_distance_is_measured_to_the_far_end_of_the_row() {
    // The tower ends at x = 20, so lot n is 30 n − 20 from it: under 1,000 up to lot 33.
    let rules = r#"
        Lot --> case initialShape.origin.px < 1 : extrude(9) label("tower") Tower.
            else : extrude(1) label("shed") Ask
        Ask --> case minimumDistance(inter, "tower") < 1000 && minimumDistance(inter, "shed") < 11 : Near. else : NIL"#;
    assert_row_gives(rules, 50, 1 + 33);
}

#[test]
fn a_later_phase_sees_what_the_neighbours_neighbours_have_decided() {
    // Every third lot has a post, 17 in all. A house stands where the lot before has a post: 17 again. A tree
    // stands where the lot before has a house: 16, since the last house is on the last lot.
    let rules = r#"
        Lot --> [ Post ] [ House ] [ Tree ]
        Post --> case rint(initialShape.origin.px / 30) % 3 == 0 : extrude(2) label("post") Post. else : NIL
        @Phase(2) House --> t(-30, 0, 0) extrude(1) AskPost
        AskPost --> case overlaps(inter, "post") : t(30, 0, 0) label("house") House. else : NIL
        @Phase(3) Tree --> t(-30, 0, 0) extrude(1) AskHouse
        AskHouse --> case overlaps(inter, "house") : Tree. else : NIL"#;
    assert_row_gives(rules, 50, 17 + 17 + 16);
}

#[test]
fn a_neighbour_reports_nothing_and_a_missing_one_causes_no_error() {
    // Without its neighbour a lot would divide by zero. The last three do not ask.
    let rules = r#"
        Lot --> report("lots", 1) extrude(5) label("house") House. Look
        Look --> case initialShape.origin.px > 1400 : NIL else : t(60, 0, 0) Ask
        @Phase(2) Ask --> t(0, 1 / (case overlaps(inter, "house") : 1 else : 0), 0) Found."#;
    assert_row_gives(rules, 50, 50 + 47);
    let mut generator = Generator::new(&Grammar::parse(rules).unwrap()).unwrap();
    let lots = Shapes::grid([20.0, 10.0], [50, 1]).unwrap();
    let summary = generator.write(&lots, &Options::new(), &[], |_| {}).unwrap();
    assert_eq!(summary.reports_to_json().parse::<Value>().unwrap()["lots"]["sum"], 50.0);
}

#[test]
fn queries_that_reach_across_the_whole_scene_find_its_far_end() {
    // Only the first lot has a post, and all others find it.
    let rules = r#"
        Lot --> [ Post ] extrude(1) s(20000, 1, 20000) center(xz) Ask
        Post --> case initialShape.origin.px < 20 : extrude(2) label("post") Post. else : NIL
        @Phase(2) Ask --> case overlaps(inter, "post") : Found. else : NIL"#;
    assert_row_gives(rules, 200, 1 + 199);
}

#[test]
fn the_citys_tiles_add_up_to_the_whole() {
    let footprints = shapes(&helsinki());
    let options = Options::new().set("detail", 1);
    let mut generator = Generator::new(&bundled("city.cga")).unwrap();
    let mut tiles = Vec::new();
    generator
        .write_tiles(&footprints, &options, 4 << 20, &[], |tile| tiles.push(tile.scene().clone()))
        .unwrap();
    assert!(tiles.len() > 4);
    assert_eq!(sum(&tiles), generator.generate(&footprints, &options).unwrap().digest());
}
