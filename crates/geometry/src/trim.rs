//! The planes that a face's inserts are trimmed by: those that bisect its edges.

use glam::{DMat3, DVec3};
use graftal_core::formulas::STEEP;
use graftal_core::pooled::Pooled;

use crate::ring;
use crate::solid::Solid;

/// A point, and a unit normal that points away from the face, in the coordinates of the solid.
pub type TrimPlane = [DVec3; 2];

/// For each face, the planes at its left, right, bottom and top. Of several edges on one side, the
/// longest counts. An edge without a neighbour has none.
pub fn trim_planes(solid: &Solid) -> Vec<[Option<TrimPlane>; 4]> {
    let faces = &solid.mesh.faces;
    let normals: Pooled<DVec3> = faces.iter().map(|face| solid.normal(face)).collect();
    let owners = ring::edge_owners(faces, |face| ring::edges(face.outer()));
    let axes = DMat3::from(solid.scope.axes);
    let planes = |(face, &normal): (usize, &DVec3)| {
        let x = ring::first_direction(&solid.mesh.positions, faces.at(face).outer())
            .unwrap_or(DVec3::X);
        let mut planes = [None; 4];
        let mut lengths = [0.0; 4];
        for (a, b) in ring::edges(faces.at(face).outer()) {
            let Some(&neighbor) = owners.get(&(b, a)) else { continue };
            let (along, length) = (solid.point(b) - solid.point(a)).normalize_and_length();
            let outward = along.cross(normal);
            // A steep edge is a side. So is one that slopes and faces along x, as the verge of a gable does.
            let rise = (axes * along).y.abs();
            let is_side = rise > f64::from(STEEP) || rise > 1e-3 && outward.dot(x).abs() > 0.3;
            let slot = if is_side {
                usize::from(outward.dot(x) > 0.0)
            } else {
                2 + usize::from(outward.dot(normal.cross(x)) > 0.0)
            };
            if length > lengths[slot] {
                // The bisecting plane is normal to the difference of the two normals, unless they agree.
                let bend = normals[neighbor] - normal;
                let across = if bend.length() > 1e-4 {
                    bend.normalize() * bend.dot(outward).signum()
                } else {
                    outward
                };
                planes[slot] = Some([solid.point(a), across]);
                lengths[slot] = length;
            }
        }
        planes
    };
    normals.iter().enumerate().map(planes).collect()
}
