//! cpfg's statement blocks and arrays.

use super::{Array, Cursor, Kind, Node, Statement};
use crate::lsystem::Result;

impl Cursor<'_> {
    /// Statements in braces.
    pub fn block(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            if self.rest.is_empty() {
                return Err(self.expected("`}`"));
            }
            statements.extend(self.body()?);
        }
        Ok(statements)
    }

    fn body(&mut self) -> Result<Vec<Statement>> {
        self.nested(|this| match this.peek() {
            Some('{') => this.block(),
            _ if this.eat(";") => Ok(Vec::new()),
            _ => Ok(vec![this.statement()?]),
        })
    }

    fn condition(&mut self) -> Result<Node> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        Ok(condition)
    }

    fn statement(&mut self) -> Result<Statement> {
        if self.eat_words("if") {
            let condition = self.condition()?;
            let then = self.body()?;
            let otherwise = if self.eat_words("else") { self.body()? } else { Vec::new() };
            return Ok(Statement::If(condition, then, otherwise));
        }
        if self.eat_words("while") {
            let condition = self.condition()?;
            let body = self.body()?;
            return Ok(Statement::Loop { condition, body, at_least_once: false });
        }
        if self.eat_words("do") {
            let body = self.body()?;
            self.expect("while")?;
            return Ok(Statement::Loop { condition: self.condition()?, body, at_least_once: true });
        }
        let not_one = self.expected("a statement").hint("assign with `name = value;`");
        let target = self.primary()?;
        let statement = match target.kind {
            Kind::Apply(..) => Statement::Call(target),
            Kind::Name(_) | Kind::Element(..) => {
                self.expect("=")?;
                Statement::Assign(target, self.expression()?)
            }
            _ => return Err(not_one),
        };
        if self.peek() != Some('}') {
            self.expect(";")?;
        }
        Ok(statement)
    }

    /// `{ array a[2] = {1, 2}, b[3][4]; }`: its sizes are yet to be worked out.
    pub fn arrays(&mut self) -> Result<Vec<Array<Node>>> {
        self.expect("{")?;
        let mut arrays = Vec::new();
        while !self.eat("}") {
            if !self.eat(",") {
                self.expect("array")?;
            }
            let not_one = self.expected("a name with its size in brackets");
            let Kind::Element(name, sizes) = self.primary()?.kind else { return Err(not_one) };
            let values = if self.eat_words("= {") { self.list("}")? } else { Vec::new() };
            arrays.push(Array { name, sizes, values });
            self.eat(";");
        }
        Ok(arrays)
    }
}
