//! A production's expressions as data: a list of primitives on registers.

use crate::arith::{Binary, Int, Unary, Word};
use crate::graph::{AttrId, Expr, Type};
use crate::id::ShapeId;
use crate::kernel::builder::{Builder, Traced};
use crate::kernel::{Def, ValueId};

/// Where a step's word comes from. Operands are the numbers of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormulaStep {
    Load(Source),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    Select(u32, u32, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Const(u32),
    Attr(AttrId),
    /// The production's parameter with this number.
    Formal(u32),
    /// The halves of the module's identity.
    IdLow,
    IdHigh,
}

/// Pure, and free of branches.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Formula {
    pub steps: Vec<FormulaStep>,
    /// The step that gives each expression's value.
    pub results: Vec<u32>,
}

struct Recorder<'b> {
    builder: &'b Builder,
    sources: Vec<Source>,
}

impl<'b> Recorder<'b> {
    fn load(&mut self, source: Source) -> Traced<'b> {
        let input =
            self.sources.iter().position(|&known| known == source).unwrap_or(self.sources.len());
        self.sources.resize(self.sources.len().max(input + 1), source);
        self.builder.define(Def::Input(input as u32))
    }

    fn word(&mut self, expr: &Expr) -> (Type, Traced<'b>) {
        const VALID: &str = "validation admits only floats and bools to productions";
        let operands: Vec<(Type, Traced<'b>)> =
            expr.operands().iter().map(|operand| self.word(operand)).collect();
        match (expr, operands.as_slice()) {
            (Expr::Const(value), _) => (value.ty(), Traced::Known(value.word().expect(VALID))),
            (Expr::Attr(attr), _) => (Type::Float, self.load(Source::Attr(*attr))),
            (Expr::Local(local), _) => (Type::Float, self.load(Source::Formal(*local))),
            (Expr::Random(site), _) => {
                let id = ShapeId {
                    low: Int(self.load(Source::IdLow)),
                    high: Int(self.load(Source::IdHigh)),
                };
                (Type::Float, id.draw(site.0.into()).0)
            }
            (Expr::Unary(op, _), &[(ty, a)]) => op.result(ty).zip(op.on_word(ty, a)).expect(VALID),
            (Expr::Binary(op, _), &[(ty, a), (_, b)]) => {
                op.result(ty).zip(op.on_words(ty, a, b)).expect(VALID)
            }
            (Expr::Select(_), &[(_, holds), (ty, a), (_, b)]) => (ty, Traced::select(holds, a, b)),
            _ => unreachable!("{VALID}"),
        }
    }
}

impl Formula {
    pub fn new<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Self {
        // 1. Record the expressions with the kernels' builder, so that they become the same primitives as in a
        // kernel.
        let builder = Builder::default();
        let mut recorder = Recorder { builder: &builder, sources: Vec::new() };
        let results: Vec<ValueId> =
            exprs.into_iter().map(|expr| builder.id(recorder.word(expr).1)).collect();
        let sources = recorder.sources;
        let (values, _) = builder.finish();

        // 2. Mark what the results need. Operands come before their uses, so one backward pass finds all.
        let mut needed = vec![false; values.len()];
        results.iter().for_each(|value| needed[value.index()] = true);
        for (index, def) in values.iter().enumerate().rev() {
            if needed[index] {
                def.operands().for_each(|operand| needed[operand.index()] = true);
            }
        }
        // 3. Keep only those values, and number them again.
        let mut steps = Vec::new();
        let mut numbers = vec![0; values.len()];
        for (index, def) in values.iter().enumerate().filter(|(index, _)| needed[*index]) {
            numbers[index] = steps.len() as u32;
            let step = |value: ValueId| numbers[value.index()];
            steps.push(match *def {
                Def::Const(word) => FormulaStep::Load(Source::Const(word)),
                Def::Input(input) => FormulaStep::Load(sources[input as usize]),
                Def::Unary(op, a) => FormulaStep::Unary(op, step(a)),
                Def::Binary(op, a, b) => FormulaStep::Binary(op, step(a), step(b)),
                Def::Select(holds, a, b) => FormulaStep::Select(step(holds), step(a), step(b)),
                _ => unreachable!("a formula has no loops, lanes or tables"),
            });
        }
        Self { steps, results: results.iter().map(|value| numbers[value.index()]).collect() }
    }

    /// Leaves each step's word in `words`, which has room for them.
    #[inline]
    pub fn evaluate(
        &self,
        formals: &[u32],
        attrs: &[u32],
        id: impl Fn() -> ShapeId,
        words: &mut [u32],
    ) {
        for (index, step) in self.steps.iter().enumerate() {
            let word = |step: u32| words[step as usize];
            words[index] = match *step {
                FormulaStep::Load(Source::Const(word)) => word,
                FormulaStep::Load(Source::Attr(attr)) => attrs[attr.index()],
                FormulaStep::Load(Source::Formal(formal)) => formals[formal as usize],
                FormulaStep::Load(Source::IdLow) => id().low.0,
                FormulaStep::Load(Source::IdHigh) => id().high.0,
                FormulaStep::Unary(op, a) => op.apply(word(a)),
                FormulaStep::Binary(op, a, b) => op.apply(word(a), word(b)),
                FormulaStep::Select(holds, a, b) => u32::select(word(holds), word(a), word(b)),
            };
        }
    }
}
