//! Terminals as translations, rotations and scales.
//!
//! Taking a matrix apart is a long chain of roots and divisions. Done for many terminals at once,
//! by columns and without branches, it compiles to vector instructions. The rare terminal that is
//! too thin for this goes through [`Pose`].

use std::array::from_fn;

use glam::{DQuat, DVec3};
use graftal_core::scene::Terminal;

use crate::write::pose::{Pose, SMALLEST, THINNEST};
use crate::write::sorted::{Entry, Sorted};

const LANES: usize = 32;

type Column = [f32; LANES];

/// Relative to the terminal's tile. The scale is positive: a mirror image starts at the far end of
/// its x axis, and its mesh is mirrored for it.
pub struct Instance {
    pub translation: [f32; 3],
    pub rotation: [f32; 4],
    pub scale: [f32; 3],
}

pub fn for_each(sorted: &Sorted, entries: &[Entry], mut visit: impl FnMut(&Terminal, Instance)) {
    let mut terminals = Vec::with_capacity(LANES);
    let mut axes = [[[0.0; LANES]; 3]; 3];
    for entries in entries.chunks(LANES) {
        // Sorted terminals lie all over memory. Copying them first lets their cache misses overlap.
        terminals.clear();
        terminals.extend(entries.iter().map(|entry| *entry.terminal));
        for (lane, terminal) in terminals.iter().enumerate() {
            // A placement turns only about y.
            let east = sorted.to_tile(terminal).matrix3.x_axis.as_vec3();
            let [x, y, z] = terminal.rows;
            for (index, axis) in axes.iter_mut().enumerate() {
                axis[0][lane] = east.x * x[index] - east.z * z[index];
                axis[1][lane] = y[index];
                axis[2][lane] = east.z * x[index] + east.x * z[index];
            }
        }
        let (rotations, scales) = decompose(&axes);
        for (lane, terminal) in terminals.iter().enumerate() {
            let [x, y, z] = [scales[0][lane], scales[1][lane], scales[2][lane]];
            let thinnest = (x.abs().max(y).max(z) * THINNEST as f32).max(SMALLEST as f32);
            if x.abs().min(y).min(z) <= thinnest {
                visit(terminal, from_pose(&sorted.pose(terminal)));
                continue;
            }
            let far = if x < 0.0 { 1.0 } else { 0.0 };
            let corner = DVec3::from(from_fn(|axis| {
                f64::from(terminal.rows[axis][3]) + f64::from(far * terminal.rows[axis][0])
            }));
            let translation = sorted.to_tile(terminal).transform_point3(corner).as_vec3().into();
            let rotation = from_fn(|part| rotations[part][lane]);
            visit(terminal, Instance { translation, rotation, scale: [x.abs(), y, z] });
        }
    }
}

/// Quaternions and scales, from the columns of matrices. The x scale of a mirror image is negative.
fn decompose(axes: &[[Column; 3]; 3]) -> ([Column; 4], [Column; 3]) {
    let (mut rotations, mut scales) = ([[0.0; LANES]; 4], [[0.0; LANES]; 3]);
    for lane in 0..LANES {
        let unit = |[x, y, z]: &[Column; 3]| {
            let (x, y, z) = (x[lane], y[lane], z[lane]);
            let length = (x * x + y * y + z * z).sqrt();
            let inverse = 1.0 / length;
            (x * inverse, y * inverse, z * inverse, length)
        };
        let (xx, xy, xz, width) = unit(&axes[0]);
        let (yx, yy, yz, height) = unit(&axes[1]);
        let (zx, zy, zz, depth) = unit(&axes[2]);
        let determinant =
            xx * (yy * zz - yz * zy) + xy * (yz * zx - yx * zz) + xz * (yx * zy - yy * zx);
        let sign = if determinant < 0.0 { -1.0 } else { 1.0 };
        let (xx, xy, xz) = (xx * sign, xy * sign, xz * sign);

        // Each row of this symmetric matrix is a multiple of the quaternion. The row whose diagonal
        // entry is at least 1 is the accurate one.
        let by_x = [1.0 + xx - yy - zz, xy + yx, xz + zx, yz - zy];
        let by_y = [xy + yx, 1.0 - xx + yy - zz, yz + zy, zx - xz];
        let by_z = [xz + zx, yz + zy, 1.0 - xx - yy + zz, xy - yx];
        let by_w = [yz - zy, zx - xz, xy - yx, 1.0 + xx + yy + zz];
        let part = |part: usize| {
            let upper = if xx > yy { by_x[part] } else { by_y[part] };
            let lower = if xx < -yy { by_z[part] } else { by_w[part] };
            if zz < 0.0 { upper } else { lower }
        };
        let (x, y, z, w) = (part(0), part(1), part(2), part(3));
        let inverse = 1.0 / (x * x + y * y + z * z + w * w).sqrt();
        for (column, part) in rotations.iter_mut().zip([x, y, z, w]) {
            column[lane] = part * inverse;
        }
        (scales[0][lane], scales[1][lane], scales[2][lane]) = (width * sign, height, depth);
    }
    (rotations, scales)
}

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
        for (a, b) in angles().flat_map(|a| angles().map(move |b| (a, b))) {
            let matrices: [Mat3; LANES] = from_fn(|lane| {
                let sign = |bit: usize| if lane >> bit & 1 == 0 { 1.0 } else { -1.0 };
                let size = Vec3::new(2.0 * sign(0), 0.5 * sign(1), 3.0 * sign(2));
                Mat3::from_euler(EulerRot::XYZ, a, b, (lane / 8) as f32) * Mat3::from_diagonal(size)
            });
            let axes = from_fn(|axis| from_fn(|row| matrices.map(|matrix| matrix.col(axis)[row])));
            let (rotations, scales) = decompose(&axes);
            for (lane, matrix) in matrices.into_iter().enumerate() {
                let rotation = Mat3::from_quat(Quat::from_array(rotations.map(|part| part[lane])));
                let scale = Mat3::from_diagonal(scales.map(|scale| scale[lane]).into());
                assert!((rotation * scale).abs_diff_eq(matrix, 1e-5), "{matrix}");
            }
        }
    }
}
