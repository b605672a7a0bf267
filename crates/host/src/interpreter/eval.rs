//! Evaluates expressions on one shape.

use std::sync::Arc;

use graftal_core::arith::{Float, Int};
use graftal_core::fault::{Cause, MAX_CALL_DEPTH, MAX_CALLS};
use graftal_core::formulas::{FaceView, Surroundings};
use graftal_core::graph::{
    AttrId, BinaryOp, Context, Expr, FaceTest, Graph, HostCall, ShapeProperty, Type, Value,
};
use graftal_core::id::site_within;
use graftal_core::input::InitialShape;

use super::Asker;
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

impl AttrRow<'_> {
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
        Evaluation { evaluator: self, shape, face, locals: Vec::new(), calls: 0 }
            .value(expr, Call::default())
    }

    pub fn property(&self, property: ShapeProperty, this: &HostShape) -> Float {
        let HostShape { shape, geometry, .. } = this;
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
    locals: Vec<Value>,
    calls: usize,
}

impl Evaluation<'_> {
    fn value(&mut self, expr: &Expr, call: Call) -> Result<Value, Cause> {
        Ok(match expr {
            Expr::Unary(op, operand) => op.apply(&self.value(operand, call)?),
            Expr::Binary(op, operands) => match (op, self.value(&operands[0], call)?) {
                (BinaryOp::And, decided @ Value::Bool(false))
                | (BinaryOp::Or, decided @ Value::Bool(true)) => decided,
                (_, first) => match op.apply(&first, &self.value(&operands[1], call)?) {
                    text @ Value::Text(_) => self.made(text)?,
                    value => value,
                },
            },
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
                self.calls += 1;
                if call.depth == MAX_CALL_DEPTH || self.calls > MAX_CALLS {
                    return Err(Cause::RunawayFunction);
                }
                let arguments: Vec<Value> = arguments
                    .iter()
                    .map(|argument| self.value(argument, call))
                    .collect::<Result<_, _>>()?;
                let inner = Call {
                    site: site_within(call.site, Int(site.0)),
                    first_local: self.locals.len(),
                    depth: call.depth + 1,
                };
                self.locals.extend(arguments);
                let body = &self.evaluator.graph.functions()[function.index()].body;
                let value = stacker::maybe_grow(STACK_FOR_A_CALL, 8 * STACK_FOR_A_CALL, || {
                    self.value(body, inner)
                })?;
                self.locals.truncate(inner.first_local);
                value
            }
            Expr::Host(function, arguments) => self.host(function, arguments, call)?,
            Expr::Query(query, label) => {
                self.evaluator.ask(query, (label, self.value(label, call)?), self.shape)
            }
            _ => self.leaf(expr, call),
        })
    }

    #[inline(never)]
    fn host(
        &mut self,
        HostCall(function): &HostCall,
        arguments: &[Expr],
        call: Call,
    ) -> Result<Value, Cause> {
        let arguments: Vec<Value> = arguments
            .iter()
            .map(|argument| self.value(argument, call))
            .collect::<Result<_, _>>()?;
        let Evaluator { graph, initial, .. } = self.evaluator;
        let HostShape { shape, geometry, uv_trim, .. } = self.shape;
        self.made(function.call(&arguments, &Context { graph, initial, shape, uv_trim, geometry }))
    }

    fn made(&mut self, value: Value) -> Result<Value, Cause> {
        let bytes =
            if let Value::Text(text) = &value { text.len() } else { size_of_val(value.items()) };
        self.calls += bytes / BYTES_PER_CALL;
        Cause::check_size(value)
    }

    /// Apart from `value`, whose frame is on the stack once for each level of nesting.
    #[inline(never)]
    fn leaf(&self, expr: &Expr, call: Call) -> Value {
        let HostShape { shape, variables, .. } = self.shape;
        let around = || self.evaluator.surroundings();
        match expr {
            Expr::Const(value) => value.clone(),
            Expr::Attr(attr) => self.evaluator.attrs.get(*attr),
            Expr::Var(variable) => variables[variable.index()].clone(),
            Expr::Local(local) => self.locals[call.first_local + *local as usize].clone(),
            Expr::Shape(property) => Value::Float(self.evaluator.property(*property, self.shape)),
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
