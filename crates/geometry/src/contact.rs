//! Whether one shape touches, overlaps or lies in a closed other.
//!
//! Each triangle of the one is cut by the planes of the other's faces near it. No piece then crosses the
//! other's surface, so its middle says where all of it lies: within, on the surface, or outside.

use glam::{DAffine3, DVec3};
use graftal_core::graph::Relation;
use graftal_core::mesh::Mesh;

use crate::{Bounds, is_closed, triangulate};

const CONTACT: f64 = graftal_core::formulas::CONTACT as f64;

type Triangle = [DVec3; 3];

/// A shape's surface in the scene.
pub struct Body {
    triangles: Vec<Triangle>,
    /// For an edge or a point, its ends.
    points: Vec<DVec3>,
    is_closed: bool,
    pub bounds: Bounds,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Within,
    OnSurface,
    Outside,
}

fn normal([a, b, c]: Triangle) -> DVec3 {
    (b - a).cross(c - a).normalize_or_zero()
}

fn sides([a, b, c]: Triangle) -> [(DVec3, DVec3); 3] {
    [(a, b), (b, c), (c, a)]
}

fn distance(triangle: Triangle, point: DVec3) -> f64 {
    let normal = normal(triangle);
    if sides(triangle).iter().all(|&(a, b)| (b - a).cross(point - a).dot(normal) >= 0.0) {
        return (point - triangle[0]).dot(normal).abs();
    }
    let to_side = |(a, b): (DVec3, DVec3)| {
        point.distance(
            a + (b - a) * ((point - a).dot(b - a) / (b - a).length_squared()).clamp(0.0, 1.0),
        )
    };
    sides(triangle).map(to_side).into_iter().fold(f64::INFINITY, f64::min)
}

/// The two sides of a convex polygon, unless it reaches no further than contact into one of them.
fn halves(polygon: &[DVec3], origin: DVec3, normal: DVec3) -> Option<[Vec<DVec3>; 2]> {
    let height = |point: DVec3| (point - origin).dot(normal);
    let reaches = |sign: f64| polygon.iter().any(|&point| sign * height(point) > CONTACT);
    let half = |sign: f64| {
        let mut kept = Vec::new();
        for (a, b) in crate::ring::edges(polygon) {
            let from = sign * height(a);
            let to = sign * height(b);
            kept.extend((from >= 0.0).then_some(a));
            kept.extend((from * to < 0.0).then(|| a + (b - a) * (from / (from - to))));
        }
        kept
    };
    (reaches(1.0) && reaches(-1.0)).then(|| [half(1.0), half(-1.0)])
}

impl Bounds {
    /// Whether the boxes are within contact of each other.
    pub fn meets(&self, other: &Self) -> bool {
        (self.min - CONTACT).cmple(other.max).all() && (other.min - CONTACT).cmple(self.max).all()
    }
}

impl Body {
    pub fn new(mesh: &Mesh, transform: DAffine3) -> Self {
        let made = triangulate(mesh);
        let is_mirrored = transform.matrix3.determinant() < 0.0;
        let corners = |&[a, b, c]: &[u32; 3]| {
            if is_mirrored { [a, c, b] } else { [a, b, c] }
                .map(|corner| transform.transform_point3(made.positions[corner as usize]))
        };
        let triangles = made
            .indices
            .iter()
            .map(corners)
            .filter(|&triangle| normal(triangle) != DVec3::ZERO)
            .collect();
        let points: Vec<DVec3> =
            mesh.positions.iter().map(|&point| transform.transform_point3(point)).collect();
        Self {
            triangles,
            bounds: Bounds::of(points.iter().copied()),
            points,
            is_closed: !mesh.faces.is_empty() && is_closed(mesh),
        }
    }

    fn place_of(&self, point: DVec3) -> Place {
        if self.triangles.iter().any(|&triangle| distance(triangle, point) <= CONTACT) {
            return Place::OnSurface;
        }
        // A ray that no wall or edge of a building is likely to run along.
        let ray = DVec3::new(0.327_419_3, 0.771_547_3, 0.545_413_7);
        let crosses = |&&triangle: &&Triangle| {
            let turns = sides(triangle).map(|(a, b)| (a - point).cross(b - point).dot(ray) > 0.0);
            let ahead = (triangle[0] - point).dot(normal(triangle)) > 0.0;
            turns.iter().all(|&turn| turn == ahead)
        };
        if self.triangles.iter().filter(crosses).count() % 2 == 1 {
            Place::Within
        } else {
            Place::Outside
        }
    }

    /// The middle and the normal of each piece of this surface, once `other` has cut it.
    fn pieces(&self, other: &Self) -> Vec<[DVec3; 2]> {
        let mut middles = Vec::new();
        // The pieces of a triangle stay convex, since each cut is by a whole plane.
        for &triangle in &self.triangles {
            let own = normal(triangle);
            let mut pieces = vec![triangle.to_vec()];
            for &cutter in other
                .triangles
                .iter()
                .filter(|cutter| Bounds::of(**cutter).meets(&Bounds::of(triangle)))
            {
                // A face in the same plane cuts along its edges.
                let across = normal(cutter);
                let near = Bounds::of(cutter);
                let edges =
                    sides(cutter).map(|(a, b)| (a, (b - a).cross(across).normalize_or_zero()));
                for (origin, normal) in if across.cross(own).length() < 1e-2 {
                    edges.to_vec()
                } else {
                    vec![(cutter[0], across)]
                } {
                    let cut = |piece: Vec<DVec3>| {
                        Bounds::of(piece.iter().copied())
                            .meets(&near)
                            .then(|| halves(&piece, origin, normal))
                            .flatten()
                            .map_or_else(|| vec![piece], Vec::from)
                    };
                    pieces = pieces.into_iter().flat_map(cut).collect();
                }
            }
            middles.extend(
                pieces.iter().map(|piece| [piece.iter().sum::<DVec3>() / piece.len() as f64, own]),
            );
        }
        if self.triangles.is_empty() {
            middles.extend(self.points.iter().map(|&point| [point, DVec3::ZERO]));
        }
        middles
    }

    /// Whether this stands in `relation` to `other`, which is closed. Contact is over an area: shapes that
    /// share only an edge do not touch.
    pub fn has(&self, relation: Relation, other: &Self) -> bool {
        let pieces = self.pieces(other);
        let mut places = pieces.iter().map(|&[middle, _]| other.place_of(middle));
        let holds_other = || {
            self.is_closed
                && other
                    .pieces(self)
                    .iter()
                    .any(|&[middle, _]| self.place_of(middle) == Place::Within)
        };
        // Two solids with one surface have no piece within each other.
        let beneath = |&[middle, normal]: &[DVec3; 2]| middle - normal * 3.0 * CONTACT;
        let shares_volume = || {
            self.is_closed
                && pieces.iter().map(beneath).any(|point| {
                    [self, other].iter().all(|body| body.place_of(point) == Place::Within)
                })
        };
        match relation {
            Relation::Inside => {
                !pieces.is_empty()
                    && places.all(|place| place != Place::Outside)
                    && (!self.is_closed || shares_volume())
            }
            Relation::Overlaps => {
                places.any(|place| place == Place::Within) || shares_volume() || holds_other()
            }
            Relation::Touches => places.any(|place| place != Place::Outside) || holds_other(),
            Relation::Distance | Relation::Line => false,
        }
    }
}
