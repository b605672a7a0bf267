//! Each geometry operation against values that follow from its definition, on a lot of 20 by 10.

mod common;

use std::sync::Arc;

use glam::{DVec3, dvec3};
use graftal_conformance::Subject;
use graftal_core::formulas::{Scope, Vector};
use graftal_core::input::Input;
use graftal_core::mesh::Mesh;
use graftal_core::scene::{Scene, Terminal};
use graftal_geometry::{Bounds, area, grid_of_lots, is_closed, volume};

fn scene(body: &str) -> Scene {
    let graph = common::graph(&format!("Lot --> {body}"));
    let (outcome, scene) =
        Subject::expected(&Arc::new(graph), &Input::new(grid_of_lots(20.0, 10.0, 1, 1))).unwrap();
    assert_eq!(outcome.warnings, [], "{body}");
    scene
}

/// The terminals' meshes in metres.
fn meshes(body: &str) -> Vec<Mesh> {
    let scene = scene(body);
    let placed = |terminal: &Terminal| {
        let mut mesh = Mesh::clone(scene.mesh_of(terminal));
        mesh.positions
            .iter_mut()
            .for_each(|point| *point = terminal.transform().transform_point3(*point));
        mesh
    };
    scene.terminals().map(placed).collect()
}

fn total(body: &str, measure: fn(&Scope, &Mesh) -> f32) -> f32 {
    let metres = Scope { size: Vector::constant([1.0; 3]), ..Scope::lot(1.0, 1.0) };
    meshes(body).iter().map(|mesh| measure(&metres, mesh)).sum()
}

