//! Cuts a mesh with a plane across one axis, and keeps one side.
//!
//! Vertices on the plane count as cut away, as if the plane lay a hair inside the kept side. Every
//! cut is then a general one: each ring leaves and re-enters the kept side equally often, and no
//! edge or face lies in the plane. Where an edge ends on the plane, its crossing is that vertex.
//!
//! Along the line where a face meets the plane, exits and entries alternate, so joining the nth
//! exit to the nth entry closes the pieces of the face. Those joins, reversed, are the edges of the
//! caps. What the hair leaves behind (repeated vertices, spikes, loops that touch) is removed by
//! splitting each loop where it returns to a vertex.

use glam::{BVec3, DVec3, I64Vec3};
use graftal_core::mesh::{Face, Faces, Mesh};
use graftal_core::pooled::Pooled;
use rustc_hash::FxHashMap;

use crate::rings::Rings;
use crate::{placed, ring};

/// Crossings in one cell of a grid this fine are one vertex, as where a hole touches its outline.
const WELD_GRID: f64 = 1e9;

/// Up to this many crossings are searched one by one, which is quicker than hashing them.
const FEW_CROSSINGS: usize = 24;

#[derive(Clone, Copy)]
pub struct Plane {
    pub axis: usize,
    pub level: f64,
    /// 1 keeps what lies above the level, −1 what lies below.
    pub keep: f64,
    /// Vertices this near are moved onto the plane.
    pub tolerance: f64,
}

impl Plane {
    /// Positive on the kept side, and zero within the tolerance.
    fn depth(&self, point: DVec3) -> f64 {
        let depth = (point[self.axis] - self.level) * self.keep;
        if depth.abs() <= self.tolerance { 0.0 } else { depth }
    }

    /// Without an index, which would send the point through memory.
    #[inline]
    fn project(&self, point: DVec3) -> DVec3 {
        let is_across = BVec3::new(self.axis == 0, self.axis == 1, self.axis == 2);
        DVec3::select(is_across, DVec3::splat(self.level), point)
    }

    fn inward(&self) -> DVec3 {
        DVec3::AXES[self.axis] * self.keep
    }
}

/// What is kept of the faces, or `None` if the plane takes nothing away. A closed mesh is capped.
pub fn cut(positions: &[DVec3], faces: &Faces, plane: Plane, is_closed: bool) -> Option<Mesh> {
    let depths: Pooled<f64> = positions.iter().map(|&point| plane.depth(point)).collect();
    if depths.iter().all(|&depth| depth > 0.0 || (is_closed && depth == 0.0)) {
        return None;
    }
    let mut cutter = Cutter::new(positions, plane, &depths);
    let mut kept = Faces::with_capacity(faces.len() + 1, faces.corners().len());
    // The caps take the place of the first face that goes, so a prism keeps its order of faces.
    let mut cap_slot = None;
    for face in faces {
        let kept_corners = face.corners.iter().filter(|&&vertex| cutter.keeps(vertex)).count();
        let normal = || ring::face_area_vector(positions, face);
        if kept_corners == face.corners.len() {
            kept.push(face);
        } else if kept_corners > 0 {
            cutter.clip(face, normal(), &mut kept);
        } else if !is_closed
            && face.corners.iter().all(|&vertex| depths[vertex as usize] == 0.0)
            && normal().dot(plane.inward()) < 0.0
        {
            // No cap will replace a face in the plane, so it goes with the side behind it.
            kept.push(face);
        } else {
            cap_slot.get_or_insert(kept.len());
        }
    }
    if is_closed {
        let count = kept.len();
        cutter.add_caps(&mut kept);
        if let Some(slot) = cap_slot.filter(|&slot| slot < count && count < kept.len()) {
            let order = (0..slot).chain(count..kept.len()).chain(slot..count);
            let mut reordered = Faces::with_capacity(kept.len(), kept.corners().len());
            reordered.extend(order.map(|index| kept.at(index)));
            kept = reordered;
        }
    }
    Some(placed::compact(&cutter.positions, kept))
}

/// The cells of the [`WELD_GRID`] in which crossings lie, numbered as they are met.
#[derive(Default)]
struct Crossings {
    few: Pooled<I64Vec3>,
    further: FxHashMap<I64Vec3, usize>,
}

