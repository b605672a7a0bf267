//! New axes for a scope, while the geometry stays where it is. Each result is a frame in the old scope.

use glam::{DMat3, DVec3};
use graftal_core::graph::{Axis, EdgePick, FacePick};
use graftal_core::mesh::Face;

use crate::ring;
use crate::solid::Solid;
use crate::stretch::across;

/// `axes` are seen from the old scope. With one axis, the others stay as near to the old as they can.
pub fn to_axes(axes: DMat3, only: Option<Axis>) -> DMat3 {
    match only {
        None => axes,
        Some(Axis::X) => {
            let z = across(axes.x_axis, DVec3::Z);
            DMat3::from_cols(axes.x_axis, z.cross(axes.x_axis), z)
        }
        Some(up) => upright(across(axes.col(up.index()), DVec3::X), axes.col(up.index()), up),
    }
}

/// With x along `x`, and the axis `up`, which is y or z, along `normal`.
pub fn upright(x: DVec3, normal: DVec3, up: Axis) -> DMat3 {
    if up == Axis::Y {
        DMat3::from_cols(x, normal, x.cross(normal))
    } else {
        DMat3::from_cols(x, normal.cross(x), normal)
    }
}

/// The first of the items with the greatest score. Scores within rounding of each other are equal.
fn best<T>(items: impl Iterator<Item = T>, score: impl Fn(&T) -> f64) -> Option<T> {
    let scored = items.map(|item| (score(&item), item));
    scored
        .reduce(
            |best, next| if next.0 > best.0 + 1e-5 * best.0.abs().max(1.0) { next } else { best },
        )
        .map(|(_, item)| item)
}

/// `indices` are those of the face and the edge, where they are picked by index. They wrap.
pub fn to_geometry(
    solid: &Solid,
    up: Axis,
    (face, edge): (FacePick, EdgePick),
    indices: [f64; 2],
) -> Option<DMat3> {
    let wrapped =
        |index: f64, count: usize| (index as i64).rem_euclid(count.max(1) as i64) as usize;
    let depth = |vertex: u32| -solid.to_outer(solid.point(vertex)).y;
    let edge_score = |&(a, b): &(u32, u32)| {
        if edge == EdgePick::Longest {
            solid.point(a).distance(solid.point(b))
        } else {
            depth(a) + depth(b)
        }
    };
    let edge_of = |face: Face| match edge {
        EdgePick::Index => ring::edges(face.outer()).nth(wrapped(indices[1], face.outer().len())),
        _ => best(ring::edges(face.outer()), edge_score),
    };
    let faces = solid.mesh.faces.iter();
    let face = match face {
        FacePick::Index => solid.mesh.faces.get(wrapped(indices[0], solid.mesh.faces.len())),
        FacePick::Largest => best(faces, |&face| solid.area_vector(face).length()),
        FacePick::Lowest => best(faces, |&face| {
            face.outer().iter().copied().map(depth).sum::<f64>() / face.outer().len() as f64
        }),
        FacePick::Any => best(faces, |&face| edge_of(face).as_ref().map_or(f64::MIN, edge_score)),
    }?;
    let (a, b) = edge_of(face)?;
    let normal = solid.normal(face);
    Some(upright(across(normal, solid.point(b) - solid.point(a)), normal, up))
}

/// Axes that point from a corner of the scope into it. Corners 0 to 3 go round the side at z = 0, and 4 to
/// 7 round the other. `shift` then renames the axes in a circle.
pub fn at_corner(corner: u32, shift: usize) -> DMat3 {
    let sign = |far: bool| if far { -1.0 } else { 1.0 };
    let [x, y, z] = [
        DVec3::X * sign(matches!(corner % 4, 1 | 2)),
        DVec3::Y * sign(corner % 4 >= 2),
        DVec3::Z * sign(corner % 8 >= 4),
    ];
    // Where those are left-handed, x and z change places, so that y keeps its line.
    let mut axes = if x.cross(y).dot(z) > 0.0 { [x, y, z] } else { [z, y, x] };
    axes.rotate_right(shift % 3);
    DMat3::from_cols(axes[0], axes[1], axes[2])
}
