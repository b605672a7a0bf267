//! Cuts along the level sets of linear functions: trim planes and lines of constant u or v.

use glam::{DMat3, DVec3, DVec4};
use graftal_core::mesh::Mesh;
use graftal_core::pooled::Pooled;

use crate::cut::{Plane, cut};
use crate::measure::is_closed;
use crate::placed::ROUNDING;

/// What lies where `gradient · position + offset` is at most 0. A closed mesh is capped.
pub fn clip(mesh: Mesh, function: DVec4) -> Mesh {
    let Some(normal) = function.truncate().try_normalize() else {
        return if function.w <= 0.0 { mesh } else { Mesh::default() };
    };
    let (x, y) = normal.any_orthonormal_pair();
    let frame = if x.cross(y).dot(normal) > 0.0 {
        DMat3::from_cols(x, y, normal)
    } else {
        DMat3::from_cols(y, x, normal)
    };
    // The cut takes a plane across an axis, so the mesh is turned there and back.
    let to_frame = frame.transpose();
    let turned: Pooled<DVec3> =
        mesh.positions.iter().map(|&position| to_frame * position).collect();
    let plane = Plane {
        axis: 2,
        level: -function.w / function.truncate().length(),
        keep: -1.0,
        tolerance: ROUNDING,
    };
    let Some(mut rest) = cut(&turned, &mesh.faces, plane, is_closed(&mesh)) else { return mesh };
    rest.positions.iter_mut().for_each(|position| *position = frame * *position);
    rest
}