impl Crossings {
    #[inline]
    fn number(&mut self, point: DVec3) -> usize {
        let cell = I64Vec3::from((point * WELD_GRID).to_array().map(rounded));
        if let Some(number) = self.few.iter().position(|&known| known == cell) {
            return number;
        }
        if self.few.len() < FEW_CROSSINGS {
            self.few.push(cell);
            return self.few.len() - 1;
        }
        let next = FEW_CROSSINGS + self.further.len();
        *self.further.entry(cell).or_insert(next)
    }
}

/// `number.round() as i64`, without the call into the C library that this takes on a plain x86-64.
#[inline]
pub(crate) fn rounded(number: f64) -> i64 {
    // The cast cuts towards zero. With exactly 0.5 added, the float just below 0.5 would round up to 1.
    (number + 0.5_f64.next_down().copysign(number)) as i64
}

struct Cutter<'a> {
    plane: Plane,
    depths: &'a [f64],
    /// The mesh's vertices, then the crossings.
    positions: Pooled<DVec3>,
    crossings: Crossings,
    cap_edges: Pooled<(u32, u32)>,
    /// These three serve for one face after another.
    chains: Rings,
    loops: Rings,
    ring: Pooled<u32>,
}

impl<'a> Cutter<'a> {
    fn new(vertices: &[DVec3], plane: Plane, depths: &'a [f64]) -> Self {
        let mut positions = Pooled::with_capacity(2 * vertices.len());
        positions.extend_from_slice(vertices);
        for (position, _) in positions.iter_mut().zip(depths).filter(|&(_, &depth)| depth == 0.0) {
            *position = plane.project(*position);
        }
        Self {
            plane,
            depths,
            positions,
            crossings: Crossings::default(),
            cap_edges: Pooled::with_capacity(vertices.len()),
            chains: Rings::with_capacity(vertices.len()),
            loops: Rings::with_capacity(vertices.len()),
            ring: Pooled::with_capacity(vertices.len()),
        }
    }

    fn keeps(&self, vertex: u32) -> bool {
        self.depths[vertex as usize] > 0.0
    }

    fn crossing(&mut self, kept: u32, lost: u32) -> u32 {
        let inside = self.depths[kept as usize];
        let outside = self.depths[lost as usize];
        let from = self.positions[kept as usize];
        let to = self.positions[lost as usize];
        let point = self.plane.project(from + (to - from) * (inside / (inside - outside)));
        let vertex = self.depths.len() + self.crossings.number(point);
        if vertex == self.positions.len() {
            self.positions.push(if outside == 0.0 { to } else { point });
        }
        vertex as u32
    }

    /// Adds the stretches of a ring that are kept to the chains, each from its entry to its exit.
    /// The walk starts at the corner `lost`, so that it does not start within a chain.
    fn add_chains(&mut self, ring: &[u32], lost: usize) {
        let mut from = ring[lost];
        for &to in ring[lost + 1..].iter().chain(&ring[..=lost]) {
            match (self.keeps(from), self.keeps(to)) {
                (false, true) => {
                    let entry = self.crossing(to, from);
                    self.chains.push_item(entry);
                    self.chains.push_item(to);
                }
                (true, true) => self.chains.push_item(to),
                (true, false) => {
                    let exit = self.crossing(from, to);
                    self.chains.push_item(exit);
                    self.chains.close();
                }
                (false, false) => {}
            }
            from = to;
        }
    }

    /// For each chain, the one that follows it along the cut.
    fn successors(&self, normal: DVec3) -> Pooled<u32> {
        let along = self.plane.inward().cross(normal);
        let sorted_by = |end: fn(&[u32]) -> u32| {
            let place =
                |chain: u32| self.positions[end(&self.chains[chain as usize]) as usize].dot(along);
            let mut order: Pooled<u32> = (0..self.chains.len() as u32).collect();
            order.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
            order
        };
        let exits = sorted_by(|chain| chain[chain.len() - 1]);
        let entries = sorted_by(|chain| chain[0]);
        let mut successors = Pooled::filled(0, self.chains.len());
        for (&exit, &entry) in exits.iter().zip(&entries) {
            successors[exit as usize] = entry;
        }
        successors
    }

