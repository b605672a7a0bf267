//! The steps and the length of a derivation, without deriving it.

use std::cell::OnceCell;

use super::{MAX_LETTERS, Rules, Symbol};
use crate::diagnostic::Diagnostic;
use crate::input::Limits;

/// How far from a whole number rounding may take a count that was worked out.
const ROUNDING: f32 = 1e-3;

/// Later steps are left to the derivation, which can be cancelled.
const MOST_FORESEEN: u32 = 10_000;

pub fn whole_steps(count: f32, limits: &Limits) -> Result<u32, Diagnostic> {
    let whole = count.round();
    let most = limits.max_depth;
    let hint = if !(0.0..=most as f32).contains(&whole) {
        format!("take from 0 to {most}, or raise --max-depth")
    } else if (count - whole).abs() > ROUNDING {
        "take a whole number; `floor` rounds down".into()
    } else {
        return Ok(whole as u32);
    };
    Err(Diagnostic::error(format!("cannot take {count} steps")).hint(hint))
}

/// The most modules that `symbols` have in any of `steps` rewritings, and the step at which they do.
/// `None` if that depends on more than their letters. It saturates, and looks only so many steps ahead.
pub fn predicted_length(rules: &Rules, symbols: &[Symbol], steps: u32) -> Option<(u128, u32)> {
    let successor = |symbol| {
        let rule = rules.fixed(symbol)?;
        Some(rule.map_or(vec![symbol], |rule| rules.rules[rule as usize].successor.clone()))
    };
    longest(successor, symbols, steps)
}

/// As [`predicted_length`], but only a length that is reached whatever draws and conditions decide.
pub fn least_length(rules: &Rules, symbols: &[Symbol], steps: u32) -> Option<(u128, u32)> {
    // A cut or a longer predecessor erases other modules, so no letter is sure to leave anything.
    if rules.cut.is_some() || rules.rules.iter().any(|rule| rule.predecessor.len() > 1) {
        return None;
    }
    // Of each letter, take the fewest that any outcome makes. Unless some rule always applies, staying unchanged is
    // an outcome too.
    let common_part = |symbol: Symbol| {
        let is_sure = rules.of(symbol).any(|(_, rule)| rule.is_local() && rule.condition.is_none());
        let made = rules.of(symbol).map(|(_, rule)| counts_of(&rule.successor));
        let outcomes = made.chain((!is_sure).then(|| counts_of(&[symbol])));
        let least = outcomes.reduce(|a, b| std::array::from_fn(|at| a[at].min(b[at])))?;
        let repeated = |(made, count)| std::iter::repeat_n(made, count as usize);
        Some((0..=Symbol::MAX).zip(least).flat_map(repeated).collect())
    };
    longest(common_part, symbols, steps)
}

fn counts_of(symbols: &[Symbol]) -> [u128; MAX_LETTERS] {
    let mut counts = [0; MAX_LETTERS];
    symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
    counts
}

fn longest(
    successor: impl Fn(Symbol) -> Option<Vec<Symbol>>,
    symbols: &[Symbol],
    steps: u32,
) -> Option<(u128, u32)> {
    // The order of the modules does not affect the length, so only the count of each letter is carried along.
    let mut counts = counts_of(symbols);
    let mut longest = (symbols.len() as u128, 0);
    let successors = [const { OnceCell::new() }; MAX_LETTERS];
    for step in 1..=steps.min(MOST_FORESEEN) {
        let mut next = [0_u128; MAX_LETTERS];
        for (symbol, &count) in (0..=Symbol::MAX).zip(&counts).filter(|(_, count)| **count > 0) {
            for &made in
                successors[usize::from(symbol)].get_or_init(|| successor(symbol)).as_ref()?
            {
                next[usize::from(made)] = next[usize::from(made)].saturating_add(count);
            }
        }
        // Equal counts give equal counts again, so no later step is longer.
        if next == counts {
            break;
        }
        counts = next;
        longest = longest
            .max((counts.iter().fold(0, |sum: u128, &count| sum.saturating_add(count)), step));
    }
    Some(longest)
}
