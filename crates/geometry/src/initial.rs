//! Initial shapes: footprints and grids of lots.

use std::fmt;
use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, dvec3};
use graftal_core::formulas::Scope;
use graftal_core::input::{InitialShape, Placement, Property};
use graftal_core::mesh::{Face, Geometry, Mesh, MeshId};

use crate::measure::Bounds;
use crate::placed::{self, Placed};
use crate::ring;

/// Lots stand this many times their size apart.
const LOT_SPACING: f64 = 1.5;

/// Points closer than this, in metres, are the same point.
const SAME_POINT: f64 = 1e-6;

/// The checks of a footprint can take time in the square of its corners. Real ones have hundreds.
const MAX_CORNERS: usize = 20_000;

/// Why rings are no footprint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unusable {
    TooFewCorners,
    TooManyCorners,
    NoArea,
    CrossesItself,
    HoleOutside,
}

impl fmt::Display for Unusable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooFewCorners => "its outline has fewer than three corners",
            Self::TooManyCorners => return write!(f, "it has more than {MAX_CORNERS} corners"),
            Self::NoArea => "it has no area",
            Self::CrossesItself => "its edges cross each other",
            Self::HoleOutside => "one of its holes lies outside its outline",
        })
    }
}

/// `columns` lots along x by `rows` along z. The first covers x 0..`width` and z 0..`depth`.
pub fn grid_of_lots(width: f32, depth: f32, columns: u32, rows: u32) -> Vec<InitialShape> {
    let step = dvec3(width.into(), 0.0, depth.into()) * LOT_SPACING;
    let properties: Arc<[(String, Property)]> = Arc::default();
    let lot = |(column, row): (u32, u32)| InitialShape {
        variant: None,
        key: u64::from(row) << 32 | u64::from(column),
        name: None,
        placement: Placement::at(dvec3(column.into(), 0.0, row.into()) * step),
        scope: Scope::lot(width, depth),
        geometry: Geometry::Shared(MeshId::RECT_XZ),
        properties: properties.clone(),
    };
    (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))).map(lot).collect()
}

/// A footprint that faces up, with x along its first edge.
///
/// `rings` are the outline and then the holes, as (x, z) in metres. They may be open or closed, and
/// give the same result whichever way they run from their first point.
pub fn initial_scope(rings: &[Vec<DVec2>]) -> Result<Placed, Unusable> {
    let (outline, holes) = rings.split_first().ok_or(Unusable::TooFewCorners)?;
    let mut rings = vec![distinct_points(outline)];
    if rings[0].len() < 3 {
        return Err(Unusable::TooFewCorners);
    }
    rings.extend(holes.iter().map(|hole| distinct_points(hole)).filter(|hole| has_area(hole)));
    if rings.iter().map(Vec::len).sum::<usize>() > MAX_CORNERS {
        return Err(Unusable::TooManyCorners);
    }
    if any_edges_cross(&rings) {
        return Err(Unusable::CrossesItself);
    }
    let is_inside = |hole: &Vec<DVec2>| {
        ring::edges(hole).any(|(a, b)| ring::encloses(ring::edges(&rings[0]), a.midpoint(b)))
    };
    if !rings[1..].iter().all(is_inside) {
        return Err(Unusable::HoleOutside);
    }
    let hole_area: f64 = rings[1..].iter().map(|hole| upward_area(hole).abs()).sum();
    if !has_area(&rings[0]) || hole_area >= upward_area(&rings[0]).abs() {
        return Err(Unusable::NoArea);
    }
    for (index, ring) in rings.iter_mut().enumerate() {
        if (upward_area(ring) > 0.0) != (index == 0) {
            ring[1..].reverse();
        }
    }
    Ok(place(&rings))
}

fn place(rings: &[Vec<DVec2>]) -> Placed {
    let on_ground = |point: DVec2| dvec3(point.x, 0.0, point.y);
    let x = on_ground(rings[0][1] - rings[0][0]).normalize();
    let frame = DMat3::from_cols(x, DVec3::Y, x.cross(DVec3::Y));
    let mut positions = Vec::new();
    let mut add = |ring: &Vec<DVec2>| -> Vec<u32> {
        let first = positions.len() as u32;
        positions.extend(ring.iter().map(|&point| frame.transpose() * on_ground(point)));
        (first..positions.len() as u32).collect()
    };
    let face = Face {
        outer: add(&rings[0]),
        holes: rings[1..].iter().map(add).collect(),
        ..Face::default()
    };
    let mut mesh = Mesh { positions, faces: vec![face] };
    let bounds = Bounds::of(mesh.positions.iter().copied());
    placed::normalize(&mut mesh, bounds);
    Placed {
        scope: placed::scope_within(&Scope::lot(0.0, 0.0), frame, bounds.min, bounds.size()),
        geometry: placed::polygon(mesh, 1),
    }
}

fn distinct_points(ring: &[DVec2]) -> Vec<DVec2> {
    let mut points = ring.to_vec();
    points.dedup_by(|a, b| a.distance(*b) < SAME_POINT);
    while points.len() > 1 && points[0].distance(points[points.len() - 1]) < SAME_POINT {
        points.pop();
    }
    points
}

/// Positive for a ring that faces up.
fn upward_area(ring: &[DVec2]) -> f64 {
    ring::edges(ring).map(|(a, b)| (b - ring[0]).perp_dot(a - ring[0])).sum::<f64>() / 2.0
}

fn has_area(ring: &[DVec2]) -> bool {
    let perimeter: f64 = ring::edges(ring).map(|(a, b)| a.distance(b)).sum();
    upward_area(ring).abs() > perimeter * SAME_POINT
}

/// Edges that only touch do not cross.
fn any_edges_cross(rings: &[Vec<DVec2>]) -> bool {
    let left_to_right = |(a, b): (DVec2, DVec2)| if a.x <= b.x { (a, b) } else { (b, a) };
    let mut edges: Vec<_> =
        rings.iter().flat_map(|ring| ring::edges(ring)).map(left_to_right).collect();
    edges.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
    let separates = |(a, b): (DVec2, DVec2), (c, d): (DVec2, DVec2)| {
        let [c, d] = [c, d].map(|point| (b - a).perp_dot(point - a));
        c * d < 0.0 && c.abs().min(d.abs()) > SAME_POINT * a.distance(b)
    };
    edges.iter().enumerate().any(|(index, &edge)| {
        let mut beside = edges[index + 1..].iter().take_while(|other| other.0.x <= edge.1.x);
        beside.any(|&other| separates(edge, other) && separates(other, edge))
    })
}
