//! Evaluates expressions on one shape.

use std::sync::Arc;

use graftal_core::arith::{Float, Int};
use graftal_core::fault::{Cause, MAX_CALL_DEPTH, MAX_CALLS};
use graftal_core::formulas::{FaceView, Shape, Surroundings};
use graftal_core::graph::{
    AttrId, BinaryOp, Context, Expr, FaceTest, FunctionId, Graph, HostCall, ShapeProperty, Type,
    Value,
};
use graftal_core::id::{Site, site_within};
use graftal_core::input::InitialShape;
use graftal_core::mesh::Geometry;
use smallvec::SmallVec;

use super::caches::{Invariant, bytes_of};
use super::{Asker, Caches};
use crate::shape::HostShape;

/// Making this many bytes of a text or an array counts as a call, since it takes about as long.
const BYTES_PER_CALL: usize = 256;

/// Enough stack for one function's body, which validation has bounded in depth.
const STACK_FOR_A_CALL: usize = 512 << 10;

/// Where an attr's values are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// It is the same for all initial shapes.
    Common,
    Own(usize),
    Word(usize, Type),
}

/// The attrs of one initial shape.
#[derive(Clone, Copy)]
pub struct AttrRow<'a> {
    pub slots: &'a [Slot],
    pub common: &'a [Value],
    pub own: &'a [Value],
    pub words: &'a [u32],
    /// By their words.
    pub texts: &'a [Arc<str>],
}

impl<'a> AttrRow<'a> {
    /// `None` for an attr that is kept as a word.
    #[inline]
    fn borrow(&self, attr: AttrId) -> Option<&'a Value> {
        match self.slots[attr.index()] {
            Slot::Common => Some(&self.common[attr.index()]),
            Slot::Own(place) => Some(&self.own[place]),
            Slot::Word(..) => None,
        }
    }

    #[inline]
    pub fn get(&self, attr: AttrId) -> Value {
        match self.slots[attr.index()] {
            Slot::Common => self.common[attr.index()].clone(),
            Slot::Own(place) => self.own[place].clone(),
            Slot::Word(place, Type::Float) => Value::Float(Float(self.words[place])),
            Slot::Word(place, Type::Bool) => Value::Bool(self.words[place] != 0),
            Slot::Word(place, _) => Value::Text(self.texts[self.words[place] as usize].clone()),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Evaluator<'a> {
    pub graph: &'a Graph,
    pub initial: &'a InitialShape,
    pub attrs: AttrRow<'a>,
    /// Outside a node no query finds anything.
    pub asker: Option<Asker<'a>>,
    /// Without them it takes no shortcut.
    pub caches: Option<&'a Caches>,
}

impl Evaluator<'_> {
    pub fn evaluate(&self, expr: &Expr, shape: &HostShape) -> Result<Value, Cause> {
        self.evaluate_on(expr, shape, None)
    }

    pub fn evaluate_on(
        &self,
        expr: &Expr,
        shape: &HostShape,
        face: Option<&FaceView>,
    ) -> Result<Value, Cause> {
        Evaluation::new(self, shape, face).value(expr, Call::default())
    }

    #[inline]
    pub fn float(&self, expr: &Expr, shape: &HostShape) -> Result<Float, Cause> {
        match expr {
            Expr::Const(Value::Float(number)) => Ok(*number),
            _ => Evaluation::new(self, shape, None).float(expr, Call::default()),
        }
    }

    #[inline]
    pub fn property(&self, property: ShapeProperty, shape: &Shape, geometry: &Geometry) -> Float {
        let area = || graftal_geometry::area(&shape.scope, self.graph.mesh_of(geometry)).into();
        shape.property(property, geometry.kind(), || self.surroundings()).unwrap_or_else(area)
    }

    pub fn surroundings(&self) -> Surroundings {
        Surroundings::of(self.initial)
    }
}

/// The function call that an expression is in.
#[derive(Clone, Copy, Default)]
struct Call {
    site: Int,
    first_local: usize,
    depth: u32,
}

