//! Terminals as translations, rotations and scales.
//!
//! Taking a matrix apart is a long chain of roots and divisions, so it is done for four terminals at once, in
//! vector registers. The rare terminal that is too thin for this goes through [`Pose`].

use std::array::from_fn;
use std::slice::from_ref;

use glam::{DQuat, DVec3, Mat4, Vec4};
use graftal_core::scene::{Batches, Member};

use crate::pose::{Pose, SMALLEST, THINNEST};
use crate::prefetch::prefetch;

const LANES: usize = 4;

/// Sorted terminals lie all over memory. They are asked for this many ahead.
const AHEAD: usize = 32;

/// Relative to the terminal's tile. The scale is positive: a mirror image starts at the far end of
/// its x axis, and its mesh is mirrored for it.
pub struct Instance {
    pub translation: [f32; 3],
    pub rotation: [f32; 4],
    pub scale: [f32; 3],
}

#[inline]
pub fn for_each(batches: &Batches, members: &[Member], mut visit: impl FnMut(Instance)) {
    members.iter().take(AHEAD).for_each(|member| prefetch(from_ref(member.terminal)));
    let mut ahead = members.iter().skip(AHEAD);
    for members in members.chunks(LANES) {
        ahead.by_ref().take(LANES).for_each(|member| prefetch(from_ref(member.terminal)));
        // The last member stands in for those that are lacking.
        let lanes: [&Member; LANES] = from_fn(|lane| &members[lane.min(members.len() - 1)]);
        let terminals = lanes.map(|member| member.terminal);
        let placements = lanes.map(|member| &batches.building_of(member).to_tile);
        let [x, y, z] =
            from_fn(|row| transposed(terminals.map(|terminal| terminal.rows[row].into())));
        // A placement turns only about y.
        let [cos, sin] =
            [0, 2].map(|axis| Vec4::from(placements.map(|to| to.matrix3.x_axis[axis] as f32)));
        let axis =
            |axis: usize| [cos * x[axis] - sin * z[axis], y[axis], sin * x[axis] + cos * z[axis]];
        let (rotations, [width, height, depth]) = decompose([axis(0), axis(1), axis(2)]);

        let thinnest = (width.abs().max(height).max(depth) * THINNEST as f32)
            .max(Vec4::splat(SMALLEST as f32));
        let too_thin = width.abs().min(height).min(depth).cmple(thinnest).bitmask();
        let far = Vec4::select(width.cmplt(Vec4::ZERO), Vec4::ONE, Vec4::ZERO);
        let rotations = transposed(rotations);
        let scales = transposed([width.abs(), height, depth, far]);
        for (lane, member @ Member { terminal, .. }) in members.iter().enumerate() {
            if too_thin >> lane & 1 != 0 {
                visit(from_pose(&Pose::of(batches, member)));
                continue;
            }
            let [width, height, depth, far] = scales[lane].into();
            let corner =
                DVec3::from(terminal.rows.map(|row| f64::from(row[3]) + f64::from(far * row[0])));
            let translation = placements[lane].transform_point3(corner).as_vec3().into();
            let rotation = rotations[lane].into();
            let scale = [width, height, depth];
            visit(Instance { translation, rotation, scale });
        }
    }
}

#[inline(always)]
fn transposed([a, b, c, d]: [Vec4; 4]) -> [Vec4; 4] {
    let Mat4 { x_axis, y_axis, z_axis, w_axis } = Mat4::from_cols(a, b, c, d).transpose();
    [x_axis, y_axis, z_axis, w_axis]
}

/// Quaternions and scales, from the columns of matrices. The x scale of a mirror image is negative.
#[inline(always)]
fn decompose([x, y, z]: [[Vec4; 3]; 3]) -> ([Vec4; 4], [Vec4; 3]) {
    let unit = |[x, y, z]: [Vec4; 3]| {
        let length = (x * x + y * y + z * z).map(f32::sqrt);
        let inverse = 1.0 / length;
        (x * inverse, y * inverse, z * inverse, length)
    };
    let (xx, xy, xz, width) = unit(x);
    let (yx, yy, yz, height) = unit(y);
    let (zx, zy, zz, depth) = unit(z);
    let determinant =
        xx * (yy * zz - yz * zy) + xy * (yz * zx - yx * zz) + xz * (yx * zy - yy * zx);
    let sign = Vec4::select(determinant.cmplt(Vec4::ZERO), Vec4::NEG_ONE, Vec4::ONE);
    let xx = xx * sign;
    let xy = xy * sign;
    let xz = xz * sign;

    // Each row of this symmetric matrix is a multiple of the quaternion. The row whose diagonal
    // entry is at least 1 is the accurate one.
    let by_x = [1.0 + xx - yy - zz, xy + yx, xz + zx, yz - zy];
    let by_y = [xy + yx, 1.0 - xx + yy - zz, yz + zy, zx - xz];
    let by_z = [xz + zx, yz + zy, 1.0 - xx - yy + zz, xy - yx];
    let by_w = [yz - zy, zx - xz, xy - yx, 1.0 + xx + yy + zz];
    let part = |part: usize| {
        let upper = Vec4::select(xx.cmpgt(yy), by_x[part], by_y[part]);
        let lower = Vec4::select(xx.cmplt(-yy), by_z[part], by_w[part]);
        Vec4::select(zz.cmplt(Vec4::ZERO), upper, lower)
    };
    let x = part(0);
    let y = part(1);
    let z = part(2);
    let w = part(3);
    let inverse = 1.0 / (x * x + y * y + z * z + w * w).map(f32::sqrt);
    ([x * inverse, y * inverse, z * inverse, w * inverse], [width * sign, height, depth])
}

#[cold]
fn from_pose(pose: &Pose) -> Instance {
    let corner = pose.position(if pose.is_mirrored { DVec3::X } else { DVec3::ZERO });
    Instance {
        translation: corner.as_vec3().into(),
        rotation: DQuat::from_mat3(&pose.rotation).normalize().as_quat().into(),
        scale: pose.scale.as_vec3().into(),
    }
}

#[cfg(test)]
mod tests {
    use glam::{EulerRot, Mat3, Quat, Vec3};

    use super::*;

    #[test]
    fn every_turn_and_mirror_is_put_together_again() {
        let angles = || (0..8_u8).map(|eighth| f32::from(eighth) * std::f32::consts::FRAC_PI_4);
        let pairs = angles().flat_map(|a| angles().map(move |b| (a, b)));
        for ((a, b), signs) in pairs.flat_map(|pair| (0..8).map(move |signs| (pair, signs))) {
            let matrices: [Mat3; LANES] = from_fn(|lane| {
                let sign = |bit: usize| if signs >> bit & 1 == 0 { 1.0 } else { -1.0 };
                let size = Vec3::new(2.0 * sign(0), 0.5 * sign(1), 3.0 * sign(2));
                Mat3::from_euler(EulerRot::XYZ, a, b, lane as f32) * Mat3::from_diagonal(size)
            });
            let column =
                |axis: usize, row: usize| matrices.map(|matrix| matrix.col(axis)[row]).into();
            let (rotations, scales) = decompose(from_fn(|axis| from_fn(|row| column(axis, row))));
            for (lane, matrix) in matrices.into_iter().enumerate() {
                let rotation = Mat3::from_quat(Quat::from_array(rotations.map(|part| part[lane])));
                let scale = Mat3::from_diagonal(scales.map(|scale| scale[lane]).into());
                assert!((rotation * scale).abs_diff_eq(matrix, 1e-5), "{matrix}");
            }
        }
    }
}
