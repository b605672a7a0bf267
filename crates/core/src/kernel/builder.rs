//! Records formulas as kernel IR. Equal values are recorded once.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::fold::{Folded, fold};
use super::{Block, Def, KernelId, Statement, ValueId};
use crate::arith::{Binary, Int, Truth, Unary, Word};
use crate::types::TERMINAL_WORDS;

/// A word of a kernel under construction.
#[derive(Clone, Copy)]
pub(crate) enum Traced<'b> {
    Known(u32),
    Value(&'b Builder, ValueId),
}

#[derive(Default)]
pub(crate) struct Builder(RefCell<State>);

#[derive(Default)]
struct State {
    values: Vec<Def>,
    numbers: FxHashMap<Def, ValueId>,
    block: Block,
    /// Conditions that hold in the current block.
    facts: Vec<ValueId>,
    /// Those of the blocks that have opened since effects are dropped.
    conditions: Option<Vec<ValueId>>,
    loops: u32,
}

impl Builder {
    pub fn define(&self, def: Def) -> Traced<'_> {
        match def {
            Def::Const(bits) => Traced::Known(bits),
            _ => Traced::Value(self, self.number(def)),
        }
    }

    fn number(&self, def: Def) -> ValueId {
        let State { values, numbers, .. } = &mut *self.0.borrow_mut();
        *numbers.entry(def).or_insert_with(|| {
            values.push(def);
            ValueId::new(values.len() - 1)
        })
    }

    pub fn id(&self, word: Traced<'_>) -> ValueId {
        match word {
            Traced::Known(bits) => self.number(Def::Const(bits)),
            Traced::Value(_, value) => value,
        }
    }

    fn push(&self, statement: Statement) {
        self.0.borrow_mut().block.push(statement);
    }

    /// Whether the condition holds, if that is known here.
    fn decided(&self, condition: Truth<Traced<'_>>) -> Option<bool> {
        match condition.0 {
            Traced::Known(bits) => Some(bits != 0),
            Traced::Value(_, value) => self.0.borrow().facts.contains(&value).then_some(true),
        }
    }

    fn nested(&self, fact: Option<ValueId>, build: impl FnOnce()) -> Block {
        let (outer, facts) = {
            let mut state = self.0.borrow_mut();
            let facts = state.facts.len();
            state.facts.extend(fact);
            (std::mem::take(&mut state.block), facts)
        };
        build();
        let mut state = self.0.borrow_mut();
        state.facts.truncate(facts);
        std::mem::replace(&mut state.block, outer)
    }

    pub fn when(&self, condition: Truth<Traced<'_>>, build: impl FnOnce()) {
        match self.decided(condition) {
            Some(true) => return build(),
            Some(false) => return,
            None => {}
        }
        let condition = self.id(condition.0);
        self.0.borrow_mut().conditions.iter_mut().for_each(|open| open.push(condition));
        let mut body = self.nested(Some(condition), build);
        self.0.borrow_mut().conditions.iter_mut().for_each(|open| _ = open.pop());
        match &mut self.0.borrow_mut().block {
            _ if body.is_empty() => {}
            block => match block.last_mut() {
                Some(Statement::If { condition: same, body: earlier }) if *same == condition => {
                    earlier.append(&mut body)
                }
                _ => block.push(Statement::If { condition, body }),
            },
        }
    }

    /// Records values, and drops the statements. No check inside becomes a fact.
    pub fn without_effects(&self, build: impl FnOnce()) {
        self.0.borrow_mut().conditions = Some(Vec::new());
        self.nested(None, build);
        self.0.borrow_mut().conditions = None;
    }

    /// Inside [`without_effects`](Self::without_effects): whether all conditions since then hold.
    pub fn is_reached(&self) -> Truth<Traced<'_>> {
        let conditions = self.0.borrow().conditions.clone().unwrap_or_default();
        conditions
            .into_iter()
            .fold(true.into(), |all, condition| all & Truth(Traced::Value(self, condition)))
    }

    pub fn repeat<'b>(&'b self, count: Int<Traced<'b>>, build: impl FnOnce(Int<Traced<'b>>)) {
        match count.0 {
            Traced::Known(0) => return,
            Traced::Known(1) => return build(0.into()),
            _ => {}
        }
        self.0.borrow_mut().loops += 1;
        let turn = Def::Turn(self.0.borrow().loops);
        let turn = self.define(turn);
        let body = self.nested(None, || build(Int(turn)));
        if !body.is_empty() {
            self.push(Statement::For { count: self.id(count.0), turn: self.id(turn), body });
        }
    }

    /// After a `fatal` check, the rest of the block may take it that `ok` holds.
    pub fn check(&self, ok: Truth<Traced<'_>>, code: Int<Traced<'_>>, fatal: bool) {
        if self.decided(ok) != Some(true) && self.0.borrow().conditions.is_none() {
            let ok = self.id(ok.0);
            self.push(Statement::Check { ok, code: self.id(code.0), fatal });
            self.0.borrow_mut().facts.extend(fatal.then_some(ok));
        }
    }

    pub fn enqueue<'b>(&'b self, kernel: KernelId, words: impl Iterator<Item = Traced<'b>>) {
        self.push(Statement::Enqueue { kernel, values: words.map(|word| self.id(word)).collect() });
    }

    pub fn emit(&self, words: [Traced<'_>; TERMINAL_WORDS]) {
        self.push(Statement::Emit(words.map(|word| self.id(word))));
    }

    pub fn finish(self) -> (Vec<Def>, Block) {
        let State { values, block, .. } = self.0.into_inner();
        (values, block)
    }

    /// The value of `def`, in its simplest form.
    fn simplified(&self, def: Def) -> Traced<'_> {
        let folded = fold(def, &self.0.borrow().values);
        match folded {
            None => self.define(def),
            Some(Folded::Const(bits)) => Traced::Known(bits),
            Some(Folded::Value(value)) => {
                let def = self.0.borrow().values[value.index()];
                self.define(def)
            }
            Some(Folded::Def(def)) => self.simplified(def),
            Some(Folded::WithConst(op, value, bits)) => {
                self.simplified(Def::Binary(op, value, self.number(Def::Const(bits))))
            }
            Some(Folded::Negated(value)) => {
                self.simplified(Def::Binary(Binary::Sub, self.number(Def::Const(0)), value))
            }
        }
    }
}

