//! The right side of a rule: operations and their blocks.

use graftal_core::diagnostic::Diagnostic;

use super::ast::{Arm, Block, Body, Call, Entry, Grouping, Operation};
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::cga::unsupported;

/// How many sizes or selectors each arm has, in each block that an operation may have.
fn heads_by_block(operation: &str) -> &'static [usize] {
    match operation {
        "inline" | "scatter" | "union" | "subtract" | "intersect" => &[0],
        "splitAndSetbackPerimeter" => &[2, 1],
        _ => &[1],
    }
}

impl Parser<'_> {
    pub fn body(&mut self) -> Parsed<Body> {
        self.nested(|parser| {
            if parser.starts_branches() {
                return Ok(Body::Branches(Box::new(parser.branches(Self::body)?)));
            }
            let mut operations = Vec::new();
            while parser.starts_operation() {
                operations.push(parser.operation()?);
            }
            if !parser.ends_body() {
                return Err(parser.unexpected("an operation or a rule"));
            }
            if operations.is_empty() {
                let warning = Diagnostic::warning("no operation follows, so the shape is a leaf")
                    .at(parser.token(parser.at - 1).span)
                    .hint("write `X.` for a leaf, or `NIL` to remove the shape");
                parser.diagnostics.push(warning);
            }
            Ok(Body::Sequence(operations))
        })
    }

    fn starts_operation(&self) -> bool {
        let is_call = || !self.starts_declaration(self.at) && !self.starts_percentage();
        self.is(self.at, "[") || self.is_name(self.at) && is_call()
    }

    fn ends_body(&self) -> bool {
        self.peek().kind == Kind::End
            || ["|", "}", "]", ")", ",", "else"].iter().any(|text| self.is(self.at, text))
            || self.starts_branches()
            || self.starts_declaration(self.at)
    }

    fn operation(&mut self) -> Parsed<Operation> {
        let first = self.peek().span;
        if self.eat("[") {
            let empty = self.is(self.at, "]");
            let body = if empty { Body::Sequence(Vec::new()) } else { self.body()? };
            self.expect("]")?;
            return Ok(Operation::Push(body, self.since(first)));
        }
        let overrides = ["=", "-->"].iter().any(|mark| self.is(self.at + 3, mark));
        if self.is(self.at + 1, "(") && overrides && self.is(self.after(self.at + 1), ".") {
            return Err(unsupported::error("a dynamic import", first));
        }
        let mut call = self.call()?;
        if self.eat(".") {
            return Ok(Operation::Leaf(call));
        }
        for &heads in heads_by_block(&call.name.text) {
            if self.is(self.at, "{") {
                call.blocks.push(self.block(heads, Self::body)?);
            }
        }
        if call.name.text == "inline" && call.blocks.is_empty() {
            let first = self.peek().span;
            let content = Body::Sequence(vec![self.nested(Self::operation)?]);
            let arm = Arm { heads: Vec::new(), grouping: Grouping::Each, content };
            let span = self.since(first);
            call.blocks.push(Block { entries: vec![Entry::Arm(arm)], repeats: false, span });
        }
        Ok(Operation::Call(call))
    }

    /// A name and its arguments; the caller adds the blocks.
    pub fn call<T>(&mut self) -> Parsed<Call<T>> {
        let name = self.name("an operation or a rule")?;
        let arguments =
            if self.opens_arguments(self.at) { self.list(Self::expression)? } else { Vec::new() };
        Ok(Call { span: self.since(name.span), name, arguments, blocks: Vec::new() })
    }

    pub fn block<T>(
        &mut self,
        heads: usize,
        content: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Block<T>> {
        let first = self.take().span;
        let mut entries = Vec::new();
        loop {
            entries.push(if self.is(self.at, "{") {
                Entry::Nested(self.nested(|parser| parser.block(heads, content))?)
            } else {
                Entry::Arm(self.arm(heads, content)?)
            });
            if self.eat("}") {
                break;
            }
            if !self.eat("|") {
                return Err(self.unexpected("`|` or `}`"));
            }
        }
        Ok(Block { entries, repeats: self.eat("*"), span: self.since(first) })
    }

    fn arm<T>(&mut self, count: usize, content: fn(&mut Self) -> Parsed<T>) -> Parsed<Arm<T>> {
        let mut heads = Vec::new();
        let mut grouping = Grouping::Each;
        for _ in 0..count {
            heads.push(self.expression()?);
            grouping = if self.eat("=") {
                Grouping::All
            } else if self.eat("=:") {
                Grouping::Connected
            } else {
                self.expect(":")?;
                Grouping::Each
            };
        }
        Ok(Arm { heads, grouping, content: content(self)? })
    }
}