#[track_caller]
fn check(measure: fn(&Scope, &Mesh) -> f32, cases: &[(&str, f32)]) {
    let found = cases.iter().map(|&(body, expected)| (body, total(body, measure), expected));
    let wrong: Vec<_> = found
        .filter(|(_, found, expected)| (found - expected).abs() > 1e-3 * expected.max(1.0))
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn bounds(body: &str) -> [DVec3; 2] {
    let all = Bounds::of(meshes(body).into_iter().flat_map(|mesh| mesh.positions.to_vec()));
    [all.min, all.max].map(|corner| (corner * 1e3).round() / 1e3)
}

#[test]
fn roofs_are_closed_and_have_their_volumes() {
    // A prism of 10 by 5 over 2, with a pyramid of 10 by 10 by 5 over 3 for the hips.
    let cases = [
        ("roofGable(45)", 500.0),
        ("roofGable(byHeight, 2)", 200.0),
        ("roofGable(45, 0, 0, false, 1)", 1000.0),
        ("roofHip(45)", 250.0 + 500.0 / 3.0),
        ("roofHip(byHeight, 5)", 250.0 + 500.0 / 3.0),
        ("roofPyramid(byHeight, 3)", 200.0),
        ("roofPyramid(45)", 1000.0 / 3.0),
        ("taper(6)", 400.0),
        ("roofShed(45)", 1000.0),
        ("roofShed(45, 1)", 2000.0),
        ("envelope(normal, 4, 2, 45, 0, 90, 0, 90)", 800.0 - 40.0),
        ("extrude(world.up.flatTop, 2)", 400.0),
        ("extrude(vertex.normal, 2)", 400.0),
    ];
    check(volume, &cases);
    cases.iter().for_each(|(body, _)| assert!(meshes(body).iter().all(is_closed), "{body}"));
}

#[test]
fn an_overhang_is_measured_on_the_slope() {
    assert_eq!(bounds("roofHip(60, 2)"), [dvec3(-1.0, -1.732, -1.0), dvec3(21.0, 8.66, 11.0)]);
    assert_eq!(bounds("roofGable(60, 2, 3)"), [dvec3(-3.0, -1.732, -1.0), dvec3(23.0, 8.66, 11.0)]);
}

#[test]
fn divisions_have_their_areas() {
    check(
        area,
        &[
            ("offset(-1, inside)", 144.0),
            ("offset(-1, border)", 56.0),
            ("offset(1, inside)", 264.0),
            ("offset(-1) comp(f) { inside : X. }", 144.0),
            ("offset(-1) comp(f) { border = X. }", 56.0),
            ("offset(-6, inside)", 0.0),
            ("setback(2) { front : X. }", 40.0),
            ("setback(2) { remainder : X. | front : NIL | left : NIL }", 144.0),
            ("setback(2) { all = X. }", 104.0),
            ("shapeL(2, 3) { shape : X. }", 200.0 - 8.0 * 17.0),
            ("shapeU(2, 3, 4) { remainder : X. }", 8.0 * 13.0),
            ("shapeO(1, 2, 3, 4) { shape : X. }", 200.0 - 6.0 * 14.0),
            ("shapeO(1, 2, 3, 4) { shape : deleteHoles X. }", 200.0),
            ("shapeO(1, 2, 3, 4) { shape : comp(h) { all : X. } }", 84.0),
            ("shapeO(1, 2, 3, 4) { shape : convexify X. }", 116.0),
            ("shapeL(4, 3) { shape : innerRectangle(scope) { shape : X. } }", 80.0),
            ("shapeL(4, 3) { shape : innerRectangle(edge) { remainder : X. } }", 18.0),
            ("shapeL(4, 3) { shape : innerRect X. }", 80.0),
            ("extrude(3) comp(f) { side = X. }", 180.0),
            ("extrude(3) comp(f) { side = split(y) { 1 : X. } }", 60.0),
            ("split(u, unitSpace, 0) { 3 : X. | ~1 : NIL }", 30.0),
            (
                "setupProjection(0, scope.xz, 4, 4) projectUV(0) split(v, uvSpace, 0) { 1 : X. }",
                80.0,
            ),
        ],
    );
}

#[test]
fn the_front_is_at_the_far_end_of_z_and_the_left_at_the_origin() {
    assert_eq!(
        bounds("shapeL(2, 3) { remainder : X. }"),
        [dvec3(3.0, 0.0, 0.0), dvec3(20.0, 0.0, 8.0)]
    );
    assert_eq!(
        bounds("shapeL(2, 3) { shape : mirror(true, false, false) split(z) { 1 : X. } }"),
        [dvec3(17.0, 0.0, 0.0), dvec3(20.0, 0.0, 1.0)]
    );
}

#[test]
fn components_are_counted() {
    let post = "s(1, 1, 1) primitiveCube() X.";
    for (body, count) in [
        (format!("extrude(3) comp(e) {{ all : {post} }}"), 12),
        (format!("extrude(3) comp(fe) {{ all : {post} }}"), 24),
        (format!("extrude(3) comp(v) {{ all : {post} }}"), 8),
        (format!("roofHip(30) comp(e) {{ ridge : {post} }}"), 1),
        (format!("roofHip(30) comp(e) {{ hip : {post} }}"), 4),
        (format!("roofHip(30) comp(e) {{ eave : {post} }}"), 4),
        (format!("shapeL(4, 4) {{ shape : roofHip(30) comp(e) {{ valley : {post} }} }}"), 1),
        (format!("comp(e) {{ 0 : split(x) {{ 2 : {post} }}* }}"), 10),
        (format!("scatter(surface, 37, uniform) {{ {post} }}"), 37),
        (format!("scatter(surface, 3, uniform) {{ cleanupGeometry(all, 0) {post} }}"), 3),
        (format!("comp(e) {{ all : offset(1) setback(1) {{ remainder : {post} }} }}"), 4),
        (format!("s(0, 0, 10) roofHip(30) {post}"), 1),
        ("extrude(3) comp(f) { horizontal =: X. | side =: X. }".into(), 3),
        ("shapeL(4, 4) { shape : convexify comp(f) { all : X. } }".into(), 2),
        ("offset(-1) cleanupGeometry(all, 0.1) comp(f) { all : X. }".into(), 1),
    ] {
        assert_eq!(scene(&body).len(), count, "{body}");
    }
}

#[test]
fn scattered_points_stay_on_their_shape() {
    let scene = scene(
        "shapeL(2, 3) { shape : scatter(surface, 2000, uniform) { s(1, 1, 1) primitiveCube() X. } }",
    );
    let points = || scene.terminals().map(|terminal| terminal.transform().translation);
    assert!(points().all(|point| point.x <= 3.001 || point.z >= 7.999));
    // 40 of the 64 square metres are at the front.
    let share = points().filter(|point| point.z >= 8.0).count() as f32 / 2000.0;
    assert!((share - 0.625).abs() < 0.04, "{share}");
}

#[test]
fn a_new_scope_leaves_the_geometry_in_place() {
    for change in [
        "rotateScope(0, 30, 0)",
        "mirrorScope(true, false, false)",
        "setPivot(yzx, 6)",
        "alignScopeToGeometry(zUp, 2, 1)",
        "rotateScope(10, 20, 30) alignScopeToAxes()",
    ] {
        assert_eq!(
            bounds(&format!("extrude(3) {change} X.")),
            [DVec3::ZERO, dvec3(20.0, 3.0, 10.0)],
            "{change}"
        );
    }
    check(
        volume,
        &[
            ("extrude(1) rotateScope(0, 45, 0) primitiveCube()", 450.0),
            ("extrude(1) rotateScope(0, 45, 0) alignScopeToAxes(y) primitiveCube()", 450.0),
            ("extrude(1) rotateScope(0, 45, 0) alignScopeToAxes() primitiveCube()", 200.0),
            (
                "extrude(1) rotateScope(0, 45, 0) alignScopeToGeometry(yUp, largest, longest) split(x) { 1 : X. }",
                10.0,
            ),
        ],
    );
}

#[test]
fn inserts_are_trimmed_at_the_corners() {
    // Walls that reach 1 inward meet in mitres, and so fill the frame once.
    let walls = |insert: &str| {
        format!("extrude(3) comp(f) {{ side : t(0, 0, -1) s('1, '1, 1) {insert} X. }}")
    };
    check(
        volume,
        &[
            (&walls("i(\"builtin:cube\")"), 3.0 * 56.0),
            (&walls("primitiveCube()"), 3.0 * 60.0),
            (&walls("primitiveCube() trim()"), 3.0 * 56.0),
        ],
    );
    let prism = format!("shapeL(4, 4) {{ shape : {} }}", walls("i(\"builtin:cube\") "));
    // The L has 104 square metres and 48 lie further in; the square at its inner corner stays empty.
    check(volume, &[(&prism, 3.0 * (104.0 - 48.0 - 1.0))]);
}

#[test]
fn a_projection_stays_in_place_through_splits() {
    let scene = scene(
        "extrude(6) comp(f) { front : setupProjection(0, scope.xy, ~4.1, '0.5) split(x) { 5 : projectUV(0) translateUV(0, 1, 0) X. }* }",
    );

    assert_eq!(scene.len(), 4);
    for terminal in scene.terminals() {
        let [u, v] = scene.uv_mapping(terminal, &graftal_core::scene::Channel::FIRST);
        // Five tiles across the 20 metres, and two up.
        let expected = [1.25, 0.0, terminal.rows[0][3] / 4.0 + 1.0, 0.0, 2.0, 0.0];
        assert!(
            [u[0], u[1], u[3], v[0], v[1], v[3]]
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() < 1e-5),
            "{u:?} {v:?}"
        );
    }
}

