//! Works out the parameters of many successors at once. Each step of a formula runs over a column of
//! modules, which share the cost of dispatching it.

use graftal_core::arith::{Binary, Unary, Word};
use graftal_core::id::ShapeId;
use graftal_core::lsystem::{Formula, FormulaStep, Source};

pub(super) const LANES: usize = 64;

type Column = [u32; LANES];

/// A module that a rule has taken, and that waits for its successor's parameters.
#[derive(Clone, Copy, Default)]
pub(super) struct Waiting {
    pub position: u32,
    /// Where its own parameters start, and where its successor's go.
    pub from: u32,
    pub to: u32,
}

/// What a formula can load.
pub(super) struct Inputs<'a, I> {
    pub parameters: &'a [u32],
    pub attrs: &'a [u32],
    /// Gives the identity of the module at a position.
    pub id: I,
}

/// Gives each primitive a loop of its own, which the compiler can vectorise.
macro_rules! specialised {
    ($op:ident: $kind:ident($($name:ident)*) => $body:expr) => {
        match $op {
            $($kind::$name => {
                let $op = $kind::$name;
                $body
            })*
        }
    };
}

#[inline(always)]
fn fill(column: &mut Column, lanes: usize, word: impl Fn(usize) -> u32) {
    (0..lanes.min(LANES)).for_each(|lane| column[lane] = word(lane));
}

/// For at most [`LANES`] modules. `columns` is any vector.
pub(super) fn evaluate(
    formula: &Formula,
    modules: &[Waiting],
    inputs: &Inputs<impl Fn(usize) -> ShapeId>,
    columns: &mut Vec<Column>,
    into: &mut [u32],
) {
    columns.resize(columns.len().max(formula.steps.len()), [0; LANES]);
    let lanes = modules.len();
    let id = |lane: usize| (inputs.id)(modules[lane].position as usize);
    for (index, step) in formula.steps.iter().enumerate() {
        // A step reads only earlier steps, so its own column can be borrowed apart from theirs.
        let (earlier, later) = columns.split_at_mut(index);
        let own = &mut later[0];
        let of = |step: u32| &earlier[step as usize];
        match *step {
            FormulaStep::Load(Source::Const(word)) => own.fill(word),
            FormulaStep::Load(Source::Attr(attr)) => own.fill(inputs.attrs[attr.index()]),
            FormulaStep::Load(Source::Formal(formal)) => {
                fill(own, lanes, |lane| inputs.parameters[(modules[lane].from + formal) as usize])
            }
            FormulaStep::Load(Source::IdLow) => fill(own, lanes, |lane| id(lane).low.0),
            FormulaStep::Load(Source::IdHigh) => fill(own, lanes, |lane| id(lane).high.0),
            FormulaStep::Unary(op, a) => {
                let a = of(a);
                specialised!(op: Unary(Floor Sqrt ToInt ToFloat Mix) => {
                    fill(own, lanes, |lane| op.apply(a[lane]))
                })
            }
            FormulaStep::Binary(op, a, b) => {
                let a = of(a);
                let b = of(b);
                specialised!(op: Binary(
                    Add Sub Mul Div Min Max Less LessEqual Equal
                    IntAdd IntSub IntMul IntLess IntEqual And Or Xor ShiftLeft ShiftRight
                ) => fill(own, lanes, |lane| op.apply(a[lane], b[lane])))
            }
            FormulaStep::Select(holds, a, b) => {
                let holds = of(holds);
                let a = of(a);
                let b = of(b);
                fill(own, lanes, |lane| u32::select(holds[lane], a[lane], b[lane]))
            }
        }
    }
    for (index, &step) in formula.results.iter().enumerate() {
        for (module, &word) in modules.iter().zip(&columns[step as usize]) {
            into[module.to as usize + index] = word;
        }
    }
}
