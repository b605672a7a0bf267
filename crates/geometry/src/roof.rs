//! Solids that rise over faces: roofs, tapers and envelopes. Each keeps the face, turned over, as its bottom.

use glam::{DVec2, DVec3};
use graftal_core::arith::Float;
use graftal_core::graph::Roof;
use graftal_core::mesh::{Face, Mesh};

use crate::ring;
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

fn bottom(outline: &Outline) -> Face {
    let mut face = outline.face();
    face.flip();
    face
}

/// The faces of a sweep, each with whether it is a wall, and the flat top if there is one.
fn skeleton_faces(sweep: &Sweep) -> Vec<(Face, bool)> {
    let sides = sweep.skeleton_faces.iter().flat_map(|skeleton_face| {
        ring::assemble_all(&sweep.nodes, skeleton_face.loops(), skeleton_face.normal())
            .into_iter()
            .map(|face| (face, skeleton_face.speed == 0.0))
    });
    sides
        .chain(
            ring::assemble_all(&sweep.nodes, sweep.front.clone(), DVec3::Z)
                .into_iter()
                .map(|face| (face, false)),
        )
        .collect()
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
        let is_triangle =
            matches!(&hip.skeleton_faces[edge].loops()[..], [ring] if ring.len() == 3);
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
    let mut faces = skeleton_faces(&sweep);
    let mut points = sweep.nodes.clone();
    if plan.overhang != [0.0; 2] {
        let reach = [plan.overhang[0] / (1.0 + slope * slope).sqrt(), plan.overhang[1]];
        points.extend(overhanging(outline, &sweep, &gables, reach));
        let sloped = faces.iter_mut().filter(|(_, is_wall)| !is_wall);
        sloped
            .flat_map(|(face, _)| face.outer.iter_mut().chain(face.holes.iter_mut().flatten()))
            .for_each(|node| *node += sweep.nodes.len() as u32);
    }
    points.iter_mut().for_each(|point| point.z *= slope);
    Ok(closed(outline, &points, faces.into_iter().map(|(face, _)| face), slope))
}

/// Where each node of the sloped faces goes when those reach past the eaves and the gables.
fn overhanging(
    outline: &Outline,
    sweep: &Sweep,
    gables: &[bool],
    [eaves, verge]: [f64; 2],
) -> Vec<DVec3> {
    let mut nodes = sweep.nodes.clone();
    for wall in sweep
        .skeleton_faces
        .iter()
        .filter(|skeleton_face| skeleton_face.speed == 0.0 && skeleton_face.edge.is_some())
    {
        let above =
            wall.loops().into_iter().flatten().filter(|&node| node as usize >= gables.len());
        above.for_each(|node| nodes[node as usize] -= (wall.inward * verge).extend(0.0));
    }
    for (before, corner) in outline.face().rings().flat_map(ring::edges) {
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

/// With the bottom, and turned inside out again if it hangs below that.
fn closed(
    outline: &Outline,
    points: &[DVec3],
    faces: impl Iterator<Item = Face>,
    rise: f64,
) -> Mesh {
    let mut faces: Vec<Face> = [bottom(outline)].into_iter().chain(faces).collect();
    if rise < 0.0 {
        faces.iter_mut().for_each(Face::flip);
    }
    outline.mesh(points, faces)
}

/// Holes are left out, since their edges cannot reach the apex.
pub fn pyramid(outline: &Outline, apex: DVec3) -> Mesh {
    let outer = &outline.rings[0];
    let points: Vec<DVec3> = outer.iter().map(|point| point.extend(0.0)).chain([apex]).collect();
    let base: Vec<u32> = (0..outer.len() as u32).collect();
    let sides: Vec<Face> =
        ring::edges(&base).map(|(a, b)| Face::new([a, b, outer.len() as u32])).collect();
    closed(&outline.with_rings(vec![outer.clone()]), &points, sides.into_iter(), apex.z)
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
    let top = |corner: u32| {
        if depths[corner as usize] - least <= 1e-6 * (most - least) {
            corner
        } else {
            corner + count
        }
    };
    let base = outline.face();
    let raise = |ring: &Vec<u32>| ring.iter().copied().map(top).collect::<Vec<u32>>();
    let mut roof =
        Face { holes: base.holes.iter().map(raise).collect(), ..Face::new(raise(&base.outer)) };
    let first = plan.edge.unwrap_or(0) % roof.outer.len();
    roof.outer.rotate_left(first);
    let walls = base.rings().flat_map(ring::edges).map(|(a, b)| {
        let mut wall = vec![a, b, top(b), top(a)];
        wall.dedup();
        wall.truncate(wall.len() - usize::from(top(a) == a));
        Face::new(wall)
    });
    closed(
        outline,
        &points,
        [roof].into_iter().chain(walls.filter(|wall| wall.outer.len() >= 3)),
        slope,
    )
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
    Ok(closed(outline, &sweep.nodes, skeleton_faces(&sweep).into_iter().map(|(face, _)| face), 1.0))
}
