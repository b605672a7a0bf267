//! Transformations, extrusion, primitives and colour, against values worked out from Esri's
//! reference. The lot is 10 by 6.

#![cfg(feature = "cpu")]

mod cga_support;

use std::f64::consts::PI;

use cga_support::{assert_box, assert_near, leaf, leaves, leaves_on, shown};

#[test]
fn t_moves_along_the_scope_and_s_sets_its_size() {
    assert_box("t(1, 2, 3)", [1.0, 2.0, 3.0], [11.0, 2.0, 9.0]);
    assert_box("t('0.5, '1, '-1)", [5.0, 0.0, -6.0], [15.0, 0.0, 0.0]);
    assert_box("extrude(4) s('0.5, 1, '1)", [0.0; 3], [5.0, 1.0, 6.0]);
    assert_box("extrude(4) s('-1, '1, 2)", [-10.0, 0.0, 0.0], [0.0, 4.0, 2.0]);
    // A quarter turn about y takes x to −z.
    assert_box("r(0, 90, 0) t(1, 0, 0)", [0.0, 0.0, -11.0], [6.0, 0.0, -1.0]);
}

#[test]
fn r_turns_about_the_pivots_axes_in_the_order_x_y_z() {
    assert_box("r(scopeCenter, 0, 90, 0)", [2.0, 0.0, -2.0], [8.0, 0.0, 8.0]);
    assert_box("r(scopeOrigin, 0, 0, 90)", [0.0; 3], [0.0, 10.0, 6.0]);
    for operations in ["r(90, 90, 0)", "r(90, 0, 0) r(0, 90, 0)"] {
        let turned = leaf(operations);
        assert_near([turned.axis(0), turned.axis(1)].concat(), [0.0, 0.0, -1.0, 1.0, 0.0, 0.0]);
    }
    // About its own y, which the first turn has laid along z.
    assert_near(leaf("r(90, 0, 0) rotate(rel, scope, 0, 90, 0)").axis(0), [0.0, 1.0, 0.0]);
    assert_near(leaf("r(10, 20, 30) rotate(abs, world, 0, 90, 0)").axis(0), [0.0, 0.0, -1.0]);
}

#[test]
fn translate_takes_each_coordinate_system() {
    // On the second lot, at x = 15, the right face starts at (25, 0, 6) with its x along −z.
    let origin = |operations: &str| {
        let text = format!(
            "@Grid(2, 1) Lot --> case initialShape.origin.px == 0 : NIL else :
            extrude(4) comp(f) {{ right : t(1, 0, 0) r(0, 0, 90) {operations} }}"
        );
        leaves(&text)[0].transform.translation.to_array()
    };
    assert_near(origin("translate(rel, scope, 2, 0, 0)"), [25.0, 2.0, 5.0]);
    assert_near(origin("translate(rel, pivot, 2, 0, 0)"), [25.0, 0.0, 3.0]);
    assert_near(origin("translate(abs, pivot, 2, 0, 0)"), [25.0, 0.0, 4.0]);
    assert_near(origin("translate(rel, world, 2, 0, 0)"), [27.0, 0.0, 5.0]);
    assert_near(origin("translate(abs, object, 2, 0, 0)"), [17.0, 0.0, 0.0]);
    assert_near(origin("translate(abs, world, 2, 0, 0)"), [2.0, 0.0, 0.0]);
}

#[test]
fn center_centres_in_the_shape_that_the_block_began_with() {
    assert_box("s(2, 0, 2) center(xz)", [4.0, 0.0, 2.0], [6.0, 0.0, 4.0]);
    assert_box("t(50, 0, 1) s(2, 0, 2) center(x)", [4.0, 0.0, 1.0], [6.0, 0.0, 3.0]);
    assert_box("s(4, 0, 4) [ s(2, 0, 2) center(xz) X. ]", [1.0, 0.0, 1.0], [3.0, 0.0, 3.0]);
    assert_box("s(4, 0, 4) [ center(x) NIL ] center(xz) X.", [3.0, 0.0, 1.0], [7.0, 0.0, 5.0]);
    assert_box("split(x) { 6 : NIL | 4 : s(2, 0, 2) center(x) }", [7.0, 0.0, 0.0], [9.0, 0.0, 2.0]);
    assert_box("extrude(8) A  A --> s(2, 2, 2) center(xyz)", [4.0, 3.0, 2.0], [6.0, 5.0, 4.0]);
}

#[test]
fn scope_attributes_are_relative_to_the_pivot() {
    let text = "Lot --> t(1, 2, 3) r(10, 20, 30) s(4, 5, 6)
        Show(scope.tx) Show(scope.ty) Show(scope.tz) Show(scope.sx) Show(scope.sy) Show(scope.sz)
        Show(scope.rx) Show(scope.ry) Show(scope.rz)";
    assert_near(shown(text), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 10.0, 20.0, 30.0]);
    let on_top =
        "Lot --> extrude(4) comp(f) { top : t(0, 0, 1) Show(scope.tz) Show(scope.elevation) }";
    assert_near(shown(on_top), [1.0, 5.0]);
}

