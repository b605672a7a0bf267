//! Expressions of initial shapes, evaluated for a block of them at once.
//!
//! One shape at a time, walking the attrs' expressions takes longer than deriving a small building. A column program
//! holds them as a list of steps on words. Functions are inlined, both sides of a `case`
//! are computed, and a text is its number in a list. What has no such form is left to the reference evaluator.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::Arc;

use graftal_core::arith::{Int, Word};
use graftal_core::formulas::Shape;
use graftal_core::graph::{AttrId, BinaryOp, Expr, Graph, ShapeProperty, Type, UnaryOp, Value};
use graftal_core::id::{ShapeId, site_within};
use graftal_core::input::{Input, Override};
use graftal_core::kernel::Texts;
use rustc_hash::FxHashMap;

use super::common::{CommonAttrs, overrides_of};
use super::lanes::{LANES, Lanes};
use crate::interpreter::Slot;
use crate::shape::{Defaults, HostShape};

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
    /// The words of the input's override at this position, where it has any.
    Replace(usize, Cell),
}

/// The result of a step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::stage) struct Cell {
    pub ty: Type,
    pub position: usize,
}

/// The function call that an expression is in.
#[derive(Default)]
struct Call {
    site: Int,
    locals: Vec<Cell>,
}

#[derive(Default)]
pub(in crate::stage) struct ColumnProgram {
    steps: Vec<Step>,
    /// The attrs that it works out, by their places among the words.
    pub(super) attrs: Vec<Cell>,
}

pub(in crate::stage) struct ProgramBuilder<'a> {
    graph: &'a Graph,
    input: &'a Input,
    texts: &'a mut Texts,
    program: ColumnProgram,
    positions: FxHashMap<Step, usize>,
    /// What does not vary is evaluated on this.
    first: HostShape,
    budget: u32,
}

impl<'a> ProgramBuilder<'a> {
    /// The input has a shape.
    pub fn new(graph: &'a Graph, input: &'a Input, texts: &'a mut Texts) -> Self {
        let first = Defaults::of(graph).initial_shape(graph, input, 0);
        Self {
            graph,
            input,
            texts,
            program: ColumnProgram::default(),
            positions: FxHashMap::default(),
            first,
            budget: 0,
        }
    }

    pub fn finish(self) -> ColumnProgram {
        self.program
    }

    /// `None` if `expr` has no form here.
    pub fn add(&mut self, expr: &Expr, attrs: &CommonAttrs) -> Option<Cell> {
        let known = self.program.steps.len();
        self.budget = MAX_INLINED;
        let cell = self.cell(expr, attrs, &mut Call::default());
        if cell.is_none() {
            self.program.steps.drain(known..).for_each(|step| _ = self.positions.remove(&step));
        }
        cell
    }

    /// Adds an attr's default and its overrides. `None` if the default has no form here, or a value has another type.
    pub(super) fn add_attr(&mut self, attr: AttrId, attrs: &CommonAttrs) -> Option<Slot> {
        let mut cell = self.add(&self.graph.attrs()[attr.index()].default, attrs)?;
        for (position, values) in overrides_of(self.input, attr).rev() {
            let step = match values {
                Override::All(value) if value.ty() == cell.ty => Step::Known(self.word(value)?),
                Override::PerShape(values)
                    if values.iter().flatten().all(|value| value.ty() == cell.ty) =>
                {
                    Step::Replace(position, cell)
                }
                _ => return None,
            };
            cell = self.push(cell.ty, step);
        }
        self.program.attrs.push(cell);
        Some(Slot::Word(self.program.attrs.len() - 1, cell.ty))
    }

    fn word(&mut self, value: &Value) -> Option<u32> {
        if let Value::Text(text) = value { Some(self.texts.intern(text)) } else { value.word() }
    }

    fn push(&mut self, ty: Type, step: Step) -> Cell {
        let position = *self.positions.entry(step).or_insert(self.program.steps.len());
        self.program.steps.resize(self.positions.len(), step);
        Cell { ty, position }
    }

