//! Productions as tables, which is all that a backend needs of them.

use std::ops::{Add, Mul};

use super::{Alphabet, Formula, MAX_LETTERS, Pattern, Production, Rewrite, Symbol};
use crate::arith::Float;
use crate::id::{ShapeId, Site};

/// An amount of string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub modules: usize,
    pub parameters: usize,
}

impl Add for Size {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            modules: self.modules + other.modules,
            parameters: self.parameters + other.parameters,
        }
    }
}

impl Mul<usize> for Size {
    type Output = Self;

    fn mul(self, times: usize) -> Self {
        Self { modules: self.modules * times, parameters: self.parameters * times }
    }
}

/// A [`Production`] with its expressions as formulas.
#[derive(Clone, Debug)]
pub struct Rule {
    pub left: Vec<Symbol>,
    pub predecessor: Vec<Symbol>,
    pub right: Vec<Pattern>,
    /// Each has one result.
    pub condition: Option<Formula>,
    pub weight: Option<Formula>,
    pub successor: Vec<Symbol>,
    /// A result for each parameter of the successor.
    pub parameters: Formula,
}

impl Rule {
    fn new(production: &Production) -> Self {
        let Production { left, predecessor, right, condition, weight, successor, .. } =
            production.clone();
        let [condition, weight] =
            [condition, weight].map(|expr| expr.map(|expr| Formula::new([&expr])));
        let parameters = Formula::new(successor.iter().flat_map(|module| &module.parameters));
        Self {
            left,
            predecessor,
            right,
            condition,
            weight,
            successor: successor.iter().map(|module| module.symbol).collect(),
            parameters,
        }
    }

    pub fn size(&self) -> Size {
        Size { modules: self.successor.len(), parameters: self.parameters.results.len() }
    }

    /// Whether it looks at no module but its one predecessor.
    pub fn is_local(&self) -> bool {
        self.left.is_empty() && self.right.is_empty() && self.predecessor.len() == 1
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.condition.iter().chain(&self.weight).chain([&self.parameters])
    }
}

/// A [`Rewrite`] as tables.
#[derive(Clone, Debug)]
pub struct Rules {
    pub rules: Vec<Rule>,
    /// By symbol: the rules whose predecessor starts with it, in order.
    pub candidates: Vec<Vec<u32>>,
    pub arities: [u8; MAX_LETTERS],
    pub ignored: [bool; MAX_LETTERS],
    pub ring: bool,
    pub cut: Option<Symbol>,
}

impl Rules {
    pub fn new(rewrite: &Rewrite, alphabet: &Alphabet) -> Self {
        let rules: Vec<Rule> = rewrite.productions.iter().map(Rule::new).collect();
        let mut candidates = vec![Vec::new(); MAX_LETTERS];
        rules
            .iter()
            .zip(0..)
            .for_each(|(rule, number)| candidates[usize::from(rule.predecessor[0])].push(number));
        let ignored = std::array::from_fn(|symbol| rewrite.ignored.contains(&(symbol as Symbol)));
        Self {
            rules,
            candidates,
            arities: alphabet.arities(),
            ignored,
            ring: rewrite.ring,
            cut: rewrite.cut,
        }
    }

    pub fn of(&self, symbol: Symbol) -> impl Iterator<Item = (u32, &Rule)> {
        self.candidates[usize::from(symbol)]
            .iter()
            .map(|&number| (number, &self.rules[number as usize]))
    }

    /// What happens to every module with this symbol, if that is always the same: a rule, or a copy.
    pub fn fixed(&self, symbol: Symbol) -> Option<Option<u32>> {
        match self.of(symbol).next() {
            _ if self.cut == Some(symbol) => None,
            None => Some(None),
            Some((number, rule)) => {
                // A first rule without a weight wins outright. One with a weight competes with the other weighted
                // ones.
                let alone = rule.weight.is_none()
                    || self.of(symbol).filter(|(_, rule)| rule.weight.is_some()).count() == 1;
                (rule.is_local() && rule.condition.is_none() && alone).then_some(Some(number))
            }
        }
    }

    /// The size of every module's successor, in strings that hold only `present`, if that is one size.
    /// Then each successor's place is known without counting or scanning (Měch's first algorithm).
    pub fn uniform_size(&self, present: &[Symbol]) -> Option<Size> {
        // In a ring of one letter, any context of that letter is there.
        let sole = Some(present).filter(|present| {
            self.ring && present.len() == 1 && !self.ignored[usize::from(present[0])]
        });
        let always_there = |symbol: Symbol| sole == Some(&[symbol]) && symbol > Alphabet::CLOSE;
        let certain = |rule: &Rule| {
            rule.condition.is_none()
                && rule.left.iter().all(|&symbol| always_there(symbol))
                && rule.right.iter().all(
                    |element| matches!(*element, Pattern::Symbol(symbol) if always_there(symbol)),
                )
        };
        // Gather the size of every outcome: each rule's successor, and a copy unless some rule is certain to apply.
        let mut sizes = Vec::new();
        for &symbol in present {
            if self.cut == Some(symbol)
                || self.of(symbol).any(|(_, rule)| rule.predecessor.len() > 1)
            {
                return None;
            }
            sizes.extend(self.of(symbol).map(|(_, rule)| rule.size()));
            if !self.of(symbol).any(|(_, rule)| certain(rule)) {
                sizes.push(Size {
                    modules: 1,
                    parameters: self.arities[usize::from(symbol)].into(),
                });
            }
        }
        sizes.first().copied().filter(|first| sizes.iter().all(|size| size == first))
    }

    /// The letters that strings of `present` can hold after one step.
    pub fn letters_after(&self, present: &[Symbol]) -> Vec<Symbol> {
        let mut after = [false; MAX_LETTERS];
        let uniform = self.uniform_size(present).is_some_and(|size| size.modules != 1);
        for &symbol in present {
            // A letter may survive as a copy, unless one rule always takes it or no outcome is one module long.
            after[usize::from(symbol)] |= !uniform && !matches!(self.fixed(symbol), Some(Some(_)));
            self.of(symbol)
                .flat_map(|(_, rule)| &rule.successor)
                .for_each(|&made| after[usize::from(made)] = true);
        }
        (0..=Symbol::MAX).filter(|&symbol| after[usize::from(symbol)]).collect()
    }

    /// The site of the draw that chooses among weighted rules.
    pub const CHOICE: Site = Site(0x5eed_c401);

    /// Which of some competing rules wins: the first whose running sum passes the draw's share of the
    /// total, else the last. Weights below 0 and NaN count as 0.
    pub fn winner(weights: impl Iterator<Item = Float> + Clone, id: ShapeId) -> usize {
        let sums = weights.scan(Float::from(0.0), |sum, weight| {
            *sum = *sum + weight.max(0.0);
            Some(*sum)
        });
        let (count, total) =
            sums.clone().fold((0, Float::from(0.0)), |(count, _), sum| (count + 1, sum));
        let drawn = id.draw(Self::CHOICE.0.into()) * total;
        sums.take(count - 1).take_while(|sum| !drawn.lt(*sum).get()).count()
    }
}
