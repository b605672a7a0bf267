//! Expressions of initial shapes, evaluated for a block of them at once.
//!
//! One shape at a time, walking the attrs' expressions takes longer than deriving a small building. A column program is
//! made for each run, and holds them as a list of steps on words. Functions are inlined, both sides of a `case`
//! are computed, and a text is its number in a list. What has no such form is left to the reference evaluator.

use std::ops::Range;

use graftal_core::arith::{Int, Word};
use graftal_core::graph::{BinaryOp, Expr, Graph, ShapeProperty, Type, UnaryOp, Value};
use graftal_core::id::{ShapeId, site_within};
use graftal_core::input::{Input, Override};
use graftal_core::kernel::Texts;
use rustc_hash::FxHashMap;

use super::attrs::Attrs;
use super::lanes::{LANES, Lanes};
use super::run::{initial_shape, initial_variables};
use crate::interpreter::{Evaluator, Slot};
use crate::shape::HostShape;

/// The most operations in one expression once its functions are inlined. Recursion always passes this.
const MAX_INLINED: u32 = 500;

/// Operands are the positions of earlier steps.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    Known(u32),
    /// The attr at this place among those that are kept as words.
    Attr(usize),
    Property(ShapeProperty),
    Draw(u32),
    Unary(UnaryOp, Cell),
    Binary(BinaryOp, [Cell; 2]),
    Select([Cell; 3]),
    /// The words of this one of the `given` lists, where it has any.
    Replace(usize, Cell),
}

/// The result of a step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Cell {
    pub ty: Type,
    pub position: usize,
}

/// The function call that an expression is in.
#[derive(Default)]
struct Call {
    site: Int,
    locals: Vec<Cell>,
}

pub(super) struct AttrColumns<'a> {
    graph: &'a Graph,
    input: &'a Input,
    pub texts: Texts,
    /// The attrs that this attr_columns itself works out, by their places among the words.
    pub attrs: Vec<Cell>,
    steps: Vec<Step>,
    positions: FxHashMap<Step, usize>,
    given: Vec<Vec<Option<u32>>>,
    /// What does not vary is evaluated on this.
    first: HostShape,
    budget: u32,
}

impl<'a> AttrColumns<'a> {
    /// The input has a shape.
    pub fn new(graph: &'a Graph, input: &'a Input, texts: Texts) -> Self {
        let (attrs, steps, positions, given, budget) = Default::default();
        let first = initial_shape(graph, input, 0, initial_variables(graph));
        Self { graph, input, texts, attrs, steps, positions, given, first, budget }
    }

    /// `None` if `expr` has no form here.
    pub fn add(&mut self, expr: &Expr, attrs: &Attrs) -> Option<Cell> {
        let known = self.steps.len();
        self.budget = MAX_INLINED;
        let cell = self.cell(expr, attrs, &mut Call::default());
        if cell.is_none() {
            self.steps.drain(known..).for_each(|step| _ = self.positions.remove(&step));
        }
        cell
    }

    /// Lets `values` replace those of `cell`. `None` if one has another type.
    pub fn replace(&mut self, cell: Cell, values: &Override) -> Option<Cell> {
        let mut word = |value: &Value| self.word(value).filter(|_| value.ty() == cell.ty);
        let step = match values {
            Override::All(value) => Step::Known(word(value)?),
            Override::PerShape(values) => {
                let words = values.iter().map(|value| match value {
                    Some(value) => word(value).map(Some),
                    None => Some(None),
                });
                let words = words.collect::<Option<_>>()?;
                self.given.push(words);
                Step::Replace(self.given.len() - 1, cell)
            }
        };
        Some(self.push(cell.ty, step))
    }

    fn word(&mut self, value: &Value) -> Option<u32> {
        if let Value::Text(text) = value { Some(self.texts.intern(text)) } else { value.word() }
    }

    fn push(&mut self, ty: Type, step: Step) -> Cell {
        let position = *self.positions.entry(step).or_insert(self.steps.len());
        self.steps.resize(self.positions.len(), step);
        Cell { ty, position }
    }