#[test]
fn reducing_removes_vertices_and_reversing_turns_faces() {
    let count = |body: &str| meshes(body)[0].positions.len() as f32;
    let share = count("extrude(9) primitiveSphere() reduceGeometry(0.5)")
        / count("extrude(9) primitiveSphere()");
    assert!((0.5..0.7).contains(&share), "{share}");
    assert_eq!(
        bounds("reverseNormals extrude(2)"),
        [dvec3(0.0, -2.0, 0.0), dvec3(20.0, 0.0, 10.0)]
    );
}

/// Which of inside, overlaps and touches hold for `probe`, beside a block with a courtyard. The block is 3
/// high and fills the lot, but for x from 4 to 16 and z from 2 to 8.
fn relations(probe: &str, arguments: &str) -> [bool; 3] {
    ["inside", "overlaps", "touches"].map(|query| {
        let block =
            "shapeO(2, 4, 2, 4) { shape : extrude(3) label(\"block\") comp(f) { all : NIL } }";
        !scene(&format!("{block} {probe} Ask  Ask --> case {query}({arguments}) : X. else : NIL"))
            .is_empty()
    })
}

#[test]
fn queries_see_the_shape_and_not_its_bounding_box() {
    let cube = |[x, y, z]: [f32; 3], size: f32| {
        format!("t({x}, {y}, {z}) s({size}, {size}, {size}) primitiveCube()")
    };
    for (probe, expected) in [
        (cube([1.0, 1.0, 4.0], 1.0), [true, true, true]),
        (cube([0.0, 0.0, 0.0], 3.0), [true, true, true]),
        (cube([3.5, 1.0, 4.0], 1.0), [false, true, true]),
        (cube([-5.0; 3], 40.0), [false, true, true]),
        (cube([4.0, 1.0, 4.0], 1.0), [false, false, true]),
        (cube([4.01, 1.0, 4.0], 1.0), [false; 3]),
        (cube([20.0, 0.0, 10.0], 1.0), [false; 3]),
        ("t(1, 3, 1) s(2, 0, 2)".into(), [true, false, true]),
        ("t(3, 3, 3) s(2, 0, 2)".into(), [false, false, true]),
        ("t(4, 0, 2) s(12, 0, 6) extrude(3)".into(), [false, false, true]),
        ("shapeO(2, 4, 2, 4) { shape : extrude(3) Ask } t(0, 99, 0)".into(), [true, true, true]),
    ] {
        assert_eq!(relations(&probe, ""), expected, "{probe}");
    }
    let far_away = r#"[ t(0, 99, 0) extrude(1) label("other") comp(f) { all : NIL } ]"#;
    let probe = format!("{far_away} {}", cube([1.0, 1.0, 4.0], 1.0));
    let found = ["intra", "inter", "all, \"block\"", "all, \"other\""]
        .map(|arguments| relations(&probe, arguments)[0]);
    assert_eq!(found, [true, false, true, false]);
}
