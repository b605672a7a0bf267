//! The attribute records of a terminal: its material, its texture coordinates, and the planes that cut it.
//!
//! A record has a terminal's size and identity, the mesh [`MeshId::ATTRIBUTES`], twelve words where the matrix would
//! be, and its number in place of the colour. So every scheduler carries it as it carries a terminal.

use std::array::from_fn;

use super::{Shape, UvTrimState};
use crate::arith::{Float, Int, Word};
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
    fn numbered_records(&self, words: Vec<W>, first: u32) -> Vec<[W; TERMINAL_WORDS]> {
        let record = |(words, number): (&[W], u32)| {
            let rest = [
                self.id.low,
                self.id.high,
                self.initial | u32::from(MeshId::ATTRIBUTES.0) << 24,
                Int::from(number),
            ];
            from_fn(|word| {
                if word < ATTRIBUTE_WORDS {
                    words.get(word).copied().unwrap_or(Int::from(0).0)
                } else {
                    rest[word - ATTRIBUTE_WORDS].0
                }
            })
        };
        words.chunks(ATTRIBUTE_WORDS).zip(first..).map(record).collect()
    }

    /// `materials` has the type and the word of each of the graph's materials.
    pub fn attribute_records(
        &self,
        materials: impl Iterator<Item = (Type, W)>,
        uv_trim: &UvTrimState<W>,
    ) -> Vec<[W; TERMINAL_WORDS]> {
        let mut words: Vec<W> = materials
            .map(|(ty, word)| if ty == Type::Float { stored(Float(word)) } else { word })
            .collect();
        words.resize(words.len().next_multiple_of(ATTRIBUTE_WORDS), Int::from(0).0);
        words.extend(uv_trim.uv_words().map(stored));
        self.numbered_records(words, 0)
    }

    pub fn clip_records(&self, uv_trim: &UvTrimState<W>) -> Vec<[W; TERMINAL_WORDS]> {
        self.numbered_records(
            uv_trim.trims.iter().flat_map(|trim| trim.clip.words()).map(stored).collect(),
            FIRST_CLIP_RECORD,
        )
    }
}
