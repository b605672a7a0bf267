//! Triangles and normals, as files and renderers want them.

use std::cell::Cell;

use earcut::Earcut;
use glam::{DVec2, DVec3};
use graftal_core::mesh::{Face, Mesh};

use crate::ear_clipping::{self, clip_ears};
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
#[inline]
pub fn for_each_triangulated_face(
    mesh: &Mesh,
    mut visit: impl FnMut(Face, &[u32], DVec3, &[[u32; 3]]),
) {
    let mut splitter = FaceSplitter::of_this_thread();
    let mut before = None;
    for face in &mesh.faces {
        let (area_vector, triangles) = match fan_of_quad(&mesh.positions, face) {
            Some(area_vector) => {
                before = None;
                (area_vector, &FAN[..2])
            }
            None => splitter.split(&mesh.positions, face, before.replace(face)),
        };
        if !triangles.is_empty() {
            visit(face, face.corners, area_vector, triangles);
        }
    }
    splitter.give_back();
}

/// In unit coordinates, a corner whose sides span less than this area is straight.
const STRAIGHT: f64 = 1e-12;

/// A ring of up to six corners becomes these triangles, if its first corner can see all the others.
static FAN: [[u32; 3]; 4] = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]];

/// The area vector of a quad that makes a fan, as nearly every face is. Its two triangles' areas give both.
#[inline(always)]
fn fan_of_quad(positions: &[DVec3], face: Face) -> Option<DVec3> {
    let quad = <&[u32; 4]>::try_from(face.corners).ok().filter(|_| !face.has_holes())?;
    let from_first = |corner: usize| positions[quad[corner] as usize] - positions[quad[0] as usize];
    let halves = [from_first(1).cross(from_first(2)), from_first(2).cross(from_first(3))];
    let area_vector = (DVec3::ZERO + halves[0] + halves[1]) * 0.5;
    // Each half is the area vector plus or minus this difference. If that is less than the area vector's
    // greatest component, both halves turn left when they are seen along that axis.
    let difference = (halves[0] - halves[1]) * 0.5;
    (difference.abs().max_element() < 0.999 * area_vector.abs().max_element())
        .then_some(area_vector)
}

/// Keeps its buffers from one face to the next.
#[derive(Default)]
struct FaceSplitter {
    earcut: Earcut<f64>,
    points: Vec<DVec2>,
    /// The last face's triangles, as three places among its corners each.
    indices: Vec<u32>,
}

thread_local!(static SPLITTER: Cell<Option<Box<FaceSplitter>>> = const { Cell::new(None) });

impl FaceSplitter {
    fn of_this_thread() -> Box<Self> {
        SPLITTER.take().unwrap_or_default()
    }

    fn give_back(self: Box<Self>) {
        SPLITTER.set(Some(self));
    }

    /// The face's area vector and triangles. `before` is the face of the last call, if it came just before.
    fn split(
        &mut self,
        positions: &[DVec3],
        face: Face,
        before: Option<Face>,
    ) -> (DVec3, &[[u32; 3]]) {
        let area_vector = ring::face_area_vector(positions, face);
        let project = ring::projection(area_vector);
        self.points.clear();
        self.points.extend(face.corners.iter().map(|&vertex| project(positions[vertex as usize])));
        let count = self.points.len();

        // A prism's top follows its bottom, and takes the same triangles the other way round. Rings that are
        // degenerate or have a straight corner are left out of this: how many triangles those get can depend
        // on where the clipping starts.
        let flipped = |corner: usize| if corner < 2 { 1 - corner } else { count + 1 - corner };
        let mirrors = |before: Face| {
            let is_over = |(corner, &vertex): (usize, &u32)| {
                project(positions[vertex as usize]) == self.points[flipped(corner)]
            };
            before.corners.len() == count
                && !before.has_holes()
                && before.corners.iter().enumerate().all(is_over)
        };
        let has_straight_corner = || {
            let mut sides = ring::edges(&self.points).map(|(a, b)| b - a);
            let mut last = self.points[0] - self.points[count - 1];
            sides.any(|side| std::mem::replace(&mut last, side).perp_dot(side).abs() < STRAIGHT)
        };
        let is_simple = count >= 3 && !face.has_holes();
        if is_simple
            && self.indices.len() == 3 * (count - 2)
            && before.is_some_and(mirrors)
            && !has_straight_corner()
        {
            for triangle in self.indices.as_chunks_mut::<3>().0 {
                *triangle =
                    [triangle[0], triangle[2], triangle[1]].map(|at| flipped(at as usize) as u32);
            }
            return (area_vector, self.indices.as_chunks().0);
        }

        let turn = |&[a, b, c]: &[u32; 3]| {
            let first = self.points[a as usize];
            (self.points[b as usize] - first).perp_dot(self.points[c as usize] - first)
        };
        self.indices.clear();
        if is_simple
            && let Some(fan) = FAN.get(..count - 2)
            && fan.iter().all(|triangle| turn(triangle) > 0.0)
        {
            self.indices.extend_from_slice(fan.as_flattened());
        } else if !is_simple
            || count > ear_clipping::MAX_CORNERS
            || clip_ears(&self.points, &mut self.indices).is_none()
        {
            let points = self.points.iter().map(DVec2::to_array);
            self.earcut.earcut(points, face.hole_starts, &mut self.indices);
            // Earcut does not promise which way its triangles wind.
            let (triangles, _) = self.indices.as_chunks_mut::<3>();
            if triangles.iter().map(turn).sum::<f64>() < 0.0 {
                triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
            }
        }
        (area_vector, self.indices.as_chunks().0)
    }
}
