//! Each shortcut against the general way. They must agree to the bit, which debug output shows.

use std::fmt::Debug;
use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, dvec2, dvec3};
use graftal_core::formulas::{Axes, Scope, Vector};
use graftal_core::graph::Extrusion;
use graftal_core::mesh::{Geometry, Mesh, built_in_meshes};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::faces::{fit_face, fit_rectangle};
use crate::stretch::{Stretched, across};
use crate::{Placed, PrismSlicer, chain, cut, ear_clipping, extrude, ring, slice, tidy};

#[track_caller]
fn assert_same<T: Debug>(short: T, general: T) {
    assert_eq!(format!("{short:?}"), format!("{general:?}"));
}

/// Counter-clockwise. On whole numbers it has straight corners, repeated points and spikes.
fn star(corners: std::ops::Range<usize>) -> impl Strategy<Value = Vec<DVec2>> {
    (prop::collection::vec(4.0..12.0, corners), any::<bool>()).prop_map(|(radii, is_whole)| {
        let step = std::f64::consts::TAU / radii.len() as f64;
        let corner = |(index, radius): (usize, &f64)| {
            let point = DVec2::from_angle(index as f64 * step) * *radius;
            if is_whole { (point / 2.0).round() * 2.0 } else { point }
        };
        radii.iter().enumerate().map(corner).collect()
    })
}

fn footprint() -> impl Strategy<Value = Placed> {
    // The hole touches the outline at a corner, misses it by a hair, or is clear of it.
    let touching = select(&[0.0, 3e-10, 1.0]).prop_map(|gap| {
        let outline = [[0.0, 0.0], [9.0, 0.0], [9.0, 7.0], [0.0, 8.0]].map(DVec2::from).into();
        vec![outline, vec![dvec2(gap, gap), dvec2(4.0, 2.0), dvec2(2.0, 4.0)]]
    });
    let with_hole = (star(5..20), star(3..7))
        .prop_map(|(outline, hole)| vec![outline, hole.iter().map(|&point| point / 6.0).collect()]);
    prop_oneof![3 => star(3..20).prop_map(|outline| vec![outline]), 2 => with_hole, 1 => touching]
        .prop_filter_map("no footprint", |rings| crate::initial_scope(&rings).ok())
}

/// Turned any way, and maybe mirrored or flattened.
fn scope() -> impl Strategy<Value = Scope> {
    let size =
        prop_oneof![6 => 0.5..40.0_f32, 2 => -40.0..-0.5_f32, 1 => Just(0.0), 1 => Just(1e-4)];
    let three = || prop::array::uniform3(-180.0..180.0_f32).prop_map(Vector::constant);
    (three(), three(), prop::array::uniform3(size)).prop_map(|(origin, turn, size)| Scope {
        origin,
        axes: Axes::from_euler(turn),
        size: Vector::constant(size),
    })
}

fn mesh_of(placed: &Placed) -> Arc<Mesh> {
    placed.geometry.mesh(&built_in_meshes()).clone()
}

/// A prism, whose walls may then be made to lean by about what counts as rounding.
fn solid() -> impl Strategy<Value = Arc<Mesh>> {
    (footprint(), select(&[0.0, 0.0, 0.0, 1e-7, 1e-6, 1e-5, 0.1])).prop_map(|(lot, lean)| {
        let prism = extrude(&lot.scope, &mesh_of(&lot), Extrusion::FaceNormal, 9.0);
        let mut mesh = Mesh::clone(&mesh_of(&prism));
        mesh.positions.iter_mut().for_each(|position| position.x *= 1.0 - lean * position.y);
        Arc::new(mesh)
    })
}

fn extrusion() -> impl Strategy<Value = (Extrusion, f32)> {
    let how = select(&[Extrusion::FaceNormal, Extrusion::WorldUp, Extrusion::FlatTop]);
    (how, prop_oneof![4 => -20.0..20.0_f32, 1 => Just(0.0)])
}

