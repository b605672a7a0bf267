//! Operations that change how a surface is divided into faces, and not the surface.

use glam::{DVec3, I64Vec3};
use graftal_core::mesh::{Face, Faces, Mesh};
use graftal_core::pooled::Pooled;
use rustc_hash::FxHashMap;

use crate::chain::chain;
use crate::measure::Bounds;
use crate::solid::{Outline, Solid};
use crate::{placed, ring};

/// Up to this many vertices are welded without a grid.
const FEW_VERTICES: usize = 128;

/// Three corners each, numbered as [`Outline::face`] numbers them.
pub fn triangles(outline: &Outline) -> Vec<[u32; 3]> {
    let holes = outline.rings.later_starts();
    let points = outline.rings.items();
    let mut indices: Vec<u32> = Vec::new();
    earcut::Earcut::new().earcut(points.iter().map(|point| point.to_array()), holes, &mut indices);
    let upward = |&[a, b, c]: &[u32; 3]| {
        let [first, second, third] = [a, b, c].map(|corner| points[corner as usize]);
        if (second - first).perp_dot(third - first) < 0.0 { [a, c, b] } else { [a, b, c] }
    };
    indices.as_chunks::<3>().0.iter().map(upward).collect()
}

/// Convex pieces, after Hertel and Mehlhorn: triangles, joined again across each diagonal that is not
/// needed, the longest first. A diagonal beyond `longest` goes even if it is needed.
pub fn convexify(outline: &Outline, longest: f64) -> Mesh {
    let points: Vec<DVec3> = outline.rings.items().iter().map(|point| point.extend(0.0)).collect();
    let mut pieces: Vec<Vec<u32>> = triangles(outline).into_iter().map(Vec::from).collect();
    let mut owners: FxHashMap<(u32, u32), usize> = FxHashMap::default();
    pieces
        .iter()
        .enumerate()
        .for_each(|(piece, ring)| owners.extend(ring::edges(ring).map(|edge| (edge, piece))));
    let length = |&(a, b): &(u32, u32)| points[a as usize].distance(points[b as usize]);
    let mut diagonals: Vec<(u32, u32)> = pieces
        .iter()
        .flat_map(|ring| ring::edges(ring))
        .filter(|&(a, b)| a < b && owners.contains_key(&(b, a)))
        .collect();
    diagonals.sort_by(|a, b| length(b).total_cmp(&length(a)));
    for (a, b) in diagonals {
        // Chaining the edges of the two pieces cancels the diagonal between them.
        let first = owners[&(a, b)];
        let second = owners[&(b, a)];
        let edges = [first, second].into_iter().flat_map(|piece| ring::edges(&pieces[piece]));
        let loops = chain(&Pooled::from_iter(edges));
        if loops.len() != 1 {
            continue;
        }
        let joined = &loops[0];
        let turns_left = |at: usize| {
            let [a, b, c] =
                [0, 1, 2].map(|step| points[joined[(at + step) % joined.len()] as usize]);
            (b - a).normalize().cross((c - b).normalize()).z >= -1e-6
        };
        if first != second && (length(&(a, b)) > longest || (0..joined.len()).all(turns_left)) {
            owners.extend(ring::edges(joined).map(|edge| (edge, first)));
            pieces[first] = joined.to_vec();
            pieces[second].clear();
        }
    }
    pieces.retain(|piece| !piece.is_empty());
    for piece in &mut pieces {
        let lowest = (0..piece.len()).min_by_key(|&index| piece[index]).unwrap_or(0);
        piece.rotate_left(lowest);
    }
    outline.mesh(&points, pieces.iter().map(|piece| Face::new(piece)).collect())
}

/// Vertices within about `distance` of an earlier one become that one. Faces that collapse are dropped.
pub fn weld(mesh: &Mesh, distance: f64) -> Mesh {
    let cell = distance
        .max(1e-9 * Bounds::of(mesh.positions.iter().copied()).size().max_element())
        .max(1e-30);
    let find = if mesh.positions.len() <= FEW_VERTICES { welds_by_scan } else { welds_by_grid };
    let numbers = find(&mesh.positions, cell);
    let mut faces = Faces::with_capacity(mesh.faces.len(), mesh.corners());
    for face in &mesh.faces {
        let edges = ring::face_edges(face).map(|(a, b)| (numbers[a as usize], numbers[b as usize]));
        rebuild(&mesh.positions, edges.filter(|(a, b)| a != b), face, &mut faces);
    }
    placed::compact(&mesh.positions, faces)
}

fn grid_cell(position: DVec3, size: f64) -> I64Vec3 {
    (position / size).floor().as_i64vec3()
}

