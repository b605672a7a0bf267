//! Prints the formulas of `graftal_core::formulas` as WGSL functions, by running them on words that record each
//! operation instead of computing it.

use std::cell::RefCell;
use std::fmt::Write;

use graftal_core::arith::{Binary, Unary, Word};
use rustc_hash::FxHashMap;

use crate::wgsl;

const ONE: u32 = 1.0_f32.to_bits();

/// The expressions of one function, each once.
#[derive(Default)]
pub(super) struct Notes(RefCell<Expressions>);

#[derive(Default)]
struct Expressions {
    /// Each with the earlier ones that it reads.
    all: Vec<(String, Vec<usize>)>,
    numbers: FxHashMap<String, usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Noted<'n> {
    Known(u32),
    Value(&'n Notes, usize),
}

impl Notes {
    /// A word that the function can read by this text.
    pub fn input(&self, text: String) -> Noted<'_> {
        self.note(text, &[])
    }

    fn note(&self, text: String, operands: &[Noted]) -> Noted<'_> {
        let Expressions { all, numbers } = &mut *self.0.borrow_mut();
        let number = numbers.entry(text).or_insert_with_key(|text| {
            all.push((text.clone(), operands.iter().filter_map(Noted::number).collect()));
            all.len() - 1
        });
        Noted::Value(self, *number)
    }

    fn call(&self, function: &str, operands: &[Noted]) -> Noted<'_> {
        self.note(format!("{function}({})", list(operands)), operands)
    }
}

impl Noted<'_> {
    fn number(&self) -> Option<usize> {
        if let Self::Value(_, number) = *self { Some(number) } else { None }
    }
}

fn list(words: &[Noted]) -> String {
    let name = |word: &Noted| match word {
        Noted::Known(bits) => format!("{bits:#x}u"),
        Noted::Value(_, number) => format!("v{number}"),
    };
    words.iter().map(name).collect::<Vec<_>>().join(", ")
}

/// A function whose `result` type is made of the words that `formula` gives.
pub(super) fn function(
    head: &str,
    result: &str,
    formula: impl for<'n> FnOnce(&'n Notes) -> Vec<Noted<'n>>,
) -> String {
    // 1. Run the formula, which records each distinct expression once.
    let notes = Notes::default();
    let words = formula(&notes);
    let all = &notes.0.borrow().all;
    // 2. Mark those that the result depends on.
    let mut is_read = vec![false; all.len()];
    let mut wanted: Vec<usize> = words.iter().filter_map(Noted::number).collect();
    while let Some(number) = wanted.pop() {
        if !std::mem::replace(&mut is_read[number], true) {
            wanted.extend(&all[number].1);
        }
    }
    // 3. Print them in the order of recording, in which operands come before their uses.
    let mut text = format!("fn {head} -> {result} {{\n");
    for (number, (expression, _)) in all.iter().enumerate().filter(|(number, _)| is_read[*number]) {
        _ = writeln!(text, "    let v{number} = {expression};");
    }
    text + &format!("    return {result}({});\n}}\n\n", list(&words))
}

impl Word for Noted<'_> {
    fn constant(bits: u32) -> Self {
        Self::Known(bits)
    }

    fn unary(op: Unary, a: Self) -> Self {
        match a {
            Self::Known(a) => Self::Known(op.apply(a)),
            Self::Value(notes, _) => notes.call(&wgsl::function(op), &[a]),
        }
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        use Binary::*;
        // Fold constants, move a constant to the right, and drop an operation that changes nothing.
        match (op, a, b) {
            (_, Self::Known(a), Self::Known(b)) => Self::Known(op.apply(a, b)),
            (_, Self::Known(_), _) if op.commutes() => Self::binary(op, b, a),
            (Add | Sub | Or | Xor, _, Self::Known(0))
            | (Mul, _, Self::Known(ONE))
            | (And, _, Self::Known(u32::MAX)) => a,
            (_, Self::Value(notes, _), _) | (_, _, Self::Value(notes, _)) => {
                notes.call(&wgsl::function(op), &[a, b])
            }
        }
    }

    fn select(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition {
            Self::Known(0) => otherwise,
            Self::Known(_) => then,
            Self::Value(notes, _) => notes.call("op_select", &[condition, then, otherwise]),
        }
    }

    fn finite_product(a: Self, b: Self) -> Self {
        let is_zero = |word| matches!(word, Self::Known(0));
        if is_zero(a) || is_zero(b) { Self::Known(0) } else { Self::binary(Binary::Mul, a, b) }
    }
}
