//! The component split: a shape for each face.

use glam::{DMat3, DVec3};
use graftal_core::formulas::{Scope, Vector};
use graftal_core::mesh::{Face, Mesh};
use rustc_hash::FxHashSet;

use crate::measure::{Bounds, is_closed};
use crate::placed::{self, Placed, ROUNDING};
use crate::ring;
use crate::stretch::{Stretched, across};

#[derive(Clone, Debug, PartialEq)]
pub struct FacePart {
    /// The face's bounding box, with x along its first edge and z along its outward normal.
    pub placed: Placed,
    /// Whether it has an edge that no other face shares.
    pub on_border: bool,
    /// In the coordinates of the initial shape.
    pub first_vertex: Vector,
}

/// Each face in its own frame, in the mesh's order.
pub fn faces(scope: &Scope, mesh: &Mesh) -> Vec<FacePart> {
    let stretched = Stretched::new(scope, mesh);
    let border = border_edges(mesh);
    let part = |original: &Face| {
        let (mut face, normal) = stretched.face(original);
        if stretched.size.y < 0.0 {
            stand_upright(&stretched.positions, &mut face, normal);
        }
        let first = stretched.positions[face.outer[0] as usize];
        FacePart {
            placed: frame_face(scope, &stretched, face, normal),
            on_border: original.rings().flat_map(ring::edges).any(|edge| border.contains(&edge)),
            first_vertex: (DVec3::from(scope.origin) + DMat3::from(scope.axes) * first).into(),
        }
    };
    mesh.faces.iter().map(part).collect()
}

fn border_edges(mesh: &Mesh) -> FxHashSet<(u32, u32)> {
    if is_closed(mesh) {
        return FxHashSet::default();
    }
    let edges = || mesh.faces.iter().flat_map(Face::rings).flat_map(ring::edges);
    let all: FxHashSet<(u32, u32)> = edges().collect();
    edges().filter(|&(a, b)| !all.contains(&(b, a))).collect()
}

/// The walls of a solid that hangs below its scope still have y up, as those of such a box do.
fn stand_upright(positions: &[DVec3], face: &mut Face, normal: DVec3) {
    if let Some(direction) = ring::first_direction(positions, &face.outer)
        && normal.cross(direction).y < -ROUNDING
    {
        ring::start_along(positions, &mut face.outer, -direction, normal);
    }
}

fn frame_face(scope: &Scope, stretched: &Stretched, mut face: Face, normal: DVec3) -> Placed {
    let first_edge = ring::first_direction(&stretched.positions, &face.outer);
    let x = across(normal, first_edge.unwrap_or(DVec3::X));
    let frame = DMat3::from_cols(x, normal.cross(x), normal);
    let to_frame = frame.transpose();

    let mut positions = Vec::with_capacity(face.outer.len());
    for vertex in face.outer.iter_mut().chain(face.holes.iter_mut().flatten()) {
        positions.push(to_frame * stretched.positions[*vertex as usize]);
        *vertex = positions.len() as u32 - 1;
    }
    let mut bounds = Bounds::of(positions.iter().copied());
    // A cut moves vertices onto its plane, which may bend a face by that much.
    let is_planar = bounds.size().z <= 4.0 * ROUNDING * stretched.reach;
    if is_planar {
        (bounds.min.z, bounds.max.z) = (positions[0].z, positions[0].z);
    }
    let mut mesh = Mesh { positions, faces: vec![Face { smooth: false, ..face }] };
    placed::normalize(&mut mesh, bounds);
    Placed {
        scope: placed::scope_within(
            scope,
            frame,
            bounds.min,
            stretched.without_padding(bounds.size()),
        ),
        geometry: if is_planar { placed::polygon(mesh, 2) } else { placed::solid(mesh) },
    }
}
