//! Bracket matching across chunks, at any depth and length.
//!
//! Lipp et al. sort brackets into a bucket for each depth, which needs a bound on the depth. Here each
//! chunk first matches what it can by itself. What is left of it is some `]` and then some `[`, so two
//! counts say everything about it. From those alone, in time that grows with the chunks and not the
//! modules, every chunk can find the owner of each `[` that it closes.

use super::{Alphabet, Chunk, Symbol};

/// The brackets that a chunk leaves unmatched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Brackets {
    pub closes: u32,
    pub opens: u32,
}

impl Brackets {
    pub fn of(symbols: &[Symbol]) -> Self {
        let mut depth = 0_i32;
        let mut lowest = 0_i32;
        for &symbol in symbols {
            depth += i32::from(symbol == Alphabet::OPEN) - i32::from(symbol == Alphabet::CLOSE);
            lowest = lowest.min(depth);
        }
        // Each new low is an unmatched `]`, and the climb from the lowest point to the end is the unmatched `[`.
        Self { closes: lowest.unsigned_abs(), opens: depth.abs_diff(lowest) }
    }
}

/// Where one chunk stands in the nesting of its string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nesting {
    /// The depth at its start, and the lowest that it reaches.
    pub depth: u32,
    pub lowest: u32,
    /// The last chunk before it that goes lower still, if `lowest` is above 0.
    pub below: u32,
    /// The unmatched `[` of all chunks are numbered in order; this is its first.
    pub first_open: u32,
}

impl Nesting {
    /// The nesting of each chunk, and how many `[` they leave unmatched in all.
    pub fn of(chunks: &[Chunk], brackets: impl Iterator<Item = Brackets>) -> (Vec<Self>, u32) {
        let mut all: Vec<Self> = Default::default();
        let mut depth: u32 = Default::default();
        let mut opens: u32 = Default::default();
        for (index, own) in brackets.enumerate() {
            if index > 0 && chunks[index - 1].string != chunks[index].string {
                depth = 0;
            }
            // A stray `]` closes nothing, so the depth stops at 0.
            let lowest = depth.saturating_sub(own.closes);
            let below =
                lowest.checked_sub(1).map_or(0, |level| Self::owner(&all, index - 1, level));
            all.push(Self { depth, lowest, below: below as u32, first_open: opens });
            depth = lowest + own.opens;
            opens += own.opens;
        }
        (all, opens)
    }

    /// The last chunk up to `chunk` that goes down to `level`: it holds the `[` that leaves that level.
    fn owner(all: &[Self], mut chunk: usize, level: u32) -> usize {
        // No chunk between this one and its `below` goes lower than this one, so the jump misses no owner.
        while all[chunk].lowest > level {
            chunk = all[chunk].below as usize;
        }
        chunk
    }

    /// The numbers of the `[` that a chunk's unmatched `]` close, in order. A `]` beyond these is stray.
    pub fn closed_by(all: &[Self], chunk: usize) -> impl Iterator<Item = usize> {
        let mut owner = chunk.saturating_sub(1);
        (all[chunk].lowest..all[chunk].depth).rev().map(move |level| {
            // The levels fall, so each search goes on from the last owner. An owner's unmatched `[` leave the levels
            // from its lowest upwards, one each.
            owner = Self::owner(all, owner, level);
            (all[owner].first_open + level - all[owner].lowest) as usize
        })
    }
}