    fn cell(&mut self, expr: &Expr, attrs: &CommonAttrs, call: &mut Call) -> Option<Cell> {
        self.budget = self.budget.checked_sub(1)?;
        let is_alone = call.locals.is_empty() || matches!(expr, Expr::Const(_) | Expr::Attr(_));
        // This may be a branch that no shape takes, and a call may take seconds.
        let mut has_call = false;
        expr.walk(&mut |part| has_call |= matches!(part, Expr::Call(..)));
        if is_alone && !has_call && !attrs.varies(self.graph, expr) {
            let value =
                attrs.evaluator(self.graph, self.input, 0).evaluate(expr, &self.first).ok()?;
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
            (Expr::Attr(attr), _) => match attrs.slots[attr.index()] {
                Slot::Word(place, _) if place < self.program.attrs.len() => {
                    return Some(self.program.attrs[place]);
                }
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
}

/// At most [`LANES`] initial shapes, and what a program reads for them.
pub(in crate::stage) struct Block<'a> {
    pub graph: &'a Graph,
    pub input: &'a Input,
    pub common: &'a CommonAttrs,
    pub shapes: Range<usize>,
    /// From [`ColumnProgram::given_words`].
    pub given: &'a [Vec<Option<u32>>],
    /// A row for each of the shapes, if the attrs have been worked out before.
    pub attr_words: &'a [u32],
}

impl Block<'_> {
    fn each(&self, mut word: impl FnMut(usize, usize) -> u32) -> Lanes {
        let mut words = [0; LANES];
        for (lane, shape) in self.shapes.clone().enumerate() {
            words[lane] = word(lane, shape);
        }
        Lanes(words)
    }

    fn ids(&self) -> ShapeId<Lanes> {
        let mut high = Lanes::constant(0);
        let low = self.each(|lane, shape| {
            let id = self.input.shapes[shape].id(self.input.seed);
            high.0[lane] = id.high.0;
            id.low.0
        });
        ShapeId { low: Int(low), high: Int(high) }
    }
}

impl ColumnProgram {
    /// For each of the input's overrides that the program reads, the word of each initial shape that has a value.
    pub(super) fn given_words(
        &self,
        input: &Input,
        texts: &mut Arc<Texts>,
    ) -> Vec<Vec<Option<u32>>> {
        let mut word = |value: &Value| match value {
            Value::Text(text) => {
                texts.get(text).or_else(|| Some(Arc::make_mut(texts).intern(text)))
            }
            _ => value.word(),
        };
        let mut given = vec![Vec::new(); input.overrides.len()];
        for step in &self.steps {
            if let Step::Replace(position, _) = *step
                && let (_, Override::PerShape(values)) = &input.overrides[position]
            {
                given[position] = values.iter().map(|value| word(value.as_ref()?)).collect();
            }
        }
        given
    }

    /// The words of every cell, by position.
    pub fn evaluate(&self, block: &Block) -> Vec<Lanes> {
        let Block { graph, input, common, .. } = *block;
        let ids = LazyCell::new(|| block.ids());
        let start = |shape: usize| Shape::initial(&input.shapes[shape], shape, input.seed);
        let starts = LazyCell::new(|| Vec::from_iter(block.shapes.clone().map(start)));
        let attr_width = block.attr_words.len() / block.shapes.len();
        let mut cells: Vec<Lanes> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let of = |cell: Cell| cells[cell.position];
            let words = match *step {
                Step::Known(word) => Some(Lanes::constant(word)),
                Step::Attr(place) => {
                    Some(block.each(|lane, _| block.attr_words[lane * attr_width + place]))
                }
                Step::Property(property) => Some(block.each(|lane, shape| {
                    let geometry = &input.shapes[shape].geometry;
                    common
                        .evaluator(graph, input, shape)
                        .property(property, &starts[lane], geometry)
                        .0
                })),
                Step::Draw(site) => Some(ids.draw(site.into()).0),
                Step::Unary(op, a) => op.on_word(a.ty, of(a)),
                Step::Binary(op, [a, b]) => op.on_words(a.ty, of(a), of(b)),
                Step::Select([holds, a, b]) => Some(Lanes::select(of(holds), of(a), of(b))),
                Step::Replace(position, cell) => Some(block.each(|lane, shape| {
                    let given = block.given[position].get(shape).copied().flatten();
                    given.unwrap_or(cells[cell.position].0[lane])
                })),
            };
            cells.push(words.expect("only operations with a form on words become steps"));
        }
        cells
    }
}
