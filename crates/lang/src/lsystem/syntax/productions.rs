//! Words and productions: `left < predecessor > right : {before} condition {after} -> successor : weight`.

use std::ops::Range;

use graftal_core::diagnostic::Diagnostic;

use super::{Cursor, Glyph, Module, Production, text_of};
use crate::lsystem::{Dialect, Result};

const FORM: &str = "a production is `left < predecessor > right : condition -> successor : weight`";

/// Where the arrows outside parentheses are.
pub fn arrows(glyphs: &[Glyph], dialect: Dialect) -> Vec<Range<usize>> {
    let is = |index: usize, back: usize, ch: char| index >= back && glyphs[index - back].ch == ch;
    let mut arrows = Vec::new();
    let mut depth = 0_usize;
    let mut quoted = false;
    for (index, glyph) in glyphs.iter().enumerate() {
        match glyph.ch {
            '"' if depth > 0 => quoted = !quoted,
            _ if quoted => {}
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            '→' | '⟶' => arrows.push(index..index + 1),
            // At the very start, the first minus of `-->` is the predecessor.
            '>' if is(index, 1, '-')
                && is(index, 2, '-')
                && (index, dialect) != (2, Dialect::Book) =>
            {
                arrows.push(index - 2..index + 1);
            }
            '>' if is(index, 1, '-') && dialect == Dialect::Book => {
                arrows.push(index - 1..index + 1)
            }
            _ => {}
        }
    }
    arrows
}

impl Cursor<'_> {
    /// In the book's notation `@O` and `~x` are one module; in cpfg every character is.
    fn module_name(&mut self) -> String {
        let joins = self.dialect == Dialect::Book
            && matches!(self.peek(), Some('@' | '~'))
            && self.rest.get(1).is_some_and(|next| next.ch.is_alphanumeric());
        text_of(self.take(1 + usize::from(joins)))
    }

    /// The names of the modules up to the end.
    pub fn names(&mut self) -> Vec<String> {
        std::iter::from_fn(|| self.peek().map(|_| self.module_name())).collect()
    }

    /// Modules, up to the end or one of `stops`. The `#define`s whose text is read as modules are
    /// added to `spelled`.
    pub fn word(&mut self, stops: &str, spelled: &mut Vec<usize>) -> Result<Vec<Module>> {
        let mut modules = Vec::new();
        while let Some(first) = self.rest.first().filter(|glyph| !stops.contains(glyph.ch)) {
            if matches!(first.ch, '(' | ')' | '\u{fffd}') || first.ch.is_control() {
                return Err(self
                    .expected("a module")
                    .hint("a module is a character, as in `F` or `F(1)`"));
            }
            spelled.extend(first.define);
            let name = self.module_name();
            let parameters = if self.eat("(") { self.list(")")? } else { Vec::new() };
            modules.push(Module { name, parameters, span: first.span.to(self.last) });
        }
        if let [only] = modules.as_slice()
            && matches!(only.name.as_str(), "*" | "ε")
            && only.parameters.is_empty()
        {
            modules.clear();
        }
        Ok(modules)
    }

    /// All that is left, as a production.
    pub fn production(&self, spelled: &mut Vec<usize>) -> Result<Production> {
        let span = self.span().to(self.rest.last().map_or(self.last, |glyph| glyph.span));
        let arrow = match arrows(self.rest, self.dialect).as_slice() {
            [arrow] => arrow.clone(),
            [] => {
                let arrow = if self.dialect == Dialect::Book { "->" } else { "-->" };
                return Err(Diagnostic::error("this is neither a setting nor a production")
                    .at(span)
                    .hint(format!("a setting is `name: value`, and a production has `{arrow}`")));
            }
            [_, second, ..] => {
                return Err(Diagnostic::error("this production has a second arrow")
                    .at(self.rest[second.start].span)
                    .hint("give each production a line, and put spaces around a context's `>`"));
            }
        };
        // As one character, the arrow cannot be mistaken for operators or modules.
        let mut glyphs = self.rest.to_vec();
        glyphs.splice(arrow.clone(), [Glyph { ch: '→', ..self.rest[arrow.start] }]);
        let mut cursor = Cursor::new(&glyphs, self.dialect).expect("it has the arrow");
        let mut production = Production::new(Vec::new(), Vec::new(), span);
        cursor.fill(&mut production, spelled).map_err(|error| match error.hint {
            Some(_) => error,
            None => error.hint(FORM),
        })?;
        Ok(production)
    }

    fn fill(&mut self, production: &mut Production, spelled: &mut Vec<usize>) -> Result<()> {
        const STOPS: &str = "<>:→";
        production.predecessor = self.word(STOPS, spelled)?;
        if self.eat("<") {
            production.left =
                std::mem::replace(&mut production.predecessor, self.word(STOPS, spelled)?);
        }
        if production.predecessor.is_empty() {
            return Err(self.expected("a predecessor"));
        }
        if self.eat(">") {
            production.right = self.word(STOPS, spelled)?;
        }
        if self.eat(":") {
            let has_blocks = self.dialect == Dialect::Cpfg;
            if has_blocks && self.peek() == Some('{') {
                production.before = self.block()?;
            }
            if !self.eat("*") && self.peek() != Some('→') {
                production.condition = Some(self.expression()?);
            }
            if has_blocks && self.peek() == Some('{') {
                production.after = self.block()?;
            }
        }
        if !self.eat("→") {
            return Err(self.expected("the arrow"));
        }
        production.successor = self.word(":", spelled)?;
        if self.eat(":") {
            production.weight = Some(self.expression()?);
        }
        self.finish()
    }
}
