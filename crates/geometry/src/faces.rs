//! The component split: a shape for each face.

use glam::{DMat3, DVec3};
use graftal_core::formulas::Scope;
use graftal_core::mesh::{Face, Geometry, Mesh, MeshId};
use graftal_core::pooled::Pooled;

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
    /// In metres along the axes of the whole mesh's scope.
    pub first_vertex: DVec3,
}

/// Each face in its own frame, in the mesh's order.
pub fn faces(scope: &Scope, mesh: &Mesh) -> Vec<FacePart> {
    let mut stretched = Stretched::new(scope, mesh);
    let normals: Pooled<DVec3> =
        stretched.faces.iter().map(|face| stretched.normal(face)).collect();
    if stretched.size.y < 0.0 {
        for (index, &normal) in normals.iter().enumerate() {
            let stand = |outer: &mut [u32]| stand_upright(&stretched.positions, outer, normal);
            stretched.faces.to_mut().change_outer(index, stand);
        }
    }
    let owners = (!is_closed(mesh)).then(|| ring::edge_owners(&mesh.faces, ring::face_edges));
    let is_on_border = |face: Face| {
        let is_alone = |(a, b)| owners.as_ref().is_some_and(|owners| !owners.contains_key(&(b, a)));
        owners.is_some() && ring::face_edges(face).any(is_alone)
    };
    let mut framer =
        Framer { scope, stretched: &stretched, positions: Pooled::new(), in_order: Pooled::new() };
    let part = |(index, face): (usize, Face)| {
        let first = stretched.positions[face.corners[0] as usize];
        FacePart {
            placed: framer.frame(face, normals[index]),
            on_border: is_on_border(mesh.faces.at(index)),
            first_vertex: first,
        }
    };
    stretched.faces.iter().enumerate().map(part).collect()
}

/// The walls of a solid that hangs below its scope still have y up, as those of such a box do.
fn stand_upright(positions: &[DVec3], outer: &mut [u32], normal: DVec3) {
    if let Some(direction) = ring::first_direction(positions, outer)
        && normal.cross(direction).y < -ROUNDING
    {
        ring::start_along(positions, outer, -direction, normal);
    }
}

/// Most faces are walls, which become a shared rectangle. So a face gets a mesh of its own only once it
/// has turned out to need one, and these buffers serve for all.
struct Framer<'a> {
    scope: &'a Scope,
    stretched: &'a Stretched<'a>,
    /// One for each corner of the face.
    positions: Pooled<DVec3>,
    /// 0, 1, 2 and so on.
    in_order: Pooled<u32>,
}

impl Framer<'_> {
    fn frame(&mut self, face: Face, normal: DVec3) -> Placed {
        let Self { scope, stretched, positions, in_order } = self;
        let first_edge = ring::first_direction(&stretched.positions, face.outer());
        let x = across(normal, first_edge.unwrap_or(DVec3::X));
        let frame = DMat3::from_cols(x, normal.cross(x), normal);
        let to_frame = frame.transpose();

        positions.clear();
        positions.extend(
            face.corners.iter().map(|&vertex| to_frame * stretched.positions[vertex as usize]),
        );
        let mut bounds = Bounds::of(positions.iter().copied());
        // A cut moves vertices onto its plane, which may bend a face by that much.
        let is_planar = bounds.size().z <= 4.0 * ROUNDING * stretched.reach;
        if is_planar {
            bounds.min.z = positions[0].z;
            bounds.max.z = positions[0].z;
        }
        placed::normalize(positions, bounds);

        let numbered = in_order.len() as u32;
        in_order.extend(numbered..positions.len() as u32);
        let face = Face { corners: &in_order[..positions.len()], smooth: false, ..face };
        let mesh = || Mesh { positions: positions.clone(), faces: face.into() };
        let geometry = match is_planar {
            true if placed::is_rectangle(positions, face, 2) => Geometry::Shared(MeshId::RECT_XY),
            true => Geometry::PolygonXY(mesh().into()),
            false => placed::solid(mesh()),
        };
        let size = stretched.without_padding(bounds.size());
        Placed::within(scope, frame, bounds.min, size, geometry)
    }
}
