//! Bracket matching on the device.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::lsystem::turtle::CHUNK;
use graftal_core::lsystem::{Brackets, Chunk, Nesting};

use super::shaders::{Pass, Piece, StringArguments};
use super::tables::Tables;
use super::{DeviceStrings, Launch};
use crate::Device;

pub(super) fn unmatched(piece: &Piece) -> Brackets {
    Brackets { closes: piece.closes, opens: piece.opens }
}

impl<D: Device> DeviceStrings<'_, D> {
    fn bracket_modes(
        &mut self,
        pieces: &mut [Piece],
        modes: &[u32],
        scratch_words: usize,
    ) -> Result<(), Diagnostic> {
        let more = [&self.memory.scratch.at_least(self.device, scratch_words)?];
        let launch = |&mode: &u32| Launch {
            pass: Pass::Brackets,
            arguments: StringArguments { mode, ..Default::default() },
            more: &more,
        };
        self.run(pieces, 0..pieces.len(), &modes.iter().map(launch).collect::<Vec<_>>())
    }

    /// Matches the brackets inside each piece, and counts the others.
    pub(super) fn match_within(&mut self, pieces: &mut [Piece]) -> Result<(), Diagnostic> {
        self.bracket_modes(pieces, &[0], 0)
    }

    pub(super) fn match_on_device(&mut self, ends: &[usize]) -> Result<(), Diagnostic> {
        let chunks = Chunk::cut(ends, CHUNK);
        let mut pieces = Self::pieces(ends, &chunks, |_| 0);
        self.upload_tables(&Tables::blank().words)?;
        // 1. The device matches within each piece.
        self.match_within(&mut pieces)?;
        // 2. The host finds each piece's nesting, from two counts a piece.
        let (nesting, opens) = Nesting::of(&chunks, pieces.iter().map(unmatched));
        for (piece, Nesting { depth, lowest, below, first_open }) in pieces.iter_mut().zip(nesting)
        {
            *piece = Piece { depth, lowest, below, first_open, ..*piece };
        }
        // 3. The device matches across pieces, if any `[` is left.
        if opens == 0 { Ok(()) } else { self.bracket_modes(&mut pieces, &[1, 2], opens as usize) }
    }
}
