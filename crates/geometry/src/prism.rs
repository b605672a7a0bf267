//! Recognises prisms, which is what most buildings begin as.

use glam::{DVec2, DVec3, Vec3Swizzles};
use graftal_core::mesh::{Face, Mesh};

use crate::measure::is_closed;
use crate::ring;
use crate::triangulate::for_each_triangulated_face;

/// Whether each face is a cap, which lies at 0 or 1 along the axis, or a wall that runs straight from 0 to 1.
pub fn is_prism(mesh: &Mesh, axis: usize) -> bool {
    mesh.positions.iter().all(|position| position[axis] == 0.0 || position[axis] == 1.0)
        && mesh
            .faces
            .iter()
            .all(|face| is_cap(mesh, face, axis) || foot_of_wall(mesh, face, axis).is_some())
}

fn is_cap(mesh: &Mesh, face: Face, axis: usize) -> bool {
    let level = |&vertex: &u32| mesh.positions[vertex as usize][axis];
    face.corners.iter().all(|vertex| level(vertex) == level(&face.corners[0]))
}

/// The edge at 0 of a quad whose other two corners lie straight over that edge, at 1.
fn foot_of_wall(mesh: &Mesh, face: Face, axis: usize) -> Option<[DVec3; 2]> {
    let corners = <&[u32; 4]>::try_from(face.corners).ok().filter(|_| !face.has_holes())?;
    (0..4).find_map(|first| {
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|step| mesh.positions[corners[(first + step) % 4] as usize]);
        let up = DVec3::AXES[axis];
        (a[axis] == 0.0 && b[axis] == 0.0 && c == b + up && d == a + up).then_some([a, b])
    })
}

/// For a closed prism along y, its walls as seen from above: a segment of (x, z) for each. A point between
/// its ends lies in the solid if a ray from it crosses an odd number of them.
pub fn plan_of_prism(mesh: &Mesh) -> Option<Vec<[DVec2; 2]>> {
    if !is_prism(mesh, 1) || !is_closed(mesh) {
        return None;
    }
    // Where a cap's rings cross or its holes overlap, its triangles cover something else than its walls enclose.
    let mut are_caps_sound = true;
    for_each_triangulated_face(mesh, |face, vertices, area_vector, triangles| {
        if is_cap(mesh, face, 1) {
            let area = |triangle: &[u32; 3]| {
                ring::area_vector(&mesh.positions, &triangle.map(|at| vertices[at as usize]))
                    .y
                    .abs()
            };
            are_caps_sound &=
                (triangles.iter().map(area).sum::<f64>() - area_vector.y.abs()).abs() < 1e-12;
        }
    });
    let feet = mesh.faces.iter().filter_map(|face| foot_of_wall(mesh, face, 1));
    let mut plan = Vec::with_capacity(mesh.faces.len());
    plan.extend(feet.map(|foot| foot.map(Vec3Swizzles::xz)));
    are_caps_sound.then_some(plan)
}
