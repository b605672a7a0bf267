//! A mesh at its true size, along the axes of its scope.

use std::borrow::Cow;

use glam::{BVec3, DVec3};
use graftal_core::formulas::Scope;
use graftal_core::mesh::{Face, Faces, Mesh};
use graftal_core::pooled::Pooled;

use crate::measure::Bounds;
use crate::ring;

/// A size of zero is replaced by this share of the largest, so that flattened faces keep their
/// directions. [`Stretched::without_padding`] turns it back into zero.
const HAIR: f64 = 1e-9;

pub struct Stretched<'a> {
    pub positions: Pooled<DVec3>,
    /// Wound counter-clockwise from outside, even if the scope mirrors them.
    pub faces: Cow<'a, Faces>,
    /// The largest size.
    pub reach: f64,
    /// The sizes, none of them zero.
    pub size: DVec3,
    is_flattened: bool,
}

impl<'a> Stretched<'a> {
    pub fn new(scope: &Scope, mesh: &'a Mesh) -> Self {
        let spans =
            Bounds::of(mesh.positions.iter().map(|position| position.abs())).max.cmpgt(DVec3::ZERO);
        let given = DVec3::select(spans, scope.size.into(), DVec3::ZERO);
        let reach = Some(given.abs().max_element()).filter(|&reach| reach > 0.0).unwrap_or(1.0);
        let is_zero = given.cmpeq(DVec3::ZERO);
        let size = DVec3::select(is_zero, DVec3::splat(reach * HAIR), given);
        let positions = mesh.positions.iter().map(|&position| position * size).collect();
        let mut faces = Cow::Borrowed(&mesh.faces);
        if size.is_negative_bitmask().count_ones() % 2 == 1 {
            faces.to_mut().flip_all();
        }
        Self { positions, faces, reach, size, is_flattened: (is_zero & spans) != BVec3::FALSE }
    }

    /// A length that stands in for zero.
    pub fn hair(&mut self) -> f64 {
        self.is_flattened = true;
        self.reach * HAIR
    }

    /// A measured size, without what stood in for zero.
    pub fn without_padding(&self, size: DVec3) -> DVec3 {
        let least = if self.is_flattened { 4.0 * HAIR * self.reach } else { 0.0 };
        DVec3::select(size.cmple(DVec3::splat(least)), DVec3::ZERO, size)
    }

    /// The unit normal of one of its faces.
    #[inline]
    pub fn normal(&self, face: Face) -> DVec3 {
        ring::face_area_vector(&self.positions, face).normalize_or(DVec3::Z)
    }
}

/// The unit vector across `normal` that is nearest to `wanted`.
#[inline]
pub fn across(normal: DVec3, wanted: DVec3) -> DVec3 {
    let project = |direction: DVec3| direction - normal * direction.dot(normal);
    let nearest = project(wanted);
    if nearest.length() > 1e-6 {
        return nearest.normalize();
    }
    let mut others = [DVec3::X, DVec3::NEG_Z].into_iter().map(project);
    others.find(|direction| direction.length() > 1e-6).map_or(DVec3::X, DVec3::normalize)
}
