//! Closed loops of vertex indices, and faces made of them.

use glam::{DVec2, DVec3};
use graftal_core::mesh::{Face, Faces};
use graftal_core::pooled::Pooled;
use rustc_hash::FxHashMap;

use crate::rings::Rings;

/// Each item with the next, and the last with the first.
#[inline]
pub fn edges<T: Copy>(ring: &[T]) -> impl Iterator<Item = (T, T)> + Clone {
    let next = |index: usize| if index + 1 == ring.len() { 0 } else { index + 1 };
    (0..ring.len()).map(move |index| (ring[index], ring[next(index)]))
}

/// Those of the outer ring, then of the holes.
#[inline]
pub fn face_edges(face: Face) -> impl Iterator<Item = (u32, u32)> + Clone {
    face.rings().flat_map(edges)
}

/// For each edge that `edges_of` lists, the last face that has it.
pub fn edge_owners<'a, E: Iterator<Item = (u32, u32)>>(
    faces: &'a Faces,
    edges_of: impl Fn(Face<'a>) -> E,
) -> FxHashMap<(u32, u32), usize> {
    let mut owners = FxHashMap::default();
    owners.reserve(faces.corners().len());
    for (index, face) in faces.iter().enumerate() {
        edges_of(face).for_each(|edge| _ = owners.insert(edge, index));
    }
    owners
}

/// The normal, as long as the enclosed area.
#[inline(always)]
pub fn area_vector(positions: &[DVec3], ring: &[u32]) -> DVec3 {
    let [first, second, rest @ ..] = ring else { return DVec3::ZERO };
    let from_first = |vertex: u32| positions[vertex as usize] - positions[*first as usize];
    let mut sum = DVec3::ZERO;
    let mut last = from_first(*second);
    for &vertex in rest {
        let next = from_first(vertex);
        sum += std::mem::replace(&mut last, next).cross(next);
    }
    sum * 0.5
}

#[inline]
pub fn face_area_vector(positions: &[DVec3], face: Face) -> DVec3 {
    let outer = area_vector(positions, face.outer());
    face.holes().fold(outer, |sum, hole| sum + area_vector(positions, hole))
}

/// The direction of the first edge that has a length.
#[inline(always)]
pub fn first_direction(positions: &[DVec3], ring: &[u32]) -> Option<DVec3> {
    let direction =
        |(a, b): (u32, u32)| (positions[b as usize] - positions[a as usize]).try_normalize();
    if let [first, second, ..] = *ring
        && let Some(direction) = direction((first, second))
    {
        return Some(direction);
    }
    std::hint::cold_path();
    edges(ring).find_map(direction)
}

/// Makes the ring start with the edge that best follows `direction`. Among parallel edges that is
/// the lowest, for someone who looks at the face with `direction` to their right.
pub fn start_along(positions: &[DVec3], ring: &mut [u32], direction: DVec3, normal: DVec3) {
    let best = only_edge_along(positions, ring, direction)
        .unwrap_or_else(|| best_edge_along(positions, ring, direction, normal));
    // A rotation by a call is slow for the few corners that most rings have.
    match <&mut [u32; 4]>::try_from(&mut *ring) {
        Ok(quad) => *quad = std::array::from_fn(|corner| quad[(best + corner) % 4]),
        Err(_) => ring.rotate_left(best),
    }
}

/// The best edge, if it follows `direction` closely and no other comes near that. This takes no roots.
#[inline]
pub(crate) fn only_edge_along(
    positions: &[DVec3],
    ring: &[u32],
    direction: DVec3,
) -> Option<usize> {
    let mut candidates = 0;
    let mut best = None;
    for (index, (a, b)) in edges(ring).enumerate() {
        let span = positions[b as usize] - positions[a as usize];
        // The square of the cosine, with its sign, times the square of the length.
        let along = span.dot(direction) * span.dot(direction).abs();
        let length = span.length_squared();
        candidates += u32::from(along > 0.8 * length);
        best = if along > 0.9 * length + 1e-200 { Some(index) } else { best };
    }
    best.filter(|_| candidates == 1)
}

pub(crate) fn best_edge_along(
    positions: &[DVec3],
    ring: &[u32],
    direction: DVec3,
    normal: DVec3,
) -> usize {
    const PARALLEL: f64 = 1e-9;
    let up = normal.cross(direction);
    let mut best = 0;
    let mut best_alignment = f64::NEG_INFINITY;
    let mut best_height = 0.0;
    for (index, (a, b)) in edges(ring).enumerate() {
        let a = positions[a as usize];
        let b = positions[b as usize];
        let alignment = (b - a).normalize_or_zero().dot(direction);
        let height = a.dot(up);
        if alignment > best_alignment + PARALLEL
            || (alignment > best_alignment - PARALLEL && height < best_height)
        {
            best = index;
            best_alignment = alignment;
            best_height = height;
        }
    }
    best
}

/// Drops the coordinate along which `normal` is longest. Counter-clockwise stays so.
#[inline]
pub fn projection(normal: DVec3) -> impl Fn(DVec3) -> DVec2 + Copy {
    let axis = normal.abs().max_position();
    let next = (axis + 1) % 3;
    let last = (axis + 2) % 3;
    let (u, v) = if normal[axis] < 0.0 { (last, next) } else { (next, last) };
    move |point| DVec2::new(point[u], point[v])
}

