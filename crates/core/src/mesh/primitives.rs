//! The built-in meshes, each filling the unit cube.

use glam::{DVec3, dvec3};

use super::{Face, Mesh};
use crate::arith::Float;
use crate::pooled::Pooled;

/// The most sides or rings that a round primitive may have.
pub const MAX_DIVISIONS: u32 = 1024;

/// Round primitives stand on the xz-plane with their axis along y.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Cube,
    Quad,
    Disk,
    Cylinder,
    Cone,
    Sphere,
}

impl Primitive {
    /// Whether it has no extent along y.
    pub fn is_flat(self) -> bool {
        matches!(self, Self::Quad | Self::Disk)
    }

    /// The sides and rings that are really built when these are asked for.
    pub fn divisions(self, sides: f32, rings: f32) -> [u32; 2] {
        let count = |asked: f32, least: u32| (asked as u32).clamp(least, MAX_DIVISIONS);
        match self {
            Self::Cube | Self::Quad => [0, 0],
            Self::Disk | Self::Cylinder | Self::Cone => [count(sides, 3), 0],
            Self::Sphere => [count(sides, 3), count(rings, 2)],
        }
    }

    /// The mesh, for counts from [`divisions`](Self::divisions).
    pub fn mesh(self, [sides, rings]: [u32; 2]) -> Mesh {
        match self {
            Self::Cube => unit_box(),
            Self::Quad => rect_xz(),
            Self::Disk => Mesh::polygon(Pooled::from_iter(circle(sides, 0.5, 0.0))),
            Self::Cylinder => lathe(sides, &[(0.5, 0.0), (0.5, 1.0)]),
            Self::Cone => lathe(sides, &[(0.5, 0.0), (0.0, 1.0)]),
            Self::Sphere => {
                let profile =
                    (0..=rings).map(|ring| sin_cos(f64::from(ring) / f64::from(2 * rings)));
                let profile: Vec<_> =
                    profile.map(|(sin, cos)| (sin / 2.0, (1.0 - cos) / 2.0)).collect();
                lathe(sides, &profile)
            }
        }
    }
}

fn sin_cos(turns: f64) -> (f64, f64) {
    let (sin, cos) = Float::from((turns * 360.0) as f32).sin_cos();
    (f64::from(sin.get()), f64::from(cos.get()))
}

/// Counter-clockwise from above, starting at the front.
fn circle(sides: u32, radius: f64, height: f64) -> impl Iterator<Item = DVec3> {
    (0..sides).map(move |side| {
        let (sin, cos) = sin_cos(f64::from(side) / f64::from(sides));
        dvec3(0.5 + radius * sin, height, 0.5 + radius * cos)
    })
}

/// Turns a profile of (radius, height) about the vertical axis, and caps its open ends.
fn lathe(sides: u32, profile: &[(f64, f64)]) -> Mesh {
    let mut mesh = Mesh::default();
    let mut levels: Vec<Vec<u32>> = Vec::new();
    for &(radius, height) in profile {
        let first = mesh.positions.len() as u32;
        let corners = if radius == 0.0 { 1 } else { sides };
        mesh.positions.extend(circle(corners, radius, height));
        levels.push((first..first + corners).collect());
    }
    let bottom: Vec<u32> = levels[0].iter().rev().copied().collect();
    let caps = [bottom, levels[levels.len() - 1].clone()];
    mesh.faces.extend(caps.iter().filter(|cap| cap.len() > 1).map(|cap| Face::new(cap)));
    for pair in levels.windows(2) {
        for side in 0..sides as usize {
            let at = |level: usize, side: usize| pair[level][side % pair[level].len()];
            let mut outer =
                Pooled::from([at(0, side), at(0, side + 1), at(1, side + 1), at(1, side)]);
            outer.dedup();
            mesh.faces.push(Face { smooth: true, ..Face::new(&outer) });
        }
    }
    mesh
}

fn square(corners: [[f64; 3]; 4]) -> Mesh {
    Mesh::polygon(corners.map(DVec3::from))
}

pub(super) fn rect_xy() -> Mesh {
    square([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]])
}

/// Its first edge runs along +x at z = 1.
pub(super) fn rect_xz() -> Mesh {
    square([[0.0, 0.0, 1.0], [1.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
}

/// The faces are bottom, top, front, right, back and left, as extruding a lot gives them.
pub(super) fn unit_box() -> Mesh {
    let base = rect_xz().positions;
    let positions = base.iter().copied().chain(base.iter().map(|&corner| corner + DVec3::Y));
    let faces =
        [[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];
    Mesh {
        positions: positions.collect(),
        faces: faces.iter().map(|ring| Face::new(ring)).collect(),
    }
}
