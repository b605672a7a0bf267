//! Chooses context-sensitive rules by table.
//!
//! Most such rules name one letter on each side. One sweep each way finds every module's nearest
//! neighbours without a branch to mispredict, and the three letters then index a table of choices. What
//! the table cannot tell, such as a longer context or a neighbour in another chunk, is left to the search.

use std::hint::select_unpredictable as select;

use graftal_core::lsystem::{Alphabet, MAX_LETTERS, Pattern, Rule, Rules, Symbol};

use super::count::{Choice, DEPENDS, FIRST_RULE};

/// Neighbours fall into classes: unknown, named by no rule, and one for each letter that is named.
type Class = u16;

const UNKNOWN: Class = 0;
const UNNAMED: Class = 1;

/// In place of a class: a context looks past this letter.
const PASSED: Class = Class::MAX;

/// A table may always take this much work to fill. Longer strings justify more.
const LEAST_WORK: usize = 1 << 12;

struct Side {
    /// By symbol.
    classes: [Class; MAX_LETTERS],
    count: usize,
}

impl Side {
    fn new(named: impl Iterator<Item = Symbol>) -> Self {
        let mut side = Self { classes: [UNNAMED; MAX_LETTERS], count: usize::from(UNNAMED) + 1 };
        for symbol in named.map(usize::from) {
            if side.classes[symbol] == UNNAMED {
                (side.classes[symbol], side.count) = (side.count as Class, side.count + 1);
            }
        }
        side
    }

    /// The neighbours' classes for which a rule that names `wanted` may apply, each with whether it surely matches.
    fn admitted(&self, wanted: Option<Symbol>) -> impl Iterator<Item = (usize, bool)> {
        let wanted = wanted.map(|symbol| usize::from(self.classes[usize::from(symbol)]));
        (0..self.count).filter_map(move |class| match wanted {
            Some(wanted) if wanted != class => {
                (class == usize::from(UNKNOWN)).then_some((class, false))
            }
            _ => Some((class, true)),
        })
    }
}

fn nearest_left(rule: &Rule) -> Option<Symbol> {
    rule.left.last().copied()
}

fn nearest_right(rule: &Rule) -> Option<Symbol> {
    match (rule.predecessor.len(), rule.right.first()) {
        (1, Some(&Pattern::Symbol(symbol))) if symbol != Alphabet::OPEN => Some(symbol),
        _ => None,
    }
}

/// Whether the nearest neighbours alone decide that the rule applies.
fn is_decided_by_neighbours(rule: &Rule) -> bool {
    let is_short = rule.left.len() <= 1
        && rule.predecessor.len() == 1
        && rule.right.len() == usize::from(nearest_right(rule).is_some());
    is_short && rule.condition.is_none() && rule.weight.is_none()
}

pub(super) struct Neighbours {
    left: Side,
    right: Side,
    /// By symbol, left class and right class.
    table: Vec<Choice>,
}

impl Neighbours {
    /// `None` if a table would not pay for this many modules.
    pub fn new(rules: &Rules, letters: usize, modules: usize) -> Option<Self> {
        let [mut left, mut right] =
            [nearest_left, nearest_right].map(|of| Side::new(rules.rules.iter().filter_map(of)));
        let row = left.count * right.count;
        let helps =
            rules.rules.iter().any(|rule| !rule.is_local() && is_decided_by_neighbours(rule));
        if !helps || row * (letters + rules.rules.len()) > modules.max(LEAST_WORK) {
            return None;
        }
        // Every entry starts as a copy. A rule then claims those where it may apply: as itself where that is sure,
        // and else for the search.
        let mut table: Vec<Choice> =
            (0..letters).flat_map(|copy| std::iter::repeat_n(copy as Choice, row)).collect();
        // Backward, so that the first rule to apply is the last one written.
        for (number, rule) in rules.rules.iter().enumerate().rev() {
            let own = &mut table[usize::from(rule.predecessor[0]) * row..];
            for (before, fits_left) in left.admitted(nearest_left(rule)) {
                for (after, fits_right) in right.admitted(nearest_right(rule)) {
                    let is_sure = fits_left && fits_right && is_decided_by_neighbours(rule);
                    own[before * right.count + after] =
                        if is_sure { FIRST_RULE + number as Choice } else { DEPENDS };
                }
            }
        }
        // Mark the letters that a context looks past. To the right a `]` is not one, since it ends the search.
        for symbol in 0..letters {
            let is_bracket = symbol <= Alphabet::CLOSE.into();
            if rules.ignored[symbol] || is_bracket {
                left.classes[symbol] = PASSED;
            }
            if rules.ignored[symbol] || symbol == usize::from(Alphabet::OPEN) {
                right.classes[symbol] = PASSED;
            }
        }
        Some(Self { left, right, table })
    }

    /// Fills in the choices of a chunk that starts at `first`. Those left open are [`DEPENDS`].
    pub fn look_up(
        &self,
        rules: &Rules,
        (symbols, partners): (&[Symbol], &[u32]),
        first: usize,
        choices: &mut [Choice],
    ) {
        let length = symbols.len();
        // The last entry stands for all that lies outside the chunk.
        let mut rights = vec![UNKNOWN; length + 1];
        let partner = |index: usize| (partners[index] as usize).wrapping_sub(first).min(length);
        // 1. Sweep backwards for the right neighbours. Before a `[`, the neighbour is that of its `]`, which the
        // sweep has already passed.
        let skips_branches = !rules.ignored[usize::from(Alphabet::OPEN)];
        let mut right = UNKNOWN;
        for (index, &symbol) in symbols.iter().enumerate().rev() {
            rights[index] = right;
            let jumps = skips_branches & (symbol == Alphabet::OPEN);
            let beyond = rights[select(jumps, partner(index), length)];
            let class = self.right.classes[usize::from(symbol)];
            right = select(class == PASSED, select(jumps, beyond, right), class);
        }
        // 2. Sweep forwards for the left neighbours, and look each module up. After a `]`, the neighbour is that of
        // its `[`.
        let mut lefts = vec![UNKNOWN; length + 1];
        let mut left = UNKNOWN;
        for (index, (&symbol, choice)) in symbols.iter().zip(choices).enumerate() {
            lefts[index] = left;
            let row = usize::from(symbol) * self.left.count + usize::from(left);
            *choice = self.table[row * self.right.count + usize::from(rights[index])];
            let jumps = symbol == Alphabet::CLOSE;
            let beyond = lefts[select(jumps, partner(index), length)];
            let class = self.left.classes[usize::from(symbol)];
            left = select(class == PASSED, select(jumps, beyond, left), class);
        }
    }
}
