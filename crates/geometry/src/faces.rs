//! The component split: a shape for each face.

use glam::{DMat3, DVec2, DVec3, dvec2};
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
    // An axis takes a chain of roots and quotients. With a short loop for each link, the processor
    // works on several faces at once.
    let mut x_axes = Pooled::filled(DVec3::X, normals.len());
    for (x, face) in x_axes.iter_mut().zip(&*stretched.faces) {
        *x = ring::first_direction(&stretched.positions, face.outer()).unwrap_or(DVec3::X);
    }
    x_axes.iter_mut().zip(&normals).for_each(|(x, &normal)| *x = across(normal, *x));
    let mut parts = Vec::with_capacity(mesh.faces.len());
    for (index, face) in stretched.faces.iter().enumerate() {
        let frame =
            DMat3::from_cols(x_axes[index], normals[index].cross(x_axes[index]), normals[index]);
        let mut add = |placed: Placed| {
            let on_border = is_on_border(mesh.faces.at(index));
            let first_vertex = stretched.positions[face.corners[0] as usize];
            parts.push(FacePart { placed, on_border, first_vertex });
        };
        match fit_rectangle(scope, &stretched, face, frame) {
            Some(rectangle) => add(rectangle),
            None => add(fit_face(scope, &stretched, face, frame)),
        }
    }
    parts
}

/// The walls of a solid that hangs below its scope still have y up, as those of such a box do.
fn stand_upright(positions: &[DVec3], outer: &mut [u32], normal: DVec3) {
    if let Some(direction) = ring::first_direction(positions, outer)
        && normal.cross(direction).y < -ROUNDING
    {
        ring::start_along(positions, outer, -direction, normal);
    }
}

/// The bounds of a face's corners in its own frame, and whether it is planar. If so they have no depth.
#[inline]
fn bounds_of_face(stretched: &Stretched, corners: &[DVec3]) -> (Bounds, bool) {
    let mut bounds = Bounds::of(corners.iter().copied());
    // A cut moves vertices onto its plane, which may bend a face by that much.
    let is_planar = bounds.size().z <= 4.0 * ROUNDING * stretched.reach;
    if is_planar {
        bounds.min.z = corners[0].z;
        bounds.max.z = corners[0].z;
    }
    (bounds, is_planar)
}

pub(crate) fn fit_face(scope: &Scope, stretched: &Stretched, face: Face, frame: DMat3) -> Placed {
    let to_frame = frame.transpose();
    let corner = |&vertex: &u32| to_frame * stretched.positions[vertex as usize];
    let mut positions: Pooled<DVec3> = face.corners.iter().map(corner).collect();
    let (bounds, is_planar) = bounds_of_face(stretched, &positions);
    placed::normalize(&mut positions, bounds);
    let in_order: Pooled<u32> = (0..positions.len() as u32).collect();
    let mesh = Mesh { positions, faces: Face { corners: &in_order, smooth: false, ..face }.into() };
    let geometry = if is_planar { placed::polygon(mesh, 2) } else { placed::solid(mesh) };
    Placed::within(scope, frame, bounds.min, stretched.without_padding(bounds.size()), geometry)
}

/// As [`fit_face`] for a face that is a rectangle beyond doubt, as most walls are. It needs no mesh.
#[inline(always)]
pub(crate) fn fit_rectangle(
    scope: &Scope,
    stretched: &Stretched,
    face: Face,
    frame: DMat3,
) -> Option<Placed> {
    let quad = <&[u32; 4]>::try_from(face.corners)
        .ok()
        .filter(|_| face.surface.is_none() && !face.has_holes())?;
    let to_frame = frame.transpose();
    let corner = |at: usize| to_frame * stretched.positions[quad[at] as usize];
    let corners = [corner(0), corner(1), corner(2), corner(3)];
    let (bounds @ Bounds { min, max }, is_planar) = bounds_of_face(stretched, &corners);
    let size = bounds.size();
    let tolerance = size.truncate() * (ROUNDING / 4.0);
    let is_at =
        |at: usize, wanted: DVec2| (corners[at].truncate() - wanted).abs().cmplt(tolerance).all();
    let is_rectangle = is_planar
        & is_at(0, min.truncate())
        & is_at(1, dvec2(max.x, min.y))
        & is_at(2, max.truncate())
        & is_at(3, dvec2(min.x, max.y));
    let size = stretched.without_padding(size);
    is_rectangle.then(|| Placed::within(scope, frame, min, size, Geometry::Shared(MeshId::RECT_XY)))
}
