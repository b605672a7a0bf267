//! What a face carries besides its corners: texture coordinates and a material.

use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, DVec4};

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
