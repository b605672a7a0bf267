//! Solids that rise over faces: roofs, tapers and envelopes. Each keeps the face, turned over, as its bottom.

use glam::{DVec2, DVec3};
use graftal_core::arith::Float;
use graftal_core::graph::Roof;
use graftal_core::mesh::{Face, Faces, Mesh};
use graftal_core::pooled::Pooled;

use crate::ring;
use crate::rings::Rings;
use crate::skeleton::{Motion, Sweep};
use crate::solid::{Outline, TooManyCorners};

#[derive(Clone, Copy, Debug)]
pub enum Pitch {
    Degrees(f64),
    Height(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct RoofPlan {
    pub roof: Roof,
    pub pitch: Pitch,
    /// At the eaves, along the slope; and at the gables.
    pub overhang: [f64; 2],
    /// The edge that a shed rises from, or that a gable roof's ridge follows.
    pub edge: Option<usize>,
}

/// Of an angle that is kept short of vertical.
fn tangent(degrees: f64) -> f64 {
    Float::from(degrees.clamp(-89.9, 89.9) as f32).tan().get().into()
}

impl Pitch {
    /// The rise for each metre inward, for a roof that reaches `depth` inward.
    fn slope(self, depth: f64) -> f64 {
        match self {
            Self::Degrees(degrees) => tangent(degrees),
            Self::Height(height) => height / depth.max(1e-12),
        }
    }
}

/// The first face of every solid here.
fn bottom(outline: &Outline) -> Faces {
    let mut faces = outline.face();
    faces.flip(0);
    faces
}

/// The bottom, the faces of a sweep, and its flat top if there is one. `sloped_nodes` is added to the
/// numbers of the nodes in all but the bottom and the walls.
fn swept_faces(outline: &Outline, sweep: &Sweep, sloped_nodes: u32) -> Faces {
    let corners = outline.rings.items().len();
    let mut faces = Faces::with_capacity(corners + 2, 7 * corners);
    faces.extend(&bottom(outline));
    let mut add = |loops: &Rings, normal: DVec3, first_node: u32| {
        let first_corner = faces.corners().len();
        ring::assemble_all(&sweep.nodes, loops, normal, &mut faces);
        faces.corners_mut()[first_corner..].iter_mut().for_each(|node| *node += first_node);
    };
    for (skeleton_face, loops) in sweep.faces() {
        add(
            &loops,
            skeleton_face.normal(),
            if skeleton_face.speed == 0.0 { 0 } else { sloped_nodes },
        );
    }
    add(&sweep.front, DVec3::Z, sloped_nodes);
    faces
}

/// Which edges carry gables: those at the ends of a hip roof's ridges, or those across `ridge`.
fn gables(outline: &Outline, ridge: Option<usize>) -> Result<Vec<bool>, TooManyCorners> {
    let directions: Vec<DVec2> = outline.edges().map(|(a, b)| (b - a).normalize()).collect();
    if let Some(ridge) = ridge {
        return Ok(directions
            .iter()
            .map(|direction| direction.dot(directions[ridge % directions.len()]).abs() < 0.5)
            .collect());
    }
    let hip =
        Sweep::new(&outline.rings, |_| Motion::at(1.0), f64::INFINITY).ok_or(TooManyCorners)?;
    let mut gables = vec![false; directions.len()];
    let count = outline.rings[0].len();
    // Starting at the second edge puts a square's ridge along its first.
    for edge in (1..=count).map(|edge| edge % count) {
        let before = (edge + count - 1) % count;
        let after = (edge + 1) % count;
        let loops = hip.loops(edge);
        let is_triangle = loops.len() == 1 && loops[0].len() == 3;
        // A triangle between two edges that run against each other is the hip at the end of a ridge.
        gables[edge] = is_triangle
            && directions[before].dot(directions[after]) < -0.5
            && !gables[before]
            && !gables[after];
    }
    Ok(gables)
}

fn hip_or_gable(outline: &Outline, plan: RoofPlan) -> Result<Mesh, TooManyCorners> {
    let gables = if plan.roof == Roof::Gable {
        gables(outline, plan.edge)?
    } else {
        vec![false; outline.edges().count()]
    };
    let sweep =
        Sweep::new(&outline.rings, |edge| Motion::at(f64::from(!gables[edge])), f64::INFINITY)
            .ok_or(TooManyCorners)?;
    let slope = plan.pitch.slope(sweep.nodes.iter().map(|node| node.z).fold(0.0, f64::max));
    let mut points = sweep.nodes.clone();
    let mut sloped_nodes = 0;
    if plan.overhang != [0.0; 2] {
        // The sloped faces get a second set of nodes, moved outward. The bottom and the gables stay.
        let reach = [plan.overhang[0] / (1.0 + slope * slope).sqrt(), plan.overhang[1]];
        sloped_nodes = points.len() as u32;
        points.extend_from_slice(&overhanging(outline, &sweep, &gables, reach));
    }
    // The edges moved at speed 1, so a node's time is its distance from the eaves.
    points.iter_mut().for_each(|point| point.z *= slope);
    Ok(closed(outline, &points, swept_faces(outline, &sweep, sloped_nodes), slope))
}

/// Where each node of the sloped faces goes when those reach past the eaves and the gables.
fn overhanging(
    outline: &Outline,
    sweep: &Sweep,
    gables: &[bool],
    [eaves, verge]: [f64; 2],
) -> Pooled<DVec3> {
    let mut nodes = sweep.nodes.clone();
    // The nodes along the top of a gable move straight out from its wall.
    for (index, wall) in sweep.skeleton_faces.iter().enumerate() {
        if wall.speed == 0.0 && wall.edge.is_some() {
            let loops = sweep.loops(index);
            let above = loops.items().iter().filter(|&&node| node as usize >= gables.len());
            above.for_each(|&node| nodes[node as usize] -= (wall.inward * verge).extend(0.0));
        }
    }
    // A corner moves to where its two edges meet once each has moved out, and down the slope. Edges that
    // are nearly parallel would meet far away, so there it takes the mean of their moves.
    for (before, corner) in ring::face_edges(outline.face().at(0)) {
        let [(a, past_a), (b, past_b)] = [before, corner].map(|edge| {
            (
                sweep.skeleton_faces[edge as usize].inward,
                if gables[edge as usize] { verge } else { eaves },
            )
        });
        let sin = a.perp_dot(b);
        let shift = if sin.abs() < 0.1 {
            (a * past_a + b * past_b) / 2.0
        } else {
            (a.perp() * past_b - b.perp() * past_a) / sin
        };
        nodes[corner as usize] -= shift
            .extend(if gables[before as usize] && gables[corner as usize] { 0.0 } else { eaves });
    }
    nodes
}

/// Turned inside out again if it hangs below its bottom.
fn closed(outline: &Outline, points: &[DVec3], mut faces: Faces, rise: f64) -> Mesh {
    if rise < 0.0 {
        faces.flip_all();
    }
    outline.mesh(points, faces)
}

/// Holes are left out, since their edges cannot reach the apex.
pub fn pyramid(outline: &Outline, apex: DVec3) -> Mesh {
    let outer = &outline.rings[0];
    let count = outer.len() as u32;
    let points: Pooled<DVec3> = outer.iter().map(|point| point.extend(0.0)).chain([apex]).collect();
    let mut faces = bottom(&outline.with_rings([outer].into_iter().collect()));
    (0..count).for_each(|corner| faces.push(Face::new(&[corner, (corner + 1) % count, count])));
    closed(outline, &points, faces, apex.z)
}

/// Over the centre of gravity.
pub fn taper(outline: &Outline, height: f64) -> Mesh {
    let moments = ring::edges(&outline.rings[0])
        .map(|(a, b)| ((a + b) / 3.0).extend(1.0) * a.perp_dot(b))
        .sum::<DVec3>();
    pyramid(outline, (moments.truncate() / moments.z).extend(height))
}

fn shed(outline: &Outline, plan: RoofPlan) -> Mesh {
    let edges: Vec<(DVec2, DVec2)> = outline.edges().collect();
    let (a, b) = edges[plan.edge.unwrap_or(0) % edges.len()];
    let depths: Vec<f64> =
        edges.iter().map(|(point, _)| (b - a).normalize().perp_dot(*point - a)).collect();
    // On a concave face, other corners may lie behind the edge.
    let least = depths.iter().copied().fold(0.0, f64::min);
    let most = depths.iter().copied().fold(0.0, f64::max);
    let slope = plan.pitch.slope(most - least);
    let count = edges.len() as u32;
    let tops =
        edges.iter().zip(&depths).map(|((point, _), depth)| point.extend((depth - least) * slope));
    let points: Vec<DVec3> = edges.iter().map(|(point, _)| point.extend(0.0)).chain(tops).collect();
    // The corners that do not rise have no vertex over them, so the walls there lose a side.
    let top = |corner: u32| {
        if depths[corner as usize] - least <= 1e-6 * (most - least) {
            corner
        } else {
            corner + count
        }
    };
    let base = outline.face();
    let mut faces = bottom(outline);
    faces.extend(&base);
    faces.corners_mut()[count as usize..].iter_mut().for_each(|corner| *corner = top(*corner));
    faces.change_outer(1, |outer| outer.rotate_left(plan.edge.unwrap_or(0) % outer.len()));
    for (a, b) in ring::face_edges(base.at(0)) {
        let mut wall = Pooled::from([a, b, top(b), top(a)]);
        wall.dedup();
        let corners = wall.len() - usize::from(top(a) == a);
        faces.extend((corners >= 3).then(|| Face::new(&wall[..corners])));
    }
    closed(outline, &points, faces, slope)
}

pub fn roof(outline: &Outline, plan: RoofPlan) -> Result<Mesh, TooManyCorners> {
    match plan.roof {
        Roof::Hip | Roof::Gable => hip_or_gable(outline, plan),
        Roof::Shed => Ok(shed(outline, plan)),
        Roof::Pyramid => {
            let outer = &outline.rings[0];
            let middle = outer.iter().sum::<DVec2>() / outer.len() as f64;
            let depth = (outer[1] - outer[0]).normalize().perp_dot(middle - outer[0]).abs();
            Ok(pyramid(outline, middle.extend(plan.pitch.slope(depth) * depth.max(1e-12))))
        }
    }
}

/// An edge of an envelope rises straight to its base height, and then leans inward at its angle.
pub fn leaning(base: f64, degrees: f64) -> Motion {
    if degrees >= 90.0 {
        return Motion::at(0.0);
    }
    Motion { delay: base, speed: 1.0 / tangent(degrees.max(0.1)) }
}

/// What the edges sweep, up to `height`.
pub fn envelope(
    outline: &Outline,
    height: f64,
    motion: impl Fn(usize) -> Motion,
) -> Result<Mesh, TooManyCorners> {
    let sweep = Sweep::new(&outline.rings, motion, height.max(0.0)).ok_or(TooManyCorners)?;
    Ok(closed(outline, &sweep.nodes, swept_faces(outline, &sweep, 0), 1.0))
}
