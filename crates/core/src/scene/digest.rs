//! A scene's fingerprint: the sum of a 128-bit hash of each terminal, each of its lines and each derived string.
//!
//! A sum ignores order. Indices are replaced by hashes of what they point to, so neither the order
//! of the initial shapes nor the numbering of the meshes shows.

use std::fmt;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::{FIRST_CLIP_RECORD, Scene, Terminal};
use crate::input::InitialShape;
use crate::mesh::MeshId;
use crate::strings::Derived;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digest(pub u128);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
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

impl Scene {
    pub fn digest(&self) -> Digest {
        let shapes: Vec<u128> = self.shapes.iter().map(shape_hash).collect();
        let meshes: Vec<u128> = self.meshes.iter().map(|mesh| mesh.content_hash()).collect();
        let hash = |terminal: &Terminal| {
            let mesh = match terminal.mesh() {
                MeshId::OWN => self.mesh_of(terminal).content_hash(),
                shared => meshes[usize::from(shared.0)],
            };
            let [a, b, c, d]: [u128; 4] =
                bytemuck::cast(Terminal { shape_and_mesh: 0, ..*terminal });
            xxh3_128(bytemuck::cast_slice(&[a, b, c, d, shapes[terminal.shape() as usize], mesh]))
        };
        let sum = |page: &Vec<Terminal>| page.iter().map(hash).fold(0, u128::wrapping_add);
        let terminals = match self.pages.as_slice() {
            // One page is done before a thread pool has started.
            [page] => sum(page),
            pages => pages.par_iter().map(sum).reduce(|| 0, u128::wrapping_add),
        };
        let texts: Vec<u32> =
            self.columns.texts.iter().map(|text| xxh3_128(text.as_bytes()) as u32).collect();
        let line_hash = |line: &Terminal| {
            let number = line.record_number().filter(|&number| number < FIRST_CLIP_RECORD)?;
            let mut words = *Terminal { shape_and_mesh: 0, ..*line }.words();
            self.columns
                .text_words(number)
                .for_each(|position| words[position] = texts[words[position] as usize]);
            let [a, b, c, d]: [u128; 4] = bytemuck::cast(words);
            Some(xxh3_128(bytemuck::cast_slice(&[a, b, c, d, shapes[line.shape() as usize]])))
        };
        let lines = self.columns.pages.iter().flatten().filter_map(line_hash);
        Digest(
            self.strings.iter().map(Derived::hash).chain(lines).fold(terminals, u128::wrapping_add),
        )
    }
}
