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

use glam::{DVec3, I64Vec3};
use graftal_core::mesh::{Face, Mesh};
use rustc_hash::FxHashMap;

use crate::{placed, ring};

/// Crossings in one cell of a grid this fine are one vertex, as where a hole touches its outline.
const WELD_GRID: f64 = 1e9;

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

    fn inward(&self) -> DVec3 {
        DVec3::AXES[self.axis] * self.keep
    }
}

/// What is kept of the mesh, or `None` if the plane takes nothing away. A closed mesh is capped.
pub fn cut(mesh: &Mesh, plane: Plane, is_closed: bool) -> Option<Mesh> {
    let depths: Vec<f64> = mesh.positions.iter().map(|&point| plane.depth(point)).collect();
    if depths.iter().all(|&depth| depth > 0.0 || (is_closed && depth == 0.0)) {
        return None;
    }
    let mut cutter = Cutter::new(mesh, plane, &depths);
    let mut faces = Vec::with_capacity(mesh.faces.len());
    // The caps take the place of the first face that goes, so a prism keeps its order of faces.
    let mut cap_slot = None;
    for face in &mesh.faces {
        let depths = || face.rings().flatten().map(|&vertex| depths[vertex as usize]);
        let normal = || ring::face_area_vector(&mesh.positions, face);
        if depths().all(|depth| depth > 0.0) {
            faces.push(face.clone());
        } else if depths().any(|depth| depth > 0.0) {
            cutter.clip(face, normal(), &mut faces);
        } else if !is_closed
            && depths().all(|depth| depth == 0.0)
            && normal().dot(plane.inward()) < 0.0
        {
            // No cap will replace a face in the plane, so it goes with the side behind it.
            faces.push(face.clone());
        } else {
            cap_slot.get_or_insert(faces.len());
        }
    }
    if is_closed {
        let slot = cap_slot.unwrap_or(faces.len());
        faces.splice(slot..slot, cutter.caps());
    }
    Some(placed::compact(&cutter.positions, faces))
}

struct Cutter<'a> {
    plane: Plane,
    depths: &'a [f64],
    /// The mesh's vertices, then the crossings.
    positions: Vec<DVec3>,
    /// By their cell in the [`WELD_GRID`].
    crossings: FxHashMap<I64Vec3, u32>,
    cap_edges: Vec<(u32, u32)>,
}

impl<'a> Cutter<'a> {
    fn new(mesh: &Mesh, plane: Plane, depths: &'a [f64]) -> Self {
        let mut positions = mesh.positions.clone();
        for (position, _) in positions.iter_mut().zip(depths).filter(|&(_, &depth)| depth == 0.0) {
            position[plane.axis] = plane.level;
        }
        Self { plane, depths, positions, crossings: FxHashMap::default(), cap_edges: Vec::new() }
    }

    fn keeps(&self, vertex: u32) -> bool {
        self.depths[vertex as usize] > 0.0
    }

    fn crossing(&mut self, kept: u32, lost: u32) -> u32 {
        let inside = self.depths[kept as usize];
        let outside = self.depths[lost as usize];
        let from = self.positions[kept as usize];
        let to = self.positions[lost as usize];
        let mut point = from + (to - from) * (inside / (inside - outside));
        point[self.plane.axis] = self.plane.level;
        *self.crossings.entry((point * WELD_GRID).round().as_i64vec3()).or_insert_with(|| {
            self.positions.push(if outside == 0.0 { to } else { point });
            self.positions.len() as u32 - 1
        })
    }

    /// Adds the stretches of a ring that are kept, each from its entry to its exit.
    fn kept_chains(&mut self, ring: &[u32], lost: usize, chains: &mut Vec<Vec<u32>>) {
        let mut chain = Vec::new();
        for (a, b) in ring::edges(ring).cycle().skip(lost).take(ring.len()) {
            match (self.keeps(a), self.keeps(b)) {
                (false, true) => chain.extend([self.crossing(b, a), b]),
                (true, true) => chain.push(b),
                (true, false) => {
                    chain.push(self.crossing(a, b));
                    chains.push(std::mem::take(&mut chain));
                }
                (false, false) => {}
            }
        }
    }

