//! Extruding, slicing and taking apart, against values worked out by hand and conservation laws.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, dvec2, dvec3};
use graftal_core::formulas::{Scope, Shape};
use graftal_core::graph::{Extrusion, Kind};
use graftal_core::mesh::{Face, Geometry, Mesh, MeshId, Primitive, built_in_meshes};
use graftal_geometry::{
    Placed, Unusable, area, count_triangulated, extrude, faces, grid_of_lots, initial_scope, slice,
    triangulate, volume,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn footprint(rings: &[&[(f64, f64)]]) -> Result<Placed, Unusable> {
    let points = |ring: &&[(f64, f64)]| ring.iter().map(|&(x, z)| dvec2(x, z)).collect();
    initial_scope(&rings.iter().map(points).collect::<Vec<_>>())
}

/// 30 by 20, less a notch of 10 by 10 in the middle of the back: 500 m², 120 m round.
fn u_shape() -> Placed {
    let xs = [0, 30, 30, 20, 20, 10, 10, 0];
    let zs = [20, 20, 0, 0, 10, 10, 0, 0];
    let ring: Vec<_> = xs.into_iter().zip(zs).map(|(x, z)| (x.into(), z.into())).collect();
    footprint(&[&ring]).unwrap()
}

fn mesh(shape: &Placed) -> Arc<Mesh> {
    shape.geometry.mesh(&built_in_meshes()).clone()
}

fn raised(shape: &Placed, distance: f32) -> Placed {
    extrude(&shape.scope, &mesh(shape), Extrusion::FaceNormal, distance)
}

fn part(shape: &Placed, axis: usize, start: f32, size: f32) -> Option<Placed> {
    slice(&shape.scope, &shape.geometry, &built_in_meshes(), axis, start, size, true)
}

fn parts(shape: &Placed, axis: usize, count: u8) -> Vec<Placed> {
    let size = shape.scope.size.0[axis].get() / f32::from(count);
    (0..count).filter_map(|index| part(shape, axis, f32::from(index) * size, size)).collect()
}

fn size(shape: &Placed) -> DVec3 {
    shape.scope.size.into()
}

fn area_of(shape: &Placed) -> f32 {
    area(&shape.scope, &mesh(shape))
}

fn volume_of(shape: &Placed) -> f32 {
    volume(&shape.scope, &mesh(shape))
}

/// By the divergence theorem over the frames of the faces, so it is negative if they point inward.
fn volume_from_faces(shape: &Placed) -> f32 {
    let cone = |face: &Placed| area_of(face) * face.scope.axes.0[2].dot(face.scope.origin).get();
    faces(&shape.scope, &mesh(shape)).iter().map(|face| cone(&face.placed)).sum::<f32>() / 3.0
}

fn has_open_edge(mesh: &Mesh) -> bool {
    let mut balance = BTreeMap::new();
    for ring in mesh.faces.iter().flat_map(Face::rings) {
        for (&a, &b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            *balance.entry((a.min(b), a.max(b))).or_insert(0) += if a < b { 1 } else { -1 };
        }
    }
    balance.values().any(|&count| count != 0)
}

#[track_caller]
fn assert_near(actual: f32, expected: f32) {
    assert!(
        (actual - expected).abs() <= 2e-4 * expected.abs() + 1e-4,
        "{actual} is not {expected}"
    );
}

#[test]
fn a_concave_prism_has_its_faces_in_order() {
    let prism = raised(&u_shape(), 6.0);
    assert_eq!(size(&prism), dvec3(30.0, 6.0, 20.0));
    assert_near(volume_of(&prism), 3000.0);
    assert_near(area_of(&prism), 2.0 * 500.0 + 120.0 * 6.0);
    let faces = faces(&prism.scope, &mesh(&prism));
    let normal = |index: usize| DVec3::from(faces[index].placed.scope.axes.0[2]);
    assert_eq!([0, 1, 2, 3].map(normal), [DVec3::NEG_Y, DVec3::Y, DVec3::Z, DVec3::X]);
    let widths: Vec<f64> = faces[2..].iter().map(|face| size(&face.placed).x).collect();
    assert_eq!(widths, [30.0, 20.0, 10.0, 10.0, 10.0, 10.0, 10.0, 20.0]);
    assert_eq!(faces[2].first_vertex, dvec3(0.0, 0.0, 20.0));
    assert!(faces.iter().all(|face| !face.on_border));
}

#[test]
fn walls_stand_upright_under_every_mirror_and_when_flattened() {
    for scale in (0..8).map(|bits| [1, 2, 4].map(|bit| if bits & bit == 0 { 1.0 } else { -1.0 })) {
        for height in [6.0, 0.0] {
            let mut prism = raised(&u_shape(), 6.0);
            prism.scope.size = (dvec3(30.0, height, 20.0) * DVec3::from(scale)).into();
            assert_near(volume_from_faces(&prism), 500.0 * height as f32);
            for wall in &faces(&prism.scope, &mesh(&prism))[2..] {
                assert_eq!(wall.placed.geometry, Geometry::Shared(MeshId::RECT_XY));
                assert_eq!(DVec3::from(wall.placed.scope.axes.0[1]), DVec3::Y);
                assert_eq!(size(&wall.placed).y, height);
            }
        }
    }
}

#[test]
fn a_negative_distance_hangs_below_the_footprint() {
    let prism = raised(&u_shape(), -6.0);
    assert_eq!((prism.scope.origin.into(), size(&prism)), (DVec3::ZERO, dvec3(30.0, -6.0, 20.0)));
    assert_near(volume_from_faces(&prism), 3000.0);
    assert_eq!(size(&raised(&u_shape(), 0.0)), dvec3(30.0, 0.0, 20.0));
}

#[test]
fn rectangles_and_boxes_agree_with_the_plain_formulas() {
    let shared = built_in_meshes();
    let scope = Scope { size: dvec3(4.0, 2.0, 8.0).into(), ..Scope::lot(0.0, 0.0) };
    for (id, kind) in [(1, Kind::RectXY), (2, Kind::RectXZ)] {
        for distance in [3.0, -3.0] {
            let solid = extrude(&scope, &shared[id], Extrusion::FaceNormal, distance);
            assert_eq!(solid.geometry, Geometry::Shared(MeshId::BOX));
            let plain = scope.extruded(kind, distance.into());
            assert_eq!(DMat3::from(solid.scope.axes), DMat3::from(plain.axes));
            assert_eq!((solid.scope.origin, solid.scope.size), (plain.origin, plain.size));
        }
    }
    let cuboid = Shape { scope, ..Shape::initial(&grid_of_lots(1.0, 1.0, 1, 1)[0], 0, 0) };
    for (face, (plain, _)) in faces(&scope, &shared[0]).iter().zip(cuboid.cuboid_faces(Kind::Box)) {
        let general = face.placed.scope;
        let plain = plain.scope;
        assert_eq!(DMat3::from(general.axes), DMat3::from(plain.axes));
        assert_eq!((general.origin, general.size), (plain.origin, plain.size));
    }
}

#[test]
fn world_up_shears_a_sloping_face() {
    let axes = DMat3::from_cols(DVec3::X, dvec3(0.0, 0.8, 0.6), dvec3(0.0, -0.6, 0.8)).into();
    let scope = Scope { axes, ..Scope::lot(10.0, 5.0) };
    let solid = extrude(&scope, &built_in_meshes()[2], Extrusion::WorldUp, 2.0);
    assert!(size(&solid).abs_diff_eq(dvec3(10.0, 5.0, 4.0), 1e-5));
    assert_near(volume_from_faces(&solid), 10.0 * 4.0 * 2.0);
}

#[test]
fn faces_that_rise_together_get_no_wall_between_them() {
    let positions = [(0, 2), (1, 2), (2, 2), (2, 0), (1, 0), (0, 0)];
    let halves = Mesh {
        positions: positions.map(|(x, z)| dvec3(x.into(), 0.0, z.into()) / 2.0).into(),
        faces: [Face::new(&[0, 1, 4, 5]), Face::new(&[1, 2, 3, 4])].into_iter().collect(),
    };
    let solid = extrude(&Scope::lot(4.0, 3.0), &halves, Extrusion::FaceNormal, 2.0);
    assert_near(area_of(&solid), 2.0 * (12.0 + 8.0 + 6.0));
    assert_near(volume_of(&solid), 24.0);
}

#[test]
fn a_plane_along_a_wall_leaves_boxes_and_separate_wings() {
    let prism = raised(&u_shape(), 6.0);
    let thirds = parts(&prism, 0, 3);
    assert!(thirds.iter().all(|third| third.geometry == Geometry::Shared(MeshId::BOX)));
    assert_eq!(thirds.iter().map(|third| size(third).z).collect::<Vec<_>>(), [20.0, 10.0, 20.0]);
    let wings = part(&prism, 2, 0.0, 10.000_01).unwrap();
    assert_eq!(mesh(&wings).faces.len(), 12);
    assert_near(volume_of(&wings), 1200.0);
    assert_eq!(mesh(&part(&u_shape(), 2, 0.0, 5.0).unwrap()).faces.len(), 2);
    assert_eq!(part(&wings, 0, 10.0, 10.0), None);
    let unadjusted = slice(&prism.scope, &prism.geometry, &[], 0, 10.0, 10.0, false).unwrap();
    assert_eq!(size(&unadjusted), dvec3(10.0, 6.0, 20.0));
    assert_near(volume_of(&unadjusted), 600.0);
}

#[test]
fn an_open_surface_loses_no_face_in_the_plane() {
    let prism = raised(&u_shape(), 6.0);
    let mut walls = Mesh::clone(&mesh(&prism));
    walls.faces = walls.faces.iter().skip(2).collect();
    let walls = Placed::new(prism.scope, Geometry::Mesh(Arc::new(walls)));
    assert_near(parts(&walls, 0, 3).iter().map(area_of).sum(), 120.0 * 6.0);
    assert!(faces(&walls.scope, &mesh(&walls)).iter().all(|face| face.on_border));
}

#[test]
fn footprints_that_are_no_polygon_say_why() {
    let square = [(0.0, 0.0), (9.0, 0.0), (9.0, 9.0), (0.0, 9.0)];
    let far = square.map(|(x, z)| (x / 2.0 + 20.0, z));
    let bow_tie = [0, 1, 3, 2].map(|corner| square[corner]);
    assert_eq!(footprint(&[&square[..2]]), Err(Unusable::TooFewCorners));
    assert_eq!(footprint(&[&[(0.0, 0.0), (1.0, 1.0), (2.0, 2.0)]]), Err(Unusable::NoArea));
    assert_eq!(footprint(&[&square.repeat(6000)]), Err(Unusable::TooManyCorners));
    assert_eq!(footprint(&[&bow_tie]), Err(Unusable::CrossesItself));
    assert_eq!(footprint(&[&square, &far]), Err(Unusable::HoleOutside));
    assert_eq!(footprint(&[&square]).unwrap().geometry, Geometry::Shared(MeshId::RECT_XZ));
    assert_eq!(footprint(&[&square]), footprint(&[&[0, 3, 2, 1, 0].map(|corner| square[corner])]));
}

#[test]
fn a_lot_keeps_its_key_in_a_larger_grid() {
    let small = grid_of_lots(20.0, 10.0, 2, 2);
    let large = grid_of_lots(20.0, 10.0, 3, 3);
    assert_eq!(small[3], large[4]);
    assert_eq!(small[3].placement.origin, dvec3(30.0, 0.0, 15.0));
}

/// A star with a star-shaped hole.
fn star_with_hole() -> impl Strategy<Value = Placed> {
    let star = |radii: std::ops::Range<f64>| {
        prop::collection::vec(radii, 5..24).prop_map(|radii| {
            let step = std::f64::consts::TAU / radii.len() as f64;
            let corner = |(index, radius)| DVec2::from_angle(index as f64 * step) * radius;
            radii.iter().enumerate().map(corner).collect::<Vec<DVec2>>()
        })
    };
    (star(8.0..20.0), star(2.0..5.0))
        .prop_filter_map("rings cross", |(outer, hole)| initial_scope(&[outer, hole]).ok())
}

/// A skyline on whole numbers with a diamond-shaped hole, so that cuts into six meet its vertices.
fn lattice_polygon() -> impl Strategy<Value = Placed> {
    (prop::collection::vec((3..=6, 3..=6), 6), 1..=5).prop_filter_map("no polygon", |(tops, x)| {
        let point = |x: i32, z: i32| dvec2(x.into(), z.into());
        let mut outer = vec![point(6, 0), point(0, 0), point(0, 6)];
        outer
            .extend((0..).zip(tops).flat_map(|(x, (a, b))| [point(x, a), point(x + 1, b)]).skip(1));
        let hole = vec![point(x, 1), point(x + 1, 2), point(x, 3), point(x - 1, 2)];
        let touches = outer.iter().any(|corner| hole.contains(corner));
        initial_scope(&[outer, hole]).ok().filter(|_| !touches)
    })
}

fn triangle_area(shape: &Placed) -> f32 {
    let triangles = triangulate(&mesh(shape));
    assert_eq!(
        count_triangulated(&mesh(shape)),
        [triangles.positions.len(), triangles.indices.len()]
    );
    let area = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|corner| triangles.positions[corner as usize] * size(shape));
        let normal = (b - a).cross(c - a) / 2.0;
        normal.length().copysign(normal.dot(triangles.normals[corners[0] as usize]))
    };
    triangles.indices.iter().map(area).sum::<f64>() as f32
}

