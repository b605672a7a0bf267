//! Random points on a surface, in a volume, or in a scope.

use glam::{DMat3, DVec2, DVec3};
use graftal_core::arith::Float;
use graftal_core::graph::{Axis, Domain};

use crate::measure::is_closed;
use crate::solid::Solid;
use crate::stretch::across;
use crate::{align, tidy};

/// A point is drawn at most this often. The last draw on a surface always counts.
const TRIES: u32 = 200;

/// A normal distribution: its mean, and its standard deviation along each axis.
pub type Gaussian = [DVec3; 2];

pub struct Scatter {
    triangles: Vec<([DVec3; 3], DVec3)>,
    /// The area of each triangle and all before it.
    areas: Vec<f64>,
    domain: Domain,
    size: DVec3,
    gaussian: Option<Gaussian>,
}

impl Scatter {
    pub fn new(solid: &Solid, domain: Domain, gaussian: Option<Gaussian>) -> Self {
        let mut triangles = Vec::new();
        for outline in solid.outlines() {
            let lift = |point: &DVec2| outline.lift(point.extend(0.0));
            let points: Vec<DVec3> = outline.rings.items().iter().map(lift).collect();
            triangles.extend(
                tidy::triangles(&outline).into_iter().map(|corners| {
                    (corners.map(|corner| points[corner as usize]), outline.normal())
                }),
            );
        }
        let areas = triangles.iter().scan(0.0, |sum, ([a, b, c], _)| {
            *sum += (*b - *a).cross(*c - *a).length();
            Some(*sum)
        });
        let domain = match domain {
            _ if triangles.is_empty() => Domain::Scope,
            Domain::Volume if !is_closed(&solid.mesh) => Domain::Surface,
            _ => domain,
        };
        Self { areas: areas.collect(), triangles, domain, size: solid.scope.size.into(), gaussian }
    }

    /// By the crossings of a ray that follows no axis.
    fn encloses(&self, point: DVec3) -> bool {
        let ray = DVec3::new(0.296_3, 0.817_1, 0.494_7);
        let crosses = |([a, b, c], _): &&([DVec3; 3], DVec3)| {
            let [a, b, c] = [*a - point, *b - point, *c - point];
            let signs =
                [a.cross(b).dot(ray), b.cross(c).dot(ray), c.cross(a).dot(ray), a.cross(b).dot(c)]
                    .map(|volume| volume > 0.0);
            signs.iter().all(|&sign| sign == signs[0])
        };
        self.triangles.iter().filter(crosses).count() % 2 == 1
    }

    /// The point, and its frame. `draw` gives uniform numbers below 1.
    pub fn point(&self, mut draw: impl FnMut() -> f64) -> (DVec3, DMat3) {
        let mut last = (self.size / 2.0, DMat3::IDENTITY);
        for _ in 0..TRIES {
            let [u, v, w] = [draw(), draw(), draw()];
            let (point, frame) = if self.domain == Domain::Surface {
                let chosen = self
                    .areas
                    .partition_point(|&area| area <= w * self.areas[self.areas.len() - 1]);
                let ([a, b, c], normal) = self.triangles[chosen.min(self.areas.len() - 1)];
                let (u, v) = if u + v > 1.0 { (1.0 - u, 1.0 - v) } else { (u, v) };
                (
                    a + (b - a) * u + (c - a) * v,
                    align::upright(across(normal, DVec3::X), normal, Axis::Y),
                )
            } else {
                (DVec3::new(u, v, w) * self.size, DMat3::IDENTITY)
            };
            if self.domain == Domain::Volume && !self.encloses(point) {
                continue;
            }
            last = (point, frame);
            let Some([mean, deviation]) = self.gaussian else { break };
            let distance = DVec3::select(
                deviation.cmpeq(DVec3::ZERO),
                DVec3::ZERO,
                (point - mean) / deviation,
            )
            .length_squared();
            if draw() < f64::from(Float::from((-distance / 2.0) as f32).exp().get()) {
                break;
            }
        }
        last
    }
}
