//! `split` and `comp`, against Esri's examples and values worked out from its reference. The lot is
//! 10 by 6.

#![cfg(feature = "cpu")]

mod cga_support;

use cga_support::{Leaf, assert_near, leaf, leaves, leaves_on, shown};

const L_OUTLINE: [[f64; 2]; 6] =
    [[0.0, 10.0], [4.0, 10.0], [4.0, 4.0], [10.0, 4.0], [10.0, 0.0], [0.0, 0.0]];
const COURTYARD: [[f64; 2]; 4] = [[1.0, 1.0], [3.0, 1.0], [3.0, 3.0], [1.0, 3.0]];

fn each(leaves: &[Leaf], measure: fn(&Leaf) -> f64) -> Vec<f64> {
    leaves.iter().map(measure).collect()
}

/// Checks the parts' widths, and that they follow one another from 0, on a box and on a prism.
#[track_caller]
fn assert_widths(pattern: &str, widths: &[f64]) {
    let text = format!("Lot --> extrude(1) split(x) {}", pattern.replace(':', ": X."));
    let starts = widths.iter().scan(0.0, |end, width| Some(std::mem::replace(end, *end + width)));
    let starts: Vec<f64> = starts.collect();
    for parts in [leaves(&text), leaves_on(&[&L_OUTLINE, &COURTYARD], &text)] {
        assert_near(each(&parts, |part| part.bounds.size().x), widths);
        assert_near(each(&parts, |part| part.bounds.min.x), &starts);
    }
}

#[test]
fn the_references_split_examples() {
    assert_widths("{ '0.5 : | '0.1 : | '0.2 : }", &[5.0, 1.0, 2.0]);
    assert_widths("{ ~0.5 : | ~0.1 : | ~0.2 : }", &[6.25, 1.25, 2.5]);
    assert_widths("{ 3.3 : | ~3 : | 5 : }", &[3.3, 1.7, 5.0]);
    assert_widths("{ '0.5 : | '0.6 : | 3 : }", &[5.0, 5.0]);
    assert_widths("{ 2 : | 1 : }*", &[2.0, 1.0, 2.0, 1.0, 2.0, 1.0, 1.0]);
    assert_widths("{ ~2 : | ~1 : }*", &[20.0 / 9.0, 10.0 / 9.0].repeat(3));
    let interleaved = [&[1.0], &[0.9, 0.2, 0.9].repeat(4)[..], &[1.0]].concat();
    assert_widths("{ 1 : | { ~1 : | 0.2 : | ~1 : }* | 1 : }", &interleaved);
    // Floating parts of 2 are nearer to 2.7 than those of 3.5.
    assert_widths("{ { 1 : | ~2.7 : }* | 1 : }", &[1.0, 2.0, 1.0, 2.0, 1.0, 2.0, 1.0]);
}

