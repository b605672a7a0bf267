//! The geometry algorithms on every footprint of the sample.

use std::path::Path;

use graftal_core::graph::{Extrusion, Keep, Roof};
use graftal_core::mesh::built_in_meshes;
use graftal_geometry::offset::offset;
use graftal_geometry::roof::{Pitch, RoofPlan, roof};
use graftal_geometry::{Placed, Solid, area, extrude, is_closed, slice, volume};
use graftal_import::{Footprints, geojson};

fn helsinki() -> Footprints {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/helsinki.geojson");
    geojson::read(&path, None, None).unwrap()
}

/// Five parts along each axis in turn.
fn diced(shape: &Placed, axes: &[usize]) -> Vec<Placed> {
    let Some((&axis, later)) = axes.split_first() else { return vec![shape.clone()] };
    let shared = built_in_meshes();
    let size = shape.scope.size.0[axis].get() / 5.0;
    let part = |index: u8| {
        slice(&shape.scope, &shape.geometry, &shared, axis, f32::from(index) * size, size, true)
    };
    (0..5).filter_map(part).flat_map(|part| diced(&part, later)).collect()
}

#[test]
fn all_footprints_are_read_at_their_size() {
    let footprints = helsinki();
    let shared = built_in_meshes();
    let shapes = footprints.all_shapes();
    assert_eq!((footprints.len(), footprints.warnings), (446, vec![]));
    let meshes = || shapes.iter().map(|shape| (shape, shape.geometry.mesh(&shared)));
    assert_eq!(meshes().filter(|(_, mesh)| mesh.faces.at(0).has_holes()).count(), 61);
    let total: f32 = meshes().map(|(shape, mesh)| area(&shape.scope, mesh)).sum();
    assert!((total / 514_188.0 - 1.0).abs() < 0.01, "{total}");
}

#[test]
fn slicing_conserves_area_volume_and_closedness() {
    let shared = built_in_meshes();
    for shape in helsinki().all_shapes().iter() {
        let lot = Placed::new(shape.scope, shape.geometry.clone());
        let expected = area(&lot.scope, lot.geometry.mesh(&shared));
        let cells = diced(&lot, &[0, 2]);
        let total: f32 =
            cells.iter().map(|cell| area(&cell.scope, cell.geometry.mesh(&shared))).sum();
        assert!((total / expected - 1.0).abs() < 2e-4, "{:?}", shape.feature.id());

        let prism = extrude(&lot.scope, lot.geometry.mesh(&shared), Extrusion::FaceNormal, 20.0);
        let blocks = diced(&prism, &[2, 1, 0]);
        assert!(
            blocks.iter().all(|block| is_closed(block.geometry.mesh(&shared))),
            "{:?}",
            shape.feature.id()
        );
        let total: f32 =
            blocks.iter().map(|block| volume(&block.scope, block.geometry.mesh(&shared))).sum();
        assert!((total / (expected * 20.0) - 1.0).abs() < 2e-4, "{:?}", shape.feature.id());
    }
}

fn lots() -> Vec<(Solid, String)> {
    let shared = built_in_meshes();
    helsinki()
        .all_shapes()
        .iter()
        .map(|shape| {
            (
                Solid::new(&shape.scope, shape.geometry.mesh(&shared)),
                format!("{:?}", shape.feature.id()),
            )
        })
        .collect()
}

/// Faces of one pitch that cover a footprint once have its area, over the cosine of the pitch.
#[test]
fn every_footprint_gets_a_closed_roof_of_one_pitch() {
    for (lot, name) in lots() {
        for kind in [Roof::Hip, Roof::Gable] {
            let plan = RoofPlan {
                roof: kind,
                pitch: Pitch::Degrees(60.0),
                overhang: [0.0; 2],
                edge: None,
            };
            let made = lot.with(roof(&lot.outlines()[0], plan).unwrap());
            assert!(is_closed(&made.mesh), "{kind:?} on {name}");
            let vectors = made.mesh.faces.iter().map(|face| made.area_vector(face));
            let sloped: f64 = vectors
                .filter(|vector| vector.y > 0.1 * vector.length())
                .map(|vector| vector.length())
                .sum();
            let ratio = sloped / lot.area_vector(lot.mesh.faces.at(0)).length();
            assert!((ratio - 2.0).abs() < 1e-3, "{kind:?} on {name}: {ratio}");
        }
    }
}

#[test]
fn an_inward_offset_divides_each_footprint() {
    for (lot, name) in lots() {
        let made = lot.with(offset(&lot.outlines()[0], -3.0, Keep::All).unwrap());
        let total: f64 = made.mesh.faces.iter().map(|face| made.area_vector(face).length()).sum();
        assert!(
            (total / lot.area_vector(lot.mesh.faces.at(0)).length() - 1.0).abs() < 1e-4,
            "{name}: {total}"
        );
    }
}