    /// For each chain, the one that follows it along the cut.
    fn successors(&self, chains: &[Vec<u32>], normal: DVec3) -> Vec<usize> {
        if chains.len() == 1 {
            return vec![0];
        }
        let along = self.plane.inward().cross(normal);
        let sorted_by = |end: fn(&[u32]) -> u32| {
            let place = |chain: usize| self.positions[end(&chains[chain]) as usize].dot(along);
            let mut order: Vec<usize> = (0..chains.len()).collect();
            order.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
            order
        };
        let exits = sorted_by(|chain| chain[chain.len() - 1]);
        let entries = sorted_by(|chain| chain[0]);
        let mut successors = vec![0; chains.len()];
        for (exit, entry) in exits.into_iter().zip(entries) {
            successors[exit] = entry;
        }
        successors
    }

    fn clip(&mut self, face: &Face, normal: DVec3, faces: &mut Vec<Face>) {
        let mut loops = Vec::new();
        let mut chains = Vec::new();
        for ring in face.rings() {
            match ring.iter().position(|&vertex| !self.keeps(vertex)) {
                Some(lost) => self.kept_chains(ring, lost, &mut chains),
                None => loops.push(ring.to_vec()),
            }
        }
        let successors = self.successors(&chains, normal);
        for (chain, &next) in chains.iter().zip(&successors) {
            self.cap_edges.push((chains[next][0], chain[chain.len() - 1]));
        }
        for first in 0..chains.len() {
            let mut ring = std::mem::take(&mut chains[first]);
            let mut chain = successors[first];
            while !chains[chain].is_empty() {
                ring.append(&mut chains[chain]);
                chain = successors[chain];
            }
            ring::split_at_repeats(ring, &mut loops);
        }
        let first_edge = ring::first_direction(&self.positions, &face.outer).unwrap_or(DVec3::X);
        for mut piece in ring::assemble(&self.positions, loops, normal) {
            ring::start_along(&self.positions, &mut piece.outer, first_edge, normal);
            faces.push(Face { smooth: face.smooth, surface: face.surface.clone(), ..piece });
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

    fn caps(&mut self) -> Vec<Face> {
        let normal = -self.plane.inward();
        let mut edges = std::mem::take(&mut self.cap_edges);
        edges.retain(|(from, to)| from != to);
        edges.sort_unstable();
        let mut walked = vec![false; edges.len()];
        let mut loops = Vec::new();
        for first in 0..edges.len() {
            let mut ring = Vec::new();
            let mut next = Some(first);
            while let Some(edge) = next.filter(|&edge| !walked[edge]) {
                let (from, to) = edges[edge];
                walked[edge] = true;
                ring.push(from);
                // Where caps touch, the sharpest left turn stays with the same cap.
                let turn = |edge: usize| self.left_turn([from, to, edges[edge].1], normal);
                next = (edges.partition_point(|&(start, _)| start < to)..edges.len())
                    .take_while(|&edge| edges[edge].0 == to)
                    .filter(|&edge| edge == first || !walked[edge])
                    .max_by(|&a, &b| turn(a).total_cmp(&turn(b)));
            }
            ring::split_at_repeats(ring, &mut loops);
        }
        // Caps start as the faces of a box do: upright ones with their bottom edge.
        let first_edge = if self.plane.axis == 1 { DVec3::X } else { DVec3::Y.cross(normal) };
        let mut caps = ring::assemble(&self.positions, loops, normal);
        for cap in &mut caps {
            ring::start_along(&self.positions, &mut cap.outer, first_edge, normal);
        }
        caps
    }
}