/// Cuts the pieces of each cut again, and checks what must be conserved.
fn check_cuts(solid: &Placed, cuts: &[(usize, u8)]) {
    assert!(!has_open_edge(&mesh(solid)));
    assert_near(triangle_area(solid), area_of(solid));
    if let Some((&(axis, count), later)) = cuts.split_first() {
        let pieces = parts(solid, axis, count);
        assert_near(pieces.iter().map(volume_of).sum(), volume_of(solid));
        pieces.iter().for_each(|piece| check_cuts(piece, later));
    }
}

fn cuts() -> impl Strategy<Value = Vec<(usize, u8)>> {
    prop::collection::vec((0..3_usize, 2..7_u8), 1..4)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn slicing_a_polygon_conserves_area(
        polygon in prop_oneof![star_with_hole(), lattice_polygon()],
        count in 2..9_u8,
    ) {
        let cells: Vec<Placed> =
            parts(&polygon, 0, count).iter().flat_map(|strip| parts(strip, 2, count)).collect();
        assert_near(cells.iter().map(area_of).sum(), area_of(&polygon));
        assert_near(cells.iter().map(triangle_area).sum(), area_of(&polygon));
        prop_assert!(cells.iter().all(|cell| cell.geometry.kind().flat_axis() == Some(1)));
    }

    #[test]
    fn slicing_a_prism_conserves_volume_and_closedness(
        polygon in prop_oneof![star_with_hole(), lattice_polygon()],
        cuts in cuts(),
    ) {
        let prism = raised(&polygon, 7.0);
        assert_near(volume_of(&prism), area_of(&polygon) * 7.0);
        check_cuts(&prism, &cuts);
    }

    #[test]
    fn the_walls_of_a_cut_prism_are_upright_rectangles(
        polygon in prop_oneof![star_with_hole(), lattice_polygon()],
        cuts in cuts(),
    ) {
        let cut = |pieces: Vec<Placed>, &(axis, count): &(usize, u8)| {
            pieces.iter().flat_map(|piece| parts(piece, axis, count)).collect()
        };
        for piece in cuts.iter().fold(vec![raised(&polygon, -7.0)], cut) {
            let solid = mesh(&piece);
            for (face, rings) in faces(&piece.scope, &solid).iter().zip(&solid.faces) {
                let axes = DMat3::from(face.placed.scope.axes);
                if axes.z_axis.y.abs() < 0.5 {
                    prop_assert!(axes.y_axis.abs_diff_eq(DVec3::Y, 1e-6));
                    prop_assert_eq!(face.placed.geometry.kind(), Kind::RectXY);
                    prop_assert_eq!(rings.outer().len(), 4);
                }
            }
        }
    }

    #[test]
    fn slicing_round_solids_conserves_volume_and_closedness(
        primitive in prop::sample::select(&[Primitive::Sphere, Primitive::Cone, Primitive::Cylinder]),
        divisions in prop::array::uniform2(3..13_u32),
        cuts in cuts(),
    ) {
        let mut mesh = primitive.mesh(divisions);
        mesh.faces = mesh.faces.iter().map(|face| Face { smooth: false, ..face }).collect();
        let scope = Scope { size: dvec3(3.0, 5.0, 4.0).into(), ..Scope::lot(0.0, 0.0) };
        check_cuts(&Placed::new(scope, Geometry::Mesh(Arc::new(mesh))), &cuts);
    }
}
