//! Finds a module's context, as cpfg does.
//!
//! To the left, whole branches are skipped, and so is a lone `[`: a branch sees its parent. To the right,
//! whole branches are skipped unless the pattern asks for one, and a `]` ends the search. So `A > B`
//! does not match in `[A]B`.

use std::ops::Range;

use super::{Alphabet, MAX_LETTERS, Pattern, Symbol};

/// In place of the position of a bracket that has no partner.
pub const NO_PARTNER: u32 = u32::MAX;

/// One string, ready for looking around in. Positions count from the start of `symbols`.
#[derive(Clone)]
pub struct View<'a> {
    pub symbols: &'a [Symbol],
    /// For each bracket, the position of its partner.
    pub partners: &'a [u32],
    pub ignored: &'a [bool; MAX_LETTERS],
    pub string: Range<usize>,
    pub ring: bool,
}

impl View<'_> {
    fn partner(&self, bracket: usize) -> Option<usize> {
        Some(self.partners[bracket])
            .filter(|&partner| partner != NO_PARTNER)
            .map(|partner| partner as usize)
    }

    /// The first module of the left context of the one at `position`.
    #[inline]
    pub fn left_of(&self, mut position: usize) -> Option<usize> {
        let mut may_wrap = self.ring;
        loop {
            if position == self.string.start {
                position = std::mem::take(&mut may_wrap).then_some(self.string.end)?;
            }
            position -= 1;
            match self.symbols[position] {
                Alphabet::CLOSE => position = self.partner(position)?,
                Alphabet::OPEN => {}
                symbol if self.ignored[usize::from(symbol)] => {}
                _ => return Some(position),
            }
        }
    }

    /// The next module that a right context looks at: a `]` too, and a `[` if it is `wanted`.
    #[inline]
    pub fn right_of(&self, mut position: usize, wanted: Symbol) -> Option<usize> {
        let mut may_wrap = self.ring;
        loop {
            position += 1;
            if position == self.string.end {
                position = std::mem::take(&mut may_wrap).then_some(self.string.start)?;
            }
            match self.symbols[position] {
                symbol if self.ignored[usize::from(symbol)] => {}
                Alphabet::OPEN if wanted != Alphabet::OPEN => position = self.partner(position)?,
                _ => return Some(position),
            }
        }
    }

    /// The last module of the branch that `position` is in.
    fn end_of_branch(&self, mut position: usize) -> Option<usize> {
        while position + 1 < self.string.end && self.symbols[position + 1] != Alphabet::CLOSE {
            position = if self.symbols[position + 1] == Alphabet::OPEN {
                self.partner(position + 1)?
            } else {
                position + 1
            };
        }
        Some(position)
    }

    /// Whether `pattern` comes before `position`. The positions of its modules are added to `found`.
    #[inline]
    pub fn matches_left(
        &self,
        mut position: usize,
        pattern: &[Symbol],
        found: &mut Vec<usize>,
    ) -> bool {
        // The search goes leftwards, but parameters are bound in reading order, so the positions are reversed after
        // it.
        let first = found.len();
        for &wanted in pattern.iter().rev() {
            match self.left_of(position) {
                Some(next) if self.symbols[next] == wanted => position = *found.push_mut(next),
                _ => return false,
            }
        }
        found[first..].reverse();
        true
    }

    /// Whether `pattern` comes after `position`. The positions of its modules are added to `found`.
    #[inline]
    pub fn matches_right(
        &self,
        position: usize,
        pattern: &[Pattern],
        found: &mut Vec<usize>,
    ) -> bool {
        let end = pattern.iter().try_fold(position, |position, element| match *element {
            Pattern::RestOfBranch => self.end_of_branch(position),
            Pattern::Symbol(wanted) => self
                .right_of(position, wanted)
                .filter(|&next| self.symbols[next] == wanted)
                .inspect(|&next| found.push(next)),
        });
        end.is_some()
    }
}
