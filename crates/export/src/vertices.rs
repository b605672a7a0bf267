//! Baked batches and prototypes as arrays of vertices.

use std::ops::Range;

use glam::{DVec2, DVec3, Vec3, Vec3A};
use graftal_core::scene::{Batch, Batches, Color, Member, Prototype, UvMapping, WHOLE_OWN_MESH};
use graftal_geometry::parts::{TriangulatedPart, Triangulator, WideMapping, reads_mesh_uvs};

use crate::pose::{Pose, unit_pose};
use crate::prefetch::prefetch;

/// Sorted terminals lie all over memory. Each step on the way to what they point to is asked for this many members
/// before the next.
const AHEAD: usize = 4;

/// The arrays of any number of meshes, one after another.
#[derive(Default)]
pub struct Vertices {
    pub positions: Vec<[f32; 3]>,
    pub normals: Vec<[f32; 3]>,
    /// By channel. As in glTF, v runs down the image.
    pub uvs: Vec<Vec<[f32; 2]>>,
    /// Counted from the first vertex of their mesh.
    pub indices: Vec<[u32; 3]>,
    /// Where they were asked for: the rank of each vertex's initial shape, and the colour of its terminal.
    pub features: Vec<f32>,
    pub colors: Vec<Color>,
}

/// Where one mesh lies in the arrays of [`Vertices`].
pub struct Ranges {
    /// Of the positions and the normals.
    pub vertices: Range<usize>,
    pub uvs: Vec<Range<usize>>,
    pub indices: Range<usize>,
    pub features: Range<usize>,
    pub colors: Range<usize>,
}

/// Asks for what the members after this one will read.
#[inline]
fn look_ahead(batches: &Batches, later: &[Member], has_uvs: bool) {
    if let Some(member) = later.get(4 * AHEAD) {
        prefetch(std::slice::from_ref(member.terminal));
        let columns = &batches.building_of(member).scene.columns;
        if let Some(row) = columns.row_of(member.terminal).filter(|_| has_uvs) {
            prefetch(columns.uv_mappings(row));
        }
    }
    let own_mesh = |steps: usize| {
        let member = later.get(steps * AHEAD).filter(|member| member.part == WHOLE_OWN_MESH)?;
        Some(&**batches.building_of(member).scene.mesh_of(member.terminal))
    };
    if let Some(mesh) = own_mesh(2) {
        prefetch(std::slice::from_ref(mesh));
    }
    if let Some(mesh) = own_mesh(1) {
        prefetch(&mesh.positions);
        prefetch(mesh.faces.corners());
    }
}

impl Vertices {
    /// Keeps the buffers.
    pub fn clear(&mut self) {
        self.positions.clear();
        self.normals.clear();
        self.uvs.iter_mut().for_each(Vec::clear);
        self.indices.clear();
        self.features.clear();
        self.colors.clear();
    }

    /// Calls `add` with the index of the new mesh's first vertex, and returns what it has added.
    fn with_mesh(&mut self, channels: usize, add: impl FnOnce(&mut Self, usize)) -> Ranges {
        self.uvs.resize(channels.max(self.uvs.len()), Vec::new());
        let vertex = self.positions.len();
        let uvs: Vec<usize> = self.uvs[..channels].iter().map(Vec::len).collect();
        let index = self.indices.len();
        let feature = self.features.len();
        let color = self.colors.len();
        add(self, vertex);
        Ranges {
            vertices: vertex..self.positions.len(),
            uvs: uvs.into_iter().zip(&self.uvs).map(|(start, uvs)| start..uvs.len()).collect(),
            indices: index..self.indices.len(),
            features: feature..self.features.len(),
            colors: color..self.colors.len(),
        }
    }

    /// Adds a mesh in unit coordinates.
    pub fn add_prototype(&mut self, prototype: &Prototype, part: &TriangulatedPart) -> Ranges {
        let mappings = prototype.mappings();
        self.with_mesh(mappings.len(), |this, first| {
            this.add(first, part, &unit_pose(prototype.is_mirrored), mappings);
        })
    }