struct Evaluation<'a> {
    evaluator: &'a Evaluator<'a>,
    shape: &'a HostShape,
    face: Option<&'a FaceView<'a>>,
    locals: SmallVec<[Value; 6]>,
    calls: usize,
}

/// Whether the operation takes two floats and gives one.
fn is_arithmetic(op: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(op, Add | Subtract | Multiply | Divide | Remainder | Min | Max | Pow | Atan2)
}

impl<'a> Evaluation<'a> {
    #[inline]
    fn new(
        evaluator: &'a Evaluator<'a>,
        shape: &'a HostShape,
        face: Option<&'a FaceView<'a>>,
    ) -> Self {
        Self { evaluator, shape, face, locals: SmallVec::new(), calls: 0 }
    }

    /// For an expression whose type is float. Most arguments are arithmetic, which needs no [`Value`] on the way.
    fn float(&mut self, expr: &Expr, call: Call) -> Result<Float, Cause> {
        let HostShape { shape, geometry, variables, .. } = self.shape;
        Ok(match expr {
            Expr::Const(Value::Float(number)) => *number,
            Expr::Var(variable) => Float(variables.word(*variable)),
            Expr::Attr(attr) => self.evaluator.attrs.get(*attr).to_float(),
            Expr::Shape(property) => self.evaluator.property(*property, shape, geometry),
            Expr::Binary(op, operands) if is_arithmetic(*op) => {
                let a = self.float(&operands[0], call)?;
                let b = self.float(&operands[1], call)?;
                Float(op.on_words(Type::Float, a.0, b.0).unwrap_or_default())
            }
            _ => self.value(expr, call)?.to_float(),
        })
    }