#[test]
fn parts_without_size_or_room_are_not_made() {
    assert_widths("{ 0 : | -1 : | 4 : | ~0 : }", &[4.0]);
    assert_widths("{ 6 : | ~1 : | 6 : }", &[6.0, 4.0]);
    assert_widths("{ 0 : }*", &[]);
    assert_widths("{ ~0 : }*", &[]);
    assert_widths("{ ~50 : }*", &[10.0]);
    assert_widths("{ 1 : | { 2 : | { 3 : } } | ~1 : }", &[1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn rounding_makes_no_slivers() {
    assert_widths("{ 0.1 : }*", &[0.1; 100]);
    assert_widths("{ 3.3 : | 3.3 : | 3.4 : | ~1 : | 1 : }", &[3.3, 3.3, 3.4]);
    for count in 1..60 {
        let text = format!(
            "Lot --> s(7.3, 0, 1) split(x) {{ '1 / {count} : X. }}*
                                    split(x) {{ 7.3 / {count} : X. }}*"
        );
        assert_eq!(leaves(&text).len(), 2 * count);
    }
}

#[test]
fn split_index_counts_across_all_parts() {
    let odd = "Lot --> split(x) { '0.1 : NIL | '0.1 : Show(split.index + 100 * split.total) }*";
    assert_near(shown(odd), [1001.0, 1003.0, 1005.0, 1007.0, 1009.0]);
}

#[test]
fn a_prism_with_a_courtyard_is_cut_into_closed_parts() {
    let parts =
        |split: &str| leaves_on(&[&L_OUTLINE, &COURTYARD], &format!("Lot --> extrude(3) {split}"));
    assert_near(each(&parts("split(y) { 2 : X. }*"), |part| part.volume), [120.0, 60.0]);
    let slices = parts("split(x) { 2 : X. | 3 : X. | ~1 : X. }");
    assert_near(each(&slices, |part| part.volume), [18.0 * 3.0, 22.0 * 3.0, 20.0 * 3.0]);
    // The last part is 4 deep in a scope of 10, until its scope is adjusted.
    let depth = |mode: &str| {
        let split = format!("split(x, {mode}) {{ 5 : NIL | 5 : s(1, scope.sz, 1) primitiveCube }}");
        parts(&split)[0].bounds.size().y
    };
    assert_near([depth("adjust"), depth("noAdjust")], [4.0, 10.0]);
}

#[test]
fn a_face_has_x_along_its_first_edge_and_z_along_its_normal() {
    for (selector, origin, x, normal, size) in [
        ("front", [0.0, 0.0, 6.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [10.0, 4.0]),
        ("right", [10.0, 0.0, 6.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0], [6.0, 4.0]),
        ("back", [10.0, 0.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [10.0, 4.0]),
        ("left", [0.0, 0.0, 0.0], [0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [6.0, 4.0]),
        ("top", [0.0, 4.0, 6.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [10.0, 6.0]),
        ("bottom", [0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [10.0, 6.0]),
    ] {
        let face = leaf(&format!("extrude(4) comp(f) {{ {selector} : X. }}"));
        assert_near(face.transform.translation.to_array(), origin);
        assert_near([face.axis(0), face.axis(2)].concat(), [x, normal].concat());
        assert_near([0, 1].map(|axis| face.transform.matrix3.col(axis).length()), size);
    }
}

#[test]
fn selectors_use_their_frames() {
    let normal = |selector: &str| {
        leaf(&format!("extrude(4) r(0, 90, 0) comp(f) {{ {selector} : X. }}")).axis(2)
    };
    assert_near(normal("front"), [1.0, 0.0, 0.0]);
    for (selectors, expected) in [
        (["object.front", "world.south"], [0.0, 0.0, 1.0]),
        (["object.back", "world.north"], [0.0, 0.0, -1.0]),
        (["object.left", "world.west"], [-1.0, 0.0, 0.0]),
        (["object.right", "world.east"], [1.0, 0.0, 0.0]),
        (["object.top", "world.up"], [0.0, 1.0, 0.0]),
        (["object.bottom", "world.down"], [0.0, -1.0, 0.0]),
    ] {
        selectors.into_iter().for_each(|selector| assert_near(normal(selector), expected));
    }
    // This footprint's first edge runs north, so its front faces east.
    let turned = [[4.0, 4.0], [4.0, 0.0], [0.0, 0.0], [0.0, 4.0]];
    for selector in ["object.front", "street.front", "world.east"] {
        let faces =
            leaves_on(&[&turned], &format!("Lot --> extrude(1) comp(f) {{ {selector} : X. }}"));
        assert_near(faces[0].axis(2), [1.0, 0.0, 0.0]);
    }
}

#[test]
fn selectors_pick_their_number_of_faces() {
    // The cone's 8 sides rise at about 33°.
    let cube = "extrude(4)";
    let cone = "primitiveCone(8, 5, 3)";
    for (solid, selector, count) in [
        (cube, "all", 6),
        (cube, "side", 4),
        (cube, "vertical", 4),
        (cube, "horizontal", 2),
        (cube, "inside", 6),
        (cube, "border", 0),
        ("", "border", 1),
        (cube, "3", 1),
        (cube, "6", 0),
        (cube, "front || top", 2),
        (cube, "side && scope.sx > 8", 2),
        (cube, "top : NIL | !bottom", 4),
        (cone, "aslant", 8),
        (cone, "side", 8),
        (cone, "top", 8),
        (cone, "object.side", 0),
        (cone, "nutant", 0),
        ("primitiveSphere(4, 2, 1)", "nutant", 4),
        ("extrude(4) r(90, 0, 0)", "world.side && horizontal", 2),
    ] {
        let faces = leaves(&format!("Lot --> {solid} comp(f) {{ {selector} : X. }}"));
        assert_eq!(faces.len(), count, "{selector} of {solid}");
    }
}

#[test]
fn comp_attributes_count_for_each_selector_and_are_inherited() {
    let text = r#"
        Lot --> extrude(4) comp(f) { front : Face | side : Face | all : Face }
        Face --> split(x) { 1 : Show(100 * code + 10 * comp.total + comp.index) }
        code = case comp.sel == "front" : 1 case comp.sel == "side" : 2 case comp.sel == "all" : 3 else : 0"#;
    assert_near(shown(text), [110.0, 230.0, 231.0, 232.0, 320.0, 321.0]);
}

#[test]
fn the_walls_of_a_prism_stand_upright_and_face_away_from_it() {
    let walls = leaves_on(&[&L_OUTLINE, &COURTYARD], "Lot --> extrude(3) comp(f) { side : X. }");
    assert_eq!(walls.len(), 6 + 4);
    walls.iter().for_each(|wall| assert_near(wall.axis(1), [0.0, 1.0, 0.0]));
    // By the divergence theorem, the flux of (x, 0, 0) through outward faces is the volume.
    let flux = each(&walls, |wall| wall.bounds.min.x * wall.axis(2)[0] * wall.area);
    assert_near([flux.iter().sum()], [60.0 * 3.0]);
    let roof = leaves_on(&[&L_OUTLINE, &COURTYARD], "Lot --> extrude(3) comp(f) { top : X. }");
    assert_near(each(&roof, |roof| roof.area), [60.0]);
}
