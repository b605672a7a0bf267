//! Where the parts of a split lie.
//!
//! Every position is a closed form of the part's turn, so parts can be made in any order and in
//! parallel. Parts keep their nominal size unless they are really cut, so equal parts are equal to
//! the bit. What rounding leaves over, up to [`ROUNDING`] of the length, is no part.
//!
//! All repeats of one pattern run the same number of turns, and all floating parts share one
//! stretch. The number of turns is the one whose stretch is nearest to 1; it is at least one unless
//! a floating part outside the repeats can fill the length.

use smallvec::SmallVec;

use super::{NO_PART, Neighbour, Neighbourhood, Shape};
use crate::arith::{EXACT_INTEGERS, Float, Int, Truth, Word};
use crate::types::{Kind, Sizing, Split};

/// The most turns of one repeat: past it, floats cannot tell the turns apart.
pub const MAX_REPEATS: u32 = EXACT_INTEGERS as u32 - 1;

const ROUNDING: f32 = 1e-5;

/// More turns must stretch less by this much, so that rounding does not decide a tie.
const TIE: f32 = 1e-4;

/// Keeps the product with any size finite.
const MAX_STRETCH: f32 = 1e18;

#[derive(Clone, Copy)]
struct PartLayout<W> {
    run: usize,
    /// From the start of the turn.
    offset: Float<W>,
    size: Float<W>,
    /// The size in the last turn, where the part may be cut.
    last_size: Float<W>,
    exists: Truth<W>,
    exists_last: Truth<W>,
    /// How many parts of the same turn exist before it.
    rank: Float<W>,
}

/// A run is a group of consecutive parts that either repeats or occurs once.
#[derive(Clone, Copy)]
struct RunLayout<W> {
    repeats: bool,
    start: Float<W>,
    period: Float<W>,
    /// The index of its first part, and its parts in a whole turn.
    first_index: Float<W>,
    per_turn: Float<W>,
}

/// A split pattern fitted to one length.
pub struct Layout<W = u32> {
    axis: usize,
    snaps: bool,
    parts: SmallVec<[PartLayout<W>; 5]>,
    runs: SmallVec<[RunLayout<W>; 3]>,
    /// −1 along a mirrored axis, else 1.
    direction: Float<W>,
    total: Float<W>,
    /// How often the repeats run. The pieces mean nothing if this is above [`MAX_REPEATS`].
    pub turns: Float<W>,
}

/// One part in one turn.
#[derive(Clone, Copy)]
pub struct Piece<W = u32> {
    pub exists: Truth<W>,
    /// Both have the sign of the scope's size.
    pub start: Float<W>,
    pub size: Float<W>,
    place: Int<W>,
    index: Float<W>,
}

/// The nominal sizes of some parts, summed. `None` stands for a sum with no terms.
#[derive(Clone, Copy)]
struct Extent<W> {
    fixed: Option<Float<W>>,
    floating: Option<Float<W>>,
}

impl<W: Word> Extent<W> {
    fn of<'a>(parts: impl Iterator<Item = &'a (Sizing, Float<W>)>) -> Self
    where
        W: 'a,
    {
        let mut extent = Self { fixed: None, floating: None };
        for &(sizing, size) in parts {
            let sum =
                if sizing == Sizing::Floating { &mut extent.floating } else { &mut extent.fixed };
            *sum = Some(sum.map_or(size, |sum| sum + size));
        }
        extent
    }

    fn fixed(&self) -> Float<W> {
        self.fixed.unwrap_or(0.0.into())
    }

    fn floating(&self) -> Float<W> {
        self.floating.unwrap_or(0.0.into())
    }
}

/// The sums that decide turns and stretch.
struct Fit<W> {
    length: Float<W>,
    // The parts outside all repeats, and those of one turn of all repeats together.
    once: Extent<W>,
    turn: Extent<W>,
}

impl<W: Word> Fit<W> {
    fn period(&self) -> Float<W> {
        self.turn.fixed() + self.turn.floating()
    }

    /// What is left for floating parts, and their nominal size.
    fn slack(&self, turns: Float<W>) -> (Float<W>, Float<W>) {
        let fixed = self.once.fixed() + turns.times(self.turn.fixed());
        (self.length - fixed, self.once.floating() + turns.times(self.turn.floating()))
    }

    /// How many turns fit at nominal size, as a fraction. It is bounded, so that products with it stay finite.
    fn nominal_turns(&self) -> Float<W> {
        let room = self.length - self.once.fixed() - self.once.floating();
        self.period()
            .gt(0.0)
            .select((room / self.period()).clamp(0.0, 4.0 * MAX_REPEATS as f32), 0.0)
    }

    fn has_floating(&self) -> Truth<W> {
        (self.once.floating() + self.turn.floating()).gt(0.0)
    }

