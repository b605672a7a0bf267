//! The weighted straight skeleton of a polygon with holes. Roofs, offsets, setbacks and envelopes are all
//! one sweep: each edge moves to its left at its own speed, and time is height.
//!
//! Footprints are full of parallel edges and of events that fall together, which an event queue must sort
//! into cases. This sweep has no cases. It moves the front to the next event, and mends it there by what it
//! sees: corners that meet become one node, a corner on an edge divides that edge, edges that lie on each
//! other cancel, and what is left is joined up again. Every piece of a face's border is added together with
//! its opposite, so the faces close up whatever rounding does.
//!
//! A step looks at each pair of a reflex corner and an edge, so a sweep is cubic in the corners.

mod events;
mod mend;

use std::cell::Cell;

use glam::{DVec2, DVec3};
use graftal_core::pooled::Pooled;

use crate::chain::chain;
use crate::ring;
use crate::rings::Rings;
use events::Reflex;
use mend::Scratch;

/// Beyond this a sweep would take many seconds.
pub const MAX_CORNERS: usize = 2000;

/// Nearer than this share of the polygon's size, things meet. A gap of just that width can be taken for
/// open at one end and closed at the other. A corner then leaves the polygon, and the next share is tried.
const TOUCHING: [f64; 4] = [1e-7, 1e-10, 3e-6, 4e-9];

/// How an edge moves: not at all until `delay`, and then at `speed`.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    pub delay: f64,
    pub speed: f64,
}

impl Motion {
    pub fn at(speed: f64) -> Self {
        Self { delay: 0.0, speed }
    }
}

/// What one edge sweeps at one speed.
#[derive(Clone, Copy, Debug)]
pub struct SkeletonFace {
    /// The input edge, counted over all rings. A step between two nearly parallel edges of different
    /// speeds has none.
    pub edge: Option<usize>,
    pub inward: DVec2,
    pub speed: f64,
    /// When the edge changes its speed, which starts a new face, and that speed.
    change: Option<(f64, f64)>,
}

/// A piece of a skeleton face's border, between two nodes.
#[derive(Clone, Copy)]
struct Border {
    skeleton_face: u32,
    edge: (u32, u32),
}

graftal_core::poolable!(SkeletonFace, Border, Corner);

/// A corner of the front. The edge of `skeleton_face` starts at it.
#[derive(Clone, Copy, Debug)]
struct Corner {
    position: DVec2,
    velocity: DVec2,
    /// Where its straight path began.
    node: u32,
    skeleton_face: usize,
    before: usize,
    next: usize,
}

pub struct Sweep {
    /// x, y and time. The input's corners come first, in order.
    pub nodes: Pooled<DVec3>,
    pub skeleton_faces: Pooled<SkeletonFace>,
    /// What is left of the polygon at the end, as loops of nodes.
    pub front: Rings,
    /// The pieces of all borders, as they are found.
    borders: Pooled<Border>,
    /// The same once the sweep has stopped, a list for each skeleton face.
    borders_by_face: Rings<(u32, u32)>,
    corners: Pooled<Corner>,
    time: f64,
    tolerance: f64,
}

impl SkeletonFace {
    fn direction(&self) -> DVec2 {
        -self.inward.perp()
    }

    /// Upward and outward.
    pub fn normal(&self) -> DVec3 {
        (-self.inward).extend(self.speed).normalize()
    }
}

impl Sweep {
    /// The inside is to the left of each ring's edges, which have a length. It runs until `end`, or until
    /// nothing is left. `None` if there are more than [`MAX_CORNERS`], or if no tolerance gives a sound result.
    pub fn new(rings: &Rings<DVec2>, motion: impl Fn(usize) -> Motion, end: f64) -> Option<Self> {
        let points = || rings.items().iter().copied();
        let low = points().fold(DVec2::MAX, DVec2::min);
        let high = points().fold(DVec2::MIN, DVec2::max);
        let size = (high - low).max_element();
        // Only a front that moves inward has bounds that it must keep to.
        let is_bounded =
            rings.iter().flat_map(ring::edges).map(|(a, b)| a.perp_dot(b)).sum::<f64>() > 0.0;
        let is_inside = |node: &DVec3| {
            node.truncate().clamp(low, high).distance(node.truncate()) <= 1e-4 * size
        };
        let mut sweeps =
            TOUCHING.into_iter().map_while(|share| Self::run(rings, &motion, end, size * share));
        sweeps.find(|sweep| !is_bounded || sweep.nodes.iter().all(is_inside))
    }

