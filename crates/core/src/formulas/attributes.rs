//! The attribute records of a terminal: its material, its texture coordinates, and the planes that cut it.
//!
//! A record has a terminal's size and identity, the mesh [`MeshId::ATTRIBUTES`], twelve words where the matrix would
//! be, and its number in place of the colour. So every scheduler carries it as it carries a terminal.

use super::{Shape, UvTrimState};
use crate::arith::{Float, Word};
use crate::types::{MeshId, TERMINAL_WORDS, Type};

pub const ATTRIBUTE_WORDS: usize = 12;

/// Records are numbered from 0: those of the material, then one for each set of texture coordinates. Those
/// from this number on hold the planes that a terminal is yet to be cut by.
pub const FIRST_CLIP_RECORD: u32 = 1 << 16;

/// A float as a record stores it: finite, so that no NaN's bits show.
pub fn stored<W: Word>(number: Float<W>) -> W {
    number.is_nan().select(0.0, number.clamp(-1e15, 1e15)).0
}

impl<W: Word> Shape<W> {
    /// Packs `words` into records that are numbered from `first`, and returns the number after the last.
    fn numbered_records(
        &self,
        words: impl Iterator<Item = W>,
        first: u32,
        emit: &mut impl FnMut([W; TERMINAL_WORDS]),
    ) -> u32 {
        let mut words = words.peekable();
        let mut number = first;
        while words.peek().is_some() {
            let mut record = [W::constant(0); TERMINAL_WORDS];
            let (payload, rest) = record.split_at_mut(ATTRIBUTE_WORDS);
            payload.iter_mut().zip(&mut words).for_each(|(slot, word)| *slot = word);
            let shape_and_mesh = self.initial | u32::from(MeshId::ATTRIBUTES.0) << 24;
            rest.copy_from_slice(&[
                self.id.low.0,
                self.id.high.0,
                shape_and_mesh.0,
                W::constant(number),
            ]);
            emit(record);
            number += 1;
        }
        number
    }

    /// `materials` has the type and the word of each of the graph's materials.
    pub fn attribute_records(
        &self,
        materials: impl Iterator<Item = (Type, W)>,
        uv_trim: &UvTrimState<W>,
        mut emit: impl FnMut([W; TERMINAL_WORDS]),
    ) {
        let words =
            materials.map(|(ty, word)| if ty == Type::Float { stored(Float(word)) } else { word });
        let next = self.numbered_records(words, 0, &mut emit);
        self.numbered_records(uv_trim.uv_words().map(stored), next, &mut emit);
    }

    pub fn clip_records(
        &self,
        uv_trim: &UvTrimState<W>,
        mut emit: impl FnMut([W; TERMINAL_WORDS]),
    ) {
        let words = uv_trim.trims.iter().flat_map(|trim| trim.clip.words()).map(stored);
        self.numbered_records(words, FIRST_CLIP_RECORD, &mut emit);
    }
}
