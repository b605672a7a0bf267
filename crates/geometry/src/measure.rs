//! Areas, volumes, bounds and closedness.

use glam::DVec3;
use graftal_core::formulas::Scope;
use graftal_core::mesh::{Face, Mesh};

use crate::ring;

/// A box along the coordinate axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };
    pub const UNIT: Self = Self { min: DVec3::ZERO, max: DVec3::ONE };

    #[inline]
    pub fn of(points: impl IntoIterator<Item = DVec3>) -> Self {
        // Adding zero turns −0 into 0, between which min and max may choose freely.
        let at = |point: DVec3| Self { min: point + 0.0, max: point + 0.0 };
        points.into_iter().map(at).fold(Self::EMPTY, Self::union)
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn is_empty(&self) -> bool {
        self.min.x > self.max.x
    }

    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }
}

/// The area of all faces.
pub fn area(scope: &Scope, mesh: &Mesh) -> f32 {
    let size = DVec3::from(scope.size);
    let stretch = DVec3::new(size.y * size.z, size.z * size.x, size.x * size.y);
    let of_face = |face| (ring::face_area_vector(&mesh.positions, face) * stretch).length();
    mesh.faces.iter().map(of_face).fold(0.0, |sum, area| sum + area) as f32
}

/// The enclosed volume; 0 unless the mesh is closed.
pub fn volume(scope: &Scope, mesh: &Mesh) -> f32 {
    if !is_closed(mesh) {
        return 0.0;
    }
    let cone = |face: Face| {
        ring::face_area_vector(&mesh.positions, face).dot(mesh.positions[face.corners[0] as usize])
    };
    let in_unit_cube = mesh.faces.iter().map(cone).sum::<f64>() / 3.0;
    (in_unit_cube * DVec3::from(scope.size).element_product()).abs() as f32
}

/// Whether every edge is run along as often in one direction as in the other.
pub fn is_closed(mesh: &Mesh) -> bool {
    // Each split of a mesh asks this, so it builds no table. It adds a hash of each edge that runs
    // to a higher vertex, and subtracts that of each edge that runs to a lower.
    let signed_hash = |(from, to): (u32, u32)| {
        let scramble = |bits: u64| (bits ^ bits >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash =
            scramble(scramble(scramble(u64::from(from.min(to)) << 32 | u64::from(from.max(to)))));
        hash.wrapping_mul(to.cmp(&from) as u64)
    };
    let mut sum = 0_u64;
    for face in &mesh.faces {
        for ring in face.rings() {
            let mut from = ring.last().copied().unwrap_or_default();
            for &to in ring {
                sum = sum.wrapping_add(signed_hash((std::mem::replace(&mut from, to), to)));
            }
        }
    }
    sum == 0
}