    /// The border of a skeleton face as loops of nodes, counter-clockwise from above. The first starts
    /// with the input edge.
    pub fn loops(&self, skeleton_face: usize) -> Rings {
        chain(&self.borders_by_face[skeleton_face])
    }

    /// Each skeleton face with its [`loops`](Self::loops).
    pub fn faces(&self) -> impl Iterator<Item = (&SkeletonFace, Rings)> {
        self.skeleton_faces.iter().enumerate().map(|(index, face)| (face, self.loops(index)))
    }

    fn run(
        rings: &Rings<DVec2>,
        motion: impl Fn(usize) -> Motion,
        end: f64,
        tolerance: f64,
    ) -> Option<Self> {
        let count = Some(rings.items().len()).filter(|&count| count <= MAX_CORNERS)?;
        let mut nodes = Pooled::with_capacity(2 * count);
        nodes.extend(rings.items().iter().map(|point| point.extend(0.0)));
        let mut sweep = Self {
            nodes,
            skeleton_faces: Pooled::with_capacity(count),
            front: Rings::default(),
            borders: Pooled::with_capacity(6 * count),
            borders_by_face: Rings::default(),
            corners: Pooled::with_capacity(count),
            time: 0.0,
            tolerance,
        };
        for ring in rings.iter() {
            let first = sweep.corners.len();
            for (index, (a, b)) in ring::edges(ring).enumerate() {
                let edge = first + index;
                let next = first + (index + 1) % ring.len();
                let Motion { delay, speed } = motion(edge);
                let change = (delay > 0.0).then_some((delay, speed));
                let speed = if change.is_some() { 0.0 } else { speed };
                let inward = (b - a).normalize_or(DVec2::X).perp();
                sweep.add_border(edge, edge as u32, next as u32);
                sweep.skeleton_faces.push(SkeletonFace { edge: Some(edge), inward, speed, change });
                let before = first + (index + ring.len() - 1) % ring.len();
                sweep.corners.push(Corner {
                    position: a,
                    velocity: DVec2::ZERO,
                    node: edge as u32,
                    skeleton_face: edge,
                    before,
                    next,
                });
            }
        }
        thread_local!(static SCRATCH: Cell<Option<Box<(Scratch, Reflex)>>> = const { Cell::new(None) });
        let mut buffers = SCRATCH.take().unwrap_or_default();
        let (scratch, reflex) = &mut *buffers;
        // Each step moves the front to its next event and mends it. A corner takes part in few events, so
        // the bound on the steps is met only if rounding keeps the front from moving on.
        sweep.mend(true, scratch);
        for _ in 0..20 * count + 100 {
            if sweep.corners.is_empty() || sweep.time >= end {
                break;
            }
            let (elapsed, next) = sweep.next_event(end, reflex);
            if !next.is_finite() {
                break;
            }
            sweep.time = next;
            sweep
                .corners
                .iter_mut()
                .for_each(|corner| corner.position += corner.velocity * elapsed);
            sweep.mend(false, scratch);
        }
        SCRATCH.set(Some(buffers));
        sweep.stop();
        Some(sweep)
    }

    /// A node for the corner's present place.
    fn node_for(&mut self, corner: Corner) -> u32 {
        let here = corner.position.extend(self.time);
        if self.nodes[corner.node as usize].distance(here) <= self.tolerance {
            return corner.node;
        }
        self.nodes.push(here);
        self.nodes.len() as u32 - 1
    }

    fn add_border(&mut self, skeleton_face: usize, from: u32, to: u32) {
        if from != to {
            self.borders.push(Border { skeleton_face: skeleton_face as u32, edge: (from, to) });
        }
    }

    /// Ends a corner's path at `node`.
    fn end_path(&mut self, corner: Corner, node: u32) {
        self.add_border(corner.before, corner.node, node);
        self.add_border(corner.skeleton_face, node, corner.node);
    }

    /// Ends the path of every corner, and closes each skeleton face with its edge of the front.
    fn stop(&mut self) {
        let corners = std::mem::take(&mut self.corners);
        let nodes: Pooled<u32> = corners.iter().map(|&corner| self.node_for(corner)).collect();
        let mut edges = Pooled::with_capacity(corners.len());
        for (&corner, &node) in corners.iter().zip(&nodes) {
            self.end_path(corner, node);
            self.add_border(corner.skeleton_face, nodes[corner.next], node);
            edges.extend((node != nodes[corner.next]).then_some((node, nodes[corner.next])));
        }
        self.front = chain(&edges);
        let borders = self.borders.iter().map(|border| (border.skeleton_face, border.edge));
        self.borders_by_face = Rings::grouped(self.skeleton_faces.len(), borders);
    }
}
