//! Initial shapes: footprints and grids of lots.

use std::fmt;

use glam::{DMat3, DVec2, DVec3, dvec3};
use graftal_core::formulas::Scope;
use graftal_core::graph::Kind;
use graftal_core::input::{Feature, InitialShape, Placement};
use graftal_core::mesh::{Face, Geometry, Mesh, MeshId};
use graftal_core::pooled::Pooled;

use crate::measure::Bounds;
use crate::placed::{self, Placed, ROUNDING};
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
    let lot = |(column, row): (u32, u32)| InitialShape {
        variant: None,
        key: u64::from(row) << 32 | u64::from(column),
        feature: Feature::default(),
        placement: Placement::at(dvec3(column.into(), 0.0, row.into()) * step),
        scope: Scope::lot(width, depth),
        geometry: Geometry::Shared(MeshId::RECT_XZ),
    };
    (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))).map(lot).collect()
}

/// A footprint that faces up, with x along its first edge.
///
/// `rings` are the outline and then the holes, as (x, z) in metres. They may be open or closed, and
/// give the same result whichever way they run from their first point.
pub fn initial_scope(rings: &[Vec<DVec2>]) -> Result<Placed, Unusable> {
    let rings = rings.iter().map(|ring| ring.iter().copied());
    Ok(FootprintChecker::default().check(rings)?.place())
}

/// A footprint that has passed [`FootprintChecker::check`]: its outline and then its holes, end to end.
#[derive(Clone, Copy, Debug)]
pub struct Footprint<'a> {
    /// (x, z) in metres.
    pub points: &'a [DVec2],
    pub ring_lengths: &'a [u32],
}

impl<'a> Footprint<'a> {
    fn rings(self) -> impl Iterator<Item = &'a [DVec2]> {
        let mut rest = self.points;
        self.ring_lengths.iter().filter_map(move |&length| rest.split_off(..length as usize))
    }

    /// That of the geometry which [`place`](Self::place) gives.
    pub fn kind(self) -> Kind {
        // Most footprints fill too little of their scope to be a rectangle, which shows without a mesh.
        let x = self.points[1] - self.points[0];
        let in_frame = |point: &DVec2| dvec3(x.dot(*point), x.perp_dot(*point), 0.0);
        let size = Bounds::of(self.points.iter().map(in_frame)).size();
        let filled = upward_area(self.rings().next().unwrap_or_default()) * x.length_squared();
        if filled < size.x * size.y * (1.0 - 8.0 * ROUNDING) {
            Kind::PolygonXZ
        } else {
            self.place().geometry.kind()
        }
    }

    /// Its scope, with x along its first edge, and its geometry in that scope.
    pub fn place(self) -> Placed {
        let on_ground = |point: DVec2| dvec3(point.x, 0.0, point.y);
        let x = on_ground(self.points[1] - self.points[0]).normalize();
        let frame = DMat3::from_cols(x, DVec3::Y, x.cross(DVec3::Y));
        let to_frame = frame.transpose();
        let mut positions: Pooled<DVec3> =
            self.points.iter().map(|&point| to_frame * on_ground(point)).collect();
        let bounds = Bounds::of(positions.iter().copied());
        placed::normalize(&mut positions, bounds);
        let corners: Pooled<u32> = (0..positions.len() as u32).collect();
        let (outline, mut holes) = corners.split_at(self.ring_lengths[0] as usize);
        let mut mesh = Mesh { positions, faces: Face::new(outline).into() };
        for &length in &self.ring_lengths[1..] {
            mesh.faces.push_hole(holes.split_off(..length as usize).unwrap_or_default());
        }
        Placed::within(
            &Scope::lot(0.0, 0.0),
            frame,
            bounds.min,
            bounds.size(),
            placed::polygon(mesh, 1),
        )
    }
}

/// Cleans and checks footprints, one after another, in the same buffers.
#[derive(Default)]
pub struct FootprintChecker {
    points: Vec<DVec2>,
    ring_lengths: Vec<u32>,
    edges: Vec<(DVec2, DVec2)>,
}