    /// Closes the chains into loops, and notes each join as an edge of a cap.
    fn join_chains(&mut self, normal: DVec3) {
        const USED: u32 = u32::MAX;
        // A convex face has one chain, which follows itself.
        if self.chains.len() == 1 {
            let chain = &self.chains[0];
            self.cap_edges.push((chain[0], chain[chain.len() - 1]));
            return ring::split_at_repeats(chain, &mut self.loops);
        }
        let mut successors = self.successors(normal);
        for (chain, &next) in self.chains.iter().zip(&successors) {
            self.cap_edges.push((self.chains[next as usize][0], chain[chain.len() - 1]));
        }
        for mut chain in 0..self.chains.len() {
            self.ring.clear();
            while successors[chain] != USED {
                self.ring.extend_from_slice(&self.chains[chain]);
                chain = std::mem::replace(&mut successors[chain], USED) as usize;
            }
            ring::split_at_repeats(&self.ring, &mut self.loops);
        }
    }

    /// Adds the kept pieces of a face that the plane passes through.
    fn clip(&mut self, face: Face, normal: DVec3, faces: &mut Faces) {
        self.chains.clear();
        self.loops.clear();
        for ring in face.rings() {
            match ring.iter().position(|&vertex| !self.keeps(vertex)) {
                Some(lost) => self.add_chains(ring, lost),
                None => self.loops.push(ring),
            }
        }
        self.join_chains(normal);
        let first_edge = ring::first_direction(&self.positions, face.outer()).unwrap_or(DVec3::X);
        self.add_loops(normal, first_edge, face, faces);
    }

    /// Makes faces of the loops, each starting with the edge that best follows `first_edge`.
    fn add_loops(&self, normal: DVec3, first_edge: DVec3, like: Face, faces: &mut Faces) {
        let first = faces.len();
        ring::assemble(&self.positions, &self.loops, normal, like, faces);
        for index in first..faces.len() {
            faces.change_outer(index, |outer| {
                ring::start_along(&self.positions, outer, first_edge, normal)
            });
        }
    }

    /// Grows with the angle by which a path through three vertices turns left. Going back is least.
    fn left_turn(&self, path: [u32; 3], normal: DVec3) -> f64 {
        let [a, b, c] = path.map(|vertex| self.positions[vertex as usize]);
        let before = (b - a).normalize_or_zero();
        let after = (c - b).normalize_or_zero();
        match path[0] == path[2] {
            true => f64::NEG_INFINITY,
            false => (1.0 - before.dot(after)).copysign(before.cross(after).dot(normal)),
        }
    }

    /// Walks the joins of all faces into loops, which close the mesh again.
    fn add_caps(&mut self, faces: &mut Faces) {
        let normal = -self.plane.inward();
        let mut edges = std::mem::take(&mut self.cap_edges);
        edges.retain(|(from, to)| from != to);
        edges.sort_unstable();
        let mut walked = Pooled::filled(false, edges.len());
        self.loops.clear();
        for first in 0..edges.len() {
            if walked[first] {
                continue;
            }
            self.ring.clear();
            let mut next = Some(first);
            while let Some(edge) = next.filter(|&edge| !walked[edge]) {
                let (from, to) = edges[edge];
                walked[edge] = true;
                self.ring.push(from);
                // Where caps touch, the sharpest left turn stays with the same cap.
                let turn = |edge: usize| self.left_turn([from, to, edges[edge].1], normal);
                next = (edges.partition_point(|&(start, _)| start < to)..edges.len())
                    .take_while(|&edge| edges[edge].0 == to)
                    .filter(|&edge| edge == first || !walked[edge])
                    .max_by(|&a, &b| turn(a).total_cmp(&turn(b)));
            }
            ring::split_at_repeats(&self.ring, &mut self.loops);
        }
        // Caps start as the faces of a box do: upright ones with their bottom edge.
        let first_edge = if self.plane.axis == 1 { DVec3::X } else { DVec3::Y.cross(normal) };
        self.add_loops(normal, first_edge, Face::default(), faces);
    }
}
