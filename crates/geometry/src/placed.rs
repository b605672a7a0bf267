//! Results: a mesh brought into the unit coordinates of a scope, and recognised if it is of fixed size.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use graftal_core::formulas::Scope;
use graftal_core::mesh::{Face, Faces, Geometry, Mesh, MeshId};
use graftal_core::pooled::Pooled;

use crate::measure::Bounds;
use crate::ring;

/// What is smaller than this share of a scope is rounding.
pub const ROUNDING: f64 = 1e-5;

/// Geometry in the unit coordinates of a scope.
#[derive(Clone, Debug, PartialEq)]
pub struct Placed {
    pub scope: Scope,
    pub geometry: Geometry,
    /// The scope's axes as seen from the scope that it was made in, and its corner along them, before any rounding.
    frame: DMat3,
    corner: DVec3,
}

impl Placed {
    /// Geometry that was made in this very scope.
    pub fn new(scope: Scope, geometry: Geometry) -> Self {
        Self { scope, geometry, frame: DMat3::IDENTITY, corner: DVec3::ZERO }
    }

    /// In the scope whose axes, as seen from `parent`, are `frame`. `corner` and `size` are along these.
    #[inline(always)]
    pub(crate) fn within(
        parent: &Scope,
        frame: DMat3,
        corner: DVec3,
        size: DVec3,
        geometry: Geometry,
    ) -> Self {
        Self { scope: scope_within(parent, frame, corner, size), geometry, frame, corner }
    }

    /// What the same operation gives, to the bit, for a parent that has been moved, or turned about the vertical.
    #[inline]
    pub fn again_within(&self, parent: &Scope) -> Self {
        Self::within(parent, self.frame, self.corner, self.scope.size.into(), self.geometry.clone())
    }
}

/// Maps `bounds` to the unit cube. An axis without extent goes to 0.
#[inline]
pub fn normalize(positions: &mut [DVec3], bounds: Bounds) {
    let size = bounds.size();
    let divisor = DVec3::select(size.cmpgt(DVec3::ZERO), size, DVec3::INFINITY);
    for position in positions {
        *position = (*position - bounds.min) / divisor + 0.0;
    }
}

#[inline(always)]
fn scope_within(parent: &Scope, frame: DMat3, corner: DVec3, size: DVec3) -> Scope {
    let axes = DMat3::from(parent.axes) * frame + DMat3::ZERO;
    let origin = DVec3::from(parent.origin) + axes * corner;
    Scope { origin: origin.into(), axes: axes.into(), size: size.into() }
}

/// The geometry of a mesh that lies across `flat_axis`, which is y or z, and faces along it.
pub fn polygon(mesh: Mesh, flat_axis: usize) -> Geometry {
    let is_rectangle =
        mesh.faces.len() == 1 && is_rectangle(&mesh.positions, mesh.faces.at(0), flat_axis);
    match (flat_axis, is_rectangle) {
        (1, true) => Geometry::Shared(MeshId::RECT_XZ),
        (1, false) => Geometry::PolygonXZ(Arc::new(mesh)),
        (_, true) => Geometry::Shared(MeshId::RECT_XY),
        (_, false) => Geometry::PolygonXY(Arc::new(mesh)),
    }
}

/// Whether a shared rectangle can stand for this face, which lies as [`polygon`] takes it.
#[inline]
pub fn is_rectangle(positions: &[DVec3], face: Face, flat_axis: usize) -> bool {
    face.surface.is_none() && fills_side(positions, face, flat_axis, 1.0)
}

/// The geometry of any other mesh.
pub fn solid(mesh: Mesh) -> Geometry {
    let has_side = |axis: usize, level: f64| {
        let lies_there =
            |&vertex: &u32| (mesh.positions[vertex as usize][axis] - level).abs() <= ROUNDING;
        mesh.faces.iter().any(|face| {
            face.outer().iter().all(lies_there)
                && fills_side(&mesh.positions, face, axis, level * 2.0 - 1.0)
        })
    };
    let is_box = mesh.faces.len() == 6
        && mesh.faces.iter().all(|face| !face.smooth && face.surface.is_none())
        && (0..3).all(|axis| has_side(axis, 0.0) && has_side(axis, 1.0));
    if is_box { Geometry::Shared(MeshId::BOX) } else { Geometry::Mesh(Arc::new(mesh)) }
}

/// Whether the face, seen along `axis`, is the unit square, with a normal of the sign of `facing`.
#[inline]
fn fills_side(positions: &[DVec3], face: Face, axis: usize, facing: f64) -> bool {
    let end = |coordinate: f64| {
        [0, 1].into_iter().find(|&end| (coordinate - f64::from(end)).abs() <= ROUNDING)
    };
    // A bit for each corner of the square that the ring passes. Other vertices must lie on its sides.
    let mut corners = 0;
    for &vertex in face.outer() {
        let position = positions[vertex as usize];
        match (end(position[(axis + 1) % 3]), end(position[(axis + 2) % 3])) {
            (Some(u), Some(v)) => corners |= 1 << (2 * u + v),
            (None, None) => return false,
            _ => {}
        }
    }
    let area = || ring::area_vector(positions, face.outer())[axis] * facing;
    !face.has_holes() && corners == 0b1111 && area() >= 1.0 - 4.0 * ROUNDING
}

/// A mesh of these faces, with only the vertices that they use, in the order of their first use.
pub fn compact(positions: &[DVec3], mut faces: Faces) -> Mesh {
    let mut used = Pooled::with_capacity(positions.len().min(faces.corners().len()));
    renumber(faces.corners_mut(), positions.len(), |vertex| {
        used.push(positions[vertex]);
        used.len() as u32 - 1
    });
    Mesh { positions: used, faces }
}

/// Gives each of the `vertices` the number that `add` returns for it, at the first corner that uses it.
#[inline]
pub fn renumber(corners: &mut [u32], vertices: usize, mut add: impl FnMut(usize) -> u32) {
    let mut numbers = Pooled::filled(u32::MAX, vertices);
    for vertex in corners {
        let number = &mut numbers[*vertex as usize];
        if *number == u32::MAX {
            *number = add(*vertex as usize);
        }
        *vertex = *number;
    }
}
