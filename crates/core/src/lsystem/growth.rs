//! The steps and the length of a derivation, without deriving it.

use super::{MAX_LETTERS, Rules, Symbol};
use crate::diagnostic::Diagnostic;
use crate::input::Limits;

/// How far from a whole number rounding may take a count that was worked out.
const ROUNDING: f32 = 1e-3;

pub fn whole_steps(count: f32, limits: &Limits) -> Result<u32, Diagnostic> {
    let (whole, most) = (count.round(), limits.max_depth);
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
/// `None` if that depends on more than their letters. It saturates.
pub fn predicted_length(rules: &Rules, symbols: &[Symbol], steps: u32) -> Option<(u128, u32)> {
    let mut counts = [0_u128; MAX_LETTERS];
    symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
    let mut longest = (symbols.len() as u128, 0);
    for step in 1..=steps {
        let mut next = [0_u128; MAX_LETTERS];
        for (symbol, &count) in (0..=Symbol::MAX).zip(&counts).filter(|(_, count)| **count > 0) {
            let copy = [symbol];
            for &made in
                rules.fixed(symbol)?.map_or(&copy[..], |rule| &rules.rules[rule as usize].successor)
            {
                next[usize::from(made)] = next[usize::from(made)].saturating_add(count);
            }
        }
        counts = next;
        longest = longest
            .max((counts.iter().fold(0, |sum: u128, &count| sum.saturating_add(count)), step));
    }
    Some(longest)
}