impl Word for Traced<'_> {
    fn constant(bits: u32) -> Self {
        Self::Known(bits)
    }

    fn unary(op: Unary, a: Self) -> Self {
        match a {
            Self::Known(a) => Self::Known(op.apply(a)),
            Self::Value(builder, a) => builder.define(Def::Unary(op, a)),
        }
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        match (a, b) {
            (Self::Known(a), Self::Known(b)) => Self::Known(op.apply(a, b)),
            // A constant goes to the right, where folding looks for it.
            (Self::Known(_), _) if op.commutes() => Self::binary(op, b, a),
            (Self::Value(builder, _), _) | (_, Self::Value(builder, _)) => {
                builder.simplified(Def::Binary(op, builder.id(a), builder.id(b)))
            }
        }
    }

    fn select(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition {
            Self::Known(0) => otherwise,
            Self::Known(_) => then,
            Self::Value(builder, condition) => {
                builder.simplified(Def::Select(condition, builder.id(then), builder.id(otherwise)))
            }
        }
    }

    fn is_known_zero(self) -> bool {
        matches!(self, Self::Known(0))
    }

    fn finite_product(a: Self, b: Self) -> Self {
        match (a, b) {
            (Self::Known(0), _) | (_, Self::Known(0)) => Self::Known(0),
            _ => Self::binary(Binary::Mul, a, b),
        }
    }
}
