//! A scene's fingerprint: the sum of a 128-bit hash of each terminal, of each of its attribute records and of each
//! derived string.
//!
//! A sum ignores order, and the digests of chunks add up. Indices are replaced by hashes of what they point to, so
//! neither the order of the initial shapes nor the numbering of the meshes shows.

use std::fmt;
use std::sync::OnceLock;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::{ATTRIBUTE_WORDS, NO_INDEX, Scene, TERMINAL_WORDS, Terminal, UvMapping};
use crate::input::InitialShape;
use crate::strings::Derived;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Digest(pub u128);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl std::ops::Add for Digest {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

fn shape_hash(shape: &InitialShape) -> u128 {
    let origin = shape.placement.origin;
    let east = shape.placement.east;
    // Adding zero turns −0 into 0.
    let [x, y, z, cos, sin] =
        [origin.x, origin.y, origin.z, east.x, east.y].map(|n| (n + 0.0).to_bits());
    xxh3_128(bytemuck::cast_slice(&[shape.key, x, y, z, cos, sin]))
}

fn sum(hashes: impl Iterator<Item = u128>) -> u128 {
    hashes.fold(0, u128::wrapping_add)
}

impl Scene {
    pub fn digest(&self) -> Digest {
        let columns = &self.columns;
        let shapes: Vec<u128> = self.shapes.iter().map(shape_hash).collect();
        let shared_meshes = vec![OnceLock::new(); self.meshes.len()];

        let hash_terminal = |terminal: &Terminal| {
            let row = columns.row_of(terminal);
            let mesh = match row.and_then(|row| columns.mesh(row)) {
                Some(own) => own.trimmed_hash.unwrap_or_else(|| own.mesh.content_hash()),
                None => *shared_meshes[usize::from(terminal.mesh().0)]
                    .get_or_init(|| self.mesh_of(terminal).content_hash()),
            };
            let shape = shapes[terminal.shape() as usize];
            let [a, b, c, d]: [u128; 4] =
                bytemuck::cast(Terminal { shape_and_mesh: 0, ..*terminal });
            let attributes = row.map_or(0, |row| {
                let material = columns.material_indices[row];
                self.hash_attributes(terminal, shape, material, columns.uv_mappings(row))
            });
            xxh3_128(bytemuck::cast_slice(&[a, b, c, d, shape, mesh])).wrapping_add(attributes)
        };
        let hash_block = |block: &&[Terminal]| sum(block.iter().map(hash_terminal));
        let terminals = match self.blocks().as_slice() {
            // So little is done before a thread pool has started.
            few @ ([] | [_] | [_, _]) => sum(few.iter().map(hash_block)),
            blocks => blocks.par_iter().map(hash_block).reduce(|| 0, u128::wrapping_add),
        };

        let trimmed_away = columns.trimmed_away.iter().map(|(terminal, material, mappings)| {
            self.hash_attributes(terminal, shapes[terminal.shape() as usize], *material, mappings)
        });
        Digest(sum(self.strings.iter().map(Derived::hash).chain(trimmed_away).chain([terminals])))
    }

    /// Hashes a terminal's material and mappings as the attribute records in which they came.
    fn hash_attributes(
        &self,
        terminal: &Terminal,
        shape: u128,
        material: u32,
        mappings: &[UvMapping],
    ) -> u128 {
        if material == NO_INDEX {
            return 0;
        }
        let material =
            self.columns.materials[material as usize].digest_words.chunks(ATTRIBUTE_WORDS);
        let mappings = mappings.iter().map(|mapping| bytemuck::cast_slice(mapping));
        sum(material.chain(mappings).zip(0..).map(|(payload, number): (&[u32], u32)| {
            let mut words = [0; TERMINAL_WORDS];
            words[..payload.len()].copy_from_slice(payload);
            words[ATTRIBUTE_WORDS..].copy_from_slice(&[terminal.id[0], terminal.id[1], 0, number]);
            let [a, b, c, d]: [u128; 4] = bytemuck::cast(words);
            xxh3_128(bytemuck::cast_slice(&[a, b, c, d, shape]))
        }))
    }
}
