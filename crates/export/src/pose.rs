//! A terminal's matrix as a rotation and a scale.

use glam::{DAffine3, DMat3, DVec3, dvec3};
use graftal_core::scene::{Batches, Member};

/// A flattened solid keeps this share of its largest size, since normals are divided by the scale.
pub const THINNEST: f64 = 1e-7;

/// The scale of a terminal that has no size at all.
pub const SMALLEST: f64 = 1e-12;

pub struct Pose {
    transform: DAffine3,
    pub rotation: DMat3,
    /// Positive. A mirror image is also reversed along x.
    pub scale: DVec3,
    pub is_mirrored: bool,
}

impl Pose {
    /// From the member's unit coordinates to those of its tile.
    #[inline]
    pub fn of(batches: &Batches, member: &Member) -> Self {
        let to_tile = batches.building_of(member).to_tile;
        Self::new(to_tile * member.terminal.transform(), member.terminal.is_mirrored())
    }

    pub fn new(transform: DAffine3, is_mirrored: bool) -> Self {
        let DMat3 { x_axis, y_axis, z_axis } = transform.matrix3;
        let columns = [if is_mirrored { -x_axis } else { x_axis }, y_axis, z_axis];
        let lengths = DVec3::from(columns.map(DVec3::length));
        let direction = |axis: usize| columns[axis] * (1.0 / lengths[axis]);
        let [x, y, z] = match lengths.to_array().map(|length| length > 0.0) {
            [true, true, true] => [0, 1, 2].map(direction),
            known => complete(known, direction),
        };
        let thinnest = (lengths.max_element() * THINNEST).max(SMALLEST);
        let scale = lengths.max(DVec3::splat(thinnest));
        Self { transform, rotation: DMat3::from_cols(x, y, z), scale, is_mirrored }
    }

    pub fn position(&self, unit: DVec3) -> DVec3 {
        self.transform.transform_point3(unit)
    }

    pub fn normal(&self, mut unit: DVec3) -> DVec3 {
        if self.is_mirrored {
            unit.x = -unit.x;
        }
        (self.rotation * (unit / self.scale)).normalize_or(DVec3::Y)
    }

    /// Puts the corners of a face in the order that is counter-clockwise from outside.
    pub fn wind<T>(&self, corners: &mut [T]) {
        if self.is_mirrored {
            corners[1..].reverse();
        }
    }
}

/// A right-handed frame around those axes that are known.
#[cold]
fn complete(known: [bool; 3], direction: impl Fn(usize) -> DVec3) -> [DVec3; 3] {
    let Some(first) = (0..3).find(|&axis| known[axis] && !known[(axis + 2) % 3]) else {
        return DVec3::AXES;
    };
    let x = direction(first);
    let second = (first + 1) % 3;
    let y = if known[second] { direction(second) } else { x.any_orthonormal_vector() };
    let mut axes = [x, y, x.cross(y)];
    axes.rotate_right(first);
    axes
}

/// Leaves the unit cube where it is, or turns its x into 1 − x.
pub fn unit_pose(is_mirrored: bool) -> Pose {
    let mirror = DAffine3::from_translation(DVec3::X) * DAffine3::from_scale(dvec3(-1.0, 1.0, 1.0));
    Pose::new(if is_mirrored { mirror } else { DAffine3::IDENTITY }, is_mirrored)
}