    fn cell(&mut self, expr: &Expr, attrs: &Attrs, call: &mut Call) -> Option<Cell> {
        self.budget = self.budget.checked_sub(1)?;
        let is_alone = call.locals.is_empty() || matches!(expr, Expr::Const(_) | Expr::Attr(_));
        // This may be a branch that no shape takes, and a call may take seconds.
        let mut has_call = false;
        expr.walk(&mut |part| has_call |= matches!(part, Expr::Call(..)));
        if is_alone && !has_call && !attrs.varies(self.graph, expr) {
            let value = self.evaluator(0, attrs).evaluate(expr, &self.first).ok()?;
            let word = self.word(&value)?;
            return Some(self.push(value.ty(), Step::Known(word)));
        }
        if let Expr::Let(operands) = expr {
            let bound = self.cell(&operands[0], attrs, call)?;
            call.locals.push(bound);
            let result = self.cell(&operands[1], attrs, call);
            call.locals.pop();
            return result;
        }
        let operands = expr.operands().iter().map(|operand| self.cell(operand, attrs, call));
        let operands: Vec<Cell> = operands.collect::<Option<_>>()?;
        let (ty, step) = match (expr, &operands[..]) {
            (Expr::Local(local), _) => return Some(call.locals[*local as usize]),
            (Expr::Attr(attr), _) => match attrs.slot(*attr) {
                Slot::Word(place, _) if place < self.attrs.len() => return Some(self.attrs[place]),
                Slot::Word(place, ty) => (ty, Step::Attr(place)),
                _ => return None,
            },
            (Expr::Shape(property), _) => (Type::Float, Step::Property(*property)),
            (Expr::Random(site), _) => {
                (Type::Float, Step::Draw(site_within(call.site, Int(site.0)).0))
            }
            (Expr::Unary(op, _), &[a]) => {
                (op.on_word(a.ty, 0).and(op.result(a.ty))?, Step::Unary(*op, a))
            }
            (Expr::Binary(op, _), &[a, b]) => {
                (op.on_words(a.ty, 0, 0).and(op.result(a.ty))?, Step::Binary(*op, [a, b]))
            }
            (Expr::Select(_), &[condition, then, otherwise]) => {
                (then.ty, Step::Select([condition, then, otherwise]))
            }
            (Expr::Call(function, site, _), _) => {
                let mut inner =
                    Call { site: site_within(call.site, Int(site.0)), locals: operands };
                return self.cell(
                    &self.graph.functions()[function.index()].body,
                    attrs,
                    &mut inner,
                );
            }
            _ => return None,
        };
        Some(self.push(ty, step))
    }

    /// For expressions that read no varying attr.
    fn evaluator(&self, shape: usize, attrs: &'a Attrs) -> Evaluator<'a> {
        let initial = &self.input.shapes[shape];
        Evaluator { graph: self.graph, initial, attrs: attrs.common_row(), asker: None }
    }

    /// The words of every cell for at most [`LANES`] shapes, by position.
    pub fn evaluate(&self, shapes: Range<usize>, attrs: &Attrs) -> Vec<Lanes> {
        let each = |word: &mut dyn FnMut(usize) -> u32| {
            let mut words = [0; LANES];
            words.iter_mut().zip(shapes.clone()).for_each(|(lane, shape)| *lane = word(shape));
            Lanes(words)
        };
        let mut ids = None;
        let mut starts = None;
        let mut cells: Vec<Lanes> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let of = |cell: Cell| cells[cell.position];
            let words = match *step {
                Step::Known(word) => Some(Lanes::constant(word)),
                Step::Attr(place) => Some(each(&mut |shape| attrs.words(shape)[place])),
                Step::Property(property) => {
                    let starts = starts.get_or_insert_with(|| self.starts(shapes.clone()));
                    Some(each(&mut |shape| {
                        let start = &starts[shape - shapes.start];
                        self.evaluator(shape, attrs).property(property, start).0
                    }))
                }
                Step::Draw(site) => {
                    Some(ids.get_or_insert_with(|| self.ids(shapes.clone())).draw(site.into()).0)
                }
                Step::Unary(op, a) => op.on_word(a.ty, of(a)),
                Step::Binary(op, [a, b]) => op.on_words(a.ty, of(a), of(b)),
                Step::Select([holds, a, b]) => Some(Lanes::select(of(holds), of(a), of(b))),
                Step::Replace(list, cell) => Some(each(&mut |shape| {
                    let given = self.given[list].get(shape).copied().flatten();
                    given.unwrap_or(cells[cell.position].0[shape - shapes.start])
                })),
            };
            cells.push(words.expect("only operations with a form on words become steps"));
        }
        cells
    }

    fn starts(&self, shapes: Range<usize>) -> Vec<HostShape> {
        let variables = initial_variables(self.graph);
        shapes
            .map(|shape| initial_shape(self.graph, self.input, shape, variables.clone()))
            .collect()
    }

    fn ids(&self, shapes: Range<usize>) -> ShapeId<Lanes> {
        let mut ids = ShapeId { low: Int(Lanes::constant(0)), high: Int(Lanes::constant(0)) };
        for (lane, shape) in self.input.shapes[shapes].iter().enumerate() {
            let id = shape.id(self.input.seed);
            (ids.low.0.0[lane], ids.high.0.0[lane]) = (id.low.0, id.high.0);
        }
        ids
    }
}
