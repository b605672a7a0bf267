//! Operations within a face's plane that move its edges: offsets and setbacks.

use glam::{DVec2, DVec3};
use graftal_core::graph::Keep;
use graftal_core::mesh::{Face, Faces, Mesh, reverse_ring};
use graftal_core::pooled::{Poolable, Pooled};

use crate::chain::chain;
use crate::ring;
use crate::rings::Rings;
use crate::skeleton::{Motion, Sweep};
use crate::solid::{Outline, TooManyCorners};

/// Below this sine a corner is a straight line.
const STRAIGHT: f64 = 1e-6;

/// A sweep seen from above.
pub struct Strips {
    pub points: Pooled<DVec3>,
    /// What the edges have passed over.
    pub strips: Faces,
    /// For each strip, the number of its edge.
    pub edges: Pooled<u32>,
    pub rest: Faces,
}

impl Strips {
    /// Moves each edge inward by its distance, or outward if `rings` are reversed.
    fn of(
        rings: &Rings<DVec2>,
        distance: impl Fn(usize) -> f64,
        outward: bool,
    ) -> Result<Self, TooManyCorners> {
        let sweep = Sweep::new(rings, |edge| Motion::at(distance(edge).max(0.0)), 1.0)
            .ok_or(TooManyCorners)?;
        let points: Pooled<DVec3> = sweep.nodes.iter().map(|node| node.with_z(0.0)).collect();
        let mut strips = Faces::default();
        let mut edges = Pooled::new();
        for (skeleton_face, loops) in sweep.faces() {
            if let Some(edge) = skeleton_face.edge.filter(|_| skeleton_face.speed > 0.0) {
                ring::assemble(&points, &loops, DVec3::Z, Face::default(), &mut strips);
                let added = strips.len() - edges.len();
                edges.extend(std::iter::repeat_n(edge as u32, added));
            }
        }
        let mut front = if outward { reversed(&sweep.front) } else { sweep.front };
        // The first edge stays the one that follows the old first edge.
        let direction =
            (rings[0][1] - rings[0][0]).normalize().extend(0.0) * if outward { -1.0 } else { 1.0 };
        (0..front.len())
            .for_each(|ring| ring::start_along(&points, &mut front[ring], direction, DVec3::Z));
        Ok(Self { rest: flat_faces(&points, &front), strips, edges, points })
    }

    pub fn inward(
        outline: &Outline,
        distance: impl Fn(usize) -> f64,
    ) -> Result<Self, TooManyCorners> {
        Self::of(&outline.rings, distance, false)
    }

    /// All strips as few faces.
    pub fn merged(&self) -> Faces {
        let edges = Pooled::from_iter(self.strips.iter().flat_map(ring::face_edges));
        simplified(&self.points, &chain(&edges))
    }
}

/// Each ring's first edge stays first.
fn reversed<T: Poolable>(rings: &Rings<T>) -> Rings<T> {
    let mut rings = rings.clone();
    (0..rings.len()).for_each(|ring| reverse_ring(&mut rings[ring]));
    rings
}

fn flat_faces(points: &[DVec3], loops: &Rings) -> Faces {
    let mut faces = Faces::with_capacity(loops.len(), loops.items().len());
    ring::assemble(points, loops, DVec3::Z, Face::default(), &mut faces);
    faces
}

fn simplified(points: &[DVec3], loops: &Rings) -> Faces {
    let mut straight = Rings::with_capacity(loops.items().len());
    for mut ring in loops.iter().map(Pooled::from) {
        ring::straighten(points, &mut ring, STRAIGHT, |_| true);
        straight.push(&ring);
    }
    flat_faces(points, &straight)
}

/// The offset polygons come first. Outward, the border lies over them and faces the other way.
pub fn offset(outline: &Outline, distance: f64, keep: Keep) -> Result<Mesh, TooManyCorners> {
    let outward = distance > 0.0;
    let rings = if outward { &reversed(&outline.rings) } else { &outline.rings };
    let Strips { points, mut strips, rest, .. } = Strips::of(rings, |_| distance.abs(), outward)?;
    if outward {
        strips.flip_all();
    }
    let mut faces = if keep == Keep::Border { Faces::default() } else { rest };
    if keep != Keep::Inside {
        faces.extend(&strips);
    }
    Ok(outline.mesh(&points, faces))
}

/// The face without the polygon `hole`, which lies in it, runs counter-clockwise, and may touch its edges.
pub fn without(outline: &Outline, hole: &[DVec2]) -> Result<Mesh, TooManyCorners> {
    let mut rings = outline.rings.clone();
    rings.push(hole);
    reverse_ring(&mut rings[outline.rings.len()]);
    let sweep = Sweep::new(&rings, |_| Motion::at(0.0), 0.0).ok_or(TooManyCorners)?;
    Ok(outline.mesh(&sweep.nodes, simplified(&sweep.nodes, &sweep.front)))
}
