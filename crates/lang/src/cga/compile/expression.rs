//! Expressions: operators, branches and their types.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{BinaryOp, Expr, MAX_EXPRESSION_DEPTH, Sizing, Type, UnaryOp, Value};

use super::Compiler;
use crate::cga::syntax::ast::{Branches, Expression, ExpressionKind, Operator, Sign};

/// How many expressions may be compiled one inside another, through the definitions that they name.
const MAX_DEPTH: usize = 4000;

/// What rounding may add to percentages that are meant to total 100.
const PERCENT_ROUNDING: f32 = 1e-3;

#[derive(Clone, Debug)]
pub struct Typed {
    /// Means nothing if the type is unknown.
    pub expr: Expr,
    pub ty: Option<Type>,
    /// The position of the parameter that this is, if its type is open to what its uses demand.
    pub open: Option<usize>,
}

impl Typed {
    pub fn new(expr: Expr, ty: impl Into<Option<Type>>) -> Self {
        Self { expr, ty: ty.into(), open: None }
    }

    pub fn float(expr: Expr) -> Self {
        Self::new(expr, Type::Float)
    }

    pub fn bool(expr: Expr) -> Self {
        Self::new(expr, Type::Bool)
    }

    /// No constant, so that nothing is folded or checked on its account.
    pub fn unknown() -> Self {
        Self::new(Expr::Local(u32::MAX), None)
    }

    pub(super) fn parameter(expr: Expr, ty: Option<Type>, position: usize) -> Self {
        Self { expr, ty, open: ty.is_none().then_some(position) }
    }

    pub fn constant(&self) -> Option<&Value> {
        match &self.expr {
            Expr::Const(value) if self.ty == Some(value.ty()) => Some(value),
            _ => None,
        }
    }

    pub fn converted(self, to: Type) -> Expr {
        if self.ty == Some(to) { self.expr } else { Expr::unary(UnaryOp::Convert(to), self.expr) }
    }
}

impl<'a> Compiler<'a> {
    pub fn expression(&mut self, expression: &'a Expression) -> Typed {
        if self.depth == MAX_DEPTH {
            let message = format!("definitions depend on one another more than {MAX_DEPTH} deep");
            let error = Diagnostic::error(message).hint("define a value before those that use it");
            return self.fail(error.at(expression.span));
        }
        self.depth += 1;
        let value = self.holding(expression.span, |compiler| compiler.expression_kind(expression));
        self.depth -= 1;
        value
    }

    pub fn expression_of(&mut self, ty: Type, expression: &'a Expression) -> Expr {
        let value = self.expression(expression);
        if self.require(&value, ty, expression.span) { value.expr } else { Typed::unknown().expr }
    }

    /// An expression in which the names of selectors have their meaning.
    pub fn selector_expression(&mut self, expression: &'a Expression) -> Typed {
        let outside = std::mem::replace(&mut self.context.in_selector, true);
        let value = self.expression(expression);
        self.context.in_selector = outside;
        value
    }

    /// Reports a value that has another type, and notes the demand on an open parameter.
    pub fn require(&mut self, value: &Typed, ty: Type, span: Span) -> bool {
        let demands = &mut self.facts.demands;
        let demanded = |position| *demands.entry((self.context.definition, position)).or_insert(ty);
        let found = value.ty.or(value.open.map(demanded)).unwrap_or(ty);
        if found != ty {
            let hint = match ty {
                Type::Float => "`float(…)` converts a value",
                Type::Bool => "compare it, or convert it with `bool(…)`",
                Type::Text => "`str(…)` converts a value",
                _ => "`[a, b]` makes an array",
            };
            let error = Diagnostic::error(format!("expected a {ty}, found a {found}"));
            self.report(error.at(span).hint(hint));
        }
        found == ty
    }

    /// An open parameter with the type that has been demanded of it so far.
    pub(super) fn refreshed(&self, value: Typed) -> Typed {
        let demand = |position| self.facts.demands.get(&(self.context.definition, position));
        Typed { ty: value.ty.or(value.open.and_then(demand).copied()), ..value }
    }

    /// Makes `value` cheap to use twice, within the expression that is being compiled. The other
    /// parts of that expression must be compiled afterwards, as their locals come after this one.
    pub fn hold(&mut self, value: Expr) -> Expr {
        if value.operands().is_empty() && !matches!(value, Expr::Call(..)) {
            return value;
        }
        self.context.held.push(value);
        Expr::Local((self.context.arguments + self.context.held.len() - 1) as u32)
    }