fn earcut(points: &[DVec2]) -> Vec<u32> {
    let mut indices = Vec::new();
    earcut::Earcut::new().earcut(points.iter().map(DVec2::to_array), &[], &mut indices);
    indices
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn one_prism_is_as_any_number_are(lot in footprint(), scope in scope(), (how, distance) in extrusion()) {
        let mesh = mesh_of(&lot);
        let general = extrude::extrude_by(extrude::bases, &scope, &mesh, how, distance);
        assert_same(extrude(&scope, &mesh, how, distance), general);
    }

    #[test]
    fn a_footprint_has_the_kind_that_it_is_placed_as(
        errors in prop::array::uniform8(-1.0..1.0),
        scale in select(&[0.0, 3e-5, 1e-4, 3e-4, 1.0]),
        turn in 0.0..7.0,
    ) {
        let corners = [[0.0, 0.0], [12.0, 0.0], [12.0, 8.0], [0.0, 8.0]].map(DVec2::from);
        let ring = corners.iter().zip(errors.as_chunks::<2>().0).map(|(&corner, &error)| {
            DVec2::from_angle(turn).rotate(corner + DVec2::from(error) * scale)
        });
        let mut checker = crate::FootprintChecker::default();
        let footprint = checker.check([ring].into_iter()).unwrap();
        assert_eq!(footprint.kind(), footprint.place().geometry.kind());
    }

    #[test]
    fn a_rectangle_is_fitted_as_any_face_is(mesh in solid(), scope in scope()) {
        let stretched = Stretched::new(&scope, &mesh);
        for face in stretched.faces.iter() {
            let normal = stretched.normal(face);
            let x = across(normal, ring::first_direction(&stretched.positions, face.outer()).unwrap_or(DVec3::X));
            let frame = DMat3::from_cols(x, normal.cross(x), normal);
            if let Some(rectangle) = fit_rectangle(&scope, &stretched, face, frame) {
                assert_same(rectangle, fit_face(&scope, &stretched, face, frame));
            }
        }
    }

    #[test]
    fn the_floors_of_a_prism_are_its_slices(
        mesh in solid(),
        scope in scope(),
        (axis, adjust) in (select(&[1, 1, 1, 0]), any::<bool>()),
        shares in prop::collection::vec((-0.1..1.0_f32, prop_oneof![0.0..0.5_f32, 0.0..4e-5_f32]), 6),
    ) {
        let mut slicer = PrismSlicer::default();
        let geometry = Geometry::Mesh(mesh);
        for (start, size) in shares {
            let [start, size] = [start, size].map(|share| share * scope.size.0[axis].get());
            let general = slice(&scope, &geometry, &[], axis, start, size, adjust);
            if let Some(floor) = slicer.slice(&scope, &geometry, (axis, adjust), [start, size]) {
                assert_same(Some(floor), general);
            }
        }
    }

    #[test]
    fn ears_are_clipped_as_earcut_clips_them(points in star(3..ear_clipping::MAX_CORNERS + 1)) {
        let mut triangles = Vec::new();
        if ear_clipping::clip_ears(&points, &mut triangles).is_some() {
            assert_eq!(triangles, earcut(&points));
        } else {
            assert!(points.iter().all(|point| *point == point.round()), "{points:?}");
        }
    }

    #[test]
    fn every_face_gets_as_many_triangles_as_alone_and_they_cover_it(mesh in solid()) {
        crate::for_each_triangulated_face(&mesh, |face, vertices, area_vector, triangles| {
            let alone = Mesh { positions: mesh.positions.clone(), faces: face.into() };
            assert_eq!(triangles.len(), crate::count_triangulated(&alone)[1]);
            assert_same(area_vector, ring::face_area_vector(&mesh.positions, face));
            let area = |triangle: &[u32; 3]| {
                ring::area_vector(&mesh.positions, &triangle.map(|at| vertices[at as usize])).dot(area_vector)
            };
            assert!(triangles.iter().all(|triangle| area(triangle) > -1e-12));
            assert!((triangles.iter().map(area).sum::<f64>() - area_vector.length_squared()).abs() < 1e-12);
        });
    }

    #[test]
    fn the_only_edge_along_a_direction_is_the_best(points in star(3..7), degrees in 0..360) {
        let positions = Vec::from_iter(points.iter().map(|point| point.extend(0.0)));
        let ring = Vec::from_iter(0..points.len() as u32);
        let direction = DMat3::from_rotation_z(f64::from(degrees).to_radians()) * DVec3::X;
        if let Some(only) = ring::only_edge_along(&positions, &ring, direction) {
            assert_eq!(only, ring::best_edge_along(&positions, &ring, direction, DVec3::Z));
        }
    }

    #[test]
    fn few_edges_are_chained_as_many_are(
        edges in prop::collection::vec(prop::collection::vec(0..7_u32, 2..6), 1..4)
            .prop_map(|rings| Vec::from_iter(rings.iter().flat_map(|ring| ring::edges(ring))))
            .prop_shuffle(),
    ) {
        assert_same(chain::chain_few(&edges), chain::chain_sorted(&edges));
    }

    #[test]
    fn few_vertices_are_welded_as_many_are(mesh in solid(), distance in select(&[1e-9, 0.1, 0.25, 1.0 / 3.0, 1.0])) {
        assert_eq!(tidy::welds_by_scan(&mesh.positions, distance), tidy::welds_by_grid(&mesh.positions, distance));
    }

    #[test]
    fn numbers_are_rounded_as_the_library_rounds_them(whole in any::<i64>(), shift in 0..64, step in 0..3_usize) {
        let half = (whole >> shift) as f64 + 0.5;
        let number = [half.next_down(), half, half.next_up()][step];
        assert_eq!(cut::rounded(number), number.round() as i64);
    }
}

#[test]
fn the_floors_of_one_prism_share_a_mesh() {
    let mut slicer = PrismSlicer::default();
    let floors = [0.3, 0.6].map(|tip| {
        let outline =
            Mesh::polygon([[0.0, 1.0], [1.0, 1.0], [tip, 0.0]].map(|[x, z]| dvec3(x, 0.0, z)));
        let prism = extrude(&Scope::lot(8.0, 6.0), &outline, Extrusion::FaceNormal, 30.0);
        let floor = |start| slicer.slice(&prism.scope, &prism.geometry, (1, true), [start, 3.0]);
        [3.0, 12.0].map(floor).map(|floor| mesh_of(&floor.unwrap()))
    });
    assert!(floors.iter().all(|[low, high]| Arc::ptr_eq(low, high)));
    assert_ne!(floors[0][0], floors[1][0]);
}
