//! A section's vertices as text. Its faces stay numbers, since OBJ counts vertices from the start of the file.

use std::hash::Hash;
use std::ops::Range;

use glam::DVec3;
use graftal_core::scene::{Appearance, Batches, WHOLE_OWN_MESH};
use graftal_geometry::parts::{
    TriangulatedPart, Triangulator, Vertex, WideMapping, reads_mesh_uvs,
};
use rustc_hash::FxHashMap;

use crate::numbers::Text;
use crate::pose::Pose;

/// The numbers of a position, of texture coordinates and of a normal.
pub type Corner = [u32; 3];

/// A triangle or a quadrilateral.
#[derive(Clone, Copy)]
pub struct Face {
    pub corners: [Corner; 4],
    pub count: usize,
}

pub struct Group {
    pub appearance: Appearance,
    /// Its vertices, within the section's text.
    pub text: Range<usize>,
    /// How many of each it has. Its faces count them from 0.
    pub counts: Corner,
    pub faces: Vec<Face>,
}

pub struct Encoded {
    pub text: Text,
    pub groups: Vec<Group>,
}

/// A mesh with each position, each pair of texture coordinates and each normal once, as OBJ allows.
struct Welded {
    /// For each of the three, the first vertex that has it.
    distinct: [Vec<Vertex>; 3],
    faces: Vec<Face>,
    triangles: u64,
}

/// The first vertex with each key, and for each vertex the place of its key among those.
fn distinct<K: Eq + Hash>(
    vertices: &[Vertex],
    key: impl Fn(&Vertex) -> K,
) -> (Vec<Vertex>, Vec<u32>) {
    let mut found = Vec::new();
    let mut places = FxHashMap::with_capacity_and_hasher(vertices.len(), Default::default());
    let place = |vertex: &Vertex| {
        *places.entry(key(vertex)).or_insert_with(|| {
            found.push(*vertex);
            found.len() as u32 - 1
        })
    };
    let place_of = vertices.iter().map(place).collect();
    (found, place_of)
}

impl Welded {
    fn new(TriangulatedPart { vertices, indices }: &TriangulatedPart, has_uvs: bool) -> Self {
        let bits = |vector: DVec3| (vector + 0.0).to_array().map(f64::to_bits);
        let (positions, position_of) = distinct(vertices, |vertex| bits(vertex.position));
        let (normals, normal_of) = distinct(vertices, |vertex| bits(vertex.normal));
        let (uvs, uv_of) = distinct(if has_uvs { vertices } else { &[] }, |vertex| {
            [bits(vertex.position), bits(vertex.uv.extend(0.0))]
        });
        let corner = |vertex: u32| {
            let vertex = vertex as usize;
            [position_of[vertex], uv_of.get(vertex).copied().unwrap_or(0), normal_of[vertex]]
        };

        // Two triangles of a fan become a quadrilateral again.
        let mut faces = Vec::new();
        let mut rest = indices.iter().peekable();
        while let Some(&[a, b, c]) = rest.next() {
            let fourth = rest.next_if(|other| other[..2] == [a, c]).map(|other| other[2]);
            let corners = [a, b, c, fourth.unwrap_or(c)].map(corner);
            faces.push(Face { corners, count: 3 + usize::from(fourth.is_some()) });
        }
        Self { distinct: [positions, uvs, normals], faces, triangles: indices.len() as u64 }
    }
}

/// Also returns the number of triangles. OBJ has one set of texture coordinates, so all maps of a material get
/// those of its first.
pub fn encode(
    batches: &Batches,
    triangulator: &mut Triangulator,
    mut text: Text,
) -> (Encoded, u64) {
    text.0.clear();
    let mut known = FxHashMap::<(u32, bool, bool), Welded>::default();
    let mut groups = Vec::new();
    let mut triangles = 0;
    for batch in &batches.batches {
        let has_tints = batches.needs_tints(&batch.appearance);
        let start = text.0.len();
        let mut counts = [0; 3];
        let mut faces = Vec::new();
        for member in &batch.members {
            let mapping = batches.mappings(member, &batch.appearance).next();
            let with_uvs = reads_mesh_uvs(mapping.as_slice());
            let key = (member.part, with_uvs, mapping.is_some());
            if member.part == WHOLE_OWN_MESH {
                known.remove(&key);
            }
            let weld = || Welded::new(triangulator.member(member, with_uvs), mapping.is_some());
            let mesh = known.entry(key).or_insert_with(weld);

            let pose = Pose::of(batches, member);
            let [positions, uvs, normals] = &mesh.distinct;
            for vertex in positions {
                text.word("v");
                text.position(batches.tile, pose.position(vertex.position));
                if has_tints {
                    let level = |channel: usize| f64::from(member.terminal.color[channel]) / 255.0;
                    text.floats([0, 1, 2].map(level));
                }
                text.word("\n");
            }
            for (vertex, mapping) in uvs.iter().zip(mapping.iter().cycle()) {
                text.word("vt");
                text.floats(WideMapping::new(mapping).apply(vertex).to_array());
                text.word("\n");
            }
            for vertex in normals {
                text.word("vn");
                text.floats(((pose.normal(vertex.normal) * 1e5).round() / 1e5).to_array());
                text.word("\n");
            }
            faces.extend(mesh.faces.iter().map(|&Face { corners, count }| {
                let mut corners = corners.map(|corner| [0, 1, 2].map(|at| counts[at] + corner[at]));
                pose.wind(&mut corners[..count]);
                Face { corners, count }
            }));
            counts = [0, 1, 2].map(|at| counts[at] + mesh.distinct[at].len() as u32);
            triangles += mesh.triangles;
        }
        let appearance = batch.appearance.clone();
        groups.push(Group { appearance, text: start..text.0.len(), counts, faces });
    }
    (Encoded { text, groups }, triangles)
}

impl Text {
    fn floats<const N: usize>(&mut self, numbers: [f64; N]) {
        numbers.into_iter().for_each(|number| self.number(" ", number as f32 + 0.0));
    }

    /// Beyond the first tile f32 is too coarse, so positions there keep five decimals.
    fn position(&mut self, tile: DVec3, within: DVec3) {
        if tile == DVec3::ZERO {
            return self.floats(within.to_array());
        }
        let position = ((tile + within) * 1e5).round() / 1e5;
        position.to_array().into_iter().for_each(|number| self.number(" ", number));
    }
}
