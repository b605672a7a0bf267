//! Expressions in kernels. Functions are inlined, both sides of a `case` are computed, and what
//! depends on attrs alone is read from the table.

use super::matching::Literal;
use super::operators::{Recorder, State};
use crate::arith::{Float, Int, Truth, Word};
use crate::formulas::{FaceView, HexColor, NOTHING, Surroundings};
use crate::graph::{Expr, FaceTest, Type, Value};
use crate::id::{Site, site_within};
use crate::kernel::builder::Traced;
use crate::kernel::{Column, Def, Facet};
use crate::mesh::ASSET_WORDS;

/// A value as its [`Facet`]s. Only a text uses more than the first.
#[derive(Clone, Copy)]
pub(super) struct Words<'b> {
    pub ty: Type,
    pub facets: [Traced<'b>; Facet::ALL.len()],
}

impl<'b> Words<'b> {
    pub fn new(ty: Type, mut word: impl FnMut(Facet) -> Traced<'b>) -> Self {
        let facets = Facet::ALL.map(|facet| {
            if Facet::of(ty).contains(&facet) { word(facet) } else { Traced::Known(0) }
        });
        Self { ty, facets }
    }

    pub fn float(self) -> Float<Traced<'b>> {
        Float(self.facets[0])
    }

    pub fn truth(self) -> Truth<Traced<'b>> {
        Truth(self.facets[0])
    }

    pub fn asset(self) -> [Traced<'b>; ASSET_WORDS] {
        std::array::from_fn(|word| self.facets[Facet::Asset(word as u8).index()])
    }

    pub fn color(self) -> HexColor<Traced<'b>> {
        HexColor {
            channels: Int(self.facets[Facet::Channels.index()]),
            given: Int(self.facets[Facet::Given.index()]),
        }
    }
}

/// Where an expression stands.
struct Context<'a, 'b> {
    state: &'a State<'b>,
    face: Option<&'a FaceView<'a, Traced<'b>>>,
    caller: Int<Traced<'b>>,
    locals: Vec<Words<'b>>,
}

const COVERED: &str = "coverage admits only what has a kernel form";

impl<'b> Recorder<'_, 'b> {
    pub fn evaluate(&self, expr: &Expr, state: &State<'b>) -> Words<'b> {
        self.evaluate_on(expr, state, None)
    }

    pub fn evaluate_on(
        &self,
        expr: &Expr,
        state: &State<'b>,
        face: Option<&FaceView<'_, Traced<'b>>>,
    ) -> Words<'b> {
        self.words(expr, &mut Context { state, face, caller: 0.into(), locals: Vec::new() })
    }

    pub fn surroundings(&self, state: &State<'b>) -> Surroundings<Traced<'b>> {
        Surroundings::from_words(|word| self.look_up(Column::Surroundings(word as u8), state))
    }

    pub fn site(&self, site: &Site) -> Int<Traced<'b>> {
        Int(self.literal(Literal::Word(std::ptr::from_ref(site).cast(), Facet::Identity), site.0))
    }

    fn look_up(&self, column: Column, state: &State<'b>) -> Traced<'b> {
        let column = self.lowering.columns.borrow_mut().number(column) as u32;
        self.builder.define(Def::Table(column, self.builder.id(state.shape.initial.0)))
    }

    /// A selector's constants decide which faces are recorded at all, so they are never left open.
    pub fn constant(&self, value: &Value, in_selector: bool) -> Words<'b> {
        Words::new(value.ty(), |facet| {
            let word = facet
                .word(value, self.lowering.graph, |text| {
                    self.lowering.texts.borrow_mut().intern(text)
                })
                .unwrap_or_default();
            if in_selector {
                Traced::Known(word)
            } else {
                self.literal(Literal::Word(std::ptr::from_ref(value).cast(), facet), word)
            }
        })
    }

    fn words(&self, expr: &Expr, context: &mut Context<'_, 'b>) -> Words<'b> {
        let graph = self.lowering.graph;
        let state = context.state;
        if self.lowering.coverage.is_invariant(expr, !context.locals.is_empty()) {
            return Words::new(graph.type_of(expr, &[]), |facet| {
                self.look_up(Column::Value(expr.clone(), facet), state)
            });
        }
        let around = || self.surroundings(state);
        let (ty, word) = match expr {
            Expr::Const(value) => return self.constant(value, context.face.is_some()),
            Expr::Attr(_) | Expr::Host(..) => {
                unreachable!("coverage admits these only where they are invariant")
            }
            Expr::Var(variable) => return state.variables[variable.index()],
            Expr::Local(local) => return context.locals[*local as usize],
            Expr::Shape(property) => {
                (Type::Float, state.shape.property(*property, state.kind, around).expect(COVERED).0)
            }
            Expr::Face(test) => {
                let ty = if *test == FaceTest::Index { Type::Float } else { Type::Bool };
                (ty, context.face.expect("only selectors ask about faces").test(*test, around))
            }
            Expr::Query(query, label) => {
                let position = graph.node(state.node).question(query, label);
                let answer = position.map_or(NOTHING.into(), |position| state.answers[position]);
                (query.relation.result(), query.relation.decode(answer))
            }
            Expr::Random(site) => {
                (Type::Float, state.shape.id.draw(site_within(context.caller, self.site(site))).0)
            }
            Expr::Unary(op, operand) => {
                let Words { ty, facets } = self.words(operand, context);
                op.result(ty).zip(op.on_word(ty, facets[0])).expect(COVERED)
            }
            Expr::Binary(op, operands) => {
                let [a, b] = operands.each_ref().map(|operand| self.words(operand, context));
                op.result(a.ty).zip(op.on_words(a.ty, a.facets[0], b.facets[0])).expect(COVERED)
            }
            Expr::Select(operands) => {
                let [condition, then, otherwise] =
                    operands.each_ref().map(|operand| self.words(operand, context));
                let select = |facet: usize| {
                    Traced::select(condition.facets[0], then.facets[facet], otherwise.facets[facet])
                };
                return Words::new(then.ty, |facet| select(facet.index()));
            }
            Expr::Let(operands) => {
                let bound = self.words(&operands[0], context);
                context.locals.push(bound);
                let result = self.words(&operands[1], context);
                context.locals.pop();
                return result;
            }
            Expr::Call(function, site, arguments) => {
                let locals =
                    arguments.iter().map(|argument| self.words(argument, context)).collect();
                let caller = site_within(context.caller, self.site(site));
                let body = &graph.functions()[function.index()].body;
                return self.words(body, &mut Context { state, face: None, caller, locals });
            }
        };
        Words::new(ty, |_| word)
    }
}
