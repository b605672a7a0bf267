//! Expressions, and the branches that they share with rules.

use graftal_core::graph::Sizing;

use super::ast::{Block, Branches, Expression, ExpressionKind};
use super::lexer::{Kind, unquote};
use super::parser::{Parsed, Parser};

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expression> {
        self.nested(|parser| {
            if !parser.starts_branches() {
                return parser.chain(0);
            }
            let first = parser.peek().span;
            let kind = ExpressionKind::Branches(Box::new(parser.branches(Self::expression)?));
            Ok(Expression { kind, span: parser.since(first) })
        })
    }

    pub fn starts_branches(&self) -> bool {
        self.is(self.at, "case") || self.starts_percentage()
    }

    /// Whether operands and operators lead up to a `%:`.
    pub fn starts_percentage(&self) -> bool {
        let mut index = self.at;
        loop {
            while self.is(index, "-") || self.is(index, "+") {
                index += 1;
            }
            let named = self.is_name(index);
            let number = matches!(self.token(index).kind, Kind::Number(_));
            if !named && !number && !self.is(index, "(") {
                return false;
            }
            index = self.after(index);
            if named && self.opens_arguments(index) {
                index = self.after(index);
            }
            // `A [ B ]` is two operations, and `a[0]` an element.
            if self.is(index, "[") && self.token(index - 1).span.end == self.token(index).span.start
            {
                index = self.after(index);
            }
            if self.infix(index).is_none() {
                return self.is_percent_sign(index);
            }
            index += 1;
        }
    }

    pub fn branches<T>(&mut self, content: fn(&mut Self) -> Parsed<T>) -> Parsed<Branches<T>> {
        let random = !self.is(self.at, "case");
        let first = self.peek().span;
        let mut arms = Vec::new();
        let mut span = first;
        loop {
            let is_arm = if random { self.starts_percentage() } else { self.eat("case") };
            if is_arm {
                let head = if random { self.chain(0)? } else { self.expression()? };
                if random {
                    self.expect("%")?;
                }
                self.expect(":")?;
                if arms.is_empty() {
                    span = self.since(first);
                }
                arms.push((head, content(self)?));
            } else if self.eat("else") {
                self.expect(":")?;
                // `else: case` goes on with the same list, so that a long one does not nest.
                if random || !self.is(self.at, "case") {
                    return Ok(Branches { random, arms, otherwise: content(self)?, span });
                }
            } else {
                let more = if random { "a percentage or `else`" } else { "`case` or `else`" };
                let error = self.unexpected(more);
                let hint = error.hint.clone();
                return Err(error.hint(hint.unwrap_or("the last branch must be `else:`".into())));
            }
        }
    }

    /// Operands joined by operators of at least this precedence.
    fn chain(&mut self, least: u8) -> Parsed<Expression> {
        let mut left = self.prefixed()?;
        while let Some((_, level)) = self.infix(self.at).filter(|&(_, level)| level >= least) {
            let mut rest = Vec::new();
            while let Some((operator, _)) = self.infix(self.at).filter(|next| next.1 == level) {
                self.take();
                rest.push((operator, self.chain(level + 1)?));
            }
            let span = self.since(left.span);
            left = Expression { kind: ExpressionKind::Chain(Box::new(left), rest), span };
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Parsed<Expression> {
        let first = self.peek();
        let kind = match first.kind {
            Kind::Operator(operator) if operator.sign.is_prefix() => {
                self.take();
                ExpressionKind::Prefix(operator, Box::new(self.nested(Self::prefixed)?))
            }
            Kind::Mark(mark @ ("'" | "~")) => {
                self.take();
                let sizing = if mark == "~" { Sizing::Floating } else { Sizing::Relative };
                ExpressionKind::Sized(sizing, Box::new(self.expression()?))
            }
            _ => {
                let operand = self.operand()?;
                return self.indexed(operand);
            }
        };
        Ok(Expression { kind, span: self.since(first.span) })
    }

    fn indexed(&mut self, array: Expression) -> Parsed<Expression> {
        if !self.eat("[") {
            return Ok(array);
        }
        let indices = self.elements()?;
        self.expect("]")?;
        let span = self.since(array.span);
        let element = Expression { kind: ExpressionKind::Index(Box::new(array), indices), span };
        self.nested(|parser| parser.indexed(element))
    }

    fn operand(&mut self) -> Parsed<Expression> {
        let first = self.peek();
        let text = self.source(first.span);
        let literal = match first.kind {
            Kind::Number(number) => Some(number.into()),
            Kind::String => Some(unquote(text).as_str().into()),
            _ => text.parse::<bool>().ok().map(Into::into),
        };
        let kind = if let Some(value) = literal {
            self.take();
            ExpressionKind::Literal(value)
        } else if text == "case" {
            return self.expression();
        } else if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            inner.kind
        } else if self.eat("[") {
            let mut rows = vec![self.elements()?];
            while self.eat(";") {
                rows.push(self.elements()?);
            }
            self.expect("]")?;
            ExpressionKind::Array(rows)
        } else if self.is_name(self.at) && !self.is(self.at + 1, "-->") {
            let mut call = self.call()?;
            if text == "comp" && self.is(self.at, "{") {
                let block = self.block(1, Self::expression)?;
                // A star after this block multiplies.
                self.at -= usize::from(block.repeats);
                call.blocks.push(Block { repeats: false, ..block });
            }
            ExpressionKind::Call(call)
        } else {
            return Err(self.unexpected("a value"));
        };
        Ok(Expression { kind, span: self.since(first.span) })
    }

    /// Values and ranges with commas between them.
    fn elements(&mut self) -> Parsed<Vec<Expression>> {
        let mut elements = Vec::new();
        while elements.is_empty() || self.eat(",") {
            let mut bounds = vec![self.expression()?];
            while bounds.len() < 3 && self.eat(":") {
                bounds.push(self.expression()?);
            }
            if bounds.len() > 1 {
                let span = self.since(bounds[0].span);
                bounds = vec![Expression { kind: ExpressionKind::Range(bounds), span }];
            }
            elements.append(&mut bounds);
        }
        Ok(elements)
    }
}