    fn turns(&self) -> Float<W> {
        // 1. With nothing to stretch, take enough turns to cover the length; the last is cut. A sliver that only
        // rounding leaves starts no further turn.
        let nominal = self.nominal_turns();
        let filling = (nominal - (nominal * ROUNDING).min(0.25)).ceil().max(0.0);
        if self.once.floating.is_none() && self.turn.floating.is_none() {
            return filling;
        }
        // 2. Otherwise the candidates are the whole numbers on either side of the nominal count. Zero turns are
        // allowed only if a floating part outside the repeats can fill the length.
        let fewer = nominal.floor().max(self.once.floating().le(0.0).to_float());
        let [stretch, next] = [fewer, fewer + 1.0].map(|turns| {
            let (left, nominal) = self.slack(turns);
            left / nominal
        });
        // 3. The extra turn wins if its stretch is clearly nearer to 1. A negative stretch means that the fixed parts
        // alone overflow.
        let better = ((next - 1.0).abs() + TIE).lt((stretch - 1.0).abs()) & next.gt(-TIE);
        // 4. Floating parts can have the size 0, and so can a whole turn. Only their values tell.
        let turns = self.has_floating().select(fewer + better.to_float(), filling);
        self.period().gt(0.0).select(turns, 0.0)
    }

    fn stretch(&self, turns: Float<W>) -> Float<W> {
        let (left, nominal) = self.slack(turns);
        let stretch = nominal.gt(0.0).select((left / nominal).min(MAX_STRETCH), 0.0);
        if self.once.fixed.is_none() && self.turn.fixed.is_none() {
            return stretch;
        }
        // Where the fixed parts fill the length up to rounding, the floating ones vanish instead of leaving slivers.
        left.gt(self.length * ROUNDING).select(stretch, 0.0)
    }
}

impl<W: Word> Layout<W> {
    /// `sizes` holds the value of each part's expression, and `extent` the scope's size.
    pub fn new<E>(split: &Split<E>, sizes: &[Float<W>], extent: Float<W>) -> Self {
        let length = extent.abs();
        let zero = Float::from(0.0);
        // 1. Each part's nominal size in metres. A negative size counts as 0.
        let nominal = split.parts().zip(sizes).map(|(part, size)| match part.sizing {
            Sizing::Relative => (part.sizing, size.max(0.0).times(length)),
            _ => (part.sizing, size.max(0.0)),
        });
        let nominal: SmallVec<[(Sizing, Float<W>); 8]> = nominal.collect();
        // 2. Sum those outside and inside the repeats. The sums decide the turns, and the turns the stretch.
        let repeating = |wanted: bool| {
            let flags = split.runs.iter().flat_map(|run| run.parts.iter().map(|_| run.repeats));
            Extent::of(
                nominal.iter().zip(flags).filter(|&(_, flag)| flag == wanted).map(|(part, _)| part),
            )
        };
        let fit = Fit { length, once: repeating(false), turn: repeating(true) };
        let repeats = split.runs.iter().filter(|run| run.repeats).count();
        let turns = if repeats > 0 { fit.turns() } else { zero };
        let stretch = fit.stretch(turns);

        // 3. Lay the runs end to end, over a positive length. `piece` applies the sign of a mirrored axis.
        let direction = extent.lt(0.0).select(-1.0, 1.0);
        let parts = SmallVec::with_capacity(sizes.len());
        let runs = SmallVec::with_capacity(split.runs.len());
        let mut layout = Self {
            axis: split.axis.index(),
            snaps: split.snaps,
            parts,
            runs,
            direction,
            total: zero,
            turns,
        };
        let mut start = zero;
        for run in &split.runs {
            let own = &nominal[layout.parts.len()..][..run.parts.len()];
            let actual = |&(sizing, size): &(Sizing, Float<W>)| match sizing {
                Sizing::Floating => size.times(stretch),
                _ => size,
            };
            let period = own.iter().map(actual).fold(zero, |sum, size| sum + size);
            // `span` is the length of the whole run, and `last_room` what is left for its last or only turn.
            let mut span = period;
            let mut last_room = length - start;
            if run.repeats {
                // With nothing to stretch, the repeats share the room and their last turn is cut.
                let room = (length - fit.once.fixed()).max(0.0);
                let share =
                    if repeats == 1 { room } else { room.times(period / fit.period().max(1e-20)) };
                span = fit.has_floating().select(turns.times(period), share);
                last_room = span.min(last_room) - (turns - 1.0).times(period);
            }
            let sizes = own.iter().map(|part| (part.0, actual(part)));
            layout.add_run(run.repeats, start, sizes, last_room, length * ROUNDING);
            start = start + span;
        }
        layout
    }

