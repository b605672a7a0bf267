//! Triangles and normals, as files and renderers want them.

use std::cell::Cell;

use earcut::Earcut;
use glam::{DVec2, DVec3};
use graftal_core::mesh::{Face, Mesh};

use crate::ring;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Triangles {
    pub positions: Vec<DVec3>,
    /// A unit normal for each position.
    pub normals: Vec<DVec3>,
    /// Counter-clockwise from outside.
    pub indices: Vec<[u32; 3]>,
}

/// Smooth faces share their vertices and normals; each flat face has vertices of its own.
pub fn triangulate(mesh: &Mesh) -> Triangles {
    let most = mesh.corners();
    let mut positions = Vec::with_capacity(most);
    let mut normals = Vec::with_capacity(most);
    let mut indices = Vec::with_capacity(most);
    let mut corners = Vec::new();
    let mut smooth_vertices = Vec::new();
    for_each_triangulated_face(mesh, |face, vertices, normal, triangles| {
        corners.clear();
        if face.smooth {
            smooth_vertices.resize(mesh.positions.len(), None);
        }
        for &vertex in vertices {
            let mut add = || {
                positions.push(mesh.positions[vertex as usize]);
                normals.push(DVec3::ZERO);
                positions.len() as u32 - 1
            };
            let corner = match face.smooth {
                true => *smooth_vertices[vertex as usize].get_or_insert_with(add),
                false => add(),
            };
            normals[corner as usize] += normal;
            corners.push(corner);
        }
        indices.extend(triangles.iter().map(|triangle| triangle.map(|at| corners[at as usize])));
    });
    normals.iter_mut().for_each(|normal| *normal = normal.normalize_or(DVec3::Y));
    Triangles { positions, normals, indices }
}

/// The vertices and the triangles that [`triangulate`] makes.
pub fn count_triangulated(mesh: &Mesh) -> [usize; 2] {
    let mut counts = [0; 2];
    let mut is_used = Vec::new();
    for_each_triangulated_face(mesh, |face, vertices, _, triangles| {
        counts[1] += triangles.len();
        if face.smooth {
            is_used.resize(mesh.positions.len(), false);
            let is_new = |&&vertex: &&u32| !std::mem::replace(&mut is_used[vertex as usize], true);
            counts[0] += vertices.iter().filter(is_new).count();
        } else {
            counts[0] += vertices.len();
        }
    });
    counts
}

/// The same triangles, on the mesh's own vertices.
pub fn triangle_corners(mesh: &Mesh) -> Vec<[u32; 3]> {
    let mut all = Vec::with_capacity(2 * mesh.positions.len());
    for_each_triangulated_face(mesh, |_, vertices, _, triangles| {
        all.extend(triangles.iter().map(|triangle| triangle.map(|at| vertices[at as usize])));
    });
    all
}

/// Visits the faces that have triangles: with the vertices along their rings, their area vector, and the triangles as
/// places among those vertices.
pub fn for_each_triangulated_face(
    mesh: &Mesh,
    mut visit: impl FnMut(Face, &[u32], DVec3, &[[u32; 3]]),
) {
    thread_local!(static SPLITTER: Cell<Option<Box<FaceSplitter>>> = const { Cell::new(None) });
    let mut splitter = SPLITTER.take().unwrap_or_default();
    for face in &mesh.faces {
        let normal = ring::face_area_vector(&mesh.positions, face);
        let vertices = face.corners;
        let triangles = splitter.split(&mesh.positions, face, vertices, normal).as_chunks().0;
        if !triangles.is_empty() {
            visit(face, vertices, normal, triangles);
        }
    }
    SPLITTER.set(Some(splitter));
}

/// Keeps its buffers from one face to the next.
#[derive(Default)]
struct FaceSplitter {
    earcut: Earcut<f64>,
    points: Vec<DVec2>,
    indices: Vec<u32>,
}

impl FaceSplitter {
    /// Three indices into `vertices` for each triangle.
    fn split(
        &mut self,
        positions: &[DVec3],
        face: Face,
        vertices: &[u32],
        normal: DVec3,
    ) -> &[u32] {
        let project = ring::projection(normal);
        self.points.clear();
        self.points.extend(vertices.iter().map(|&at| project(positions[at as usize])));
        let turn = |[a, b, c]: [u32; 3]| {
            let [a, b, c] = [a, b, c].map(|corner| self.points[corner as usize]);
            (b - a).perp_dot(c - a)
        };
        // A few corners that the first can see make a fan.
        let fan = &[0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5];
        if let 3..=6 = vertices.len()
            && !face.has_holes()
            && let fan = &fan[..3 * (vertices.len() - 2)]
            && fan.as_chunks().0.iter().all(|&triangle| turn(triangle) > 0.0)
        {
            return fan;
        }
        let points = self.points.iter().map(DVec2::to_array);
        self.earcut.earcut(points, face.hole_starts, &mut self.indices);
        // Earcut does not promise which way its triangles wind.
        let (triangles, _) = self.indices.as_chunks_mut::<3>();
        if triangles.iter().map(|&triangle| turn(triangle)).sum::<f64>() < 0.0 {
            triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
        &self.indices
    }
}
