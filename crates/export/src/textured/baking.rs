//! Pieces as vertices.
//!
//! Instances share their texture coordinates. So pieces are instanced if they use their mesh's own, or if
//! enough of them have the same; the others are baked.

use glam::{DVec2, DVec3};
use graftal_core::scene::Terminal;
use rustc_hash::FxHashMap;

use super::{Group, Mapping, Part, Piece, Textured};
use crate::palette::Color;
use crate::pose::{Pose, unit_pose};
use crate::sorted::{Sorted, is_mirrored};

/// Fewer vertices than this are not worth a node of their own.
const LEAST_INSTANCED: usize = 1024;

#[derive(Default)]
pub struct Vertices {
    pub positions: Vec<[f32; 3]>,
    pub normals: Vec<[f32; 3]>,
    /// By channel. As in glTF, v runs down the image.
    pub uvs: Vec<Vec<[f32; 2]>>,
    pub indices: Vec<[u32; 3]>,
    /// For baked vertices, those of their terminals.
    pub features: Vec<u32>,
    pub colors: Vec<Color>,
}

impl Vertices {
    pub fn of_prototype((_, is_mirrored, bits): &Prototype, part: &Part) -> Self {
        let mut vertices = Self::default();
        vertices.add(part, &unit_pose(*is_mirrored), bytemuck::cast_slice(bits));
        vertices
    }

    pub fn bake(
        &mut self,
        part: &Part,
        sorted: &Sorted,
        terminal: &Terminal,
        mappings: &[Mapping],
    ) {
        self.add(part, &sorted.pose(terminal), mappings);
        self.features.resize(self.positions.len(), sorted.feature_of(terminal));
        self.colors.resize(self.positions.len(), terminal.color);
    }

    pub fn add(&mut self, part: &Part, pose: &Pose, mappings: &[Mapping]) {
        let base = self.positions.len() as u32;
        self.uvs.resize(mappings.len(), Vec::new());
        for vertex in &part.vertices {
            self.positions.push(pose.position(vertex.position).as_vec3().into());
            self.normals.push(pose.normal(vertex.normal).as_vec3().into());
            for (uvs, mapping) in self.uvs.iter_mut().zip(mappings) {
                let uv = vertex.mapped(mapping);
                uvs.push([uv.x as f32, (1.0 - uv.y) as f32]);
            }
        }
        for triangle in &part.indices {
            let mut corners = triangle.map(|corner| base.wrapping_add(corner));
            pose.wind(&mut corners);
            self.indices.push(corners);
        }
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

/// What instances have in common: the part, whether it is mirrored, and the bits of its mappings.
pub type Prototype = ((u64, usize), bool, Vec<u32>);

/// A group's baked vertices, and its sets of instances in the order of their first.
pub fn divide<'a>(
    sorted: &Sorted,
    textured: &Textured,
    group: &Group<'a>,
    flat: bool,
) -> (Vertices, Vec<(Prototype, Vec<Piece<'a>>)>) {
    let channels = textured.materials[group.material].channels();
    let mappings = |piece: &Piece| -> Vec<Mapping> {
        channels
            .iter()
            .map(|channel| textured.material_table.mapping(piece.entry.terminal, channel))
            .collect()
    };
    let mut baked = Vertices::default();
    let mut sets = Vec::<(Prototype, Vec<Piece>)>::new();
    let mut bake =
        |piece: &Piece| baked.bake(piece.part, sorted, piece.entry.terminal, &mappings(piece));
    let mut numbers = FxHashMap::default();
    for piece in &group.pieces {
        let Some(shared) = piece.shared.filter(|_| !flat) else {
            bake(piece);
            continue;
        };
        let bits = bytemuck::cast_slice(&mappings(piece)).to_vec();
        let prototype = (shared, is_mirrored(piece.entry.terminal), bits);
        let number = *numbers.entry(prototype).or_insert_with_key(|prototype: &Prototype| {
            sets.push((prototype.clone(), Vec::new()));
            sets.len() - 1
        });
        sets[number].1.push(*piece);
    }
    sets.retain(|(_, pieces)| {
        let is_own =
            mappings(&pieces[0]).as_flattened().iter().all(|factors| factors[..3] == [0.0; 3]);
        let vertices = pieces[0].part.vertices.len() * pieces.len();
        let pays = is_own || pieces.len() > 1 && vertices >= LEAST_INSTANCED;
        pieces.iter().filter(|_| !pays).for_each(&mut bake);
        pays
    });
    (baked, sets)
}