    /// The value where it is kept, if it is kept anywhere. A copy of a text would write to a count that all threads share.
    #[inline]
    fn borrow<'e>(&self, expr: &'e Expr) -> Option<&'e Value>
    where
        'a: 'e,
    {
        match expr {
            Expr::Const(value) => Some(value),
            Expr::Attr(attr) => self.evaluator.attrs.borrow(*attr),
            Expr::Var(variable)
                if self.evaluator.graph.variables()[variable.index()].ty == Type::Text =>
            {
                Some(self.shape.variables.other(*variable))
            }
            _ => None,
        }
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [first, second]: &[Expr; 2],
        call: Call,
    ) -> Result<Value, Cause> {
        let a = match self.borrow(first) {
            Some(kept) => kept,
            None => &self.value(first, call)?,
        };
        if let (BinaryOp::And, Value::Bool(false)) | (BinaryOp::Or, Value::Bool(true)) = (op, a) {
            return Ok(a.clone());
        }
        let b = match self.borrow(second) {
            Some(kept) => kept,
            None => &self.value(second, call)?,
        };
        match op.apply(a, b) {
            text @ Value::Text(_) => self.made(text),
            value => Ok(value),
        }
    }

    fn value(&mut self, expr: &Expr, call: Call) -> Result<Value, Cause> {
        Ok(match expr {
            Expr::Unary(op, operand) => op.apply(&self.value(operand, call)?),
            Expr::Binary(op, _) if is_arithmetic(*op) => Value::Float(self.float(expr, call)?),
            Expr::Binary(op, operands) => self.binary(*op, operands, call)?,
            Expr::Select(operands) => {
                let holds = self.value(&operands[0], call)?.to_bool();
                self.value(&operands[if holds { 1 } else { 2 }], call)?
            }
            Expr::Let(operands) => {
                let bound = self.value(&operands[0], call)?;
                self.locals.push(bound);
                let value = self.value(&operands[1], call)?;
                self.locals.pop();
                value
            }
            Expr::Call(function, site, arguments) => {
                self.call(*function, *site, arguments, call)?
            }
            Expr::Host(function, arguments) => self.host(function, arguments, call)?,
            Expr::Query(query, label) => {
                self.evaluator.ask(query, (label, self.value(label, call)?), self.shape)
            }
            _ => self.leaf(expr, call),
        })
    }

    fn arguments(&mut self, exprs: &[Expr], call: Call) -> Result<SmallVec<[Value; 4]>, Cause> {
        let mut values = SmallVec::new();
        for expr in exprs {
            values.push(self.value(expr, call)?);
        }
        Ok(values)
    }

    #[inline(never)]
    fn call(
        &mut self,
        function: FunctionId,
        site: Site,
        arguments: &[Expr],
        call: Call,
    ) -> Result<Value, Cause> {
        self.calls += 1;
        if call.depth == MAX_CALL_DEPTH || self.calls > MAX_CALLS {
            return Err(Cause::RunawayFunction);
        }
        let caches = self.evaluator.caches.filter(|_| arguments.is_empty());
        let initial = self.shape.shape.initial.0;
        // A known value must not hide an error, so it serves only where its calls could pass neither limit.
        if let Some(known) = caches.and_then(|caches| caches.invariant(function, initial))
            && self.calls + known.calls <= MAX_CALLS
            && call.depth as usize + known.calls < MAX_CALL_DEPTH as usize
        {
            self.calls += known.calls;
            return Ok(known.value);
        }

        let arguments = self.arguments(arguments, call)?;
        let inner = Call {
            site: site_within(call.site, Int(site.0)),
            first_local: self.locals.len(),
            depth: call.depth + 1,
        };
        self.locals.extend(arguments);
        let calls_before = self.calls;
        let body = &self.evaluator.graph.functions()[function.index()].body;
        let value = stacker::maybe_grow(STACK_FOR_A_CALL, 8 * STACK_FOR_A_CALL, || {
            self.value(body, inner)
        })?;
        self.locals.truncate(inner.first_local);
        if let Some(caches) = caches {
            let calls = self.calls - calls_before;
            caches.keep_if_invariant(function, || Invariant {
                initial,
                value: value.clone(),
                calls,
            });
        }
        Ok(value)
    }

    #[inline(never)]
    fn host(
        &mut self,
        function: &HostCall,
        arguments: &[Expr],
        call: Call,
    ) -> Result<Value, Cause> {
        let arguments = self.arguments(arguments, call)?;
        let Evaluator { graph, initial, caches, .. } = self.evaluator;
        let HostShape { shape, geometry, uv_trim, .. } = self.shape;
        let call = |arguments: &[Value]| {
            function.0.call(arguments, &Context { graph, initial, shape, uv_trim, geometry })
        };
        self.made(match caches.filter(|_| function.0.is_costly() && !function.0.reads_shape()) {
            Some(caches) => caches.costly_call(function, arguments, call),
            None => call(&arguments),
        })
    }

    fn made(&mut self, value: Value) -> Result<Value, Cause> {
        self.calls += bytes_of(&value) / BYTES_PER_CALL;
        Cause::check_size(value)
    }

    /// Apart from `value`, whose frame is on the stack once for each level of nesting.
    #[inline(never)]
    fn leaf(&self, expr: &Expr, call: Call) -> Value {
        let HostShape { shape, variables, geometry, .. } = self.shape;
        let around = || self.evaluator.surroundings();
        match expr {
            Expr::Const(value) => value.clone(),
            Expr::Attr(attr) => self.evaluator.attrs.get(*attr),
            Expr::Var(variable) => variables.get(self.evaluator.graph, *variable),
            Expr::Local(local) => self.locals[call.first_local + *local as usize].clone(),
            Expr::Shape(property) => {
                Value::Float(self.evaluator.property(*property, shape, geometry))
            }
            Expr::Face(test) => {
                match (test, self.face.expect("only selectors ask about faces").test(*test, around))
                {
                    (FaceTest::Index, word) => Value::Float(Float(word)),
                    (_, word) => Value::Bool(word != 0),
                }
            }
            Expr::Random(site) => Value::Float(shape.id.draw(site_within(call.site, Int(site.0)))),
            _ => unreachable!("`value` takes the expressions that have operands"),
        }
    }
}
