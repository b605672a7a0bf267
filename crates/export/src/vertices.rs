//! Baked batches and prototypes as arrays of vertices.

use glam::{DVec2, DVec3, Vec3, Vec3A};
use graftal_core::scene::{Batch, Batches, Color, Prototype, UvMapping};
use graftal_geometry::parts::{TriangulatedPart, Triangulator, reads_mesh_uvs};

use crate::instances::{AHEAD, prefetch};
use crate::pose::{Pose, unit_pose};

#[derive(Default)]
pub struct Vertices {
    pub positions: Vec<[f32; 3]>,
    pub normals: Vec<[f32; 3]>,
    pub indices: Vec<[u32; 3]>,
    /// If they were asked for, the rank of each vertex's initial shape, and the colour of its terminal.
    pub features: Vec<f32>,
    pub colors: Vec<Color>,
    /// The first `channels` are in use. The others are kept for their buffers.
    uvs: Vec<Vec<[f32; 2]>>,
    channels: usize,
}

impl Vertices {
    /// In unit coordinates.
    pub fn of_prototype(prototype: &Prototype, part: &TriangulatedPart) -> Self {
        let mut vertices = Self::default();
        vertices.clear(prototype.mappings().len());
        vertices.add(part, &unit_pose(prototype.is_mirrored), prototype.mappings());
        vertices
    }

    fn clear(&mut self, channels: usize) {
        self.positions.clear();
        self.normals.clear();
        self.indices.clear();
        self.features.clear();
        self.colors.clear();
        self.uvs.iter_mut().for_each(Vec::clear);
        self.uvs.resize(channels.max(self.uvs.len()), Vec::new());
        self.channels = channels;
    }

    /// Replaces these with the vertices of all members, relative to their tile.
    pub fn bake(
        &mut self,
        batches: &Batches,
        batch: &Batch,
        triangulator: &mut Triangulator,
        with_features: bool,
        with_colors: bool,
    ) {
        self.clear(batch.appearance.channels().len());
        let mut mappings = Vec::new();
        let mut ahead = batch.members.iter().skip(AHEAD / 4);
        for member in &batch.members {
            ahead.next().inspect(|later| prefetch(later.terminal));
            mappings.clear();
            mappings.extend(batches.mappings(member, &batch.appearance));
            let part = triangulator.member(member, reads_mesh_uvs(&mappings));
            self.add(part, &Pose::of(batches, member), &mappings);
            if with_features {
                self.features.resize(self.positions.len(), batches.building_of(member).rank as f32);
            }
            if with_colors {
                self.colors.resize(self.positions.len(), member.terminal.color);
            }
        }
    }

    #[inline]
    fn add(&mut self, part: &TriangulatedPart, pose: &Pose, mappings: &[UvMapping]) {
        let first = self.positions.len() as u32;
        let vertices = part.vertices.iter();
        self.positions
            .extend(vertices.clone().map(|it| pose.position(it.position).as_vec3().to_array()));

        // The vertices of a flat face follow each other, and have one normal.
        let mut last = (DVec3::NAN, [0.0; 3]);
        self.normals.extend(vertices.clone().map(|vertex| {
            if vertex.normal != last.0 {
                last = (vertex.normal, pose.normal(vertex.normal).as_vec3().into());
            }
            last.1
        }));

        for (uvs, mapping) in self.uvs.iter_mut().zip(mappings) {
            let mapped = vertices.clone().map(|vertex| vertex.mapped(mapping));
            uvs.extend(mapped.map(|uv| [uv.x as f32, (1.0 - uv.y) as f32]));
        }
        self.indices.extend(part.indices.iter().map(|triangle| {
            let mut corners = triangle.map(|corner| first + corner);
            pose.wind(&mut corners);
            corners
        }));
    }

    /// By channel. As in glTF, v runs down the image.
    pub fn uvs(&self) -> &[Vec<[f32; 2]>] {
        &self.uvs[..self.channels]
    }

    /// The least and the greatest corner of the positions.
    pub fn bounds(&self) -> [Vec3; 2] {
        let points = self.positions.iter().map(|&position| Vec3A::from(position));
        let grow = |[low, high]: [Vec3A; 2], point| [low.min(point), high.max(point)];
        // Adding zero turns −0 into 0, between which min and max may choose freely.
        points
            .fold([Vec3A::INFINITY, Vec3A::NEG_INFINITY], grow)
            .map(|corner| (corner + 0.0).into())
    }

    /// For a normal map in this channel: the direction in which u grows, and the side on which its top is.
    pub fn tangents(&self, channel: usize) -> Vec<[f32; 4]> {
        let wide = |vector: [f32; 3]| DVec3::from(vector.map(f64::from));
        let mut sums = vec![[DVec3::ZERO; 2]; self.positions.len()];
        for corners in self.indices.iter().map(|triangle| triangle.map(|at| at as usize)) {
            let [a, b, c] = corners.map(|at| wide(self.positions[at]));
            let [p, q, r] = corners.map(|at| DVec2::from(self.uvs[channel][at].map(f64::from)));
            let b = b - a;
            let c = c - a;
            let q = q - p;
            let r = r - p;
            let sign = q.perp_dot(r).signum();
            for at in corners {
                sums[at][0] += (b * r.y - c * q.y) * sign;
                sums[at][1] += (b * r.x - c * q.x) * sign;
            }
        }
        let tangent = |([right, up], &normal): ([DVec3; 2], _)| {
            let normal = wide(normal).normalize();
            let right = right.reject_from(normal).normalize_or(normal.any_orthonormal_vector());
            let side = if normal.cross(right).dot(up) < 0.0 { -1.0 } else { 1.0 };
            right.as_vec3().extend(side).into()
        };
        sums.into_iter().zip(&self.normals).map(tangent).collect()
    }
}
