//! What a part of a split learns about its neighbours, and how its cuts move to snap lines.

use super::Scope;
use crate::arith::{Float, Int, Word};
use crate::types::Sibling;

/// The port of a neighbour that does not exist.
pub const NO_PART: u32 = u32::MAX;

/// A cut moves less than halfway into a part, so that none vanishes and their order stays.
const REACH: f32 = 0.49;

#[derive(Clone, Copy)]
pub struct Neighbour<W = u32> {
    pub port: Int<W>,
    /// Both have the sign of the scope's size.
    pub start: Float<W>,
    pub size: Float<W>,
}

/// The part before, the part itself, and the part after.
#[derive(Clone, Copy)]
pub struct Neighbourhood<W = u32>(pub [Neighbour<W>; 3]);

impl<W: Word> Neighbourhood<W> {
    /// A name is given as its port.
    pub fn word(&self, sibling: Sibling) -> W {
        let [previous, own, next] = self.0;
        match sibling {
            Sibling::PreviousName => previous.port.0,
            Sibling::NextName => next.port.0,
            Sibling::PreviousSize => previous.size.abs().0,
            Sibling::NextSize => next.size.abs().0,
            Sibling::Start => own.start.0,
            Sibling::Size => own.size.0,
            Sibling::NextStart => next.start.0,
        }
    }
}

/// A part that is yet to be cut out: the values of a [`Cut`](crate::graph::Cut)'s measures.
#[derive(Clone, Copy)]
pub struct Span<W = u32>(pub [Float<W>; 6]);

impl<W: Word> Span<W> {
    /// Where the cut at its start (0) or end (1) lies, and how far it may move down and up the axis. Both parts
    /// at a cut work this out from the same bits, so no gap opens between them.
    pub fn cut(&self, end: usize) -> (Float<W>, [Float<W>; 2]) {
        let [distance, start, size, next_start, previous, next] = self.0;
        let (position, [before, after]) =
            [(start, [previous, size.abs()]), (next_start, [size.abs(), next])][end];
        let [back, on] = [before, after].map(|room| {
            before.min(after).gt(0.0).select((room * REACH).min(distance).max(0.0), 0.0)
        });
        let is_mirrored = size.lt(0.0);
        (position, [is_mirrored.select(on, back), is_mirrored.select(back, on)])
    }

    /// The start and size once both cuts have moved by this much.
    pub fn moved(&self, [first, second]: [Float<W>; 2]) -> [Float<W>; 2] {
        [self.0[1] + first, self.0[2] + (second - first)]
    }
}

impl<W: Word> Scope<W> {
    /// The part from `start` along an axis.
    pub fn part(mut self, axis: usize, [start, size]: [Float<W>; 2]) -> Self {
        self.slide(axis, start);
        self.size.0[axis] = size;
        self
    }
}
