//! Closed loops of vertex indices, and faces made of them.

use glam::{DVec2, DVec3};
use graftal_core::mesh::Face;

/// Each item with the next, and the last with the first.
#[inline]
pub fn edges<T: Copy>(ring: &[T]) -> impl Iterator<Item = (T, T)> + Clone {
    let next = |index: usize| if index + 1 == ring.len() { 0 } else { index + 1 };
    (0..ring.len()).map(move |index| (ring[index], ring[next(index)]))
}

/// The normal, as long as the enclosed area.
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

pub fn face_area_vector(positions: &[DVec3], face: &Face) -> DVec3 {
    let outer = area_vector(positions, &face.outer);
    face.holes.iter().fold(outer, |sum, hole| sum + area_vector(positions, hole))
}

/// The direction of the first edge that has a length.
pub fn first_direction(positions: &[DVec3], ring: &[u32]) -> Option<DVec3> {
    edges(ring).find_map(|(a, b)| (positions[b as usize] - positions[a as usize]).try_normalize())
}

/// Makes the ring start with the edge that best follows `direction`. Among parallel edges that is
/// the lowest, for someone who looks at the face with `direction` to their right.
pub fn start_along(positions: &[DVec3], ring: &mut [u32], direction: DVec3, normal: DVec3) {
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
    ring.rotate_left(best);
}

/// Drops the coordinate along which `normal` is longest. Counter-clockwise stays so.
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
pub fn split_at_repeats(mut ring: Vec<u32>, simple: &mut Vec<Vec<u32>>) {
    if !has_repeats(&ring) {
        simple.extend((ring.len() >= 3).then_some(ring));
        return;
    }
    let mut path: Vec<u32> = Vec::new();
    ring.push(ring[0]);
    for vertex in ring {
        if let Some(earlier) = path.iter().rposition(|&other| other == vertex) {
            let closed = path.split_off(earlier);
            simple.extend((closed.len() >= 3).then_some(closed));
        }
        path.push(vertex);
    }
}

fn has_repeats(ring: &[u32]) -> bool {
    if ring.len() <= 16 {
        return (1..ring.len()).any(|index| ring[..index].contains(&ring[index]));
    }
    let mut sorted = ring.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}

/// Sorts coplanar loops into faces: those that wind about `normal` are outlines, and each of the
/// others is a hole in the smallest outline around it.
pub fn assemble(positions: &[DVec3], loops: Vec<Vec<u32>>, normal: DVec3) -> Vec<Face> {
    let area = |ring: &[u32]| area_vector(positions, ring).dot(normal);
    let mut faces = Vec::new();
    let mut holes = Vec::new();
    for ring in loops {
        match area(&ring) {
            area if area > 0.0 => faces.push(Face::new(ring)),
            area if area < 0.0 => holes.push(ring),
            _ => {}
        }
    }
    let project = projection(normal);
    let point = |vertex: u32| project(positions[vertex as usize]);
    for hole in holes {
        // A hole may touch its outline at a vertex, but not along an edge.
        let probe = point(hole[0]).midpoint(point(hole[1]));
        let around = faces.iter().enumerate().filter(|(_, face)| {
            encloses(edges(&face.outer).map(|(a, b)| (point(a), point(b))), probe)
        });
        let smallest = around.min_by(|(_, a), (_, b)| area(&a.outer).total_cmp(&area(&b.outer)));
        let owner = smallest.map_or(0, |(index, _)| index);
        if let Some(face) = faces.get_mut(owner) {
            face.holes.push(hole);
        }
    }
    faces
}

/// Joins directed edges into simple loops. As many leave each vertex as reach it; an edge and its
/// opposite cancel. The first loop starts with the first edge that stays.
pub fn chain(edges: &[(u32, u32)]) -> Vec<Vec<u32>> {
    // Each edge's start and number, and whether it is still to be used.
    let mut sorted: Vec<(u32, usize, bool)> =
        edges.iter().enumerate().map(|(number, &(from, _))| (from, number, true)).collect();
    sorted.sort_unstable_by_key(|&(from, number, _)| (from, number));
    let mut take = |from: u32, wanted: &dyn Fn(usize) -> bool| {
        let first = sorted.partition_point(|edge| edge.0 < from);
        let mut leaving = sorted[first..].iter_mut().take_while(|edge| edge.0 == from);
        let (_, number, is_left) = leaving.find(|edge| edge.2 && wanted(edge.1))?;
        *is_left = false;
        Some(edges[*number].1)
    };
    let mut left = edges.len();
    for (number, &(from, to)) in edges.iter().enumerate() {
        if take(to, &|other| other < number && edges[other].1 == from).is_some() {
            take(from, &|other| other == number);
            left -= 2;
        }
    }
    let mut loops = Vec::new();
    for &(start, _) in edges {
        if left == 0 {
            break;
        }
        let mut ring = Vec::with_capacity(left.min(8));
        let mut at = start;
        while let Some(next) = take(at, &|_| true) {
            ring.push(std::mem::replace(&mut at, next));
            if at == start {
                break;
            }
        }
        left -= ring.len();
        split_at_repeats(ring, &mut loops);
    }
    loops
}

/// Drops the vertices at which the ring turns by less than the angle with this sine, and which `may_go`.
pub fn straighten(
    positions: &[DVec3],
    ring: &mut Vec<u32>,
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

/// As [`assemble`], but a loop without area stays a face, so that a closed mesh stays closed.
pub fn assemble_all(positions: &[DVec3], loops: Vec<Vec<u32>>, normal: DVec3) -> Vec<Face> {
    let area = |ring: &Vec<u32>| area_vector(positions, ring).dot(normal);
    if loops.len() == 1 {
        return loops.into_iter().map(Face::new).collect();
    }
    let largest = loops.iter().map(area).fold(0.0, f64::max);
    let (slivers, proper): (Vec<_>, Vec<_>) =
        loops.into_iter().partition(|ring| largest == 0.0 || area(ring).abs() <= 1e-9 * largest);
    assemble(positions, proper, normal)
        .into_iter()
        .chain(slivers.into_iter().map(Face::new))
        .collect()
}
