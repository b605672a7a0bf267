//! The texture coordinates of a whole mesh.

use std::sync::Arc;

use glam::{DAffine3, DVec3, DVec4, dvec2};

use super::{Face, Faces, Mesh, Surface};
use crate::arith::Float;
use crate::pooled::Pooled;

impl Mesh {
    /// The least and greatest u, then v.
    pub fn uv_bounds(&self) -> [f64; 4] {
        let corners = self.faces.iter().flat_map(|face| {
            face.outer()
                .iter()
                .filter_map(move |&vertex| face.surface?.uv_at(self.positions[vertex as usize]))
        });
        let (low, high) = corners
            .map(|uv| (uv, uv))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or_default();
        [low.x, high.x, low.y, high.y]
    }

    /// Keeps the texture coordinates in place when the positions have been given new coordinates.
    pub fn carry_surfaces(&mut self, to_old: DAffine3) {
        let carry = |function: DVec4| {
            (to_old.matrix3.transpose() * function.truncate())
                .extend(function.dot(to_old.translation.extend(1.0)))
        };
        for surface in self.faces.surfaces_mut().filter(|surface| surface.uv.is_some()) {
            let surface = Arc::make_mut(surface);
            surface.uv = surface.uv.map(|functions| functions.map(carry));
        }
    }

    /// A primitive's coordinates: once around the y axis for smooth faces, and once across any other.
    pub fn with_default_uvs(mut self) -> Self {
        let mut faces = Faces::with_capacity(self.faces.len(), self.corners());
        let bare = Surface::default();
        for face in &self.faces {
            let points: Pooled<DVec3> =
                face.outer().iter().map(|&vertex| self.positions[vertex as usize]).collect();
            let corners = [points[0], points[1], points[2]];
            let coordinates = if face.smooth {
                let turn = |point: DVec3| {
                    f64::from(
                        Float::from((point.x - 0.5) as f32)
                            .atan2(((point.z - 0.5) as f32).into())
                            .get(),
                    ) / 360.0
                };
                let middle =
                    turn(points.iter().sum::<DVec3>() / points.len() as f64).rem_euclid(1.0);
                let around = |point: DVec3| {
                    if point.x == 0.5 && point.z == 0.5 {
                        middle
                    } else {
                        turn(point) + (middle - turn(point)).round()
                    }
                };
                corners.map(|point| dvec2(around(point), point.y))
            } else {
                let normal =
                    (corners[1] - corners[0]).cross(corners[2] - corners[0]).normalize_or(DVec3::Y);
                let x = DVec3::Y.cross(normal).normalize_or(DVec3::X);
                corners.map(|point| {
                    dvec2((point - 0.5).dot(x), (point - 0.5).dot(normal.cross(x))) + 0.5
                })
            };
            let surface = Surface { uv: Surface::uv_through(corners, coordinates), ..bare.clone() };
            faces.push(Face { surface: Some(&Arc::new(surface)), ..face });
        }
        self.faces = faces;
        self
    }
}