    /// Compiles a value, and binds what it [holds](Self::hold) around it.
    pub(super) fn holding(
        &mut self,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed {
        let outer = self.context.held.len();
        let mut value = compile(self);
        let held = self.context.held.split_off(outer);
        if held.len() > MAX_EXPRESSION_DEPTH {
            return self.too_deep(span);
        }
        for bound in held.into_iter().rev() {
            value.expr = Expr::Let(Box::new([bound, value.expr]));
        }
        if depth(&value.expr) > MAX_EXPRESSION_DEPTH { self.too_deep(span) } else { value }
    }

    fn too_deep(&mut self, span: Span) -> Typed {
        let message =
            format!("this has more than {MAX_EXPRESSION_DEPTH} steps or branches in a row");
        self.fail(Diagnostic::error(message).at(span).hint("move some of them into a function"))
    }

    fn expression_kind(&mut self, expression: &'a Expression) -> Typed {
        let span = expression.span;
        match &expression.kind {
            ExpressionKind::Literal(value) => Typed::new(Expr::Const(value.clone()), value.ty()),
            ExpressionKind::Call(call) => self.name(call),
            ExpressionKind::Prefix(Operator { sign, element_wise: false }, operand) => match sign {
                Sign::Not => Typed::bool(not(self.expression_of(Type::Bool, operand))),
                Sign::Plus => Typed::float(self.expression_of(Type::Float, operand)),
                _ => Typed::float(Expr::unary(
                    UnaryOp::Negate,
                    self.expression_of(Type::Float, operand),
                )),
            },
            ExpressionKind::Chain(first, rest) => self.chain(first, rest, span),
            ExpressionKind::Branches(branches) => self.choice(branches),
            ExpressionKind::Sized(sizing, _) => {
                let (mark, place) = match sizing {
                    Sizing::Floating => ("~", "a size in a split"),
                    _ => ("'", "a size in a split, or an argument of `t` or `s`"),
                };
                let error = Diagnostic::error(format!("`{mark}` has no meaning here")).at(span);
                self.fail(error.hint(format!("it goes first in {place}")))
            }
            ExpressionKind::Prefix(operator, operand) => self.each(operator.sign, operand),
            ExpressionKind::Array(rows) => self.array(rows),
            ExpressionKind::Range(bounds) => self.range(bounds),
            ExpressionKind::Index(array, indices) => self.index(array, indices),
        }
    }

    fn chain(
        &mut self,
        first: &'a Expression,
        rest: &'a [(Operator, Expression)],
        span: Span,
    ) -> Typed {
        let mut left = self.expression(first);
        let mut left_span = first.span;
        let mut steps = 0;
        for (operator, operand) in rest {
            let right = self.expression(operand);
            left = if operator.element_wise {
                self.pairwise(operator.sign, [left, right], left_span.to(operand.span))
            } else {
                self.binary(operator.sign, [left, right], [left_span, operand.span])
            };
            left_span = left_span.to(operand.span);
            steps += usize::from(!matches!(left.expr, Expr::Const(_)));
            if steps > MAX_EXPRESSION_DEPTH {
                return self.too_deep(span);
            }
        }
        left
    }

    fn binary(&mut self, sign: Sign, [a, b]: [Typed; 2], spans: [Span; 2]) -> Typed {
        let op = match sign {
            Sign::Plus if [a.ty, b.ty].contains(&Some(Type::Text)) => {
                let [a, b] = [a, b].map(|operand| operand.converted(Type::Text));
                return Typed::new(Expr::binary(BinaryOp::Concat, a, b), Type::Text);
            }
            // The unknown one may yet be a string.
            Sign::Plus if a.ty.is_none() || b.ty.is_none() => return Typed::unknown(),
            Sign::Equal | Sign::NotEqual if a.ty == b.ty && a.ty.is_some_and(Type::is_array) => {
                return super::arrays::equality([a, b], sign == Sign::Equal);
            }
            Sign::Equal | Sign::NotEqual if a.ty.xor(b.ty).is_some_and(Type::is_array) => {
                return Typed::bool(Typed::unknown().expr);
            }
            _ => operation(sign),
        };
        let ty = match op {
            BinaryOp::And | BinaryOp::Or => Type::Bool,
            BinaryOp::Less | BinaryOp::LessEqual | BinaryOp::Equal => match a.ty.or(b.ty) {
                Some(ty) => ty,
                None => return Typed::bool(Typed::unknown().expr),
            },
            _ => Type::Float,
        };
        let Some(result) = op.result(ty) else {
            let message = format!("`{}` cannot compare {ty}s", sign.spelling());
            let error = Diagnostic::error(message).at(spans[0].to(spans[1]));
            return self.fail(error.hint("write a range as `a < b && b < c`"));
        };
        self.require(&a, ty, spans[0]);
        self.require(&b, ty, spans[1]);
        let a = a.expr;
        let b = b.expr;
        let expr = match sign {
            Sign::Greater | Sign::GreaterEqual => Expr::binary(op, b, a),
            Sign::NotEqual => not(Expr::binary(op, a, b)),
            // The left side may be what ends a recursion, so the right must wait for it.
            Sign::And if calls(&b) => Expr::select(a, b, false.into()),
            Sign::Or if calls(&b) => Expr::select(a, true.into(), b),
            _ => Expr::binary(op, a, b),
        };
        Typed::new(expr, result)
    }

    fn choice(&mut self, branches: &'a Branches<Expression>) -> Typed {
        if branches.arms.len() > MAX_EXPRESSION_DEPTH {
            return self.too_deep(branches.span);
        }
        let conditions: Vec<Expr> = if branches.random {
            let draw = Expr::binary(BinaryOp::Multiply, Expr::Random(self.site()), 100.0.into());
            let mut total = Expr::from(0.0);
            let totals = self.percentages(branches, |compiler, share| {
                total = compiler.hold(Expr::binary(BinaryOp::Add, total.clone(), share));
                total.clone()
            });
            let below = |total| Expr::binary(BinaryOp::Less, draw.clone(), total);
            totals.into_iter().map(below).collect()
        } else {
            branches.arms.iter().map(|(head, _)| self.expression_of(Type::Bool, head)).collect()
        };
        let sources = || branches.arms.iter().map(|(_, value)| value).chain([&branches.otherwise]);
        let values: Vec<Typed> = sources().map(|value| self.expression(value)).collect();
        let Some(ty) = values.iter().find_map(|value| value.ty) else { return Typed::unknown() };
        for (value, source) in values.iter().zip(sources()) {
            self.require(value, ty, source.span);
        }
        let mut values = values.into_iter().rev().map(|value| value.expr);
        let last = values.next().unwrap_or(Typed::unknown().expr);
        let arms = conditions.into_iter().rev().zip(values);
        Typed::new(arms.fold(last, |rest, (when, then)| Expr::select(when, then, rest)), ty)
    }

    /// Compiles and checks the heads of random branches, and passes each through `finish`.
    pub(super) fn percentages<T>(
        &mut self,
        branches: &'a Branches<T>,
        mut finish: impl FnMut(&mut Self, Expr) -> Expr,
    ) -> Vec<Expr> {
        let mut total = 0.0;
        let mut percentages = Vec::new();
        for (head, _) in &branches.arms {
            let share = self.expression_of(Type::Float, head);
            match share.constant_float() {
                Some(share) if share >= 0.0 => total += share,
                Some(share) => {
                    let error =
                        Diagnostic::error(format!("{share} is no percentage")).at(head.span);
                    self.report(error.hint("a percentage is from 0 to 100"));
                }
                None => {}
            }
            percentages.push(finish(self, share));
        }
        if total > 100.0 + PERCENT_ROUNDING {
            let error = Diagnostic::error(format!("the percentages add up to {total}"));
            self.report(error.at(branches.span).hint("together they may be at most 100"));
        }
        percentages
    }
}

/// `>` and `>=` swap the operands of theirs, and `!=` negates its result.
pub(super) fn operation(sign: Sign) -> BinaryOp {
    match sign {
        Sign::Plus => BinaryOp::Add,
        Sign::Minus => BinaryOp::Subtract,
        Sign::Times => BinaryOp::Multiply,
        Sign::Divide => BinaryOp::Divide,
        Sign::Remainder => BinaryOp::Remainder,
        Sign::Less | Sign::Greater => BinaryOp::Less,
        Sign::LessEqual | Sign::GreaterEqual => BinaryOp::LessEqual,
        Sign::Equal | Sign::NotEqual | Sign::Not => BinaryOp::Equal,
        Sign::And => BinaryOp::And,
        Sign::Or => BinaryOp::Or,
    }
}

fn not(condition: Expr) -> Expr {
    Expr::unary(UnaryOp::Not, condition)
}

fn depth(expr: &Expr) -> usize {
    1 + expr.operands().iter().map(depth).max().unwrap_or(0)
}

fn calls(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(..)) || expr.operands().iter().any(calls)
}
