//! Operations within a face's plane that move its edges: offsets and setbacks.

use glam::{DVec2, DVec3};
use graftal_core::graph::Keep;
use graftal_core::mesh::{Face, Mesh};

use crate::ring;
use crate::skeleton::{Motion, Sweep};
use crate::solid::{Outline, TooManyCorners};

/// Below this sine a corner is a straight line.
const STRAIGHT: f64 = 1e-6;

/// A sweep seen from above.
pub struct Strips {
    pub points: Vec<DVec3>,
    /// What each edge has passed over, with the number of the edge.
    pub strips: Vec<(usize, Face)>,
    pub rest: Vec<Face>,
}

impl Strips {
    /// Moves each edge inward by its distance, or outward if `rings` are reversed.
    fn of(
        rings: &[Vec<DVec2>],
        distance: impl Fn(usize) -> f64,
        outward: bool,
    ) -> Result<Self, TooManyCorners> {
        let sweep = Sweep::new(rings, |edge| Motion::at(distance(edge).max(0.0)), 1.0)
            .ok_or(TooManyCorners)?;
        let points: Vec<DVec3> = sweep.nodes.iter().map(|node| node.with_z(0.0)).collect();
        let moving = sweep
            .skeleton_faces
            .iter()
            .filter(|skeleton_face| skeleton_face.speed > 0.0)
            .filter_map(|skeleton_face| Some((skeleton_face.edge?, skeleton_face.loops())));
        let strips = moving
            .flat_map(|(edge, loops)| {
                ring::assemble(&points, loops, DVec3::Z).into_iter().map(move |face| (edge, face))
            })
            .collect();
        let mut front = sweep.front;
        for ring in &mut front {
            if outward {
                *ring = reversed(ring);
            }
            // The first edge stays the one that follows the old first edge.
            let direction = (rings[0][1] - rings[0][0]).normalize().extend(0.0)
                * if outward { -1.0 } else { 1.0 };
            ring::start_along(&points, ring, direction, DVec3::Z);
        }
        Ok(Self { rest: ring::assemble(&points, front, DVec3::Z), strips, points })
    }

    pub fn inward(
        outline: &Outline,
        distance: impl Fn(usize) -> f64,
    ) -> Result<Self, TooManyCorners> {
        Self::of(&outline.rings, distance, false)
    }

    /// All strips as few faces.
    pub fn merged(&self) -> Vec<Face> {
        let edges = self.strips.iter().flat_map(|(_, face)| face.rings().flat_map(ring::edges));
        simplified(&self.points, ring::chain(&Vec::from_iter(edges)))
    }
}

/// The first edge stays first.
fn reversed<T: Copy>(ring: &[T]) -> Vec<T> {
    ring[..2].iter().rev().chain(ring[2..].iter().rev()).copied().collect()
}

fn simplified(points: &[DVec3], mut loops: Vec<Vec<u32>>) -> Vec<Face> {
    loops.iter_mut().for_each(|ring| ring::straighten(points, ring, STRAIGHT, |_| true));
    ring::assemble(points, loops, DVec3::Z)
}

/// The offset polygons come first. Outward, the border lies over them and faces the other way.
pub fn offset(outline: &Outline, distance: f64, keep: Keep) -> Result<Mesh, TooManyCorners> {
    let outward = distance > 0.0;
    let rings: Vec<Vec<DVec2>> = outline
        .rings
        .iter()
        .map(|ring| if outward { reversed(ring) } else { ring.clone() })
        .collect();
    let Strips { points, mut strips, rest } = Strips::of(&rings, |_| distance.abs(), outward)?;
    if outward {
        strips.iter_mut().for_each(|(_, strip)| strip.flip());
    }
    let inside = rest.into_iter().filter(|_| keep != Keep::Border);
    Ok(outline.mesh(
        &points,
        inside
            .chain(strips.into_iter().map(|(_, strip)| strip).filter(|_| keep != Keep::Inside))
            .collect(),
    ))
}

/// The face without the polygon `hole`, which lies in it, runs counter-clockwise, and may touch its edges.
pub fn without(outline: &Outline, hole: &[DVec2]) -> Result<Mesh, TooManyCorners> {
    let rings = [&outline.rings[..], &[reversed(hole)]].concat();
    let sweep = Sweep::new(&rings, |_| Motion::at(0.0), 0.0).ok_or(TooManyCorners)?;
    Ok(outline.mesh(&sweep.nodes, simplified(&sweep.nodes, sweep.front.clone())))
}