    fn add_run(
        &mut self,
        repeats: bool,
        start: Float<W>,
        sizes: impl Iterator<Item = (Sizing, Float<W>)>,
        last_room: Float<W>,
        rounding: Float<W>,
    ) {
        let zero = Float::from(0.0);
        let mut offset = zero;
        let mut rank = zero;
        let mut in_last = zero;
        for (sizing, size) in sizes {
            let exists = size.gt(0.0);
            // Floating parts vanish before anything overflows, so they are never cut.
            let (exists_last, last_size) = if sizing == Sizing::Floating {
                (exists, size)
            } else {
                // A fixed part is dropped if it has no room, and cut if it has too little, both beyond rounding. The
                // tolerance is at most a quarter of the part, so that a tiny part is not taken for rounding.
                let room = last_room - offset;
                let tolerance = rounding.min(size * 0.25);
                (exists & room.gt(tolerance), (room + tolerance).lt(size).select(room, size))
            };
            self.parts.push(PartLayout {
                run: self.runs.len(),
                offset,
                size,
                last_size,
                exists,
                exists_last,
                rank,
            });
            offset = offset + size;
            rank = rank + exists.to_float();
            in_last = in_last + exists_last.to_float();
        }
        self.runs.push(RunLayout {
            repeats,
            start,
            period: offset,
            first_index: self.total,
            per_turn: rank,
        });
        // Count the pieces that exist: every turn but the last is whole.
        let in_repeat = || self.turns.gt(0.0).select((self.turns - 1.0) * rank + in_last, 0.0);
        self.total = self.total + if repeats { in_repeat() } else { in_last };
    }

    pub fn repeats(&self, port: usize) -> bool {
        self.runs[self.parts[port].run].repeats
    }

    /// The part at `port` in a turn below [`turns`](Self::turns), or in turn 0 outside a repeat.
    pub fn piece(&self, port: usize, turn: Int<W>) -> Piece<W> {
        let part = &self.parts[port];
        let run = &self.runs[part.run];
        let before = turn.to_float();
        let last = if run.repeats { (before + 1.0).equals(self.turns) } else { true.into() };
        Piece {
            exists: Truth(W::select(last.0, part.exists_last.0, part.exists.0)),
            start: (run.start + part.offset + before.times(run.period)).times(self.direction),
            size: last.select(part.last_size, part.size).times(self.direction),
            // The child's id is hashed from this. Unlike `index`, it does not depend on which other pieces exist.
            place: turn | (port as u32) << 24,
            index: run.first_index + part.rank + before.times(run.per_turn),
        }
    }

    /// The part at `port` in `turn`, between the two that exist next to it.
    pub fn neighbourhood(&self, port: usize, turn: Int<W>) -> Neighbourhood<W> {
        let own = self.piece(port, turn);
        let run = self.parts[port].run;
        let turns = self.turns.to_int();
        let beside = |after: bool| {
            // Any part may be empty, so try each as the neighbour: it is the one that exists and has the next index.
            let index = own.index + if after { 1.0 } else { -1.0 };
            let none = Neighbour { port: NO_PART.into(), start: 0.0.into(), size: 0.0.into() };
            (0..self.parts.len()).fold(none, |found, other| {
                let is_on_that_side = if after { other > port } else { other < port };
                let turn =
                    // The turn in which `other` comes nearest on that side. In the same repeat it is this turn or the
                    // adjacent one; in an earlier repeat the last; otherwise the first.
                    match (self.repeats(other), self.parts[other].run == run, is_on_that_side) {
                        (true, true, true) => turn,
                        (true, true, false) => {
                            if after {
                                turn + 1
                            } else {
                                turn - 1
                            }
                        }
                        (_, _, false) => return found,
                        (true, false, true) if !after => turns - 1,
                        _ => 0.into(),
                    };
                let piece = self.piece(other, turn);
                // The comparison is unsigned, so it also rejects the turn before turn 0.
                let is_made = turn.lt(turns) | !self.repeats(other);
                let is_it = is_made & piece.exists & piece.index.equals(index);
                Neighbour {
                    port: is_it.select_int(other as u32, found.port),
                    start: is_it.select(piece.start, found.start),
                    size: is_it.select(piece.size, found.size),
                }
            })
        };
        Neighbourhood([
            beside(false),
            Neighbour { port: (port as u32).into(), start: own.start, size: own.size },
            beside(true),
        ])
    }

    /// The child whose scope is the piece's share of the parent's, unless it is yet to snap, and whether it exists. Across a
    /// flat shape only the first piece has any geometry.
    pub fn child(&self, parent: &Shape<W>, kind: Kind, piece: &Piece<W>) -> (Shape<W>, Truth<W>) {
        let mut child = parent.child(piece.place);
        if !self.snaps {
            child.scope = child.scope.part(self.axis, [piece.start, piece.size]);
        }
        child.split = [piece.index, self.total];
        let across = kind.flat_axis() == Some(self.axis);
        (child, if across { piece.exists & piece.start.equals(0.0) } else { piece.exists })
    }
}