impl FootprintChecker {
    /// Takes rings as [`initial_scope`] does. Drops repeated points and holes without area, and winds the
    /// outline to face up and the holes to face down.
    #[inline]
    pub fn check(
        &mut self,
        rings: impl Iterator<Item = impl Iterator<Item = DVec2>>,
    ) -> Result<Footprint<'_>, Unusable> {
        self.points.clear();
        self.ring_lengths.clear();
        rings.for_each(|ring| self.add_ring(ring));
        self.check_and_wind()?;
        Ok(Footprint { points: &self.points, ring_lengths: &self.ring_lengths })
    }

    #[inline]
    fn add_ring(&mut self, ring: impl Iterator<Item = DVec2>) {
        let points = &mut self.points;
        let start = points.len();
        let is_same = |a: DVec2, b: DVec2| a.distance(b) < SAME_POINT;
        for point in ring {
            if !points[start..].last().is_some_and(|&last| is_same(point, last)) {
                points.push(point);
            }
        }
        while points.len() > start + 1 && is_same(points[start], points[points.len() - 1]) {
            points.pop();
        }
        if self.ring_lengths.is_empty() || has_area(&points[start..]) {
            self.ring_lengths.push((points.len() - start) as u32);
        } else {
            points.truncate(start);
        }
    }

    fn check_and_wind(&mut self) -> Result<(), Unusable> {
        let footprint = Footprint { points: &self.points, ring_lengths: &self.ring_lengths };
        let outline = footprint.rings().next().unwrap_or_default();
        let holes = || footprint.rings().skip(1);
        if outline.len() < 3 {
            return Err(Unusable::TooFewCorners);
        }
        if footprint.points.len() > MAX_CORNERS {
            return Err(Unusable::TooManyCorners);
        }
        if any_edges_cross(footprint, &mut self.edges) {
            return Err(Unusable::CrossesItself);
        }
        // No edges cross, so one edge inside shows that the hole is. Others may lie on the outline.
        let is_inside = |hole: &[DVec2]| {
            ring::edges(hole).any(|(a, b)| ring::encloses(ring::edges(outline), a.midpoint(b)))
        };
        if !holes().all(is_inside) {
            return Err(Unusable::HoleOutside);
        }
        let hole_area: f64 = holes().map(|hole| upward_area(hole).abs()).sum();
        if !has_area(outline) || hole_area >= upward_area(outline).abs() {
            return Err(Unusable::NoArea);
        }
        let mut start = 0;
        for &length in &self.ring_lengths {
            let ring = &mut self.points[start..][..length as usize];
            if (upward_area(ring) > 0.0) != (start == 0) {
                ring[1..].reverse();
            }
            start += ring.len();
        }
        Ok(())
    }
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
fn any_edges_cross(footprint: Footprint, edges: &mut Vec<(DVec2, DVec2)>) -> bool {
    // A sweep from left to right: each edge meets only those that start before it ends.
    let left_to_right = |(a, b): (DVec2, DVec2)| if a.x <= b.x { (a, b) } else { (b, a) };
    edges.clear();
    footprint.rings().for_each(|ring| edges.extend(ring::edges(ring).map(left_to_right)));
    edges.sort_unstable_by(|a, b| a.0.x.total_cmp(&b.0.x));
    let separates = |(a, b): (DVec2, DVec2), (c, d): (DVec2, DVec2)| {
        let [c, d] = [c, d].map(|point| (b - a).perp_dot(point - a));
        c * d < 0.0 && c.abs().min(d.abs()) > SAME_POINT * a.distance(b)
    };
    edges.iter().enumerate().any(|(index, &edge)| {
        let mut beside = edges[index + 1..].iter().take_while(|other| other.0.x <= edge.1.x);
        beside.any(|&other| separates(edge, other) && separates(other, edge))
    })
}
