//! The meshes of a scene, triangulated and packed into tables that each fit a buffer.

use std::ops::Range;
use std::sync::Arc;

use graftal_core::arith::flush;
use graftal_core::mesh::Mesh;
use graftal_geometry::triangulate;
use rustc_hash::FxHashMap;

use super::{VERTEX_WORDS, Vertex};

/// A mesh's place in a table. Its indices count from the start of the table.
#[derive(Clone, Debug)]
pub struct Piece {
    pub table: usize,
    pub vertices: Range<u32>,
    pub indices: Range<u32>,
}

#[derive(Default)]
pub struct Table {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
}

pub struct Tables {
    pub tables: Vec<Table>,
    buffer_words: usize,
    /// By the mesh's address, since many terminals may own the same mesh.
    known: FxHashMap<usize, Vec<Piece>>,
}

impl Tables {
    pub fn new(buffer_words: usize) -> Self {
        Self { tables: Vec::new(), buffer_words, known: FxHashMap::default() }
    }

    /// One piece, unless the mesh has no triangle or is larger than a buffer.
    pub fn pieces(&mut self, mesh: &Arc<Mesh>) -> &[Piece] {
        let address = Arc::as_ptr(mesh).addr();
        if !self.known.contains_key(&address) {
            let pieces = self.add(mesh);
            self.known.insert(address, pieces);
        }
        &self.known[&address]
    }

    fn fits(&self, vertices: usize, indices: usize) -> bool {
        (vertices * VERTEX_WORDS).max(indices) <= self.buffer_words
    }

    fn add(&mut self, mesh: &Mesh) -> Vec<Piece> {
        let triangles = triangulate(mesh);
        let narrow = |value: f64| f32::from_bits(flush(value as f32));
        let vertex = |index: usize| Vertex {
            position: triangles.positions[index].to_array().map(narrow),
            color: [u8::MAX; 4],
            normal: triangles.normals[index].to_array().map(narrow),
            shape: 0,
        };
        let count = triangles.positions.len();
        let indices = triangles.indices.as_flattened();
        if indices.is_empty() {
            return Vec::new();
        }
        if self.fits(count, indices.len()) {
            return vec![self.append((0..count).map(vertex), indices)];
        }
        // A run of this many triangles fits even if they share no vertex.
        let runs = indices.chunks(self.buffer_words / VERTEX_WORDS / 3 * 3);
        runs.map(|run| {
            let mut used = run.to_vec();
            used.sort_unstable();
            used.dedup();
            let place = |index: &u32| used.partition_point(|other| other < index) as u32;
            let renumbered: Vec<u32> = run.iter().map(place).collect();
            self.append(used.iter().map(|&index| vertex(index as usize)), &renumbered)
        })
        .collect()
    }

    fn append(
        &mut self,
        vertices: impl ExactSizeIterator<Item = Vertex>,
        indices: &[u32],
    ) -> Piece {
        let has_room = |last: &Table| {
            self.fits(last.vertices.len() + vertices.len(), last.indices.len() + indices.len())
        };
        if !self.tables.last().is_some_and(has_room) {
            self.tables.push(Table::default());
        }
        let table = self.tables.len() - 1;
        let last = &mut self.tables[table];
        let first_vertex = last.vertices.len() as u32;
        let first_index = last.indices.len() as u32;
        last.vertices.extend(vertices);
        last.indices.extend(indices.iter().map(|index| first_vertex + index));
        Piece {
            table,
            vertices: first_vertex..last.vertices.len() as u32,
            indices: first_index..last.indices.len() as u32,
        }
    }
}