    /// Adds one mesh with the vertices of all members, relative to their tile.
    pub fn bake(
        &mut self,
        batches: &Batches,
        batch: &Batch,
        triangulator: &mut Triangulator,
        with_features: bool,
        with_colors: bool,
    ) -> Ranges {
        let channels = batch.appearance.channels().len();
        self.with_mesh(channels, |this, first| {
            let mut mappings = Vec::with_capacity(channels);
            for (place, member) in batch.members.iter().enumerate() {
                look_ahead(batches, &batch.members[place..], channels > 0);
                mappings.clear();
                mappings.extend(batches.mappings(member, &batch.appearance));
                let part = triangulator.member(member, reads_mesh_uvs(&mappings));
                this.add(first, part, &Pose::of(batches, member), &mappings);
                if with_features {
                    let rank = batches.building_of(member).rank as f32;
                    this.features.extend(std::iter::repeat_n(rank, part.vertices.len()));
                }
                if with_colors {
                    this.colors
                        .extend(std::iter::repeat_n(member.terminal.color, part.vertices.len()));
                }
            }
        })
    }

    /// Adds to the mesh that starts at the vertex `first`.
    #[inline(always)]
    fn add(&mut self, first: usize, part: &TriangulatedPart, pose: &Pose, mappings: &[UvMapping]) {
        let base = (self.positions.len() - first) as u32;
        let vertices = part.vertices.iter();
        self.positions
            .extend(vertices.clone().map(|it| pose.position(it.position).as_vec3().to_array()));

        // The vertices of a flat face follow each other, and have one normal.
        let mut last = (DVec3::NAN, [0.0; 3]);
        self.normals.extend(vertices.clone().map(move |vertex| {
            if vertex.normal != last.0 {
                last = (vertex.normal, pose.normal(vertex.normal).as_vec3().into());
            }
            last.1
        }));

        for (uvs, mapping) in self.uvs.iter_mut().zip(mappings) {
            let mapping = WideMapping::new(mapping);
            let mapped = vertices.clone().map(|vertex| mapping.apply(vertex));
            uvs.extend(mapped.map(|uv| [uv.x as f32, (1.0 - uv.y) as f32]));
        }
        let triangles = part.indices.iter().map(|triangle| triangle.map(|corner| base + corner));
        match pose.is_mirrored {
            true => self.indices.extend(triangles.map(|[a, b, c]| [a, c, b])),
            false => self.indices.extend(triangles),
        }
    }

    /// The least and the greatest corner of a mesh.
    pub fn bounds(&self, mesh: &Ranges) -> [Vec3; 2] {
        let points =
            self.positions[mesh.vertices.clone()].iter().map(|&position| Vec3A::from(position));
        let grow = |[low, high]: [Vec3A; 2], point| [low.min(point), high.max(point)];
        // Adding zero turns −0 into 0, between which min and max may choose freely.
        points
            .fold([Vec3A::INFINITY, Vec3A::NEG_INFINITY], grow)
            .map(|corner| (corner + 0.0).into())
    }

    /// For a normal map in this channel: the direction in which u grows, and the side on which its top is.
    pub fn tangents(&self, mesh: &Ranges, channel: usize) -> impl Iterator<Item = [f32; 4]> {
        let positions = &self.positions[mesh.vertices.clone()];
        let uvs = &self.uvs[channel][mesh.uvs[channel].clone()];
        let wide = |vector: [f32; 3]| DVec3::from(vector.map(f64::from));

        // Each triangle adds to its corners the directions in which u and the image's height grow across it.
        let mut sums = vec![[DVec3::ZERO; 2]; positions.len()];
        for triangle in &self.indices[mesh.indices.clone()] {
            let corners = triangle.map(|at| at as usize);
            let [a, b, c] = corners.map(|at| wide(positions[at]));
            let [p, q, r] = corners.map(|at| DVec2::from(uvs[at].map(f64::from)));
            let [side, other_side] = [b - a, c - a];
            let [step, other_step] = [q - p, r - p];
            let sign = step.perp_dot(other_step).signum();
            for at in corners {
                sums[at][0] += (side * other_step.y - other_side * step.y) * sign;
                sums[at][1] += (side * other_step.x - other_side * step.x) * sign;
            }
        }
        let tangent = move |([right, up], &normal): ([DVec3; 2], _)| {
            let normal = wide(normal).normalize();
            let right = right.reject_from(normal).normalize_or(normal.any_orthonormal_vector());
            let side = if normal.cross(right).dot(up) < 0.0 { -1.0 } else { 1.0 };
            right.as_vec3().extend(side).into()
        };
        sums.into_iter().zip(&self.normals[mesh.vertices.clone()]).map(tangent)
    }
}
