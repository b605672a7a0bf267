//! What a face carries besides its corners: texture coordinates and a material.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec2, DVec3, DVec4, dvec2};

use super::{Face, Mesh};
use crate::arith::Float;
use crate::types::Value;

/// A material's textures, each at the number of its set of texture coordinates.
pub const MAPS: [&str; 10] = [
    "colormap",
    "bumpmap",
    "dirtmap",
    "specularmap",
    "opacitymap",
    "normalmap",
    "emissivemap",
    "occlusionmap",
    "roughnessmap",
    "metallicmap",
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surface {
    /// u and v as linear functions of the position: a gradient, then an offset. So any piece that is cut
    /// from the face has the right coordinates without a word about its corners.
    pub uv: Option<[DVec4; 2]>,
    /// By the names that CGA has after `material.`, such as `color.r` and `colormap`.
    pub material: Arc<[(String, Value)]>,
}

impl Surface {
    /// In a stand-in's material: what is wrong with the asset, as text.
    pub const PROBLEM: &str = "problem";

    /// The functions that take three points to these coordinates.
    pub fn uv_through([a, b, c]: [DVec3; 3], [p, q, r]: [DVec2; 3]) -> Option<[DVec4; 2]> {
        let normal = (b - a).cross(c - a).try_normalize()?;
        let inverse = DMat3::from_cols(b - a, c - a, normal).transpose().inverse();
        Some([0, 1].map(|axis| {
            let gradient = inverse * DVec3::new(q[axis] - p[axis], r[axis] - p[axis], 0.0);
            gradient.extend(p[axis] - gradient.dot(a))
        }))
    }

    pub fn uv_at(&self, position: DVec3) -> Option<DVec2> {
        self.uv.map(|functions| functions.map(|function| function.dot(position.extend(1.0))).into())
    }
}

impl Mesh {
    /// The least and greatest u, then v.
    pub fn uv_bounds(&self) -> [f64; 4] {
        let corners = self.faces.iter().flat_map(|face| {
            face.outer
                .iter()
                .filter_map(|&vertex| face.surface.as_ref()?.uv_at(self.positions[vertex as usize]))
        });
        let (low, high) = corners
            .map(|uv| (uv, uv))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or_default();
        [low.x, high.x, low.y, high.y]
    }

    /// With every face turned over. Each ring's first edge stays first.
    pub fn reversed(&self) -> Self {
        let mut mesh = self.clone();
        mesh.faces.iter_mut().for_each(Face::flip);
        mesh
    }

    /// Keeps the texture coordinates in place when the positions have been given new coordinates.
    pub fn carry_surfaces(&mut self, to_old: DAffine3) {
        let carry = |function: DVec4| {
            (to_old.matrix3.transpose() * function.truncate())
                .extend(function.dot(to_old.translation.extend(1.0)))
        };
        for surface in self
            .faces
            .iter_mut()
            .filter_map(|face| face.surface.as_mut())
            .filter(|surface| surface.uv.is_some())
        {
            *surface = Arc::new(Surface {
                uv: surface.uv.map(|functions| functions.map(carry)),
                material: surface.material.clone(),
            });
        }
    }

    /// A primitive's coordinates: once around the y axis for smooth faces, and once across any other.
    pub fn with_default_uvs(mut self) -> Self {
        for face in &mut self.faces {
            let points: Vec<DVec3> =
                face.outer.iter().map(|&vertex| self.positions[vertex as usize]).collect();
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
            face.surface = Some(Arc::new(Surface {
                uv: Surface::uv_through(corners, coordinates),
                ..Surface::default()
            }));
        }
        self
    }
}
