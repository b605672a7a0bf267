//! One part of a split.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{DMat3, DVec3};
use graftal_core::formulas::Scope;
use graftal_core::mesh::{Geometry, Mesh};

use crate::cut::{Plane, cut};
use crate::measure::{Bounds, is_closed};
use crate::placed::{self, Placed, ROUNDING};

/// The part between two planes across `axis`, or `None` if nothing is there. Closed solids are
/// capped.
///
/// `start` and `size` are measured from the scope's origin and have the sign of its size. With
/// `adjust` the part's scope shrinks to its geometry. `shared` is the graph's table of meshes.
pub fn slice(
    scope: &Scope,
    geometry: &Geometry,
    shared: &[Arc<Mesh>],
    axis: usize,
    start: f32,
    size: f32,
    adjust: bool,
) -> Option<Placed> {
    let whole = DVec3::from(scope.size);
    let start = f64::from(start);
    let size = f64::from(size);
    let low = start / whole[axis];
    let high = (start + size) / whole[axis];
    if !(low < high && high.is_finite()) {
        return None;
    }
    let mesh = geometry.mesh(shared);
    let tolerance = ROUNDING.min((high - low) / 4.0);
    let [low, high] = [low, high].map(|level| snap(mesh, axis, level, tolerance));

    let is_closed = is_closed(mesh);
    let mut part = Cow::Borrowed(&**mesh);
    for (level, keep, is_inside) in [(low, 1.0, low > 0.0), (high, -1.0, high < 1.0)] {
        let plane = Plane { axis, level, keep, tolerance };
        if is_inside && let Some(rest) = cut(&part.positions, &part.faces, plane, is_closed) {
            part = Cow::Owned(rest);
        }
    }
    let mut part = Some(part).filter(|part| !part.faces.is_empty())?.into_owned();

    let mut bounds = Bounds::UNIT;
    (bounds.min[axis], bounds.max[axis]) = (low, high);
    let flat_axis = geometry.kind().flat_axis();
    if adjust {
        let tight = Bounds::of(part.positions.iter().copied());
        for spanned in (0..3).filter(|&other| Some(other) != flat_axis) {
            (bounds.min[spanned], bounds.max[spanned]) = (tight.min[spanned], tight.max[spanned]);
        }
    }
    placed::normalize(&mut part.positions, bounds);
    let mut corner = bounds.min * whole;
    let mut extent = bounds.size() * whole;
    // A part that reaches both planes keeps its nominal size, so equal parts are equal to the bit.
    if (bounds.min[axis], bounds.max[axis]) == (low, high) {
        (corner[axis], extent[axis]) = (start, size);
    }
    Some(Placed::within(
        scope,
        DMat3::IDENTITY,
        corner,
        extent,
        match flat_axis {
            Some(flat_axis) => placed::polygon(part, flat_axis),
            None => placed::solid(part),
        },
    ))
}

/// The nearest level of a vertex or of the scope's ends, if there is one within the tolerance.
fn snap(mesh: &Mesh, axis: usize, level: f64, tolerance: f64) -> f64 {
    let distance = |other: &f64| (other - level).abs();
    let near = |other: &f64| distance(other) <= tolerance;
    let vertices = mesh.positions.iter().map(|position| position[axis]).filter(near);
    let nearest = || vertices.min_by(|a, b| distance(a).total_cmp(&distance(b)));
    [0.0, 1.0].into_iter().find(near).or_else(nearest).unwrap_or(level)
}
