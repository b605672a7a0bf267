//! The terminals that have more than their 64 bytes: a mesh of their own, a material or texture coordinates.

use std::sync::Arc;

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::Terminal;
use crate::arith::Float;
use crate::mesh::Mesh;
use crate::types::Value;

/// u and v, each as the factors of a vertex's unit x, y and z, of 1, and of the u and v that its mesh gives it.
pub type UvMapping = [[f32; 6]; 2];

/// The mapping that leaves a mesh its own texture coordinates.
pub const MESH_UVS: UvMapping = [[0.0, 0.0, 0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]];

/// In a column of indices: the terminal has no such thing.
pub const NO_INDEX: u32 = u32::MAX;

/// A table with a row for each terminal. Meshes and materials are indices, so equal ones are stored once.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub terminals: Vec<Terminal>,
    /// Indices into `meshes`; [`NO_INDEX`] where the terminal names a shared mesh.
    pub mesh_indices: Vec<u32>,
    /// Indices into `materials`; [`NO_INDEX`] in a grammar that sets none and maps no texture.
    pub material_indices: Vec<u32>,
    /// For each row, a mapping for each of `uv_sets`.
    pub uv_mappings: Vec<UvMapping>,

    pub meshes: Vec<OwnMesh>,
    pub materials: Vec<RuleMaterial>,
    /// The numbers of the sets of texture coordinates that the grammar changes.
    pub uv_sets: Vec<u8>,
    /// The terminals that trimming has left nothing of, with their materials and mappings. They count in the digest.
    pub trimmed_away: Vec<(Terminal, u32, Vec<UvMapping>)>,
}

/// A mesh that has no [`MeshId`](crate::mesh::MeshId).
#[derive(Clone, Debug)]
pub struct OwnMesh {
    pub mesh: Arc<Mesh>,
    /// The [`Mesh::content_hash`] of a mesh that trimming has made. Those repeat from floor to floor, and so may
    /// become instances.
    pub trimmed_hash: Option<u128>,
}

/// The material that rules have given to terminals, apart from their colour.
#[derive(Clone, Debug)]
pub struct RuleMaterial {
    /// The attributes that are not at their defaults, by their names after `material.`.
    pub attributes: Vec<(String, Value)>,
    /// A bit for each set of texture coordinates that rules have made. Its mapping differs between terminals.
    pub projected_sets: u32,
    /// A bit for each set whose mapping is all zeros. Any other set has [`MESH_UVS`].
    pub empty_sets: u32,
    /// A word for each attribute that the grammar sets, with a hash in the place of a text.
    pub(super) digest_words: Vec<u32>,
    /// The same for equal materials of one grammar, in any chunk.
    pub(super) hash: u128,
}

impl RuleMaterial {
    /// `values` has the name, the default and the value of each attribute that the grammar sets.
    pub fn new<'a>(
        values: impl Iterator<Item = (&'a str, &'a Value, Value)>,
        projected_sets: u32,
        empty_sets: u32,
    ) -> Self {
        let mut attributes = Vec::new();
        let mut digest_words = Vec::new();
        let mut hasher = Xxh3::new();
        hasher.update(bytemuck::cast_slice(&[projected_sets, empty_sets]));
        for (name, default, value) in values {
            let bits = match &value {
                Value::Text(text) => xxh3_128(text.as_bytes()),
                Value::Float(Float(word)) => (*word).into(),
                other => other.word().unwrap_or_default().into(),
            };
            hasher.update(&bits.to_le_bytes());
            digest_words.push(bits as u32);
            if value != *default {
                attributes.push((name.to_owned(), value));
            }
        }
        Self { attributes, projected_sets, empty_sets, digest_words, hash: hasher.digest128() }
    }

    /// Whether a terminal with this material has nothing to show but its colour.
    pub fn is_blank(&self) -> bool {
        self.attributes.is_empty() && self.projected_sets & 1 == 0
    }
}

impl Columns {
    /// Adds a terminal with a mesh of its own and no material.
    pub fn push_with_mesh(&mut self, terminal: Terminal, mesh: Arc<Mesh>) {
        self.terminals.push(terminal);
        self.mesh_indices.push(self.meshes.len() as u32);
        self.meshes.push(OwnMesh { mesh, trimmed_hash: None });
        self.material_indices.push(NO_INDEX);
        self.uv_mappings.extend(self.uv_sets.iter().map(|_| MESH_UVS));
    }

    /// The row of a terminal that is borrowed from these columns; `None` for any other.
    #[inline]
    pub fn row_of(&self, terminal: &Terminal) -> Option<usize> {
        self.terminals.element_offset(terminal)
    }

    #[inline]
    pub fn mesh(&self, row: usize) -> Option<&OwnMesh> {
        self.meshes.get(self.mesh_indices[row] as usize)
    }

    #[inline]
    pub fn material(&self, row: usize) -> Option<&RuleMaterial> {
        self.materials.get(self.material_indices[row] as usize)
    }

    /// One for each of `uv_sets`.
    #[inline]
    pub fn uv_mappings(&self, row: usize) -> &[UvMapping] {
        &self.uv_mappings[row * self.uv_sets.len()..][..self.uv_sets.len()]
    }

    /// About how much memory the rows and their meshes take.
    pub fn bytes(&self) -> u64 {
        let row = size_of::<Terminal>() + 8 + self.uv_sets.len() * size_of::<UvMapping>();
        let meshes: u64 = self.meshes.iter().map(|own| mesh_bytes(&own.mesh)).sum();
        (self.terminals.len() * row) as u64 + meshes
    }

    /// Keeps the buffers, for another chunk to fill.
    pub fn clear(&mut self) {
        self.terminals.clear();
        self.mesh_indices.clear();
        self.material_indices.clear();
        self.uv_mappings.clear();
        self.meshes.clear();
        self.materials.clear();
        self.uv_sets.clear();
        self.trimmed_away.clear();
    }
}

/// About how much memory a mesh takes, with its faces.
pub fn mesh_bytes(mesh: &Mesh) -> u64 {
    256 + 64 * mesh.positions.len() as u64
}