#[test]
fn extrude_puts_y_along_the_extrusion() {
    assert_box("extrude(4)", [0.0; 3], [10.0, 4.0, 6.0]);
    assert_box("extrude(-4)", [0.0, -4.0, 0.0], [10.0, 0.0, 6.0]);
    assert_near(shown("Lot --> extrude(-4) Show(scope.sy) Show(geometry.area)"), [-4.0, 248.0]);
    let panel = leaf("extrude(4) comp(f) { front : extrude(face.normal, 1) }");
    assert_near(panel.corners(), [0.0, 0.0, 6.0, 10.0, 4.0, 7.0]);
    assert_near([panel.axis(0), panel.axis(1)].concat(), [1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    // A lot tilted by 60° casts half its area on the ground.
    assert_near([leaf("r(60, 0, 0) extrude(world.up, 4)").volume], [30.0 * 4.0]);
    assert_near([leaf("r(60, 0, 0) extrude(4)").volume], [60.0 * 4.0]);
}

#[test]
fn a_concave_footprint_with_a_courtyard_extrudes_to_a_closed_prism() {
    let outline = [[0.0, 0.0], [10.0, 0.0], [10.0, 4.0], [4.0, 4.0], [4.0, 10.0], [0.0, 10.0]];
    let courtyard = [[1.0, 1.0], [3.0, 1.0], [3.0, 3.0], [1.0, 3.0]];
    let prism = &leaves_on(&[&outline, &courtyard], "Lot --> extrude(3)")[0];
    let floor = 64.0 - 4.0;
    let perimeter = 40.0 + 8.0;
    assert_near([prism.volume, prism.area], [floor * 3.0, 2.0 * floor + perimeter * 3.0]);
    assert_eq!(prism.faces, 2 + 6 + 4);
}

#[test]
fn primitives_fill_the_scope() {
    // Of a regular 16-gon in the unit square.
    let disk = 8.0 * 0.25 * (PI / 8.0).sin();
    for (primitive, share, faces) in [
        ("primitiveCube", 1.0, 6),
        ("primitiveCylinder()", disk, 18),
        ("primitiveCone()", disk / 3.0, 17),
        ("primitiveCylinder(4)", 0.5, 6),
        ("primitiveCylinder(scope.sy)", 0.5, 6),
        ("primitiveSphere(4, 2)", 1.0 / 6.0, 8),
    ] {
        let solid = leaf(&format!("extrude(4) {primitive}"));
        assert_near(solid.corners(), [0.0, 0.0, 0.0, 10.0, 4.0, 6.0]);
        assert_near([solid.volume, solid.faces as f64], [240.0 * share, faces.into()]);
    }
    assert_eq!(leaf("primitiveSphere").faces, 16 * 16);
    assert_near([leaf("primitiveQuad").area, leaf("primitiveDisk").area], [60.0, 60.0 * disk]);
    // Sizes of zero follow the others.
    assert_box("primitiveCube", [0.0; 3], [10.0, 8.0, 6.0]);
    assert_box("s(0, 3, 0) primitiveCube", [0.0; 3], [3.0; 3]);
    assert_box("s(0, 0, 0) primitiveCube", [0.0; 3], [1.0; 3]);
}

#[test]
fn primitives_with_dimensions_stand_on_the_middle_of_the_floor() {
    assert_box("primitiveCube(2, 3, 4)", [4.0, 0.0, 1.0], [6.0, 3.0, 5.0]);
    assert_box("extrude(9) primitiveQuad(2, 4)", [4.0, 0.0, 1.0], [6.0, 0.0, 5.0]);
    assert_box("primitiveDisk(8, 2)", [3.0, 0.0, 1.0], [7.0, 0.0, 5.0]);
    assert_box("primitiveCylinder(8, 2, 7)", [3.0, 0.0, 1.0], [7.0, 7.0, 5.0]);
    assert_box("primitiveCone(8, 2, 7)", [3.0, 0.0, 1.0], [7.0, 7.0, 5.0]);
    assert_box("primitiveSphere(8, 4, 2)", [3.0, 0.0, 1.0], [7.0, 4.0, 5.0]);
}

#[test]
fn flat_primitives_lie_in_the_plane_of_a_flat_scope() {
    let disk = leaf("extrude(4) comp(f) { front : primitiveDisk }");
    assert_near(disk.corners(), [0.0, 0.0, 6.0, 10.0, 4.0, 6.0]);
    // With x to the right and z down, its normal y points out of the wall.
    assert_near([disk.axis(0), disk.axis(2)].concat(), [1.0, 0.0, 0.0, 0.0, -1.0, 0.0]);
    assert_box(
        "extrude(4) comp(f) { front : primitiveQuad(2, 1) }",
        [4.0, 1.5, 6.0],
        [6.0, 2.5, 6.0],
    );
    assert_box("s(0, 4, 6) primitiveQuad", [0.0; 3], [0.0, 4.0, 6.0]);
    assert_near(leaf("s(0, 4, 6) primitiveQuad").axis(1), [1.0, 0.0, 0.0]);
    // The arguments see the scope as it was before it turned.
    assert_box(
        "extrude(4) comp(f) { front : primitiveDisk(8, scope.sy / 2) }",
        [3.0, 0.0, 6.0],
        [7.0, 4.0, 6.0],
    );
}

#[test]
fn colors_are_clamped_and_inherited() {
    for (operations, color) in [
        ("X.", [255, 255, 255, 255]),
        ("color(\"#12aB34\") split(x) { 1 : X. }", [0x12, 0xab, 0x34, 255]),
        ("color(\"#12345678\") color(\"#000001\")", [0, 0, 1, 0x78]),
        ("color(\"#\" + scope.sx + \"0000\")", [0x10, 0, 0, 255]),
        ("color(2, 0.2, -1)", [255, 51, 0, 255]),
        ("color(0, 0, 1, 0.4) [ color(1, 1, 1) NIL ] X.", [0, 0, 255, 102]),
    ] {
        assert_eq!(leaf(operations).color, color, "{operations}");
    }
}