/// For each vertex, the first one within `distance` that has not itself been welded to an earlier one.
/// Such a vertex lies in the same cell of a grid that fine, or in a neighbouring cell.
pub(crate) fn welds_by_grid(positions: &[DVec3], distance: f64) -> Pooled<u32> {
    let mut kept: FxHashMap<I64Vec3, Vec<u32>> = FxHashMap::default();
    let number = |(&position, own): (&DVec3, u32)| {
        let home = grid_cell(position, distance);
        let around = (0..27)
            .map(|step| home.saturating_add(I64Vec3::new(step % 3, step / 3 % 3, step / 9) - 1));
        let others = around.filter_map(|cell| kept.get(&cell)).flatten().copied();
        let near = others.filter(|&other| positions[other as usize].distance(position) <= distance);
        near.min().unwrap_or_else(|| *kept.entry(home).or_default().push_mut(own))
    };
    positions.iter().zip(0..).map(number).collect()
}

/// The same, by trying every earlier vertex.
pub(crate) fn welds_by_scan(positions: &[DVec3], distance: f64) -> Pooled<u32> {
    let mut numbers = Pooled::with_capacity(positions.len());
    for (own, &position) in positions.iter().enumerate() {
        let is_near = |&other: &usize| {
            let cells_apart = || {
                grid_cell(positions[other], distance)
                    .chebyshev_distance(grid_cell(position, distance))
            };
            numbers[other] == other as u32
                && positions[other].distance(position) <= distance
                && cells_apart() <= 1
        };
        let number = (0..own).find(is_near).unwrap_or(own);
        numbers.push(number as u32);
    }
    numbers
}

/// Adds the faces that these edges bound, in the plane and the style of `like`.
fn rebuild(
    positions: &[DVec3],
    edges: impl Iterator<Item = (u32, u32)>,
    like: Face,
    faces: &mut Faces,
) {
    let loops = chain(&Pooled::from_iter(edges));
    ring::assemble(positions, &loops, ring::face_area_vector(positions, like), like, faces);
}

/// Welds over the longest distance that removes at most this share of the vertices.
pub fn reduce(mesh: &Mesh, share: f64) -> Mesh {
    let wanted = mesh.positions.len() as f64 * (1.0 - share.clamp(0.0, 1.0));
    // A bisection on the distance.
    let mut best = mesh.clone();
    let mut low = 0.0;
    let mut high = Bounds::of(mesh.positions.iter().copied()).size().length();
    for _ in 0..12 {
        let distance = f64::midpoint(low, high);
        let welded = weld(mesh, distance);
        if welded.positions.len() as f64 >= wanted && !welded.faces.is_empty() {
            best = welded;
            low = distance;
        } else {
            high = distance;
        }
    }
    best
}

/// Groups of faces that are joined by edges across which `joins` holds, each in the faces' order.
pub fn connected(faces: &Faces, joins: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let edges = |face: usize| ring::face_edges(faces.at(face));
    let owners = ring::edge_owners(faces, ring::face_edges);
    let mut seen = vec![false; faces.len()];
    let mut groups = Vec::new();
    for first in 0..faces.len() {
        let mut group = Vec::new();
        let mut open = vec![first];
        while let Some(face) = open.pop() {
            if !std::mem::replace(&mut seen[face], true) {
                group.push(face);
                open.extend(
                    edges(face)
                        .filter_map(|(a, b)| owners.get(&(b, a)))
                        .filter(|&&other| joins(first, other)),
                );
            }
        }
        group.sort_unstable();
        groups.extend((!group.is_empty()).then_some(group));
    }
    groups
}

/// A tolerance of 1 means a metre and ten degrees. With `merge`, neighbours in one plane become one face.
pub fn cleanup(solid: &Solid, tolerance: f64, merge: bool) -> Mesh {
    let tolerance = tolerance.clamp(0.0, 1.0);
    let sine = (tolerance * 10_f64.to_radians()).max(1e-6);
    let mut solid = solid.with(weld(&solid.mesh, tolerance));
    if merge {
        let faces = &solid.mesh.faces;
        let normals: Vec<DVec3> = solid.mesh.faces.iter().map(|face| solid.normal(face)).collect();
        let coplanar = |a: usize, b: usize| {
            normals[a].distance(normals[b]) <= sine && faces.at(a).surface == faces.at(b).surface
        };
        let mut merged = Faces::default();
        for group in connected(faces, coplanar) {
            let edges = group.iter().flat_map(|&face| ring::face_edges(faces.at(face)));
            rebuild(&solid.mesh.positions, edges, faces.at(group[0]), &mut merged);
        }
        solid.mesh.faces = merged;
    }
    // A vertex may go only if it goes from all its faces, or the mesh would tear.
    let Mesh { positions, faces } = &solid.mesh;
    let mut uses = Pooled::filled(0_u32, positions.len());
    faces.corners().iter().for_each(|&vertex| uses[vertex as usize] += 1);
    let straightened = |ring: &[u32]| {
        let mut ring = Pooled::from(ring);
        ring::straighten(positions, &mut ring, sine, |vertex| uses[vertex as usize] <= 2);
        ring
    };
    let mut straight = Faces::with_capacity(faces.len(), faces.corners().len());
    for face in faces {
        straight.push(face.with_outer(&straightened(face.outer())));
        face.holes().for_each(|hole| straight.push_hole(&straightened(hole)));
    }
    placed::compact(positions, straight)
}