/// Whether `point` lies inside the loop that has these edges.
pub fn encloses(edges: impl Iterator<Item = (DVec2, DVec2)>, point: DVec2) -> bool {
    let passes_on_the_right = |&(a, b): &(DVec2, DVec2)| {
        (a.y > point.y) != (b.y > point.y) && ((b - a).perp_dot(point - a) > 0.0) == (b.y > a.y)
    };
    edges.filter(passes_on_the_right).count() % 2 == 1
}

/// Splits a loop wherever it returns to a vertex. Spikes and repeated vertices fall away.
pub fn split_at_repeats(ring: &[u32], simple: &mut Rings) {
    let mut add = |ring: &[u32]| {
        if ring.len() >= 3 {
            simple.push(ring);
        }
    };
    if !has_repeats(ring) {
        return add(ring);
    }
    let mut path = Pooled::with_capacity(ring.len() + 1);
    for &vertex in ring.iter().chain(&ring[..1]) {
        if let Some(earlier) = path.iter().rposition(|&other| other == vertex) {
            add(&path[earlier..]);
            path.truncate(earlier);
        }
        path.push(vertex);
    }
}

#[inline]
fn has_repeats(ring: &[u32]) -> bool {
    if let [a, b, c, d] = *ring {
        return (a == b) | (a == c) | (a == d) | (b == c) | (b == d) | (c == d);
    }
    if ring.len() <= 16 {
        return (1..ring.len()).any(|index| ring[..index].contains(&ring[index]));
    }
    let mut sorted = Pooled::from(ring);
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}

/// Sorts coplanar loops into faces, which are added to `faces` with the smoothness and the surface of
/// `like`. Loops that wind about `normal` are outlines, and each of the others is a hole in the smallest
/// outline around it.
pub fn assemble(positions: &[DVec3], loops: &Rings, normal: DVec3, like: Face, faces: &mut Faces) {
    let area = |ring: &[u32]| area_vector(positions, ring).dot(normal);
    if loops.len() == 1 {
        return faces.extend((area(&loops[0]) > 0.0).then(|| like.with_outer(&loops[0])));
    }
    let areas: Pooled<f64> = loops.iter().map(area).collect();
    let outlines = || (0..loops.len()).filter(|&ring| areas[ring] > 0.0);
    let project = projection(normal);
    let point = |vertex: u32| project(positions[vertex as usize]);
    let with_owner = |hole: usize| {
        // A hole may touch its outline at a vertex, but not along an edge.
        let probe = point(loops[hole][0]).midpoint(point(loops[hole][1]));
        let around = outlines().filter(|&outline| {
            encloses(edges(&loops[outline]).map(|(a, b)| (point(a), point(b))), probe)
        });
        let smallest = around.min_by(|&a, &b| areas[a].total_cmp(&areas[b]));
        Some((hole as u32, smallest.or_else(|| outlines().next())? as u32))
    };
    let holes: Pooled<(u32, u32)> =
        (0..loops.len()).filter(|&ring| areas[ring] < 0.0).filter_map(with_owner).collect();
    for outline in outlines() {
        faces.push(like.with_outer(&loops[outline]));
        for &(hole, _) in holes.iter().filter(|&&(_, owner)| owner as usize == outline) {
            faces.push_hole(&loops[hole as usize]);
        }
    }
}

/// As [`assemble`], but a loop without area stays a face, so that a closed mesh stays closed.
pub fn assemble_all(positions: &[DVec3], loops: &Rings, normal: DVec3, faces: &mut Faces) {
    if loops.len() <= 1 {
        return faces.extend(loops.iter().map(Face::new));
    }
    let area = |ring: &[u32]| area_vector(positions, ring).dot(normal);
    let largest = loops.iter().map(area).fold(0.0, f64::max);
    let is_sliver = |ring: &&[u32]| largest == 0.0 || area(ring).abs() <= 1e-9 * largest;
    let proper = loops.iter().filter(|ring| !is_sliver(ring)).collect();
    assemble(positions, &proper, normal, Face::default(), faces);
    faces.extend(loops.iter().filter(is_sliver).map(Face::new));
}

/// Drops the vertices at which the ring turns by less than the angle with this sine, and which `may_go`.
pub fn straighten(
    positions: &[DVec3],
    ring: &mut Pooled<u32>,
    sine: f64,
    may_go: impl Fn(u32) -> bool,
) {
    let mut index = ring.len();
    while index > 0 && ring.len() > 3 {
        index -= 1;
        let [a, b, c] = [ring.len() - 1, 0, 1]
            .map(|step| positions[ring[(index + step) % ring.len()] as usize]);
        let into = (b - a).normalize_or_zero();
        let out = (c - b).normalize_or_zero();
        if may_go(ring[index]) && into.cross(out).length() <= sine && into.dot(out) >= 0.0 {
            ring.remove(index);
            // The first edge now starts at the last vertex.
            ring.rotate_right(usize::from(index == 0));
        }
    }
}
